"""The optimal matcher, against networkx on exact numbers and against brute force."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from netsim_plugins.matchers import OptimalMatcher

import netsim

match = OptimalMatcher().match

COSTS = {
    "even": lambda rng, n: rng.random((n, n)),
    "ties": lambda rng, n: rng.integers(0, 4, (n, n)) / 10,
    "16 decades": lambda rng, n: 10 ** rng.uniform(-8, 8, (n, n)),
    "forbidden": lambda rng, n: np.where(rng.random((n, n)) < 0.7, 1e3, rng.random((n, n))),
    "weaker call": lambda rng, n: np.maximum.outer(*[10 ** rng.uniform(-3, 3, n)] * 2),
    # Clusters of points give blossoms within blossoms.
    "distances": lambda rng, n: abs(np.subtract.outer(*[clustered_points(rng, n)] * 2)),
}


def clustered_points(rng, n):
    return sum(rng.choice(rng.normal(size=(3, 2)) @ [1, 1j], n) / 3**level for level in range(5))


def drawn(kind, pairs, seed):
    upper = np.triu(COSTS[kind](np.random.default_rng(seed), 2 * pairs))
    return upper + np.triu(upper, 1).T


def total(power, pairs):
    return sum(power[one, other] for one, other in pairs)


def kept(pairs):
    return sum(one ^ 1 == other for one, other in pairs)


def by_networkx(power):
    """Whole numbers of any size keep it exact."""
    whole = {
        pair: int(Fraction(power[pair]) * 2**200)
        for pair in zip(*np.triu_indices(len(power), 1), strict=True)
    }
    graph = nx.Graph((*pair, {"weight": weight}) for pair, weight in whole.items())
    return nx.min_weight_matching(graph)


def assert_cheapest(power):
    pairs = match(power)
    assert sorted(pairs.flat) == list(range(len(power)))
    assert total(power, pairs) == pytest.approx(total(power, by_networkx(power)), rel=1e-9, abs=0)


def all_matchings(calls):
    if not calls:
        yield []
    for partner in calls[1:]:
        rest = [call for call in calls[1:] if call != partner]
        yield from ([(calls[0], partner), *others] for others in all_matchings(rest))


@pytest.mark.parametrize("kind", COSTS)
@given(pairs=st.integers(1, 16), seed=st.integers(0, 9999))
def test_it_equals_networkx(kind, pairs, seed):
    assert_cheapest(drawn(kind, pairs, seed))


@given(st.integers(1, 5), st.integers(0, 9999))
def test_of_the_cheapest_matchings_it_keeps_most_partners(pairs, seed):
    power = drawn("ties", pairs, seed)

    def merit(matching):
        return round(total(power, matching), 6), -kept(matching)

    assert merit(match(power)) == min(map(merit, all_matchings(list(range(2 * pairs)))))


@pytest.mark.parametrize("name", ["paper", "demo", "muros-2"])
def test_it_equals_networkx_in_the_shipped_scenarios(name, monkeypatch):
    asked = []

    def note(self, power_mw):
        asked.append(power_mw)
        if sum(map(len, asked)) > 100:
            raise KeyboardInterrupt
        return match(power_mw)

    monkeypatch.setattr(OptimalMatcher, "match", note)
    with pytest.raises(KeyboardInterrupt):
        netsim.run(
            name, overrides={"pairing.matcher": "optimal", "pairing.strategy": "pure"}, jobs=1
        )
    for power in asked:
        assert_cheapest(power)
