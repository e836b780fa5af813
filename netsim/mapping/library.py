"""Finding the tables that fit a receiver, and building those that are missing."""

import re
import shutil
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import filelock

from ..errors import InputError
from ..fingerprint import source_fingerprint
from ..link.channel import profile
from ..parallel import Progress, Workers, silent
from ..registry import Choice
from ..storage import cache_folder, digest
from .building import Recipe, measure_tables
from .tables import Tables, load_tables, save_tables

# Raise this whenever a change in `netsim.link` or in the measurement moves the tables' numbers.
LINK_MODEL_VERSION = 1

DEFAULT_BURSTS = 64


def tables_for(
    receiver: Choice, channel: str, jobs: Workers = None, progress: Progress = silent
) -> Tables:
    """The user's own tables, else the shipped ones, else new ones."""
    path = find_tables(receiver, channel)
    if path is None:
        # Another command may be building the same tables: wait for it, and use its work.
        with _lock(_identity(receiver, channel)):
            path = find_tables(receiver, channel) or build_tables(
                receiver, channel, jobs=jobs, progress=progress
            )
    status = path.stat()
    try:
        return _load_once(path, status.st_mtime_ns, status.st_size)
    except InputError as error:
        raise InputError(
            f"{error}. Delete it, or rebuild it: netsim tables build --receiver {receiver.name} "
            f"--channel {channel}"
        ) from None


def find_tables(receiver: Choice, channel: str) -> Path | None:
    """A file made from this very code and these parameters, if there is one."""
    name = _file_name(_identity(receiver, channel))
    return next((folder / name for folder in table_folders() if (folder / name).is_file()), None)


def table_folders() -> list[Path]:
    """The user's cache, then the shipped tables."""
    return [cache_folder() / "tables", Path(str(files("netsim_tables")))]


def build_tables(
    receiver: Choice,
    channel: str,
    seed: int = 1,
    bursts: int = DEFAULT_BURSTS,
    folder: Path | None = None,
    jobs: Workers = None,
    progress: Progress = silent,
) -> Path:
    """Simulate the receiver and write its tables into `folder`, by default the user's cache."""
    if not 8 <= bursts <= 4096:
        raise InputError(f"bursts per table entry must be from 8 to 4096, not {bursts}")
    identity = _identity(receiver, channel)
    pieces = cache_folder() / "unfinished" / digest([identity, seed, bursts])
    recipe = Recipe(receiver, identity["channel"], seed, bursts)
    path = (folder or table_folders()[0]) / _file_name(identity)
    with _lock(identity):
        quality_db, weights, log_odds, counts = measure_tables(recipe, pieces, jobs, progress)
        unchanged = _identity(receiver, channel) == identity
        if unchanged:
            save_tables(
                Tables({**identity, "seed": seed, **counts}, quality_db, weights, log_odds), path
            )
        shutil.rmtree(pieces, ignore_errors=True)
    if not unchanged:
        raise InputError(f"the receiver {receiver.name} was edited during the build: start again")
    return path


def _lock(identity: dict[str, Any]) -> filelock.BaseFileLock:
    (folder := cache_folder() / "locks").mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(folder / digest(identity), is_singleton=True)


@lru_cache(maxsize=16)
def _load_once(path: Path, modified_ns: int, size: int) -> Tables:
    return load_tables(path)


def _identity(receiver: Choice, channel: str) -> dict[str, Any]:
    return {
        "receiver": receiver.name,
        "parameters": dict(receiver.parameters),
        "source_fingerprint": source_fingerprint(receiver.make()),
        "channel": profile(channel).name,
        "link_model_version": LINK_MODEL_VERSION,
    }


def _file_name(identity: dict[str, Any]) -> str:
    name = re.sub(r"[^\w.-]", "_", identity["receiver"])
    return f"{name}-{identity['channel']}-{digest(identity)[:10]}.npz"
