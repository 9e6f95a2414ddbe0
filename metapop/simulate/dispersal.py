"""Dispersal in the runs of one forecast, in the forms that the kernels bound it by."""

import math

import numpy as np

from ..arrays import Floats, Singles
from ..compiled.kernels.simulation import DRAWS, Neighbours, Sources
from ..compiled.programs import program
from ..compiled.vectors import aligned
from ..distances.links import Links
from ..models.curves import GRID, Curve
from ..models.terms import TARGET
from ..work import Work
from .batch import Batch, Ensemble
from .neighbours import LinkWeights, band_edges, list_neighbours
from .sums import DriverSums

# The exact sum takes the links down to each of these strengths in turn, and then all of them.
STRENGTHS = (1e-7, 1e-12)
# Neighbours are listed until the others add less than this share of a typical connectivity.
UNLISTED = 1e-4
# A source or a kernel value below this is left to `Sources.slack`, so no product is subnormal.
SMALLEST = 1e-15


class DispersalBounds:
    """The neighbour lists and kernel tables from which the kernels bound connectivity.

    One list of neighbours serves all runs, however their kernels and sources differ.

    Where they differ, distances are cut into narrow bands, and each draw has its own kernel's value
    at the edges of each band. Since a kernel never rises, those bracket the sum.
    """

    neighbours: Neighbours

    def __init__(self, ensemble: Ensemble, links: Links, sums: DriverSums) -> None:
        """Prepare the distance bands, given the `sums` of the first batch of runs."""
        self.links, self.kernel, draws = links, ensemble.drivers.model.kernel, ensemble.draws
        self.alike = sums.source.shape[1] == 1 and not self.kernel.parameters
        self.source = sums.source.max(axis=1)
        reaches = [self.kernel.reach(strength, draws) for strength in STRENGTHS]
        self.reaches = np.array([*reaches, math.inf])
        # Sources have a mean of 1, so together they send out as much as there are patches.
        beyond = [
            np.max(self.kernel.at(reach, draws)) if reach < links.longest else 0
            for reach in reaches
        ]
        self.beyond = links.size * np.array([*beyond, 0.0])
        longest = min(self.reaches[-2], links.longest)
        self.unit = float(np.clip(self.kernel.reach(0.5), 1e-9 * longest, longest)) or 1.0
        self.edges = band_edges(self.unit, longest)
        self.greatest = np.zeros(0) if self.alike else self._at_edges(-1, draws).max(axis=1)
        with np.errstate(over="ignore"):
            weakest = np.exp(-sums.steady[TARGET].max(axis=1))
        self.unlisted = (
            UNLISTED * _typical_connectivity(ensemble.drivers.model.colonisation) * weakest
        )

    def _at_edges(self, side: int, values: dict[str, Floats]) -> Floats:
        """The kernel at each band's near (−1) or far (1) edge, moved out past any rounding."""
        edges = self.edges[1:] if side > 0 else self.edges[:-1]
        moved = np.maximum(edges + side * 1e-14 * (edges + self.unit), 0)
        found: Floats = self.kernel.at(moved[:, None], values)
        return found

    def find_neighbours(self, threads: int | None) -> Work[None]:
        kernel = program([self.kernel.expression], ["d"], self.kernel.parameters)
        source, unlisted = map(self.links.in_block_order, (self.source, self.unlisted))
        strength = LinkWeights(source, kernel, self.greatest, self.unit, self.reaches[-2], unlisted)
        self.neighbours = yield from list_neighbours(self.links.geometry, strength, threads)

    def sources(self, batch: Batch, sums: DriverSums) -> Sources:
        """What each patch sends out in a batch's draws, with the kernel's bounds by band."""
        # With a spare row, for the places of a ring that no neighbour fills.
        exact = np.pad(self.links.in_block_order(sums.source), ((0, 1), (0, 0)))
        slack = float(self.beyond[-2]) + 1e-30
        if self.alike:
            none = np.zeros((0, DRAWS), np.float32)
            return Sources(True, exact, none, none, none, none, slack)
        values = {path: batch.values[path][:DRAWS] for path in self.kernel.parameters}
        high, low = (self._at_edges(side, values) for side in (-1, 1))
        counted = high > SMALLEST
        # It is infinite in the band where a disc ends, which leaves such sums to the exact route.
        with np.errstate(divide="ignore", invalid="ignore"):
            shortfall = np.where(counted, high / (low * (low > SMALLEST**2)), 1.0)
        relative = high / np.maximum(self.greatest[:, None], 1e-300)
        largest = (sums.source / np.maximum(self.source[:, None], 1e-300)).max(axis=0)
        tail = np.maximum.accumulate(relative[::-1])[::-1] * largest
        rounded, dispersal = _draw_table(exact * (exact > SMALLEST)), _draw_table(low * counted)
        shortfall = np.maximum.accumulate(shortfall)
        tables = (
            rounded,
            dispersal,
            _draw_table(shortfall),
            _draw_table(np.clip(tail, SMALLEST, 1e30)),
        )
        return Sources(False, exact, *tables, slack + 2 * SMALLEST * self.links.size)


def _draw_table(values: Floats) -> Singles:
    """An aligned single-precision copy with a column for each draw."""
    rounded = aligned((len(values), DRAWS), np.float32)
    rounded[:] = values
    return rounded


def _typical_connectivity(colonisation: Curve) -> float:
    """The connectivity that gives half of the most colonisation, or of 1 if that is less."""
    chances = colonisation(GRID)
    return float(GRID[(chances >= 0.5 * min(chances[-1], 1)).argmax()]) or 1e30
