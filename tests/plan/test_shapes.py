import json
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import shapely
from support.rasters import box_cells, on_terrain
from support.scenarios import linear, scattered, spatial
from twins import paths

import metapop
from metapop.distances.remeasure import edge_distances
from metapop.errors import InputError
from metapop.models.landscape import Projection, plain_landscape
from metapop.models.routes import landscape_in
from metapop.plan.budget import spend
from metapop.plan.comparison import compare, completed_network
from metapop.plan.next_survey import next_survey
from metapop.plan.plans import read_plan, set_aside
from metapop.plan.schedule import check_plan, drivers_under, simulate_plan
from metapop.plan.shapes import read_shape, shape_from_file, shape_text
from metapop.report.figures.map_marks import Overlay
from metapop.report.text.plan_text import plan_words
from metapop.report.views import VIEWS
from metapop.results.registry import Results
from metapop.work import finish

# On 12 × 12 cells of 100 m. Two patches lie west of x = 600 m, and two east of it.
BOXES = [(1, 1, 2, 2), (8, 2, 2, 2), (2, 8, 2, 2), (9, 9, 1, 2)]
RESISTANCE = np.random.default_rng(3).uniform(1, 4, (12, 12)).astype(np.float32)
CELLS = box_cells((12, 12), BOXES)
LAND = on_terrain(RESISTANCE, BOXES)
STRAIGHT = replace(LAND, distances=None, terrain=None, between="centres")
EDGES = replace(STRAIGHT, between="edges", distances=edge_distances(STRAIGHT))
ROAD = {"action": "barrier", "shape": "LINESTRING (600 -50, 600 1250)"}


def planned(landscape, *changes, **others):
    scenario = spatial(landscape, sections={"plans": [{"changes": list(changes)}]}, **others)
    return scenario, read_plan(scenario, 1)


def metres(landscape, *changes, year=0):
    drivers = drivers_under(*planned(landscape, *changes))
    return 1e3 * finish(landscape_in(drivers, year)).distance_matrix()


def areas(landscape, *changes, year=0):
    """In ha. A source counts as the square root of its area."""
    return drivers_under(*planned(landscape, *changes)).average(year).source ** 2


def box(*corners, action="footprint", **others):
    return {"action": action, "shape": shapely.box(*corners).wkt, **others}


def test_a_footprint_takes_the_patches_inside_and_the_overlap_of_others_once():
    first, second = box(0, 0, 350, 1200, year=2), box(0, 0, 375, 300, year=4)
    by_year = [areas(STRAIGHT, first, second, year=year) for year in (1, 2, 4)]
    np.testing.assert_allclose(by_year, [[4, 4, 4, 2], [0, 1, 4, 2], [0, 0.75, 4, 2]])
    said = "build over 7 ha of habitat, in all of 1 patch (1) and part of 1 patch (2)"
    assert plan_words(planned(STRAIGHT, box(0, 0, 350, 1200))[1]) == said


def test_a_buffered_line_cuts_a_segment_from_a_patch_with_no_outline():
    discs = plain_landscape(np.array([0.0, 3]), np.zeros(2), np.full(2, 100 * np.pi))
    road = {"action": "footprint", "shape": "LINESTRING (1 -9, 1 9)", "buffer": 500}
    segment = np.arccos(0.5) - 0.5 * np.sqrt(0.75)
    np.testing.assert_allclose(areas(discs, road), [100 * (np.pi - segment), 100 * np.pi], 1e-3)


def test_a_footprint_moves_the_edges_that_distances_are_measured_from():
    want = paths.distances(RESISTANCE, 100, 100, box_cells((12, 12), [(1, 1, 2, 1), *BOXES[1:]]))
    np.testing.assert_allclose(metres(LAND, box(200, 800, 400, 1200)), want)
    assert metres(EDGES, box(200, 800, 400, 1200))[0, 2] == pytest.approx(600)


def test_new_habitat_is_the_part_of_its_polygon_that_was_not_habitat():
    new = box(200, 900, 500, 1100, action="habitat", year=3)
    assert areas(LAND, new, year=2)[-1] == 0
    assert areas(LAND, new, year=3)[-1] == pytest.approx(4)
    want = paths.distances(RESISTANCE, 100, 100, box_cells((12, 12), [*BOXES, (1, 3, 2, 2)]))
    np.testing.assert_allclose(metres(LAND, new, year=3), want)


@pytest.mark.parametrize("crossing", [{}, {"crossing": 250}])
@pytest.mark.parametrize("line", ["600 -50, 600 1250", "650 -50, 650 800", "0 0, 1200 1200"])
def test_a_barrier_adds_its_cost_to_each_step_across_it(line, crossing):
    # A line through the centres of cells passes just to one side of them.
    shape = shapely.transform(
        shapely.from_wkt(f"LINESTRING ({line})"), lambda p: p + np.array([0.1, 0.3])
    )

    def toll(*ends):
        step = shapely.LineString([(100 * c + 50, 1150 - 100 * r) for r, c in ends])
        return crossing.get("crossing", np.inf) if step.intersects(shape) else 0

    barrier = {"action": "barrier", "shape": f"LINESTRING ({line})", "year": 2} | crossing
    want = paths.distances(RESISTANCE, 100, 100, CELLS, toll)
    np.testing.assert_allclose(metres(LAND, barrier, year=2), want)
    np.testing.assert_allclose(metres(LAND, barrier, year=1), LAND.distance_matrix())


@pytest.mark.parametrize("landscape", [STRAIGHT, EDGES])
def test_a_barrier_lengthens_or_cuts_the_straight_links_that_cross_it(landscape):
    east = landscape.x > 600
    crossed, before = east != east[:, None], landscape.distance_matrix()
    np.testing.assert_allclose(metres(landscape, ROAD | {"crossing": 70}), before + 70 * crossed)
    np.testing.assert_allclose(metres(landscape, ROAD), np.where(crossed, np.inf, before))


def test_a_corridor_lowers_the_resistance_and_opens_an_earlier_barrier():
    corridor = box(310, 910, 790, 990, action="corridor", resistance=1.5)
    eased = RESISTANCE.copy()
    eased[2, 3:8] = np.minimum(eased[2, 3:8], 1.5)
    np.testing.assert_allclose(metres(LAND, corridor), paths.distances(eased, 100, 100, CELLS))

    def toll(here, there):
        return np.inf if (here[1] < 6) != (there[1] < 6) and not here[0] == there[0] == 2 else 0

    want = paths.distances(eased, 100, 100, CELLS, toll)
    np.testing.assert_allclose(metres(LAND, ROAD, corridor), want)


@pytest.mark.parametrize("timing", ["simultaneous", "continuous"])
@pytest.mark.parametrize("landscape", [LAND, STRAIGHT])
def test_runs_meet_a_barrier_from_its_year_on(landscape, timing):
    # Nothing dies out, so the east is still empty with a chance that is known exactly.
    landscape = landscape.only(np.array([0, 2]))
    model = {"extinction": {"form": "exponential", "e": 1e-12, "x": 0}, "timing": timing}
    scenario, plan = planned(landscape, ROAD | {"year": 4}, occupied=["1"], runs=4000, **model)
    rate = 0.15 * 2 * np.exp(-scenario.landscape.distance_matrix()[0, 1])
    want = 2 - np.exp(-rate * np.minimum(np.arange(11), 4))
    runs = finish(simulate_plan(scenario, plan))
    np.testing.assert_allclose(runs.mean, want, atol=4 * 0.5 / np.sqrt(4000))
    assert (runs.counts[:, 4] == runs.counts[:, -1]).all()


def test_a_barrier_keeps_the_same_luck_and_is_in_the_theory():
    landscape = scattered(70, 6)
    wall = {"action": "barrier", "shape": "LINESTRING (3 -1, 3 7)", "year": 5}
    scenario, plan = planned(landscape, wall)
    nothing, walled = finish(compare(scenario)).outcomes
    assert (nothing.runs.counts[:, :6] == walled.runs.counts[:, :6]).all()
    assert (nothing.runs.counts >= walled.runs.counts).all()
    halves = [landscape.only(np.flatnonzero(side)) for side in (landscape.x < 3, landscape.x > 3)]
    alone = [metapop.run_study(spatial(half), "analysis").to_dict() for half in halves]
    assert walled.capacity == pytest.approx(max(half["capacity"] for half in alone))
    assert walled.threshold_number == pytest.approx(max(h["threshold_number"] for h in alone))
    assert np.isinf(finish(completed_network(scenario, plan)).landscape.distance_matrix()).any()


def test_a_budget_chooses_among_corridors_and_habitat_and_a_survey_can_weigh_them():
    far = box(1110, 1110, 1190, 1190, action="corridor", resistance=0.1, cost=1)
    useful = box(310, 910, 790, 990, action="corridor", resistance=0.1, cost=1)
    tiny = box(0, 0, 10, 10, action="habitat", cost=1)
    sections = {
        "budget": {"amount": 1, "objective": "capacity", "candidates": [far, useful, tiny]},
        "plans": [{"changes": [useful, tiny]}],
        "next_survey": {"aim": "plans", "visits": 2},
    }
    scenario = spatial(LAND, sections=sections)
    found = finish(spend(scenario))
    assert found.to_dict()["chosen"] == ["Add a corridor (no. 2)"]
    assert found.tried[frozenset({0})] == pytest.approx(found.tried[frozenset()])
    assert len(finish(next_survey(scenario)).order) == 2


def test_plans_that_the_model_has_no_place_for_are_set_aside_with_the_reason():
    plans = [{"changes": [box(0, 0, 9, 9, action="corridor", resistance=1)]}, {"changes": [ROAD]}]
    found = finish(compare(spatial(STRAIGHT, sections={"plans": plans})))
    assert found.set_aside == ("Plan 1",)
    assert "needs least-cost distances" in found.warnings[0]
    assert list(set_aside(linear().changed({"plans": plans}))) == [1, 2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"action": "barrier"}, "no shape here"),
        ({"action": "barrier", "shape": "POLYGON ((0 0, 1 1, 1 0))"}, "no shape here"),
        ({"action": "barrier", "shape": "LINESTRING (0 0, nan 1)"}, "far from every patch"),
        ({"action": "barrier", "shape": "POINT (5 5)"}, "point cannot"),
        (ROAD | {"action": "footprint"}, "Give it a buffer"),
        (box(5e5, 0, 6e5, 9), "far from every patch"),
        (box(0, 0, 1200, 1200), "removes every patch"),
        (box(110, 910, 120, 920, action="habitat"), "habitat already"),
        (box(1500, 0, 1600, 99, action="habitat"), "outside the resistance map"),
        (box(1500, 0, 1600, 99, action="corridor", resistance=1), "outside the resistance map"),
    ],
)
def test_faulty_shapes_are_named(change, message):
    with pytest.raises(InputError, match=message):
        check_plan(*planned(LAND, change))


def test_a_gis_file_in_another_system_gives_a_shape_in_the_patches_own(tmp_path):
    x, y = np.array([[500_000.0, 501_000], [6_700_000, 6_701_000]])
    landscape = replace(
        plain_landscape(x, y, np.ones(2)),
        length_unit="m",
        projection=Projection(*2 * ["EPSG:3067"]),
    )
    line = np.transpose(pyproj.Transformer.from_crs(3067, 4326, always_xy=True).transform(x, y))
    geometry = {"type": "LineString", "coordinates": line.tolist()}
    path = tmp_path / "road.geojson"
    path.write_text(json.dumps({"type": "Feature", "properties": {}, "geometry": geometry}))
    scenario = spatial(landscape)
    shape = read_shape(scenario, shape_from_file(scenario, path), "")
    np.testing.assert_allclose(shape.coords, np.transpose([x, y]) / 1e3, atol=1e-5, rtol=0)
    again = shapely.from_wkt(shape_text(scenario, shape))
    np.testing.assert_allclose(again.coords, np.transpose([x, y]), atol=1e-2, rtol=0)


def test_the_plan_map_shows_the_shapes_and_which_patches_are_occupied():
    scenario, _ = planned(LAND, box(0, 0, 350, 1200), ROAD, occupied=["1", "3"])
    figure = VIEWS["plan"].draw(Results.of(scenario))
    kinds = [figure.map.shading.kinds[int(value)][0] for value in figure.map.values]
    assert kinds == ["Lost, occupied", "Partly built over, empty", "Occupied", "Empty"]
    drawn = {m.label: m.shapes[0].bounds for m in figure.marks if isinstance(m, Overlay)}
    assert drawn["Footprint"] == pytest.approx((0, 0, 0.35, 1.2))
    assert drawn["Barrier"] == pytest.approx((0.6, -0.05, 0.6, 1.25))
    assert "Of the 2 patches marked, 1 is occupied." in figure.caption
