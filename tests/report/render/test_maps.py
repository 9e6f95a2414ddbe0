"""Maps in files: what a reader would see in them, and their numbers."""

from dataclasses import replace

import numpy as np
import pyogrio
import pytest
import shapely
from support.maps import (
    EAST,
    GRID,
    NORTH,
    coloured,
    crowd,
    four_squares,
    landscape_of,
    occupied_share,
    outlined,
    printed,
    state_map,
)
from support.scenarios import aland

from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import Project
from metapop.report.figures import map_layout
from metapop.report.figures.colours import ORANGE, PINK, RED
from metapop.report.figures.figure import Figure, HeatMap, Line, Shading
from metapop.report.figures.map_layout import Frame
from metapop.report.figures.map_marks import Overlay
from metapop.report.render import draw_plots, export
from metapop.results.registry import Results
from metapop.work import finish


def printed_share(figure):
    # Without the frame, the scale bar and the legend.
    return occupied_share(printed(figure)[20:-140, 20:-20])


def test_a_crowd_looks_as_occupied_as_it_is():
    assert printed_share(state_map(*crowd())) == pytest.approx(0.24, abs=0.04)


def test_aland_looks_as_occupied_as_it_is(field_data):
    data = aland(field_data).data
    state = data.surveys.occupied[:, data.surveys.occupied.sum(axis=0).argmax()]
    assert printed_share(state_map(data.landscape, state)) == pytest.approx(state.mean(), abs=0.04)


def test_outlines_keep_their_holes_and_a_speck_still_shows():
    ring = shapely.box(0, 0, 900, 900).difference(shapely.box(150, 150, 750, 750))
    pixels = printed(state_map(outlined([ring, shapely.box(2000, 0, 2000.1, 0.1)]), [1, 1]))[:-70]
    orange = coloured(pixels, ORANGE)
    rows, columns = np.nonzero(orange[:, :600])
    assert len(rows) / np.ptp(rows) / np.ptp(columns) == pytest.approx(5 / 9, abs=0.02)
    assert orange[:, 800:].sum() > 30


def test_labels_come_when_close_and_never_overlap():
    patches = state_map(*crowd()).map
    assert not map_layout.labels(patches, Frame(0, 40_000, 0, 40_000, 0.02))
    x, y = patches.x[0], patches.y[0]
    placed = map_layout.labels(patches, Frame(x - 300, x + 300, y - 300, y + 300, 1))
    boxes = [shapely.box(x, y - 6, x + 6.5 * len(name), y + 6) for name, x, y in placed]
    assert "P0" in [name for name, _, _ in placed] and len(placed) > 3
    assert shapely.union_all(boxes).area == pytest.approx(shapely.area(boxes).sum())


@pytest.mark.parametrize(
    ("unit", "span", "words", "pixels"), [("km", 2.4, "200 m", 50), ("m", 40_000, "5 km", 75)]
)
def test_the_scale_bar_is_as_long_as_it_says(unit, span, words, pixels):
    corners, said = map_layout.scale_bar(Frame(0, span, 0, span, 600 / span), unit)
    assert said == words and np.ptp(corners[:, 0]) == pytest.approx(pixels)


def test_a_few_stressed_patches_are_enlarged_and_named_in_a_crowd():
    landscape, _ = crowd()
    figure = state_map(landscape, np.arange(len(landscape)) == 7)
    highlighted = replace(figure.map, shading=replace(figure.map.shading, highlighted=["Occupied"]))
    plain, marked = (
        coloured(printed(replace(figure, marks=[patches]))[:-70], ORANGE).sum()
        for patches in (figure.map, highlighted)
    )
    assert 0 < 4 * plain < marked
    placed = map_layout.labels(highlighted, Frame.around(figure, 600, 600))
    assert [name for name, _, _ in placed] == ["P7"]


def test_the_arrow_turns_clockwise_and_is_drawn_only_with_geography():
    corners, letter = map_layout.north_arrow(Frame(0, 1, 0, 1, 600), np.pi / 2)
    assert letter[0] > corners[0, 0] > corners[1:, 0].max() and letter[1] == pytest.approx(
        corners[0, 1]
    )
    for crs in (GRID, None):
        corner = printed(state_map(four_squares(crs), [0] * 4))[25:110, -90:-25]
        assert coloured(corner, draw_plots.TEXT).any() == bool(crs)


def flow_and_road():
    centres = np.arange(1500) * 2000 / 1500
    values = np.full((1500, 1500), np.nan)
    values[:, 701] = 1
    flow = HeatMap("Flow", EAST + centres, NORTH + centres, values, Shading(0, 1))
    road = shapely.LineString([(EAST + 600, NORTH - 1e5), (EAST + 600, NORTH + 1e5)])
    figure = state_map(four_squares(), [1, 0, 0, 0])
    return replace(figure, marks=[*figure.marks, flow, Overlay("Road", np.array([road]), RED)])


def test_a_thin_path_and_a_long_road_show_with_the_patches():
    pixels = printed(flow_and_road())[:-70, :800]
    assert coloured(pixels, "#fde725").any(axis=0).sum() > 450
    assert coloured(pixels, RED).any(axis=1).sum() > 600
    assert coloured(pixels, ORANGE).sum() > 40**2


def test_a_maps_numbers_hold_every_layer():
    listing = replace(flow_and_road(), hidden_layers=frozenset({"Flow", "Empty"})).numbers()
    assert listing.header[-2:] == ["State", "Flow"] and len(listing.rows) == 4 + 2 + 1500
    assert listing.rows[4] == ("Road, shape 1", EAST + 600, NORTH - 1e5, None, None, None)
    assert listing.rows[-1][3:] == (None, None, 1)
    figure, centres = state_map(four_squares(), [0] * 4), np.arange(1100.0)
    full = HeatMap("Gain", centres, centres, np.add.outer(centres, centres), Shading())
    listing = replace(figure, marks=[*figure.marks, full]).numbers()
    assert listing.header[-1] == "Gain (the highest of 3 × 3 cells)"
    assert listing.rows[4] == ("cell", 1, 1, None, None, 4)


def test_files_leave_hidden_layers_out_and_numbers_keep_them():
    lines = [Line("Up", [0, 1], [0, 1], RED), Line("Down", [0, 1], [1, 0], PINK)]
    figure = Figure("A", "x", "y", lines, hidden_layers=frozenset({"Down"}))
    pixels = printed(figure, (3, 2))
    assert coloured(pixels, RED).any() and not coloured(pixels, PINK).any()
    assert {row[0] for row in figure.numbers().rows} == {"Up", "Down"}


def test_a_reports_picture_follows_the_outlines():
    squares = state_map(four_squares(), [1] * 4)
    rounded = replace(
        squares.map, outlines=shapely.buffer(shapely.centroid(squares.map.outlines), 100)
    )
    assert draw_plots.picture(squares, (2, 2)) != draw_plots.picture(
        replace(squares, marks=[rounded]), (2, 2)
    )


def test_one_patch_and_patches_in_one_place_can_be_drawn():
    for size in (1, 3):
        figure = state_map(landscape_of([EAST] * size, [NORTH] * size), [1] * size)
        assert coloured(printed(figure, (3, 2))[:-70], ORANGE).sum() > 100


def exported(data, path):
    finish(export.export_patches(Results(Project({}, data)), path))
    about, _, shapes, columns = pyogrio.raw.read(path)
    return about, shapely.from_wkb(shapes), dict(zip(about["fields"], columns, strict=True))


def test_the_geopackage_holds_the_polygons_in_their_own_system(tmp_path):
    ring = shapely.box(20, 60, 20.02, 60.01).difference(shapely.box(20.005, 60.002, 20.01, 60.005))
    pair = shapely.box(20.1, 60, 20.11, 60.01).union(shapely.box(20.12, 60, 20.13, 60.01))
    shapes = shapely.to_wkb([ring, pair])
    pyogrio.raw.write(tmp_path / "a.gpkg", shapes, [], [], geometry_type="Unknown", crs="EPSG:4326")
    data = open_project(tmp_path / "a.gpkg").data
    data = replace(data, landscape=data.landscape.with_patch("new", 0, 3000, 5000, ""))
    about, shapes, columns = exported(data, tmp_path / "b.gpkg")
    assert (about["crs"], about["geometry_type"]) == ("EPSG:4326", "MultiPolygon")
    assert shapely.hausdorff_distance(shapes[:2], [ring, pair]).max() < 1e-8
    assert columns["Shape"].tolist() == ["outline", "outline", "disc of its area"]
    again = open_project(tmp_path / "b.gpkg").data.landscape
    assert shapely.area(again.outlines) == pytest.approx(data.landscape.area, rel=1e-3)


def test_phengaris_comes_back_as_it_was(field_data, tmp_path):
    source = field_data / "phengaris" / "patches_sjtsk_finale.gpkg"
    about, shapes, _ = exported(open_project(source).data, tmp_path / "a.gpkg")
    original = shapely.from_wkb(pyogrio.raw.read(source, force_2d=True)[2])
    assert about["crs"] == "EPSG:5514" and len(shapes) == 126
    assert np.array_equal(shapely.get_coordinates(shapes), shapely.get_coordinates(original))
