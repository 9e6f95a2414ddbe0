"""The recommended fit, whole: until it has converged, with its hindcasts and checks."""

import numpy as np
from support.scenarios import aland, lepanthes, scattered, spatial, surveyed
from twins.spatial import Twin

import metapop

from .measuring import alone, timed


def scenario_of(name, field_data, method):
    if name == "150 patches × 10 years":
        truth = spatial(scattered(150), colonisation={"form": "exponential", "y": 0.07})
        return surveyed(truth, Twin(truth).history(10, np.random.default_rng(1)), method=method)
    return {"Lepanthes": lepanthes, "Åland": aland}[name](field_data, method=method)


def fitted(name, field_data, method, repeats):
    scenario = scenario_of(name, field_data, method)
    seconds, fit = timed(lambda: metapop.fit_model(scenario), repeats)
    return seconds, fit.r_hat, fit.effective_draws, fit.reliance


def main(field_data):
    # The first case is run twice, which leaves the kernels compiled for all of them.
    cases = {"150 patches × 10 years": 2} | ({"Lepanthes": 1, "Åland": 1} if field_data else {})
    for name, repeats in cases.items():
        (seconds, r_hat, draws, reliance), peak = alone(
            fitted, name, field_data, "recommended", repeats
        )
        baseline = fitted(name, field_data, "transitions", repeats)[0]
        print(
            f"{name}: {seconds:.1f} s, {peak:.2f} GB, R-hat at most {max(r_hat.values()):.3f}, "
            f"{min(draws.values()):.0f} effective draws or more, {reliance['level']}. "
            f"The transitions fit takes {baseline:.1f} s",
            flush=True,
        )
