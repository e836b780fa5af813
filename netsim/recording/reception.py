"""Windows with different training sequences, handed to a receiver."""

import numpy as np

from ..contracts import ReceivedBursts, Receiver
from ..gsm.burst import BURST_BITS
from ..gsm.midambles import MIDAMBLES, PARTNERS
from ..link.detection import soft_bits
from ..link.signals import unit_power
from ..link.waveform import LEAD, WINDOW_SAMPLES
from ..numerics.arrays import Bools, Complexes, Floats, Ints

_SYMBOLS = 1.0 - 2.0 * MIDAMBLES
# The last bit peaks where the first did.
_BACKWARDS = (2 * (2 * LEAD + BURST_BITS - 1) - np.arange(WINDOW_SAMPLES)) % WINDOW_SAMPLES


def received(
    receiver: Receiver, windows: Complexes, midambles: Ints, aqpsk: Bools, is_behind: Bools
) -> Floats:
    """Soft bits (bursts, 148) of the users with these `midambles`; zero for a silent window.

    A receiver is promised a partner that is a quarter turn ahead. Where it `is_behind`, the burst
    is handed over conjugated and backwards in time. That is again a normal burst, with the same
    spectrum, rotation and tails, and with the partner ahead.
    """
    soft = np.zeros((len(windows), BURST_BITS), np.float32)
    kinds = np.where(windows.any(axis=1), 3 * midambles + aqpsk + (aqpsk & is_behind), -1)
    for kind in np.unique(kinds[kinds >= 0]):
        own, form = divmod(int(kind), 3)
        samples, order = near_one(windows[kinds == kind]), slice(None, None, -1 if form == 2 else 1)
        if form == 2:
            samples = samples[:, _BACKWARDS].conj()
        training = _SYMBOLS[own, order].copy(), _SYMBOLS[PARTNERS[own], order].copy()
        bursts = ReceivedBursts(unit_power(samples), *training, form > 0)
        soft[kinds == kind] = soft_bits(receiver, bursts)[:, order]
    return soft


def near_one(windows: Complexes) -> Complexes:
    """Each window times a power of two, so that its squares stay within single precision."""
    exponent = np.frexp(np.abs(windows).max(axis=1, keepdims=True))[1].clip(-120, 120)
    return windows * np.ldexp(np.float32(1), -exponent)
