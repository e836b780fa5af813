"""A fingerprint of a plugin's code, so that what was measured with it is known to be current."""

import ast
import sys
from collections.abc import Iterator
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType

from .storage import digest

# Parts of the syntax tree that do not change what the code does, or that vary between Pythons.
_IGNORED = {"annotation", "returns", "ctx", "kind", "type_comment", "type_ignores", "type_params"}


def source_fingerprint(plugin: object) -> str:
    """Covers the modules of the plugin's classes, and their own imports from the same package or
    folder. Comments, docstrings and layout do not count."""
    pending = [sys.modules[cls.__module__] for cls in type(plugin).__mro__]
    trees: dict[str, object] = {}
    while pending:
        module = pending.pop()
        package = module.__name__.partition(".")[0]
        if module.__name__ in trees or package in ("netsim", "pydantic") or not _source(module):
            continue
        tree = ast.parse(Path(_source(module)).read_bytes())
        trees[module.__name__] = _outline(tree)
        pending += [other for other in _imports(tree, module) if _belongs_with(other, module)]
    return digest(sorted(map(digest, trees.values())))


def _source(module: ModuleType) -> str:
    file = getattr(module, "__file__", None) or ""
    standard = module.__name__.partition(".")[0] in sys.stdlib_module_names
    return file if file.endswith(".py") and not standard else ""


def _imports(tree: ast.AST, module: ModuleType) -> Iterator[ModuleType]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.__package__)
            names = [base, *(f"{base}.{alias.name}" for alias in node.names)]
        else:
            continue
        yield from (sys.modules[name] for name in names if name in sys.modules)


def _belongs_with(other: ModuleType, module: ModuleType) -> bool:
    packages = (module.__name__.partition(".")[0], "netsim_receivers", "netsim_plugins")
    same_folder = Path(_source(other)).parent == Path(_source(module)).parent
    return other.__name__.partition(".")[0] in packages or same_folder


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
