"""What each estimate counts, and over what."""

import numpy as np
import pytest
from networks import covers, listen, one_cell, run, small

import netsim
from netsim import erlang

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEVEN = {"layout__sites": 7, "traffic__load_erl": 2, "simulation__duration_s": 40}


@pytest.mark.parametrize(
    "keys",
    [
        {"groups": {"hot": {"cells": [0, 1], "load_factor": 3.0}}, "limits__group": "hot"},
        {"traffic__hourly_factors": [0.5], "traffic__scale": 3},
    ],
)
def test_capacity_is_the_load_that_the_judged_cells_are_really_offered(keys):
    found = netsim.capacity(one_cell(**SEVEN | keys), precision="4%", jobs=1)
    assert covers(found.capacity_erl, erlang.traffic_for(16, 0.02))
    assert found.to_dict()["erl_per_trx"] == pytest.approx(found.capacity_erl.value)


def test_the_reported_load_is_the_mean_over_the_measured_time():
    hot = {"cells": [0], "load_factor": 3.0, "start_s": 10.0, "end_s": 20.0}
    cells = run(one_cell(groups={"hot": hot}, traffic__scale=2, **SEVEN)).cells
    assert list(cells["offered_erl"]) == pytest.approx([6, *[4] * 6])
    assert cells["calls"][0] / (12 * 40) == pytest.approx(6, rel=0.06)


def test_the_formula_for_retries_weighs_cells_by_their_attempts():
    keys = {"traffic__retry_share": 0.8, "traffic__retry_delay_s": 5, "simulation__warmup_s": None}
    result = run(one_cell(traffic__cell_erl={"0": 20.0}, **SEVEN | keys))
    assert covers(result.blocking, result.to_dict()["formula"]["value"])
    assert not covers(result.blocking, erlang.erlang_b(20, 16, 0.8) * 20 / 32)


def test_drops_handovers_and_repairings_are_per_admitted_call():
    keys = {"mobility__moving": True, "radio__speed_kmh": 100, "mobility__radio_link_timeout": 2}
    result = run(
        small(
            traffic__load_erl=40,
            traffic__mean_holding_s=2,
            power__max_dbm=0,
            simulation__warmup_s=4,
            **keys,
        )
    )
    summary, records = result.to_dict(), result.call_records
    admitted = len(records.query("not from_warmup and outcome != 'blocked'"))
    assert admitted < 0.7 * result.calls
    events = records.assign(drops=records["outcome"] == "dropped")
    for name in ("drops", "handovers", "repairings"):
        assert summary[f"{name}_per_call"] == pytest.approx(events[name].sum() / admitted)
        assert events[name].sum() > 10
    over = records.query("outcome != 'active'")
    assert result.satisfied.value == pytest.approx(over["satisfied"].mean())
    assert result.handsets["fer"][0] == pytest.approx(result.fer.value)


def test_calls_that_the_warm_up_should_have_dropped_are_not_counted():
    # Without coverage a call lasts 60 periods, so all but the newest end or drop before time 0.
    keys = {"mobility__radio_link_timeout": 60, "power__max_dbm": -30, "radio__noise_dbm": -40}
    scenario = small(
        traffic__mean_holding_s=15,
        traffic__dtx=False,
        simulation__warmup_s=None,
        simulation__replications=1,
        **keys,
    )
    assert run(scenario).call_records["start_s"].min() > -61 * 0.48


def test_moving_calls_have_spread_from_a_hot_spot_before_the_measured_time():
    keys = {"mobility__moving": True, "radio__speed_kmh": 130, "traffic__mean_holding_s": 30}
    scenario = one_cell(
        layout__sites=7,
        traffic__load_erl=0.01,
        traffic__cell_erl={"0": 10.0},
        simulation__warmup_s=None,
        simulation__duration_s=2,
        simulation__replications=6,
        **keys,
    )
    carried = run(scenario).cells["carried_erl"]
    # A mean call travels 1,080 m from a cell of radius 500 m.
    assert carried[0] < 0.5 * carried.sum()


def test_codec_shares_need_no_radio():
    keys = {"traffic__codec": "AFS5.9", "traffic__half_rate_codec": "AHS5.9"}
    summary = run(one_cell(traffic__load_erl=7, simulation__duration_s=20, **keys)).to_dict()
    half = summary["half_rate_share"]
    assert summary["codec_shares"] == pytest.approx({"AFS5.9": 1 - half, "AHS5.9": half})
    assert 0.2 < half < 0.8


@pytest.mark.parametrize("moving", [False, True])
def test_thresholds_pair_only_calls_of_the_least_level(moving):
    levels_dbm = []

    def note(call_table, heard):
        paired = heard.active.row[heard.active.partner >= 0]
        levels_dbm.extend(30 + call_table["gain_db"][paired])

    keys = {"plugins__strategy__thresholds__min_rxlev": 45, "mobility__moving": moving}
    listen(small(pairing__strategy="thresholds", traffic__load_erl=14, **keys), note)
    assert len(levels_dbm) > 50 and np.mean(np.array(levels_dbm) >= 45 - 111) > 0.95


def test_priority_follows_a_moving_call():
    checked = []

    def compare(call_table, heard):
        priorities = [call.priority for call in heard.active.calls]
        assert priorities == pytest.approx(call_table["gain_db"][heard.active.row])
        checked.append(call_table["handovers"][heard.active.row].sum())

    keys = {"mobility__moving": True, "radio__speed_kmh": 50}
    listen(small(plugins__strategy__poob__first="strongest", **keys), compare)
    assert max(checked) > 3
