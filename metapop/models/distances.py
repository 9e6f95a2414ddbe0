"""Distances that are known for some pairs of patches only."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class SparseDistances:
    """A distance for each listed link. Other pairs have no link. No patch links to itself."""

    size: int
    # Sorted by target and then by source, with no pair twice.
    targets: Integers
    sources: Integers
    lengths: Floats

    @classmethod
    def of(
        cls, size: int, targets: Integers, sources: Integers, lengths: Floats
    ) -> "SparseDistances":
        """Build from distinct pairs in any order, dropping self-links and infinite lengths."""
        order = np.lexsort((sources, targets))
        order = order[(targets != sources)[order] & np.isfinite(lengths)[order]]
        ends = (end[order].astype(np.int64) for end in (targets, sources))
        return cls(size, next(ends), next(ends), lengths[order].astype(float))

    @classmethod
    def both_ways(
        cls, size: int, first: Integers, second: Integers, lengths: Floats
    ) -> "SparseDistances":
        """Build symmetric distances from pairs that are each given once."""
        return cls.of(size, np.append(first, second), np.append(second, first), np.tile(lengths, 2))

    @cached_property
    def first(self) -> Integers:
        """The row pointers: target `i` has the links from `first[i]` to `first[i + 1]`."""
        return np.searchsorted(self.targets, np.arange(self.size + 1)).astype(np.int64)

    def reversed(self) -> "SparseDistances":
        """The distances with each link's source and target exchanged."""
        return SparseDistances.of(self.size, self.sources, self.targets, self.lengths)

    @cached_property
    def symmetric(self) -> bool:
        back = self.reversed()
        return (
            np.array_equal(self.targets, back.targets)
            and np.array_equal(self.sources, back.sources)
            and np.allclose(self.lengths, back.lengths, 1e-9, 0)
        )

    def __mul__(self, factor: float) -> "SparseDistances":
        return replace(self, lengths=self.lengths * factor)

    def only(self, rows: Integers) -> "SparseDistances":
        """The distances among these distinct patches, renumbered in their order."""
        places = np.full(self.size, -1)
        places[rows] = np.arange(len(rows))
        targets, sources = places[self.targets], places[self.sources]
        kept = (targets >= 0) & (sources >= 0)
        return SparseDistances.of(len(rows), targets[kept], sources[kept], self.lengths[kept])

    def nearest(self, count: int) -> Floats:
        """Each patch's shortest links in rising order, with inf where it has too few."""
        order = np.lexsort((self.lengths, self.targets))
        rank = np.arange(len(order)) - self.first[self.targets]
        kept = rank < count
        nearest = np.full((self.size, count), np.inf)
        nearest[self.targets[kept], rank[kept]] = self.lengths[order][kept]
        return nearest

    def matrix(self) -> Floats:
        matrix = np.full((self.size, self.size), np.inf)
        matrix[self.targets, self.sources] = self.lengths
        np.fill_diagonal(matrix, 0)
        return matrix
