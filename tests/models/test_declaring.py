"""The manual's recipes for a new form and a new term, and formulas that users type."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.monte_carlo import assert_mean, assert_share
from support.scenarios import scattered, spatial, surveyed
from twins import spatial as twins
from twins.spatial import Twin

import metapop
from metapop.models import spatial_forms, terms
from metapop.models.uncertainty import uncertainty_section

SIX = scattered(6, width=2)


def follow_recipe(heading):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text("utf-8")
    made = {}
    exec(re.search(rf"# {heading}\n.*?```python\n(.*?)```", page, re.DOTALL)[1], made)
    return made


def agrees_everywhere(make, twin_of=Twin):
    """The exact chain, the simulation and the likelihood, each with the twin and so each other."""
    scenario = make(SIX, occupied=["1", "4"], runs=6000)
    exact, runs = metapop.run_analysis(scenario).exact, metapop.run_simulation(scenario)
    mean, risk = twin_of(scenario).by_year(scenario.start, scenario.run.steps)
    assert 0.05 < risk[-1] < 0.95
    assert_allclose([exact.mean, exact.extinct_by], [mean, risk], atol=1e-9)
    assert_mean(runs, mean, exact.variance)
    assert_share(runs.extinct_by, risk, runs.runs)
    if scenario.model.continuous:
        return

    # The chain's own chance of dying out in the first year is the likelihood of such surveys.
    step = surveyed(scenario, np.column_stack([scenario.start, np.zeros(6)]).astype(int), free=[])
    assert metapop.fit_model(step).log_likelihood == pytest.approx(np.log(exact.extinct_by[1]))

    truth = make(scattered(150))
    states = twin_of(truth).history(9, np.random.default_rng(4))
    fit = metapop.fit_model(surveyed(truth, states, free=["alpha", "y", "e"]))
    best = twin_of(truth.changed({"model": fit.model})).log_likelihood(states).sum()
    assert fit.log_likelihood == pytest.approx(best, abs=1e-7)
    assert 0 < best - twin_of(truth).log_likelihood(states).sum() < 8


@pytest.mark.parametrize("model", [{"rescue": 1}, {"timing": "continuous"}])
def test_a_new_kernel_and_a_new_colonisation_form(model, monkeypatch):
    made = follow_recipe("A landscape's kernel or colonisation")
    kernel, colonisation = made["kernel"], made["colonisation"]
    assert not colonisation.inverse
    monkeypatch.setitem(spatial_forms.KERNELS, kernel.name, kernel)
    monkeypatch.setitem(spatial_forms.COLONISATIONS, colonisation.name, colonisation)
    monkeypatch.setitem(twins.KERNELS, "cauchy", lambda d, alpha: 1 / (1 + (alpha * d) ** 2))
    monkeypatch.setitem(twins.COLONISATIONS, "mates", lambda S, y: 1 - (1 + y * S) * np.exp(-y * S))
    forms = {
        "kernel": {"form": "cauchy", "alpha": 2.0},
        "colonisation": {"form": "mates", "y": 0.8},
    }
    agrees_everywhere(lambda landscape, **run: spatial(landscape, **run, **forms, **model))


def test_a_new_term(monkeypatch):
    monkeypatch.setattr(
        "metapop.models.drivers.TERMS", [*terms.TERMS, follow_recipe("A term")["edge"]]
    )

    def twin_of(scenario):
        twin = Twin(scenario)
        twin.hazard = twin.hazard * np.exp(0.4 / np.sqrt(scenario.landscape.area))
        return twin

    agrees_everywhere(spatial, twin_of)


def typed(kernel="(1 + alpha*d)^-3", colonisation="y*S/(1 + y*S)", landscape=SIX, **others):
    return spatial(
        landscape,
        kernel={"form": "formula", "expression": kernel, "alpha": 0.4},
        colonisation={"form": "formula", "expression": colonisation, "y": 0.25},
        **others,
    )


@pytest.mark.parametrize("model", [{"rescue": 0.5}, {"timing": "continuous"}])
def test_typed_formulas(model):
    agrees_everywhere(lambda landscape, **run: typed(landscape=landscape, **run, **model))


@pytest.mark.parametrize(
    ("part", "formula", "reason"),
    [
        ("kernel", "2*exp(-alpha*d)", "must be 1 at d = 0, and it is 2"),
        ("kernel", "(1 + 3*alpha*d)*exp(-alpha*d)", "must never rise"),
        ("kernel", "1 - alpha*d", "negative at d = 2.5"),
        ("kernel", "1/(alpha*d)", "no finite value at d = 0"),
        ("kernel", "exp(-alpha*distance)", "distance"),
        ("kernel", "exp(-alpha*d", "Check the brackets"),
        ("colonisation", "y*S", "passes 1 at S = 4"),
        ("colonisation", "0.1 + tanh(y*S)/2", "must be 0 at S = 0"),
        ("colonisation", "y*S*exp(-S)", "falls at S = 1"),
    ],
)
def test_a_formula_that_cannot_be_simulated_is_refused_with_the_reason(part, formula, reason):
    with pytest.raises(metapop.InputError, match=re.escape(reason)) as raised:
        typed(**{part: formula})
    assert raised.value.field == f"model.{part}.expression"


def test_a_formula_must_hold_in_every_draw():
    scenario, y = typed(colonisation="3*y*tanh(S)"), "model.colonisation.y"
    draws = uncertainty_section(scenario.settings, {y: 0.25}, [{y: 0.2}, {y: 0.4}])
    with pytest.raises(metapop.InputError, match=r"fit's uncertainty.*passes 1"):
        metapop.run_simulation(scenario.changed({"uncertainty": draws}))


@pytest.mark.parametrize("part", ["kernel", "colonisation", "extinction"])
def test_an_unknown_form_raises(part):
    with pytest.raises(metapop.InputError, match="quadratic") as raised:
        spatial(SIX, **{part: {"form": "quadratic"}})
    assert raised.value.field == f"model.{part}.form"
