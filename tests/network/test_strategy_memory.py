"""Strategies that know their cell and the time, remember, and draw from the cell's stream."""

import sys
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from networks import covers, one_cell, prepared, run, small

import netsim
from netsim import erlang
from netsim.errors import PluginError
from netsim.gsm.constants import PERIOD_S
from netsim.network.streams import Streams
from netsim.runtime.progress import silent
from netsim.studies.network.replications import simulate

ACME = Path(__file__).parents[2] / "examples/acme-plugins/acme_plugins.py"
SOURCE = """
import random, numpy as np, netsim
from pydantic import PrivateAttr
from typing import ClassVar
KEPT = {{}}
class Mine(netsim.Plugin):
    shared: ClassVar[dict] = {{}}
    _own: dict = PrivateAttr(default_factory=dict)
    def pair_count(self, calls, channels, pairs{cell[pair_count]}):
        needed = min(channels, max(0, calls - channels))
        {pair_count}
        return needed
    def priority(self, calls{cell[priority]}):
        {priority}
        return calls.gain_db
    def {may_pair_name}(self, calls{cell[may_pair]}):
        {may_pair}
        return calls.lot < 2
@netsim.hookimpl
def netsim_strategies():
    return {{"mine": Mine}}
"""
BRISK = {
    "simulation__radio_share": 0,
    "simulation__warmup_s": 3,
    "traffic__mean_holding_s": 3,
    "layout__sites": 3,
}
TWO_RATES = {"traffic__codec": "AFS5.9", "traffic__half_rate_codec": "AHS5.9"}


@pytest.fixture
def mine(tmp_path):
    """Writes a strategy. The methods with a body take `cell`, but for those in `plain`."""

    def write(plain=(), **bodies):
        methods = ("pair_count", "priority", "may_pair")
        cell = {name: ", cell" * (name in bodies and name not in plain) for name in methods}
        name = "may_pair" if "may_pair" in bodies else "_unused"
        text = SOURCE.format(cell=cell, may_pair_name=name, **dict.fromkeys(methods, "") | bodies)
        (tmp_path / "mine.py").write_text(text)
        return [tmp_path / "mine.py"]

    return write


@pytest.fixture
def heard(monkeypatch):
    """What a strategy tells with `TELL(...)`, but for the questions that are put a second time."""
    told, probe = [], types.ModuleType("probe")
    probe.tell = lambda *what: told.append(what)
    monkeypatch.setitem(sys.modules, "probe", probe)
    monkeypatch.setattr("netsim.extension.memory.CellPlugin._repeat", lambda *_: None)
    return told


def tell(what):
    return f"import probe; probe.tell({what})"


def replicate(plugins, **keys):
    scenario = small(**BRISK | {"pairing__strategy": "mine"} | keys)
    return simulate(prepared(scenario, plugins), 0, silent)


def test_a_timer_runs_out_in_the_first_period_after_its_time_though_no_call_comes_or_goes(
    mine, heard
):
    body = tell("cell.time_s, calls, pairs") + "; return calls // 2 * (1 < cell.time_s < 3)"
    replicate(
        mine(pair_count=body), layout__sites=1, traffic__mean_holding_s=36_000, traffic__load_erl=6
    )
    times_s, calls, pairs = np.array([each for each in heard if each[0] > -3]).T
    assert times_s == pytest.approx(PERIOD_S * np.arange(-6, 10)) and calls.min() == calls.max() > 1
    assert pairs.tolist() == [calls[0] // 2 * (1 < each - PERIOD_S < 3) for each in times_s]


def test_a_gate_that_remembers_gives_the_blocking_of_its_markov_chain():
    """Two channels. Once all four places are taken, no pair is formed until the cell is empty;
    while the gate is open, each pair that is needed is granted by the toss of a coin."""

    class Gate(netsim.Plugin):
        def pair_count(self, calls, channels, pairs, cell):
            wanted, is_shut = min(channels, max(0, calls - channels)), cell.state.get("shut")
            if wanted > pairs and (is_shut or cell.rng.random() < 0.3):
                wanted = pairs
            cell.state["shut"] = wanted == 2 or (is_shut and calls > 0)
            return wanted

        def priority(self, calls):
            return calls.lot

    load_erl, states = 2.5, [(calls, shut) for calls in range(5) for shut in (False, True)]
    rates, refused = np.zeros((10, 10)), np.zeros(10)
    for index, (calls, shut) in enumerate(states):
        admitted = 1.0 if calls < 2 else 0.0 if shut or calls == 4 else 0.7
        refused[index] = 1 - admitted
        if admitted:
            rates[index, states.index((calls + 1, shut or calls == 3))] = load_erl * admitted
        if calls:
            rates[index, states.index((calls - 1, shut and calls > 1))] = calls
    balance = np.r_[(rates - np.diag(rates.sum(axis=1))).T, np.ones((1, 10))]
    chances = np.linalg.lstsq(balance, np.r_[np.zeros(10), 1], rcond=None)[0]
    keys = {"carriers__trx": 1, "carriers__slots": 1, "traffic__load_erl": load_erl}
    scenario = one_cell(pairing__strategy="mine", simulation__duration_s=300, **keys)
    blocking = run(scenario, plugins={"mine": Gate}).blocking
    assert covers(blocking, chances @ refused) and blocking.high - blocking.low < 0.06


def test_the_example_splits_late_and_blocks_as_erlang_b_says():
    keys = {"traffic__load_erl": 6, "carriers__trx": 1, "simulation__duration_s": 12}
    keys |= {"simulation__replications": 6, "simulation__warmup_s": 4}
    poob = run(
        one_cell(pairing__strategy="poob", plugins__strategy__poob__first="strongest", **keys)
    )
    at_once, late = (
        run(
            one_cell(pairing__strategy="lingering", **keys),
            overrides={"plugins.strategy.lingering.hold_s": hold_s},
            plugins=[ACME],
        )
        for hold_s in (0, 2)
    )
    assert at_once.paired_share == poob.paired_share and late.blocking == poob.blocking
    assert late.paired_share.value > 1.03 * poob.paired_share.value
    assert covers(late.blocking, erlang.erlang_b(6, 8))


@pytest.mark.parametrize(
    "keys",
    [
        {"simulation__radio_share": 1, "mobility__moving": True, "radio__speed_kmh": 120},
        {"traffic__queue_timeout_s": 1.0, "traffic__retry_share": 0.5, "traffic__load_erl": 16},
        {"simulation__mode": "snapshot", "simulation__drops": 6},
    ],
)
def test_taking_the_cell_and_drawing_from_it_changes_no_call(mine, keys):
    bodies = dict.fromkeys(["pair_count", "priority"], "cell.state['x'] = cell.rng.random()")
    if keys.get("simulation__radio_share"):
        bodies["may_pair"] = "cell.rng.random(3); return calls.lot < 0.8"
    with_cell = replicate(mine(**bodies), **keys)
    bodies = {name: body.partition("; ")[2] for name, body in bodies.items()}
    without = replicate(mine(plain=bodies, **bodies), **keys)
    np.testing.assert_equal(with_cell, without)


def test_each_cell_has_one_state_and_stream_for_all_its_methods_and_rates(mine, heard):
    count = "cell.state['asked'] = cell.state.get('asked', 0) + 1; "
    body = count + tell("cell.index, cell.name, cell.codec, cell.state['asked'], cell.rng.random()")
    replicate(mine(pair_count=body, priority=body), simulation__seed=7, **TWO_RATES)
    told = pd.DataFrame(heard, columns=["index", "name", "codec", "asked", "drawn"])
    assert set(told["codec"].fillna("")) == {"AFS5.9", "AHS5.9", ""}
    assert told["drawn"].is_unique and set(told["name"]) == {"0", "1", "2"}
    for index, of_cell in told.groupby("index"):
        assert of_cell["asked"].tolist() == list(range(1, len(of_cell) + 1))
        stream = Streams(7, 0).of_plugin("strategy", index)
        assert of_cell["drawn"].tolist() == stream.random(len(of_cell)).tolist()


def test_each_drop_begins_with_an_empty_state_and_new_numbers(mine, heard):
    body = "cell.state or [cell.state.update(x=1), __import__('probe').tell(cell.rng.random())]"
    replicate(mine(pair_count=body), simulation__mode="snapshot", simulation__drops=8)
    assert len(set(heard)) == len(heard) == 3 * 4


def test_a_method_with_the_cell_hears_of_no_call_ahead_of_time_or_of_another_cell(mine, heard):
    body = tell("cell.index, cell.time_s, calls.cell, calls.time_s, calls.start_s")
    keys = {"simulation__radio_share": 1, "mobility__moving": True, "radio__speed_kmh": 130}
    replicate(mine(priority=body, may_pair=body), **keys)
    assert len(heard) > 200 and [each[1] for each in heard] == sorted(each[1] for each in heard)
    for index, now_s, cells, times_s, starts_s in heard:
        assert set(cells) == {index} and max(*abs(times_s - now_s), *starts_s - now_s) < 1e-9


def test_calls_tell_their_cell_and_time_to_a_method_without_the_cell(mine):
    body = "assert np.all(calls.time_s >= calls.start_s); return calls.cell == 1"
    scenario = small(**BRISK | {"pairing__strategy": "mine", "simulation__radio_share": 1})
    shares = run(scenario, plugins=mine(plain=["may_pair"], may_pair=body)).cells["paired_share"]
    assert (shares > 0).tolist() == [False, True, False]


def test_a_strategy_that_opens_with_time_serves_the_queue_in_that_period(mine):
    keys = {"traffic__queue_timeout_s": 100, "traffic__load_erl": 30, "pairing__strategy": "mine"}
    plugins = mine(pair_count="needed *= cell.time_s > 1.2")
    calls = run(small(**BRISK | keys), plugins=plugins).call_records
    at_once = (calls["start_s"] + calls["wait_s"] - 3 * PERIOD_S).abs() < 2e-3
    assert at_once.sum() > 10


def test_a_replication_is_the_same_whichever_ran_before(mine):
    body = "n = cell.state['n'] = cell.state.get('n', 0) + cell.rng.integers(2); needed += n % 2"
    config = prepared(small(**BRISK, pairing__strategy="mine"), mine(pair_count=body))
    first, other, again = (simulate(config, number, silent) for number in (0, 1, 0))
    np.testing.assert_equal(first, again)
    assert not np.array_equal(first["by_cell"], other["by_cell"])


TIMER = (
    "needed >= pairs and {0}.update({{cell.index: cell.time_s}}); "
    "return pairs if needed < pairs and cell.time_s < {0}.get(cell.index, -99) + 0.5 else needed"
)


@pytest.mark.parametrize(
    ("method", "body", "message"),
    [
        *(
            ("pair_count", TIMER.format(place), "two different answers")
            for place in ("KEPT", "self.shared", "self._own")
        ),
        ("pair_count", "needed += np.random.randint(2)", "two different answers"),
        ("priority", "return np.random.random(len(calls.lot))", "two different answers"),
        ("pair_count", "cell.state['until_s'] = [random.random()]", "two different states"),
        ("pair_count", "cell.state['steps'] = (each for each in 'ab')", "cannot be copied"),
        ("pair_count", "cell.timer = 3", r'(?s)mine.py", line 11.*no attribute .timer'),
        ("pair_count", "return needed / 1", "Return a whole number"),
        ("priority", "return 1.0", "one value for each"),
    ],
)
def test_memory_or_chance_from_elsewhere_is_named(mine, method, body, message):
    with pytest.raises(PluginError, match=f"(?s)strategy mine.*{message.removeprefix('(?s)')}"):
        replicate(mine(**{method: body}))


def test_that_timer_passes_in_its_place_as_does_any_plain_state(mine):
    rich = (
        "import collections, types; cell.state.setdefault('all', types.SimpleNamespace("
        "a=np.full(2, np.nan), b=collections.deque(maxlen=3), c={1}, d=cell.rng.spawn(1)[0])); "
        "cell.state['all'].b.append(cell.state['all'].d.random()); "
    )
    assert replicate(mine(pair_count=rich + TIMER.format("cell.state")))["by_cell"].any()


def test_a_further_parameter_of_another_name_is_refused(mine):
    (file,) = mine(pair_count="pass")
    file.write_text(file.read_text().replace("pairs, cell", "pairs, context"))
    with pytest.raises(PluginError, match=r"'context'.*a last parameter cell"):
        replicate([file])
