"""Maximum likelihood from what each patch did between successive years."""

from typing import Any

import numpy as np

from ...caveat import Caveat
from ...errors import InputError, counted
from ...models.landscape import Landscape
from ...models.scenario import SpatialScenario
from ...models.spatial import SpatialModel
from ...models.spatial_forms import E
from ...models.surveys import Surveys
from ...models.term_parameters import PROCESSES, YEAR_PATHS
from ...work import Work
from ..core.estimates import Estimates, maximum_likelihood, with_intervals
from ..core.free_parameters import ParameterSpace
from ..likelihood.landscape import Likelihood
from ..likelihood.pairs import Pairs
from ..likelihood.predictors import Predictors
from ..likelihood.starting_values import starting_values
from ..settings.options import Options

MOST_PATCHES = 20_000
EVENTS_FOR_EACH = 10


def refuse_too_many(landscape: Landscape) -> None:
    if len(landscape) > MOST_PATCHES:
        raise InputError("patches", f"A fit serves up to {MOST_PATCHES:,} patches. Fit one region.")


def check_supports_fit(scenario: SpatialScenario, surveys: Surveys, space: ParameterSpace) -> None:
    """What any spatial fit of change between years needs."""
    if scenario.model.continuous:
        raise InputError(
            "model.timing", "A landscape is fitted in discrete time. Choose another timing."
        )
    refuse_too_many(scenario.landscape)
    if not surveys.occupied.any():
        raise InputError(
            "surveys",
            "The species was never found, so no method can estimate anything. Check the survey "
            "columns.",
        )
    if len(surveys.years) < 2:
        raise InputError(
            "fit.method", 'One year shows no change to fit. Use the "snapshot" method.'
        )
    require_events(*surveys.changes(), scenario.model, space)
    if set(YEAR_PATHS) & set(space.paths) and len(surveys.years) < 4:
        raise InputError(
            "fit.year_effects", "Good and bad years need four surveys or more. Turn this off."
        )


def require_events(gained: int, lost: int, model: SpatialModel, space: ParameterSpace) -> None:
    rates = {"colonisation": model.varying(space.paths).colonisation.parameters, "extinction": [E]}
    lacking = [
        process
        for process, count in zip(PROCESSES, (gained, lost), strict=True)
        if not count and set(rates[process]) & set(space.paths)
    ]
    if lacking:
        raise InputError(
            "fit.method",
            f"The surveys show no {' and no '.join(lacking)}, so "
            f"{'its rate' if len(lacking) == 1 else 'their rates'} cannot be "
            'estimated. Use the "snapshot" method, or fix those parameters at known values.',
        )


def approximations(model: SpatialModel) -> list[str]:
    if model.timing == "EC":
        return [
            "An approximation: with EC timing the survivors that colonise are not seen, so each "
            "occupied patch counts by its chance of surviving an average year."
        ]
    if model.substeps > 1:
        return [
            "An approximation: connectivity is held at its census value through each year's steps."
        ]
    return []


def refuse_impossible(scenario: SpatialScenario, pairs: Pairs, values: dict[str, Any]) -> None:
    predictors = Predictors(scenario, values, [], pairs.steps)
    predicted = predictors.at(values, pairs.sources)
    empty, occupied = predictors.chances(predicted, pairs.before, np.zeros(2))
    impossible = np.argwhere(
        (pairs.before >= 0) & (np.where(pairs.after == 1, occupied, empty) < 1e-200)
    )
    if not impossible.size:
        return
    pair, patch = impossible[0]
    what, remedy = {
        (0, 1): (
            "was colonised with no source in reach",
            'Estimate "mainland" too, or use the "bayesian" method if sources may have '
            "been missed.",
        ),
        (1, 0): (
            "died out although it cannot",
            "Check whether it is marked as never going extinct, or turn the rescue effect off.",
        ),
        (1, 1): (
            "survived a certain extinction",
            "Use exponential extinction, or estimate e and x.",
        ),
        (0, 0): ("escaped a certain colonisation", "Use exponential colonisation, or estimate y."),
    }[pairs.before[pair, patch], pairs.after[pair, patch]]
    if scenario.landscape.terrain is not None and "no source" in what:
        remedy = f"Check the cut-off, and any land that cannot be crossed. {remedy}"
    when = scenario.data.clock.name(int(pairs.years[pair]))
    raise InputError(
        "model",
        f"The model calls {counted(len(impossible), 'observed event')} impossible. Patch "
        f'"{scenario.landscape.ids[patch]}" {what} in {when}. {remedy}',
    )


def fit_transitions(
    scenario: SpatialScenario, surveys: Surveys, space: ParameterSpace, options: Options
) -> Work[Estimates]:
    check_supports_fit(scenario, surveys, space)
    pairs = Pairs.of(surveys, scenario.landscape)
    if not len(pairs.years):
        raise InputError(
            "fit.method",
            'No patch was surveyed in two successive years. Use the "bayesian" method.',
        )
    gained, lost = pairs.events(0, 1), pairs.events(1, 0)
    require_events(gained, lost, scenario.model, space)
    if (kernel := scenario.model.varying(space.paths).kernel).jumps and kernel.parameters:
        raise InputError(
            "fit.free",
            "A kernel with a sharp edge, such as a disc, has no smooth likelihood. Fix its "
            'parameters, or use the "bayesian" method.',
        )

    # Without good and bad years first, which is much quicker and ends close by.
    average = ParameterSpace(
        [u for u in space.parameters if u.path not in YEAR_PATHS],
        space.fixed | dict.fromkeys(YEAR_PATHS, 0.0),
    )
    objective = Likelihood(scenario, pairs, average)
    candidates = starting_values(scenario, pairs, space)
    starts = sorted(
        (average.theta(values) for values in candidates), key=lambda theta: -objective(theta)[0]
    )
    small = pairs.before.size < 20_000
    found, optimum = yield from maximum_likelihood(objective, average, starts[: 3 if small else 1])
    refuse_impossible(scenario, pairs, found.values)
    if scenario.model.with_values(candidates[0]).year_effects:
        objective = Likelihood(scenario, pairs, space)
        start = space.theta(found.values | {path: candidates[0][path] for path in YEAR_PATHS})
        found, optimum = yield from maximum_likelihood(objective, space, [start])
    if not options.quick:
        found = yield from with_intervals(
            objective, space, optimum, scenario.run.seed, costly=not small
        )
    found.assumptions = [
        "The species was never missed in a surveyed patch.",
        *approximations(scenario.model),
        *objective.predictors.drivers.blanks(),
    ]
    if not surveys.surveyed.all():
        found.assumptions.append(
            "A patch not surveyed in a year is a source by its mean observed occupancy."
        )
    if (surveys.sightings % np.maximum(surveys.visits, 1)).any():
        found.warnings.append(
            Caveat(
                "Repeat visits show that the species was sometimes missed, which inflates "
                "turnover here.",
                'The "bayesian" method allows for that.',
            )
        )
    found.warnings += few_events(gained, lost, space)
    return found


def few_events(gained: int, lost: int, space: ParameterSpace) -> list[str]:
    found = []
    for process, events in zip(PROCESSES, (gained, lost), strict=True):
        parameters = sum(unknown.estimation.process == process for unknown in space.parameters)
        if events < EVENTS_FOR_EACH * parameters:
            found.append(
                f"{counted(parameters, 'parameter rests', 'parameters rest')} on only "
                f"{counted(events, process)}, so the estimates are rough and the intervals may be "
                "too narrow."
            )
    return found
