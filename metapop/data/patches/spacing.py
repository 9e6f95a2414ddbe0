"""How far apart patches are, beside how large they are."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Integers
from ...caveat import Caveat
from ...distances.remeasure import MOST_FOR_EDGES, edge_distances, gaps
from ...models.landscape import METRES, SQUARE_METRES, Landscape
from ...models.terrain import EDGES
from ..gis import vector_layers
from ..problems import Findings, Refusal, Remedy
from ..tables.table import Table

# A patch this many times farther out than three quarters of them may be mistyped.
STRAY = 25


def check_spacing(
    table: Table, landscape: Landscape, rows: Integers, measured: bool, findings: Findings
) -> None:
    from scipy.spatial import KDTree

    if len(landscape) < 2:
        return
    points = np.column_stack([landscape.x, landscape.y])
    distinct, owner, tally = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    if (shared := np.flatnonzero(tally[owner.ravel()] > 1)).size:
        message = Caveat(
            f"{len(shared):,} patches share their position with another.",
            "They are kept as separate patches at distance 0.",
            table.where(rows[shared]),
        )
        findings.warn("patches.x", message, table.row_numbers(rows[shared]))
    reach = np.hypot(*(points - np.median(points, axis=0)).T)
    far = np.flatnonzero(reach > STRAY * np.quantile(reach, 0.75))
    if len(distinct) >= 5 and far.size:
        message = Caveat(
            f"The position in {table.where(rows[far])} is over {STRAY} times as far from the "
            "middle as most patches are.",
            "Look for a lost sign, or swapped x and y.",
        )
        findings.warn("patches.x", message, table.row_numbers(rows[far]))
    if not measured or len(distinct) < 2:
        return
    gap = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]) * METRES[landscape.length_unit]
    width = 2 * math.sqrt(np.median(landscape.area) * SQUARE_METRES[landscape.area_unit] / math.pi)
    if width > 2 * gap or 0 < width < 1e-4 * gap:
        hint = (
            f"Check the units: a typical patch would be {width:,.3g} m across and {gap:,.3g} m "
            "from the centre of its nearest neighbour."
        )
        findings.warn("patches.area_unit", Caveat("", hint))


def with_edge_distances(landscape: Landscape, shapes: Any) -> Landscape:
    """Measure the distances between the patches' edges.

    `shapes` are the layer's own, if it has polygons. Some of them may be points or lines.
    """
    import shapely

    if len(landscape) > MOST_FOR_EDGES:
        raise Refusal(
            "patches.between",
            f"Edge-to-edge distances serve up to {MOST_FOR_EDGES:,} patches.",
            Remedy("Measure between centres", {"patches.between": "centres"}),
        )
    if shapes is not None:
        without_area = vector_layers.dimensions(shapes) < 2
        if (without_area & (shapely.get_num_coordinates(shapes) > 1)).any():
            # Lines and sets of points are not kept, so these distances stand as a table.
            return replace(landscape, distances=gaps(shapes))
    return replace(landscape, between=EDGES, distances=edge_distances(landscape))
