"""How often the 95 % intervals hold the true value: python benchmarks/intervals.py [PART ...]

Parts: runs, capacity, link. Each takes 200 seeds, and prints a Markdown table.
"""

import sys
import warnings
from typing import Any

import numpy as np
from accuracy import header, row

import netsim
from netsim import Estimate
from netsim.numerics.intervals import ratio_interval
from netsim.report.page import interval
from netsim.runtime.parallel import run_tasks
from netsim.scenario import Scenario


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
    parts = {part.__name__: part for part in (capacity,)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
