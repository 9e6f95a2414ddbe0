"""Managed covariates, releases and culls, rules, aims and futures, against the exact chain."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import linear, scattered, spatial, surveyed
from twins.plans import laws_under, means_under

import metapop
from metapop.models.series import Series
from metapop.plan.futures import read_futures

FIVE = replace(
    scattered(5, width=2),
    columns={"cover": np.linspace(0, 2, 5), "soil": np.array([0.0, 1, 2, 0, 1])},
    levels={"soil": ("clay", "sand", "peat")},
)
EFFECTS = {"extinction": {"cover": -0.6, "soil=peat": 1.0}, "colonisation": {"soil=sand": 0.8}}
SOUTH, RUNS = {"groups": {"south": ["1", "2"]}}, 8000
RELEASE = {"action": "reintroduce", "patches": ["1", "2"], "chance": 0.6, "year": 1, "every": 2}
CULL = {"action": "cull", "patches": ["2", "3", "4"], "chance": 0.7, "every": 1, "cost": 3}
BURN = {"action": "change", "patches": ["1", "3"], "covariate": "cover", "value": 3}
PLANS = {
    "rotation": [BURN | {"year": 1, "every": 4, "lasts": 2, "cost": 5}],
    "kind": [BURN | {"covariate": "soil", "value": "sand", "year": 2}],
    "for a while": [
        {"action": "remove", "patches": ["1"], "year": 2, "lasts": 3},
        {"action": "improve", "patches": ["4", "5"], "factor": 0.2, "every": 3, "lasts": 1},
        RELEASE | {"until": 6},
    ],
    "by rule": [RELEASE | {"when": {"below": 3}, "cost": 10}],
    "in order": [RELEASE, CULL | {"when": {"above": 1, "group": "south"}}],
}


def planned(plans, timing="simultaneous", runs=RUNS, landscape=FIVE, effects=EFFECTS, **sections):
    plans = [{"name": name, "changes": changes} for name, changes in plans.items()]
    model = {"timing": timing, "covariates": effects}
    model |= {"timing": "simultaneous", "substeps": 3} if timing == "substeps" else {}
    sections |= SOUTH | {"plans": plans}
    return spatial(landscape, ["3", "4"], 8, runs, sections=sections, **model)


def assert_agrees(said, laws, values):
    mean = laws @ values
    error = np.sqrt(np.maximum(laws @ values**2 - mean**2, 0) / RUNS)
    assert (np.abs(said - mean) <= 4.5 * error + 5 / RUNS).all()


@pytest.mark.parametrize("timing", ["simultaneous", "EC", "CE", "continuous", "substeps"])
def test_every_action_follows_the_exact_chain(timing):
    scenario = planned(PLANS, timing)
    for plan in metapop.compare_plans(scenario).to_dict()["plans"][1:]:
        states, laws, cost = laws_under(scenario, PLANS[plan["name"]])
        assert_agrees(plan["mean"], laws, states.sum(axis=1))
        assert_agrees(plan["groups"]["south"]["absent"], laws, 1.0 * ~states[:, :2].any(axis=1))
        assert plan["cost"] == pytest.approx(cost, rel=0.04)


def test_a_release_does_not_count_as_established_in_its_own_year():
    release = {"action": "reintroduce", "patches": ["1", "2"], "year": 3}
    nothing, plan = (
        each["groups"]["south"]
        for each in metapop.compare_plans(planned({"It": [release]}, runs=256)).to_dict()["plans"]
    )
    assert plan["absent"][3] == 0 and plan["established"][3] == 1 - nothing["absent"][3]
    assert plan["established"][4:] == pytest.approx(1 - plan["absent"][4:])


def test_a_covariate_that_changes_by_year_is_held_at_its_new_value():
    rain = Series((2001, 2002, 2003), np.random.default_rng(0).normal(size=(5, 3)))
    change = BURN | {"covariate": "rain", "value": 1.5, "patches": list(FIVE.ids)}
    effects = {"extinction": {"rain": -0.7}}
    yearly = planned(
        {"It": [change]}, landscape=replace(FIVE, yearly={"rain": rain}), effects=effects
    )
    fixed = planned({}, landscape=replace(FIVE, columns={"rain": np.full(5, 1.5)}), effects=effects)
    states, laws, _ = laws_under(fixed, [])
    assert_agrees(metapop.compare_plans(yearly).outcomes[1].runs.mean, laws, states.sum(axis=1))


def test_a_managed_covariate_has_its_warnings():
    draws = {"parameters": ["model.covariates.extinction.cover"], "draws": [[-0.3], [-0.9]]}
    plans = {"Far": [BURN], "Near": [BURN | {"value": 2}], "Idle": PLANS["kind"]}
    effects = {"extinction": {"cover": -0.6}}
    found = metapop.compare_plans(planned(plans, runs=512, effects=effects, uncertainty=draws))
    said = " ".join(found.warnings)
    assert "“Far” takes “cover” outside the range that was surveyed (0 to 2)" in said
    assert "“Near”" not in said and "may not be a cause" in said
    assert "“Idle” changes “soil”, which has no effect" in said


@pytest.mark.parametrize(
    ("change", "field"),
    [(BURN | {"covariate": "depth"}, "covariate"), (BURN | {"covariate": "soil"}, "value"),
     (CULL | {"chance": 1.2}, "chance"), (CULL | {"every": 0}, "every"),
     (CULL | {"lasts": 2}, "lasts"),
     (CULL | {"when": {"below": 2, "group": "north"}}, "when.group"),
     (CULL | {"when": {"below": 2, "above": 1}}, "when.below"), (BURN | {"until": 4}, "until"),
     (RELEASE | {"until": 0}, "until")],
)  # fmt: skip
def test_a_change_that_cannot_apply_is_refused_and_the_other_plans_run(change, field):
    with pytest.raises(metapop.InputError) as refusal:
        metapop.compare_plans(planned({"Bad": [change]}, runs=64))
    assert refusal.value.field == f"plans.1.changes.1.{field}"
    found = metapop.compare_plans(planned({"Bad": [change], "Good": [CULL]}, runs=64)).to_dict()
    assert [plan["name"] for plan in found["plans"]] == ["Do nothing", "Good"]
    assert found["refused"][0]["field"] == refusal.value.field
    assert found["warnings"][0].startswith("“Bad” is left out")


def test_identical_patches_cannot_follow_a_rule():
    change = {"action": "set", "parameter": "extinction", "value": 0.1, "when": {"below": 3}}
    with pytest.raises(metapop.InputError, match=r"when: Rules.* real landscape"):
        metapop.compare_plans(linear().changed({"plans": [{"changes": [change]}]}))


def test_for_a_pest_fewer_is_better_in_every_ranking_and_sentence():
    plans = {"Help": [RELEASE], "Cull": [CULL]}
    more, fewer = (
        metapop.write_report(planned(plans, runs=256, aim=aim)) for aim in ("more", "fewer")
    )
    assert [plan["name"] for plan in more["plans"]] == ["Help", "Cull"]
    assert [plan["name"] for plan in fewer["plans"]] == ["Cull", "Help"]
    assert more["plans"][1]["chance_worse"] > 0.5 > 0.02 > fewer["plans"][0]["chance_worse"]
    said = " ".join(fewer["sentences"])
    assert "chance of eradication" in said and "risk" not in said


def test_each_patch_is_reached_when_half_the_runs_have_reached_it():
    # From a mainland alone, an empty patch has been reached by year t with chance 1 − 0.85^t.
    scenario = spatial(FIVE, ["1"], 6, 4000, mainland=0.15, colonisation={"form": "linear", "y": 0})
    found = metapop.run_study(scenario, "arrival")
    assert found.median.tolist() == [0, 5, 5, 5, 5]
    assert found.chance[1:] == pytest.approx(1 - 0.85**6, abs=0.03)
    assert np.isnan(metapop.run_study(scenario.changed({"run.steps": 3}), "arrival").median[1])


def test_every_plan_is_compared_under_each_future():
    futures = [{"name": "Drier", "values": {"cover": {"2": 1.0, "4": -1.0}}}]
    plans = {"Burn": [BURN], "Lose": [{"action": "remove", "patches": ["5"], "year": 1}]}
    scenario = planned(plans, futures=futures)
    found = metapop.run_study(scenario, "futures").to_dict()
    table = [
        BURN | {"patches": list(FIVE.ids), "year": year, "value": value}
        for year, value in ((2, 1), (3, 0), (4, -1))
    ]
    for future, changes in zip(found["futures"], ([], table), strict=True):
        for plan in future["plans"]:
            exact = means_under(scenario, changes + plans.get(plan["name"], []))
            assert plan["mean"] == pytest.approx(exact, abs=0.07)
    assert found["holds_up"] == ["Burn"]


@pytest.mark.parametrize("counts", [(2, 4, 7, 11, 16, 24, 33), (20, 19, 21, 20, 19, 21, 20)])
def test_a_clear_trend_is_offered_as_a_future_unasked(counts):
    states = [[int(patch < count) for count in counts] for patch in range(60)]
    scenario = surveyed(spatial(scattered(60), trend={"colonisation": 0.2}), states)
    if counts[0] == 20:
        with pytest.raises(metapop.Declined, match="no other future"):
            metapop.run_study(scenario, "futures")
        return
    _, continued = metapop.run_study(scenario, "futures").to_dict()["futures"]
    runs = metapop.run_simulation(scenario.changed({"model.trend.continues": True}))
    assert continued["name"] == "The trend continues"
    assert continued["plans"][0]["mean"].tolist() == runs.mean.tolist()
    slowing = metapop.run_study(scenario.changed({"model.trend.colonisation": -0.2}), "futures")
    assert list(slowing.under)[1] == "Conditions go on worsening"


def test_a_calendar_year_that_has_passed_is_not_taken_for_a_number_of_steps():
    scenario = surveyed(planned({}), np.ones((5, 3), int)).changed({"start": None})
    futures = [{"values": {"cover": {"2001": 0, "2005": 4}}}]
    (future,) = read_futures(scenario.changed({"futures": futures}), 0)
    assert [(change.year, change.amount) for change in future.changes] == [(0, 2), (1, 3), (2, 4)]
    with pytest.raises(metapop.InputError, match="before the first time"):
        metapop.compare_plans(scenario.changed({"plans": [{"changes": [CULL | {"until": 2002}]}]}))
