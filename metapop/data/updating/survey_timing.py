"""Which of the project's surveys each of the new file's is, and when it was made."""

from dataclasses import replace

import numpy as np

from ...arrays import Integers
from ...caveat import Caveat
from ...errors import InputError, counted
from ...models.clock import FIRST_CALENDAR_YEAR, Clock, decimal_year
from ...models.surveys import Surveys
from ..text.dates import readings, rising
from .merge_log import Answers, Change, Record

# The field of the error that asks which survey a file holds.
YEAR = "year"
# Numbered surveys are the project's own only if they dispute at most this share of its presences.
MOST_DISPUTED = 0.05
# Two dates are of one survey if they are closer than this share of a step.
SAME_SURVEY = 0.25
# A survey further ahead than this many steps is a slip of the keyboard.
FURTHEST = 100


def in_calendar(times: tuple[float, ...]) -> bool:
    return bool(times) and times[0] >= FIRST_CALENDAR_YEAR


def next_survey(surveys: Surveys) -> int:
    """The year or number after the last survey that has any result."""
    made = np.flatnonzero(surveys.surveyed.any(axis=0))
    return surveys.years[made[-1]] + 1 if made.size else surveys.years[0]


def placed(
    old: Surveys | None,
    new: Surveys,
    headings: list[str],
    rows: Integers,
    answers: Answers,
    log: Record,
) -> Surveys:
    """Number a new file's surveys as the project's are.

    `new` with the project's years. `rows` finds the project's patches in it, or is −1.
    """
    new = replace(new, dates=_dates(old, new, headings, answers.date))
    years = _years(old, new, rows, answers.year)
    if old is not None:
        for year in (years[0], years[-1]):
            check_near(old.years, year)
        if (gap := years[0] - next_survey(old)) > 0:
            log.cautions.append(
                f"The project's last survey is {next_survey(old) - 1} and the file's first is "
                f"{years[0]}, which leaves {gap:,} out. Check that this is so."
            )
    labels = tuple(headings) if len(headings) == len(years) else ()
    return replace(new, years=years, labels=new.labels or (labels if old and old.labels else ()))


def check_near(years: tuple[int, ...], year: int) -> None:
    if not max(years[0] - FURTHEST, 0) <= year <= years[-1] + FURTHEST:
        raise InputError(
            YEAR,
            f"The project's surveys run from {years[0]} to {years[-1]}, so {year} cannot be one "
            "of them.",
        )


def _dates(old: Surveys | None, new: Surveys, headings: list[str], date: str) -> tuple[float, ...]:
    if date:
        days = dict(readings([date])).get("year-month-day") if date[:4].isdecimal() else None
        if days is None or len(new.years) > 1:
            raise InputError("date", "Write it as in 2008-07-01, for a file of one survey.")
        return (decimal_year(days[0]),)
    if old is not None and old.labels and len(headings) == len(new.years):
        # Alone, a heading such as 70108 could be January or July. The earlier ones tell which.
        for _, days in readings([*old.labels, *headings]):
            dates = tuple(map(decimal_year, days))
            if old.dates and np.allclose(dates[: len(old.dates)], old.dates, 0, 1e-3):
                return dates[len(old.labels) :]
    return new.dates


def _years(old: Surveys | None, new: Surveys, rows: Integers, year: int | None) -> tuple[int, ...]:
    numbered = not in_calendar(new.years)
    if year is not None:
        if not numbered and year != new.years[0] and (old is None or in_calendar(old.years)):
            raise InputError(YEAR, f"The file has its own year, {new.years[0]}. Give no other.")
        return tuple(year + each - new.years[0] for each in new.years)
    if old is None or (in_calendar(old.years) and not numbered):
        return new.years
    if in_calendar(old.years):
        years = tuple(int(date) for date in new.dates)
        if in_calendar(years) and rising(years):
            return years
        raise InputError(
            YEAR,
            f"The file does not say in which year {_its(new)} was made. The project's last was in "
            f"{next_survey(old) - 1}. Give the year.",
        )
    if in_calendar(old.dates) and in_calendar(new.dates):
        return _by_date(old, new)
    # A lone column of results is read as survey 1, whichever it is.
    if numbered and new.years != (1,) and _agree(old, new, rows):
        return new.years
    raise InputError(
        YEAR,
        f"The project's last survey is number {next_survey(old) - 1}. Give the number of "
        f"{_its(new)} in the file: {next_survey(old)} if it is the next, or an earlier one to "
        "correct that.",
    )


def _its(new: Surveys) -> str:
    return "the survey" if len(new.years) == 1 else f"the first of {len(new.years)} surveys"


def _by_date(old: Surveys, new: Surveys) -> tuple[int, ...]:
    clock, last = Clock(old.years, old.dates), old.years[-1]
    years = []
    for date in new.dates:
        gaps = np.abs(np.array(old.dates) - date)
        if gaps.min() < SAME_SURVEY * clock.step:
            years.append(old.years[gaps.argmin()])
        elif date > old.dates[-1]:
            last += 1
            years.append(last)
    if len(years) < len(new.dates) or not rising(years):
        raise InputError(
            YEAR,
            "A survey in the file is dated before the project's last, and matches none of its "
            f"surveys. Check its date, or give the number of {_its(new)}.",
        )
    return tuple(years)


def _agree(old: Surveys, new: Surveys, rows: Integers) -> bool:
    """Whether surveys of the same number are, but for a few corrections, the same surveys."""
    _, ours, theirs = np.intersect1d(old.years, new.years, return_indices=True)
    new = new.matched(rows)
    both = old.surveyed[:, ours] & new.surveyed[:, theirs]
    was, now = old.occupied[:, ours] & both, new.occupied[:, theirs] & both
    if not (was | now).any():
        return not old.surveyed[:, ours].any()
    return bool((was != now).sum() <= MOST_DISPUTED * (was | now).sum())


def merged_dates(
    old: Surveys, new: Surveys, years: tuple[int, ...], answers: Answers, log: Record
) -> tuple[float, ...]:
    """A date for each of `years`, or none."""
    before = Clock(old.years, old.dates)
    given = dict(zip(new.years, new.dates, strict=False)) if in_calendar(new.dates) else {}
    known = dict(zip(old.years, old.dates, strict=False))
    # A survey's date is the mean of its rows', so a file with a few corrections cannot move it.
    whole = set(years) <= set(given)
    if not whole and not known:
        return ()
    if not whole:
        given = given if in_calendar(old.dates) else {}
        # Only with the survey's number too is a typed date meant to move it.
        given = known | given if answers.date and answers.year is not None else given | known
    # A mean of the same days, taken in another order, differs by rounding.
    given |= {year: date for year, date in known.items() if abs(given[year] - date) < 1e-6}
    dates = tuple(given.get(year, before.when(year)) for year in years)
    if not rising(dates):
        raise InputError("date", "Each survey must be dated later than the one before.")
    after = Clock(years, dates)
    for year in years:
        if year not in given and in_calendar(old.dates) and not before.yearly:
            log.undated = True
            cause = (
                f"Survey {year} has no date, so it is taken to be of {after.name(year)}, at the "
                "usual interval."
            )
            log.note(Caveat(cause, "Give its date if it was made at another time."))
    redated = [
        y for y, date in zip(years, dates, strict=True) if y in old.years and known.get(y) != date
    ]
    for year in redated:
        was = f"{known[year]:.3f}" if year in known else "none"
        log.changes.append(Change("", before.name(year), "date", was, f"{given[year]:.3f}"))
    if redated:
        log.sentences.append(f"The date changes for {counted(len(redated), 'earlier survey')}.")
    return dates
