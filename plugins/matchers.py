"""Who shares a channel with whom (paper, V-B)."""

import numpy as np
import rustworkx

from netsim.contracts import Floats, Ints, Plugin

# rustworkx matches on whole numbers; the costliest pair gets this many.
_RESOLUTION = 1 << 40


class RandomMatcher(Plugin):
    """Keeps the partners that chance brought together."""

    def match(self, power_mw: Floats) -> Ints:
        return np.arange(len(power_mw)).reshape(-1, 2)


class OptimalMatcher(Plugin):
    """The pairs with the least total power, by the Blossom algorithm."""

    def match(self, power_mw: Floats) -> Ints:
        saving = np.rint((1 - power_mw / power_mw.max()) * _RESOLUTION) + 1
        # Many matchings cost the same, and a handover is not free: ties go to present partners.
        calls = np.arange(len(saving))
        saving[calls, calls ^ 1] += len(saving)
        np.fill_diagonal(saving, 0)
        graph = rustworkx.PyGraph.from_adjacency_matrix(saving)
        pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
        return np.array(sorted(map(sorted, pairs)))
