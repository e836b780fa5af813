"""Which files a plugin reads, as far as the strings in its code and parameters tell."""

import ast
import dis
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType
from typing import NamedTuple

from .fingerprint import syntax_tree

_WRITING = re.compile(r"save(z|z_compressed|txt|mat|fig)?|write\w*|dump|to_csv|tofile")
_READING = re.compile(r"load|read|from")
_WRITING_MODES = {"a", "ab", "at", "w", "wb", "wt", "x", "xb"}
_LONGEST_PATH, _DEEPEST_FOLDER = 4096, 3


class Mentions(NamedTuple):
    """What in a plugin's code may name a file."""

    strings: frozenset[str] = frozenset()
    modules: frozenset[str] = frozenset()
    """The paths of its Python files, beside which it may look."""
    outputs: frozenset[str] = frozenset()
    """The strings, variables and parameters that it uses only to write: it may keep a log."""

    @classmethod
    def in_sources(cls, sources: Collection[tuple[Path, bytes]]) -> "Mentions":
        codes = []
        for _, text in sources:
            # Importing it will tell what is wrong.
            with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
                codes.append(compile(text, "", "exec", dont_inherit=True))
        held = [each for _, text in sources for each in _held_strings(syntax_tree(text), "")]
        return cls.of(held, (str(path) for path, _ in sources), codes)

    @classmethod
    def of(
        cls, held: Iterable[tuple[str, str]], modules: Iterable[str], codes: Iterable[CodeType]
    ) -> "Mentions":
        """`held` are strings, each after the name of the variable that holds it."""
        outputs = _used_only_to_write(codes)
        strings = {text for name, text in held if not outputs & {name, text}}
        return cls(frozenset(filter(_may_be_path, strings)), frozenset(modules), outputs)

    def files(self, parameters: Mapping[str, object]) -> dict[Path, bool]:
        """The files that exist, each with whether the working directory may be what leads to it.

        A name counts from there, from a module's folder, and from a folder that a string names.
        """
        read = [value for key, value in parameters.items() if key not in self.outputs]
        given = set(filter(_may_be_path, _strings_in(read)))
        texts, modules = self.strings | given, list(map(Path, self.modules))
        # As in f"{folder}/weights.npz".
        texts |= {text.lstrip("/") for text in texts}
        names = {text for text in texts if text in given or Path(text).suffix}
        endings = [text for text in texts if re.fullmatch(r"\.\w+", text)]
        found = {module.with_suffix(ending): False for module in modules for ending in endings}
        for start in {*(module.parent for module in modules), Path()}:
            for folder in _folders_from(start, texts):
                for place in filter(os.path.isfile, (folder / name for name in names)):
                    path = Path(os.path.abspath(place))  # noqa: PTH100
                    found[path] = found.get(path, False) or not place.is_absolute()
        return {path: is_relative for path, is_relative in found.items() if _is_data(path)}


def all_code(code: CodeType) -> Iterator[CodeType]:
    """`code`, and that of the functions and classes defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from all_code(constant)


def _folders_from(start: Path, texts: Collection[str]) -> set[Path]:
    folders = {start}
    # Unlike Path.is_dir, this takes any string.
    for _ in range(_DEEPEST_FOLDER):
        inner = (folder / text for folder in folders for text in texts if text.strip("./"))
        folders |= set(filter(os.path.isdir, inner))
    return folders


def _is_data(path: Path) -> bool:
    is_readable = os.path.isfile(path) and os.access(path, os.R_OK)  # noqa: PTH113
    return is_readable and path.suffix not in (".py", ".log")


def _may_be_path(text: str) -> bool:
    return 0 < len(text) < _LONGEST_PATH and text.isprintable()


def _strings_in(value: object) -> Iterator[str]:
    if isinstance(value, str | Path):
        yield str(value)
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _strings_in(item)


def _held_strings(node: ast.AST, holder: str) -> Iterator[tuple[str, str]]:
    if isinstance(node, ast.Assign | ast.AnnAssign):
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        holder = getattr(target, "id", "")
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield holder, node.value
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
        # A file that also trains its receiver names its training data there.
        node = ast.Module(node.orelse, [])
    for child in ast.iter_child_nodes(node):
        yield from _held_strings(child, holder)


def _used_only_to_write(codes: Iterable[CodeType]) -> frozenset[str]:
    """From bytecode, since a class may have no source."""
    writing: set[str] = set()
    other: set[str] = set()
    for code in (inner for outer in codes for inner in all_code(outer)):
        names: dict[int, list[str]] = defaultdict(list)
        strings: dict[int, list[str]] = defaultdict(list)
        calls = set()
        for step in dis.get_instructions(code):
            first, last = (step.positions or (0, 0))[:2]
            if step.opname.startswith("CALL") and first and last:
                calls.add(range(first, last + 1))
            elif step.opname.startswith("LOAD") and isinstance(step.argval, str):
                (strings if step.opcode in dis.hasconst else names)[first or 0].append(step.argval)
        lines: set[int] = set()
        for call in calls:
            used = [name for line in call for name in names[line]]
            modes = _WRITING_MODES.intersection(text for line in call for text in strings[line])
            writes = modes if "open" in used else any(map(_WRITING.fullmatch, names[call[0]]))
            if writes and used.count("open") < 2 and not any(map(_READING.search, used)):
                lines.update(call)
        for line in {*names, *strings}:
            (writing if line in lines else other).update(names[line], strings[line])
    return frozenset(writing - other)
