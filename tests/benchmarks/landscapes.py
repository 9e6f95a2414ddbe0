"""1,024 runs of 100 years against a float32 matrix product over all runs."""

from functools import cache

import numpy as np
from support.scenarios import aland, scattered, spatial
from twins.spatial import Twin

import metapop
from metapop.deterministic import perron
from metapop.deterministic.network import Network
from metapop.work import finish

from .measuring import alone, compare, timed


def by_product(scenario):
    """For exponential colonisation and extinction, with a rescue effect of 1."""
    twin, random = Twin(scenario), np.random.default_rng(1)
    weights = (-scenario.model.colonisation["y"] * twin.weights.T).astype(np.float32)
    # Weights near the least float32 would slow the product many times over.
    weights[weights > -1e-20] = 0
    dying = -np.expm1(-twin.hazard).astype(np.float32)
    state = (random.random((scenario.run.replicates, len(dying))) < scenario.start).astype(
        np.float32
    )
    for _ in range(scenario.run.steps):
        empty = np.exp(state @ weights)
        empty *= 1 + state * (dying - 1)
        state = (random.random(state.shape, np.float32) >= empty).astype(np.float32)
    return state.sum(axis=1).mean()


def uniform(size, **model):
    return spatial(
        scattered(size),
        steps=100,
        runs=1024,
        rescue=1,
        colonisation={"form": "exponential", "y": 0.05},
        extinction={"form": "exponential", "e": 0.45, "x": 0.3},
        **model,
    )


def capacity(scenario):
    return finish(perron.capacity(Network.of(scenario.model, scenario.landscape)))


def large(size):
    scenario = uniform(size)
    return timed(lambda: metapop.run_simulation(scenario), 1)[0], timed(
        lambda: capacity(scenario), 1
    )[0]


@cache
def fitted_aland(field_data, method):
    scenario = aland(field_data, method=method)
    return metapop.fit_model(scenario).applied(scenario)


def fitted_forecast(field_data, method):
    """Beside the same model at its best estimates, and the plain one without good and bad years."""
    fitted, scenario = fitted_aland(field_data, method), aland(field_data)
    drawn, *others = (
        timed(lambda s=s: metapop.run_simulation(s))[0]
        for s in (fitted, fitted.certain(), scenario)
    )
    print(f"Åland, with the {method} fit's uncertainty: {drawn:.2f} s")
    for label, seconds in zip(("its best estimates", "the plain model"), others, strict=True):
        print(f"  {drawn / seconds:.2f}× as long as {label}, {seconds:.2f} s", flush=True)


def main(field_data):
    cases = {f"{size:,} uniform patches": uniform(size) for size in (50, 500, 4000)}
    cases["4,000 patches, fat tail"] = uniform(
        4000, kernel={"form": "fat-tailed", "alpha": 1.5, "beta": 2.5}
    )
    if field_data:
        cases["Åland"] = aland(field_data)
    for label, scenario in cases.items():
        ours, plain = compare(
            label,
            lambda s=scenario: metapop.run_simulation(s).mean[-1],
            lambda s=scenario: by_product(s),
            3 if len(scenario.landscape) < 1000 else 2,
        )
        print(f"  last mean {ours:.1f} and {plain:.1f}")
    if field_data:
        for method in ("transitions", "recommended"):
            fitted_forecast(field_data, method)
        print(f"Capacity of Åland: {timed(lambda: capacity(cases['Åland']))[0]:.2f} s")
    for size in (10_000, 30_000, 100_000):
        (simulating, solving), peak = alone(large, size)
        print(
            f"{size:,} patches: runs {simulating:.1f} s, capacity {solving:.1f} s, {peak:.2f} GB",
            flush=True,
        )
