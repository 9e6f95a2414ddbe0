"""Draws against the likelihood itself, summed on a grid."""

import numpy as np
import pytest
from scipy import stats
from support.scenarios import linear, scattered, spatial, surveyed
from twins import identical
from twins.spatial import Twin

import metapop
from metapop.fit.bayesian.method import fit_bayesian
from metapop.fit.core.draws import DRAWS, sample_likelihood
from metapop.fit.core.free_parameters import ParameterSpace, estimable
from metapop.fit.core.optimise import Optimum
from metapop.fit.settings.options import read_options
from metapop.models.layout import read_fields
from metapop.models.patch_draws import read_patch_draws
from metapop.models.scenario import build_scenario
from metapop.models.surveys import Counts, FieldData
from metapop.work import finish

TRUTH = spatial(scattered(60))
PLANE = ParameterSpace([estimable(TRUTH)[name] for name in ("b", "x")], {})
PEAK = Optimum(np.zeros(2), 0.0, np.diag([1.0, 100.0]))


def distance(draws, grid, weights):
    """The largest gap between the two distribution functions."""
    order = np.argsort(grid.ravel())
    shares = np.cumsum(weights.ravel()[order]) / weights.sum()
    return stats.kstest(draws, lambda at: np.interp(at, grid.ravel()[order], shares)).statistic


def curved(theta):
    return -0.5 * theta[0] ** 2 - 0.5 * ((theta[1] - 0.3 * theta[0] ** 2) / 0.1) ** 2


@pytest.mark.parametrize("costly", [False, True])
def test_draws_follow_a_curved_ridge_that_normal_ones_leave(costly):
    draws = np.concatenate(
        [
            finish(sample_likelihood(curved, PLANE, PEAK, np.array([2, 1.2]), s, costly))
            for s in range(4)
        ]
    )
    grid = np.array(np.meshgrid(np.linspace(-5, 5, 801), np.linspace(-1, 7, 801)))
    weights = np.exp(curved(grid))
    assert len(draws) == 4 * DRAWS and curved(draws.T).min() > -12
    assert all(distance(draws[:, at], grid[at], weights) < 0.06 for at in (0, 1))
    normal = np.random.default_rng(1).normal(0, 0.1, 1000)
    assert distance(normal, grid[1], weights) > 0.3


def test_a_costly_likelihood_that_is_normal_is_hardly_asked():
    asked = []

    def height(theta):
        asked.append(theta)
        return -0.5 * theta @ PEAK.information @ theta

    draws = finish(sample_likelihood(height, PLANE, PEAK, np.array([1.96, 0.196]), 1, True))
    assert len(asked) < DRAWS / 4 and draws.std(axis=0) == pytest.approx([1, 0.1], rel=0.15)


def test_the_draws_of_a_short_series_of_counts_match_the_exact_chain_on_a_grid():
    truth, counts = linear(size=8, start=4), (4, 5, 5, 6, 6, 7)
    data = FieldData(counts=Counts(tuple(range(6)), counts))
    fit = metapop.fit_model(build_scenario(truth.settings, data))
    # A probability is drawn evenly in its angle, arcsin √p.
    chances = np.sin((np.arange(40) + 0.5) * np.pi / 80) ** 2
    weights = np.zeros((40, 40))
    for row, column in np.ndindex(weights.shape):
        model = linear(e=float(chances[row]), c=float(chances[column]), size=8).settings["model"]
        weights[row, column] = identical.yearly(model, 8)[counts[:-1], counts[1:]].prod()
    drawn = dict(
        zip(fit.uncertainty["parameters"], np.array(fit.uncertainty["draws"]).T, strict=True)
    )
    edges = np.sin(np.arange(41) * np.pi / 80) ** 2
    assert distance(drawn["model.extinction"], edges, np.r_[0, weights.sum(axis=1)]) < 0.12
    assert distance(drawn["model.colonisation.c"], edges, np.r_[0, weights.sum(axis=0)]) < 0.12


def test_the_bayesian_fit_gives_each_draw_its_own_present_state():
    random = np.random.default_rng(3)
    states = Twin(TRUTH).history(4, random)
    sightings = random.binomial(2 * states, 0.4)
    sightings[:3, -1] = -1
    scenario = surveyed(TRUTH, sightings, 2)
    space = ParameterSpace([], read_fields(scenario.settings, scenario.data))
    options = read_options(
        scenario.changed({"fit": {"method": "bayesian", "detection": "constant"}})
    )
    found = finish(fit_bayesian(scenario, scenario.data.surveys, space, options))
    draws = read_patch_draws({"patch_draws": found.patch_draws})
    occupied, chance = draws.tables["occupied"], draws.tables["found"]
    seen = sightings[:, -1] > 0
    assert draws.year == 2004 and len(occupied) == len(found.draws) and occupied[:, seen].all()
    low, high = np.quantile(occupied.sum(axis=1), [0.005, 0.995])
    assert seen.sum() < low <= states[:, -1].sum() <= high
    detection = found.detection["detection"][0]
    assert np.median(chance, axis=0) == pytest.approx(1 - (1 - detection) ** 2, abs=0.02)
    # A draw that finds the species less easily must have more of it hidden.
    assert np.corrcoef(chance[:, 0], occupied.sum(axis=1))[0, 1] < -0.25
