"""Hanski's (1994) fit to a pattern of occupancy that is taken to be at equilibrium."""

import math
from typing import Any

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...errors import InputError, counted, some
from ...models.expression import tape
from ...models.layout import conformed
from ...models.scenario import AnyScenario, SpatialScenario, build_scenario
from ...models.settings import changed
from ...models.spatial_forms import E, M, R, X
from ...models.surveys import Surveys
from ...models.term_parameters import YEARS
from ...work import Work
from ..core.estimates import Estimates, maximum_likelihood, with_intervals
from ..core.free_parameters import FreeParameter, ParameterSpace
from ..likelihood.pairs import Pairs
from ..likelihood.predictors import Predictors
from ..settings.methods import SNAPSHOT
from ..settings.options import Options, named_method, suited_methods
from .snapshot_warnings import drift, no_better_than_constant, unestimated_dispersal

Y = "model.colonisation.y"
# The forms for which the equilibrium incidence is a logistic regression.
FORMS = {
    "model.timing": "simultaneous",
    "model.colonisation.form": "hanski",
    "model.extinction.form": "power",
    R: 1,
    M: 0,
}


def as_fitted(scenario: AnyScenario) -> AnyScenario:
    """Give the model the only forms for which a snapshot fit holds, if that is its method."""
    if SNAPSHOT not in suited_methods(scenario) or named_method(scenario) is not SNAPSHOT:
        return scenario
    settings = changed(scenario.settings, FORMS | {YEARS: None, "uncertainty": None})
    return build_scenario(conformed(settings, scenario.data), scenario.data)


def _steady(unknown: FreeParameter) -> bool:
    """Whether it shows in a pattern that does not change."""
    covariate = unknown.covariate
    return unknown.estimation.part == "core" or (covariate is not None and not covariate.yearly)


def fit_snapshot(
    scenario: SpatialScenario, surveys: Surveys, space: ParameterSpace, options: Options
) -> Work[Estimates]:
    from scipy.special import expit, gammaln

    if scenario.landscape.placeless and scenario.landscape.equal_areas:
        raise InputError(
            "fit.method",
            "A snapshot explains occupancy by area and isolation, and these patches differ in "
            'neither. Use the "recommended" method.',
        )
    kernel = scenario.model.varying(space.paths).kernel
    unseen = (R, M, *(kernel.parameters if kernel.jumps else ()))
    if barred := [u.name for u in space.parameters if u.path in unseen or not _steady(u)]:
        raise InputError("fit.free", f"A snapshot cannot estimate {some(barred)}. Fix it.")
    # Only e·y² shows in a snapshot. With both free, e is held at 1 until the product is split.
    split = {E, Y} <= set(space.paths)
    if split:
        space = ParameterSpace([u for u in space.parameters if u.path != E], space.fixed | {E: 1.0})
    predictors = Predictors(scenario, space.fixed, space.paths)
    sources = surveys.mean_occupancy[None]
    start = space.fixed | {
        path: {X: 0.5}.get(path, 1.0) for path in (X, Y, E) if path in space.paths
    }
    first = predictors.at(start, sources)
    trials, successes = surveys.surveyed.sum(axis=1), surveys.occupied.sum(axis=1)
    usable = (first.S[0] > 0) & (first.h[0] > 0) & scenario.landscape.habitat
    left_out = scenario.landscape.named((trials > 0) & ~usable)
    trials, successes = trials * usable, successes * usable
    if not 0 < successes.sum() < trials.sum():
        raise InputError(
            "surveys",
            "A snapshot needs both occupied and empty patches that others can reach. With surveys "
            'of more years, use the "transitions" method.',
        )
    constant = (
        gammaln(trials + 1) - gammaln(successes + 1) - gammaln(trials - successes + 1)
    ).sum()

    def log_odds(values: dict[str, Any], with_slopes: bool = False) -> tuple[Floats, Any]:
        predicted = predictors.at(values, sources, with_slopes)
        logs = np.log(np.maximum([predicted.S[0] / values[Y], predicted.h[0]], 1e-300))
        return 2 * logs[0] - logs[1], predicted

    def objective(theta: Floats) -> tuple[float, Floats]:
        values = space.values(theta)
        odds, predicted = log_odds(values, True)
        excess = successes - trials * expit(odds)
        by_y = -2 * excess.sum() / values[Y]
        gradient = predictors.gradient(predicted, 2 * excess[None], -excess[None], {Y: by_y})
        return float(
            constant + successes @ odds - trials @ np.logaddexp(0, odds)
        ), gradient * space.slopes(theta)

    if Y in space.paths:
        start[Y] = math.exp(np.median(log_odds(start)[0][trials > 0]) / 2)
    _, optimum = yield from maximum_likelihood(objective, space, [space.theta(start)])
    if len(space) and optimum.value - constant > -1e-3:
        raise InputError(
            "surveys",
            "Area and isolation separate the occupied patches from the empty ones perfectly, so no "
            'estimate exists. Fix x, or survey another year and use the "transitions" method.',
        )
    found = yield from with_intervals(
        objective, space, optimum, scenario.run.seed, len(trials) >= 1500
    )
    found.incidence = np.where(trials > 0, expit(log_odds(found.values)[0]), np.nan)
    found.assumptions = [
        "The metapopulation is at equilibrium. If it is declining or spreading, this fit misleads.",
        "Patches are independent given their connectivity, so the intervals are too narrow if "
        "anything.",
        "The model has the only forms for which a snapshot holds: simultaneous timing, Hanski's "
        "sigmoid, power extinction, a rescue effect of 1, no mainland, and all years alike.",
    ]
    assert found.log_likelihood is not None
    found.warnings += no_better_than_constant(
        found.log_likelihood - constant, len(space), int(successes.sum()), int(trials.sum())
    )
    found.warnings += unestimated_dispersal(scenario, space)
    if len(surveys.years) > 1:
        found.warnings.append(
            Caveat(
                "Each year counts as a fresh snapshot, which overstates the evidence.",
                'The "recommended" method makes better use of several years.',
            )
        )
    if left_out:
        found.warnings.append(
            f"{counted(len(left_out), 'patch has', 'patches have')} no connectivity or no "
            f"extinction, and could not be used: {some(left_out)}."
        )
    if split:
        _split(found, scenario, surveys, options, predictors)
    estimates = {unknown.path: float(found.values[unknown.path]) for unknown in options.free}
    found.warnings += yield from drift(scenario, estimates, surveys.years[-1])
    return found


def _split(
    found: Estimates,
    scenario: SpatialScenario,
    surveys: Surveys,
    options: Options,
    predictors: Predictors,
) -> None:
    """Share e·y² out between e and y."""
    from scipy.optimize import brentq

    pairs, random = Pairs.of(surveys, scenario.landscape), np.random.default_rng(scenario.run.seed)
    events = pairs.events(0, 1) + pairs.events(1, 0)
    smallest = options.smallest_area or float(
        scenario.landscape.area[surveys.occupied.any(axis=1) & scenario.landscape.habitat].min()
    )
    if options.split == "turnover" and not events:
        raise InputError(
            "fit.split", 'No turnover was seen between successive years. Use "smallest".'
        )

    rules = predictors.model.varying([Y]).turnover
    chances = tape(rules.C, rules.loss)

    def hazard_scale(values: dict[str, Any], turnover: float) -> float:
        if options.split == "smallest":
            return float(smallest ** values[X])
        predicted = predictors.at(values, pairs.sources)

        def excess(log_e: float) -> float:
            e = math.exp(log_e)
            gained, lost = chances(
                {Y: values[Y] / math.sqrt(e), "S": predicted.S, "h": e * predicted.h}
            )
            return float(lost[pairs.before == 1].sum() + gained[pairs.before == 0].sum() - turnover)

        # Turnover rises with e at first, and the least e that gives it is the natural one.
        enough = next((log_e for log_e in range(-30, 30) if excess(log_e) > 0), None)
        if enough is None:
            raise InputError(
                "fit.split",
                'No values give as much turnover as was seen. Use the "transitions" method.',
            )
        return math.exp(brentq(excess, enough - 1, enough))

    product = found.values[Y] ** 2
    for draw in found.draws:
        draw[E] = hazard_scale(
            found.values | draw, events * random.gamma(events + 1) / (events + 1)
        )
        draw[Y] /= math.sqrt(draw[E])
    e = hazard_scale(found.values, events)
    found.values |= {E: e, Y: math.sqrt(product / e)}
    for path in (E, Y):
        low, high = np.quantile([draw[path] for draw in found.draws], [0.025, 0.975])
        found.intervals[path] = (float(low), float(high))
    rule = (
        f"taking a patch of area {smallest:.4g} to die out every year"
        if options.split == "smallest"
        else f"matching the {events:,} changes seen"
    )
    found.assumptions.append(
        f"A snapshot shows only the product e·y² = {product:.5g}. It was split by {rule}. The pace "
        "of the forecast rests on that, and the intervals of e and y take it as given."
    )
