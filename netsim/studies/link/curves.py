"""FER and raw BER against C/I, each point simulated until it is precise enough."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...extension.registry import Choice
from ...link.simulation import LinkConditions
from ...numerics.intervals import Estimate, share_interval, with_bounds
from ...runtime.parallel import Workers
from ...runtime.progress import Progress, Report, silent
from .fer_estimates import MOST_PROBITS, Point, crossing_of, required_db
from .sampling import HIGHEST_FER, LEVEL_RANGE_DB, STEP_DB, Experiment, Sampler

_MOST_GROWTH, _MOST_BATCHES_PER_ROUND = 4, 32

_LEAST_STEP_DB = 0.125


@dataclass(frozen=True)
class Stopping:
    """When a point has enough frames."""

    target_fer: float = 0.01
    precision: float = 0.15
    """Half the 95 % interval over the FER."""
    max_frames: int | None = None
    """By default, enough to see 100 errors at the target with hopping, and 300 without."""

    def __post_init__(self) -> None:
        if not 1e-5 <= self.target_fer <= 0.5:
            raise InputError(f"the target FER must be from 0.001% to 50%, not {self.target_fer}")
        if not 0.005 <= self.precision <= 1:
            raise InputError(f"the precision must be from 0.5% to 100%, not {self.precision}")

    def most_frames(self, hopping: bool) -> float:
        return self.max_frames or (100 if hopping else 300) / self.target_fer


@dataclass(frozen=True)
class Curves:
    """The curves of one or more receivers, measured on the same bursts."""

    points: pd.DataFrame
    """A row per receiver and `level_db`: the wanted channel's total power over the reference."""
    required_db: dict[str, Estimate]
    """By receiver, the level at which the FER falls to the target; NaN if no point gets there."""


def measure_curves(
    receivers: Sequence[Choice],
    conditions: LinkConditions,
    stopping: Stopping,
    levels_db: Iterable[float] | None = None,
    seed: int = 1,
    jobs: Workers = None,
    progress: Progress = silent,
) -> Curves:
    """The points of `sample_curves` as a frame, and the level that each receiver needs."""
    by_name = {choice.name: choice for choice in receivers}
    report = partial(progress, f"Link: {', '.join(by_name)}")
    curves = sample_curves(by_name, conditions, stopping, levels_db, seed, jobs, report)
    rows = [
        {"receiver": name} | row
        for name, curve in curves.items()
        for row in point_rows(curve, stopping)
    ]
    required = {name: required_db(curve, stopping.target_fer) for name, curve in curves.items()}
    return Curves(pd.DataFrame(rows), required)


def sample_curves(
    by_name: dict[str, Choice],
    conditions: LinkConditions,
    stopping: Stopping,
    levels_db: Iterable[float] | None,
    seed: int,
    jobs: Workers,
    report: Report,
) -> dict[str, dict[float, Point]]:
    """Each of `levels_db` is simulated until it is precise. Without them, each curve runs in 2 dB
    steps from 15 % FER to below the target, and the points below only serve the crossing."""
    levels = None if levels_db is None else sorted(set(map(float, levels_db)))
    if levels is not None and not (0 < len(levels) <= 200 and np.all(np.abs(levels) <= 100)):
        raise InputError("give 1 to 200 levels, each within +-100 dB")
    sampler = Sampler(Experiment(by_name, conditions, seed, stopping.max_frames), jobs)
    most = math.ceil(stopping.most_frames(conditions.hopping) / sampler.batch_frames)
    report(0.0)
    if levels is None:
        places = sampler.first_places(stopping.target_fer)
    else:
        places = [(name, level) for name in by_name for level in levels]
    wanted, shown = dict.fromkeys(places, 1), 0.0
    while wanted:
        sampler.extend(wanted)
        wanted = {}
        for name in by_name:
            for level, shortfall in _shortfalls(sampler.curve(name), stopping, levels is None):
                place, done = (name, level), sampler.batches((name, level))
                grown = math.ceil(done * min(shortfall**2, _MOST_GROWTH)) or 1
                if (end := min(grown, done + _MOST_BATCHES_PER_ROUND, most)) > done:
                    wanted[place] = max(end, wanted.get(place, 0))
        shown = max(shown, 1 - len(wanted) / (len(sampler.points) + 2 * len(by_name)))
        report(shown)
    return {name: sampler.curve(name) for name in by_name}


def _shortfalls(
    curve: Mapping[float, Point], stopping: Stopping, is_free: bool
) -> Iterator[tuple[float, float]]:
    """Levels, each with its interval over the one that is asked for; infinite if it is new.

    `is_free` says whether the curve finds its own levels.
    """
    target = stopping.target_fer
    for level, point in curve.items():
        if not is_free or point.fer.value > target:
            yield level, point.precision / stopping.precision
    if not is_free:
        return
    lowest, highest = min(curve), max(curve)
    if curve[lowest].fer.value < max(HIGHEST_FER, target) and lowest > LEVEL_RANGE_DB[0]:
        yield lowest - STEP_DB, math.inf
    last = curve[highest].fer
    if last.value > 0.7 * target and highest < LEVEL_RANGE_DB[1]:
        yield highest + STEP_DB, math.inf
    elif last.value < target < last.high:
        yield highest, math.sqrt(2)
    if crossing := crossing_of(curve, target):
        before, after = crossing.between_db
        fall = curve[before].probits[0] - curve[after].probits[0]
        if fall > MOST_PROBITS and after - before > _LEAST_STEP_DB:
            yield (before + after) / 2, math.inf
        else:
            yield from (
                (level, crossing.precision / stopping.precision) for level in (before, after)
            )


def point_rows(curve: Mapping[float, Point], stopping: Stopping) -> list[dict[str, Any]]:
    return [
        {
            "level_db": level_db,
            **with_bounds("fer", point.fer),
            **with_bounds("raw_ber", share_interval(point.counts.bit_errors, point.counts.bits)),
            "frames": point.frames,
            "frame_errors": float(point.counts.frame_errors.sum()),
            "precise": point.precision <= stopping.precision,
        }
        for level_db, point in curve.items()
    ]
