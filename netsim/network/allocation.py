"""The calls to the strategy, matcher and power-control plugins, and the checks on their answers."""

import operator
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, from_db
from ..contracts import Matcher, PowerBudget
from ..errors import PluginError
from ..registry import blamed_on
from .book import NOTES, Active, Book
from .channels import PairingPool
from .repeatable import Repeatable
from .setup import Setup
from .transceivers import FULL_RATE

_ROUNDING_DB = 1e-4


class Allocator:
    def __init__(self, setup: Setup, book: Book) -> None:
        self._setup, self._book = setup, book
        self._label = {
            kind: f"the {kind.replace('_', ' ')} {choice.name}"
            for kind, choice in setup.plugins.items()
        }
        labels, choices = self._label, setup.plugins
        self._strategy = Repeatable[Any](labels["strategy"], choices["strategy"])
        self._matcher = Repeatable[Matcher](labels["matcher"], choices["matcher"])
        self._control = Repeatable[Any](labels["power_control"], choices["power_control"])
        self.pair_count = lru_cache(maxsize=None)(self._pair_count)

    def priority(self, rows: Ints, gain_db: Floats) -> Floats:
        """Of these calls, if the paths to their cells have this gain."""
        answer = self._strategy.ask(
            "priority", lambda plugin: plugin.priority(self._book.calls_at_setup(rows, gain_db))
        )
        return self._numbers("strategy", "priority", answer, len(rows))

    def may_pair(self, rows: Ints) -> Bools:
        allowed: Bools = self._book["capable"][rows]
        if not hasattr(self._strategy.plugin, "may_pair"):
            return allowed
        answer = self._strategy.ask(
            "may_pair", lambda plugin: plugin.may_pair(self._book.calls(rows))
        )
        return allowed & (self._numbers("strategy", "may_pair", answer, len(rows)) != 0)

    def powers(self, active: Active) -> tuple[Floats, Floats]:
        """Each call's channel power in dBm, and its SCPIR in dB: infinite if it is alone."""
        power_dbm, scpir_db = np.empty(len(active.row)), np.full(len(active.row), np.inf)
        rate, kind = self.rates(active.channel), self._book["kind"][active.row]
        singles = np.flatnonzero(active.partner < 0)
        for chosen, budget in self._by_budget(rate[singles], kind[singles], kind[singles]):
            answer = self._ask_control("single", budget, active.row[singles[chosen]])
            power_dbm[singles[chosen]] = self._power_dbm("single", answer, len(chosen), budget)
        first = np.flatnonzero(active.partner > np.arange(len(rate)))
        second = active.partner[first]
        power_dbm[first], scpir_db[first] = self._pair(
            rate[first], active.row[first], active.row[second]
        )
        power_dbm[second], scpir_db[second] = power_dbm[first], -scpir_db[first]
        transceivers = self._setup.plant.transceivers
        on_bcch = transceivers.is_bcch[active.channel // 3 // transceivers.slots]
        power_dbm[on_bcch] = self._setup.scenario.power.max_dbm
        return power_dbm, scpir_db

    def take_notes(self, active: Active) -> None:
        if not hasattr(self._control.plugin, "take_notes"):
            return
        kind = self._book["kind"][active.row]
        for chosen, budget in self._by_budget(self.rates(active.channel), kind, kind):
            rows = active.row[chosen]
            with blamed_on(self._label["power_control"]):
                notes = np.asarray(self._ask_control("take_notes", budget, rows), float)
            if notes.shape != (len(rows), NOTES):
                raise PluginError(
                    f"{self._label['power_control']}: take_notes must return shape (calls, "
                    f"{NOTES}), not {notes.shape}"
                )
            self._book["notes"][rows] = notes

    def rematch(self, pools: list[PairingPool]) -> None:
        """Let the matcher choose partners anew among each pool's paired calls (paper, V-B)."""
        for pool in pools:
            calls = [call for pair in pool.pairs.items() for call in pair]
            rows = np.array([call.row for call in calls])
            first, second = _all_pairs(len(calls))
            rate = self.rates(np.array([calls[0].channel])).repeat(len(first))
            kind = self._book["kind"][rows]
            allowed = self._setup.may_share[kind[first], kind[second]]
            first, second = first[allowed], second[allowed]
            needs_mw = from_db(self._pair(rate[allowed], rows[first], rows[second])[0])
            # Dearer than any whole matching, so a forbidden pair is never the cheaper choice.
            power_mw = np.full((len(calls), len(calls)), len(calls) * needs_mw.max())
            power_mw[first, second] = power_mw[second, first] = needs_mw
            pairs = self._match(power_mw)
            if self._setup.may_share[kind[pairs[:, 0]], kind[pairs[:, 1]]].all():
                pool.rearrange((calls[one], calls[other]) for one, other in pairs.tolist())

    def rates(self, channel: Ints) -> Ints:
        """The index into `traffic.codecs` of the rate of each channel."""
        return (channel % 3 != FULL_RATE) * (len(self._setup.scenario.traffic.codecs) - 1)

    def _pair_count(self, calls: int, channels: int, pairs: int) -> int:
        # Answers are remembered, so each of them can be checked.
        wanted = self._strategy.ask(
            "pair_count", lambda plugin: plugin.pair_count(calls, channels, pairs), True
        )
        if not hasattr(wanted, "__index__") or wanted < 0:
            raise PluginError(
                f"{self._label['strategy']}: pair_count({calls}, {channels}, {pairs}) returned "
                f"{wanted!r}. Return a whole number, 0 or more."
            )
        return operator.index(wanted)

    def _match(self, power_mw: Floats) -> Ints:
        pairs = self._matcher.ask("match", lambda plugin: np.asarray(plugin.match(power_mw.copy())))
        calls = len(power_mw)
        is_shaped = pairs.shape == (calls // 2, 2) and pairs.dtype.kind in "iu"
        if not (is_shaped and np.array_equal(np.sort(pairs, axis=None), np.arange(calls))):
            raise PluginError(
                f"{self._label['matcher']} must return whole numbers of shape ({calls // 2}, 2) "
                f"that hold each of the {calls} calls once"
            )
        return pairs

    def _pair(self, rate: Ints, first: Ints, second: Ints) -> tuple[Floats, Floats]:
        power_dbm, scpir_db, book = np.empty(len(rate)), np.empty(len(rate)), self._book
        for chosen, budget in self._by_budget(rate, book["kind"][first], book["kind"][second]):
            with blamed_on(self._label["power_control"]):
                power, scpir = self._ask_control("pair", budget, first[chosen], second[chosen])
                power_dbm[chosen] = self._power_dbm("pair", power, len(chosen), budget)
                scpir_db[chosen] = self._numbers(
                    "power_control",
                    "pair",
                    scpir,
                    len(chosen),
                    budget.min_scpir_db,
                    budget.max_scpir_db,
                )
        return power_dbm, scpir_db

    def _ask_control(self, method: str, budget: PowerBudget, *rows: Ints) -> Any:
        return self._control.ask(
            method, lambda plugin: getattr(plugin, method)(*map(self._book.calls, rows), budget)
        )

    def _by_budget(self, rate: Ints, kind: Ints, other: Ints) -> Iterator[tuple[Ints, PowerBudget]]:
        kinds, codecs = len(self._setup.receivers), self._setup.scenario.traffic.codecs
        key = (rate * kinds + kind) * kinds + other
        for value in np.flatnonzero(np.bincount(key)).tolist():
            budget = self._setup.budgets[
                codecs[value // kinds**2], value // kinds % kinds, value % kinds
            ]
            yield np.flatnonzero(key == value), budget

    def _power_dbm(self, method: str, answer: Any, count: int, budget: PowerBudget) -> Floats:
        low, high = budget.min_power_dbm, budget.max_power_dbm
        return self._numbers("power_control", method, answer, count, low, high)

    def _numbers(
        self,
        kind: str,
        method: str,
        answer: Any,
        count: int,
        low: float = -1e300,
        high: float = 1e300,
    ) -> Floats:
        with blamed_on(self._label[kind]):
            values = np.asarray(answer, dtype=float)
        if values.shape != (count,):
            fault = f"shape {values.shape} for {count} calls. Return one value for each"
        elif not np.isfinite(values).all():
            fault = "NaN or infinity. Return finite values"
        elif (
            count and not low - _ROUNDING_DB <= values.min() <= values.max() <= high + _ROUNDING_DB
        ):
            fault = (
                f"{values.min():g} to {values.max():g}. Keep within the budget's {low:g} to "
                f"{high:g}"
            )
        else:
            return values
        raise PluginError(f"{self._label[kind]}: {method} returned {fault}.")


@lru_cache(maxsize=256)
def _all_pairs(calls: int) -> tuple[Ints, Ints]:
    first, second = np.triu_indices(calls, 1)
    return first, second
