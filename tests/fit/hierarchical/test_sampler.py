"""The recommended fit's sampler against an exact posterior, and by simulation-based calibration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.changing_landscape import sparse
from support.scenarios import scattered, spatial, surveyed
from twins.hierarchical import World

from metapop.fit.core.free_parameters import estimable
from metapop.fit.hierarchical import sampling
from metapop.fit.hierarchical.design import ModelFrame
from metapop.fit.settings import regions
from metapop.models.series import Series
from metapop.work import finish


def landscape_of(size, years):
    random = np.random.default_rng(3)
    cover = Series(tuple(range(2001, 2001 + years)), random.normal(5, 2, (size, years)))
    return replace(
        scattered(size), columns={"depth": random.normal(3, 1, size)}, yearly={"cover": cover}
    )


def frame_of(landscape, visits, sightings):
    scenario = surveyed(spatial(landscape), np.where(visits, sightings, -1), visits)
    free = [unknown for name, unknown in estimable(scenario).items() if name != "mainland"]
    return ModelFrame(scenario, scenario.data.surveys, free, "constant", {}, {})


def sampled(frame, sweeps, seed=0):
    counter = sampling.SweepCounter([sampling.Sampler(frame, seed, 0)], 0)
    finish(sampling.warm_up(counter, ""))
    finish(sampling.sample(counter, sweeps, ""))
    return sampling.Posterior.of(counter.samplers)


def test_a_list_of_links_gives_the_chain_that_the_full_table_does():
    listed = sparse(landscape_of(100, 4), one_way=True, within=1.5)
    assert len(listed.distances.lengths) < 0.2 * 100**2
    sightings = np.random.default_rng(5).integers(0, 2, (100, 4))
    visits = np.random.default_rng(6).integers(0, 3, (100, 4))
    ends = []
    for landscape in (listed, replace(listed, distances=listed.distance_matrix())):
        chain = sampling.Sampler(frame_of(landscape, visits, sightings), 1, 0).chain
        for _ in range(10):
            chain.sweep()
        ends.append(chain.state)
    assert ends[0].arriving == pytest.approx(ends[1].arriving, rel=1e-6)
    assert (ends[0].states == ends[1].states).all()


def test_every_moment_matches_a_posterior_summed_over_all_hidden_states(monkeypatch):
    monkeypatch.setattr(regions, "PATCHES_IN_EACH", 1)
    monkeypatch.setattr(regions, "FEWEST", 3)
    visits = np.array([[1, 2, 0, 1, 1], [1, 1, 0, 0, 1], [2, 1, 0, 1, 0]])
    sightings = np.array([[1, 1, 0, 1, 1], [0, 1, 0, 0, 0], [0, 0, 0, 0, 0]])
    frame = frame_of(landscape_of(3, 5), visits, sightings)
    world = World(frame, 40_000, np.random.default_rng(1))
    weights, last = world.evidence(visits, sightings)
    posterior = sampled(frame, 30_000)
    free = frame.design.free
    effects = np.array(
        [d.patches * frame.patch_spreads(d.theta)[:2, None] for d in posterior.draws]
    )
    for exact, ours in (
        (world.theta[:, free], posterior.thetas[:, free]),
        (world.patches[0], effects[:, 0]),
        (world.patches[1], effects[:, 1]),
    ):
        mean = np.average(exact, axis=0, weights=weights)
        sd = np.sqrt(np.average((exact - mean) ** 2, axis=0, weights=weights))
        np.testing.assert_allclose((ours.mean(axis=0) - mean) / sd, 0, atol=0.1)
        np.testing.assert_allclose(ours.std(axis=0) / sd, 1, atol=0.1)
    assert posterior.trace[0, :, -1].mean() == pytest.approx(
        np.average(last, weights=weights), abs=0.04
    )
    # Otherwise a sampler of the priors alone would pass.
    moved = np.average(world.theta, axis=0, weights=weights) - world.theta.mean(axis=0)
    assert (np.abs(moved[free]) > 0.2 * world.theta[:, free].std(axis=0)).sum() >= 3


def miscalibrated(ranks):
    """The columns whose ranks are not uniform: shifted, or too central, or too extreme."""
    folded = 2 * np.abs(ranks - 0.5)
    least = np.minimum(*(stats.kstest(r, "uniform", axis=0).pvalue for r in (ranks, folded)))
    return np.flatnonzero(least < 0.01 / (2 * ranks.shape[1]))


@pytest.mark.parametrize(("width", "fails"), [(1, False), (1.6, True), (0.6, True)])
def test_calibration_fails_for_intervals_that_are_too_wide_or_too_narrow(width, fails):
    truth = np.random.default_rng(2).standard_normal((300, 30))
    assert (len(miscalibrated(stats.norm.cdf(truth / width))) > 20) == fails
    assert bool(len(miscalibrated(stats.norm.cdf(truth / width)))) == fails


@pytest.mark.thorough
def test_the_truths_rank_among_the_draws_is_uniform():
    """Talts et al. (2018), with every term, a skipped year and patches that were never surveyed."""
    random, landscape, sets = np.random.default_rng(5), landscape_of(30, 7), 300
    visits = (random.random((30, 7)) < 0.9).astype(int)
    visits[:, 3], visits[:3] = 0, 0
    blank = frame_of(landscape, visits, 0 * visits)
    world, free = World(blank, sets, random), blank.design.free
    (states, sightings), ranks = world.simulate(visits, random), []
    for at in range(sets):
        posterior = sampled(frame_of(landscape, visits, sightings[at]), 1000, at)
        truth = [
            *world.theta[at, free],
            states[at, :, -1].sum(),
            world.patches[0][at, 9],
            world.years[1][at, 1],
        ]
        drawn = np.array(
            [
                [
                    *d.theta[free],
                    d.present.sum(),
                    d.patches[0, 9] * blank.patch_spreads(d.theta)[0],
                    d.shared[1, 1],
                ]
                for d in posterior.draws
            ]
        )
        below, ties = (drawn < truth).sum(axis=0), (drawn == truth).sum(axis=0)
        ranks.append((below + (ties + 1) * random.random(len(truth))) / (len(drawn) + 1))
    names = [*(entry.name for entry in blank.entries if entry.name), "present", "a patch", "a year"]
    assert {"colonisation_sd", "extinction_sd", "correlation", "regional_reach"} < set(names)
    assert [names[at] for at in miscalibrated(np.array(ranks))] == []
