"""Files that format 2 saved, which every later release must open whole."""

from pathlib import Path

import numpy as np
import pytest
from twins.spatial import log_likelihood_by_year

import metapop

SAVED = Path(__file__).parents[2] / "saved"


@pytest.mark.parametrize("name", ["format-2.metapop", "format-2.toml"])
def test_it_opens_whole(name):
    scenario = metapop.load_scenario(SAVED / name)
    landscape, model = scenario.landscape, scenario.model
    assert (len(landscape), landscape.habitat.sum(), scenario.data.simulated) == (40, 36, True)
    assert landscape.areas.values[0].tolist() == [0.43, 0.49, 0.49, 0.66, 0.37, 0.69, 0.55, 0.96]
    assert landscape.levels == {"host": ("rock", "tree", "wall"), "grazed": ("no", "yes")}
    assert np.isnan(landscape.yearly["cover"].values).sum() == 38
    assert landscape.future["rain"].at([2009, 2010]).tolist() == [[-1.0, 0.5]]
    assert model.next_year == {"rain"} and model.trend_continues
    assert model.patch_effects and model.regional_years and len(scenario.uncertainty.draws) == 256
    assert scenario.drawn_starts.sum() == 78
    assert model.patch_draws.tables["colonisation"][0, 0] == pytest.approx(0.16003418)
    # That of the saved fit, which depends on nearly every number in the file.
    assert log_likelihood_by_year(scenario) == pytest.approx(-82.614484)
    assert [fit["data"] for fit in scenario.fits] == [scenario.data.digest] * ("metapop" in name)
    runs = metapop.run_simulation(scenario)
    assert runs.patch_found == pytest.approx(0.75 * runs.patch_occupancy)


def test_a_recommended_fit_opens_whole_with_its_plans_and_report():
    scenario = metapop.load_scenario(SAVED / "format-2-fitted.metapop")
    surveys, (fit,) = scenario.data.surveys, scenario.fits
    assert surveys.occupied.sum(axis=0).tolist() == [15, 17, 16, 19, 17, 15, 19, 15]
    assert np.diff(surveys.dates) == pytest.approx(0.5, abs=0.002)
    assert (fit["method"], fit["data"]) == ("recommended", scenario.data.digest)
    assert (fit["reliance"]["level"], len(fit["hindcasts"])) == ("rough", 2)
    assert scenario.model.kernel["alpha"] == pytest.approx(1.2023234)
    assert list(scenario.uncertainty.draws[0][:2]) == pytest.approx([0.2907461, 0.2857132])
    assert scenario.drawn_starts.sum() == 5040
    assert scenario.settings["fit"]["priors"]["dispersal"] == {"about": 1, "low": 0.3, "high": 3}
    assert scenario.settings["report"]["text"] == {"summary": "=Keep the middle ponds."}
    assert set(scenario.kept) == {"analysis", "simulation", "compare", "rank", "survey", "horizons"}


def test_its_results_are_those_that_it_was_saved_with():
    """Whether they are kept or, after a change to the engine, made again."""
    scenario = metapop.load_scenario(SAVED / "format-2-fitted.metapop")
    outcomes = metapop.compare_plans(scenario).outcomes
    # The saved means have a simulation error of about 0.35.
    assert [each.runs.mean[-1] for each in outcomes] == pytest.approx([20.4, 12.7], abs=1.5)
