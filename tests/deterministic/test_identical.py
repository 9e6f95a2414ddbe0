"""The deterministic limit and its band, with the values that the papers misprint."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.scenarios import identical, linear
from twins import identical as twin

import metapop
from metapop.deterministic.identical import limits


def limit_of(scenario):
    return limits(scenario.model, scenario.start, scenario.run.steps)


def ricker(r, timing="CE", e=0.7, start=200, size=200, **others):
    return identical("infinite", timing, e, {"form": "ricker", "r": r}, start, size, **others)


@pytest.mark.parametrize("timing", ["EC", "CE", "continuous"])
@pytest.mark.parametrize(
    "rule", [{"form": "exponential", "beta": 1.1}, {"form": "linear", "c": 0.5, "c0": 0.1}]
)
def test_the_exact_moments_approach_the_limit(timing, rule):
    scenario = identical("finite", timing, 0.3, rule, 450, 1500, steps=8, suitable=1300)
    analysis = metapop.run_analysis(scenario)
    assert_allclose(analysis.exact.mean / 1500, analysis.limits.trajectory, rtol=3e-3)
    assert_allclose(
        analysis.exact.variance / 1500, analysis.limits.gaussian_variance, rtol=2e-2, atol=1e-12
    )
    assert not analysis.warnings


def test_a_poor_gaussian_draws_a_warning():
    assert "Gaussian band is poor" in metapop.run_analysis(linear(steps=100)).warnings[0]


@pytest.mark.parametrize(
    "rule", [{"form": "linear", "c": 0.7}, {"form": "exponential", "beta": 1.4, "c0": 0.05}]
)
def test_identities_between_the_two_censuses(rule):
    e = 0.25
    after, before = (
        limit_of(identical("finite", timing, e, rule, 5, 50)).equilibrium for timing in ("EC", "CE")
    )
    assert before.share == pytest.approx((1 - e) * after.share)
    assert before.slope == pytest.approx(after.slope)
    assert (1 - e) ** 2 * after.variance == pytest.approx(before.variance - e * before.share)


@pytest.mark.parametrize(
    ("c", "suitable", "c0", "regime"),
    [
        (0.6, 40, 0, "quasi-stationary"),
        (0.25, 40, 0, "evanescent"),
        (0.6, 16, 0, "evanescent"),
        (0.1, 40, 0.01, "stationary"),
    ],
)
def test_regimes_with_the_critical_case(c, suitable, c0, regime):
    found = limit_of(
        identical(
            "finite", "EC", 0.2, {"form": "linear", "c": c, "c0": c0}, 5, 40, suitable=suitable
        )
    )
    assert found.regime == regime
    assert (found.equilibrium.share == 0) == (regime == "evanescent")


def test_a_sigmoid_formula_has_no_regime_and_all_its_fixed_points():
    found = limit_of(
        identical("finite", "continuous", 0.16, {"form": "formula", "expression": "x^2"}, 5, 40)
    )
    assert found.regime is None
    assert_allclose([point.share for point in found.fixed_points], [0, 0.2, 0.8], atol=1e-9)
    assert [point.stable for point in found.fixed_points] == [True, False, True]


def formula(family, timing, e, expression, size):
    return identical(family, timing, e, {"form": "formula", "expression": expression}, 3, size)


def test_a_jump_is_no_fixed_point_and_a_tangent_is_one():
    jumping = limit_of(formula("finite", "CE", 0.3, "0.9*step(0.5 - x)", 20))
    assert not jumping.fixed_points and "jump" in " ".join(jumping.notes)
    touching = limit_of(formula("finite", "continuous", 0.25, "x^2", 20)).equilibrium
    assert touching.share == pytest.approx(0.5, abs=1e-6) and not touching.stable


def test_a_path_that_blows_up_or_sticks_ends_and_says_so():
    found = limit_of(formula("infinite", "continuous", 1, "x^2", 2))
    assert (
        found.trajectory[1] == pytest.approx(1 / (1 - math.e / 3))
        and "before year 2" in found.notes[0]
    )
    assert (
        "ends before year"
        in limit_of(formula("finite", "continuous", 0.2, "0.5*step(0.5 - x)", 20)).notes[0]
    )


def test_a_very_distant_equilibrium_leaves_the_early_years_exact():
    scenario = identical(
        "infinite", "CE", 0.2, {"form": "hassell", "r": 3, "a": 1, "b": 0.1}, 3, 200, steps=2
    )
    analysis = metapop.run_analysis(scenario)
    assert analysis.limits.equilibrium.share == pytest.approx(12**10 - 1)
    assert_allclose(analysis.exact.mean, twin.by_year(scenario, 300)[0] @ np.arange(301))


def test_certain_extinction_forgets_even_an_infinite_slope():
    point = limit_of(
        identical(
            "finite", "EC", 1, {"form": "diminishing", "c1": 0.5, "c_max": 0.5, "c0": 0.1}, 3, 20
        )
    ).equilibrium
    assert_allclose([point.share, point.slope, point.variance], [0.1, 0, 0.09])


def test_levins_equilibrium_and_its_ornstein_uhlenbeck_variance():
    point = limit_of(linear("continuous", 0.3, 0.9)).equilibrium
    assert_allclose([point.share, point.slope, point.variance], [2 / 3, -0.6, 1 / 3])


def test_slip_effective_extinction_and_variance_of_islands():
    e, c, size = 0.3, 0.2, 40
    share, a = c / (c + (1 - c) * e), (1 - e) * (1 - c)
    analysis = metapop.run_analysis(
        identical("finite", "EC", e, {"form": "constant", "c0": c}, 0, size)
    )
    assert 1 - analysis.mainland_island["long_run_q"] == pytest.approx(
        (1 - c) * e / (c + (1 - c) * e)
    )
    # From the equilibrium share, which here is 5 in 11.
    settled = limit_of(identical("finite", "EC", e, {"form": "constant", "c0": c}, 5, 11))
    assert_allclose(
        settled.gaussian_variance, share * (1 - share) * (1 - a ** (2 * np.arange(13))), atol=1e-14
    )


def test_slip_mainland_share_and_slope_in_examples_3_and_4():
    e, c0 = 0.3, 0.1
    for timing, newcomers in (("EC", c0), ("CE", c0 * (1 - e))):
        scenario = identical("finite", timing, e, {"form": "linear", "c": 0.5, "c0": c0}, 0, 30)
        assert limit_of(scenario).trajectory[1] == pytest.approx(newcomers)
    point = limit_of(
        identical("finite", "EC", e, {"form": "exponential", "beta": 1.5}, 9, 30)
    ).equilibrium
    yearly = [
        1 - (1 - (1 - e) * x) * math.exp(-1.5 * (1 - e) * x)
        for x in (point.share - 1e-6, point.share + 1e-6)
    ]
    assert point.slope == pytest.approx((yearly[1] - yearly[0]) / 2e-6, rel=1e-6)


def test_slip_variance_with_infinite_patches_under_ec():
    e, r, x = 0.4, 1.5, 0.5
    survivors = (1 - e) * x
    growth = math.exp(r * (1 - survivors))
    expected = survivors * growth + e * (1 - e) * x * (1 + growth * (1 - r * survivors)) ** 2
    analysis = metapop.run_analysis(ricker(r, "EC", e, 200, 400, steps=1))
    assert analysis.limits.gaussian_variance[1] == pytest.approx(expected)
    assert analysis.exact.variance[1] / 400 == pytest.approx(expected, rel=0.01)
    point = analysis.limits.equilibrium
    assert point.variance * (1 - point.slope**2) == pytest.approx(
        e * point.share * (1 + point.slope**2 / (1 - e))
    )


def test_slip_stability_and_the_first_period_doubling():
    r0 = math.log(0.7 / 0.3)
    doubling = r0 + 2 / 0.7
    assert doubling == pytest.approx(3.7044, abs=1e-4)
    below, above = limit_of(ricker(doubling - 0.02)), limit_of(ricker(doubling + 0.02))
    assert below.equilibrium.stable and below.cycle is None
    assert not above.equilibrium.stable and len(above.cycle) == 2
    assert above.equilibrium.share == pytest.approx(1 - r0 / (doubling + 0.02))
    assert above.equilibrium.slope == pytest.approx(1 - 0.7 * (doubling + 0.02 - r0))


def test_slip_variance_around_a_cycle():
    size = 10**6
    cycle = limit_of(ricker(4.0))
    runs = metapop.run_simulation(
        ricker(4.0, start=round(size * cycle.cycle[0]), size=size, steps=41, runs=6000)
    )
    assert_allclose(runs.mean[-2:] / size, cycle.cycle, rtol=1e-3)
    assert_allclose(runs.variance[-2:] / size, cycle.cycle_variance, rtol=5 * math.sqrt(2 / 6000))


def test_slip_offspring_law_under_ce():
    scenario = identical("infinite", "CE", 0.3, {"form": "linear", "m": 0.8}, 1)
    law = metapop.run_analysis(scenario).offspring.law[:8]
    assert_allclose(law, np.convolve([0.3, 0.7], stats.poisson.pmf(range(8), 0.56))[:8], atol=1e-13)
    assert_allclose(law, twin.yearly(scenario.settings["model"], 40)[1, :8], atol=1e-13)


def test_chaos_has_the_lyapunov_exponent_of_a_plain_iteration():
    r, x, logs = 6.0, 0.9, []
    for _ in range(40_000):
        growth = math.exp(r * (1 - x))
        logs.append(math.log(abs(0.3 * (1 + growth * (1 - r * x)))))
        x = 0.3 * x * (1 + growth)
    found = limit_of(ricker(r))
    assert np.mean(logs) > 0.1 and found.cycle is None
    assert found.lyapunov == pytest.approx(np.mean(logs), abs=0.03)
