"""Several floats in one SIMD value, for kernels: `+`, `-`, `*`, `/`, `abs` and the functions here.

numba vectorises loops, but not like statements on values from scattered places, and it keeps
intermediate results in memory. A value's width is set where it is made: `load` and `splat` give
eight lanes, and `lanes` has their like for sixteen. LLVM splits a value where a processor has
narrower registers. A plain number beside a value stands for itself in every lane.

Arrays are C-contiguous with elements of float32, or where said complex64. An index names the first
of some neighbours: a tuple as usual, an integer as if the array were flat. No bound is checked.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

_INDEX = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    """numba's type for a value of so many lanes."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"float32x{lanes}")


def floats(lanes: int) -> Any:
    """LLVM's type for it."""
    return ir.VectorType(ir.FloatType(), lanes)


register_model(Vector)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, floats(kind.lanes))
)


def emit_shuffle(builder: Any, one: Any, other: Any, pattern: Iterable[int]) -> Any:
    order = [int(index) for index in pattern]
    return builder.shuffle_vector(one, other, ir.VectorType(_INDEX, len(order))(order))


def emit_splat(builder: Any, scalar: Any, lanes: int) -> Any:
    first = builder.insert_element(ir.VectorType(scalar.type, lanes)(None), scalar, _INDEX(0))
    return emit_shuffle(builder, first, first, [0] * lanes)


def emit_address(context: Any, builder: Any, kinds: Any, values: Any, pointee: Any) -> Any:
    """A pointer to `pointee`. `kinds` and `values` begin with those of an array and an index."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    if isinstance(kinds[1], types.BaseTuple):
        given = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
        indices = [context.cast(builder, index, kind, types.intp) for index, kind in given]
        first = cgutils.get_item_pointer(context, builder, kinds[0], array, indices)
    else:
        first = builder.gep(array.data, [context.cast(builder, values[1], kinds[1], types.uint64)])
    return builder.bitcast(first, pointee.as_pointer())


def emit_load(context: Any, builder: Any, kinds: Any, values: Any, lanes: int) -> Any:
    return builder.load(emit_address(context, builder, kinds, values, floats(lanes)), align=4)


def emit_store(context: Any, builder: Any, kinds: Any, values: Any, vector: Any) -> None:
    builder.store(vector, emit_address(context, builder, kinds, values, vector.type), align=4)


def loading(lanes: int, array: Any, index: Any) -> Any:
    """An intrinsic's signature and code, for a load of so many floats."""
    return Vector(lanes)(array, index), lambda context, builder, signature, values: emit_load(
        context, builder, signature.args, values, lanes
    )


def lanewise(
    build: Callable[..., Any], *kinds: Any, lanes: int | None = None, result: Any = None
) -> Any:
    """An intrinsic's signature and code, for `build(builder, *operands)` on values of one width.

    The width is by default that of the values among `kinds`, and `result` such a value.
    """
    vector = Vector(lanes) if lanes else _vector_among(*kinds)
    if vector is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (
            value
            if kind == vector
            else emit_splat(builder, context.cast(builder, value, kind, types.f4), vector.lanes)
            for kind, value in zip(kinds, values, strict=True)
        )
        return build(builder, *operands)

    return (result or vector)(*kinds), emit


def _vector_among(*kinds: Any) -> Any:
    """None unless there is exactly one width."""
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    return vectors.pop() if len(vectors) == 1 else None


def _define(function: Any, build: Callable[..., Any], *operands: tuple[Any, ...]) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return lanewise(build, *signature.args)[1](context, builder, signature, values)

    typers = {1: lambda a: _vector_among(a), 2: lambda a, b: _vector_among(a, b)}
    type_callable(function)(lambda _: typers[len(operands[0])])
    for kinds in operands:
        lower_builtin(function, *kinds)(emit)


def _instruction(name: str) -> Callable[..., Any]:
    # Products may fuse with sums, but sums keep the order in which they are written.
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"])


def _function(name: str) -> Callable[..., Any]:
    def call(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(value.type, [value.type])
        full_name = f"llvm.{name}.v{value.type.count}f32"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, full_name), [value]
        )

    return call


def _where_less(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), then, otherwise)


def _extreme(comparison: str) -> Any:
    def build(builder: Any, one: Any, other: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, one, other), one, other)

    return intrinsic(lambda _, a, b: lanewise(build, a, b))


def _load_halves(typing: Any, array: Any, first: Any, second: Any) -> Any:
    """Four elements from `first` on, then four from `second` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        one, other = (
            emit_load(context, builder, (array, kind), (values[0], index), LANES // 2)
            for kind, index in zip((first, second), values[1:], strict=True)
        )
        return emit_shuffle(builder, one, other, range(LANES))

    return Vector(LANES)(array, first, second), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        emit_store(context, builder, signature.args, values, values[2])

    return (types.void(array, index, value), emit) if isinstance(value, Vector) else None


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Asks for an element to be brought into the cache, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = emit_address(context, builder, signature.args, values, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, index), emit


def _lane(typing: Any, value: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.float32(value, types.int32), emit


def shuffle(*pattern: int) -> Any:
    """A function of two values that gives these of their lanes, counted on through the second."""

    def build(builder: Any, one: Any, other: Any) -> Any:
        return emit_shuffle(builder, one, other, pattern)

    return intrinsic(lambda _, a, b: lanewise(build, a, b, result=Vector(len(pattern))))


_PAIRS = (Vector, Vector), (Vector, types.Number), (types.Number, Vector)
for _name, _code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction(_code), *_PAIRS)
    _define(getattr(operator, f"i{_name}"), _instruction(_code), *_PAIRS)
_define(abs, _function("fabs"), (Vector,))

load = intrinsic(lambda _, array, index: loading(LANES, array, index))
splat = intrinsic(lambda _, number: lanewise(lambda _, value: value, number, lanes=LANES))
load_halves, store = intrinsic(_load_halves), intrinsic(_store)
prefetch, lane = intrinsic(_prefetch), intrinsic(_lane)
root = intrinsic(lambda _, a: lanewise(_function("sqrt"), a))
where_less = intrinsic(lambda _, a, b, c, d: lanewise(_where_less, a, b, c, d))
"""`c` in the lanes where `a < b`, else `d`."""
larger, smaller = _extreme(">"), _extreme("<")
