"""The built-in strategies and power control."""

import numpy as np
import pytest
from networks import prepared, run, small

from netsim.contracts import Calls
from netsim.extension.registry import Registry

REGISTRY = Registry()


def plugin(kind, name):
    return REGISTRY.choose(kind, name).make()


def calls_at(gain_db):
    count = len(gain_db)
    return Calls(
        np.array(gain_db),
        *np.zeros((1, count)),
        *np.full((2, count, 4), -1),
        *np.zeros((2, count)),
        np.full((count, 4), np.nan),
    )


@pytest.mark.parametrize(
    ("name", "expected"),
    [("no-vamos", [0, 0, 0, 0]), ("pure", [2, 8, 10, 16]), ("poob", [0, 0, 5, 16])],
)
def test_strategies_pair_as_the_paper_says(name, expected):
    assert [
        plugin("strategy", name).pair_count(calls, 16, 0) for calls in (5, 16, 21, 40)
    ] == expected


def test_thresholds_have_hysteresis_and_let_a_suffering_call_out():
    strategy = plugin("strategy", "thresholds")
    assert [strategy.pair_count(95, 100, pairs) for pairs in (0, 6, 20)] == [0, 6, 10]
    assert strategy.pair_count(99, 100, 0) == 4
    calls = calls_at([-100.0] * 3)
    calls.rxqual[:] = [[7, 1, 7, 0], [7, 1, 1, 7], [-1] * 4]
    assert list(strategy.may_pair(calls)) == [False, True, True]


def test_open_loop_finds_the_least_power_that_a_search_finds(rng):
    (budget,) = prepared(small()).handsets.budgets.flat
    gains_db, grid = rng.uniform(-135, -80, (2, 300)), np.linspace(-10, 10, 2001)[:, None]
    needs = np.maximum(
        budget.required_snr_db(grid) - gains_db[0], budget.required_snr_db(-grid) - gains_db[1]
    )
    power_dbm, _ = plugin("power_control", "open-loop").pair(*map(calls_at, gains_db), budget)
    assert power_dbm == pytest.approx(
        np.minimum(budget.noise_dbm + needs.min(axis=0), 30), abs=0.05
    )


def test_without_other_cells_power_control_meets_its_target():
    keys = {
        "radio__interferers": 0,
        "power__assumed_interference_db": -30,
        "power__max_dbm": 60,
        "power__range_db": 160,
        "power__step_db": 0,
        "radio__hopping": "ideal",
        "traffic__dtx": False,
    }
    assert run(small(pairing__strategy="no-vamos", **keys)).fer.value == pytest.approx(
        0.01, rel=0.15
    )


def test_better_scpir_and_better_pairs_each_save_power():
    keys = {
        "pairing__strategy": "pure",
        "simulation__mode": "snapshot",
        "simulation__drops": 8,
        "traffic__dtx": False,
        "power__assumed_interference_db": 10,
    }
    steps = [("random", "equal"), ("random", "optimal"), ("optimal", "optimal")]
    powers = [
        run(small(pairing__matcher=matcher, pairing__scpir=scpir, **keys)).tx_power_dbm.value
        for matcher, scpir in steps
    ]
    assert powers[0] - 0.5 > powers[1] > powers[2] + 0.2


def test_the_closed_loop_recovers_from_a_wrong_assumption():
    keys = {
        "power__assumed_interference_db": -10,
        "simulation__duration_s": 12,
        "traffic__load_erl": 3,
    }
    assert (
        run(small(power__control="closed-loop", **keys)).fer.value
        < 0.7 * run(small(**keys)).fer.value
    )
