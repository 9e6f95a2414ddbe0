"""The status of 1,000 patches, beside the fit that it draws on and one forecast."""

import numpy as np
from support.scenarios import scattered, spatial, surveyed

import metapop

from .measuring import timed


def main(_):
    landscape, random = scattered(1000), np.random.default_rng(0)
    runs = metapop.run_simulation(spatial(landscape, steps=50, runs=1))
    states = np.array([runs.occupied_in(year, 1000) for year in range(21, 51)], int).T
    states[landscape.x < 8, 20:] = 0
    states[random.random(states.shape) < 0.1] = -1
    groups = {f"group {at}": list(landscape.ids[at::5]) for at in range(5)}
    scenario = spatial(landscape, steps=50, runs=1000, sections={"groups": groups})
    scenario = surveyed(scenario, states, method="recommended").changed({"start": None})
    fitting, fit = timed(lambda: metapop.fit_model(scenario), 1)
    fitted = fit.applied(scenario)
    forecast, _ = timed(lambda: metapop.run_simulation(fitted), 2)
    print(f"1,000 patches, 30 surveys, 5 groups: fit {fitting:.0f} s, forecast {forecast:.2f} s")
    for own in (scenario, fitted):
        seconds, status = timed(lambda own=own: metapop.run_study(own, "status").to_dict())
        lost = [len(region["patches"]) for region in status["lost"]]
        print(f"Status from the {status['source']}: {seconds:.2f} s; lost regions of {lost}")
