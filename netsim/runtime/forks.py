"""Copies of this process, which begin with all that it has imported, compiled and worked out."""

import atexit
import ctypes
import gc
import mmap
import os
import pickle
import signal
import sys
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn, Self, TypeVar

import cloudpickle

from ..errors import PluginError, option
from .process import may_fork
from .progress import Report, silent

_Result = TypeVar("_Result")

_PR_SET_PDEATHSIG = 1

_alive: set["Fork"] = set()


def worker_died() -> PluginError:
    return PluginError(
        "a worker process died: it ran out of memory, was killed, or a plugin crashed it. "
        f"Try fewer workers, such as {option('jobs', 1)}."
    )


class Fork:
    """Answers one task at a time with `function(task, report)`, once it has called `prepare`.
    Only tasks and results are pickled. Make one only if `process.may_fork()`."""

    def __init__(
        self, function: Callable[[Any, Report], Any], prepare: Callable[[], object] = silent
    ) -> None:
        self.share = memoryview(mmap.mmap(-1, 8)).cast("d")
        self.pipe, other_end = Pipe()
        parent = os.getpid()
        # Ctrl-C is the parent's to handle, so the copy keeps it blocked.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._pid = os.fork()
            if not self._pid:
                self._serve(other_end, parent, function, prepare)
            _alive.add(self)
            other_end.close()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def send(self, task: object) -> None:
        self.share[0] = 0.0
        message = cloudpickle.dumps(task)
        try:
            self.pipe.send_bytes(message)
        except OSError:
            raise worker_died() from None

    def result(self) -> Any:
        try:
            message = self.pipe.recv_bytes()
        except (EOFError, OSError):
            raise worker_died() from None
        value, failure = pickle.loads(message)
        if failure:
            raise value from ChildProcessError(f"in a worker:\n{failure}")
        return value

    def end(self) -> None:
        if self in _alive:
            _alive.remove(self)
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(self._pid, signal.SIGKILL)
                os.waitpid(self._pid, 0)
            self.pipe.close()

    def _serve(
        self,
        pipe: Connection,
        parent: int,
        function: Callable[[Any, Report], Any],
        prepare: Callable[[], object],
    ) -> NoReturn:
        try:
            # It shares the parent's lock on a folder, and so must not outlive it for a moment.
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
            for fork in (self, *_alive):
                fork.pipe.close()
            _alive.clear()
            # A collection would write to, and so copy, the pages that it shares with the parent.
            gc.freeze()
            # Standard output may be carrying JSON, and the progress bar may hold the old stream.
            sys.stdout = sys.stderr = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
            # What fails here fails again in the task, where it is reported.
            with suppress(Exception):
                prepare()
            while os.getppid() == parent:
                pipe.send_bytes(self._answer(function, pipe.recv_bytes()))
        finally:
            os._exit(1)

    def _answer(self, function: Callable[[Any, Report], Any], message: bytes) -> bytes:
        try:
            value = function(pickle.loads(message), lambda share: self.share.__setitem__(0, share))
            return cloudpickle.dumps((value, ""))
        except BaseException as error:
            failure = traceback.format_exc()
            try:
                pickle.loads(answer := cloudpickle.dumps((error, failure)))
            except Exception:
                answer = pickle.dumps((RuntimeError(repr(error)), failure))
            return answer


def shared_out(
    forks: Sequence[Fork], tasks: Sequence[object], report: Report = silent
) -> Iterator[tuple[int, Any]]:
    """Each task's index and result, as soon as it is there. If that fails, end the forks."""
    waiting, done = deque(enumerate(tasks)), 0
    busy: dict[Any, tuple[Fork, int]] = {}

    def employ(fork: Fork) -> None:
        if waiting:
            index, task = waiting.popleft()
            fork.send(task)
            busy[fork.pipe] = fork, index

    for fork in forks:
        employ(fork)
    while busy:
        for pipe in wait(list(busy), 0.2):
            fork, index = busy.pop(pipe)
            result, done = fork.result(), done + 1
            # First, so that it works while the result is stored.
            employ(fork)
            yield index, result
        report((done + sum(fork.share[0] for fork, _ in busy.values())) / len(tasks))


def in_copies(function: Callable[[Any], _Result], tasks: Sequence[Any], jobs: int) -> list[_Result]:
    """For work too short for a fresh worker to pay: on `jobs` new forks if any may be made."""
    if (count := min(jobs, len(tasks))) < 2 or not may_fork():
        return list(map(function, tasks))
    with ExitStack() as stack:
        forks = [stack.enter_context(Fork(lambda task, _: function(task))) for _ in range(count)]
        results = dict(shared_out(forks, tasks))
    return [results[index] for index in range(len(tasks))]


@atexit.register
def _end_all() -> None:
    for fork in list(_alive):
        fork.end()
