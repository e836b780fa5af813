"""A plugin's data files, such as weights, as they were when its study began."""

import hashlib
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from io import BytesIO
from pathlib import Path

import numpy as np

from ..errors import InputError, PluginError, listed
from ..files.text_files import read_limited
from ..runtime.parcels import Parcel
from ..runtime.storage import digest

LARGEST_DATA_BYTES = 200_000_000
"""Of one plugin: its files and the objects that its class refers to, together."""

DATA_NOTE = "Its data: "

Stamp = tuple[int, ...]


@dataclass(frozen=True)
class DataFiles:
    files: tuple[tuple[str, Parcel], ...] = ()
    """By absolute path."""
    working_folder: str = ""
    """The study's, if a name may count from there."""
    staying: frozenset[Path] = frozenset()
    """Those that are too large to travel, and are read where they lie."""

    def adding(
        self, found: Mapping[Path, bool], owner: str, read: dict[Path, Parcel], other_bytes: int = 0
    ) -> "DataFiles":
        """With the files from `Mentions.files`. `read` keeps those that the study has read.

        `other_bytes` are a class's own. Its data must all travel, while a plugin from a file or a
        package leaves its largest files behind.
        """
        sizes = {
            path: read[path].size_bytes if path in read else path.stat().st_size for path in found
        }
        sizes |= {Path(path): parcel.size_bytes for path, parcel in self.files}
        staying = set(self.staying)
        while not other_bytes and sum(sizes.values()) > LARGEST_DATA_BYTES:
            new = sizes.keys() - {Path(path) for path, _ in self.files}
            staying.add(largest := max(sorted(new), key=sizes.__getitem__))
            del sizes[largest]
        if sizes and (total := other_bytes + sum(sizes.values())) > LARGEST_DATA_BYTES:
            raise too_large(owner, total, f"the file {max(sizes, key=sizes.__getitem__)}")
        for path in found.keys() - read.keys() - staying:
            read[path] = Parcel.of(read_limited(path, LARGEST_DATA_BYTES))
        files = {str(path): read[path] for path in found.keys() - staying} | dict(self.files)
        folder = self.working_folder or (str(Path.cwd()) if any(found.values()) else "")
        return DataFiles(tuple(sorted(files.items())), folder, frozenset(staying))

    def fingerprint(self, others: Iterable[Path] = ()) -> str:
        """Covers names and contents, also of the files `others`. Empty if there are none."""
        contents = {(Path(path).name, parcel.sha256) for path, parcel in self.files}
        contents |= {(path.name, _sha256(path)) for path in {*others, *self.staying}}
        return digest(sorted(contents)) if contents else ""

    def stamps(self) -> tuple[Stamp, ...]:
        """They differ once a file has been written to."""
        return tuple(_stamp(path) for path, _ in self.files)

    def changed(self) -> list[str]:
        """The files that this machine lacks, or that now hold something else."""
        return [path for path, parcel in self.files if not holds(path, parcel)]

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Name the files in an error, since neither numpy's readers nor its operators do."""
        try:
            yield
        except (InputError, PluginError):
            raise
        except Exception as error:
            notes = getattr(error, "__notes__", ())
            if self.files and not any(note.startswith(DATA_NOTE) for note in notes):
                error.add_note(self.description())
            raise

    def description(self) -> str:
        return DATA_NOTE + "; ".join(f"{path} {_state(path, each)}" for path, each in self.files)


def too_large(owner: str, size_bytes: int, largest: str) -> InputError:
    return InputError(
        f"{owner} refers to {size_bytes / 1e6:,.0f} MB of data, and the limit is "
        f"{LARGEST_DATA_BYTES / 1e6:g} MB, since all of it travels to the workers. The largest "
        f"part is {largest}. Keep the training data out of the plugin, or store smaller weights."
    )


def holds(path: str, parcel: Parcel) -> bool:
    stamp = _stamp(path)
    return stamp[:1] == (parcel.size_bytes,) and _holds(path, stamp, parcel.sha256)


@lru_cache(maxsize=256)
def _holds(path: str, stamp: Stamp, sha256: str) -> bool:
    with suppress(OSError):
        return _sha256(Path(path)) == sha256
    return False


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamp(path: str) -> Stamp:
    with suppress(OSError):
        status = Path(path).stat()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino
    return ()


def _state(path: str, parcel: Parcel) -> str:
    if not path.endswith((".npy", ".npz")):
        return f"has {parcel.size_bytes:,} bytes"
    content = parcel.content()
    if not content.startswith((b"\x93NUMPY", b"PK")):
        return "is damaged, or not a NumPy file"
    try:
        stored = np.load(BytesIO(content), allow_pickle=False)
        arrays = {"an array": stored} if isinstance(stored, np.ndarray) else dict(stored)
        shapes = [f"{name} of shape {np.shape(array)}" for name, array in arrays.items()]
    except (zipfile.BadZipFile, zlib.error) as error:
        return f"is damaged ({error})"
    except Exception as error:
        return f"is damaged, or holds more than numbers ({error})"
    return f"holds {listed(shapes) or 'nothing'}"
