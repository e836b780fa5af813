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
verdicts on the telling frames of random links are the most likely.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.special import expit, ndtr

from ..contracts import BurstPowers
from ..numerics.arrays import Floats, Ints, from_db
from ..runtime.storage import Arrays
from . import ber_table
from .ber_table import coordinates_of, look_up_ber, quality_db
from .fer_table import fit_fer_table, look_up_log_odds

FIRST_WEIGHTS_DB = np.array([-1.0, -8.0, -10.0])

# A robust and a weak code of each rate. Those that `validate` tries are left out.
CALIBRATION_CODECS = ("AFS4.75", "AFS7.95", "AHS4.75", "AHS7.4")

# The shift is linear between these knots. GMSK is taken for the last SCPIR, and the entry's own
# value stands for the SINR. The rest's kind has three more: AQPSK, noise and adjacent.
_SCPIR_KNOTS_DB = np.array([-12.0, -8.0, -4.0, 4.0, 12.0, 24.0])
_REST_KNOTS_DB = np.array([-50.0, -27.0, -14.0, -4.0, -0.3, 0.0])
_QUALITY_KNOTS_DB = np.array([-6.0, 0.0, 5.0, 10.0])
_KNOTS = (len(_SCPIR_KNOTS_DB), len(_REST_KNOTS_DB), 3, len(_QUALITY_KNOTS_DB))

# What is expected before any frame is seen: the size of a shift and of a weight's change, and the
# correlation of the shifts at neighbouring knots.
_SHIFT_DB, _WEIGHT_DB, _CORRELATION = 0.5, 3.0, 0.7

_ROUNDS, _STEP_DB, _SAMPLED = 4, 0.2, 4
# The curvature only sets the pace, so that of a sample of the frames in the first rounds will do.
_ROUNDS_WITH_CURVATURE, _FRAMES_AT_ONCE = 2, 4096


def calibrated(measured: Floats, links: Arrays) -> tuple[Floats, Floats]:
    """Stage one and its weights, from the `measured` nodes and `decode_random_links`.

    Each round fits stage two, then takes a Gauss-Newton step on the likelihood of the verdicts.
    """
    bursts, precision = BurstPowers(*links["powers"]), _prior_precision()
    at_nodes = _knots_of_nodes(measured)

    def stage_one(change_db: Floats) -> tuple[Floats, Floats]:
        table = measured + (at_nodes @ change_db).reshape(measured.shape)
        weights = from_db(FIRST_WEIGHTS_DB + change_db[:3])
        return table.clip(*ber_table.QUALITY_RANGE_DB).astype("f"), weights.astype("f")

    change_db = np.zeros(len(precision))
    for round_ in range(_ROUNDS):
        table, weights = stage_one(change_db)
        raw_ber = look_up_ber(table, weights, bursts)
        entry_db = quality_db(raw_ber)
        by_change = _entry_slopes(table, weights, bursts, entry_db)
        nudged_ber = ndtr(-np.sqrt(from_db(entry_db + _STEP_DB))).astype("f")
        surprise = np.zeros(len(raw_ber), dtype=np.float32)
        if round_ < _ROUNDS_WITH_CURVATURE:
            curvature = precision.copy()
        for name in CALIBRATION_CODECS:
            frames, lost = links[f"telling frames {name}"], links[f"telling lost {name}"]
            fer, by_entry = _frame_slopes(raw_ber, nudged_ber, frames, lost)
            surprise += (lost - fer) @ by_entry
            if round_ < _ROUNDS_WITH_CURVATURE:
                curvature += _SAMPLED * _curvature(
                    fer[::_SAMPLED], by_entry[::_SAMPLED] @ by_change
                )
        gradient = surprise @ by_change - precision @ change_db
        change_db += np.linalg.solve(curvature, gradient).clip(-_WEIGHT_DB, _WEIGHT_DB)
    return stage_one(change_db)


def _curvature(fer: Floats, slopes: sparse.csr_array) -> Floats:
    """Of the log-likelihood of frames whose log-odds have these slopes (frames, unknowns)."""
    total = np.zeros((slopes.shape[1],) * 2)
    for start in range(0, len(fer), _FRAMES_AT_ONCE):
        part = slice(start, start + _FRAMES_AT_ONCE)
        scaled = slopes[part].toarray()
        scaled *= np.sqrt(fer[part] * (1 - fer[part]))[:, None]
        total += scaled.T @ scaled
    return total


def _frame_slopes(
    raw_ber: Floats, nudged_ber: Floats, frames: Ints, lost: Floats
) -> tuple[Floats, sparse.csr_array]:
    """Each frame's FER, and the slopes (frames, bursts) of its log-odds by the bursts' entries."""
    stage_two = fit_fer_table(raw_ber, frames[::_SAMPLED], lost[::_SAMPLED])
    both, places = np.r_[raw_ber, nudged_ber], frames.astype(np.int64)
    log_odds, nudged = look_up_log_odds(stage_two, raw_ber, places), []
    for place in places.T:
        place += len(raw_ber)
        nudged.append(look_up_log_odds(stage_two, both, places))
        place -= len(raw_ber)
    slopes = (np.array(nudged) - log_odds).T / np.float32(_STEP_DB)
    return expit(log_odds), _rows(slopes, frames, len(raw_ber))


def _entry_slopes(
    table: Floats, weights: Floats, bursts: BurstPowers, entry_db: Floats
) -> sparse.csr_array:
    """(bursts, 3 + knots): how each burst's entry follows the three weights and the shifts."""
    by_weight = [
        (quality_db(look_up_ber(table, weights * from_db(step_db), bursts)) - entry_db) / _STEP_DB
        for step_db in _STEP_DB * np.eye(3)
    ]
    _, rest_bel, adjacent_bel, noise, scpir_db = coordinates_of(weights, bursts)
    return _knots_at(
        scpir_db, 10 * rest_bel, noise, 10 * adjacent_bel, entry_db, np.array(by_weight)
    )


def _knots_of_nodes(table: Floats) -> sparse.csr_array:
    layer, _, rest, noise, adjacent = np.indices(table.shape).reshape(table.ndim, -1)
    return _knots_at(
        np.r_[ber_table.SCPIR_DB, np.inf][layer],
        ber_table.REST_DB[rest],
        ber_table.NOISE_AMPLITUDE[noise],
        ber_table.ADJACENT_DB[adjacent],
        table.ravel(),
        np.zeros((3, 1)),
    )


def _knots_at(
    scpir_db: Floats,
    rest_db: Floats,
    noise: Floats,
    adjacent_db: Floats,
    entry_db: Floats,
    by_weight: Floats,
) -> sparse.csr_array:
    """(places, 3 + knots): `by_weight`, then each knot's part in the shift at these places."""
    on_carrier = 1 / (1 + from_db(adjacent_db.clip(-50, 50)))
    kinds = np.array([on_carrier * (1 - noise**2), on_carrier * noise**2, 1 - on_carrier], "f")
    (layer, layers), (rest, rests), (entry, entries) = (
        _between(scpir_db, _SCPIR_KNOTS_DB),
        _between(rest_db, _REST_KNOTS_DB),
        _between(entry_db, _QUALITY_KNOTS_DB),
    )
    steps = np.arange(np.prod(_KNOTS)).reshape(_KNOTS)[:2, :2, :, :2].ravel()
    first = np.ravel_multi_index((layer, rest, 0, entry), _KNOTS).astype(np.int32)
    columns = first[:, None] + np.r_[0, 0, 0, 3 + steps].astype(np.int32)
    columns[:, :3] = range(3)
    parts = np.empty(columns.shape[::-1], dtype=np.float32)
    parts[:3] = by_weight
    for part, (a, b, c, d) in zip(
        parts[3:], itertools.product(layers, rests, kinds, entries), strict=True
    ):
        part[:] = a * b * c * d
    return _rows(parts.T, columns, 3 + int(np.prod(_KNOTS)))


def _between(values: Floats, knots: Floats) -> tuple[Ints, Floats]:
    """The knot below each value, and the weights (2, values) of that knot and the next."""
    position = np.interp(values, knots, np.arange(len(knots)))
    below = position.astype(np.int32).clip(max=len(knots) - 2)
    return below, np.array([below + 1 - position, position - below], dtype=np.float32)


def _rows(values: Floats, columns: Ints, width: int) -> sparse.csr_array:
    starts = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
    return sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(len(values), width))


def _prior_precision() -> Floats:
    """The inverse covariance of the three weights and of the shifts."""
    places = np.indices(_KNOTS).reshape(len(_KNOTS), -1)
    steps = np.abs(places[:, :, None] - places[:, None])
    steps[2] = steps[2] > 0  # The kinds have no order.
    precision = np.pad(np.linalg.inv(_CORRELATION ** steps.sum(axis=0)) / _SHIFT_DB**2, (3, 0))
    precision[:3, :3] = np.eye(3) / _WEIGHT_DB**2
    return precision
