"""Rows below a header that are not data: copies of the header, and footnotes."""

import re
from operator import itemgetter

from ..text.cells import numeric, sighting
from ..text.header_cells import describes_patch, is_year
from .sheets import Sheet

OPENER = re.compile(
    r"[*†‡#]+ ?[^\W\d]+ \S|[*†‡]+ ?\d* \S|(notes?|sources?|key|legend|n\.?b\.?) ?(:|$)|\S+ ?= ?\S",
    re.IGNORECASE,
)
LEGEND = re.compile(r"(key|legend|codes|notes?):?")
MOST_NOTES = 40


def _plain(row: list[str]) -> list[str]:
    cells = [" ".join(cell.split()).casefold() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def header_copies(sheet: Sheet, header: list[int], body: list[int]) -> tuple[list[int], list[int]]:
    """The places of the rows that repeat the header, and of those that head another table."""
    rows = sheet.rows
    wanted = [cells for place in header if (cells := _plain(rows[place]))]
    if not wanted:
        return [], []
    column = next(at for at, cell in enumerate(wanted[0]) if cell)
    word = wanted[0][column]
    try:
        cells = list(map(itemgetter(column), map(rows.__getitem__, body)))
    except IndexError:
        cells = ["".join(rows[place][column : column + 1]) for place in body]
    spellings = {cell for cell in set(cells) if " ".join(cell.split()).casefold() == word}
    copies, others = [], []
    for at in [at for at, cell in enumerate(cells) if cell in spellings] if spellings else []:
        block = body[at : at + len(wanted)]
        if [_plain(rows[place]) for place in block] == wanted:
            copies += block
        elif describes_patch(word) and _is_header(_plain(rows[body[at]])):
            others.append(body[at])
    return copies, others


def _is_header(row: list[str]) -> bool:
    cells = list(filter(None, row))
    return len(cells) > 1 and all(sighting(cell) is None or is_year(cell) for cell in cells)


def footnotes(sheet: Sheet, body: list[int], size: int) -> list[int]:
    """The places of the notes that end a table of `size` columns."""
    for at in range(max(len(body) - MOST_NOTES, 1), len(body)):
        # A legend stands apart, and its rows can look like data: "1, present".
        if body[at] > body[at - 1] + 1 and LEGEND.fullmatch("".join(_plain(sheet.rows[body[at]]))):
            return footnotes(sheet, body[:at], size) + body[at:]
    start = len(body)
    while start > max(len(body) - MOST_NOTES, 1) and _has_no_data(sheet, body[start - 1], size):
        start -= 1
    if start == len(body):
        return []
    # A patch that was never surveyed has a row without data too, but is named like the others.
    names = (next(filter(str.strip, sheet.rows[place])) for place in body[:start][-200:])
    longest = max(len(name.split()) for name in names)
    for at in range(start, len(body)):
        cells = [cell.strip() for cell in sheet.rows[body[at]] if cell.strip()]
        text = " ".join(cells) if sheet.delimiter == " " else cells[0]
        apart = body[at] > body[at - 1] + 1
        if OPENER.match(text) or len(text.split()) > longest + (0 if apart else 2):
            return body[at:]
    return []


def _has_no_data(sheet: Sheet, place: int, size: int) -> bool:
    row = sheet.rows[place]
    first, *rest = (cell.strip() for cell in row if cell.strip())
    if not rest:
        return not numeric(first)
    if sheet.delimiter == " ":
        return len(row) != size and bool(OPENER.match(" ".join(row)))
    # A note's own commas split it, and a year in it then looks like a number.
    if len(row) == size and 2 * (len(rest) + 1) > size and not OPENER.match(first):
        return False
    return all(sighting(cell) is None or is_year(cell) for cell in rest)
