"""Which sites first, and whether an offset is enough, against exact chains and simpler rules."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from support.scenarios import scattered, spatial
from twins.plans import means_under

import metapop
from metapop.deterministic.network import Network
from metapop.deterministic.spatial import next_year
from metapop.plan import budget
from metapop.plan.offers import read_budget
from metapop.work import finish

IMPROVE = {"action": "improve", "factor": 0.2}
CULL = {"action": "cull", "chance": 0.8, "every": 1}


def offered(landscape, action, number, start="all", steps=10, runs=512, each="all", **others):
    sections = others.pop("sections", {}) | {"aim": "fewer" if action is CULL else "more"}
    sections["budget"] = {"number": number, "candidates": [action | {"each": each}]}
    return spatial(landscape, start, steps, runs, sections=sections, **others)


@pytest.mark.parametrize("action", [IMPROVE, pytest.param(CULL, marks=pytest.mark.thorough)])
@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(2, 8))]
)
def test_the_chosen_sites_are_within_2_percent_of_the_best(action, seed):
    landscape = scattered(7, 2.5, seed)
    scenario = offered(landscape, action, 2, list(landscape.ids[:4]))
    chosen = metapop.run_study(scenario, "budget").to_dict()["chosen_patches"]
    nothing = means_under(scenario, [])[-1]

    def gain(ids):
        return scenario.aim * (means_under(scenario, [action | {"patches": ids}])[-1] - nothing)

    assert len(chosen) == 2 and gain(chosen) >= 0.98 * max(
        map(gain, combinations(landscape.ids, 2))
    )


@pytest.mark.parametrize("timing", ["simultaneous", "EC", "CE"])
def test_each_sites_gain_is_that_of_the_deterministic_model(timing):
    action = {"action": "resize", "factor": 1.05}
    scenario = offered(scattered(30), action, 3, list("123456789"), timing=timing)
    gains = budget._site_gains(scenario, read_budget(scenario))

    def occupied(rows):
        area = scenario.landscape.area * np.where(np.isin(np.arange(30), rows), 1.05, 1)
        network, p = (
            Network.of(scenario.model, replace(scenario.landscape, area=area)),
            scenario.start,
        )
        for _ in range(10):
            p = next_year(network, p)
        return p.sum()

    true = [occupied([0, row]) - occupied([0] if row else []) for row in range(30)]
    found = finish(gains.given(np.arange(30) == 0)).mean(axis=1)
    assert found == pytest.approx(true, rel=0.02, abs=1e-5)


@pytest.mark.parametrize("action", [IMPROVE, CULL])
@pytest.mark.parametrize("timing", ["simultaneous", "continuous"])
def test_among_many_sites_the_choice_beats_the_largest_and_the_nearest(action, timing):
    landscape = scattered(120)
    start = landscape.named(landscape.x < 4)
    model = {"timing": timing, "colonisation": {"form": "exponential", "y": 0.1}}
    scenario = offered(landscape, action, 8, start, 15, 1024, **model)
    found = metapop.run_study(scenario, "budget")
    near = (np.exp(-landscape.distance_matrix()) - np.eye(120)) @ scenario.start
    rivals = [[landscape.ids[row] for row in np.argsort(-by)[:8]] for by in (landscape.area, near)]
    plans = [{"changes": [action | {"patches": ids}]} for ids in (found.chosen_patches, *rivals)]
    _, ours, *others = metapop.compare_plans(
        scenario.changed({"plans": plans, "run.seed": 9})
    ).outcomes
    assert [ours.effect_against(other).sign for other in others] == [scenario.aim] * 2
    totals = [scenario.aim * site.total.value for site in found.sites]
    assert len(totals) == 8 and totals == sorted(totals) and found.sure is None


def test_the_choice_is_only_as_sure_as_the_effect_that_it_rests_on():
    """Cover is changed to 1. If its effect may have either sign, so may the best sites' covers."""
    landscape = replace(scattered(40), columns={"cover": np.linspace(-1, 3, 40)})
    action = {"action": "change", "covariate": "cover", "value": 1}

    def sure(effects):
        draws = {"parameters": ["model.covariates.extinction.cover"], "draws": effects * 32}
        own = {"sections": {"uncertainty": draws}, "covariates": {"extinction": {"cover": -0.5}}}
        found = metapop.run_study(offered(landscape, action, 5, **own), "budget")
        return [site.sure for site in found.sites]

    assert min(sure([[-0.49], [-0.51]])) == 1 and max(sure([[0.5], [-0.8]])) == 0.5


@pytest.mark.parametrize(("limits", "count"), [({"amount": 9}, 4), ({"amount": 9, "number": 3}, 3)])
@pytest.mark.parametrize("sites", [6, 30])
def test_a_budget_pays_for_each_repeat(limits, count, sites):
    action = {"action": "reintroduce", "cost": 1, "year": 1, "every": 1, "until": 2}
    scenario = offered(scattered(30), action, 1, ["30"], 3, 64, list(map(str, range(1, sites + 1))))
    changes = {f"budget.{key}": limits.get(key) for key in ("amount", "number")}
    found = metapop.run_study(scenario.changed(changes), "budget").to_dict()
    assert (len(found["chosen_patches"]), found["cost"]) == (count, 2 * count)


SIX = scattered(6, 2)
ROAD = {"action": "remove", "patches": ["3"]}


def pond(name, area, year=2):
    return {"action": "add", "id": name, "x": 1, "y": 1.1, "area": area, "year": year}


def offset_of(*changes, runs=20_000, **sections):
    sections |= {"plans": [{"name": "Road", "changes": [ROAD, *changes]}]}
    return metapop.run_study(spatial(SIX, steps=20, runs=runs, sections=sections), "offset")


def net_change(area, year):
    """The exact change in an average year, with a pond that is no habitat until its year."""
    before = spatial(SIX, steps=20)
    after = spatial(SIX.with_patch("new", 1, 1.1, area, ""), list(SIX.ids), 20)
    changes = [ROAD, {"action": "remove", "patches": ["new"], "lasts": year}]
    return (means_under(after, changes) - means_under(before, []))[1:].mean()


@pytest.mark.thorough
def test_the_least_offset_gives_no_net_loss_and_a_tenth_less_does_not():
    areas = []
    for year in (1, 4):
        found = offset_of(pond("new", 1, year))
        assert net_change(found.least_area, year) >= 0 > net_change(0.9 * found.least_area, year)
        assert found.enough == (net_change(1, year) >= 0) and found.area == 1
        areas.append(found.least_area)
    assert areas[1] > 1.2 * areas[0]


def test_the_fewest_of_the_offered_sites():
    found = offset_of(
        pond("a", 0.01), pond("b", 30) | {"x": 1.2}, pond("c", 0.02) | {"x": 0}, runs=512
    )
    assert found.enough and found.to_dict()["fewest"] == ["b"]
    late = offset_of(pond("a", 1, 19), runs=512)
    assert not late.enough and late.fewest is None and late.least_area == np.inf


def test_a_surer_offset_must_be_larger():
    draws = {
        "parameters": ["model.colonisation.y"],
        "draws": np.linspace(0.05, 0.4, 64)[:, None].tolist(),
    }
    areas = [
        offset_of(pond("a", 1), runs=4096, uncertainty=draws, offset={"chance": chance}).least_area
        for chance in (0.5, 0.95)
    ]
    assert areas[1] > areas[0]
