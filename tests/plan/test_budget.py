"""The budget's choice against the best of all, each worked out from the exact chain."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import scattered, spatial
from twins.spatial import Twin

import metapop
from metapop.models.landscape import plain_landscape
from metapop.plan import budget
from metapop.plan.search import Search, Worth
from metapop.work import finish


def colonising(y):
    return {"form": "exponential", "y": y}


def enlarging(seed):
    random = np.random.default_rng(seed)
    return scattered(7, 2.5, seed), "resize", random.integers(2, 8, 7), 14, {"steps": 10}


def ponds(seed):
    """All are threatened, and fewer than three together are lost whatever is done."""
    costs = np.random.default_rng(seed).integers(3, 6, 9)
    return scattered(9, 1.5, seed), "protect", costs, 22, {"steps": 60}


def two_clusters(seed):
    """The larger one is the better whole, but too little of it is affordable."""
    random = np.random.default_rng(seed)
    x = np.r_[0.9 * random.random(6), 20 + 0.1 * random.random(3)]
    landscape = plain_landscape(x, 0.2 * random.random(9), np.ones(9))
    costs = np.r_[random.integers(5, 7, 6), 5, 5, 5]
    return landscape, "protect", costs, 16, {"steps": 30, "colonisation": colonising(0.45)}


def chain(seed):
    """Only neighbours support each other, and the largest patches lie apart."""
    random = np.random.default_rng(seed)
    area = np.where(np.arange(9) % 4 == 0, 1.6, 1) * random.uniform(0.8, 1.2, 9)
    landscape = plain_landscape(0.7 * np.arange(9.0), np.zeros(9), area)
    model = {"steps": 50, "colonisation": colonising(0.6)}
    return landscape, "protect", random.integers(4, 7, 9), 21, model


def allee(seed):
    model = {"steps": 30, "colonisation": {"form": "hanski", "y": 1.5}}
    return (
        scattered(9, 1.5, seed),
        "protect",
        np.random.default_rng(seed).integers(2, 8, 9),
        20,
        model,
    )


def spent(shape, seed, objective):
    """The study's result, and the true benefit of every affordable choice."""
    landscape, action, costs, amount, model = shape(seed)
    size = {"factor": 4} if action == "resize" else {}
    offers = [
        {"action": action, "patches": [name], "cost": int(cost)} | size
        for name, cost in zip(landscape.ids, costs, strict=True)
    ]
    section = {"amount": amount, "objective": objective, "candidates": offers}
    scenario = spatial(landscape, runs=500, sections={"budget": section}, **model)

    def benefit(chosen):
        left = replace(landscape, area=landscape.area * np.where(chosen, 4, 1))
        if action == "protect":
            left = landscape.only(np.flatnonzero(chosen))
        if not len(left):
            return 0.0
        if objective == "capacity":
            return Twin(scenario, left).capacity()
        mean, risk = Twin(scenario, left).by_year(np.ones(len(left)), scenario.run.steps)
        return mean[-1] if objective == "occupancy" else 1 - risk[-1]

    truth = {
        frozenset(np.flatnonzero(chosen).tolist()): benefit(chosen)
        for chosen in itertools.product((0, 1), repeat=len(costs))
        if np.dot(chosen, costs) <= amount
    }
    return metapop.run_study(scenario, "budget"), truth


QUICK = [(enlarging, 1, "occupancy"), (ponds, 1, "persistence"), (two_clusters, 1, "capacity")]
CASES = [
    pytest.param(*case, marks=() if case in QUICK else pytest.mark.thorough)
    for case in itertools.product(
        (enlarging, ponds, two_clusters, chain, allee),
        (1, 2),
        ("occupancy", "persistence", "capacity"),
    )
]


@pytest.mark.parametrize(("shape", "seed", "objective"), CASES)
def test_the_search_is_within_2_percent_of_the_best(monkeypatch, shape, seed, objective):
    monkeypatch.setattr(budget, "MOST_FOR_ALL", 0)
    found, truth = spent(shape, seed, objective)
    assert not found.exhaustive
    assert truth[found.chosen] >= 0.98 * max(truth.values())


def test_few_choices_are_all_tried_and_the_best_confirmed():
    found, truth = spent(two_clusters, 1, "occupancy")
    assert found.exhaustive and found.tried.keys() == truth.keys()
    assert found.chosen == max(truth, key=truth.get) == {6, 7, 8}
    assert max(truth[frozenset([at])] for at in range(9)) < 0.01 * truth[found.chosen]
    assert found.confirmation.differences[0]["occupied"].sign == 1


@pytest.mark.parametrize("seed", range(40))
def test_sets_that_only_work_together_are_found_among_many(seed):
    """A cluster is worth nothing until the leading eigenvalue of its links passes a threshold."""
    random = np.random.default_rng(seed)
    points = 8 * random.random((3, 2))[random.integers(3, size=14)] + random.random((14, 2))
    links = np.exp(-np.linalg.norm(points[:, None] - points, axis=2)) - np.eye(14)
    weight, costs = random.lognormal(0, 0.3, 14), random.integers(2, 9, 14).tolist()

    def value(choice):
        rows = sorted(choice)
        values = np.linalg.eigvalsh((weight[:, None] * links * weight)[np.ix_(rows, rows)])
        return float(np.maximum(values - 1, 0).sum())

    def measure(choice):
        yield from ()
        return Worth(value(choice), value(choice))

    search = Search(measure, costs, random.integers(15, 40))
    finish(search.explore(links, 2000))
    best = max(map(value, search.every_choice(2**14)))
    assert value(search.finalists(1)[0]) >= 0.98 * best > 0


def test_a_release_into_a_new_patch_needs_the_patch():
    offers = [
        {"action": "add", "id": "pond", "x": 50, "y": 50, "area": 1e4, "cost": 1},
        {"action": "reintroduce", "patches": ["pond"], "cost": 1},
        {"action": "improve", "patches": ["1"], "factor": 1, "cost": 0.5},
    ]
    scenario = spatial(scattered(3), sections={"budget": {"amount": 3, "candidates": offers}})
    assert metapop.run_study(scenario, "budget").chosen == {0, 1}
