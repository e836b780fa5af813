"""Who holds which channel: admission, pairing and splitting within one cell.

This runs for every arrival and departure, so it is plain Python on small objects.
"""

from collections.abc import Callable, Iterable, Sequence
from math import floor
from operator import attrgetter
from typing import NamedTuple

from ...deployment.transceivers import FULL_RATE
from ...numerics.arrays import Ints

NO_CHANNEL = -1
_by_priority = attrgetter("priority")


class Call:
    """A call's changing state. Its measurements are in the `CallTable`, under `row`."""

    __slots__ = (
        "cell", "channel", "channel_changes", "holding_s", "kind", "may_pair", "partner", "pool",
        "priority", "refusals", "repairings", "row", "seat",
    )  # fmt: skip

    def __init__(
        self,
        row: int,
        cell: int,
        holding_s: float,
        seat: float,
        kind: int,
        may_pair: bool,
        priority: float,
    ) -> None:
        self.row = row
        self.cell = cell
        self.holding_s = holding_s
        self.seat = seat
        self.kind = kind
        self.may_pair = may_pair
        self.priority = priority
        self.channel = NO_CHANNEL
        self.pool: Pool | None = None
        self.partner: Call | None = None
        self.refusals = self.repairings = self.channel_changes = 0


class PairingRules(NamedTuple):
    has_vamos: Sequence[bool]
    """By cell."""
    on_bcch: bool
    pair_count: Callable[[int, int, int], int]
    """The strategy's answer to (calls, channels, pairs)."""
    may_share: Sequence[Sequence[bool]]
    """By the two handsets' kinds."""
    on_repairing: Callable[[Call, bool], None]
    """Told when a call in progress gains, changes or is parted from a partner, and whether it
    goes to another channel for that."""


class Slots:
    """The free channels of one rate."""

    def __init__(self, channels: Iterable[int]) -> None:
        self._free = list(channels)

    def count(self) -> int:
        return len(self._free)

    def take(self, seat: float) -> int:
        """A channel chosen by `seat` in [0, 1), or `NO_CHANNEL`."""
        free = self._free
        return free.pop(floor(seat * len(free))) if free else NO_CHANNEL

    def give_back(self, channel: int) -> None:
        self._free.append(channel)


class HalfSlots(Slots):
    """Half-rate channels cut from full-rate ones as they are needed, and put together again."""

    def __init__(self, whole: Slots) -> None:
        super().__init__([])
        self._whole = whole

    def count(self) -> int:
        return len(self._free) + 2 * self._whole.count()

    def take(self, seat: float) -> int:
        if not self._free and self._whole.count():
            first = self._whole.take(seat) - FULL_RATE
            self._free += [first, first + 1]
            seat = seat * 1024 % 1
        return super().take(seat)

    def give_back(self, channel: int) -> None:
        first = channel - channel % 3
        sibling = first + (channel == first)
        if sibling in self._free:
            self._free.remove(sibling)
            self._whole.give_back(first + FULL_RATE)
        else:
            self._free.append(channel)


class Pool:
    """Channels of one rate, one call on each."""

    def __init__(self, free: Slots) -> None:
        self.free = free
        self.pairs: dict[Call, Call] = {}

    def admit(self, call: Call) -> bool:
        call.channel = self.free.take(call.seat)
        return call.channel != NO_CHANNEL

    def release(self, call: Call) -> None:
        self.free.give_back(call.channel)

    def substitute(self, holder: Call, call: Call) -> None:
        """Let `call` take over the place that `holder` was admitted to."""
        call.channel = holder.channel


class PairingPool(Pool):
    """Channels of one rate with VAMOS. The strategy is not told of calls that may not be paired,
    nor of their channels."""

    def __init__(self, free: Slots, rules: PairingRules) -> None:
        super().__init__(free)
        self._rules = rules
        self._singles: dict[Call, None] = {}
        self.changed = False
        """Whether pairs have formed since the matcher last ran."""

    def admit(self, call: Call) -> bool:
        call.channel = NO_CHANNEL
        if call.may_pair:
            self._singles[call] = None
        self._pair_up(self._wanted(waiting=call.may_pair, set_aside=not call.may_pair))
        if call.partner or super().admit(call):
            return True
        self._singles.pop(call, None)
        return False

    def release(self, call: Call) -> None:
        if partner := call.partner:
            self._part(call, partner)
        else:
            self.free.give_back(call.channel)
        self._singles.pop(call, None)
        self._settle()

    def substitute(self, holder: Call, call: Call) -> None:
        super().substitute(holder, call)
        if partner := holder.partner:
            self.pairs.pop(holder, None)
            self.pairs.pop(partner, None)
            call.partner, partner.partner = partner, call
            self.pairs[call] = partner
        elif holder in self._singles:
            del self._singles[holder]
            self._singles[call] = None

    def allow(self, call: Call, may_pair: bool) -> None:
        """Change whether a call may be paired; if it may not, try to get it out of its pair."""
        call.may_pair = may_pair
        if not call.partner:
            self._singles.pop(call, None)
            if may_pair:
                self._singles[call] = None
        elif not may_pair:
            self._rescue(call, call.partner)
        self._settle()

    def rearrange(self, pairs: Iterable[tuple[Call, Call]]) -> None:
        """Give the paired calls these partners. One call of each new pair keeps its channel."""
        moved = [pair for pair in pairs if pair[0].partner is not pair[1]]
        new_partner = dict(moved) | {second: first for first, second in moved}
        old_partner = {call: call.partner for call in new_partner}
        for call in new_partner:
            self.pairs.pop(call, None)
        # Old and new pairs form rings: whom a newcomer leaves behind receives the next one.
        stays: Call | None
        for stays in old_partner:
            while stays and stays in new_partner:
                comes = new_partner.pop(stays)
                del new_partner[comes]
                self._link(stays, comes, stays.channel)
                stays = old_partner[comes]
        self.changed = False

    def _wanted(self, waiting: bool = False, set_aside: bool = False) -> int:
        singles, pairs = len(self._singles), len(self.pairs)
        channels = singles - waiting + pairs + self.free.count() - set_aside
        return self._rules.pair_count(singles + 2 * pairs, channels if channels > 0 else 0, pairs)

    def _settle(self) -> None:
        wanted = self._wanted()
        self._pair_up(wanted)
        while len(self.pairs) > wanted and self.free.count():
            weakest = min(*self.pairs, *self.pairs.values(), key=_by_priority)
            assert weakest.partner
            self._split(weakest.partner, weakest)

    def _pair_up(self, wanted: int) -> None:
        while len(self.pairs) < wanted and (found := self._best_two()):
            self._join(*found)

    def _best_two(self) -> tuple[Call, Call] | None:
        ranked = sorted(self._singles, key=_by_priority, reverse=True)
        for index, first in enumerate(ranked):
            accepts = self._rules.may_share[first.kind]
            for second in ranked[index + 1 :]:
                if accepts[second.kind]:
                    return first, second
        return None

    def _rescue(self, call: Call, partner: Call) -> None:
        """Move `call` to a free channel, else swap it with a single, else make room for it."""
        if not self.free.count():
            accepts = self._rules.may_share[partner.kind]
            stand_ins = [single for single in self._singles if accepts[single.kind]]
            if stand_ins and partner.may_pair:
                self._part(call, partner)
                self._join(partner, max(stand_ins, key=_by_priority))
                call.channel = self.free.take(call.seat)
                self._rules.on_repairing(call, True)
                return
            self._pair_up(len(self.pairs) + 1)
        if self.free.count():
            self._split(partner, call)

    def _join(self, first: Call, second: Call) -> None:
        del self._singles[first], self._singles[second]
        stays, moves = (second, first) if first.channel == NO_CHANNEL else (first, second)
        if moves.channel != NO_CHANNEL:
            self.free.give_back(moves.channel)
        self._link(first, second, stays.channel)
        self.changed = True

    def _link(self, first: Call, second: Call, channel: int) -> None:
        for call in (first, second):
            if call.channel != NO_CHANNEL:
                self._rules.on_repairing(call, call.channel != channel)
        first.channel = second.channel = channel
        first.partner, second.partner = second, first
        self.pairs[first] = second

    def _split(self, stays: Call, moves: Call) -> None:
        self._part(stays, moves)
        moves.channel = self.free.take(moves.seat)
        self._rules.on_repairing(stays, False)
        self._rules.on_repairing(moves, True)

    def _part(self, first: Call, second: Call) -> None:
        for call in (first, second):
            self.pairs.pop(call, None)
            call.partner = None
            if call.may_pair:
                self._singles[call] = None


def rate_of(channel: Ints, rates: int) -> Ints:
    """The index into `traffic.codecs`, which has so many `rates`, of each channel's rate."""
    return (channel % 3 != FULL_RATE) * (rates - 1)
