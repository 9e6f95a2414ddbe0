"""Choosing the best ten sites, in multiples of one forecast."""

from dataclasses import replace

import numpy as np
from support.scenarios import scattered, spatial, surveyed

import metapop

from .measuring import timed


def against_one_forecast(label, scenario, action):
    budget = {"number": 10, "candidates": [action | {"each": "all"}]}
    scenario = scenario.changed({"budget": budget, "run.steps": 50, "run.replicates": 1000})
    one, _ = timed(lambda: metapop.run_simulation(scenario))
    seconds, found = timed(lambda: metapop.run_study(scenario, "budget"), 2)
    print(
        f"{label}: {seconds:.1f} s, or {seconds / one:.0f} forecasts of {one:.2f} s; the sites add "
        f"{found.sites[-1].total.value:.1f} patches",
        flush=True,
    )


def fitted(scenario):
    scenario = scenario.changed({"fit.method": "recommended", "start": None})
    return metapop.fit_model(scenario).applied(scenario)


def main(field_data):
    if field_data:
        folder = field_data / "bog-frog"
        surveys = {"file": str(folder / "surveys.csv"), "value": "count"}
        frog = fitted(metapop.load_scenario(folder / "patches.csv", {"surveys": surveys}))
        action = {"action": "change", "covariate": "wetland", "value": 0.8}
        against_one_forecast("10 of the bog frog's 151 sites", frog, action)
    landscape = replace(scattered(2000), columns={"cover": np.linspace(-1, 1, 2000)})
    truth = spatial(landscape, steps=30, runs=1, covariates={"extinction": {"cover": -0.6}})
    runs = metapop.run_simulation(truth)
    states = np.array([runs.occupied_in(year, 2000) for year in range(25, 31)], int).T
    action = {"action": "change", "covariate": "cover", "value": 1}
    against_one_forecast("10 of 2,000 simulated sites", fitted(surveyed(truth, states)), action)
