"""Where a plugin finds its files: in their places, or else in a copy of their folders.

The copy serves a worker on another machine, and a study whose files have changed since it began.
The plugin's `__file__`, working directory and absolute paths then all lead into it.
"""

import os
import posixpath
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from types import CodeType
from typing import Any

from ..runtime.parcels import Parcel
from ..runtime.storage import cache_folder, digest, replacing
from .data_files import DataFiles, holds

ABSOLUTE = re.compile(r"/|[A-Za-z]:[\\/]")


@dataclass(frozen=True)
class Place:
    data: DataFiles
    copy: str = ""
    """The folder that stands for the root of the file system; empty if the files are in place."""

    @classmethod
    def of(cls, data: DataFiles, sources: Sequence[tuple[Path, bytes]] = ()) -> "Place":
        """Makes the copy if one is needed. Imports, tracebacks and numba read the `sources`."""
        texts = [(str(path), Parcel.of(text)) for path, text in sources]
        files = [*data.files, *texts]
        has_folder = Path(data.working_folder).is_dir()
        if has_folder and all(holds(path, parcel) for path, parcel in files):
            return cls(data)
        version = digest([(path, parcel.sha256) for path, parcel in files])
        place = cls(data, str(copies_folder() / version))
        for path, parcel in files:
            if not holds(target := place.within(path), parcel):
                with replacing(Path(target)) as draft:
                    draft.write_bytes(parcel.content())
        Path(place.within(data.working_folder)).mkdir(parents=True, exist_ok=True)
        return place

    def within(self, path: str) -> str:
        """The absolute `path` as it is here."""
        if not self.copy:
            return path
        inner = re.sub("^([A-Za-z]):", r"\1", path.replace("\\", "/")).lstrip("/")
        return f"{self.copy}/{inner}"

    def moved(self, value: Any) -> Any:
        """`value`, with the paths in it that lead to the data made to lead into the copy."""
        if not self.copy:
            return value
        if isinstance(value, str):
            return self.within(value) if _normal(value) in self._paths_to_data else value
        if isinstance(value, CodeType):
            return value.replace(co_consts=self.moved(value.co_consts))
        if isinstance(value, dict):
            return {key: self.moved(item) for key, item in value.items()}
        return type(value)(map(self.moved, value)) if type(value) in (list, tuple) else value

    @contextmanager
    def entered(self) -> Iterator[None]:
        """For as long as the plugin's code runs."""
        folder = self.data.working_folder
        working: AbstractContextManager[None] = (
            _WORKING_FOLDER.set_to(self.within(folder)) if folder else nullcontext()
        )
        with working, self.data.explaining():
            yield

    @cached_property
    def _paths_to_data(self) -> set[str]:
        files = [PurePosixPath(_normal(path)) for path, _ in self.data.files]
        return {str(each) for file in files for each in (file, *file.parents[:-1])}


def copies_folder() -> Path:
    return cache_folder().resolve() / "plugins"


def _normal(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/"))


class _WorkingFolder:
    """A process has but one, so threads that need different ones take turns."""

    def __init__(self) -> None:
        self._turn = threading.Condition()
        self._of_thread: dict[int, str] = {}
        self._usual = ""

    @contextmanager
    def set_to(self, folder: str) -> Iterator[None]:
        outer = self._of_thread.get(threading.get_ident())
        try:
            self._change(folder)
            yield
        finally:
            self._change(outer)

    def _change(self, folder: str | None) -> None:
        with self._turn:
            if self._of_thread.pop(threading.get_ident(), None) and not self._of_thread:
                os.chdir(self._usual)
                self._turn.notify_all()
            if folder:
                self._turn.wait_for(lambda: set(self._of_thread.values()) <= {folder})
                if not self._of_thread:
                    self._usual = str(Path.cwd())
                    os.chdir(folder)
                self._of_thread[threading.get_ident()] = folder


_WORKING_FOLDER = _WorkingFolder()
