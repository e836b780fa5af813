"""The one set of compiler options that all kernels share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# No "nnan" or "ninf": an infinite SCPIR stands for GMSK.
_FAST_MATH = {"arcp", "contract", "nsz", "reassoc"}


def kernel(function: _Function) -> _Function:
    """Compile on first use and keep the machine code on disk.

    The cache notices edits to a kernel's own file only, so kernels that call each other share one.
    """
    compiled = numba.njit(fastmath=_FAST_MATH, error_model="numpy")(function)
    # With no writable folder beside the code or in the user's cache, it is compiled each time.
    with suppress(RuntimeError, AttributeError):
        compiled.enable_caching()
    return cast(_Function, compiled)
