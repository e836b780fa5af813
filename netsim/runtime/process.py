"""What the command may do to its process, and a function in somebody's program may not."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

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

_usual_thresholds: tuple[int, int, int] | None = None
_may_fork = False


def take_over() -> None:
    """Set this process up as a worker is, before numpy is imported, so that copies of it can be
    the workers. On macOS a copy is not safe, and Windows makes none."""
    global _may_fork, _usual_thresholds
    if sys.platform == "linux":
        os.environ.update(WORKER_ENVIRONMENT)
        _may_fork = True
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_TRIM_THRESHOLD, _TRIM_BYTES)
            ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _MMAP_BYTES)
    # Imports leave next to no garbage, and at the end none matters. Looking for it takes a second.
    _usual_thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)


def end_of_imports() -> None:
    """Collect garbage as usual from here on, but never among what is there by now."""
    if _usual_thresholds:
        gc.freeze()
        gc.set_threshold(*_usual_thresholds)


def may_fork() -> bool:
    return _may_fork


def forbid_forks() -> None:
    """For when others' code is loaded: its threads, devices and files may not bear copying."""
    global _may_fork
    _may_fork = False
