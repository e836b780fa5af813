"""The normal burst (TS 45.002, 5.2.3)."""

import numpy as np

from ..numerics.arrays import Floats, Ints
from .constants import standard_data

BURST_BITS = 148
PAYLOAD_BITS = 114
TRAINING = slice(61, 87)
TRAINING_CODES = 8

# Where the coded bits lie: all but the tails, the stealing flags and the training sequence.
_HALVES = slice(3, 60), slice(88, 145)
PAYLOAD = np.r_[_HALVES]


def training_sequences(training_set: int) -> Ints:
    """The bits of training-sequence set 1 or 2, shape (8 codes, 26)."""
    rows = standard_data("training")[f"set{training_set}"]
    return np.array([[int(bit) for bit in row] for row in rows], dtype=np.uint8)


def payload_of(values: Floats) -> Floats:
    """`values[:, PAYLOAD]`, but faster."""
    return np.hstack([values[:, half] for half in _HALVES])


def normal_bursts(payload: Ints, training: Ints) -> Ints:
    """Bits (bursts, 148) from payload (bursts, 114) and training bits (26,) or (bursts, 26).

    Tails are zero, and so are the stealing flags, as for speech.
    """
    bits = np.zeros((len(payload), BURST_BITS), dtype=np.uint8)
    bits[:, _HALVES[0]], bits[:, _HALVES[1]] = np.hsplit(payload, 2)
    bits[:, TRAINING] = training
    return bits
