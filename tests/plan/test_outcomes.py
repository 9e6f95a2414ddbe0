"""What a comparison says of each plan besides its differences from doing nothing."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.monte_carlo import assert_share
from support.scenarios import linear, scattered, spatial
from twins.spatial import Twin

import metapop
from metapop.plan import comparison
from metapop.work import finish

SIX = scattered(6, width=1)
STRONG = {"form": "exponential", "y": 0.4}


def with_plan(scenario, *changes):
    return scenario.changed({"plans": [{"name": "It", "changes": list(changes)}]})


def test_the_threshold_number_is_that_of_the_completed_plan():
    scenario = spatial(SIX)
    shrink = {"action": "resize", "patches": list(SIX.ids), "factor": 0.2, "year": 7}
    found = metapop.compare_plans(with_plan(scenario, shrink))
    for outcome, factor in zip(found.outcomes, (1, 0.2), strict=True):
        area = SIX.area * factor
        links = np.exp(-SIX.distance_matrix()) - np.eye(6)
        offspring = 0.15 * links * area**0.5 / -np.expm1(-0.25 / area**0.5)
        assert outcome.threshold_number == pytest.approx(np.linalg.eigvals(offspring).real.max())
    assert [found.crossing(outcome) for outcome in found.outcomes] == [0, -1]


def test_a_slow_decline_shows_past_the_last_year():
    scenario = spatial(SIX, steps=6, runs=4000, colonisation=STRONG)
    shrink = {"action": "resize", "patches": list(SIX.ids), "factor": 0.2}
    found = metapop.compare_plans(with_plan(scenario, shrink))
    nothing, plan = found.outcomes
    later = found.later(plan)
    before, after = (
        Twin(scenario, landscape).by_year(np.ones(6), 18)[1]
        for landscape in (SIX, replace(SIX, area=SIX.area * 0.2))
    )
    assert after[6] < 0.5 < after[18] and later.years == 18
    assert_share(later.risk.mean, after[18], later.runs)
    assert_share(later.risk_otherwise.mean, before[18], later.runs)
    assert later.sets_course_to_extinction and not found.later(nothing).sets_course_to_extinction
    assert_array_equal(plan.longer.counts[:, :7], plan.runs.counts)
    assert found.to_dict()["plans"][1]["later"]["outlook"] == "likely lost"


def test_a_thriving_landscape_is_not_run_for_longer():
    scenario = spatial(scattered(200), colonisation=STRONG)
    found = metapop.compare_plans(with_plan(scenario, {"action": "remove", "patches": ["1"]}))
    assert found.later(found.outcomes[1]) is None
    assert [plan["outlook"] for plan in found.to_dict()["plans"]] == ["secure"] * 2


def test_the_chance_of_being_better_covers_what_the_fit_leaves_open():
    """Shrinking a lone patch helps only in the draws where small patches are the safer ones."""
    draws = {"parameters": ["model.extinction.x"], "draws": [[-3.0]] * 4 + [[3.0]] * 12}
    lone = replace(SIX.only(np.arange(1)), area=np.ones(1))
    scenario = spatial(lone, steps=200, runs=4096, sections={"uncertainty": draws})
    shrink = {"action": "resize", "patches": ["1"], "factor": 0.01}
    plan = metapop.compare_plans(with_plan(scenario, shrink)).to_dict()["plans"][1]
    assert_share(plan["chance_better"], 0.25, 4096)
    # It is no worse in the runs that would have ended in their first year anyway.
    assert_share(plan["chance_worse"], 0.75 * np.exp(-0.25), 4096)


@pytest.mark.parametrize("scenario", [spatial(SIX), linear()])
def test_nothing_is_simulated_twice(monkeypatch, scenario):
    scenario = with_plan(scenario, {"action": "drift", "parameter": "extinction", "rate": 0.05})
    first = metapop.compare_plans(scenario)
    monkeypatch.delattr(comparison, "simulate_plan")
    again = finish(comparison.compare(scenario, known=first.simulations))
    assert again.outcomes[1].longer is first.outcomes[1].longer is not None
