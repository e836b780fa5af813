"""The questions to the matcher: who shares a channel with whom."""

from collections.abc import Callable
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np

from ...contracts import Matcher
from ...errors import PluginError
from ...extension.answers import CheckedPlugin, is_matching
from ...extension.blame import blamed_on
from ...extension.registry import Choice
from ...numerics.arrays import Bools, Floats, Ints, from_db
from .channels import PairingPool
from .table import CallTable

# Few enough that they stay in the processor's cache.
_ENTRIES_AT_ONCE = 20_000


class Pairing:
    """`may_share` (kinds, kinds) tells whose handsets go together. Partners are changed only
    where that saves the new pairs more than `min_saving_db` of power."""

    def __init__(
        self,
        matcher: Choice,
        may_share: Bools,
        call_table: CallTable,
        min_saving_db: float,
    ) -> None:
        self._discount = float(from_db(-min_saving_db))
        self._matcher = CheckedPlugin[Matcher](matcher)
        self._may_share, self._call_table = may_share, call_table

    def rematch(
        self, pools: list[PairingPool], needs_mw: Callable[[Ints, Ints, Ints], Floats]
    ) -> None:
        """Let the matcher choose partners anew among each pool's paired calls (paper, V-B).

        `needs_mw` gives the power of pairs, from channels of their rate and their calls' rows.
        """
        entries = np.cumsum([4 * len(pool.pairs) ** 2 for pool in pools])
        for _, group in groupby(range(len(pools)), lambda i: entries[i] // _ENTRIES_AT_ONCE):
            self._rematch([pools[index] for index in group], needs_mw)

    def _rematch(
        self, pools: list[PairingPool], needs_mw: Callable[[Ints, Ints, Ints], Floats]
    ) -> None:
        calls = [call for pool in pools for pair in pool.pairs.items() for call in pair]
        rows = np.array([call.row for call in calls])
        sizes = np.array([2 * len(pool.pairs) for pool in pools])
        starts, kind = sizes.cumsum() - sizes, self._call_table["kind"][rows]
        channels = np.array([calls[start].channel for start in starts.tolist()])
        matrices = self._matrices(sizes, channels, rows, needs_mw)
        pairs = self._match(matrices) + starts.repeat(sizes // 2)[:, None]
        is_allowed = self._may_share[kind[pairs[:, 0]], kind[pairs[:, 1]]]
        is_new = pairs[:, 0] ^ 1 != pairs[:, 1]
        ends = np.r_[0, is_new.cumsum()][(starts + sizes) // 2].tolist()
        new_pairs = [(calls[one], calls[other]) for one, other in pairs[is_new].tolist()]
        for pool, is_whole, start, end in zip(
            pools, np.logical_and.reduceat(is_allowed, starts // 2), [0, *ends], ends, strict=False
        ):
            if is_whole:
                pool.rearrange(new_pairs[start:end])

    def _matrices(
        self,
        sizes: Ints,
        channels: Ints,
        rows: Ints,
        needs_mw: Callable[[Ints, Ints, Ints], Floats],
    ) -> list[Floats]:
        """What the matcher is handed for pools of these `sizes`, whose calls are in `rows`."""
        counts, starts = sizes * (sizes - 1) // 2, sizes.cumsum() - sizes
        first, second = np.concatenate(list(map(_all_pairs, sizes.tolist())), axis=1)
        one, other = rows[first + starts.repeat(counts)], rows[second + starts.repeat(counts)]
        allowed: Any = slice(None)
        if not self._may_share.all():
            allowed = self._may_share[
                self._call_table["kind"][one], self._call_table["kind"][other]
            ]
        pair_mw = np.zeros(len(one))
        pair_mw[allowed] = needs_mw(channels.repeat(counts)[allowed], one[allowed], other[allowed])
        pair_mw[first ^ 1 == second] *= self._discount
        # Dearer than any whole matching, so a forbidden pair is never the cheaper choice.
        barred_mw: Floats = sizes.astype(float) * np.maximum.reduceat(
            pair_mw, counts.cumsum() - counts
        )
        ends, width = (sizes**2).cumsum(), sizes.repeat(counts)
        power_mw, corner = barred_mw.repeat(sizes**2), (ends - sizes**2).repeat(counts)
        for places in (corner + first * width + second, corner + second * width + first):
            power_mw[places[allowed]] = pair_mw[allowed]
        return [
            power_mw[end - size * size : end].reshape(size, size)
            for size, end in zip(sizes.tolist(), ends.tolist(), strict=True)
        ]

    def _match(self, matrices: list[Floats]) -> Ints:
        """The pairs of all, one after the other."""

        def match(plugin: Matcher, power_mw: Floats = matrices[0]) -> Ints:
            return np.array(plugin.match(power_mw.copy()))

        answers = [self._matcher.ask("match", match)]
        with blamed_on(self._matcher.label):
            answers += [match(self._matcher.plugin, power_mw) for power_mw in matrices[1:]]
        for pairs, power_mw in zip(answers, matrices, strict=True):
            if not is_matching(pairs, calls := len(power_mw)):
                raise PluginError(
                    f"{self._matcher.label} must return whole numbers of shape ({calls // 2}, 2) "
                    f"that hold each of the {calls} calls once"
                )
        return np.concatenate(answers, dtype=np.int64, casting="unsafe")


@lru_cache(maxsize=256)
def _all_pairs(calls: int) -> Ints:
    return np.array(np.triu_indices(calls, 1))
