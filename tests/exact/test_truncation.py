"""The long run of infinitely many patches, and the order in which answers arrive."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.scenarios import identical, linear
from twins import identical as twin

import metapop
from metapop.exact import truncation
from metapop.exact.answers import ExactAnswers
from metapop.work import finish


def eventual(timing, e, rule, start=3, **model):
    scenario = identical("infinite", timing, e, rule, start, 20, **model)
    brief = scenario.changed({"run.steps": 1})
    return scenario, metapop.run_analysis(brief).exact.eventual_extinction


@pytest.mark.parametrize("timing", ["EC", "CE", "continuous"])
@pytest.mark.parametrize("e", [0.3, 0.5, 1.0, [0.6, 0.1, 0.35]])
def test_colonisation_that_never_levels_off_is_the_branching_process_it_equals(timing, e):
    if timing == "continuous" and isinstance(e, list):
        assert eventual(timing, e, {"form": "ricker", "r": 0})[1] is None
        return
    for repeats in {False, isinstance(e, list)}:
        _, found = eventual(timing, e, {"form": "ricker", "r": 0}, repeat_years=repeats)
        _, closed = eventual(timing, e, {"form": "linear", "m": 1}, repeat_years=repeats)
        assert found == pytest.approx(closed, rel=1e-8)


def test_a_count_that_soars_and_crashes_each_year_has_not_escaped():
    _, found = eventual("CE", 0.9, {"form": "formula", "expression": "19*x"}, 1)
    _, closed = eventual("CE", 0.9, {"form": "linear", "m": 19}, 1)
    assert found == pytest.approx(closed, rel=1e-8)
    wild = identical("infinite", "CE", 0.999, {"form": "formula", "expression": "1200*x"}, 1, 20)
    finish(truncation.add_long_run(wild.model, 1, answers := ExactAnswers()))
    assert answers.eventual_extinction is None and "never levels off" in answers.declined[0]


@pytest.mark.parametrize("timing", ["EC", "continuous"])
def test_growth_past_a_tipping_point_against_runs(timing):
    rule = {"form": "formula", "expression": "x^2/(0.6 + x)"}
    scenario, found = eventual(timing, 0.3, rule, 10 if timing == "EC" else 7)
    runs = metapop.run_simulation(scenario.changed({"run.steps": 80, "run.ceiling": 200}))
    assert 0.1 < found < 0.9
    assert abs(runs.extinct_by[-1] - found) < 4 * np.sqrt(0.25 / runs.runs)


@pytest.mark.parametrize("timing", ["EC", "CE"])
def test_yagloms_law_near_the_threshold_is_the_chains_eigenvector(timing, monkeypatch):
    monkeypatch.setattr("metapop.exact.yaglom.MIN_REACH", 0)
    scenario = identical("infinite", timing, 0.2, {"form": "linear", "m": 0.22}, 1)
    found = metapop.run_analysis(scenario).exact.long_run
    assert_allclose(
        found[:150], twin.long_run(scenario.settings["model"], 400, False)[:150], atol=1e-11
    )


def test_a_near_critical_law_has_the_mean_that_survival_implies():
    exact = metapop.run_analysis(
        identical("infinite", "EC", 0.2, {"form": "linear", "m": 0.246}, 1)
    ).exact
    alive, mean = 1.0, 0.8 * 1.246
    for _ in range(10_000):
        alive = 0.8 * (alive - (1 - alive) * np.expm1(-0.246 * alive))
    assert exact.long_run.sum() == pytest.approx(1, abs=1e-9)
    assert exact.long_run @ np.arange(len(exact.long_run)) == pytest.approx(
        mean**10_000 / alive, rel=1e-7
    )


@pytest.mark.parametrize(
    "scenario",
    [
        linear(),
        linear("continuous"),
        identical("infinite", "EC", 0.2, {"form": "linear", "m": 0.2}, 1),
    ],
)
def test_the_answers_by_year_come_before_the_long_run(scenario):
    seen = []
    whole = metapop.run_analysis(scenario, progress=lambda p: p.partial and seen.append(p.partial))
    assert seen[0].exact.mean is None and seen[1].exact.long_run is None
    assert whole.finished and not seen[1].finished and whole.exact.long_run is not None
    assert_allclose(seen[1].exact.extinct_by, whole.exact.extinct_by)
    assert_allclose(seen[1].exact.distribution, whole.exact.distribution)
