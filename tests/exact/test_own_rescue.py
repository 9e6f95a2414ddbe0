"""Extinction as the user's own function of connectivity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.monte_carlo import assert_mean, assert_share
from support.scenarios import scattered, spatial, surveyed
from twins.spatial import Twin

import metapop
from metapop.deterministic import error_bounds
from metapop.deterministic.network import Network
from metapop.models.layout import conformed
from metapop.models.settings import changed

OWN = {"form": "formula", "expression": "0.2 + 0.8/(1 + w*S)", "w": 1.5}
SIX = scattered(6, width=2)
HARSH = {"form": "exponential", "e": 0.8, "x": 0.5}
FAST = {"form": "linear", "y": 0.6}


@pytest.mark.parametrize(
    "model", [{}, {"substeps": 2}, {"timing": "continuous", "colonisation": FAST}]
)
def test_the_chain_the_runs_and_the_equilibrium(model):
    scenario = spatial(SIX, rescue=OWN, extinction=HARSH, runs=6000, **model)
    analysis, runs, twin = (
        metapop.run_analysis(scenario),
        metapop.run_simulation(scenario),
        Twin(scenario),
    )
    mean, risk = twin.by_year(scenario.start, 10)
    assert_allclose(analysis.exact.mean, mean, rtol=1e-8)
    assert_mean(runs, mean, analysis.exact.variance)
    assert_share(runs.extinct_by, risk, runs.runs)
    gain, loss = twin.chances(settled := analysis.patch_equilibrium)
    assert_allclose(gain * (1 - settled), loss * settled, atol=1e-9)


def test_a_formula_that_is_hanskis_rescue_gives_its_bounds_and_its_runs():
    typed = {"form": "formula", "expression": "exp(-0.15*S)"}
    own, usual = (spatial(scattered(150, width=4), rescue=rescue) for rescue in (typed, 1))
    first, second = (error_bounds.constants(Network.of(s.model, s.landscape)) for s in (own, usual))
    assert_allclose([first.A, first.H], [second.A, second.H])
    assert (metapop.run_simulation(own).counts == metapop.run_simulation(usual).counts).all()


def test_the_transitions_fit_has_the_models_likelihood():
    scenario = spatial(scattered(300, width=12), rescue=OWN, extinction=HARSH)
    twin, random, states = Twin(scenario), np.random.default_rng(1), [np.ones(300)]
    for _ in range(12):
        gain, loss = twin.chances(states[-1])
        states.append(1.0 * (random.random(300) < np.where(states[-1], 1 - loss, gain)))
    states = np.array(states)
    fit = metapop.fit_model(surveyed(scenario, states.T, method="transitions", free=["w", "y"]))
    found = {"model.rescue.w": fit.parameters["w"], "model.colonisation.y": fit.parameters["y"]}
    gain, loss = Twin(scenario.changed(found)).chances(states[:-1])
    p = np.where(states[:-1], 1 - loss, gain)
    assert fit.log_likelihood == pytest.approx(np.log(np.where(states[1:], p, 1 - p)).sum())
    assert fit.intervals["w"][0] < 1.5 < fit.intervals["w"][1]


@pytest.mark.parametrize(
    "model, words",
    [
        ({"rescue": {"form": "formula", "expression": "1 + S"}}, "must never rise"),
        ({"rescue": {"form": "formula", "expression": "0.5/(1 + S)"}}, "must be 1 at"),
        ({"rescue": OWN, "timing": "EC"}, "EC or CE"),
    ],
)
def test_what_cannot_be_simulated_is_refused(model, words):
    with pytest.raises(metapop.InputError, match=words):
        spatial(SIX, **model)


def test_the_choice_goes_both_ways():
    scenario = spatial(SIX, rescue=1)
    for form, rescued in (("formula", True), ("power", False)):
        settings = changed(scenario.settings, {"model.rescue.form": form})
        scenario = scenario.changed({"model": conformed(settings, scenario.data)["model"]})
        assert scenario.model.rescued == rescued
