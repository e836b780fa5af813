"""A run's mapper beside the real receiver and decoder, on the same frames."""

import math

import numpy as np

from ...errors import InputError
from ...extension.registry import Choice
from ...gsm.constants import PERIOD_S, SPEECH_FRAME_S
from ...mapping.prediction import predict_frames
from ...network.calls.table import CallTable
from ...network.configuration import Configuration
from ...network.radio.period import Heard
from ...numerics.intervals import Estimate, ratio_interval
from ...runtime.progress import Report
from ...runtime.storage import Arrays, digest
from ...scenario import Scenario, load_scenario
from ..study import Study
from ..workspace import Workspace
from .replications import key_of, prepare, provenance, simulate
from .theory import call_capacity

# Frames that the mapper thinks safe are sampled too, in case it is wrong about just those.
_LEAST_WEIGHT = 0.01


def audit_study(scenario: Scenario, frames: int, workspace: Workspace) -> Study:
    """Frames are sampled by the root of their predicted error and weighted back, so both means
    are unbiased, and their ratio is far more precise than either."""
    if not scenario.simulation.radio_share or scenario.radio.mapper.lower() == "link":
        raise InputError(
            "an audit needs simulation.radio_share above 0, and a mapper other than link"
        )
    scenario = load_scenario(
        scenario, {"simulation.replications": max(4, scenario.simulation.replications)}
    )
    config = prepare(scenario, workspace)
    truth = workspace.registry.choose("mapper", "link", {"mapper": {"link": {"share": 1.0}}})
    numbers = range(scenario.simulation.replication_count)
    key = digest([key_of(config), frames])
    tasks = [(config, number, truth, frames / _frames_expected(config)) for number in numbers]
    results = workspace.work(
        _audit, tasks, [f"{key}-{n}" for n in numbers], f"Auditing {scenario.name}"
    )
    weight, mapped, decoded, sampled, lost = np.array([result["sums"] for result in results]).T
    summary = {
        "scenario": scenario.name,
        "seed": scenario.simulation.seed,
        "mapper": config.plugins["mapper"].name,
        "mapper_fer": Estimate(*map(float, ratio_interval(mapped, weight))),
        "link_fer": Estimate(*map(float, ratio_interval(decoded, weight))),
        "ratio": Estimate(*map(float, ratio_interval(mapped, decoded))),
        "frames": int(sampled.sum()),
        "frame_errors": int(lost.sum()),
        "provenance": provenance(config),
    }
    return Study("audit", summary, {}, scenario)


def _frames_expected(config: Configuration) -> float:
    simulation, traffic = config.scenario.simulation, config.scenario.traffic
    time_s = simulation.replications * simulation.duration_s
    if simulation.mode == "snapshot":
        time_s = simulation.drops * PERIOD_S * math.ceil(simulation.drop_duration_s / PERIOD_S)
    speakers = np.minimum(config.demand.mean_load(), call_capacity(config)).sum() * (
        traffic.activity if traffic.dtx else 1
    )
    return float(speakers * time_s * simulation.radio_share / SPEECH_FRAME_S)


def _audit(task: tuple[Configuration, int, Choice, float], report: Report) -> Arrays:
    config, replication, truth, share = task
    rng = np.random.default_rng([config.scenario.simulation.seed, replication, 1])
    mapper, sums, seen = truth.make(), np.zeros(5), np.zeros(2)

    def listen(call_table: CallTable, heard: Heard) -> None:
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

    simulate(config, replication, report, listener=listen)
    return {"sums": sums}
