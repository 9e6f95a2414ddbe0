"""Which survey each of a set of headings is of. Each function is one way of writing that."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence

from ....models.settings import Settings
from ...columns.cell_evidence import is_calendar_year
from ...text.cells import full_year, year_of

# For each heading, its runs of digits.
Digits = list[list[str]]
Years = list[int] | None


def by_year(headings: Sequence[str]) -> Settings:
    """Group headings as `[surveys] columns` does. A year with several has repeat visits."""
    columns: dict[int, list[str]] = defaultdict(list)
    for heading, year in zip(headings, years_of(headings), strict=True):
        columns[year].append(heading)
    return {str(year): names if names[1:] else names[0] for year, names in sorted(columns.items())}


def digits_of(heading: str) -> list[str]:
    return re.findall(r"\d+", _plain(heading))


def _plain(heading: str) -> str:
    """A heading without the number that tells a repeated heading apart."""
    return re.sub(r" \(\d+\)$", "", heading)


def years_of(headings: Sequence[str]) -> list[int]:
    plain, digits = list(map(_plain, headings)), list(map(digits_of, headings))
    for notation in NOTATIONS:
        if years := notation(plain, digits):
            return years
    return list(range(1, len(headings) + 1))


def _split(digits: Digits, length: int, cut: int) -> list[str] | None:
    """The part before `cut`, if the rest counts visits from 1 within each such part."""
    if not all(len(runs) == 1 and len(runs[0]) == length for runs in digits):
        return None
    visits: dict[str, list[int]] = defaultdict(list)
    for (run,) in digits:
        visits[run[:cut]].append(int(run[cut:]))
    counted = all(sorted(seen) == list(range(1, len(seen) + 1)) for seen in visits.values())
    return [run[:cut] for (run,) in digits] if counted else None


def _season_and_visit(_: list[str], digits: Digits) -> Years:
    """y11, y12, y21, y22; or y101, y102, y201."""
    for length in (2, 3):
        firsts = _split(digits, length, 1)
        if firsts and firsts[0] == "1" and len(set(firsts)) > 1 and "0" not in firsts:
            return list(map(int, firsts))
    return None


def _short_year_and_visit(_: list[str], digits: Digits) -> Years:
    """det991, det992, det001."""
    firsts = _split(digits, 3, 2)
    if not firsts or len(digits) == len(set(firsts)) or set(firsts) <= {"00", "10"}:
        return None
    return [full_year(int(first)) for first in firsts]


def _year_and_visit(_: list[str], digits: Digits) -> Years:
    """det20191, det20192."""
    years = list(map(int, _split(digits, 5, 4) or ()))
    return years if all(map(is_calendar_year, years)) else None


def _short_year(_: list[str], digits: Digits) -> Years:
    """occ_04."""
    if all(len(runs) == 1 and len(runs[0]) == 2 for runs in digits):
        return [full_year(int(run)) for (run,) in digits]
    return None


def _calendar_year(plain: list[str], digits: Digits) -> Years:
    """2004, X2004 or a date. A number that is mistyped among them is kept, to be asked about."""
    years = [year_of(heading) or 0 for heading in plain]
    odd = [at for at, year in enumerate(years) if not is_calendar_year(year)]
    if 3 * len(odd) > len(years) or any(len(digits[at]) != 1 for at in odd):
        return None
    if any(not 3 <= len(digits[at][0]) <= 4 for at in odd):
        return None
    return [int(digits[at][0]) if at in odd else year for at, year in enumerate(years)]


def _numbers(plain: list[str], digits: Digits) -> Years:
    """s1, s2; or with a visit's number after, as in y1_2, or before, as in visit2_year1."""
    later = all(re.search(r"\d\W*_?(y|yr|year|season)[\W_]*\d+$", h.casefold()) for h in plain)
    firsts = [runs[-1 if later else 0] if runs else "1" for runs in digits]
    if any(len(first) > 3 for first in firsts) or any(len(runs) > 2 for runs in digits):
        return None
    return across_centuries(list(map(int, firsts)))


def across_centuries(numbers: list[int]) -> list[int]:
    """98, 99, 0 and 1 can only be years, and would otherwise be put in the wrong order."""
    if min(numbers) < 40 and 70 <= max(numbers) < 100 and not set(numbers) & set(range(40, 70)):
        return list(map(full_year, numbers))
    return numbers


NOTATIONS: tuple[Callable[[list[str], Digits], Years], ...] = (
    _season_and_visit,
    _short_year_and_visit,
    _year_and_visit,
    _short_year,
    _calendar_year,
    _numbers,
)
