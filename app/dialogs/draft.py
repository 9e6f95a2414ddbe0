"""An import in the making: which file is what, and what has been read so far."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from metapop.data import guesses
from metapop.data.cells import blank, numeric
from metapop.data.names import candidates
from metapop.data.reading import Reading, bare_settings, read_data, survey_source
from metapop.data.sheets import Sheet
from metapop.data.sources import Sources
from metapop.data.tables import Table, filled_rows
from metapop.errors import InputError
from metapop.models.settings import Settings, changed, get

WIDE, LONG, ROWS, COUNTS = "wide", "long", "rows", "counts"
# The stem of the temporary files that stand for the window's own patches.
OPEN = "already open"


@dataclass(eq=False)
class Draft:
    # The user's choices, and then the same with every guess that could be made.
    settings: Settings
    filled: Settings = field(default_factory=dict)
    # By section.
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
    settings, found = dict(start or {}), dict[str, Settings]()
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
    # Counts, and surveys of other patches, are a new piece of work.
    apart = (tried.error and tried.error.field == "surveys.id") or (
        tried.reading and tried.reading.data.counts
    )
    return settings if apart else joined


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
    for section in settings:
        with suppress(InputError):
            draft.sheets[section] = list(sources.parts(file_of(settings, section), section))
            draft.tables[section] = (
                sources.table(settings[section], section)
                if section == "patches"
                else survey_source(settings, sources)[0]
            )
    if draft.error:
        _guess_the_rest(draft)
        if "patches" in settings and draft.error.field.startswith("surveys"):
            # The map need not wait for the surveys.
            with suppress(InputError):
                draft.reading = read_data({"patches": settings["patches"]}, sources)
    return draft


def file_of(settings: Settings, section: str) -> str:
    return (
        str(settings[section].get("file", get(settings, "patches.file", "")))
        if section in settings
        else ""
    )


def _guess_the_rest(draft: Draft) -> None:
    taken: set[str] = set()
    for section, table in sorted(draft.tables.items()):
        given = draft.settings[section]
        with suppress(InputError):
            # The column that is in doubt is left unchosen, so that the others can be shown.
            assert draft.error is not None
            doubted = draft.error.field.removeprefix(f"{section}.")
            unchosen = (
                {doubted: ""} if doubted in guesses.PATCH_ROLES and section == "patches" else {}
            )
            if section == "patches":
                draft.filled[section] = guesses.patch_columns(table, given | unchosen)
                taken = {draft.filled[section][role] for role in guesses.PATCH_ROLES}
            else:
                draft.filled[section] = guesses.survey_columns(
                    table, given, () if "file" in given else taken, ()
                )


def chosen(draft: Draft, path: str, value: Any) -> Settings:
    """The settings after the user has changed one field of the dialog."""
    settings, (section, _, key) = dict(draft.settings), path.partition(".")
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
        kept = {
            k: v
            for k, v in settings[section].items()
            if k not in ("columns", "year", "value", "visit", "years_in")
        }
        return settings | {section: kept | _survey_layout(draft, key, value)}
    if (
        section == "surveys"
        and key in ("year", "value", "visit")
        and draft.layout in (LONG, COUNTS)
    ):
        settings = changed(settings, {"surveys.year": get(draft.filled, "surveys.year", "")})
    optional = key in ("distances", "crs", "decimal")
    edited = changed(settings, {path: value or None if optional else value})
    return {name: edited.get(name, {}) for name in settings}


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
    return (
        "The patches that are open" if Path(file).name == f"{OPEN}-patches.csv" else Path(file).name
    )
