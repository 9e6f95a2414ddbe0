"""Exact answers and runs against dense matrices, over every form, timing and edge."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.monte_carlo import assert_mean, assert_share
from support.scenarios import identical
from twins import identical as twin

import metapop

TIMINGS = ("EC", "CE", "continuous")
FINITE = {
    "constant": lambda u: {"c0": u(0.05, 0.6)},
    "linear": lambda u: {"c": u(0.2, 0.8), "c0": round(u(0, 1)) * 0.1},
    "exponential": lambda u: {"beta": u(0.3, 2)},
    "diminishing": lambda u: {"c1": u(0.02, 0.2), "c_max": u(0.3, 0.9)},
    "formula": lambda u: {"expression": "0.9*x^2/(0.1 + x^2)"},
}
INFINITE = {
    "linear": lambda u: {"m": u(0, 0.25), "m0": round(u(0, 1)) * 1.5},
    "logistic": lambda u: {"r": u(0.5, 1.5), "a": u(0.8, 1.5)},
    "ricker": lambda u: {"r": u(0.3, 1.2)},
    "hassell": lambda u: {"r": u(1, 3), "a": u(1, 2), "b": u(1.5, 3)},
    "formula": lambda u: {"expression": "2*x/(1 + x^2)"},
}


def check(scenario, top=None, long_run=True):
    model, exact = scenario.settings["model"], metapop.run_analysis(scenario).exact
    laws, risk = twin.by_year(scenario, top)
    states = np.arange(laws.shape[1])
    mean, variance = laws @ states, laws @ states**2 - (laws @ states) ** 2
    assert_allclose(exact.mean, mean, rtol=1e-7, atol=1e-9)
    assert_allclose(exact.variance, variance, rtol=1e-6, atol=1e-8)
    assert_allclose(exact.extinct_by, risk, atol=1e-9)
    shared = min(len(states), len(exact.distribution))
    assert_allclose(exact.distribution[:shared], laws[-1, :shared], atol=1e-9)
    if long_run:
        assert_allclose(
            10**exact.log10_time_to_extinction,
            twin.mean_times(model, states[-1])[scenario.start - 1],
            rtol=1e-5,
        )
        shared = min(len(states), len(exact.long_run))
        assert_allclose(
            exact.long_run[:shared],
            twin.long_run(model, states[-1], scenario.model.mainland)[:shared],
            atol=1e-6,
        )
    runs = metapop.run_simulation(scenario)
    assert_mean(runs, mean, variance)
    assert_share(runs.extinct_by, risk, runs.runs)
    assert_share((runs.counts[:, -1, None] <= states).mean(axis=0), laws[-1].cumsum(), runs.runs)


@pytest.mark.parametrize(
    ("seed", "timing", "form"), list(itertools.product((1, 2), TIMINGS, FINITE))
)
def test_finite_forms(seed, timing, form):
    random = np.random.default_rng([seed, TIMINGS.index(timing), len(form)])
    size = int(random.integers(4, 11))
    suitable = size - 2 * (seed == 2)
    rule = {"form": form, **FINITE[form](random.uniform)}
    check(
        identical(
            "finite",
            timing,
            random.uniform(0.35, 0.7),
            rule,
            int(random.integers(1, suitable + 1)),
            size,
            suitable=suitable,
        )
    )


@pytest.mark.parametrize(
    ("seed", "timing", "form"), list(itertools.product((1, 2), TIMINGS, INFINITE))
)
def test_infinite_forms(seed, timing, form):
    random = np.random.default_rng([seed, TIMINGS.index(timing), len(form)])
    rule = {"form": form, **INFINITE[form](random.uniform)}
    check(
        identical(
            "infinite",
            timing,
            random.uniform(0.5, 0.8),
            rule,
            int(random.integers(1, 7)),
            None if form == "linear" else 4,
        ),
        90,
    )


@pytest.mark.parametrize(
    ("timing", "e", "c", "c0"), list(itertools.product(TIMINGS, (0, 0.4, 1), (0, 1), (0, 0.5)))
)
def test_edges(timing, e, c, c0):
    for size, start in ((1, 1), (1, 0), (6, 0), (6, 2), (6, 6)):
        check(
            identical(
                "finite",
                timing,
                e,
                {"form": "linear", "c": c - c * c0, "c0": c0},
                start,
                size,
                5,
                500,
            ),
            long_run=False,
        )


@pytest.mark.parametrize(("timing", "repeats"), list(itertools.product(TIMINGS, (True, False))))
def test_values_by_year(timing, repeats):
    rule = {"form": "linear", "c": [0.9, 0.2]}
    scenario = identical("finite", timing, [0.2, 0.7, 0.5], rule, 4, 6, repeat_years=repeats)
    check(scenario, long_run=False)
    if timing != "continuous":
        risk = twin.by_year(scenario.changed({"run.steps": 150}))[1]
        assert 10 ** metapop.run_analysis(scenario).exact.log10_time_to_extinction == pytest.approx(
            (1 - risk).sum(), rel=1e-6
        )


def test_four_phases():
    phases = [
        {"extinction": 0.2},
        {"colonisation": {"form": "linear", "c": 0.7}},
        {"extinction": 0.4},
        {"colonisation": {"form": "exponential", "beta": 0.5}},
    ]
    model = {"family": "finite", "timing": "phases", "patches": 12, "phases": phases}
    check(
        metapop.make_scenario(
            {"model": model, "start": {"occupied": 5}, "run": {"steps": 8, "replicates": 4000}}
        )
    )


@pytest.mark.parametrize("timing", TIMINGS)
def test_a_large_chain_takes_the_threaded_route_to_the_same_law(timing):
    scenario = identical(
        "finite", timing, 0.3, {"form": "exponential", "beta": 0.8}, 5, 400, steps=6
    )
    check(scenario, long_run=False)
