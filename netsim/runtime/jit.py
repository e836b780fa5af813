"""The compiler options that all kernels share, and a cache that follows their sources."""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No "nnan" or "ninf": an infinite SCPIR stands for GMSK.
_FAST_MATH = {"arcp", "contract", "nsz", "reassoc"}
_LONGEST_WAIT_S = 120

# By process, since forks inherit them.
_when_compiling: dict[int, Callable[[], object]] = {}


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the machine code on disk.

    numba notices edits to a kernel's own file only, though it compiles in the constants and
    helpers of others. So those are added to the stamp that it keeps with the code.
    """
    compile_lazily = numba.njit(fastmath=_FAST_MATH, error_model="numpy", no_cfunc_wrapper=True)
    # With no writable folder beside the code or in the user's cache, it is compiled each time.
    with suppress(RuntimeError, AttributeError, OSError):
        cached = compile_lazily(function)
        cached.enable_caching()
        index = cached._cache._cache_file
        index._source_stamp = index._source_stamp, _sources_stamp(function.__module__)
        cached.compile = partial(
            _compile_once, cached.compile, index._load_index, index._index_path
        )
        return cast(_Function, cached)
    return cast(_Function, compile_lazily(function))


def inlined(function: _Function) -> _Function:
    """A part of kernels, which is put into their loops so that those can be vectorised."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compile_lazily = numba.njit(fastmath=_FAST_MATH, error_model="numpy", **options)
    return cast(_Function, compile_lazily(function))


@contextmanager
def on_first_compiling(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` if this process first meets a kernel that is not on disk within the block."""
    _when_compiling[os.getpid()] = action
    try:
        yield
    finally:
        _when_compiling.pop(os.getpid(), None)


def _compile_once(
    load_or_compile: Callable[[Any], Any], on_disk: Callable[[], object], path: str, signature: Any
) -> Any:
    """Of the processes that need a kernel at once, one compiles it and the rest load it."""
    with ExitStack() as stack:
        if not on_disk():
            import filelock

            if action := _when_compiling.pop(os.getpid(), None):
                action()
            # Without the lock, or after too long a wait for it, work is only done twice.
            with suppress(OSError, NotImplementedError):
                stack.enter_context(filelock.FileLock(f"{path}.lock", _LONGEST_WAIT_S))
        return load_or_compile(signature)


def _sources_stamp(name: str) -> str:
    """Covers the module's constants, and the text and constants of each module of the same
    package that it takes anything from, directly or not."""
    package, stamps, pending = name.partition(".")[0], {}, [name, __name__]
    while pending:
        if (name := pending.pop()) not in stamps:
            stamps[name], homes = _examine(sys.modules[name], len(vars(sys.modules[name])))
            pending += [home for home in homes if home.partition(".")[0] == package]
    return hashlib.sha256(b"".join(sorted(stamps.values()))).hexdigest()


@cache
def _examine(module: ModuleType, names_so_far: int) -> tuple[bytes, set[str]]:
    """A digest of the module as it has been imported, and the modules that its names come from."""
    stamp, homes = hashlib.sha256(Path(module.__file__ or "").read_bytes()), set()
    for name, value in vars(module).items():
        # Which submodules a package holds depends on what else has been imported.
        if isinstance(value, ModuleType) and value.__name__ != f"{module.__name__}.{name}":
            homes.add(value.__name__)
        elif callable(value):
            homes.add(getattr(value, "__module__", None) or "")
        elif not name.startswith("__"):
            stamp.update(_constant_bytes(value))
    return stamp.digest(), homes


def _constant_bytes(value: object) -> bytes:
    """Empty for anything that numba cannot take for a constant."""
    if isinstance(value, tuple):
        return b"(%s)" % b",".join(map(_constant_bytes, value))
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    is_constant = isinstance(value, int | float | complex | str | slice | np.generic)
    return f"{value!r};".encode() if is_constant else b""
