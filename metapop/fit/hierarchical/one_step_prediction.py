"""What the fit would have said of each survey, knowing only those before it.

For each draw, a filter carries each patch's chance of being occupied from survey to survey, and
the others count as sources by theirs. Each year is then given fresh year effects.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...models.habitat import can_be_occupied, expected_states, of_habitat
from ...models.scenario import SpatialScenario
from ..checks.predictive import year_normals
from ..likelihood.pairs import Pairs
from ..likelihood.predictors import Predictors
from .design import exposure
from .sampling import Posterior
from .summary import detection_chance

# The draws differ widely in how good an average year is, so that a few would make a noisy score.
DRAWS = 128


def one_step_predictions(
    scenario: SpatialScenario, posterior: Posterior, pairs: Pairs
) -> Iterator[list[Floats]]:
    """The chance of being found, by pair of surveys and patch.

    It is given for each draw, and for each of that draw's fresh years.
    `scenario` has all the surveys, some of which the fit may not have seen.
    """
    frame, landscape = posterior.frame, scenario.landscape
    assert scenario.data.surveys is not None
    surveys = of_habitat(scenario.data.surveys, landscape)
    years = list(range(surveys.years[0], surveys.years[-1] + 1))
    rows, wanted = np.array(surveys.years) - years[0], pairs.years - years[0] - 1
    visits, seen = np.zeros((2, len(years), len(landscape)))
    visits[rows], seen[rows] = surveys.visits.T, surveys.occupied.T
    possible, steps = can_be_occupied(landscape, years).T, np.array(years[:-1])

    # Beyond the fitted years the trend is held, as in a forecast.
    held = replace(scenario.model, last_survey=frame.years[-1], trend_continues=False)
    draws, free = posterior.thinned(DRAWS), [u.path for u in frame.free]
    predictors = Predictors(replace(scenario, model=held), {}, free, years[:-1])
    lasting = exposure(scenario.data.clock, years[:-1])[:, None]
    regional, random = frame.design.regional, np.random.default_rng(scenario.run.seed)
    region, normals = regional.region[frame.links.places], year_normals(scenario.run.seed, DRAWS)
    states = [np.full((len(steps), len(landscape)), state, np.int8) for state in (0, 1)]
    usual = expected_states(surveys, landscape, frame.surveys)
    occupied = np.tile(usual[:, 0], (len(years), 1))
    occupied[rows] = usual.T
    # The first pass only settles the sources.
    for place, draw in enumerate([draws[-1], *draws], -1):
        theta, values = draw.theta, {**held.values, **frame.values(draw.theta)}
        predicted, cholesky = predictors.at(values, occupied[:-1]), predictors.cholesky(values)
        own = np.exp(draw.patches * frame.patch_spreads(theta)[:2, None])
        own *= np.exp(frame.terms.by_patch.added(theta, draw.further))
        S, h, chances = predicted.S * own[0] * lasting, predicted.h * own[1] * lasting, []
        for normal in normals[place]:
            factor = regional.factor[int(theta[frame.at.reach])]
            field = np.einsum(
                "ij,tj->ti", factor, random.standard_normal((len(steps), len(factor)))
            )
            up, down = (np.exp(sd * field)[:, region] for sd in theta[frame.at.regions :][:2])
            fresh = random.standard_normal((len(frame.terms.by_year.names), len(steps)))
            on_S, on_h = np.exp(frame.terms.by_year.added(theta, fresh))[:, :, None]
            in_year = replace(predicted, S=S * up * on_S, h=h / down * on_h)
            chances.append([predictors.chances(in_year, s, cholesky @ normal)[1] for s in states])
        gained, kept = np.mean(chances, axis=0) * possible[1:]

        per_visit = detection_chance(frame, theta)
        per_visit = per_visit[np.minimum(np.arange(len(years)), len(per_visit) - 1)]
        unseen = (1 - per_visit) ** visits
        prior = np.minimum(usual[:, 0].mean(), 0.99) * possible[0]
        for year in range(len(years)):
            missed = prior * unseen[year]
            occupied[year] = np.where(seen[year], 1, missed / (missed + 1 - prior + 1e-300))
            if year < len(steps):
                prior = occupied[year] * kept[year] + (1 - occupied[year]) * gained[year]
        if place >= 0:
            now, found = occupied[wanted], 1 - unseen[wanted + 1]
            yield [found * (now * k[wanted] + (1 - now) * g[wanted]) for g, k in chances]
