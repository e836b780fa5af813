"""Stage one: a burst's raw bit error rate from its powers, over five axes.

1. SCPIR, with a last layer for GMSK.
2. The wanted channel's power over the whole disturbance, adjacent carriers counted 18 dB down.
3. The share of that disturbance which is not the dominant GMSK interferer: the rest.
4. The noise's share of the rest on the wanted carrier, as an amplitude.
5. The adjacent carriers' power over the rest on the wanted carrier.

An entry is not the BER but the SNR in dB at which antipodal signalling has that BER. That is
close to linear along each axis, so a coarse grid interpolates well. Axes 3 to 5 are fine near
zero, because a faint second disturbance already spoils the cancellation of the first.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Floats, from_db
from ..contracts import BurstPowers
from ..gsm.constants import ADJACENT_PROTECTION_DB
from ..jit import kernel

SCPIR_DB = np.arange(-12.0, 13.0, 4.0)
SINR_DB = np.arange(-42.0, 40.0, 3.0)
# The first entry is measured with no rest at all.
REST_DB = np.array([-50.0, -35.0, -27.0, -20.0, -14.0, -8.5, -4.0, -1.5, -0.3, 0.0])
NOISE_AMPLITUDE = np.array([0.0, 0.45, 1.0])
# The first entry is measured without adjacent carriers, and the last with nothing else.
ADJACENT_DB = np.array([-30.0, -19.0, -11.0, -2.0, 6.0, 14.0, 26.0])
SHAPE = (len(SCPIR_DB) + 1, len(SINR_DB), len(REST_DB), len(NOISE_AMPLITUDE), len(ADJACENT_DB))

ADJACENT_WEIGHT = float(from_db(-ADJACENT_PROTECTION_DB))

# Entries lie between these: a BER of 0.484 and one of 1e-10.
QUALITY_RANGE_DB = (-28.0, 16.0)
_STEPS_PER_DB = 16
_BER_BY_QUALITY = ndtr(
    -np.sqrt(from_db(np.arange(QUALITY_RANGE_DB[0], QUALITY_RANGE_DB[1] + 1, 1 / _STEPS_PER_DB)))
)


def quality_db(ber: Floats) -> Floats:
    """A table entry: 20 log10 of the inverse Q function of the BER."""
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(-ndtri(ber.clip(0, 0.5)))).clip(*QUALITY_RANGE_DB)


def look_up_ber(table: Floats, bursts: BurstPowers) -> Floats:
    """Multilinear interpolation; beyond an axis's ends, the value at the end."""
    adjacent = bursts.adjacent * ADJACENT_WEIGHT
    on_carrier = bursts.other_cochannel + bursts.noise
    rest = on_carrier + adjacent
    total = bursts.dominant_gmsk + rest
    tiny = 1e-20
    coordinates = np.empty((5, len(total)), dtype=np.float32)
    coordinates[0] = bursts.scpir_db
    coordinates[1] = 10 * np.log10((bursts.wanted + tiny) / (total + tiny))
    coordinates[2] = 10 * np.log10((rest + tiny) / (total + tiny))
    coordinates[3] = np.sqrt(bursts.noise / (on_carrier + tiny))
    coordinates[4] = 10 * np.log10((adjacent + tiny) / (on_carrier + tiny))
    ber = np.empty(len(total), dtype=np.float32)
    _interpolate(table, coordinates, ber)
    return ber


@kernel
def _locate(axis: Floats, value: float) -> tuple[int, float]:
    """The interval of `axis` that holds `value`, and the position within it from 0 to 1."""
    index = 0
    for inner in range(1, len(axis) - 1):
        index += value >= axis[inner]
    share = (value - axis[index]) / (axis[index + 1] - axis[index])
    return index, min(max(share, 0.0), 1.0)


@kernel
def _interpolate(table: Floats, coordinates: Floats, ber: Floats) -> None:
    for burst in range(len(ber)):
        layer, up_layer = _locate(SCPIR_DB, coordinates[0, burst])
        layers = 2
        if coordinates[0, burst] == np.inf:
            layer, up_layer, layers = len(SCPIR_DB), 0.0, 1
        level, up_level = _locate(SINR_DB, coordinates[1, burst])
        rest, up_rest = _locate(REST_DB, coordinates[2, burst])
        noise, up_noise = _locate(NOISE_AMPLITUDE, coordinates[3, burst])
        side, up_side = _locate(ADJACENT_DB, coordinates[4, burst])
        quality = 0.0
        for i in range(layers):
            weight_i = up_layer if i else 1.0 - up_layer
            for j in range(2):
                weight_j = weight_i * (up_level if j else 1.0 - up_level)
                for k in range(2):
                    weight_k = weight_j * (up_rest if k else 1.0 - up_rest)
                    for m in range(2):
                        low = table[layer + i, level + j, rest + k, noise + m, side]
                        high = table[layer + i, level + j, rest + k, noise + m, side + 1]
                        weight = weight_k * (up_noise if m else 1.0 - up_noise)
                        quality += weight * (low + up_side * (high - low))
        position = max(quality - QUALITY_RANGE_DB[0], 0.0) * _STEPS_PER_DB
        step = min(int(position), len(_BER_BY_QUALITY) - 2)
        below, above = _BER_BY_QUALITY[step], _BER_BY_QUALITY[step + 1]
        ber[burst] = below + (position - step) * (above - below)
