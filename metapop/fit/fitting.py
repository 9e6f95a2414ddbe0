"""Fitting a scenario by the method that its [fit] section names."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ..caveat import Caveat
from ..distances.least_cost import cut_off_warnings
from ..errors import InputError
from ..models.drivers import Drivers
from ..models.layout import read_fields
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..models.settings import changed
from ..models.surveys import Counts, Surveys
from ..models.term_parameters import (
    COVARIATES,
    PATCHES,
    PROCESSES,
    REGIONS,
    TREND,
    YEAR_PATHS,
    YEARS,
)
from ..models.terms import SAMPLED_BY_NAME, require_complete
from ..models.uncertainty import uncertainty_section
from ..version import versions
from ..work import Work
from .bayesian.method import fit_bayesian
from .checks import predictive
from .checks.omissions import omissions
from .checks.reliance import ROUGH, SOUND, Reason, reliance
from .core.estimates import Estimates
from .core.free_parameters import ParameterSpace, estimable
from .core.result import Fit
from .hierarchical.method import fit_recommended
from .ml.counts import fit_counts, observed_counts
from .ml.snapshot import as_fitted, fit_snapshot
from .ml.transitions import fit_transitions
from .settings.default_method import as_recommended
from .settings.methods import BAYESIAN, COUNTS, RECOMMENDED, SNAPSHOT, TRANSITIONS, Method
from .settings.options import Options, fitted_surveys, read_options

Estimator = Callable[[SpatialScenario, Surveys, ParameterSpace, Options], Work[Estimates]]


def fit(scenario: AnyScenario, quick: bool = False) -> Work[Fit]:
    """Fit a scenario. A `quick` fit has no intervals, and is checked only on held-out years."""
    scenario = as_fitted(as_recommended(scenario))
    options = replace(read_options(scenario), quick=quick)
    return (yield from FITTERS[options.method](scenario, options))


def _hierarchical(scenario: SpatialScenario, options: Options) -> Work[Fit]:
    _require_covariates(scenario, options)
    cleared = ["uncertainty", "patch_draws", *([YEARS] if options.year_effects is False else [])]
    # Unless the parameters are listed, a term that is not estimated is not there.
    if "free" not in scenario.settings["fit"]:
        cleared += [REGIONS, *(f"{table}.{p}" for table in (COVARIATES, TREND) for p in PROCESSES)]
    scenario = cast(SpatialScenario, scenario.changed(dict.fromkeys(cleared)))
    finished = partial(_finished, scenario, options)
    return finished((yield from fit_recommended(scenario, options, finished)))


def _require_covariates(scenario: SpatialScenario, options: Options) -> None:
    for unknown in options.free:
        if unknown.covariate and not unknown.covariate.yearly:
            require_complete(scenario.landscape, unknown.covariate.column, unknown.path)


def _identical(scenario: IdenticalScenario, options: Options) -> Work[Fit]:
    counts, fixed, notes = observed_counts(scenario, read_fields(scenario.settings, scenario.data))
    until = counts.years[-1] if options.until is None else options.until
    kept = int(np.searchsorted(counts.years, until, "right"))
    fitted = Counts(counts.years[:kept], counts.occupied[:kept])
    found = yield from fit_counts(
        scenario, fitted, ParameterSpace(options.free, fixed), not options.quick
    )
    found.assumptions += notes
    size, surveys = scenario.model.suitable, scenario.data.surveys
    if size and surveys is None:
        found.assumptions.append(f"There are {size:,} suitable patches, as set in the model.")
    elif size and surveys is not None and size != len(surveys.visits):
        cause = (
            f"The model has {size:,} suitable patches, but the surveys are of "
            f"{len(surveys.visits):,}."
        )
        found.warnings.append(Caveat(cause, "Set the number of patches, and fit again."))
    yield from predictive.next_counts(scenario, counts, until, found)
    return _finished(scenario, options, found)


def _spatial(estimator: Estimator, scenario: SpatialScenario, options: Options) -> Work[Fit]:
    """Fit a landscape by a method whose only random term is the good and bad years."""
    unmeasured = scenario.model.patch_effects or scenario.model.regional_years
    cleared = [PATCHES, REGIONS, "patch_draws", *([YEARS] if options.year_effects is False else [])]
    scenario = cast(SpatialScenario, scenario.changed(dict.fromkeys(cleared)))
    space = ParameterSpace(options.free, read_fields(scenario.settings, scenario.data))
    _require_covariates(scenario, options)
    for term in Drivers(scenario.model.varying(space.paths), scenario.landscape).terms:
        if term.z.latent and term.name not in SAMPLED_BY_NAME:
            problem = f'Only the "recommended" method allows for the random term “{term.name}”.'
            raise InputError("fit.method", problem)
    surveys = fitted_surveys(scenario)
    found = yield from estimator(scenario, surveys, space, options)
    if not options.quick or options.until is not None:
        yield from _check(scenario, surveys, options, found)
    if unmeasured:
        found.warnings.append(
            "This method has no unmeasured patch differences and no regional years, so the fitted "
            "model is without them."
        )
    return _finished(scenario, options, found)


def _check(
    scenario: SpatialScenario, surveys: Surveys, options: Options, found: Estimates
) -> Work[None]:
    yield from predictive.one_year_ahead(scenario, surveys, found, options.detection != "perfect")
    if options.until is not None and found.holdout is None:
        raise InputError(
            "fit.until",
            "No patch was surveyed in two successive years after this. Choose an earlier year.",
        )
    if found.incidence is not None:
        trials, successes = surveys.surveyed.sum(axis=1), surveys.occupied.sum(axis=1)
        found.checks = (found.checks or {}) | predictive.calibration_and_residuals(
            found.incidence[None], successes[None], trials[None]
        )


FITTERS: dict[Method, Callable[..., Work[Fit]]] = {
    RECOMMENDED: _hierarchical,
    TRANSITIONS: partial(_spatial, fit_transitions),
    BAYESIAN: partial(_spatial, fit_bayesian),
    SNAPSHOT: partial(_spatial, fit_snapshot),
    COUNTS: _identical,
}


def _finished(scenario: AnyScenario, options: Options, found: Estimates) -> Fit:
    found.warnings[:0] = omissions(scenario, options, found)
    if isinstance(scenario, SpatialScenario):
        kernel = scenario.model.with_values(found.values).kernel
        found.warnings += cut_off_warnings(kernel, scenario.landscape)
    known = estimable(scenario)
    estimated = {unknown.path: float(found.values[unknown.path]) for unknown in options.free}
    settings, yearly = changed(scenario.settings, estimated), None
    if isinstance(scenario, SpatialScenario) and not options.method.equilibrium:
        yearly = bool(scenario.model.with_values(found.values).year_effects)
    judgement, passes = predictive.judgement(found.checks, yearly)
    checked = "occupied" in (found.checks or {})
    check = Reason(SOUND if passes else ROUGH, judgement) if checked else None
    shown = {
        name: unknown for name, unknown in known.items()
        if unknown.path in estimated or unknown.estimation.part == "core"
        or found.values[unknown.path] != unknown.field.parameter.default
    }  # fmt: skip
    fit = Fit(
        method=options.method.name,
        model=settings["model"],
        options={
            "method": options.method.name,
            "free": [
                u.name for u in options.free if not (options.year_effects and u.path in YEAR_PATHS)
            ],
            **({} if options.year_effects is None else {"year_effects": options.year_effects}),
        }
        | scenario.settings.get("fit", {}),
        parameters={name: found.values[unknown.path] for name, unknown in shown.items()},
        intervals={
            name: list(found.intervals[u.path])
            for name, u in known.items()
            if u.path in found.intervals
        },
        labels={name: unknown.field.label for name, unknown in shown.items()},
        log_likelihood=found.log_likelihood,
        aic=None if found.log_likelihood is None else 2 * found.size - 2 * found.log_likelihood,
        judgement=judgement,
        passes=passes,
        assumptions=found.assumptions,
        warnings=[*([] if passes else [judgement]), *found.warnings],
        uncertainty=uncertainty_section(settings, estimated, found.draws),
        data=scenario.data.digest,
        versions=versions(),
        reliance=reliance(scenario, options, found, check),
        checks=found.checks,
        holdout=found.holdout,
        detection={name: each.tolist() for name, each in found.detection.items()},
        priors=found.priors,
        r_hat={name: own.r_hat for name, own in found.convergence.items()},
        effective_draws={name: own.bulk for name, own in found.convergence.items()},
        tail_effective_draws={name: own.tail for name, own in found.convergence.items()},
        patch_draws=found.patch_draws,
        hindcasts=found.hindcasts,
        learnt=found.effects,
        states=found.states,
    )
    # Through plain values, so that a fresh fit and one from a saved project are alike.
    return Fit.from_dict(fit.to_dict())
