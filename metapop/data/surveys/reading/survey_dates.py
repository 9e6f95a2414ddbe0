"""When each survey was made: as the settings say, or else as its table shows."""

import re
from collections.abc import Sequence

import numpy as np

from ....caveat import Caveat
from ....errors import InputError, counted, some
from ....models.clock import FIRST_CALENDAR_YEAR, Clock, decimal_year
from ....models.parameters import Parameter
from ....models.settings import Settings, listed, text
from ...problems import Findings, Remedy
from ...text.cells import blank
from ...text.column_vocabulary import rank, words
from ...text.dates import readings, rising
from ..base.visits import Visits
from ..layouts.wide import columns_by_year

DATE_KEYS = ("dates", "date", "interval")
FIELD = "surveys.dates"
INTERVAL = Parameter(
    "interval", "Years between surveys", "Such as 0.5 for two surveys a year.", 1.0,
    high=100, above_low=True, optional=True,
)  # fmt: skip
INTERVALS = (
    Remedy("A year apart", {"surveys.interval": 1}),
    Remedy("Half a year apart", {"surveys.interval": 0.5}),
)
Dates = tuple[float, ...]


def read_dates(
    visits: Visits, settings: Settings, years: tuple[int, ...], findings: Findings
) -> Dates:
    """A decimal year for each of `years`, or nothing where they are unknown."""
    if "dates" in settings and "interval" in settings:
        raise InputError("surveys.interval", "Give the surveys' dates or their interval, not both.")
    if "dates" in settings:
        return _stated(listed(settings["dates"], FIELD), years)
    if "interval" in settings:
        interval = INTERVAL.check(settings["interval"], "surveys.interval")
        return tuple(years[0] + (year - years[0]) * float(interval) for year in years)
    dates = _shown(visits, settings, years, findings)
    if dates or years[0] >= FIRST_CALENDAR_YEAR or len(years) == 1:
        return dates
    if _numbered_by_year(visits, settings):
        message = Caveat(
            f"The surveys are numbered {years[0]} to {years[-1]}, and taken to be a year apart.",
            "If they are not, give their dates or the years between them.",
        )
        findings.warn("surveys.interval", message, (), *INTERVALS)
        return tuple(map(float, years))
    message = Caveat(
        "The surveys have no dates, so time is counted in surveys.",
        "To count it in years, give their dates or the years between them.",
    )
    findings.warn("surveys.interval", message, (), *INTERVALS)
    return ()


def _stated(given: Sequence[object], years: tuple[int, ...]) -> Dates:
    if not given:
        return ()
    if len(given) != len(years):
        raise InputError(
            FIELD,
            f"There {'is' if len(years) == 1 else 'are'} {counted(len(years), 'survey')} and "
            f"{counted(len(given), 'date')}. Give one date for each survey.",
        )
    texts = [str(date).strip() for date in given]
    if all(re.fullmatch(r"\d{1,4}(\.\d+)?", date) for date in texts):
        options = [tuple(map(float, texts))]
    else:
        options = [tuple(map(decimal_year, days)) for _, days in readings(texts)]
    if not options:
        odd = [date for date in texts if not any(readings([date]))]
        raise InputError(
            FIELD,
            f'"{odd[0][:40]}" is not a date. Write each as in 1999-07-01, or each as in 1999.5.'
            if odd
            else "The dates are written in different ways. Write each as in 1999-07-01.",
        )
    for dates in options:
        if rising(dates):
            return dates
    raise InputError(FIELD, "Each date must be later than the one before. Mend their order.")


def _shown(visits: Visits, settings: Settings, years: tuple[int, ...], findings: Findings) -> Dates:
    """A survey's date is the mean of its visits' dates."""
    table, chosen = visits.table, text(settings.get("date"), "surveys.date")
    if chosen and not visits.dated_by:
        raise InputError("surveys.date", "This needs a row for each survey. Give dates instead.")
    source = f'Column "{visits.dated_by}" is'
    if not visits.dated_by:
        if "columns" not in settings:
            return ()
        source = f"The headings {some(visits.headings, 3)} are"
    found = _in_order(visits, years)
    if not found and chosen:
        raise InputError(
            "surveys.date",
            f'Column "{chosen}" of "{table.source}" does not give every survey a date that is '
            "later than the one before. Write each as in 1999-07-01, or choose no column.",
        )
    if not found:
        return ()
    (dates, notation), *others = found.items()
    clock = Clock(years, dates)
    if clock.yearly:
        return dates
    # A winter's survey may fall either side of New Year, and is still that year's.
    if years[0] >= FIRST_CALENDAR_YEAR and not chosen:
        return ()
    remedy = f"They could also be {others[0][1]}: if so, give the dates." if others else ""
    findings.warn(FIELD, Caveat(f"{source} read as {notation}. {clock.summary}", remedy))
    return dates


def _in_order(visits: Visits, years: tuple[int, ...]) -> dict[Dates, str]:
    """Each reading that dates every survey after the one before, with its notation."""
    texts, stamp = visits.stamps()
    dated = np.array([not blank(cell) for cell in texts])[stamp]
    if set(visits.year[dated].tolist()) != set(years):
        return {}
    used, which = np.unique(stamp[dated], return_inverse=True)
    survey = np.searchsorted(years, visits.year[dated])
    found: dict[Dates, str] = {}
    for notation, days in readings([texts[place] for place in used]):
        each = np.array([decimal_year(day) for day in days])[which]
        means = np.bincount(survey, each) / np.bincount(survey)
        # Rounded to under a minute, so that a mean of one day's visits stays on that day.
        if rising(dates := tuple(means.round(6).tolist())):
            found.setdefault(dates, notation)
    return found


def _numbered_by_year(visits: Visits, settings: Settings) -> bool:
    """Whether a heading calls them years, as do "year", "yr3", and "y23" for a visit in year 2."""
    if "visits_per_year" in settings:
        return True
    if "columns" not in settings:
        return rank(settings.get("year", ""), "year") == 0
    return all(
        re.fullmatch(rf"(year|yr)0?{year}(\D.*|\d?)|y{year}\D*\d", "".join(words(name)))
        for year, names in columns_by_year(visits.table, settings).items()
        for name in names
    )
