"""Expressions as programs that kernels call, so that a new formula needs no new kernel.

A program works on registers: the rows of an array, each holding many numbers. The first rows hold
its variables, the next its parameters, and the last its results.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from ..arrays import Floats
from ..models.expression import Expression, in_order
from .jit import inlined
from .machine_code import Step, compile_steps
from .vectors import aligned

# A row's length is a multiple of this. A program may work on up to so many numbers more than asked.
WIDTH = 16
Registers = NDArray[np.floating[Any]]


class Program(NamedTuple):
    """A compiled expression: the address of its machine code, and the layout of its registers."""

    address: int
    constants: Floats
    variables: int
    # The register of the first result, and how many there are in all.
    result: int
    registers: int


def program(
    results: Sequence[Expression],
    variables: Sequence[str],
    parameters: Sequence[str] = (),
    single: bool = False,
) -> Program:
    """Compile expressions into a program that computes `results`.

    `variables` and `parameters` name their symbols. The registers are in `single` precision, or
    else in double.

    Its registers are in `single` precision, or else in double.
    """
    return _compile_cached(tuple(results), tuple(variables), tuple(parameters), single)


@lru_cache(maxsize=256)
def _compile_cached(
    results: tuple[Expression, ...],
    variables: tuple[str, ...],
    parameters: tuple[str, ...],
    single: bool,
) -> Program:
    # Numbers stay outside the machine code, which then serves every value that they take.
    inputs, constants, steps = (*variables, *parameters), list[float](), list[Step]()
    places = {part: place for place, part in enumerate(in_order(results))}
    for part in places:
        if part.operation == "symbol":
            steps.append(("register", (inputs.index(part.leaf),)))
        elif part.operation == "number":
            steps.append(("constant", (len(constants),)))
            constants.append(part.leaf)
        else:
            steps.append((part.operation, tuple(places[operand] for operand in part.operands)))
    steps += [("result", (len(inputs) + at, places[part])) for at, part in enumerate(results)]
    address, size = compile_steps(tuple(steps), single), len(inputs) + len(results)
    return Program(address, np.array(constants, dtype=float), len(variables), len(inputs), size)


def allocate_registers(code: Program, width: int, parameters: Any = (), dtype: Any = float) -> Any:
    """Allocate a program's registers, and fill in its parameters.

    Each parameter is one value, or a row of `width` values.
    """
    registers = aligned((code.registers, width), dtype)
    if code.result > code.variables and len(parameters):
        with np.errstate(over="ignore"):
            registers[code.variables : code.result] = np.reshape(parameters, (len(parameters), -1))
    return registers


@inlined
def prepare(code: Program, registers: Registers, parameters: Floats) -> None:
    """Fill each parameter's register with one value."""
    for place in range(code.result - code.variables):
        for lane in range(registers.shape[1]):
            registers[code.variables + place, lane] = parameters[place]


@intrinsic  # type: ignore[untyped-decorator]
def _call(typing: Any, address: Any, constants: Any, registers: Any, width: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = ir.IntType(64)
        arrays = [
            builder.ptrtoint(context.make_array(kind)(context, builder, value).data, word)
            for kind, value in zip(signature.args[1:3], values[1:3], strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [word] * 4)
        builder.call(builder.inttoptr(values[0], function.as_pointer()), [*arrays, *values[3:]])
        return context.get_dummy_value()

    return types.none(types.int64, constants, registers, types.int64, types.int64), emit


@inlined
def run(code: Program, registers: Registers, count: int) -> None:
    """Carry out the program on the first `count` numbers of each register. Bounds go unchecked."""
    _call(code.address, code.constants, registers, registers.shape[1], count)
