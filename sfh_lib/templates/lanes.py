"""One vector instruction for the kernels. Their rows are too short for numba's loops to reach their vector form."""

from typing import Any

from llvmlite import ir
from numba import float32, void
from numba.extending import intrinsic

LANES = 8


@intrinsic
def add_lanes(typing: Any, target: Any, at: Any, weight: Any, source: Any, start: Any) -> Any:
    """`target[at : at + LANES] += weight * source[start : start + LANES]`, in float32, with no check of bounds."""
    if not all(array.dtype == float32 and array.layout == "C" for array in (target, source)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), LANES)

        def address(place: int) -> Any:
            data = context.make_array(signature.args[place])(context, builder, arguments[place]).data
            return builder.bitcast(builder.gep(data, [arguments[place + 1]]), vector.as_pointer())

        weights = ir.Constant(vector, ir.Undefined)
        for lane in range(LANES):
            weights = builder.insert_element(weights, arguments[2], ir.IntType(32)(lane))
        old, added = (builder.load(address(place), align=4, typ=vector) for place in (0, 3))
        builder.store(builder.fadd(old, builder.fmul(weights, added)), address(0), align=4)

    return void(target, at, float32, source, start), generate
