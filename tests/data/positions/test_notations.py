import csv
import io

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from support.position_notations import AREA_HEADINGS, WRITERS, projected, scattered
from support.tables import found

import metapop
from metapop.data.gis.coordinate_systems import find_systems
from metapop.data.patches.detection import patch_columns
from metapop.data.patches.patch_table import read_patches
from metapop.data.positions.angles import angle
from metapop.data.positions.grid_references import square
from metapop.data.problems import Findings, Problem
from metapop.data.project.open_project import open_project, read_any
from metapop.data.project.scenario_file import save
from metapop.data.sources import Sources
from metapop.plan.schedule import from_map, to_map

GLOBE = pyproj.Geod(ellps="WGS84")


@pytest.fixture
def opened(tmp_path):
    def read(text, **keys):
        (tmp_path / "a.csv").write_text(text, "utf-8")
        changes = {key if "." in key else f"patches.{key}": v for key, v in keys.items()}
        return read_any(tmp_path / "a.csv", changes)[1]

    return read


def as_text(columns):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def metres(reading):
    return reading.usable().landscape.in_units("m", "m2").distance_matrix()


def on_the_globe(longitudes, latitudes):
    x, y = np.meshgrid(longitudes, latitudes)
    return GLOBE.inv(x, y.T, x.T, y)[2]


@pytest.mark.parametrize(("seed", "name"), list(enumerate(WRITERS)))
def test_every_notation_and_unit_reads_back(opened, seed, name):
    rng = np.random.default_rng(seed)
    for heading, unit in AREA_HEADINGS.items():
        size = rng.integers(3, 12)
        places, areas = scattered(rng, size), rng.uniform(500, 9000, size)
        columns = {"site": [f"P{at:02}" for at in range(size)], **WRITERS[name](*places)}
        columns[heading] = [f"{area / unit:.8f}" for area in areas]
        columns |= {year: rng.integers(0, 2, size) for year in ("2019", "2020")}
        reading = opened(as_text(columns))
        assert_allclose(metres(reading), on_the_globe(*places), rtol=5e-4, atol=2)
        landscape = reading.data.landscape
        assert_allclose(landscape.in_units("m", "m2").area, areas, rtol=1e-5)
        assert not landscape.columns and reading.data.surveys.years == (2019, 2020)


@pytest.mark.parametrize("name", ["primes", "a pair", "feet", "grid references", "UTM bands"])
def test_plans_and_saved_scenarios_keep_the_files_coordinates(tmp_path, name):
    places = scattered(np.random.default_rng(1), 4)
    columns = {"site": "ABCD", **WRITERS[name](*places), "acres": "1234"}
    (tmp_path / "a.csv").write_text(as_text(columns), "utf-8")
    project = open_project(tmp_path / "a.csv")
    grid = np.array(projected(27700, *places))
    own = {"feet": grid / 0.3048, "grid references": grid}.get(name, np.array(places))[:, 0]
    for ending in ("toml", "metapop"):
        save(project, tmp_path / f"b.{ending}")
        scenario = open_project(tmp_path / f"b.{ending}").scenario()
        first = scenario.landscape.x[0], scenario.landscape.y[0]
        assert_allclose(from_map(scenario, *first), own, rtol=1e-5, atol=1e-5)
        assert_allclose(to_map(scenario, *from_map(scenario, *first)), first, atol=1e-5)
        assert scenario.data.landscape.area_unit == "acres"


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("52d10m30s", 52.175), ("52d10m30S", -52.175), ("52D10M30S", 52.175),
        ("52°10'30s", -52.175), ("52 10 30 S", -52.175), ("52°10'30''N", 52.175),
        ("-0:30:00", -0.5), ("10,5 W", -10.5), ("52-10-30 north", 52.175), ("5210.5N", 52.175),
        ("52°61'N", None), ("95°N", None), ("52.5°10'N", None), ("-52 N", None), ("N52S", None),
        ("5210", None), ("1°20'O", None),
    ],
)  # fmt: skip
def test_angles(cell, degrees):
    assert (angle(cell) and angle(cell).degrees) == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("cell", "centre"),
    [
        ("TG 51409 13177", (651409.5, 313177.5)), ("nn166712", (216650, 771250)),
        ("HU 39 75", (439500, 1175500)), ("SV00", (5000, 5000)), ("SP15F", (413000, 251000)),
        ("SP15Z", (419000, 259000)), ("SP15NW", (412500, 257500)), ("O 159 346", (315950, 234650)),
        ("IO1534", (315500, 234500)), ("SP123", None), ("SP 12 3456", None), ("SP15O", None),
    ],
)  # fmt: skip
def test_grid_squares(cell, centre):
    assert (square(cell) and square(cell)[1:3]) == centre


def test_coarse_references_say_so_and_both_grids_mix(opened):
    reading = opened("site,NGR,area_ha\nA,NW 99 54,1\nB,J 58 80,1\n")
    assert found(reading, "coarse.* 1 km").rows == (2, 3)
    # Portpatrick to Donaghadee, across the North Channel.
    assert metres(reading)[0, 1] == pytest.approx(35_000, rel=0.03)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["lat,lon", "52°10'N,1°20'W", "52°70'N,1°21'W", "52°11'N,1°22'W"], "not a latitude"),
        (["lat,lon", "52°10'N,1°20'W", "52°10'E,1°21'W", "52°11'N,1°22'W"], "not a latitude"),
        (["gridref", "SP123456", "SP12345", "SP124457"], "not a grid reference"),
        (["coords", "50.1 10.1", "50.2", "50.3 10.2"], "not a pair"),
        (["wkt", "POINT (1 2)", "POINT (1", "POINT (2 2)"], "not a whole point"),
        (["zone,x,y", "33U,500000,5500000", "99,500100,5500000", "33U,500200,5500000"], "zone"),
    ],
)
def test_a_bad_cell_is_named_by_its_row(opened, rows, cause):
    with pytest.raises(metapop.InputError, match=f"row 3 .*{cause}"):
        opened("\n".join(f"{name},{row}" for name, row in zip(["id", *"ABC"], rows, strict=True)))


@pytest.mark.parametrize(
    "text",
    [
        "y,site,year\n1,A,2019\n0,A,2020\n0,B,2019\n1,B,2020\n",
        "X,site,year,present\n1,A,2019,1\n2,A,2020,0\n3,B,2019,1\n4,B,2020,0\n",
        "X,site,X2019,X2020\n1,A,1,0\n2,B,0,1\n",
        "site,y1,y2\nSP1234,1,0\nSP1235,0,1\n",
        "site,grid,2019,2020\nA,A12,1,0\nB,B13,0,1\n",
        "site,long grass,n,2019,2020\nA,1.5,3,1,0\nB,2.5,4,0,1\n",
    ],
)
def test_what_is_no_position(opened, text):
    assert opened(text).data.landscape.placeless


def test_rs_row_numbers_give_way_to_the_true_x(opened):
    assert metres(opened("X,x,y\n1,0,0\n2,30,40\n", length_unit="m"))[0, 1] == 50
    assert metres(opened("X,Y\n1,0\n4,4\n", length_unit="m"))[0, 1] == 5


@pytest.mark.parametrize(
    ("zones", "latitude"), [("{}", -33), ("{}S", -33), ("{}S", 33), ("{}", 61)]
)
def test_the_hemisphere_is_found_where_zones_meet(opened, zones, latitude):
    longitudes, rows = [23.98, 24.03], ["site,zone,easting,northing"]
    for number, longitude in zip((34, 35), longitudes, strict=True):
        x, y = projected(number + (32600 if latitude > 0 else 32700), longitude, latitude)
        rows.append(f"P{number},{zones.format(number)},{x:.1f},{y:.1f}")
    expected = on_the_globe(longitudes, [latitude] * 2)
    assert_allclose(metres(opened("\n".join(rows))), expected, atol=1)


def test_zones_of_management_move_nothing(opened):
    reading = opened("site,zone,x_m,y_m\nA,1,412000,256000\nB,2,412300,256400\n")
    assert metres(reading)[0, 1] == 500 and found(reading, "not read as UTM zones")


def test_the_fuller_pair_is_read(opened):
    reading = opened("id,x_m,y_m,lat,lon\nA,0,0,50.1,10.1\nB,,,50.2,10.1\n")
    assert found(reading, 'read from "lon" and "lat", and not from "x_m"')
    assert metres(reading)[0, 1] == pytest.approx(11_123, abs=2)


def test_eastings_that_change_zone_give_way_to_degrees(opened):
    text = "id,x_m,y_m,lat,lon\nA,776500,3650000,32.95,-114.04\nB,221300,3650500,32.95,-113.98"
    assert metres(opened(text))[0, 1] == pytest.approx(5610, abs=5)


def test_a_first_patch_is_not_lost_as_a_header(opened):
    text = "A,SP 1234 5678\nB,SP 1290 5702\n"
    with pytest.raises(metapop.InputError, match=r"patches\.header_row = 0"):
        opened(text)
    assert metres(opened(text, header_row=0))[0, 1] == pytest.approx(609, abs=1)


def test_a_stated_column_or_none_overrides_the_guess(opened):
    text = "id,gridref,old,area_ha,2019,2020\nA,SP1020,SP1020,1,1,0\nB,SP1021,SP1022,1,0,1\n"
    assert metres(opened(text))[0, 1] == 1000
    assert metres(opened(text, position="old"))[0, 1] == 2000
    assert opened(text, position="").data.landscape.placeless


def test_polygons_as_text_have_areas(opened):
    box = '"POLYGON (({0} 0, {1} 0, {1} 100, {0} 100, {0} 0))"'
    text = f"id,geometry\nA,{box.format(0, 100)}\nB,{box.format(500, 700)}\n"
    landscape = opened(text, length_unit="ft", between="edges").usable().landscape
    assert landscape.area.tolist() == [10_000, 20_000] and landscape.area_unit == "ft2"
    assert landscape.distances[0, 1] == 400


def test_a_system_in_survey_feet_and_a_heading_in_kilometres(opened):
    feet = opened("id,x_ft,y_ft\nA,980000,190000\nB,983000,194000\n", crs="EPSG:2263")
    assert metres(feet)[0, 1] == pytest.approx(5000 * 1200 / 3937, rel=1e-4)
    far = opened("id,x_km,y_km\nA,400,7000\nB,403,7004\n", crs="EPSG:3067")
    assert metres(far)[0, 1] == 5000


SURVEYED = "id,{},2019,2020\nA,{},1,0\nB,{},0,1\nC,{},1,1\n"
DOUBTS = [
    (("x,y", "0,0", "1,2", "3,4"), {}, "what unit positions"),
    (("x_m,y_m,area", "0,0,1", "1,2,1", "3,4,1"), {}, "what unit the areas"),
    (("x_m,y_m", "0,0", ",", "3,4"), {}, "no position"),
    (("gridref", "SP10002000", "", "SP10102010"), {}, "no position"),
    (("x_m", "0", "1", "3"), {}, "look like positions"),
    (("square,area_ha", "SP1020,1", "SP1021,1", "SP1022,1"), {}, "look like positions"),
    (("x_m,y_m,lat,lon", "0,0,50,10", "1,2,51,11", "3,4,52,11"), {}, "and not from"),
    (("start_lat,start_lon,end_lat,end_lon", "1,2,1,3", "2,2,2,3", "3,2,3,3"), {}, "more than one"),
    (("lat,lon,area_ha,area_m2", "1,2,1,3", "2,2,2,3", "3,2,3,3"), {}, "could each be"),
    (("lat,lon", "100,10", "101,10", "102,10"), {}, "not longitudes"),
    (("coords", "50.1 10.1", "50.2 10.1", "50.3 10.2"), {}, "latitude first"),
    (("wkt", "POINT (1 2)", "POINT (2 2)", "POINT (2 3)"), {}, "taken to be in"),
    (("zone,x,y", *(f"11S,50{at}000,3650000" for at in range(3))), {}, "latitude band"),
    (("utm_zone,x,y", *(f"1{at},500000,3650000" for at in range(3))), {}, "depend on it"),
    (("zone,x,y", *(f"{at},50{at}000,365000" for at in (1, 2, 3))), {}, "not read as UTM"),
    (("x,y", "0,0", "1,2", "3,4"), {"crs": "EPSG:22700"}, "cannot be converted"),
    (("x,y", *(f"30{at}000,230000" for at in range(3))), {"crs": "Irish Grid"}, "matches"),
    (("lat,lon,note", "1,2,a", "2,2,b", "3,2,c"), {"position": "note"}, "does not hold"),
]


@pytest.mark.parametrize(("cells", "keys", "message"), DOUBTS)
def test_every_remedy_mends_its_problem(opened, cells, keys, message):
    def problems(changes):
        stated = {f"patches.{key}": value for key, value in keys.items()} | changes
        try:
            reading = opened(SURVEYED.format(*cells), **stated)
        except metapop.InputError as error:
            assert not changes, error
            return [Problem.of(error)]
        assert reading.data.surveys.years == (2019, 2020)
        return reading.problems

    (problem,) = (problem for problem in problems({}) if message in problem.message)
    assert problem.remedies
    for remedy in problem.remedies:
        left = [after for after in problems(remedy.changes) if message in after.message]
        # What blocked may stay as a note.
        assert not left or (problem.blocking and not any(after.blocking for after in left))


def test_each_row_that_is_left_out_has_its_reason():
    sources = Sources()
    rows = ["id,NGR,area_ha", "A,SP1020,1", "B,,1", "C,SP1022,", "D,SP1023,0", "A,SP1024,1"]
    sources.paste("a", "\n".join([*rows, "Total,,3"]))
    table = sources.table({"file": "a"}, "patches")
    settings = patch_columns(table, {"incomplete": "skip", "repeated": "first"})
    patches = read_patches(table, settings, set(), False, None, Findings())
    assert dict(patches.left_out) == {
        "no position": (3,),
        "no area": (4,),
        "a zero area": (5,),
        "a repeated id": (6,),
        "a total of the other rows": (7,),
    }
    assert patches.placed_by == "British grid references"


@pytest.mark.parametrize(
    ("words", "code"),
    [
        ("british national grid", "EPSG:27700"),
        ("WGS84", "EPSG:4326"),
        ("utm 33n", "EPSG:32633"),
        ("3067", "EPSG:3067"),
        ("RD New", "EPSG:28992"),
    ],
)
def test_the_best_match_is_first(words, code):
    assert find_systems(words)[0].code == code


def test_a_system_is_found_by_its_country_and_set_by_its_name(opened):
    assert "EPSG:3067" in [system.code for system in find_systems("Finland")]
    assert find_systems("") == find_systems("no such place") == []
    reading = opened("id,x,y\nA,412000,256000\nB,412300,256400\n", crs="British National Grid")
    assert reading.usable().landscape.projection.source == "EPSG:27700"
    with pytest.raises(metapop.InputError, match="not known"):
        opened("id,x,y\nA,1,2\nB,3,4\n", crs="Atlantis")
