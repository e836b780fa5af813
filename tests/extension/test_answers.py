"""Plugins whose answers a seed would not decide."""

import pytest
from networks import run, small

from netsim.errors import PluginError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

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
