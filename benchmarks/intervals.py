"""How often the 95 % intervals hold the true value: python benchmarks/intervals.py [PART ...]

Parts: runs, capacity, link. Each takes 200 seeds, and prints a Markdown table.
"""

import sys
import warnings
from functools import partial
from typing import Any

import numpy as np
from accuracy import WORKSPACE, header, row

import netsim
from netsim import Estimate
from netsim.link.interference import mixture
from netsim.link.simulation import Batch, LinkConditions
from netsim.numerics.intervals import ratio_interval
from netsim.report.page import interval
from netsim.runtime.parallel import run_tasks
from netsim.scenario import Scenario
from netsim.studies.link.curves import Stopping, measure_curves


def runs() -> None:
    small = {
        "layout.sites": 9,
        "carriers.reuse": 3,
        "simulation.baseline": False,
        "simulation.record_calls": False,
        "simulation.replications": 8,
    }
    cases: dict[str, dict[str, Any]] = {
        "blocking": {
            "simulation.radio_share": 0,
            "pairing.strategy": "no-vamos",
            "traffic.load_erl": 13.5,
            "simulation.duration_s": 600,
        },
        "fer": {
            "simulation.radio_share": 0.03,
            "traffic.load_erl": 15,
            "simulation.duration_s": 60,
        },
    }
    header("Estimate", "True value", "Intervals that cover it, of 200")
    for name, keys in cases.items():
        scenario = netsim.load_scenario("demo", small | keys)
        truth = netsim.erlang.erlang_b(13.5, 16)
        if name == "fer":
            truth = netsim.run(
                netsim.load_scenario(
                    scenario, {"simulation.replications": 16, "simulation.duration_s": 6000}
                ),
                seed=1000,
            ).fer.value
        points = netsim.sweep(scenario, {"simulation.seed": range(200)}).points
        row(
            name,
            f"{truth:.3%}",
            f"{((points[f'{name}_low'] <= truth) & (truth <= points[f'{name}_high'])).mean():.1%}",
        )


def link() -> None:
    """The truth is from a million bursts that are neither stratified nor dealt more than once."""
    header("Case", "Estimate", "True value", "Mean of 200", "Intervals that cover it")
    cases = {
        "ceq, AFS 5.9, MTS-2": ("ceq", LinkConditions("AFS5.9", mixture("MTS-2")), 0.01),
        "mic, AHS 5.9, MTS-1": ("mic", LinkConditions("AHS5.9", mixture("MTS-1")), 0.01),
        "ceq, AFS 5.9, noise, no hopping, 10 %": (
            "ceq",
            LinkConditions("AFS5.9", mixture("noise"), hopping=False),
            0.1,
        ),
    }
    for label, (name, conditions, target) in cases.items():
        receiver, stopping = WORKSPACE.registry.choose("receiver", name), Stopping(target, 0.2)
        measure = partial(measure_curves, [receiver], conditions, stopping, jobs=1)
        levels = np.array([measure(seed=seed).required_db[name] for seed in range(200)])
        level_db = round(levels[:, 0].mean(), 1)
        points = (measure([level_db], seed).points.iloc[0] for seed in range(200, 400))
        fers = np.array([(point.fer, point.fer_low, point.fer_high) for point in points])

        rng, plain = np.random.default_rng(1000), receiver.make()
        counts = np.zeros((2, 2))
        for number in range(500):
            batch = Batch(conditions, rng)
            counts[0] += np.sum(batch.errors(plain, level_db)[:2], axis=1)
            # The slope carries the truth over a few hundredths of a dB, and may be rough.
            if number < 50:
                counts[1] += [batch.errors(plain, level_db + db)[1].sum() for db in (-1, 1)]
        true_fer, slope = counts[0, 1] / counts[0, 0], np.log(counts[1, 0] / counts[1, 1]) / 2
        for what, truth, (value, low, high) in (
            ("level (dB)", level_db + np.log(true_fer / target) / slope, levels.T),
            (f"FER (%) at {level_db} dB", 100 * true_fer, 100 * fers.T),
        ):
            covered = np.mean((low <= truth) & (truth <= high))
            row(label, what, f"{truth:.3f}", f"{value.mean():.3f}", f"{covered:.1%}")


def capacity() -> None:
    """The true capacity is where two long runs, on either side, put the limit."""
    common = {
        "layout.sites": 27,
        "carriers.reuse": 9,
        "simulation.baseline": False,
        "simulation.record_calls": False,
    }
    snapshots = {
        "simulation.mode": "snapshot",
        "simulation.drops": 12,
        "simulation.replications": 4,
    }
    cases: dict[str, dict[str, Any]] = {
        "mean FER, snapshots": snapshots,
        "satisfied calls, over time": {
            "limits.criterion": "3gpp",
            "limits.blocking": 0.1,
            "simulation.radio_share": 0.1,
        },
        "blocking, over time": {"pairing.strategy": "no-vamos", "simulation.radio_share": 0},
    }
    header("Limit", "True capacity (Erl)", "Mean of 200", "Intervals that cover it")
    for name, keys in cases.items():
        scenario = netsim.load_scenario("paper", common | keys)
        found = run_tasks(_capacity_by_seed, [(scenario, seed) for seed in range(200)], None, name)
        values, lows, highs = np.array(found).T
        truth = _true_capacity(scenario, values.mean())
        mean = Estimate(*map(float, ratio_interval(values, np.ones(len(values)))))
        covered = ((lows <= truth.value) & (truth.value <= highs)).mean()
        row(name, interval(truth), interval(mean), f"{covered:.1%}")


def _capacity_by_seed(task: tuple[Scenario, int], report: object) -> Estimate:
    warnings.simplefilter("ignore", UserWarning)
    return netsim.capacity(task[0], precision=0.05, seed=task[1], jobs=1).capacity_erl


def _true_capacity(scenario: Scenario, near_erl: float) -> Estimate:
    if not scenario.simulation.radio_share:
        return Estimate(*[netsim.erlang.traffic_for(16, scenario.limits.max_blocking)] * 3)
    keys = {"simulation.replications": 600, "simulation.drops": 1800, "simulation.seed": 1000}
    loads_erl = [0.97 * near_erl, 1.03 * near_erl]
    points = netsim.sweep(
        netsim.load_scenario(scenario, keys), {"traffic.load_erl": loads_erl}
    ).points
    ends = ("", "_high", "_low")
    if scenario.limits.criterion == "paper":
        excess = [points[f"fer{end}"] / scenario.limits.mean_fer for end in ends]
    else:
        excess = [(1 - points[f"satisfied{end}"]) / (1 - scenario.limits.satisfied) for end in ends]
    lines = [np.polyfit(np.log(each), np.log(loads_erl), 1) for each in excess]
    value, *bounds = (float(np.exp(line[1])) for line in lines)
    return Estimate(value, min(bounds), max(bounds))


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parts = {part.__name__: part for part in (runs, link, capacity)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
