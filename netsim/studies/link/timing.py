"""The CPU time that a receiver takes for a burst: the one figure that a seed does not decide."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...contracts import ReceivedBursts, Receiver
from ...extension.registry import Choice
from ...link.front_end import CHUNK_BURSTS
from ...link.simulation import Batch, LinkConditions
from ...numerics.arrays import Floats
from ...numerics.intervals import Estimate
from ...runtime.parallel import Workers, run_tasks
from ...runtime.progress import Report

# Of nine readings, the second and the eighth enclose the median with a chance of 96 %.
_READINGS, _MEDIAN_AND_BOUNDS = 9, [4, 1, 7]
_LEAST_TICKS = 5


class Trial(NamedTuple):
    """A receiver's work may depend on its bursts, so it is timed on those of its own curve."""

    receiver: Choice
    conditions: LinkConditions
    level_db: float


def times_per_burst_us(trials: Sequence[Trial], seed: int, jobs: Workers) -> list[Estimate]:
    """The median CPU time of `detect` over a burst, with the interval of that median.

    One process takes the trials in turn, so that a busy machine slows them all alike.
    """
    [readings_s] = run_tasks(_readings_s, [(trials, seed)], jobs, "")
    return [Estimate(*(1e6 * np.sort(each)[_MEDIAN_AND_BOUNDS]).tolist()) for each in readings_s]


def _readings_s(task: tuple[Sequence[Trial], int], report: Report) -> Floats:
    """(trials, readings). A first round, which compiles and loads, does not count."""
    trials, seed = task
    receivers, least_s = [trial.receiver.make() for trial in trials], _LEAST_TICKS * _tick_s()
    readings_s = np.empty((len(trials), 1 + _READINGS))
    for turn in range(1 + _READINGS):
        for conditions in dict.fromkeys(trial.conditions for trial in trials):
            batch = Batch(conditions, np.random.default_rng([seed, turn, 2]), CHUNK_BURSTS)
            for index, trial in enumerate(trials):
                if trial.conditions == conditions:
                    batch.detect(watch := _Stopwatch(receivers[index], least_s), trial.level_db)
                    readings_s[index, turn] = watch.spent_s / watch.bursts
    return readings_s[:, 1:]


class _Stopwatch:
    """Stands in a receiver's place, behind the front end."""

    def __init__(self, receiver: Receiver, least_s: float) -> None:
        self._receiver, self._least_s = receiver, least_s
        self.spent_s, self.bursts = 0.0, 0

    def detect(self, bursts: ReceivedBursts) -> Floats:
        start_s = time.process_time()
        while True:
            soft = self._receiver.detect(bursts)
            spent_s = time.process_time() - start_s
            self.bursts += len(bursts.samples)
            if spent_s >= self._least_s:
                self.spent_s += spent_s
                return soft


def _tick_s() -> float:
    """The step of the CPU clock. On Windows it is 16 ms, longer than many a call."""
    start_s = time.process_time()
    while (now_s := time.process_time()) == start_s:
        pass
    return now_s - start_s
