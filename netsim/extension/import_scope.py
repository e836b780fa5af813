"""A plugin file's own view of the import system.

While the plugin's code runs, its folder is searched first and its neighbours are in `sys.modules`
under their plain names. At other times neither is so. Two plugins thus each keep their own
`helper`, and neither meets one that a notebook imported earlier.
"""

import sys
import sysconfig
import threading
from collections.abc import Callable, Mapping, Sequence
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, Self

_LOCK = threading.RLock()
_ENTERED: list["ImportScope"] = []
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_OURS = ("netsim", "netsim_plugins", "netsim_receivers", "netsim_scenarios", "netsim_tables")


def is_reserved(name: str) -> bool:
    """Whether no neighbour may take this top-level name, since netsim runs in the same process."""
    return name in sys.stdlib_module_names or name in (*_OURS, "__main__")


def is_library(path: str | Path) -> bool:
    """Whether this is part of Python or of an installed copy of a package."""
    in_site = {"site-packages", "dist-packages"} & set(Path(path).parts)
    return bool(in_site) or Path(path).is_relative_to(_STANDARD_LIBRARY)


class ImportScope:
    """A context that may be entered again and again, also within another."""

    def __init__(
        self, file: Path, neighbours: Mapping[str, bytes], adapt: Callable[[CodeType], CodeType]
    ) -> None:
        """`neighbours` are texts by their paths within the folder; a later edit does not count.
        Their code passes through `adapt`."""
        invalidate_caches()
        self._folder, self._adapt = str(file.parent), adapt
        self._texts = {file.parent / name: text for name, text in neighbours.items()}
        beside = [*file.parent.glob("*.py"), *(p.parent for p in file.parent.glob("*/__init__.py"))]
        beside += [Path(Path(each).parts[0]) for each in neighbours]
        self._names = {each.stem for each in beside if not is_reserved(each.stem)} - {file.stem}
        self._modules: dict[str, ModuleType | None] = {}
        self._added_paths: list[str] = []
        self._outer_modules: dict[str, ModuleType] = {}
        self._outer_paths: list[str] = []

    def __enter__(self) -> Self:
        with _LOCK:
            _switch(lambda: _ENTERED.append(self))
        return self

    def __exit__(self, *_: object) -> None:
        with _LOCK:
            _switch(lambda: _ENTERED.pop(~_ENTERED[::-1].index(self)))

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """As a finder on `sys.meta_path`: claims the modules of the plugin's own folders."""
        top = name.partition(".")[0]
        if is_reserved(top) or (path is not None and top not in self._modules):
            return None
        own = [*self._paths_added(), self._folder]
        spec = PathFinder.find_spec(name, [*own, *sys.path] if path is None else path)
        if spec is None:
            return None
        places = spec.submodule_search_locations or [spec.origin or ""]
        if path is None and not any(Path(p).parent in map(Path, own) for p in places):
            return None
        self._names.add(top)
        self._modules.setdefault(name, None)
        if type(spec.loader) is SourceFileLoader:
            spec.loader = _UncachedLoader(name, spec.loader.path, self._texts, self._adapt)
        return spec

    def _paths_added(self) -> list[str]:
        """What the plugin has itself put on `sys.path`."""
        known = {*self._outer_paths, self._folder}
        return [each for each in sys.path if each not in known and not is_library(each)]

    def _open(self) -> None:
        self._outer_modules = self._take_modules()
        sys.modules.update({name: module for name, module in self._modules.items() if module})
        self._outer_paths = list(sys.path)
        # The folder comes last, where it cannot hide the standard library; `find_spec` prefers it.
        sys.path[:] = [*self._added_paths, *sys.path, self._folder]
        finders: list[Any] = sys.meta_path
        finders.insert(finders.index(PathFinder), self)

    def _close(self) -> None:
        sys.meta_path.remove(self)
        self._added_paths = self._paths_added()
        libraries = [p for p in sys.path if p not in self._outer_paths and is_library(p)]
        sys.path[:] = [*self._outer_paths, *libraries]
        self._modules = {name: sys.modules.pop(name, None) for name in self._modules}
        sys.modules.update(self._outer_modules)

    def _take_modules(self) -> dict[str, ModuleType]:
        """Remove from `sys.modules` whatever else goes by a neighbour's name."""
        taken = self._names & sys.modules.keys()
        names = (
            [name for name in list(sys.modules) if name.partition(".")[0] in taken] if taken else []
        )
        return {name: sys.modules.pop(name) for name in names}


def _switch(change: Callable[[], object]) -> None:
    """Change `_ENTERED`, whose last scope alone is open."""
    before = _ENTERED[-1:]
    change()
    if _ENTERED[-1:] != before:
        for scope in before:
            scope._close()
        for scope in _ENTERED[-1:]:
            scope._open()


class _UncachedLoader(SourceFileLoader):
    """Python's bytecode cache misses an edit within one second that keeps the file's size."""

    def __init__(
        self,
        fullname: str,
        path: str,
        texts: Mapping[Path, bytes],
        adapt: Callable[[CodeType], CodeType],
    ) -> None:
        super().__init__(fullname, path)
        self._text, self._adapt = texts.get(Path(path)), adapt

    def get_code(self, fullname: str) -> CodeType:
        text = self.get_data(self.path) if self._text is None else self._text
        return self._adapt(compile(text, self.path, "exec", dont_inherit=True))
