"""Eight floats in one SIMD value, for kernels: `+`, `-`, `*`, `abs` and the functions here.

numba vectorises loops but not like statements on values from scattered places. LLVM splits the
eight lanes where a processor has narrower registers. Arrays are contiguous float32, indices count
their elements as if flat, and no bound is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

_INDEX = ir.IntType(32)
_WHOLE, _HALF = (ir.VectorType(ir.FloatType(), lanes) for lanes in (LANES, LANES // 2))


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WHOLE))


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, kind: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _shuffled(builder: Any, one: Any, other: Any, pattern: Any) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(_INDEX, LANES)(list(pattern)))


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Eight elements from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values, _WHOLE), align=4)

    return _LANES(array, types.uint64), emit


def _load_halves(typing: Any, array: Any, first: Any, second: Any) -> Any:
    """Four elements from `first` on, then four from `second` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = (
            builder.load(_address(context, builder, array, values[0], index, _HALF), align=4)
            for index in values[1:]
        )
        return _shuffled(builder, next(halves), next(halves), range(LANES))

    return _LANES(array, types.uint64, types.uint64), emit


def _store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2], _WHOLE), align=4)

    return types.void(array, types.uint64, _LANES), emit


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Asks for an element to be brought into the cache, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, *values, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, types.uint64), emit


def _splat(typing: Any, value: Any) -> Any:
    """The value in every lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_WHOLE(None), values[0], _INDEX(0))
        return _shuffled(builder, first, first, [0] * LANES)

    return _LANES(types.float32), emit


def _lane(typing: Any, lanes: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float32(_LANES, types.int32), emit


def shuffle(*pattern: int) -> Any:
    """A function of two values that gives these of their 16 lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffled(builder, values[0], values[1], pattern)

    return intrinsic(lambda typing, one, other: (_LANES(_LANES, _LANES), emit))


def _extreme(comparison: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, *values), *values)

    return intrinsic(lambda typing, one, other: (_LANES(_LANES, _LANES), emit))


def _magnitude(builder: Any, lanes: Any) -> Any:
    bits = ir.VectorType(_INDEX, LANES)
    unsigned = builder.and_(builder.bitcast(lanes, bits), bits([0x7FFFFFFF] * LANES))
    return builder.bitcast(unsigned, _WHOLE)


def _define(function: Any, emit: Callable[..., Any], operands: int = 2) -> None:
    def of_two(one: Any, other: Any) -> Any:
        return _LANES if one == other == _LANES else None

    type_callable(function)(lambda _: of_two if operands == 2 else lambda one: of_two(one, one))
    lower_builtin(function, *[_LANES] * operands)(
        lambda context, builder, signature, values: emit(builder, *values)
    )


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(abs, _magnitude, 1)
load, load_halves, store = intrinsic(_load), intrinsic(_load_halves), intrinsic(_store)
prefetch, splat, lane = intrinsic(_prefetch), intrinsic(_splat), intrinsic(_lane)
larger, smaller = _extreme(">"), _extreme("<")
