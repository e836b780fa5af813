"""Tasks on a Dask cluster. Each carries its tables and plugins, so workers need only netsim."""

import hashlib
import pickle
import traceback
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ..errors import InputError, PluginError
from .parcels import sent_apart
from .progress import Report, silent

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
        from distributed.protocol.pickle import dumps
    except ImportError:
        raise InputError(
            'a cluster needs Dask: in netsim\'s folder, pip install ".[cluster]"'
        ) from None
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
    with client, client.as_current():
        work = _checked_work()
        # Pickled here, so that a worker opens a task only once it has checked its netsim.
        with sent_apart() as parcels:
            pickled = [dumps(partial(_work, function, task)) for task in tasks]
        # As a task's result, so that a worker gets it once, and a lost one loses nothing.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            contents = {sha256: parcel.content() for sha256, parcel in parcels.items()}
            shared = client.submit(partial(dict, contents), pure=False)
        pending = {
            client.submit(partial(work, task), shared, pure=False): index
            for index, task in enumerate(pickled)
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
                    fault, result = future.result(timeout=_WITHOUT_WORKERS_S)
                except (
                    distributed.KilledWorker,
                    distributed.client.FutureCancelledError,
                    TimeoutError,
                ) as error:
                    raise PluginError(f"the cluster at {address} lost a task: {error}") from None
                if fault:
                    raise PluginError(fault)
                yield pending.pop(future), result
            report(1 - len(pending) / len(tasks))


def _checked_work() -> Callable[[bytes, dict[str, bytes]], tuple[str, Any]]:
    """What a worker runs; it returns a fault, or nothing and the task's result.

    Nested functions travel as code, so these run on a worker with any netsim or with none.
    """

    def installed() -> str:
        try:
            specs = [find_spec(name) for name in ("netsim", "netsim_plugins", "netsim_receivers")]
            folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
            texts = [f.read_text("utf-8") for folder in folders for f in folder.rglob("*.py")]
            code = hashlib.sha256("".join(sorted(texts)).encode()).hexdigest()[:8]
            return f"netsim {version('vamos-netsim')} (code {code})"
        except ImportError:
            return "no netsim"

    ours = installed()

    def work(task: bytes, parcels: dict[str, bytes]) -> tuple[str, Any]:
        from distributed import get_worker

        worker = f"the Dask worker {get_worker().address}"
        if (theirs := installed()) != ours:
            return f"{worker} has {theirs}, and this is {ours}: install the same everywhere", None
        from netsim.runtime.parcels import delivered

        with delivered(parcels):
            opened = pickle.loads(task)
        fault, result = opened()
        return fault and f"on {worker}, {fault}", result

    return work


def _work(function: Callable[[_Task, Report], _Result], task: _Task) -> tuple[str, _Result | None]:
    try:
        with threadpool_limits(1):
            return "", function(task, silent)
    except PluginError as error:
        if not isinstance(error.__context__, ImportError | OSError):
            return str(error), None
        # The plugin is sound, and its traceback would only hide what the machine lacks.
        cause = traceback.format_exception_only(error.__context__)[0].strip()
        return (
            f"{str(error).splitlines()[0]} {cause}. A plugin travels with its own modules and with "
            "the files that its strings and parameters name: put the rest on every worker."
        ), None
