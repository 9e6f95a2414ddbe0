"""Seasons that span New Year. A winter is one survey, named by the year in which it begins."""

import calendar
import datetime
from dataclasses import replace

import numpy as np

from ....arrays import Integers
from ....errors import InputError
from ....models.settings import Settings
from ...columns.patch_years import numbered
from ...problems import Findings, Remedy
from ...text.column_vocabulary import rank, words
from ...text.dates import MONTH_NAME, readings
from ..base.visits import Visits

PATH = "surveys.season_starts"
# A break in the fieldwork parts two seasons only if it lasts this many months.
SHORTEST_BREAK = 3


def by_season(visits: Visits, settings: Settings, findings: Findings) -> Visits:
    stated = settings.get("season_starts")
    if stated is not None and (type(stated) is not int or not 1 <= stated <= 12):
        raise InputError(PATH, "Give the month in which a season starts, from 1 to 12.")
    if stated == 1:
        return visits
    months = _months(visits)
    if months is None:
        if stated:
            raise InputError(PATH, "This needs a date, or a year and a month, for each visit.")
        return visits
    start = stated or _guessed_start(visits, months, settings, findings)
    if start > 1:
        # Filled in like any guess, since next year's file may be too short to show it.
        settings["season_starts"] = start
    return replace(visits, year=visits.year - (months < start))


def _months(visits: Visits) -> Integers | None:
    """Each visit's month, if its year is the calendar's. Otherwise seasons are named already."""
    texts, stamp = visits.stamps()
    found = []
    for _, days in readings(texts):
        if (np.array([day.year for day in days])[stamp] == visits.year).all():
            found.append(np.array([day.month for day in days]))
    if found:
        # 1/2/2020 and 2/12/2019 may be read either way round. The shorter season is likelier.
        return min(found, key=lambda months: -_breaks(months).max())[stamp]
    named = [heading for heading in visits.table.cells if words(heading) == ["month"]]
    if not named or not visits.dated_by:
        return None
    cells, place = numbered(visits.table.texts(named[0]))
    months = np.array(list(map(_month, cells)))
    return months[place][visits.row] if months.all() else None


def _month(cell: str) -> int:
    if name := MONTH_NAME.fullmatch(cell.casefold()):
        return datetime.datetime.strptime(name[1], "%b").month
    return int(cell) if cell.isdecimal() and len(cell) < 3 and int(cell) <= 12 else 0


def _breaks(months: Integers) -> Integers:
    """The gaps between months with visits. The last is the one over New Year."""
    worked = np.unique(months)
    return np.diff(worked, append=worked[0] + 12)


def _guessed_start(visits: Visits, months: Integers, settings: Settings, findings: Findings) -> int:
    breaks = _breaks(months)
    longest, over_new_year = int(breaks.max()), int(breaks[-1])
    if longest <= SHORTEST_BREAK or longest <= 1.5 * over_new_year:
        return 1
    start = int(np.unique(months)[breaks.argmax() + 1])
    last = int(np.unique(months)[breaks.argmax()])
    span = f"from {calendar.month_name[start]} to {calendar.month_name[last]}"
    seasons = Remedy(f"Seasons run {span}", {PATH: start})
    years = Remedy("Seasons are calendar years", {PATH: 1})
    plain, source = longest > 2 * over_new_year, visits.table.source
    # A column of years is the user's own grouping, and is not overruled unasked.
    if plain and rank(settings.get("year", ""), "year") != 0:
        message = (
            f'The visits in "{source}" run {span}, so each such season is read as one survey, '
            "named by the year in which it begins."
        )
        findings.warn(PATH, message, (), years)
        return start
    doubt = f'The visits in "{source}" are grouped by calendar year, but a season may run {span}.'
    (findings.ask if plain else findings.warn)(PATH, doubt, (), seasons, years)
    return 1
