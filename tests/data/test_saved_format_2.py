"""Files that format 2 saved, which every later release must open whole."""

from pathlib import Path

import numpy as np
import pytest
from twins.spatial import log_likelihood_by_year

import metapop

SAVED = Path(__file__).parents[1] / "saved"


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
