"""How often 95% intervals hold the truth, in data that the plain twins simulate."""

import numpy as np
from support.scenarios import ifm, linear, scattered, spatial, surveyed
from twins import identical
from twins.spatial import Twin

import metapop
from metapop.fit.core.optimise import Z95
from metapop.models.scenario import build_scenario
from metapop.models.surveys import Counts, FieldData

SPATIAL_TRUTH = {"alpha": 1.0, "b": 0.5, "y": 0.15, "e": 0.25, "x": 0.5}
SETS = {"counts": 300, "transitions": 300, "bayesian": 40}


def simulated(method, seed):
    random = np.random.default_rng([seed, len(method)])
    if method == "counts":
        truth = linear(e=0.3, c=0.7, size=50, start=25)
        matrix, counts = identical.yearly(truth.settings["model"], 50), [25]
        for _ in range(49):
            counts.append(int(random.choice(51, p=matrix[counts[-1]])))
        years = sorted(random.choice(50, 45, replace=False).tolist()) if seed % 2 else range(50)
        data = FieldData(counts=Counts(tuple(years), tuple(counts[year] for year in years)))
        return build_scenario(truth.settings, data), {"e": 0.3, "c": 0.7}
    truth = spatial(scattered(100 if method == "transitions" else 60, seed=seed), seed=seed)
    states = Twin(truth).history(10 if method == "transitions" else 8, random)
    if method == "transitions":
        return surveyed(truth, states, free=list(SPATIAL_TRUTH)), SPATIAL_TRUTH
    sightings = np.where(random.random(states.shape) < 0.1, -1, random.binomial(3 * states, 0.7))
    scenario = surveyed(
        truth, sightings, 3, method=method, free=list(SPATIAL_TRUTH), detection="constant"
    )
    return scenario, SPATIAL_TRUTH | {"detection": 0.7}


def holds(interval, value):
    return (interval[0] is None or interval[0] <= value) and (
        interval[1] is None or value <= interval[1]
    )


def standardised(estimate, interval, value, logged=False):
    """How far `value` is from the estimate, where the interval's end on that side is 1.96."""
    end = interval[1] if value > estimate else interval[0]
    if end is None or (logged and end == 0):
        return 0.0
    scale = np.log if logged else float
    return Z95 * (scale(value) - scale(estimate)) / max(abs(scale(end) - scale(estimate)), 1e-12)


def one_fit(method, seed):
    """By parameter: its standardised error, which is standard normal if the intervals are right."""
    scenario, truth = simulated(method, seed)
    fit = metapop.fit_model(scenario)
    found = {name: (fit.parameters[name], ends) for name, ends in fit.intervals.items()}
    found |= {name: (values[0], values[1:]) for name, values in fit.detection.items()}
    return {
        name: standardised(*found[name], value, name in ("alpha", "y", "e"))
        for name, value in truth.items()
    }


def main(field_data):
    for method, sets in SETS.items():
        fits = [one_fit(method, seed) for seed in range(sets)]
        print(
            f"{method}, {sets} data sets:",
            ", ".join(
                f"{name} {np.mean([abs(fit[name]) <= Z95 for fit in fits]):.1%}" for name in fits[0]
            ),
            flush=True,
        )
    if field_data:
        fit = metapop.fit_model(ifm(field_data, "visits.csv", method="bayesian"))
        for (name, (value, *ends)), truth in zip(
            fit.detection.items(), [0.4, 0.6, 0.2, 0.9, 0.3] * 2, strict=True
        ):
            print(
                f"{name}: {value:.2f} ({ends[0]:.2f} to {ends[1]:.2f}), truly {truth}",
                "" if holds(ends, truth) else "missed",
            )
