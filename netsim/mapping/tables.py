"""A receiver's two tables, and the file that holds them."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..contracts import BurstPowers
from ..errors import InputError
from ..gsm.amr import codec_names
from ..gsm.burst import PAYLOAD_BITS
from ..gsm.control import CONTROL_CHANNELS
from ..link.handset import IDEAL_FRONT_END, FrontEnd
from ..numerics.arrays import Floats, Ints
from ..runtime.storage import read_arrays, write_arrays
from . import ber_table, fer_table

# Format 2 adds the front end and the control channels.
FORMAT_VERSION = 2

# Like the control channels, it has 456 bits at a rate of about 1/2.
_LIKE_CONTROL = "AFS12.2"


@dataclass(frozen=True, eq=False)
class Tables:
    """Follows `contracts.LinkTables`."""

    record: dict[str, Any]
    """Receiver, parameters, fingerprints of its code, channel, front end, seed and counts."""
    quality_db: Floats
    """Stage one; see `ber_table`."""
    weak_weights: Floats
    """Shape (3,); see `calibration`."""
    log_odds: dict[str, Floats]
    """Stage two, by codec or control channel, in changing and steady fading; see `fer_table`."""
    steady: bool = False
    """Which of the two `fer` reads."""
    behaviour: Floats | None = None
    """The measured receiver's; see `behaviour`. None in the files of version 0.1."""

    @property
    def front_end(self) -> FrontEnd:
        """What the receiver was measured behind."""
        return front_end_of(self.record)

    @property
    def has_control_channels(self) -> bool:
        """Files of format 1 have none."""
        return CONTROL_CHANNELS[0] in self.log_odds

    def in_fading(self, steady: bool) -> "Tables":
        """The same tables, reading the stage two that is for such fading."""
        tables = replace(self, steady=steady)
        vars(tables)["_corners"] = self._corners
        return tables

    def raw_ber(self, bursts: BurstPowers) -> Floats:
        return ber_table.look_up_in_corners(self._corners, self.weak_weights, bursts)

    def fer(self, codec: str, raw_ber: Floats, frames: Ints) -> Floats:
        if codec in CONTROL_CHANNELS and not self.has_control_channels:
            copies = np.hsplit(frames, 2 if codec == "SACCH-repeated" else 1)
            return np.prod([self.fer(_LIKE_CONTROL, raw_ber, each) for each in copies], axis=0)
        return fer_table.look_up_fer(self.log_odds[codec][int(self.steady)], raw_ber, frames)

    @cached_property
    def _corners(self) -> Floats:
        return ber_table.corners_of(self.quality_db)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_corners"}

    @cached_property
    def fingerprint(self) -> str:
        """16 hex digits that stand for the numbers in the tables."""
        arrays = [
            self.quality_db,
            self.weak_weights,
            *(self.log_odds[name] for name in sorted(self.log_odds)),
        ]
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def front_end_of(record: dict[str, Any]) -> FrontEnd:
    """Files of format 1 name none, and had the ideal one."""
    return FrontEnd(**record["front_end"]) if "front_end" in record else IDEAL_FRONT_END


def save_tables(tables: Tables, path: Path) -> None:
    record = {"format": "netsim tables", "format_version": FORMAT_VERSION, **tables.record}
    by_codec = {f"fer_{name}": table for name, table in tables.log_odds.items()}
    optional = {} if tables.behaviour is None else {"behaviour": tables.behaviour}
    write_arrays(
        path,
        {
            "record": json.dumps(record),
            "quality_db": tables.quality_db,
            "weak_weights": tables.weak_weights,
            **by_codec,
            **optional,
        },
    )


def load_tables(path: Path) -> Tables:
    arrays = read_arrays(path)
    try:
        record = json.loads(str(arrays.pop("record")))
        is_ours, version = record.pop("format") == "netsim tables", record.pop("format_version")
    except (KeyError, ValueError, AttributeError, TypeError):
        is_ours, version = False, None
    is_known = version in range(1, FORMAT_VERSION + 1)
    if not is_ours or (is_known and not _is_whole(record)):
        raise InputError(f"{path} is not a netsim table file")
    if not is_known:
        raise InputError(f"{path} has table format {version}, which needs a newer netsim")
    quality_db, weights = (arrays.get(name, np.empty(0)) for name in ("quality_db", "weak_weights"))
    names = [*codec_names(), *(CONTROL_CHANNELS if "front_end" in record else ())]
    log_odds = {name: arrays.get(f"fer_{name}", np.empty(0)) for name in names}
    shapes = [
        (quality_db, ber_table.SHAPE),
        (weights, (3,)),
        *((a, (2, *fer_table.SHAPE)) for a in log_odds.values()),
    ]
    if (behaviour := arrays.get("behaviour")) is not None:
        shapes.append((behaviour, (*behaviour.shape[:1], PAYLOAD_BITS)))
    for array, shape in shapes:
        if array.shape != shape or array.dtype != np.float32 or not np.isfinite(array).all():
            raise InputError(f"{path} is damaged: a table has the wrong shape or values")
    return Tables(record, quality_db, weights, log_odds, behaviour=behaviour)


def _is_whole(record: dict[str, Any]) -> bool:
    try:
        front_end_of(record)
    except TypeError:
        return False
    return {"receiver", "parameters", "channel", "link_model_version", "seed"} <= set(record)
