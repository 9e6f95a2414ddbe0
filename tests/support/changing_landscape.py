"""A landscape with every kind of covariate, habitat that comes and goes, and surveys of it."""

from dataclasses import replace

import numpy as np
from twins.spatial import Twin

from metapop.models.distances import SparseDistances
from metapop.models.scenario import build_scenario
from metapop.models.series import Series
from metapop.models.surveys import FieldData, Surveys
from support.scenarios import SPATIAL, scattered

YEARS = tuple(range(2001, 2009))
COVARIATES = {
    "colonisation": {"rain": 0.5, "host=tree": -0.6, "cover": 0.3, "grazed=yes": 0.4},
    "extinction": {"rain": -0.3, "depth": 0.4, "host=wall": 0.7, "cover": -0.6},
}
TREND = {"colonisation": -0.06, "extinction": 0.05}


def changing(size=120):
    plain, random = scattered(size), np.random.default_rng(8)
    shape = (size, len(YEARS))
    areas = plain.area[:, None] * random.lognormal(0, 0.3, shape)
    areas[3::11, 5:] = areas[5::11, :3] = areas[7::22, 3:5] = 0
    cover = np.where(random.random(shape) < 0.1, np.nan, random.normal(size=shape))
    cover[1] = np.nan
    return replace(
        plain,
        area=areas[:, -1],
        areas=Series(YEARS, areas),
        columns={"depth": random.normal(size=size), "host": 1.0 * (np.arange(size) % 3)},
        levels={"host": ("rock", "tree", "wall"), "grazed": ("no", "yes")},
        yearly={
            "cover": Series(YEARS, cover),
            "rain": Series(YEARS, random.normal(size=(1, len(YEARS)))),
            "grazed": Series(YEARS, 1.0 * (random.random(shape) < 0.4)),
        },
    )


def placeless(landscape):
    return replace(landscape, x=landscape.x * np.nan, y=landscape.y * np.nan)


def sparse(landscape, one_way=False, within=3.5):
    """With only a list of the nearer pairs."""
    d = landscape.distance_matrix()
    if one_way:
        d = d * np.random.default_rng(3).uniform(0.6, 1.6, d.shape)
    targets, sources = np.nonzero(d < within)
    listed = SparseDistances.of(len(d), targets, sources, d[targets, sources])
    return replace(placeless(landscape), distances=listed)


def with_history(landscape, gaps=0.1, steps=8, runs=128, **model):
    """A scenario whose surveys were simulated by the twin."""
    random, shape = np.random.default_rng(4), (len(landscape), len(YEARS))
    settings = {"model": SPATIAL | model, "run": {"steps": steps, "replicates": runs, "seed": 1}}

    def having(visits, states):
        surveys = Surveys(YEARS, visits.astype(np.int32), (visits * states).astype(np.int32))
        return build_scenario(settings, FieldData(landscape, surveys))

    blank, habitat = having(np.ones(shape), 0), landscape.area_in(YEARS) > 0
    states = np.zeros(shape)
    states[:, 0] = (random.random(len(landscape)) < 0.5) * habitat[:, 0]
    for t, year in enumerate(YEARS[:-1]):
        twin, state = Twin(blank, year=year), states[:, t]
        for phase in twin.phases:
            state = 1.0 * (random.random(len(state)) < twin.next_chance(state, phase))
        states[:, t + 1] = state * habitat[:, t + 1]
    return having(random.random(shape) >= gaps, states)
