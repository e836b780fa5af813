"""Every training sequence that a burst with 26 of them may carry, under one number.

0 to 7 are the codes of set 1, 8 to 15 those of set 2, and 16 is the dummy burst's midamble.
"""

import numpy as np

from ..numerics.arrays import Ints
from .burst import TRAINING, TRAINING_CODES, training_sequences

# TS 45.002, 5.2.6.
DUMMY_BURST = np.array(
    list(
        "00011111011011101100000101001001110000010010001000000011111000111000101110"
        "00101110001010111010010100011001100111001111010011111000100101111101010000"
    ),
    dtype=np.uint8,
)
MIDAMBLES = np.vstack([training_sequences(1), training_sequences(2), DUMMY_BURST[TRAINING]])
DUMMY = 2 * TRAINING_CODES
NAMES = np.array(
    [f"set {number} code {code}" for number in (1, 2) for code in range(TRAINING_CODES)] + ["dummy"]
)

# A VAMOS pair has the same code of both sets. A dummy burst has no partner, and names any.
PARTNERS = np.r_[np.arange(DUMMY) ^ TRAINING_CODES, TRAINING_CODES]
PAIRS = np.r_[np.arange(DUMMY) % TRAINING_CODES, DUMMY]
"""For each midamble, the first of its pair."""


def midamble_of(training_bits: Ints) -> Ints:
    """The number (bursts,) of each sequence (bursts, 26); -1 if it is none of them."""
    weights = 1 << np.arange(MIDAMBLES.shape[1])
    same = (training_bits @ weights)[:, None] == MIDAMBLES @ weights
    return np.where(same.any(axis=1), same.argmax(axis=1), -1)
