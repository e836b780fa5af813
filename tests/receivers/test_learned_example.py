"""The worked example of a learned receiver, trained on few bursts."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import netsim
from netsim.extension.registry import Registry
from netsim.gsm.burst import PAYLOAD
from netsim.link import labelled_bursts

EXAMPLE = Path(__file__).parents[2] / "examples/learned-receiver"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE)
    yield runpy.run_path(str(EXAMPLE / "train.py"))
    del sys.modules["learned"]


def test_it_learns_to_beat_the_template(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = [
        Path(shutil.copy(EXAMPLE / "learned.py", tmp_path)),
        netsim.new_file("receiver", "mine"),
    ]
    for name, steps in (("untrained", 0), ("trained", 250)):
        np.savez(f"{name}.npz", **script["train"](bursts_per_case=100, steps=steps))

    def ber(name, bursts, bits, **parameters):
        choice = Registry(files).choose("receiver", name, {"receiver": {name: parameters}})
        return ((choice.make().detect(bursts) < 0) != bits)[:, PAYLOAD].mean()

    for level_db, scpir_db in ((2, None), (8, 0)):
        unseen = labelled_bursts(512, level_db=level_db, scpir_db=scpir_db, seed=99)
        assert ber("learned", *unseen, weights="trained.npz") < 0.95 * ber("mine", *unseen)
        assert ber("learned", *unseen, weights="untrained.npz") > 0.25


def test_its_gradients_are_those_of_the_cross_entropy(script, rng):
    network = [rng.normal(size=shape) for shape in ((4, 3), (4,), (4,))]
    inputs, symbols = rng.normal(size=(50, 3)), rng.choice([-1.0, 1.0], 50)

    def loss(layers):
        return np.logaddexp(0, -symbols * script["apply"](layers, inputs.T[None])[0]).mean()

    for index, slope in enumerate(script["gradients"](network, inputs, symbols)):
        step = 1e-7 * rng.normal(size=slope.shape)
        moved = [layer + (step if at == index else 0) for at, layer in enumerate(network)]
        assert loss(moved) - loss(network) == pytest.approx(np.sum(slope * step), rel=1e-3)
