"""Stage two: a frame's error probability from the mean and spread of its bursts' raw BER.

The axes are the square root of the mean, and the standard deviation as a share of the largest
one possible at that mean. An entry is the log-odds of losing the frame.

Each codec has two tables. Bursts of equal powers differ in the shapes of their channels, which
stage one averages over. With hopping or speed a frame averages over them too; in steady fading it
is stuck with one shape, and a bad one costs frames at a low predicted BER.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit

from ..arrays import Floats, Ints
from ..gsm.constants import SPEECH_FRAME_S
from ..jit import kernel

MEAN_NODES = 25
SPREAD_NODES = 9
SHAPE = (MEAN_NODES, SPREAD_NODES)

# Without hopping, fading counts as steady if a frame lasts less than twice this distance.
STEADY_WAVELENGTHS = 0.15

# The weight of curvature in the fit. It only settles the entries that few frames reach.
_SMOOTHING = 3.0


def is_steady(hopping: bool, doppler_hz: float) -> bool:
    """Whether a frame's bursts meet nearly the same channel."""
    return not hopping and doppler_hz * 2 * SPEECH_FRAME_S < 2 * STEADY_WAVELENGTHS


def look_up_fer(table: Floats, raw_ber: Floats, frames: Ints) -> Floats:
    """The error probability (frames,); `frames` (frames, bursts) indexes `raw_ber`."""
    corners, weights = grid_weights(raw_ber, frames)
    return np.asarray(expit(np.einsum("fc,fc->f", table.ravel()[corners], weights)))


def grid_weights(raw_ber: Floats, frames: Ints) -> tuple[Ints, Floats]:
    """For each frame, four flat indices into the table and their bilinear weights."""
    if frames.size and not 0 <= frames.min() <= frames.max() < len(raw_ber):
        raise IndexError(f"frames must hold indices of the {len(raw_ber)} bursts")
    corners = np.empty((len(frames), 4), dtype=np.int32)
    weights = np.empty((len(frames), 4), dtype=np.float32)
    _bilinear(
        raw_ber.astype(np.float32, copy=False),
        frames.astype(np.int64, copy=False),
        corners,
        weights,
    )
    return corners, weights


def fit_fer_table(raw_ber: Floats, frames: Ints, lost: Floats) -> Floats:
    """The table under which the decoder's verdicts `lost` (frames,) are the most likely.

    Counting errors in bins would blur a function this steep; the fit uses the very interpolation
    that later reads the table.
    """
    corners, weights = grid_weights(raw_ber, frames)
    starts = 4 * np.arange(len(frames) + 1)
    design = sparse.csr_array(
        (weights.ravel().astype(float), corners.ravel(), starts),
        shape=(len(frames), MEAN_NODES * SPREAD_NODES),
    )
    along_mean = np.kron(np.diff(np.eye(MEAN_NODES), 2, axis=0), np.eye(SPREAD_NODES))
    along_spread = np.kron(np.eye(MEAN_NODES), np.diff(np.eye(SPREAD_NODES), 2, axis=0))
    penalty = _SMOOTHING * (along_mean.T @ along_mean + along_spread.T @ along_spread)
    penalty += 1e-5 * np.eye(len(penalty))
    log_odds = np.zeros(len(penalty))
    for _ in range(40):
        fer = expit(design @ log_odds)
        curvature = (design.T @ (design * (fer * (1 - fer))[:, None])).toarray() + penalty
        step = np.linalg.solve(curvature, design.T @ (lost - fer) - penalty @ log_odds)
        log_odds += step
        if np.abs(step).max() < 0.01:
            break
    return log_odds.reshape(SHAPE).astype(np.float32)


@kernel
def _bilinear(raw_ber: Floats, frames: Ints, corners: Ints, weights: Floats) -> None:
    bursts = frames.shape[1]
    for frame in range(len(frames)):
        mean = square = 0.0
        for burst in frames[frame]:
            ber = min(raw_ber[burst], 0.5) if raw_ber[burst] > 0 else 0.0
            mean += ber / bursts
            square += ber * ber / bursts
        spread = np.sqrt(max(square - mean * mean, 0.0) / (mean * (0.5 - mean) + 1e-12))
        x = np.sqrt(2 * mean) * (MEAN_NODES - 1)
        y = min(spread, 1.0) * (SPREAD_NODES - 1)
        row, column = min(int(x), MEAN_NODES - 2), min(int(y), SPREAD_NODES - 2)
        for i in range(2):
            for j in range(2):
                corners[frame, 2 * i + j] = (row + i) * SPREAD_NODES + column + j
                weights[frame, 2 * i + j] = (1 - abs(x - row - i)) * (1 - abs(y - column - j))
