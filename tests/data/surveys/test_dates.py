import datetime

import pytest

from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import Project
from metapop.data.project.scenario_file import save
from metapop.errors import InputError
from metapop.models.clock import day_of

DAYS = [datetime.date(1999, 7, 1), datetime.date(2000, 1, 24), datetime.date(2000, 12, 2)]


def opened(folder, text, **surveys):
    (folder / "a.csv").write_text(text, "utf-8")
    return open_project(folder / "a.csv", {f"surveys.{k}": v for k, v in surveys.items()}).data


def wide(*headings):
    cells = ",1" * len(headings)
    return f"id,x_km,y_km,area_ha,{','.join(headings)}\nA,0,0,1{cells}\nB,1,0,2{cells}\n"


def days(data):
    return [day_of(date) for date in data.surveys.dates]


@pytest.mark.parametrize(
    ("headings", "notation"),
    [
        (("X70199", "X12400", "X120200"), "month-day-year"),
        (("X10799", "X240100", "X21200"), "day-month-year"),
        (("X7.1.99", "X1.24.00", "X12.2.00"), "month-day-year"),
        (("X990701", "X000124", "X001202"), "year-month-day"),
    ],
)
def test_headings_that_are_mangled_dates(tmp_path, headings, notation):
    data = opened(tmp_path, wide(*headings))
    assert (data.surveys.years, days(data)) == ((1, 2, 3), DAYS)
    (note,) = data.notes
    assert f"read as {notation}" in note and "Jul 1999 to Dec 2000" in note and "8.5 months" in note


@pytest.mark.parametrize(
    "cells",
    [
        ("1999-07-01", "2000-01-24", "2000-12-02"),
        ("1999-07-01 09:30", "2000-01-24 10:00", "2000-12-02T08:00:00"),
        ("1 Jul 1999", "24 January 2000", "02-Dec-00"),
        ("1/7/1999", "24/1/2000", "2/12/2000"),
        ("7/1/99", "1/24/00", "12/2/00"),
        ("19990701", "20000124", "20001202"),
        ("36342", "36549", "36862"),
    ],
)
def test_a_column_of_dates_beside_numbered_surveys(tmp_path, cells):
    rows = [f"{name},{at},{cell},1" for name in "AB" for at, cell in enumerate(cells, 1)]
    data = opened(tmp_path, "\n".join(["site,period,date,present", *rows]), year="period")
    assert days(data) == DAYS
    assert not data.landscape.yearly and not data.landscape.columns


def test_a_doubtful_notation_is_owned_up_to(tmp_path):
    (note,) = opened(tmp_path, wide("X10299", "X30400", "X50601")).notes
    assert "read as day-month-year" in note and "could also be month-day-year" in note


def test_dated_visits_in_one_year_stay_one_survey_of_a_yearly_series(tmp_path):
    data = opened(tmp_path, wide("2004-06-01", "2004-06-21", "2005-07-02"))
    assert data.surveys.visits.tolist() == [[2, 1], [2, 1]]
    assert days(data) == [datetime.date(2004, 6, 11), datetime.date(2005, 7, 2)]
    assert (data.clock.step, data.clock.name(2006), data.notes) == (1.0, "2006", ())


def test_numbered_surveys_are_years_only_where_a_heading_says_so(tmp_path):
    assert not opened(tmp_path, wide("s1", "s2", "s3")).clock.in_years
    assert not opened(tmp_path, wide("y.1", "y.2", "y.3")).clock.in_years
    for headings in (("year1", "year2", "year3"), ("y11", "y12", "y21", "y22")):
        data = opened(tmp_path, wide(*headings))
        assert data.clock.name(2) == "year 2" and "a year apart" in data.notes[-1]


def test_stated_dates_and_intervals_override_the_headings(tmp_path):
    table = wide("X70199", "X12400", "X120200")
    assert opened(tmp_path, table, interval=0.25).clock.step == 0.25
    assert opened(tmp_path, table, dates=[2001, 2001.5, 2003]).clock.step == 1
    assert days(opened(tmp_path, wide("s1", "s2", "s3"), dates=DAYS)) == DAYS
    assert not opened(tmp_path, table, dates=[]).clock.in_years


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ({"dates": [2001, 2002]}, "3 surveys and 2 dates"),
        ({"dates": [2001, 2003, 2002]}, "later than the one before"),
        ({"dates": ["2001-01-01", "soon", "2003-01-01"]}, '"soon" is not a date'),
        ({"dates": [1, 2, 3], "interval": 1}, "not both"),
        ({"interval": 0}, "surveys.interval"),
        ({"date": "id"}, "a row for each survey"),
    ],
)
def test_bad_dates_are_refused_with_the_cause(tmp_path, given, complaint):
    with pytest.raises(InputError, match=complaint):
        opened(tmp_path, wide("s1", "s2", "s3"), **given)


@pytest.mark.parametrize("headings", [("X70199", "X12400", "X120200"), ("s1", "s2", "s3")])
@pytest.mark.parametrize("name", ["b.toml", "b.metapop"])
def test_saving_keeps_the_dates_or_their_absence(tmp_path, headings, name):
    data = opened(tmp_path, wide(*headings))
    save(Project({}, data), tmp_path / name)
    again = open_project(tmp_path / name).data
    assert (again.clock, again.digest) == (data.clock, data.digest)


def test_other_dates_make_a_fit_stale(tmp_path):
    table = wide("s1", "s2", "s3")
    assert opened(tmp_path, table, interval=0.5).digest != opened(tmp_path, table).digest


def test_lepanthes_spans_nine_years(field_data):
    changes = {"length_unit": "m", "area_unit": "m2", "incomplete": "skip", "repeated": "rename"}
    path = field_data / "lepanthes/lepanthes_rupestris.csv"
    data = open_project(path, {f"patches.{key}": value for key, value in changes.items()}).data
    assert data.surveys.years == tuple(range(1, 18))
    assert [data.clock.name(step) for step in (1, 8, 17)] == ["Jul 1999", "Dec 2002", "Jan 2008"]
    assert data.clock.step == pytest.approx(8.5 / 16, abs=1e-3)
