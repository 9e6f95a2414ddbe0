"""Telling a table of years from one of surveys, and past years from future ones."""

from contextlib import suppress

from ...errors import InputError
from ...models.settings import Settings
from ..columns import role_inference
from ..sources import Sources
from ..text.column_vocabulary import candidates
from .infer_settings import as_far_as_possible

OF_SURVEYS = ("x", "y", "value", "species")


def first_year(file: str, sources: Sources) -> int | None:
    """A file's first year, if it has a column of years and none of positions or sightings."""
    with suppress(InputError):
        table = sources.table({"file": file}, "years")
        year = role_inference.column(table, {}, "year")
        if year and not any(candidates(table.headings, role) for role in OF_SURVEYS):
            return min(table.years(year, ""))
    return None


def names_patches(file: str, sources: Sources) -> bool:
    return bool(candidates(sources.table({"file": file}, "years").headings, "id"))


def last_survey(settings: Settings, sources: Sources) -> int | None:
    """The year of the last survey, as far as the headings and years alone tell."""
    if "patches" not in settings or "surveys" not in settings:
        return None
    described = as_far_as_possible({n: settings[n] for n in ("patches", "surveys")}, sources)
    table, found = described.tables.get("surveys"), described.filled.get("surveys", {})
    with suppress(InputError):
        if "columns" in found:
            return max(map(int, found["columns"]))
        if table and found.get("year"):
            return max(table.years(found["year"], ""))
    return None


def part_of(file: str, sources: Sources, last: int | None) -> str:
    """The key of `[years]` that suits a file, beside surveys that end in `last`. "" for none."""
    first = first_year(file, sources)
    if first is None or last is None:
        return ""
    if first > last:
        return "future"
    return "" if names_patches(file, sources) else "file"


def years_section(files: list[str], sources: Sources, last: int) -> Settings:
    """The [years] section for files that the user has said are of years."""
    return {part_of(file, sources, last) or "file": file for file in reversed(files)}
