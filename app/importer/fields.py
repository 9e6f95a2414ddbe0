"""The import dialog's fields: every guess, shown so that it can be changed."""

import calendar
from dataclasses import replace
from typing import Any

from metapop.data.gis import vector_layers
from metapop.data.patches.patch_table import CHOICES
from metapop.data.rasters.raster import is_raster
from metapop.data.surveys.cleaning import presence_only, species
from metapop.data.surveys.reading.layout_detection import COUNTS, HISTORY, LONG, ROWS, WIDE
from metapop.data.surveys.reading.survey_dates import INTERVAL
from metapop.data.surveys.reading.survey_points import HOLDER
from metapop.data.tables import code_pages
from metapop.data.text.column_vocabulary import is_date, unit_of
from metapop.models.fields import Choice, Field, Group, Number, Switch, Text
from metapop.models.landscape import SQUARE_METRES, UNIT_LABELS
from metapop.models.parameters import Parameter
from metapop.models.scenario import DATA_SECTIONS
from metapop.models.settings import get

from .draft import Draft, display_name, file_of
from .raster_fields import habitat_fields, habitat_value, is_habitat_field

HEADER = Parameter(
    "header_row", "Header row", "The row that names the columns, or 0 for none.", 1, whole=True
)
HEADER_ROWS = Parameter(
    "header_rows", "Rows in the header", "Two, if the years stand above the visits.", 1, whole=True
)
VISITS = Parameter(
    "visits_per_year",
    "Visits a year",
    "Takes the columns in runs of this many, as repeat visits.",
    1,
    low=1,
    whole=True,
    optional=True,
)
SYSTEM = Text(
    "patches.crs",
    "Coordinate system",
    "Its name, or a code such as EPSG:3067. It goes with exported patches.",
    "",
)
BY_POSITION = "surveys.by_position"
LAYOUTS = {
    WIDE: "A column for each survey",
    LONG: "A row for each survey",
    ROWS: "Years down, patches across",
    HISTORY: "One detection history each",
    COUNTS: "Counts of occupied patches",
}
UNRECORDED = {
    "": "Work it out",
    presence_only.UNSURVEYED: "Not surveyed",
    presence_only.EMPTY: "Empty",
    presence_only.VISITED: "Empty, if it was visited",
}
DISTANCES = {"m": "metres", "km": "kilometres", "cm": "centimetres", "ft": "feet", "mi": "miles"}
LENGTHS = DISTANCES | {"degrees": "longitude and latitude"}
AREAS = {unit: UNIT_LABELS[unit] for unit in SQUARE_METRES}
POLICIES = {
    "incomplete": ("No position or area", ("Ask", "Leave the patch out")),
    "zero_area": ("An area of 0", ("Counts as no area", "Use the smallest area")),
    "repeated": ("Repeated ids", ("Ask", "Number the repeats", "Keep the first")),
}


def value(draft: Draft, path: str) -> Any:
    section, _, key = path.partition(".")
    table, given = draft.tables.get(section), get(draft.filled, path)
    if draft.raster and is_habitat_field(path):
        return habitat_value(draft.raster, draft.settings, path)
    if path == BY_POSITION and table is not None:
        return HOLDER in table.cells if given is None else given
    if key == "file":
        return file_of(draft.settings, section)
    if key in ("sheet", "header_row", "header_rows") and given is None and table is not None:
        return getattr(table, key)
    if key in ("first", "last"):
        return draft.survey_columns[-(key == "last")] if draft.survey_columns else None
    if path == "surveys.season_starts":
        return str(given or "")
    if isinstance(given, list) and key in ("value", "area", "species"):
        return given[0]
    if path == "surveys.dates":
        return ", ".join(map(str, given or ()))
    if path == "surveys.date" and given is None and table is not None:
        return next(filter(is_date, table.cells), "")
    if path == "years.future":
        return given or ""
    if path == "years.future_sheet" and given is None and "future" in draft.tables:
        return draft.tables["future"].sheet
    return draft.layout if key == "layout" else given


def groups(draft: Draft, files: list[str]) -> list[Group]:
    named = _file_options(files)
    patches = _source_fields(draft, "patches", named)
    surveys = _source_fields(draft, "surveys", named)
    rare: list[Field] = []
    if is_raster(file_of(draft.settings, "patches")):
        patches[1:] = habitat_fields(draft.raster, draft.settings)
        rare.append(SYSTEM)
    elif table := draft.tables.get("patches"):
        outlined = vector_layers.has_polygons(table)
        patches.append(_column_choice(draft, "patches.id", "Id", "Number the rows"))
        if table.shapes is None and get(draft.filled, "patches.position"):
            patches.append(_column_choice(draft, "patches.position", "Position"))
        elif table.shapes is None:
            patches += [
                _column_choice(draft, "patches.x", "East (x)"),
                _column_choice(draft, "patches.y", "North (y)"),
            ]
        if get(draft.filled, "patches.zone"):
            patches.append(_column_choice(draft, "patches.zone", "UTM zone"))
        landscape = draft.reading.data.landscape if draft.reading else None
        # A coordinate system or a notation that places the patches has its own unit.
        placed = landscape is not None and landscape.projection is not None
        if not placed or (get(draft.filled, "patches.length_unit") and not table.crs):
            hint = "The unit of x and y, and of any distances."
            patches.append(Choice("patches.length_unit", "Positions in", hint, LENGTHS, ""))
        patches.append(
            _column_choice(
                draft, "patches.area", "Area", "From the outlines" if outlined else "None"
            )
        )
        if get(draft.filled, "patches.area"):
            hint = "The unit of the area column."
            patches.append(Choice("patches.area_unit", "Areas in", hint, AREAS, ""))
        between = {"centres": "Centre to centre", "edges": "Edge to edge"}
        hint = "Without outlines, a patch is taken to be round."
        measured = Choice("patches.between", "Measured", hint, between, "centres", True)
        if len(files) > 1:
            hint = "A matrix, or a list of from, to and distance."
            options = named | {"": "From the positions"}
            patches.append(Choice("patches.distances", "Distances", hint, options, "", True))
        if get(draft.settings, "patches.distances"):
            units = {"": "As the positions"} | DISTANCES
            hint = "The unit of the table of distances."
            patches.append(Choice("patches.distance_unit", "Distances in", hint, units, "", True))
        (patches if outlined else rare).append(measured)
        rare.append(_column_choice(draft, "patches.permanent", "Never extinct"))
        rare.append(SYSTEM)
        for key, (label, choices) in POLICIES.items():
            options = dict(zip(CHOICES[key], choices, strict=True))
            hint = "What to do with such rows."
            rare.append(Choice(f"patches.{key}", label, hint, options, CHOICES[key][0], True))
    outlines = draft.tables.get("patches")
    if get(draft.settings, "surveys.file") and outlines and vector_layers.has_polygons(outlines):
        hint = "Each row counts for the patch that holds its position. Those in none are listed."
        surveys.append(Switch(BY_POSITION, "Match by position, not by id", hint))
        if value(draft, BY_POSITION) is not False:
            hint = "Of the surveys' positions, if it is not that of the patches."
            rare.append(Text("surveys.crs", "The surveys' coordinate system", hint, ""))
    if "surveys" in draft.tables:
        surveys += [*_survey_fields(draft), *_cleaning_fields(draft), *_date_fields(draft)]
        if HOLDER in draft.tables["surveys"].cells:
            surveys = [field for field in surveys if field.path != "surveys.id"]
    found = [Group("Patches", tuple(patches)), Group("Surveys", tuple(surveys))]
    if "years" in draft.settings or {"patches", "surveys"} <= set(draft.settings):
        found.append(_years_group(draft, named))
    return [*found, Group("More choices", (*rare, *_text_format_fields(draft)), extra=True)]


def year_groups(draft: Draft, files: list[str]) -> list[Group]:
    """The fields for adding tables of years to data that is open already."""
    return [
        _years_group(draft, _file_options(files)),
        Group("More choices", _text_format_fields(draft), extra=True),
    ]


def _file_options(files: list[str]) -> dict[str, str]:
    return {"": "None"} | {file: display_name(file) for file in files}


def _text_format_fields(draft: Draft) -> tuple[Field, ...]:
    fields: list[Field] = []
    marks = {"": "Work it out", ".": "Point", ",": "Comma"}
    pages = {"": "Work it out"} | code_pages.NAMES
    short = {"error": "Ask", "pad": "The last cells are blank"}
    for section in DATA_SECTIONS:
        if {"file", "future"} & set(draft.settings.get(section, ())):
            label, hint = f"Decimal mark, {section}", "For numbers such as 1,234."
            fields.append(Choice(f"{section}.decimal", label, hint, marks, "", True))
            label, hint = f"Letters, {section}", "The code page of a text file that is not Unicode."
            fields.append(Choice(f"{section}.encoding", label, hint, pages, "", True))
            label, hint = f"Short rows, {section}", "Rows with fewer cells than the header."
            fields.append(Choice(f"{section}.short_rows", label, hint, short, "error", True))
    return tuple(fields)


def _years_group(draft: Draft, files: dict[str, str]) -> Group:
    hint = "A row for each year, with columns such as rainfall. Bring it in with “Add a file…”."
    fields: list[Field] = [Choice("years.file", "Table of years", hint, files, "")]
    if file_of(draft.settings, "years"):
        fields += _source_fields(draft, "years", files)[1:]
    if "years" in draft.tables:
        fields.append(_column_choice(draft, "years.year", "Year", ""))
    hint = "What you expect after the last survey. Without it, past years are drawn at random."
    fields.append(Choice("years.future", "Future years", hint, files, ""))
    if len(sheets := draft.sheets.get("future", [])) > 1:
        hint, names = "The sheet that holds the future years.", {name: name for name in sheets}
        fields.append(Choice("years.future_sheet", "Their sheet", hint, names, ""))
    return Group("Years", tuple(fields))


def _source_fields(draft: Draft, section: str, files: dict[str, str]) -> list[Field]:
    fields: list[Field] = [
        Choice(f"{section}.file", "File", f"The file that holds the {section}.", files, "")
    ]
    if len(sheets := draft.sheets.get(section, [])) > 1:
        options = {"": "One for each year"} if draft.yearly.get(section) else {}
        options |= {name: name for name in sheets}
        hint = "The part of the file to read."
        fields.append(Choice(f"{section}.sheet", "Sheet or layer", hint, options, ""))
    table = draft.tables.get(section)
    own = {"file", "sheet", "sheets"} & set(draft.settings.get(section, ()))
    if own and (table is None or table.shapes is None):
        fields.append(Number(f"{section}.header_row", HEADER, blank="guess"))
        fields.append(Number(f"{section}.header_rows", HEADER_ROWS, blank="guess"))
    return fields


def _column_choice(draft: Draft, path: str, label: str, none: str = "None") -> Choice:
    headings = draft.tables[path.partition(".")[0]].headings
    options = ({"": none} if none else {}) | {name: name for name in headings}
    return Choice(path, label, "A column of the table.", options, "", bool(none))


def _cleaning_fields(draft: Draft) -> list[Field]:
    if draft.layout == COUNTS:
        return []
    fields: list[Field] = []
    table, heading = draft.tables["surveys"], get(draft.filled, "surveys.species_column")
    names = sorted(set(table.texts(heading)) - {""}) if heading in table.cells else []
    if len(names) > 1:
        options = {name: name for name in names[: species.MOST_OFFERED]} | {
            species.ALL: "All of them together"
        }
        hint = "The rows of other species are left out."
        fields.append(Choice("surveys.species", "Species", hint, {"": "Ask"} | options, "", True))
    hint = "What a missing row or a blank cell means. Where no absence is recorded, you are asked."
    fields.append(Choice("surveys.unrecorded", "No record", hint, UNRECORDED, "", True))
    hint = "A season that spans New Year is one survey, named by the year in which it begins."
    months = {str(at): month for at, month in enumerate(calendar.month_name) if at}
    options = {"": "Work it out"} | months
    fields.append(Choice("surveys.season_starts", "Seasons start in", hint, options, "", True))
    return fields


def _date_fields(draft: Draft) -> list[Field]:
    if draft.layout == COUNTS:
        return []
    hint = "One for each survey, with commas between, as in 1999-07-01, 2000-02-01."
    fields: list[Field] = [
        Text("surveys.dates", "Dates", hint, ""),
        Number("surveys.interval", INTERVAL, blank="as dated"),
    ]
    if draft.layout in (WIDE, HISTORY):
        return fields
    return [_column_choice(draft, "surveys.date", "Column of dates"), *fields]


def _survey_fields(draft: Draft) -> list[Field]:
    fields: list[Field] = [
        Choice("surveys.layout", "Layout", "How the table is laid out.", LAYOUTS, WIDE)
    ]
    if draft.layout == COUNTS:
        return [
            *fields,
            _column_choice(draft, "surveys.year", "Year", "Rows in order"),
            _column_choice(draft, "surveys.value", "Count", ""),
        ]
    if draft.layout == ROWS:
        return [*fields, _column_choice(draft, "surveys.year", "Year")]
    no_id = "" if draft.layout == LONG else "Rows in order"
    fields.append(_column_choice(draft, "surveys.id", "Patch id", no_id))
    if draft.layout == WIDE:
        ends = [
            _column_choice(draft, f"surveys.{end}", f"{end.capitalize()} survey", "")
            for end in ("first", "last")
        ]
        return [*fields, *ends, Number("surveys.visits_per_year", VISITS, blank="as headed")]
    if draft.layout == HISTORY:
        history = _column_choice(draft, "surveys.history", "History", "")
        return [*fields, history, Number("surveys.visits_per_year", VISITS, blank="one")]
    fields += [
        _column_choice(draft, "surveys.year", "Year"),
        replace(
            _column_choice(draft, "surveys.value", "Occupied", "Every row is a find"),
            optional=False,
        ),
        _column_choice(draft, "surveys.visit", "Visit"),
    ]
    if "patches" in draft.settings:
        areas = _column_choice(draft, "surveys.area", "Area by year")
        fields.append(replace(areas, help="Each patch's area in that year. 0 means no habitat."))
    if isinstance(heading := get(draft.filled, "surveys.area"), str) and heading:
        own = "file" not in draft.settings["surveys"] and heading == get(
            draft.filled, "patches.area"
        )
        headed = "" if own else AREAS.get(unit_of(heading), "")
        units = {"": f"{headed}, as headed" if headed else "As the patches'"} | AREAS
        hint = "The unit of the areas by year."
        fields.append(Choice("surveys.area_unit", "Areas in", hint, units, "", True))
    return fields
