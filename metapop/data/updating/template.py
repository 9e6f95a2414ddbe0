"""A workbook to record surveys in, headed so that it is read back with no settings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...models.landscape import SQUARE_METRES, UNIT_LABELS, Landscape
from ...models.settings import Settings
from ...models.surveys import FieldData
from ..atomic import replacing
from ..gis import vector_layers
from .survey_timing import in_calendar, next_survey

ID = "Patch id"
LAST_ROW = 1_048_575
PLACES = {
    "m": ("Easting (m)", "Northing (m)"),
    "km": ("Easting (km)", "Northing (km)"),
    "degrees": ("Longitude", "Latitude"),
}
EASTINGS, NORTHINGS = zip(*PLACES.values(), strict=True)
# These avoid "area" and the like, which would pass for a table's headings.
TO_START = (
    "On the Patches sheet, give each habitat patch one row, whether the species lives there or "
    "not. Each needs its own id, the position of its centre, and its size.",
    "To use other units, or longitude and latitude, click a heading and choose from its list.",
    "Add columns at the right for anything else that you measure, such as habitat quality.",
)
TO_CONTINUE = (
    "The Surveys sheet has a row for each of the project's patches, ready for the next survey."
)
NEW_PATCHES = (
    "To add a patch, give it a row on both sheets. To correct one, edit it on the Patches sheet."
)
RESULTS = (
    "On the Surveys sheet, each visit to a patch has one row. Under Present, put 1 if you found "
    "the species, and 0 if you looked and did not find it.",
    "If you did not look, leave Present blank. A 0 would say that you looked.",
    "If you visit a patch again in the same season, add a row and number the visits 1, 2, 3. "
    "Repeat visits show how often the species is missed.",
)
IMPORT = "When it is filled in, choose File › Import field data in Metapop Studio."
ADD = "When it is filled in, open the project and choose File › Add this year's surveys."


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[object] = ()
    # XlsxWriter's data validation, for the cells below the heading.
    rule: dict[str, Any] = field(default_factory=dict)
    # The headings that the user may choose instead.
    headings: Sequence[str] = ()


def _at_least(least: float, message: str, kind: str = "decimal") -> dict[str, Any]:
    return {"validate": kind, "criteria": ">=", "value": least, "error_message": message}


NUMBER = _at_least(-1e15, "Give a number, without its unit.")
SIZE = _at_least(0, "Give a number of 0 or more, without its unit.")
VISIT = _at_least(1, "Number the visits of one season 1, 2, 3.", "integer")
PRESENT = _at_least(
    0, "Put 1 (or a count) for found, 0 for not found, or leave it blank.", "integer"
)
PRESENT |= {"input_message": "1 = found\n0 = not found\nblank = not surveyed"}
YEAR = _at_least(1800, "Give the year in full, such as 2024.", "integer")
SEASON = _at_least(0, "Give the survey's number.", "integer")
OWN_ID = {
    "validate": "custom",
    "value": "=SUMPRODUCT(--EXACT($A$2:$A$20000,A2))<2",
    "error_message": "Another patch has this id.",
}
LISTED_ID = {
    "validate": "list",
    "source": f"=Patches!$A$2:$A${LAST_ROW + 1}",
    "error_type": "warning",
    "error_message": "This id is not on the Patches sheet.",
}


def own_columns(section: str, headings: Collection[str]) -> Settings:
    """The columns of a sheet that was made from the template, by role."""
    if ID not in headings:
        return {}
    roles: dict[str, Sequence[str]]
    if section == "patches":
        roles = {"x": EASTINGS, "y": NORTHINGS, "area": list(map(_area_heading, SQUARE_METRES))}
    else:
        roles = {"year": ("Year", "Season"), "visit": ("Visit",), "value": ("Present",)}
    return {"id": ID} | {
        role: name for role, names in roles.items() for name in names if name in headings
    }


def write_template(data: FieldData | None, path: Path) -> None:
    """Empty, or with the patches of `data` and a row for each in the next survey."""
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    if path.suffix.lower() != ".xlsx":
        raise InputError(path.name, "End the name with .xlsx.")
    instructions, sheets = _empty() if data is None else _filled(data)
    with replacing(path) as draft:
        book = xlsxwriter.Workbook(draft, {"strings_to_formulas": False, "strings_to_urls": False})
        _write_instructions(book, instructions)
        for name, columns in sheets.items():
            _write_table(book, name, columns)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None


def _empty() -> tuple[list[str], dict[str, list[Column]]]:
    sizes = [_area_heading(unit) for unit in ("ha", "m2", "km2", "cm2")]
    patches = [
        Column(ID, rule=OWN_ID),
        *(Column(choices[0], (), NUMBER, choices) for choices in (EASTINGS, NORTHINGS)),
        Column(sizes[0], (), SIZE, sizes),
    ]
    surveys = [
        Column(ID, rule=LISTED_ID),
        Column("Year", rule=YEAR),
        Column("Visit", rule=VISIT),
        Column("Present", rule=PRESENT),
    ]
    return [*TO_START, *RESULTS, IMPORT], {"Patches": patches, "Surveys": surveys}


def _area_heading(unit: str) -> str:
    return f"Area ({UNIT_LABELS[unit]})"


def _filled(data: FieldData) -> tuple[list[str], dict[str, list[Column]]]:
    landscape = data.landscape
    if landscape is None:
        raise InputError("patches", "There are no patches to list. Save an empty template instead.")
    size, patches = len(landscape), [Column(ID, landscape.ids, OWN_ID), *_positions(landscape)]
    areas = Column(_area_heading(landscape.area_unit), landscape.area.tolist(), SIZE)
    if landscape.areas_given and landscape.areas is None:
        patches.append(areas)
    # With ids alone, a sheet of patches would add nothing.
    listed = len(patches) > 1
    patches += [_covariate(landscape, name, values) for name, values in landscape.columns.items()]
    coming = [] if data.surveys is None else [next_survey(data.surveys)] * size
    numbered = data.surveys is not None and not in_calendar(data.surveys.years)
    surveys = [
        Column(ID, landscape.ids, LISTED_ID if listed else {}),
        Column("Season", coming, SEASON) if numbered else Column("Year", coming, YEAR),
        Column("Visit", [1] * size, VISIT),
        Column("Present", rule=PRESENT),
        *([] if landscape.areas is None else [areas]),
        *(_covariate(landscape, name, np.zeros(0)) for name in landscape.yearly),
    ]
    instructions = [TO_CONTINUE, *RESULTS, *([NEW_PATCHES] if listed else []), ADD]
    return instructions, ({"Patches": patches} if listed else {}) | {"Surveys": surveys}


def _positions(landscape: Landscape) -> list[Column]:
    if not landscape.mapped:
        return []
    x, y, unit = landscape.x, landscape.y, landscape.length_unit
    if (projection := landscape.projection) is not None:
        import pyproj

        # The user's own coordinates, if a heading can say what they are in.
        metric = pyproj.CRS(projection.source).axis_info[0].unit_name == "metre"
        target, unit = (projection.source, "m") if metric else (vector_layers.DEGREES, "degrees")
        x, y = vector_layers.moved(projection.flat, target, x, y)
    return [Column(name, v.tolist(), NUMBER) for name, v in zip(PLACES[unit], (x, y), strict=True)]


def _covariate(landscape: Landscape, name: str, values: Floats) -> Column:
    kinds = landscape.levels.get(name)
    if not kinds:
        return Column(name, [None if np.isnan(value) else value for value in values], NUMBER)
    cells = [None if np.isnan(code) else kinds[int(code)] for code in values]
    # Excel holds a list as one text of up to 255 letters, parted by commas.
    plain = len(",".join(kinds)) < 255 and not any("," in k or '"' in k for k in kinds)
    rule = {"validate": "list", "source": list(kinds), "error_type": "warning"}
    return Column(name, cells, rule if plain else {})


def _write_instructions(book: Any, lines: list[str]) -> None:
    sheet = book.add_worksheet("Instructions")
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 100, book.add_format({"text_wrap": True, "valign": "top"}))
    title = book.add_format({"bold": True, "font_size": 14})
    sheet.write_string(0, 0, "How to fill in this workbook", title)
    for place, line in enumerate(lines, 1):
        sheet.write_string(2 * place, 0, line)


def _write_table(book: Any, name: str, columns: list[Column]) -> None:
    sheet = book.add_worksheet(name)
    bold = book.add_format({"bold": True, "bottom": 1, "bg_color": "#e8eef4"})
    # Ids are typed into cells of text, so that 007 stays 007 and 1-2 does not become a date.
    text = book.add_format({"num_format": "@"})
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    for place, column in enumerate(columns):
        sheet.set_column(place, place, max(len(column.heading) + 4, 14), None if place else text)
        sheet.write_string(0, place, column.heading, bold)
        for row, cell in enumerate(column.cells, 1):
            if isinstance(cell, str):
                sheet.write_string(row, place, cell, text)
            elif cell is not None:
                sheet.write_number(row, place, cell)
        if column.rule:
            sheet.data_validation(1, place, LAST_ROW, place, dict(column.rule))
        if column.headings:
            choice = {"validate": "list", "source": list(column.headings), "show_error": False}
            sheet.data_validation(0, place, 0, place, choice)
