"""What a reader must know before acting on a result."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..network.setup import Setup
from ..network.tally import COUNTERS
from ..storage import Arrays


def cautions(setup: Setup, tallies: Sequence[Arrays]) -> list[str]:
    total = dict(zip(COUNTERS, sum(tally["by_cell"].sum(axis=1) for tally in tallies), strict=True))  # type: ignore[arg-type]
    return [*setup.notes, *_of_length(setup, len(tallies), total), *_of_radio(setup, total)]


def _of_length(setup: Setup, replications: int, total: dict[str, float]) -> Iterator[str]:
    scenario, traffic = setup.scenario, setup.scenario.traffic
    if replications == 1:
        yield (
            "With one replication the intervals come from its cells or from stretches of its time, "
            "which are not fully independent, and single cells get none. Raise "
            "simulation.replications."
        )
    if total["calls"] < 200:
        yield (
            f"The run is too short for its intervals to be trusted: {total['calls']:.0f} calls were"
            " offered. Raise simulation.duration_s, or simulation.drops for snapshots."
        )
    elif 0 < total["refusals"] < 10 * np.sqrt(replications):
        yield (
            f"Only {total['refusals']:.0f} calls were blocked, too few for a reliable interval of "
            "the blocking. Run longer if its exact value matters."
        )
    if scenario.simulation.mode == "snapshot":
        return
    settling_s = traffic.mean_holding_s * (3 if traffic.queue_timeout_s else 1)
    settling_s = max(settling_s, 3 * traffic.retry_delay_s * bool(traffic.retry_share))
    if scenario.warmup_s < settling_s:
        yield (
            f"The warm-up of {scenario.warmup_s:g} s is too short for the traffic to settle, which "
            f"biases the blocking. Set simulation.warmup_s to {settling_s:g} or more."
        )
    if traffic.hourly_factors and scenario.simulation.duration_s <= 3600 * (
        len(traffic.hourly_factors) - 1
    ):
        yield (
            f"The run ends before the last of the {len(traffic.hourly_factors)} hours of "
            "traffic.hourly_factors. Raise simulation.duration_s."
        )


def _of_radio(setup: Setup, total: dict[str, float]) -> Iterator[str]:
    scenario = setup.scenario
    if not setup.tables:
        return
    if not total["frames"]:
        yield (
            "No speech frame was evaluated. Raise simulation.radio_share or simulation.duration_s."
        )
        return
    if total["frames"] < 100 * total["judged"]:
        yield (
            f"A call's FER rests on {total['frames'] / total['judged']:.0f} frames on average, so "
            "the share of satisfied calls is that of short stretches of speech. The mean FER is "
            "not affected."
        )
    changing = scenario.mobility.moving or (
        scenario.radio.hopping != "ideal" and scenario.radio.speed_kmh < 10
    )
    if (
        changing
        and scenario.simulation.duration_s < scenario.traffic.mean_holding_s
        and scenario.simulation.mode == "dynamic"
    ):
        yield (
            "The measured time is shorter than a mean call, so calls are judged on parts of "
            "themselves. Raise simulation.duration_s for the share of satisfied calls."
        )
    if not scenario.radio.interferers:
        yield "radio.interferers = 0 leaves out all other cells."
    elif total["cut_share"] > 0.05 * total["link_lists"]:
        yield (
            f"Keeping {scenario.radio.interferers} interferers per call leaves out "
            f"{total['cut_share'] / total['link_lists']:.0%} of the interference. Raise "
            "radio.interferers."
        )
    if total["misplaced"] > 0.01 * total["placed"]:
        yield (
            f"{total['misplaced'] / total['placed']:.0%} of the calls are in cells that are the "
            "best server nowhere, and were put where those come closest. Check positions and "
            "azimuths."
        )
