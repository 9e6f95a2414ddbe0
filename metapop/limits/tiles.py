"""The symmetric matrix of links, as square tiles between blocks of patches.

A tile serves both directions. Tiles are kept if they fit in memory, and else made anew each time.
"""

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.dispersal import BLOCK, Geometry, dispersal, gap_squared
from ..compiled.jit import kernel
from ..compiled.vectors import load, store, total
from ..work import in_slices

MOST_BYTES = 4e8
TILE = BLOCK * BLOCK
# A fixed number of partial sums, so that rounding does not depend on the number of threads.
PARTS = 8


class Tiles:
    def __init__(self, geometry: Geometry, reach: float) -> None:
        self.geometry, self.pairs = geometry, _pairs(geometry, reach)
        self.kept = 8 * TILE * len(self.pairs) <= MOST_BYTES
        self.values, self.filled = np.empty(TILE * len(self.pairs) * self.kept), False

    def times(self, sent: Floats, squared: bool) -> Floats:
        received, cuts = (
            np.zeros((PARTS, len(sent))),
            len(self.pairs) * np.arange(PARTS + 1) // PARTS,
        )

        def add(first: int, stop: int) -> None:
            for part in range(first, stop):
                start, end = cuts[part : part + 2]
                values = self.values[start * TILE : end * TILE] if self.kept else np.empty(TILE)
                _add(
                    self.geometry,
                    self.pairs[start:end],
                    values,
                    self.kept,
                    self.filled,
                    squared,
                    sent,
                    received[part],
                )

        in_slices(add, PARTS, None if len(self.pairs) > 1500 else 1)
        self.filled = self.kept
        summed: Floats = received.sum(axis=0)
        return summed


@kernel
def _pairs(geometry: Geometry, reach: float) -> Integers:
    """Each two blocks within reach, the lower first."""
    blocks = len(geometry.boxes)
    pairs = np.empty((0, 2), dtype=np.int32)
    for counting in (True, False):
        count = 0
        for own in range(blocks):
            west, east, south, north = geometry.boxes[own]
            for other in range(own, blocks):
                if gap_squared(geometry, other, west, east, south, north) <= reach * reach:
                    if not counting:
                        pairs[count, 0], pairs[count, 1] = own, other
                    count += 1
        if counting:
            pairs = np.empty((count, 2), dtype=np.int32)
    return pairs


@kernel
def _add(
    geometry: Geometry,
    pairs: Integers,
    values: Floats,
    kept: bool,
    filled: bool,
    squared: bool,
    sent: Floats,
    received: Floats,
) -> None:
    for tile in range(len(pairs)):
        own, other, start = pairs[tile, 0] * BLOCK, pairs[tile, 1] * BLOCK, tile * TILE * kept
        if not filled:
            for row in range(BLOCK):
                store(values, start + row * BLOCK, dispersal(geometry, own + row, other // BLOCK))
        arriving, theirs = load(received, other, BLOCK), load(sent, other, BLOCK)
        for row in range(BLOCK):
            links = load(values, start + row * BLOCK, BLOCK)
            links = links * links if squared else links
            arriving = arriving + links * sent[own + row]
            received[own + row] += total(links * theirs)
        # On the diagonal both directions are the same sum, which this then replaces.
        store(received, other, arriving)
