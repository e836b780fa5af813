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

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..contracts import BurstPowers
from ..gsm.constants import ADJACENT_WEIGHT
from ..numerics.arrays import Floats, from_db
from ..runtime.jit import kernel

SCPIR_DB = np.arange(-12.0, 13.0, 4.0)
SINR_DB = np.arange(-42.0, 40.0, 3.0)
# The first entry is measured with no rest at all.
REST_DB = np.array([-50.0, -35.0, -27.0, -20.0, -14.0, -8.5, -4.0, -1.5, -0.3, 0.0])
NOISE_AMPLITUDE = np.array([0.0, 0.45, 1.0])
# The first entry is measured without adjacent carriers, and the last with nothing else.
ADJACENT_DB = np.array([-30.0, -19.0, -11.0, -2.0, 6.0, 14.0, 26.0])
SHAPE = (len(SCPIR_DB) + 1, len(SINR_DB), len(REST_DB), len(NOISE_AMPLITUDE), len(ADJACENT_DB))


# Entries lie between these: a BER of 0.484 and one of 1e-10.
QUALITY_RANGE_DB = (-28.0, 16.0)
_STEPS_PER_DB = 16
_BER_BY_QUALITY = ndtr(
    -np.sqrt(from_db(np.arange(QUALITY_RANGE_DB[0], QUALITY_RANGE_DB[1] + 1, 1 / _STEPS_PER_DB)))
).astype(np.float32)

_POWERS = (
    "wanted",
    "dominant_gmsk",
    "other_cochannel",
    "adjacent",
    "noise",
    "weaker_cochannel",
    "weaker_adjacent",
)
_SINR_B, _REST_B, _ADJACENT_B = SINR_DB / 10, REST_DB / 10, ADJACENT_DB / 10
_LAYER_STRIDE, _LEVEL_STRIDE, _REST_STRIDE, _NOISE_STRIDE = (
    int(np.prod(SHAPE[axis:])) for axis in range(1, 5)
)
_BLOCK = 1024


def quality_db(ber: Floats) -> Floats:
    """A table entry: 20 log10 of the inverse Q function of the BER."""
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(-ndtri(ber.clip(0, 0.5)))).clip(*QUALITY_RANGE_DB)


def look_up_ber(table: Floats, weights: Floats, bursts: BurstPowers) -> Floats:
    """Multilinear interpolation; beyond an axis's ends, the value at the end.

    `weights` turn the weaker co-channel and adjacent sources into noise; see `calibration`.
    """
    ber = np.empty(len(bursts.wanted), dtype=np.float32)
    _interpolate(table.ravel(), coordinates_of(weights, bursts), ber)
    return ber


def coordinates_of(weights: Floats, bursts: BurstPowers) -> Floats:
    """(5, bursts): the ratios of axes 2, 3 and 5 in bel, the amplitude of axis 4, and the SCPIR."""
    count = len(bursts.wanted)
    powers = tuple(_as_kernel_input(getattr(bursts, name), count) for name in _POWERS)
    coordinates = np.empty((5, count), dtype=np.float32)
    _ratios(powers, weights.astype(np.float32), coordinates)
    np.log10(coordinates[:3], out=coordinates[:3])
    coordinates[4] = bursts.scpir_db
    return coordinates


def _as_kernel_input(values: Floats, count: int) -> Floats:
    """One array type whatever a mapper passes, so that one compilation serves all."""
    if np.shape(values) != (count,):
        values = np.broadcast_to(values, count)
    array = np.ascontiguousarray(values, dtype=np.float32).view()
    array.flags.writeable = False
    return array


def level_for_ber(table: Floats, weights: Floats, unit: BurstPowers, mean_ber: Floats) -> Floats:
    """The factor (links,) on `unit.wanted` that gives each link about its `mean_ber`, by bisection.

    Each link has an equal run of the bursts.
    """
    level_db, step_db, each = np.zeros(len(mean_ber)), 24.0, len(unit.wanted) // len(mean_ber)
    for _ in range(6):
        wanted = np.repeat(from_db(level_db), each) * unit.wanted
        ber = look_up_ber(table, weights, replace(unit, wanted=wanted)).reshape(-1, each)
        level_db += np.where(ber.mean(axis=1) > mean_ber, step_db, -step_db)
        step_db /= 2
    return from_db(level_db)


@kernel
def _ratios(powers: tuple[Floats, ...], weights: Floats, out: Floats) -> None:
    """Rows 0 to 2 get the power ratios of axes 2, 3 and 5, and row 3 the amplitude of axis 4."""
    wanted, dominant, other, adjacent, noise, weaker_cochannel, weaker_adjacent = powers
    cochannel_weight, wide_leak, narrowing = weights[0], weights[1], weights[2]
    zero, tiny = np.float32(0), np.float32(1e-15)
    for i in range(len(wanted)):
        beside = adjacent[i] * np.float32(ADJACENT_WEIGHT)
        disturbance = dominant[i] + other[i] + noise[i] + beside + tiny
        leak = (
            wide_leak
            * weaker_adjacent[i]
            / (np.float32(1) + narrowing * weaker_adjacent[i] / disturbance)
        )
        white = noise[i] + cochannel_weight * weaker_cochannel[i] + leak
        on_carrier = max(other[i] - weaker_cochannel[i], zero) + white + tiny
        total = dominant[i] + on_carrier + beside
        out[0, i] = (wanted[i] + tiny) / total
        out[1, i] = (on_carrier + beside) / total
        out[2, i] = beside / on_carrier + tiny
        out[3, i] = np.sqrt(white / on_carrier)


@kernel
def _place_on(axis: Floats, stride: int, values: Floats, offsets: Floats) -> None:
    """Turn `values` into positions from 0 to 1 between two nodes, and add the lower one's offset.

    The position along a whole axis is a sum of ramps, which needs no search and compiles to SIMD.
    """
    position = np.zeros(len(values), np.float32)
    for node in range(len(axis) - 1):
        start, slope = np.float32(axis[node]), np.float32(1 / (axis[node + 1] - axis[node]))
        for i in range(len(values)):
            ramp = (values[i] - start) * slope
            ramp = ramp if ramp > 0 else np.float32(0)
            position[i] += ramp if ramp < 1 else np.float32(1)
    last = np.float32(len(axis) - 2)
    for i in range(len(values)):
        node_below = np.floor(position[i])
        node_below = node_below if node_below < last else last
        values[i] = position[i] - node_below
        offsets[i] += node_below * np.float32(stride)


@kernel
def _on_face(table: Floats, at: np.uint64, up_noise: np.float32, up_side: np.float32) -> np.float32:
    """Bilinear along the last two axes."""
    one, noisier = np.uint64(1), at + np.uint64(_NOISE_STRIDE)
    low = table[at] + up_side * (table[at + one] - table[at])
    high = table[noisier] + up_side * (table[noisier + one] - table[noisier])
    return low + up_noise * (high - low)


@kernel
def _interpolate(table: Floats, coordinates: Floats, ber: Floats) -> None:
    for first in range(0, len(ber), _BLOCK):
        end = min(first + _BLOCK, len(ber))
        level = coordinates[0][first:end]
        rest = coordinates[1][first:end]
        side = coordinates[2][first:end]
        noise, layer = coordinates[3][first:end], coordinates[4][first:end]
        offsets, is_gmsk = np.zeros(end - first, np.float32), layer == np.inf
        _place_on(SCPIR_DB, _LAYER_STRIDE, layer, offsets)
        _place_on(_SINR_B, _LEVEL_STRIDE, level, offsets)
        _place_on(_REST_B, _REST_STRIDE, rest, offsets)
        _place_on(NOISE_AMPLITUDE, _NOISE_STRIDE, noise, offsets)
        _place_on(_ADJACENT_B, 1, side, offsets)
        for i in range(end - first):
            # GMSK has landed on the last but one SCPIR, and its layer lies two further on.
            corner = np.uint64(np.int32(offsets[i]) + 2 * _LAYER_STRIDE * is_gmsk[i])
            quality = np.float32(0)
            for upper in range(1 if is_gmsk[i] else 2):
                at = corner + np.uint64(upper * _LAYER_STRIDE)
                higher = at + np.uint64(_LEVEL_STRIDE)
                a = _on_face(table, at, noise[i], side[i])
                b = _on_face(table, at + np.uint64(_REST_STRIDE), noise[i], side[i])
                c = _on_face(table, higher, noise[i], side[i])
                d = _on_face(table, higher + np.uint64(_REST_STRIDE), noise[i], side[i])
                low, high = a + rest[i] * (b - a), c + rest[i] * (d - c)
                value = low + level[i] * (high - low)
                quality = quality + layer[i] * (value - quality) if upper else value
            position = max(quality - np.float32(QUALITY_RANGE_DB[0]), np.float32(0)) * np.float32(
                _STEPS_PER_DB
            )
            step = np.uint32(min(int(position), len(_BER_BY_QUALITY) - 2))
            below, above = _BER_BY_QUALITY[step], _BER_BY_QUALITY[step + np.uint32(1)]
            ber[first + i] = below + (position - np.float32(step)) * (above - below)
