"""What a column's cells say about it, whatever its heading."""

import math
import re
from collections import Counter
from collections.abc import Callable

from ..tables.table import Table
from ..text.cells import blank, numeric, sighting, year_of

# This many cells of a long column are enough to tell what kind it is.
SAMPLE = 300


def _sample(table: Table, heading: str) -> Counter[str]:
    cells = table.cells[heading]
    tally = Counter(cell.strip() for cell in cells[:: max(len(cells) // SAMPLE, 1)])
    return Counter({cell: count for cell, count in tally.items() if not blank(cell)})


def mostly(table: Table, heading: str, fits: Callable[[str], object]) -> bool:
    """One mistyped cell should be reported, and not hide what its column is."""
    tally = _sample(table, heading)
    return 2 * sum(count for cell, count in tally.items() if fits(cell)) > tally.total()


def is_count(cell: str) -> bool:
    value = sighting(cell)
    return value is not None and (math.isnan(value) or value.is_integer())


def largest(table: Table, heading: str) -> float:
    """The highest count in a column, or infinity if it is not made of counts."""
    cells = set(table.texts(heading))
    if not all(map(is_count, cells)):
        return math.inf
    return max((value for cell in cells if (value := sighting(cell)) and value > 0), default=0)


def has_absences(table: Table, heading: str) -> bool:
    return any(sighting(cell) == 0 for cell in set(table.texts(heading)))


def like_results(table: Table, heading: str) -> bool:
    """Whether it could say what a survey found: counts with some zeros, or yes and no."""
    highest = largest(table, heading)
    return 0 < highest <= 1 or (0 < highest < math.inf and has_absences(table, heading))


def is_text(table: Table, heading: str) -> bool:
    return mostly(table, heading, lambda cell: not numeric(cell) and sighting(cell) is None)


def is_calendar_year(year: int | None) -> bool:
    return year is not None and 1800 < year < 2200


def is_time(cell: str) -> bool:
    """Whether it is a year, a winter such as 2019/20, or a date, and nothing besides."""
    written = re.fullmatch(r"[\d\W_TZ]*(?:[A-Za-z]{3,9})?[\d\W_TZ]*", cell)
    decimal = re.fullmatch(r"\d+[.,]\d+|\d{5}", cell)
    return bool(written) and not decimal and cell[0].isdigit() and is_calendar_year(year_of(cell))


def like_years(table: Table, heading: str) -> bool:
    return mostly(table, heading, is_time)


def distinct(table: Table, heading: str) -> int:
    return len(set(table.texts(heading)))
