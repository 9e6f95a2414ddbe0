"""Shapes as text, such as POINT (10.1 50.1), as GIS programs and databases export them."""

import re
from typing import Any

import numpy as np

from ...models.settings import Settings
from ..gis import vector_layers
from ..problems import Findings, Remedy
from ..tables.table import Table
from .notation import CellNotation, Placed, parsed

START = re.compile(
    r"(?:SRID=(\d+);)? *(?=(?:MULTI)?(?:POINT|POLYGON|LINESTRING) *Z?M? *(?:\(|EMPTY))",
    re.IGNORECASE,
)


def _shape(cell: str) -> Any:
    import shapely

    start = START.match(cell)
    with np.errstate(invalid="ignore"):
        shape = start and shapely.force_2d(shapely.from_wkt(cell[start.end() :], on_invalid="fix"))
    return shape if np.isfinite(shapely.get_coordinates(shape)).all() else None


def _read(table: Table, settings: Settings, findings: Findings) -> Placed:
    heading = settings["position"]
    shapes = np.empty(len(table), dtype=object)
    shapes[:] = parsed(table, heading, "position", _shape, "a whole point or polygon")
    codes = {found[1] for cell in table.texts(heading) if (found := START.match(cell))} - {None}
    if len(codes) > 1:
        first = f"SRID={min(codes)};"
        others = {cell for cell in table.texts(heading) if cell.startswith(first)}
        problem = "is in another coordinate system than the other rows. Export them in one."
        raise table.complain(heading, others, "patches.position", problem)
    crs = f"EPSG:{codes.pop()}" if codes else ""
    x, y = vector_layers.centres(shapes)
    degrees, path = False, "patches.length_unit"
    if not crs and "length_unit" not in settings and "crs" not in settings:
        known = np.column_stack([x, y])[np.isfinite(x)]
        # Patches seldom span several degrees, but a small plot spans that many metres.
        if known.size and vector_layers.like_degrees(x, y) and np.ptp(known, axis=0).max() < 3:
            degrees = True
            message = f'The shapes in "{heading}" are taken to be in longitude and latitude.'
            units = [Remedy(f"They are in {unit}", {path: unit}) for unit in ("degrees", "m", "km")]
            findings.warn(path, message, (), *units)
    return Placed(x, y, "shapes as text (WKT)", crs, degrees, shapes)


def _fits(cell: str) -> bool:
    return START.match(cell) is not None


WKT = CellNotation(_fits, _fits, _read)
