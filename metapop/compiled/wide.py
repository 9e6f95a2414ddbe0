"""Transition matrices whose entries may be far smaller than a float can hold.

The likeliest way for 2,000 patches to die out can pass through a year of probability 1e-1500. So
each row is cut into short segments, and each segment has its own power of two. Nothing here ever
subtracts. Vectors go in and out as natural logarithms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from .jit import helper, inlined
from .vectors import Lanes, exponent_of, filled, load, power_of_two, store

LANES = 16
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
    """Entry `(i, J·width + l)` is `digits[J, i·width + l] · 2^scale[J, i]`."""

    digits: Floats
    scale: NDArray[np.int32]
    # The exponent of each segment's least entry.
    floor: NDArray[np.int32]
    size: int
    width: int


def blank(size: int, width: int) -> Wide:
    segments = -(-size // width)
    exponents = np.full((segments, size), NOTHING, dtype=np.int32)
    # Every load takes LANES numbers, whatever the width.
    digits = np.zeros((segments, size * width + LANES))
    return Wide(digits, exponents, exponents.copy(), size, width)


@inlined
def split(digits: Floats, exponents: Integers, place: int, logarithm: float) -> None:
    if logarithm < NOTHING * LN2 / 4:
        digits[place], exponents[place] = 0.0, NOTHING
    else:
        exponents[place] = math.floor(logarithm / LN2)
        digits[place] = math.exp(logarithm - exponents[place] * LN2)


@inlined
def joined(digit: float, exponent: int) -> float:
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
    """Store `values · 2^exponent` as a segment. Says whether it was too steep."""
    high, low, gaps = 0.0, math.inf, False
    for lane in range(matrix.width):
        high = max(high, values[lane])
        gaps |= values[lane] == 0
        low = min(low, values[lane] if values[lane] > 0 else math.inf)
    if high == 0:
        matrix.scale[segment, row] = matrix.floor[segment, row] = NOTHING
        return False
    shift = exponent_of(high)
    for lane in range(matrix.width):
        matrix.digits[segment, row * matrix.width + lane] = values[lane] * power_of_two(-shift)
    matrix.scale[segment, row] = exponent + shift
    matrix.floor[segment, row] = NOTHING if gaps else exponent + exponent_of(low)
    return bool(shift - exponent_of(low) > STEEPEST)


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
    """One segment of the weighted sum of rows `start` to `stop`, as `out · 2^result`."""
    scale, floor = matrix.scale[segment, start:stop], matrix.floor[segment, start:stop]
    weights, powers = digits[start:stop], exponents[start:stop]
    top = least = np.int32(2 * NOTHING)
    for row in range(len(scale)):
        top = max(top, np.int32(powers[row] + scale[row]))
        least = max(least, np.int32(powers[row] + floor[row]))
    mixed: Lanes = filled(0.0, LANES)
    if top > NOTHING // 2:
        # A row below the rounding error of the sum's least entry cannot change any entry.
        cut = np.int32(max(least - 62, top - 1000))
        first, last = np.int32(len(scale)), np.int32(0)
        for row in range(len(scale)):
            counts = np.int32(powers[row] + scale[row]) >= cut
            first = min(first, np.int32(row) if counts else np.int32(2**30))
            last = max(last, np.int32(row) if counts else np.int32(0))
        rows = matrix.digits[segment, start * matrix.width :]
        for place in range(np.uint64(first), np.uint64(last + 1)):
            factor = weights[place] * power_of_two(max(powers[place] + scale[place] - top, -1023))
            mixed = mixed + load(rows, np.int64(place) * matrix.width, LANES) * factor
    store(out, 0, mixed)
    return int(top)
