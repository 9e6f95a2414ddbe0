"""What format 2 adds survives saving, and format 1 comes up to it."""

import json
import tomllib
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.tables import chain, read, reading

import metapop
from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import Project
from metapop.data.project.scenario_file import save
from metapop.models.distances import SparseDistances
from metapop.models.series import Series
from metapop.models.surveys import FieldData

FORMAT_1 = Path(__file__).parents[2] / "saved" / "format-1.metapop"
PATCHES = """id,x_km,y_km,size,host,quality,cover
=A,0,0,1,tree,1,1.234
B,1,0,2,-rock,high,2
C,0,1,3,tree,3,3
D,1,1,4,-rock,4,
"""
SURVEYS = """id,year,visit,present,wet,cover,use,area,seen
=A,2001,1,1,1.1,0.1,mown,1,1
=A,2001,2,0,1.1,0.1,mown,1,1
=A,2001,3,0,1.1,0.1,mown,1,1
=A,2003,1,0,0,2,none,2,1
B,2001,1,0,2.5,4,grazed,3,2
B,2003,1,NA,2.7,,mown,4,2
C,2003,1,1,,6,none,5,3
"""
YEARS = "year,rain,summer\n2001,10,dry\n2002,,wet\n2003,30,wet\n2004,40,dry"
FUTURE = "id,year,cover,use\n=A,2004,7,mown\nB,2005,8,"


@pytest.fixture
def data(tmp_path):
    keys = {"area_unit": "ha"}, {"area": "wet", "value": "present"}
    return reading(tmp_path, PATCHES, SURVEYS, YEARS, *keys, future=FUTURE).usable()


def reopened(data, path):
    save(Project({"format": 1}, data), path)
    return open_project(path).data


def rewritten(path, target, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(target, "w") as new:
        index = json.loads(old.read("project.json"))
        change(index)
        for name in old.namelist():
            new.writestr(name, json.dumps(index) if name == "project.json" else old.read(name))
    return target


@pytest.mark.parametrize("ending", ["metapop", "toml"])
# Two patches leave kinds that no longer repeat, and yearly values that no longer vary.
@pytest.mark.parametrize("rows", [[0, 1, 2, 3], [1, 3]])
def test_covariates_and_areas_survive_saving(tmp_path, data, ending, rows):
    data = data.with_landscape(data.landscape.only(np.array(rows)))
    opened = reopened(data, tmp_path / f"a.{ending}")
    before, after = data.landscape, opened.landscape
    assert set(after.yearly) == {"cover by year", "use", "area", "rain", "summer"}
    assert set(after.columns) == {"cover", "host", "seen"}
    assert set(after.future) == {"cover by year", "use", "rain", "summer"}
    assert (after.levels, after.unusable) == (before.levels, before.unusable)
    for name, series in before.future.items():
        assert after.future[name].years == series.years
        assert_array_equal(*np.broadcast_arrays(after.future[name].values, series.values))
    assert_array_equal(after.areas.values, before.areas.values)
    assert opened.digest == data.digest


def test_a_scenario_that_names_its_tables_can_be_moved_with_them(tmp_path):
    (here := tmp_path / "here").mkdir()
    result = reading(here, PATCHES, SURVEYS, YEARS, {"area_unit": "ha"}, future=FUTURE)
    save(Project({"format": 1, **result.settings}, result.data), here / "a.toml")
    there = here.rename(tmp_path / "there")
    assert tomllib.loads((there / "a.toml").read_text())["format"] == 2
    assert open_project(there / "a.toml").data.digest == result.data.digest


@pytest.mark.parametrize("ending", ["metapop", "toml"])
def test_sparse_distances_survive_saving(tmp_path, ending):
    patches, pairs = chain(600)
    pairs += "\np1,p0,9\np2,p1,inf"
    landscape = read(tmp_path, patches, patches_keys={"length_unit": "m"}, distances=pairs)
    landscape = replace(landscape, ids=("=1", *landscape.ids[1:]))
    after = reopened(FieldData(landscape), tmp_path / f"a.{ending}").landscape
    assert isinstance(after.distances, SparseDistances)
    assert_array_equal(after.distance_matrix(), landscape.distance_matrix())


def test_values_that_tables_cannot_hold_are_not_dropped_silently(tmp_path, data):
    with pytest.raises(metapop.InputError, match="Save as a project"):
        reopened(replace(data, surveys=None), tmp_path / "a.toml")


def test_the_digest_follows_all_that_a_fit_uses(data):
    landscape = data.landscape

    def digest(**changes):
        return data.with_landscape(replace(landscape, **changes)).digest

    other = Series((2001, 2003), np.ones((4, 2)))
    changed = {
        digest(columns={**landscape.columns, "cover": np.ones(4)}),
        digest(levels={**landscape.levels, "host": ("rock", "wall")}),
        digest(yearly={**landscape.yearly, "area": other}),
        digest(areas=other),
    }
    assert len(changed - {data.digest}) == 4
    assert digest(future={}, unusable={}) == data.digest


def test_a_format_1_fit_stays_current_or_stale_as_it_was(tmp_path):
    project = open_project(FORMAT_1)
    assert project.fits[0]["data"] == project.data.digest
    save(project, tmp_path / "a.metapop")
    again = open_project(tmp_path / "a.metapop")
    assert (again.fits[0]["data"], again.settings["format"]) == (again.data.digest, 2)
    stale = rewritten(FORMAT_1, tmp_path / "b.metapop", lambda i: i["fits"][0].update(data="other"))
    assert open_project(stale).fits[0]["data"] == "other"


@pytest.mark.parametrize(
    "damage",
    [{"levels": {"host": ["tree"]}}, {"area_years": [2003, 2001]}, {"yearly": {"rain": [2001]}}],
)
def test_a_damaged_project_is_refused(tmp_path, data, damage):
    save(Project({}, data), tmp_path / "a.metapop")
    path = rewritten(
        tmp_path / "a.metapop", tmp_path / "b.metapop", lambda i: i["landscape"].update(damage)
    )
    with pytest.raises(metapop.InputError, match="not a whole project"):
        open_project(path)
