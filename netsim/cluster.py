"""Tasks on a Dask cluster. Each carries its tables and plugins, so workers need only netsim."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from .errors import InputError, PluginError
from .parallel import Report, silent

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_CONNECT_S = 10
_WITHOUT_WORKERS_S = 60


def on_cluster(
    function: Callable[[_Task, Report], _Result],
    tasks: Sequence[_Task],
    address: str,
    report: Report,
) -> Iterator[tuple[int, _Result]]:
    """Each task's index and result. The scheduler gives a lost worker's tasks to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            'a cluster needs Dask: in netsim\'s folder, pip install ".[cluster]"'
        ) from None
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
    with client, client.as_current():
        # Wrapped, or Dask would search the task for keys and rebuild its dataclasses.
        pending = {
            client.submit(partial(_work, function, task), pure=False): index
            for index, task in enumerate(tasks)
        }
        idle_s = 0
        while pending:
            try:
                done = distributed.wait(list(pending), 1, "FIRST_COMPLETED").done
            except TimeoutError:
                connected = client.status == "running" and client.nthreads()
                idle_s = 0 if connected else idle_s + 1
                if idle_s > _WITHOUT_WORKERS_S:
                    raise PluginError(
                        f"the cluster at {address} has had no worker for a minute"
                    ) from None
                continue
            for future in done:
                if future.status == "lost":
                    continue
                try:
                    result = future.result(timeout=_WITHOUT_WORKERS_S)
                except (
                    distributed.KilledWorker,
                    distributed.client.FutureCancelledError,
                    TimeoutError,
                ) as error:
                    raise PluginError(f"the cluster at {address} lost a task: {error}") from None
                yield pending.pop(future), result
            report(1 - len(pending) / len(tasks))


def _work(function: Callable[[_Task, Report], _Result], task: _Task) -> _Result:
    with threadpool_limits(1):
        return function(task, silent)
