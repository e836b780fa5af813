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
from ..runtime import simd
from ..runtime.elementary import larger, log2, smaller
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
    "scpir_db",
)
# Strides in floats of `corners_of`.
_REST_STRIDE = 4
_SIDE_STRIDE = _REST_STRIDE * len(REST_DB)
_NOISE_STRIDE = _SIDE_STRIDE * (len(ADJACENT_DB) - 1)
_LEVEL_STRIDE = _NOISE_STRIDE * (len(NOISE_AMPLITUDE) - 1)
_LAYER_STRIDE = _LEVEL_STRIDE * len(SINR_DB)
_BLOCK = 256


def _ramps_of(axis: Floats) -> Floats:
    """Rows of start, slope and length in nodes: one for each run of equal steps."""
    steps = np.diff(axis)
    runs = np.flatnonzero(~np.isclose(steps, np.r_[0, steps[:-1]]))
    return np.c_[axis[runs], 1 / steps[runs], np.diff(runs, append=len(steps))]


# In the order and units of `coordinates_of`.
_AXES = (SINR_DB / 10, REST_DB / 10, ADJACENT_DB / 10, NOISE_AMPLITUDE, SCPIR_DB)
_STRIDES = np.array([_LEVEL_STRIDE, _REST_STRIDE, _SIDE_STRIDE, _NOISE_STRIDE, _LAYER_STRIDE], "f")
_LAST_CELL = np.array([len(axis) - 2 for axis in _AXES], "f")
_RAMPS = np.concatenate([_ramps_of(axis) for axis in _AXES]).astype(np.float32)
_FIRST_RAMP = np.cumsum([0, *(len(_ramps_of(axis)) for axis in _AXES)])

_upper_half = simd.shuffle(4, 5, 6, 7, 4, 5, 6, 7)
_upper_quarter = simd.shuffle(2, 3, 2, 3, 6, 7, 6, 7)


def quality_db(ber: Floats) -> Floats:
    """A table entry: 20 log10 of the inverse Q function of the BER."""
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(-ndtri(ber.clip(0, 0.5)))).clip(*QUALITY_RANGE_DB)


def look_up_ber(table: Floats, weights: Floats, bursts: BurstPowers) -> Floats:
    """Multilinear interpolation; beyond an axis's ends, the value at the end.

    `weights` turn the weaker co-channel and adjacent sources into noise; see `calibration`.
    """
    return look_up_in_corners(corners_of(table), weights, bursts)


def corners_of(table: Floats) -> Floats:
    """The table laid out so that eight floats in a row are the corners of a cell of axes 3 to 5."""
    faces = np.lib.stride_tricks.sliding_window_view(table, (2, 2), axis=(3, 4))
    return np.ascontiguousarray(faces.transpose(0, 1, 3, 4, 2, 5, 6), dtype=np.float32).ravel()


def look_up_in_corners(corners: Floats, weights: Floats, bursts: BurstPowers) -> Floats:
    """As `look_up_ber`, for those who keep `corners_of` their table."""
    ber = np.empty(len(bursts.wanted), dtype=np.float32)
    _interpolate(corners, coordinates_of(weights, bursts), ber)
    return ber


def coordinates_of(weights: Floats, bursts: BurstPowers) -> Floats:
    """(5, bursts): the ratios of axes 2, 3 and 5 in bel, the amplitude of axis 4, and the SCPIR."""
    count = len(bursts.wanted)
    powers = tuple(_as_kernel_input(getattr(bursts, name), count) for name in _POWERS)
    coordinates = np.empty((5, count), dtype=np.float32)
    _coordinates(powers, weights.astype(np.float32), coordinates)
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
def _coordinates(powers: tuple[Floats, ...], weights: Floats, out: Floats) -> None:
    wanted, dominant, other, adjacent, noise, weaker_cochannel, weaker_adjacent, scpir_db = powers
    cochannel_weight, wide_leak, narrowing = weights[0], weights[1], weights[2]
    tiny, bel = np.float32(1e-15), np.float32(np.log10(2))
    # The compiler can tell that no input overlaps an array made here, and so vectorises.
    block = np.empty(4 * _BLOCK, np.float32)
    for first in range(0, len(wanted), _BLOCK):
        count = min(_BLOCK, len(wanted) - first)
        for k in range(count):
            i = np.uint64(first + k)
            beside = adjacent[i] * np.float32(ADJACENT_WEIGHT)
            disturbance = dominant[i] + other[i] + noise[i] + beside + tiny
            narrowed = np.float32(1) + narrowing * weaker_adjacent[i] / disturbance
            leak = wide_leak * weaker_adjacent[i] / narrowed
            white = noise[i] + cochannel_weight * weaker_cochannel[i] + leak
            on_carrier = larger(other[i] - weaker_cochannel[i], 0) + white + tiny
            total = dominant[i] + on_carrier + beside
            block[k] = bel * log2((wanted[i] + tiny) / total)
            block[_BLOCK + k] = bel * log2((on_carrier + beside) / total)
            block[2 * _BLOCK + k] = bel * log2(beside / on_carrier + tiny)
            block[3 * _BLOCK + k] = np.sqrt(white / on_carrier)
        for row in range(4):
            for k in range(count):
                out[row, np.uint64(first + k)] = block[np.uint64(row * _BLOCK + k)]
    for burst in range(len(wanted)):
        out[4, burst] = scpir_db[burst]


@kernel
def _interpolate(corners: Floats, coordinates: Floats, ber: Floats) -> None:
    # By burst of a block: its cell's offset, and its position within that along each axis.
    offset, within = np.empty(_BLOCK, np.float32), np.empty((5, _BLOCK), np.float32)
    layer_step, quality = np.empty(_BLOCK, np.float32), np.empty(_BLOCK, np.float32)
    for first in range(0, len(ber), _BLOCK):
        count = min(_BLOCK, len(ber) - first)
        for k in range(count):
            is_gmsk = coordinates[4, np.uint64(first + k)] == np.inf
            # GMSK lands on the last but one SCPIR, and its layer lies two further on.
            offset[k] = np.float32(2 * _LAYER_STRIDE) if is_gmsk else np.float32(0)
            layer_step[k] = np.float32(0) if is_gmsk else np.float32(_LAYER_STRIDE)
        for axis in range(5):
            # The position along an axis is a sum of ramps, which needs no search.
            values, position = coordinates[axis][first:], within[axis]
            position[:] = 0
            for ramp in range(_FIRST_RAMP[axis], _FIRST_RAMP[axis + 1]):
                start, slope, nodes = _RAMPS[ramp, 0], _RAMPS[ramp, 1], _RAMPS[ramp, 2]
                for k in range(count):
                    position[k] += smaller(larger((values[k] - start) * slope, 0), nodes)
            last, stride = _LAST_CELL[axis], _STRIDES[axis]
            for k in range(count):
                cell = smaller(np.floor(position[k]), last)
                position[k] -= cell
                offset[k] += cell * stride
        for k in range(count):
            at, higher = np.int32(offset[k]), simd.splat(within[0, k])
            on_layer = simd.load(corners, at)
            on_layer = on_layer + higher * (simd.load(corners, at + _LEVEL_STRIDE) - on_layer)
            at += np.int32(layer_step[k])
            above = simd.load(corners, at)
            above = above + higher * (simd.load(corners, at + _LEVEL_STRIDE) - above)
            cube = on_layer + simd.splat(within[4, k]) * (above - on_layer)
            face = cube + simd.splat(within[1, k]) * (_upper_half(cube, cube) - cube)
            edge = face + simd.splat(within[3, k]) * (_upper_quarter(face, face) - face)
            low = simd.lane(edge, 0)
            quality[k] = low + within[2, k] * (simd.lane(edge, 1) - low)
        for k in range(count):
            steps = (quality[k] - np.float32(QUALITY_RANGE_DB[0])) * np.float32(_STEPS_PER_DB)
            quality[k] = smaller(larger(steps, 0), len(_BER_BY_QUALITY) - 2)
        for k in range(count):
            step = np.uint64(np.int32(quality[k]))
            below, beyond = _BER_BY_QUALITY[step], _BER_BY_QUALITY[step + np.uint64(1)]
            onward = quality[k] - np.floor(quality[k])
            ber[np.uint64(first + k)] = below + onward * (beyond - below)
