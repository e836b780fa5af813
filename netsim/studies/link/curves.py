"""FER and raw BER against C/I, each point simulated until it is precise enough."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, option
from ...extension.registry import Choice, Parameters
from ...link.simulation import LinkConditions
from ...numerics.intervals import Estimate, share_interval, with_bounds
from ...runtime.parallel import Workers
from ...runtime.progress import Progress, silent
from ..study import Study
from ..workspace import Workspace
from .fer_estimates import Point, crossing_of
from .sampling import HIGHEST_FER, LEVEL_RANGE_DB, STEP_DB, Experiment, Place, Sampler

_MOST_GROWTH, _MOST_BATCHES_PER_ROUND = 4, 32
_FEWEST_ERRORS = 5

# Between points that are further apart than this, a straight line would miss the curve.
_MOST_PROBITS, _LEAST_STEP_DB = 1.2, 0.125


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


def link_study(
    names: list[str],
    parameters: Parameters,
    conditions: LinkConditions,
    label: str,
    stopping: Stopping,
    levels_db: list[float] | None,
    seed: int,
    workspace: Workspace,
) -> Study:
    """`required_db` in the summary is the first receiver's; `receivers` has them all."""
    workspace.registry.check(parameters)
    receivers = [workspace.registry.choose("receiver", name, parameters) for name in names]
    result = measure_curves(
        receivers, conditions, stopping, levels_db, seed, workspace.workers, workspace.progress
    )
    required = [
        {"receiver": name, "required_db": level} for name, level in result.required_db.items()
    ]
    points = result.points
    for place, column in enumerate(settings_of(conditions, label).items(), 1):
        points.insert(place, *column)
    rough = int((~points["precise"] & (points["fer"] > stopping.target_fer)).sum())
    described: dict[str, Any] = asdict(conditions) | {
        "interference": label,
        "interferer_training": conditions.training_of_interferers,
        "blind_detection": conditions.front_end.blind_detection,
        "target_fer": stopping.target_fer,
        "seed": seed,
    }
    del described["front_end"], described["mixture"]["training"]
    if not conditions.impairments.frequency_offset_hz:
        del described["impairments"]["compensate"]
    warnings = [
        f"{rough} point(s) above the target reached {option('max_frames')} before "
        f"{option('precision')}."
    ] * bool(rough)
    if stopping.max_frames and stopping.max_frames * stopping.target_fer < _FEWEST_ERRORS:
        warnings.append(
            f"{stopping.max_frames:,} frames are too few to find where the FER crosses its target. "
            f"Raise {option('max_frames')} to {_FEWEST_ERRORS / stopping.target_fer:,.0f} or more."
        )
    summary = {
        **required[0],
        "receivers": required,
        **described,
        "points": points,
        "warnings": [*warnings, *workspace.registry.notes],
    }
    return Study("link", summary, {"points": points})


def measure_curves(
    receivers: Sequence[Choice],
    conditions: LinkConditions,
    stopping: Stopping,
    levels_db: Iterable[float] | None = None,
    seed: int = 1,
    jobs: Workers = None,
    progress: Progress = silent,
) -> Curves:
    """Each of `levels_db` is simulated until it is precise. Without them, each curve runs in 2 dB
    steps from 15 % FER to below the target, and the points below only serve the crossing."""
    levels = None if levels_db is None else sorted(set(map(float, levels_db)))
    if levels is not None and not (0 < len(levels) <= 200 and np.all(np.abs(levels) <= 100)):
        raise InputError("give 1 to 200 levels, each within +-100 dB")
    by_name = {choice.name: choice for choice in receivers}
    sampler = Sampler(Experiment(by_name, conditions, seed, stopping.max_frames), jobs)
    most = math.ceil(stopping.most_frames(conditions.hopping) / sampler.batch_frames)
    label = f"Link: {', '.join(by_name)}"
    progress(label, 0.0)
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
        progress(label, shown)

    curves = {name: sampler.curve(name) for name in by_name}
    rows = [
        _row((name, level), point, stopping)
        for name, curve in curves.items()
        for level, point in curve.items()
    ]
    found = {name: crossing_of(curve, stopping.target_fer) for name, curve in curves.items()}
    unknown = Estimate(math.nan, math.nan, math.nan)
    required = {name: each.level_db if each else unknown for name, each in found.items()}
    return Curves(pd.DataFrame(rows), required)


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
        if fall > _MOST_PROBITS and after - before > _LEAST_STEP_DB:
            yield (before + after) / 2, math.inf
        else:
            yield from (
                (level, crossing.precision / stopping.precision) for level in (before, after)
            )


def _row(place: Place, point: Point, stopping: Stopping) -> dict[str, Any]:
    counts = point.counts
    return {
        "receiver": place[0],
        "level_db": place[1],
        **with_bounds("fer", point.fer),
        **with_bounds("raw_ber", share_interval(counts.bit_errors, counts.bits)),
        "frames": point.frames,
        "frame_errors": float(counts.frame_errors.sum()),
        "precise": point.precision <= stopping.precision,
    }


def settings_of(conditions: LinkConditions, interference: str) -> dict[str, Any]:
    """The columns that make a curve's points readable on their own."""
    return {
        "codec": conditions.codec,
        "scpir_db": math.nan if conditions.scpir_db is None else conditions.scpir_db,
        "interference": interference,
        "channel": conditions.channel,
        "hopping": bool(conditions.hopping),
        "speed_kmh": conditions.speed_kmh,
    }
