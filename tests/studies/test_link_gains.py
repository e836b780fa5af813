"""Gains between link curves, and the time per burst."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from netsim.link.handset import FrontEnd
from netsim.link.interference import mixture
from netsim.link.simulation import ErrorCounts, LinkConditions
from netsim.studies.link import timing
from netsim.studies.link.fer_estimates import Point, required_db
from netsim.studies.link.gains import gain_db


def point(lost):
    frames = np.full(len(lost), 32)
    return Point(ErrorCounts(frames, np.asarray(lost) / 16, frames, frames), 16)


def curve(needs_db, luck, units, rng):
    """Straight in probits, with 1 % at `needs_db`. `units` has each level's count."""
    fer = {db: ndtr(ndtri(0.01) - 0.25 * (db - needs_db)) for db in units}
    return {db: point(rng.poisson(512 * luck[:count] * fer[db])) for db, count in units.items()}


@pytest.mark.parametrize(
    ("shared", "needs_db", "units", "most_of_unpaired"),
    [
        (True, 0.5, {-2: 32, 0: 128, 2: 128, 4: 128}, 0.5),
        (True, 2.6, {0: 16, 2: 48, 4: 256, 6: 16}, 0.9),
        (False, 0.5, {-2: 32, 0: 64, 2: 96, 4: 64}, 1.1),
    ],
)
def test_a_known_gain_is_covered_whatever_the_curves_share(
    shared, needs_db, units, most_of_unpaired, rng
):
    gains, unpaired = [], []
    for _ in range(400):
        luck, other_luck = rng.gamma(1, 1, (2, 256))
        first = curve(0.9, luck, dict.fromkeys((-2, 0, 2, 4), 128), rng)
        second = curve(needs_db, luck if shared else other_luck, units, rng)
        gains.append(gain_db(first, second, 0.01))
        unpaired.append(math.hypot(*(np.ptp(required_db(each, 0.01)) for each in (first, second))))
    value, low, high = np.transpose(gains)
    assert value.mean() == pytest.approx(0.9 - needs_db, abs=0.03)
    assert 0.92 < np.mean((low < 0.9 - needs_db) & (0.9 - needs_db < high)) < 0.98
    assert np.mean(high - low) < most_of_unpaired * np.mean(unpaired)


def test_the_interval_is_the_jackknifes(rng):
    luck = rng.gamma(2, 1 / 2, 200)
    curves = [curve(db, luck, dict.fromkeys((-2, 0, 2, 4, 6), 200), rng) for db in (0.8, 3.1)]

    def level_without(unit, points):
        fer = [np.delete(each.counts.frame_errors, unit).mean() / 32 for each in points.values()]
        return np.interp(-ndtri(0.01), -ndtri(fer), list(points))

    left = [level_without(unit, curves[0]) - level_without(unit, curves[1]) for unit in range(200)]
    gain = gain_db(*curves, 0.01)
    assert gain.high - gain.value == pytest.approx(1.972 * np.std(left) * 199**0.5, rel=0.02)


@given(st.integers(0, 1000), st.floats(-1, 3), st.integers(2, 40))
def test_a_gain_is_the_difference_of_the_levels_and_turns_with_the_reference(seed, needs_db, count):
    rng = np.random.default_rng(seed)
    luck, units = rng.gamma(4, 1 / 4, count), dict.fromkeys(range(-8, 12, 2), count)
    one, other = (curve(db, luck, units, rng) for db in (1, needs_db))
    value, low, high = gain_db(one, other, 0.01)
    assert value == required_db(one, 0.01).value - required_db(other, 0.01).value
    assert not low >= value and not high <= value
    assert gain_db(other, one, 0.01) == pytest.approx((-value, -high, -low), nan_ok=True)
    assert gain_db(one, one, 0.01) == (0, 0, 0)


def test_a_point_without_errors_is_not_taken_for_certain():
    first, second = (
        {0: point([lost, 40] * 8), 2: point([0] * 16), 20: point([0] * 999)} for lost in (30, 31)
    )
    gain = gain_db(first, second, 0.01)
    assert gain.high - gain.low > 0.5


def test_what_the_points_do_not_show_stays_unknown(rng):
    luck = rng.gamma(4, 1 / 4, 64)
    first = curve(1, luck, {-2: 64, 0: 64, 2: 64}, rng)
    assert np.isnan(gain_db(first, curve(9, luck, {0: 64, 2: 64}, rng), 0.01)).all()
    just_below = {0: point([20, 30] * 32), 2: point([2, 8] * 32)}
    gain = gain_db(first, just_below, 0.01)
    assert math.isnan(gain.low) and gain.value < gain.high < 0


@pytest.mark.parametrize("tick_s", [1e-9, 0.0156])
def test_only_detect_is_timed_and_not_its_first_call(monkeypatch, tick_s):
    clock = SimpleNamespace(now_s=0.0, calls=itertools.count())

    def process_time():
        clock.now_s += tick_s / 1000
        return clock.now_s // tick_s * tick_s

    def detect(bursts):
        clock.now_s += 20e-6 * len(bursts.samples) + 30 * (next(clock.calls) == 0)
        return np.ones((len(bursts.samples), 148))

    def slow_decision(bursts):
        clock.now_s += 1
        return np.arange(len(bursts.samples)) < 200

    monkeypatch.setattr(timing, "time", SimpleNamespace(process_time=process_time))
    monkeypatch.setattr("netsim.link.handset.is_aqpsk", slow_decision)
    choice = SimpleNamespace(make=lambda: SimpleNamespace(detect=detect))
    link = LinkConditions("AFS5.9", mixture("noise"), 0.0, front_end=FrontEnd(False, True))
    [time_us] = timing.times_per_burst_us([timing.Trial(choice, link, 5.0)], 1, 1)
    assert time_us == pytest.approx((20, 20, 20), rel=1e-3 if tick_s < 1e-6 else 0.15)
    assert time_us.low <= time_us.value <= time_us.high
