"""Backgrounds under a map, and what is said of those that cannot go there."""

import json

import numpy as np
import pytest
from support.maps import (
    EAST,
    GRID,
    NORTH,
    coloured,
    flat_colour,
    four_squares,
    printed,
    project_of,
    state_map,
    write_raster,
)

from metapop.data.gis import vector_layers
from metapop.report.figures.backgrounds import (
    background_layers,
    missing_backgrounds,
    with_backgrounds,
)
from metapop.report.figures.colours import ORANGE
from metapop.results.registry import Results

SQUARE = (EAST, NORTH, EAST + 2000, NORTH + 2000)
ELSEWHERE = (EAST + 52_000, NORTH, EAST + 54_000, NORTH + 2000)


def mapped(project, unit="km"):
    figure = state_map(project.data.landscape.in_units(unit, "ha"), [1] * 4)
    return with_backgrounds(figure, Results(project))


def test_order_opacity_and_reprojected_lines(tmp_path):
    x, y = vector_layers.moved(
        GRID, vector_layers.DEGREES, EAST + np.array([0, 2000]), NORTH + np.array([1000, 1000])
    )
    line = {"type": "LineString", "coordinates": np.column_stack([x, y]).tolist()}
    (tmp_path / "river.geojson").write_text(json.dumps({"type": "Feature", "geometry": line}))
    project = project_of(
        four_squares(),
        {"file": write_raster(tmp_path / "a.tif", flat_colour("#ff0000"), SQUARE), "opacity": 1},
        {"file": write_raster(tmp_path / "b.tif", flat_colour("#0000ff"), SQUARE), "opacity": 0.25},
        {"file": write_raster(tmp_path / "c.tif", flat_colour("#000000"), SQUARE), "shown": False},
        {"file": tmp_path / "river.geojson", "colour": "#00ff00", "name": "Occupied"},
    )
    figure = mapped(project)
    assert [mark.label for mark in figure.marks[1:]] == ["a", "b", "Occupied 2"]
    assert len(figure.numbers().rows) == 4 and not figure.caption
    pixels = printed(figure)[:-80]
    rows, columns = np.nonzero(coloured(pixels, "#bf0040"))
    river = np.nonzero(coloured(pixels, "#00ff00"))
    assert np.ptp(rows) == pytest.approx(np.ptp(columns), abs=2) and np.ptp(rows) > 500
    assert river[0].mean() == pytest.approx(rows.mean(), abs=2) and np.ptp(river[0]) < 4
    assert coloured(pixels, ORANGE).sum() == pytest.approx(0.04 * np.ptp(rows) ** 2, rel=0.1)


@pytest.mark.parametrize(
    ("patches", "layer", "assumed"),
    [(GRID, None, "in that of the patches"), (None, GRID, "in its own"), (None, None, "share")],
)
def test_a_missing_system_is_assumed_where_the_coordinates_agree(tmp_path, patches, layer, assumed):
    file = write_raster(tmp_path / "a.tif", flat_colour("#ff0000"), SQUARE, layer)
    (found,) = background_layers(project_of(four_squares(patches), {"file": file}), "km")
    assert assumed in found.content.assumption
    assert found.content.bounds[0] * 1000 == pytest.approx(SQUARE)


@pytest.mark.parametrize(
    ("patches", "layer", "bounds", "entry", "said"),
    [
        (GRID, GRID, ELSEWHERE, {}, "It lies 50 km from the patches."),
        (GRID, None, ELSEWHERE, {}, "It states no coordinate system"),
        (None, GRID, ELSEWHERE, {}, "The patches have no coordinate system"),
        (None, vector_layers.DEGREES, (19, 60, 21, 61), {}, "It is in degrees"),
        (GRID, None, SQUARE, {"crs": vector_layers.DEGREES}, "not in the system"),
        (GRID, GRID, SQUARE, {"opacity": 60}, "backgrounds.1.opacity"),
        (GRID, GRID, SQUARE, {"colour": "reddish"}, "backgrounds.1.colour"),
        (GRID, GRID, SQUARE, {"opacty": 1}, "backgrounds.1.opacty"),
        (GRID, GRID, SQUARE, {"file": "gone.tif"}, '"gone.tif" has been moved or deleted'),
    ],
)
def test_the_caption_says_why_one_is_not_shown(tmp_path, patches, layer, bounds, entry, said):
    file = write_raster(tmp_path / "a.tif", flat_colour("#ff0000"), bounds, layer)
    project = project_of(four_squares(patches), {"file": file} | entry)
    figure = mapped(project)
    assert said in figure.caption and len(figure.marks) == 1
    assert missing_backgrounds(project) == (["gone.tif"] if "file" in entry else [])


def test_a_system_can_be_given(tmp_path):
    file = write_raster(tmp_path / "a.tif", flat_colour("#ff0000"), (19, 60, 21, 61), None)
    assert len(mapped(project_of(four_squares(), {"file": file})).marks) == 1
    assert len(mapped(project_of(four_squares(), {"file": file, "crs": "EPSG:4326"})).marks) == 2


@pytest.mark.parametrize("name", ["b.vrt", "b.tif", "b.gpkg", "b.geojson"])
def test_a_file_that_names_another_is_not_followed(tmp_path, name):
    write_raster(tmp_path / "a.tif", flat_colour("#ff0000"), SQUARE)
    (tmp_path / name).write_text(
        f'<VRTDataset rasterXSize="64" rasterYSize="64"><SRS>{GRID}</SRS><GeoTransform>{EAST},30,0,'
        f'{NORTH + 2000},0,-30</GeoTransform><VRTRasterBand dataType="Byte" band="1"><SimpleSource>'
        '<SourceFilename relativeToVRT="1">a.tif</SourceFilename></SimpleSource></VRTRasterBand>'
        "</VRTDataset>"
    )
    (layer,) = background_layers(project_of(four_squares(), {"file": tmp_path / name}))
    assert layer.content is None and f'"{name}" is not' in layer.problem
