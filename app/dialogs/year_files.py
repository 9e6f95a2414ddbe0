"""Telling a table of years from one of surveys, and past years from future ones."""

from contextlib import suppress

from metapop.data import guesses
from metapop.data.names import candidates
from metapop.data.reading import survey_source
from metapop.data.sources import Sources
from metapop.errors import InputError
from metapop.models.settings import Settings


def first_year(file: str, sources: Sources) -> int | None:
    """None unless it has a column of years, and none of positions or sightings."""
    with suppress(InputError):
        table = sources.table({"file": file}, "years")
        year = guesses.column(table, {}, "year")
        if year and not any(candidates(table.headings, role) for role in ("x", "y", "value")):
            return min(table.years(year, ""))
    return None


def names_patches(file: str, sources: Sources) -> bool:
    return bool(candidates(sources.table({"file": file}, "years").headings, "id"))


def last_survey(settings: Settings, sources: Sources) -> int | None:
    """As far as the headings and the years tell, before any doubt about the rest is settled."""
    if "patches" not in settings or "surveys" not in settings:
        return None
    with suppress(InputError):
        table = survey_source(settings, sources)[0]
        found = guesses.survey_columns(table, settings["surveys"], (), ())
        if "columns" in found:
            return max(map(int, found["columns"]))
        if found.get("year"):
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
    """For files that the user has said are of years."""
    return {part_of(file, sources, last) or "file": file for file in reversed(files)}
