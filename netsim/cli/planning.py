"""Commands on a planner's own files."""

import hashlib
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..errors import InputError
from ..text_files import LARGEST_SHEET_BYTES, read_limited
from .options import Common, assignments, numbers_in, with_common

commands = typer.Typer()

Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="MEANING=HEADER",
        help="Name a column by header or number, or as A + B or A/B; empty for none. Repeatable.",
    ),
]
Only = Annotated[
    list[str] | None,
    Option(
        metavar="COLUMN=VALUE",
        help="Keep only these rows, as in BSC=B1,B2 or band=900; sheet=NAME picks a worksheet.",
    ),
]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of text that is not Unicode, such as cp1251.")
]
SkipBadRows = Annotated[
    bool,
    Option("--skip-bad-rows", help="Leave out faulty rows and name them, instead of stopping."),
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
    file: Annotated[Path, Argument(help="CSV, TSV, xlsx or xls, also in zip or gzip.")],
    carriers: Annotated[
        int | None, Option(metavar="N", help="Make a frequency plan on this many carriers.")
    ] = None,
    columns: Columns = None,
    only: Only = None,
    encoding: Encoding = None,
    base: Base = "planning",
    skip_bad_rows: SkipBadRows = False,
) -> None:
    """Read a cell list, say how it was understood, and draw the map."""
    from ..files.reading import Reading, answers_given_in
    from ..planning.request import layout_keys
    from ..planning.survey import survey_study

    reading = Reading(
        assignments("--column", columns), assignments("--only", only), encoding, skip_bad_rows
    )
    anew = {} if carriers is None else {"carriers.available": carriers}
    scenario = common.scenario(base, layout_keys(file, reading) | anew)
    with answers_given_in("options"):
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
    blocking: Annotated[
        str | None, Option(metavar="SHARE", help="The target; by default 2%.")
    ] = None,
    growth: Annotated[str, Option(metavar="SHARE", help="Of the traffic, such as 20%.")] = "0%",
    capable: Annotated[
        str | None, Option(metavar="SHARE", help="Of handsets that can be paired; by default all.")
    ] = None,
    busy_hour: Annotated[
        str, Option(metavar="KIND", help="peak, daily-mean or same-hour.")
    ] = "peak",
    data_slots: Annotated[
        int | None, Option(metavar="N", help="Per cell, beside the signalling slots.")
    ] = None,
    carriers: Annotated[
        str | None,
        Option(metavar="N,N", help="Refarming: the counts of carriers to try, or FROM:TO:STEP."),
    ] = None,
    dates: Annotated[str | None, Option(metavar="ORDER", help="day-first or month-first.")] = None,
    columns: Columns = None,
    only: Only = None,
    encoding: Encoding = None,
    base: Base = "planning",
    skip_bad_rows: SkipBadRows = False,
    period: Annotated[
        float | None,
        Option(metavar="MINUTES", help="The time that each row's traffic covers, up to 60."),
    ] = None,
    combined_ccch: Annotated[
        bool,
        Option(
            "--combined-ccch", help="A lone TRX has CCCH and SDCCH/4 in one slot, and 7 for speech."
        ),
    ] = False,
) -> None:
    """Work out the TRX that each cell needs, with and without VAMOS.

    A --column applies to the file that knows its meaning, and an --only to each file that has its
    column. Where both know it, write cells.name=HEADER or cells.sheet=NAME to mean the cell list.
    """
    from ..files.reading import Reading, answers_given_in
    from ..planning import request
    from ..planning.plan import plan_study

    reading = Reading(
        assignments("--column", columns),
        assignments("--only", only),
        encoding,
        skip_bad_rows,
        dates,
        period,
    )
    if not cell_file and (carriers or common.settings):
        raise InputError("--carriers and --set need --cells")
    if not cell_file and base != "planning":
        common.ignored(
            "--scenario, beyond its blocking, capable share and slots,", "there is no --cells"
        )
    counts = numbers_in("--carriers", carriers, whole=True) if carriers else []
    with answers_given_in("plan options"):
        # Any file will do as the list here, so that keys which need one are accepted.
        assumed = replace(common, notes=[]).scenario(base, {"layout.cells_file": str(traffic)})
        goal = request.goal_of(
            assumed, blocking, growth, capable, busy_hour, data_slots, combined_ccch
        )
        export, keys = request.read_files(traffic, cell_file, reading)
        scenario = common.scenario(base, keys) if cell_file else None
        details = {
            "traffic": hashlib.sha256(read_limited(traffic, LARGEST_SHEET_BYTES)).hexdigest(),
            "reading": asdict(reading),
            "goal": asdict(goal),
            "carriers": counts,
        }
        work = partial(plan_study, export, scenario, goal, counts)
        common.conduct("plan", traffic.name.partition(".")[0], scenario, details, work)
