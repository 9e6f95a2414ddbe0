"""New and corrected data joining a project's own."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import aland

import metapop
from metapop.data.importing.reuse_choices import lasting_choices, suited
from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import Project, load_project, save_project
from metapop.data.sources import Sources
from metapop.data.updating.merge_log import Answers
from metapop.errors import InputError
from metapop.report.update import propose, settings_for

OLD = """pond,x_km,y_km,area_ha,depth,2001,2002
A,0,0,1,5,1,0
B,1,0,2,6,0,1
C,0,1,3,7,1,1
D,1,1,4,8,,0
"""
LONG = "pond,x_km,y_km,area_ha,year,present,cover,rain,bed\n" + "".join(
    f"{name},{at},{at % 2},{at + year % 10},{year},{(at + year) % 2},{10 * at + year % 10},"
    f"{year % 100},{'mud' if at % 2 else 'sand'}\n"
    for at, name in enumerate("ABCD")
    for year in (2001, 2002)
)
NUMBERED = "site,s1,s2,s3\nA,1,0,1\nB,0,1,1\nC,1,1,0\nD,0,0,0\n"
DATED = "site,X70199,X20100,X80100,X11501\nA,1,0,1,1\nB,0,1,1,0\nC,1,1,0,0\n"


@pytest.fixture
def start(tmp_path):
    def start(text=OLD, changes=None):
        """As it is after saving, when nothing names its files."""
        (tmp_path / "old.csv").write_text(text)
        save_project(open_project(tmp_path / "old.csv", changes), tmp_path / "p.metapop")
        return load_project(tmp_path / "p.metapop")

    return start


@pytest.fixture
def add(tmp_path):
    def once(project, files, changes, answers):
        sources = Sources()
        return propose(project, settings_for(project, files, sources, changes), sources, answers)

    def add(project, *texts, changes=None, **answers):
        files = [str(tmp_path / f"new{at}.csv") for at in range(len(texts))]
        for at, text in enumerate(texts):
            (tmp_path / f"new{at}.csv").write_text(text)
        update = once(project, files, changes or {}, Answers(**answers))
        # Whatever a test adds must leave a project that works, and change nothing a second time.
        save_project(update.project, tmp_path / "after.metapop")
        reopened = load_project(tmp_path / "after.metapop")
        assert reopened.scenario().data.digest == update.project.data.digest
        again = once(reopened, files, changes or {}, Answers(**answers))
        assert not again.changed and again.project is reopened
        return update

    return add


def states(update):
    surveys = update.project.data.surveys
    return np.where(surveys.surveyed, surveys.occupied, -1).tolist()


@pytest.mark.parametrize(
    "text, answers",
    [
        ("pond,x_km,y_km,area_ha,depth,2001,2002,2003\nA,0,0,1,5,1,0,1\nB,1,0,2,6,0,1,0\n"
         "C,0,1,3,7,1,1,\nD,1,1,4,8,,0,1\n", {}),
        ("pond,2003\nD,1\nB,0\nA,1\n", {}),
        ("site,year,present\nD,2003,yes\nB,2003,no\nA,2003,yes\n", {}),
        ("pond,x_m,y_m,area_m2,2003\nA,0,0,10000,1\nB,1000,0,20000,0\nD,1000,1000,40000,1\n", {}),
        ("pond,present\nA,1\nB,0\nD,1\n", {"year": 2003}),
        ("pond,toads\nA,3\nB,0\nD,1\n", {"year": 2003}),
    ],
)  # fmt: skip
def test_a_season_joins_in_any_shape(start, add, text, answers):
    project = start()
    update = add(project, text, **answers)
    assert states(update) == [[1, 0, 1], [0, 1, 0], [1, 1, -1], [-1, 0, 1]]
    assert update.changes.rows == [
        (name, "2003", "result", "not surveyed", now)
        for name, now in (("A", "found"), ("B", "not found"), ("D", "found"))
    ]
    assert "found in 2 of 3 patches surveyed, and 1 not surveyed" in update.sentences[0]
    assert not update.warnings and update.project.data.notes == project.data.notes
    assert update.scenario.first_year == 2003


def test_years_down_and_patches_across(start, add):
    assert states(add(start(), "year,B,C,D\n2003,1,0,1\n"))[1:] == [
        [0, 1, 1],
        [1, 1, 0],
        [-1, 0, 1],
    ]


def test_a_list_without_a_year_asks_for_it(start, add):
    with pytest.raises(InputError, match="which year") as refusal:
        add(start(), "pond,present\nA,1\nB,0\n")
    assert refusal.value.field == "year"
    with pytest.raises(InputError, match="cannot be one of them"):
        add(start(), "pond,present\nA,1\nB,0\n", year=203)
    with pytest.raises(InputError, match="its own year"):
        add(start(), "pond,2003\nA,1\nB,0\n", year=2004)
    assert "leaves 27 out" in add(start(), "pond,2030\nA,1\nB,0\n").warnings[0]


def test_corrections_and_blanks_are_shown(start, add):
    text = "pond,2001,2002\nA,0,0\nB,,1\nD,1,0\n"
    update = add(start(), text)
    assert states(update) == [[0, 0], [-1, 1], [1, 1], [1, 0]]
    assert update.changes.rows == [
        ("B", "2001", "result", "not found", "not surveyed"),
        ("A", "2001", "result", "found", "not found"),
        ("D", "2001", "result", "not surveyed", "found"),
    ]
    assert "1 recorded result is blank" in update.warnings[0]
    assert states(add(start(), text, keep_recorded=True))[1] == [0, 1]


def test_a_missing_row_is_not_a_blank(start, add):
    update = add(start(), "pond,year,present\nA,2001,0\nB,2002,\n")
    assert states(update) == [[0, 0], [0, -1], [1, 1], [-1, 0]]


def test_a_season_without_results_is_not_added(start, add):
    update = add(start(), "pond,year,present\nA,2003,\nB,2003,\n")
    assert not update.changed and "no results for 2003" in update.warnings[0]


def test_patches_are_added_moved_and_resized(start, add):
    patches = "pond,x_km,y_km,area_ha\nA,0,0,1.5\nB,1,0.1,2\nC,0,1,3\nE,2,2,9\n"
    update = add(start(), "pond,year,present\nE,2003,1\nA,2003,0\n" + "B,2003,1\n" * 3, patches)
    landscape = update.project.data.landscape
    assert landscape.ids == tuple("ABCDE") and landscape.area.tolist() == [1.5, 2, 3, 4, 9]
    assert states(update)[3:] == [[-1, 0, -1], [-1, -1, 1]]
    assert landscape.columns["depth"][4] == 6.5
    assert any('No "depth" was given for E' in note for note in update.project.data.notes)
    assert {
        ("A", "", "area, ha", "1", "1.5"),
        ("B", "", "position, km", "1, 0", "1, 0.1"),
        ("B", "2003", "result", "not surveyed", "found on 3 of 3 visits"),
    } < set(update.changes.rows)
    assert update.to_dict()["added_patches"] == ["E"]


def test_an_unknown_patch_without_a_place_is_left_out_with_a_note(start, add):
    update = add(start(), "pond,2003\nA,1\nB,0\nb,1\n")
    assert len(update.project.data.landscape) == 4 and "left out: b." in update.warnings[0]
    assert update.warnings[0] in update.project.data.notes


@pytest.mark.parametrize(
    "text, reason",
    [
        ("pond,2003\nX,1\nY,0\n", "None of the file's patch ids"),
        ("pond,2003\nA,1\nX,1\nY,0\nZ,0\n", "Only 1 of"),
        ("pond,x_km,y_km,area_ha,2003\nA,50,0,1,1\nB,51,0,1,1\nC,50,7,1,0\n", "typically lie"),
        ("year,occupied\n2003,2\n2004,3\n", "Counts of occupied patches"),
    ],
)
def test_other_patches_are_refused(start, add, text, reason):
    with pytest.raises(InputError, match=reason):
        add(start(), text)


def test_positions_in_degrees_land_on_the_projects_map(start, add):
    rows = ["pond,lon,lat,area_ha,2001", "A,20,60,1,1", "B,20.02,60,1,0", "C,20,60.01,1,1"]
    update = add(start("\n".join(rows)), "\n".join([*rows, "E,20,60.1,1,1"]))
    assert {row[0] for row in update.changes.rows} == {"E"}
    assert update.project.data.landscape.distance_matrix()[0, 3] == pytest.approx(11141, abs=5)


def test_one_season_extends_yearly_covariates_and_areas(start, add):
    new = (
        "pond,x_km,y_km,area_ha,year,present,cover,rain,bed\n"
        "A,0,0,3,2003,1,7,9,sand\nB,1,1,5,2003,0,8,9,sand\n"
    )
    landscape = add(start(LONG), new).project.data.landscape
    np.testing.assert_array_equal(landscape.yearly["cover"].values[:, 2], [7, 8, np.nan, np.nan])
    assert landscape.yearly["rain"].values.tolist() == [[1, 2, 9]]
    assert landscape.areas.values[:2].tolist() == [[1, 2, 3], [2, 3, 5]]
    assert landscape.area.tolist() == [3, 5, 4, 5] and list(landscape.columns) == ["bed"]
    assert landscape.columns["bed"].tolist() == [1, 1, 1, 0]


def test_a_new_kind_comes_after_the_known_ones(start, add):
    new = "pond,x_km,y_km,bed\nA,0,0,clay\nB,1,1,mud\nC,2,0,clay\nD,3,1,mud\n"
    update = add(start(LONG), new)
    assert update.project.data.landscape.levels["bed"] == ("mud", "sand", "clay")
    assert update.changes.rows == [(name, "", "bed", "sand", "clay") for name in "AC"]


def test_the_whole_file_gives_what_importing_it_would(start, add):
    whole = LONG + "".join(
        f"{name},{at},{at % 2},{at + 9},2003,1,{at},7,{'mud' if at % 2 else 'sand'}\n"
        for at, name in enumerate("ABCDE")
    )
    assert add(start(LONG), whole).project.data.digest == start(whole).data.digest


def test_an_expected_year_stands_until_it_is_measured(start, add, tmp_path):
    (tmp_path / "future.csv").write_text("year,rain\n2003,30\n2004,40\n")
    project = start(LONG, {"years.future": str(tmp_path / "future.csv")})
    landscape = add(project, "pond,2003\nA,1\nB,0\n").project.data.landscape
    assert landscape.yearly["rain"].values.tolist() == [[1, 2, 30]]
    assert landscape.future["rain"].years == (2004,)


def test_numbered_surveys_are_never_overwritten_unasked(start, add):
    project, three_more = start(NUMBERED), "site,s1,s2,s3\nA,0,0,1\nB,0,1,0\nC,1,1,0\nD,1,0,0\n"
    for text in ("site,present\nA,1\nB,0\nC,1\nD,0\n", three_more):
        with pytest.raises(InputError, match="4 if it is the next"):
            add(project, text)
    assert add(project, three_more, year=4).project.data.surveys.years == (1, 2, 3, 4, 5, 6)
    whole = "site,s1,s2,s3,s4\nA,1,0,1,1\nB,0,1,1,1\nC,1,1,0,1\nD,0,0,0,0\n"
    for text in (whole, "site,s4\nA,1\nB,1\nC,1\nD,0\n"):
        update = add(project, text)
        assert [row[1] for row in update.changes.rows] == ["survey 4"] * 4
        assert update.project.settings["start"] == {"occupied": 3}


def test_a_dated_survey_is_read_as_the_earlier_ones_were(start, add):
    project = start(DATED)
    clock = add(project, "site,X70201\nA,1\nB,0\nC,0\n").project.data.clock
    assert clock.years[-1] == 5 and clock.name(5) == "Jul 2001"
    listed = "site,present\nA,0\nB,0\nC,1\n"
    assert add(project, listed, date="2001-09-03").project.data.clock.name(5) == "Sep 2001"
    assert add(project, listed, date="2000-08-05").changes.rows[0][1] == "Aug 2000"
    undated = add(project, listed, year=5)
    assert "has no date" in undated.warnings[0]
    assert add(undated.project, listed, year=5, date="2002-03-01").changes.rows[0][2] == "date"


def test_counts_join_counts(start, add):
    update = add(start("year,occupied\n2001,5\n2002,7\n"), "year,occupied\n2002,8\n2003,4\n")
    assert update.project.data.counts.occupied == (5, 8, 4) and update.scenario.start == 4


def test_earlier_choices_are_saved_without_paths_and_used_again(start, add, tmp_path):
    old = "tag,e,n,big,year,MelC,other\nA,0,0,100,2001,1,5\nB,900,0,200,2001,0,6\nZ,,,1,2001,1,7\n"
    columns = {"patches.id": "tag", "patches.x": "e", "patches.y": "n", "patches.area": "big"}
    units = {"patches.length_unit": "m", "patches.area_unit": "m2", "patches.incomplete": "skip"}
    project = start(old, columns | units | {"surveys.value": "MelC"})
    index = zipfile.ZipFile(tmp_path / "p.metapop").read("project.json").decode()
    assert "old.csv" not in json.dumps(json.loads(index)["choices"])
    update = add(project, old.replace("2001", "2002") + "C,0,800,300,2002,1,8\n")
    assert states(update) == [[1, 1], [0, 0], [-1, 1]]
    assert update.project.data.landscape.area.tolist() == [100, 200, 300]
    update = add(update.project, "tag,other,MelC\nA,5,0\nB,6,1\n", year=2003)
    assert states(update)[:2] == [[1, 1, 0], [0, 0, 1]]


def test_a_unit_is_asked_for_if_its_column_is_another(start, add):
    new = "pond,x_km,y_km,size\nA,0,0,10000\nB,1,0,20000\nC,0,1,30000\n"
    with pytest.raises(InputError, match="what unit"):
        add(start(), new)
    assert not add(start(), new, changes={"patches.area_unit": "m2"}).changed
    assert "10,000 times" in add(start(), new, changes={"patches.area_unit": "ha"}).warnings[0]


def test_choices_of_one_file_do_not_reach_another(tmp_path):
    earlier = {
        "file": "/a.xlsx", "sheet": "2024", "sheets": ["a"], "skip_rows": [3], "header_row": 4,
        "columns": {"2001": "p"}, "id": "tag", "effort": "hours", "species": "toad",
        "roles": {"tag": "id", "remarks": "not used", "gone": "covariate"},
    }  # fmt: skip
    (tmp_path / "b.csv").write_text("tag,remarks,2003\nP1,wet,1\nP2,dry,0\n")
    choices = lasting_choices({"surveys": earlier})["surveys"]
    assert suited(choices, {"file": str(tmp_path / "b.csv")}, "surveys", Sources()) == {
        "id": "tag",
        "species": "toad",
        "roles": {"tag": "id", "remarks": "not used"},
    }


def test_a_plan_for_a_year_that_has_passed_is_pointed_out(tmp_path, add):
    plans = [{"name": "Road", "remove": ["P001"], "year": 2025}]
    ponds = metapop.load_scenario("example:ponds", {"plans": plans})
    metapop.save_scenario(ponds, tmp_path / "p.metapop")
    update = add(load_project(tmp_path / "p.metapop"), "pond,2026\nP001,1\nP002,0\n")
    assert 'the plan "Road"' in update.warnings[0] and update.project.settings["plans"] == plans


def test_aland_cut_short_and_updated_is_aland(field_data):
    whole = aland(field_data)
    landscape, surveys = whole.data.landscape, whole.data.surveys.until(2017)
    yearly = {name: series.during(surveys.years) for name, series in landscape.yearly.items()}
    data = replace(whole.data, landscape=replace(landscape, yearly=yearly), surveys=surveys)
    project, sources = Project(whole.settings, data), Sources()
    files = [str(field_data / "aland" / name) for name in ("TotalPatchDat.csv", "patch_data.csv")]
    update = propose(project, settings_for(project, files, sources, {}), sources, Answers())
    assert update.project.data.digest == whole.data.digest and not update.warnings
    assert {row[1] for row in update.changes.rows} == {"2018"}
