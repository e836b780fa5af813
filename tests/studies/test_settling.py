"""Queues and retries reach their steady state by default, or the run says that they have not."""

import numpy as np
import pytest
from networks import covers, one_cell, run
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

import netsim
from netsim import erlang
from netsim.network.calls.demand import Demand
from netsim.numerics.intervals import Estimate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ENDLESS = {"traffic__queue_timeout_s": 100_000}


def brief(load_erl, **keys):
    """36 cells of 16 channels, measured for less than a call's length after the default warm-up."""
    usual = {
        "layout__sites": 36,
        "carriers__reuse": 12,
        "traffic__mean_holding_s": 90,
        "simulation__warmup_s": None,
        "simulation__duration_s": 60,
        "simulation__replications": 8,
    }
    return one_cell(traffic__load_erl=load_erl, **usual | keys)


def estimate(result, name):
    summary = result.to_dict()
    return Estimate(summary[name], *summary[f"{name}_ci"])


def complaint(result):
    return " ".join(text for text in result.warnings if "has not settled" in text)


def barrer(load, channels, patience):
    growth = np.exp((load - channels) * patience)
    lost, queued = load * growth / channels, load * (growth - 1) / (load - channels)
    return lost / (1 / erlang.erlang_b(load, channels - 1) + lost + queued)


def blocking_with_retries(load, channels, again, rate, orbits=200):
    """From the Markov chain of (callers about to retry, busy channels); time is in call lengths."""
    orbit, busy = np.divmod(np.arange(orbits * (channels + 1)), channels + 1)
    full, size = busy == channels, len(busy)
    steps = {
        1: load * ~full,
        -1: 1.0 * busy,
        -channels: orbit * rate * ~full,
        channels + 1: load * again * full * (orbit < orbits - 1),
        -channels - 1: orbit * rate * (1 - again) * full,
    }
    inflow = sparse.dia_array((list(steps.values()), [-step for step in steps]), (size, size))
    balance = (inflow - sparse.diags_array(sum(steps.values()))).tocsc()
    shares = np.r_[1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray())]
    attempts = shares * (load + orbit * rate)
    return attempts[full].sum() / attempts.sum()


def test_the_mean_wait_is_erlang_c_although_waits_outlast_the_run():
    result = run(brief(14, simulation__duration_s=20, **ENDLESS))
    wait_s = estimate(result, "mean_wait_s")
    assert covers(wait_s, erlang.erlang_c(14, 16) * 90 / 2) and wait_s.low > 14
    assert not complaint(result)


def test_retries_settle_by_default():
    result = run(brief(15, traffic__retry_share=0.9))
    assert covers(result.blocking, blocking_with_retries(15, 16, 0.9, 1.5))
    assert result.blocking.low > 0.34 and not complaint(result)


def test_an_overloaded_queue_with_a_long_time_out_settles_at_barrers_blocking():
    result = run(brief(20, traffic__queue_timeout_s=400, layout__sites=12))
    assert result.to_dict()["formula"]["value"] == pytest.approx(barrer(20, 16, 400 / 90))
    assert covers(result.blocking, 0.2) and result.blocking.low > 0.1 and not complaint(result)


def test_two_rates_settle_by_default():
    keys = {"traffic__codec": "AFS5.9", "traffic__half_rate_codec": "AHS5.9", "carriers__trx": 8}
    usual, long = (
        estimate(run(brief(30, simulation__warmup_s=each, **keys)), "half_rate_share").value
        for each in (None, 900)
    )
    assert usual == pytest.approx(long, abs=0.012)


def test_a_longer_warm_up_meets_the_same_calls():
    keys = {"layout__sites": 1, "simulation__record_calls": True, "pairing__strategy": "pure"}
    runs = [run(brief(28, **keys | more)) for more in ({}, ENDLESS)]
    assert runs[0].to_dict()["warmup_s"] == 270 < runs[1].to_dict()["warmup_s"]
    one, other = (
        sorted(each.call_records.query("start_s > 0")[["start_s", "x_m"]].to_numpy().tolist())
        for each in runs
    )
    assert one == other != []


@pytest.mark.parametrize(
    ("load", "keys", "words"),
    [
        (20, ENDLESS, "queue grows for ever"),
        (10, ENDLESS | {"traffic__cell_erl": {"0": 17.0}}, "1 of 3 cells"),
        (10, ENDLESS | {"traffic__hourly_factors": [2.0]}, "queue grows for ever"),
        (20, {"traffic__retry_share": 0.99999}, "callers who retry grows"),
        (14, ENDLESS | {"simulation__warmup_s": 270}, "warm-up of 270 s is too short"),
        (15, {"traffic__retry_share": 0.9, "simulation__warmup_s": 270}, "too short"),
    ],
)
def test_run_and_sweep_say_what_has_not_settled(load, keys, words):
    scenario = brief(load, layout__sites=3, carriers__reuse=3, **keys)
    assert words in complaint(run(scenario))
    assert words in complaint(netsim.sweep(scenario, {"simulation.seed": [2]}, jobs=1))


def test_a_baseline_that_has_not_settled_is_named():
    keys = {"pairing__strategy": "poob", "simulation__baseline": True, "layout__sites": 1}
    assert complaint(run(brief(20, **keys | ENDLESS))).startswith("Without VAMOS")


def test_capacity_says_that_its_loads_have_not_settled():
    keys = {"traffic__retry_share": 0.9, "simulation__warmup_s": 100, "layout__sites": 12}
    found = netsim.capacity(brief(10, **keys), precision=0.2, jobs=1)
    assert "Erl without VAMOS: The run has not settled" in complaint(found)


def test_capacity_behind_a_long_queue_is_barrers():
    scenario = one_cell(
        traffic__queue_timeout_s=4, simulation__warmup_s=None, simulation__duration_s=250
    )
    found = netsim.capacity(scenario, precision="2.5%", jobs=1).capacity_erl
    assert covers(found, brentq(lambda load: barrer(load, 16, 4) - 0.02, 10, 21))


def test_growth_that_no_formula_foresees_shows_in_the_run_itself(tmp_path):
    (tmp_path / "idle.py").write_text(
        "import netsim\n"
        "class Idle(netsim.Plugin):\n"
        "    def pair_count(self, calls, channels, pairs): return 0\n"
        "    def priority(self, calls): return calls.lot\n"
        "@netsim.hookimpl\n"
        "def netsim_strategies(): return {'idle': Idle}\n"
    )
    result = run(brief(19, pairing__strategy="idle", **ENDLESS), plugins=[tmp_path / "idle.py"])
    assert "number of waiting callers rises" in complaint(result)


def test_steady_runs_and_planned_changes_raise_no_alarm(monkeypatch):
    keys = {"layout__sites": 3, "carriers__reuse": 3, "traffic__queue_timeout_s": 20}
    assert not any(complaint(run(brief(14, **keys), seed=seed)) for seed in range(10))
    hot = brief(6, groups={"hot": {"cells": [0, 1], "load_factor": 9.0, "start_s": 30.0}}, **keys)
    assert not complaint(run(hot))
    monkeypatch.setattr(Demand, "load_changes", lambda self: False)
    assert "rises" in complaint(run(hot))
