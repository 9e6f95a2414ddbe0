"""From a raster to patches, paths and drawn plans, in the window."""

import json

import numpy as np
import pytest
import rasterio
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support.window_driver import choose, click, on_map, open_file, show, type_in

from metapop.results.registry import COMPARE
from metapop_studio.dialogs import native_dialogs
from metapop_studio.selftest.checks import settle

WEST, NORTH, CELL = 500_000, 5_200_000, 100
# Meadows (1) in fields (2), with a wood (3) between the second and the third.
COVER = np.full((9, 30), 2, np.uint8)
COVER[3:6, 1:4] = COVER[3:6, 10:13] = COVER[3:6, 24:27] = COVER[0, 6] = 1
COVER[:, 16:20] = 3


def write_raster(path, values):
    place = rasterio.Affine(CELL, 0, WEST, 0, -CELL, NORTH)
    with rasterio.open(path, "w", "GTiff", 30, 9, 1, "EPSG:32633", place, values.dtype) as file:
        file.write(values, 1)
    return path


def landscape_of(window):
    return window.document.project.data.landscape


@pytest.fixture
def meadows(window, tmp_path):
    dialog = open_file(window, write_raster(tmp_path / "cover.tif", COVER))
    assert not dialog.ok.isEnabled()
    dialog.form.editors["patches.habitat.1"].control.click()
    settle(window)
    assert len(dialog.map.figure.map.ids) == 4
    type_in(window, dialog.form, "patches.minimum_area", "2")
    assert len(dialog.map.figure.map.ids) == 3
    click(window, dialog.ok)
    window.document.edit({"run.replicates": 64, "run.steps": 5}, "be quick")
    return window


def measure(window, wood):
    window.do("distances")
    settle(window)
    dialog = window.files.dialog
    choose(window, dialog.form, "patches.between", "least-cost")
    type_in(window, dialog.form, "patches.resistance.other", "1")
    type_in(window, dialog.form, "patches.resistance.classes.3", wood)
    click(window, dialog.ok)
    return dialog


def test_from_a_raster_to_cheapest_paths_and_back(meadows):
    window = meadows
    assert window.document.scenario.landscape.area == pytest.approx([9, 9, 9])
    assert window.document.get("backgrounds.1.file").endswith("cover.tif")
    assert "only guesses" in show(window, "Forecast").cards.warning.text()
    dialog = measure(window, "0")
    assert "not a resistance" in dialog.form.editors["patches.resistance.classes.3"].problem.text()
    click(window, measure(window, "5").ok)
    # Twelve steps between the nearest cells, of which four cost five times as much.
    assert landscape_of(window).distance_matrix()[1, 2] == pytest.approx(1200 + 4 * 4 * 100)

    show(window, "Data").viewer.canvas.box.placed.emit(WEST + 2150, NORTH - 450)
    assert 0 < landscape_of(window).distance_matrix()[3, 2] < 300

    window.do("distances")
    settle(window)
    dialog = window.files.dialog
    assert dialog.form.editors["patches.resistance.classes.3"].line.text() == "5"
    choose(window, dialog.form, "patches.between", "centres")
    click(window, dialog.ok)
    assert landscape_of(window).distance_matrix()[1, 2] == pytest.approx(1400)


def test_survey_points_go_to_the_patches_that_hold_them(window, tmp_path):
    points = tmp_path / "points.csv"
    rows = [("a", 250, "1,0"), ("b", 1150, "1,1"), ("lost", 1800, "0,1"), ("c", 2550, "0,0")]
    lines = [f"{name},{WEST + x},{NORTH - 450},{seen}" for name, x, seen in rows]
    points.write_text("\n".join(["site,x,y,2020,2021", *lines]))
    dialog = open_file(window, write_raster(tmp_path / "cover.tif", COVER), points)
    dialog.form.editors["patches.habitat.1"].control.click()
    settle(window)
    assert any("lost" in problem.message for problem in dialog.draft.reading.problems)
    click(window, dialog.ok)
    assert window.document.project.data.surveys.occupied[1:].tolist() == [[1, 0], [1, 1], [0, 0]]


def test_a_raster_gives_each_patch_a_covariate(meadows, tmp_path, monkeypatch):
    heights = write_raster(tmp_path / "height.tif", np.tile(np.arange(30.0), (9, 1)))
    monkeypatch.setattr(native_dialogs, "rasters_to_open", lambda *_: [heights])
    meadows.do("covariate")
    click(meadows, meadows.banner.buttons["The_mean"])
    assert landscape_of(meadows).columns["height"].tolist() == [2, 11, 25]


def test_a_plan_is_drawn_or_read_from_a_file(meadows, tmp_path, monkeypatch):
    window = meadows
    page = show(window, "Plans", "plan")
    offered = {a.text(): a.menu() for a in page.editor.menu.actions()}
    assert "Add a corridor" not in offered
    offered["Build over an area"].actions()[0].trigger()
    settle(window)
    assert page.prompt.isVisible()
    for north in (-200, -700):
        on_map(page.viewer.canvas, ((WEST + 1150) / 1000, (NORTH + north) / 1000))
    QTest.keyClick(page.viewer.canvas.plot, Qt.Key.Key_Return)
    type_in(window, page.editor.change, "plans.1.changes.1.buffer", "50")
    # A strip 100 m wide takes a third of the middle meadow, wherever the clicks fell in it.
    assert "3 ha" in page.editor.changes.item(0).text() and not page.prompt.isVisible()

    line = {"type": "LineString", "coordinates": [[15.009, 46.94], [15.009, 46.96]]}
    road = tmp_path / "road.geojson"
    road.write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": line}))
    monkeypatch.setattr(native_dialogs, "layers_to_open", lambda *_: [road])
    offered = {a.text(): a.menu() for a in page.editor.menu.actions()}
    offered["Add a barrier"].actions()[2].trigger()
    settle(window)
    assert window.document.get("plans.1.changes.2.shape").startswith("LINESTRING (50068")
    assert len(window.scheduler.results()[COMPARE].outcomes) == 2
    offered = {a.text(): a.menu() for a in page.editor.menu.actions()}
    offered["Create habitat"].actions()[-1].trigger()
    barrier, habitat = window.document.get("plans.1.changes")[1:]
    assert habitat["shape"] == barrier["shape"] and habitat["buffer"] > 0
