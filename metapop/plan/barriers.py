"""What barriers and corridors do to the distances between patches."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..distances.remeasure import shapes_of
from ..models.distances import SparseDistances
from ..models.landscape import METRES, Landscape
from ..models.terrain import EDGES, STEPS, Terrain, Tolls
from ..work import Progress, Work

# Straight distances under a barrier are held as a full table.
MOST_STRAIGHT = 7000
# A barrier is moved by this share of a cell, so that it passes through no cell's very centre.
NUDGE = np.array([1e-5, 1e-5 * np.pi])


def fence(shape: Any) -> Any:
    """The lines that a shape bars: itself, or the edge of a polygon."""
    import shapely

    parts = shapely.get_parts(shape)
    lines = np.where(shapely.get_dimensions(parts) == 2, shapely.boundary(parts), parts)
    return shapely.union_all(lines[shapely.get_dimensions(lines) == 1])


def with_barrier(terrain: Terrain, lines: Any, metres: float) -> Terrain:
    """Each step that crosses the lines, which are in metres, costs that much more."""
    import shapely

    grid = terrain.grid
    lines = shapely.transform(lines, lambda points: points + NUDGE * grid.width)
    near = grid.cells_under(lines.buffer(1.1 * grid.step_lengths.max()))
    cells = np.union1d(terrain.tolls.cells, near)
    tolls = np.zeros((len(cells), len(STEPS)))
    tolls[np.searchsorted(cells, terrain.tolls.cells)] = terrain.tolls.metres
    here, rows = np.column_stack(grid.centres(near)), np.searchsorted(cells, near)
    shapely.prepare(lines)
    for step, (down, east) in enumerate(STEPS if near.size else ()):
        there = np.add(here, (east * grid.width, -down * grid.height))
        crossing = shapely.intersects(lines, shapely.linestrings(np.stack([here, there], axis=1)))
        tolls[rows[crossing], step] += metres
    return replace(terrain, tolls=Tolls(cells, tolls))


def with_corridor(terrain: Terrain, shape: Any, resistance: float) -> Terrain:
    """Lay a corridor across a terrain.

    No cell that the shape touches resists more than this, and no barrier parts two of them.
    """
    grid, tolls = terrain.grid, terrain.tolls
    cells, eased = grid.cells_under(shape, touched=True), terrain.resistance.copy()
    eased.flat[cells] = np.minimum(eased.flat[cells], resistance)
    others = tolls.cells[:, None] + [down * grid.columns + east for down, east in STEPS]
    within = np.isin(tolls.cells, cells)[:, None] & np.isin(others, cells)
    tolls = Tolls(tolls.cells, np.where(within, 0, tolls.metres))
    return replace(terrain, resistance=eased, tolls=tolls)


def across(landscape: Landscape, lines: Any, metres: float) -> Work[Floats | SparseDistances]:
    """Lengthen each link whose straight line meets the lines, in a landscape with no terrain."""
    import shapely

    shapely.prepare(lines)
    shapes, size = shapes_of(landscape), len(landscape)
    points = np.column_stack([landscape.x, landscape.y])
    added = metres / METRES[landscape.length_unit]

    def crossing(row: int, others: Integers) -> Integers:
        if landscape.between == EDGES and landscape.outlines is not None:
            links = shapely.shortest_line(shapes[row], shapes[others])
        else:
            ends = np.stack(np.broadcast_arrays(points[row], points[others]), axis=1)
            links = shapely.linestrings(ends)
        return np.flatnonzero(shapely.intersects(lines, links))

    if isinstance(listed := landscape.distances, SparseDistances):
        lengths = listed.lengths.copy()
        for row in range(size):
            start, stop = listed.first[row : row + 2]
            lengths[start + crossing(row, listed.sources[start:stop])] += added
            yield Progress("Barriers", row, size)
        return SparseDistances.of(size, listed.targets, listed.sources, lengths)
    matrix = landscape.distance_matrix().copy()
    for row in range(1, size):
        others = crossing(row, np.arange(row))
        matrix[row, others] += added
        matrix[others, row] += added
        yield Progress("Barriers", row, size)
    return matrix
