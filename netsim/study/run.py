"""One scenario, beside the same calls without VAMOS."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..arrays import Floats
from ..intervals import Estimate, share_interval, with_bounds
from ..network.records import OUTCOMES, RECORD
from ..network.setup import Setup, without_vamos
from ..network.tally import CI_EDGES_DB, FER_EDGES, TIME_BINS
from ..network.traffic import mean_load
from ..network.warmup import plan_warmup
from ..scenario import Scenario
from ..storage import Arrays, replacing
from . import estimates
from .bench import Bench, provenance, replications_of
from .cautions import background_share, cautions
from .estimates import HEADLINE, counter, units_of
from .folder import Study, plain
from .settling import unsettled
from .theory import call_capacity, formula, formula_by_cell

_RECORDS_AT_ONCE = 20_000
_TABLES = ("cells", "groups", "handsets", "time_series", "distributions")


@dataclass(frozen=True)
class RunResult:
    """The outcome of `netsim.run`. Estimates are NaN where nothing was measured."""

    scenario: Scenario
    calls: int
    """Offered in the measured time, in all replications."""
    user_bursts: int
    blocking: Estimate
    fer: Estimate
    satisfied: Estimate
    tx_power_dbm: Estimate
    paired_share: Estimate
    carried_erl: Estimate
    cells: pd.DataFrame = field(repr=False)
    groups: pd.DataFrame = field(repr=False)
    handsets: pd.DataFrame = field(repr=False)
    time_series: pd.DataFrame = field(repr=False)
    distributions: pd.DataFrame = field(repr=False)
    warnings: list[str]
    baseline: "RunResult | None" = field(repr=False)
    """The same calls without VAMOS."""
    _summary: dict[str, Any] = field(repr=False)
    _read_records: Callable[[], pd.DataFrame] = field(repr=False)

    @cached_property
    def call_records(self) -> pd.DataFrame:
        """A row per call; empty if `simulation.record_calls` is off, and for the baseline."""
        return self._read_records()

    def to_dict(self) -> dict[str, Any]:
        """What `netsim run --json` prints."""
        return plain(self._summary)

    def _repr_html_(self) -> str:
        rows = {name: getattr(self, name) for name in HEADLINE}
        table = pd.DataFrame(rows, index=list(Estimate._fields)).T
        if self.baseline:
            table["without VAMOS"] = [getattr(self.baseline, name).value for name in HEADLINE]
        return table.to_html(float_format="{:.4g}".format)


def run_study(scenario: Scenario, bench: Bench) -> tuple[RunResult, Study]:
    setups, count = [bench.prepare(scenario)], scenario.simulation.replication_count
    if scenario.simulation.baseline and setups[0].has_vamos.any():
        setups.append(bench.prepare(without_vamos(scenario)))
    wanted = replications_of(setups)
    recorded = [setup is setups[0] and scenario.simulation.record_calls for setup, _ in wanted]
    tallies = bench.replicate(wanted, f"Simulating {scenario.name}", recorded)

    result = _result(setups[0], tallies[:count])
    if scenario.simulation.record_calls:
        result = replace(result, _read_records=_keep_records(setups[0], tallies[:count], bench))
    tables = {name: getattr(result, name) for name in _TABLES}
    if len(setups) > 1:
        baseline = _result(setups[1], tallies[count:])
        both = units_of(setups[0], tallies[:count]), units_of(setups[1], tallies[count:])
        changes = {name: estimates.difference(*both, name) for name in HEADLINE}
        warnings = result.warnings + [
            f"Without VAMOS: {text}"
            for text in unsettled(setups[1], tallies[count:])
            if text not in result.warnings
        ]
        added = {"baseline": baseline._summary, "change": changes, "warnings": warnings}
        summary = result._summary | added
        result = replace(result, baseline=baseline, warnings=warnings, _summary=summary)
        tables |= {f"baseline_{name}": getattr(baseline, name) for name in _TABLES}
    return result, Study("run", result.to_dict(), tables, scenario)


def cell_table(setup: Setup, tallies: Sequence[Arrays]) -> pd.DataFrame:
    cells, by_cell = setup.plant.cells, np.array([tally["by_cell"] for tally in tallies])
    table = {
        "cell": cells.names,
        "group": np.array(setup.group_names)[setup.group].tolist(),
        "x_m": cells.x_m,
        "y_m": cells.y_m,
        "azimuth_deg": cells.azimuth_deg,
        "extent_m": cells.extent_m,
        "trx": cells.trx,
        "most_calls": call_capacity(setup),
        "offered_erl": mean_load(setup),
        "calls": counter(by_cell, "calls").sum(axis=0).astype(int),
        **estimates.columns(by_cell, HEADLINE),
    }
    if found := formula_by_cell(setup):
        table[f"formula_{found[1]}"] = found[2]
    return pd.DataFrame(table)


def _result(setup: Setup, tallies: Sequence[Arrays]) -> RunResult:
    scenario, units = setup.scenario, units_of(setup, tallies)
    found = {name: estimates.estimate(units, name) for name in estimates.metric_names(setup)}
    calls, bursts = (int(counter(units, name).sum()) for name in ("calls", "bursts"))
    groups, warnings = _groups(setup, tallies), cautions(setup, tallies)
    summary = {
        "scenario": scenario.name,
        "seed": scenario.simulation.seed,
        "replications": len(tallies),
        "warmup_s": plan_warmup(setup).length_s if scenario.simulation.mode == "dynamic" else None,
        "calls": calls,
        **{name: int(counter(units, name).sum()) for name in OUTCOMES},
        "user_bursts": bursts,
        **found,
        "formula": formula(setup),
        "codec_shares": _codec_shares(setup, tallies, units),
        "interference_left_out": background_share(setup, tallies),
        "groups": groups,
        "warnings": warnings,
        "provenance": provenance(setup),
    }
    return RunResult(
        scenario,
        calls,
        bursts,
        **{name: found[name] for name in HEADLINE},
        cells=cell_table(setup, tallies),
        groups=groups,
        handsets=_handsets(setup, tallies),
        time_series=_time_series(setup, tallies),
        distributions=_distributions(tallies),
        warnings=warnings,
        baseline=None,
        _summary=summary,
        _read_records=pd.DataFrame,
    )


def _codec_shares(setup: Setup, tallies: Sequence[Arrays], units: Floats) -> dict[str, float]:
    """Of the speech frames; without any, of the calls in progress, which is the same."""
    amounts = np.sum([tally["codec_frames"] for tally in tallies], axis=0)
    if not amounts.any():
        calls, halves = (counter(units, f"{name}_counted").sum() for name in ("calls", "half_rate"))
        amounts[0] = calls - halves
        amounts[len(setup.scenario.traffic.codecs) - 1] += halves
    return dict(zip(setup.codecs, amounts / max(amounts.sum(), 1), strict=True))


def _groups(setup: Setup, tallies: Sequence[Arrays]) -> pd.DataFrame:
    rows = []
    for group in np.unique(setup.group):
        units = units_of(setup, tallies, setup.group == group)
        sizes = {
            "cells": int(np.sum(setup.group == group)),
            "calls": int(counter(units, "calls").sum()),
        }
        rows.append(
            {"group": setup.group_names[group], **sizes, **estimates.columns(units, HEADLINE)}
        )
    return pd.DataFrame(rows)


def _handsets(setup: Setup, tallies: Sequence[Arrays]) -> pd.DataFrame:
    frames, errors, judged, satisfied = np.array([t["by_handset"] for t in tallies]).swapaxes(0, 1)
    return pd.DataFrame(
        {
            "receiver": [choice.name for choice in setup.receivers],
            "calls": judged.sum(axis=0).astype(int),
            **with_bounds("fer", share_interval(errors, frames)),
            **with_bounds("satisfied", share_interval(satisfied, judged)),
        }
    )


def _time_series(setup: Setup, tallies: Sequence[Arrays]) -> pd.DataFrame:
    simulation, by_time = setup.scenario.simulation, np.array([t["by_time"] for t in tallies])
    times_s = (np.arange(TIME_BINS) + 0.5) * simulation.duration_s / TIME_BINS
    names = [name for name in HEADLINE if name != "satisfied"]
    series = pd.concat(
        pd.DataFrame(
            {
                "time_s": times_s,
                "group": setup.group_names[group],
                **estimates.columns(by_time[..., group], names),
            }
        )
        for group in np.unique(setup.group)
    ).reset_index(drop=True)
    return series if simulation.mode == "dynamic" else series.iloc[:0]


def _distributions(tallies: Sequence[Arrays]) -> pd.DataFrame:
    """The share of calls whose mean C/(I+N), or FER, is at most `value`."""
    curves = []
    for quantity, name, edges in (
        ("ci_db", "ci_histogram", CI_EDGES_DB),
        ("fer", "fer_histogram", FER_EDGES),
    ):
        below = np.array([tally[name] for tally in tallies]).cumsum(axis=1)
        shares = with_bounds("share", share_interval(below[:, :-1], below[:, -1:]))
        curves.append(pd.DataFrame({"quantity": quantity, "value": edges, **shares}))
    return pd.concat(curves, ignore_index=True)


def _keep_records(
    setup: Setup, tallies: Sequence[Arrays], bench: Bench
) -> Callable[[], pd.DataFrame]:
    """Write calls.csv a piece at a time if there is a folder. Returns what reads the records."""
    pieces = (
        record_table(setup, records, replication)
        for replication, tally in enumerate(tallies)
        for records in (
            [tally["records"]]
            if "records" in tally
            else _read(bench.records_file(setup, replication))
        )
    )
    if bench.pieces is None:
        return partial(pd.concat, list(pieces), ignore_index=True)
    with (
        replacing(bench.pieces / "ready" / "calls.csv") as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        for index, piece in enumerate(pieces):
            piece.to_csv(file, header=index == 0, index=False, lineterminator="\n")
    path = bench.pieces.parent / "calls.csv"
    return lambda: pd.read_csv(path, dtype={"satisfied": "boolean"})


def _read(path: Path) -> Iterator[NDArray[Any]]:
    for offset in range(0, max(path.stat().st_size, 1), _RECORDS_AT_ONCE * RECORD.itemsize):
        yield np.fromfile(path, RECORD, _RECORDS_AT_ONCE, offset=offset)


def record_table(setup: Setup, records: NDArray[Any], replication: int) -> pd.DataFrame:
    table = pd.DataFrame(records).rename(columns={"serial": "call", "kind": "receiver"})
    table["call"] = records["serial"] * setup.scenario.simulation.replication_count + replication
    table.insert(1, "replication", replication)
    table.insert(2, "from_warmup", records["start_s"] < 0)
    names = {
        "outcome": OUTCOMES,
        "receiver": [c.name for c in setup.receivers],
        "codec": [*setup.codecs, ""],
    }
    for column, labels in names.items():
        table[column] = np.array(labels, dtype=object)[table[column]]
    table["satisfied"] = pd.arrays.BooleanArray(records["satisfied"] == 1, records["satisfied"] < 0)
    return table.round({"start_s": 3, "end_s": 3})
