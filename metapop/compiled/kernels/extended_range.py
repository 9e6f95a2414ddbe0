"""Transition matrices whose entries may be far smaller than a float can hold.

The likeliest way for 2,000 patches to die out can pass through a year of probability 1e-1500. So
each row is cut into short segments, and each segment has its own power of two. Nothing here ever
subtracts. Vectors go in and out as natural logarithms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers
from ..jit import helper, inlined, kernel
from ..vectors import Lanes, exponent_of, filled, load, power_of_two, store, where
from .exponents import LANES, greatest_sum, highest, powers_of_two

# Narrower segments are slower and hold steeper rows. A width of 1 holds any.
WIDTHS = (16, 4, 1)
# The exponent of zero. Two of them still add up within 32 bits.
NOTHING = -(2**29)
# The most bits by which entries of a segment may differ and all keep their precision.
STEEPEST = 800
LN2 = math.log(2)


class TooSteep(Exception):
    """Neighbouring entries differ too much for this width of segment."""


class Wide(NamedTuple):
    """A square matrix whose rows are cut into segments, each scaled by its own power of two.

    Entry `(i, J·width + l)` is `digits[J, i·width + l] · 2^scale[J, i]`.
    """

    digits: Floats
    scale: NDArray[np.int32]
    # The exponent of each segment's least entry.
    floor: NDArray[np.int32]
    size: int
    width: int


def blank(size: int, width: int) -> Wide:
    segments = -(-size // width)
    # Rows are read in blocks of LANES, and every load takes LANES numbers, whatever the width.
    exponents = np.full((segments, size + LANES), NOTHING, dtype=np.int32)
    digits = np.zeros((segments, (size + LANES) * width + LANES))
    return Wide(digits, exponents, exponents.copy(), size, width)


@kernel
def weights_for(matrix: Wide, count: int) -> tuple[Floats, NDArray[np.int32], Floats]:
    """The digits and exponents of `count` zero vectors, and a buffer for `mix_rows` to sum in."""
    shape = (count, matrix.size + LANES)
    buffer = np.zeros(LANES + shape[1] // LANES)
    return np.zeros(shape), np.full(shape, NOTHING, dtype=np.int32), buffer


@inlined
def split(digits: Floats, exponents: Integers, place: int, logarithm: float) -> None:
    """Store the number with this natural logarithm as a digit and a power of two."""
    if logarithm < NOTHING * LN2 / 4:
        digits[place], exponents[place] = 0.0, NOTHING
    else:
        exponents[place] = math.floor(logarithm / LN2)
        digits[place] = math.exp(logarithm - exponents[place] * LN2)


@inlined
def joined(digit: float, exponent: int) -> float:
    """The natural logarithm of `digit · 2^exponent`."""
    return math.log(digit) + exponent * LN2 if digit > 0 else -math.inf


@inlined
def log_entry(matrix: Wide, row: int, column: int) -> float:
    segment = column // matrix.width
    digit = matrix.digits[segment, (row - segment) * matrix.width + column]
    return joined(digit, matrix.scale[segment, row])


@inlined
def log_add(a: float, b: float) -> float:
    high = max(a, b)
    return high if high == -math.inf else high + math.log1p(math.exp(min(a, b) - high))


@helper
def keep_segment(matrix: Wide, row: int, segment: int, values: Floats, exponent: int) -> bool:
    """Store `values · 2^exponent` as a segment, and return whether it was too steep."""
    inside, lanes = np.uint64((1 << matrix.width) - 1), load(values, 0, LANES)
    positive = (lanes > 0.0) & inside
    if not positive:
        matrix.scale[segment, row] = matrix.floor[segment, row] = NOTHING
        return False
    shift = exponent_of(highest(where(positive, lanes, 0.0)))
    lowest = exponent_of(-highest(where(positive, 0.0 - lanes, -1e308)))
    if matrix.width == LANES:
        start = segment * matrix.digits.shape[1] + row * LANES
        store(matrix.digits, start, lanes * power_of_two(-shift))
    else:
        for lane in range(matrix.width):
            matrix.digits[segment, row * matrix.width + lane] = values[lane] * power_of_two(-shift)
    matrix.scale[segment, row] = exponent + shift
    matrix.floor[segment, row] = exponent + lowest if positive == inside else NOTHING
    return bool(shift - lowest > STEEPEST)


@helper
def mix_rows(
    matrix: Wide,
    segment: int,
    digits: Floats,
    exponents: Integers,
    start: int,
    stop: int,
    out: Floats,
) -> int:
    """One segment of the weighted sum of rows `start` to `stop`, as `out[:LANES] · 2^result`.

    The arrays are those of `weights_for`. The LANES rows after `stop` must add nothing.
    """
    scale, rows, width = matrix.scale[segment], matrix.digits[segment], matrix.width
    blocks, top, best = (stop - start + LANES - 1) // LANES, 2 * NOTHING, 0
    for block in range(blocks):
        peak = greatest_sum(exponents, scale, start + block * LANES)
        out[np.uint64(LANES + block)] = peak
        best = block if peak > top else best
        top = max(top, peak)
    even: Lanes = filled(0.0, LANES)
    odd: Lanes = filled(0.0, LANES)
    if top > NOTHING // 2:
        # A row below the rounding error of the sum's least entry cannot change any entry.
        least = greatest_sum(exponents, matrix.floor[segment], start + best * LANES)
        cut = float(max(least - 62, top - 1000))
        for block in range(blocks):
            if out[np.uint64(LANES + block)] >= cut:
                first = start + block * LANES
                factors = powers_of_two(exponents, scale, first, top)
                store(out, 0, load(digits, first, LANES) * factors)
                # Two sums at once keep the processor busier.
                for row in range(0, LANES, 2):
                    even = even + load(rows, (first + row) * width, LANES) * out[row]
                    odd = odd + load(rows, (first + row + 1) * width, LANES) * out[row + 1]
    store(out, 0, even + odd)
    return top
