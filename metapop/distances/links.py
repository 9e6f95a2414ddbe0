"""Who can reach whom, and over what distance. Nothing here depends on a model."""

import math
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.geometry import BLOCK, LIST, POSITIONS, TABLE, Geometry
from ..models.distances import SparseDistances
from ..models.landscape import Landscape


def block_order(x: Floats, y: Floats) -> Integers:
    """Halve the patches along their longer side until each part fills one block."""
    order = np.arange(len(x))
    parts = [(0, len(x))]
    while parts:
        start, stop = parts.pop()
        if stop - start > BLOCK:
            rows = order[start:stop]
            along = x[rows] if np.ptp(x[rows]) > np.ptp(y[rows]) else y[rows]
            half = BLOCK * math.ceil((stop - start) / (2 * BLOCK))
            order[start:stop] = rows[np.argsort(along, kind="stable")]
            parts += [(start, start + half), (start + half, stop)]
    return order


class Links:
    """A landscape's distances, from its positions, a full table or a sparse one."""

    def __init__(self, landscape: Landscape) -> None:
        self.landscape, self.size = landscape, len(landscape)
        self.tabled = landscape.distances is not None
        given = landscape.distances
        self.sparse = given if isinstance(given, SparseDistances) else None
        # The length of an array with a place for each patch of each block.
        self.padded = self.size + -self.size % BLOCK

    @cached_property
    def order(self) -> Integers:
        """The landscape's row of each patch, as the kernels order them."""
        if self.tabled or self.landscape.placeless:
            return np.arange(self.size)
        return block_order(self.landscape.x, self.landscape.y)

    @cached_property
    def places(self) -> Integers:
        """The other way round: where each of the landscape's patches is in `order`."""
        return np.argsort(self.order)

    @cached_property
    def geometry(self) -> Geometry:
        return self._geometry(outward=False)

    @cached_property
    def outward(self) -> Geometry:
        """The geometry with a table or a list by source instead of by target."""
        return self.geometry if self.landscape.symmetric else self._geometry(outward=True)

    def _geometry(self, outward: bool) -> Geometry:
        spare, none = self.padded - self.size, np.zeros(0, np.int64)
        x = y = np.zeros(self.padded)
        kind, lengths, first, sources = POSITIONS, np.zeros(0), none, none
        if (sparse := self.sparse) is not None:
            sparse = sparse.reversed() if outward else sparse
            kind, lengths = LIST, sparse.lengths
            first, sources = sparse.first.astype(np.int64), sparse.sources.astype(np.int64)
        elif self.tabled:
            table = self.landscape.distance_matrix()
            table = np.pad(
                table.T if outward else table, ((0, 0), (0, spare)), constant_values=np.inf
            )
            kind, lengths = TABLE, table.ravel()
        elif not self.landscape.placeless:
            axes = self.landscape.x, self.landscape.y
            x, y = (np.pad(axis[self.order], (0, spare), "edge") for axis in axes)
        sides = [end(v.reshape(-1, BLOCK), axis=1) for v in (x, y) for end in (np.min, np.max)]
        return Geometry(kind, self.size, x, y, np.column_stack(sides), lengths, first, sources)

    @cached_property
    def longest(self) -> float:
        """A length that no link exceeds."""
        if not self.tabled:
            return float(np.hypot(np.ptp(self.geometry.x), np.ptp(self.geometry.y)))
        lengths = self.geometry.lengths
        return float(lengths.max(initial=0, where=np.isfinite(lengths)))

    def in_block_order(self, values: np.ndarray) -> np.ndarray:
        """Put values in the kernels' order along their first axis, padded with zeros."""
        ordered = np.zeros((self.padded, *values.shape[1:]), values.dtype)
        ordered[: self.size] = values[self.order]
        return ordered
