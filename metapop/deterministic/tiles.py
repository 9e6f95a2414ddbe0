"""The symmetric matrix of dispersal, as square tiles between blocks of patches.

A tile serves both directions. As many are kept as fit in memory, and the others are made anew
each time.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..compiled.geometry import BLOCK, Geometry, block_distances, gap_squared, linked
from ..compiled.jit import helper, inlined, kernel
from ..compiled.programs import Program, program, run
from ..compiled.vectors import Lanes, aligned, double, load, store, total
from ..models.curves import Curve
from ..work import free_memory, in_slices

# The share of the free memory that tiles may take, and the most bytes.
SHARE, MOST_BYTES = 0.25, 3e9
TILE = BLOCK * BLOCK
# A link this weak is held in single precision, which is then right to 1e-12 of full strength.
WEAK = 1e-5
# A fixed number of partial sums, so that rounding does not depend on the number of threads.
PARTS = 8


class Tiles:
    """The dispersal matrix, without the links weaker than `faintest`. With 0, all are exact."""

    def __init__(self, geometry: Geometry, dispersal: Curve, faintest: float) -> None:
        self.geometry, self.kernel = geometry, program([dispersal.expression], ["d"])
        reach, strong = dispersal.reach(faintest), dispersal.reach(WEAK if faintest else 0)
        self.pairs = _block_pairs(geometry, -1.0, strong), _block_pairs(geometry, strong, reach)
        free_bytes = min(SHARE * free_memory(), MOST_BYTES)
        self.values: list[NDArray[Any]] = []
        for pairs, kind in zip(self.pairs, (np.dtype(float), np.dtype(np.float32)), strict=True):
            kept = min(len(pairs), int(free_bytes / (TILE * kind.itemsize)))
            self.values.append(aligned((kept, TILE), kind))
            free_bytes -= self.values[-1].nbytes
        self.filled = False

    def times(self, sent: Floats, squared: bool) -> Floats:
        """Multiply a vector in block order by the matrix, or by the squares of its entries."""
        received = np.zeros((PARTS, len(sent)))

        def add(first: int, stop: int) -> None:
            for part in range(first, stop):
                for pairs, values in zip(self.pairs, self.values, strict=True):
                    start, end = (len(pairs) * at // PARTS for at in (part, part + 1))
                    if start < end:
                        _add_tile_products(
                            self.geometry, self.kernel, pairs[start:end], values[start:end],
                            self.filled, squared, sent, received[part],
                        )  # fmt: skip

        in_slices(add, PARTS, None if sum(map(len, self.pairs)) > 1500 else 1)
        self.filled = True
        product: Floats = received.sum(axis=0)
        return product


@kernel
def _block_pairs(geometry: Geometry, beyond: float, reach: float) -> Integers:
    """Each two blocks that are more than `beyond` apart but within reach, the lower first."""
    blocks = len(geometry.boxes)
    pairs = np.empty((0, 2), dtype=np.int32)
    for counting in (True, False):
        count = 0
        for own in range(blocks):
            west, east, south, north = geometry.boxes[own]
            for other in range(own, blocks):
                gap = gap_squared(geometry, other, west, east, south, north)
                if beyond * abs(beyond) < gap <= reach * reach:
                    if not counting:
                        pairs[count, 0], pairs[count, 1] = own, other
                    count += 1
        if counting:
            pairs = np.empty((count, 2), dtype=np.int32)
    return pairs


@helper
def _fill_tile(
    geometry: Geometry, code: Program, registers: Floats, own: int, other: int, tile: Floats
) -> None:
    """Evaluate the kernel between the blocks that begin at patches `own` and `other`."""
    for row in range(BLOCK):
        store(registers, row * BLOCK, block_distances(geometry, own + row, other // BLOCK))
    run(code, registers, TILE)
    result = code.result * TILE
    for at in range(0, TILE, BLOCK):
        values = linked(load(registers, at, BLOCK), load(registers, result + at, BLOCK))
        store(registers, at, values)
    for at in range(TILE):
        tile[at] = registers[0, at]


@inlined
def _row(tile: Floats, row: int, squared: bool) -> Lanes:
    links = double(load(tile, row * BLOCK, BLOCK))
    return links * links if squared else links


@kernel
def _add_tile_products(
    geometry: Geometry,
    code: Program,
    pairs: Integers,
    kept: Floats,
    filled: bool,
    squared: bool,
    sent: Floats,
    received: Floats,
) -> None:
    """Add each tile's product with `sent` to `received`, in both directions."""
    registers, spare = np.empty((code.registers, TILE)), np.empty(TILE, kept.dtype)
    for pair in range(len(pairs)):
        own, other = pairs[pair, 0] * BLOCK, pairs[pair, 1] * BLOCK
        tile = kept[pair] if pair < len(kept) else spare
        if not filled or pair >= len(kept):
            _fill_tile(geometry, code, registers, own, other, tile)
        arriving, theirs = load(received, other, BLOCK), load(sent, other, BLOCK)
        for row in range(BLOCK):
            links = _row(tile, row, squared)
            arriving = arriving + links * sent[own + row]
            received[own + row] += total(links * theirs)
        # On the diagonal both directions are the same sum, which this then replaces.
        store(received, other, arriving)
