import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from support.rasters import CRS, NORTH, WEST, drawn, geotiff
from support.sample_files import text_file
from twins import paths

import metapop
from metapop.data.importing.file_roles import first_settings
from metapop.data.importing.read_data import read_data
from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import detached
from metapop.data.project.scenario_file import save
from metapop.data.project.set_resistance import with_resistance, without_resistance
from metapop.data.rasters import raster as rasters
from metapop.data.rasters.habitat_patches import find_patches
from metapop.data.sources import Sources
from metapop.errors import InputError
from metapop.work import finish

# Cells of 1 ha. Class 1 makes a ring, a diagonal pair, a square and a lone cell.
COVER = drawn("11122212 12122321 11122322 22222322 21222311 22222311")
CELLS = [[0, 1, 2, 8, 10, 16, 17, 18], [6, 15], [38, 39, 46, 47]]
RESISTANCE = {"classes": {"1": 1, "3": 20}, "other": 2}
PATCHES = {"file": "a.tif", "habitat": [1], "minimum_area": 2}
WANTED = paths.distances(np.array([0, 1, 2, 20.0])[COVER], 100, 100, CELLS)


def reading(folder, surveys=None, **patches):
    if not (folder / "a.tif").exists():
        geotiff(folder / "a.tif", COVER)
    patches = {key: value for key, value in (PATCHES | patches).items() if value is not None}
    settings = {"patches": patches} | ({"surveys": surveys} if surveys else {})
    return read_data(settings, Sources(folder))


def landscape(folder, **patches):
    return reading(folder, **patches).usable().landscape


def notes(folder, **patches):
    return " ".join(reading(folder, **patches).usable().notes)


def points(folder, *cells, **patches):
    """The settings of patches in a table, at the middles of these cells."""
    rows = [
        f"p{n},{WEST + 100 * c + 50},{NORTH - 100 * r - 50},1" for n, (r, c) in enumerate(cells)
    ]
    text_file(folder, "|".join(["id,x_m,y_m,area_ha", *rows]))
    return {"file": "a.csv", "habitat": None, "minimum_area": None, "crs": CRS} | patches


def test_cells_that_touch_form_patches_with_outlines(tmp_path):
    found = landscape(tmp_path)
    assert found.ids == ("R1", "R2", "R3")
    assert found.in_units("m", "ha").area.tolist() == [8, 2, 4]
    assert (found.x - WEST).tolist() == [150, 700, 700]
    assert shapely.is_valid(found.outlines).all()
    assert found.distances is None
    assert "1 group is under 2 ha and left out, with 7% of the habitat" in notes(tmp_path)


def test_the_minimum_area_is_in_the_models_unit(tmp_path):
    geotiff(tmp_path / "a.tif", COVER)
    settings = {"patches": PATCHES | {"minimum_area": 0.03}, "model": {"units": {"area": "km2"}}}
    assert len(read_data(settings, Sources(tmp_path)).usable().landscape) == 2


def test_a_threshold_takes_its_own_value_and_no_cell_without_data(tmp_path):
    geotiff(tmp_path / "a.tif", np.float32([[0.7, 0.69, 9, 0.9, np.nan, 0.8]]), nodata=9)
    found = landscape(tmp_path, habitat=None, threshold=0.7, minimum_area=0)
    assert (found.x - WEST).tolist() == [50, 350, 550]


def test_a_preview_has_the_classes_and_the_patches(tmp_path):
    with rasterio.open(geotiff(tmp_path / "a.tif", COVER), "r+") as file:
        file.write_colormap(1, {1: (0, 128, 255, 255)})
        file.update_tags(1, CLASS_1="Fen")
    raster = rasters.read_raster(tmp_path / "a.tif")
    assert raster.classes[0] == rasters.LandClass(1, 15, "#0080ff", "Fen")
    found = find_patches(raster, PATCHES)
    assert [np.flatnonzero(found.labels == n).tolist() for n in (1, 2, 3)] == CELLS


@pytest.mark.parametrize(("values", "key"), [(COVER, "habitat"), (COVER / 7, "threshold")])
def test_a_bare_raster_asks_what_is_habitat_and_each_answer_serves(tmp_path, values, key):
    path = geotiff(tmp_path / "a.tif", values)
    (problem,) = metapop.inspect_data(path).reading.problems
    assert (problem.field, problem.blocking) == (f"patches.{key}", True)
    assert len(metapop.load_scenario(path, dict(problem.remedies[0].changes)).landscape) > 0


def test_least_cost_distances_by_class(tmp_path):
    found = landscape(tmp_path, resistance=RESISTANCE)
    np.testing.assert_allclose(found.distance_matrix(), WANTED, 1e-12)
    cut = reading(tmp_path, resistance=RESISTANCE, cut_off=1).usable()
    assert (np.isinf(cut.landscape.distance_matrix()) == (WANTED > 1000)).all()
    assert "more than 1 km apart" in " ".join(cut.notes)


@pytest.mark.parametrize("turned", [False, True])
def test_a_raster_of_resistances_serves_patches_from_a_table(tmp_path, turned):
    values = np.random.default_rng(0).uniform(1, 9, (6, 8)).astype(np.float32)
    south_up = {"transform": rasterio.Affine(100, 0, WEST, 0, 100, NORTH - 600)} if turned else {}
    geotiff(tmp_path / "r.tif", values[::-1] if turned else values, **south_up)
    found = landscape(tmp_path, **points(tmp_path, (0, 0), (5, 2), (1, 7), resistance="r.tif"))
    want = paths.distances(values, 100, 100, [[0], [42], [15]])
    np.testing.assert_allclose(found.distance_matrix(), want, 1e-12)


def test_a_raster_in_degrees_gives_true_areas_and_distances(tmp_path):
    cover = np.full((200, 200), 2, np.uint8)
    cover[10:20, 10:20] = cover[10:20, 180:190] = cover[180:190, 10:20] = 1
    geotiff(tmp_path / "a.tif", cover, 0.001, "EPSG:4326", 20, 60)
    globe = pyproj.Geod(ellps="WGS84")
    area = abs(globe.geometry_area_perimeter(shapely.box(20.01, 59.98, 20.02, 59.99))[0])
    found = landscape(tmp_path, resistance={"other": 1})
    assert found.area[0] == pytest.approx(area, rel=1e-3)
    east = globe.inv(20.0195, 59.985, 20.1805, 59.985)[2]
    south = globe.inv(20.015, 59.9805, 20.015, 59.8195)[2]
    # To within a cell at each end.
    assert found.distance_matrix()[0, 1:] == pytest.approx([east, south], abs=2 * 112)
    # The southern patch is larger, by 0.5%.
    assert len(landscape(tmp_path, minimum_area=1.002 * area / 1e4)) == 1


def test_a_raster_with_no_system_asks_for_its_unit(tmp_path):
    geotiff(tmp_path / "a.tif", COVER, 0.1, None, 10, 10)
    (problem,) = reading(tmp_path).problems
    assert "names no coordinate system" in problem.message
    found = landscape(tmp_path, length_unit="km", resistance=RESISTANCE)
    np.testing.assert_allclose(1e3 * found.distance_matrix(), WANTED, 1e-9)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_plain_picture_needs_a_world_file(tmp_path):
    geotiff(tmp_path / "a.tif", COVER, crs=None, transform=None)
    with pytest.raises(InputError, match="does not say where"):
        reading(tmp_path)
    text_file(tmp_path, f"100|0|0|-100|{WEST + 50}|{NORTH - 50}", "a.tfw")
    assert (landscape(tmp_path, crs=CRS).x - WEST).tolist() == [150, 700, 700]


@pytest.mark.parametrize(
    ("patches", "message"),
    [
        ({"habitat": [7]}, "has no class 7. It has 1, 2, 3"),
        ({"threshold": 2}, "not both"),
        ({"minimum_area": 9}, "The largest is 8 ha"),
        ({"between": "least-cost"}, "need resistances"),
        ({"resistance": {"classes": {"1": 1}}}, r"no resistance: 2 \(28 cells\), 3 \(5 cells\)"),
        ({"resistance": {"other": 0}}, "not a resistance"),
        ({"resistance": {"classes": {"fen": 1}}}, "each class's number"),
        ({"resistance": "far.tif"}, "no data under any patch"),
        ({"resistance": "part.tif"}, '2 patches lie outside "part.tif": R2, R3'),
        ({"resistance": "zero.tif"}, "15 cells have no usable resistance"),
        ({"resistance": RESISTANCE, "cut_off": -1}, "above 0"),
        ({"covariates": {"wet": "far.tif"}}, "no data under any patch"),
    ],
)
def test_faults_are_named(tmp_path, patches, message):
    geotiff(tmp_path / "far.tif", COVER, west=WEST + 5e4)
    geotiff(tmp_path / "part.tif", COVER[:, :4])
    geotiff(tmp_path / "zero.tif", COVER - 1)
    with pytest.raises(InputError, match=message):
        landscape(tmp_path, **patches)


def test_patches_that_no_path_reaches_are_named(tmp_path):
    walled = {"classes": {"1": 1}, "other": "impassable"}
    assert "no path reaches 3 patches: R1, R2, R3" in notes(tmp_path, resistance=walled)
    geotiff(tmp_path / "r.tif", COVER, nodata=3)
    given = points(tmp_path, (0, 0), (2, 5), (5, 7), resistance="r.tif")
    assert "no data or cannot be crossed: p1" in notes(tmp_path, **given)
    assert np.isinf(landscape(tmp_path, **given).distance_matrix()[1, [0, 2]]).all()


def test_a_raster_past_the_limit_is_refused_unread_and_can_be_coarsened(tmp_path, monkeypatch):
    text_file(tmp_path, "ncols 9000|nrows 9000|xllcorner 0|yllcorner 0|cellsize 1|x", "b.asc")
    (problem,) = reading(tmp_path, file="b.asc").problems
    assert problem.remedies[0].changes == {"patches.coarsen": 2}
    fine = np.kron(COVER, np.ones((3, 3), np.uint8))
    fine[1::3, 1::3] = 9
    with rasterio.open(geotiff(tmp_path / "a.tif", fine, 100 / 3), "r+") as file:
        file.build_overviews([3], rasterio.enums.Resampling.average)
    monkeypatch.setattr(rasters, "MOST_CELLS", COVER.size)
    (problem,) = reading(tmp_path).problems
    assert problem.remedies[0].changes == {"patches.coarsen": 3}
    found = landscape(tmp_path, coarsen=3, resistance=RESISTANCE)
    np.testing.assert_allclose(found.distance_matrix(), WANTED, 1e-9)


def test_a_raster_gives_each_patch_a_covariate(tmp_path):
    geotiff(tmp_path / "h.tif", np.arange(48, dtype=np.int16).reshape(6, 8), nodata=47)
    geotiff(tmp_path / "s.tif", np.uint8([[5] * 2 + [8] * 6] * 4))
    covariates = {"height": "h.tif", "soil": {"file": "s.tif", "summary": "commonest"}}
    found = reading(tmp_path, covariates=covariates).usable()
    assert found.landscape.columns["height"].tolist() == [9, 10.5, 41]
    np.testing.assert_array_equal(found.landscape.columns["soil"], [0, 1, np.nan])
    assert found.landscape.levels["soil"] == ("class 5", "class 8")
    assert '"soil" is blank there: R3' in " ".join(found.notes)


@pytest.mark.parametrize("layout", ["long", "wide", "degrees"])
def test_survey_points_count_for_the_patches_that_hold_them(tmp_path, layout):
    # Two in the ring, one in its hole, and one in the square.
    x, y = WEST + np.array([50, 250, 150, 750]), NORTH - np.array([50, 250, 150, 550])
    if layout == "degrees":
        x, y = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform(x, y)
    sites = list(zip("abcd", x, y, [(1, 0), (0, 0), (1, 1), (0, 1)], strict=True))
    rows = ["site,x,y,2020,2021", *(f"{n},{e},{s},{a},{b}" for n, e, s, (a, b) in sites)]
    if layout == "long":
        rows = ["site,x,y,year,present"]
        rows += [f"{n},{e},{s},{2020 + t},{seen[t]}" for n, e, s, seen in sites for t in (0, 1)]
    text_file(tmp_path, "|".join(rows), "s.csv")
    found = reading(tmp_path, {"file": "s.csv"})
    data = found.usable()
    assert data.surveys.visits.tolist() == [[2, 2], [0, 0], [1, 1]]
    assert data.surveys.sightings.tolist() == [[1, 0], [0, 0], [0, 1]]
    assert not data.landscape.columns
    assert not data.landscape.yearly
    outside = next(p for p in found.problems if "no position inside" in p.message)
    assert "(ids c)" in outside.message
    assert outside.rows == ((6, 7) if layout == "long" else (4,))
    assert read_data(found.settings, Sources(tmp_path)).usable().digest == data.digest
    parts = first_settings(["s.csv", "a.tif"], Sources(tmp_path))
    assert (parts["patches"]["file"], parts["surveys"]["file"]) == ("a.tif", "s.csv")


@pytest.mark.parametrize("suffix", [".metapop", ".toml"])
@pytest.mark.parametrize("between", ["centres", "edges", "least-cost"])
@pytest.mark.parametrize("placed", [(100, CRS, WEST, NORTH), (0.002, "EPSG:4326", 20, 60)])
def test_saved_work_opens_whole_without_the_raster(tmp_path, suffix, between, placed):
    path = geotiff(tmp_path / "a.tif", COVER, *placed)
    given = {"habitat": [1], "between": between, "resistance": RESISTANCE, "cut_off": 1.5}
    project = open_project(path, {f"patches.{key}": value for key, value in given.items()})
    path.unlink()
    save(project, tmp_path / f"saved{suffix}")
    again = open_project(tmp_path / f"saved{suffix}").data
    before, after = project.data.landscape, again.landscape
    assert (again.digest, after.between) == (project.data.digest, between)
    assert shapely.equals_exact(after.outlines, before.outlines, 0).all()
    if between == "least-cost":
        assert (after.terrain.grid, after.terrain.cut_off) == (before.terrain.grid, 1500)
        assert (after.terrain.resistance == before.terrain.resistance).all()


def test_a_project_whose_resistances_do_not_fit_their_grid_is_refused(tmp_path):
    changes = {"patches.habitat": [1], "patches.resistance": RESISTANCE}
    save(open_project(geotiff(tmp_path / "a.tif", COVER), changes), tmp_path / "a.metapop")
    with zipfile.ZipFile(tmp_path / "a.metapop") as old:
        parts = {name: old.read(name) for name in old.namelist()}
    index = json.loads(parts["project.json"])
    index["landscape"]["terrain"]["grid"]["rows"] = 60
    with zipfile.ZipFile(tmp_path / "b.metapop", "w") as new:
        for name, content in (parts | {"project.json": json.dumps(index)}).items():
            new.writestr(name, content)
    with pytest.raises(InputError, match="not a whole project"):
        open_project(tmp_path / "b.metapop")


def test_an_open_project_gains_and_loses_its_resistances(tmp_path):
    changes = {"patches.habitat": [1], "patches.minimum_area": 2}
    plain = detached(open_project(geotiff(tmp_path / "a.tif", COVER), changes))
    given = {"resistance": RESISTANCE | {"file": "a.tif"}}
    resisted = finish(with_resistance(plain, given, Sources(tmp_path)))
    np.testing.assert_allclose(resisted.data.landscape.distance_matrix(), WANTED, 1e-12)
    assert resisted.data.digest != plain.data.digest
    back = without_resistance(resisted).data
    assert (back.digest, back.notes) == (plain.data.digest, plain.data.notes)
    assert without_resistance(resisted, "edges").data.landscape.distances[0, 1] == 300


def test_a_patch_in_a_new_file_is_given_its_least_cost_distances(tmp_path):
    given = PATCHES | {"resistance": RESISTANCE}
    changes = {f"patches.{key}": value for key, value in given.items() if key != "file"}
    scenario = metapop.load_scenario(geotiff(tmp_path / "a.tif", COVER), changes)
    rows = f"R1,{WEST + 150},{NORTH - 150},8,1|new,{WEST + 150},{NORTH - 450},1,0"
    new = text_file(tmp_path, f"id,x_m,y_m,area_ha,2024|{rows}")
    after = metapop.add_surveys(scenario, new).scenario.data.landscape
    want = paths.distances(np.array([0, 1, 2, 20.0])[COVER], 100, 100, [*CELLS, [33]])
    np.testing.assert_allclose(after.distance_matrix(), want, 1e-12)
    assert len(after.outlines) == 4


@pytest.mark.parametrize(
    ("header", "row"), [("2025", "{}"), ("year,present", "2025,{}")], ids=["wide", "long"]
)
def test_next_years_points_join_a_saved_project(tmp_path, header, row):
    before = metapop.load_scenario("example:valley")
    metapop.save_scenario(before, tmp_path / "a.metapop")
    x, y = shapely.point_on_surface(before.data.landscape.outlines[4]).coords[0]
    rows = [
        f"a,{x},{y},{row.format(0)}",
        f"b,{x + 1},{y},{row.format(1)}",
        f"c,1,2,{row.format(1)}",
    ]
    new = text_file(tmp_path, "|".join([f"site,x,y,{header}", *rows]))
    update = metapop.add_surveys(metapop.load_scenario(tmp_path / "a.metapop"), new)
    after = update.scenario.data
    assert after.surveys.years[-1] == 2025
    assert after.surveys.visits[:, -1].tolist() == [2 * (place == 4) for place in range(80)]
    assert after.surveys.sightings[4, -1] == 1
    assert "(ids c)" in " ".join(update.warnings)
    assert replace(after, surveys=before.data.surveys).digest == before.data.digest


def test_a_saved_project_with_a_raster_opens_as_it_was():
    scenario = metapop.load_scenario(Path(__file__).parents[2] / "saved/format-2-raster.metapop")
    np.testing.assert_allclose(scenario.data.landscape.distance_matrix(), WANTED, 1e-12)
    assert scenario.fits[0]["data"] == scenario.data.digest
    nothing, road = metapop.run_study(scenario, "compare").outcomes
    # The road leaves only the two eastern patches linked, of 2 and 4 ha.
    assert road.capacity == pytest.approx(np.sqrt(8) * np.exp(-WANTED[1, 2] / 1e3))
    assert nothing.capacity > road.capacity
