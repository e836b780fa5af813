"""A study from start to end: claim its folder, do the work, store it and write its report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from .errors import InputError
from .parallel import Workers, worker_count
from .registry import Registry
from .scenario import Scenario
from .storage import digest
from .study import folder as run_folder
from .study.bench import Bench
from .study.folder import UNFINISHED, Study
from .study.scope import link_level_plugins, scope_of
from .study.unused import unused_at_link_level, unused_in_network

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Question:
    """What was asked. The same question may use a folder again; another may not."""

    kind: str
    scenario: Scenario | None
    details: dict[str, Any]
    notes: tuple[str, ...] = ()
    """Warnings about the way that it was asked, such as an option without effect."""

    def identity(self, registry: Registry) -> str:
        scenario = self.scenario and [
            self.scenario.model_dump(),
            self.scenario.layout.cells_digest(),
        ]
        sources = [file.identity() for file in registry.files]
        return digest([self.kind, scenario, self.details, sources])


def workers_from(jobs: int | None, cluster: str | None) -> Workers:
    if jobs is not None and cluster:
        raise InputError("give either --jobs or --cluster")
    return cluster or worker_count(jobs)


def conduct(
    question: Question,
    work: Callable[..., tuple[_Result, Study]],
    bench: Bench,
    out: Path | None,
    overwrite: bool,
) -> tuple[_Result, Study]:
    """`work(bench=...)` does the study. Without `out`, nothing is written."""
    if out is None:
        return _with_remarks(question, bench.registry, *work(bench=bench))
    identity = question.identity(bench.registry)
    with run_folder.claimed(out, identity, overwrite):
        # Absolute, because a worker may have been started in another working directory.
        result, study = work(bench=replace(bench, pieces=out.resolve() / UNFINISHED))
        result, study = _with_remarks(question, bench.registry, result, study)
        run_folder.store(out, identity, study)
        # matplotlib takes a while to load, and a study without a folder never needs it.
        from .report import write_report

        write_report(out)
    return result, study


def _with_remarks(
    question: Question, registry: Registry, result: Any, study: Study
) -> tuple[Any, Study]:
    """Adds the receivers of a network, and a warning for all that was given and had no effect."""
    scenario, details, remarks = question.scenario, question.details, {}
    if scenario:
        scope = scope_of(question.kind, scenario, details, study.summary)
        unused = unused_in_network(scenario, scope, registry)
        if receivers := scope.receivers():
            remarks["receivers"] = receivers
    else:
        chosen = link_level_plugins(question.kind, study.summary)
        unused = unused_at_link_level(chosen, details.get("parameters", {}), registry)
    remarks["warnings"] = [*study.summary.get("warnings", ()), *question.notes, *unused]
    if result is not None:
        result = replace(result, warnings=remarks["warnings"], _summary=result._summary | remarks)
    return result, replace(study, summary=study.summary | remarks)
