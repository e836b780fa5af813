"""Loose plugin files: read with their neighbours, and imported as `python FILE` would."""

import ast
import hashlib
import importlib.util
import os
import sys
import threading
import uuid
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from ..errors import InputError
from ..files.text_files import read_limited
from ..runtime.storage import digest
from .data_files import DataFiles
from .file_names import Mentions
from .fingerprint import outline_fingerprint, syntax_tree
from .import_scope import ImportScope, is_reserved
from .places import Place

_LARGEST_FILE_BYTES = 10_000_000
_LOADING = threading.RLock()


class LooseFile(NamedTuple):
    """A plugin file with its text, so that a worker on another machine can load it too."""

    path: str
    source: bytes
    neighbours: tuple[tuple[str, bytes], ...]
    """The text of the modules that it imports from its folder, by their paths within that."""
    reading: str
    """New each time the file is read. Every study so imports it afresh, in the workers too, and
    with it whatever it loads on import."""
    mentions: Mentions = Mentions()
    data: DataFiles = DataFiles()

    @classmethod
    def read(cls, file: str | Path) -> "LooseFile":
        path = Path(file).resolve()
        if not path.is_file() or path.suffix != ".py":
            raise InputError(f"plugin file {file}: there is no such Python (.py) file")
        texts, pending = {}, [path]
        while pending:
            found = pending.pop()
            if (name := found.relative_to(path.parent).as_posix()) not in texts:
                texts[name] = read_limited(found, _LARGEST_FILE_BYTES)
                pending += _imported_files(texts[name], Path(name).parent.parts, path.parent)
        source = texts.pop(path.name)
        loose = cls(str(path), source, tuple(sorted(texts.items())), uuid.uuid4().hex)
        mentions = Mentions.in_sources(loose.sources())
        data = DataFiles().adding(mentions.files({}), f"the plugin file {path}", {})
        return loose._replace(mentions=mentions, data=data)

    def neighbours_fingerprint(self) -> str:
        """Stands for their code; empty if there are none."""
        outlines = [outline_fingerprint(syntax_tree(text)) for _, text in self.neighbours]
        return digest(outlines) if outlines else ""

    def sources(self) -> list[tuple[Path, bytes]]:
        """The path and text of the file and of its neighbours."""
        path = Path(self.path)
        return [(path, self.source), *((path.parent / n, text) for n, text in self.neighbours)]

    def identity(self) -> str:
        """Stands for its text, its neighbours' code and its data, wherever they lie."""
        beside = self.neighbours_fingerprint() + self.data.fingerprint()
        return hashlib.sha256(self.source + beside.encode()).hexdigest()


def load(file: LooseFile, place: Place) -> tuple[ModuleType, ImportScope]:
    """The file's module, and the scope within which its code must run."""
    with place.entered(), _LOADING:
        return _load_once(file, place)


@lru_cache(maxsize=16)
def _load_once(file: LooseFile, place: Place) -> tuple[ModuleType, ImportScope]:
    name = f"netsim_loose_{hashlib.sha256(os.fsencode(file.path) + file.source).hexdigest()[:16]}"
    path = Path(place.within(file.path))
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    with ImportScope(path, dict(file.neighbours), place.moved) as scope:
        # Not through the loader: its bytecode cache misses an edit within one second.
        exec(place.moved(compile(file.source, str(path), "exec", dont_inherit=True)), vars(module))
    return module, scope


def _imported_files(text: bytes, package: tuple[str, ...], folder: Path) -> Iterator[Path]:
    """The files in `folder` behind the import statements of a module of `package`."""
    for parts in _imported_names(syntax_tree(text), package):
        if parts and not is_reserved(parts[0]):
            for depth in range(1, len(parts) + 1):
                stem = folder.joinpath(*parts[:depth])
                yield from filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py")))


def _imported_names(tree: ast.AST, package: tuple[str, ...]) -> Iterable[list[str]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            for alias in node.names:
                yield [*base, *module, *[alias.name] * (alias.name != "*")]
