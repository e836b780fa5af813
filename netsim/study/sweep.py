"""Every combination of some keys' values, all with the same random numbers."""

import itertools
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..errors import InputError
from ..scenario import Scenario, load_scenario
from . import estimates
from .bench import Bench, provenance, replications_of
from .cautions import cautions
from .folder import Study, plain
from .limits import judged_cells
from .settling import unsettled
from .theory import formula

MOST_POINTS = 2000


@dataclass(frozen=True)
class SweepResult:
    """The outcome of `netsim.sweep`."""

    scenario: Scenario = field(repr=False)
    keys: list[str]
    points: pd.DataFrame
    """A row per combination: the varied keys, then each estimate with `_low` and `_high`."""
    warnings: list[str]
    _summary: dict[str, Any] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """What `netsim sweep --json` prints."""
        return plain(self._summary)


def listed_values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    listed = {}
    for key, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"the values of {key} must be a list, not {values!r}")
        listed[key] = plain(list(itertools.islice(values, MOST_POINTS + 1)))
    if not listed or not all(listed.values()):
        raise InputError(
            "a sweep needs a key with values, such as --vary traffic.load_erl=10,20,30"
        )
    if math.prod(map(len, listed.values())) > MOST_POINTS:
        raise InputError(
            f"the sweep has more than the limit of {MOST_POINTS} points: give fewer values"
        )
    return listed


def sweep_points(vary: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def sweep_study(
    scenario: Scenario, vary: dict[str, list[Any]], bench: Bench
) -> tuple[SweepResult, Study]:
    """With `limits.group`, the estimates are those of that group's cells."""
    points = sweep_points(vary)
    scenarios = [load_scenario(scenario, point) for point in points]
    setups = [bench.prepare(each) for each in scenarios]
    counts = [each.simulation.replication_count for each in scenarios]
    finished = iter(bench.replicate(replications_of(setups), f"Sweeping {scenario.name}"))

    rows: list[dict[str, Any]] = []
    warnings: list[str] = []
    by_point: list[str] = []
    for point, setup, count in zip(points, setups, counts, strict=True):
        tallies, cells = list(itertools.islice(finished, count)), judged_cells(setup)
        units = estimates.units_of(setup, tallies, cells)
        row = {
            key: json.dumps(value) if isinstance(value, dict | list) else value
            for key, value in point.items()
        }
        row["calls"] = int(estimates.counter(units, "calls").sum())
        row |= estimates.columns(units, estimates.metric_names(setup))
        if found := formula(setup, cells):
            row[f"formula_{found['metric']}"] = found["value"]
        rows.append(row)
        where = ", ".join(f"{key} = {row[key]}" for key in point)
        unsteady = unsettled(setup, tallies)
        warnings += [text for text in cautions(setup, tallies) if text not in unsteady]
        by_point += [f"At {where}: {text}" for text in unsteady]
    # The same caution comes with other figures at each point; the first of its kind is enough.
    by_kind = {"".join(filter(str.isalpha, text)): text for text in reversed(warnings)}
    keys, table, warnings = list(vary), pd.DataFrame(rows), [*by_point, *reversed(by_kind.values())]
    summary = {"scenario": scenario.name, "seed": scenario.simulation.seed, "keys": keys}
    result = SweepResult(
        scenario, keys, table, warnings, summary | {"points": table, "warnings": warnings}
    )
    tables = {name: mark for setup in setups for name, mark in provenance(setup)["tables"].items()}
    return result, Study(
        "sweep",
        result.to_dict() | {"provenance": {"tables": tables}},
        {"points": result.points},
        scenario,
    )
