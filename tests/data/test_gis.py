import csv
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose

import metapop

GLOBE = pyproj.Geod(ellps="WGS84")
WEST = np.array([20.0, 20.01, 20.03])
BOXES = shapely.box(WEST, 60.0, WEST + 0.002, 60.001)


def layer(path, shapes, crs="EPSG:4326", **columns):
    columns = {"site": np.array(["a", "=SUM(A1)", "<b>x"], dtype=object), **columns}
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        list(columns.values()),
        list(columns),
        geometry_type=shapes[0].geom_type,
        crs=crs,
    )
    return path


def zipped(folder):
    layer(folder / "a.shp", BOXES)
    with zipfile.ZipFile(folder / "a.zip", "w") as file:
        for part in ("shp", "shx", "dbf", "prj"):
            file.write(folder / f"a.{part}", f"inside/a.{part}")
    return folder / "a.zip"


def metres(start, end):
    return GLOBE.inv(start, 60.0005, end, 60.0005)[2]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "zip"])
def test_polygons_have_true_areas_and_distances(tmp_path, ending):
    path = zipped(tmp_path) if ending == "zip" else layer(tmp_path / f"a.{ending}", BOXES)
    centres, edges = (
        metapop.load_scenario(path, {"patches.between": way}).data.landscape
        for way in ("centres", "edges")
    )
    assert_allclose(centres.area, GLOBE.geometry_area_perimeter(BOXES[0])[0], rtol=1e-5)
    assert centres.distance_matrix()[0, 2] == pytest.approx(metres(20.0, 20.03), rel=1e-4)
    assert edges.distance_matrix()[0, 2] == pytest.approx(metres(20.002, 20.03), rel=1e-4)


def test_a_feature_with_a_misspelt_type_is_not_lost(tmp_path):
    path = layer(tmp_path / "a.geojson", BOXES)
    path.write_text(path.read_text().replace('"Feature"', '"feature"', 1))
    assert len(metapop.load_scenario(path).landscape) == 3


def test_web_mercator_is_not_taken_for_true_metres(tmp_path):
    stretched = shapely.transform(
        BOXES, pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform, interleaved=False
    )
    landscape = metapop.load_scenario(
        layer(tmp_path / "a.gpkg", stretched, "EPSG:3857")
    ).data.landscape
    assert_allclose(landscape.area, GLOBE.geometry_area_perimeter(BOXES[0])[0], rtol=1e-4)


def test_longitude_and_latitude_in_a_table_even_across_the_date_line(tmp_path):
    (tmp_path / "a.csv").write_text("id,lat,lon,area_ha\na,60.0005,179.99,1\nb,60.0005,-179.98,2\n")
    landscape = metapop.load_scenario(tmp_path / "a.csv").data.landscape
    assert landscape.distance_matrix()[0, 1] == pytest.approx(metres(179.99, -179.98), rel=1e-4)


def test_degrees_west(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Pond name,Lat (N),Long (W),area_ha,Newts seen\nwest,55,3.1,1,yes\neast,55,3.0,2,no\n"
    )
    data = metapop.load_scenario(tmp_path / "a.csv").data
    assert data.landscape.ids == ("west", "east") and data.landscape.x[0] < data.landscape.x[1]
    assert data.surveys.occupied.tolist() == [[True], [False]]


def test_exports_keep_the_sources_coordinates_and_text_stays_text(tmp_path):
    scenario = metapop.load_scenario(
        layer(tmp_path / "a.gpkg", shapely.points(WEST, 60.0), area_ha=np.ones(3))
    )
    for ending in ("gpkg", "csv", "xlsx"):
        metapop.export_patches(scenario, tmp_path / f"out.{ending}")
    about, _, shapes, columns = pyogrio.raw.read(tmp_path / "out.gpkg")
    assert about["crs"] == "EPSG:4326" and list(columns[0]) == ["a", "=SUM(A1)", "<b>x"]
    assert_allclose(shapely.get_x(shapely.from_wkb(shapes)), WEST, atol=1e-8)
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert rows[2][0] == "'=SUM(A1)" and float(rows[2][1]) == pytest.approx(20.01)
    with zipfile.ZipFile(tmp_path / "out.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml") and b"=SUM(A1)" in book.read(
            "xl/sharedStrings.xml"
        )
