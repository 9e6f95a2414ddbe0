from dataclasses import replace

import numpy as np
import pytest

from metapop.data.project.default_model import with_landscape_model
from metapop.data.project.inspection import inspect_file
from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import Project, save_project
from metapop.data.project.scenario_file import save
from metapop.errors import InputError
from metapop.fit.settings.methods import TRANSITIONS
from metapop.fit.settings.options import default_free

LAYOUTS = {
    "wide": "site,depth,2001,2002\nD,3,1,0\nB,4,0,\nC,5,1,1\n",
    "long": "site,year,present,depth\nD,2001,1,3\nD,2002,0,3\nB,2001,0,4\nC,2001,1,5\nC,2002,1,5\n",
    "years down": "year,D,B,C\n2001,1,0,1\n2002,0,,1\n",
}


def opened(folder, text, changes=None):
    (folder / "a.csv").write_text(text, "utf-8")
    return open_project(folder / "a.csv", changes)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_histories_alone_give_named_patches_and_still_a_model_of_identical_ones(tmp_path, layout):
    project = opened(tmp_path, LAYOUTS[layout])
    landscape = project.data.landscape
    assert landscape.placeless and landscape.sizeless and landscape.ids == ("D", "B", "C")
    assert project.data.surveys.sightings.tolist() == [[1, 0], [0, 0], [1, 1]]
    if layout != "years down":
        assert landscape.columns["depth"].tolist() == [3, 4, 5]
    assert "no positions or areas" in project.data.notes[0]
    assert project.settings["model"]["family"] == "finite" and "patches" not in project.settings
    assert inspect_file(tmp_path / "a.csv").to_dict()["total_area"] is None


def test_their_landscape_model_has_a_mainland_and_frees_nothing_that_they_cannot_show(tmp_path):
    project = opened(tmp_path, LAYOUTS["wide"])
    settings = with_landscape_model(project.settings, project.data)
    scenario = replace(project, settings=settings).scenario()
    assert scenario.start.tolist() == [0, 0, 1] and scenario.model.mainland > 0
    assert set(default_free(scenario, TRANSITIONS)) == {"y", "e", "mainland"}
    for changes in ({"fit.method": "transitions"}, {"model.family": "spatial"}):
        assert opened(tmp_path, LAYOUTS["wide"], changes).settings["model"] == settings["model"]


def test_repeated_ids_do_not_stop_histories_from_opening(tmp_path):
    landscape = opened(tmp_path, "site,2001,2002\nD,1,0\nD,0,1\n").data.landscape
    assert landscape.ids == ("D", "D (2)")


def test_areas_without_positions_go_on_without_a_map(tmp_path):
    project = opened(tmp_path, "site,area_ha,2018,2019\nD,1,1,0\nB,2,1,1\n")
    assert project.data.landscape.placeless and project.data.landscape.area.tolist() == [1, 2]
    assert "equally close" in project.data.notes[0]
    assert set(default_free(project.scenario(), TRANSITIONS)) == {"b", "y", "e", "x", "mainland"}


@pytest.mark.parametrize("text", ["site,area_ha\nD,1\nB,2\n", "site,x_km,2018,2019\nD,1,1,0\n"])
def test_no_positions_without_surveys_or_half_of_them_is_still_refused(tmp_path, text):
    with pytest.raises(InputError, match="no columns that look like positions"):
        opened(tmp_path, text)


def test_positions_without_areas_are_equal_patches(tmp_path):
    project = opened(tmp_path, "site,x_m,y_m,2018,2019\nD,0,0,1,0\nB,3,4,1,1\n")
    assert project.data.landscape.mapped and project.data.landscape.sizeless
    (note,) = project.data.notes
    assert "taken as equal" in note
    assert set(default_free(project.scenario(), TRANSITIONS)) == {"alpha", "y", "e"}


@pytest.mark.parametrize("name", ["b.toml", "b.metapop"])
def test_saving_keeps_them_without_places_or_sizes(tmp_path, name):
    data = opened(tmp_path, LAYOUTS["wide"]).data
    save(Project({}, data), tmp_path / name)
    again = open_project(tmp_path / name).data
    assert again.landscape.placeless and again.landscape.sizeless and again.digest == data.digest


def test_a_project_saved_without_patches_gains_them_and_its_fits_stay_current(tmp_path):
    project = opened(tmp_path, LAYOUTS["wide"])
    bare = replace(project.data, landscape=None)
    fits = ({"data": bare.digest}, {"data": "stale"})
    save_project(Project(project.settings, bare, fits), tmp_path / "b.metapop")
    again = open_project(tmp_path / "b.metapop")
    assert again.data.landscape.ids == ("1", "2", "3") and again.data.landscape.placeless
    assert [fit["data"] for fit in again.fits] == [again.data.digest, "stale"]


def test_the_water_voles(field_data):
    data = open_project(field_data / "water-vole/vole_DynOcc.csv").data
    assert {"Length", "Block", "Connectivity"} <= set(data.landscape.columns)
    assert data.surveys.visits.shape == (114, 4) and np.max(data.surveys.visits) == 4
    assert (data.clock.unit, data.clock.step) == ("year", 1)
