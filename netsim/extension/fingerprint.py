"""Fingerprints of a plugin's code, so that what was measured with it is known to be current.
Comments, docstrings and layout do not count."""

import ast
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from weakref import WeakKeyDictionary

from ..runtime.storage import digest
from .import_scope import is_library

BUILT_IN_PACKAGES = ("netsim_plugins", "netsim_receivers")

# Parts of the syntax tree that do not change what the code does, or that vary between Pythons.
_IGNORED = {"annotation", "returns", "ctx", "kind", "type_comment", "type_ignores", "type_params"}

# The built-in receivers count as they stood in version 0.1, whose table files bear these
# fingerprints; modules added since do not count. Their soft bits tell whether they have changed.
_AS_RELEASED = {
    "netsim_receivers": "a85289334204b14f",
    "netsim_receivers.ceq": "4ae824e3c701d037",
    "netsim_receivers.joint_mlse": "bedf81ba44a155c0",
    "netsim_receivers.mic": "1facd2afae6eb913",
    "netsim_receivers.mlse": "4e59f5290698746c",
    "netsim_receivers.regression": "d9c6378b530edf71",
    "netsim_receivers.sic": "b1e6e90ea511b04a",
    "netsim_receivers.v_mic": "4b41718999d503a7",
}

# For each module seen so far, the spec that it was imported by and its fingerprint at the time.
_FIRST_SEEN: WeakKeyDictionary[ModuleType, tuple[object, str]] = WeakKeyDictionary()


def source_fingerprint(cls: type) -> str:
    """Covers the modules of a plugin's classes, and their own imports from the same package or
    folder."""
    is_built_in = cls.__module__.partition(".")[0] in BUILT_IN_PACKAGES
    return _remembered_fingerprint(cls) if is_built_in else _read_fingerprint(cls)


@cache
def _remembered_fingerprint(cls: type) -> str:
    """A search asks in every round."""
    return _read_fingerprint(cls)


def _read_fingerprint(cls: type) -> str:
    return digest(
        sorted(
            _AS_RELEASED.get(module.__name__) or outline_fingerprint(tree)
            for module, tree in _modules_of(cls, _belongs_with).items()
            if module.__name__ in _AS_RELEASED or module.__package__ != "netsim_receivers"
        )
    )


def statements_fingerprint(cls: type, blocks: Iterable[ModuleType]) -> str:
    """Covers a plugin's modules and `blocks`, wherever they lie and however they import."""
    trees = [*_modules_of(cls, _belongs_with).values(), *map(_tree_of, blocks)]
    return digest(sorted(map(_without_imports, trees)))


def edited_sources(cls: type) -> list[str]:
    """The files behind a plugin that have been edited since they were first asked about, but not
    imported again. An interpreter keeps the code that it imported, while new workers read anew."""
    edited = []
    for module, tree in _modules_of(cls, _is_editable, within_functions=True).items():
        now = outline_fingerprint(tree)
        spec, then = _FIRST_SEEN.get(module, (None, now))
        if spec is module.__spec__ and then != now:
            edited.append(_source(module))
        else:
            _FIRST_SEEN[module] = module.__spec__, now
    return edited


def sources_of(cls: type) -> list[tuple[Path, bytes]]:
    """The path and text of the modules that `source_fingerprint` covers."""
    paths = sorted(Path(_source(module)) for module in _modules_of(cls, _belongs_with))
    return [(path, path.read_bytes()) for path in paths]


@lru_cache(maxsize=256)
def syntax_tree(text: bytes) -> ast.Module:
    """Empty for a text that is not Python; importing that will tell what is wrong."""
    try:
        return ast.parse(text)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


@lru_cache(maxsize=256)
def outline_fingerprint(tree: ast.Module) -> str:
    return digest(_outline(tree))


@lru_cache(maxsize=64)
def _without_imports(tree: ast.Module) -> str:
    return digest(
        _outline([n for n in tree.body if not isinstance(n, ast.Import | ast.ImportFrom)])
    )


def _modules_of(
    cls: type, follows: Callable[[ModuleType, ModuleType], bool], within_functions: bool = False
) -> dict[ModuleType, ast.Module]:
    """The modules of `cls` and its bases, and each imported one that `follows` its importer."""
    pending = [
        sys.modules[base.__module__] for base in cls.__mro__ if base.__module__ in sys.modules
    ]
    trees: dict[ModuleType, ast.Module] = {}
    while pending:
        module = pending.pop()
        package = module.__name__.partition(".")[0]
        if module in trees or package in ("netsim", "pydantic") or not _source(module):
            continue
        trees[module] = _tree_of(module)
        imported = _imports(trees[module], module, within_functions)
        pending += [other for other in imported if follows(other, module)]
    return trees


def _tree_of(module: ModuleType) -> ast.Module:
    return syntax_tree(Path(_source(module)).read_bytes())


def _source(module: ModuleType) -> str:
    file = getattr(module, "__file__", None) or ""
    standard = module.__name__.partition(".")[0] in sys.stdlib_module_names
    return file if file.endswith(".py") and not standard and Path(file).is_file() else ""


def _imports(node: ast.AST, module: ModuleType, within_functions: bool) -> Iterator[ModuleType]:
    """Whether an import within a function has happened yet depends on who has called it."""
    names = []
    if isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom) and (module.__package__ or not node.level):
        base = resolve_name("." * node.level + (node.module or ""), module.__package__)
        names = [base, *(f"{base}.{alias.name}" for alias in node.names)]
    elif within_functions or not isinstance(node, ast.FunctionDef):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _imports(child, module, within_functions)
    yield from (sys.modules[name] for name in names if sys.modules.get(name))


def _belongs_with(other: ModuleType, module: ModuleType) -> bool:
    packages = (module.__name__.partition(".")[0], *BUILT_IN_PACKAGES)
    same_folder = Path(_source(other)).parent == Path(_source(module)).parent
    return other.__name__.partition(".")[0] in packages or same_folder


def _is_editable(other: ModuleType, module: ModuleType) -> bool:
    return _belongs_with(other, module) or not is_library(_source(other))


def _outline(node: object) -> object:
    if isinstance(node, list):
        return [_outline(item) for item in node if not _is_bare_constant(item)]
    if not isinstance(node, ast.AST):
        return repr(node)
    fields = {
        name: _outline(value)
        for name, value in ast.iter_fields(node)
        if name not in _IGNORED and value is not None and value != []
    }
    return [type(node).__name__, fields]


def _is_bare_constant(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
