"""Estimates and their 95 % confidence intervals."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from .arrays import Floats

NORMAL_QUANTILE = 1.959964


class Estimate(NamedTuple):
    """A value and its 95 % interval. NaN stands for what the data cannot tell."""

    value: float
    low: float
    high: float


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def with_bounds(name: str, estimate: Iterable[Any]) -> dict[str, Any]:
    """A value and its bounds as the table columns `name`, `name_low` and `name_high`."""
    columns = (part if np.ndim(part) else float(part) for part in estimate)
    return dict(zip((name, f"{name}_low", f"{name}_high"), columns, strict=True))


def ratio_interval(numerators: ArrayLike, denominators: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """The ratio of two sums over axis 0, which holds independent units, with its bounds."""
    ratio, influence = ratio_influence(numerators, denominators)
    half_width = student_half_width(influence)
    return ratio, ratio - half_width, ratio + half_width


def ratio_influence(numerators: ArrayLike, denominators: ArrayLike) -> tuple[Floats, Floats]:
    """The ratio of two sums over axis 0, and each unit's first-order part in its error."""
    top, bottom = np.asarray(numerators, dtype=float), np.asarray(denominators, dtype=float)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = top.sum(axis=0) / bottom.sum(axis=0)
        return ratio, (top - ratio * bottom) / bottom.mean(axis=0)


def student_half_width(samples: Floats) -> Floats:
    """Half the interval of the mean over axis 0; NaN for a single sample."""
    units = len(samples)
    if units < 2:
        return np.full(samples.shape[1:], np.nan)
    return np.asarray(stdtrit(units - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(units))


def share_interval(events: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """As `ratio_interval` for counts, but never narrower than Wilson's binomial interval.

    Units that happen to agree, such as all without an event, would otherwise claim certainty.
    """
    share, low, high = ratio_interval(events, trials)
    least_low, least_high = wilson_interval(share, np.sum(trials, axis=0, dtype=float))
    return share, np.minimum(low, least_low).clip(0), np.maximum(high, least_high).clip(max=1)


def wilson_interval(share: ArrayLike, trials: ArrayLike) -> tuple[Floats, Floats]:
    """The bounds of a share that was seen in so many independent trials."""
    seen = np.asarray(share)
    with np.errstate(invalid="ignore", divide="ignore"):
        z2 = NORMAL_QUANTILE**2 / np.asarray(trials, dtype=float)
        centre = (seen + z2 / 2) / (1 + z2)
        half_width = np.sqrt(z2 * seen * (1 - seen) + z2**2 / 4) / (1 + z2)
    low, high = np.minimum(centre - half_width, seen), np.maximum(centre + half_width, seen)
    return low.clip(0), high.clip(max=1)


def crossing(levels_db: Floats, fer: Floats, target_fer: float) -> float:
    """The level from which `fer` stays below the target, interpolated in log FER; or NaN."""
    above = np.flatnonzero(fer > target_fer)
    if not len(above) or above[-1] == len(fer) - 1:
        return np.nan
    pair = [above[-1] + 1, above[-1]]
    return float(np.interp(np.log(target_fer), np.log(fer[pair].clip(1e-12)), levels_db[pair]))
