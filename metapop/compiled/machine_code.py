"""Compiling a list of arithmetic steps into one vectorised loop of machine code.

LLVM makes it in some hundredths of a second, where a numba kernel takes many seconds. Only the
operations listed here can be in it.
"""

import math
from functools import cache
from typing import Any, TypeAlias

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types

from . import processor
from .vectors import (
    FloatFormat,
    Vector,
    broadcast,
    call_llvm,
    emit_exp,
    emit_log,
    emit_max,
    emit_min,
)

# An operation and its operands, which are the places of earlier steps. "register" and "constant"
# load the row or the number with that index. "result" stores its second in the row of its first.
Step: TypeAlias = tuple[str, tuple[int, ...]]
# The bytes of the numbers that one turn of the loop works on.
BYTES = 64
WORD = ir.IntType(64)
# A program's address must stay valid, so nothing is ever unloaded.
_engines: list[Any] = []


class Arithmetic:
    """Emits LLVM code for each operation on vectors, with NumPy's answers at 0 and infinity."""

    def __init__(self, builder: Any, vector: Vector) -> None:
        self.builder, self.vector, self.real = builder, vector, FloatFormat(vector).real

    def _if(self, a: Any, test: str, bound: float, chosen: Any, otherwise: Any) -> Any:
        holds = self.builder.fcmp_ordered(test, a, self.real(bound))
        return self.builder.select(holds, chosen, otherwise)

    def _library(self, name: str, a: Any) -> Any:
        return call_llvm(self.builder, name, self.vector, self.vector.llvm, a)

    def add(self, a: Any, b: Any) -> Any:
        return self.builder.fadd(a, b)

    def subtract(self, a: Any, b: Any) -> Any:
        return self.builder.fsub(a, b)

    def multiply(self, a: Any, b: Any) -> Any:
        return self.builder.fmul(a, b)

    def divide(self, a: Any, b: Any) -> Any:
        return self.builder.fdiv(a, b)

    def negative(self, a: Any) -> Any:
        return self.builder.fneg(a)

    def min(self, a: Any, b: Any) -> Any:
        return emit_min(self.builder, a, b)

    def max(self, a: Any, b: Any) -> Any:
        return emit_max(self.builder, a, b)

    def where(self, test: Any, chosen: Any, otherwise: Any) -> Any:
        return self._if(test, ">=", 0, chosen, otherwise)

    def sqrt(self, a: Any) -> Any:
        return self._library("sqrt", a)

    def sin(self, a: Any) -> Any:
        return self._library("sin", a)

    def cos(self, a: Any) -> Any:
        return self._library("cos", a)

    def exp(self, a: Any) -> Any:
        found = emit_exp(self.builder, self.vector, a)
        return self._if(a, ">", 87 if self.vector.single else 708, self.real(math.inf), found)

    def expm1(self, a: Any) -> Any:
        # Within 0.001 of 0 the series is right to 1e-14, where a subtraction is not.
        series = FloatFormat(self.vector).polynomial(self.builder, a, [1, 1 / 2, 1 / 6, 1 / 24])
        far = self.subtract(self.exp(a), self.real(1))
        return self._if(self._library("fabs", a), "<", 1e-3, self.multiply(a, series), far)

    def log(self, a: Any) -> Any:
        found = self._if(a, "<", math.inf, emit_log(self.builder, self.vector, a), a)
        return self._if(a, "<=", 0, self.real(-math.inf), found)

    def tanh(self, a: Any) -> Any:
        grown = self.expm1(self.min(self.add(a, a), self.real(80)))
        return self.divide(grown, self.add(grown, self.real(2)))

    def power(self, a: Any, b: Any) -> Any:
        size = self.exp(self.multiply(self.log(self._library("fabs", a)), b))
        # A negative number has only whole powers, of which the odd ones are negative.
        half, rounder = self.multiply(b, self.real(0.5)), FloatFormat(self.vector).rounder
        part = self.subtract(half, self.subtract(self.add(half, rounder), rounder))
        signed = self._if(part, "==", 0, size, self.negative(size))
        return self._if(b, "==", 0, self.real(1), self._if(a, "<", 0, signed, size))


@cache
def compile_steps(steps: tuple[Step, ...], single: bool) -> int:
    """Compile the steps, and return the address of `void(constants, registers, width, count)`."""
    vector = Vector(types.float32 if single else types.float64, BYTES // (4 if single else 8))
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [WORD] * 4), "program")
    function.attributes.add("nounwind")
    constants, registers, width, count = function.args
    start, loop, end = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(start)
    builder.branch(loop)
    builder.position_at_end(loop)
    at = builder.phi(WORD)

    def pointer(base: Any, place: Any, size: int, kind: Any) -> Any:
        address = builder.add(base, builder.mul(place, WORD(size)))
        return builder.inttoptr(address, kind.as_pointer())

    def register(row: int) -> Any:
        place = builder.add(builder.mul(width, WORD(row)), at)
        return pointer(registers, place, BYTES // vector.count, vector.llvm)

    arithmetic, values = Arithmetic(builder, vector), list[Any]()
    for operation, operands in steps:
        if operation == "register":
            values.append(builder.load(register(operands[0]), align=4, typ=vector.llvm))
        elif operation == "constant":
            double = ir.DoubleType()
            number = builder.load(pointer(constants, WORD(operands[0]), 8, double), typ=double)
            number = builder.fptrunc(number, ir.FloatType()) if single else number
            values.append(broadcast(builder, number, vector.count))
        elif operation == "result":
            builder.store(values[operands[1]], register(operands[0]), align=4)
        else:
            values.append(getattr(arithmetic, operation)(*(values[place] for place in operands)))
    following = builder.add(at, WORD(vector.count))
    at.add_incoming(WORD(0), start)
    at.add_incoming(following, loop)
    builder.cbranch(builder.icmp_signed("<", following, count), loop, end)
    builder.position_at_end(end)
    builder.ret_void()
    return _load_module(module)


def _load_module(module: Any) -> int:
    """Load an LLVM module into this process, and return the address of its function."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    # The same processor as numba compiles for.
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        processor.NAME, processor.FEATURES, jit=True
    )
    # A context of its own keeps it apart from whatever numba is compiling on another thread.
    context = llvm.create_context()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module), context), machine)
    engine.finalize_object()
    _engines.append((engine, context))
    return int(engine.get_function_address("program"))
