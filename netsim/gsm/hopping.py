"""The hopping sequence (TS 45.002, 6.2.3) and the traffic frames it is applied to."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..numerics.arrays import Ints
from .constants import HYPERFRAME, standard_data


@overload
def hop(fn: int, hsn: int, maio: int, n: int) -> int: ...
@overload
def hop(fn: Ints, hsn: ArrayLike, maio: ArrayLike, n: ArrayLike) -> Ints: ...
def hop(fn: ArrayLike, hsn: ArrayLike, maio: ArrayLike, n: ArrayLike) -> int | Ints:
    """The mobile allocation index (MAI) in TDMA frame `fn`, among `n` carriers.

    `hsn` is the hopping sequence number (0 is cyclic) and `maio` the index offset. Arguments
    are integers, or arrays that broadcast.
    """
    frame = _whole_numbers("fn", fn, 0, HYPERFRAME - 1)
    sequence = _whole_numbers("hsn", hsn, 0, 63)
    offset = _whole_numbers("maio", maio, 0, 63)
    carriers = _whole_numbers("n", n, 1, 64)

    t1r, t2, t3 = frame // 1326 % 64, frame % 26, frame % 51
    power_of_two = 2 ** np.frexp(carriers)[1]
    m = (t2 + np.array(standard_data("hopping")["rntable"])[(sequence ^ t1r) + t3]) % power_of_two
    pseudo_random = np.where(m < carriers, m, m + t3 % power_of_two)
    mai: Ints = (np.where(sequence == 0, frame, pseudo_random) + offset) % carriers
    return mai if mai.ndim else int(mai)


def traffic_frame_number(traffic_burst: Ints) -> Ints:
    """The TDMA frame of a slot's n-th traffic burst: each 13th frame is SACCH or idle."""
    return traffic_burst + traffic_burst // 12


def _whole_numbers(name: str, values: ArrayLike, low: int, high: int) -> Ints:
    array = np.asarray(values)
    if array.dtype.kind not in "iu" or np.any((array < low) | (array > high)):
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {values!r}")
    return array.astype(np.int64)
