"""How often a gain's 95 % interval holds the true gain: python benchmarks/gain_intervals.py

Each curve's errors are counted on a bank of batches. A seed draws groups of 128 bursts from it, the
same for all curves, and the real search and stopping rules run on those. The true level is where
the whole bank crosses the target, between points a quarter of a dB apart.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from unittest.mock import patch

import numpy as np
from accuracy import WORKSPACE, header, row

from netsim.extension.registry import Choice
from netsim.link.impairments import TYPICAL_IMPAIRMENTS
from netsim.link.interference import mixture
from netsim.link.simulation import ErrorCounts, LinkConditions
from netsim.numerics.intervals import crossing
from netsim.runtime.progress import silent
from netsim.studies.link import sampling
from netsim.studies.link.curves import Stopping, sample_curves
from netsim.studies.link.fer_estimates import Point, required_db
from netsim.studies.link.gains import gain_db

BANK_BATCHES, SEEDS = 32, 400
LINK = LinkConditions("AFS5.9", mixture("MTS-2"), 0.0)
GROUPS = 16 * BANK_BATCHES


@dataclass(frozen=True)
class Curve:
    name: str = "mic"
    link: LinkConditions = LINK
    parameters: tuple[tuple[str, int], ...] = ()

    @cached_property
    def choice(self) -> Choice:
        parameters = {"receiver": {self.name: dict(self.parameters)}}
        return WORKSPACE.registry.choose("receiver", self.name, parameters)

    @property
    def experiment(self) -> sampling.Experiment:
        return sampling.Experiment({"": self.choice}, self.link, 1000, None)


@cache
def bank(curve: Curve, level_db: float) -> ErrorCounts:
    """With arrays of shape (groups, units in a group)."""
    experiment, receiver = curve.experiment, curve.choice.make()
    counts = [experiment.batch([n]).errors(receiver, level_db) for n in range(BANK_BATCHES)]
    return ErrorCounts(*(np.reshape(each, (GROUPS, -1)) for each in zip(*counts, strict=True)))


@cache
def first_places(curve: Curve, target_fer: float) -> list[sampling.Place]:
    return sampling.Sampler(curve.experiment, 1).first_places(target_fer)


@cache
def drawn(curve: Curve, stopping: Stopping, seed: int) -> dict[float, Point]:
    order = np.random.default_rng(seed).integers(GROUPS, size=(200, 16))

    def count_errors(task: tuple, report: object) -> list[ErrorCounts]:
        _, number, places = task
        banks = (bank(curve, level_db) for _, level_db in places)
        return [ErrorCounts(*(each[order[number]].ravel() for each in counts)) for counts in banks]

    places = first_places(curve, stopping.target_fer)
    with (
        patch.object(sampling, "_count_errors", count_errors),
        patch.object(sampling.Sampler, "first_places", lambda *_: places),
        patch.object(sampling, "run_tasks", lambda work, tasks, *_: [work(t, 0) for t in tasks]),
    ):
        return sample_curves({"": curve.choice}, curve.link, stopping, None, seed, 1, silent)[""]


def true_level_db(curve: Curve, target_fer: float) -> float:
    near = [required_db(drawn(curve, Stopping(target_fer), n), target_fer) for n in range(50)]
    levels_db = [math.floor(4 * np.nanmean(near, axis=0)[0]) / 4]

    def fer(level_db: float) -> float:
        counts = bank(curve, level_db)
        return counts.frame_errors.sum() / counts.frames.sum()

    while fer(levels_db[0]) <= target_fer:
        levels_db.insert(0, levels_db[0] - 0.25)
    while fer(levels_db[-1]) > target_fer:
        levels_db.append(levels_db[-1] + 0.25)
    return crossing(np.array(levels_db), np.array([*map(fer, levels_db)]), target_fer)


def compare(label: str, first: Curve, second: Curve, stopping: Stopping) -> None:
    target, gains, apart = stopping.target_fer, [], []
    truth = true_level_db(first, target) - true_level_db(second, target)
    for seed in range(SEEDS):
        curves = [drawn(each, stopping, seed) for each in (first, second)]
        gains.append(gain_db(*curves, target))
        levels = [required_db(curve, target) for curve in curves]
        apart.append(math.hypot(*(level.high - level.low for level in levels)) / 2)
    known = np.isfinite(gains).all(axis=1)
    value, low, high = np.array(gains)[known].T
    reach_db, apart_db = np.median(high - low) / 2, np.median(np.array(apart)[known])
    covered = np.mean((low <= truth) & (truth <= high))
    figures = f"{truth:+.3f}", f"{value.mean():+.3f}", f"{covered:.1%} of {known.sum()}"
    row(label, f"{stopping.precision:.0%}", *figures, f"±{reach_db:.2f}", f"±{apart_db:.2f}")


def main() -> None:
    mic, still = Curve(), replace(LINK, hopping=False)
    flaws = replace(TYPICAL_IMPAIRMENTS, compensate=False)
    cases = {
        "mic, passes 2 to 3": (mic, Curve(parameters=(("passes", 3),)), 0.01),
        "mic, passes 2 to 0": (mic, Curve(parameters=(("passes", 0),)), 0.01),
        "mic to joint-mlse": (mic, Curve("joint-mlse"), 0.01),
        "SCPIR 0 to 4 dB": (mic, Curve(link=replace(LINK, scpir_db=4.0)), 0.01),
        "typical impairments": (mic, Curve(link=replace(LINK, impairments=flaws)), 0.01),
        "MTS-2 to noise": (mic, Curve(link=replace(LINK, mixture=mixture("noise"))), 0.01),
        "AFS 5.9 to 7.95": (mic, Curve(link=replace(LINK, codec="AFS7.95")), 0.01),
        "no hopping, 10 % FER, passes 2 to 1": (
            Curve(link=still),
            Curve(link=still, parameters=(("passes", 1),)),
            0.1,
        ),
        "hopping to none, 10 % FER": (mic, Curve(link=still), 0.1),
    }
    header("Gain", "Precision", "True (dB)", "Mean", "Covered", "Paired", "As if independent")
    for label, (first, second, target_fer) in cases.items():
        for precision in (0.15, 0.4):
            compare(label, first, second, Stopping(target_fer, precision))


if __name__ == "__main__":
    main()
