"""Sixteen bursts or frames side by side in a `simd` value, for the link's kernels.

A whole recursion so stays in registers, with two of them at work at a time. Here are the layout
of such kernels' arrays, and what they need for complex numbers and for a trellis.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from .simd import Vector, emit_load, emit_shuffle, emit_splat, emit_store, floats, lanewise, loading

LANES = 16

_VALUE, _FLOATS, _INTS = Vector(LANES), floats(LANES), ir.VectorType(ir.IntType(32), LANES)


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


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Sixteen floats; of a complex array, the parts of eight numbers."""
    return loading(LANES, array, index)


def _filled(typing: Any, number: Any) -> Any:
    return lanewise(lambda builder, value: value, number, lanes=LANES)


def _less_bits(typing: Any, one: Any, other: Any) -> Any:
    """A bit for each lane, set where `one < other`."""

    def build(builder: Any, a: Any, b: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))

    return lanewise(build, one, other, result=types.uint16)


def _swapped(typing: Any, value: Any) -> Any:
    """Of eight complex numbers, each with its two parts exchanged."""
    return lanewise(lambda builder, a: emit_shuffle(builder, a, a, np.arange(LANES) ^ 1), value)


def _pushed(typing: Any, history: Any, count: Any, bits: Any) -> Any:
    """`history << count | bits`, of lanes that hold 32 bits each in the place of a float."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        moved = builder.shl(
            builder.bitcast(values[0], _INTS), emit_splat(builder, values[1], LANES)
        )
        return builder.bitcast(builder.or_(moved, emit_splat(builder, values[2], LANES)), _FLOATS)

    return _VALUE(_VALUE, types.int32, types.int32), emit


def _negated_by(typing: Any, value: Any, history: Any, bit: Any) -> Any:
    """`value`, negated in the lanes where that bit of `history` is set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lowest = builder.lshr(
            builder.bitcast(values[1], _INTS), emit_splat(builder, values[2], LANES)
        )
        sign = builder.shl(lowest, _INTS([31] * LANES))
        return builder.bitcast(builder.xor(builder.bitcast(values[0], _INTS), sign), _FLOATS)

    return _VALUE(_VALUE, _VALUE, types.int32), emit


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


def _load_parts(typing: Any, array: Any, index: Any) -> Any:
    """The real and the imaginary parts of sixteen complex numbers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        both = emit_load(context, builder, signature.args, values, 2 * LANES)
        parts = [emit_shuffle(builder, both, both, range(part, 2 * LANES, 2)) for part in range(2)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_VALUE, 2)(array, index), emit


def _store_parts(typing: Any, array: Any, index: Any, real: Any, imag: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        in_turn = np.arange(2 * LANES).reshape(2, -1).T.ravel().tolist()
        both = emit_shuffle(builder, values[2], values[3], in_turn)
        emit_store(context, builder, signature.args, values, both)

    return types.none(array, index, _VALUE, _VALUE), emit


load, filled, gather = intrinsic(_load), intrinsic(_filled), intrinsic(_gather)
less_bits, pushed, negated_by = intrinsic(_less_bits), intrinsic(_pushed), intrinsic(_negated_by)
swapped = intrinsic(_swapped)
load_parts, store_parts = intrinsic(_load_parts), intrinsic(_store_parts)
