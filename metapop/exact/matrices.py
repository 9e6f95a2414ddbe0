"""Building, multiplying and applying wide transition matrices."""

import math

import numpy as np

from ..arrays import Floats
from ..compiled.jit import kernel
from ..compiled.kernels.exponents import LANES, greatest_sum, highest
from ..compiled.kernels.extended_range import (
    LN2,
    NOTHING,
    Wide,
    joined,
    keep_segment,
    mix_rows,
    split,
    weights_for,
)
from ..compiled.vectors import exp, exponent_of, load, power_of_two, store, total, where

EXTINCTION, BINOMIAL, POISSON = range(3)


@kernel
def fill_phase(
    matrix: Wide,
    kind: int,
    log_yes: Floats,
    log_no: Floats,
    overflow: Floats,
    log_factorial: Floats,
    start: int,
    stop: int,
) -> bool:
    """Fill rows `start` to `stop` of a phase's matrix, and say whether any was too steep.

    For a binomial phase `log_yes` and `log_no` hold each row's chance of survival or colonisation,
    and of the opposite. For a Poisson one they hold the log of the mean and minus the mean, and
    `overflow` holds the log of the chance of reaching or passing the top state.
    """
    top, width = matrix.size - 1, matrix.width
    logs, values = np.full(top + 1 + LANES, -math.inf), np.zeros(LANES)
    inside = np.uint64((1 << width) - 1)
    steep = False
    for row in range(start, stop):
        base, trials = (0, row) if kind == EXTINCTION else (row, top - row)
        yes, no, own = log_yes[row], log_no[row], logs[base : base + trials + 1]
        # The ends stand apart, since there 0 times the log of 0 must be 0.
        if kind == POISSON:
            for count in range(trials + 1):
                own[count] = count * yes - log_factorial[count] + no
            own[0] = no
            own[trials] = overflow[row]
        else:
            for count in range(trials + 1):
                failures = np.uint64(trials - count)
                ways = log_factorial[trials] - log_factorial[failures] - log_factorial[count]
                own[count] = count * yes + (trials - count) * no + ways
            own[0], own[trials] = (trials * no, trials * yes) if trials else (0.0, 0.0)
        for segment in range(base // width, (base + trials) // width + 1):
            lanes = where(inside, load(logs, segment * width, LANES), -math.inf)
            high = highest(lanes)
            if high > NOTHING * LN2 / 8:
                exponent = math.floor(high / LN2)
                digits = exp(lanes - exponent * LN2)
                steep |= (digits > 0.0) != (lanes > -math.inf)
                store(values, 0, digits)
                steep |= keep_segment(matrix, row, segment, values, exponent)
        own[:] = -math.inf
    return steep


@kernel
def multiply(left: Wide, right: Wide, start: int, stop: int) -> bool:
    """Replace rows `start` to `stop` of `left` by their product with `right`."""
    size, width = left.size, left.width
    rows = stop - start
    digits, exponents, values = weights_for(right, rows)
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
    steep = False
    # All rows take their turn at one strip of `right` while it is in the cache.
    for segment in range(len(left.scale)):
        low, high, strip = 0, size, right.scale[segment]
        while low < high and greatest_sum(strip, strip, low) == 2 * NOTHING:
            low += LANES
        while high - LANES > low and greatest_sum(strip, strip, high - LANES) == 2 * NOTHING:
            high -= LANES
        for row in range(rows):
            begin, end = max(low, first[row]), min(high, last[row])
            exponent = mix_rows(right, segment, digits[row], exponents[row], begin, end, values)
            steep |= keep_segment(left, start + row, segment, values, exponent)
    return steep


@kernel
def forward(matrix: Wide, logs: Floats) -> Floats:
    """Multiply a row vector by the matrix. The vector and the result are in logs."""
    size, width = matrix.size, matrix.width
    digits, exponents, values = weights_for(matrix, 1)
    for state in range(size):
        split(digits[0], exponents[0], state, logs[state])
    result = np.empty(size)
    for segment in range(len(matrix.scale)):
        exponent = mix_rows(matrix, segment, digits[0], exponents[0], 0, size, values)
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
