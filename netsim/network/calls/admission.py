"""The channels of all cells, and the choice of a rate for each call."""

from ...deployment.transceivers import FULL_RATE, Transceivers
from ...scenario.service import Traffic
from .channels import Call, HalfSlots, PairingPool, PairingRules, Pool, Slots


class Admission:
    """`pools[cell][rate]` holds one pool, or that of a BCCH carrier without pairs and that of the
    others. A rate indexes `traffic.codecs`."""

    def __init__(self, transceivers: Transceivers, traffic: Traffic, rules: PairingRules) -> None:
        self._transceivers, self._codecs, self._rules = transceivers, traffic.codecs, rules
        self._half_rate_above = traffic.half_rate_above if traffic.half_rate_codec else None
        self.pools = [self._pools_of(cell) for cell in range(len(rules.has_vamos))]
        self.active: dict[Call, None] = {}
        self.calls_in = [0] * len(rules.has_vamos)

    def admit(self, call: Call) -> bool:
        """Find the call a channel in `call.cell`."""
        by_rate = self.pools[call.cell]
        if len(by_rate[0]) > 1:
            by_rate = [_in_turn(layers, call.seat) for layers in by_rate]
        for pool in by_rate[0] if self._half_rate_above is None else self._by_load(call, *by_rate):
            if pool.admit(call):
                call.pool = pool
                self.active[call] = None
                self.calls_in[call.cell] += 1
                return True
        return False

    def release(self, call: Call) -> None:
        assert call.pool
        call.pool.release(call)
        call.pool = None
        del self.active[call]
        self.calls_in[call.cell] -= 1

    def hand_over(self, call: Call, cell: int, priority: float) -> bool:
        """Move the call to `cell`, where it has this priority. If there is no room it stays as it
        is."""
        twin = Call(call.row, cell, 0.0, call.seat, call.kind, call.may_pair, priority)
        if not self.admit(twin):
            return False
        self.release(call)
        assert twin.pool
        twin.pool.substitute(twin, call)
        call.cell, call.pool, call.priority = cell, twin.pool, priority
        del self.active[twin]
        self.active[call] = None
        return True

    def pairs_in(self, cell: int) -> int:
        return sum(len(pool.pairs) for pools in self.pools[cell] for pool in pools)

    def _by_load(self, call: Call, full: list[Pool], half: list[Pool]) -> list[Pool]:
        idle = sum(pool.free.count() for pool in half) / 2
        busy_share = 1 - idle / self._transceivers.speech_slots[call.cell]
        assert self._half_rate_above is not None
        return half + full if busy_share >= self._half_rate_above else full + half

    def _pools_of(self, cell: int) -> list[list[Pool]]:
        transceivers, codecs = self._transceivers, self._codecs
        slots, pairing = transceivers.speech_slots_of(cell), bool(self._rules.has_vamos[cell])
        layers = [(slots, pairing)]
        if pairing and not self._rules.on_bcch:
            on_bcch = [slot for slot in slots if transceivers.is_bcch[slot // transceivers.slots]]
            layers = [(on_bcch, False), (slots[len(on_bcch) :], True)]

        by_rate: list[list[Pool]] = [[] for _ in codecs]
        for layer, pairs in layers:
            parts = (FULL_RATE,) if codecs[0].startswith("AFS") else (0, 1)
            first = Slots(3 * slot + part for slot in layer for part in parts)
            for pools, free in zip(by_rate, (first, HalfSlots(first)), strict=False):
                pools.append(PairingPool(free, self._rules) if pairs else Pool(free))
        return by_rate


def _in_turn(layers: list[Pool], seat: float) -> list[Pool]:
    """Any free channel is as likely as another, as it is without VAMOS; pairing comes last."""
    on_bcch, elsewhere = (pool.free.count() for pool in layers)
    # Far digits of the seat, since its first ones choose within the pool.
    return layers[::-1] if seat * 2**20 % 1 * (on_bcch + elsewhere) >= on_bcch else layers
