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
from metapop.fit.hierarchical import hindcast, sampling
from metapop.fit.settings import priors
from metapop.models import spatial_forms, term_parameters, terms
from metapop.models.patch_draws import read_patch_draws
from metapop.models.quantities import Known, PatchNormal, RegionalNormal, YearNormal
from metapop.models.uncertainty import uncertainty_section

SIX = scattered(6, width=2)


def follow_recipe(heading):
    page = (Path(__file__).parents[2] / "docs" / "developers" / "extending.md").read_text("utf-8")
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


@pytest.fixture
def declare(monkeypatch):
    """Follow the recipe for a term, with its own terms or with others on its parameters."""
    made = follow_recipe("A term")
    monkeypatch.setattr(term_parameters, "GROUPS", [*term_parameters.GROUPS, made["group"]])
    monkeypatch.setattr(sampling, "SMALL", 0)
    monkeypatch.setattr(sampling, "MOST", (800, 800))
    monkeypatch.setattr(hindcast, "origins", lambda _: [])
    return lambda new=made["site"]: monkeypatch.setattr(
        "metapop.models.drivers.TERMS", [*terms.TERMS, new]
    )


def twin_with(scenario, hazard=0, source=0):
    twin = Twin(scenario)
    twin.hazard, twin.weights = twin.hazard * np.exp(hazard), twin.weights * np.exp(source)
    return twin


def recommended(scenario, states, *free):
    scenario = surveyed(
        scenario, states, method="recommended", free=["y", "e", *free], detection="perfect"
    )
    fit = metapop.fit_model(scenario.changed({"start": None}))
    return fit, fit.applied(scenario)


def test_a_new_term(declare):
    declare()

    def twin_of(scenario):
        edge = scenario.landscape.area**-0.5
        return twin_with(scenario, 0.4 * edge, -0.3 * edge)

    site = {"edge": 0.4, "leak": 0.3}
    agrees_everywhere(lambda landscape, **run: spatial(landscape, **run, site=site), twin_of)


@pytest.mark.parametrize(("name", "truth"), [("edge", 0.8), ("leak", 1.5)])
def test_the_recommended_fit_estimates_a_new_term_as_maximum_likelihood_does(
    declare, monkeypatch, name, truth
):
    declare()
    # The two agree only under a prior that is flat.
    monkeypatch.setitem(priors.BY_PATH, f"model.site.{name}", priors.Prior(0, 10))
    kernel, colonisation = {"form": "exponential", "alpha": 3}, {"form": "exponential", "y": 2.0}
    scenario = spatial(scattered(200), kernel=kernel, colonisation=colonisation)
    edge = truth * scenario.landscape.area**-0.5
    twin = twin_with(scenario, *{"edge": (edge, 0), "leak": (0, -edge)}[name])
    states = twin.history(25, np.random.default_rng(1))
    fit, _ = recommended(scenario, states, name)
    plain = metapop.fit_model(surveyed(scenario, states, free=["y", "e", name]))
    low, high = fit.intervals[name]
    assert 0.3 * truth < low < truth < high
    for each in ("y", "e", name):
        width = np.ptp(plain.intervals[each])
        assert fit.intervals[each] == pytest.approx(plain.intervals[each], abs=0.2 * width)


def test_the_recommended_fit_allows_for_a_new_term_whose_weight_is_given(declare):
    declare()
    scenario = spatial(scattered(200), site={"edge": 0.8, "leak": 1.0})
    scenario = scenario.changed({"model.colonisation.y": 1.0})
    edge = scenario.landscape.area**-0.5
    states = twin_with(scenario, 0.8 * edge, -edge).history(15, np.random.default_rng(2))
    fit, _ = recommended(scenario, states)
    assert fit.parameters["y"] == pytest.approx(1.0, rel=0.2)
    assert fit.parameters["e"] == pytest.approx(
        scenario.settings["model"]["extinction"]["e"], rel=0.2
    )


def test_the_recommended_fit_hands_a_new_patch_effect_on_to_the_forecast(declare):
    declare()
    scenario, random = spatial(scattered(150)), np.random.default_rng(3)
    soil = random.standard_normal(150)
    twin = twin_with(scenario, soil)
    fit, fitted = recommended(scenario, twin.history(30, random), "soil")
    assert 0.7 < fit.intervals["soil"][0] < 1 < fit.intervals["soil"][1] < 1.4
    drawn = read_patch_draws(fitted.settings).tables["soil"]
    assert np.corrcoef(drawn.mean(axis=0), soil)[0, 1] > 0.8
    forecast = metapop.run_simulation(fitted.changed({"run.steps": 10, "run.replicates": 1024}))
    later = twin.history(400, random).mean(axis=1)
    assert np.corrcoef(forecast.to_dict()["patch_occupancy"], later)[0, 1] > 0.85


def test_the_recommended_fit_estimates_a_new_year_effect(declare):
    declare()
    scenario = spatial(scattered(150), extinction={"form": "exponential", "e": 0.6, "x": 0.5})
    truth = scenario.changed({"model.year_effects.colonisation_sd": 0.6})
    fit, _ = recommended(scenario, Twin(truth).history(40, np.random.default_rng(4)), "drought")
    assert 0.35 < fit.intervals["drought"][0] < 0.6 < fit.intervals["drought"][1] < 1


def test_new_random_terms_are_simulated_as_the_built_in_ones_are(declare):
    declare()
    new = {"site": {"soil": 1.0, "drought": 0.8}}
    old = {"patch_effects": {"extinction_sd": 1.0}, "year_effects": {"colonisation_sd": 0.8}}
    ours, theirs, neither = (
        metapop.run_simulation(spatial(scattered(40), runs=8000, **model))
        for model in (new, old, {})
    )
    assert ours.mean[-1] == pytest.approx(theirs.mean[-1], rel=0.02)
    assert ours.variance[-1] == pytest.approx(theirs.variance[-1], rel=0.1)
    assert ours.variance[-1] > 1.5 * neither.variance[-1]


@pytest.mark.parametrize(
    ("z", "driver", "power", "method", "reason"),
    [
        (Known(np.arange(20) / 20), terms.HAZARD, 2, "recommended", "a multiple of one"),
        (PatchNormal("soil"), terms.SOURCE, 1, "recommended", "only on the target or the hazard"),
        (PatchNormal("extinction"), terms.TARGET, 1, "recommended", "independent normal"),
        (RegionalNormal(term_parameters.REACH), terms.TARGET, 1, "recommended", "independent"),
        (YearNormal("drought"), terms.TARGET, 1, "transitions", "Only the"),
    ],
)
def test_a_term_that_a_fit_cannot_serve_is_refused(declare, z, driver, power, method, reason):
    declare(lambda m, _: [terms.Term("new", z, {driver: m.parameter("model.site.edge") ** power})])
    scenario = spatial(scattered(20))
    states = Twin(scenario).history(6, np.random.default_rng(5))
    with pytest.raises(metapop.InputError, match=reason) as refused:
        metapop.fit_model(surveyed(scenario, states, method=method, free=["y", "edge"]))
    assert "“new”" in refused.value.problem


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
