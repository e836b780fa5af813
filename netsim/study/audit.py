"""A run's mapper beside the real receiver and decoder, on the same frames."""

import math

import numpy as np

from ..errors import InputError
from ..gsm.constants import PERIOD_S, SPEECH_FRAME_S
from ..intervals import Estimate, ratio_interval
from ..mapping.prediction import predict_frames
from ..network.book import Book
from ..network.radio import Heard
from ..network.setup import Setup
from ..network.traffic import mean_load
from ..parallel import Report
from ..registry import Choice
from ..scenario import Scenario, load_scenario
from ..storage import Arrays, digest
from .bench import Bench, provenance, simulate
from .folder import Study, plain
from .theory import call_capacity

# Frames that the mapper thinks safe are sampled too, in case it is wrong about just those.
_LEAST_WEIGHT = 0.01


def audit_study(scenario: Scenario, frames: int, bench: Bench) -> tuple[None, Study]:
    """Frames are sampled by the root of their predicted error and weighted back, so both means
    are unbiased, and their ratio is far more precise than either."""
    if not 100 <= frames <= 10**8:
        raise InputError(f"the frames to audit must be from 100 to 100,000,000, not {frames}")
    if not scenario.simulation.radio_share or scenario.radio.mapper.lower() == "link":
        raise InputError(
            "an audit needs simulation.radio_share above 0, and a mapper other than link"
        )
    scenario = load_scenario(
        scenario, {"simulation.replications": max(4, scenario.simulation.replications)}
    )
    setup = bench.prepare(scenario)
    truth = bench.registry.choose("mapper", "link", {"mapper": {"link": {"share": 1.0}}})
    numbers = range(scenario.simulation.replication_count)
    key = digest([scenario.model_dump(), provenance(setup), frames])
    tasks = [(setup, number, truth, frames / _frames_expected(setup)) for number in numbers]
    results = bench.work(
        _audit, tasks, [f"{key}-{n}" for n in numbers], f"Auditing {scenario.name}"
    )
    weight, mapped, decoded, sampled, lost = np.array([result["sums"] for result in results]).T
    summary = {
        "scenario": scenario.name,
        "seed": scenario.simulation.seed,
        "mapper": setup.plugins["mapper"].name,
        "mapper_fer": Estimate(*map(float, ratio_interval(mapped, weight))),
        "link_fer": Estimate(*map(float, ratio_interval(decoded, weight))),
        "ratio": Estimate(*map(float, ratio_interval(mapped, decoded))),
        "frames": int(sampled.sum()),
        "frame_errors": int(lost.sum()),
        "provenance": provenance(setup),
    }
    return None, Study("audit", plain(summary), {}, scenario)


def _frames_expected(setup: Setup) -> float:
    simulation, traffic = setup.scenario.simulation, setup.scenario.traffic
    time_s = simulation.replications * simulation.duration_s
    if simulation.mode == "snapshot":
        time_s = simulation.drops * PERIOD_S * math.ceil(simulation.drop_duration_s / PERIOD_S)
    speakers = np.minimum(mean_load(setup), call_capacity(setup)).sum() * (
        traffic.activity if traffic.dtx else 1
    )
    return float(speakers * time_s * simulation.radio_share / SPEECH_FRAME_S)


def _audit(task: tuple[Setup, int, Choice, float], report: Report) -> Arrays:
    setup, replication, truth, share = task
    rng = np.random.default_rng([setup.scenario.simulation.seed, replication, 1])
    mapper, sums, seen = truth.make(), np.zeros(5), np.zeros(2)

    def listen(book: Book, heard: Heard) -> None:
        known = np.flatnonzero(np.isfinite(heard.errors))
        weights = np.sqrt(heard.errors[known]) + _LEAST_WEIGHT
        seen[:] += len(weights), weights.sum()
        chance = (share * weights * seen[0] / max(seen[1], _LEAST_WEIGHT)).clip(max=1)
        sampled = rng.random(len(chance)) < chance
        if sampled.any():
            frames, stands_for = heard.reception.frames[known[sampled]], 1 / chance[sampled]
            lost = predict_frames(mapper, heard.reception.bursts, frames, heard.link, rng)
            predicted = heard.errors[known[sampled]]
            sums[:] += (
                stands_for.sum(),
                stands_for @ predicted,
                stands_for @ lost,
                len(lost),
                lost.sum(),
            )

    simulate(setup, replication, report, listener=listen)
    return {"sums": sums}
