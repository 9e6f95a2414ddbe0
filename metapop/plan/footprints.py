"""How much of each patch a development leaves."""

from typing import Any

import numpy as np

from ..arrays import Floats, Shapes
from ..distances.remeasure import shapes_of
from ..models.landscape import Landscape
from ..models.outlines import discs

# A smaller share than this is only the rounding of coordinates.
SLIVER = 1e-6


def grounds(landscape: Landscape) -> Shapes:
    """Each patch's outline, or else a disc of its area. One of unknown area is a point."""
    import shapely

    shapes = shapely.make_valid(shapes_of(landscape))
    if not landscape.sizeless:
        round_ = (shapely.get_dimensions(shapes) == 0) & landscape.habitat
        shapes[round_] = discs(landscape.x[round_], landscape.y[round_], landscape.radius[round_])
    return np.asarray(shapes)


def cleared(shapes: Shapes, footprint: Any) -> tuple[Shapes, Floats]:
    """What the footprint leaves of each shape, and the share of its area that this is."""
    import shapely

    shapely.prepare(footprint)
    rows = np.flatnonzero(shapely.intersects(footprint, shapes))
    rest, before = shapely.difference(shapes[rows], footprint), shapely.area(shapes[rows])
    kept = np.divide(shapely.area(rest), before, out=np.zeros(len(rows)), where=before > 0)
    changed = kept < 1 - SLIVER
    left, shares = shapes.copy(), np.ones(len(shapes))
    left[rows[changed]], shares[rows[changed]] = rest[changed], kept[changed]
    shares[shares < SLIVER] = 0
    return left, shares
