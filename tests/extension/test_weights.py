"""Data files: they travel, stay as they were when the study began, and count in identities."""

import pickle
import runpy
import shutil
import sys
import threading
from dataclasses import replace
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest
from networks import one_cell, prepared, run

from netsim.errors import InputError, PluginError
from netsim.extension import data_files, places, registry
from netsim.extension.registry import Registry
from netsim.link.handset import FrontEnd
from netsim.mapping import library
from netsim.mapping.behaviour import behaviour_of
from netsim.mapping.tables import load_tables, save_tables
from netsim.runtime.parcels import Parcel, delivered, sent_apart
from netsim.studies.network.replications import provenance

SOURCE = """
import os, pathlib, numpy as np, netsim
HERE = pathlib.Path(__file__).parent
{head}
class Mine(netsim.Plugin):
    file: str = ""
    def detect(self, bursts):
        weights = {weights}
        return weights if bursts is None else bursts.samples.real[:, 12:308:2] * weights[:148]
@netsim.hookimpl
def netsim_receivers():
    return {{"Mine": Mine}}
"""
BRIEF = {"simulation__replications": 2, "simulation__duration_s": 1, "handsets__receiver": "mine"}

both_forms = pytest.mark.parametrize("as_class", [False, True], ids=["file", "class"])


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """The working directory; the plugin lies in its folder `rx`."""
    monkeypatch.setenv("NETSIM_CACHE", str(tmp_path / "cache"))
    (tmp_path / "home/rx/nets").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "home")
    return tmp_path / "home"


def plugin(weights, head="", as_class=False):
    file = Path("rx/mine.py").resolve()
    file.write_text(SOURCE.format(weights=weights, head=head))
    return runpy.run_path(str(file))["Mine"] if as_class else file


def chosen(given, **parameters):
    return Registry(given).choose("receiver", "mine", {"receiver": {"mine": parameters}})


@both_forms
@pytest.mark.parametrize(
    ("path", "weights", "head", "parameter"),
    [
        ("rx/w.npy", "np.load(HERE / 'w.npy')", "", ""),
        ("rx/w.npy", "W", "W = np.load(pathlib.Path(__file__).with_name('w.npy'))", ""),
        ("rx/mine.npy", "np.load(pathlib.Path(__file__).with_suffix('.npy'))", "", ""),
        ("rx/nets/w.npy", "np.load(os.path.join(HERE, 'nets', 'w.npy'))", "", ""),
        ("rx/w.npy", "np.load(f'{HERE}/w.npy')", "", ""),
        ("w.npy", "np.load('w.npy')", "def train(): np.save('w.npy', 0)", ""),
        ("w.npy", "np.load('HOME/w.npy')", "", ""),
        ("w.npy", "np.load(W)", "W = pathlib.Path('HOME/w.npy')", ""),
        ("w.npy", "np.load(self.file)", "", "w.npy"),
        ("w.npy", "np.load(self.file)", "", "HOME/w.npy"),
        ("rx/w.npy", "np.load(pathlib.Path(__file__).with_name(self.file))", "", "w.npy"),
    ],
)
def test_weights_are_found_where_the_files_are_gone(
    home, monkeypatch, as_class, path, weights, head, parameter
):
    weights, head, parameter = (
        t.replace("HOME", home.as_posix()) for t in (weights, head, parameter)
    )
    np.save(path, 7)
    choice = chosen(plugin(weights, head, as_class), file=parameter)
    monkeypatch.chdir(home.parent)
    shutil.rmtree(home)
    assert pickle.loads(pickle.dumps(choice)).make().detect(None) == 7
    assert Path.cwd() == home.parent


def test_an_installed_plugin_takes_along_only_what_its_parameters_name(home, monkeypatch):
    plugin("np.load(self.file) + np.load(HERE / 'own.npy')")
    monkeypatch.syspath_prepend(home / "rx")
    monkeypatch.setattr(registry, "entry_points", lambda group: [EntryPoint("m", "mine", group)])
    monkeypatch.setattr(registry, "_installed_modules", registry._installed_modules.__wrapped__)
    np.save("w.npy", 7)
    choices = []
    for own in (10, 20):
        np.save("rx/own.npy", own)
        choices.append(chosen((), file="w.npy"))
    Path("w.npy").unlink()
    answer = choices[1].make().detect(None)
    del sys.modules["mine"]
    assert answer == 27 and choices[0].origin.data != choices[1].origin.data
    assert choices[0].data == choices[1].data


@both_forms
def test_retraining_during_a_study_has_no_effect_on_it(as_class):
    np.save("w.npy", 1)
    given = plugin("np.load('w.npy')", as_class=as_class)
    choice = chosen(given)
    in_use = choice.make()
    assert in_use.detect(None) == 1
    for retrain in (lambda: Path("w.npy").write_text("half"), lambda: np.save("w.npy", [2])):
        retrain()
        assert (in_use.detect(None), choice.make().detect(None)) == (1, 1)
    assert chosen(given).make().detect(None) == 2


@both_forms
def test_what_a_plugin_only_writes_is_not_its_data(as_class):
    Path("seen.txt").touch()
    given = plugin("open(SEEN, 'a').write('.')", "SEEN = 'seen.txt'", as_class)
    for _ in range(2):
        choice = chosen(given)
        choice.make().detect(None)
    assert (choice.origin.data, Path("seen.txt").read_text()) == ("", "..")


@pytest.fixture
def build(monkeypatch):
    """A real build takes too long, so its measurement is that of a shipped file."""
    old = load_tables(next(library.table_folders()[1].glob("ceq-*.npz")))
    measured = old.quality_db, old.weak_weights, old.log_odds, {}
    monkeypatch.setattr(library, "measure_tables", lambda *_: measured)
    return lambda receiver: library.make_tables(receiver, "TU", FrontEnd())


def found_with(given, unseen_weight):
    """The last weight moves no soft bit."""
    np.save("w.npy", [*np.ones(148), unseen_weight])
    return library.find_tables(chosen(given, file="w.npy"), "TU", FrontEnd())


@both_forms
def test_every_weight_counts_in_the_tables_identity(build, as_class):
    given = plugin("np.load(self.file)", as_class=as_class)
    assert found_with(given, 0) is None
    path = build(chosen(given, file="w.npy"))
    assert [found_with(given, weight) for weight in (0, 1, 0)] == [path, None, path]


def test_tables_that_record_no_data_are_found_and_from_then_on_do(build):
    given = plugin("np.load(self.file)")
    found_with(given, 0)
    tables = load_tables(path := build(chosen(given, file="w.npy")))
    record = {key: value for key, value in tables.record.items() if key != "data_fingerprint"}
    save_tables(replace(tables, record=record), path)
    assert [found_with(given, weight) for weight in (0, 1, 0)] == [path, None, path]


def test_a_parameters_file_counts_in_provenance_and_in_a_folders_identity(monkeypatch):
    monkeypatch.setattr("netsim.report._write", lambda folder, jobs: None)
    given, marks = plugin("np.load(self.file)"), []
    scenario = one_cell(**BRIEF, plugins__receiver__mine__file="w.npy")
    for weight in (1, 1, 2):
        np.save("w.npy", weight)
        marks.append(provenance(prepared(scenario, given))["receivers"]["Mine"])
        if weight == 1:
            run(scenario, plugins=given, out="out")
    assert marks[0] == marks[1] != marks[2]
    with pytest.raises(InputError, match="overwrite"):
        run(scenario, plugins=given, out="out")


@pytest.mark.parametrize(
    ("weights", "head"), [("np.load('w.npz')['a']", ""), ("W", "W = np.load('w.npz')['a']")]
)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (Path.unlink, r"No such file.*w\.npz"),
        (lambda path: path.write_bytes(path.read_bytes()[:99]), r"w\.npz is damaged"),
        (lambda path: path.write_text("<html>"), r"w\.npz is damaged"),
        (lambda path: None, r"broadcast.*w\.npz holds a of shape \(3,\)"),
    ],
)
def test_a_bad_weights_file_is_named_with_its_plugin(weights, head, spoil, message):
    np.savez("w.npz", a=np.ones(3))
    spoil(Path("w.npz"))
    with pytest.raises(PluginError, match=rf"(?si)mine.* failed.*{message}"):
        behaviour_of(chosen(plugin(weights, head)).make(), "TU")


def test_a_large_parcel_is_in_no_task_and_leaves_no_file():
    parcel = Parcel.of(content := bytes(10**6))
    with sent_apart() as left_out:
        for_cluster = pickle.dumps(parcel)
    with delivered({sha256: each.content() for sha256, each in left_out.items()}):
        for task in (for_cluster, pickle.dumps(parcel)):
            assert len(task) < 1000 and pickle.loads(task).content() == content
    file = parcel._held
    del parcel, left_out
    assert not file.exists()


def test_threads_that_need_different_working_directories_take_turns(home):
    seen = []

    def work(folders):
        for _ in range(200):
            with places._WORKING_FOLDER.set_to(str(folders[0])):
                with places._WORKING_FOLDER.set_to(str(folders[1])):
                    seen.append(Path.cwd() == folders[1])
                seen.append(Path.cwd() == folders[0])

    both = [home / "rx", home / "rx/nets"]
    threads = [threading.Thread(target=work, args=[both[::way]]) for way in (1, -1, 1)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert seen == [True] * 1200 and Path.cwd() == home


def test_a_files_weights_beyond_the_limit_stay_where_they_are_and_still_count(monkeypatch):
    monkeypatch.setattr(data_files, "LARGEST_DATA_BYTES", 1000)
    np.save("rx/small.npy", np.ones(1))
    file, origins = plugin('np.load(HERE / "big.npy") * np.load(HERE / "small.npy")'), set()
    for value in (1.0, 2.0):
        np.save("rx/big.npy", np.full(500, value))
        choice = chosen(file)
        assert choice.make().detect(None)[0] == value
        origins.add(choice.origin.data)
    assert len(origins) == 2
