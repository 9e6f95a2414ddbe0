"""The lines and polygons of a plan. Settings hold them as WKT in the patch file's coordinates."""

from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.gis import vector_layers
from ..errors import InputError
from ..models.landscape import METRES, Landscape, Projection
from ..models.outlines import scaled
from ..models.scenario import SpatialScenario

# A shape further from the patches than their own span, and than this in metres, is misplaced.
NEAR = 5000.0


def _source(scenario: SpatialScenario) -> tuple[Projection | None, float]:
    """The patch file's projection, and the model's units in one of its flat map's."""
    source = scenario.data.landscape
    assert source is not None
    return source.projection, METRES[source.length_unit] / METRES[scenario.landscape.length_unit]


def to_map(scenario: SpatialScenario, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Convert points from the patch file's coordinates to the model's."""
    projection, scale = _source(scenario)
    if projection:
        x, y = vector_layers.moved(projection.source, projection.flat, x, y)
    return x * scale, y * scale


def from_map(scenario: SpatialScenario, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    projection, scale = _source(scenario)
    x, y = x / scale, y / scale
    return vector_layers.moved(projection.flat, projection.source, x, y) if projection else (x, y)


def shape_text(scenario: SpatialScenario, shape: Any) -> str:
    """A shape that was drawn on the model's map, as a plan's `shape`."""
    import shapely

    own = shapely.transform(shape, lambda x, y: from_map(scenario, x, y), interleaved=False)
    return str(shapely.to_wkt(own, rounding_precision=8))


def shape_from_file(scenario: SpatialScenario, path: Path, layer: str = "") -> str:
    """All the shapes of a GIS layer, as a plan's `shape`. `layer` is needed if it has several."""
    import shapely

    if path.suffix.lower() not in vector_layers.SUFFIXES:
        raise InputError(
            path.name, "Use a GeoPackage, a shapefile, or a GeoJSON, KML or GPX file here."
        )
    try:
        layers = vector_layers.read_layers(path, "plans")
    except InputError as error:
        raise InputError(path.name, error.problem) from None
    if not layer and len(layers) > 1:
        raise InputError(path.name, f"Choose one of its layers: {', '.join(layers)}.")
    table = layers[vector_layers.choose(list(layers), layer or next(iter(layers)), path.name)]
    whole = shapely.geometrycollections(shapely.get_parts(table.shapes))
    if whole.is_empty:
        raise InputError(path.name, "This layer has no shapes.")
    projection = _source(scenario)[0]
    if table.crs and vector_layers.known_system(table.crs, *shapely.get_coordinates(whole).T):
        if projection is not None:
            whole = vector_layers.flattened(whole, Projection(table.crs, projection.source))
        elif (metres := vector_layers.metres_per_unit(table.crs)) is None:
            raise InputError(
                path.name,
                "This is in longitude and latitude, and the patches have no coordinate system to "
                "convert it to. Import the patches again, and name their system.",
            )
        else:
            assert scenario.data.landscape is not None
            factor = metres / METRES[scenario.data.landscape.length_unit]
            whole = scaled(np.array([whole]), factor)[0]
    text = str(shapely.to_wkt(whole.geoms[0] if len(whole.geoms) == 1 else whole, 8))
    read_shape(scenario, text, path.name)
    return text


def read_shape(scenario: SpatialScenario, text: Any, path: str) -> Any:
    """Read a shape from WKT, check it, and put it on the model's map."""
    import shapely

    shape = None
    if isinstance(text, str) and "CURVE" not in text.upper() and "CIRCULAR" not in text.upper():
        with np.errstate(invalid="ignore"):
            shape = shapely.from_wkt(text, on_invalid="ignore")
    if shape is None or shape.is_empty:
        raise InputError(
            path,
            "There is no shape here. Draw or import one, or give it as WKT, such as "
            '"LINESTRING (0 0, 500 200)". A polygon must end at the point where it began.',
        )
    points = np.column_stack(to_map(scenario, *shapely.get_coordinates(shape).T))
    if np.isfinite(points).all():
        shape = shapely.set_coordinates(shapely.force_2d(shape), points)
        if _is_near(scenario.landscape, shape):
            parts = shapely.get_parts(shapely.make_valid(shapely.get_parts(shape)))
            return shapely.union_all(parts)
    raise InputError(path, "This is far from every patch. Use the patch file's own coordinates.")


def _is_near(landscape: Landscape, shape: Any) -> bool:
    import shapely

    x, y = landscape.x, landscape.y
    near = max(np.hypot(np.ptp(x), np.ptp(y)), NEAR / METRES[landscape.length_unit])
    return bool(shape.distance(shapely.multipoints(np.column_stack([x, y])).envelope) <= near)
