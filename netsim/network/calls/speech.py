"""Talk spurts and pauses (TR 45.914, clause 5)."""

import numpy as np

from ...gsm.constants import SPEECH_FRAME_S
from ...numerics.arrays import Bools
from ...scenario.service import Traffic

TRACE_BLOCKS = 1 << 20

_SHORTEST_SPURT_S, _SHORTEST_PAUSE_S = 0.060, 0.185


def talk_trace(traffic: Traffic, rng: np.random.Generator) -> Bools:
    """Whether a speaker sends in each 20 ms block of nearly six hours, to be read from anywhere.

    Spurts and pauses are exponential above their shortest lengths.
    """
    if not traffic.dtx:
        return np.ones(TRACE_BLOCKS, dtype=bool)
    means_s = traffic.mean_spurt_s * np.array([1, 1 / traffic.activity - 1])
    shortest_s = np.minimum([_SHORTEST_SPURT_S, _SHORTEST_PAUSE_S], means_s)
    cycles = int(1.5 * TRACE_BLOCKS * SPEECH_FRAME_S / means_s.sum()) + 100
    lengths_s = shortest_s + (means_s - shortest_s) * rng.standard_exponential((cycles, 2))
    ends = np.rint(lengths_s.cumsum() / SPEECH_FRAME_S).astype(int)
    blocks = np.repeat(np.tile([True, False], cycles), np.diff(ends, prepend=0))
    return np.resize(blocks, TRACE_BLOCKS)
