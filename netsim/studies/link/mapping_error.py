"""How far a mapper's FER curve lies from the simulated one, in dB at 1 % FER.

Three things make a few seconds enough for a tenth of a dB:

- The receiver runs at one level only, where a pilot found about 1 % FER. The error is the distance
  from there to the level at which the mapper predicts the FER that was counted.
- The mapper is asked about the very frames that are decoded, so the luck of the fading cancels.
- With ideal hopping any bursts may form a frame, and a frame is far cheaper than a burst. So each
  burst serves many frames, within a group; the interval is a jackknife over the groups.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...contracts import Link
from ...extension.registry import Choice
from ...link.simulation import BATCH_BURSTS, Batch, LinkConditions
from ...link.synthesis import as_if_zeros
from ...mapping.prediction import batch_powers, predict_frames
from ...mapping.random_links import lost_frames, random_frames
from ...mapping.tables import Tables
from ...numerics.arrays import Bools, Floats
from ...numerics.intervals import (
    Estimate,
    crossing,
    share_interval,
    student_half_width,
    with_bounds,
)
from ...runtime.parallel import Workers, run_tasks
from ...runtime.progress import Report

TARGET_FER = 0.01

_GROUP_BURSTS, _GROUP_FRAMES = 256, 512
_GROUPS = BATCH_BURSTS // _GROUP_BURSTS
_LEVEL_RANGE_DB = (-50.0, 50.0)
_AROUND_DB = np.arange(-3.0, 4.0)


@dataclass(frozen=True)
class Comparison:
    """A mapper and a receiver on one kind of link, which must have ideal hopping."""

    conditions: LinkConditions
    receiver: Choice
    mapper: Choice
    tables: Tables
    seed: int


@dataclass(frozen=True)
class Pilot:
    """The levels for 1 % FER, roughly; NaN if a curve never crosses it."""

    simulated_db: float
    predicted_db: float
    points: list[dict[str, Any]]
    """Both curves, for drawing."""


def pilot(comparison: Comparison, report: Report) -> Pilot:
    """From a batch of its own, which the measurement does not use."""
    frames = _Frames(comparison, 0)
    simulated, predicted = cache(frames.simulated), cache(frames.predicted)
    predicted_db = _level_for_target(predicted, 10.0)
    simulated_db = _level_for_target(simulated, float(np.nan_to_num(predicted_db, nan=10.0)))
    centre_db = round(
        next(each for each in (simulated_db, predicted_db, 10.0) if math.isfinite(each))
    )
    points = [
        {
            "receiver": comparison.receiver.name,
            "level_db": float(level_db),
            **with_bounds("fer", share_interval(*simulated(level_db))),
            **with_bounds("predicted_fer", share_interval(*predicted(level_db))),
        }
        for level_db in range(centre_db - 5, centre_db + 2, 2)
    ]
    return Pilot(simulated_db, predicted_db, points)


def measure(
    comparison: Comparison, near: Pilot, bursts: int, jobs: Workers
) -> tuple[Estimate, float]:
    """The simulated and the predicted level for 1 % FER. The interval is that of their distance."""
    if math.isnan(near.simulated_db + near.predicted_db):
        return Estimate(near.simulated_db, math.nan, math.nan), near.predicted_db
    tasks = [(comparison, near, 1 + number) for number in range(math.ceil(bursts / BATCH_BURSTS))]
    counts = np.concatenate(run_tasks(_count, tasks, jobs, ""), axis=-1)
    levels_db, total = near.predicted_db + _AROUND_DB, counts.sum(axis=-1)

    def predicted_level_db(sums: Floats, fer: float | None = None) -> float:
        simulated, *predicted = sums[:, 0] / sums[:, 1].clip(1)
        return _extended_crossing(levels_db, np.array(predicted), fer or max(simulated, 1e-6))

    left_out = np.array([predicted_level_db(total - group) for group in counts.transpose(2, 0, 1)])
    half_width_db = float(student_half_width((len(left_out) - 1) * left_out))
    predicted_db = predicted_level_db(total, TARGET_FER)
    level_db = predicted_db - (predicted_level_db(total) - near.simulated_db)
    return Estimate(level_db, level_db - half_width_db, level_db + half_width_db), predicted_db


def _count(task: tuple[Comparison, Pilot, int], report: Report) -> Floats:
    """(1 + levels, 2, groups): the simulated counts, then those predicted at each level."""
    comparison, near, number = task
    frames = _Frames(comparison, number)
    predicted = map(frames.predicted, near.predicted_db + _AROUND_DB)
    return np.array([frames.simulated(near.simulated_db), *predicted])


class _Frames:
    """A batch, and frames drawn from it. Counts are of lost and of all frames, (2, groups)."""

    def __init__(self, comparison: Comparison, number: int) -> None:
        conditions, self._seed = comparison.conditions, [comparison.seed, number]
        self._rng = np.random.default_rng(self._seed)
        self._batch = Batch(conditions, self._rng)
        self._receiver, self._mapper = comparison.receiver.make(), comparison.mapper.make()
        handset = conditions.front_end.around(self._receiver)
        self._link = Link(handset, conditions.codec, conditions.channel, comparison.tables)
        depth = self._batch.codec.bursts_per_frame
        self._frames = random_frames(_GROUPS, _GROUP_BURSTS, _GROUP_FRAMES, depth, self._rng)

    def simulated(self, level_db: float) -> Floats:
        signed = as_if_zeros(self._batch.detect(self._receiver, level_db), self._batch.payload)
        return _by_group(lost_frames(self._batch.codec, signed, self._frames, self._rng))

    def predicted(self, level_db: float) -> Floats:
        powers, rng = batch_powers(self._batch, level_db), np.random.default_rng([*self._seed, 1])
        return _by_group(predict_frames(self._mapper, powers, self._frames, self._link, rng))


def _by_group(lost: Floats | Bools) -> Floats:
    lost = lost.reshape(_GROUPS, -1)
    return np.array([np.nansum(lost, axis=1), np.isfinite(lost).sum(axis=1)], dtype=float)


def _level_for_target(counts_at: Callable[[float], Floats], start_db: float) -> float:
    """By growing steps away from `start_db` and then by bisection; NaN if there is none."""

    def fer(level_db: float) -> float:
        lost, frames = counts_at(level_db).sum(axis=1)
        return float(max(lost, 0.5) / max(frames, 1))

    near = far = round(start_db)
    is_poor = fer(near) > TARGET_FER
    step = 1 if is_poor else -1
    while (fer(far) > TARGET_FER) == is_poor:
        if far in _LEVEL_RANGE_DB:
            return math.nan
        near, far, step = far, int(np.clip(far + step, *_LEVEL_RANGE_DB)), 2 * step
    low, high = sorted((near, far))
    while high - low > 2:
        middle = (low + high) // 2
        low, high = (middle, high) if fer(middle) > TARGET_FER else (low, middle)
    return crossing(np.array([low, high]), np.array([fer(low), fer(high)]), TARGET_FER)


def _extended_crossing(levels_db: Floats, fer: Floats, target_fer: float) -> float:
    """As `crossing`, with the curve continued at its mean slope beyond its ends."""
    fer, reach = fer.clip(1e-9), 4
    rise, span_db = (fer[0] / fer[-1]) ** reach, reach * (levels_db[-1] - levels_db[0])
    levels_db = np.r_[levels_db[0] - span_db, levels_db, levels_db[-1] + span_db]
    return crossing(levels_db, np.r_[fer[0] * rise, fer, fer[-1] / rise], target_fer)
