"""Stage one, fitted to fading links whose frames were really decoded.

The nodes are measured with one source of each kind, over channels of any shape. Three things
differ in use:

- A network adds many weaker sources, and no filter steers around them all. Three weights turn
  them into noise; the second term flattens because a receiver narrows its filter as they grow:

      w0 * weaker co-channel + w1 * weaker adjacent / (1 + w2 * weaker adjacent / disturbance)

- A channel's shape goes with its fading: a deep fade is dispersive, and a peak is flat.
- At equal mean BER, bursts differ more among themselves where an interferer is cancelled than in
  noise, and cost more frames. Stage two is not told which it has.

So the weights, and a smooth shift of the table's entries, are those under which the decoder's
verdicts on random links are the most likely.
"""

import numpy as np
from scipy.special import expit

from ..contracts import BurstPowers
from ..numerics.arrays import Floats, from_db
from ..runtime.storage import Arrays
from . import ber_table
from .ber_table import look_up_ber
from .fer_table import fit_fer_table, look_up_log_odds
from .random_links import frames_of

FIRST_WEIGHTS_DB = np.array([0.0, -9.0, -6.0])

# A robust and a weak code of each rate.
_CODECS = ("AFS4.75", "AFS7.95", "AHS4.75", "AHS7.4")

# The shift is linear between these knots. The entry's own value stands for the SINR.
_SCPIR_KNOTS_DB = (-12.0, 12.0)
_REST_KNOTS_DB = (-35.0, -14.0, -4.0, 0.0)
_QUALITY_KNOTS_DB = (-6.0, 1.0, 6.0)
_KNOTS = (len(_SCPIR_KNOTS_DB) + 1, len(_REST_KNOTS_DB), 3, len(_QUALITY_KNOTS_DB))

# What is expected before any frame is seen: the size of a shift and of a weight's change, and the
# correlation of the shifts at neighbouring knots.
_SHIFT_DB, _WEIGHT_DB, _CORRELATION = 0.3, 3.0, 0.7

_ROUNDS, _STEP_DB = 3, 0.1
# Frames that are surely lost or surely not tell nothing.
_TELLING_LOG_ODDS = (-7.0, 3.0)


def calibrated(measured: Floats, links: Arrays) -> tuple[Floats, Floats]:
    """Stage one and its weights, from the `measured` nodes and `decode_random_links`.

    Each round fits stage two, then takes a Gauss-Newton step on the likelihood of the verdicts.
    """
    bursts, shapes, precision = BurstPowers(*links["powers"]), _shapes(measured), _prior_precision()

    def stage_one(change_db: Floats) -> tuple[Floats, Floats]:
        table = measured + np.tensordot(change_db[3:].astype(np.float32), shapes, 1)
        weights = from_db(FIRST_WEIGHTS_DB + change_db[:3]).astype(np.float32)
        return table.clip(*ber_table.QUALITY_RANGE_DB), weights

    change_db = np.zeros(len(precision))
    for _ in range(_ROUNDS):
        raw_ber = look_up_ber(*stage_one(change_db), bursts)
        nudged = [
            look_up_ber(*stage_one(change_db + step), bursts)
            for step in _STEP_DB * np.eye(len(change_db))
        ]
        curvature, gradient = precision.copy(), -precision @ change_db
        for name in _CODECS:
            frames = frames_of(links, name)
            stage_two = fit_fer_table(raw_ber, frames, links[name])
            log_odds = look_up_log_odds(stage_two, raw_ber, frames)
            telling = (_TELLING_LOG_ODDS[0] < log_odds) & (log_odds < _TELLING_LOG_ODDS[1])
            frames, log_odds, fer = frames[telling], log_odds[telling], expit(log_odds[telling])
            slopes = (
                np.array([look_up_log_odds(stage_two, each, frames) - log_odds for each in nudged])
                / _STEP_DB
            )
            curvature += (slopes * fer * (1 - fer)) @ slopes.T
            gradient += slopes @ (links[name][telling] - fer)
        change_db += np.linalg.solve(curvature, gradient)
    return stage_one(change_db)


def _shapes(measured: Floats) -> Floats:
    """(knots, *table): what a shift of 1 dB at each knot adds to the table."""
    by_layer = np.zeros((_KNOTS[0], ber_table.SHAPE[0]))
    by_layer[:-1, :-1], by_layer[-1, -1] = _hats(ber_table.SCPIR_DB, _SCPIR_KNOTS_DB), 1.0
    # The shares of AQPSK, noise and adjacent carriers in the rest.
    noise, adjacent = ber_table.NOISE_AMPLITUDE[:, None] ** 2, from_db(ber_table.ADJACENT_DB)
    by_kind = np.array(np.broadcast_arrays(1 - noise, noise, adjacent)) / (1 + adjacent)
    by_rest, by_quality = (
        _hats(ber_table.REST_DB, _REST_KNOTS_DB),
        _hats(measured, _QUALITY_KNOTS_DB),
    )
    shapes = np.einsum("il,jr,kna,mlsrna->ijkmlsrna", by_layer, by_rest, by_kind, by_quality)
    return shapes.reshape(-1, *measured.shape).astype(np.float32)


def _hats(values: Floats, knots: tuple[float, ...]) -> Floats:
    """Each knot's weight (knots, ...) in the linear interpolation at `values`."""
    return np.array([np.interp(values, knots, row) for row in np.eye(len(knots))])


def _prior_precision() -> Floats:
    """The inverse covariance of the three weights and of the shifts."""
    places = np.indices(_KNOTS).reshape(len(_KNOTS), -1)
    correlation = _CORRELATION ** np.abs(places[:, :, None] - places[:, None]).sum(axis=0)
    precision = np.pad(np.linalg.inv(correlation) / _SHIFT_DB**2, (3, 0))
    precision[:3, :3] = np.eye(3) / _WEIGHT_DB**2
    return precision
