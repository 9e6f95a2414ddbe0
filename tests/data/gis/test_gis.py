import csv
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely
from numpy.testing import assert_allclose
from support.tables import found

import metapop
from metapop.data.gis import vector_layers
from metapop.data.gis.geopackage import write_shapes
from metapop.data.problems import Refusal
from metapop.data.project.open_project import read_any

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


def coordinates(shape):
    return " ".join(f"{x!r},{y!r},0" for x, y in shapely.get_coordinates(shape).tolist())


def placemark(name, shape, more=""):
    inside = f"<coordinates>{coordinates(shape)}</coordinates>"
    if shape.geom_type == "Polygon":
        rings = [("outer", shape.exterior), *(("inner", ring) for ring in shape.interiors)]
        inside = "".join(
            f"<{side}BoundaryIs><LinearRing><coordinates>{coordinates(ring)}</coordinates>"
            f"</LinearRing></{side}BoundaryIs>"
            for side, ring in rings
        )
    kind = shape.geom_type
    return f"<Placemark><name>{name}</name>{more}<{kind}>{inside}</{kind}></Placemark>"


def kml(path, body, before=""):
    text = f'{before}<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{body}</Document></kml>'
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as file:
            file.writestr("doc.kml", text)
    else:
        path.write_text(text, "utf-8")
    return path


def read(path, **keys):
    return read_any(path, {f"patches.{key}": value for key, value in keys.items()})[1]


@pytest.mark.parametrize("ending", ["gpkg", "shp", "geojson", "kml", "kmz", "gpx"])
def test_random_patches_in_every_format_and_under_an_awkward_path(tmp_path, ending):
    rng = np.random.default_rng(len(ending))
    x, y = rng.uniform(-170, 170) + rng.random(3) / 5, rng.uniform(-60, 60) + rng.random(3) / 5
    points = shapely.points(x, y)
    rings = shapely.buffer(points, rng.uniform(1e-3, 2e-3, 3)) - shapely.buffer(points, 5e-4)
    folder = tmp_path / "plain"
    folder.mkdir()
    if ending == "gpx":
        marks = (f'<wpt lat="{y[at]}" lon="{x[at]}"><name>P{at}</name></wpt>' for at in range(3))
        (folder / "a.gpx").write_text(f"<gpx>{''.join(marks)}</gpx>")
    elif ending.startswith("km"):
        kml(folder / f"a.{ending}", "".join(placemark(f"P{at}", rings[at]) for at in range(3)))
    else:
        layer(folder / f"a.{ending}", rings, site=np.array(["P0", "P1", "P2"], dtype=object))
    for file in list(folder.iterdir()):
        file.rename(file.with_stem("ponds; new!"))
    path = folder.rename(tmp_path / "!maps;2") / f"ponds; new!.{ending}"
    landscape = read(path).usable().landscape
    assert landscape.ids == ("P0", "P1", "P2")
    assert_allclose(
        landscape.distance_matrix()[0], GLOBE.inv([x[0]] * 3, [y[0]] * 3, x, y)[2], 1e-4
    )
    if ending != "gpx":
        true = [GLOBE.geometry_area_perimeter(shapely.orient_polygons(r))[0] for r in rings]
        assert_allclose(landscape.area, true, rtol=1e-4)


def test_points_are_written_under_an_awkward_path(tmp_path):
    (tmp_path / "a!b").mkdir()
    path = tmp_path / "a!b" / "c;d.gpkg"
    write_shapes(
        path, shapely.points(WEST, WEST), vector_layers.DEGREES, ["area_ha"], [np.arange(1.0, 4)]
    )
    assert read(path).usable().landscape.area.tolist() == [1, 2, 3]


def test_a_kmls_folders_fields_and_lines(tmp_path):
    fields = [
        '<ExtendedData><Data name="area_ha"><value>1</value></Data></ExtendedData>',
        '<ExtendedData><SchemaData><SimpleData name="area_ha">2</SimpleData></SchemaData>'
        "</ExtendedData>",
        "<description><![CDATA[<table><tr><td>area_ha</td> <td>3</td></tr></table>]]>"
        "</description>",
    ]
    a, b, c = map(placemark, "ABC", shapely.points(WEST, 60), fields)
    walk = placemark("walk", shapely.LineString([(20, 60), (21, 60)]))
    body = f"<Folder><name>West</name>{a}{b}</Folder><Folder><name>East</name>{c}{walk}</Folder>"
    path = kml(tmp_path / "a.kml", body)
    whole = read(path)
    assert whole.usable().landscape.area.tolist() == [1, 2, 3]
    assert found(whole, "2 folders") and found(whole, "1 line, not read")
    assert read(path, sheet="West").usable().landscape.ids == ("A", "B")


def test_a_kml_reaches_no_other_file(tmp_path):
    other = kml(tmp_path / "other.kml", placemark("B", shapely.Point(20, 61)))
    link = f"<NetworkLink><Link><href>{other}</href></Link></NetworkLink>"
    linked = read(kml(tmp_path / "a.kml", placemark("A", shapely.Point(20, 60)) + link))
    assert linked.usable().landscape.ids == ("A",) and found(linked, "links to other files")
    entity = f'<!DOCTYPE kml [<!ENTITY more SYSTEM "{other.as_uri()}">]>'
    with pytest.raises(metapop.InputError, match="entities"):
        read(kml(tmp_path / "b.kml", "&more;", entity))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.kml", "<kml><Placemark>", "cannot be read"),
        ("a.kml", "<kml/>", "no points or polygons"),
        ("a.kml", placemark("Far", shapely.Point(400_000, 60)), '"Far"'),
        ("a.gpx", "<gpx><trk/></gpx>", "no waypoints"),
        ("a.gpx", '<gpx><wpt lat="x"/></gpx>', "Waypoint 1"),
    ],
)
def test_faulty_markup_is_refused_with_its_cause(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(metapop.InputError, match=cause):
        read(tmp_path / name)


def test_a_layers_own_areas_are_offered_where_they_differ(tmp_path):
    true = GLOBE.geometry_area_perimeter(BOXES[0])[0]
    assert not read(layer(tmp_path / "a.gpkg", BOXES, Shape_Area=np.full(3, true))).problems
    path = layer(tmp_path / "b.gpkg", BOXES, area_ha=np.array([true / 1e4, 0.2, 0.3]))
    problem = found(read(path), "area_ha")
    assert problem.rows == (2, 3) and not problem.blocking
    mended = read_any(path, dict(problem.remedies[0].changes))[1]
    assert mended.usable().landscape.area[1] == 0.2 and not mended.problems


@pytest.mark.parametrize(
    ("encoding", "language", "name"),
    [
        ("UTF-8", 0, "Łąka"),
        ("UTF-8", 0x57, "Łąka"),
        ("CP1250", 0xC8, "Łąka"),
        ("CP1251", 0xC9, "Пруд"),
        ("CP1252", 0x57, "Cœur"),
        ("CP1252", 0, "Große Wiese"),
    ],
)
def test_a_shapefile_without_a_cpg(tmp_path, encoding, language, name):
    names = np.array([name, "b", "c"], dtype=object)
    pyogrio.raw.write(
        tmp_path / "a.shp", shapely.to_wkb(BOXES), [names], ["site"],
        geometry_type="Polygon", crs="EPSG:4326", encoding=encoding,
    )  # fmt: skip
    (tmp_path / "a.cpg").unlink()
    content = bytearray((tmp_path / "a.dbf").read_bytes())
    content[29] = language
    (tmp_path / "a.dbf").write_bytes(content)
    assert read(tmp_path / "a.shp").usable().landscape.ids[0] == name


def test_a_layer_in_a_system_that_cannot_be_converted_opens_as_a_flat_map(tmp_path):
    path = layer(tmp_path / "a.gpkg", shapely.points([0, 300, 900], 0), "EPSG:22700")
    with pytest.raises(Refusal, match="cannot be converted") as refused:
        read(path)
    mended = read_any(path, dict(refused.value.remedies[0].changes))[1]
    assert mended.usable().landscape.distance_matrix()[0, 1] == 300


def test_lines_say_what_is_done_with_them(tmp_path):
    ditches = np.array([shapely.LineString([(x, 60), (x, 60.001)]) for x in WEST])
    assert found(read(layer(tmp_path / "a.gpkg", ditches)), "3 patches are lines.*centre")
