"""What every study works with: plugins, workers, progress, and a place for finished pieces."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..fingerprint import source_fingerprint
from ..network.dynamic import run_over_time
from ..network.radio import Listener
from ..network.records import RECORD
from ..network.setup import Setup, prepare
from ..network.snapshot import run_drops
from ..network.state import RecordSink
from ..parallel import Progress, Report, Workers, run_tasks, silent
from ..registry import Registry
from ..scenario import Scenario
from ..storage import Arrays, digest, replacing, resumable_tasks

_Task = TypeVar("_Task")

_MOST_REPLICATIONS, _MOST_CELL_REPLICATIONS = 100_000, 10_000_000


@dataclass(frozen=True)
class Bench:
    registry: Registry
    workers: Workers = None
    progress: Progress = silent
    pieces: Path | None = None
    """Where finished replications are kept until the study is stored."""

    def prepare(self, scenario: Scenario) -> Setup:
        return prepare(scenario, self.registry, self.workers, self.progress)

    def replicate(
        self, wanted: Sequence[tuple[Setup, int]], label: str, with_records: Sequence[bool] = ()
    ) -> list[Arrays]:
        """The tallies of these (setup, replication number) pairs, in order.

        One with records holds them as `records`, or has streamed them to `records_file`.
        """
        names = self._names(wanted)
        streamed = self.pieces if not isinstance(self.workers, str) else None
        tasks = [
            (*pair, keep, streamed / f"{name}.calls" if keep and streamed else None)
            for pair, name, keep in zip(
                wanted, names, with_records or [False] * len(wanted), strict=True
            )
        ]
        for (*_, records_file), name in zip(tasks, names, strict=True):
            if records_file and not records_file.is_file():
                records_file.with_name(f"{name}.npz").unlink(missing_ok=True)
        return self.work(_replicate, tasks, names, label)

    def records_file(self, setup: Setup, replication: int) -> Path:
        assert self.pieces
        return self.pieces / f"{self._names([(setup, replication)])[0]}.calls"

    def work(
        self,
        function: Callable[[_Task, Report], Arrays],
        tasks: Sequence[_Task],
        names: Sequence[str],
        label: str,
    ) -> list[Arrays]:
        if self.pieces is None:
            return run_tasks(function, tasks, self.workers, label, self.progress)
        files = [self.pieces / f"{name}.npz" for name in names]
        return resumable_tasks(
            function, tasks, files, self.workers, lambda share: self.progress(label, share)
        )

    @staticmethod
    def _names(wanted: Sequence[tuple[Setup, int]]) -> list[str]:
        by_setup = {id(setup): setup for setup, _ in wanted}
        keys = {
            key: digest([setup.scenario.model_dump(), provenance(setup)])
            for key, setup in by_setup.items()
        }
        return [f"{keys[id(setup)]}-{replication}" for setup, replication in wanted]


def replications_of(setups: Sequence[Setup]) -> list[tuple[Setup, int]]:
    """Every replication that the scenarios ask for, if their tallies will fit in memory."""
    counts = [setup.scenario.simulation.replication_count for setup in setups]
    by_cell = sum(count * len(setup.group) for setup, count in zip(setups, counts, strict=True))
    if sum(counts) > _MOST_REPLICATIONS or by_cell > _MOST_CELL_REPLICATIONS:
        raise InputError(
            f"{sum(counts):,} replications of these cells are above the limit: lower "
            "simulation.replications, and raise simulation.duration_s instead"
        )
    return [(setup, n) for setup, count in zip(setups, counts, strict=True) for n in range(count)]


def provenance(setup: Setup) -> dict[str, Any]:
    """All that a result depends on beside the scenario."""
    return {
        "netsim": version("vamos-netsim"),
        "cell_list": setup.scenario.layout.cells_digest() or None,
        "tables": {each.record["receiver"]: each.fingerprint for each in setup.tables},
        "plugins": {
            choice.name: source_fingerprint(choice.make()) for choice in setup.plugins.values()
        },
    }


def simulate(
    setup: Setup,
    replication: int,
    report: Report,
    sink: RecordSink = silent,
    listener: Listener | None = None,
) -> Arrays:
    """One replication, by the scenario's engine."""
    engine = run_drops if setup.scenario.simulation.mode == "snapshot" else run_over_time
    # Calls live just long enough to set off full collections, which cost a tenth of a run.
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        return engine(setup, replication, sink, report, listener)
    finally:
        gc.set_threshold(*usual)


def _replicate(task: tuple[Setup, int, bool, Path | None], report: Report) -> Arrays:
    setup, replication, with_records, records_file = task
    if records_file:
        with replacing(records_file) as draft, draft.open("wb") as file:
            return simulate(
                setup, replication, report, lambda records: file.write(records.tobytes())
            )
    if not with_records:
        return simulate(setup, replication, report)
    batches = [np.empty(0, RECORD)]
    tally = simulate(setup, replication, report, batches.append)
    return tally | {"records": np.concatenate(batches)}
