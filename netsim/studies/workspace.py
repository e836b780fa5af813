"""What every study works with: plugins, workers, progress, and a place for finished pieces."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from ..extension.registry import Registry
from ..runtime.parallel import Workers, run_tasks
from ..runtime.progress import Progress, Report, silent
from ..runtime.storage import Arrays, discard_if_changed, resumable_tasks
from .run_folder import READY

_Task = TypeVar("_Task")


@dataclass(frozen=True)
class Workspace:
    registry: Registry
    workers: Workers = None
    progress: Progress = silent
    pieces: Path | None = None
    """Where finished replications are kept until the study is stored."""
    _checked: set[str] = field(default_factory=set, repr=False)
    """The keys of the pieces that are known to be current."""

    @property
    def ready(self) -> Path | None:
        """Files that a study leaves here move into its folder with the rest."""
        return self.pieces and self.pieces / READY

    def work(
        self,
        function: Callable[[_Task, Report], Arrays],
        tasks: Sequence[_Task],
        names: Sequence[str],
        label: str,
    ) -> list[Arrays]:
        """Each task's result. Its name is KEY-NUMBER, where the key stands for what is run."""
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
            # No fingerprint shows all that such a plugin depends on, so one piece of each key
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
