"""Float32 functions for kernels, good to about 1e-6.

A call into the C library keeps its loop from being vectorised; these are emitted in place, without
a branch. Each is a truncated series after a reduction of its argument. They are written in LLVM's
terms because numba would take a tenth of a second to compile each from Python.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FLOAT, _BITS = ir.FloatType(), ir.IntType(32)
_MANTISSA_BITS, _BITS_OF_ROOT_HALF = 23, 0x3F3504F3


def _of_floats(emit: Callable[..., Any], operands: int = 1) -> Any:
    def typed(*_: Any) -> Any:
        signature = types.float32(*[types.float32] * operands)
        return signature, lambda context, builder, signature, values: emit(builder, *values)

    if operands == 1:
        return intrinsic(lambda typing, x: typed())
    return intrinsic(lambda typing, x, y: typed())


def _unary(builder: Any, name: str, x: Any) -> Any:
    kind = ir.FunctionType(_FLOAT, [_FLOAT])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.f32"), [x]
    )


def _series(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    total = _FLOAT(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = builder.fadd(builder.fmul(total, x), _FLOAT(coefficient))
    return total


def _odd_series(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    return builder.fmul(x, _series(builder, builder.fmul(x, x), coefficients))


def _larger(builder: Any, x: Any, y: Any) -> Any:
    """One instruction, where `max` takes several to care for NaN; `y` if either is NaN."""
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def _smaller(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


def _log2(builder: Any, x: Any) -> Any:
    """For x > 0: with x = m 2^e and m near 1, e + 2 artanh((m - 1) / (m + 1)) / ln 2."""
    bits, shift = builder.bitcast(x, _BITS), _BITS(_MANTISSA_BITS)
    exponent = builder.ashr(builder.sub(bits, _BITS(_BITS_OF_ROOT_HALF)), shift)
    m = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), _FLOAT)
    ratio = builder.fdiv(builder.fsub(m, _FLOAT(1)), builder.fadd(m, _FLOAT(1)))
    fraction = _odd_series(builder, ratio, [2 / math.log(2) / k for k in (1, 3, 5, 7)])
    return builder.fadd(builder.sitofp(exponent, _FLOAT), fraction)


def _exp2(builder: Any, x: Any) -> Any:
    """Beyond +-125, the value there."""
    x = _smaller(builder, _larger(builder, x, _FLOAT(-125)), _FLOAT(125))
    whole = _unary(builder, "rint", x)
    taylor = [math.log(2) ** k / math.factorial(k) for k in range(7)]
    bits = builder.bitcast(_series(builder, builder.fsub(x, whole), taylor), _BITS)
    exponent = builder.shl(builder.fptosi(whole, _BITS), _BITS(_MANTISSA_BITS))
    return builder.bitcast(builder.add(bits, exponent), _FLOAT)


def _atan2(builder: Any, y: Any, x: Any) -> Any:
    """Within a quadrant, an angle is that of its octant's middle plus a small one."""
    across, along = _unary(builder, "fabs", y), _unary(builder, "fabs", x)
    low, high = _smaller(builder, across, along), _larger(builder, across, along)
    middle = _FLOAT(math.tan(math.pi / 8))
    below = builder.fadd(builder.fadd(high, builder.fmul(middle, low)), _FLOAT(1e-30))
    small = builder.fdiv(builder.fsub(low, builder.fmul(middle, high)), below)
    angle = _odd_series(builder, small, [(-1) ** k / (2 * k + 1) for k in range(6)])
    angle = builder.fadd(angle, _FLOAT(math.pi / 8))
    for mirror, (one, other) in (
        (math.pi / 2, (along, across)),
        (math.pi, (x, _FLOAT(0))),
        (0.0, (y, _FLOAT(0))),
    ):
        is_mirrored = builder.fcmp_ordered("<", one, other)
        angle = builder.select(is_mirrored, builder.fsub(_FLOAT(mirror), angle), angle)
    return angle


log2, exp2 = _of_floats(_log2), _of_floats(_exp2)
atan2, larger, smaller = (_of_floats(emit, 2) for emit in (_atan2, _larger, _smaller))
