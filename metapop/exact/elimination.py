"""Solving with a wide transition matrix, by eliminating states from the top down."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..compiled.jit import helper, kernel, lean_kernel
from ..compiled.kernels.exponents import LANES
from ..compiled.kernels.extended_range import (
    LN2,
    NOTHING,
    Wide,
    joined,
    keep_segment,
    log_add,
    log_entry,
    mix_rows,
    split,
    weights_for,
)
from ..compiled.vectors import exponent_of, load, power_of_two, store, total


class Factors(NamedTuple):
    """The factors of `I − Q = (D − W)(I − L)`, where `Q` is the matrix without state 0.

    Row `k` describes the chain from `k` until it first falls below `k`. `D` is the chance that it
    does so before it returns, `L` says where it lands, and `W` which higher states it passes.
    """

    # L, and W beyond the segment that holds the diagonal.
    matrix: Wide
    # The logs of W within the diagonal's segment.
    near: Floats
    # The logs of D.
    pivots: Floats


def eliminate(factors: Factors, start: int, stop: int, lowest: int, highest: int) -> bool:
    """Pass what rows `start` to `stop` send to states `lowest` to `highest` on to lower states.

    Rows that lie below all those states are independent of each other. Rows that are themselves
    those states are finished too: a pivot is the sum of the entries left of the diagonal
    (Grassmann, Taksar & Heyman 1985). `lowest` is a multiple of the width.
    """
    workspace = weights_for(factors.matrix, stop - start)
    return _eliminate(factors, start, stop, lowest, highest, *workspace)


@lean_kernel
def _eliminate(
    factors: Factors,
    start: int,
    stop: int,
    lowest: int,
    highest: int,
    digits: Floats,
    exponents: NDArray[np.int32],
    values: Floats,
) -> bool:
    matrix = factors.matrix
    width, rows = matrix.width, stop - start
    segments = -(-highest // width)
    finishing = start >= lowest
    steep = False
    for row in range(start, stop):
        digits[row - start, row], exponents[row - start, row] = 1.0, 0
    for turn in range(rows * segments):
        # Independent rows take turns at one strip while it is in the cache.
        place, back = divmod(turn, segments) if finishing else divmod(turn, rows)[::-1]
        row, segment = stop - 1 - place, segments - 1 - back
        weights, powers = digits[row - start], exponents[row - start]
        exponent = mix_rows(matrix, segment, weights, powers, row, highest, values)
        if segment * width >= lowest:
            _visit(factors, row, segment, weights, powers, values, exponent)
        steep |= keep_segment(matrix, row, segment, values, exponent)
        if finishing and segment == 0:
            steep |= _normalise(factors, row, values)
    return steep


@helper
def _visit(
    factors: Factors,
    row: int,
    segment: int,
    digits: Floats,
    exponents: Integers,
    values: Floats,
    exponent: int,
) -> None:
    """Note the row's visits to the higher states of one segment, and pass them on within it."""
    matrix = factors.matrix
    width = matrix.width
    base = segment * width
    for state in range(min(base + width, matrix.size) - 1, max(row, base - 1), -1):
        visits = values[state - base]
        if visits > 0:
            digits[state] = visits * power_of_two(-exponent_of(visits))
            exponents[state] = exponent + exponent_of(visits)
            onward = visits * power_of_two(max(matrix.scale[segment, state], -1023))
            # A finished row is 0 from its diagonal on.
            falls = load(matrix.digits[segment], state * width, LANES)
            store(values, 0, load(values, 0, LANES) + falls * onward)
    if base <= row < base + width:
        for lane in range(row - base, width):
            factors.near[row, lane] = joined(values[lane], exponent)
            values[lane] = 0.0


@helper
def _normalise(factors: Factors, row: int, values: Floats) -> bool:
    """Set a row's pivot and divide the row by it. Returns whether the row became too steep."""
    matrix = factors.matrix
    width, segments = matrix.width, row // matrix.width + 1
    top, falls = NOTHING, 0.0
    for segment in range(segments):
        top = max(top, matrix.scale[segment, row])
    if top == NOTHING:
        factors.pivots[row] = -math.inf
        return False
    for segment in range(segments):
        if matrix.scale[segment, row] > top - 100:
            for lane in range(width):
                digit = matrix.digits[segment, row * width + lane]
                falls += digit * power_of_two(matrix.scale[segment, row] - top)
    factors.pivots[row] = joined(falls, top)
    steep = False
    for segment in range(segments):
        if matrix.scale[segment, row] > NOTHING:
            for lane in range(width):
                values[lane] = matrix.digits[segment, row * width + lane] / falls
            steep |= keep_segment(matrix, row, segment, values, matrix.scale[segment, row] - top)
    return steep


@kernel
def solve_right(factors: Factors, rewards: Floats) -> Floats:
    """Solve `(I − Q)⁻¹·rewards` in logs: the expected reward before reaching 0, by start."""
    matrix = factors.matrix
    size, width = matrix.size, matrix.width
    segments = len(matrix.scale)
    result = rewards.copy()
    result[0] = -math.inf
    for segment in range(segments - 1, -1, -1):
        base, end = segment * width, min((segment + 1) * width, size)
        for row in range(end - 1, max(base, 1) - 1, -1):
            for state in range(row + 1, end):
                result[row] = log_add(result[row], factors.near[row, state - base] + result[state])
            result[row] -= factors.pivots[row]
        _add_segment_product(matrix, segment, result, 1, base, np.zeros(LANES))
    for segment in range(segments):
        base, end = segment * width, min((segment + 1) * width, size)
        for row in range(max(base, 1), end):
            for state in range(base, row):
                result[row] = log_add(result[row], log_entry(matrix, row, state) + result[state])
        _add_segment_product(matrix, segment, result, end, size, np.zeros(LANES))
    return result


@helper
def _add_segment_product(
    matrix: Wide, segment: int, logs: Floats, start: int, stop: int, part: Floats
) -> None:
    """Add to rows `start` to `stop` their products with one finished segment of `logs`."""
    base, end = segment * matrix.width, min((segment + 1) * matrix.width, matrix.size)
    high = -math.inf
    for state in range(base, end):
        high = max(high, logs[state])
    if high == -math.inf:
        return
    for state in range(base, end):
        part[state - base] = math.exp(logs[state] - high)
    lanes, rows = load(part, 0, LANES), matrix.digits[segment]
    for row in range(start, stop):
        scale = matrix.scale[segment, row]
        if scale > NOTHING and high + scale * LN2 > logs[row] - 50:
            product = total(load(rows, row * matrix.width, LANES) * lanes)
            logs[row] = log_add(logs[row], joined(product, scale) + high)


@kernel
def descend(factors: Factors, logs: Floats) -> Floats:
    """Solve `logs·(I − L)⁻¹`: the chance that each state is a new low on the way down."""
    matrix = factors.matrix
    size, width = matrix.size, matrix.width
    all_digits, all_exponents, values = weights_for(matrix, 1)
    result, digits, exponents = logs.copy(), all_digits[0], all_exponents[0]
    for segment in range(len(matrix.scale) - 1, -1, -1):
        base, end = segment * width, min((segment + 1) * width, size)
        exponent = mix_rows(matrix, segment, digits, exponents, end, size, values)
        for state in range(end - 1, base - 1, -1):
            result[state] = log_add(result[state], joined(values[state - base], exponent))
            for row in range(state + 1, end):
                result[state] = log_add(result[state], result[row] + log_entry(matrix, row, state))
            split(digits, exponents, state, result[state])
    return result


@kernel
def ascend(factors: Factors, logs: Floats, lowest: int) -> Floats:
    """Solve `logs·(D − W)⁻¹` above the state `lowest`, whose own value is kept as given."""
    matrix = factors.matrix
    size, width = matrix.size, matrix.width
    all_digits, all_exponents, values = weights_for(matrix, 1)
    result, digits, exponents = logs.copy(), all_digits[0], all_exponents[0]
    for segment in range(lowest // width, len(matrix.scale)):
        base, end = segment * width, min((segment + 1) * width, size)
        exponent = mix_rows(matrix, segment, digits, exponents, lowest, max(base, lowest), values)
        for state in range(max(base, lowest), end):
            if state > lowest:
                value = log_add(result[state], joined(values[state - base], exponent))
                for row in range(max(base, lowest), state):
                    value = log_add(value, result[row] + factors.near[row, state - base])
                result[state] = value - factors.pivots[state]
            split(digits, exponents, state, result[state])
    return result
