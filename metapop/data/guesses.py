"""Filling in the settings that a file's headings and cells make plain."""

import math
import re
from collections import defaultdict
from collections.abc import Collection

from ..errors import InputError, some
from ..models.settings import Settings, text
from .cells import full_year, sighting, year_of
from .names import candidates, rank, words
from .tables import Table, unnamed

# What people put before the year or number of a survey.
SURVEY_WORDS = {
    "", "x", "y", "p", "t", "s", "yr", "year", "occ", "occupied", "occupancy", "pres", "presence",
    "pa", "survey", "det", "detected", "count", "n", "species", "census", "visit", "state",
}  # fmt: skip


def column(table: Table, settings: Settings, role: str, taken: Collection[str] = ()) -> str:
    """The column given for a role, or the one that its heading suggests, or "" for none."""
    path = f"{table.section}.{role}"
    if role in settings:
        given = text(settings[role], path)
        return table.find(given, path) if given else ""
    found = candidates([heading for heading in table.cells if heading not in taken], role)
    if role == "id":
        # Of "site" and "patch", the one that tells more rows apart.
        return max(found, key=lambda name: len(set(table.cells[name])), default=_row_names(table))
    if len(found) > 1:
        names = " and ".join(f'"{name}"' for name in found[:6])
        raise InputError(
            path,
            f'{names} in row {table.header_row} of "{table.source}" could each be the {role} '
            f"column. Choose one as {role}.",
        )
    return found[0] if found else ""


def _row_names(table: Table) -> str:
    """An unnamed first column holds ids, unless it merely counts the rows."""
    first = next(iter(table.cells), "")
    return first if unnamed(first) and table.header_row and not is_index(table, first) else ""


def is_index(table: Table, heading: str) -> bool:
    if not unnamed(heading):
        return False
    counting = [str(place) for place in range(len(table) + 1)]
    return table.texts(heading) in (counting[:-1], counting[1:])


def survey_columns(
    table: Table, settings: Settings, taken: Collection[str], ids: Collection[str]
) -> Settings:
    """`settings` with the layout and its columns. Without surveys: no "columns" or "year"."""
    if not table.header_row and not {"columns", "year", "value"} & set(settings):
        return _headerless_surveys(table, taken) | settings
    found = {"id": column(table, settings, "id")}
    taken = {*taken, found["id"], *(h for h in table.cells if is_index(table, h))}
    if "columns" in settings:
        return settings | found
    year = column(table, settings, "year", taken)
    if (
        not year
        and found["id"]
        and rank(found["id"], "id") is None
        and _all_years(table, found["id"])
    ):
        year, found["id"] = found["id"], ""
    wide = wide_columns(table, [h for h in table.cells if h not in taken and h != year])
    patches = [heading for heading in table.cells if heading not in taken and heading != year]
    in_rows = settings.get("years_in") == "rows" or (
        year and not found["id"] and "value" not in settings and len(patches) > 1
        and (any(name in ids for name in patches) or not candidates(patches, "value"))
    )  # fmt: skip
    if in_rows:
        return settings | {"id": "", "year": year, "years_in": "rows"}
    told_long = {"year", "value"} & set(settings)
    if not told_long and (len(wide) > 1 or not year) and (wide or len(table.cells) > 1):
        return settings | found | ({"columns": wide} if wide else {})
    found |= {"year": year, "visit": column(table, settings, "visit", taken)}
    rest = [heading for heading in patches if heading != found["visit"]]
    value = column(table, settings, "value", {*taken, year}) or (rest[0] if len(rest) == 1 else "")
    return settings | found | {"value": value}


def _all_years(table: Table, heading: str) -> bool:
    return all(1800 < (year_of(cell) or 0) < 2200 for cell in set(table.texts(heading)))


def _headerless_surveys(table: Table, taken: Collection[str]) -> Settings:
    free = [heading for heading in table.cells if heading not in taken]
    if not taken and (len(free) == 1 or (len(free) == 2 and _all_years(table, free[0]))):
        return {"id": "", "year": free[0] if len(free) == 2 else "", "value": free[-1]}
    named = not taken and len(set(table.cells[free[0]])) == len(table) > 2
    surveys = [heading for heading in free[named:] if _largest(table, heading) <= 1]
    columns = {str(number): heading for number, heading in enumerate(surveys, 1)}
    return {"id": free[0] if named else ""} | ({"columns": columns} if columns else {})


def _largest(table: Table, heading: str) -> float:
    """The highest count in a column, or infinity if it is not made of counts."""
    values = [sighting(cell) for cell in set(table.texts(heading))]
    whole = all(value is not None and (math.isnan(value) or value.is_integer()) for value in values)
    return max((value for value in values if value and value > 0), default=0) if whole else math.inf


def wide_columns(table: Table, headings: list[str]) -> Settings:
    """Survey columns by year. A year with several columns has repeat visits."""
    groups: dict[str, list[str]] = defaultdict(list)
    for heading in headings:
        stem = re.split(r"\d", "".join(words(heading)))[0]
        dated = 1800 < (year_of(heading) or 0) < 2200
        if rank(heading, "value") is not None or re.search(r"\d", heading):
            month = re.fullmatch(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*", stem)
            groups["" if month or (dated and stem == "x") else stem].append(heading)

    def promise(stem: str) -> int:
        known = stem in SURVEY_WORDS or any(
            rank(name, "value") is not None for name in (stem, groups[stem][0])
        )
        counts = sorted(_largest(table, heading) for heading in groups[stem])
        # One mistyped cell should be reported, and not hide that its column is a survey.
        typical = counts[(len(counts) - 1) // 2]
        numbered = all(re.search(r"\d", heading) for heading in groups[stem])
        if known and (typical <= 1 or (numbered and (typical < math.inf or stem != "x"))):
            return 2 + (len(counts) > 1)
        if rank(stem, "value") == 0 or (known and typical < math.inf):
            return 2
        return int(typical <= 1 and len(counts) > 1)

    scores = {stem: promise(stem) for stem in groups}
    best = [stem for stem, score in scores.items() if score and score == max(scores.values())]
    if len(best) > 1:
        raise InputError(
            "surveys.columns",
            f'Row {table.header_row} of "{table.source}" has more than one set of columns that '
            f"could be surveys: {some([groups[stem][0] for stem in best])}. Choose the columns.",
        )
    return by_year(groups[best[0]]) if best else {}


def by_year(headings: list[str]) -> Settings:
    columns: dict[int, list[str]] = defaultdict(list)
    for heading, year in zip(headings, _years(headings), strict=True):
        columns[year].append(heading)
    return {str(year): names if names[1:] else names[0] for year, names in sorted(columns.items())}


def _years(headings: list[str]) -> list[int]:
    plain = [re.sub(r" \(\d+\)$", "", heading) for heading in headings]
    digits = [re.findall(r"\d+", heading) for heading in plain]
    firsts = [numbers[0] if numbers else "1" for numbers in digits]
    if all(len(numbers) == 1 and len(numbers[0]) == 2 for numbers in digits):
        # y11, y12, y21, y22: the year and then the visit.
        restarts = [first for first in firsts if first[1] == "1"]
        each_year = len(restarts) == len({first[0] for first in firsts}) > 1
        if each_year and firsts[0] == "11" and not any(first[1] in "09" for first in firsts):
            return [int(first[0]) for first in firsts]
        return [full_year(int(first)) for first in firsts]
    years = [year_of(heading) or 0 for heading in plain]
    if all(1800 < year < 2200 for year in years):
        return years
    if all(len(first) <= 3 for first in firsts) and all(len(numbers) <= 2 for numbers in digits):
        return [int(first) for first in firsts]
    return list(range(1, len(headings) + 1))
