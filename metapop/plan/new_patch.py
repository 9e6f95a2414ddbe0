"""Where one more patch would raise the landscape's capacity most.

With symmetric distances the landscape matrix is similar to `M = W·D·W`, with `W` diagonal. A new
patch borders it with a row `v`. If `M` has the eigenvalues `λ_k` and eigenvectors `u_k`, the new
capacity is the largest root of

    λ = Σ_k (u_k·v)² / (λ − λ_k).

On a large landscape only the leading `λ_k` are found, and the others are taken as 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Integers, Shapes
from ..deterministic import perron
from ..deterministic.network import Network
from ..distances.dijkstra import Paths
from ..distances.least_cost import cells_of, patch_cells, reached
from ..distances.remeasure import is_tabled, shapes_of, stranded
from ..errors import Declined
from ..models.landscape import METRES, Landscape
from ..models.outlines import discs, scaled
from ..models.scenario import SpatialScenario
from ..models.terrain import CENTRES, EDGES
from ..work import Progress, Work, interruptible

# Places along the longer side of the map, and the share of that side by which it is widened.
PLACES, MARGIN = 80, 0.06
EXACT_UP_TO, LEADING = 1500, 100
# A weaker link adds less than its square to the capacity.
FAINT = 1e-6
# Places times patches that are held at once.
AT_ONCE = 4_000_000

# From some of the places to their distances, by place and patch.
Distances = Callable[[Integers], Floats]


@dataclass(frozen=True, eq=False)
class NewPatch:
    # In the model's units.
    x: Floats
    y: Floats
    area: float
    capacity: float
    # As a share of the capacity, by x and then y. NaN where no patch could go.
    gain: Floats
    exact: bool

    @property
    def best(self) -> tuple[float, float, float]:
        """The best place's x, y and gain."""
        column, row = np.unravel_index(np.nanargmax(self.gain), self.gain.shape)
        return float(self.x[column]), float(self.y[row]), float(self.gain[column, row])

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"best": dict(zip(("x", "y", "gain"), self.best, strict=True))}


def _weights(scenario: SpatialScenario, area: float) -> Floats:
    """The weights `W`, and last that of a new patch with typical covariates."""
    landscape = replace(scenario.landscape, distances=None)
    name = "new" + max(landscape.ids, key=len)
    network = Network.of(scenario.model, landscape.with_patch(name, 0, 0, area, ""))
    if (weights := perron.capacity_weights(network)) is None:
        raise Declined("This model has no capacity, since some patches' extinction is given as 0.")
    return np.asarray(np.sqrt(weights[0]) * np.sqrt(weights[1]))


def _spectrum(network: Network, W: Floats, check: Callable[[], None]) -> tuple[Floats, Floats]:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    if (size := len(W)) <= EXACT_UP_TO:
        values, vectors = np.linalg.eigh(W[:, None] * network.dispersal.matrix * W)
        return values, vectors

    def apply(vector: Floats) -> Floats:
        check()
        return np.asarray(W * network.gather(W * vector))

    try:
        operator = LinearOperator((size, size), apply, dtype=float)
        values, vectors = eigsh(operator, LEADING, which="LA", v0=np.ones(size), tol=1e-8)
    except ArpackError:
        raise Declined(perron.UNSETTLED) from None
    return values, vectors


def _rise(values: Floats, vectors: Floats, v: Floats) -> Floats:
    """The rise in the leading eigenvalue for each row of `v`, by bisection. It is at most `|v|`."""
    whole, along = (v**2).sum(axis=1), (v @ vectors) ** 2
    rest, top = np.maximum(whole - along.sum(axis=1), 0), values.max()
    low, high = np.zeros(len(v)), np.sqrt(whole) + 1e-30 * top
    for _ in range(45):
        rise = (low + high) / 2
        pull = (along / (rise[:, None] + (top - values))).sum(axis=1) + rest / (top + rise)
        low, high = np.where(pull > top + rise, (rise, high), (low, rise))
    return low


def _lattice(landscape: Landscape) -> tuple[Floats, Floats]:
    import shapely

    west, south, east, north = shapely.total_bounds(shapes_of(landscape))
    span = max(east - west, north - south, float(landscape.radius.max()))
    step, margin = span * (1 + 2 * MARGIN) / PLACES, MARGIN * span
    x, y = (
        np.arange(low - margin, high + margin, step) + step / 2
        for low, high in ((west, east), (south, north))
    )
    return x, y


def _along_paths(
    landscape: Landscape, places: Shapes, reach: float
) -> Work[tuple[Distances, Flags]]:
    """The least-cost distances from some places, and whether each place can be crossed."""
    import shapely
    from scipy.sparse import csr_array

    terrain, metres = landscape.terrain, METRES[landscape.length_unit]
    assert terrain is not None
    places = scaled(places, metres)
    middles = shapely.get_coordinates(shapely.centroid(places))
    targets = [
        cells_of(terrain.grid, x, y, shape if shape.area else None)
        for (x, y), shape in zip(middles, places, strict=True)
    ]
    paths, cells = Paths(terrain, targets), patch_cells(landscape, terrain.grid)
    found = yield from paths.each(
        len(cells), lambda row: paths.search(cells[row], reached, reach=reach * metres)
    )
    ends, lengths = (np.concatenate(part) for part in zip(*found, strict=True))
    first = np.cumsum([0, *(len(own) for own, _ in found)])
    # With 1 m more, since a sparse table cannot tell a distance of 0 from none.
    table = csr_array((lengths + 1, ends, first), (len(cells), len(places))).T.tocsr()

    def distances(rows: Integers) -> Floats:
        part = table[rows].toarray()
        return np.where(part > 0, (part - 1) / metres, np.inf)

    return distances, ~np.isin(range(len(places)), stranded(terrain, targets))


def _straight(landscape: Landscape, places: Shapes, radius: float, reach: float) -> Distances:
    import shapely

    x, y = shapely.get_coordinates(shapely.centroid(places)).T

    def distances(rows: Integers) -> Floats:
        if landscape.between == EDGES and landscape.outlines is not None:
            shapes, gaps = shapes_of(landscape), np.full((len(rows), len(landscape)), np.inf)
            points = shapely.points(x[rows], y[rows])
            near, own = shapely.STRtree(shapes).query(points, "dwithin", min(reach + radius, 1e12))
            gaps[near, own] = shapely.distance(points[near], shapes[own])
            return np.asarray(np.maximum(gaps - radius, 0))
        apart = np.hypot(x[rows, None] - landscape.x, y[rows, None] - landscape.y)
        if landscape.between == EDGES:
            apart = np.maximum(apart - radius - landscape.radius, 0)
        return np.asarray(apart)

    return distances


def new_patch(scenario: SpatialScenario) -> Work[NewPatch]:
    """The patch is of the median area, and is placed as a plan's `add` would place it."""
    import shapely

    landscape = scenario.landscape
    if not landscape.mapped or is_tabled(landscape):
        raise Declined("A new patch's distances are not known, since they come from no map.")
    area = float(np.median(landscape.area[landscape.habitat]))
    radius = float(replace(landscape, area=np.array([area])).radius[0])
    network, W = Network.of(scenario.model, landscape), _weights(scenario, area)
    values, vectors = yield from interruptible(
        "Capacity", lambda check: _spectrum(network, W[:-1], check)
    )
    if not values.max() > 0:
        raise Declined("No two patches are linked, so there is no capacity to raise.")
    x, y = _lattice(landscape)
    east, north = (axis.ravel() for axis in np.meshgrid(x, y, indexing="ij"))
    places, kernel = shapely.points(east, north), network.dispersal.kernel
    free = np.ones(len(places), bool)
    if landscape.outlines is not None:
        taken = shapely.STRtree(landscape.outlines[landscape.habitat]).query(places, "intersects")
        free[taken[0]] = False
        if landscape.between != CENTRES:
            places = discs(east, north, np.full(len(east), radius))
    reach = kernel.reach(FAINT * float(kernel(np.median(landscape.isolation))))
    if landscape.terrain is None:
        distances = _straight(landscape, places, radius, reach)
    else:
        distances, crossed = yield from _along_paths(landscape, places, reach)
        free &= crossed
    if not free.any():
        raise Declined("There is no open land on which to put a patch.")
    gain, parts = np.full(len(places), np.nan), math.ceil(len(places) * len(landscape) / AT_ONCE)
    for done, rows in enumerate(np.array_split(np.flatnonzero(free), parts)):
        d = distances(rows)
        v = W[-1] * np.where(np.isinf(d), 0.0, kernel(d)) * W[:-1]
        gain[rows] = _rise(values, vectors, v) / values.max()
        yield Progress("Places", done, parts)
    exact = len(landscape) <= EXACT_UP_TO
    return NewPatch(x, y, area, float(values.max()), gain.reshape(len(x), len(y)), exact)
