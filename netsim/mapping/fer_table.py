"""Stage two: a frame's error probability from the mean and spread of its bursts' raw BER.

The axes are the square root of the mean, and the standard deviation as a share of the largest
one possible at that mean. An entry is the log-odds of losing the frame.

Each codec has two tables. Bursts of equal powers differ in the shapes of their channels, which
stage one averages over. With hopping or speed a frame averages over them too; in steady fading it
is stuck with one shape, and a bad one costs frames at a low predicted BER.
"""

from functools import cache

import numpy as np
from scipy.linalg import solveh_banded

from ..gsm.constants import SPEECH_FRAME_S
from ..numerics.arrays import Floats, Ints
from ..runtime.elementary import exp2, larger, smaller
from ..runtime.jit import kernel

MEAN_NODES = 25
SPREAD_NODES = 9
SHAPE = (MEAN_NODES, SPREAD_NODES)

# Without hopping, fading counts as steady if a frame lasts less than twice this distance.
STEADY_WAVELENGTHS = 0.15

# No code loses a frame with fewer raw errors than this share, so by Markov's inequality the FER is
# at most the expected BER over it. The fit alone would level off, where no frame was seen to fail.
_HARMLESS_BER = 0.01

# The weight of curvature in the fit. It only settles the entries that few frames reach.
_SMOOTHING = 3.0


def is_steady(hopping: bool, doppler_hz: float) -> bool:
    """Whether a frame's bursts meet nearly the same channel."""
    return not hopping and doppler_hz * 2 * SPEECH_FRAME_S < 2 * STEADY_WAVELENGTHS


def look_up_fer(table: Floats, raw_ber: Floats, frames: Ints) -> Floats:
    """The error probability (frames,); `frames` (frames, bursts) indexes `raw_ber`."""
    places = _grid_places(raw_ber, frames)
    fer = _log_odds_at(table, places)
    _to_chances(places[0], fer)
    return fer


def chance_of(log_odds: Floats) -> Floats:
    return 1 / (1 + np.exp(-log_odds.clip(-80, 80)))


def look_up_log_odds(table: Floats, raw_ber: Floats, frames: Ints) -> Floats:
    return _log_odds_at(table, _grid_places(raw_ber, frames))


def _log_odds_at(table: Floats, places: Floats) -> Floats:
    log_odds = np.empty(places.shape[1], dtype=np.float32)
    _bilinear(table, places, log_odds)
    return log_odds


def fit_fer_table(raw_ber: Floats, frames: Ints, lost: Floats) -> Floats:
    """The table under which the decoder's verdicts `lost` (frames,) are the most likely.

    Counting errors in bins would blur a function this steep; the fit uses the very interpolation
    that later reads the table.
    """
    places, verdicts = _grid_places(raw_ber, frames), np.asarray(lost, dtype=np.float32)
    penalty, penalty_bands = _penalty()
    log_odds = np.zeros(len(penalty))
    for _ in range(40):
        fer = chance_of(_log_odds_at(log_odds.reshape(SHAPE).astype(np.float32), places))
        gradient, curvature = -penalty @ log_odds, penalty_bands.copy()
        _add_frames(places, fer, verdicts, gradient, curvature)
        step = solveh_banded(curvature, gradient, lower=True, check_finite=False)
        log_odds += step
        if np.abs(step).max() < 0.01:
            break
    return log_odds.reshape(SHAPE).astype(np.float32)


@cache
def _penalty() -> tuple[Floats, Floats]:
    """The matrix of the fit's penalty, and its diagonals from the main one down."""
    along_mean = np.kron(np.diff(np.eye(MEAN_NODES), 2, axis=0), np.eye(SPREAD_NODES))
    along_spread = np.kron(np.eye(MEAN_NODES), np.diff(np.eye(SPREAD_NODES), 2, axis=0))
    penalty = _SMOOTHING * (along_mean.T @ along_mean + along_spread.T @ along_spread)
    penalty += 1e-5 * np.eye(len(penalty))
    bands = [np.pad(penalty.diagonal(-k), (0, k)) for k in range(2 * SPREAD_NODES + 1)]
    return penalty, np.array(bands)


@kernel
def _add_frames(places: Floats, fer: Floats, lost: Floats, gradient: Floats, bands: Floats) -> None:
    """Add the slope and the curvature of the verdicts' log-likelihood by the table's entries."""
    offsets = (0, 1, SPREAD_NODES, SPREAD_NODES + 1)
    for frame in range(len(fer)):
        row, column = int(places[0, frame]), int(places[1, frame])
        down, across = places[0, frame] - row, places[1, frame] - column
        parts = (1 - down) * (1 - across), (1 - down) * across, down * (1 - across), down * across
        chance = np.float64(fer[frame])
        for i in range(4):
            entry = np.uint64(row * SPREAD_NODES + column + offsets[i])
            gradient[entry] += parts[i] * (lost[frame] - chance)
            for j in range(i, 4):
                bands[offsets[j] - offsets[i], entry] += parts[i] * parts[j] * chance * (1 - chance)


def _grid_places(raw_ber: Floats, frames: Ints) -> Floats:
    """(2, frames): each frame's position along the two axes, in nodes, just short of the last."""
    places = np.empty((2, len(frames)), dtype=np.float32)
    ber, indices = np.asarray(raw_ber, dtype=np.float32), np.asarray(frames, dtype=np.int64)
    if not _place(ber, indices, places):
        raise IndexError(f"frames must hold indices of the {len(raw_ber)} bursts")
    return places


@kernel
def _place(raw_ber: Floats, frames: Ints, places: Floats) -> bool:
    zero, half, each = np.float32(0), np.float32(0.5), np.float32(1 / frames.shape[1])
    means, squares = places[0], places[1]
    for frame in range(len(frames)):
        total = square = zero
        for k in range(frames.shape[1]):
            burst = np.uint64(frames[frame, k])
            if burst >= np.uint64(len(raw_ber)):
                return False
            ber = smaller(larger(raw_ber[burst], zero), half)
            total, square = total + ber, square + ber * ber
        means[frame], squares[frame] = total * each, square * each
    almost = np.float32(0.99999)
    for frame in range(len(frames)):
        mean = means[frame]
        spread = np.sqrt(
            abs(squares[frame] - mean * mean) / (abs(mean * (half - mean)) + np.float32(1e-12))
        )
        means[frame] = np.sqrt(mean + mean) * almost * np.float32(MEAN_NODES - 1)
        squares[frame] = smaller(spread, almost) * np.float32(SPREAD_NODES - 1)
    return True


@kernel
def _bilinear(table: Floats, places: Floats, values: Floats) -> None:
    for frame in range(len(values)):
        row, column = np.uint32(places[0, frame]), np.uint32(places[1, frame])
        down, across = places[0, frame] - np.float32(row), places[1, frame] - np.float32(column)
        low = table[row, column] + across * (table[row, column + 1] - table[row, column])
        high = table[row + 1, column] + across * (
            table[row + 1, column + 1] - table[row + 1, column]
        )
        values[frame] = low + down * (high - low)


@kernel
def _to_chances(mean_places: Floats, log_odds: Floats) -> None:
    one, per_place = np.float32(1), np.float32(0.5 / (MEAN_NODES - 1) ** 2 / _HARMLESS_BER)
    for frame in range(len(log_odds)):
        chance = one / (one + exp2(log_odds[frame] * np.float32(-np.log2(np.e))))
        log_odds[frame] = smaller(chance, mean_places[frame] * mean_places[frame] * per_place)
