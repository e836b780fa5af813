"""Sweeps and capacity."""

import pytest
from networks import SMALL, as_options, covers, one_cell, run, small

import netsim
from netsim import erlang
from netsim.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_sweep_covers_every_combination_and_each_point_is_that_run():
    points = netsim.sweep(
        small(), {"traffic.load_erl": [6, 9], "pairing.strategy": ["no-vamos", "poob"]}, jobs=1
    ).points
    assert len(points) == 4 and points["fer"].iloc[-1] == pytest.approx(run(small()).fer.value)
    assert points["formula_blocking"][2] == pytest.approx(erlang.erlang_b(9, 8))
    with pytest.raises(InputError, match="limit of 2000 points"):
        netsim.sweep("demo", {"simulation.seed": range(10**12)})


def test_capacity_finds_erlang_b_to_the_precision_asked_for():
    scenario = one_cell(
        pairing__strategy="poob", simulation__baseline=True, simulation__duration_s=60
    )
    result = netsim.capacity(scenario, precision="2%", jobs=1)
    with_vamos, without = erlang.traffic_for(32, 0.02), erlang.traffic_for(16, 0.02)
    assert (
        covers(result.capacity_erl, with_vamos)
        and covers(result.baseline_erl, without)
        and covers(result.gain, with_vamos / without - 1)
    )
    assert (
        result.limited_by == "blocking"
        and result.capacity_erl.high - result.capacity_erl.low <= 0.04 * result.capacity_erl.value
    )
    assert result.to_dict()["erl_per_trx"] == pytest.approx(result.capacity_erl.value)


def test_interpolating_between_loads_adds_no_bias_in_a_large_cell():
    keys = {
        "simulation__mode": "snapshot",
        "layout__sites": 49,
        "carriers__trx": 8,
        "carriers__slots": 8,
    }
    found = netsim.capacity(one_cell(limits__criterion="paper", **keys), precision="0.5%", jobs=1)
    assert erlang.snapshot_blocking(found.capacity_erl.value, 128) == pytest.approx(0.1, abs=0.004)


@pytest.mark.parametrize("criterion", ["paper", "3gpp"])
def test_at_a_capacity_limited_by_quality_a_fresh_run_is_at_that_limit(criterion):
    keys = {
        "simulation__mode": "snapshot",
        "layout__sites": 27,
        "simulation__drops": 16,
        "carriers__trx": 4,
        "limits__criterion": criterion,
        "traffic__dtx": False,
    }
    found = netsim.capacity(small(**keys), precision=0.08, jobs=1)
    fresh = run(
        small(
            traffic__load_erl=found.capacity_erl.value,
            simulation__seed=9,
            **keys | {"simulation__drops": 150},
        )
    )
    assert found.limited_by == "quality"
    assert (
        fresh.fer.value / 0.01 if criterion == "paper" else (1 - fresh.satisfied.value) / 0.05
    ) == pytest.approx(1, abs=0.2)


def test_capacity_says_when_no_load_qualifies(cli):
    keys = SMALL | {"power.max_dbm": -25, "simulation.mode": "snapshot"}
    summary = cli("capacity", "demo", *as_options(keys), "--jobs", 1, "--json").json
    assert (summary["capacity_erl"], summary["gain"], summary["limited_by"]) == (
        None,
        None,
        "quality",
    )
    assert "No load qualifies" in summary["warnings"][0]


def test_capacity_gives_no_interval_where_hardly_a_call_could_be_blocked():
    scenario = one_cell(limits__blocking=0.001, simulation__duration_s=7)
    found = netsim.capacity(scenario, max_replications=16, jobs=1)
    assert found.to_dict()["capacity_erl_ci"][1] is None and "rough guess" in found.warnings[0]
    assert not found.to_dict()["precision_reached"]


def test_capacity_reaches_down_to_where_one_cell_has_nearly_all_traffic():
    keys = {"layout__sites": 49, "carriers__reuse": 1, "traffic__cell_erl": {"0": 30}}
    scenario = one_cell(traffic__load_erl=0.001, limits__blocking=0.1, **keys)
    found = netsim.capacity(scenario, precision=0.05, jobs=1)
    assert covers(found.capacity_erl, erlang.traffic_for(16, 0.1) / 49)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_search_without_calls_gives_no_verdict_on_the_limits(seed):
    scenario = one_cell(traffic__mean_holding_s=90, simulation__duration_s=0.48)
    said = netsim.capacity(scenario, max_replications=8, seed=seed, jobs=1).warnings[0]
    assert "too few calls" in said or "rough guess" in said
