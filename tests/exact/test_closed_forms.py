"""Closed forms and high-precision arithmetic, where a dense solve would fail."""

import math

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.scenarios import identical, linear
from twins import identical as twin

import metapop
from metapop.exact.mainland import mainland_answers
from metapop.work import finish


def precise_log10_time(size, e, c, digits):
    """EC with linear colonisation, from full occupancy, by plain elimination with many digits."""
    with mpmath.workdps(digits):
        e, c, states = mpmath.mpf(e), mpmath.mpf(c), range(size + 1)

        def chance(k, n, p):
            return math.comb(n, k) * p**k * (1 - p) ** (n - k) if 0 <= k <= n else 0

        dying = mpmath.matrix([[chance(j, i, 1 - e) for j in states] for i in states])
        spreading = mpmath.matrix(
            [[chance(j - i, size - i, c * i / size) for j in states] for i in states]
        )
        times = mpmath.lu_solve(
            mpmath.eye(size) - (dying * spreading)[1:, 1:], mpmath.ones(size, 1)
        )
        return float(mpmath.log10(times[size - 1]))


@pytest.mark.parametrize(
    ("size", "e", "c", "beyond"), [(30, 0.02, 0.9, 30), (34, 1e-12, 0.99, 308)]
)
def test_times_far_past_what_floats_can_solve(size, e, c, beyond):
    found = metapop.run_analysis(linear("EC", e, c, size, size)).exact.log10_time_to_extinction
    assert found > beyond
    assert found == pytest.approx(precise_log10_time(size, e, c, 600), abs=1e-7)


def test_continuous_time_past_1e308():
    size, e, c = 1500, 0.2, 1.0
    with mpmath.workdps(30):
        # From one patch: the sum over k of the births' product over the deaths'.
        term, total = 1 / mpmath.mpf(e), 0
        for n in range(1, size + 1):
            total += term
            term *= mpmath.mpf(c) * n * (size - n) / size / (e * (n + 1))
        expected = float(mpmath.log10(total))
    found = metapop.run_analysis(
        linear("continuous", e, c, 1, size, steps=1)
    ).exact.log10_time_to_extinction
    assert expected > 308
    assert found == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("timing", ["EC", "CE", "continuous"])
@pytest.mark.parametrize(
    ("family", "rule", "size", "top"),
    [
        ("finite", {"form": "constant", "c0": 0.15}, 12, 12),
        ("infinite", {"form": "linear", "m0": 1.7}, None, 70),
    ],
)
def test_mainland_closed_forms_agree_with_the_matrix(timing, family, rule, size, top):
    scenario = identical(family, timing, 0.35, rule, 4, size)
    closed, (laws, risk) = (
        finish(mainland_answers(scenario.model, scenario.initial, 12)),
        twin.by_year(scenario, top),
    )
    assert_allclose(closed.mean, laws @ np.arange(top + 1), rtol=1e-9)
    assert_allclose(closed.distribution[:12], laws[-1, :12], atol=1e-10)
    assert_allclose(
        closed.long_run[:12], twin.long_run(scenario.settings["model"], top, True)[:12], atol=1e-9
    )
    if timing != "continuous":
        assert_allclose(closed.extinct_by, risk, atol=1e-10)
        assert 10**closed.log10_time_to_extinction == pytest.approx(
            twin.mean_times(scenario.settings["model"], top)[3], rel=1e-8
        )


def test_a_million_islands():
    size, e, c0 = 10**6, 0.2, 0.05
    exact = metapop.run_analysis(
        identical("finite", "EC", e, {"form": "constant", "c0": c0}, 10, size, steps=5)
    ).exact
    share = c0 / (c0 + e * (1 - c0))
    around = np.arange(round(size * share) - 900, round(size * share) + 900)
    assert_allclose(exact.long_run[around], stats.binom.pmf(around, size, share), rtol=1e-6)
    # So rare an event is nearly a draw from the stationary law.
    assert exact.log10_time_to_extinction == pytest.approx(-size * math.log10(1 - share), rel=1e-9)


@pytest.mark.parametrize("timing", ["EC", "CE"])
@pytest.mark.parametrize(
    ("m", "kind"), [(0.1, "subcritical"), (0.25, "critical"), (0.6, "supercritical")]
)
def test_branching(timing, m, kind):
    e, start, steps = 0.2, 3, 15
    analysis = metapop.run_analysis(
        identical("infinite", timing, e, {"form": "linear", "m": m}, start, steps=steps)
    )
    mean = (1 + m) * (1 - e)
    spread = (1 - e) * ((1 + m) ** 2 * e + m if timing == "EC" else e + m)
    assert analysis.offspring.criticality == kind
    assert_allclose([analysis.offspring.mean, analysis.offspring.variance], [mean, spread])
    assert analysis.exact.variance[-1] == pytest.approx(
        start * spread * mean ** (steps - 1) * sum(mean**t for t in range(steps))
    )
    lost = [0.0]
    for _ in range(3000):
        z = lost[-1]
        lost.append(
            e + (1 - e) * z * math.exp(-m * (1 - z))
            if timing == "EC"
            else (e + (1 - e) * z) * math.exp(-m * (1 - e) * (1 - z))
        )
    risk = np.array(lost) ** start
    assert_allclose(analysis.exact.extinct_by, risk[: steps + 1], atol=1e-12)
    assert analysis.exact.eventual_extinction == pytest.approx(risk[-1] if mean > 1.01 else 1)
    time = analysis.exact.log10_time_to_extinction
    assert time == (
        pytest.approx(math.log10((1 - risk).sum())) if kind == "subcritical" else math.inf
    )


def test_critical_birth_and_death():
    exact = metapop.run_analysis(
        identical("infinite", "continuous", 0.3, {"form": "linear", "m": 0.3}, 2)
    ).exact
    rate_times = 0.3 * np.arange(13)
    assert_allclose(exact.extinct_by, (rate_times / (1 + rate_times)) ** 2, atol=1e-12)
    assert exact.log10_time_to_extinction == math.inf


def test_the_two_censuses_share_their_decay():
    after, before = (metapop.run_analysis(linear(timing)).exact for timing in ("EC", "CE"))
    assert after.log10_decay == pytest.approx(before.log10_decay, abs=1e-9)
    colonised = before.long_run @ twin.yearly(linear(e=0).settings["model"], 30)
    assert_allclose(after.long_run, colonised / colonised.sum(), atol=1e-10)


def test_past_its_size_the_exact_answer_is_declined_and_the_limit_stays():
    analysis = metapop.run_analysis(linear(size=50_000))
    assert analysis.exact.mean is None
    assert "10,000 patches" in analysis.warnings[0]
    assert analysis.limits.equilibrium.share == pytest.approx((1 - 0.25 / 0.6) / 0.8)


def test_runaway_growth_stops_at_its_ceiling_and_says_so():
    runs = metapop.run_simulation(
        identical("infinite", "EC", 0.1, {"form": "linear", "m": 3}, 50, steps=40, runs=20)
    )
    assert runs.counts.max() == 1_000_000
    assert "ceiling of 1,000,000" in runs.warnings[0]


@pytest.mark.parametrize(
    ("timing", "e", "rule"),
    [
        ("EC", 0.2, {"form": "linear", "c": 0.9}),
        ("CE", 0.3, {"form": "exponential", "beta": 2.5}),
        ("EC", 1e-6, {"form": "linear", "c": 1.0}),
    ],
)
def test_iteration_agrees_with_elimination_down_to_the_tiniest_entries(
    timing, e, rule, monkeypatch
):
    scenario = identical("finite", timing, e, rule, 2, 700)
    with monkeypatch.context() as patch:
        # So that falling back on elimination would fail.
        patch.setattr("metapop.exact.chain._long_run", None)
        quick = metapop.run_analysis(scenario).exact
    monkeypatch.setattr("metapop.exact.metastable.RELAXATIONS", math.inf)
    full = metapop.run_analysis(scenario).exact
    assert_allclose(quick.long_run, full.long_run, rtol=1e-8, atol=1e-300)
    assert_allclose(quick.log10_time_by_start, full.log10_time_by_start, rtol=0, atol=1e-9)
    assert quick.log10_decay == pytest.approx(full.log10_decay, abs=1e-9)
