"""Forecasts with every term and with a fit's draws, against the plain twin."""

import threading
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.changing_landscape import (
    COVARIATES,
    TREND,
    YEARS,
    changing,
    placeless,
    sparse,
    with_history,
)
from support.monte_carlo import assert_share
from support.scenarios import scattered, spatial
from twins.spatial import Twin, distances

import metapop
from metapop.compiled.random import uniforms
from metapop.models.patch_draws import patch_draws_section
from metapop.models.series import Series
from metapop.models.settings import get, leaves
from metapop.models.uncertainty import uncertainty_section
from metapop.simulate.batch import Batch, Ensemble, unpacked
from metapop.simulate.stepper import Stepper
from metapop.work import finish

SPREADS = {"colonisation_sd": 0.7, "extinction_sd": 0.5}
EVERY_TERM = {
    "c": 0.3,
    "covariates": COVARIATES | {"next_year": {"rain": True}},
    "trend": TREND | {"continues": True},
    "year_effects": SPREADS | {"correlation": -0.4},
    "patch_effects": SPREADS | {"correlation": -0.6},
    "regional_years": SPREADS | {"reach": 3.0},
}
DRAWS = 27


def with_draws(scenario, spread=0.3):
    """As if fitted, with every number of the model differing between draws."""
    random, settings = np.random.default_rng(6), scenario.settings
    paths = [p for p in leaves(settings["model"], "model") if p != "model.substeps"]
    estimates = {p: v for p in paths if type(v := get(settings, p)) in (int, float)}
    draws = [
        {path: value * random.uniform(1 - spread, 1 + spread) for path, value in estimates.items()}
        for _ in range(DRAWS)
    ]
    return scenario.changed({"uncertainty": uncertainty_section(settings, estimates, draws)})


def of_draw(scenario, run):
    if not scenario.uncertainty:
        return scenario
    given = scenario.settings["uncertainty"]
    row = given["draws"][scenario.draws_of(np.array(run))]
    return scenario.changed(dict(zip(given["parameters"], row, strict=True), uncertainty=None))


def same_decisions(scenario, fitted=None):
    """Some runs of the second batch, whose draws the lists of neighbours were not made from."""
    ensemble, years = Ensemble(scenario, scenario.drivers), range(scenario.run.steps)
    stepper, batch = finish(Stepper.of(ensemble)), Batch(ensemble, 64)
    stretches = stepper.follow(batch, len(years), threading.Event())
    fast = np.concatenate([unpacked(s.states, 64) for s in stretches])
    normals, picks = (
        np.array(batch.year_normals(years, "model.year_effects")),
        batch.year_uniforms(years),
    )
    regions, own = np.zeros_like(fast, float), np.array(batch.patch_normals("colonisation"))
    if scenario.model.regional_years:
        regions = batch.field(years, "model.regional_years.reach").astype(float)
    for lane in range(0, 64, 3):
        twin, state = Twin(of_draw(scenario, 64 + lane)), 1.0 * fast[0, :, lane]
        keys = batch.step_keys(years, len(twin.phases))[..., lane]
        for t in years:
            luck = {
                "year": normals[:, t, lane],
                "patch": own[..., lane],
                "region": regions[t, :, lane],
                "pick": picks[t, lane],
                "fitted": {name: rows[batch.draws[lane]] for name, rows in (fitted or {}).items()},
            }
            gamma, eta = (
                twin.departure(process, (scenario.first_year or 0) + t, luck)
                for process in ("colonisation", "extinction")
            )
            for phase, key in zip(twin.phases, keys[t], strict=True):
                chance = twin.next_chance(state, phase, np.exp(gamma), np.exp(eta))
                state = 1.0 * (uniforms(key, ensemble.codes) < chance)
            assert_array_equal(fast[t + 1, :, lane], state)
    assert 0.03 < fast[-1].mean() < 0.97
    assert not fast[:, scenario.landscape.area == 0].any()
    return fast, batch


@pytest.mark.parametrize(
    "model",
    [
        {"rescue": 1, "mainland": 0.02},
        {"timing": "EC", "kernel": {"form": "fat-tailed", "alpha": 2, "beta": 2.2}},
        {"timing": "CE", "colonisation": {"form": "hill", "y": 4, "z": 1.4}},
        {"kernel": {"form": "disc", "radius": 1.6}, "substeps": 2, "rescue": 0.5},
        {
            "kernel": {"form": "gaussian", "alpha": 0.7},
            "colonisation": {"form": "hanski", "y": 3},
            "extinction": {"form": "power", "e": 0.4, "x": 0.8},
        },
        {
            "kernel": {"form": "formula", "expression": "(1 + alpha*d)^-3", "alpha": 0.5},
            "colonisation": {"form": "formula", "expression": "tanh(y*S)", "y": 0.12},
            "rescue": 1,
        },
    ],
)
def test_draws_that_differ_in_every_parameter(model):
    same_decisions(with_draws(spatial(scattered(500), steps=5, c=0.2, **model)))


@pytest.mark.parametrize("drawn", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        *({name: term} for name, term in EVERY_TERM.items()),
        {"covariates": COVARIATES, "trend": TREND},
        EVERY_TERM | {"rescue": 1},
        EVERY_TERM | {"timing": "EC"},
    ],
)
def test_each_term_and_all_together(model, drawn):
    scenario = with_history(changing(), **model)
    same_decisions(with_draws(scenario) if drawn else scenario)


@pytest.mark.parametrize("drawn", [False, True])
@pytest.mark.parametrize(
    ("landscape", "y"),
    [
        (sparse(changing()), 0.15),
        (sparse(changing(), one_way=True), 0.15),
        (placeless(changing()), 0.004),
    ],
)
def test_landscapes_without_positions(landscape, y, drawn):
    colonisation = {"form": "exponential", "y": y}
    scenario = with_history(landscape, colonisation=colonisation, rescue=1, **EVERY_TERM)
    same_decisions(with_draws(scenario) if drawn else scenario)


def test_the_users_future_years_come_before_drawn_ones():
    cover = np.random.default_rng(1).normal(size=(120, 2))
    future = {
        "rain": Series((2009, 2010, 2012), np.array([[-2.0, 1.5, 2.0]])),
        "cover": Series((2010, 2011), cover),
    }
    scenario = with_history(replace(changing(), future=future), **EVERY_TERM)
    same_decisions(with_draws(scenario))
    assert any("“rain” for 2011" in note for note in metapop.run_simulation(scenario).warnings)


def test_a_held_trend_runs_on_to_the_last_survey_from_an_earlier_start():
    same_decisions(with_history(changing(), trend=TREND).changed({"start.survey": 2004}))


def with_patch_draws(scenario, known):
    """For the first `known` patches, listed backwards."""
    random, shape = np.random.default_rng(7), (DRAWS, len(scenario.landscape))
    tables = {
        "colonisation": random.normal(size=shape),
        "extinction": random.normal(size=shape),
        "found": random.uniform(0.2, 1, shape),
        "occupied": random.random(shape) < 0.5,
    }
    given = {name: rows[:, known - 1 :: -1] for name, rows in tables.items()}
    ids = scenario.landscape.ids[known - 1 :: -1]
    scenario = scenario.changed({"patch_draws": patch_draws_section(ids, YEARS[-1], **given)})
    tables = {name: rows.astype(np.float16).astype(float) for name, rows in tables.items()}
    for rows in tables.values():
        rows[:, known:] = np.nan
    return scenario, tables


def test_each_draw_has_its_own_patch_effects_and_start_and_new_patches_fresh_ones():
    fitted = with_draws(with_history(changing(), gaps=0, **EVERY_TERM))
    scenario, tables = with_patch_draws(fitted, 110)
    states, batch = same_decisions(scenario, tables)
    starts = np.where(np.isnan(tables["occupied"]), fitted.start, tables["occupied"])
    assert_array_equal(states[0].T, starts[batch.draws] * scenario.landscape.habitat)


def test_a_survey_finds_each_run_by_its_own_draws_chance():
    scenario, tables = with_patch_draws(with_draws(with_history(changing(), runs=100)), 120)
    ensemble = Ensemble(scenario, scenario.drivers)
    stepper = finish(Stepper.of(ensemble))
    last = np.hstack(
        [
            unpacked([*stepper.follow(Batch(ensemble, n), 8, threading.Event())][-1].states[-1], 64)
            for n in (0, 64)
        ]
    )[:, :100]
    runs = metapop.run_simulation(scenario)
    assert_allclose(runs.patch_occupancy, last.mean(axis=1))
    assert_allclose(runs.patch_found, (last * tables["found"][runs.draws].T).mean(axis=1), 1e-6)


@pytest.mark.parametrize("reach", [0.7, 3.0, 30.0])
@pytest.mark.parametrize(
    "landscape",
    [
        scattered(10),
        scattered(300),
        sparse(scattered(100), within=99),
        placeless(scattered(40)),
        replace(scattered(80), x=np.arange(80.0) // 2, y=np.zeros(80)),
    ],
)
def test_regional_years_are_standard_normal_and_alike_by_distance(landscape, reach):
    scenario = spatial(landscape, regional_years=SPREADS | {"reach": reach})
    batch = Batch(Ensemble(scenario, scenario.drivers), 0)
    field = batch.field(range(400), "model.regional_years.reach").astype(float)
    samples = field.transpose(1, 0, 2).reshape(len(landscape), -1)
    # The standard error is at most 0.009.
    assert_allclose(np.cov(samples), np.exp(-distances(landscape) / reach), atol=0.045)
    assert_allclose(samples.mean(axis=1), 0, atol=0.03)
    assert abs((field[1:] * field[:-1]).mean()) < 0.03


def test_a_plans_new_patch_leaves_the_regional_years_of_the_others_alone():
    scenario = spatial(scattered(200), regional_years=SPREADS | {"reach": 3.0})
    more = scenario.landscape.with_patch("new", 5.0, 5.0, 1.0, "")
    before, after = (
        Batch(Ensemble(scenario, drivers), 0).field(range(300), "model.regional_years.reach")
        for drivers in (scenario.drivers, replace(scenario.drivers, landscape=more))
    )
    assert_array_equal(after[:, :200], before)
    with_new = (after * after[:, 200:]).mean(axis=(0, 2))
    assert_allclose(with_new, np.exp(-distances(more)[200] / 3), atol=0.045)


def test_each_draw_has_its_own_reach():
    scenario = with_draws(spatial(scattered(30), regional_years=SPREADS | {"reach": 2.0}), 0.9)
    batch, d = Batch(Ensemble(scenario, scenario.drivers), 0), distances(scenario.landscape)
    field = batch.field(range(6000), "model.regional_years.reach").astype(float)
    for lane in range(16):
        reach = of_draw(scenario, lane).settings["model"]["regional_years"]["reach"]
        samples = np.vstack(field[:, :, lane::16].transpose(2, 0, 1))
        assert_allclose(np.cov(samples.T), np.exp(-d / reach), atol=0.055)


def test_continuous_time_follows_each_draws_own_chain_year_by_year():
    rain = Series(tuple(range(2009, 2012)), np.array([[1.5, -2.0, 0.5]]))
    landscape = replace(changing(6), future={"rain": rain})
    covariates = {"colonisation": {"rain": 0.5}, "extinction": {"rain": -0.3, "host=wall": 0.7}}
    scenario = with_history(
        landscape, steps=4, runs=8640, covariates=covariates, trend=EVERY_TERM["trend"], c=0.3
    ).changed({"model.timing": "continuous", "model.colonisation.y": 0.5, "model.mainland": 0.1})
    scenario, luck = with_draws(scenario, 0.8), {"year": [0, 0], "patch": [0, 0], "region": 0}
    runs, expected = metapop.run_simulation(scenario), np.zeros(6)
    for draw, first in zip(*np.unique(runs.draws, return_index=True), strict=True):
        twin = Twin(of_draw(scenario, first))
        weights, hazard, states = twin.weights, twin.hazard, twin.chain()[0]
        law = np.where(states == 1, scenario.start, 1 - scenario.start).prod(axis=1)
        for year in range(2008, 2012):
            gamma, eta = (
                np.exp(twin.departure(process, year, luck | {"pick": 0}))
                for process in ("colonisation", "extinction")
            )
            twin.weights, twin.hazard = weights * gamma[:, None], hazard * eta
            law = law @ twin.chain()[1]
        expected += law @ states * np.mean(runs.draws == draw)
    assert_share(runs.patch_occupancy, expected, runs.runs)


def test_a_fitted_parameter_set_to_0_is_0_in_every_run_and_in_a_sweep():
    fitted = with_draws(spatial(scattered(8), steps=12, runs=3000))
    risk = Twin(fitted.changed({"model.colonisation.y": 0})).by_year(fitted.start, 12)[1]
    exact = ["model.extinction.e", "model.extinction.x"]
    given = fitted.settings["uncertainty"]
    for path in exact:
        place = given["parameters"].index(path)
        for row in given["draws"]:
            row[place] = given["estimates"][place]
    runs = metapop.run_simulation(fitted.changed({"model.colonisation.y": 0}))
    assert (np.diff(runs.counts) <= 0).all()
    assert_share(runs.extinct_by, risk, runs.runs)
    sweep = {"parameter": "y", "from": 0, "to": 0.15, "points": 2, "answer": "simulated_risk"}
    swept = metapop.run_sweep(fitted.changed({"sweep": sweep})).to_dict()["values"]
    assert_share(swept[0], risk[-1], runs.runs)
    assert swept[1] < swept[0] / 2


@pytest.mark.parametrize(
    ("change", "warns"),
    [
        ({}, False),
        ({"model.trend.continues": True, "model.rescue": 0}, False),
        ({"model.patch_effects.colonisation_sd": 1.0}, True),
        ({"model.mainland": 0.1}, True),
        ({"model.b": 0}, True),
    ],
)
def test_a_forecast_says_when_a_term_was_added_to_the_fitted_model(change, warns):
    scenario = with_history(changing(60)).changed({"fit.free": ["y", "e"]})
    runs = metapop.run_simulation(metapop.fit_model(scenario).applied(scenario).changed(change))
    assert any("no longer the fitted ones" in note for note in runs.warnings) == warns
