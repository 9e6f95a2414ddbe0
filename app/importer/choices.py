"""What each choice in the import dialog does to the settings."""

from typing import Any

from metapop.data.columns.role_inference import COLUMN_KEYS, named_by
from metapop.data.columns.roles import (
    COVARIATE,
    NOT_USED,
    OF_PATCHES,
    OF_SURVEYS,
    ROLES,
    SEVERAL,
    SURVEY,
)
from metapop.data.importing.infer_sections import OF_EITHER
from metapop.data.surveys.base.survey_headings import by_year
from metapop.data.surveys.reading.layout_detection import COUNTS, HISTORY, LONG, ROWS
from metapop.data.surveys.reading.survey_dates import DATE_KEYS
from metapop.data.text.column_vocabulary import candidates
from metapop.models.settings import Settings, changed, get

from .draft import Draft, file_of
from .raster_fields import apply_habitat_choice, is_habitat_field

LAYOUT_KEYS = (
    "columns", "year", "value", "visit", "years_in", "area", "area_unit", "history", "histories",
    "visits_per_year", *DATE_KEYS,
)  # fmt: skip

# An empty choice of these leaves it to the reader.
OPTIONAL = ("distances", "distance_unit", "crs", "decimal", "encoding", "species", "unrecorded")
KEY_ROLES = {key: role for role, key in (OF_PATCHES | OF_SURVEYS).items()} | {"value": SURVEY}


def _sections_of(settings: Settings, section: str) -> list[str]:
    """The sections that a choice applies to, which are both if they share one table."""
    surveys = settings.get("surveys")
    shared = "patches" in settings and surveys is not None and "file" not in surveys
    return ["patches", "surveys"] if shared else [section]


def offered_roles(draft: Draft, section: str) -> list[str]:
    if section not in ("patches", "surveys"):
        return []
    if len(draft.roles.keys() - {"years"}) < 2:
        return list(ROLES)
    own = OF_PATCHES if section == "patches" else {*OF_SURVEYS, SURVEY, "area"}
    return [role for role in ROLES if role in own or role in (COVARIATE, NOT_USED)]


def _without_roles(settings: Settings, section: str, headings: list[str], role: str) -> Settings:
    """Clear the roles of these columns, or of any column that has this role."""
    for name in _sections_of(settings, section):
        stated = settings[name].get("roles", {})
        kept = {h: held for h, held in stated.items() if h not in headings and held != role}
        rest = {key: value for key, value in settings[name].items() if key != "roles"}
        settings = settings | {name: rest | ({"roles": kept} if kept else {})}
    return settings


def with_role(draft: Draft, section: str, headings: list[str], role: str) -> Settings:
    """The settings after the user has given some columns a role. It displaces what it must."""
    settings = dict(draft.settings)
    if role in OF_PATCHES and role != "id" and "patches" not in settings:
        given = settings["surveys"]
        settings["patches"] = {key: given[key] for key in OF_EITHER if key in given}
        settings["surveys"] = {key: given[key] for key in given if key not in OF_EITHER}
        section = "patches"
    if role == SURVEY or (role in OF_SURVEYS and role != "id"):
        settings.setdefault("surveys", {})
    alone = role not in SEVERAL or (role != SURVEY and role in KEY_ROLES and len(headings) == 1)
    settings = _without_roles(settings, section, headings, role if alone else "")
    for name in _sections_of(settings, section):
        given = settings[name]
        stale = {key for key in COLUMN_KEYS if named_by(given, [key]) & set(headings)}
        stale |= {key for key, held in KEY_ROLES.items() if held == role}
        if role in (SURVEY, "year") or set(headings) & set(draft.survey_columns):
            stale |= {"columns", "history"} | (
                set() if given.get("species_column") else {"species"}
            )
        if role == "species":
            stale.add("species")
        settings[name] = {key: value for key, value in given.items() if key not in stale}
    return changed(settings, {f"{section}.roles.{heading}": role for heading in headings})


def apply_choice(draft: Draft, path: str, value: Any) -> Settings:
    """The settings after the user has changed one field of the dialog."""
    settings, (section, _, key) = dict(draft.settings), path.partition(".")
    if draft.raster and is_habitat_field(path):
        return apply_habitat_choice(draft.raster, settings, path, value)
    if path in ("years.file", "years.future", "years.sheet", "years.header_row"):
        return _apply_years_choice(settings, key, value)
    file = {
        name: given
        for name, given in settings.get(section, {}).items()
        if name in ("file", "distances", "join")
    }
    if key == "file":
        if section == "patches" and "surveys" in settings and not value:
            settings["surveys"] = {"file": file_of(settings, "surveys")}
        settings.pop(section, None)
        same = section == "surveys" and value == get(settings, "patches.file")
        return settings | ({section: {} if same else {"file": value}} if value else {})
    if key == "sheet":
        where = {key: value} if value else {"sheets": draft.yearly[section]}
        return settings | {section: file | where}
    if key in ("header_row", "header_rows"):
        same = ("sheet", "sheets", "encoding", *["header_row"] * (key == "header_rows"))
        file |= {name: settings[section][name] for name in same if name in settings[section]}
        return settings | {section: file | ({} if value is None else {key: value})}
    if key in ("layout", "first", "last"):
        kept = {k: v for k, v in settings[section].items() if k not in LAYOUT_KEYS}
        settings[section] = kept | _survey_layout(draft, key, value)
        return _without_roles(settings, section, [], SURVEY)
    if (
        section == "surveys"
        and key in ("year", "value", "visit")
        and draft.layout in (LONG, COUNTS)
    ):
        settings = changed(settings, {"surveys.year": get(draft.filled, "surveys.year", "")})
    if key in KEY_ROLES and section in settings:
        settings = _without_roles(settings, section, [value], KEY_ROLES[key])
    if path == "surveys.season_starts":
        value = int(value) if value else None
    if section == "surveys" and key in DATE_KEYS:
        return _apply_dates_choice(settings, key, value)
    optional = key in OPTIONAL or path == "surveys.area_unit"
    edited = changed(settings, {path: value or None if optional else value})
    if path == "surveys.area":
        edited = changed(edited, {"surveys.area_unit": None})
    return {name: edited.get(name, {}) for name in settings}


def _apply_dates_choice(settings: Settings, key: str, value: Any) -> Settings:
    """Each way of dating the surveys takes the place of the others."""
    if key == "dates":
        separator = ";" if ";" in (value or "") else ","
        value = [date.strip() for date in (value or "").split(separator) if date.strip()]
    kept = {name: given for name, given in settings["surveys"].items() if name not in DATE_KEYS}
    given = value == "" or value == 0 or bool(value)
    return settings | {"surveys": kept | ({key: value} if given else {})}


def _apply_years_choice(settings: Settings, key: str, value: Any) -> Settings:
    """What was chosen for one table says nothing about the next."""
    outdated = {
        "file": ("sheet", "header_row", "year"),
        "sheet": ("header_row", "year"),
        "header_row": ("year",),
        "future": ("future_sheet", "id"),
    }
    changes: Settings = {f"years.{name}": None for name in outdated[key]}
    changes[f"years.{key}"] = None if value == "" else value
    edited = changed(settings, changes)
    if not {"file", "future"} & set(edited.get("years", ())):
        return changed(edited, {"years": None})
    return edited


def _survey_layout(draft: Draft, key: str, value: str) -> Settings:
    table = draft.tables["surveys"]
    if value == ROWS and key == "layout":
        return {"years_in": ROWS, "year": get(draft.filled, "surveys.year") or table.headings[0]}
    if value == HISTORY and key == "layout":
        return {"history": table.headings[-1]}
    if key == "layout" and value in (LONG, COUNTS):
        year = get(draft.filled, "surveys.year") or next(
            iter(candidates(table.headings, "year")), ""
        )
        others = [name for name in table.headings if name != year]
        named = get(draft.filled, "surveys.id") or (others or table.headings)[0]
        rest = {"id": named} if value == LONG else {"id": "", "value": table.headings[-1]}
        return {"year": year, **rest}
    now = draft.survey_columns or table.headings[-1:]
    ends = {"first": now[0], "last": now[-1]} | ({} if key == "layout" else {key: value})
    first, last = sorted(table.headings.index(name) for name in ends.values())
    return {"columns": by_year(table.headings[first : last + 1])}
