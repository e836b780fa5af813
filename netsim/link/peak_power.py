"""How far AQPSK's envelope rises above its mean. That of GMSK is constant."""

from functools import cache
from itertools import product

import numpy as np

from ..numerics.arrays import Floats, own_share, to_db
from .waveform import laurent_pulse

_SCPIR_DB = np.arange(13.0)
_PULSE_SYMBOLS, _INSTANTS = 5, 16


def peak_to_mean_db(scpir_db: Floats) -> Floats:
    """Of AQPSK with this imbalance (TS 45.004, clause 6), which is at most 12 dB either way."""
    return np.interp(np.abs(scpir_db), _SCPIR_DB, _by_scpir_db())


@cache
def _by_scpir_db() -> Floats:
    """Tries every run of symbols that the pulse spans, at instants within one symbol."""
    symbols = np.arange(_PULSE_SYMBOLS)
    pulse = laurent_pulse(0, symbols[:, None] + np.arange(_INSTANTS) / _INSTANTS)
    signs = np.array(list(product((1, -1), repeat=_PULSE_SYMBOLS)))
    one_user = (signs * 1j**symbols) @ pulse
    share = own_share(_SCPIR_DB)[:, None, None, None]
    power = np.abs(np.sqrt(share) * one_user + 1j * np.sqrt(1 - share) * one_user[:, None]) ** 2
    return to_db(power.max(axis=(1, 2, 3)) / power.mean(axis=(1, 2, 3)))
