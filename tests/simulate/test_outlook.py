"""The range of the risk over a fit's draws, and the word for it."""

import numpy as np
import pytest
from support.scenarios import linear, scattered, spatial
from twins.spatial import Twin

import metapop


def with_draws(hazards):
    section = {"parameters": ["model.extinction.e"], "draws": [[float(e)] for e in hazards]}
    return spatial(scattered(6, width=1), steps=30, runs=2048, sections={"uncertainty": section})


@pytest.mark.parametrize(
    ("middle", "spread", "outlook"),
    [
        (0.08, 0.2, "secure"),
        (0.14, 0.6, "uncertain"),
        (0.19, 0.1, "at risk"),
        (0.6, 0.2, "likely lost"),
    ],
)
def test_the_range_is_that_of_each_draws_exact_risk(middle, spread, outlook):
    hazards = middle * np.exp(spread * np.random.default_rng(1).standard_normal(256))
    scenario = with_draws(hazards)
    exact = [
        Twin(scenario.changed({"model.extinction.e": float(e)})).by_year(np.ones(6), 30)[1][-1]
        for e in np.quantile(hazards, [0.025, 0.975])
    ]
    said = metapop.run_simulation(scenario).to_dict()
    assert said["risk_range"] == pytest.approx(exact, abs=0.08)
    assert said["outlook"] == outlook


def test_without_a_fit_the_range_is_the_simulations_own_interval():
    said = metapop.run_simulation(linear()).to_dict()
    assert said["risk_range"] == pytest.approx(said["extinct_by_interval"])
