"""Where colonists travel, from the patches that are occupied at the start.

Patch `j` sends `F_ij = X_j · source_j · D(d_ij) · target_i` to patch `i`, which is its part in that
patch's connectivity. Each `F_ij` is laid along its path. A square's flow is the sum of `F` times
the length of path within it, over the square's side and over the sum of all `F`: about the share
of all journeys that pass through it.
"""

import math
import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.jit import kernel
from ..deterministic.network import Network
from ..distances.dijkstra import Paths, Search
from ..distances.least_cost import outside_in, patch_cells
from ..distances.remeasure import is_tabled, shapes_of
from ..errors import Declined
from ..models.landscape import METRES, Landscape
from ..models.scenario import SpatialScenario
from ..models.terrain import EDGES, Terrain
from ..work import Progress, Work

# Along the longer side of the map.
SQUARES = 300
# Weaker links than this are not drawn, nor more than this many straight ones.
FAINT, MOST_LINES = 1e-5, 2_000_000


@dataclass(frozen=True, eq=False)
class Flow:
    # The centres of the squares, in the model's unit.
    x: Floats
    y: Floats
    # By x, then y.
    values: Floats
    # The share of all journeys that is drawn.
    drawn: float

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


class _Journeys:
    def __init__(self, scenario: SpatialScenario) -> None:
        network = Network.of(scenario.model, scenario.landscape)
        self.kernel, self.target = network.dispersal.kernel, network.target
        self.sent = network.source * scenario.start
        self.total = float(network.connectivity(scenario.start).sum())

    def between(self, one: Any, other: Integers, lengths: Floats) -> Floats:
        """The share of all journeys that these pairs have, both ways together."""
        both = self.sent[one] * self.target[other] + self.sent[other] * self.target[one]
        return np.asarray(both * self.kernel(lengths) / self.total)


def flow(scenario: SpatialScenario) -> Work[Flow]:
    landscape = scenario.landscape
    if not landscape.mapped or is_tabled(landscape):
        raise Declined("The routes are not known, since the distances come from no map.")
    journeys = _Journeys(scenario)
    if not journeys.total > 0:
        raise Declined("No colonists travel: no occupied patch is within reach of another.")
    if landscape.terrain is None:
        return (yield from _straight(landscape, journeys))
    return (yield from _along_paths(landscape, landscape.terrain, journeys))


def _along_paths(landscape: Landscape, terrain: Terrain, journeys: _Journeys) -> Work[Flow]:
    grid, metres, order = terrain.grid, METRES[landscape.length_unit], outside_in(landscape)
    side = math.ceil(max(grid.rows, grid.columns) / SQUARES)
    cells = patch_cells(landscape.only(order), grid)
    paths, reach = Paths(terrain, cells), _reach(landscape, journeys) * metres
    carried, lock = np.zeros((-(-grid.rows // side), -(-grid.columns // side))), threading.Lock()

    def from_patch(place: int) -> float:
        def lay(search: Search) -> float:
            targets = np.flatnonzero(np.isfinite(search.lengths))
            shares = journeys.between(
                order[place], order[targets], search.lengths[targets] / metres
            )
            with lock:
                search.carry(targets[shares > 0], shares[shares > 0], side, carried)
            return float(shares.sum())

        return paths.search(cells[place], lay, place + 1, reach)

    drawn = sum((yield from paths.each(len(landscape) - 1, from_patch)))
    width, height = side * grid.width, side * grid.height
    x = grid.west + (np.arange(carried.shape[1]) + 0.5) * width
    y = grid.north - (np.arange(carried.shape[0]) + 0.5) * height
    values = carried[::-1].T / math.sqrt(width * height)
    return Flow(x / metres, y[::-1] / metres, values, min(drawn, 1.0))


def _reach(landscape: Landscape, journeys: _Journeys) -> float:
    """Faint beside the usual link, which on a sparse landscape is itself weak."""
    usual = float(journeys.kernel(np.median(landscape.isolation)))
    return journeys.kernel.reach(FAINT * usual)


def _pairs(landscape: Landscape, reach: float) -> tuple[Integers, Integers, Floats]:
    """Each once, with its distance. Of very many, only those of the nearest neighbours."""
    from scipy.spatial import KDTree

    if isinstance(table := landscape.distances, np.ndarray):
        one, other = np.nonzero(np.triu(table <= reach, 1))
        kept = np.argsort(table[one, other], kind="stable")[:MOST_LINES]
        return one[kept], other[kept], table[one[kept], other[kept]]
    points, size = np.column_stack([landscape.x, landscape.y]), len(landscape)
    most = int(np.clip(2 * MOST_LINES // size, 2, size))
    lengths, others = KDTree(points).query(points, most, distance_upper_bound=reach)
    ends = np.sort([np.repeat(np.arange(size), most), others.ravel()], axis=0)
    linked = np.flatnonzero((ends[0] != ends[1]) & (ends[1] < size))
    kept = linked[np.unique(ends[0, linked] * size + ends[1, linked], return_index=True)[1]]
    return ends[0, kept], ends[1, kept], lengths.ravel()[kept]


def _straight(landscape: Landscape, journeys: _Journeys) -> Work[Flow]:
    import shapely

    one, other, lengths = _pairs(landscape, _reach(landscape, journeys))
    shares, shapes = journeys.between(one, other, lengths), shapes_of(landscape)
    west, south, east, north = shapely.total_bounds(shapes)
    side = max(east - west, north - south) / SQUARES or 1.0
    corner = np.array([west, south]) - side
    carried = np.zeros((int((east - west) / side) + 3, int((north - south) / side) + 3))
    points = np.column_stack([landscape.x, landscape.y])
    for start in range(0, len(one), 10_000):
        part = slice(start, start + 10_000)
        ends = np.stack([points[one[part]], points[other[part]]], axis=1)
        if landscape.between == EDGES and landscape.outlines is not None:
            lines = shapely.shortest_line(shapes[one[part]], shapes[other[part]])
            ends = shapely.get_coordinates(lines).reshape(-1, 2, 2)
        _lay((ends - corner) / side, shares[part], carried)
        yield Progress("Flow", start, len(one))
    x, y = (corner[axis] + (np.arange(carried.shape[axis]) + 0.5) * side for axis in (0, 1))
    return Flow(x, y, carried, min(float(shares.sum()), 1.0))


@kernel
def _lay(ends: Floats, shares: Floats, carried: Floats) -> None:
    """Add each share times its line's length, in pieces under half a square long."""
    for line in range(len(shares)):
        x, y = ends[line, 0, 0], ends[line, 0, 1]
        across, along = ends[line, 1, 0] - x, ends[line, 1, 1] - y
        length = math.hypot(across, along)
        pieces = int(2 * length) + 1
        for piece in range(pieces if shares[line] else 0):
            way = (piece + 0.5) / pieces
            carried[int(x + way * across), int(y + way * along)] += shares[line] * length / pieces
