"""Outlines and resistances that no file holds, as files beside a scenario, and read back."""

import json
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import InputError, some
from ...models.landscape import METRES, Landscape
from ...models.outlines import polygons_of
from ...models.settings import Settings, text
from ...models.terrain import CENTRES, Terrain
from ..gis import vector_layers
from ..rasters.raster_file import offline
from ..sources import Sources
from ..tables.table import Table
from .resistance import NO_CUT_OFF

FIELD = "patches.outlines"
# Writes a file whose name has this ending, and gives the name.
Writer = Callable[[str, bytes], str]


def written_maps(landscape: Landscape, write: Writer) -> Settings:
    """The settings of [patches] that name them."""
    section: Settings = {}
    if landscape.outlines is not None and any(o is not None for o in landscape.outlines):
        section["outlines"] = write("outlines.geojson", _geojson(landscape))
    if landscape.between != CENTRES:
        section["between"] = landscape.between
    if (terrain := landscape.terrain) is not None:
        crs = landscape.projection.flat if landscape.projection else None
        file = write("resistance.tif", _geotiff(terrain, METRES[landscape.length_unit], crs))
        stated = crs or vector_layers.NO_SYSTEM
        section["resistance"] = {"file": file, "crs": stated, "origin": terrain.origin}
        section["cut_off"] = terrain.cut_off / 1e3 if terrain.cut_off < math.inf else NO_CUT_OFF
    return section


def _geojson(landscape: Landscape) -> bytes:
    assert landscape.outlines is not None
    features = [
        {"type": "Feature", "properties": {"patch": name}, "geometry": shape.__geo_interface__}
        for name, shape in zip(landscape.ids, landscape.outlines, strict=True)
        if shape is not None
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _geotiff(terrain: Terrain, metres: float, crs: str | None) -> bytes:
    from rasterio import Affine, MemoryFile

    grid = terrain.grid
    corners = np.array([grid.width, 0, grid.west, 0, -grid.height, grid.north]) / metres
    with offline(), MemoryFile() as memory:
        with memory.open(
            driver="GTiff", width=grid.columns, height=grid.rows, count=1, dtype="float32",
            transform=Affine(*corners), crs=crs, compress="deflate",
        ) as file:  # fmt: skip
            file.write(terrain.resistance, 1)
        return bytes(memory.read())


def with_outlines(landscape: Landscape, patches: Settings, sources: Sources) -> Landscape:
    """Read outlines from a layer on the patches' flat map, whose field "patch" has their ids."""
    file = text(patches["outlines"], FIELD)
    layer = next(iter(sources.parts(file, "patches", "outlines").values()))
    if not isinstance(layer, Table) or "patch" not in layer.cells:
        raise InputError(FIELD, 'This must be a GIS layer with the ids in a field named "patch".')
    shapes = dict(zip(layer.texts("patch"), layer.shapes, strict=True))
    outlines = polygons_of(np.array([shapes.get(name) for name in landscape.ids], object))
    centres = vector_layers.centres(outlines)
    apart = np.hypot(centres[0] - landscape.x, centres[1] - landscape.y)
    if astray := landscape.named(apart**2 > vector_layers.areas(outlines)):
        raise InputError(
            FIELD,
            f"Patch {some(astray)} is not where its outline is. Put its position back, or remove "
            "this setting.",
        )
    return replace(landscape, outlines=outlines)
