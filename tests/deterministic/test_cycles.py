"""Cycles, the covariance around them, and the autocorrelation of stationary models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.scenarios import identical
from twins import identical as twin

import metapop
from metapop.deterministic.identical import limits
from metapop.exact.mainland import mainland_answers
from metapop.report.views.dynamics import autocorrelation
from metapop.work import finish


def ricker(r, size=200, timing="CE", **run):
    return identical("infinite", timing, 0.7, {"form": "ricker", "r": r}, size // 2, size, **run)


@pytest.mark.parametrize("timing, r, period", [("CE", 4, 2), ("EC", 4, 2), ("CE", 5, 4)])
def test_the_covariance_around_a_cycle_is_that_of_the_runs(timing, r, period):
    size = 10**7
    scenario = ricker(r, size, timing, steps=160, runs=8000)
    found, counts = (
        limits(scenario.model, scenario.start, 160),
        metapop.run_simulation(scenario).counts,
    )
    assert len(found.cycle) == period
    first = 140 + int(found.trajectory[140 : 140 + period].argmin())
    measured = np.cov(counts[:, first : first + period].T) / size
    spread = np.sqrt(found.cycle_variance)
    assert np.abs((measured - found.cycle_covariance) / np.outer(spread, spread)).max() < 0.06
    pooled = autocorrelation(counts[:, 81:].astype(float), 15)
    assert_allclose(pooled, found.autocorrelation, atol=0.03)


@pytest.mark.parametrize("r", [6.836302715201468, 7.881004270188113, 8.288578])
def test_a_cycle_after_a_chaotic_transient_or_just_before_a_doubling(r):
    cycle, x, path = limits(ricker(r).model, 100, 1).cycle, 0.5, []
    for _ in range(200_000):
        path.append(x := 0.3 * x * (1 + np.exp(r * (1 - x))))
    period = next(p for p in range(1, 65) if abs(path[-1 - p] - x) < 1e-9 * x)
    assert_allclose(np.sort(cycle), np.sort(path[-period:]), rtol=1e-6)


@pytest.mark.parametrize("timing", ["EC", "CE", "continuous"])
@pytest.mark.parametrize(
    "family, rule, size, top",
    [
        ("finite", {"form": "linear", "c": 0.5, "c0": 0.05}, 12, 12),
        ("finite", {"form": "constant", "c0": 0.2}, 12, 12),
        ("infinite", {"form": "linear", "m": 0.1, "m0": 1.0}, None, 70),
    ],
)
def test_the_stationary_autocorrelation_is_the_chains(timing, family, rule, size, top):
    scenario = identical(family, timing, 0.35, rule, 4, size)
    model, analysis = scenario.settings["model"], metapop.run_analysis(scenario)
    law, matrix = twin.long_run(model, top, True), twin.yearly(model, top)
    n = np.arange(top + 1) - law @ np.arange(top + 1)
    expected = [law * n @ np.linalg.matrix_power(matrix, k) @ n / (law @ n**2) for k in range(16)]
    assert_allclose(analysis.to_dict()["autocorrelation"], expected, atol=1e-8)
    if "c" not in rule:
        assert_allclose(analysis.to_dict()["gaussian_autocorrelation"], expected, atol=1e-8)
    if rule["form"] == "constant":
        closed = finish(mainland_answers(scenario.model, scenario.initial, 1))
        assert_allclose(closed.autocorrelation, expected, atol=1e-8)
