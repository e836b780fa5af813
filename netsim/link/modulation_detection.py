"""Blind detection: whether a burst is GMSK or AQPSK."""

import numpy as np

from ..contracts import ReceivedBursts
from ..gsm.burst import TRAINING
from ..numerics.arrays import Bools
from .front_end import filtered_part
from .least_squares import training_errors
from .waveform import LEAD

# Of the partner's symbols, unexplained. A missed partner costs more than one that is not there.
_MOST_ERROR = 0.6


def is_aqpsk(bursts: ReceivedBursts) -> Bools:
    """(bursts,): whether the samples explain the partner's training sequence."""
    first = 2 * (LEAD + TRAINING.start - 1)
    start = first - first % 8
    filtered = filtered_part(bursts.samples, slice(start, 2 * (LEAD + TRAINING.stop + 1)))
    training = np.array([bursts.training, bursts.partner_training], dtype=np.float32)
    errors = training_errors(filtered[:, first - start :], training, taps=4, feedback_taps=1)
    return errors[:, 1] < _MOST_ERROR
