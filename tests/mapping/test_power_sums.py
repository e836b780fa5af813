from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from netsim.contracts import BurstDetails, BurstPowers, Link
from netsim.extension.registry import Registry
from netsim.mapping.prediction import summed_interference

# Two GMSK interferers, an unbalanced and a balanced AQPSK one, and two on adjacent carriers.
DETAILS = BurstDetails(
    np.ones(1),
    np.array([[1.0, 2, 10, 20, 100, 200]]),
    np.ones((1, 6)),
    np.array([[np.inf, np.inf, 10 * np.log10(9), 0, np.inf, 0]]),
    np.array([[0, 0, 0, 0, 1, -1]]),
)
BURSTS = BurstPowers(
    np.array([50.0]),
    np.array([4.0]),
    noise=np.array([0.5]),
    details=lambda _: DETAILS,
    **summed_interference(DETAILS),
)


@pytest.mark.parametrize(
    ("unknown", "gmsk", "aqpsk"),
    [
        (["details"], 3, 30),
        (["gmsk_sum", "aqpsk_sum"], 3, 30),
        (["details", "gmsk_sum", "aqpsk_sum"], 8, 25),
    ],
)
def test_the_papers_mapper_reads_the_tables_at_one_sum_per_kind(unknown, gmsk, aqpsk, rng):
    tables = SimpleNamespace(raw_ber=lambda bursts: bursts, fer=lambda _, asked, frames: asked)
    mapper = Registry().choose("mapper", "power-sums").make()
    bursts = replace(BURSTS, **dict.fromkeys(unknown))
    asked = mapper.frame_errors(bursts, None, Link(None, "AHS5.9", "TU", tables), rng)
    powers = np.concatenate(list(vars(asked).values())[:8])
    assert powers == pytest.approx([50, 4, gmsk, aqpsk, 300, 0.5, 0, 0])
