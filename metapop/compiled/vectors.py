"""Short vectors of numbers for kernels, which stay in the processor's registers.

numba vectorises loops over arrays only through memory, and calls `exp` one number at a time. These
vectors are LLVM's own, so they compile to whatever the processor has. They add, subtract, multiply
and divide with each other and with plain numbers. Comparing them gives a 64-bit word with a bit
for each lane, which `where` reads.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from . import processor

# A vector, as the type checker sees it.
Lanes: TypeAlias = Any
# Whether the processor picks lanes by a word of bits in one step. If not, use `bits_as_floats`.
HAS_MASKS = "+avx512f" in processor.FEATURES


class Vector(types.Type):  # type: ignore[misc]
    """The numba type of `count` floats that are held as one LLVM vector."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Vector({dtype}, {count})")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.single else ir.DoubleType(), self.count)

    @property
    def single(self) -> bool:
        return bool(self.dtype == types.float32)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def broadcast(builder: Any, value: Any, count: int) -> Any:
    """Emit a vector with a scalar `value` in each of `count` lanes."""
    index = ir.IntType(32)
    empty = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    first = builder.insert_element(empty, value, index(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(index, count), None))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, wanted: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    return broadcast(builder, context.cast(builder, value, given, wanted.dtype), wanted.count)


def _vector_among(*kinds: Any) -> Any:
    """The one vector type among some numeric types, or None if there is not exactly one."""
    vectors = {kind for kind in kinds if isinstance(kind, Vector)}
    numeric = all(isinstance(kind, Vector | types.Number) for kind in kinds)
    return vectors.pop() if len(vectors) == 1 and numeric else None


def _define_binary(
    function: Any, emit: Callable[[Any, Any, Any], Any], compares: bool = False
) -> None:
    """Teach numba a function of two vectors, or of a vector and a number."""

    def typer(left: Any, right: Any) -> Any:
        vector = _vector_among(left, right)
        return types.uint64 if vector and compares else vector

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _vector_among(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        left, right = (_as_vector(context, builder, value, kind, vector) for value, kind in pairs)
        result = emit(builder, left, right)
        if compares:
            return builder.zext(builder.bitcast(result, ir.IntType(vector.count)), ir.IntType(64))
        return result

    type_callable(function)(lambda context: typer)
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *kinds)(lower)


def least(left: Lanes, right: Lanes) -> Lanes:
    """The smaller of each pair of lanes."""
    raise TypeError("only kernels can call this")


def greatest(left: Lanes, right: Lanes) -> Lanes:
    """The larger of each pair of lanes."""
    raise TypeError("only kernels can call this")


def emit_min(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def emit_max(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


FUSE = ("contract",)
_define_binary(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=FUSE))
_define_binary(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=FUSE))
_define_binary(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=FUSE))
_define_binary(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define_binary(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), compares=True)
_define_binary(operator.le, lambda builder, a, b: builder.fcmp_ordered("<=", a, b), compares=True)
_define_binary(operator.gt, lambda builder, a, b: builder.fcmp_ordered(">", a, b), compares=True)
_define_binary(least, emit_min)
_define_binary(greatest, emit_max)


def _operation(define: Callable[..., Any]) -> Callable[..., Lanes]:
    """Declare a numba intrinsic that sees its constant arguments as literals."""
    defined: Callable[..., Lanes] = intrinsic(prefer_literal=True)(define)
    return defined


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any, vector: Vector) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), vector.llvm.as_pointer())


@_operation
def load(typing: Any, array: Any, start: Any, count: Any) -> Any:
    """Read `count` numbers of a contiguous array from flat position `start`, unchecked."""
    if not isinstance(count, types.IntegerLiteral) or array.layout != "C":
        return None
    vector = Vector(array.dtype, count.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], vector)
        return builder.load(address, align=4, typ=vector.llvm)

    return vector(array, types.intp, count), emit


@_operation
def prefetch(typing: Any, array: Any, place: Any) -> Any:
    """Start bringing a flat position into the cache. One beyond the array does no harm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(data, [values[1]]), pointer)
        # For reading, to be kept near, and data rather than code.
        builder.call(function, [address, flag(0), flag(3), flag(1)])
        return context.get_dummy_value()

    return types.none(array, types.intp), emit


@_operation
def store(typing: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector into a contiguous array from flat position `start`, unchecked."""
    if array.dtype != vector.dtype or array.layout != "C":
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], vector)
        builder.store(values[2], address, align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, vector), emit


@_operation
def filled(typing: Any, value: Any, count: Any) -> Any:
    """A vector of `count` lanes that all hold `value`, in its own precision."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return broadcast(builder, values[0], count.literal_value)

    return Vector(value, count.literal_value)(value, count), emit


@_operation
def where(typing: Any, bits: Any, chosen: Any, otherwise: Any) -> Any:
    """A vector with `chosen` in the lanes whose bit is set, and `otherwise` in the rest."""
    vector = _vector_among(chosen, otherwise)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        narrow = builder.trunc(values[0], ir.IntType(vector.count))
        return builder.select(
            builder.bitcast(narrow, ir.VectorType(ir.IntType(1), vector.count)),
            _as_vector(context, builder, values[1], chosen, vector),
            _as_vector(context, builder, values[2], otherwise, vector),
        )

    return vector(types.uint64, chosen, otherwise), emit


@_operation
def bits_as_floats(typing: Any, words: Any, place: Any) -> Any:
    """1 or 0 in single precision for each bit of `words[place]`, looked up a byte at a time."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        eight, word = ir.VectorType(ir.FloatType(), 8), ir.IntType(64)
        if (table := builder.module.globals.get("bits_of_bytes")) is None:
            rows = [eight([float(byte >> bit & 1) for bit in range(8)]) for byte in range(256)]
            constant = ir.ArrayType(eight, 256)(rows)
            table = cgutils.global_constant(builder, "bits_of_bytes", constant)
        # Reading each byte from memory takes fewer steps than shifting it out of the word.
        byte, data = ir.IntType(8), context.make_array(words)(context, builder, values[0]).data
        first = builder.bitcast(builder.gep(data, [values[1]]), byte.as_pointer())
        bytes_ = (builder.load(builder.gep(first, [word(at)]), typ=byte) for at in range(8))
        octets = [builder.zext(octet, word) for octet in bytes_]
        parts = [builder.load(builder.gep(table, [word(0), octet]), typ=eight) for octet in octets]
        while len(parts) > 1:
            count = 2 * parts[0].type.count
            joined = ir.VectorType(ir.IntType(32), count)(list(range(count)))
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [builder.shuffle_vector(*pair, joined) for pair in pairs]
        return parts[0]

    return Vector(types.float32, 64)(words, types.int64), emit


@_operation
def tile(typing: Any, vector: Any) -> Any:
    """Repeat a vector to fill 64 lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(32), 64)([lane % vector.count for lane in range(64)])
        return builder.shuffle_vector(values[0], values[0], lanes)

    return Vector(vector.dtype, 64)(vector), emit


@_operation
def bits_at(typing: Any, words: Any, bit: Any) -> Any:
    """Gather one bit from each of an array's first 32 words into a word."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        kind = ir.VectorType(word, 32)
        data = context.make_array(words)(context, builder, values[0]).data
        loaded = builder.load(builder.bitcast(data, kind.as_pointer()), align=8, typ=kind)
        on_top = builder.shl(loaded, broadcast(builder, builder.sub(word(63), values[1]), 32))
        negative = builder.icmp_signed("<", on_top, ir.Constant(kind, None))
        return builder.zext(builder.bitcast(negative, ir.IntType(32)), word)

    return types.uint64(words, types.int64), emit


@_operation
def lowest_bit(typing: Any, word: Any) -> Any:
    """The place of a word's lowest bit that is set."""
    return types.int64(types.uint64), lambda context, builder, _, values: builder.cttz(
        values[0], ir.IntType(1)(0)
    )


@_operation
def bit_count(typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda context, builder, _, values: builder.ctpop(values[0])


def _conversion(dtype: Any) -> Callable[[Lanes], Lanes]:
    """Make the intrinsic that converts a vector to this precision."""

    def define(typing: Any, vector: Any) -> Any:
        wanted = Vector(dtype, vector.count)

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            if wanted == vector:
                return values[0]
            return (builder.fptrunc if wanted.single else builder.fpext)(values[0], wanted.llvm)

        return wanted(vector), emit

    return _operation(define)


single, double = _conversion(types.float32), _conversion(types.float64)


def call_llvm(
    builder: Any, name: str, vector: Vector, result: Any, *values: Any, **flags: Any
) -> Any:
    """Emit a call to the LLVM intrinsic `name` for this type of vector."""
    full = f"llvm.{name}.v{vector.count}f{32 if vector.single else 64}"
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, full), values, **flags)


@_operation
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scalar = vector.llvm.element
        name = "vector.reduce.fadd"
        return call_llvm(builder, name, vector, scalar, scalar(0), values[0], fastmath=("reassoc",))

    return vector.dtype(vector), emit


def _unary(emit: Callable[[Any, Vector, Any], Any]) -> Callable[[Lanes], Lanes]:
    def define(typing: Any, vector: Any) -> Any:
        return vector(vector), lambda context, builder, _, values: emit(builder, vector, values[0])

    return _operation(define)


class FloatFormat:
    """Constants in a vector's own floating-point format, and in integers of the same width."""

    def __init__(self, vector: Vector) -> None:
        self.floats = vector.llvm
        self.integers = ir.VectorType(ir.IntType(32 if vector.single else 64), vector.count)
        self.fraction_bits, self.bias = (23, 127) if vector.single else (52, 1023)
        # Adding this rounds a number to a whole one, which is then the sum's lowest bits.
        self.rounder = self.real(1.5 * 2.0**self.fraction_bits)

    def real(self, value: float) -> Any:
        return ir.Constant(self.floats, [value] * self.floats.count)

    def whole(self, value: int) -> Any:
        return ir.Constant(self.integers, [value] * self.floats.count)

    def polynomial(self, builder: Any, x: Any, coefficients: list[float]) -> Any:
        result = self.real(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            product = builder.fmul(result, x, flags=FUSE)
            result = builder.fadd(product, self.real(coefficient), flags=FUSE)
        return result


def emit_exp(builder: Any, vector: Vector, x: Any) -> Any:
    """Emit `exp(x)`, as `2^k·exp(r)` with `|r| ≤ ln 2/2`.

    It is 0 where it would be subnormal, and never infinite.
    """
    form = FloatFormat(vector)
    limit = 87.0 if vector.single else 708.0
    vanishes = builder.fcmp_ordered("<", x, form.real(-limit))
    x = emit_min(builder, emit_max(builder, x, form.real(-limit)), form.real(limit))
    shifted = builder.fadd(builder.fmul(x, form.real(1 / math.log(2))), form.rounder)
    k = builder.fsub(shifted, form.rounder)
    # ln 2 in two parts, the first so short that its product with k is exact.
    for part in (355 / 512, -2.1219444005469058e-4):
        x = builder.fsub(x, builder.fmul(k, form.real(part), flags=FUSE), flags=FUSE)
    terms = [1 / math.factorial(power) for power in range(8 if vector.single else 14)]
    exponent = builder.add(builder.bitcast(shifted, form.integers), form.whole(form.bias))
    scale = builder.bitcast(builder.shl(exponent, form.whole(form.fraction_bits)), form.floats)
    result = builder.fmul(form.polynomial(builder, x, terms), scale)
    return builder.select(vanishes, form.real(0.0), result)


def emit_log(builder: Any, vector: Vector, x: Any) -> Any:
    """Emit `log(x)`, as `k·ln 2 + 2·atanh((m−1)/(m+1))` for `x = m·2^k`.

    Below the least normal number it is that number's log.
    """
    form = FloatFormat(vector)
    bits = builder.bitcast(emit_max(builder, x, form.real(2.0 ** (1 - form.bias))), form.integers)
    offset = builder.sub(bits, builder.bitcast(form.real(math.sqrt(0.5)), form.integers))
    k = builder.ashr(offset, form.whole(form.fraction_bits))
    mantissa_bits = builder.sub(bits, builder.shl(k, form.whole(form.fraction_bits)))
    m = builder.bitcast(mantissa_bits, form.floats)
    s = builder.fdiv(builder.fsub(m, form.real(1.0)), builder.fadd(m, form.real(1.0)))
    terms = [2 / (2 * power + 1) for power in range(5 if vector.single else 11)]
    series = builder.fmul(form.polynomial(builder, builder.fmul(s, s), terms), s)
    shifted = builder.add(k, builder.bitcast(form.rounder, form.integers))
    whole = builder.fsub(builder.bitcast(shifted, form.floats), form.rounder)
    return builder.fadd(builder.fmul(whole, form.real(math.log(2)), flags=FUSE), series, flags=FUSE)


exp = _unary(emit_exp)
log = _unary(emit_log)
sqrt = _unary(lambda builder, vector, x: call_llvm(builder, "sqrt", vector, vector.llvm, x))


@_operation
def power_of_two(typing: Any, exponent: Any) -> Any:
    """Compute `2.0**exponent` for a whole exponent from −1022 to 1023, and 0 at −1023."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        bits = builder.shl(builder.add(values[0], word(1023)), word(52))
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.int64), emit


@_operation
def exponent_of(typing: Any, number: Any) -> Any:
    """The whole part of the base-2 logarithm of a positive number; −1023 if it is subnormal."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        return builder.sub(builder.lshr(builder.bitcast(values[0], word), word(52)), word(1023))

    return types.int64(types.float64), emit


def aligned(shape: int | tuple[int, ...], dtype: Any = float) -> np.ndarray:
    """An array of zeros that begins on a cache line.

    A vector that straddles two lines is much slower to use.
    """
    size = (shape if isinstance(shape, int) else math.prod(shape)) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + 64, np.uint8)
    start = -buffer.ctypes.data % 64
    return np.asarray(buffer[start : start + size].view(dtype).reshape(shape))
