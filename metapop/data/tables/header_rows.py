"""Finding the rows of a sheet that head its table."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..text.cells import blank, numeric, sighting
from ..text.column_vocabulary import roles_named
from ..text.header_cells import (
    DATE,
    describes_patch,
    is_loose,
    is_unit,
    is_visit,
    is_year,
    role,
    year_named,
)
from .merge_header import Top, runs
from .sheets import Sheet

HEADER_WITHIN = 40
# Species, year, visit and unit.
MOST_ROWS = 4


class Header(NamedTuple):
    # The places of its rows in the sheet. Empty where the table has no header.
    places: list[int]
    # The one of them that looks most like a header.
    main: int
    # The place where the data may begin.
    start: int


def find_header(sheet: Sheet, places: list[int]) -> Header:
    """Find a sheet's header, given the places of the rows that are not empty."""
    if sheet.headed:
        return Header([0], 0, 1)
    main, named = _main_row(sheet, places)
    if sheet.delimiter == " " and named:
        # Spaces cannot show which columns a heading stands over, so only units can follow.
        after = [place for place in places[: HEADER_WITHIN + 1] if place > main][:1]
        cells = sheet.rows[after[0]] if after else []
        units = len(cells) == len(sheet.rows[main]) and all(is_unit(c) or blank(c) for c in cells)
        found = [main, *after] if units and any(map(is_unit, cells)) else [main]
        return Header(found, main, found[-1] + 1)
    first = last = places.index(main)
    top = Top(sheet, places[max(first - MOST_ROWS, 0) : first + MOST_ROWS], places[first + 2 :])
    if not named:
        if not first or not _subheads(top.row(places[first - 1]), top.row(main)):
            return Header([], main, main)
        first -= 1
    # The last row of all is data, whatever it looks like.
    while last - first < MOST_ROWS - 1 and last + 2 < len(places):
        if not _continues(top, places[last], places[last + 1]):
            break
        last += 1
    found = places[first : last + 1]
    for at in reversed(range(max(last + 1 - MOST_ROWS, 0), first)):
        # Years still count when a remark stands between them and their visits.
        near = places[at + 1] == found[0] or sum(map(is_year, top.row(places[at]))) > 1
        if near and _is_needed(top, places[at], found):
            found.insert(0, places[at])
    return Header(found, main, places[last] + 1)


def stated_header(sheet: Sheet, places: list[int], row: int | None, count: int | None) -> Header:
    """The header that `header_row` and `header_rows` state, either of which may be missing."""
    if row == 0:
        return Header([], places[0], 0)
    if row is not None:
        end = row - 1 + (count or 1)
        return Header(list(range(row - 1, min(end, len(sheet.rows)))), row - 1, end)
    found = find_header(sheet, places)
    if count is None or (found.places and count == found.start - found.places[0]):
        return found
    first = places.index(found.main if count == 1 or not found.places else found.places[0])
    below = [place for place in places[first : first + count] if place >= found.start]
    if found.places and any(numeric(cell) for place in below for cell in sheet.rows[place]):
        # What follows is data, so the further rows are above.
        first = max(first - len(below), 0)
    chosen = places[first : first + count]
    return Header(chosen, found.main if found.main in chosen else chosen[-1], chosen[-1] + 1)


def _main_row(sheet: Sheet, places: list[int]) -> tuple[int, bool]:
    """The place of the likeliest header and True, or else of the first row of data and False."""

    def filled(place: int) -> int:
        return sum(map(bool, map(str.strip, sheet.rows[place])))

    usual = float(np.median([filled(place) for place in places[-200:]]))
    spread = {place for place in places[:HEADER_WITHIN] if _has_spread_years(sheet.rows[place])}
    wide = [p for p in places[:HEADER_WITHIN] if p in spread or filled(p) >= 0.6 * usual]
    wide = wide or places[:1]
    textual = []
    for place in wide:
        cells = [cell.strip() for cell in sheet.rows[place] if cell.strip()]
        years = [int(cell) for cell in cells if cell.isdecimal() and 1800 < int(cell[:5]) < 2200]
        run_of_years = len(years) >= max(len(cells) - 1, 2) and years == sorted(years)
        # A row of data, unless it heads the table with a known name among its numbers.
        if (
            2 * sum(map(numeric, cells)) >= len(cells)
            and not (run_of_years and years[0] < years[-1])
            and place not in spread
            and not _has_years_over_results(sheet, places, place)
            and not roles_named([cell for cell in cells if len(cell) > 1])
        ):
            break
        textual.append(place)
    if not textual:
        return wide[0], False
    named = {place: roles_named(_could_be_names(sheet, places, place)) for place in textual}
    widest = max(map(filled, textual))
    best = max(textual, key=lambda p: (named[p], p in spread or filled(p) >= widest - 1))
    if not named[best] and len(textual) > 5:
        best = textual[0]
    return best, True


def _has_years_over_results(sheet: Sheet, places: list[int], place: int) -> bool:
    """Whether its only numbers are years, and the numbers below them are far smaller."""
    row = [cell.strip() for cell in sheet.rows[place]]
    columns = [at for at, cell in enumerate(row[:200]) if numeric(cell)]
    later = [sheet.rows[each] for each in places[: HEADER_WITHIN + 10] if each > place][:10]
    below = [sighting(r[at].strip()) for r in later for at in columns if at < len(r)]
    small = all(value is not None and not value > 500 for value in below)
    return bool(below) and small and all(is_year(row[at]) for at in columns)


def _could_be_names(sheet: Sheet, places: list[int], place: int) -> list[str]:
    """ "Y", "N" and "present" name a column of numbers. Over anything else they are results."""
    below = [sheet.rows[later] for later in places[: HEADER_WITHIN + 10] if later > place][:10]

    def over_numbers(at: int) -> bool:
        return any(numeric(row[at].strip()) for row in below if at < len(row))

    return [
        cell
        for at, cell in enumerate(sheet.rows[place][:200])
        if len(cell) < 40 and (sighting(cell.strip()) is None or over_numbers(at))
    ]


def _has_spread_years(row: list[str]) -> bool:
    """Whether years stand over several columns each, with the cells between left blank."""
    cells = [(at, cell.strip()) for at, cell in enumerate(row[:200]) if cell.strip()]
    years = [(at, cell) for at, cell in cells if is_year(cell)]
    if any(numeric(cell) and not is_year(cell) for _, cell in cells):
        return False
    return any(
        one != other and after > at + 1 and not row[at + 1].strip()
        for (at, one), (after, other) in pairwise(years)
    )


def _continues(top: Top, above: int, place: int) -> bool:
    """Whether the row below a row of the header belongs to the header too."""
    upper, row = top.row(above), top.row(place)
    if role(row[0]) == "id" and role(upper[0]) in ("year", "visit") and not any(row[1:]):
        # pandas writes the name of the ids on a row of its own.
        return True
    return top.merged_down(above, place) or _subheads(upper, row) or _annotates(top, upper, row)


def _subheads(upper: list[str], row: list[str]) -> bool:
    """Whether the row names the columns under each of the headings that span several."""
    spans = [span for span in runs(upper) if sum(bool(row[at]) for at in span) > 1]
    if not spans or not all(_are_labels([row[at] for at in span if row[at]]) for span in spans):
        return False
    spanned = {at for span in spans for at in span}
    others = [at for at, cell in enumerate(row) if cell and at not in spanned]
    return all(_may_stand_under(upper[at], row[at]) for at in others)


def _may_stand_under(heading: str, cell: str) -> bool:
    if not heading:
        return not numeric(cell)
    if is_year(heading):
        return cell == "1" or sighting(cell) is None
    return bool(role(cell)) or is_unit(cell) or is_year(cell)


def _are_labels(cells: list[str]) -> bool:
    if all(year_named(cell) for cell in cells):
        return True
    if all(cell.isdecimal() and len(cell) < 4 for cell in cells):
        numbers = list(map(int, cells))
        return numbers[0] > 0 and numbers == list(range(numbers[0], numbers[0] + len(cells)))
    if len(set(cells)) < len(cells):
        return False
    return 2 * sum(sighting(cell) is None for cell in cells) >= len(cells)


def _annotates(top: Top, upper: list[str], row: list[str]) -> bool:
    """Whether it is a row of units or other words over columns of numbers."""
    cells = {at: cell for at, cell in enumerate(row) if not blank(cell)}
    if any(map(numeric, cells.values())):
        return False
    over_numbers = [cell for at, cell in cells.items() if top.holds_numbers(at)]
    if any(sighting(cell) is not None for cell in over_numbers):
        return False
    if any(map(is_unit, over_numbers)):
        return True
    # A row of data would begin with its patch's name.
    first = next((at for at, cell in enumerate(upper) if cell), 0)
    return len(over_numbers) > 1 and not any(row[: first + 1])


def _is_needed(top: Top, place: int, header: list[int]) -> bool:
    """Whether the row above a header tells its columns apart, unlike a title or a banner."""
    if top.merged_down(place, header[0]):
        return True
    upper, labels = top.row(place), top.headings(header)
    if any(cell.endswith(":") for cell in upper[1:]):
        # Remarks such as "Observer:", with their values beside them.
        return False
    under = [
        (upper[span.head], [labels[at] for at in span.columns if labels[at]])
        for span in top.spans(place, labels)
    ]
    owners: dict[str, set[str]] = {}
    for name, below in under:
        # Visits or dates above a year that is repeated add nothing to it.
        occasion = is_visit(name) or DATE.search(name) or year_named(name)
        for label in below:
            if not (occasion and year_named(label)):
                owners.setdefault(label, set()).add(name)
    if any(len(names) > 1 for names in owners.values()):
        return True
    undated = [
        below
        for name, below in under
        if is_year(name) and below and not describes_patch(below[0]) and not year_named(below[0])
    ]
    if undated[1:] or any(below[1:] and all(map(is_visit, below)) for below in undated):
        return True
    over_years = {
        name
        for name, below in under
        if below and all(map(is_year, below)) and not (is_loose(name) or is_visit(name))
    }
    if len({name for name in over_years if not year_named(name)}) > 1:
        return True
    # Such as "Site" and "Area", written one row above the years.
    lacking = {
        role(name)
        for name, label in zip(upper, labels, strict=True)
        if not label and describes_patch(name) and not name.endswith(":")
    }
    return sum(map(bool, upper)) > 1 and bool(lacking) and bool(lacking - set(map(role, labels)))
