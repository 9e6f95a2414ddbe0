from dataclasses import replace

import numpy as np
import pytest
from support.rasters import on_terrain
from support.scenarios import scattered, spatial

from metapop.distances.remeasure import edge_distances, with_patch
from metapop.errors import Declined
from metapop.plan import new_patch as sites
from metapop.plan.flow import flow
from metapop.report.views import VIEWS
from metapop.results.registry import FLOW, NEW_PATCH, Results
from metapop.work import finish

RANDOM = np.random.default_rng(5)
BOXES = [(2, 2, 3, 3), (15, 4, 2, 3), (5, 14, 2, 2), (16, 16, 3, 2), (9, 9, 1, 2)]
LAND = on_terrain(RANDOM.choice([1, 2, 9, np.inf], (20, 20), p=[0.4, 0.3, 0.2, 0.1]), BOXES)
STRAIGHT = replace(LAND, distances=None, terrain=None, between="centres")
DISCS = replace(scattered(12), between="edges")
LANDSCAPES = {
    "paths": LAND,
    "centres": STRAIGHT,
    "edges": replace(STRAIGHT, between="edges", distances=edge_distances(STRAIGHT)),
    "discs": replace(DISCS, distances=edge_distances(DISCS)),
}


def capacity(landscape):
    """With b and x both 0.5."""
    D = np.exp(-landscape.distance_matrix()) - np.eye(len(landscape))
    return np.linalg.eigvals(np.sqrt(np.outer(landscape.area, landscape.area)) * D).real.max()


def errors(scenario, places):
    """Of the gains at the best place and at some others, as shares of the best."""
    found, landscape = finish(sites.new_patch(scenario)), scenario.landscape
    open_ = np.argwhere(np.isfinite(found.gain))
    picks = open_[np.random.default_rng(0).choice(len(open_), places)]
    tried = [found.best, *((found.x[c], found.y[r], found.gain[c, r]) for c, r in picks)]
    after = [capacity(with_patch(landscape, "new", x, y, found.area)) for x, y, _ in tried]
    gains = np.divide(after, capacity(landscape)) - 1
    return np.abs(gains - np.array(tried)[:, 2]) / gains[0]


@pytest.mark.parametrize("name", LANDSCAPES)
def test_the_gain_at_a_place_is_that_of_really_adding_the_patch(name):
    # A new patch's outline is a polygon, whose edge is up to 0.12% of a radius inside its circle.
    assert errors(spatial(LANDSCAPES[name]), 12).max() < (1e-3 if name == "edges" else 1e-9)


def test_the_leading_eigenvalues_serve_a_large_landscape(monkeypatch):
    monkeypatch.setattr(sites, "EXACT_UP_TO", 0)
    monkeypatch.setattr(sites, "LEADING", 15)
    assert errors(spatial(scattered(200)), 8).max() < 0.02


def test_colonists_flow_through_the_gap_in_a_wall():
    resistance = np.ones((9, 9))
    resistance[1:, 4] = np.inf
    landscape = on_terrain(resistance, [(8, 0, 1, 1), (8, 8, 1, 1)])
    found = finish(flow(spatial(landscape, occupied=["1"])))
    # The one path enters and leaves the gap by diagonal steps, half of each within it.
    assert found.values[4].tolist() == pytest.approx([0] * 8 + [np.sqrt(2)])
    assert (found.x[4], found.y[8], found.drawn) == pytest.approx((0.45, 0.85, 1))


@pytest.mark.parametrize("name", ["paths", "centres", "edges"])
def test_the_flow_adds_up_to_the_mean_length_of_a_journey(name):
    landscape = on_terrain(np.ones((20, 20)), BOXES) if name == "paths" else LANDSCAPES[name]
    scenario = spatial(landscape, occupied=["1", "4"])
    d = scenario.landscape.distance_matrix()
    F = (np.exp(-d) - np.eye(5)) * np.sqrt(scenario.landscape.area) * scenario.start
    found = finish(flow(scenario))
    side = found.x[1] - found.x[0]
    assert found.values.sum() * side == pytest.approx((F * d).sum() / F.sum())


def test_the_maps_lie_under_the_patches_or_say_why_not():
    results = finish(Results.of(spatial(LAND)).completed([FLOW, NEW_PATCH]))
    for name in ("flow", "new-patch", "resistance"):
        heat, patches = VIEWS[name].draw(results).marks
        assert heat.values.shape == (len(heat.x), len(heat.y))
        assert heat.extent[0] < patches.x.min() < patches.x.max() < heat.extent[1]
    np.testing.assert_allclose(
        10 ** heat.values[:, -1], [r if r < 10 else np.nan for r in LAND.terrain.resistance[0]]
    )
    with pytest.raises(Declined, match="No colonists"):
        finish(flow(spatial(LAND, occupied=[])))
    with pytest.raises(Declined, match="no map"):
        finish(sites.new_patch(spatial(replace(LAND, between="centres", terrain=None))))
