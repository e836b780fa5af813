"""The search for a capacity on a ladder of loads.

It finds two neighbouring rungs, the lower within the limits and the upper not, and interpolates
between them. Replications are added until the interval is narrow enough.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, option
from ...gsm.constants import PERIOD_S
from ...network.configuration import Configuration
from ...numerics.arrays import Floats
from ...numerics.intervals import Estimate, student_half_width
from ...runtime.storage import Arrays
from ...scenario import Scenario, load_scenario
from ..workspace import Workspace
from . import estimates
from .cautions import cautions
from .limits import LIMIT_NAMES, excess, faults_at_limits, judged_cells
from .replications import prepare, replicate
from .settling import unsettled
from .theory import call_capacity, formula, load_at_blocking

_RUNG = math.log(1.15)
_END_RUNGS = -26, 12
_SCOUTS, _LEAST_REPLICATIONS = 2, 8
# Faults come in clusters. With fewer than this due at the limit, a load may well show none, and
# the replications then agree by chance. Fewer will do to show that the other limit lies beyond.
_LEAST_FAULTS, _LEAST_OTHER_FAULTS = 100, 20
_LEAST_RADIO_SHARE, _LEAST_PERIODS = 0.05, 6
UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class Limit(NamedTuple):
    load_erl: Estimate
    limited_by: str
    influence: Floats
    """Each replication's part in the error of the load's logarithm."""

    @property
    def relative_width(self) -> float:
        """Half the interval over the value."""
        return (self.load_erl.high - self.load_erl.low) / (2 * self.load_erl.value)


class CapacitySearch:
    """Loads up to 15 % apart, around the one at which full cells would reach the blocking limit."""

    def __init__(self, scenario: Scenario, workspace: Workspace, label: str) -> None:
        simulation = scenario.simulation
        # Replications are added as needed, so all must be alike.
        drops = simulation.replications * math.ceil(simulation.drops / simulation.replications)
        self.scenario = load_scenario(scenario, {"simulation.drops": drops})
        self._workspace, self.label, self.config = (
            workspace,
            label,
            prepare(self.scenario, workspace),
        )
        if scenario.limits.criterion == "paper" and not self.config.needs_reports:
            self.scenario = _thinned(self.scenario)
        self.notes: list[str] = []
        self._cells = judged_cells(self.config)
        self._given_erl = float(self.config.demand.mean_load()[self._cells].mean())
        if not self._given_erl:
            raise InputError(
                "the cells that are judged (limits.group, or all) are offered no traffic in the "
                "measured time: check traffic.cell_erl, hourly_factors and the groups' load_factor"
            )
        channels = round(call_capacity(self.config)[self._cells].mean())
        self._load_at_blocking = partial(load_at_blocking, scenario, channels)
        self._middle_erl = self._load_at_blocking(scenario.limits.max_blocking)
        self._step = _RUNG
        if scenario.traffic.queue_timeout_s:
            # Behind a long queue blocking sets in so sharply that a whole step down shows none.
            quarter_erl = self._load_at_blocking(scenario.limits.max_blocking / 4)
            self._step = float(np.clip(2 * math.log(self._middle_erl / quarter_erl), 0.01, _RUNG))
        self._lowest, self._highest = (round(end * _RUNG / self._step) for end in _END_RUNGS)
        self._configs: dict[int, Configuration] = {}
        self._tallies: dict[int, list[Arrays]] = {}
        self._rung = 0

    def find(self, precision: float, max_replications: int) -> Limit:
        if not 0.001 <= precision <= 0.5:
            raise InputError(f"{option('precision')} must be from 0.1% to 50%, not {precision:.2%}")
        self._bracket(_SCOUTS)
        count = min(_LEAST_REPLICATIONS, max_replications)
        while True:
            self._bracket(count)
            limit = self._interpolate(count)
            if not limit.relative_width > precision or count >= max_replications:
                break
            growth = min(max(1.1 * (limit.relative_width / precision) ** 2, 1.3), 2.5)
            count = min(2 * math.ceil(count * growth / 2), max_replications)
        if math.isinf(limit.relative_width) and (
            (shortfall := self._shortfall(count, LIMIT_NAMES.index(limit.limited_by))) > 1
        ):
            self.notes.append(
                f"The capacity {self.label} is a rough guess without an interval: blocked or "
                f"dissatisfied calls are so rare that it takes {shortfall:.2g} times as many calls "
                f"as {count} replications have. Raise simulation.duration_s, or simulation.drops "
                f"for snapshots, or {option('max_replications')}."
            )
        elif limit.relative_width > precision:
            self.notes.append(
                f"The capacity {self.label} is not yet within {precision:.1%} after {count} "
                f"replications. Raise {option('max_replications')} or simulation.duration_s."
            )
        if not self.config.has_radio:
            self.notes.append(
                "Speech quality was not checked, because simulation.radio_share is 0."
            )
        if self.config.demand.load_changes():
            peak_erl = self.config.demand.measured_loads()[1][:, self._cells].mean(axis=1).max()
            self.notes.append(
                "The load changes over time. Loads and limits are means over the measured time, "
                f"and the highest load is {peak_erl / self._given_erl:.3g} times the mean."
            )
        return limit

    def points(self) -> pd.DataFrame:
        rows = []
        for rung, tallies in sorted(self._tallies.items()):
            row = {
                "network": self.label,
                "load_erl": self._load_erl(rung),
                "replications": len(tallies),
            }
            row |= estimates.columns(self._units(rung, len(tallies)), estimates.HEADLINE)
            found = formula(self._configs[rung], self._cells)
            rows.append(row | ({f"formula_{found['metric']}": found["value"]} if found else {}))
        return pd.DataFrame(rows)

    def cautions(self) -> list[str]:
        rung = min(self._tallies, key=lambda other: abs(other - self._rung - 1))
        # Where quality is the limit, few calls are blocked; and the mean FER needs no long calls.
        beside_the_point = (
            "calls were blocked",
            *["satisfied calls"] * (self.scenario.limits.criterion == "paper"),
        )
        said = unsettled(self._configs[rung], self._tallies[rung])
        return [
            text
            for text in cautions(self._configs[rung], self._tallies[rung])
            if text not in said and not any(words in text for words in beside_the_point)
        ]

    def unsettled(self) -> list[str]:
        """Of the two loads that the capacity lies between, the higher that has not settled."""
        for rung in (self._rung + 1, self._rung):
            if rung in self._tallies and (
                said := unsettled(self._configs[rung], self._tallies[rung])
            ):
                return [f"At {self._load_erl(rung):.3g} Erl {self.label}: {text}" for text in said]
        return []

    def _load_erl(self, rung: float) -> float:
        return self._middle_erl * math.exp(self._step * (rung - 0.5))

    def _simulate(self, rung: int, count: int) -> None:
        load_erl = self._load_erl(rung)
        if rung not in self._configs:
            scale = self.scenario.traffic.scale * load_erl / self._given_erl
            scenario = load_scenario(self.scenario, {"traffic.scale": scale})
            self._configs[rung], self._tallies[rung] = prepare(scenario, self._workspace), []
        if missing := range(len(self._tallies[rung]), count):
            label = f"Capacity {self.label}: {load_erl:.1f} Erl, {count} replications"
            ((_, tallies),) = replicate([(self._configs[rung], missing)], self._workspace, label)
            self._tallies[rung] += [
                {key: each[key] for key in ("by_cell", "by_time")} for each in tallies
            ]

    def _units(self, rung: int, count: int) -> Floats:
        self._simulate(rung, count)
        return estimates.units_of(self.config, self._tallies[rung][:count], self._cells)

    def _excess(self, rung: int, count: int) -> tuple[Floats, Floats]:
        return excess(self._units(rung, count), self.scenario.limits, self._load_at_blocking)

    def _shortfall(self, count: int, binding: int) -> float:
        """The calls that it takes to tell where the limits lie, over those that there are."""
        due = faults_at_limits(self._units(self._rung + 1, count), self.scenario.limits)
        return float(max(_LEAST_FAULTS / due[binding], _LEAST_OTHER_FAULTS / due.min()))

    def _is_within(self, rung: int, count: int) -> bool:
        return bool(self._excess(rung, count)[0].max() <= 0)

    def _bracket(self, count: int) -> None:
        """Leave `_rung` within the limits and the next one not, unless the ladder ends first."""
        low, high, step = self._rung, self._rung + 1, 1
        while low >= self._lowest and not self._is_within(low, count):
            low, high, step = max(low - step, self._lowest - (low == self._lowest)), low, 2 * step
        while high <= self._highest and self._is_within(high, count):
            low = high
            high = min(high + step, self._highest + (high == self._highest))
            step = 2 * step
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self._is_within(middle, count) else (low, middle)
        self._rung = low

    def _interpolate(self, count: int) -> Limit:
        if not self._lowest <= self._rung < self._highest:
            end = max(self._rung, self._lowest)
            worst = LIMIT_NAMES[int(self._excess(end, count)[0].argmax())]
            verdict = (
                f"No load qualifies {self.label}: the {worst} limit is broken"
                if end < 0
                else f"No limit is reached {self.label},"
            )
            self.notes.append(f"{verdict} even at {self._load_erl(end):.3g} Erl per cell.")
            return Limit(UNKNOWN, worst, np.zeros(count))
        (below, by_unit_below), (above, by_unit_above) = (
            self._excess(rung, count) for rung in (self._rung, self._rung + 1)
        )
        slope = np.where(above > 0, above - below, np.nan)
        binding = int(np.nanargmin(-below / slope))
        crossing = -below[binding] / slope[binding]
        # Fieller's interval: the loads at which the data cannot tell whether the limits are met.
        reach = np.linspace(-4, 4, 1601)
        share = (crossing + reach)[:, None]
        mean = below + share * (above - below)
        half = student_half_width(
            by_unit_below[:, None] + share * (by_unit_above - by_unit_below)[:, None]
        )
        # A limit that is far off on both rungs has no say, however its line may run beyond them.
        near = np.maximum(below, above) + 2 * half[len(reach) // 2] > 0
        surely_met = reach[(reach < 0) & (mean + half <= 0)[:, near].all(axis=1)]
        surely_broken = reach[(reach > 0) & (mean - half > 0)[:, near].any(axis=1)]
        offsets = 0.0, surely_met.max(initial=-np.inf), surely_broken.min(initial=np.inf)
        if self._shortfall(count, binding) > 1:
            offsets = 0.0, -np.inf, np.inf
        load_erl = Estimate(*(self._load_erl(self._rung + crossing + offset) for offset in offsets))
        by_unit = by_unit_below + crossing * (by_unit_above - by_unit_below)
        return Limit(
            load_erl, LIMIT_NAMES[binding], -self._step * by_unit[:, binding] / slope[binding]
        )


def _thinned(scenario: Scenario) -> Scenario:
    """The mean FER needs many calls and few frames of each, so most periods can be skipped."""
    simulation = scenario.simulation
    enough = max(_LEAST_RADIO_SHARE, _LEAST_PERIODS * PERIOD_S / simulation.duration_s)
    if simulation.mode == "snapshot" or simulation.radio_share <= enough:
        return scenario
    return load_scenario(scenario, {"simulation.radio_share": enough})
