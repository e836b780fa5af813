"""Complex samples in a file, read a part at a time."""

import hashlib
import re
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, option
from ..numerics.arrays import Complexes, Floats

DATATYPES = ["ci8", "cu8"] + [
    f"c{kind}_{order}"
    for kind in ("f32", "f64", "i16", "i32", "u16", "u32")
    for order in ("le", "be")
]

_SAMPLES_AT_ONCE = 1 << 20
# No radio gives floats beyond these, but most other bytes do when they are read as floats.
_PLAUSIBLE = 1e-20, 1e15


class Capture(NamedTuple):
    """Samples that lie side by side in the file."""

    start: int
    stop: int
    first_byte: int
    frequency_hz: float | None = None
    follows_gap: bool = False
    """Whether samples were lost before it."""


@dataclass(frozen=True)
class Recording:
    name: Path
    """As the user gave it."""
    data: Path
    datatype: str
    rate_hz: float | None
    captures: list[Capture]
    annotations: list[dict[str, Any]] = field(default_factory=list)
    """Those of netsim's extension, with `core:sample_start` counted from the file's start."""

    def __len__(self) -> int:
        return self.captures[-1].stop

    @cached_property
    def _stops(self) -> Any:
        return np.array([capture.stop for capture in self.captures])

    @cached_property
    def _bytes(self) -> Any:
        return np.asarray(np.memmap(self.data, np.uint8, "r"))

    def read(self, start: int, stop: int) -> Complexes:
        """The samples from `start` to before `stop`. Integers have a full scale of 1."""
        return self._components(start, stop).astype(np.float32).view(np.complex64)

    def checked_digest(self, start: int, stop: int) -> str:
        """What stands for these samples. Such as no radio gives are refused."""
        digest = hashlib.sha256()
        has_i = has_q = differ = False
        for first in range(start, stop, _SAMPLES_AT_ONCE):
            values = self._components(first, min(first + _SAMPLES_AT_ONCE, stop))
            self._check_floats(values, first)
            digest.update(values.tobytes())
            i, q = values[::2], values[1::2]
            if first == start:
                first_i, first_q = i[0], q[0]
            has_i, has_q = has_i or (i != first_i).any(), has_q or (q != first_q).any()
            differ = differ or (i != q).any()
        if not (has_i or has_q):
            value = "the same" if first_i or first_q else "zero"
            raise InputError(f"{self.name}: all samples are {value}. Did the radio deliver any?")
        if not (has_i and has_q and differ):
            cause = "I equals Q" if not differ else f"{'Q' if has_i else 'I'} never changes"
            raise InputError(f"{self.name} is real-valued: {cause}. Record both I and Q.")
        return digest.hexdigest()

    def _components(self, start: int, stop: int) -> Floats:
        """I and Q in turn."""
        kind, parts = component_type(self.datatype), []
        for index in range(self._stops.searchsorted(start, "right"), len(self.captures)):
            capture = self.captures[index]
            if capture.start >= stop:
                break
            first, last = (
                capture.first_byte + 2 * kind.itemsize * (sample - capture.start)
                for sample in (max(start, capture.start), min(stop, capture.stop))
            )
            parts.append(self._bytes[first:last].view(kind))
        values = np.concatenate(parts or [np.empty(0, kind)])
        if kind.kind == "f":
            return values
        full_scale = 2.0 ** (8 * kind.itemsize - 1)
        return values / full_scale - (kind.kind == "u")

    def _check_floats(self, values: Floats, first: int) -> None:
        with np.errstate(invalid="ignore"):
            size = np.abs(values)
            too_large = size > _PLAUSIBLE[1]
            odd = np.isfinite(size) & (too_large | ((size > 0) & (size < _PLAUSIBLE[0])))
            if odd.sum() > 0.1 * np.count_nonzero(size):
                raise InputError(
                    f"{self.name} does not hold {self.datatype} samples: read so, they are of "
                    "absurd size. They may be integers, or floats of another width or byte order. "
                    f"Name their type, as in {option('datatype', 'ci16_le')} or cu8, or in SigMF's "
                    "core:datatype."
                )
            bad = np.flatnonzero(np.isnan(size) | too_large)
        if len(bad):
            raise InputError(
                f"{self.name}: sample {first + bad[0] // 2:,} is "
                f"{'NaN' if np.isnan(values[bad[0]]) else f'{values[bad[0]]:g}'}. Mend it, or "
                f"choose another part with {option('start_s')} and {option('duration_s')}."
            )


def component_type(datatype: str) -> np.dtype[Any]:
    """That of I and of Q, for one of `DATATYPES`."""
    kind, _, order = datatype.partition("_")
    return np.dtype(f"{'>' if order == 'be' else '<'}{kind[1]}{int(kind[2:]) // 8}")


def checked_datatype(datatype: object, source: str) -> str:
    """One of `DATATYPES`. `source` says where it was given."""
    name = re.sub(r"(?<=8)_[lb]e$", "", str(datatype).strip().lower())
    if name.startswith("r") and f"c{name[1:]}" in DATATYPES:
        raise InputError(f"{source} {name} is real-valued. A receiver needs both I and Q.")
    if name not in DATATYPES:
        raise InputError(f"{source} {datatype!r} is none of {', '.join(DATATYPES)}")
    return name


def whole_samples(name: Path, size_bytes: int, datatype: str) -> int:
    samples, rest = divmod(size_bytes, each := 2 * component_type(datatype).itemsize)
    if size_bytes <= 0:
        raise InputError(f"{name} is empty: it holds no samples")
    if rest:
        raise InputError(
            f"{name} ends in the middle of a sample: {size_bytes:,} bytes are no multiple of "
            f"{datatype}'s {each}. It was cut short, has a header, or is of another type."
        )
    return samples


def size_of(path: Path) -> int:
    """In bytes, of a file that can be read."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file")
        with path.open("rb"):
            return path.stat().st_size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
