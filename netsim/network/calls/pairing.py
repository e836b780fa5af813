"""The questions to the strategy and the matcher: how many calls share channels, and which."""

import operator
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from ...contracts import Matcher
from ...errors import PluginError
from ...extension.answers import CheckedPlugin
from ...extension.registry import Choice
from ...numerics.arrays import Bools, Floats, Ints, from_db
from .channels import PairingPool
from .table import Active, CallTable


class Pairing:
    """`may_share` (kinds, kinds) tells whose handsets go together. Partners are changed only
    where that saves the new pairs more than `min_saving_db` of power."""

    def __init__(
        self,
        strategy: Choice,
        matcher: Choice,
        may_share: Bools,
        call_table: CallTable,
        min_saving_db: float,
    ) -> None:
        self._discount = float(from_db(-min_saving_db))
        self._strategy, self._matcher = (
            CheckedPlugin[Any](strategy),
            CheckedPlugin[Matcher](matcher),
        )
        self._may_share, self._call_table = may_share, call_table
        self.pair_count = lru_cache(maxsize=None)(self._pair_count)

    def priorities(self, rows: Ints, gain_db: Floats) -> list[float]:
        """Of these calls, if the paths to their cells have this gain."""
        if not len(rows):
            return []
        answer = self._strategy.ask(
            "priority",
            lambda plugin: plugin.priority(self._call_table.calls_at_setup(rows, gain_db)),
        )
        return list(self._strategy.numbers("priority", answer, len(rows)).tolist())

    def may_pair(self, rows: Ints) -> Bools:
        allowed: Bools = self._call_table["capable"][rows]
        if not hasattr(self._strategy.plugin, "may_pair"):
            return allowed
        answer = self._strategy.ask(
            "may_pair", lambda plugin: plugin.may_pair(self._call_table.calls(rows))
        )
        return allowed & (self._strategy.numbers("may_pair", answer, len(rows)) != 0)

    def review(self, active: Active) -> None:
        """Ask anew who may be paired, and act on the answers."""
        may_pair = self.may_pair(active.row)
        changed = may_pair != self._call_table["may_pair"][active.row]
        self._call_table["may_pair"][active.row] = may_pair
        indices = np.flatnonzero(changed | (~may_pair & (active.partner >= 0)))
        for index, allowed in zip(indices.tolist(), may_pair[indices].tolist(), strict=True):
            call = active.calls[index]
            if isinstance(call.pool, PairingPool):
                call.pool.allow(call, allowed)
            else:
                call.may_pair = allowed

    def rematch(self, pool: PairingPool, needs_mw: Callable[[int, Ints, Ints], Floats]) -> None:
        """Let the matcher choose partners anew among the pool's paired calls (paper, V-B).

        `needs_mw` gives the power of pairs, from a channel of their rate and their calls' rows.
        """
        calls = [call for pair in pool.pairs.items() for call in pair]
        rows = np.array([call.row for call in calls])
        first, second = _all_pairs(len(calls))
        kind = self._call_table["kind"][rows]
        allowed = self._may_share[kind[first], kind[second]]
        first, second = first[allowed], second[allowed]
        allowed_mw = needs_mw(calls[0].channel, rows[first], rows[second])
        allowed_mw[first // 2 == second // 2] *= self._discount
        # Dearer than any whole matching, so a forbidden pair is never the cheaper choice.
        power_mw = np.full((len(calls), len(calls)), len(calls) * allowed_mw.max())
        power_mw[first, second] = power_mw[second, first] = allowed_mw
        pairs = self._match(power_mw)
        if self._may_share[kind[pairs[:, 0]], kind[pairs[:, 1]]].all():
            pool.rearrange((calls[one], calls[other]) for one, other in pairs.tolist())

    def _pair_count(self, calls: int, channels: int, pairs: int) -> int:
        # Answers are remembered, so each of them can be checked.
        wanted = self._strategy.ask(
            "pair_count", lambda plugin: plugin.pair_count(calls, channels, pairs), True
        )
        if not hasattr(wanted, "__index__") or wanted < 0:
            raise PluginError(
                f"{self._strategy.label}: pair_count({calls}, {channels}, {pairs}) returned "
                f"{wanted!r}. Return a whole number, 0 or more."
            )
        return operator.index(wanted)

    def _match(self, power_mw: Floats) -> Ints:
        pairs = self._matcher.ask("match", lambda plugin: np.asarray(plugin.match(power_mw.copy())))
        calls = len(power_mw)
        is_shaped = pairs.shape == (calls // 2, 2) and pairs.dtype.kind in "iu"
        if not (is_shaped and np.array_equal(np.sort(pairs, axis=None), np.arange(calls))):
            raise PluginError(
                f"{self._matcher.label} must return whole numbers of shape ({calls // 2}, 2) "
                f"that hold each of the {calls} calls once"
            )
        return pairs


@lru_cache(maxsize=256)
def _all_pairs(calls: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(calls, 1)
    return first, second
