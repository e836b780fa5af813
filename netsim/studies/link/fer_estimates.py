"""What error counts tell: a point's FER, and the level at which a curve crosses its target."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from ...link.simulation import ErrorCounts
from ...numerics.arrays import Floats
from ...numerics.intervals import (
    UNKNOWN,
    Estimate,
    ratio_influence,
    student_half_width,
    wilson_interval,
)

FEWEST_UNITS = 4
# Between points that are further apart than this, a straight line would miss the curve.
MOST_PROBITS = 1.2


@dataclass(frozen=True)
class Point:
    """All that was counted at one level. Unit i has the same bursts at every level."""

    counts: ErrorCounts
    deals: int
    """How many times the bursts were dealt into frames."""

    @cached_property
    def frames(self) -> int:
        return int(self.counts.frames.sum())

    @cached_property
    def influence(self) -> Floats:
        """Each unit's first-order part in the error of the FER, times their number."""
        return ratio_influence(self.counts.frame_errors, self.counts.frames)[1]

    @cached_property
    def fer(self) -> Estimate:
        """Student's interval over the units, in log-odds since rare losses come in clusters.

        It is never narrower than Wilson's for the decoded frames. Where the units show no spread,
        or are too few to, it is Wilson's as if the bursts had been dealt once.
        """
        fer = float(self.counts.frame_errors.sum()) / self.frames
        if not 0 < fer < 1 or len(self.influence) < FEWEST_UNITS:
            return Estimate(fer, *map(float, wilson_interval(fer, self.frames)))
        reach = float(student_half_width(self.influence)) / (fer * (1 - fer))
        low, high = expit(logit(fer) + np.array([-reach, reach]))
        least = list(map(float, wilson_interval(fer, self.deals * self.frames)))
        return Estimate(fer, min(float(low), least[0]), max(float(high), least[1]))

    @property
    def precision(self) -> float:
        """Half the interval over the FER."""
        fer, low, high = self.fer
        return (high - low) / (2 * fer) if fer else math.inf

    @cached_property
    def probits(self) -> Floats:
        """`fer` through the inverse normal distribution, which makes a curve nearly straight."""
        floor = 0.5 / (self.deals * self.frames)
        return np.asarray(ndtri(np.clip(self.fer, floor, 1 - floor)))


class Crossing(NamedTuple):
    level_db: Estimate
    between_db: tuple[float, float]
    """The levels of the points on either side."""
    precision: float
    """Half the interval of the FER there, over the target."""


def crossing_of(curve: Mapping[float, Point], target_fer: float) -> Crossing | None:
    """The level from which the FER stays below the target, if the points show one.

    Its bounds are where the points' bounds cross. Those would err together only if the points'
    errors did so fully, so they are narrowed by the correlation that the units show. Between
    points that are far apart they are widened by as much as the curve may bend.
    """
    levels_db = np.array(sorted(curve))
    points = [curve[level] for level in levels_db]
    above = [index for index, point in enumerate(points) if point.fer.value > target_fer]
    if not above or (last := above[-1]) == len(points) - 1:
        return None
    target = float(ndtri(target_fer))
    probits = np.array([point.probits for point in points]) - target
    near, far = probits[last : last + 2, 0]
    if not far <= 0 < near:
        return None
    weights = np.array([-far, near]) / (near - far)
    narrowing = _narrowing(points[last : last + 2], weights)
    middle, low, high = (probits[:, :1] + narrowing * (probits - probits[:, :1])).T
    half_width = weights @ (high - low)[last : last + 2] / 2
    level_db, low_db, high_db = (_zero_near(levels_db, each, last) for each in (middle, low, high))
    before_db, after_db = levels_db[last : last + 2].tolist()
    bend_db = (
        (after_db - before_db) * weights.prod() * np.clip((near - far) / MOST_PROBITS - 1, 0, 1)
    )
    # A point without errors does not tell how far below the target it lies.
    low_db = low_db - bend_db if points[last + 1].fer.value else np.fmin(low_db, before_db)
    return Crossing(
        Estimate(level_db, float(low_db), float(high_db + bend_db)),
        (before_db, after_db),
        float(half_width * density(target) / target_fer),
    )


def required_db(curve: Mapping[float, Point], target_fer: float) -> Estimate:
    """The level of the crossing; NaN if the points show none."""
    crossing = crossing_of(curve, target_fer)
    return crossing.level_db if crossing else UNKNOWN


def _narrowing(pair: list[Point], weights: Floats) -> float:
    """The spread of two points' weighted probits, over the sum of their own spreads."""
    parts = np.zeros((2, max(len(point.influence) for point in pair)))
    for part, point, weight in zip(parts, pair, weights, strict=True):
        units = len(point.influence)
        part[:units] = weight * point.influence / (units * density(point.probits[0]))
    spreads = np.linalg.norm(parts, axis=1)
    if not spreads.all() or parts.shape[1] < FEWEST_UNITS:
        return 1.0
    return float(np.linalg.norm(parts.sum(axis=0)) / spreads.sum())


def _zero_near(levels_db: Floats, values: Floats, start: int) -> float:
    """Where falling `values` pass 0, sought outwards from between `start` and the next; or NaN."""
    while start >= 0 and values[start] <= 0:
        start -= 1
    while 0 <= start < len(values) - 1 and values[start + 1] > 0:
        start += 1
    if not 0 <= start < len(values) - 1:
        return math.nan
    pair = [start + 1, start]
    return float(np.interp(0.0, values[pair], levels_db[pair]))


def density(probit: float) -> float:
    return math.exp(-(probit**2) / 2) / math.sqrt(2 * math.pi)
