"""A model on a landscape in an average year: its weighted links and extinction hazards."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..distances.links import Links
from ..errors import Declined, InputError
from ..models.curves import Curve
from ..models.drivers import Drivers
from ..models.landscape import Landscape
from ..models.routes import landscape_in
from ..models.spatial import SpatialModel
from ..models.terms import TARGET
from ..work import Work, finish
from .tiles import Tiles

# Sums over more patches than this leave out the links weaker than WEAKEST_LINK.
ALL_LINKS_UP_TO = 6000
WEAKEST_LINK = 1e-12
# Up to this many patches, a plain matrix is quicker than tiles.
STORED_UP_TO = 600
MOST_FOR_MATRIX = 10_000


class Dispersal:
    """The kernel `D` over a landscape's links. A row is a target and a column a source."""

    def __init__(self, links: Links, kernel: Curve) -> None:
        self.links, self.kernel = links, kernel

    @cached_property
    def matrix(self) -> Floats:
        if self.links.size > MOST_FOR_MATRIX:
            raise Declined(f"One-way distances allow this for up to {MOST_FOR_MATRIX:,} patches.")
        distances = self.links.landscape.distance_matrix()
        matrix: Floats = np.where(np.isinf(distances), 0.0, self.kernel(distances))
        np.fill_diagonal(matrix, 0)
        return matrix

    @cached_property
    def table(self) -> Any:
        """The kernel's matrix, which is sparse if the links are."""
        from scipy.sparse import csr_array

        if (given := self.links.sparse) is None:
            return self.matrix
        shape = (given.size, given.size)
        return csr_array((self.kernel(given.lengths), given.sources, given.first), shape)

    @cached_property
    def _tiles(self) -> Tiles:
        faintest = WEAKEST_LINK if self.links.size > ALL_LINKS_UP_TO else 0.0
        return Tiles(self.links.geometry, self.kernel, faintest)

    def gather(self, sent: Floats, squared: bool = False) -> Floats:
        """Sum what arrives at each patch `i`: `Σ_j D_ij·sent_j`, or the same with `D²`."""
        links = self.links
        if links.tabled or links.size <= STORED_UP_TO:
            return np.asarray((self.table * self.table if squared else self.table) @ sent)
        return self._tiles.times(links.in_block_order(sent), squared)[links.places]

    def scatter(self, wanted: Floats) -> Floats:
        """Multiply by the transpose: `Σ_i D_ij·wanted_i` for each patch `j`."""
        return np.asarray(wanted @ self.table) if self.links.tabled else self.gather(wanted)


@dataclass(frozen=True, eq=False)
class Network:
    """A landscape's weighted links and hazards in an average year.

    `K_ij = target_i · D_ij · source_j` is the weight of patch `j` in the connectivity of `i`.
    """

    drivers: Drivers
    # The year of the forecast, which matters only under a plan.
    year: int
    dispersal: Dispersal
    source: Floats
    target: Floats
    hazard: Floats
    habitat: Flags
    # In the large-landscape limit a point stands for many patches, which feed each other.
    feeds_itself: bool = False

    @classmethod
    def of(cls, model: SpatialModel, landscape: Landscape) -> "Network":
        """Build the network of a model on a landscape."""
        return cls.under(Drivers(model, landscape))

    @classmethod
    def under(cls, drivers: Drivers, year: int = 0) -> "Network":
        """Build the network that these drivers give in a year of the forecast."""
        return finish(cls.measuring(drivers, year))

    @classmethod
    def measuring(cls, drivers: Drivers, year: int) -> Work["Network"]:
        """Build the network as work that can be stopped, since a plan's distances may take long."""
        kernel = drivers.model.varying(()).kernel
        landscape = yield from landscape_in(drivers, year)
        dispersal, average = Dispersal(Links(landscape), kernel), drivers.average(year)
        network = cls(drivers, year, dispersal, **vars(average))
        if drivers.model.continuous and drivers.model.rescue:
            network._check_rescue()
        return network

    def _check_rescue(self) -> None:
        """Refuse a rescue effect where a colonisation rate can pass 1."""
        unbounded = any(
            driver is TARGET and term.z.unbounded for term, driver, _ in self.drivers.addends
        )
        most = self.max_connectivity * (1e30 if unbounded else 1.0)
        if (fastest := self.chances(most)[0].max()) > 1:
            raise InputError(
                "model.rescue",
                f"A rescue effect needs colonisation rates of at most 1, and here they reach "
                f"{fastest:.3g}. Set it to 0, or lower colonisation.",
            )

    def __len__(self) -> int:
        return len(self.source)

    @property
    def model(self) -> SpatialModel:
        return self.drivers.model

    @property
    def landscape(self) -> Landscape:
        return self.dispersal.links.landscape

    @cached_property
    def extinction(self) -> Floats:
        """Each patch's extinction `E_i`, before any rescue."""
        chance: Floats = self.model.extinction(self.hazard)
        return chance

    def chances(self, connectivity: Floats) -> tuple[Floats, Floats]:
        """Colonisation, and extinction after rescue. The last axis is the patch."""
        colonisation, extinction = self.model.chances(connectivity, self.hazard)
        return colonisation * self.habitat, extinction

    @cached_property
    def max_connectivity(self) -> Floats:
        """Each patch's connectivity when all are occupied."""
        return self.connectivity(np.ones(len(self)))

    def gather(self, sent: Floats) -> Floats:
        return self.dispersal.gather(sent) + (sent if self.feeds_itself else 0)

    def scatter(self, wanted: Floats) -> Floats:
        return self.dispersal.scatter(wanted) + (wanted if self.feeds_itself else 0)

    def connectivity(self, occupancy: Floats) -> Floats:
        return self.target * self.gather(self.source * occupancy)

    def weights(self) -> Floats:
        """The whole matrix `K`, for small landscapes."""
        return self.target[:, None] * self.dispersal.matrix * self.source
