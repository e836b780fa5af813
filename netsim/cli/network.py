"""Commands on a scenario, and on the folders that they leave."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from ..shares import checked_share
from .console import print_json, print_table, progress_bar
from .options import Common, Json, Plugins, ScenarioName, assignments, values_in, with_common

commands = typer.Typer()

Folder = Annotated[Path, Argument(metavar="DIR", help="A folder that netsim wrote.")]


@commands.command()
@with_common
def run(common: Common, source: ScenarioName) -> None:
    """Simulate a network, with and without VAMOS."""
    scenario = common.scenario(source)
    from ..study.run import run_study

    common.conduct("run", scenario.name, scenario, {}, partial(run_study, scenario))


@commands.command()
@with_common
def sweep(
    common: Common,
    source: ScenarioName,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=A,B,C", help="A key and its values, or FROM:TO:STEP. Repeatable."),
    ],
) -> None:
    """Simulate every combination of some keys' values."""
    from ..study.sweep import listed_values, sweep_study

    scenario = common.scenario(source)
    values = listed_values(
        {key: values_in("--vary", text) for key, text in assignments("--vary", vary).items()}
    )
    for key in assignments("--set", common.settings):
        if key in values:
            common.ignored(f"--set {key}", "--vary takes its place")
    if common.seed is not None and "simulation.seed" in values:
        common.ignored("--seed", "--vary takes its place")
    common.conduct(
        "sweep", scenario.name, scenario, {"vary": values}, partial(sweep_study, scenario, values)
    )


@commands.command()
@with_common
def capacity(
    common: Common,
    source: ScenarioName,
    precision: Annotated[
        str, Option(metavar="SHARE", help="Half the 95 % interval over the capacity.")
    ] = "2%",
    max_replications: Annotated[
        int, Option(metavar="N", help="Stop there, even if less precise.")
    ] = 400,
) -> None:
    """Find the highest load within the limits, and the VAMOS gain."""
    from ..study.capacity import capacity_study

    scenario = common.scenario(source)
    details: dict[str, Any] = {
        "precision": checked_share("--precision", precision),
        "max_replications": max_replications,
    }
    common.conduct(
        "capacity", scenario.name, scenario, details, partial(capacity_study, scenario, **details)
    )


@commands.command()
@with_common
def audit(
    common: Common,
    source: ScenarioName,
    frames: Annotated[
        int, Option(metavar="N", help="About how many frames are really decoded.")
    ] = 20_000,
) -> None:
    """Check a scenario's mapper against the real receiver and decoder."""
    from ..study.audit import audit_study

    scenario = common.scenario(source)
    common.conduct(
        "audit", scenario.name, scenario, {"frames": frames}, partial(audit_study, scenario, frames)
    )


@commands.command()
@with_common
def reproduce(
    common: Common,
    quick: Annotated[bool, Option("--quick", help="Fewer points and wider intervals.")] = False,
    assumptions: Annotated[
        bool, Option("--assumptions", help="Also vary what the paper leaves open. Slow.")
    ] = False,
) -> None:
    """Make every result of the paper, beside the numbers it states."""
    from ..study.reproduction import FULL, QUICK, reproduction_study

    scenario, details = common.scenario("paper"), {"quick": quick, "assumptions": assumptions}
    common.conduct(
        "reproduce",
        "paper",
        scenario,
        details,
        partial(reproduction_study, scenario, QUICK if quick else FULL, assumptions),
    )


@commands.command()
def report(folder: Folder, as_json: Json = False) -> None:
    """Make a folder's report again from its stored results."""
    from ..report import write_report

    path = write_report(folder)
    print_json({"report": str(path)}) if as_json else print(f"Report: {path}")


@commands.command()
def explain(
    folder: Folder,
    call: Annotated[
        int, Option(min=0, max=2**62, metavar="ID", help="From the first column of calls.csv.")
    ],
    plugins: Plugins = None,
    as_json: Json = False,
) -> None:
    """Trace one call of a run to its parts."""
    from ..registry import Registry
    from ..report.call import call_tables
    from ..study.bench import Bench
    from ..study.explain import explain_call

    with progress_bar() as progress:
        trace = explain_call(folder, call, Bench(Registry(plugins or ()), None, progress))
    if as_json:
        print_json(trace)
        return
    for table in call_tables(trace):
        print_table(table.title, table.header, table.rows)
