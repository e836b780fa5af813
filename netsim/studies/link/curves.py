"""FER and raw BER against C/I, each point simulated until it is precise enough."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, option
from ...extension.registry import Choice, Parameters
from ...link.simulation import Batch, LinkConditions, frame_layout
from ...numerics.arrays import Floats
from ...numerics.intervals import Estimate, crossing, share_interval, with_bounds
from ...runtime.parallel import Workers, run_tasks
from ...runtime.progress import Progress, Report, silent
from ..study import Study
from ..workspace import Workspace

_LEVEL_RANGE_DB = (-50.0, 50.0)
_STEP_DB = 2.0
_MOST_BATCHES_PER_ROUND = 8
_FEWEST_ERRORS = 5

_Point = tuple[str, float]


@dataclass(frozen=True)
class Stopping:
    """When a point has enough frames."""

    target_fer: float = 0.01
    precision: float = 0.15
    """Half the 95 % interval over the FER."""
    max_frames: int | None = None
    """By default, enough to see 300 errors at the target."""

    def __post_init__(self) -> None:
        if not 1e-5 <= self.target_fer <= 0.5:
            raise InputError(f"the target FER must be from 0.001% to 50%, not {self.target_fer}")
        if not 0.005 <= self.precision <= 1:
            raise InputError(f"the precision must be from 0.5% to 100%, not {self.precision}")

    def is_met(self, row: Mapping[str, Any]) -> bool:
        most = self.max_frames or 300 / self.target_fer
        return bool(row["frames"] >= most or self.is_precise(row))

    def is_precise(self, row: Mapping[str, Any]) -> bool:
        return bool(row["fer_high"] - row["fer_low"] <= 2 * self.precision * row["fer"])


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
    """Without `levels_db`, each curve runs in 2 dB steps from 15 % FER to below the target."""
    levels = None if levels_db is None else sorted(set(map(float, levels_db)))
    if levels is not None and not (0 < len(levels) <= 200 and np.all(np.abs(levels) <= 100)):
        raise InputError("give 1 to 200 levels, each within +-100 dB")
    by_name = {choice.name: choice for choice in receivers}
    experiment = _Experiment(by_name, conditions, seed, stopping.max_frames)
    sampler = _Sampler(experiment, jobs)
    label = f"Link: {', '.join(experiment.receivers)}"
    progress(label, 0.0)
    if levels is None:
        active = sampler.starting_points(max(0.05, stopping.target_fer))
    else:
        active = [(name, level) for name in experiment.receivers for level in levels]
    rows: dict[_Point, dict[str, Any]] = {}
    shown = 0.0
    while active:
        sampler.add_round(active)
        rows.update({point: sampler.row(point) for point in active})
        active = [point for point in active if not stopping.is_met(rows[point])]
        if levels is None:
            active += _missing_ends(rows, stopping.target_fer)
        shown = max(shown, 1 - len(active) / (len(rows) + 2 * len(experiment.receivers)))
        progress(label, shown)

    order = list(experiment.receivers)
    ordered = sorted(rows, key=lambda point: (order.index(point[0]), point[1]))
    points = pd.DataFrame([rows[p] | {"precise": stopping.is_precise(rows[p])} for p in ordered])
    required = {
        name: required_level(points[points["receiver"] == name], stopping.target_fer)
        for name in order
    }
    return Curves(points, required)


def required_level(curve: pd.DataFrame, target_fer: float) -> Estimate:
    """Where a curve and its two bounds cross the target.

    The points share their bursts, so their errors move together, as this interval assumes.
    """
    levels = curve["level_db"].to_numpy()
    floor = 0.5 / curve["frames"].to_numpy()
    return Estimate(
        *(
            crossing(levels, np.maximum(curve["fer" + bound].to_numpy(), floor), target_fer)
            for bound in ("", "_low", "_high")
        )
    )


def _missing_ends(rows: Mapping[_Point, Mapping[str, Any]], target_fer: float) -> list[_Point]:
    missing = []
    for name in dict.fromkeys(name for name, _ in rows):
        levels = [level for other, level in rows if other == name]
        lowest, highest = min(levels), max(levels)
        if rows[name, lowest]["fer_low"] < max(0.15, target_fer) and lowest > _LEVEL_RANGE_DB[0]:
            missing.append((name, lowest - _STEP_DB))
        if rows[name, highest]["fer"] > 0.7 * target_fer and highest < _LEVEL_RANGE_DB[1]:
            missing.append((name, highest + _STEP_DB))
    return missing


@dataclass(frozen=True)
class _Experiment:
    receivers: dict[str, Choice]
    conditions: LinkConditions
    seed: int
    max_frames: int | None


def _count_errors(task: tuple[_Experiment, int, list[_Point]], report: Report) -> list[Floats]:
    """For each point, the rows of `ErrorCounts`."""
    experiment, number, points = task
    batch = Batch(experiment.conditions, np.random.default_rng([experiment.seed, number]))
    receivers = {name: choice.make() for name, choice in experiment.receivers.items()}
    frames = experiment.max_frames and experiment.max_frames - number * len(batch.frame_bursts)
    return [np.array(batch.errors(receivers[name], level_db, frames)) for name, level_db in points]


class _Sampler:
    """The error counts of each point, batch by batch. Rounds do not depend on the workers."""

    def __init__(self, experiment: _Experiment, jobs: Workers) -> None:
        self._experiment, self._jobs = experiment, jobs
        self._counts: dict[_Point, list[Floats]] = defaultdict(list)
        per_batch = len(frame_layout(experiment.conditions)[1])
        self._most_batches = experiment.max_frames and math.ceil(experiment.max_frames / per_batch)

    def starting_points(self, fer: float) -> list[_Point]:
        """For each receiver a level near `fer`, by bisection."""
        brackets = {name: list(_LEVEL_RANGE_DB) for name in self._experiment.receivers}
        for _ in range(5):
            middles = [
                (name, _STEP_DB * round(sum(bracket) / 2 / _STEP_DB))
                for name, bracket in brackets.items()
            ]
            self.add_round([point for point in middles if point not in self._counts])
            for name, level in middles:
                brackets[name][int(self.row((name, level))["fer"] < fer)] = level
        return middles

    def add_round(self, points: Iterable[_Point]) -> None:
        by_batch: dict[int, list[_Point]] = defaultdict(list)
        for point in points:
            done = len(self._counts[point])
            end = done + min(max(done, 2), _MOST_BATCHES_PER_ROUND)
            for batch in range(done, min(end, self._most_batches or end)):
                by_batch[batch].append(point)
        tasks = [(self._experiment, batch, by_batch[batch]) for batch in sorted(by_batch)]
        results = run_tasks(_count_errors, tasks, self._jobs, "")
        for (_, _, sampled), counts in zip(tasks, results, strict=True):
            for point, count in zip(sampled, counts, strict=True):
                self._counts[point].append(count)

    def row(self, point: _Point) -> dict[str, Any]:
        frames, lost, bits, wrong = np.hstack(self._counts[point])
        row: dict[str, Any] = {"receiver": point[0], "level_db": point[1]}
        row |= with_bounds("fer", share_interval(lost, frames))
        row |= with_bounds("raw_ber", share_interval(wrong, bits))
        return row | {"frames": int(frames.sum()), "frame_errors": int(lost.sum())}
