"""The frequency offset that the search leaves, followed over time.

It needs no frequency-correction burst. One burst tells it too roughly, so neighbours are pooled.
"""

import numpy as np

from ..contracts import Receiver
from ..gsm.constants import SYMBOL_RATE_HZ
from ..link.front_end import channel_filter
from ..link.impairments import estimate_offset_hz, remove_offset
from ..link.signals import unit_power
from ..numerics.arrays import Complexes, Floats, Ints
from .reception import received
from .templates import ANGLE, IS_AQPSK, MIDAMBLE, SPAN, share_of, training_rows
from .tuner import turns

_POOLED_BURSTS = 32
_TRIED_HZ = np.arange(-4000.0, 4001.0, 200.0)
_MOST_ROUNDS, _SETTLED_HZ = 10, 5.0


def remaining_offset_hz(
    windows: Complexes, templates: Ints, reference: Receiver
) -> tuple[Ints, Floats]:
    """Pools (pools, bursts) of neighbouring windows (bursts, 328), and the offset of each.

    The training sequences give it to some 100 Hz, and the `reference` receiver's decisions on
    whole bursts then to a few.
    """
    size = min(len(windows), _POOLED_BURSTS)
    starts = np.linspace(0, len(windows) - size, -(-len(windows) // size)).round().astype(int)
    pools = starts[:, None] + np.arange(size)
    rows, time_s = training_rows(channel_filter(windows)), np.arange(SPAN) / SYMBOL_RATE_HZ
    shares = np.array([share_of(rows * turns(-each * time_s), templates) for each in _TRIED_HZ])
    offset_hz = _TRIED_HZ[np.log((1 - shares).clip(1e-4))[:, pools].sum(axis=2).argmin(axis=0)]
    unsettled = np.arange(len(pools))
    for _ in range(_MOST_ROUNDS):
        members = pools[unsettled]
        turned = remove_offset(windows[members], offset_hz[unsettled])
        flat, kinds = unit_power(turned.reshape(members.size, -1)), templates[members.ravel()]
        soft = received(reference, flat, MIDAMBLE[kinds], IS_AQPSK[kinds], ANGLE[kinds] < 0)
        offset_hz[unsettled] += (step_hz := estimate_offset_hz(flat.reshape(turned.shape), soft))
        if not len(unsettled := unsettled[np.abs(step_hz) > _SETTLED_HZ]):
            break
    return pools, offset_hz
