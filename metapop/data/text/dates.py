"""The days that a set of cells or headings names, all read in one notation."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from ...models.clock import MONTHS
from .cells import SPREADSHEET_EPOCH, full_year

Day = datetime.date
# The day that stands for a month.
MID_MONTH = 15
CLOCK_TIME = re.compile(r"[ T]\d\d?:\d\d.*$")
MONTH_NAME = re.compile(
    r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
    r"(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])"
)


def readings(texts: Sequence[str]) -> Iterator[tuple[str, list[Day]]]:
    """Each notation in which every text is a date, with those dates. The likeliest comes first."""
    tidy = [CLOCK_TIME.sub("", text).casefold() for text in texts]
    for notation, read in NOTATIONS.items():
        try:
            days = [read(text) for text in tidy]
        except ValueError:
            continue
        if all(1800 < day.year < 2200 for day in days):
            yield notation, days


def rising(values: Sequence[float]) -> bool:
    return all(earlier < later for earlier, later in pairwise(values))


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError(digits)
    return full_year(int(digits)) if len(digits) == 2 else int(digits)


def _in_figures(order: str, text: str) -> Day:
    """Parse a date that is written in figures.

    `order` is such as "dmy". Without separators, a leading zero may have been lost.
    """
    parts = re.findall(r"\d+", text)
    if len(parts) == 1 and 5 <= len(parts[0]) <= 8:
        digits = parts[0].zfill(6 if len(parts[0]) <= 6 else 8)
        if order == "ymd":
            parts = [digits[:-4], digits[-4:-2], digits[-2:]]
        else:
            parts = [digits[:2], digits[2:4], digits[4:]]
    named = dict(zip(order, parts, strict=True))
    return Day(_year(named["y"]), int(named["m"]), int(named["d"]))


def _with_month_name(text: str) -> Day:
    month, parts = MONTH_NAME.search(text.removeprefix("x")), re.findall(r"\d+", text)
    if month is None or len(parts) not in (1, 2):
        raise ValueError(text)
    if len(parts[0]) == 4:
        parts.reverse()
    day = int(parts[0]) if len(parts) == 2 else MID_MONTH
    return Day(_year(parts[-1]), MONTHS.index(month[1].title()) + 1, day)


def _year_and_month(text: str) -> Day:
    # With other separators, or one digit, the second number is more likely a visit's.
    found = re.fullmatch(r"\D*(?:(\d{4})-(\d\d)|(\d\d?)/(\d{4}))", text)
    if found is None:
        raise ValueError(text)
    return Day(int(found[1] or found[4]), int(found[2] or found[3]), MID_MONTH)


def _serial(text: str) -> Day:
    if not re.fullmatch(r"x?[2-5]\d{4}", text):
        raise ValueError(text)
    return SPREADSHEET_EPOCH + datetime.timedelta(int(text.removeprefix("x")))


NOTATIONS: dict[str, Callable[[str], Day]] = {
    "dates": _with_month_name,
    "years and months": _year_and_month,
    "a spreadsheet's day numbers": _serial,
    "day-month-year": partial(_in_figures, "dmy"),
    "month-day-year": partial(_in_figures, "mdy"),
    "year-month-day": partial(_in_figures, "ymd"),
}
