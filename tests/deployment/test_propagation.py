"""Path gains, shadowing and places."""

import numpy as np
import pytest
import twins
from networks import SECTORS, prepared, small
from scipy import stats

from netsim.contracts import Paths
from netsim.extension.registry import Registry


def seeds(rng, count):
    return rng.integers(0, 2**63, count, dtype=np.uint64)


@pytest.mark.parametrize("keys", [{}, SECTORS, {"layout__wrap_around": False}])
def test_path_gains_equal_their_twin(keys, rng):
    scenario = small(**keys)
    deployment, places = prepared(scenario).deployment, rng.uniform(-900, 900, (40, 2))
    expected = [
        [twins.path_gain_db(scenario, deployment.cells, place, cell) for cell in range(9)]
        for place in places
    ]
    assert deployment.propagation.mean_gains_db(
        places, np.tile(np.arange(9), (40, 1))
    ) == pytest.approx(np.array(expected), abs=0.01)


def test_shadowing_has_its_spread_and_both_correlations(rng):
    propagation = prepared(small(radio__site_correlation=0.3)).deployment.propagation
    places = rng.uniform(-200, 200, (20_000, 2))
    cells = np.tile([0, 1], (20_000, 1))
    calls = seeds(rng, 20_000)
    here, there = (
        propagation.gains_db(p, calls, cells) - propagation.mean_gains_db(p, cells)
        for p in (places, places + np.array([110, 0]))
    )
    assert stats.kstest(here[:, 0], "norm", (0, 8)).pvalue > 0.01
    assert np.corrcoef(here.T)[0, 1] == pytest.approx(0.3, abs=0.03)
    assert np.corrcoef(here[:, 0], there[:, 0])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)


@pytest.mark.parametrize(
    "keys", [{"radio__cell_selection": "nearest"}, {}, SECTORS | {"layout__sites": 36}]
)
def test_calls_placed_in_a_cell_are_like_those_that_would_choose_it(keys, rng):
    scenario = small(**{"layout__sites": 27} | keys)
    deployment, count = prepared(scenario).deployment, 6000
    propagation, every = (
        deployment.propagation,
        np.tile(np.arange(len(deployment.cells)), (count, 1)),
    )
    anywhere = rng.uniform(-20_000, 20_000, (count, 2))
    gains_db = propagation.gains_db(anywhere, seeds(rng, count), every)
    ranking = (
        gains_db
        if scenario.radio.cell_selection == "strongest"
        else propagation.mean_gains_db(anywhere, every)
    )
    places, shadows, misplaced = propagation.place(
        np.zeros(count, int), seeds(rng, count), seeds(rng, count)
    )
    placed_db = propagation.gains_db(places, shadows, every[:, :1])[:, 0]
    assert not misplaced.any()
    assert (
        stats.ks_2samp(placed_db, gains_db[np.arange(count), ranking.argmax(axis=1)]).pvalue > 0.005
    )


def test_hata_gives_its_textbook_values():
    hata = Registry().choose("path_loss", "cost231-hata").make()
    loss_db = [
        hata.loss_db(Paths(np.array([1e3, 1e4]), np.full(2, 30.0), band)) for band in (900, 1800)
    ]
    assert np.ravel(loss_db) == pytest.approx([126.4, 161.6, 136.2, 171.4], abs=0.1)


def test_tilt_turns_the_beam_away_from_the_horizon():
    plants = (
        prepared(
            small(
                antenna__vertical_beamwidth_deg=10,
                antenna__tilt_deg=tilt,
                layout__wrap_around=False,
            )
        ).deployment
        for tilt in (0, 5)
    )
    level, tilted = (
        deployment.propagation.mean_gains_db(np.array([[0.0, 1e5]]), np.zeros((1, 1), int))
        for deployment in plants
    )
    assert level - tilted == pytest.approx(3, abs=0.05)


def test_hata_is_extended_beyond_its_range_and_a_run_says_so():
    hata = Registry().choose("path_loss", "cost231-hata").make()

    def loss_db(distance_m, height_m=30.0):
        return hata.loss_db(Paths(np.array([distance_m]), np.array([height_m]), 900.0))[0]

    assert loss_db(30.0) == pytest.approx(
        20 * np.log10(4 * np.pi * np.hypot(30, 28.5) / 0.3331), abs=0.02
    )
    assert loss_db(100.0) == pytest.approx(126.4 - 35.22, abs=0.1)
    assert loss_db(np.sqrt(40 * 100)) == pytest.approx((loss_db(40.0) + loss_db(100.0)) / 2)
    assert loss_db(1000.0, 15.0) - loss_db(1000.0) == pytest.approx(6.02, abs=0.01)
    assert loss_db(20_001.0) == pytest.approx(loss_db(20_000.0), abs=0.01)
    assert loss_db(50_000.0) > 126.4 + 35.22 * np.log10(50) + 3
    near, far = (
        prepared(small(radio__path_loss="cost231-hata", layout__radius_m=radius_m)).notes
        for radius_m in (300, 18_000)
    )
    assert any("nearer than 1 km" in note and "SM.2028" in note for note in near)
    assert not any("nearer than 1 km" in note for note in far)


@pytest.mark.parametrize(("capped", "expected_db"), [(True, 25), (False, 45)])
def test_both_patterns_together_lose_no_more_than_the_front_to_back_ratio(capped, expected_db):
    keys = SECTORS | {"layout__wrap_around": False, "antenna__front_to_back_db": 25}
    pattern = {"antenna__vertical_beamwidth_deg": 10, "antenna__capped": capped}
    level, shaped = (prepared(small(**keys | each)).deployment for each in ({}, pattern))
    bearing, cells = np.radians(level.cells.azimuth_deg[0]), np.zeros((1, 1), int)
    site, ahead = (
        np.c_[level.cells.x_m, level.cells.y_m][:1],
        40 * np.c_[np.sin(bearing), np.cos(bearing)],
    )
    behind_db = shaped.propagation.mean_gains_db(site - ahead, cells)
    assert level.propagation.mean_gains_db(site + ahead, cells) - behind_db == pytest.approx(
        expected_db, abs=0.01
    )
