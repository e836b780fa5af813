"""Known bursts matched with found ones, when some are missed, extra, repeated or alike."""

import air
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.recording.matching import likenesses, timetable


def matched(known, seen, places):
    alike = list(likenesses(8 - 16.0 * seen, known, np.arange(len(known))))
    return timetable(np.asarray(places, float), alike, len(known))


@given(st.sets(st.integers(0, 59), max_size=20), st.sets(st.integers(0, 59), max_size=10))
def test_every_burst_of_a_looped_list_gets_its_true_time(lost, extra):
    rng = np.random.default_rng(1)
    known = air.random_bursts(20, rng)
    known[5:9] = known[5]
    turns = np.array([turn for turn in range(60) if turn not in lost or turn % 10 == 0])
    places = np.r_[air.FRAME * turns, air.FRAME * np.array(list(extra)) + 300]
    seen = np.vstack([known[turns % 20], air.random_bursts(len(extra), rng)])
    table = matched(known, seen[places.argsort()], np.sort(places))
    assert table.place == pytest.approx(air.FRAME * np.arange(60))
    assert np.array_equal(np.flatnonzero(table.found >= 0), turns)


def test_a_similar_message_and_a_repetition_are_no_match(rng):
    known = air.random_bursts(10, rng)
    seen = known[[0, 1, 1, 2, 3, 4]]
    seen[4, 3:23] ^= 1
    table = matched(known, seen, [0, 200, 700, 950, 1300, 2000])
    assert table.found.tolist() == [0, 1, 3, -1, 5, -1, -1, -1, -1, -1]
    assert np.array_equal(np.isnan(table.place), table.found < 0)


def test_no_burst_is_placed_across_a_pause(rng):
    known = air.random_bursts(30, rng)
    places = air.FRAME * (np.arange(30) + (np.arange(30) >= 15))
    is_seen = ~np.isin(np.arange(30), [0, 7, 15])
    table = matched(known, known[is_seen], places[is_seen])
    assert np.flatnonzero(np.isnan(table.place)).tolist() == [0, 15]
    assert table.place[7] == pytest.approx(places[7])


def test_gaps_in_the_repetitions_of_one_burst_are_missed(rng):
    known, frames = air.random_bursts(1, rng), np.array([0, 1, 2, 5, 6, 7])
    table = matched(known, known.repeat(6, axis=0), air.FRAME * frames)
    assert np.flatnonzero(np.isnan(table.place)).tolist() == [3, 4]
