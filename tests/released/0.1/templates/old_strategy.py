"""A pairing strategy for netsim. Edit it, then:

netsim capacity paper --plugin old_strategy.py --set pairing.strategy=old_strategy
"""

import netsim


class Strategy(netsim.Plugin):
    """Pairs the calls with the best paths, so that some channels stay free."""

    # Fields are parameters: --set plugins.strategy.old_strategy.spare_channels=2
    spare_channels: int = 1

    def pair_count(self, calls, channels, pairs):
        """How many pairs a cell with these calls and channels should have; it has `pairs` now."""
        return max(0, min(calls - channels + self.spare_channels, calls // 2, channels))

    def priority(self, calls):
        """A number per call; the highest are paired first."""
        return calls.gain_db


@netsim.hookimpl
def netsim_strategies():
    return {"old_strategy": Strategy}
