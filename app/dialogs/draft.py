"""An import in the making: which file is what, and what has been read so far."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from metapop.data import guesses
from metapop.data.cells import blank, numeric
from metapop.data.names import candidates
from metapop.data.patch_guesses import PATCH_ROLES, patch_columns
from metapop.data.problems import Problem, Remedy
from metapop.data.reading import Reading, add_years, bare_settings, read_data, survey_source
from metapop.data.sheets import Sheet
from metapop.data.sources import Sources
from metapop.data.survey_dates import DATE_KEYS
from metapop.data.tables import Table, filled_rows
from metapop.data.year_table import future_table
from metapop.errors import InputError
from metapop.models.settings import Settings, changed, get
from metapop.models.surveys import FieldData

from . import year_files

WIDE, LONG, ROWS, COUNTS = "wide", "long", "rows", "counts"
# The stem of the temporary files that stand for the window's own patches.
OPEN = "already open"
JOINED = Problem(
    "patches.file",
    "These surveys are taken to be of the patches that are open, and replace any that those have.",
    remedies=(Remedy("They are of other patches", {"patches": None}),),
)
OF_ONE_LAYOUT = ("columns", "year", "value", "visit", "years_in", "area", "area_unit", *DATE_KEYS)


@dataclass(eq=False)
class Draft:
    # The user's choices, and then the same with every guess that could be made.
    settings: Settings
    filled: Settings = field(default_factory=dict)
    # By section, and "future" for the table of future years.
    tables: dict[str, Table] = field(default_factory=dict)
    sheets: dict[str, list[str]] = field(default_factory=dict)
    reading: Reading | None = None
    error: InputError | None = None

    @property
    def ready(self) -> bool:
        return (
            self.error is None
            and self.reading is not None
            and not any(problem.blocking for problem in self.reading.problems)
        )

    @property
    def layout(self) -> str:
        surveys = self.filled.get("surveys", {})
        if "value" in surveys and surveys.get("id") == "" and "columns" not in surveys:
            return COUNTS
        return (
            ROWS
            if surveys.get("years_in")
            else LONG
            if {"year", "value"} & set(surveys) and "columns" not in surveys
            else WIDE
        )

    @property
    def survey_columns(self) -> list[str]:
        given = get(self.filled, "surveys.columns", {}).values()
        return [name for names in given for name in (names if isinstance(names, list) else [names])]


def _holds_distances(file: str, sources: Sources) -> bool:
    sheet = next(iter(sources.parts(file, "patches").values()))
    if not isinstance(sheet, Sheet) or not (
        rows := [sheet.rows[place] for place in filled_rows(sheet)]
    ):
        return False
    if len(rows[-1]) == 3 and len(rows) > 4:
        named = re.search(r"dist|\bfrom\b", " ".join(rows[0]), re.IGNORECASE)
        return bool(named) or (
            numeric(rows[0][2]) and len({row[-1] for row in rows}) > min(len(rows) // 2, 20)
        )
    size = min(len(rows), len(rows[-1])) - 1
    diagonal = [
        row[-at].strip() if at <= len(row) else "?"
        for at, row in enumerate(reversed(rows[-size:]), 1)
    ]
    square = abs(len(rows) - len(rows[-1])) <= 1 and size > 1
    return (
        square
        and all(blank(cell) or not cell.strip("0.,") for cell in diagonal)
        and any(cell.strip("01.,") for cell in rows[-1][1:])
    )


def first_settings(files: list[str], sources: Sources, start: Settings | None = None) -> Settings:
    """Give each file its likeliest part, beside the sections in `start`."""
    start = start or {}
    # Only other surveys show that a table of years is not itself one of surveys or counts.
    dated = [file for file in files if year_files.first_year(file, sources) is not None]
    unnamed = [file for file in dated if not year_files.names_patches(file, sources)]
    named = [file for file in dated if file not in unnamed]
    for aside in [*([*unnamed, file] for file in named), unnamed]:
        settings = _patches_and_surveys([f for f in files if f not in aside], sources, start)
        last = year_files.last_survey(settings, sources) if aside else None
        parts = {year_files.part_of(file, sources, last): file for file in aside}
        if parts and "" not in parts:
            return settings | {"years": settings.get("years", {}) | parts}
    return _patches_and_surveys(files, sources, start)


def with_added(
    settings: Settings, added: list[str], files: list[str], sources: Sources
) -> Settings:
    """After the user has added some files, which are the last of `files`."""
    last = year_files.last_survey(settings, sources)
    if all(year_files.part_of(file, sources, last) for file in added):
        return first_settings(added, sources, settings)
    if "patches" not in settings:
        return first_settings(files, sources)
    kept = {name: section for name, section in settings.items() if name != "surveys"}
    return first_settings(added, sources, kept)


def _patches_and_surveys(files: list[str], sources: Sources, start: Settings) -> Settings:
    settings, found = dict(start), dict[str, Settings]()
    distances = ""
    for file in files:
        found[file] = {"patches": {"file": file}}
        # A file that cannot be read yet is shown with its error, where that can be mended.
        with suppress(InputError):
            if (
                (len(files) > 1 or "patches" in settings)
                and not distances
                and _holds_distances(file, sources)
            ):
                distances = file
                del found[file]
            else:
                found[file] = bare_settings(file, sources)

    def length(file: str) -> tuple[bool, int]:
        with suppress(InputError):
            return "patches" not in found[file], len(sources.table({"file": file}, "patches"))
        return False, 0

    # Of two tables with positions, the longer has a row for each survey.
    for place, file in enumerate(sorted(found, key=length)):
        if "patches" not in settings and ("patches" in found[file] or (distances and not place)):
            settings |= (
                found[file]
                if "patches" in found[file]
                else {"patches": {"file": file}, "surveys": {}}
            )
        elif not get(settings, "surveys.file"):
            settings["surveys"] = {"file": file}
    return (
        changed(settings, {"patches.distances": distances})
        if distances and "patches" in settings
        else settings
    )


def beside_open_patches(
    files: list[str], sources: Sources, open_patches: Callable[[], Settings] | None
) -> Settings:
    settings = first_settings(files, sources)
    if open_patches is None or "patches" in settings:
        return settings
    joined = first_settings(files, sources, open_patches())
    tried = read(joined, sources, False)
    # Counts, and surveys of other patches, are a new piece of work. So are surveys that follow
    # others which had no patches of their own.
    data = tried.reading.data if tried.reading else FieldData()
    apart = (
        (tried.error and tried.error.field == "surveys.id")
        or data.counts
        or (data.landscape and data.landscape.placeless and data.landscape.sizeless)
        or _of_other_patches(read(settings, sources, False), data)
    )
    return settings if apart else joined


def _of_other_patches(alone: Draft, joined: FieldData) -> bool:
    """Whether a table describes patches of its own, whose numbers match only by accident."""
    own = alone.reading.data.landscape if alone.reading else None
    if own is None or joined.landscape is None or alone.layout != WIDE or not own.columns:
        return False
    return all(map(str.isdecimal, own.ids)) and set(own.ids) != set(joined.landscape.ids)


def read(settings: Settings, sources: Sources, seek_surveys: bool) -> Draft:
    """As far as it can go, so that the choices that would mend an error can be offered."""
    if seek_surveys and list(settings) == ["patches"]:
        # They may not have been found while the table was still in doubt.
        with suppress(InputError):
            found = bare_settings(settings["patches"]["file"], sources, settings["patches"])
            settings = found if "patches" in found else settings
    draft = Draft(settings, dict(settings))
    try:
        if not settings:
            raise InputError("patches.file", "Choose a file of patches, or one of surveys.")
        draft.reading = read_data(settings, sources)
        draft.filled = settings | draft.reading.settings
    except InputError as error:
        draft.error = error.with_traceback(None)
    _open_tables(draft, sources)
    if draft.reading and "surveys" in settings and _is_open(file_of(settings, "patches")):
        draft.reading = replace(draft.reading, problems=(JOINED, *draft.reading.problems))
    if draft.error:
        _guess_the_rest(draft)
        # The map need not wait for the surveys, nor those for the years.
        sound = {"surveys": ["patches"], "years": ["patches", "surveys"]}
        sections = sound.get(draft.error.field.partition(".")[0], [])
        if earlier := {name: settings[name] for name in sections if name in settings}:
            with suppress(InputError):
                draft.reading = read_data(earlier, sources)
    return draft


def read_years(settings: Settings, sources: Sources, data: FieldData) -> Draft:
    """Tables of years alone, for `data` that is open already."""
    draft = Draft(settings, dict(settings))
    try:
        if not settings:
            raise InputError("years.file", "Choose a table of years, or one of future years.")
        draft.reading = add_years(data, settings, sources)
        draft.filled = draft.reading.settings
    except InputError as error:
        draft.error, draft.reading = error.with_traceback(None), Reading(data, (), {})
    _open_tables(draft, sources)
    _guess_year(draft)
    return draft


def _open_tables(draft: Draft, sources: Sources) -> None:
    settings = draft.settings
    for section in settings:
        with suppress(InputError):
            if file := file_of(settings, section):
                draft.sheets[section] = list(sources.parts(file, section))
            draft.tables[section] = (
                survey_source(settings, sources)[0]
                if section == "surveys"
                else sources.table(settings[section], section)
            )
    if future := get(settings, "years.future"):
        with suppress(InputError):
            draft.sheets["future"] = list(sources.parts(future, "years", "future"))
            draft.tables["future"] = future_table(settings["years"], sources)


def file_of(settings: Settings, section: str) -> str:
    if section not in settings:
        return ""
    # Surveys are in the patch file unless they name another.
    default = get(settings, "patches.file", "") if section == "surveys" else ""
    return str(settings[section].get("file", default))


def _guess_year(draft: Draft) -> None:
    if table := draft.tables.get("years"):
        with suppress(InputError):
            year = guesses.column(table, draft.settings["years"], "year")
            draft.filled = changed(draft.filled, {"years.year": year})


def _guess_the_rest(draft: Draft) -> None:
    taken: set[str] = set()
    _guess_year(draft)
    for section in sorted({"patches", "surveys"} & set(draft.tables)):
        table, given = draft.tables[section], draft.settings[section]
        with suppress(InputError):
            # The column that is in doubt is left unchosen, so that the others can be shown.
            assert draft.error is not None
            doubted = draft.error.field.removeprefix(f"{section}.")
            unchosen = {doubted: ""} if doubted in PATCH_ROLES and section == "patches" else {}
            if section == "patches":
                draft.filled[section] = patch_columns(table, given | unchosen)
                taken = {draft.filled[section][role] for role in PATCH_ROLES}
            else:
                draft.filled[section] = guesses.survey_columns(
                    table, given, () if "file" in given else taken, ()
                )


def chosen(draft: Draft, path: str, value: Any) -> Settings:
    """The settings after the user has changed one field of the dialog."""
    settings, (section, _, key) = dict(draft.settings), path.partition(".")
    if path in ("years.file", "years.future", "years.sheet", "years.header_row"):
        return _years_chosen(settings, key, value)
    file = {
        name: given
        for name, given in settings.get(section, {}).items()
        if name in ("file", "distances")
    }
    if key == "file":
        if section == "patches" and "surveys" in settings and not value:
            settings["surveys"] = {"file": file_of(settings, "surveys")}
        settings.pop(section, None)
        same = section == "surveys" and value == get(settings, "patches.file")
        return settings | ({section: {} if same else {"file": value}} if value else {})
    if key in ("sheet", "header_row"):
        sheet = {"sheet": settings[section]["sheet"]} if "sheet" in settings[section] else {}
        return settings | {section: file | sheet | ({} if value is None else {key: value})}
    if key in ("layout", "first", "last"):
        kept = {k: v for k, v in settings[section].items() if k not in OF_ONE_LAYOUT}
        return settings | {section: kept | _survey_layout(draft, key, value)}
    if (
        section == "surveys"
        and key in ("year", "value", "visit")
        and draft.layout in (LONG, COUNTS)
    ):
        settings = changed(settings, {"surveys.year": get(draft.filled, "surveys.year", "")})
    if section == "surveys" and key in DATE_KEYS:
        return _dates_chosen(settings, key, value)
    optional = key in ("distances", "crs", "decimal") or path == "surveys.area_unit"
    edited = changed(settings, {path: value or None if optional else value})
    if path == "surveys.area":
        edited = changed(edited, {"surveys.area_unit": None})
    return {name: edited.get(name, {}) for name in settings}


def _dates_chosen(settings: Settings, key: str, value: Any) -> Settings:
    """Each way of dating the surveys takes the place of the others."""
    if key == "dates":
        separator = ";" if ";" in (value or "") else ","
        value = [date.strip() for date in (value or "").split(separator) if date.strip()]
    kept = {name: given for name, given in settings["surveys"].items() if name not in DATE_KEYS}
    given = value == "" or value == 0 or bool(value)
    return settings | {"surveys": kept | ({key: value} if given else {})}


def _years_chosen(settings: Settings, key: str, value: Any) -> Settings:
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
    return {"columns": guesses.by_year(table.headings[first : last + 1])}


def name_of(file: str) -> str:
    return "The patches that are open" if _is_open(file) else Path(file).name


def _is_open(file: str) -> bool:
    return Path(file).name == f"{OPEN}-patches.csv"
