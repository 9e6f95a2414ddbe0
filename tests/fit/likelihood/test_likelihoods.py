"""Each method's likelihood, maximum and interval against a plain version of it."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, special, stats
from support.scenarios import identical, linear, scattered, spatial, surveyed
from twins import identical as identical_twin
from twins.spatial import Twin

import metapop
from metapop.models.scenario import build_scenario
from metapop.models.surveys import Counts, FieldData

LANDSCAPE = replace(scattered(80), columns={"quality": np.random.default_rng(5).normal(size=80)})


def history(scenario, years=9, gaps=0.1):
    random = np.random.default_rng(4)
    states = Twin(scenario).history(years, random)
    return np.where(random.random(states.shape) < gaps, -1, states)


def plain_maximum(scenario, states, paths, start):
    def loss(logs):
        return (
            -Twin(scenario.changed(dict(zip(paths, np.exp(logs).tolist(), strict=True))))
            .log_likelihood(states)
            .sum()
        )

    return -optimize.minimize(
        loss, np.log(start), method="Nelder-Mead", options={"fatol": 1e-7}
    ).fun


@pytest.mark.parametrize(
    ("model", "further"),
    [
        ({"rescue": 1}, ["rescue", "c"]),
        (
            {"kernel": {"form": "fat-tailed", "alpha": 2, "beta": 2.5}, "mainland": 0.03},
            ["beta", "mainland"],
        ),
        (
            {
                "kernel": {"form": "gaussian", "alpha": 0.6},
                "colonisation": {"form": "hill", "y": 5, "z": 1.5},
            },
            ["z"],
        ),
        (
            {
                "colonisation": {"form": "hanski", "y": 3},
                "extinction": {"form": "power", "e": 0.3, "x": 0.3},
            },
            [],
        ),
        (
            {
                "colonisation": {"form": "linear", "y": 0.1},
                "covariates": {"extinction": {"quality": 0.5}},
            },
            ["extinction.quality", "colonisation.quality"],
        ),
    ],
)
def test_transitions_reach_the_peak_of_the_plain_likelihood(model, further):
    truth = spatial(LANDSCAPE, **model)
    states = history(truth)
    fit = metapop.fit_model(surveyed(truth, states, free=["alpha", "b", "y", "e", "x", *further]))
    fitted = truth.changed({"model": fit.model})
    assert fit.log_likelihood == pytest.approx(Twin(fitted).log_likelihood(states).sum(), abs=1e-7)
    assert fit.aic == pytest.approx(2 * (5 + len(further)) - 2 * fit.log_likelihood)
    for path, value in zip(
        fit.uncertainty["parameters"], fit.uncertainty["estimates"], strict=True
    ):
        for factor in (0.99, 1.01):
            assert (
                Twin(fitted.changed({path: value * factor})).log_likelihood(states).sum()
                < fit.log_likelihood + 1e-6
            )


def test_a_profile_interval_ends_where_the_best_fit_is_1_92_worse():
    truth = spatial(LANDSCAPE)
    states = history(truth)
    fit = metapop.fit_model(surveyed(truth, states, free=["alpha", "y", "e"]))
    for end in fit.intervals["alpha"]:
        best = plain_maximum(
            truth.changed({"model.kernel.alpha": end}),
            states,
            ["model.colonisation.y", "model.extinction.e"],
            [0.15, 0.25],
        )
        assert fit.log_likelihood - best == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=0.02)


def test_ce_timing_is_exact_and_ec_is_labelled_an_approximation():
    truth = spatial(LANDSCAPE, timing="CE")
    states, twin = history(truth, gaps=0), Twin(truth)
    chance = twin.next_chance(twin.next_chance(1.0 * states.T[:-1], "C"), "E")
    fit = metapop.fit_model(surveyed(truth, states, free=[]))
    assert fit.log_likelihood == pytest.approx(stats.bernoulli.logpmf(states.T[1:], chance).sum())
    assert (
        "An approximation"
        in metapop.fit_model(
            surveyed(spatial(LANDSCAPE, timing="EC"), states, free=["y"])
        ).assumptions[1]
    )


def test_good_and_bad_years_are_integrated_out():
    truth = spatial(LANDSCAPE, year_effects={"colonisation_sd": 0.7, "extinction_sd": 0.5})
    states = history(truth, 14)
    fit = metapop.fit_model(surveyed(truth, states, free=["y", "e"], year_effects=True))
    twin, found = Twin(truth.changed({"model": fit.model})), fit.parameters
    grid, rho = np.linspace(-6, 6, 61), found["correlation"]
    logs = [
        twin.log_likelihood(
            states,
            math.exp(found["colonisation_sd"] * a),
            math.exp(found["extinction_sd"] * (rho * a + math.sqrt(1 - rho**2) * b)),
        )
        - (a * a + b * b) / 2
        for a, b in itertools.product(grid, grid)
    ]
    assert fit.log_likelihood == pytest.approx(
        (special.logsumexp(logs, axis=0) + math.log(0.04 / (2 * math.pi))).sum(), abs=0.01
    )
    assert fit.intervals["colonisation_sd"][0] > 0.1


def test_a_snapshot_is_a_logistic_regression():
    truth = spatial(
        LANDSCAPE,
        rescue=1,
        colonisation={"form": "hanski", "y": 5},
        extinction={"form": "power", "e": 0.35, "x": 0.7},
    )
    states = history(truth, 1, 0)
    offset, log_area = 2 * np.log(Twin(truth).weights @ states[:, 0]), np.log(LANDSCAPE.area)
    best = optimize.minimize(
        lambda p: (
            -stats.bernoulli.logpmf(
                states[:, 0], special.expit(offset + p[0] * log_area - p[1])
            ).sum()
        ),
        [0, 0],
        tol=1e-10,
    )
    fit = metapop.fit_model(surveyed(truth, states, method="snapshot"))
    found = fit.parameters
    assert [found["x"], math.log(found["e"] * found["y"] ** 2)] == pytest.approx(best.x, abs=1e-3)
    assert found["e"] == pytest.approx(LANDSCAPE.area[states[:, 0] == 1].min() ** found["x"])
    assert "equilibrium" in fit.assumptions[0]


@pytest.mark.parametrize("timing", ["EC", "CE", "continuous"])
@pytest.mark.parametrize("family", ["finite", "infinite"])
def test_counts_with_gaps(timing, family):
    truth = (
        linear(timing, start=15)
        if family == "finite"
        else identical(family, timing, 0.4, {"form": "ricker", "r": 1.0}, 15, 12)
    )
    years = np.delete(np.arange(25), [4, 9, 10])
    counts = metapop.run_simulation(truth.changed({"run.steps": 24})).counts[0, years]
    fit = metapop.fit_model(
        build_scenario(
            truth.settings, FieldData(counts=Counts(tuple(years.tolist()), tuple(counts.tolist())))
        )
    )
    matrix = identical_twin.yearly(fit.model, 30 if family == "finite" else 150)
    chances = [
        np.linalg.matrix_power(matrix, gap)[a, b]
        for a, b, gap in zip(counts, counts[1:], np.diff(years), strict=False)
    ]
    assert fit.log_likelihood == pytest.approx(np.log(chances).sum(), abs=1e-6)


def test_the_sampler_matches_a_posterior_summed_over_every_hidden_state():
    truth = spatial(scattered(7, width=2), mainland=0.05)
    visits = np.full((7, 7), 2)
    sightings = 2 * history(truth, 7, 0)
    sightings[[0, 3, 5], [2, 4, 1]], sightings[:, 5] = -1, -1
    sightings[:, 0], sightings[1, 3] = [2, 1, 2, 2, 1, 2, 2], 1
    fit = metapop.fit_model(
        surveyed(truth, sightings, visits, method="bayesian", free=["e"], detection="constant")
    )
    median, spread = (float(word.rstrip(",")) for word in fit.priors["e"].split()[2::3])
    hazards, detections = np.geomspace(0.005, 3, 70), np.linspace(0.4, 0.999, 60)
    weights = np.zeros((len(hazards), len(detections)))
    for row, e in enumerate(hazards):
        states, matrix = Twin(truth.changed({"model.extinction.e": e})).chain()
        # Every patch was seen in the first year, so that year's state is known.
        law = np.tile(states.all(axis=1) * 1.0, (len(detections), 1))
        for year, seen in enumerate(sightings.T):
            chances = stats.binom.pmf(
                np.maximum(seen, 0), 2 * (seen >= 0), detections[:, None, None] * states
            )
            law = (law @ matrix if year else law) * chances.prod(axis=2)
        weights[row] = law.sum(axis=1) * stats.norm.pdf(math.log(e), math.log(median), spread)
    for axis, grid, (middle, low, high) in (
        (1, hazards, [fit.parameters["e"], *fit.intervals["e"]]),
        (0, detections, fit.detection["detection"]),
    ):
        mass = weights.sum(axis=axis) / weights.sum()
        assert np.interp([low, middle, high], grid, mass.cumsum() - mass / 2) == pytest.approx(
            [0.025, 0.5, 0.975], abs=0.05
        )
    assert max(fit.r_hat.values()) < 1.02
