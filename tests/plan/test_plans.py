from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.monte_carlo import assert_share
from support.scenarios import linear, scattered, spatial, surveyed
from twins import identical
from twins.spatial import Twin

import metapop
from metapop.deterministic.network import Network
from metapop.models.scenario import build_scenario
from metapop.plan import losses
from metapop.plan.plans import read_change
from metapop.report.text.plan_text import plan_answers, plan_finding
from metapop.work import finish

SIX = scattered(6, width=2)


def compared(scenario, *changes, runs=6000):
    return metapop.compare_plans(
        scenario.changed(
            {"plans": [{"name": "It", "changes": list(changes)}], "run.replicates": runs}
        )
    )


def assert_like(outcome, mean, risk):
    counts = outcome.runs.counts[:, -1]
    assert abs(counts.mean() - mean) < 5 * counts.std() / np.sqrt(len(counts))
    assert_share((counts == 0).mean(), risk, len(counts))


@pytest.mark.parametrize(
    ("change", "landscape", "start"),
    [
        (
            {"action": "remove", "patches": ["2", "5"]},
            SIX.only(np.array([0, 2, 3, 5])),
            [1, 0, 1, 0],
        ),
        (
            {"action": "resize", "patches": ["1"], "factor": 5},
            replace(SIX, area=SIX.area * [5, 1, 1, 1, 1, 1]),
            [1, 0, 0, 1, 0, 0],
        ),
        ({"action": "reintroduce", "patches": ["2", "3"]}, SIX, [1, 1, 1, 1, 0, 0]),
        (
            {"action": "add", "x": 1, "y": 1, "area": 4},
            SIX.with_patch("new", 1, 1, 4, ""),
            [1, 0, 0, 1, 0, 0, 0],
        ),
    ],
)
def test_a_plan_is_the_changed_landscape(change, landscape, start):
    scenario = spatial(SIX, ["1", "4"])
    found, twin = compared(scenario, change), Twin(scenario, landscape)
    (mean, risk), before = (
        twin.by_year(np.array(start), 10),
        Twin(scenario).by_year(scenario.start, 10),
    )
    assert_like(found.outcomes[1], mean[-1], risk[-1])
    assert found.outcomes[1].capacity == pytest.approx(twin.capacity())
    for key, truth in (("occupied", mean[-1] - before[0][-1]), ("risk", risk[-1] - before[1][-1])):
        gap = found.differences[0][key]
        assert abs(gap.value - truth) < gap.high - gap.low


def test_changes_that_start_later_and_drift():
    scenario = spatial(SIX)
    found = compared(
        scenario,
        {"action": "improve", "patches": ["1", "2"], "factor": 0.2, "year": 4},
        {"action": "drift", "parameter": "area", "rate": -0.1, "year": 2},
    )
    law = np.eye(64)[-1]
    for year in range(10):
        twin = Twin(scenario, replace(SIX, area=SIX.area * 0.9 ** max(year - 1, 0)))
        twin.hazard[:2] *= 0.2 if year >= 4 else 1
        states, matrix = twin.chain()
        law = law @ matrix
    assert_like(found.outcomes[1], law @ states.sum(axis=1), law[0])
    assert_array_equal(*(outcome.runs.counts[:, :3] for outcome in found.outcomes))


def test_identical_patches_take_parameter_changes():
    found = compared(
        linear(), {"action": "set", "parameter": "extinction", "value": 0.45, "year": 3}
    )
    laws, risk = identical.by_year(linear(e=[0.2, 0.2, 0.2, 0.45]))
    assert_like(found.outcomes[1], laws[-1] @ np.arange(31), risk[-1])


def test_no_change_cannot_be_told_apart_and_no_extinctions_is_no_risk_of_zero():
    found = compared(
        spatial(scattered(80)), {"action": "resize", "patches": ["1"], "factor": 1}, runs=1000
    )
    assert_array_equal(*(outcome.runs.counts for outcome in found.outcomes))
    assert "cannot be told apart" in plan_finding(found, found.outcomes[1])
    assert "risk of extinction under 1%" in plan_answers(found)[0].method
    assert found.outcomes[0].median_time is None


@pytest.mark.parametrize(
    ("patches", "message"),
    [(["1", "99"], "lacks 1 patch named here: 99"), (list(SIX.ids), "removes every patch")],
)
def test_impossible_plans(patches, message):
    with pytest.raises(metapop.InputError, match=message):
        compared(spatial(SIX), {"action": "remove", "patches": patches})


def test_a_one_sided_change_in_risk_is_clear_when_runs_share_draws():
    draws = {
        "parameters": ["model.extinction.e"],
        "draws": [[e] for e in np.linspace(0.2, 0.3, 40).tolist()],
    }
    found = compared(
        spatial(SIX, sections={"uncertainty": draws}),
        {"action": "resize", "patches": ["1", "2"], "factor": 0.7},
        runs=1000,
    )
    assert 0.01 < found.differences[0]["risk"].value < 0.08
    assert found.differences[0]["risk"].sign == 1


def without_each(scenario, measure):
    size = len(scenario.landscape)
    return np.array(
        [
            measure(Twin(scenario, scenario.landscape.only(np.delete(np.arange(size), at))))
            for at in range(size)
        ]
    )


def settled(twin):
    state = np.ones(len(twin.hazard))
    for _ in range(400):
        state = twin.next_chance(state)
    return state.sum()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_importance_is_what_removing_each_patch_costs(seed):
    scenario = spatial(scattered(30, seed=seed))
    found, losses = (
        metapop.run_study(scenario, "rank"),
        1 - without_each(scenario, Twin.capacity) / Twin(scenario).capacity(),
    )
    assert_allclose(found.capacity_loss, losses, atol=1e-9)
    assert found.ranking == np.argsort(-losses).tolist()
    assert_allclose(
        found.occupancy_loss, settled(Twin(scenario)) - without_each(scenario, settled), atol=1e-6
    )


def test_the_shortcuts_for_large_landscapes_rank_alike(monkeypatch):
    scenario = spatial(scattered(120))
    exact = metapop.run_study(scenario, "rank")
    monkeypatch.setattr(losses, "ALL_MODES_UP_TO", 0)
    monkeypatch.setattr(losses, "ONE_BY_ONE_UP_TO", 0)
    quick = metapop.run_study(scenario, "rank")
    assert quick.ranking[:20] == exact.ranking[:20]
    assert_allclose(quick.capacity_loss, exact.capacity_loss, rtol=0.05, atol=1e-8)
    assert np.corrcoef(quick.occupancy_loss, exact.occupancy_loss)[0, 1] > 0.99


def test_capacity_losses_where_a_few_patches_dwarf_the_rest(monkeypatch):
    monkeypatch.setattr(losses, "ALL_MODES_UP_TO", 0)
    area = np.random.default_rng(2).lognormal(0, 16, 200)
    scenario = spatial(replace(scattered(200, width=4), area=area))
    found = finish(losses.capacity_losses(Network.of(scenario.model, scenario.landscape)))[0]
    exact = 1 - without_each(scenario, Twin.capacity) / Twin(scenario).capacity()
    # Only the leading modes are found, and here the lowest matter too.
    assert_allclose(found, exact, rtol=0.1, atol=1e-6)


def test_sub_networks_and_their_viability():
    near = scattered(45, width=1.5)
    found = metapop.run_study(
        spatial(replace(near, x=near.x + 50 * (np.arange(45) >= 43)), steps=50), "networks"
    )
    assert found.membership.tolist() == [1] * 43 + [2] * 2
    assert [network.viable for network in found.networks] == ["yes", "no"]


def test_an_unprotected_patch_is_lost():
    offers = [{"action": "protect", "patches": [name], "cost": 1} for name in ("1", "2")]
    scenario = spatial(
        SIX, sections={"budget": {"amount": 1, "objective": "capacity", "candidates": offers}}
    )
    assert metapop.run_study(scenario, "budget").to_dict()["benefit"] == pytest.approx(
        without_each(scenario, Twin.capacity)[:2].max()
    )


def test_sensitivity_against_a_closed_form():
    found = metapop.run_study(
        linear("continuous", 0.3, 0.6).changed({"sensitivity.answer": "equilibrium"}), "sensitivity"
    )
    assert [effect.parameter for effect in found.effects] == [
        "model.colonisation.c",
        "model.extinction",
        "model.patches",
    ]
    assert_allclose([found.effects[1].lowered, found.effects[1].raised], [0.55, 0.45])


@pytest.mark.parametrize(
    ("scenario", "change"),
    [
        (linear(), {"action": "resize", "patches": ["1"], "factor": 2}),
        (linear(), {"action": "drift", "parameter": "area", "rate": 0.1}),
        (linear(), {"action": "set", "parameter": "model.colonisation.r", "value": 1}),
        (spatial(SIX), {"action": "set", "parameter": "model.extinction", "value": 0.1}),
        (spatial(SIX), {"action": "drift", "parameter": "model.colonisation.c", "rate": 0.1}),
    ],
)
def test_a_plan_for_another_model_is_set_aside_but_a_slip_is_refused(scenario, change):
    found = compared(scenario, change, runs=64)
    assert len(found.outcomes) == 1 and "“It” is left out" in found.warnings[0]
    for slip in ({"action": "remov"}, {"action": "drift", "parameter": "extintion", "rate": 0.1}):
        with pytest.raises(metapop.InputError, match=r"remov|extintion"):
            compared(scenario, slip)


def test_a_calendar_year_is_a_date_when_surveys_are_not_a_year_apart():
    scenario = surveyed(spatial(SIX), np.ones((6, 3), int))
    twice_a_year = replace(scenario.data.surveys, years=(1, 2, 3), dates=(2020.0, 2020.5, 2021.0))
    scenario = build_scenario(
        scenario.settings | {"start": {"survey": 3}}, replace(scenario.data, surveys=twice_a_year)
    )
    road = {"action": "remove", "patches": ["1"]}
    assert read_change(scenario, road | {"year": 2024}, "plans").year == 6
    with pytest.raises(metapop.InputError, match="from 2021 to 2026"):
        read_change(scenario, road | {"year": 2027}, "plans")
