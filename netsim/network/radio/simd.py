"""Four floats in one SIMD register, for kernels.

numba vectorises loops but not four like statements, and the interference sum reads its four values
from scattered places, so no loop would do.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

_VECTOR = ir.VectorType(ir.FloatType(), 4)


class _QuadType(types.Type):  # type: ignore[misc]
    pass


_QUAD = _QuadType("quad")
register_model(_QuadType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _load(typing: Any, array: Any, quad: Any, factor: Any) -> Any:
    """`factor * array[4 * quad : 4 * quad + 4]` of a contiguous float32 array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        loaded = builder.load(
            builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [values[1]]), align=4
        )
        factors = _VECTOR(None)
        for index in range(4):
            factors = builder.insert_element(factors, values[2], ir.IntType(32)(index))
        return builder.fmul(loaded, factors)

    return _QUAD(array, types.uint64, types.float32), emit


def _magnitude(typing: Any, quad: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.VectorType(ir.IntType(32), 4)
        unsigned = builder.and_(builder.bitcast(values[0], bits), bits([0x7FFFFFFF] * 4))
        return builder.bitcast(unsigned, _VECTOR)

    return _QUAD(_QUAD), emit


def _lane(typing: Any, quad: Any, index: Any) -> Any:
    return types.float32(
        _QUAD, types.int32
    ), lambda context, builder, signature, values: builder.extract_element(*values)


def _lane_by_lane(operation: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(typing: Any, one: Any, other: Any) -> Any:
        return _QUAD(_QUAD, _QUAD), lambda context, builder, signature, values: operation(
            builder, *values
        )

    return intrinsic(typed)


load, magnitude, lane = intrinsic(_load), intrinsic(_magnitude), intrinsic(_lane)
add = _lane_by_lane(lambda builder, a, b: builder.fadd(a, b))
larger = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _lane_by_lane(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
