"""Expressions as programs that kernels run, so that a new formula needs no compiler.

A program works on registers: the rows of an array, each holding many numbers. One step does one
operation on a whole row, so the cost of reading the step is shared among them.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..models.expression import OPERATIONS, Expression, in_order, symbol
from .jit import helper, inlined
from .vectors import Lanes, exp, greatest, least, load, log, sqrt, store, where

# A row's length is a multiple of this, and so many numbers are worked on at once.
WIDTH = 16
CODES = {name: code for code, name in enumerate(OPERATIONS)}
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, NEGATIVE = (
    CODES[name] for name in ("add", "subtract", "multiply", "divide", "power", "negative")
)
MIN, MAX, EXP, EXPM1, LOG, SQRT, SIN, COS, WHERE = (
    CODES[name] for name in ("min", "max", "exp", "expm1", "log", "sqrt", "sin", "cos", "where")
)
Registers = NDArray[np.floating[Any]]


class Program(NamedTuple):
    # For each step: the operation, the register that it writes, and the three that it may read.
    steps: NDArray[np.int64]
    # The first registers hold the variables, and the next the parameters.
    variables: int
    # What each register starts with.
    constants: Floats
    # The register of each result.
    results: NDArray[np.int64]


def program(
    results: Sequence[Expression], variables: Sequence[str], parameters: Sequence[str] = ()
) -> Program:
    """One that computes `results`, whose symbols are the `variables` and the `parameters`."""
    return _program(tuple(results), tuple(variables), tuple(parameters))


@lru_cache(maxsize=128)
def _program(
    results: tuple[Expression, ...], variables: tuple[str, ...], parameters: tuple[str, ...]
) -> Program:
    parts = in_order(results)
    leaves = [symbol(name) for name in (*variables, *parameters)]
    leaves += [part for part in parts if part.operation == "number"]
    places = {leaf: place for place, leaf in enumerate(leaves)}
    constants = [0.0 if leaf.symbols else leaf.leaf for leaf in leaves]
    last_reader = {operand: part for part in parts for operand in part.operands}
    steps, spare = [], list[int]()
    for part in parts:
        if not part.operands:
            continue
        # Registers are used again once read for the last time, which keeps them in the cache.
        for operand in dict.fromkeys(part.operands):
            if operand.operands and last_reader[operand] is part and operand not in results:
                spare.append(places[operand])
        if not spare:
            spare.append(len(constants))
            constants.append(0.0)
        places[part] = spare.pop()
        read = [places[operand] for operand in part.operands]
        steps.append([CODES[part.operation], places[part], *(read * 3)[:3]])
    return Program(
        np.array(steps, dtype=np.int64).reshape(-1, 5),
        len(variables),
        np.array(constants, dtype=float),
        np.array([places[result] for result in results], dtype=np.int64),
    )


@inlined
def prepare(code: Program, registers: Registers, parameters: Floats) -> None:
    """Fill in the constants, and one value of each parameter."""
    for register in range(len(code.constants)):
        place = register - code.variables
        value = parameters[place] if 0 <= place < len(parameters) else code.constants[register]
        for lane in range(registers.shape[1]):
            registers[register, lane] = value


@inlined
def _exp(a: Lanes) -> Lanes:
    return where(a > 708.0, math.inf, exp(a))


@inlined
def _log(a: Lanes) -> Lanes:
    return where(a > 0.0, where(a < math.inf, log(a), math.inf), -math.inf)


@helper
def run(code: Program, r: Registers, count: int) -> None:
    """Carry out the program on the first `count` numbers of each register."""
    width = r.shape[1]
    for step in range(len(code.steps)):
        operation, out = code.steps[step, 0], code.steps[step, 1] * width
        a, b = code.steps[step, 2] * width, code.steps[step, 3] * width
        if operation == MULTIPLY:
            for at in range(0, count, WIDTH):
                store(r, out + at, load(r, a + at, WIDTH) * load(r, b + at, WIDTH))
        elif operation == ADD:
            for at in range(0, count, WIDTH):
                store(r, out + at, load(r, a + at, WIDTH) + load(r, b + at, WIDTH))
        elif operation == SUBTRACT:
            for at in range(0, count, WIDTH):
                store(r, out + at, load(r, a + at, WIDTH) - load(r, b + at, WIDTH))
        elif operation == DIVIDE:
            for at in range(0, count, WIDTH):
                store(r, out + at, load(r, a + at, WIDTH) / load(r, b + at, WIDTH))
        elif operation == NEGATIVE:
            for at in range(0, count, WIDTH):
                store(r, out + at, 0.0 - load(r, a + at, WIDTH))
        elif operation == WHERE:
            c = code.steps[step, 4] * width
            for at in range(0, count, WIDTH):
                test = load(r, a + at, WIDTH) >= 0.0
                store(r, out + at, where(test, load(r, b + at, WIDTH), load(r, c + at, WIDTH)))
        elif operation == MIN:
            for at in range(0, count, WIDTH):
                store(r, out + at, least(load(r, a + at, WIDTH), load(r, b + at, WIDTH)))
        elif operation == MAX:
            for at in range(0, count, WIDTH):
                store(r, out + at, greatest(load(r, a + at, WIDTH), load(r, b + at, WIDTH)))
        elif operation == EXP:
            for at in range(0, count, WIDTH):
                store(r, out + at, _exp(load(r, a + at, WIDTH)))
        elif operation == EXPM1:
            for at in range(0, count, WIDTH):
                x = load(r, a + at, WIDTH)
                # Within 0.001 of 0 the series is right to 1e-14, where a subtraction is not.
                series = x * (1.0 + x * (0.5 + x * (1 / 6 + x * (1 / 24))))
                store(r, out + at, where(x * x < 1e-6, series, _exp(x) - 1.0))
        elif operation == LOG:
            for at in range(0, count, WIDTH):
                store(r, out + at, _log(load(r, a + at, WIDTH)))
        elif operation == SQRT:
            for at in range(0, count, WIDTH):
                store(r, out + at, sqrt(load(r, a + at, WIDTH)))
        elif operation == POWER:
            for at in range(0, count, WIDTH):
                base, power = load(r, a + at, WIDTH), load(r, b + at, WIDTH)
                if base < 0.0:
                    _one_by_one(code, r, step, at, at + WIDTH)
                else:
                    raised = _exp(_log(base) * power)
                    store(r, out + at, where(greatest(power, 0.0 - power) > 0.0, raised, 1.0))
        else:
            _one_by_one(code, r, step, 0, count)


@helper
def _one_by_one(code: Program, r: Registers, step: int, start: int, stop: int) -> None:
    """The rare operations, for which there is no vector form."""
    operation, out, a, b, _ = code.steps[step]
    for at in range(start, stop):
        if operation == POWER:
            r[out, at] = r[a, at] ** r[b, at]
        elif operation == SIN:
            r[out, at] = math.sin(r[a, at])
        elif operation == COS:
            r[out, at] = math.cos(r[a, at])
        else:
            r[out, at] = math.tanh(r[a, at])
