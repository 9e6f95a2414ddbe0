"""Which columns of a table describe its patches."""

import re

from ..models.landscape import METRES, SQUARE_METRES
from ..models.settings import Settings
from . import gis
from .guesses import column
from .names import in_degrees, unit_of
from .tables import Table

PATCH_ROLES = ("id", "x", "y", "area", "permanent")
# Tables without a header, by their width: Conefor's nodes, and MetaLandSim's patches.
HEADERLESS = {2: ("id", "area"), 4: ("id", "x", "y", "area")}


def patch_columns(table: Table, settings: Settings) -> Settings:
    """`settings` with every column, and every unit that a heading names."""
    if not table.header_row:
        roles = HEADERLESS.get(min(len(table.cells), 4), ())
        if len(table.cells) > 2 and any(
            re.search(r"\d[.,]\d", c) for c in next(iter(table.cells.values()))
        ):
            roles = ("x", "y", "area")
        settings = dict(zip(roles, table.cells, strict=False)) | settings
    if table.shapes is not None:
        settings = {"x": "", "y": ""} | ({"area": ""} if gis.has_polygons(table) else {}) | settings
    found = {role: column(table, settings, role) for role in PATCH_ROLES}
    if unit_of(found["area"]) in SQUARE_METRES:
        found["area_unit"] = unit_of(found["area"])
    if unit_of(found["x"]) in METRES:
        found["length_unit"] = unit_of(found["x"])
    elif in_degrees(found["x"], found["y"]):
        found["length_unit"] = "degrees"
    return found | {
        key: value for key, value in settings.items() if "unit" in key or key not in found
    }
