"""Roads, rivers and boundaries from a GIS file, in a map's coordinates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...arrays import Floats, Shapes
from ..gis import vector_layers
from .georeference import MapSystem, placement


@dataclass(frozen=True, eq=False)
class VectorLayer:
    shapes: Shapes
    # Each shape's left, bottom, right and top.
    bounds: Floats
    assumption: str
    # The names of all the layers in its file.
    layers: tuple[str, ...]


def read_vectors(path: Path, layer: str, crs: str, system: MapSystem, field: str) -> VectorLayer:
    """One layer of the file, or without `layer` all of them."""
    import shapely

    tables = vector_layers.read_layers(path, field)
    parts, assumption = [np.empty(0, object)], ""
    for name in [vector_layers.choose(list(tables), layer, f"{field}.layer")] if layer else tables:
        if (shapes := tables[name].shapes) is None:
            continue
        place = placement(tables[name].crs, crs, shapely.get_coordinates(shapes), system, field)
        shapes = shapely.transform(shapes, place.to_map, interleaved=False)
        # The far side of the globe has no place on a local map.
        corners, owners = shapely.get_coordinates(shapes, return_index=True)
        kept = np.setdiff1d(owners, owners[~np.isfinite(corners).all(axis=1)])
        parts.append(shapes[kept])
        assumption = assumption or place.assumption
    shapes = np.concatenate(parts)
    return VectorLayer(shapes, shapely.bounds(shapes), assumption, tuple(tables))
