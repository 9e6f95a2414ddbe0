"""Least-cost distances: the cheapest path from any cell of one patch to any cell of another."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Integers
from ..caveat import Caveat
from ..errors import Declined
from ..models.curves import Curve
from ..models.distances import SparseDistances
from ..models.landscape import METRES, Landscape
from ..models.outlines import scaled
from ..models.terrain import Grid, Terrain
from ..work import Work
from .dijkstra import Paths, Search

# Every pair is linked up to this many patches, and this many patches times cells.
ALL_PAIRS_UP_TO, ALL_PAIRS_WORK = 3000, 3e9
# Beyond that, the searches cover about this many cells in all, and each finds at most this many
# patches, but at least this few.
WORK, MOST_NEIGHBOURS, FEWEST_NEIGHBOURS = 1.5e9, 400, 20
TRIALS = 15
MOST_LINKS = 50_000_000
# A cut-off is worth a warning if more than this share of the dispersal would go beyond it.
LOST_SHARE = 0.01


def cells_of(grid: Grid, x: float, y: float, outline: object) -> Integers:
    """The cells whose centres are in an outline, or else the one that holds the patch."""
    import shapely

    if outline is None:
        return grid.cell_at(x, y)
    if (cells := grid.cells_under(outline)).size:
        return cells
    return grid.cell_at(*shapely.get_coordinates(shapely.point_on_surface(outline))[0])


def patch_cells(landscape: Landscape, grid: Grid) -> list[Integers]:
    """Empty for a patch that is off the grid."""
    metres = METRES[landscape.length_unit]
    outlines = np.full(len(landscape), None)
    if landscape.outlines is not None:
        outlines = scaled(landscape.outlines, metres)
    places = zip(landscape.x * metres, landscape.y * metres, outlines, strict=True)
    return [cells_of(grid, *place) for place in places]


def outside_in(landscape: Landscape) -> Integers:
    """Each pair is measured from its first patch, and in this order later searches are short."""
    x, y = landscape.x, landscape.y
    middle = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
    return np.argsort(-np.hypot(x - middle[0], y - middle[1]), kind="stable")


def reached(search: Search) -> tuple[Integers, Floats]:
    targets = np.flatnonzero(np.isfinite(search.lengths))
    return targets, search.lengths[targets]


def least_cost(
    landscape: Landscape, cells: list[Integers], stale: Integers | None = None
) -> Work[SparseDistances]:
    """Find the least-cost distances between patches.

    They are in the landscape's unit. Given the `stale` rows, only their links are found.
    """
    assert landscape.terrain is not None
    order, size = outside_in(landscape), len(landscape)
    count = size - 1
    if stale is not None:
        order, count = np.concatenate([stale, np.setdiff1d(order, stale)]), len(stale)
    paths, total = Paths(landscape.terrain, [cells[row] for row in order]), 0

    def links_from(place: int) -> tuple[Integers, Floats]:
        nonlocal total
        found = paths.search(cells[order[place]], reached, place + 1)
        total += 2 * len(found[0])
        if total > MOST_LINKS:
            raise Declined(f"These patches would have over {MOST_LINKS:,} links.")
        return found

    found = yield from paths.each(count, links_from)
    first = np.repeat(order[:count], [len(targets) for targets, _ in found])
    second = order[np.concatenate([order[:0], *(targets for targets, _ in found)])]
    metres = np.concatenate([np.zeros(0), *(lengths for _, lengths in found)])
    return SparseDistances.both_ways(size, first, second, metres / METRES[landscape.length_unit])


def usual_cut_off(terrain: Terrain, cells: list[Integers]) -> float:
    """Choose the cost at which searches stop.

    It is in metres, and comes from trial searches. There is none if all pairs are affordable.

    It depends on the data alone, so that no change of model changes the distances.
    """
    size = len(cells)
    if size <= ALL_PAIRS_UP_TO and size * terrain.grid.size <= ALL_PAIRS_WORK:
        return math.inf
    paths = Paths(replace(terrain, cut_off=math.inf), cells)
    share = terrain.grid.size / size
    most_cells = int(np.clip(WORK / size, FEWEST_NEIGHBOURS * share, MOST_NEIGHBOURS * share))

    def affordable(search: Search) -> float:
        nearest = np.sort(search.lengths)[MOST_NEIGHBOURS:]
        return float(min(search.complete_to, nearest.min(initial=math.inf)))

    rows = np.unique(np.linspace(0, size - 1, TRIALS).astype(int))
    trials = [paths.search(cells[row], affordable, most_cells=most_cells) for row in rows]
    return float(f"{max(np.median(trials), terrain.grid.step_lengths.max()):.2g}")


def cut_off_warnings(kernel: Curve, landscape: Landscape) -> list[str]:
    """Warn if the kernel reaches past the cut-off. `landscape` is in the kernel's unit.

    Patches at distance `d` number about `2π·d`, so the share of dispersal that is left out is
    `∫_R D(d)·d dd / ∫_0 D(d)·d dd`. The integrals end at `10·R`, as a fat tail's may never.
    """
    terrain, links = landscape.terrain, landscape.distances
    if terrain is None or math.isinf(terrain.cut_off) or not isinstance(links, SparseDistances):
        return []
    if len(links.lengths) == len(landscape) * (len(landscape) - 1):
        return []
    cut_off = terrain.cut_off / METRES[landscape.length_unit]
    edges = np.linspace(0, 10 * cut_off, 10_001)
    d = (edges[1:] + edges[:-1]) / 2
    arriving = kernel(d) * d
    lost = arriving[d > cut_off].sum()
    if not lost > LOST_SHARE * arriving.sum():
        return []
    cause = (
        f"Patches more than {terrain.cut_off / 1e3:,.6g} km apart by the cheapest path have no "
        f"link, but this kernel would send up to about {lost / arriving.sum():.0%} of the "
        "colonists further than that. Connectivity is therefore too low."
    )
    return [Caveat(cause, "Raise the cut-off (patches.cut_off).")]
