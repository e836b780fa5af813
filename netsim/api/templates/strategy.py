"""A pairing strategy for netsim. Edit it, then:

netsim validate NAME --plugin NAME.py
netsim capacity paper --plugin NAME.py --set pairing.strategy=NAME
"""

import netsim


class Strategy(netsim.Plugin):
    """Pairs the calls with the best paths, so that some channels stay free."""

    # Fields are parameters: --set plugins.strategy.NAME.spare_channels=2
    spare_channels: int = 1

    def pair_count(self, calls, channels, pairs):
        """How many pairs a cell with these calls and channels should have; it has `pairs` now."""
        # With a further parameter `cell` it gets cell.name, .time_s, .state (a dict) and .rng.
        return max(0, min(calls - channels + self.spare_channels, calls // 2, channels))

    def priority(self, calls):
        """A number per call; the highest are paired first."""
        return calls.gain_db


@netsim.hookimpl
def netsim_strategies():
    return {"NAME": Strategy}
