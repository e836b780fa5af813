"""Finding the tables that fit a receiver, and building those that are missing.

Tables fit if they were measured with the same parameters, channel and front end, and the receiver
still behaves as it did then. A receiver that is not built in must also have the same code and
data, since a few bursts may never reach the line or the weight that was changed.
"""

import hashlib
import inspect
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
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
from ..link.handset import IDEAL_FRONT_END, FrontEnd
from ..numerics.arrays import Floats
from ..runtime.parallel import Workers
from ..runtime.progress import Progress, silent
from ..runtime.storage import cache_folder, digest
from .behaviour import behaviour_of, is_same
from .building import Recipe, agrees_with, measure_tables
from .tables import Tables, front_end_of, load_tables, save_tables

# Raise this whenever a change in `netsim.link` or in the measurement moves the tables' numbers.
LINK_MODEL_VERSION = 2

DEFAULT_BURSTS = 64


def tables_for(
    receiver: Choice,
    channel: str,
    front_end: FrontEnd,
    jobs: Workers = None,
    progress: Progress = silent,
) -> Tables:
    """The user's own tables, else the shipped ones, else new ones."""
    path = find_tables(receiver, channel, front_end)
    if path is None:
        # Another command may be building the same tables: wait for it, and use its work.
        with _lock(_identity(receiver, channel, front_end)):
            path = find_tables(receiver, channel, front_end) or make_tables(
                receiver, channel, front_end, jobs=jobs, progress=progress
            )
    return _load(path)


def find_tables(receiver: Choice, channel: str, front_end: FrontEnd) -> Path | None:
    """A file that fits the receiver as it is now, if there is one."""
    identity = _identity(receiver, channel, front_end)
    searches = [_fitting, _of_older_model] if front_end == IDEAL_FRONT_END else [_fitting]
    found = (search(receiver, identity, each) for search in searches for each in table_folders())
    return next(filter(None, found), None)


def table_folders() -> list[Path]:
    """The user's cache, then the shipped tables."""
    return [cache_folder() / "tables", Path(str(files("netsim_tables")))]


def notes_on(tables: Iterable[Tables], control_channels: bool = False) -> list[str]:
    """What a user should know of tables that are not current. `control_channels` says whether
    the loss of SACCH or FACCH blocks will be read from them."""
    notes = []
    for each in tables:
        if each.record["link_model_version"] == LINK_MODEL_VERSION:
            continue
        name = each.record["receiver"]
        checked = (
            " They passed a spot check, which would miss a change of less than about 1 dB in the "
            "receiver or in what it imports or loads."
        )
        notes.append(
            f"The tables of {name} are of an older link model, and less exact than today's."
            f"{checked if each.record.get('spot_checked') else ''} Rebuild them with netsim tables "
            "build --no-impairments --no-blind-detection."
        )
        if control_channels and not each.has_control_channels:
            notes.append(
                f"The tables of {name} have none for SACCH and FACCH. That of AFS 12.2 stands in, "
                "and the two copies of a repeated block are not combined."
            )
    return notes


def make_tables(
    receiver: Choice,
    channel: str,
    front_end: FrontEnd,
    seed: int = 1,
    bursts: int = DEFAULT_BURSTS,
    folder: Path | None = None,
    jobs: Workers = None,
    progress: Progress = silent,
) -> Path:
    """Simulate the receiver and write its tables into `folder`, by default the user's cache."""
    identity, folder = _identity(receiver, channel, front_end), folder or table_folders()[0]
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
    behaviour = _behaviour(receiver, tables.record["channel"], tables.front_end)
    return replace(tables, record=tables.record | _code(receiver), behaviour=behaviour)


def _fitting(
    receiver: Choice, identity: dict[str, Any], folder: Path, skip_damaged: bool = False
) -> Path | None:
    wanted = {key: value for key, value in identity.items() if key != "source_fingerprint"}
    for path, tables in _files(identity, folder, skip_damaged):
        if wanted.items() <= tables.record.items() and _is_of(receiver, tables, folder):
            return _with_data_recorded(path, tables, receiver)
    return None


def _with_data_recorded(path: Path, tables: Tables, receiver: Choice) -> Path:
    """Files of version 0.3 and before name no data. They are taken to be of those with which
    their soft bits first agree."""
    if receiver.origin and receiver.origin.data and "data_fingerprint" not in tables.record:
        with suppress(OSError):
            save_tables(replace(tables, record=tables.record | _code(receiver)), path)
    return path


def _is_of(receiver: Choice, tables: Tables, folder: Path) -> bool:
    """Whether the receiver is still the one whose code and soft bits `tables` recorded."""
    if tables.behaviour is None:
        return False
    code = _code(receiver)
    same_code = (
        code.items() <= ({"data_fingerprint": code.get("data_fingerprint")} | tables.record).items()
    )
    # A test holds the shipped tables to this code, and to run it would compile its kernels.
    if same_code and not receiver.origin and folder == table_folders()[1]:
        return True
    return (same_code or not receiver.origin) and is_same(
        tables.behaviour, _behaviour(receiver, tables.record["channel"], tables.front_end)
    )


def _of_older_model(receiver: Choice, identity: dict[str, Any], folder: Path) -> Path | None:
    """A file of the first link model, which knew only the ideal front end.

    Its soft bits, if it has any, may be those of other bursts. So a file for this code gets one
    spot check and a stamped copy, which from then on tells whether the receiver has changed.
    """
    older = {
        path: each for path, each in _files(identity, folder) if _is_older(each, receiver, identity)
    }
    for path, tables in older.items():
        if _is_of(receiver, tables, folder):
            return _with_data_recorded(path, tables, receiver)
    copied = {each.fingerprint for each in older.values() if each.record.get("copied")}
    code = _code(receiver) if receiver.origin else {}
    for tables in older.values():
        same_code = all(tables.record.get(key, value) == value for key, value in code.items())
        if same_code and tables.fingerprint not in copied:
            recipe = _recipe(receiver, identity, tables.record["seed"], DEFAULT_BURSTS)
            recipe.confirm()
            if agrees_with(tables, recipe):
                record = tables.record | {"spot_checked": True, "copied": True}
                path = table_folders()[0] / _file_name(receiver, record)
                save_tables(stamped(replace(tables, record=record), receiver), path)
                return path
    return None


def _is_older(tables: Tables, receiver: Choice, identity: dict[str, Any]) -> bool:
    """Parameters that a receiver has gained since must be at their defaults."""
    record = tables.record
    if record.get("link_model_version") != 1 or record["receiver"] != identity["receiver"]:
        return False
    fields = type(receiver.make()).model_fields
    defaults = {name: fields[name].default for name in identity["parameters"]}
    same_parameters = defaults | record["parameters"] == identity["parameters"]
    return bool(same_parameters and record["channel"] == identity["channel"])


def _files(
    identity: dict[str, Any], folder: Path, skip_damaged: bool = False
) -> Iterator[tuple[Path, Tables]]:
    """The files named after this receiver and channel; the newest first."""
    paths = folder.glob(f"{_stem(identity).rpartition('-')[0]}-*.npz")
    for path in sorted(paths, key=lambda path: (-path.stat().st_mtime_ns, path)):
        try:
            yield path, _load(path)
        except InputError as error:
            if not skip_damaged and path.name.startswith(_stem(identity)):
                raise InputError(f"{error}. Delete it, and it will be built anew.") from None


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
def _behaviour(receiver: Choice, channel: str, front_end: FrontEnd) -> Floats:
    """Remembered for one study, unless the receiver is built in."""
    return behaviour_of(front_end.around(receiver.make()), channel)


def _recipe(receiver: Choice, identity: dict[str, Any], seed: int, bursts: int) -> Recipe:
    channel, front_end = identity["channel"], front_end_of(identity)
    behaviour = _behaviour(receiver, channel, front_end)
    return Recipe(receiver, channel, front_end, seed, bursts, behaviour)


def _identity(receiver: Choice, channel: str, front_end: FrontEnd) -> dict[str, Any]:
    """What a file is named after."""
    origin = receiver.origin
    return {
        "receiver": receiver.name,
        "parameters": dict(receiver.parameters),
        "source_fingerprint": origin.source
        if origin
        else source_fingerprint(type(receiver.make())),
        "channel": profile(channel).name,
        "front_end": asdict(front_end),
        "link_model_version": LINK_MODEL_VERSION,
    }


@lru_cache(maxsize=64)
def _code(receiver: Choice) -> dict[str, str]:
    if origin := receiver.origin:
        return {
            "source_fingerprint": origin.source,
            "neighbours_fingerprint": origin.neighbours,
            "data_fingerprint": origin.data,
        }
    blocks = {inspect.getmodule(getattr(link, name)) for name in link.__all__}
    blocks -= set(map(inspect.getmodule, (link.simulate_frames, link.labelled_bursts)))
    cls = type(receiver.make())
    return {"statements_fingerprint": statements_fingerprint(cls, filter(None, blocks))}


def _stem(identity: dict[str, Any]) -> str:
    name = re.sub(r"[^\w.-]", "_", identity["receiver"])
    return f"{name}-{identity['channel']}-{digest(identity)[:10]}"


def _file_name(receiver: Choice, identity: dict[str, Any]) -> str:
    behaviour = _behaviour(receiver, identity["channel"], front_end_of(identity))
    soft_bits = hashlib.sha256(behaviour.tobytes()).hexdigest()
    return f"{_stem(identity)}-{digest([_code(receiver), soft_bits])[:8]}.npz"
