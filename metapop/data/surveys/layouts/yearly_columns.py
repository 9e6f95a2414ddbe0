"""A wide table's further columns by year, such as grazed2019 and grazed2020, as a long table."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ....models.settings import Settings
from ....models.surveys import Surveys
from ...columns.cell_evidence import distinct, is_calendar_year
from ...columns.patch_years import PatchYears
from ...columns.role_inference import is_index, named_by
from ...tables.table import Table
from ...text.cells import year_of
from ...text.column_vocabulary import VISIT_DETAILS, candidates, rank, words
from ..base.column_sets import column_sets
from ..base.survey_headings import digits_of, years_of
from .wide import columns_by_year


@dataclass(frozen=True)
class YearlyColumns:
    long: PatchYears
    # The long table's column for each of the wide table's that changes by year.
    names: dict[str, str]
    # Its column of areas, if any.
    area: str


def area_columns(table: Table, headings: list[str]) -> list[str]:
    """Such as area2019 and area2020, in order of year, unless another column holds the areas."""
    for found in column_sets(headings):
        years = {heading: year_of(heading) for heading in found.headings}
        dated = all(map(is_calendar_year, years.values())) and len(set(years.values())) > 1
        others = [heading for heading in headings if heading not in years]
        if dated and rank(found.stem, "area") is not None and not candidates(others, "area"):
            return sorted(years, key=lambda heading: years[heading] or 0)
    return []


def _years(
    headings: list[str], numbered: dict[tuple[str, ...], int], surveys: Collection[int]
) -> dict[str, int]:
    """The year of each heading that is `numbered` as the surveys are, or names a surveyed year."""
    if {tuple(digits_of(heading)) for heading in headings} == numbered.keys():
        return {heading: numbered[tuple(digits_of(heading))] for heading in headings}
    years = zip(headings, years_of(headings), strict=True)
    return {heading: year for heading, year in years if is_calendar_year(year) and year in surveys}


def _name(heading: str) -> str:
    return re.sub(r"[\s_.\-]*(?<![\^m])\d+|[\s_.\-]*\d{2,}", "", heading).strip(" _.-")


def as_long(
    table: Table, settings: Settings, taken: Collection[str], shared: bool, found: Surveys
) -> YearlyColumns | None:
    """Reshape covariates with a column for each year into a long table.

    `found` has a row for each of the table's. Only a `shared` table's other columns are read.
    """
    surveys, named = columns_by_year(table, settings), settings["id"]
    if (named and distinct(table, named) < len(table)) or tuple(surveys) != found.years:
        return None
    used = {*taken, named, *(name for names in surveys.values() for name in names)}
    areas = named_by(settings, ["area"])
    free = [h for h in table.cells if h in areas or (h not in used and not is_index(table, h))]
    # For each new column: the old one that fills each visit of each year.
    series: dict[str, dict[tuple[int, int], str]] = {}
    numbered = {tuple(digits_of(h)): year for year, names in surveys.items() for h in names}
    for each in column_sets(free):
        years, name = _years(each.headings, numbered, surveys), _name(each.headings[0])
        if len(set(years.values())) > 1 and name and not VISIT_DETAILS & set(words(name)):
            series[name], visits = {}, defaultdict[int, int](int)
            for heading, year in years.items():
                series[name][year, visits[year]] = heading
                visits[year] += 1
    names = {heading: name for name, slots in series.items() for heading in slots.values()}
    constant = [] if shared else [h for h in free if h not in names and h not in series]
    if not series and not (constant and named):
        return None
    slots = sorted({(year, 0) for year in surveys}.union(*series.values()))
    nothing = [""] * len(table)
    cells = {heading: list(table.cells[heading]) * len(slots) for heading in constant}
    for name, filled in series.items():
        columns = [table.cells[filled[slot]] if slot in filled else nothing for slot in slots]
        cells[name] = [cell for column in columns for cell in column]
    long = replace(table.only(list(range(len(table))) * len(slots)), cells=dict(cells))
    ids = table.texts(named) if named else [str(row + 1) for row in range(len(table))]
    places = [found.years.index(year) for year, _ in slots]
    seen = np.where(found.surveyed, found.sightings, np.nan)[: len(table), places].T.ravel()
    rows = PatchYears.of(long, ids * len(slots), np.repeat([y for y, _ in slots], len(table)), seen)
    return YearlyColumns(rows, names, next((names[h] for h in areas if h in names), ""))
