"""Every study starts from the forecast: its draws, its patch effects and its starting states."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.scenarios import linear, scattered, spatial, surveyed
from twins.spatial import Twin

import metapop
from metapop.models.landscape import plain_landscape
from metapop.models.patch_draws import patch_draws_section
from metapop.report.views.importance import importance_finding
from metapop.results.registry import RANK, Results

DRAWS = 32


@pytest.fixture(scope="module")
def fitted():
    """The survey saw every patch occupied, but the draws say otherwise."""
    random, landscape = np.random.default_rng(1), scattered(12, 1.5)
    effects = {name: random.normal(size=(DRAWS, 12)) for name in ("colonisation", "extinction")}
    occupied = random.random((DRAWS, 12)) < 0.2
    spread = {"colonisation_sd": 1.0, "extinction_sd": 0.5}
    seen = surveyed(spatial(landscape, runs=512, patch_effects=spread), np.ones((12, 1), int))
    draws = random.uniform(0.1, 0.9, (DRAWS, 1)).tolist()
    offer = {"action": "improve", "patches": ["1", "2"], "factor": 0.5, "cost": 1}
    return seen.changed(
        {
            "start": None,
            "uncertainty": {"parameters": ["model.extinction.e"], "draws": draws},
            "patch_draws": patch_draws_section(landscape.ids, 2001, occupied, **effects),
            "budget": {"amount": 1, "candidates": [offer]},
            "sweep": {"parameter": "e", "from": 0.25, "to": 0.5, "points": 2},
        }
    )


def test_studies_of_a_landscape_share_its_forecast(fitted):
    forecast = metapop.run_simulation(fitted)
    risk, mean = forecast.extinct_by[-1], forecast.mean[-1]
    assert metapop.run_simulation(fitted.certain()).mean[-1] > 1.3 * mean
    (network,) = metapop.run_study(fitted, "networks").networks
    assert (network.risk, network.outlook) == (risk, forecast.risk.outlook)
    assert network.risk_if_full < 0.7 * risk
    assert metapop.run_study(fitted, "sensitivity").central == mean
    assert metapop.run_sweep(fitted).values[0] == risk
    spending = metapop.run_study(fitted, "budget")
    assert spending.confirmation.outcomes[0].runs.mean[-1] == mean
    assert spending.tried[frozenset()] == pytest.approx(mean, rel=0.15)


def test_exact_answers_give_way_to_the_draws_or_say_that_they_do_not():
    draws = {"parameters": ["model.extinction"], "draws": [[0.05], [0.6]]}
    scenario = linear(runs=128).changed({"uncertainty": draws})
    found = metapop.run_study(scenario, "sensitivity")
    assert found.central == metapop.run_simulation(scenario).mean[-1] and found.with_uncertainty
    theory = metapop.run_study(scenario.changed({"sensitivity.answer": "time"}), "sensitivity")
    assert theory.label.endswith("at the best estimates") and not theory.with_uncertainty


def test_importance_is_the_mean_over_the_draws_and_counts_the_top_ten():
    landscape, alphas = scattered(30), [0.3, 0.3, 1.0, 4.0]
    draws = {"parameters": ["model.kernel.alpha"], "draws": [[alpha] for alpha in alphas]}
    found = metapop.run_study(spatial(landscape, sections={"uncertainty": draws}), "rank")
    losses = []
    for alpha in alphas:
        scenario = spatial(landscape, kernel={"form": "exponential", "alpha": alpha})
        left = [Twin(scenario, landscape.only(np.delete(np.arange(30), at))) for at in range(30)]
        losses.append([1 - twin.capacity() / Twin(scenario).capacity() for twin in left])
    assert_allclose(found.capacity_loss, np.mean(losses, axis=0), atol=1e-9)
    places = np.argsort(np.argsort(np.negative(losses)))
    assert_allclose(found.top_ten, (places < 10).mean(axis=0))
    assert set(found.top_ten) > {0, 1}


def test_a_patch_is_in_the_top_ten_in_the_draws_that_favour_it():
    landscape = replace(scattered(40, 2), area=np.ones(40))
    effects = np.zeros((16, 40))
    effects[:, 0] = np.where(np.arange(16) < 4, -3, 3)
    sections = {
        "uncertainty": {"parameters": ["model.b"], "draws": [[0.5]] * 16},
        "patch_draws": patch_draws_section(landscape.ids, 0, effects > 9, extinction=effects),
    }
    scenario = spatial(landscape, sections=sections, patch_effects={"extinction_sd": 1.0})
    found = metapop.run_study(scenario.changed({"model.mainland": 0.01}), "rank")
    assert found.basis == "occupancy_loss" and found.top_ten[0] == 0.25


def with_refuge(cluster, y):
    """A remote patch that never goes extinct comes last in the table."""
    landscape = plain_landscape(
        np.append(cluster.x, 30), np.append(cluster.y, 0), np.append(cluster.area, 0.1)
    )
    landscape.permanent[-1] = True
    return spatial(landscape, steps=100, runs=256, colonisation={"form": "exponential", "y": y})


def test_a_refuge_whose_loss_is_fatal_comes_first():
    """Even where theory has the other patches lasting, and each of them worth more."""
    scenario = with_refuge(scattered(4, 0.3), 0.17)
    found = metapop.run_study(scenario, "rank")
    assert found.occupancy_loss[:4].max() > found.occupancy_loss[4] == pytest.approx(1)
    assert found.ranking[0] == 4 and found.vital[4] > 0.9
    said = importance_finding(Results.of(scenario).having(RANK, found))
    assert said.startswith("Patch 5 never goes extinct")


def test_a_refuge_that_is_not_needed_counts_for_what_it_holds():
    found = metapop.run_study(with_refuge(scattered(25, 1), 0.15), "rank")
    assert not found.vital and found.ranking == np.argsort(-found.occupancy_loss).tolist()
