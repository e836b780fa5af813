"""Tables follow what a receiver does, whatever it imports or loads."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from netsim.errors import PluginError
from netsim.extension.registry import Registry
from netsim.link.handset import FrontEnd
from netsim.mapping import building, library
from netsim.mapping.behaviour import behaviour_of, is_same
from netsim.mapping.tables import IDEAL_FRONT_END, load_tables, save_tables

RELEASED = Path(__file__).parents[1] / "released" / "0.1"
BUILT_IN = ("ceq", "joint-mlse", "mic", "sic", "v-mic")
SOURCE = """
import importlib, os, pathlib, numpy as np, netsim
from netsim_receivers import ConventionalEqualiser
HERE = pathlib.Path(__file__).parent
{head}
class Mine(ConventionalEqualiser):
    def detect(self, bursts):
        soft = super().detect(bursts)
        {body}
@netsim.hookimpl
def netsim_receivers():
    return {{"mine": Mine}}
"""


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NETSIM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "tables"


def mine(folder, name="mine"):
    return Registry([folder / f"{name}.py"]).choose("receiver", name)


def build_quickly(receiver, monkeypatch):
    """A real build takes too long, so its measurement is that of a shipped file."""
    old = load_tables(next(library.table_folders()[1].glob("ceq-*.npz")))
    measured = old.quality_db, old.weak_weights, old.log_odds, {}
    monkeypatch.setattr(library, "measure_tables", lambda *_: measured)
    return library.make_tables(receiver, "TU", FrontEnd())


@pytest.mark.parametrize(
    ("head", "body"),
    [
        ("", "return soft * np.load(HERE / 'gain.npy')"),
        ("GAIN = np.load(HERE / 'gain.npy')", "return soft * GAIN"),
        ("from dsp import helper", "return soft * helper.GAIN"),
        ("import helper", "return soft * helper.GAIN"),
        ("", "import helper; return soft * helper.GAIN"),
        ("", "return soft * importlib.import_module('dsp.helper').GAIN"),
        ("", "return soft * float(os.environ['GAIN'])"),
        ("", "return soft * (float(os.environ['GAIN']) if bursts.aqpsk else 1)"),
    ],
)
def test_tables_follow_what_lies_outside_the_receivers_file(tmp_path, monkeypatch, head, body):
    def found_with(gain):
        np.save(tmp_path / "gain.npy", gain)
        monkeypatch.setenv("GAIN", str(gain))
        for helper in ("helper.py", "dsp/helper.py"):
            (tmp_path / helper).write_text(f"GAIN = {gain:+.2f}")
        return library.find_tables(mine(tmp_path), "TU", FrontEnd())

    (tmp_path / "dsp").mkdir()
    (tmp_path / "mine.py").write_text(SOURCE.format(head=head, body=body))
    assert found_with(1.0) is None
    path = build_quickly(mine(tmp_path), monkeypatch)
    assert [found_with(gain) for gain in (1.0, -1.0, 1.01, 1.0)] == [path, None, None, path]


def test_a_module_that_python_will_not_import_again_must_not_be_edited(tmp_path, monkeypatch):
    (library_folder := tmp_path / "elsewhere").mkdir()
    monkeypatch.syspath_prepend(library_folder)
    (library_folder / "far_helper.py").write_text("GAIN = 1")
    body = "import far_helper; return soft * far_helper.GAIN"
    (tmp_path / "mine.py").write_text(SOURCE.format(head="", body=body))
    registry = Registry([tmp_path / "mine.py"])
    behaviour_of(registry.choose("receiver", "mine").make(), "TU")
    registry.watch_imports()
    (library_folder / "far_helper.py").write_text("GAIN = -1")
    with pytest.raises(PluginError, match=r"far_helper\.py, which was edited"):
        mine(tmp_path)
    del sys.modules["far_helper"]


def test_a_receiver_that_changes_during_a_build_leaves_no_tables(tmp_path, monkeypatch, cache):
    def retrain(task, report):
        monkeypatch.setenv("GAIN", "-1")
        return {}

    monkeypatch.setenv("GAIN", "1")
    monkeypatch.setattr(building, "_measure_slice", retrain)
    body = "return soft * float(os.environ['GAIN'])"
    (tmp_path / "mine.py").write_text(SOURCE.format(head="", body=body))
    with pytest.raises(PluginError, match="mine gave other soft bits"):
        library.make_tables(mine(tmp_path), "TU", FrontEnd(), jobs=1)
    assert not list(cache.parent.rglob("*.npz"))


@pytest.mark.parametrize("name", BUILT_IN)
def test_shipped_tables_are_of_todays_soft_bits_whatever_the_rounding(name, rng):
    receiver = Registry().choose("receiver", name)

    class Rounding:
        def detect(self, bursts):
            nudge = 1 + 2e-7 * rng.standard_normal(bursts.samples.shape, dtype=np.float32)
            return receiver.make().detect(replace(bursts, samples=bursts.samples * nudge))

    shipped = library.tables_for(receiver, "TU", FrontEnd()).behaviour
    assert is_same(shipped, behaviour_of(FrontEnd().around(Rounding()), "TU"))
    other = Registry().choose("receiver", BUILT_IN[BUILT_IN.index(name) - 1])
    assert not is_same(shipped, behaviour_of(FrontEnd().around(other.make()), "TU"))


def test_shipped_tables_are_found_without_running_a_receiver(monkeypatch):
    def refuse(*_):
        pytest.fail("the receivers' code has changed: run python tests/stamp_tables.py")

    monkeypatch.setattr(library, "_behaviour", refuse)
    assert all(
        library.find_tables(Registry().choose("receiver", n), "TU", FrontEnd()) for n in BUILT_IN
    )


def test_an_edit_of_a_built_in_receiver_loses_its_tables_only_if_it_has_an_effect(monkeypatch):
    mic = Registry().choose("receiver", "mic")
    shipped = library.find_tables(mic, "TU", FrontEnd())
    monkeypatch.setattr(library, "_code", lambda _: {"statements_fingerprint": "edited"})
    monkeypatch.setattr(library, "_behaviour", library._behaviour.__wrapped__)
    assert library.find_tables(mic, "TU", FrontEnd()) == shipped
    monkeypatch.setattr("netsim_receivers.regression._LATER_CONFIDENCE", np.float32(0.7))
    assert library.find_tables(mic, "TU", FrontEnd()) is None


@pytest.fixture
def weighted(tmp_path, cache):
    """A receiver with a gain and a limit in a file, and the tables that version 0.1 made of it."""
    folder = shutil.copytree(RELEASED / "weighted", tmp_path / "weighted")
    cache.mkdir(parents=True)
    shutil.copy(next(folder.glob("*.npz")), cache)
    return folder


def test_released_tables_are_used_with_notes_until_the_receiver_changes(weighted):
    def found(front_end):
        return library.find_tables(mine(weighted, "weighted"), "TU", front_end)

    tables = load_tables(found(IDEAL_FRONT_END))
    assert tables.fingerprint == load_tables(next(weighted.glob("*.npz"))).fingerprint
    checked, stand_in = library.notes_on([tables], control_channels=True)
    assert "spot check" in checked and "AFS 12.2 stands in" in stand_in
    assert found(FrontEnd()) is None
    (weighted / "weights.txt").write_text("1.01 1000")
    assert found(IDEAL_FRONT_END) is None


@pytest.mark.parametrize("weights", ["-1 1000", "1 1"], ids=["negated", "same signs"])
def test_released_tables_are_not_used_for_a_retrained_receiver(weighted, weights):
    (weighted / "weights.txt").write_text(weights)
    assert library.find_tables(mine(weighted, "weighted"), "TU", IDEAL_FRONT_END) is None


def test_released_tables_of_a_built_in_receiver_are_still_found(cache):
    old = load_tables(RELEASED / "tables.npz")
    save_tables(old, cache / "ceq-TU-0893d88a79.npz")
    path = library.find_tables(Registry().choose("receiver", "ceq"), "TU", IDEAL_FRONT_END)
    assert path.parent == cache and load_tables(path).fingerprint == old.fingerprint


def test_released_tables_judge_control_blocks_as_full_rate_speech(rng):
    old, raw_ber = load_tables(RELEASED / "tables.npz"), rng.uniform(0, 0.2, 80)
    frames = np.arange(80).reshape(-1, 8)
    first, second = (old.fer("AFS12.2", raw_ber, half) for half in np.hsplit(frames, 2))
    assert old.fer("SACCH", raw_ber, frames[:, :4]) == pytest.approx(first)
    assert old.fer("SACCH-repeated", raw_ber, frames) == pytest.approx(first * second)
