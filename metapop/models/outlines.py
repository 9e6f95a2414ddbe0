"""The patches' polygons: picking them out, moving them, and keeping them in a file."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Shapes


def polygons_of(shapes: Shapes) -> Shapes:
    """Keep the polygons among some shapes, with None for each point, line or empty shape."""
    import shapely

    outlines = shapes.copy()
    outlines[(shapely.get_dimensions(shapes) < 2) | shapely.is_empty(shapes)] = None
    return outlines


def scaled(shapes: Shapes, factor: float) -> Shapes:
    """Multiply every coordinate by a factor, as for another unit of length."""
    import shapely

    return np.asarray(shapely.transform(shapes, lambda points: points * factor))


def shifted(shapes: Shapes, east: Floats, north: Floats) -> Shapes:
    """Move each shape by its own distances east and north."""
    import shapely

    points, owners = shapely.get_coordinates(shapes, return_index=True)
    points += np.column_stack([east, north])[owners]
    return np.asarray(shapely.set_coordinates(shapes.copy(), points))


def discs(x: Floats, y: Floats, radius: Floats) -> Shapes:
    """Polygons of 64 sides, whose areas are within 0.2% of the circles'."""
    import shapely

    return np.asarray(shapely.buffer(shapely.points(x, y), radius, quad_segs=16))


def as_bytes(shapes: Shapes) -> NDArray[np.uint8]:
    """Pack shapes as one collection in well-known binary, with an empty polygon for each None."""
    import shapely

    whole = np.where(shapely.is_missing(shapes), shapely.Polygon(), shapes)
    return np.frombuffer(shapely.to_wkb(shapely.geometrycollections(whole)), np.uint8)


def from_bytes(content: NDArray[np.uint8], size: int) -> Shapes:
    """Unpack the `size` shapes that `as_bytes` packed."""
    import shapely

    shapes = shapely.get_parts(shapely.from_wkb(content.tobytes(), on_invalid="ignore"))
    if len(shapes) != size:
        raise ValueError("its outlines cannot be read")
    return polygons_of(shapes)
