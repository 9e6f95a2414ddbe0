"""Effects with their ranges, groups and habitat, against closed forms without colonisation."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import scattered, spatial

import metapop

PATCHES = scattered(40)
IDS = list(PATCHES.ids)
NO_COLONISTS = {
    "colonisation": {"form": "exponential", "y": 0.0},
    "extinction": {"form": "exponential", "e": 0.2, "x": 0},
}
HAZARDS = np.exp(np.random.default_rng(0).normal(np.log(0.2), 0.4, 256))


def compared(plans, runs=2048, landscape=PATCHES, model=NO_COLONISTS, **sections):
    scenario = spatial(
        landscape, steps=5, runs=runs, sections={"plans": plans, **sections}, **model
    )
    return metapop.compare_plans(scenario).to_dict()


@pytest.mark.parametrize("runs", [1024, 8192])
def test_the_effects_range_is_over_the_draws_whatever_the_runs(runs):
    draws = {"parameters": ["model.extinction.e"], "draws": HAZARDS[:, None].tolist()}
    plan = compared([{"name": "Lose", "remove": IDS[:20]}], runs, uncertainty=draws)["plans"][1]
    true = -20 * np.exp(-5 * HAZARDS)
    assert plan["effect"] == pytest.approx(true.mean(), abs=0.2)
    assert plan["effect_range"] == pytest.approx(np.quantile(true, [0.025, 0.975]), abs=0.7)


def test_without_a_fit_the_range_is_the_simulations():
    plan = compared([{"name": "Lose", "remove": IDS[:20]}])["plans"][1]
    error = plan["differences"]["occupied"]
    assert plan["effect_range"] == pytest.approx([error["low"], error["high"]])


def test_each_group_has_its_mean_and_its_chance_of_absence():
    plans = [{"name": "Lose", "remove": IDS[:2], "year": 3}]
    nothing, lose = compared(plans, 4000, groups={"few": IDS[:3], "all": IDS})["plans"]
    alive, left = np.exp(-0.2 * np.arange(6)), np.array([3, 3, 3, 1, 1, 1])
    for plan, size in ((nothing, 3), (lose, left)):
        assert plan["groups"]["few"]["mean"] == pytest.approx(size * alive, abs=0.05)
        assert plan["groups"]["few"]["absent"] == pytest.approx((1 - alive) ** size, abs=0.03)
        assert plan["groups"]["all"]["mean"] == pytest.approx(plan["mean"])
    assert lose["groups"]["few"]["effect"] == pytest.approx(-2 * alive[-1], abs=0.05)


def test_the_habitat_that_a_plan_adds_or_takes():
    changes = [
        {"action": "remove", "patches": IDS[:2]},
        {"action": "resize", "patches": IDS[2:3], "factor": 3},
        {"action": "add", "x": 1, "y": 1, "area": 4},
        {"action": "drift", "parameter": "area", "rate": -0.1, "year": 3},
    ]
    plan = compared([{"changes": changes}], 64, model={})["plans"][1]
    area = (PATCHES.area[2:].sum() + 2 * PATCHES.area[2] + 4) * 0.9**2 - PATCHES.area.sum()
    assert (plan["patches_added"], plan["area_added"]) == (-1, pytest.approx(area))


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"action": "drift", "parameter": "area", "rate": -0.1}, "the patches have no areas"),
     ({"action": "resize", "patches": IDS, "factor": 2}, "the patches have no areas"),
     ({"action": "reintroduce", "patches": IDS[:1]}, "changes nothing in any run")],
)  # fmt: skip
def test_a_plan_that_the_model_cannot_feel_is_named(change, cause):
    equal = replace(PATCHES, area=np.ones(40), areas_given=False)
    plans = [{"name": "Idle", "changes": [change]}, {"name": "Felt", "remove": IDS[:9]}]
    (warning,) = compared(plans, 64, equal, NO_COLONISTS | {"b": 0})["warnings"]
    assert warning.startswith("“Idle”") and cause in warning


def test_where_the_species_is_likely_to_be_lost_or_to_arrive():
    landscape = replace(scattered(3, 0.1), area=np.array([1e4, 1e-4, 1e4]))
    found = metapop.run_simulation(spatial(landscape, ["1", "2"], b=0)).to_dict()
    assert (found["likely_lost"], found["likely_gained"]) == (["2"], ["3"])
