"""The recommended fit from end to end: the posterior, the checks on it, and what it assumes."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from ...errors import InputError, counted, some
from ...models.habitat import of_habitat
from ...models.landscape import Landscape
from ...models.scenario import SpatialScenario
from ...models.settings import get
from ...models.term_parameters import REACH
from ...work import Work
from ..checks import predictive
from ..core.estimates import Estimates
from ..likelihood.pairs import Pairs
from ..ml.transitions import approximations, refuse_too_many
from ..settings.covariate_selection import detection_covariates, excluded_columns
from ..settings.options import Options
from . import hindcast, sampling
from .design import ModelFrame
from .effects import fitted_effects
from .one_step_prediction import DRAWS, one_step_predictions
from .sampling import Posterior, Sampler, SweepCounter
from .summary import estimates, prior_conflicts

MOST_YEARS = 200
# A hindcast needs only each patch's mean chances, so one short chain serves it. It starts from the
# whole fit's parameters, which it soon forgets.
HINDCAST_WARM_UP, HINDCAST_SWEEPS = (20, 60, 100, 40), 320


def _refuse_hopeless(scenario: SpatialScenario) -> None:
    landscape, surveys = scenario.landscape, scenario.data.surveys
    assert surveys is not None
    refuse_too_many(landscape)
    if surveys.years[-1] - surveys.years[0] >= MOST_YEARS:
        raise InputError(
            "surveys",
            f"The surveys run from {surveys.years[0]} to {surveys.years[-1]}, and this fit serves "
            f"up to {MOST_YEARS} steps. Check for a mistyped year.",
        )
    surveys = of_habitat(surveys, landscape)
    if not surveys.occupied.any():
        raise InputError(
            "surveys",
            "The species was never found, so nothing can be estimated. Check the survey columns.",
        )
    if (surveys.occupied == surveys.surveyed).all():
        raise InputError(
            "surveys",
            "The species was found in every survey of every patch, so nothing shows how it dies "
            "out or spreads. If the file lists only presences, add the absences.",
        )
    if len(landscape) < 2:
        raise InputError("patches", "One patch is no metapopulation. Add the others.")


def _frame(scenario: SpatialScenario, options: Options) -> ModelFrame:
    assert scenario.data.surveys is not None
    surveys = of_habitat(scenario.data.surveys, scenario.landscape)
    columns = {unknown.covariate.column for unknown in options.free if unknown.covariate}
    seen_by = detection_covariates(scenario.landscape, surveys, list(columns))
    return ModelFrame(scenario, surveys, options.free, options.detection, options.priors, seen_by)


def fit_recommended(
    scenario: SpatialScenario, options: Options, early: Callable[[Estimates], object]
) -> Work[Estimates]:
    """Fit, and check the fit. `early` turns the estimates so far into what progress carries."""
    known = scenario if options.until is None else hindcast.as_of(scenario, options.until)
    _refuse_hopeless(known)
    frame, seed = _frame(known, options), scenario.run.seed
    origins = hindcast.origins(frame.surveys)
    after = sum(HINDCAST_WARM_UP) + HINDCAST_SWEEPS if origins else 0
    with closing(sampling.posterior(frame, seed, after)) as work:
        try:
            while True:
                shown = next(work)
                yield replace(
                    shown,
                    partial=shown.partial
                    and early(_estimates_so_far(scenario, shown.partial, options, True)),
                )
        except StopIteration as end:
            posterior: Posterior = end.value
    yield replace(shown, partial=early(_estimates_so_far(scenario, posterior, options, True)))
    found = _estimates_so_far(scenario, posterior, options, False)

    hindcasts = []
    if options.until is not None:
        hindcasts.append((yield from hindcast.hindcast(scenario, known, found)))
    if origins:
        names = (entry.name for entry in frame.entries)
        start = dict(zip(names, np.median(posterior.thetas, axis=0).tolist(), strict=True))
        start.pop("")
        earlier = [_frame(hindcast.as_of(scenario, origin), options) for origin in origins]
        counter = SweepCounter([Sampler(p, seed, 0, start) for p in earlier], 0)
        counter.goal = after
        yield from sampling.warm_up(counter, "Testing on earlier surveys", HINDCAST_WARM_UP)
        yield from sampling.sample(counter, HINDCAST_SWEEPS, "Testing on earlier surveys")
        for sampler in counter.samplers:
            then = estimates(Posterior.of([sampler]))
            hindcasts.append((yield from hindcast.hindcast(scenario, sampler.frame.scenario, then)))
    found.hindcasts = [made for made in hindcasts if made]

    assert scenario.data.surveys is not None
    pairs = Pairs.of(scenario.data.surveys, scenario.landscape, frame.surveys)
    if frame.single or not len(pairs.years):
        return found
    chances = one_step_predictions(scenario, posterior, pairs)
    both = ([np.array([1 - p, p]) for p in years] for years in chances)
    yield from predictive.predictive_checks(scenario, pairs, found, frame.years[-1], both, DRAWS)
    return found


def _estimates_so_far(
    whole: SpatialScenario, posterior: Posterior, options: Options, unfinished: bool
) -> Estimates:
    found = estimates(posterior)
    found.effects, found.unfinished = fitted_effects(posterior), unfinished
    found.conflicts = list(prior_conflicts(posterior, get(whole.settings, "fit.priors", {})))
    found.assumptions = list(_assumptions(posterior.frame, whole.landscape))
    return found


def _assumptions(frame: ModelFrame, whole: Landscape) -> Iterator[str]:
    """What the fit takes for granted. `whole` has the columns of held-out years too."""
    landscape, names = frame.scenario.landscape, {entry.name for entry in frame.entries}
    if frame.single:
        yield (
            "The one survey is near an equilibrium, with patches independent given their "
            "neighbours. How fast patches turn over comes from the priors."
        )
    if "detection" in names:
        yield "Visits are independent, and the species is never reported where it is absent."
    else:
        yield "The species was never missed in a surveyed patch."
    if any(unknown.estimation.part == "patches" for unknown in frame.free):
        yield "Each patch stays as much better or worse than others as it has been."
    if landscape.placeless:
        yield "Without positions, every pair of patches is equally close."
    if REACH in frame.by_path:
        groups = frame.design.regional.factor.shape[1]
        yield f"A regional year is the same within each of {groups} groups of nearby patches."
    if weakest := frame.design.weakest_link:
        yield f"Links weaker than {weakest:g} of the strongest possible are left out of the fit."
    yield from approximations(frame.model)
    yield from frame.drivers.blanks()
    used = {unknown.covariate.column for unknown in frame.free if unknown.covariate}
    left_out = [
        f"{name} ({why})"
        for name, why in excluded_columns(whole, frame.surveys).items()
        if name not in used
    ]
    if left_out:
        columns = counted(len(left_out), "column is", "columns are")
        yield f"{columns} not used as habitat: {some(left_out, 12)}."
