"""Each figure counts the right things: loads, denominators, levels and interference."""

import numpy as np
import pytest
from networks import covers, listen, one_cell, prepared, run, small

import netsim
from netsim import PluginError, erlang
from netsim.network import plant, setup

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

    def note(book, heard):
        paired = heard.active.row[heard.active.partner >= 0]
        levels_dbm.extend(30 + book["gain_db"][paired])

    keys = {"plugins__strategy__thresholds__min_rxlev": 45, "mobility__moving": moving}
    listen(small(pairing__strategy="thresholds", traffic__load_erl=14, **keys), note)
    assert len(levels_dbm) > 50 and np.mean(np.array(levels_dbm) >= 45 - 111) > 0.95


def test_priority_follows_a_moving_call():
    checked = []

    def compare(book, heard):
        priorities = [call.priority for call in heard.active.calls]
        assert priorities == pytest.approx(book["gain_db"][heard.active.row])
        checked.append(book["handovers"][heard.active.row].sum())

    keys = {"mobility__moving": True, "radio__speed_kmh": 50}
    listen(small(plugins__strategy__poob__first="strongest", **keys), compare)
    assert max(checked) > 3


def test_the_interferer_cut_costs_the_town_under_two_percent_of_its_fer():
    keys = {"carriers.available": 18, "simulation.replications": 1, "simulation.baseline": False}
    keys |= {"simulation.duration_s": 60}
    few, usual, every = (
        run(netsim.load_scenario("town", keys | more))
        for more in ({"radio.interferers": 8}, {}, {"radio.interferers": 64})
    )
    assert usual.fer.value == pytest.approx(every.fer.value, rel=0.02)
    assert "background" in " ".join(few.warnings) and "background" not in " ".join(usual.warnings)
    assert 0 < few.fer.value / every.fer.value - 1 < 3 * few.to_dict()["interference_left_out"]


@pytest.mark.parametrize("couplings", [10**6, 81 * 24])
def test_the_background_holds_the_power_of_all_cells_that_are_not_heard(couplings, monkeypatch):
    monkeypatch.setattr(plant, "_MOST_COUPLINGS", couplings)
    monkeypatch.setattr(setup, "_cached_plant", setup._cached_plant.__wrapped__)

    def mean_powers(interferers):
        sums = []

        def add(book, heard):
            bursts = heard.reception.bursts
            cochannel = bursts.dominant_gmsk + bursts.other_cochannel
            sums.append(cochannel.sum())

        keys = {"layout__sites": 81, "carriers__reuse": 1, "traffic__dtx": False}
        keys |= {"simulation__duration_s": 0.48, "radio__shadowing_db": 0, "power__min_dbm": 30}
        listen(small(radio__interferers=interferers, **keys), add)
        return np.sum(sums)

    assert mean_powers(1) == pytest.approx(mean_powers(80), rel=0.03)


def test_one_carrier_gives_no_diversity_and_two_give_a_warning():
    ideal, gsm = (run(small(carriers__trx=1, radio__hopping=each)) for each in ("ideal", "gsm"))
    assert ideal.fer == gsm.fer and "diversity" not in " ".join(ideal.warnings)
    assert "less diversity" in " ".join(run(small()).warnings)


def test_a_grid_beyond_its_band_gets_a_warning():
    keys = {"carriers.band": 850, "simulation.radio_share": 0}
    wide, narrow = (
        prepared(netsim.load_scenario("paper", keys | {"carriers.trx": trx})) for trx in (32, 10)
    )
    assert "384 carriers, and the 850 MHz band has 124" in wide.notes[0] and not narrow.notes


FICKLE = """
import itertools, random, netsim, numpy as np
from pydantic import PrivateAttr
COUNT = itertools.count()
class Fickle(netsim.Plugin):
    _drawn: float = PrivateAttr(default_factory=random.random)
    def stray(self, method):
        return {stray} if method == {method!r} else 0
    def pair_count(self, calls, channels, pairs):
        return calls // 2 + int(1000 * self.stray("pair_count"))
    def priority(self, calls):
        return calls.lot + self.stray("priority")
    def match(self, power_mw):
        rng = np.random.default_rng(int(1e6 * self.stray("match")))
        return rng.permutation(len(power_mw)).reshape(-1, 2)
    def single(self, calls, budget):
        return calls.lot + self.stray("single")
    def pair(self, first, second, budget):
        return first.lot, first.lot + self.stray("pair")
    def frame_errors(self, bursts, frames, link, rng):
        return rng.random(len(frames)) / (1 + self.stray("frame_errors"))
    def loss_db(self, paths):
        return 40 * np.log10(paths.distance_m) + self.stray("loss_db")
for hook in ("strategies", "matchers", "power_controls", "mappers", "path_losses"):
    globals()["netsim_" + hook] = netsim.hookimpl(lambda: {{"fickle": Fickle}})
"""


def run_fickle(tmp_path, method, stray):
    (tmp_path / "fickle.py").write_text(FICKLE.format(method=method, stray=stray))
    keys = ["pairing__strategy", "pairing__matcher", "power__control", "radio__mapper"]
    scenario = small(**dict.fromkeys([*keys, "radio__path_loss"], "fickle"))
    return run(scenario, plugins=[tmp_path / "fickle.py"])


@pytest.mark.parametrize(
    ("method", "stray"),
    [
        *((name, "random.random()") for name in ("pair_count", "match", "single", "loss_db")),
        *((name, "next(COUNT) % 7") for name in ("priority", "pair", "frame_errors")),
        ("pair_count", "self._drawn + 1e3 * self._drawn"),
    ],
)
def test_a_plugin_with_its_own_random_numbers_or_state_is_named(tmp_path, method, stray):
    with pytest.raises(PluginError, match=f"(?i)fickle: {method} gave two different answers"):
        run_fickle(tmp_path, method, stray)


def test_a_plugin_that_uses_the_random_numbers_it_is_handed_passes(tmp_path):
    assert run_fickle(tmp_path, None, "0").fer.value == pytest.approx(0.5, abs=0.02)
