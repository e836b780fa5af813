"""Where a share of faults crosses its limit, from independent replications at various loads.

Loads are given as their logarithms throughout.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...numerics.arrays import Floats
from ...numerics.intervals import NORMAL_QUANTILE, ratio_influence, student_half_width

# Faults come in clusters. With fewer than this due at the limit, a load may well show none, and
# the replications then agree by chance. Fewer will do to show that a limit lies beyond.
_LEAST_FAULTS, _LEAST_FAULTS_BEYOND, _LEAST_FAULTS_AT_AN_END = 100, 20, 10
# A replication's own cells or stretches of time understate its error by up to a half.
_SURE_ERRORS = 8
# A search that stops once its interval is narrow tends to stop when the replications happen to
# agree. This quantile in place of 0.975 makes up for that (docs/validation.md).
_QUANTILE = 0.98
# The parts of replications are too many to agree by chance, so their variance is a floor. Up to
# half of it goes with the surplus.
_LEAST_OF_PARTS = 0.5


class Crossing(NamedTuple):
    log_load: float
    low: float
    high: float
    """Infinite where the data cannot tell."""
    replications: int
    shortfall: float
    """The calls that an interval takes, over those that there are."""


@dataclass
class FaultCurve:
    """`expected` takes a load to the log of about the share that it has, but for a constant and a
    factor, and `load_for` is its inverse. It is trusted over no more than `step`."""

    limit: float
    step: float
    expected: Callable[[Any], Any]
    load_for: Callable[[Any], Any]
    _rows: list[tuple[float, ...]] = field(default_factory=list)

    def add(self, log_load: float, by_part: Floats, surplus: float) -> None:
        """One replication; `by_part` (3, parts) has its faults, trials and faults due.
        `surplus` is the share by which chance has raised its load."""
        faults, trials, due = by_part.sum(axis=1)
        if trials:
            residuals = by_part[0] - faults / trials * by_part[1]
            self._rows.append((log_load, faults, trials, due, residuals @ residuals, surplus))
            self._rows.sort()

    def guess(self) -> tuple[float, int]:
        """A load near the crossing; and -1 or 1 if that lies below or above all that were tried.
        What was never measured counts as met."""
        if not self._rows:
            return math.inf, 1
        load, faults, trials, *_ = np.array(self._rows).T
        load, place = np.unique(load, return_inverse=True)
        faults, trials = np.bincount(place, faults), np.bincount(place, trials)
        excess = np.log((faults / trials / self.limit).clip(0.05))
        # Where the best rising fit to the shares crosses the limit.
        above = int(np.r_[0, np.cumsum(faults - self.limit * trials)].argmin())
        if above in (0, len(load)):
            edge = -1 if above else 0
            return float(self.load_for(self.expected(load[edge]) - excess[edge])), -1 - 2 * edge
        onward = -excess[above - 1] / (excess[above] - excess[above - 1] + 1e-12)
        return load[above - 1] + np.clip(onward, 0.2, 0.8) * (load[above] - load[above - 1]), 0

    def crossing(self, near: float, reach: float) -> Crossing:
        """A quasi-Poisson line through the replications within `reach`, with Fieller's interval:
        the loads at which it cannot be told from the limit."""
        load, faults, trials, due, variance, surplus = self._between(near - reach, near + reach)
        count, shortfall = len(load), _LEAST_FAULTS / max(due.sum(), 1e-9)
        unknown = Crossing(near, -math.inf, math.inf, count, shortfall)
        if len(np.unique(load[faults > 0])) < 2:
            return unknown
        base = self.expected(load[-1])
        offset = self.expected(load) - base
        faults = self._without_surplus(load, faults, trials, surplus)
        if (slope := _poisson_slope(offset, faults, trials)) <= 0:
            return unknown
        fitted = trials * np.exp(slope * offset)
        level = math.log(faults.sum() / fitted.sum())
        fitted *= math.exp(level)
        # About the mean `offset`, the errors of level and slope are unrelated.
        middle = fitted @ offset / fitted.sum()
        gap = math.log(self.limit) - level - slope * middle
        base += middle
        found = float(np.clip(self.load_for(base + gap / slope), near - reach, near + reach))
        if count < 3 or shortfall > 1:
            return unknown._replace(log_load=found)
        dispersion = ((faults - fitted) ** 2 / fitted).sum() / (count - 2)
        squared = max(
            stdtrit(count - 2, _QUANTILE) ** 2 * dispersion,
            _LEAST_OF_PARTS * NORMAL_QUANTILE**2 * variance.sum() / faults.sum(),
        )
        of_level, of_slope = squared / fitted.sum(), squared / (fitted @ (offset - middle) ** 2)
        if (sureness := slope**2 - of_slope) <= 0:
            return unknown._replace(log_load=found)
        root = math.sqrt(of_level * sureness + of_slope * gap**2)
        low, high = (self.load_for(base + (slope * gap + end) / sureness) for end in (-root, root))
        return Crossing(found, min(float(low), found), max(float(high), found), count, shortfall)

    def is_surely_met(self, log_load: float, reach: float) -> bool:
        """By the replications at this load and up to `reach` above."""
        _, faults, trials, due, variance, _ = self._between(log_load, log_load + reach)
        if due.sum() < _LEAST_FAULTS_BEYOND:
            return False
        share, influence = ratio_influence(faults, trials)
        by_parts = _SURE_ERRORS * math.sqrt(variance.sum()) / trials.sum()
        return bool(share + np.fmin(by_parts, 1.5 * student_half_width(influence)) < self.limit)

    def shortfall_at_an_end(self, log_load: float, is_broken: bool) -> float:
        """The calls that it takes to say that the limit is broken or met here, over those that
        there are."""
        _, faults, trials, due, _, _ = self._between(log_load, log_load)
        at_fault = due.sum() * faults.sum() / max(self.limit * trials.sum(), 1e-9)
        return _LEAST_FAULTS_AT_AN_END / max(at_fault if is_broken else due.sum(), 1e-9)

    def _without_surplus(
        self, load: Floats, faults: Floats, trials: Floats, surplus: Floats
    ) -> Floats:
        """A control variate. The number of calls is Poisson, so the faults follow its chance
        changes with the slope that they have over the load. What is taken off has a mean of 0."""
        offset = self.expected(load) - self.expected(load[-1])
        slope = _poisson_slope(offset, faults, trials)
        usual = np.exp(load + slope * (offset - offset.mean()))
        steepness = slope * (self.expected(load + 1e-3) - self.expected(load - 1e-3)) / 2e-3
        rest = faults - faults.sum() * usual / usual.sum() * steepness * surplus
        # With few calls the surplus is too large for a straight line.
        return rest if np.abs(steepness * surplus).mean() < 0.5 and rest.sum() > 0 else faults

    def _between(self, low: float, high: float) -> Floats:
        return np.array([row for row in self._rows if low <= row[0] <= high]).reshape(-1, 6).T


def _poisson_slope(offset: Floats, faults: Floats, trials: Floats) -> float:
    """The slope at which the fitted faults have the same mean `offset` as those seen."""
    seen, low, high = faults @ offset / faults.sum(), -1.0, 1.0
    for _ in range(32):
        middle = (low + high) / 2
        weights = trials * np.exp(200 * middle * (offset - offset.min()) / np.ptp(offset))
        low, high = (middle, high) if weights @ offset < seen * weights.sum() else (low, middle)
    return float(200 * low / np.ptp(offset))
