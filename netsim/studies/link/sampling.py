"""The error counts of a link's points, batch by batch, on bursts that all of them share."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from ...extension.registry import Choice
from ...link.dealing import DEALS, DealtBatch
from ...link.simulation import BATCH_BURSTS, Batch, ErrorCounts, LinkConditions, frame_layout
from ...runtime.parallel import Workers, run_tasks, worker_count
from ...runtime.process import may_fork
from ...runtime.progress import Report
from .fer_estimates import Point

Place: TypeAlias = tuple[str, float]
"""A receiver and a level."""

LEVEL_RANGE_DB, STEP_DB, HIGHEST_FER = (-50.0, 50.0), 2.0, 0.15

_PILOT_BURSTS = {True: 256, False: 1024}
# Workers take about this long to start, so work of less than twice that is done here.
_FRESH_START_S, _FORK_START_S = 1.5, 0.05


@dataclass(frozen=True)
class Experiment:
    receivers: dict[str, Choice]
    conditions: LinkConditions
    seed: int
    max_frames: int | None

    def batch(self, key: list[int], bursts: int = BATCH_BURSTS) -> Batch:
        kind = DealtBatch if self.conditions.hopping else Batch
        return kind(self.conditions, np.random.default_rng([self.seed, *key]), bursts)


class Sampler:
    """What is sampled never depends on the workers; only where it is sampled does."""

    _local_s = 0.0
    """The time that this process has spent on work that it could have handed out."""

    def __init__(self, experiment: Experiment, jobs: Workers) -> None:
        self._experiment, self._jobs = experiment, jobs
        self._counts: dict[Place, list[ErrorCounts]] = defaultdict(list)
        self._point_s = 0.0
        self.batch_frames = len(frame_layout(experiment.conditions)[1])
        self.points: dict[Place, Point] = {}

    def batches(self, place: Place) -> int:
        return len(self._counts[place])

    def curve(self, name: str) -> dict[float, Point]:
        return {level: point for (of, level), point in sorted(self.points.items()) if of == name}

    def first_places(self, target_fer: float) -> list[Place]:
        """For each receiver, the levels that a few bursts of their own suggest for its curve."""
        names = list(self._experiment.receivers)
        tasks = [(self._experiment, name, target_fer) for name in names]
        found = self._run(_pilot_levels, tasks, len(names))
        return [(name, level) for name, each in zip(names, found, strict=True) for level in each]

    def extend(self, batches: Mapping[Place, int]) -> None:
        """Bring each of these places up to that many batches."""
        by_batch: dict[int, list[Place]] = defaultdict(list)
        for place, end in batches.items():
            for number in range(self.batches(place), end):
                by_batch[number].append(place)
        # A lone batch is split by receiver, so that it too can be shared out.
        tasks = [
            (self._experiment, number, [place for place in places if name in ("", place[0])])
            for number, places in sorted(by_batch.items())
            for name in (dict(places) if len(by_batch) == 1 else [""])
        ]
        results = self._run(_count_errors, tasks, sum(map(len, by_batch.values())))
        for (_, _, places), counts in zip(tasks, results, strict=True):
            for place, count in zip(places, counts, strict=True):
                self._counts[place].append(count)
        deals = DEALS if self._experiment.conditions.hopping else 1
        for place in batches:
            joined = map(np.concatenate, zip(*self._counts[place], strict=True))
            self.points[place] = Point(ErrorCounts(*joined), deals)

    def _run(self, function: Callable[[Any, Report], Any], tasks: Sequence[Any], size: int) -> Any:
        """`size` is the work of all `tasks`, in batches at one level."""
        jobs, start_s = self._jobs, _FORK_START_S if may_fork() else _FRESH_START_S
        is_short = Sampler._local_s + size * self._point_s < 2 * start_s
        if isinstance(jobs, str) or (worker_count(jobs) > 1 and not is_short):
            return run_tasks(function, tasks, jobs, "")
        start_s = time.perf_counter()
        results = run_tasks(function, tasks, 1, "")
        spent_s = time.perf_counter() - start_s
        # The pilot's time is mostly that of loading the kernels, and foretells little.
        if function is _count_errors:
            Sampler._local_s += spent_s
            self._point_s = spent_s / size
        return results


def _count_errors(task: tuple[Experiment, int, list[Place]], report: Report) -> list[ErrorCounts]:
    experiment, number, places = task
    batch = experiment.batch([number])
    receivers = {name: experiment.receivers[name].make() for name in dict(places)}
    frames = experiment.max_frames and experiment.max_frames - number * len(batch.frame_bursts)
    return [batch.errors(receivers[name], level_db, frames) for name, level_db in places]


def _pilot_levels(task: tuple[Experiment, str, float], report: Report) -> list[float]:
    """The first level below the target, by bisection, and those before it up to `HIGHEST_FER`."""
    experiment, name, target_fer = task
    batch = experiment.batch([0, 1], _PILOT_BURSTS[experiment.conditions.hopping])
    receiver = experiment.receivers[name].make()

    @cache
    def fer(step: int) -> float:
        counts = batch.errors(receiver, STEP_DB * step)
        return float(counts.frame_errors.sum() / counts.frames.sum())

    lowest, last = (math.ceil(end / STEP_DB) for end in LEVEL_RANGE_DB)
    first = lowest
    while last - first > 1:
        middle = (first + last) // 2
        first, last = (middle, last) if fer(middle) > target_fer else (first, middle)
    while first > lowest and fer(first) < HIGHEST_FER:
        first -= 1
    return [STEP_DB * step for step in range(first, last + 1)]
