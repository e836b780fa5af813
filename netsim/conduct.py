"""A study from start to end: claim its folder, do the work, store it and write its report."""

import hashlib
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

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Question:
    """What was asked. The same question may use a folder again; another may not."""

    kind: str
    scenario: Scenario | None
    details: dict[str, Any]

    def identity(self, registry: Registry) -> str:
        scenario = self.scenario and [
            self.scenario.model_dump(),
            self.scenario.layout.cells_digest(),
        ]
        sources = [hashlib.sha256(file.source).hexdigest() for file in registry.files]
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
        return work(bench=bench)
    identity = question.identity(bench.registry)
    with run_folder.claimed(out, identity, overwrite):
        # Absolute, because a worker may have been started in another working directory.
        result, study = work(bench=replace(bench, pieces=out.resolve() / UNFINISHED))
        run_folder.store(out, identity, study)
        # matplotlib takes a while to load, and a study without a folder never needs it.
        from .report import write_report

        write_report(out)
    return result, study
