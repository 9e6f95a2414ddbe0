"""Fits with yearly covariates, categories, a trend and changing habitat, against the plain twin."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats
from support.changing_landscape import (
    COVARIATES,
    TREND,
    YEARS,
    changing,
    placeless,
    sparse,
    with_history,
)
from twins.spatial import Twin, log_likelihood_by_year

import metapop
from metapop.fit.core.free_parameters import ParameterSpace, estimable
from metapop.fit.likelihood.landscape import Likelihood
from metapop.fit.likelihood.pairs import Pairs
from metapop.models.layout import read_fields
from metapop.models.scenario import build_scenario
from metapop.models.series import Series
from metapop.models.settings import get

TERMS = {"c": 0.3, "mainland": 0.02, "covariates": COVARIATES, "trend": TREND}
TYPED = {
    "kernel": {"form": "formula", "expression": "(1 + alpha*d)^-beta", "alpha": 0.5, "beta": 3.0},
    "colonisation": {"form": "formula", "expression": "tanh(y*S)", "y": 0.12},
}


@pytest.mark.parametrize(
    ("landscape", "model"),
    [
        (changing(), {"rescue": 0.8}),
        (changing(), {"timing": "EC"}),
        (changing(), {"timing": "CE"}),
        (changing(), {"covariates": COVARIATES | {"next_year": {"rain": True, "grazed": True}}}),
        (changing(), TYPED | {"timing": "EC"}),
        (sparse(changing(), one_way=True), {"timing": "EC"}),
        (placeless(changing()), {"colonisation": {"form": "hanski", "y": 80.0}}),
    ],
)
def test_the_likelihood_and_its_gradient(landscape, model):
    scenario = with_history(landscape, **TERMS | model)
    free = [u for u in estimable(scenario).values() if get(scenario.settings, u.path)]
    space = ParameterSpace(free, read_fields(scenario.settings, scenario.data))
    theta = space.theta(space.fixed)
    pairs = Pairs.of(scenario.data.surveys, scenario.landscape)
    value, gradient = Likelihood(scenario, pairs, space)(theta)

    def plain(theta):
        values = space.values(theta)
        return log_likelihood_by_year(scenario.changed({p: values[p] for p in space.paths}))

    assert len(free) >= 17
    assert value == pytest.approx(plain(theta), abs=1e-8)
    slopes = [(plain(theta + h) - plain(theta - h)) / 2e-5 for h in 1e-5 * np.eye(len(theta))]
    assert gradient == pytest.approx(slopes, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("model", [{}, TYPED])
def test_a_fit_finds_the_effects_that_made_the_surveys(model):
    truth = with_history(changing(400), gaps=0, covariates=COVARIATES, trend=TREND, **model)
    effects = {f"{p}.{name}": v for p, own in COVARIATES.items() for name, v in own.items()}
    effects |= {f"{process}_trend": value for process, value in TREND.items()}
    fit = metapop.fit_model(truth.changed({"fit.free": ["alpha", "y", "e", "x", *effects]}))
    fitted = fit.applied(truth)
    assert fit.log_likelihood == pytest.approx(log_likelihood_by_year(fitted), abs=1e-7)
    assert 0 < 2 * (fit.log_likelihood - log_likelihood_by_year(truth)) < stats.chi2.isf(1e-3, 14)
    for name, value in effects.items():
        low, high = fit.intervals[name]
        assert abs(fit.parameters[name] - value) < high - low < 1.5
    assert metapop.run_simulation(fitted).to_dict()["with_uncertainty"]


def test_editing_a_covariate_changes_the_stamp_that_a_fit_keeps():
    data = with_history(changing(30)).data
    landscape, rain = data.landscape, data.landscape.yearly["rain"]
    edits = [
        {},
        {"columns": landscape.columns | {"depth": landscape.columns["depth"] + np.eye(30)[4]}},
        {"yearly": landscape.yearly | {"rain": Series(YEARS, rain.values + np.eye(8)[2])}},
        {"areas": Series(YEARS, landscape.areas.values + np.eye(8)[0])},
    ]
    stamps = [replace(data, landscape=replace(landscape, **edit)).digest for edit in edits]
    assert stamps[0] == data.digest and len(set(stamps)) == len(edits)


def test_the_sampler_sums_over_hidden_states_where_habitat_comes_and_goes():
    landscape = changing(8)
    areas = landscape.areas.values.copy()
    areas[[2, 4, 6], :2] = 0
    landscape = replace(landscape, areas=Series(YEARS, areas))
    covariates = {"colonisation": {"rain": 0.5}, "extinction": {"cover": -0.6}}
    truth = with_history(landscape, gaps=0.25, mainland=0.15, covariates=covariates, trend=TREND)
    surveys, habitat = truth.data.surveys, areas > 0
    visits, sightings = surveys.visits.copy(), surveys.sightings.copy()
    # One patch is seen in the first year, so the others there lean on the share then occupied.
    visits[:, 0], sightings[:, 0] = np.eye(8)[0], np.eye(8)[0]
    sightings[[1, 3, 7], 1], visits[[1, 3, 7], 1] = 0, 1
    data = replace(truth.data, surveys=replace(surveys, visits=visits, sightings=sightings))
    truth = build_scenario(truth.settings | {"fit": {"method": "bayesian", "free": ["e"]}}, data)
    fit = metapop.fit_model(truth)

    median, spread = (float(word.rstrip(",")) for word in fit.priors["e"].split()[2::3])
    states = np.array(list(itertools.product((0.0, 1.0), repeat=8)))
    agrees = [
        ((states == sightings[:, t] * habitat[:, t]) | (habitat[:, t] & (visits[:, t] == 0))).all(1)
        for t in range(len(YEARS))
    ]
    hazards, mass = np.geomspace(0.01, 5, 60), []
    for e in hazards:
        scenario, held = truth.changed({"model.extinction.e": e}), states.sum(axis=1)
        law = special.beta(1 + held, 1 + np.maximum(habitat[:, 0].sum() - held, 0)) * agrees[0]
        for t, year in enumerate(YEARS[:-1]):
            chance = (Twin(scenario, year=year).next_chance(states) * habitat[:, t + 1])[:, None]
            law = law @ np.where(states == 1, chance, 1 - chance).prod(axis=2) * agrees[t + 1]
        mass.append(law.sum() * stats.norm.pdf(math.log(e), math.log(median), spread))
    mass = np.array(mass) / sum(mass)
    ends = [fit.intervals["e"][0], fit.parameters["e"], fit.intervals["e"][1]]
    assert np.interp(ends, hazards, mass.cumsum() - mass / 2) == pytest.approx(
        [0.025, 0.5, 0.975], abs=0.04
    )
