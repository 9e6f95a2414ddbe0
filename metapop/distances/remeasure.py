"""Editing patches whose distances are measured: between their edges, or along cheapest paths."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, Integers, Shapes
from ..errors import InputError, some
from ..models.distances import SparseDistances
from ..models.landscape import Landscape
from ..models.outlines import discs
from ..models.terrain import CENTRES, EDGES, Terrain
from ..work import Work, finish
from .least_cost import least_cost, patch_cells

MOST_FOR_EDGES = 5000
# Called often, so that it can stop the work by raising.
Check = Callable[[], None]


def is_tabled(landscape: Landscape) -> bool:
    """Whether its distances were given, so that no others can be worked out."""
    return landscape.distances is not None and landscape.between == CENTRES


def shapes_of(landscape: Landscape) -> Shapes:
    """What distances are measured from: each patch's outline, or else its point."""
    import shapely

    points: Shapes = shapely.points(landscape.x, landscape.y)
    if landscape.outlines is None:
        return points
    return np.where(shapely.is_missing(landscape.outlines), points, landscape.outlines)


def gaps(shapes: Shapes, known: Floats | None = None, check: Check = lambda: None) -> Floats:
    """The shortest distance between each two shapes, where it is not `known` (NaN)."""
    import shapely

    matrix = np.full((len(shapes), len(shapes)), np.nan) if known is None else known.copy()
    for row in range(len(shapes)):
        check()
        others = np.flatnonzero(np.isnan(matrix[row, :row]))
        matrix[row, others] = matrix[others, row] = shapely.distance(shapes[row], shapes[others])
    np.fill_diagonal(matrix, 0)
    return matrix


def edge_distances(
    landscape: Landscape, known: Floats | None = None, check: Check = lambda: None
) -> Floats:
    """The distances between patches' edges. Without any outlines, each is a disc of its area."""
    if landscape.outlines is not None:
        return gaps(shapes_of(landscape), known, check)
    radius, centres = landscape.radius, replace(landscape, distances=None).distance_matrix()
    return np.maximum(centres - radius - radius[:, None], 0.0)


def stranded(terrain: Terrain, cells: list[Integers]) -> Integers:
    """The patches that have no cell which can be crossed."""
    resistance = terrain.resistance.ravel()
    return np.flatnonzero([not np.isfinite(resistance[own]).any() for own in cells])


def _unchanged(before: Landscape, after: Landscape) -> Integers:
    """The row that each patch had, or −1 if it is new or if it or the land has changed."""
    import shapely

    rows = np.array([before.rows.get(name, -1) for name in after.ids])
    same = shapely.equals_exact(shapes_of(before)[rows], shapes_of(after), 0)
    return np.where(same & (after.terrain is before.terrain), rows, -1)


def remeasuring(before: Landscape, after: Landscape) -> Work[Landscape]:
    """Measure the distances of `after` again. Patches that are as `before` keep their own."""
    if after.between == CENTRES:
        return after
    rows = _unchanged(before, after)
    kept, stale = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
    links = before.only(rows[kept]).distances
    if after.between == EDGES:
        known = np.full((len(after), len(after)), np.nan)
        known[np.ix_(kept, kept)] = links
        return replace(after, distances=edge_distances(after, known))
    assert after.terrain is not None
    assert isinstance(links, SparseDistances)
    if not stale.size:
        return replace(after, distances=links)
    cells = patch_cells(after, after.terrain.grid)
    if not kept.size:
        return replace(after, distances=(yield from least_cost(after, cells)))
    found = yield from least_cost(after, cells, stale)
    distances = SparseDistances.of(
        len(after),
        np.append(kept[links.targets], found.targets),
        np.append(kept[links.sources], found.sources),
        np.append(links.lengths, found.lengths),
    )
    return replace(after, distances=distances)


def check_reachable(landscape: Landscape, rows: Integers, path: str) -> None:
    """Refuse to put these patches where no path could reach them."""
    if (terrain := landscape.terrain) is None:
        return
    own = replace(landscape, distances=None).only(rows)
    if (lost := stranded(terrain, patch_cells(own, terrain.grid))).size:
        raise InputError(
            path,
            f"Patch {some([own.ids[row] for row in lost])} would lie outside the resistance map, "
            "or on land that cannot be crossed, so no path could reach it. Choose another place.",
        )


def remeasured(before: Landscape, after: Landscape, path: str = "") -> Landscape:
    """Measure distances again after patches have been added, moved, resized or deleted."""
    if after.terrain is not None:
        check_reachable(after, np.flatnonzero(_unchanged(before, after) < 0), path)
    return finish(remeasuring(before, after))


def placed(
    landscape: Landscape, name: str, x: float, y: float, area: float, path: str, outline: Any = None
) -> Landscape:
    """One more patch, and no distances until it is `remeasured`.

    Where distances are measured from outlines, a patch that is given none is a disc.
    """
    if is_tabled(landscape):
        raise InputError(path, "A patch cannot be added where distances come from a table.")
    longer = replace(landscape, distances=None).with_patch(name, x, y, area, path)
    if landscape.between != CENTRES:
        # Points and discs are measured in other ways than outlines, so the two are not mixed.
        if longer.outlines is None:
            return longer
        if outline is None:
            outline = discs(longer.x[-1:], longer.y[-1:], longer.radius[-1:])[0]
    if outline is None:
        return longer
    outlines = np.full(len(longer), None) if longer.outlines is None else longer.outlines
    outlines[-1] = outline
    return replace(longer, outlines=outlines)


def with_patch(
    landscape: Landscape, name: str, x: float, y: float, area: float, path: str = ""
) -> Landscape:
    """Add a patch as `Landscape.with_patch`, however the distances are measured."""
    return remeasured(landscape, placed(landscape, name, x, y, area, path), path)
