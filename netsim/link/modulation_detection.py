"""Blind detection: whether a burst is GMSK or AQPSK."""

import numpy as np

from ..contracts import ReceivedBursts
from ..gsm.burst import BURST_BITS, TRAINING
from ..numerics.arrays import Bools
from .front_end import channel_filter
from .least_squares import prefilter

# Of the partner's symbols, unexplained. A missed partner costs more than one that is not there.
_MOST_ERROR = 0.6


def is_aqpsk(bursts: ReceivedBursts) -> Bools:
    """(bursts,): whether the samples explain the partner's training sequence."""
    known = np.zeros((len(bursts.samples), 2, BURST_BITS), dtype=np.float32)
    known[:, :, TRAINING] = bursts.training, bursts.partner_training
    fit = prefilter(channel_filter(bursts.samples), known, TRAINING, taps=4, feedback_taps=1)
    return fit.error_variance[:, 1] < _MOST_ERROR
