"""Sixteen floats as one value, for kernels.

numba vectorises a loop over bursts, but keeps each intermediate result in memory. With these
values a whole recursion stays in registers, and it compiles faster. They take `+`, `-`, `*`, `/`
and `abs`, also with plain numbers. An index is a tuple, and names the first of sixteen neighbours
in a C-contiguous array. Nothing checks the bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

LANES = 16

_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_VALUE = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))


def kernel_input(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Contiguous and read-only, so that one compilation serves whatever a caller passes."""
    view = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view


def in_lanes(array: NDArray[Any], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A `kernel_input` with the axes reversed, and the last one filled up to at least `LANES`.

    A kernel steps along that axis, and lets its last step overlap the one before.
    """
    if len(array) < LANES:
        array = np.concatenate([array, np.ones((LANES - len(array), *array.shape[1:]), dtype)])
    return kernel_input(array.T, dtype)


def turning_factors(phasors: NDArray[Any]) -> NDArray[np.float32]:
    """(2, 2 n) for n phasors: complex `z * phasors` is `z * row 0 + swapped(z) * row 1`."""
    return np.array([phasors.real.repeat(2), np.outer(phasors.imag, [-1, 1]).ravel()], np.float32)


def _shuffled(builder: Any, one: Any, other: Any, order: Any) -> Any:
    order = [int(index) for index in order]
    return builder.shuffle_vector(one, other, ir.VectorType(ir.IntType(32), len(order))(order))


def _in_all(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(
        ir.VectorType(scalar.type, LANES)(None), scalar, _INTS.element(0)
    )
    return _shuffled(builder, first, first, [0] * LANES)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    return [
        value
        if kind == _VALUE
        else _in_all(builder, context.cast(builder, value, kind, types.float32))
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _arithmetic(function: Any, instruction: str) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(function)(lambda _: lambda a, b: _VALUE if _VALUE in (a, b) else None)
    for kinds in ((_VALUE, _VALUE), (_VALUE, types.Number), (types.Number, _VALUE)):
        lower_builtin(function, *kinds)(emit)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _arithmetic(getattr(operator, _name), _instruction)
    _arithmetic(getattr(operator, f"i{_name}"), _instruction)


def _llvm(name: str) -> Callable[..., Any]:
    def call(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [value])

    return call


type_callable(abs)(lambda _: lambda a: _VALUE if a == _VALUE else None)
lower_builtin(abs, _VALUE)(lambda _, builder, signature, values: _llvm("fabs")(builder, *values))


def _operation(build: Callable[..., Any], kinds: tuple[Any, ...], result: Any = _VALUE) -> Any:
    return result(*kinds), lambda context, builder, signature, values: build(
        builder, *_operands(context, builder, signature, values)
    )


def _filled(typing: Any, number: Any) -> Any:
    return _operation(lambda builder, value: value, (number,))


def _root(typing: Any, value: Any) -> Any:
    return _operation(_llvm("sqrt"), (value,))


def _where_less(typing: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return _operation(
        lambda builder, a, b, c, d: builder.select(builder.fcmp_ordered("<", a, b), c, d),
        (one, other, then, otherwise),
    )


def _less_bits(typing: Any, one: Any, other: Any) -> Any:
    """A bit for each lane, set where `one < other`."""
    return _operation(
        lambda builder, a, b: builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)),
        (one, other),
        types.uint16,
    )


def _swapped(typing: Any, value: Any) -> Any:
    """Of eight complex numbers, each with its two parts exchanged."""
    return _operation(lambda builder, a: _shuffled(builder, a, a, np.arange(LANES) ^ 1), (value,))


def _pushed(typing: Any, history: Any, count: Any, bits: Any) -> Any:
    """`history << count | bits`, of lanes that hold 32 bits each in the place of a float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        moved = builder.shl(builder.bitcast(values[0], _INTS), _in_all(builder, values[1]))
        return builder.bitcast(builder.or_(moved, _in_all(builder, values[2])), _FLOATS)

    return _VALUE(_VALUE, types.int32, types.int32), emit


def _negated_by(typing: Any, value: Any, history: Any, bit: Any) -> Any:
    """`value`, negated in the lanes where that bit of `history` is set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lowest = builder.lshr(builder.bitcast(values[1], _INTS), _in_all(builder, values[2]))
        sign = builder.shl(lowest, _INTS([31] * LANES))
        return builder.bitcast(builder.xor(builder.bitcast(values[0], _INTS), sign), _FLOATS)

    return _VALUE(_VALUE, _VALUE, types.int32), emit


def _pointer(context: Any, builder: Any, signature: Any, values: Any, floats: int) -> Any:
    kind, index_kinds = signature.args[:2]
    indices = [
        context.cast(builder, index, index_kind, types.intp)
        for index, index_kind in zip(
            cgutils.unpack_tuple(builder, values[1]), index_kinds, strict=True
        )
    ]
    array = context.make_array(kind)(context, builder, values[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, indices)
    return builder.bitcast(first, ir.VectorType(ir.FloatType(), floats).as_pointer())


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen floats; of a complex array, the parts of eight numbers."""
    return _VALUE(array, index), lambda context, builder, signature, values: builder.load(
        _pointer(context, builder, signature, values, LANES), align=4
    )


def _gather(typing: Any, array: Any, offsets: Any, row: Any, shift: Any) -> Any:
    """`array.flat[offsets[row] + shift]`, for `offsets` of shape (rows, 16)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, places = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip((array, offsets), values, strict=False)
        )
        data, result = builder.gep(data, [values[3]]), _FLOATS(None)
        places = builder.gep(places, [builder.mul(values[2], values[2].type(LANES))])
        for lane in map(_INTS.element, range(LANES)):
            place = builder.load(builder.gep(places, [lane]))
            result = builder.insert_element(result, builder.load(builder.gep(data, [place])), lane)
        return result

    return _VALUE(array, offsets, types.intp, types.intp), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, signature, values, LANES), align=4)

    return types.none(array, index, _VALUE), emit


def _load_parts(typing: Any, array: Any, index: Any) -> Any:
    """The real and the imaginary parts of sixteen complex numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = builder.load(_pointer(context, builder, signature, values, 2 * LANES), align=4)
        parts = [_shuffled(builder, both, both, range(part, 2 * LANES, 2)) for part in range(2)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_VALUE, 2)(array, index), emit


def _store_parts(typing: Any, array: Any, index: Any, real: Any, imag: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        both = _shuffled(builder, values[2], values[3], np.arange(2 * LANES).reshape(2, -1).T.flat)
        builder.store(both, _pointer(context, builder, signature, values, 2 * LANES), align=4)

    return types.none(array, index, _VALUE, _VALUE), emit


filled, root, swapped = intrinsic(_filled), intrinsic(_root), intrinsic(_swapped)
where_less, less_bits = intrinsic(_where_less), intrinsic(_less_bits)
pushed, negated_by = intrinsic(_pushed), intrinsic(_negated_by)
load, gather, store = intrinsic(_load), intrinsic(_gather), intrinsic(_store)
load_parts, store_parts = intrinsic(_load_parts), intrinsic(_store_parts)
