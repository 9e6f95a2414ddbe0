"""The fast kernel against its plain twin, decision by decision, from the same random numbers."""

import itertools
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support.scenarios import linear, scattered, spatial
from twins.spatial import Twin

import metapop
from metapop.compiled import vectors
from metapop.compiled.random import uniforms
from metapop.models.landscape import plain_landscape
from metapop.models.term_parameters import YEARS
from metapop.simulate.batch import Batch, Ensemble, unpacked
from metapop.simulate.stepper import Stepper
from metapop.work import finish

KERNELS = [
    {"form": "exponential", "alpha": 0.9},
    {"form": "fat-tailed", "alpha": 2, "beta": 2.2},
    {"form": "gaussian", "alpha": 0.7},
    {"form": "disc", "radius": 1.6},
]
COLONISATIONS = [
    {"form": "hanski", "y": 3},
    {"form": "exponential", "y": 0.12},
    {"form": "linear", "y": 0.05},
    {"form": "hill", "y": 4, "z": 1.4},
]
# The choice is compiled in, so the other one needs a process of its own.
WITH_MASKS = """
import sys, pytest
from metapop.compiled import vectors
vectors.HAS_MASKS = {masks}
from metapop.simulate import census_kernel
assert census_kernel.HAS_MASKS is {masks}
sys.exit(pytest.main(sys.argv[1:]))
"""


def same_decisions(scenario):
    """Gives the states, by year, run and patch."""
    ensemble, twin = Ensemble(scenario, scenario.drivers), Twin(scenario)
    stepper, batch, codes = finish(Stepper.of(ensemble)), Batch(ensemble, 0), ensemble.codes
    years = range(scenario.run.steps)
    start, *later = stepper.follow(batch, len(years), threading.Event())
    fast = np.concatenate([unpacked(s.states, 64) for s in later]).swapaxes(1, 2)
    state = unpacked(start.states[0], 64).T.astype(float)
    spread, (first, second) = scenario.model.year_effects, batch.year_normals(years, YEARS)
    second = spread.correlation * first + np.sqrt(1 - spread.correlation**2) * second
    weather = np.exp([spread.colonisation_sd * first, spread.extinction_sd * second])
    for year, keys, boost, strain in zip(
        years, batch.step_keys(years, len(twin.phases)), *weather, strict=True
    ):
        for phase, streams in zip(twin.phases, keys, strict=True):
            state = 1.0 * (
                uniforms(streams[:, None], codes)
                < twin.next_chance(state, phase, boost[:, None], strain[:, None])
            )
        assert_array_equal(fast[year], state)
    return fast


@pytest.mark.parametrize(
    ("kernel", "colonisation"), list(itertools.product(KERNELS, COLONISATIONS))
)
def test_every_kernel_and_colonisation(kernel, colonisation):
    states = same_decisions(
        spatial(scattered(700), kernel=kernel, colonisation=colonisation, rescue=1, steps=6)
    )
    assert 0.05 < states[-1].mean() < 0.99


@pytest.mark.parametrize(
    "model",
    [
        {"timing": "EC"},
        {"timing": "CE", "mainland": 0.03},
        {"substeps": 3, "rescue": 0.6},
        {"rescue": 2.5, "c": 0.4, "mainland": 0.1},
        {"extinction": {"form": "power", "e": 0.9, "x": 1.2}, "rescue": 1},
        {"extinction": {"form": "column", "column": "risk"}},
        {
            "year_effects": {"colonisation_sd": 1.0, "extinction_sd": 0.8, "correlation": -0.5},
            "rescue": 1,
        },
        {"covariates": {"colonisation": {"risk": 0.8}, "extinction": {"risk": -1.1}}},
    ],
)
def test_every_option(model):
    landscape, random = scattered(300), np.random.default_rng(2)
    landscape = replace(
        landscape, columns={"risk": random.random(300)}, permanent=random.random(300) < 0.03
    )
    assert 0.02 < same_decisions(spatial(landscape, **model))[-1].mean() < 0.99


def test_a_table_of_one_way_distances():
    landscape, random = scattered(150), np.random.default_rng(3)
    distances = np.where(
        random.random((150, 150)) < 0.2,
        np.inf,
        landscape.distance_matrix() * random.uniform(0.5, 2, (150, 150)),
    )
    assert same_decisions(spatial(replace(landscape, distances=distances)))[-1].any()


@pytest.mark.parametrize(("kernel", "away", "y"), [(KERNELS[1], 150, 3.0), (KERNELS[0], 40, 1e9)])
def test_an_isolated_patch_that_only_the_far_tail_reaches(kernel, away, y):
    near = scattered(1500, width=8)
    landscape = plain_landscape(
        np.append(near.x, away), np.append(near.y, 4), np.append(near.area, 1)
    )
    states = same_decisions(
        spatial(
            landscape, list(near.ids), kernel=kernel, colonisation={"form": "exponential", "y": y}
        )
    )
    assert 0 < states[:, :, -1].mean() < 0.6


@pytest.mark.parametrize(
    "scenario",
    [
        linear(runs=5000),
        linear("continuous", runs=700),
        spatial(scattered(90), runs=300),
        spatial(scattered(20), runs=200, timing="continuous"),
    ],
)
def test_runs_depend_on_the_seed_and_on_neither_threads_nor_their_number(scenario):
    one, two = (metapop.run_simulation(scenario, threads=threads).counts for threads in (1, 2))
    assert_array_equal(one, two)
    assert_array_equal(
        metapop.run_simulation(scenario.changed({"run.replicates": 70})).counts, one[:70]
    )
    assert (metapop.run_simulation(scenario.changed({"run.seed": 2})).counts != one).any()


def test_good_and_bad_years_are_two_independent_standard_normal_numbers():
    scenario = spatial(scattered(5))
    batch = Batch(Ensemble(scenario, scenario.drivers), 0)
    normals = np.reshape(batch.year_normals(range(1000), YEARS), (2, -1))
    np.testing.assert_allclose(np.cov(normals), np.eye(2), atol=0.02)
    np.testing.assert_allclose(normals.mean(axis=1), 0, atol=0.02)


def test_the_vector_code_that_this_processor_would_not_choose():
    """LLVM makes either for any processor. Only with AVX-512 are masks single instructions."""
    script = WITH_MASKS.format(masks=not vectors.HAS_MASKS)
    options = ["-q", "-p", "no:cacheprovider", "-k", "not would_not_choose and not neither_threads"]
    by_draw = f"{Path(__file__).with_name('test_terms.py')}::test_each_term_and_all_together"
    subprocess.run([sys.executable, "-c", script, *options, __file__, by_draw], check=True)
