"""How many calls share channels (paper, V-C). All three choose the calls at random."""

from netsim.arrays import Floats
from netsim.contracts import Calls, Plugin


class _ChoosesAtRandom(Plugin):
    def priority(self, calls: Calls) -> Floats:
        return calls.lot


class NoVamos(_ChoosesAtRandom):
    """Never pairs: one call per channel."""

    def pair_count(self, calls: int, channels: int, pairs: int) -> int:
        return 0


class PureVamos(_ChoosesAtRandom):
    """Pairs as many calls as possible, even while channels are free."""

    def pair_count(self, calls: int, channels: int, pairs: int) -> int:
        return min(channels, calls // 2)


class PairOnlyIfOtherwiseBlocked(_ChoosesAtRandom):
    """Pairs only the calls that would otherwise be blocked, and splits pairs as soon as it can."""

    def pair_count(self, calls: int, channels: int, pairs: int) -> int:
        return min(channels, max(0, calls - channels))
