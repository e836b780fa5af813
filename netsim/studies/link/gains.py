"""How many dB less one curve needs than another, with an interval that pairs their bursts."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...numerics.arrays import Floats
from ...numerics.intervals import NORMAL_QUANTILE, UNKNOWN, Estimate
from .fer_estimates import FEWEST_UNITS, Crossing, Point, crossing_of, density


class _Error(NamedTuple):
    """What one point adds to the error of a crossing, in dB."""

    by_unit: Floats
    """(units,): each one's first-order part; empty if the units show no spread."""
    unpaired: float
    """The standard deviation of what the units cannot show."""


def gain_db(
    reference: Mapping[float, Point], curve: Mapping[float, Point], target_fer: float
) -> Estimate:
    """The level that `reference` needs for the target, less the level that `curve` needs.

    To first order, a level's error is a sum over independent units, and unit i of every point is
    made from the same random numbers. So the variance is the sum of each unit's squared part in
    the difference, in which a point counts only for the units that it has. Luck that the curves
    share cancels. Where they share none, this is the sum of their variances.

    A bound is NaN if it rests on a bound of either level that lies beyond the points.
    """
    first, second = crossing_of(reference, target_fer), crossing_of(curve, target_fer)
    if first is None or second is None:
        return UNKNOWN
    if have_same_errors(reference, curve):
        return Estimate(0.0, 0.0, 0.0)
    errors = [*_errors(reference, first, 1), *_errors(curve, second, -1)]
    counts = [len(error.by_unit) for error in errors if len(error.by_unit)]
    by_unit = np.zeros(max(counts, default=0))
    for error in errors:
        by_unit[: len(error.by_unit)] += error.by_unit
    quantile = stdtrit(min(counts) - 1, 0.975) if counts else NORMAL_QUANTILE
    reach = quantile * math.hypot(np.linalg.norm(by_unit), *(error.unpaired for error in errors))
    one, other = first.level_db, second.level_db
    gain = one.value - other.value
    return Estimate(
        gain,
        math.nan if math.isnan(one.low - other.high) else float(gain - reach),
        math.nan if math.isnan(one.high - other.low) else float(gain + reach),
    )


def have_same_errors(one: Mapping[float, Point], other: Mapping[float, Point]) -> bool:
    """Whether each unit lost as many frames and bits in both curves, at every level."""
    return one.keys() == other.keys() and all(
        all(map(np.array_equal, one[level].counts, other[level].counts)) for level in one
    )


def _errors(curve: Mapping[float, Point], crossing: Crossing, sign: int) -> Iterable[_Error]:
    """Of the points on either side, from level = before + step * near / (near - far) in probits."""
    (before, after), level_db = crossing.between_db, crossing.level_db.value
    fall = curve[before].probits[0] - curve[after].probits[0]
    for point, lever_db in ((curve[before], after - level_db), (curve[after], level_db - before)):
        db_per_probit, units = sign * lever_db / fall, len(point.influence)
        if units < FEWEST_UNITS or not point.influence.any():
            reach = np.abs(point.probits - point.probits[0]).max()
            yield _Error(np.empty(0), db_per_probit * reach / NORMAL_QUANTILE)
            continue
        db_per_fer = db_per_probit / density(point.probits[0])
        # One decoded frame more, since curves that happen to lose the same ones prove no equality.
        yield _Error(
            db_per_fer * point.influence / math.sqrt(units * (units - 1)),
            db_per_fer / (point.deals * point.frames),
        )
