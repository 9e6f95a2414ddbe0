"""Backgrounds from the settings to the window, the files and the report."""

import pytest
from support.maps import EAST, GRID, NORTH, flat_colour, four_squares, write_raster
from support.window_driver import open_file, show

import metapop
from metapop.data.gis.geopackage import write_shapes
from metapop.data.project.open_project import open_project
from metapop.data.project.scenario_file import save
from metapop_studio.dialogs.backgrounds import BackgroundsDialog


@pytest.mark.parametrize("name", ["a.metapop", "a.toml"])
def test_a_project_moves_with_its_folder_and_outlives_its_picture(window, tmp_path, name):
    old, new = tmp_path / "old", tmp_path / "new"
    old.mkdir()
    write_shapes(old / "a.gpkg", four_squares().outlines, GRID, [], [])
    bounds = (EAST, NORTH, EAST + 2000, NORTH + 2000)
    photo = write_raster(old / "photo.tif", flat_colour("#0000ff"), bounds)
    save(open_project(old / "a.gpkg", {"backgrounds": [{"file": str(photo)}]}), old / name)
    old.rename(new)
    open_file(window, new / name)
    viewer = show(window, "Data").viewer
    assert viewer.shown.marks[-1].label == "photo" and not window.banner.isVisible()
    viewer.canvas.toggle("photo")
    assert viewer.to_export().hidden_layers == {"photo"}

    (new / "photo.tif").unlink()
    open_file(window, new / name)
    assert len(metapop.load_scenario(new / name).landscape) == 4
    assert "photo.tif" in window.banner.message.text()
    assert '"photo" is not shown' in show(window, "Data").viewer.caption.text()
    window.banner.buttons["Find_it_again"].click()
    assert "moved or deleted" in window.findChild(BackgroundsDialog).problem.text()
