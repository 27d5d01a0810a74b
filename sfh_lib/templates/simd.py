"""SIMD: sixteen float32 numbers that kernels work on at once. A tile is too short for numba's own loops.

`+`, `-`, `*` and `/` take two `Lanes`, or `Lanes` and a number. Nothing here checks bounds, or works outside a
kernel. A processor with narrower registers takes the lanes in parts.
"""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import float32, types, void
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from sfh_lib.arrays import Floats
from sfh_lib.compiled import subroutine

WIDTH = 16

Lanes = Any
"""For annotations."""


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES, _VECTOR = _LanesType(), ir.VectorType(ir.FloatType(), WIDTH)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operation(count: int, emit: Callable[..., Any], result: Any = _LANES) -> Any:
    """An intrinsic that gives `emit(builder, *operands)`. Numbers among its `count` operands fill every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = [
            value if kind == _LANES else _spread(builder, context.cast(builder, value, kind, float32))
            for value, kind in zip(arguments, signature.args, strict=True)
        ]
        return emit(builder, *operands)

    typers = {
        1: lambda typing, a: (result(a), generate),
        2: lambda typing, a, b: (result(a, b), generate),
        3: lambda typing, a, b, c: (result(a, b, c), generate),
    }
    return intrinsic(typers[count])


def _call(name: str, result: Any = None, flags: tuple[str, ...] = ()) -> Callable[..., Any]:
    def emit(builder: Any, operand: Any) -> Any:
        kind = ir.FunctionType(result or operand.type, [operand.type])
        function = cgutils.get_or_insert_function(
            builder.module, kind, f"llvm.{name}.v{operand.type.count}f32"
        )
        return builder.call(function, [operand], fastmath=flags)

    return emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    apply = _operation(2, lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

fill = _operation(1, lambda builder, a: a)
root = _operation(1, _call("sqrt"))
absolute = _operation(1, _call("fabs"))
least = _operation(1, _call("vector.reduce.fmin", ir.FloatType(), ("nnan",)), float32)
most = _operation(1, _call("vector.reduce.fmax", ir.FloatType(), ("nnan",)), float32)
lesser = _operation(2, lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greater = _operation(2, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
if_negative = _operation(
    3,
    lambda builder, test, yes, no: builder.select(builder.fcmp_ordered("<", test, test.type(None)), yes, no),
)


@subroutine
def aligned_zeros(size: int) -> Floats:
    """Float32 zeros whose lanes each lie in one line of the processor's cache."""
    room = np.zeros(size + WIDTH, np.float32)
    return room[-np.int64(room.ctypes.data) // 4 % WIDTH :][:size]


def _plain(array: Any, *dtypes: Any) -> bool:
    return array.dtype in dtypes and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """`array.flat[at : at + WIDTH]`, of a contiguous float32 or uint16 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR if array.dtype == float32 else ir.VectorType(ir.IntType(16), WIDTH)
        held = builder.load(_address(context, builder, signature, arguments, vector), align=2, typ=vector)
        return held if array.dtype == float32 else builder.uitofp(held, _VECTOR)

    return (_LANES(array, types.intp), generate) if _plain(array, float32, types.uint16) else None


def _storer(adding: bool) -> Any:
    """Sets `array.flat[at : at + WIDTH]`, or adds to it, in a contiguous float32 array."""

    def store(typing: Any, array: Any, at: Any, values: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            new = arguments[2]
            address = _address(context, builder, signature, arguments, new.type)
            if adding:
                new = builder.fadd(builder.load(address, align=4, typ=new.type), new, flags=("contract",))
            builder.store(new, address, align=4)

        return (void(array, types.intp, values), generate) if _plain(array, float32) else None

    return intrinsic(store)


store, add_to = _storer(False), _storer(True)

_SQUARE = types.UniTuple(_LANES, WIDTH)


@intrinsic
def columns(typing: Any, array: Any, at: Any) -> Any:
    """The columns of the square of `WIDTH` rows that starts at `array.flat[at]`, as a tuple of lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, half = _VECTOR, WIDTH // 2
        start = _address(context, builder, signature, arguments, vector)
        rows = [
            builder.load(builder.gep(start, [ir.IntType(32)(row)]), align=4, typ=vector)
            for row in range(WIDTH)
        ]
        zips = [
            ir.VectorType(ir.IntType(32), WIDTH)(
                [first + lane // 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
            )
            for first in (0, half)
        ]
        # Each riffle turns the bits of an entry's place by one, so four exchange those of its row and its column.
        for _ in range(4):
            rows = [
                builder.shuffle_vector(rows[row], rows[row + half], one)
                for row in range(half)
                for one in zips
            ]
        return context.make_tuple(builder, _SQUARE, rows)

    return (_SQUARE(array, types.intp), generate) if _plain(array, float32) else None


@intrinsic
def weighted_sum(typing: Any, square: Any, array: Any, at: Any) -> Any:
    """The sum of some `columns`, each times its own number of those from `array.flat[at]` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = context.make_array(array)(context, builder, arguments[1]).data
        terms = []
        for place, column in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            address = builder.gep(start, [builder.add(arguments[2], arguments[2].type(place))])
            number = _spread(builder, builder.load(address, typ=ir.FloatType()))
            terms.append(builder.fmul(column, number, flags=("contract",)))
        # Two running sums, since each addition must wait for the last.
        add = partial(builder.fadd, flags=("contract",))
        return add(reduce(add, terms[::2]), reduce(add, terms[1::2]))

    return (_LANES(_SQUARE, array, types.intp), generate) if _plain(array, float32) else None
