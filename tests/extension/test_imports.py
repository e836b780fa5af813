"""What a plugin imports and loads: here, in workers, on a cluster and after an interruption."""

import subprocess
import sys
from importlib.metadata import EntryPoint
from types import ModuleType

import distributed
import pytest
from networks import one_cell, prepared, run

from netsim.errors import PluginError
from netsim.extension import plugin_files, registry
from netsim.extension.registry import Choice, Registry
from netsim.runtime import storage
from netsim.runtime.parallel import run_tasks
from netsim.studies.network.replications import provenance

SOURCE = """
import importlib, os, pathlib, sys, netsim
HERE = pathlib.Path(__file__).parent
{head}
class Mine(netsim.Plugin):
    def pair_count(self, calls, channels, pairs):
        {body}
    def priority(self, calls):
        return calls.gain_db
    {more}
@netsim.hookimpl
def netsim_strategies():
    return {{"{name}": Mine}}
"""
BRIEF = {"pairing__strategy": "mine", "simulation__replications": 3, "simulation__duration_s": 5}


def written(folder, body="return 0", head="", more="", name="mine", beside=()):
    for path, text in {f"{name}.py": SOURCE.format(**locals()), **dict(beside)}.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text)
    return folder / f"{name}.py"


def chosen(file):
    return Registry([file]).choose("strategy", file.stem)


def asking():
    """Nested, so that it travels to workers as code."""
    return lambda choice, report: choice.make().pair_count(0, 0, 0)


@pytest.mark.parametrize(
    ("head", "body", "helper"),
    [
        ("import helper", "return helper.N", "helper.py"),
        ("", "from helper import N; return N", "helper.py"),
        ("", "return importlib.import_module('helper').N", "helper.py"),
        ("from helper import inner", "return inner.N", "helper/inner.py"),
        (
            "sys.path.insert(0, str(HERE / 'lib'))",
            "import helper; return helper.N",
            "lib/helper.py",
        ),
    ],
)
def test_two_plugins_each_keep_their_own_helper(tmp_path, monkeypatch, head, body, helper):
    monkeypatch.setitem(sys.modules, "helper", notebooks := ModuleType("helper"))
    if helper.startswith("lib"):
        del sys.modules["helper"]
    files = [
        written(tmp_path / name, body, head, name=name, beside={helper: f"N = {n}"})
        for n, name in enumerate(("one", "two"))
    ]
    both, path = Registry(files), list(sys.path)
    plugins = [both.choose("strategy", name).make() for name in ("one", "two")]
    assert [plugin.pair_count(0, 0, 0) for plugin in plugins * 2] == [0, 1, 0, 1]
    assert sys.path == path and sys.modules.get("helper", notebooks) is notebooks


def test_a_study_keeps_the_neighbours_that_it_began_with(tmp_path):
    choice = chosen(written(tmp_path, "import late; return late.N", beside={"late.py": "N = 1"}))
    (tmp_path / "late.py").write_text("N = 2")
    assert choice.make().pair_count(0, 0, 0) == 1


def test_a_neighbour_does_not_hide_the_standard_library(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "colorsys", raising=False)
    file = written(tmp_path, head="from colorsys import rgb_to_hsv", beside={"colorsys.py": "1/0"})
    assert chosen(file).make().pair_count(0, 0, 0) == 0


def test_workers_see_an_edit_and_a_new_environment_between_two_studies(tmp_path, monkeypatch):
    for n in (1, 2):
        monkeypatch.setenv("TENS", str(10 * n))
        body = "import helper; return helper.N + int(os.environ['TENS'])"
        choice = chosen(written(tmp_path, body, beside={"helper.py": f"N = {n}"}))
        assert run_tasks(asking(), [choice] * 2, 2, "") == [11 * n] * 2


def test_provenance_and_identity_follow_neighbours_and_data_but_not_a_log(tmp_path):
    head = "import dsp.inner; open(HERE / 'seen.txt', 'a').write('.'); DATA = HERE / 'data.csv'"
    found = []
    for code, data in [("N = 1", "1"), ("N = 1", "1"), ("N = 2", "1"), ("N = 2", "2")]:
        file = written(tmp_path, head=head, beside={"dsp/inner.py": code, "data.csv": data})
        plugins = provenance(prepared(one_cell(**BRIEF), [file]))["plugins"]
        found.append((plugins["mine"], Registry([file]).files[0].identity()))
    assert found[0] == found[1] and all(len(set(each)) == 3 for each in zip(*found, strict=True))


def test_pieces_of_a_plugin_that_has_changed_unseen_are_not_resumed(tmp_path, monkeypatch):
    file = written(tmp_path, "return max(0, min(calls - channels, int(os.environ['MOST'])))")
    scenario, write = one_cell(**BRIEF, traffic__load_erl=20), storage.write_arrays

    def interrupt_last(path, arrays, **keys):
        if path.stem.endswith("-2"):
            raise KeyboardInterrupt
        write(path, arrays, **keys)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("MOST", "0")
        patch.setattr(storage, "write_arrays", interrupt_last)
        run(scenario, plugins=[file], out=tmp_path / "out")
    monkeypatch.setenv("MOST", "16")
    monkeypatch.setattr("netsim.report._write", lambda folder, jobs: None)
    resumed = run(scenario, plugins=[file], out=tmp_path / "out")
    assert resumed.to_dict() == run(scenario, plugins=[file]).to_dict()


@pytest.mark.parametrize("method", ["can_pair", "mayPair", "may_pairs"])
def test_a_misspelt_method_is_an_error_that_names_the_plugin(tmp_path, method):
    file = written(tmp_path, more=f"def {method}(self, calls): pass")
    with pytest.raises(PluginError, match=f"strategy mine .* {method}.*Did you mean may_pair"):
        chosen(file)


@pytest.mark.parametrize(
    ("body", "method", "notes"),
    [
        ("return self.can_pair(calls)", "can_pair(self, calls)", 0),
        ("return 0", "describe(self, style)", 0),
        ("return 0", "pair_cost(self, power)", 0),
        ("return 0", "eligible(self, calls)", 1),
    ],
)
def test_a_helper_method_is_allowed_and_a_doubtful_one_noted(tmp_path, body, method, notes):
    file = written(tmp_path, body, more=f"def {method}: return 0")
    assert len(prepared(one_cell(**BRIEF), [file]).notes) == notes


@pytest.mark.parametrize(
    "fault",
    [
        "import no_such_thing",
        "raise SystemExit('no_such_thing')",
        "import netsim\n@netsim.hookimpl\ndef netsim_strategies(): import no_such_thing",
    ],
)
def test_a_broken_installed_plugin_stops_only_what_asks_for_it(tmp_path, monkeypatch, fault):
    (tmp_path / "broken_plugin.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    found = [*registry.entry_points(group="netsim"), EntryPoint("b", "broken_plugin", "netsim")]
    monkeypatch.setattr(registry, "entry_points", lambda group: found)
    monkeypatch.setattr(registry, "_installed_modules", registry._installed_modules.__wrapped__)
    warnings = run(one_cell(simulation__duration_s=1, simulation__replications=2)).warnings
    assert any("broken_plugin" in text and "no_such_thing" in text for text in warnings)
    with pytest.raises(PluginError, match=r"(?s)unknown strategy 'mine'.*no_such_thing"):
        run(one_cell(**BRIEF))
    sys.modules.pop("broken_plugin", None)


@pytest.fixture
def cluster():
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=0, dashboard_address=None, **options) as cluster:
        yield cluster


def test_neighbours_travel_to_a_cluster_and_what_it_lacks_takes_one_line(tmp_path, cluster):
    beside = {"dsp/__init__.py": "from .inner import N", "dsp/inner.py": "N = 7", "n.txt": "7"}
    travels = chosen(written(tmp_path / "a", "import dsp; return dsp.N", beside=beside))
    stays = chosen(written(tmp_path / "a", "return (HERE / f'{chr(110)}.txt').read_text()"))
    (tmp_path / "a").rename(tmp_path / "gone")
    # The worker is a thread of this process, and must not find the files loaded already.
    plugin_files._load_once.cache_clear()
    cluster.scale(1)
    assert run_tasks(asking(), [travels], cluster.scheduler_address, "") == [7]
    for choice, message in [
        (stays, r"No such file .*n\.txt"),
        (Choice("strategy", "acme", {}, ()), "strategy acme is not installed"),
    ]:

        def ask(choice, report):
            with registry.blamed_on("the strategy"):
                return choice.make().pair_count(0, 0, 0)

        with pytest.raises(PluginError, match=rf"\Aon the Dask worker tcp.*{message}.*\Z"):
            run_tasks(ask, [choice], cluster.scheduler_address, "")


def test_a_cluster_worker_with_another_netsim_is_named_in_one_line(tmp_path, cluster):
    (info := tmp_path / "vamos_netsim-9.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: vamos-netsim\nVersion: 9.0\n")
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    worker = subprocess.Popen(
        [*command, "--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"],
        cwd=tmp_path,
        stderr=subprocess.DEVNULL,
    )
    try:
        with pytest.raises(PluginError, match=r"\Athe Dask worker .* has netsim 9\.0.*\Z"):
            run(one_cell(), jobs=None, cluster=cluster.scheduler_address)
    finally:
        worker.kill()
        worker.wait()
