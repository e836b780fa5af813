"""Questions about a scenario: a path, a shipped name, a dict or a `Scenario`."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, Unpack

from ..errors import option
from ..extension.plugin_classes import Plugins
from ..files.shares import checked_share
from ..scenario.loading import ScenarioSource
from ..studies.network.audit import audit_study
from ..studies.network.capacity import capacity_study
from ..studies.network.explain import explanation_study
from ..studies.network.run import run_study
from ..studies.network.sweep import listed_values, sweep_study
from ..studies.paper.reproduction import reproduction_study
from ..studies.study import Study
from . import defaults
from .request import Options, Request, public, whole_number
from .results import (
    AuditResult,
    CallTrace,
    CapacityResult,
    ReproductionResult,
    RunResult,
    SweepResult,
)


@public
def run(scenario: ScenarioSource, **options: Unpack[Options]) -> RunResult:
    """Simulate a scenario, and the same calls without VAMOS."""
    return RunResult._of(_ask("run", run_study, Request(options), scenario))


@public
def sweep(
    scenario: ScenarioSource, vary: Mapping[str, Iterable[Any]], **options: Unpack[Options]
) -> SweepResult:
    """Simulate every combination of the values in `vary`, as in {"traffic.load_erl": [10, 20]}."""
    request, values = Request(options), listed_values(vary)
    for key in filter(values.__contains__, request.overrides):
        request.ignored(f"{option('overrides')} {key}", f"{option('vary')} takes its place")
    if request.seed is not None and "simulation.seed" in values:
        request.ignored(option("seed"), f"{option('vary')} takes its place")
    return SweepResult._of(_ask("sweep", sweep_study, request, scenario, vary=values))


@public
def capacity(
    scenario: ScenarioSource,
    *,
    precision: float | str = defaults.PRECISION,
    max_replications: int = defaults.MAX_REPLICATIONS,
    **options: Unpack[Options],
) -> CapacityResult:
    """Find the highest load within the scenario's limits, with and without VAMOS.

    `precision` is half the 95 % interval over the value.
    """
    details = {
        "precision": checked_share(option("precision"), precision),
        "max_replications": whole_number("max_replications", max_replications, 2, 100_000),
    }
    return CapacityResult._of(
        _ask("capacity", capacity_study, Request(options), scenario, **details)
    )


@public
def audit(
    scenario: ScenarioSource, *, frames: int = defaults.AUDITED_FRAMES, **options: Unpack[Options]
) -> AuditResult:
    """Check a scenario's mapper against the real receiver and decoder, on about so many frames."""
    frames = whole_number("frames", frames, 100, 10**8)
    return AuditResult._of(_ask("audit", audit_study, Request(options), scenario, frames=frames))


@public
def reproduce(
    *, quick: bool = False, assumptions: bool = False, **options: Unpack[Options]
) -> ReproductionResult:
    """Make every result of the paper; with `assumptions`, also vary what it leaves open."""
    details = {"quick": quick, "assumptions": assumptions}
    return ReproductionResult._of(
        _ask("reproduce", reproduction_study, Request(options), "paper", **details)
    )


@public
def explain(folder: str | Path, call: int, *, plugins: Plugins = ()) -> CallTrace:
    """Trace one call of a stored run to its parts. `call` is from the first column of calls.csv."""
    workspace = Request({"plugins": plugins}).workspace
    return CallTrace._of(
        explanation_study(Path(folder), whole_number("call", call, 0, 2**62), workspace)
    )


def _ask(
    kind: str, study: Callable[..., Study], request: Request, source: ScenarioSource, **details: Any
) -> Study:
    scenario = request.scenario(source)
    return request.answer(
        kind, scenario.name, scenario, details, partial(study, scenario, **details)
    )
