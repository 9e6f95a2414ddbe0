from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.rasters import box_cells, on_terrain
from support.scenarios import scattered, spatial
from twins import paths

import metapop
from metapop.distances import least_cost, remeasure
from metapop.errors import InputError
from metapop.models import terrain
from metapop.models.outlines import shifted

RESISTANCES = {
    "classes": lambda random, shape: random.choice([1, 1.5, 3, 50], shape),
    "smooth": lambda random, shape: random.lognormal(0, 1, shape),
    "extreme": lambda random, shape: 10 ** random.uniform(-5, 7, shape),
    "walls": lambda random, shape: random.choice([1, 1e6], shape, p=[0.6, 0.4]),
    "holes": lambda random, shape: random.choice([1, 4, np.inf], shape, p=[0.3, 0.2, 0.5]),
}


def random_case(kind, seed):
    random = np.random.default_rng(seed)
    shape = tuple(random.integers(3, 24, 2))
    corners = random.integers(0, np.subtract(shape, 2), (9, 2))
    boxes = np.hstack([corners, random.integers(1, 4, (9, 2))])
    resistance = RESISTANCES[kind](random, shape).astype(np.float32)
    return resistance, boxes, tuple(random.uniform(5, 50, 2))


@pytest.mark.parametrize("kind", RESISTANCES)
def test_distances_are_those_of_another_shortest_path_routine(kind):
    for seed in range(6):
        resistance, boxes, cell = random_case(kind, seed)
        want = paths.distances(resistance, *cell, box_cells(resistance.shape, boxes))
        got = on_terrain(resistance, boxes, cell).distance_matrix()
        np.testing.assert_allclose(got, want, 1e-12)
        cut_off = 1.001 * np.median(want[np.isfinite(want)])
        got = on_terrain(resistance, boxes, cell, cut_off).distance_matrix()
        np.testing.assert_allclose(got, np.where(want > cut_off, np.inf, want), 1e-12)


def test_a_search_that_outgrows_its_lists_starts_again():
    # Every wall's cells wait at once, while the lanes between them are searched.
    resistance = np.ones((90, 90))
    resistance[1::2, 1:], resistance[-2:] = 1e4, 1e4
    boxes = [(0, 0, 1, 1), (89, 89, 1, 1), (40, 50, 1, 1)]
    want = paths.distances(resistance, 100, 100, box_cells(resistance.shape, boxes))
    np.testing.assert_allclose(on_terrain(resistance, boxes).distance_matrix(), want, 1e-12)


def test_patches_can_be_added_moved_and_deleted():
    resistance = np.random.default_rng(0).lognormal(0, 1, (20, 20)).astype(np.float32)
    boxes = [(1, 1, 2, 2), (15, 3, 1, 3), (8, 14, 3, 1), (17, 17, 2, 2)]
    before = on_terrain(resistance, boxes).in_units("km", "ha")
    east = np.array([0, 0.4, 0, 0])
    moved = replace(before, x=before.x + east, outlines=shifted(before.outlines, east, 0 * east))
    after = remeasure.remeasured(before, moved.only(np.array([3, 1, 0])))
    # A disc of 4 ha round a corner holds the centres of four cells.
    after = remeasure.with_patch(after, "new", 1.0, 1.0, 4)
    cells = box_cells((20, 20), [boxes[3], (15, 7, 1, 3), boxes[0], (9, 9, 2, 2)])
    want = paths.distances(resistance, 0.1, 0.1, cells)
    np.testing.assert_allclose(after.distance_matrix(), want, 1e-12)
    with pytest.raises(InputError, match="outside the resistance map"):
        remeasure.with_patch(after, "far", 9.0, 1.0, 4)


@pytest.mark.parametrize("outlined", [True, False])
def test_a_patch_can_be_added_among_edges(outlined):
    landscape = replace(scattered(6, 8), between="edges")
    if outlined:
        points = shapely.points(landscape.x, landscape.y)
        landscape = replace(
            landscape, outlines=shapely.buffer(points, landscape.radius, quad_segs=64)
        )
    landscape = replace(landscape, distances=remeasure.edge_distances(landscape))
    after = remeasure.with_patch(landscape, "new", 9.0, 9.0, 100 * np.pi)
    want = np.hypot(landscape.x - 9, landscape.y - 9) - 1 - np.sqrt(landscape.area / np.pi) / 10
    np.testing.assert_allclose(after.distances[-1, :-1], want, atol=2e-3)
    assert (after.distances[:-1, :-1] == landscape.distances).all()


def test_many_patches_get_a_cut_off_that_leaves_each_its_neighbours(monkeypatch):
    boxes = [(row, column, 1, 1) for row in range(0, 60, 3) for column in range(0, 60, 3)]
    whole = on_terrain(np.ones((60, 60)), boxes)
    cells = least_cost.patch_cells(whole, whole.terrain.grid)
    assert least_cost.usual_cut_off(whole.terrain, cells) == np.inf
    monkeypatch.setattr(least_cost, "ALL_PAIRS_UP_TO", 100)
    monkeypatch.setattr(least_cost, "MOST_NEIGHBOURS", 30)
    cut_off = least_cost.usual_cut_off(whole.terrain, cells)
    assert 20 <= np.median((whole.distance_matrix() <= cut_off).sum(axis=1)) <= 60


@pytest.mark.parametrize("alpha", [1.0, 3.0, 8.0])
def test_a_kernel_that_is_too_long_for_the_cut_off_is_told(alpha):
    landscape = on_terrain(np.ones((1, 30)), [(0, c, 1, 1) for c in (0, 5, 29)], cut_off=1000)
    scenario = spatial(landscape, kernel={"form": "exponential", "alpha": alpha})
    said = least_cost.cut_off_warnings(scenario.model.kernel, scenario.landscape)
    share = (1 + alpha) * np.exp(-alpha)
    assert [f"about {share:.0%} of" in warning for warning in said] == [True] * bool(share > 0.01)


def test_a_shape_has_the_same_cells_whether_they_are_few_or_many(monkeypatch):
    grid = terrain.Grid(-30.0, 700.0, 10.0, 15.0, 40, 50)
    ring = shapely.Point(301, 402).buffer(290).difference(shapely.Point(252, 403).buffer(120))
    x, y = grid.centres(np.arange(grid.size))
    want = np.flatnonzero(shapely.contains_xy(ring, x, y)).tolist()
    assert grid.cells_under(ring).tolist() == want
    monkeypatch.setattr(terrain, "FEW_CELLS", 0)
    assert grid.cells_under(ring).tolist() == want


@pytest.mark.parametrize("study", ["simulation", "analysis"])
def test_forecasts_and_theory_warn_of_the_cut_off(study):
    landscape = on_terrain(np.ones((1, 30)), [(0, c, 1, 1) for c in (0, 5, 29)], cut_off=1000)
    assert "Raise the cut-off" in " ".join(metapop.run_study(spatial(landscape), study).warnings)
