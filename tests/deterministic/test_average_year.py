"""Theory is for the patches that are habitat now, in an average year, at any size."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree
from support.changing_landscape import COVARIATES, TREND, changing, placeless, sparse, with_history
from support.scenarios import scattered, spatial
from twins.spatial import KERNELS, Twin, value_of

import metapop
from metapop.deterministic import network, perron, tiles
from metapop.deterministic.network import Network
from metapop.deterministic.spatial import occupancy_path
from metapop.work import finish


def capacity(scenario):
    return finish(perron.capacity(Network.of(scenario.model, scenario.landscape)))


@pytest.mark.parametrize(
    "landscape",
    [changing(), sparse(changing(400)), sparse(changing(), one_way=True), placeless(changing(700))],
)
def test_theory_takes_each_covariate_at_its_mean(landscape):
    spreads = {"colonisation_sd": 0.7, "extinction_sd": 0.5}
    random = dict.fromkeys(["year_effects", "patch_effects", "regional_years"], spreads)
    scenario = with_history(landscape, covariates=COVARIATES, trend=TREND, c=0.3, **random)
    found, twin = metapop.run_analysis(scenario), Twin(scenario)
    matrix = 0.25 * twin.weights / twin.hazard[:, None]
    assert found.capacity == pytest.approx(np.linalg.eigvals(matrix).real.max())
    offspring = 0.15 * twin.weights / -np.expm1(-twin.hazard)
    assert found.threshold_number == pytest.approx(np.linalg.eigvals(offspring).real.max())
    state = scenario.start
    for occupancy in occupancy_path(Network.of(scenario.model, scenario.landscape), state, 5):
        assert_allclose(occupancy, state, atol=1e-12)
        state = twin.next_chance(state)
    assert_allclose(twin.next_chance(found.patch_equilibrium), found.patch_equilibrium, atol=1e-9)


@pytest.mark.parametrize("size", [9, 80])
@pytest.mark.parametrize(
    "model", [{}, {"timing": "EC"}, {"timing": "continuous"}, {"mainland": 0.1, "rescue": 1}]
)
def test_vanished_patches_count_for_nothing(model, size):
    whole, kept = scattered(size), np.arange(size) % 3 != 1
    found, expected = (
        metapop.run_analysis(spatial(landscape, **model))
        for landscape in (replace(whole, area=whole.area * kept), whole.only(np.flatnonzero(kept)))
    )
    for key in ("capacity", "threshold_number", "noise_index", "recovery", "equilibrium"):
        assert getattr(found, key) == pytest.approx(getattr(expected, key))
    assert [b.value for b in found.bounds] == pytest.approx([b.value for b in expected.bounds])
    for key in ("patch_share", "patch_equilibrium"):
        assert_allclose(getattr(found, key)[kept], getattr(expected, key), atol=1e-9)
        assert_allclose(getattr(found, key)[~kept], 0, atol=1e-12)
    assert_allclose(found.trajectory, expected.trajectory, 1e-7)
    if size < 12:
        assert_allclose(found.exact.mean, expected.exact.mean)
        time = expected.exact.log10_time_to_extinction
        assert found.exact.log10_time_to_extinction == pytest.approx(time)


@pytest.mark.parametrize("room", [3e9, 2e6, 0])
@pytest.mark.parametrize(
    "kernel",
    [
        {"form": "exponential", "alpha": 2.0},
        {"form": "fat-tailed", "alpha": 20, "beta": 4},
        {"form": "disc", "radius": 2.5},
    ],
)
def test_tiles_match_a_dense_matrix_whether_or_not_they_fit_in_memory(kernel, room, monkeypatch):
    monkeypatch.setattr(network, "ALL_LINKS_UP_TO", 600)
    monkeypatch.setattr(tiles, "MOST_BYTES", room)
    scenario = spatial(scattered(901), kernel=kernel)
    weight, D = np.sqrt(scenario.landscape.area), Twin(scenario).kernel
    values, vectors = np.linalg.eigh(weight[:, None] * D * weight)
    found = capacity(scenario)
    assert found.value == pytest.approx(values[-1], rel=1e-10)
    assert_allclose(found.share, vectors[:, -1] ** 2, atol=1e-8)
    dispersal = Network.of(scenario.model, scenario.landscape).dispersal
    assert_allclose(dispersal.gather(weight, squared=True), D**2 @ weight, atol=1e-11)


def test_a_large_landscape_matches_a_sparse_solver():
    kernel = {"form": "gaussian", "alpha": 1.0}
    landscape = scattered(8000)
    tree = KDTree(np.column_stack([landscape.x, landscape.y]))
    i, j = tree.query_pairs(8.5, output_type="ndarray").T
    d = np.hypot(landscape.x[i] - landscape.x[j], landscape.y[i] - landscape.y[j])
    links = value_of(KERNELS, kernel, d) * np.sqrt(landscape.area[i] * landscape.area[j])
    upper = csr_array((links, (i, j)), (8000, 8000))
    expected = eigsh(upper + upper.T, 1, which="LA", v0=np.ones(8000))[0][0]
    assert capacity(spatial(landscape, kernel=kernel)).value == pytest.approx(expected, rel=1e-10)
