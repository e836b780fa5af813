"""Finding the tables that fit a receiver, and building those that are missing.

Tables fit if they were measured with the same parameters and channel, and the receiver still
behaves as it did then. A receiver that is not built in must also have the same code, since a few
bursts may never reach the line that was edited.
"""

import hashlib
import inspect
import re
import shutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import filelock

from .. import link
from ..errors import InputError
from ..extension.fingerprint import source_fingerprint, statements_fingerprint
from ..extension.registry import Choice
from ..link.channel import profile
from ..numerics.arrays import Floats
from ..runtime.parallel import Workers
from ..runtime.progress import Progress, silent
from ..runtime.storage import cache_folder, digest
from .behaviour import behaviour_of, is_same
from .building import Recipe, agrees_with, measure_tables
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
            path = find_tables(receiver, channel) or make_tables(
                receiver, channel, jobs=jobs, progress=progress
            )
    return _load(path)


def find_tables(receiver: Choice, channel: str) -> Path | None:
    """A file that fits the receiver as it is now, if there is one."""
    identity = _identity(receiver, channel)
    for folder in table_folders():
        found = _fitting(receiver, identity, folder) or _adopted(receiver, identity, folder)
        if found:
            return found
    return None


def table_folders() -> list[Path]:
    """The user's cache, then the shipped tables."""
    return [cache_folder() / "tables", Path(str(files("netsim_tables")))]


def notes_on(tables: Iterable[Tables]) -> list[str]:
    """What a user should know of tables that cannot be shown to be current."""
    return [
        f"The tables of {each.record['receiver']} are from an older netsim, which did not record "
        "the receiver's soft bits. They passed a spot check, which would miss a slight change in "
        "what it imports or loads. To be sure, rebuild them with netsim tables build."
        for each in tables
        if each.record.get("spot_checked")
    ]


def make_tables(
    receiver: Choice,
    channel: str,
    seed: int = 1,
    bursts: int = DEFAULT_BURSTS,
    folder: Path | None = None,
    jobs: Workers = None,
    progress: Progress = silent,
) -> Path:
    """Simulate the receiver and write its tables into `folder`, by default the user's cache."""
    identity, folder = _identity(receiver, channel), folder or table_folders()[0]
    recipe = _recipe(receiver, identity, seed, bursts)
    recipe.confirm()
    name = _file_name(receiver, identity)
    pieces = cache_folder() / "unfinished" / digest([name, seed, bursts])
    with _lock(identity):
        quality_db, weights, log_odds, counts = measure_tables(recipe, pieces, jobs, progress)
        tables = Tables({**identity, "seed": seed, **counts}, quality_db, weights, log_odds)
        path = _fitting(receiver, identity, folder, skip_damaged=True) or folder / name
        save_tables(stamped(tables, receiver), path)
        shutil.rmtree(pieces, ignore_errors=True)
    return path


def stamped(tables: Tables, receiver: Choice) -> Tables:
    """`tables`, declared to be those of `receiver` as it is now."""
    behaviour = _behaviour(receiver, tables.record["channel"])
    return replace(tables, record=tables.record | _code(receiver), behaviour=behaviour)


def _fitting(
    receiver: Choice, identity: dict[str, Any], folder: Path, skip_damaged: bool = False
) -> Path | None:
    for path, tables in _candidates(identity, folder, skip_damaged):
        if tables.behaviour is None:
            continue
        same_code = _code(receiver).items() <= tables.record.items()
        # A test holds the shipped tables to this code, and to run it would compile its kernels.
        if same_code and not receiver.origin and folder == table_folders()[1]:
            return path
        if (same_code or not receiver.origin) and is_same(
            tables.behaviour, _behaviour(receiver, identity["channel"])
        ):
            return path
    return None


def _adopted(receiver: Choice, identity: dict[str, Any], folder: Path) -> Path | None:
    """A stamped copy of the file that version 0.1 made for this code, if it passes a spot check.

    That happens once. From then on the copy tells whether the receiver has changed.
    """
    candidates = dict(_candidates(identity, folder))
    old = candidates.get(folder / f"{_stem(identity)}.npz")
    if old is None or old.behaviour is not None:
        return None
    if sum(each.fingerprint == old.fingerprint for each in candidates.values()) > 1:
        return None
    recipe = _recipe(receiver, identity, old.record["seed"], old.record["bursts_per_entry"])
    recipe.confirm()
    if not agrees_with(old, recipe):
        return None
    path = table_folders()[0] / _file_name(receiver, identity)
    save_tables(stamped(replace(old, record=old.record | {"spot_checked": True}), receiver), path)
    return path


def _candidates(
    identity: dict[str, Any], folder: Path, skip_damaged: bool = False
) -> Iterator[tuple[Path, Tables]]:
    """The files of this receiver, parameters and channel, whatever its code; the newest first."""
    wanted = {key: value for key, value in identity.items() if key != "source_fingerprint"}
    paths = folder.glob(f"{_stem(identity).rpartition('-')[0]}-*.npz")
    for path in sorted(paths, key=lambda path: (-path.stat().st_mtime_ns, path)):
        try:
            tables = _load(path)
        except InputError as error:
            if skip_damaged or not path.name.startswith(_stem(identity)):
                continue
            raise InputError(f"{error}. Delete it, and it will be built anew.") from None
        if all(tables.record.get(key) == value for key, value in wanted.items()):
            yield path, tables


def _lock(identity: dict[str, Any]) -> filelock.BaseFileLock:
    (folder := cache_folder() / "locks").mkdir(parents=True, exist_ok=True)
    return filelock.FileLock(folder / digest(identity), is_singleton=True)


def _load(path: Path) -> Tables:
    status = path.stat()
    return _load_once(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=64)
def _load_once(path: Path, modified_ns: int, size: int) -> Tables:
    return load_tables(path)


@lru_cache(maxsize=64)
def _behaviour(receiver: Choice, channel: str) -> Floats:
    """Remembered for one study, unless the receiver is built in."""
    return behaviour_of(receiver.make(), channel)


def _recipe(receiver: Choice, identity: dict[str, Any], seed: int, bursts: int) -> Recipe:
    channel = identity["channel"]
    return Recipe(receiver, channel, seed, bursts, _behaviour(receiver, channel))


def _identity(receiver: Choice, channel: str) -> dict[str, Any]:
    """All that version 0.1 knew a file by."""
    origin = receiver.origin
    return {
        "receiver": receiver.name,
        "parameters": dict(receiver.parameters),
        "source_fingerprint": origin.source
        if origin
        else source_fingerprint(type(receiver.make())),
        "channel": profile(channel).name,
        "link_model_version": LINK_MODEL_VERSION,
    }


@lru_cache(maxsize=64)
def _code(receiver: Choice) -> dict[str, str]:
    if origin := receiver.origin:
        return {"source_fingerprint": origin.source, "neighbours_fingerprint": origin.neighbours}
    blocks = {inspect.getmodule(getattr(link, name)) for name in link.__all__}
    blocks.discard(inspect.getmodule(link.simulate_frames))
    cls = type(receiver.make())
    return {"statements_fingerprint": statements_fingerprint(cls, filter(None, blocks))}


def _stem(identity: dict[str, Any]) -> str:
    name = re.sub(r"[^\w.-]", "_", identity["receiver"])
    return f"{name}-{identity['channel']}-{digest(identity)[:10]}"


def _file_name(receiver: Choice, identity: dict[str, Any]) -> str:
    soft_bits = hashlib.sha256(_behaviour(receiver, identity["channel"]).tobytes()).hexdigest()
    return f"{_stem(identity)}-{digest([_code(receiver), soft_bits])[:8]}.npz"
