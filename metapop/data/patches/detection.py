"""Which columns of a table describe its patches."""

import re
from pathlib import PurePath

from ...models.landscape import METRES, SQUARE_METRES
from ...models.settings import Settings
from ..columns.role_inference import column, has_years, only_candidate
from ..gis import vector_layers
from ..positions.detection import POSITION_ROLES, position_columns
from ..positions.notation import mostly, sample
from ..problems import Findings
from ..tables.table import Table
from ..text.cells import numeric
from ..text.column_vocabulary import candidates, in_degrees, rank, unit_of

PATCH_ROLES = ("id", *POSITION_ROLES, "area", "permanent")
# Tables without a header, by their width: Conefor's nodes, and MetaLandSim's patches.
HEADERLESS = {2: ("id", "area"), 4: ("id", "x", "y", "area")}


def patch_columns(table: Table, settings: Settings, findings: Findings | None = None) -> Settings:
    """Fill in a patch table's settings with every column, and every unit that a heading names.

    `findings` is told of each guess that passed over other columns.
    """
    if not table.header_row:
        settings = _by_place(table, settings) | settings
    found = position_columns(table, settings, findings or Findings())
    outlined = vector_layers.has_polygons(table) or _holds_polygons(table, found["position"])
    found = {"id": _id(table, settings)} | found
    found["area"] = "" if outlined and "area" not in settings else _area(table, settings)
    found["permanent"] = _named(table, settings, "permanent", table.headings)
    if unit_of(found["area"]) in SQUARE_METRES:
        found["area_unit"] = unit_of(found["area"])
    units = [unit_of(found[role]) for role in ("x", "position")]
    if length := next((unit for unit in units if unit in METRES), ""):
        found["length_unit"] = length
    elif in_degrees(found["x"], found["y"]):
        found["length_unit"] = "degrees"
    stated = {key: value for key, value in settings.items() if "unit" in key or key not in found}
    return found | stated


def _by_place(table: Table, settings: Settings) -> Settings:
    roles = HEADERLESS.get(min(len(table.cells), 4), ())
    first = next(iter(table.cells.values()))
    if len(table.cells) > 2 and any(re.search(r"\d[.,]\d", cell) for cell in first):
        roles = ("x", "y", "area")
    placed = dict(zip(roles, table.cells, strict=False))
    # Columns of text are left to be recognised by their cells.
    measures = [heading for role, heading in placed.items() if role != "id"]
    cells = [sample(table, heading) for heading in measures]
    if settings.get("position") or not all(mostly(numeric, c) or not c for c in cells):
        return {"id": placed["id"]} if "id" in placed else {}
    return placed


def _holds_polygons(table: Table, heading: str) -> bool:
    return bool(heading) and any("POLYGON" in cell[:40].upper() for cell in sample(table, heading))


def _id(table: Table, settings: Settings) -> str:
    heading = column(table, settings, "id")
    if "id" in settings:
        return heading
    marked_up = PurePath(table.source).suffix.lower() in vector_layers.MARKED_UP
    if marked_up and _tells_apart(table, "name"):
        return "name"
    # "Block_ID" names groups of patches, unless a patch has a row for each survey.
    weakest = rank(heading, "id") == 2
    if weakest and not _tells_apart(table, heading) and not has_years(table):
        return heading if 2 * len(set(table.cells[heading])) > len(table) + 1 else ""
    return heading


def _tells_apart(table: Table, heading: str) -> bool:
    return heading in table.cells and len(set(table.texts(heading)) - {""}) == len(table)


def _area(table: Table, settings: Settings) -> str:
    def could_be(heading: str) -> bool:
        # An "Area" of words names a district.
        cells = sample(table, heading)
        return not cells or any(re.match(r"[^\w]*\d", cell) for cell in cells)

    named = [heading for heading in table.cells if rank(heading, "area") is not None]
    return _named(table, settings, "area", list(filter(could_be, named)))


def _named(table: Table, settings: Settings, role: str, headings: list[str]) -> str:
    if role in settings:
        return column(table, settings, role)
    return only_candidate(table, candidates(headings, role), role, f"patches.{role}")
