"""Array types and decibel conversions."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def from_db(level_db: ArrayLike) -> Floats:
    """Power ratio from dB, or mW from dBm."""
    ratio: Floats = 10.0 ** (np.asarray(level_db) / 10.0)
    return ratio


def to_db(ratio: ArrayLike) -> Floats:
    """dB from a power ratio, or dBm from mW. Zero gives minus infinity."""
    with np.errstate(divide="ignore"):
        level_db: Floats = 10.0 * np.log10(ratio)
    return level_db


def own_share(scpir_db: ArrayLike) -> Floats:
    """A user's part of its channel's power (the paper's C(SCPIR)); 1 at an infinite SCPIR."""
    return 1.0 / (1.0 + from_db(np.negative(scpir_db)))


def ranked_onto(values: Floats, ascending: Floats) -> Floats:
    """The values of `ascending`, in the order in which `values` rise and fall."""
    ranked = np.empty(len(values), dtype=np.float32)
    ranked[values.argsort()] = ascending
    return ranked
