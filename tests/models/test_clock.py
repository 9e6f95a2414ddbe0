import datetime

import numpy as np
import pytest

from metapop.models.clock import Clock, day_of, decimal_year
from metapop.models.surveys import Counts, FieldData, Surveys


def test_yearly_surveys_keep_their_years_whatever_the_day():
    for dates in ((), (2010.4, 2011.6, 2013.5)):
        clock = Clock((2010, 2011, 2013), dates)
        assert (clock.step, clock.unit, clock.yearly) == (1.0, "year", True)
        assert (clock.when(2020), clock.name(2012)) == (2020.0, "2012")


def test_dated_surveys_are_interpolated_and_extrapolated_by_the_mean_step():
    clock = Clock((1, 2, 4), (1999.5, 2000.25, 2001.0))
    assert (clock.step, clock.unit, clock.yearly) == (0.5, "year", False)
    assert [clock.when(step) for step in (0, 2, 3, 6)] == [1999.0, 2000.25, 2000.625, 2002.0]
    assert [clock.name(step) for step in (1, 2, 5)] == ["Jul 1999", "Apr 2000", "Jul 2001"]
    assert clock.name(100_004) == "52001"


def test_weekly_surveys_are_named_by_day():
    days = [datetime.date(2020, 2, 22) + datetime.timedelta(7 * week) for week in range(3)]
    clock = Clock((1, 2, 3), tuple(map(decimal_year, days)))
    assert [clock.name(step) for step in (2, 4)] == ["29 Feb 2020", "14 Mar 2020"]


def test_numbered_surveys_count_in_surveys_until_they_have_an_interval():
    clock = FieldData(counts=Counts((1, 2, 3), (4, 5, 6))).clock
    assert (clock.in_years, clock.unit, clock.name(5)) == (False, "survey", "survey 5")
    assert Clock((1, 2, 3), (1.0, 1.5, 2.0)).name(4) == "year 2.5"
    assert FieldData().clock.unit == "year"


def test_every_day_returns_from_its_decimal_year():
    assert decimal_year(datetime.date(2000, 7, 2)) == pytest.approx(2000.5)
    days = [datetime.date(1999, 1, 1) + datetime.timedelta(n) for n in range(800)]
    assert [day_of(decimal_year(day)) for day in days] == days


def test_dates_stay_with_their_surveys():
    ones = np.ones((2, 3), dtype=int)
    surveys = Surveys((1, 2, 3), ones, ones, dates=(2000.1, 2000.6, 2001.1))
    assert surveys.until(2).matched(np.array([1, -1])).dates == (2000.1, 2000.6)
