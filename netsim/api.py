"""The studies as Python functions.

All take a scenario (a path, a shipped name or a `Scenario`) and these keywords:

    out        a folder for the results and the report; the same call resumes there
    overwrite  whether `out` may hold another run, which is then replaced
    seed       instead of `simulation.seed`
    jobs       worker processes; by default one per core
    cluster    the address of a Dask scheduler, instead of local processes
    plugins    Python files with plugins
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from .conduct import Question, conduct, workers_from
from .registry import Registry
from .scenario import Scenario, load_scenario
from .shares import checked_share
from .study.bench import Bench
from .study.capacity import MAX_REPLICATIONS, CapacityResult, capacity_study
from .study.folder import Study
from .study.run import RunResult, run_study
from .study.sweep import SweepResult, listed_values, sweep_study

_Result = TypeVar("_Result", RunResult, SweepResult, CapacityResult)


def run(
    scenario: str | Path | Scenario,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    plugins: Iterable[str | Path] = (),
) -> RunResult:
    """Simulate a scenario, and the same calls without VAMOS."""
    return _ask("run", run_study, scenario, {}, out, overwrite, seed, jobs, cluster, plugins)


def sweep(
    scenario: str | Path | Scenario,
    vary: Mapping[str, Iterable[Any]],
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    plugins: Iterable[str | Path] = (),
) -> SweepResult:
    """Simulate every combination of the values in `vary`, as in {"traffic.load_erl": [10, 20]}."""
    details = {"vary": listed_values(vary)}
    return _ask(
        "sweep", sweep_study, scenario, details, out, overwrite, seed, jobs, cluster, plugins
    )


def capacity(
    scenario: str | Path | Scenario,
    *,
    precision: float | str = 0.02,
    max_replications: int = MAX_REPLICATIONS,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    plugins: Iterable[str | Path] = (),
) -> CapacityResult:
    """Find the highest load within the scenario's limits, with and without VAMOS.

    `precision` is half the 95 % interval over the value.
    """
    details = {
        "precision": checked_share("precision", precision),
        "max_replications": max_replications,
    }
    return _ask(
        "capacity", capacity_study, scenario, details, out, overwrite, seed, jobs, cluster, plugins
    )


def _ask(
    kind: str,
    study: Callable[..., tuple[_Result, Study]],
    source: str | Path | Scenario,
    details: dict[str, Any],
    out: str | Path | None,
    overwrite: bool,
    seed: int | None,
    jobs: int | None,
    cluster: str | None,
    plugins: Iterable[str | Path],
) -> _Result:
    scenario = load_scenario(source, {} if seed is None else {"simulation.seed": seed})
    bench = Bench(Registry(plugins), workers_from(jobs, cluster))
    question = Question(kind, scenario, details)
    folder = None if out is None else Path(out)
    result, _ = conduct(question, partial(study, scenario, **details), bench, folder, overwrite)
    for text in result.warnings:
        warnings.warn(text, stacklevel=3)
    return result
