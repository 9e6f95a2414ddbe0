"""The choices that were made on importing, and those of them that suit another file."""

import re
from collections.abc import Mapping
from contextlib import suppress

from ...errors import InputError
from ...models.settings import Settings, one_or_more
from ...models.terrain import LEAST_COST
from ..sources import Sources

SECTIONS = ("patches", "surveys")
# These name a file, list its rows or surveys, or describe data that no file holds. In another file
# they would be wrong, or would hide its new year.
OF_ONE_FILE = (
    "file", "distances", "distances_sheet", "join", "sheets", "skip_rows", "columns", "years_in",
    "dates", "interval", "years", "counts", "generate", "simulated", "projection", "unusable",
    "never_extinct", "histories", "odd_years", "habitat", "threshold", "minimum_area", "coarsen",
    "resistance", "cut_off", "covariates", "outlines",
)  # fmt: skip
# These say how a table is laid out, and so hold only for one with the same headings.
OF_ONE_LAYOUT = ("sheet", "header_row", "header_rows", "encoding", "decimal", "visits_per_year")
NAMING_COLUMNS = (
    "id", "x", "y", "area", "permanent", "year", "value", "visit", "date", "effort", "position",
    "species_column", "zone", "history",
)  # fmt: skip
# Each of these describes a column, and does not outlive it.
ABOUT_COLUMNS = {"area_unit": "area", "length_unit": "x", "crs": "x"}


def lasting_choices(settings: Settings) -> Settings:
    """The settings that may hold for other files, by section. None of them is a path."""
    choices = {}
    for name in SECTIONS:
        # "" only records that a file lacked some column.
        kept = {
            key: value
            for key, value in settings.get(name, {}).items()
            if key not in OF_ONE_FILE and value not in ("", LEAST_COST)
        }
        # A list of columns would lack the new year's.
        kept = {k: v for k, v in kept.items() if k not in NAMING_COLUMNS or isinstance(v, str)}
        # A sheet such as "2024" is that year's.
        if re.search(r"\d", str(kept.get("sheet", ""))):
            del kept["sheet"]
        if kept:
            choices[name] = kept
    return choices


def suited(choices: Settings, source: Settings, section: str, sources: Sources) -> Settings:
    """Select those of a section's choices that fit the table which `source` names."""
    layout = {key: choices[key] for key in OF_ONE_LAYOUT if key in choices}
    named = {choices[key] for key in NAMING_COLUMNS if isinstance(choices.get(key), str)}
    headings = headings_of(layout | source, section, sources)
    if not headings or not named <= headings:
        layout, headings = {}, headings_of(source, section, sources)
    fitting = dict(layout)
    for key, value in choices.items():
        if key in OF_ONE_LAYOUT:
            continue
        if key in NAMING_COLUMNS or key in ABOUT_COLUMNS:
            column = choices.get(ABOUT_COLUMNS.get(key, key))
            if all(name in headings for name in one_or_more(column)):
                fitting[key] = value
        elif isinstance(value, Mapping) and key != "codes":
            if by_heading := {name: each for name, each in value.items() if name in headings}:
                fitting[key] = by_heading
        elif key == "yearly":
            fitting[key] = [name for name in value if name in headings]
        else:
            fitting[key] = value
    return fitting


def units_if_asked(choices: Settings, field: str) -> Settings:
    """The earlier answer to a question about a unit, by dotted path.

    A scenario may give a unit and leave its column to be guessed. It is not applied unasked, since
    it would override a unit that the new file's heading names.
    """
    section, _, key = field.partition(".")
    earlier, column = choices.get(section, {}), ABOUT_COLUMNS.get(key)
    if column is None or column in earlier:
        return {}
    keys = [key for key, about in ABOUT_COLUMNS.items() if about == column and key in earlier]
    return {f"{section}.{key}": earlier[key] for key in keys}


def headings_of(source: Settings, section: str, sources: Sources) -> set[str]:
    with suppress(InputError):
        return set(sources.table(source, section).headings)
    return set()
