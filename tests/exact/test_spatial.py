"""Landscapes small enough for every state to be listed."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.monte_carlo import assert_mean, assert_share
from support.scenarios import linear, scattered, spatial
from twins.spatial import Twin

import metapop
from metapop.models.landscape import plain_landscape

SIX = scattered(6, width=2)


def check(scenario):
    analysis, runs = (
        metapop.run_analysis(scenario),
        metapop.run_simulation(scenario.changed({"run.replicates": 6000})),
    )
    mean, risk = Twin(scenario).by_year(scenario.start, scenario.run.steps)
    assert_allclose(analysis.exact.mean, mean, rtol=1e-8, atol=1e-12)
    assert_allclose(analysis.exact.extinct_by, risk, atol=1e-9)
    assert_mean(runs, mean, analysis.exact.variance)
    assert_share(runs.extinct_by, risk, runs.runs)
    return analysis


@pytest.mark.parametrize("timing", ["simultaneous", "EC", "CE", "continuous"])
@pytest.mark.parametrize(
    "model",
    [
        {},
        {"mainland": 0.05, "c": 0.3},
        {
            "colonisation": {"form": "hanski", "y": 1.5},
            "extinction": {"form": "power", "e": 0.6, "x": 1},
        },
    ],
)
def test_every_timing(timing, model):
    scenario = spatial(SIX, ["1", "4"], timing=timing, **model)
    time = 10 ** check(scenario).exact.log10_time_to_extinction
    states, matrix = Twin(scenario).chain(absorbing=True)
    by_census = np.linalg.solve(np.eye(63) - matrix[1:, 1:], np.ones(63))[
        (states[1:] == scenario.start).all(axis=1)
    ][0]
    # In continuous time, the next census comes up to a year after the extinction.
    assert (
        by_census - 1 < time < by_census
        if timing == "continuous"
        else time == pytest.approx(by_census)
    )


@pytest.mark.parametrize(
    "model", [{"rescue": 1}, {"substeps": 3, "rescue": 2}, {"timing": "continuous", "rescue": 1}]
)
def test_rescue_and_substeps(model):
    check(spatial(SIX, **model))


def test_twelve_equal_patches_are_the_finite_model():
    landscape = plain_landscape(np.zeros(12), np.zeros(12), np.ones(12))
    rules = {
        "colonisation": {"form": "linear", "y": 0.05},
        "extinction": {"form": "power", "e": 0.2, "x": 0},
    }
    found = metapop.run_analysis(spatial(landscape, timing="EC", **rules)).exact
    alike = metapop.run_analysis(linear(start=12, size=12, steps=10)).exact
    assert_allclose(found.distribution, alike.distribution, atol=1e-12)
    assert_allclose(found.long_run, alike.long_run, atol=1e-8)
    assert found.log10_time_to_extinction == pytest.approx(alike.log10_time_to_extinction)


def test_coincident_patches():
    scenario = spatial(replace(SIX, x=np.zeros(6), y=np.zeros(6)))
    assert check(scenario).capacity == pytest.approx(Twin(scenario).capacity())


def test_one_patch():
    analysis = check(spatial(plain_landscape(np.zeros(1), np.zeros(1), np.ones(1))))
    assert analysis.capacity == 0
    assert 10**analysis.exact.log10_time_to_extinction == pytest.approx(1 / -np.expm1(-0.25))


def test_no_occupied_patch():
    analysis = check(spatial(SIX, []))
    assert analysis.exact.extinct_by[0] == 1
    assert_allclose(analysis.exact.long_run, metapop.run_analysis(spatial(SIX)).exact.long_run)
    assert analysis.exact.log10_time_to_extinction is None


def test_disconnected_clusters():
    scenario = spatial(
        replace(SIX, x=SIX.x + 1e4 * (np.arange(6) > 3)), kernel={"form": "disc", "radius": 5}
    )
    analysis = check(scenario)
    assert analysis.capacity == pytest.approx(Twin(scenario).capacity())
    assert_allclose(
        [analysis.patch_share[:4].sum(), analysis.patch_share[4:].sum()], [1, 0], atol=1e-12
    )


def test_a_patch_that_never_goes_extinct():
    analysis = check(spatial(replace(SIX, permanent=np.arange(6) == 2)))
    assert analysis.exact.log10_time_to_extinction == np.inf
    assert analysis.threshold_number is None and "never" in analysis.no_threshold
    assert analysis.patch_equilibrium[2] == 1
