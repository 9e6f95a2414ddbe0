"""Scenarios in a line or two."""

from dataclasses import replace

import numpy as np

import metapop
from metapop.models.landscape import plain_landscape
from metapop.models.scenario import build_scenario
from metapop.models.surveys import FieldData, Surveys


def identical(family, timing, e, colonisation, start, size=None, steps=12, runs=4000, **model):
    sized = {} if size is None else {"patches" if family == "finite" else "threshold": size}
    model |= {
        "family": family,
        "timing": timing,
        "extinction": e,
        "colonisation": colonisation,
        **sized,
    }
    return metapop.make_scenario(
        {"model": model, "start": {"occupied": start}, "run": {"steps": steps, "replicates": runs}}
    )


def linear(timing="EC", e=0.2, c=0.6, start=3, size=30, **others):
    return identical("finite", timing, e, {"form": "linear", "c": c}, start, size, **others)


def scattered(size, width=None, seed=1):
    random = np.random.default_rng(seed)
    x, y = (width or np.sqrt(size / 1.2)) * random.random((2, size))
    return plain_landscape(x, y, random.lognormal(0, 0.7, size))


SPATIAL = {
    "family": "spatial",
    "timing": "simultaneous",
    "b": 0.5,
    "kernel": {"form": "exponential", "alpha": 1.0},
    "colonisation": {"form": "exponential", "y": 0.15},
    "extinction": {"form": "exponential", "e": 0.25, "x": 0.5},
}


def spatial(landscape, occupied="all", steps=10, runs=128, seed=1, sections=None, **model):
    settings = {
        "model": SPATIAL | model,
        "start": {"occupied": occupied},
        "run": {"steps": steps, "replicates": runs, "seed": seed},
    }
    return build_scenario(settings | (sections or {}), FieldData(landscape))


def surveyed(scenario, states, visits=None, **fit):
    """`states` is by patch and year: the sightings, with −1 where there was no survey."""
    states = np.asarray(states)
    visits = (states >= 0) * (1 if visits is None else visits)
    surveys = Surveys(
        tuple(range(2001, 2001 + states.shape[1])),
        visits.astype(np.int32),
        np.maximum(states, 0).astype(np.int32),
    )
    return build_scenario(scenario.settings | {"fit": fit}, replace(scenario.data, surveys=surveys))


def aland(folder, **fit):
    """The Glanville fritillary of Opedal et al. (2020), near its best-fitting parameters."""
    model = SPATIAL | {
        "b": 0.1917,
        "rescue": 1,
        "kernel": {"form": "exponential", "alpha": 0.9132},
        "colonisation": {"form": "exponential", "y": 0.02818},
        "extinction": {"form": "exponential", "e": 0.4548, "x": 0.2985},
    }
    settings = {
        "model": model,
        "patches": {
            "file": "patch_data.csv",
            "length_unit": "km",
            "area_unit": "m2",
            "incomplete": "skip",
        },
        "surveys": {"file": "TotalPatchDat.csv", "value": "MelC"},
        "start": {"survey": 2017},
        "run": {"steps": 100, "replicates": 1024},
    }
    return metapop.make_scenario(settings | ({"fit": fit} if fit else {}), folder / "aland")


def ifm(folder, surveys, **fit):
    """The simulated data of Mestre et al., made with α 20, b 0.5, y 7.5, e 0.25 and x 0.25."""
    model = SPATIAL | {
        "rescue": 1,
        "colonisation": {"form": "hanski", "y": 3.0},
        "extinction": {"form": "power", "e": 0.1, "x": 0.5},
    }
    patches = {
        "file": "complete.csv",
        "distances": "distances.csv",
        "length_unit": "km",
        "area_unit": "ha",
    }
    fit = {"free": ["alpha", "b", "y", "e", "x"], **fit}
    return metapop.make_scenario(
        {"model": model, "patches": patches, "surveys": {"file": surveys}, "fit": fit},
        folder / "simulated-ifm",
    )


def lepanthes(folder, **fit):
    """The orchid of Acevedo et al. (2020), with positions taken as metres and moss as cm²."""
    patches = {"length_unit": "m", "area_unit": "cm2", "incomplete": "skip", "repeated": "rename"}
    changes = {f"patches.{key}": value for key, value in patches.items()}
    return metapop.load_scenario(
        folder / "lepanthes/lepanthes_rupestris.csv", changes | {"fit": fit}
    )
