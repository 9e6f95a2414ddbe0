"""Covariates and areas that come from tables of patches, surveys and years."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.tables import PATCHES, SURVEYS, found, read, reading

import metapop
from metapop import cli
from metapop.data.project.default_model import with_first_model

NAN = np.nan
LONG = """site,year,visit,present,depth,rain,cover,use,name,obs_id
A,2001,1,1,5,300,1,Mown,north,1
A,2001,2,0,5,300,2,grazed,north,2
A,2001,3,0,,300,6,mown ,north,3
A,2002,1,1,5,410,,grazed,north,4
B,2001,1,0,7,300,4,none,south,5
B,2002,1,1,7,,5,none,south,6
C,2002,1,1,,410,9,mown,west,7
ghost,2002,1,1,1,999,1,mown,east,8
"""
TOGETHER = """site,x_m,y_m,area_ha,year,present,depth,lat,owner
A,0,0,1.5,2001,1,10,60.1,Ann
A,0,0,{},2002,0,90,60.1,Ann
B,400,100,2,2001,0,20,60.2,Bo
B,400,100,2,2002,1,80,60.2,Bo
"""


def test_each_column_of_a_long_table_is_by_patch_by_year_or_by_both(tmp_path):
    landscape = read(tmp_path, PATCHES, LONG)
    assert (list(landscape.columns), list(landscape.yearly)) == (
        ["depth"],
        ["rain", "cover", "use"],
    )
    assert_array_equal(landscape.columns["depth"], [5, 7, NAN])
    assert landscape.yearly["rain"].years == (2001, 2002)
    assert_array_equal(landscape.yearly["rain"].values, [[300, 410]])
    assert_array_equal(landscape.yearly["cover"].values, [[3, NAN], [4, 5], [NAN, 9]])
    assert landscape.levels == {"use": ("grazed", "mown", "none")}
    assert_array_equal(landscape.yearly["use"].values, [[1, 0], [2, 2], [NAN, 1]])


def test_a_long_table_that_holds_the_patches_too(tmp_path):
    landscape = read(tmp_path, TOGETHER.format(1.5), surveys_keys={})
    assert_array_equal(landscape.yearly["depth"].values, [[10, 90], [20, 80]])
    assert list(landscape.columns) == ["lat"] and landscape.areas is None


def test_the_patch_table_keeps_a_name_that_both_tables_use(tmp_path):
    patches = "id,x_km,y_km,area_ha,cover,depth\nA,0,0,1,8,5\nB,1,0,2,9,6\nC,0,1,3,7,1"
    result = reading(tmp_path, patches, LONG)
    landscape = result.data.landscape
    assert_array_equal(landscape.columns["cover"], [8, 9, 7])
    assert_array_equal(landscape.columns["depth"], [5, 6, 1])
    assert landscape.yearly["cover by year"].values[2, 1] == 9
    assert found(result, '"depth" in "surveys.csv" differs')


def with_column(*cells):
    rows = [f"p{at},{at},0,1,{cell}" for at, cell in enumerate(cells)]
    return "\n".join(["id,x_km,y_km,area_ha,host", *rows])


def test_a_category_folds_case_and_spaces(tmp_path):
    landscape = read(tmp_path, with_column("Tree", " old  rock", "tree", "NA", "Old rock", "Tree"))
    assert landscape.levels == {"host": ("old rock", "Tree")}
    assert_array_equal(landscape.columns["host"], [1, 0, 1, NAN, 0, 1])


@pytest.mark.parametrize("cells", ["abcd", "aaaa", "aabcde", "abcdefghijklm" * 2])
def test_names_and_remarks_are_no_category(tmp_path, cells):
    landscape = read(tmp_path, with_column(*cells))
    assert not landscape.columns and not landscape.unusable


def test_a_category_folds_the_two_encodings_of_an_accent(tmp_path):
    landscape = read(tmp_path, with_column("pr\u00e9", "pre\u0301", "bois"))
    assert_array_equal(landscape.columns["host"], [1, 1, 0])


def test_stated_kinds_keep_their_order_and_refuse_others(tmp_path):
    keys = {"kinds": {"host": [3, 1]}}
    landscape = read(tmp_path, with_column(1, 3, 1), patches_keys=keys)
    assert landscape.levels == {"host": ("3", "1")}
    assert_array_equal(landscape.columns["host"], [1, 0, 1])
    with pytest.raises(metapop.InputError, match=r'"2" .* row 3 .* not a known kind'):
        read(tmp_path, with_column(1, 2, 1), patches_keys=keys)


def test_text_among_numbers_is_named(tmp_path):
    result = reading(tmp_path, with_column(1, 2, "high", 4))
    landscape = result.usable().landscape
    assert '"high" in column "host", row 4 of "patches.csv"' in landscape.unusable["host"]
    assert not landscape.columns and found(result, '"high"').rows == (4,)
    landscape = read(tmp_path, PATCHES, LONG.replace("410,9", "410,lots"))
    assert 'row 8 of "surveys.csv"' in landscape.unusable["cover"]


AREAS = """id,year,present,pond area m2
A,2001,1,5000
A,2002,1,7000
A,2003,NA,-1
B,2001,1,20000
B,2002,0,0
"""
BY_YEAR = {"area": "pond area m2"}


def test_areas_by_year_take_the_landscapes_unit(tmp_path):
    landscape = read(tmp_path, PATCHES.replace("A,0,0,1", "A,0,0,"), AREAS, surveys_keys=BY_YEAR)
    assert_allclose(landscape.areas.values, [[0.5, 0.7, NAN], [2, 0, NAN], [NAN] * 3])
    assert_allclose(landscape.area, [0.7, 0, 3])
    assert not landscape.yearly


def test_the_patch_table_needs_no_areas_of_its_own(tmp_path):
    bare = "id,x_km,y_km\nA,0,0\nB,1,0"
    landscape = read(tmp_path, bare, AREAS, surveys_keys=BY_YEAR)
    assert (landscape.area.tolist(), landscape.area_unit) == ([7000, 0], "m2")
    with pytest.raises(metapop.InputError, match="no area: row 4"):
        read(tmp_path, bare + "\nC,0,1", AREAS, surveys_keys=BY_YEAR)
    unitless, keys = AREAS.replace("pond area m2", "wet"), {"area": "wet"}
    with pytest.raises(metapop.InputError, match=r'surveys.area_unit: .* "wet"'):
        read(tmp_path, bare, unitless, surveys_keys=keys)
    assert read(tmp_path, bare, unitless, surveys_keys=keys | {"area_unit": "ha"}).area_unit == "ha"
    assert read(tmp_path, PATCHES, unitless, surveys_keys=keys).area[0] == 7000


@pytest.mark.parametrize(
    ("cell", "message"),
    [("-1", "negative in row 3"), ("dry", '"dry" .* row 3'), ("0", "no habitat is left")],
)
def test_a_bad_area_is_an_error(tmp_path, cell, message):
    with pytest.raises(metapop.InputError, match=message):
        read(tmp_path, PATCHES.rpartition("C")[0], AREAS.replace("7000", cell), None, {}, BY_YEAR)


def test_areas_by_year_need_a_long_table(tmp_path):
    with pytest.raises(metapop.InputError, match="a row for each survey"):
        read(tmp_path, PATCHES, "id,2001,2002,wet\nA,1,0,3", surveys_keys={"area": "wet"})


def test_a_sighting_without_habitat_is_a_warning(tmp_path):
    result = reading(tmp_path, PATCHES, AREAS.replace("0,0\n", "1,0\n"), surveys_keys=BY_YEAR)
    problem = found(result, "seen where the area is 0")
    assert (problem.rows, problem.blocking) == ((6,), False)


def test_a_separate_tables_areas_are_offered_and_never_assumed(tmp_path):
    result = reading(tmp_path, PATCHES, AREAS)
    assert result.usable().landscape.areas is None
    remedy = found(result, "looks like areas by year").remedies[0]
    assert remedy.changes == {"surveys.area": "pond area m2"}


def test_a_shared_tables_changing_areas_are_by_year(tmp_path):
    result = reading(tmp_path, TOGETHER.format(0), surveys_keys={})
    data = result.usable()
    assert_array_equal(data.landscape.areas.values, [[1.5, 0], [2, 2]])
    assert found(result, "read as areas by year") and data.skipped == 0
    assert with_first_model({}, data)["model"]["extinction"]["e"] == 0.28


@pytest.mark.parametrize(
    ("area", "keys"), [(3, {"repeated": "first"}), (0, {"incomplete": "skip"})]
)
def test_a_scenario_that_settled_changing_areas_keeps_its_numbers(tmp_path, area, keys):
    result = reading(tmp_path, TOGETHER.format(area), patches_keys=keys, surveys_keys={})
    assert result.usable().landscape.area.tolist() == [1.5, 2]
    assert found(result, "looks like areas by year").remedies


YEARS = "year,rain,summer\n2003,30,wet\n2001,10,dry\n2002,20,wet\n"


def test_a_table_of_years(tmp_path):
    result = reading(tmp_path, PATCHES, SURVEYS, YEARS + "2004,40,dry\n2005,50,")
    landscape = result.usable().landscape
    assert landscape.yearly["rain"].years == (2001, 2002, 2003)
    assert_array_equal(landscape.yearly["rain"].values, [[10, 20, 30]])
    assert_array_equal(landscape.yearly["summer"].values, [[0, 1, 1]])
    assert landscape.levels == {"summer": ("dry", "wet")}
    assert (landscape.future["rain"].years, landscape.future["summer"].years) == (
        (2004, 2005),
        (2004,),
    )
    assert_array_equal(landscape.future["rain"].values, [[40, 50]])
    assert len(result.problems) == 1 and found(result, "2004 to 2005, after the last survey")


@pytest.mark.parametrize(
    ("years", "message", "rows"),
    [
        (YEARS + "1999,5,dry", "row 5 .* before the first survey", (5,)),
        (YEARS + "2004,5,dry\n2050,5,dry", "skip from 2004 to 2050", (6,)),
        ("year,rain\n2001,1\n2003,", '"rain" for 2002, 2003, so the mean', ()),
        ("year,rain,note\n2001,1,a\n2002,2,b\n2003,3,c", '"note" .* is left out', ()),
        (YEARS.replace("rain", "cover"), 'is "cover by year"', ()),
    ],
)
def test_doubtful_years_are_warnings(tmp_path, years, message, rows):
    problem = found(reading(tmp_path, PATCHES, SURVEYS, years), message)
    assert (problem.rows, problem.blocking) == (rows, False)


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ("year,rain\n1,10\n2,20", "No year in rows 2, 3 .* surveys 2001 to 2003"),
        ("year,rain\n2004,10\n2005,20", "Name it as the future years"),
        (YEARS + "2002,5,dry", "repeated in rows 4, 5"),
        (YEARS.replace("20,", "lots,"), '"lots" .* row 4'),
        (YEARS + "2004,5,arid", '"arid" .* row 5 .* not a known kind'),
        ("when,rain\n2001,10\n2002,20", "no column that looks like years"),
    ],
)
def test_bad_years_are_errors(tmp_path, years, message):
    with pytest.raises(metapop.InputError, match=message):
        read(tmp_path, PATCHES, SURVEYS, years)


def test_years_need_surveys(tmp_path):
    with pytest.raises(metapop.InputError, match="needs patches and their surveys"):
        read(tmp_path, PATCHES, years=YEARS)


def test_future_years_by_patch(tmp_path):
    future = "id,year,Cover,rain,summer\nA,2004,7,1,WET\nA,2005,8,2,dry\nB,2004,9,1,\nZ,2004,0,0,"
    result = reading(tmp_path, PATCHES, SURVEYS, YEARS, future=future)
    ahead = result.usable().landscape.future
    # C is not listed, and keeps its mean.
    assert_array_equal(ahead["cover"].values, [[7, 8], [9, NAN], [5.5, 5.5]])
    assert_array_equal(ahead["rain"].values, [[1, 2]])
    assert_array_equal(ahead["summer"].values, [[1, 0]])
    assert found(result, "are not known").rows == (5,) and found(result, '"cover" for 1 patch')


def test_future_years_need_no_other_table_of_years(tmp_path):
    result = reading(tmp_path, PATCHES, SURVEYS, future="year,cover\n2003,1\n2004,2")
    assert_array_equal(result.usable().landscape.future["cover"].values, [[2]])
    assert found(result, "not after the last survey").rows == (2,)


@pytest.mark.parametrize(
    ("future", "message"),
    [
        ("year,rian\n2004,1", '"rian" in row 1 .* Did you mean "rain"'),
        ("year,summer\n2004,arid", '"arid" .* row 2 .* Use dry, wet'),
        ("year,rain\n2004,1\n2005,much", '"much" .* row 3'),
        ("year,rain\n2002,1", "No year in row 2 .* after the last survey"),
        ("id,year,cover\nA,2004,1\nB,2004,1\nA,2004,2", "repeated in rows 2, 4"),
        ("", "is empty"),
    ],
)
def test_bad_future_years_are_errors(tmp_path, future, message):
    with pytest.raises(metapop.InputError, match=f"years.future: .*{message}"):
        read(tmp_path, PATCHES, SURVEYS, YEARS, future=future)


def test_future_years_of_a_faulty_column_name_its_fault(tmp_path):
    with pytest.raises(metapop.InputError, match=r'"lots" .* row 8 of "surveys.csv"'):
        read(tmp_path, PATCHES, SURVEYS.replace("1,6", "1,lots"), future="year,cover\n2004,1")


def test_inspect_lists_the_covariates(tmp_path, capsys):
    read(tmp_path, PATCHES, SURVEYS, YEARS + "2004,40,")
    arguments = ["inspect", str(tmp_path / "patches.csv")]
    for section in ("surveys", "years"):
        arguments += ["--set", f"{section}.file={tmp_path / section}.csv"]
    assert cli.main(arguments) == 0
    assert (
        "by year: rain (given up to 2004), summer (category: dry, wet)" in capsys.readouterr().out
    )
    assert cli.main([*arguments, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["covariates"] == [
        {"name": "cover", "varies_by": "patch and year", "kinds": None, "future_years": []},
        {"name": "rain", "varies_by": "year", "kinds": None, "future_years": [2004]},
        {"name": "summer", "varies_by": "year", "kinds": ["dry", "wet"], "future_years": []},
    ]
