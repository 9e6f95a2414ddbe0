"""Each patch occupied at the start with a given chance (Buckley & Pollett 2010b, Example 2)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from support.monte_carlo import assert_mean, assert_share
from support.scenarios import identical, linear
from twins import identical as twin

import metapop
from metapop.exact.mainland import mainland_answers
from metapop.models.layout import conformed
from metapop.work import finish

TIMINGS = ("EC", "CE", "continuous")


def check(scenario, exact, top):
    model, states = scenario.settings["model"], np.arange(top + 1)
    first = stats.binom.pmf(states, top, scenario.start_chance)
    free, held = twin.yearly(model, top), twin.yearly(model, top, absorbing=True)
    laws = np.array([first @ np.linalg.matrix_power(free, year) for year in range(13)])
    risk = np.array([first @ np.linalg.matrix_power(held, year)[:, 0] for year in range(13)])
    assert_allclose(exact.mean, laws @ states, rtol=1e-9)
    assert_allclose(exact.distribution, laws[-1], atol=1e-12)
    assert_allclose(exact.extinct_by, risk, atol=1e-10)
    time = first[1:] @ twin.mean_times(model, top)
    assert 10**exact.log10_time_to_extinction == pytest.approx(time, rel=1e-7)
    return risk


@pytest.mark.parametrize("timing", TIMINGS)
@pytest.mark.parametrize("c0", [0, 0.05])
def test_the_chain_and_the_runs(timing, c0):
    changes = {"start": {"chance": 0.15}, "model.colonisation.c0": c0, "model.suitable": 12}
    scenario = linear(timing, size=15).changed(changes)
    exact, runs = metapop.run_analysis(scenario).exact, metapop.run_simulation(scenario)
    assert_share(runs.extinct_by, check(scenario, exact, 12), runs.runs)
    assert_mean(runs, exact.mean, exact.variance)


@pytest.mark.parametrize("timing", TIMINGS[:2])
def test_the_closed_forms_of_islands(timing):
    scenario = identical("finite", timing, 0.35, {"form": "constant", "c0": 0.15}, 0, 12)
    scenario = scenario.changed({"start.chance": 0.2})
    check(scenario, finish(mainland_answers(scenario.model, scenario.initial, 12)), 12)


@pytest.mark.parametrize("timing", TIMINGS)
def test_the_limit_carries_the_starts_variance(timing):
    analysis = metapop.run_analysis(linear(timing, size=900).changed({"start.chance": 0.3}))
    assert_allclose(900 * analysis.limits.gaussian_variance, analysis.exact.variance, rtol=0.02)


def test_unlimited_patches_refuse_it():
    with pytest.raises(metapop.InputError, match="finite patches"):
        identical("infinite", "EC", 0.2, {"form": "linear"}, 1).changed({"start.chance": 0.5})


def test_it_outlasts_a_change_of_timing_and_can_be_swept():
    scenario = linear().changed({"start": {"chance": 0.3}, "model.timing": "CE"})
    assert conformed(scenario.settings, scenario.data)["start"] == {"chance": 0.3}
    section = {"parameter": "start.chance", "points": 11, "answer": "mean"}
    means = metapop.run_sweep(scenario.changed({"sweep": section})).values
    assert means[0] == 0
    assert means[3] == pytest.approx(metapop.run_analysis(scenario).exact.mean[-1])
