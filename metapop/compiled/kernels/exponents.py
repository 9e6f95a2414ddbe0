"""Vector operations on the exponents of a block of LANES rows, for `extended_range`.

numba leaves loops this short as they are, so these are written in LLVM's own vectors. Every one
reads a whole block from `start`: the arrays must be that much longer than their content.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..vectors import Vector, broadcast, call_llvm

LANES = 16
INTS = ir.VectorType(ir.IntType(32), LANES)
FLOATS = Vector(types.float64, LANES)


def _add_blocks(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Emit the sum of one block of each of the first two arguments. The third is its start."""
    blocks = []
    for kind, array in zip(signature.args[:2], values, strict=False):
        data = context.make_array(kind)(context, builder, array).data
        address = builder.bitcast(builder.gep(data, [values[2]]), INTS.as_pointer())
        blocks.append(builder.load(address, align=4))
    return builder.add(*blocks)


def _are_exponents(*kinds: Any) -> bool:
    return all(kind.dtype == types.int32 and kind.layout == "C" for kind in kinds)


@intrinsic  # type: ignore[untyped-decorator]
def greatest_sum(typing: Any, first: Any, second: Any, start: Any) -> Any:
    """The greatest `first[k] + second[k]` in the block."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(INTS.element, [INTS])
        name = f"llvm.vector.reduce.smax.v{LANES}i32"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        found = builder.call(reduce, [_add_blocks(context, builder, signature, values)])
        return builder.sext(found, ir.IntType(64))

    return (types.int64(first, second, types.intp), emit) if _are_exponents(first, second) else None


@intrinsic  # type: ignore[untyped-decorator]
def powers_of_two(typing: Any, first: Any, second: Any, start: Any, top: Any) -> Any:
    """Compute a block of `2^(first[k] + second[k] − top)`, with 0 for a subnormal result."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words, zero = ir.VectorType(ir.IntType(64), LANES), ir.Constant(INTS, None)
        lowest = broadcast(builder, builder.sub(values[3], INTS.element(1023)), LANES)
        biased = builder.sub(_add_blocks(context, builder, signature, values), lowest)
        biased = builder.select(builder.icmp_signed(">", biased, zero), biased, zero)
        bits = builder.shl(builder.zext(biased, words), ir.Constant(words, [52] * LANES))
        return builder.bitcast(bits, FLOATS.llvm)

    signature = FLOATS(first, second, types.intp, types.int32)
    return (signature, emit) if _are_exponents(first, second) else None


@intrinsic  # type: ignore[untyped-decorator]
def highest(typing: Any, vector: Any) -> Any:
    """The greatest of a vector's lanes, none of which may be NaN."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scalar = vector.llvm.element
        return call_llvm(
            builder, "vector.reduce.fmax", vector, scalar, values[0], fastmath=("nnan",)
        )

    return vector.dtype(vector), emit
