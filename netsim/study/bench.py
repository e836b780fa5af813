"""What every study works with: plugins, workers, progress, and a place for finished pieces."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..errors import InputError
from ..fingerprint import source_fingerprint
from ..mapping.library import notes_on
from ..network.dynamic import run_over_time
from ..network.radio import Listener
from ..network.records import RECORD
from ..network.setup import Setup, prepare
from ..network.snapshot import run_drops
from ..network.state import RecordSink
from ..parallel import Progress, Report, Workers, run_tasks, silent
from ..registry import Registry
from ..scenario import Scenario
from ..storage import Arrays, digest, discard_if_changed, replacing, resumable_tasks

_Task = TypeVar("_Task")

_MOST_REPLICATIONS, _MOST_CELL_REPLICATIONS = 100_000, 10_000_000


@dataclass(frozen=True)
class Bench:
    registry: Registry
    workers: Workers = None
    progress: Progress = silent
    pieces: Path | None = None
    """Where finished replications are kept until the study is stored."""
    _checked: set[str] = field(default_factory=set, repr=False)
    """The keys of the pieces that are known to be current."""

    def prepare(self, scenario: Scenario) -> Setup:
        setup = prepare(scenario, self.registry, self.workers, self.progress)
        # The path loss has done its work, but one that is not built in belongs in the provenance.
        loss = self.registry.choose("path_loss", scenario.radio.path_loss, scenario.plugins)
        return replace(
            setup,
            plugins=setup.plugins | ({"path_loss": loss} if loss.origin else {}),
            notes=[*setup.notes, *self.registry.notes, *notes_on(setup.tables)],
        )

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
        """Each task's result. Its name is KEY-NUMBER, where the key stands for its setup."""
        try:
            if self.pieces is None:
                return run_tasks(function, tasks, self.workers, label, self.progress)
            files = [self.pieces / f"{name}.npz" for name in names]
            return self._resume(function, tasks, files, partial(self.progress, label))
        finally:
            self.registry.watch_imports()

    def _resume(
        self,
        function: Callable[[_Task, Report], Arrays],
        tasks: Sequence[_Task],
        files: Sequence[Path],
        report: Report,
    ) -> list[Arrays]:
        if self.registry.has_chosen_external:
            # No fingerprint shows all that such a plugin depends on, so one piece of each setup
            # must come out as it did before the interruption.
            keys = [file.stem.rpartition("-")[0] for file in files]
            finished = {
                key: (file, task)
                for key, file, task in zip(keys, files, tasks, strict=True)
                if key not in self._checked and file.is_file()
            }
            discard_if_changed(function, dict(finished.values()), files, self.workers, report)
            self._checked.update(keys)
        return resumable_tasks(function, tasks, files, self.workers, report)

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
        "plugins": _plugin_fingerprints(setup),
    }


def _plugin_fingerprints(setup: Setup) -> dict[str, str]:
    """By name, which plugins of several kinds may share. Receivers are known by their tables."""
    parts: dict[str, dict[str, None]] = {}
    for choice in setup.plugins.values():
        origin = choice.origin
        found = (
            [origin.source, origin.neighbours, origin.data]
            if origin
            else [source_fingerprint(type(choice.make()))]
        )
        parts.setdefault(choice.name, {}).update(dict.fromkeys(filter(None, found)))
    return {name: "-".join(found) for name, found in parts.items()}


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
