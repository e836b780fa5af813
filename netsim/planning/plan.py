"""`netsim plan`: the files are matched, dimensioned and, with a cell list, simulated."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..files.cell_list import CellList
from ..files.sheet import listed
from ..files.traffic_export import TrafficExport
from ..network.surveyed import listed_cells
from ..scenario import Scenario
from ..study.bench import Bench
from ..study.folder import Study, plain
from .dimensioning import Goal, dimension
from .radio_check import NETWORKS, RadioCheck
from .workbook import write_workbook

MOST_CARRIER_COUNTS = 40


def plan_study(
    traffic: TrafficExport,
    scenario: Scenario | None,
    goal: Goal,
    carriers: Sequence[int],
    bench: Bench,
) -> tuple[None, Study]:
    """`scenario` has the cell list as its layout; `carriers` are the counts for refarming."""
    if len(carriers) > MOST_CARRIER_COUNTS or not all(1 <= count <= 374 for count in carriers):
        raise InputError(f"--carriers takes up to {MOST_CARRIER_COUNTS} counts, each from 1 to 374")
    cell_list = listed_cells(scenario) if scenario else None
    cells, notes = dimension(traffic, cell_list, goal)
    notes = [*traffic.notes, *notes]
    summary: dict[str, Any] = {
        "goal": asdict(goal),
        "radio_checked": cell_list is not None,
        "columns": {"traffic": traffic.columns},
    }
    tables = {}
    if cell_list and scenario:
        simulated, apart = _match(cells, traffic, cell_list, notes)
        check = RadioCheck(scenario, simulated, goal, bench)
        summary["network"] = check.check_quality()
        summary["columns"]["cells"] = cell_list.columns
        if carriers:
            tables["refarming"] = refarming = check.refarm(sorted(set(carriers)))
            summary |= {"refarming": refarming, "least_carriers": _least_carriers(refarming)}
        cells = pd.concat([check.cells, apart], ignore_index=True) if len(apart) else check.cells
        notes, scenario = notes + check.notes, check.scenario
    else:
        notes.append(
            "These figures come from traffic alone and ignore radio quality. Give --cells to "
            "check it."
        )
    tables = {"cells": cells, **tables}
    summary |= {"cells": cells, "warnings": notes}
    if bench.pieces:
        write_workbook(bench.pieces / "ready" / "plan.xlsx", tables, goal, notes)
    return None, Study("plan", plain(summary), tables, scenario)


def _match(
    cells: pd.DataFrame, traffic: TrafficExport, cell_list: CellList, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The plan's rows in the order of the cell list, and those of cells that it lacks."""
    known, planned = cell_list.cells["name"].str.casefold(), cells["name"].str.casefold()
    if not planned.isin(known).any():
        raise InputError(
            f"no cell of {traffic.path} (such as {cells['name'][0]}, row {traffic.hours['row'][0]})"
            f" is in {cell_list.path} (such as {cell_list.cells['name'][0]}, row "
            f"{cell_list.cells['row'][0]}). The names must agree."
        )

    def strays(path: Path, table: pd.DataFrame, others: pd.Series, consequence: str) -> None:
        alone = table[~table["name"].str.casefold().isin(others)].drop_duplicates("name")
        if len(alone):
            where = [
                f"{name} (row {row})" for name, row in zip(alone["name"], alone["row"], strict=True)
            ]
            notes.append(
                f"{len(alone)} cell(s) are only in {path.name}, {consequence}: {listed(where)}."
            )

    strays(traffic.path, traffic.hours, known, "so their radio is not checked")
    strays(cell_list.path, cell_list.cells, planned, "and are simulated without traffic")
    ordered = cells.set_index(planned.rename("key")).reindex(known).reset_index(drop=True)
    ordered["name"] = cell_list.cells["name"]
    ordered["trx_now"] = ordered["trx_now"].fillna(cell_list.cells["trx"].astype("Int64"))
    ordered = ordered.fillna({"flag": "not in the traffic file", "busy_hour": ""})
    apart = cells[~planned.isin(known)]
    return ordered, apart.assign(
        flag=(apart["flag"] + "; not in the cell list").str.removeprefix("; "),
        quality="not simulated",
    )


def _least_carriers(refarming: pd.DataFrame) -> dict[str, int | None]:
    """The least count from which all larger ones that were tried meet both limits too."""
    least: dict[str, int | None] = {}
    for network in NETWORKS:
        rows = refarming[refarming["network"] == network][::-1]
        safe = rows["carriers"][rows["meets_limits"].cummin()]
        least[network.lower().replace(" ", "_")] = int(safe.min()) if len(safe) else None
    return least
