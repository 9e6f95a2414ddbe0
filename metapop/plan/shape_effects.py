"""What a change's shape means on a landscape, with the checks that it can mean anything."""

from typing import Any

import numpy as np

from ..arrays import Shapes
from ..errors import InputError
from ..models.distances import SparseDistances
from ..models.landscape import METRES, SQUARE_METRES, UNIT_LABELS, Landscape
from ..models.outlines import scaled
from .barriers import MOST_STRAIGHT, fence
from .footprints import SLIVER, cleared, grounds


def area_of(landscape: Landscape, shape: Any) -> float:
    """A shape's area in the landscape's unit of area."""
    return (
        float(shape.area) * METRES[landscape.length_unit] ** 2 / SQUARE_METRES[landscape.area_unit]
    )


def new_ground(shape: Any, taken: Shapes, path: str) -> Any:
    """The part of a shape that is not habitat already."""
    import shapely

    if not len(taken):
        return shape
    left = shape.difference(shapely.union_all(taken[shapely.intersects(shape, taken)]))
    if left.area < SLIVER * shape.area:
        raise InputError(path, "All of this is habitat already. Draw it on other land.")
    return left


def drawn_parts(
    landscape: Landscape, action: str, shape: Any, buffer: float, path: str
) -> dict[str, Any]:
    """The fields of a `Drawn`. `shape` is on the landscape's map, and `buffer` is in metres."""
    import shapely

    metres, where, found = METRES[landscape.length_unit], f"{path}.shape", dict[str, Any]()
    if buffer:
        shape = shape.buffer(buffer / metres)
    if action in ("footprint", "habitat") and not all(shapely.area(shapely.get_parts(shape))):
        raise InputError(
            f"{path}.buffer", "A line or a point covers no ground. Give it a buffer, in metres."
        )
    if action == "footprint":
        shares = np.where(landscape.habitat, cleared(grounds(landscape), shape)[1], 1)
        found["patches"] = tuple(landscape.named(shares < 1))
        found["lost"] = tuple(landscape.named(shares == 0))
        found["amount"] = float(landscape.area @ (1 - shares))
    elif action == "habitat":
        if landscape.sizeless:
            raise InputError(where, 'The patches have no areas. Use "add" for a new one.')
        if landscape.outlines is not None:
            shape = new_ground(
                shape, shapely.make_valid(landscape.outlines[landscape.habitat]), where
            )
        found["amount"] = area_of(landscape, shape)
    else:
        _check_work(landscape, action, shape, where)
    text = shapely.to_wkt(shape, rounding_precision=-1)
    return found | {"shape": text, "unit": UNIT_LABELS[landscape.area_unit]}


def _check_work(landscape: Landscape, action: str, shape: Any, path: str) -> None:
    import shapely

    if fence(shape).is_empty:
        raise InputError(path, f"A point cannot be a {action}. Give a line or a polygon.")
    if landscape.terrain is not None:
        in_metres = scaled(np.array([shape]), METRES[landscape.length_unit])[0]
        if not in_metres.intersects(shapely.box(*landscape.terrain.grid.bounds)):
            raise InputError(path, "This lies outside the resistance map. Draw it within it.")
    elif len(landscape) > MOST_STRAIGHT and not isinstance(landscape.distances, SparseDistances):
        raise InputError(
            path,
            f"With straight distances a barrier serves up to {MOST_STRAIGHT:,} patches. Use "
            "least-cost distances, or work on one region.",
        )
