"""What must hold of calls and channels in any scenario."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks import listen, prepared, run, small

from netsim.network.calls import channels


def check_invariants(scenario):
    config = prepared(scenario)
    transceivers, power = config.deployment.transceivers, scenario.power

    def inspect(call_table, heard):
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
        paired, kind = np.flatnonzero(active.partner >= 0), call_table["kind"][active.row]
        assert (
            call_table["capable"][active.row[paired]].all()
            and config.handsets.may_share[kind[paired], kind[active.partner[paired]]].all()
        )
        assert np.array_equal(calls.scpir_db[paired], -calls.scpir_db[active.partner[paired]])
        assert np.all(
            abs(calls.scpir_db[paired])
            <= scenario.pairing.max_scpir_db * (scenario.pairing.scpir == "optimal") + 1e-3
        )
        for name, rule in scenario.handsets.rules.items():
            ruled = (
                np.array([each.name for each in config.handsets.receivers])[kind[paired]] == name
            )
            assert np.all(calls.scpir_db[paired][ruled] >= rule.min_scpir_db - 1e-3)
        below_db = power.max_dbm - 10 * np.log10(calls.power_mw)
        assert np.all(
            (below_db > -1e-3) & (below_db < min(30, power.max_dbm - power.min_dbm) + 1e-3)
        )
        assert np.all(below_db[paired] > 2.3)
        is_backed_off = (active.partner >= 0) & (below_db < 3.4)
        assert np.all((abs(below_db / 2 - np.rint(below_db / 2)) < 1e-3) | is_backed_off)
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
    [{}, {"pairing__min_saving_db": 0, "mobility__handover_failure": 0.3}],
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
