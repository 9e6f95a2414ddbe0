"""A model on a landscape: who feeds whom, and how likely each patch is to die out."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..compiled import dispersal as compiled
from ..compiled.dispersal import BLOCK, Geometry
from ..errors import InputError
from ..models.landscape import Landscape, plain_landscape
from ..models.parameters import Rule
from ..models.spatial import SpatialModel
from .tiles import Tiles

# Sums over more patches than this leave out the links weaker than FAINT.
ALL_LINKS_UP_TO = 6000
FAINT = 1e-12
# Up to this many patches, a plain matrix is quicker than tiles.
STORED_UP_TO = 600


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
    """The kernel `D` between every two patches."""

    def __init__(self, landscape: Landscape, rule: Rule, order: Integers | None = None) -> None:
        self.landscape, self.rule, self.size = landscape, rule, len(landscape)
        self.tabled = landscape.distances is not None
        if order is None:
            order = np.arange(self.size) if self.tabled else block_order(landscape.x, landscape.y)
        self.order = order

    @cached_property
    def matrix(self) -> Floats:
        distances = self.landscape.distance_matrix()
        matrix: Floats = np.where(np.isinf(distances), 0.0, self.rule(distances))
        np.fill_diagonal(matrix, 0)
        return matrix

    @cached_property
    def geometry(self) -> Geometry:
        spare = -self.size % BLOCK
        x, y = (
            np.zeros(self.size + spare)
            if self.tabled
            else np.pad(axis[self.order], (0, spare), "edge")
            for axis in (self.landscape.x, self.landscape.y)
        )
        sides = [
            end(axis.reshape(-1, BLOCK), axis=1) for axis in (x, y) for end in (np.min, np.max)
        ]
        table = np.pad(self.matrix, ((0, 0), (0, spare))) if self.tabled else np.zeros((0, 0))
        code = compiled.TABLE if self.tabled else compiled.KERNEL_CODES[self.rule.form]
        values = self.rule.values
        scale = values["radius"] * (1 + 1e-12) if "radius" in values else values["alpha"]
        return Geometry(
            x,
            y,
            np.column_stack(sides),
            np.ascontiguousarray(table),
            self.size,
            code,
            scale,
            values.get("beta", 0.0),
        )

    @cached_property
    def reach(self) -> float:
        """A distance beyond which no link is stronger than FAINT."""
        distances = np.geomspace(1e-9, 1e9, 2000)
        faint = distances[self.rule(distances) <= FAINT]
        return math.inf if self.tabled or not faint.size else float(faint[0])

    def in_block_order(self, values: Floats) -> Floats:
        padded: Floats = np.pad(values[self.order], (0, -self.size % BLOCK))
        return padded

    def gather(self, sent: Floats, squared: bool = False) -> Floats:
        """`Σ_j D_ij·sent_j` for each patch `i`, or the same with `D²`."""
        if self.tabled or self.size <= STORED_UP_TO:
            return (self.matrix**2 if squared else self.matrix) @ sent
        result = np.empty(self.size)
        result[self.order] = self.tiles.times(self.in_block_order(sent), squared)[: self.size]
        return result

    @cached_property
    def tiles(self) -> Tiles:
        cut = self.size > ALL_LINKS_UP_TO or self.rule.form == "disc"
        return Tiles(self.geometry, self.reach if cut else math.inf)

    def scatter(self, wanted: Floats) -> Floats:
        """`Σ_i D_ij·wanted_i` for each patch `j`."""
        return wanted @ self.matrix if self.tabled else self.gather(wanted)


@dataclass(frozen=True, eq=False)
class Network:
    """`K_ij = target_i · D_ij · source_j` is the weight of patch `j` in the connectivity of `i`."""

    model: SpatialModel
    links: Links
    source: Floats
    target: Floats
    hazard: Floats
    # In the large-landscape limit a point stands for many patches, which feed each other.
    feeds_itself: bool = False

    @classmethod
    def of(
        cls, model: SpatialModel, landscape: Landscape, order: Integers | None = None
    ) -> "Network":
        links = Links(landscape, model.kernel, order)
        weights = model.emigration(landscape), model.immigration(landscape)
        network = cls(model, links, *weights, model.hazard(landscape))
        if (
            model.continuous
            and model.rescue
            and (fastest := network.fastest_colonisation.max()) > 1
        ):
            raise InputError(
                "model.rescue",
                f"A rescue effect needs colonisation rates of at most 1, and here they reach "
                f"{fastest:.3g}. Set it to 0, or lower colonisation.",
            )
        return network

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def extinction(self) -> Floats:
        chance: Floats = self.model.extinction(self.hazard)
        return chance

    @cached_property
    def fullest(self) -> Floats:
        """Each patch's connectivity when all are occupied."""
        return self.connectivity(np.ones(len(self)))

    @property
    def fastest_colonisation(self) -> Floats:
        swing = 1e30 if self.model.year_effects.colonisation_sd else 1.0
        chance: Floats = self.model.colonisation_chance(swing * self.fullest)
        return chance

    def gather(self, sent: Floats) -> Floats:
        return self.links.gather(sent) + (sent if self.feeds_itself else 0)

    def scatter(self, wanted: Floats) -> Floats:
        return self.links.scatter(wanted) + (wanted if self.feeds_itself else 0)

    def connectivity(self, occupancy: Floats) -> Floats:
        return self.target * self.gather(self.source * occupancy)

    def weights(self) -> Floats:
        """`K` in full, for small landscapes."""
        return self.target[:, None] * self.links.matrix * self.source

    def divided(self, rows: Integers, share: float) -> "Network":
        """These patches, repeats included, each sending out `share` of what it did."""
        landscape = self.links.landscape
        pieces = plain_landscape(landscape.x[rows], landscape.y[rows], landscape.area[rows])
        if landscape.distances is not None:
            distances = landscape.distance_matrix()[np.ix_(rows, rows)]
            pieces = replace(pieces, distances=np.where(rows[:, None] == rows, 0.0, distances))
        links = Links(pieces, self.model.kernel)
        return Network(
            self.model, links, self.source[rows] * share, self.target[rows], self.hazard[rows]
        )
