"""Eight float32 numbers that kernels work on at once. Their rows are too short for numba's own vector loops.

`+`, `-`, `*` and `/` take two `Lanes`, or `Lanes` and a number. Nothing here checks bounds, or works outside a kernel.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import float32, types, void
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model

LANES = 8

Lanes = Any
"""For annotations."""

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_TYPE = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(count: int, emit: Callable[..., Any], result: Any = _TYPE) -> Any:
    """An intrinsic that gives `emit(builder, *operands)`. Numbers among its `count` operands fill every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = []
        for value, kind in zip(arguments, signature.args, strict=True):
            if kind != _TYPE:
                number = context.cast(builder, value, kind, float32)
                first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
                value = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
            operands.append(value)
        return emit(builder, *operands)

    typers = {
        1: lambda typing, a: (result(a), generate),
        2: lambda typing, a, b: (result(a, b), generate),
        3: lambda typing, a, b, c: (result(a, b, c), generate),
    }
    return intrinsic(typers[count])


def _call(name: str, result: Any = _VECTOR, flags: tuple[str, ...] = ()) -> Callable[..., Any]:
    def emit(builder: Any, operand: Any) -> Any:
        kind = ir.FunctionType(result, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [operand], fastmath=flags)

    return emit


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    apply = _operation(2, lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if _TYPE in (a, b) else None)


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
    3, lambda builder, test, yes, no: builder.select(builder.fcmp_ordered("<", test, _VECTOR(None)), yes, no)
)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any = _VECTOR) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """`array.flat[at : at + LANES]`, of a contiguous float32 or uint16 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _VECTOR if array.dtype == float32 else ir.VectorType(ir.IntType(16), LANES)
        held = builder.load(_address(context, builder, signature, arguments, vector), align=2, typ=vector)
        return held if array.dtype == float32 else builder.uitofp(held, _VECTOR)

    return (
        (_TYPE(array, types.intp), generate)
        if array.dtype in (float32, types.uint16) and array.layout == "C"
        else None
    )


@intrinsic
def store(typing: Any, array: Any, at: Any, values: Any) -> Any:
    """`array.flat[at : at + LANES] = values`, in a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (
        (void(array, types.intp, _TYPE), generate) if (array.dtype, array.layout) == (float32, "C") else None
    )


@register_jitable
def add_to(array: Any, at: int, values: Lanes) -> None:
    """`array.flat[at : at + LANES] += values`."""
    store(array, at, load(array, at) + values)
