"""Real time for the model's steps, which are numbered as the surveys are."""

import calendar
import datetime
import math
from dataclasses import dataclass

import numpy as np

from ..errors import counted

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
# Smaller numbers count surveys, or years from the start of a study.
FIRST_CALENDAR_YEAR = 1000
# Surveys that are closer than this, in years, could share a month.
A_MONTH = 31 / 365


@dataclass(frozen=True)
class Clock:
    """Turns a step's number into time. Without surveys, a step is a year.

    Args:
        years: The surveys' step numbers, in rising order.
        dates: Their decimal years, or nothing where those are unknown.
    """

    years: tuple[int, ...] = ()
    dates: tuple[float, ...] = ()

    @property
    def in_years(self) -> bool:
        """Whether time is known in years. Numbered surveys without dates can only be counted."""
        return bool(self.dates) or not self.years or self.years[0] >= FIRST_CALENDAR_YEAR

    @property
    def unit(self) -> str:
        """The unit that `step` and `when` are measured in: "year" or "survey"."""
        return "year" if self.in_years else "survey"

    @property
    def yearly(self) -> bool:
        """Whether each step's number is its year."""
        if not self.dates:
            return self.in_years
        if self.years[0] < FIRST_CALENDAR_YEAR:
            return self.dates == self.years
        return tuple(map(math.floor, self.dates)) == self.years

    @property
    def step(self) -> float:
        """How long one step lasts: the surveys' span over the number of steps in it."""
        if self.yearly or len(self.dates) < 2:
            return 1.0
        return (self.dates[-1] - self.dates[0]) / (self.years[-1] - self.years[0])

    @property
    def summary(self) -> str:
        """A sentence on what one step is."""
        if not self.in_years:
            return "The surveys have no dates, so time is counted in surveys."
        if self.yearly or len(self.dates) < 2:
            return "One step of the model is one year."
        first, last = self.name(self.years[0]), self.name(self.years[-1])
        return (
            f"The surveys run from {first} to {last}, and one step of the model is their mean "
            f"interval, {_format_duration(self.step)}."
        )

    def when(self, year: float) -> float:
        """The decimal year of a step. Beyond the surveys, each step adds `step`."""
        if self.yearly or not self.dates:
            return float(year)
        nearest = min(max(year, self.years[0]), self.years[-1])
        return float(np.interp(nearest, self.years, self.dates)) + (year - nearest) * self.step

    def name(self, year: int) -> str:
        """Label a step as "2012" or "Jul 1999", or without a calendar "year 1.5" or "survey 3"."""
        date = self.when(year)
        if date < FIRST_CALENDAR_YEAR:
            return f"{self.unit} {round(date, 2):g}"
        if self.yearly or date >= datetime.MAXYEAR:
            return str(math.floor(date))
        day = day_of(date)
        named = f"{MONTHS[day.month - 1]} {day.year}"
        return f"{day.day} {named}" if self.step < A_MONTH else named


def _format_duration(years: float) -> str:
    if years < A_MONTH:
        return counted(max(round(years * 365.25), 1), "day")
    amount, unit = (years * 12, "month") if years < 0.96 else (years, "year")
    amount = round(amount, 1)
    return f"{amount:g} {unit}" if amount == 1 else f"{amount:g} {unit}s"


def decimal_year(day: datetime.date) -> float:
    """The year plus the share of it that has passed when that day begins."""
    return day.year + (day - datetime.date(day.year, 1, 1)).days / _days_in(day.year)


def day_of(date: float) -> datetime.date:
    """The day nearest to a decimal year, within that year."""
    year = math.floor(date)
    passed = min(round((date - year) * _days_in(year)), _days_in(year) - 1)
    return datetime.date(year, 1, 1) + datetime.timedelta(passed)


def _days_in(year: int) -> int:
    return 366 if calendar.isleap(year) else 365
