"""What the command may do to its process, and a function in somebody's program may not."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress
from types import SimpleNamespace

_TRIM_BYTES, _MMAP_BYTES = 1 << 28, 1 << 25
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3

WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    # Keeps glibc from returning each batch's arrays to the system, only to fault them in again.
    "MALLOC_TRIM_THRESHOLD_": str(_TRIM_BYTES),
    "MALLOC_MMAP_THRESHOLD_": str(_MMAP_BYTES),
}

# Not as globals: `jit` would take those for constants, and compile anew when they differ.
_state = SimpleNamespace(may_fork=False, usual_thresholds=None)


def take_over() -> None:
    """Set this process up as a worker is, before numpy is imported, so that copies of it can be
    the workers. On macOS a copy is not safe, and Windows makes none."""
    if sys.platform == "linux":
        os.environ.update(WORKER_ENVIRONMENT)
        _state.may_fork = True
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, _TRIM_BYTES)
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _MMAP_BYTES)
    # Imports leave next to no garbage, and at the end none matters. Looking for it takes a second.
    _state.usual_thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def end_of_imports() -> None:
    """Collect garbage as usual from here on, but never among what is there by now."""
    if _state.usual_thresholds:
        gc.freeze()
        gc.set_threshold(*_state.usual_thresholds)


def may_fork() -> bool:
    return _state.may_fork


def forbid_forks() -> None:
    """For when others' code is loaded: its threads, devices and files may not bear copying."""
    _state.may_fork = False
