"""Commands on a planner's own files."""

import hashlib
import math
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from ..errors import InputError, known_name
from ..shares import checked_share
from ..text_files import LARGEST_SHEET_BYTES, read_limited
from .options import Common, assignments, numbers_in, with_common

if TYPE_CHECKING:
    from ..scenario import Scenario

commands = typer.Typer()

Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="MEANING=HEADER",
        help="Name a column; with no header, leave it out. Repeatable.",
    ),
]
Only = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=VALUE",
        help="Keep only these cells, as in mcc=262 or band=900; sheet=NAME picks a worksheet.",
    ),
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of text that is not Unicode, such as cp1251.")
]
Base = Annotated[
    str,
    Option(
        "--scenario",
        metavar="SCENARIO",
        help="The radio assumptions, and what the list leaves open.",
    ),
]


@commands.command()
@with_common
def cells(
    common: Common,
    file: Annotated[Path, Argument(help="CSV, TSV, gzip or xlsx.")],
    carriers: Annotated[
        int | None, Option(metavar="N", help="Make a frequency plan on this many carriers.")
    ] = None,
    columns: Columns = None,
    only: Only = None,
    encoding: Encoding = None,
    base: Base = "planning",
) -> None:
    """Read a cell list, say how it was understood, and draw the map."""
    from ..planning.survey import survey_study

    named = assignments("--column", columns)
    scenario = _on_list(
        common,
        base,
        file,
        named,
        assignments("--only", only),
        encoding,
        {"carriers.available": carriers},
    )
    common.conduct(
        "cells", file.name.partition(".")[0], scenario, {}, partial(survey_study, scenario)
    )


@commands.command()
@with_common
def plan(
    common: Common,
    traffic: Annotated[
        Path,
        Option(metavar="FILE", help="Carried traffic per cell, by the hour or for the busy hour."),
    ],
    cell_file: Annotated[
        Path | None,
        Option("--cells", metavar="FILE", help="A cell list; the plan is then simulated on it."),
    ] = None,
    blocking: Annotated[str, Option(metavar="SHARE", help="The target.")] = "2%",
    growth: Annotated[str, Option(metavar="SHARE", help="Of the traffic, such as 20%.")] = "0%",
    capable: Annotated[
        str, Option(metavar="SHARE", help="Of handsets that can be paired.")
    ] = "100%",
    busy_hour: Annotated[
        str, Option(metavar="KIND", help="peak, daily-mean or same-hour.")
    ] = "peak",
    data_slots: Annotated[
        int, Option(metavar="N", help="Per cell, beside the signalling slots.")
    ] = 0,
    carriers: Annotated[
        str | None,
        Option(metavar="N,N", help="Refarming: the counts of carriers to try, or FROM:TO:STEP."),
    ] = None,
    dates: Annotated[str | None, Option(metavar="ORDER", help="day-first or month-first.")] = None,
    columns: Columns = None,
    only: Only = None,
    encoding: Encoding = None,
    base: Base = "planning",
) -> None:
    """Work out the TRX that each cell needs, with and without VAMOS.

    A --column applies to the file that knows its meaning. For name and trx, which both know, write
    cells.name=HEADER to mean the cell list.
    """
    from ..files import cell_list, traffic_export
    from ..files.sheet import Reading
    from ..planning.dimensioning import Goal
    from ..planning.plan import plan_study

    goal = Goal(
        checked_share("--blocking", blocking),
        _growth(growth),
        checked_share("--capable", capable, zero=True, one=True),
        busy_hour,
        data_slots,
    )
    known = [*traffic_export.COLUMNS, *cell_list.COLUMNS, "cells.name", "cells.trx"]
    named = {
        known_name("column", meaning, known): header
        for meaning, header in assignments("--column", columns).items()
    }
    of_traffic = {
        meaning: header for meaning, header in named.items() if meaning in traffic_export.COLUMNS
    }
    of_cells = {
        meaning.removeprefix("cells."): header
        for meaning, header in named.items()
        if meaning not in of_traffic
    }
    kept = assignments("--only", only)
    if not cell_file and (carriers or of_cells or common.settings or set(kept) - {"sheet"}):
        raise InputError("--carriers, --set, --only and a cell list's --column need --cells")
    scenario = (
        _on_list(common, base, cell_file, of_cells, kept, encoding, {}) if cell_file else None
    )
    counts = numbers_in("--carriers", carriers, whole=True) if carriers else []
    reading = Reading(of_traffic, kept, encoding, dates)
    content = hashlib.sha256(read_limited(traffic, LARGEST_SHEET_BYTES)).hexdigest()
    details = {
        "traffic": content,
        "reading": asdict(reading),
        "goal": asdict(goal),
        "carriers": counts,
    }
    work = partial(
        plan_study, traffic_export.read_traffic_export(traffic, reading), scenario, goal, counts
    )
    common.conduct("plan", traffic.name.partition(".")[0], scenario, details, work)


def _on_list(
    common: Common,
    base: str,
    file: Path,
    columns: dict[str, str],
    only: dict[str, str],
    encoding: str | None,
    more: dict[str, Any],
) -> "Scenario":
    layout = {"cells_file": str(file), "columns": columns, "only": only, "encoding": encoding}
    given = {f"layout.{key}": value for key, value in layout.items() if value}
    return common.scenario(
        base, given | {key: value for key, value in more.items() if value is not None}
    )


def _growth(text: str) -> float:
    try:
        growth = float(text.strip().removesuffix("%"))
    except ValueError:
        growth = math.nan
    if math.isnan(growth) or ("%" not in text and abs(growth) >= 1):
        raise InputError(f"--growth {text}: write the increase in per cent, such as 20%, or as 0.2")
    return growth / 100 if "%" in text else growth
