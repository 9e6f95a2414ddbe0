import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.scenarios import scattered, spatial
from twins.spatial import Twin

import metapop
from metapop.deterministic import error_bounds, perron
from metapop.deterministic.network import Network
from metapop.models.landscape import plain_landscape
from metapop.studies.discrepancy import STRIPS, largest_over_rectangles
from metapop.work import finish


@pytest.mark.parametrize(("size", "one_way"), [(40, False), (40, True), (700, True), (800, False)])
def test_capacity_and_shares(size, one_way):
    landscape = scattered(size)
    if one_way:
        landscape = replace(
            landscape,
            distances=landscape.distance_matrix()
            * np.random.default_rng(1).uniform(0.5, 2, (size, size)),
        )
    scenario = spatial(landscape, c=0.2)
    matrix = landscape.area[:, None] ** 0.5 * Twin(scenario).weights
    (values, right), (others, left) = np.linalg.eig(matrix), np.linalg.eig(matrix.T)
    shares = np.abs(right[:, values.real.argmax()] * left[:, others.real.argmax()])
    found = finish(perron.capacity(Network.of(scenario.model, landscape)))
    assert found.value == pytest.approx(values.real.max(), rel=1e-9)
    assert_allclose(found.share, shares / shares.sum(), atol=1e-7)


@pytest.mark.parametrize(("size", "upstream"), [(25, 5), (100, 3), (400, 3)])
def test_a_river_is_its_symmetric_twin(size, upstream):
    steps = np.subtract.outer(np.arange(size), np.arange(size))
    river = replace(
        scattered(size),
        area=np.ones(size),
        distances=np.where(steps > 0, steps, -upstream * steps).astype(float),
    )
    values, vectors = np.linalg.eigh(np.exp(-(1 + upstream) / 2 * np.abs(steps)) - np.eye(size))
    found = finish(perron.capacity(Network.of(spatial(river).model, river)))
    assert found.value == pytest.approx(values[-1], rel=1e-9)
    assert_allclose(found.share, vectors[:, -1] ** 2, atol=1e-6)


def test_sums_that_leave_out_the_faintest_links_lose_nothing_that_shows():
    landscape = scattered(9000)
    network, rows = Network.of(spatial(landscape).model, landscape), np.arange(0, 9000, 300)
    kernel = np.exp(
        -np.hypot(landscape.x[rows, None] - landscape.x, landscape.y[rows, None] - landscape.y)
    )
    assert_allclose(
        network.max_connectivity[rows],
        kernel @ landscape.area**0.5 - landscape.area[rows] ** 0.5,
        rtol=1e-9,
    )


@pytest.mark.parametrize("timing", ["simultaneous", "EC", "CE"])
def test_path_equilibrium_and_threshold(timing):
    scenario = spatial(scattered(40), timing=timing)
    analysis, twin = metapop.run_analysis(scenario), Twin(scenario)

    def year(state):
        for phase in twin.phases:
            state = twin.next_chance(state, phase)
        return state

    path = [scenario.start]
    for _ in range(1500):
        path.append(year(path[-1]))
    assert_allclose(analysis.trajectory, np.mean(path[:11], axis=1))
    assert_allclose(analysis.patch_equilibrium, path[-1], atol=1e-8)
    # With the threshold number brought to 1, a rare species neither grows nor declines.
    twin = Twin(scenario.changed({"model.colonisation.y": 0.15 / analysis.threshold_number}))
    assert np.abs(np.linalg.eigvals(year(1e-8 * np.eye(40)) / 1e-8)).max() == pytest.approx(
        1, abs=1e-6
    )


def test_hanskis_sigmoid_has_no_threshold_and_says_why():
    analysis = metapop.run_analysis(spatial(scattered(30), colonisation={"form": "hanski", "y": 2}))
    assert analysis.threshold_number is None and analysis.patch_recovery is None
    assert "Allee" in analysis.no_threshold


def test_recovery_is_the_chance_that_a_release_takes_among_many_patches():
    landscape = replace(scattered(1500, width=1), area=np.ones(1500))
    scenario = spatial(
        landscape, ["1"], steps=20, runs=2048, colonisation={"form": "exponential", "y": 6e-4}
    )
    chance, runs = (
        metapop.run_analysis(scenario).patch_recovery[0],
        metapop.run_simulation(scenario),
    )
    assert 0.3 < chance < 0.8
    assert 1 - runs.extinct_by[-1] == pytest.approx(chance, abs=5 * math.sqrt(0.25 / 2048))


def test_runs_close_in_on_the_large_landscape_limit():
    found = metapop.run_study(spatial(scattered(20, width=3), steps=25), "limit")
    gaps = [np.abs(band - found.limit).max() for band in found.simulated.values()]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < gaps[0] / 5


def test_the_limit_of_one_point_has_a_closed_form():
    scenario = spatial(
        plain_landscape(np.zeros(1), np.zeros(1), np.ones(1)),
        colonisation={"form": "linear", "y": 0.5},
        extinction={"form": "power", "e": 0.2, "x": 0},
    )
    found = metapop.run_study(scenario, "limit")
    assert_allclose([found.threshold_number, found.equilibrium], [2.5, 0.6])


def test_the_ring_misleads_and_the_dense_landscape_does_not():
    ring, dense = (metapop.load_scenario(f"example:{name}") for name in ("ring", "dense"))
    analysis = metapop.run_analysis(ring)
    assert analysis.noise_index == pytest.approx(1 / math.sqrt(2))
    assert analysis.equilibrium > 0.2 and not any(bound.informative for bound in analysis.bounds)
    assert metapop.run_study(ring, "trust").verdict.startswith("No")
    assert metapop.run_study(dense, "trust").verdict.startswith("Yes")


def test_an_informative_bound_holds():
    landscape = replace(scattered(4000, width=0.01), area=np.ones(4000))
    scenario = spatial(landscape, steps=1, colonisation={"form": "linear", "y": 2e-5})
    bound = min(bound.value for bound in metapop.run_analysis(scenario).bounds)
    assert metapop.run_study(scenario, "trust").measured < bound < 1


def test_one_way_distances_are_declined_by_the_bounds():
    landscape = scattered(20)
    analysis = metapop.run_analysis(
        spatial(
            replace(
                landscape,
                distances=np.triu(landscape.distance_matrix()) + landscape.distance_matrix(),
            )
        )
    )
    assert analysis.noise_index is None and "both directions" in analysis.no_noise_index


def test_the_largest_rectangle_is_found():
    random = np.random.default_rng(1)
    cells, excess = random.integers(STRIPS**2, size=200), random.normal(size=(200, 1))
    grid, spans = (
        np.bincount(cells, excess[:, 0], STRIPS**2).reshape(STRIPS, STRIPS),
        [slice(a, b) for b in range(STRIPS + 1) for a in range(b)],
    )
    assert largest_over_rectangles(cells, excess)[0] == pytest.approx(
        max(abs(grid[a, b].sum()) for a in spans for b in spans)
    )


@pytest.mark.parametrize("timing", ["simultaneous", "continuous"])
def test_each_bound_says_where_it_starts_to_say_something(timing):
    def bounds(size, years):
        landscape = replace(scattered(size, width=1e-6), area=np.ones(size))
        rule = {"form": "linear", "y": 0.1 / size}
        scenario = spatial(landscape, timing=timing, colonisation=rule)
        network = Network.of(scenario.model, landscape)
        return error_bounds.bounds(error_bounds.constants(network), network.drivers, years)

    bound = bounds(1500, 12)[1]
    years, size = bound.informative_years, bound.informative_patches
    beyond = years + 1 if timing == "simultaneous" else 1.001 * years
    assert bounds(1500, years)[1].informative and not bounds(1500, beyond)[1].informative
    assert bounds(int(1.01 * size), 12)[1].informative
    assert not bounds(int(0.99 * size), 12)[1].informative
