"""Which known burst is which of those that were found.

A search finds the good bursts, so their error rate alone would be too low. Hence the found ones
only serve to learn when the known ones were sent. Where that follows a fixed period, each known
burst is received at its time, whether or not anything can be seen there. The rest are missed.

The known bursts are taken to be sent in their order, once or in a loop. A burst's `turn` counts
on through the loops, so that `turn % len(known)` is its row.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..gsm.burst import PAYLOAD_BITS, payload_of
from ..numerics.arrays import Bools, Floats, Ints

# In standard deviations of the agreement with random bits: 3 in 10^7 pass by chance.
_LEAST_AGREEMENT = 5.0
# A similar message differs in bits that the receiver is sure of: in more than these, beside
# three times as many as its own doubts explain.
_MOST_SURE_ERRORS = 10.0

# A match gains up to 1. Passing over the whole list costs more, so a repeated burst is an extra.
_LOOP_COST, _OFF_TIME_COST = 1.2, 0.2
_PATHS = 128
_REGULAR_SHARE = 0.8
_SCORES_AT_ONCE = 1 << 22

Likeness = tuple[Ints, Floats]
"""The known rows that a found burst may be, and how well it agrees with each, up to 1."""


class Timetable(NamedTuple):
    """Arrays with an entry for each known burst that was sent, in order."""

    turn: Ints
    found: Ints
    """The index of the found burst, or -1."""
    place: Floats
    """NaN where it is neither found nor follows from the period."""
    period: float
    """In symbols; NaN if the bursts keep none."""


def likenesses(soft: Floats, known: Ints, rows: Ints) -> Iterator[Likeness]:
    """For each burst's log-likelihood ratios (bursts, 148), among these `rows` of `known`."""
    signs = 1 - 2 * payload_of(known[rows].astype(np.float32))
    step = max(_SCORES_AT_ONCE // len(rows), 1)
    for first in range(0, len(soft), step):
        expected = np.tanh(payload_of(soft[first : first + step]) / 2)
        size = np.abs(expected)
        spread = np.linalg.norm(expected, axis=1) + 1e-20
        allowed = _MOST_SURE_ERRORS + 1.5 * np.sum(size * (1 - size), axis=1)
        least = np.maximum(_LEAST_AGREEMENT * spread, size.sum(axis=1) - 2 * allowed)
        for sums, bar, scale in zip(expected @ signs.T, least, spread, strict=True):
            alike = np.flatnonzero(sums >= bar)
            yield rows[alike], sums[alike] / (scale * np.sqrt(PAYLOAD_BITS))


def timetable(places: Floats, alike: list[Likeness], count: int) -> Timetable:
    """For `count` known bursts, from the places of the found ones and what they resemble."""
    found, turns = _aligned(places, alike, count, np.nan)
    if not len(found):
        return Timetable(np.arange(count), np.full(count, -1), np.full(count, np.nan), np.nan)
    if np.isfinite(period := _period(places[found], turns, count)):
        # Only the time tells bursts with the same bits apart.
        found, turns = _aligned(places, alike, count, period)
    times, steps = places[found], np.diff(turns)
    unseen_loops = _unseen_loops(np.diff(times), steps, period, count)
    is_on_time = _is_on_time(np.diff(times), steps, period)
    turns = turns + count * np.r_[0, np.cumsum(unseen_loops)]
    every = np.arange((turns[-1] // count + 1) * count)
    index, place = np.full(len(every), -1), np.interp(every, turns, times)
    index[turns] = found
    # A pause may look like a loop that faded, so such bursts stay missed.
    is_placed = np.r_[is_on_time.all(), is_on_time, is_on_time.all()][turns.searchsorted(every)]
    place += np.nan_to_num(period) * (every - every.clip(turns[0], turns[-1]))
    place[~(is_placed & np.isfinite(period)) & (index < 0)] = np.nan
    return Timetable(every, index, place, period)


def _aligned(places: Floats, alike: list[Likeness], count: int, period: float) -> tuple[Ints, Ints]:
    """The found bursts and their turns in the best match that keeps the order.

    This is Viterbi's algorithm. A path's state is its last match, and the best paths survive.
    """
    score, turn, time, node = np.zeros(1), np.full(1, -1), np.full(1, np.nan), np.full(1, -1)
    history, nodes = [], 0
    for index, (rows, gains) in enumerate(alike):
        if not len(rows):
            continue
        if len(rows) > _PATHS:
            nearest = np.argsort((rows - turn[0] - 1 + _PATHS // 4) % count)[:_PATHS]
            rows, gains = rows[nearest], gains[nearest]
        steps = (rows[:, None] - turn - 1) % count + 1
        # A recording may begin anywhere in the list.
        totals = score - np.where(node < 0, 0.1, _LOOP_COST) * (steps - 1) / count
        if np.isfinite(period):
            is_off_time = ~_is_on_time(places[index] - time, steps, period) & (node >= 0)
            totals -= _OFF_TIME_COST * is_off_time
        each, before = np.arange(len(rows)), totals.argmax(axis=1)
        reached = turn[before] + steps[each, before]
        history.append(np.c_[np.full(len(rows), index), reached, node[before]].astype(np.int32))
        score = np.r_[score, totals[each, before] + gains]
        kept = np.argsort(-score, kind="stable")[:_PATHS]
        score, turn = score[kept], np.r_[turn, reached][kept]
        time, node = np.r_[time, [places[index]] * len(rows)][kept], np.r_[node, nodes + each][kept]
        nodes += len(rows)
    path, last, matches = [], node[0], np.vstack(history or [np.empty((0, 3), int)])
    while last >= 0:
        path.append(last)
        last = matches[last, 2]
    return matches[path[::-1], 0].astype(int), matches[path[::-1], 1].astype(int)


def _period(times: Floats, turns: Ints, count: int) -> float:
    """The time from one known burst to the next, if nearly all matches agree on one."""
    if len(times) < 3:
        return np.nan
    spans, steps = np.diff(times), np.diff(turns)
    period = float(np.quantile(spans / steps, 0.5, method="lower"))
    is_near = np.abs(spans / steps - period) < 3
    period = float(spans[is_near].sum() / steps[is_near].sum())
    is_regular = _is_on_time(spans, steps, period) | (
        _unseen_loops(spans, steps, period, count) > 0
    )
    return period if is_regular.mean() >= _REGULAR_SHARE else np.nan


def _unseen_loops(spans: Floats, steps: Ints, period: float, count: int) -> Ints:
    """How many whole loops fit between two matches."""
    loops = np.nan_to_num(np.rint((spans / period - steps) / count)).clip(0).astype(int)
    return loops * _is_on_time(spans, steps + count * loops, period)


def _is_on_time(spans: Floats, steps: Ints, period: float) -> Bools:
    """The tolerance holds a channel's delays, slots of 156 and 157 symbols, and a clock's drift."""
    return np.abs(spans - period * steps) <= np.minimum(4 + 0.1 * steps, 20)
