"""Who shares a channel with whom (paper, V-B)."""

import numpy as np

from netsim.contracts import Floats, Ints, Plugin

from .blossom import cheapest_pairs


class RandomMatcher(Plugin):
    """Keeps the partners that chance brought together."""

    def match(self, power_mw: Floats) -> Ints:
        return np.arange(len(power_mw)).reshape(-1, 2)


class OptimalMatcher(Plugin):
    """The pairs with the least total power, by the Blossom algorithm."""

    def match(self, power_mw: Floats) -> Ints:
        # Many matchings cost the same, and a handover is not free: ties go to present partners.
        return cheapest_pairs(power_mw)
