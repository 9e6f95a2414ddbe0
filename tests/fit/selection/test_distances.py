from dataclasses import replace

import numpy as np
import pytest
from support.rasters import on_terrain
from support.scenarios import spatial, surveyed

import metapop
from metapop.fit.selection.distances import compare_distances
from metapop.report.views import VIEWS
from metapop.results.registry import DISTANCES, Results
from metapop.work import finish


def land(seed, contrast):
    random = np.random.default_rng(seed)
    resistance = random.choice([1, contrast], (10, 10), p=[0.55, 0.45]).repeat(8, 0).repeat(8, 1)
    places = random.choice(40 * 40, 120, replace=False)
    return on_terrain(resistance, [(2 * (p // 40), 2 * (p % 40), 1, 1) for p in places])


def history(landscape, truth, years, seed):
    """Surveys from the plain model, in which colonists go by the `truth`."""
    random = np.random.default_rng(seed)
    true = landscape if truth == "least-cost" else replace(landscape, distances=None)
    D = np.exp(-1.5e-3 * true.distance_matrix()) - np.eye(len(landscape))
    y, states = 0.6 / D.sum(axis=1).mean(), [random.random(len(D)) < 0.5]
    for _ in range(years - 1):
        chance = np.where(states[-1], 0.75, 1 - np.exp(-y * D @ states[-1]))
        states.append(random.random(len(D)) < chance)
    return surveyed(spatial(landscape), np.transpose(states).astype(int))


@pytest.mark.parametrize(
    ("truth", "contrast", "years", "better", "words"),
    [
        ("least-cost", 20, 14, "least-cost", "Least-cost distances explain"),
        ("straight", 20, 40, "straight", "in doubt"),
        ("least-cost", 1.1, 4, "unclear", "cannot tell"),
    ],
)
def test_the_distances_that_made_the_surveys_are_found(truth, contrast, years, better, words):
    scenario = history(land(0, contrast), truth, years, 0)
    found = finish(compare_distances(scenario))
    assert found.to_dict()["better"] == better
    assert [measure.between for measure in found.measures] == ["least-cost", "centres", "edges"]
    assert words in VIEWS["distances"].draw(Results.of(scenario).having(DISTANCES, found)).caption


@pytest.mark.thorough
@pytest.mark.parametrize("contrast", [1.5, 4])
def test_least_cost_distances_are_seldom_preferred_when_colonists_go_straight(contrast):
    found = [
        finish(compare_distances(history(land(seed, contrast), "straight", 4, seed))).better
        for seed in range(40)
    ]
    assert found.count("least-cost") <= 2


def test_a_fit_whose_kernel_passes_the_cut_off_says_so():
    boxes = [(row, column, 1, 1) for row in range(0, 24, 3) for column in range(0, 24, 3)]
    lands = {far: on_terrain(np.ones((24, 24)), boxes, cut_off=far) for far in (np.inf, 1500, 200)}
    surveys = history(lands[np.inf], "least-cost", 10, 0).data.surveys.sightings

    def warnings(cut_off):
        scenario = surveyed(spatial(lands[cut_off]), surveys, free=["y", "e"])
        return " ".join(metapop.run_study(scenario, "fit").warnings)

    assert "cut-off" not in warnings(np.inf)
    assert "Raise the cut-off" in warnings(1500)
    with pytest.raises(metapop.InputError, match="Check the cut-off"):
        warnings(200)
