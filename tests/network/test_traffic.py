"""The engines against queueing theory."""

import numpy as np
import pytest
from networks import covers, one_cell, run, small

from netsim import erlang
from netsim.numerics.intervals import Estimate


def estimate(result, name):
    summary = result.to_dict()
    return Estimate(summary[name], *summary[f"{name}_ci"])


def stationary(rates):
    """Of a Markov chain given as {(state, next state): rate}."""
    states = sorted({state for pair in rates for state in pair})
    generator = np.zeros((len(states), len(states)))
    for (start, end), rate in rates.items():
        generator[states.index(start), states.index(end)] += rate
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    return dict(zip(states, np.linalg.inv(generator)[0], strict=True))


@pytest.mark.parametrize("holding", ["exponential", "log-normal", "fixed"])
@pytest.mark.parametrize(
    ("strategy", "channels", "load"),
    [("no-vamos", 16, 13.5), ("poob", 32, 30.2), ("pure", 32, 30.2)],
)
def test_blocking_is_erlang_b_for_any_holding_law(strategy, channels, load, holding):
    result = run(
        one_cell(
            pairing__strategy=strategy,
            traffic__load_erl=load,
            traffic__holding=holding,
            simulation__duration_s=200,
        )
    )
    expected = erlang.erlang_b(load, channels)
    assert result.to_dict()["formula"]["value"] == pytest.approx(expected)
    assert covers(result.blocking, expected) and result.blocking.high - result.blocking.low < 0.03
    assert covers(result.carried_erl, load * (1 - expected))


def test_snapshots_block_the_excess_and_not_erlang_b():
    result = run(
        one_cell(
            simulation__mode="snapshot",
            layout__sites=49,
            simulation__drops=96,
            traffic__load_erl=16.03,
        )
    )
    assert covers(result.blocking, 0.1) and result.blocking.high < 0.11 < erlang.erlang_b(16.03, 16)


@pytest.mark.parametrize("holding", ["exponential", "log-normal", "fixed"])
def test_a_run_starts_in_its_steady_state(holding):
    keys = {
        "traffic__holding": holding,
        "traffic__min_holding_s": 0.3,
        "simulation__warmup_s": 0,
        "simulation__duration_s": 0.96,
    }
    series = run(one_cell(layout__sites=343, traffic__load_erl=5, **keys)).time_series
    assert series["carried_erl"].to_numpy() == pytest.approx(5, rel=0.025)


def test_a_queue_that_nobody_leaves_is_erlang_c():
    result = run(
        one_cell(traffic__load_erl=13, traffic__queue_timeout_s=1000, simulation__duration_s=600)
    )
    assert covers(estimate(result, "waited_share"), erlang.erlang_c(13, 16))
    assert covers(estimate(result, "mean_wait_s"), erlang.erlang_c(13, 16) / 3)
    assert result.to_dict()["formula"]["name"] == "Erlang C"


def test_a_time_out_follows_barrers_formula():
    load, channels, timeout = 2.5, 2, 0.8
    keys = {
        "carriers__trx": 1,
        "carriers__slots": 1,
        "traffic__queue_timeout_s": timeout,
        "simulation__duration_s": 1500,
    }
    growth = np.exp((load - channels) * timeout)
    idle = 1 + load
    lost = load**2 / channels * growth
    expected = lost / (idle + lost + load**2 * (growth - 1) / (load - channels))
    assert covers(run(one_cell(traffic__load_erl=load, **keys)).blocking, expected)


def test_retries_follow_their_markov_chain():
    load, again, rate, rates = 1.8, 0.6, 2.0, {}
    for orbit in range(40):
        for busy in (0, 1):
            rates[(busy, orbit), (busy + 1, orbit)] = load
            rates[(busy + 1, orbit), (busy, orbit)] = busy + 1
            rates[(busy, orbit + 1), (busy + 1, orbit)] = (orbit + 1) * rate
        rates[(2, orbit), (2, orbit + 1)] = load * again
        rates[(2, orbit + 1), (2, orbit)] = (orbit + 1) * rate * (1 - again)
    attempts = {state: p * (load + state[1] * rate) for state, p in stationary(rates).items()}
    expected = sum(each for (busy, _), each in attempts.items() if busy == 2) / sum(
        attempts.values()
    )
    keys = {
        "carriers__trx": 1,
        "carriers__slots": 1,
        "traffic__retry_share": again,
        "traffic__retry_delay_s": 1 / rate,
    }
    result = run(one_cell(traffic__load_erl=load, simulation__duration_s=2000, **keys))
    assert covers(result.blocking, expected) and not covers(
        result.blocking, erlang.erlang_b(load, 2)
    )


def test_switching_to_half_rate_follows_its_markov_chain():
    # Two slots: F holds a full-rate call, h one half-rate call and H two. A call gets full rate
    # only in an empty cell.
    load, rates = 2.0, {}
    moves = {
        "": ("F", {}),
        "F": ("Fh", {"": 1}),
        "Fh": ("FH", {"F": 1, "h": 1}),
        "FH": (None, {"H": 1, "Fh": 2}),
        "h": ("Fh", {"": 1}),
        "H": ("Hh", {"h": 2}),
        "Hh": ("HH", {"H": 1, "hh": 2}),
        "hh": ("Hh", {"h": 2}),
        "HH": (None, {"Hh": 4}),
    }
    for state, (after_arrival, departures) in moves.items():
        rates |= {(state, after_arrival): load} if after_arrival else {}
        rates |= {(state, after): rate for after, rate in departures.items()}
    shares = stationary(rates)
    keys = {
        "traffic__codec": "AFS5.9",
        "traffic__half_rate_codec": "AHS5.9",
        "traffic__half_rate_above": 0.5,
    }
    result = run(
        one_cell(carriers__trx=1, traffic__load_erl=load, simulation__duration_s=2000, **keys)
    )
    assert covers(result.blocking, shares["FH"] + shares["HH"])


def test_handsets_that_cannot_pair_follow_kaufman_roberts():
    result = run(
        one_cell(
            pairing__strategy="poob",
            handsets__capable_share=0.6,
            traffic__load_erl=20,
            simulation__duration_s=300,
        )
    )
    assert covers(result.blocking, np.dot([0.4, 0.6], erlang.kaufman_roberts([8, 12], [2, 1], 32)))


def test_pairs_kept_off_the_bcch_carrier_leave_fewer_channels():
    keys = {
        "carriers__bcch_reuse": 12,
        "carriers__trx": 2,
        "carriers__slots": 4,
        "pairing__on_bcch": False,
    }
    result = run(
        one_cell(pairing__strategy="poob", traffic__load_erl=18, simulation__duration_s=300, **keys)
    )
    assert covers(result.blocking, erlang.erlang_b(18, 2 * 2 + 4 * 4))


def test_a_hot_spot_has_more_traffic_in_its_cells_and_its_window_only():
    group = {"cells": [0, 1], "load_factor": 3.0, "start_s": 100.0, "end_s": 200.0}
    result = run(
        one_cell(
            layout__sites=7, traffic__load_erl=2, simulation__duration_s=300, groups={"hot": group}
        )
    )
    carried = result.time_series.pivot(index="time_s", columns="group", values="carried_erl")
    assert carried["hot"].to_numpy().reshape(3, -1).mean(axis=1) == pytest.approx(
        [2, 6, 2], rel=0.12
    )
    assert carried["others"].mean() == pytest.approx(2, rel=0.05)


def test_vamos_in_chosen_cells_only():
    groups = run(
        small(
            simulation__radio_share=0,
            groups={"hot": {"cells": [0]}},
            pairing__only_in=["hot"],
            simulation__duration_s=900,
            simulation__replications=6,
        )
    ).groups.set_index("group")
    assert groups["paired_share"]["others"] == 0 < groups["paired_share"]["hot"]
    assert groups["blocking_high"]["hot"] < groups["blocking_low"]["others"]


def test_traffic_follows_hours_and_cells():
    keys = {
        "traffic__hourly_factors": [1.0, 0.25],
        "traffic__cell_erl": {"0": 8.0},
        "traffic__mean_holding_s": 30,
    }
    result = run(
        one_cell(
            layout__sites=7,
            traffic__load_erl=2,
            simulation__duration_s=7200,
            simulation__replications=4,
            **keys,
        )
    )
    assert result.time_series["carried_erl"].to_numpy().reshape(2, -1).mean(
        axis=1
    ) == pytest.approx([20 / 7, 5 / 7], rel=0.06)
    assert result.cells["calls"][0] / result.cells["calls"][1:].mean() == pytest.approx(4, rel=0.08)


def test_a_run_too_short_for_its_warm_up_or_its_interval_says_so():
    warnings = " ".join(
        run(
            one_cell(simulation__warmup_s=0.2, simulation__duration_s=1, simulation__replications=1)
        ).warnings
    )
    assert (
        "warm-up" in warnings
        and "too short for its intervals" in warnings
        and "one replication" in warnings
    )


@pytest.mark.parametrize("holding", ["fixed", "log-normal"])
def test_an_overloaded_cell_starts_in_its_steady_state_too(holding):
    keys = {"traffic__holding_cv": 5} if holding == "log-normal" else {}
    scenario = one_cell(
        layout__sites=300,
        carriers__reuse=3,
        traffic__load_erl=20,
        traffic__holding=holding,
        simulation__warmup_s=0,
        simulation__duration_s=0.5,
        **keys,
    )
    assert covers(run(scenario).blocking, erlang.erlang_b(20, 16))
