"""A real kernel, real workers, and a real cluster whose worker starts in another directory."""

import json
import subprocess
import sys

import distributed
import nbclient
import nbformat
import numpy as np
import pytest

from netsim.extension.registry import Registry
from netsim.runtime.parallel import run_tasks

DEFINITION = """
import numpy as np, netsim
SIGN = np.ones(148)
def weights():
    return SIGN * np.load("taps.npy")[:148]
class Slicer(netsim.Plugin):
    def detect(self, bursts):
        return (bursts.samples[:, 12:308:2] * (-1j) ** np.arange(148)).real * weights()
"""
QUESTIONS = """
import json
from netsim.extension.registry import Registry
def ber(**where):
    curves = netsim.link_curves(
        "slicer", plugins=Slicer, interference="noise", levels_db=[10], max_frames=20, **where
    )
    return float(curves.points["ber"].iloc[0])
def chosen():
    return Registry(Slicer).choose("receiver", "slicer")
found = {"here": ber(jobs=1), "there": ber(cluster=ADDRESS), "first": chosen().origin.source}
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=0, dashboard_address=None, **options) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        worker = subprocess.Popen(
            [*command, "--host=127.0.0.1", "--nthreads=2", "--no-nanny", "--no-dashboard"],
            cwd=tmp_path_factory.mktemp("worker"),
            stderr=subprocess.DEVNULL,
        )
        try:
            yield cluster.scheduler_address
        finally:
            worker.kill()
            worker.wait()


def test_a_cells_class_gives_the_same_curve_on_a_cluster_and_another_once_changed(
    tmp_path, address
):
    np.save(tmp_path / "taps.npy", np.ones(100_000))
    cells = [
        DEFINITION,
        f"ADDRESS = {address!r}{QUESTIONS}",
        DEFINITION,
        "found['again'] = chosen().origin.source; SIGN *= -1",
        "print(json.dumps(found | {'negated': ber(cluster=ADDRESS)}))",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(
        notebook, timeout=300, resources={"metadata": {"path": tmp_path}}
    ).execute()
    printed = [each.text for each in notebook.cells[-1].outputs if each.get("name") == "stdout"]
    found = json.loads("".join(printed))
    assert found["here"] == found["there"] == pytest.approx(1 - found["negated"])
    assert found["here"] != found["negated"]
    exec(DEFINITION, restarted := {})
    source = Registry(restarted["Slicer"]).choose("receiver", "slicer").origin.source
    assert found["first"] == found["again"] == source


@pytest.mark.parametrize("on_cluster", [False, True], ids=["two workers", "cluster"])
def test_weights_reach_workers_that_cannot_see_the_file(tmp_path, monkeypatch, address, on_cluster):
    monkeypatch.chdir(tmp_path)
    np.save("taps.npy", np.arange(100_000))
    exec(DEFINITION, cell := {})
    choice = Registry(cell["Slicer"]).choose("receiver", "slicer")
    (tmp_path / "taps.npy").unlink()

    def ask(choice, report):
        from types import SimpleNamespace

        return choice.make().detect(SimpleNamespace(samples=np.ones((1, 328))))[0, 4]

    assert run_tasks(ask, [choice] * 2, address if on_cluster else 2, "") == [4, 4]
