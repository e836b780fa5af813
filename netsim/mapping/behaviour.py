"""What a receiver does, as its soft bits on a few fixed bursts.

They change with whatever it imports or loads, which no reading of its source can promise.
"""

from functools import cache

import numpy as np

from ..contracts import ReceivedBursts, Receiver
from ..gsm.burst import PAYLOAD
from ..gsm.constants import ADJACENT_WEIGHT
from ..link.channel import profile
from ..link.detection import soft_bits
from ..link.signals import as_received
from ..link.synthesis import add_interferer, amplitude, wanted_signal
from ..link.waveform import white_noise
from ..numerics.arrays import Floats, from_db

_LEVELS_DB = np.linspace(-9, 30, 12)
_SCPIRS_DB = (-8.0, 0.0, 8.0, -4.0, 4.0)
# The powers of noise and of a GMSK, an AQPSK and an adjacent interferer, in each disturbance.
_DISTURBANCES = np.array(
    [[1, 0, 0, 0], [1e-3, 1, 0, 0], [1e-3, 0, 1, 0], [1e-3, 0, 0, 1], [0.1, 0.6, 0.2, 0.1]]
)

# Limits on a burst's relative RMS difference. Other instruction sets give the built-in receivers
# a median of up to 2e-4 and at most 6e-3, but rounding may also tip a decision within a burst.
_MOST_MEDIAN, _MOST_USUAL, _MOST_TIPPED_BURSTS = 1e-3, 3e-2, 2


def behaviour_of(receiver: Receiver, channel: str) -> Floats:
    """Soft payload bits (120, 114): GMSK then AQPSK, in five disturbances, at twelve levels."""
    return np.concatenate([soft_bits(receiver, bursts)[:, PAYLOAD] for bursts in _bursts(channel)])


def is_same(one: Floats, other: Floats) -> bool:
    """Whether two behaviours differ by no more than rounding on another processor."""
    if one.shape != other.shape:
        return False
    # Bit by bit, so that a few very sure ones do not hide the rest.
    size = np.abs(one, dtype=float)
    size += np.median(size, axis=1, keepdims=True) + np.finfo(np.float32).tiny
    difference = np.sqrt(np.mean(((one - other) / size) ** 2, axis=1))
    return bool(
        np.median(difference.reshape(2, -1), axis=1).max() <= _MOST_MEDIAN
        and np.count_nonzero(difference > _MOST_USUAL) <= _MOST_TIPPED_BURSTS
    )


@cache
def _bursts(channel: str) -> list[ReceivedBursts]:
    rng, paths, count = (
        np.random.default_rng(0),
        profile(channel),
        _DISTURBANCES.shape[0] * len(_LEVELS_DB),
    )
    noise, gmsk, aqpsk, adjacent = np.repeat(_DISTURBANCES, len(_LEVELS_DB), axis=0).T
    sources = [(gmsk, np.inf, 0), (aqpsk, 0.0, 0), (adjacent / ADJACENT_WEIGHT, np.inf, 1)]
    modes = []
    for scpir_db in (None, np.resize(_SCPIRS_DB, count)):
        _, wanted = wanted_signal(paths.draw(count, rng), paths, scpir_db, rng)
        samples = amplitude(from_db(np.resize(_LEVELS_DB, count))) * wanted
        samples += amplitude(noise) * white_noise(count, rng)
        for power, imbalance_db, carrier_offset in sources:
            gains, rows = amplitude(power) * paths.draw(count, rng), np.arange(count)
            imbalances_db = np.full(count, imbalance_db)
            add_interferer(samples, rows, gains, paths, imbalances_db, carrier_offset, rng)
        modes.append(as_received(samples, scpir_db is not None))
    return modes
