"""Windows with different training sequences, handed to a receiver."""

import numpy as np

from ..contracts import ReceivedBursts, Receiver
from ..gsm.burst import BURST_BITS
from ..gsm.midambles import MIDAMBLES, PARTNERS
from ..link.detection import soft_bits
from ..link.signals import unit_power
from ..numerics.arrays import Bools, Complexes, Floats, Ints

_SYMBOLS = 1.0 - 2.0 * MIDAMBLES


def received(receiver: Receiver, windows: Complexes, midambles: Ints, aqpsk: Bools) -> Floats:
    """Soft bits (bursts, 148) of the users with these `midambles`; zero for a silent window."""
    soft = np.zeros((len(windows), BURST_BITS), np.float32)
    kinds = np.where(windows.any(axis=1), 2 * midambles + aqpsk, -1)
    for kind in np.unique(kinds[kinds >= 0]):
        own, has_partner = divmod(int(kind), 2)
        training = _SYMBOLS[own].copy(), _SYMBOLS[PARTNERS[own]].copy()
        samples = unit_power(near_one(windows[kinds == kind]))
        soft[kinds == kind] = soft_bits(
            receiver, ReceivedBursts(samples, *training, bool(has_partner))
        )
    return soft


def near_one(windows: Complexes) -> Complexes:
    """Each window times a power of two, so that its squares stay within single precision."""
    exponent = np.frexp(np.abs(windows).max(axis=1, keepdims=True))[1].clip(-120, 120)
    return windows * np.ldexp(np.float32(1), -exponent)
