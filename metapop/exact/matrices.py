"""Building, multiplying and applying wide transition matrices."""

import math

import numpy as np

from ..arrays import Floats
from ..compiled.jit import kernel
from ..compiled.vectors import exponent_of, load, power_of_two, total
from ..compiled.wide import (
    LANES,
    LN2,
    NOTHING,
    Wide,
    joined,
    keep_segment,
    mix_rows,
    split,
)

EXTINCTION, BINOMIAL, POISSON = range(3)


@kernel
def fill_phase(
    matrix: Wide,
    kind: int,
    log_yes: Floats,
    log_no: Floats,
    overflow: Floats,
    start: int,
    stop: int,
) -> bool:
    """Rows `start` to `stop` of a phase. Says whether any was too steep.

    For a binomial phase `log_yes` and `log_no` hold each row's chance of survival or colonisation,
    and of the opposite. For a Poisson one they hold the log of the mean and minus the mean, and
    `overflow` holds the log of the chance of reaching or passing the top state.
    """
    top, width = matrix.size - 1, matrix.width
    factorial = np.array([math.lgamma(count + 1) for count in range(top + 1)])
    logs, values = np.empty(LANES), np.zeros(LANES)
    steep = False
    for row in range(start, stop):
        base, trials = (0, row) if kind == EXTINCTION else (row, top - row)
        for segment in range(base // width, (base + trials) // width + 1):
            high = -math.inf
            for lane in range(width):
                count = segment * width + lane - base
                if not 0 <= count <= trials:
                    logs[lane] = -math.inf
                    continue
                value = (count * log_yes[row] if count else 0.0) - factorial[count]
                if kind == POISSON:
                    value = overflow[row] if count == trials else value + log_no[row]
                else:
                    value += factorial[trials] - factorial[trials - count]
                    value += (trials - count) * log_no[row] if count < trials else 0.0
                logs[lane] = value
                high = max(high, value)
            if high > NOTHING * LN2 / 8:
                exponent = math.floor(high / LN2)
                for lane in range(width):
                    values[lane] = math.exp(logs[lane] - exponent * LN2)
                    steep |= values[lane] == 0 and logs[lane] > -math.inf
                steep |= keep_segment(matrix, row, segment, values, exponent)
    return steep


@kernel
def multiply(left: Wide, right: Wide, start: int, stop: int) -> bool:
    """Replace rows `start` to `stop` of `left` by their product with `right`."""
    size, width = left.size, left.width
    rows = stop - start
    digits, exponents = np.zeros((rows, size)), np.full((rows, size), NOTHING, dtype=np.int32)
    first, last = np.full(rows, size), np.zeros(rows, dtype=np.int64)
    for row in range(rows):
        for segment in range(len(left.scale)):
            scale = left.scale[segment, start + row]
            if scale > NOTHING:
                for column in range(segment * width, min((segment + 1) * width, size)):
                    digit = left.digits[segment, (start + row - segment) * width + column]
                    if digit > 0:
                        digits[row, column] = digit * power_of_two(-exponent_of(digit))
                        exponents[row, column] = scale + exponent_of(digit)
                        first[row], last[row] = min(first[row], column), column + 1
    values = np.empty(LANES)
    steep = False
    # All rows take their turn at one strip of `right` while it is in the cache.
    for segment in range(len(left.scale)):
        used = np.flatnonzero(right.scale[segment] > NOTHING)
        low, high = (used[0], used[-1] + 1) if len(used) else (0, 0)
        for row in range(rows):
            begin, end = max(low, first[row]), min(high, last[row])
            exponent = mix_rows(right, segment, digits[row], exponents[row], begin, end, values)
            steep |= keep_segment(left, start + row, segment, values, exponent)
    return steep


@kernel
def forward(matrix: Wide, logs: Floats) -> Floats:
    """The row vector times the matrix."""
    size, width = matrix.size, matrix.width
    digits, exponents = np.empty(size), np.empty(size, dtype=np.int32)
    for state in range(size):
        split(digits, exponents, state, logs[state])
    result, values = np.empty(size), np.empty(LANES)
    for segment in range(len(matrix.scale)):
        exponent = mix_rows(matrix, segment, digits, exponents, 0, size, values)
        for lane in range(min(width, size - segment * width)):
            result[segment * width + lane] = joined(values[lane], exponent)
    return result


@kernel
def backward(matrix: Wide, values: Floats) -> Floats:
    """The matrix times a column of plain probabilities, to an absolute error below 1e-18."""
    size, width = matrix.size, matrix.width
    result, part = np.zeros(size), np.zeros(LANES)
    for segment in range(len(matrix.scale)):
        for lane in range(width):
            column = segment * width + lane
            part[lane] = values[column] if column < size and values[column] > 1e-30 else 0.0
        lanes = load(part, 0, LANES)
        if total(lanes) > 0:
            rows, scale = matrix.digits[segment], matrix.scale[segment]
            for row in range(size):
                if scale[row] > -75:
                    product = total(load(rows, row * width, LANES) * lanes)
                    result[row] += product * power_of_two(scale[row])
    return result
