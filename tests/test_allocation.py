"""Strategies, matchers, power control, and what must hold in any scenario."""

import itertools
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import listen, prepared, run, small

from netsim.contracts import Calls
from netsim.network import channels
from netsim.registry import Registry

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


def all_matchings(calls):
    if not calls:
        yield []
    for partner in calls[1:]:
        rest = [call for call in calls[1:] if call != partner]
        yield from ([(calls[0], partner), *others] for others in all_matchings(rest))


@given(st.integers(1, 12), st.integers(0, 999))
def test_optimal_matching_equals_networkx_and_brute_force(pairs, seed):
    power = 10 ** np.random.default_rng(seed).uniform(-4, 3, (2 * pairs, 2 * pairs))
    power += power.T

    def cost(matching):
        return sum(power[one, other] for one, other in matching)

    ours = cost(plugin("matcher", "optimal").match(power))
    assert ours == pytest.approx(
        cost(nx.min_weight_matching(nx.from_numpy_array(power - np.diag(np.diag(power)))))
    )
    if pairs <= 5:
        assert ours == pytest.approx(min(map(cost, all_matchings(list(range(2 * pairs))))))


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
    (budget,) = prepared(small()).budgets.values()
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


def check_invariants(scenario):
    setup = prepared(scenario)
    transceivers, power = setup.plant.transceivers, scenario.power

    def inspect(book, heard):
        active, calls = heard.active, heard.calls
        for channel, count in Counter(active.channel.tolist()).items():
            assert count <= 2 and not (
                channel % 3 < 2 and channel - channel % 3 + 2 in active.channel
            )
        assert np.array_equal(
            transceivers.cell[active.channel // 3 // transceivers.slots], active.cell
        )
        assert not transceivers.is_reserved[active.channel // 3].any()
        for call, partner in zip(active.calls, active.partner, strict=True):
            assert call.partner is (active.calls[partner] if partner >= 0 else None)
        paired, kind = np.flatnonzero(active.partner >= 0), book["kind"][active.row]
        assert (
            book["capable"][active.row[paired]].all()
            and setup.may_share[kind[paired], kind[active.partner[paired]]].all()
        )
        assert np.array_equal(calls.scpir_db[paired], -calls.scpir_db[active.partner[paired]])
        assert np.all(
            abs(calls.scpir_db[paired])
            <= scenario.pairing.max_scpir_db * (scenario.pairing.scpir == "optimal") + 1e-3
        )
        for name, rule in scenario.handsets.rules.items():
            ruled = np.array([each.name for each in setup.receivers])[kind[paired]] == name
            assert np.all(calls.scpir_db[paired][ruled] >= rule.min_scpir_db - 1e-3)
        assert np.all(
            abs(10 * np.log10(calls.power_mw) - (power.min_dbm + power.max_dbm) / 2)
            <= (power.max_dbm - power.min_dbm) / 2 + 1e-3
        )
        assert np.all((heard.errors >= 0) & (heard.errors <= 1))

    listen(scenario, inspect)
    result = run(scenario)
    summary, records = result.to_dict(), result.call_records
    offered = records[~records["from_warmup"]]
    assert (
        summary["calls"]
        == len(offered)
        == sum(summary[name] for name in ("blocked", "ended", "dropped", "active"))
    )
    assert Counter(offered["outcome"]) == +Counter(
        {name: summary[name] for name in ("blocked", "ended", "dropped", "active")}
    )
    assert records["call"].is_unique


MIX = {
    "handsets__receiver": {"mic": 0.4, "v-mic": 0.3, "ceq": 0.3},
    "handsets__rules": {"ceq": {"partners": ["v-mic"], "min_scpir_db": 3.0}},
}
FEATURES = [
    [{"pairing__strategy": name} for name in ("poob", "pure", "thresholds", "no-vamos")],
    [{}, {"pairing__matcher": "random"}, {"pairing__scpir": "equal"}, {"pairing__max_scpir_db": 4}],
    [{}, MIX, {"handsets__capable_share": 0.5}],
    [
        {},
        {"traffic__codec": "AFS5.9"},
        {
            "traffic__codec": "AFS5.9",
            "traffic__half_rate_codec": "AHS5.9",
            "traffic__adaptive_codecs": ["AFS12.2", "AHS7.4"],
        },
    ],
    [
        {},
        {"mobility__moving": True, "radio__speed_kmh": 120},
        {"mobility__radio_link_timeout": 2, "power__max_dbm": 0},
    ],
    [
        {},
        {"traffic__queue_timeout_s": 1.0},
        {
            "traffic__retry_share": 0.7,
            "traffic__retry_delay_s": 1.0,
            "traffic__queue_timeout_s": 0.2,
        },
    ],
    [
        {},
        {
            "layout__sectors": 3,
            "layout__sites": 3,
            "carriers__bcch_reuse": 9,
            "carriers__slots": 3,
            "pairing__on_bcch": False,
        },
        {"layout__wrap_around": False, "layout__sites": 2},
    ],
    [
        {},
        {"power__control": "closed-loop", "power__min_dbm": -5},
        {"radio__shared_shadowing": True, "radio__hopping": "none"},
    ],
    [{"traffic__load_erl": load} for load in (14, 0.01, 6, 40)],
]
BRISK = {
    "traffic__mean_holding_s": 3,
    "simulation__warmup_s": 2,
    "pairing__period_s": 1,
    "simulation__replications": 1,
}


@settings(max_examples=60)
@given(st.tuples(*map(st.sampled_from, FEATURES)), st.integers(0, 99))
def test_invariants_hold_in_any_scenario(features, seed):
    check_invariants(
        small(simulation__seed=seed, **BRISK | dict(itertools.chain(*map(dict.items, features))))
    )


def test_those_invariants_catch_a_split_that_keeps_its_channel(monkeypatch):
    monkeypatch.setattr(channels.PairingPool, "_split", channels.PairingPool._part)
    with pytest.raises(AssertionError):
        check_invariants(small(**BRISK))
