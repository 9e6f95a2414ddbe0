"""Fitting a scenario by the method that its [fit] section names."""

from typing import Any, cast

import numpy as np

from ..distances.least_cost import cut_off_warnings
from ..errors import InputError
from ..models.layout import read_fields
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..models.settings import changed, get
from ..models.surveys import Counts
from ..models.term_parameters import (
    COVARIATES,
    PATCHES,
    PROCESSES,
    REGIONS,
    TREND,
    YEAR_PATHS,
    YEARS,
)
from ..models.terms import require_complete
from ..models.uncertainty import uncertainty_section
from ..plain import plain
from ..version import versions
from ..work import Work
from .bayesian.method import fit_bayesian
from .checks import predictive
from .checks.omissions import omissions
from .core.estimates import Estimates
from .core.free_parameters import Space, estimable
from .core.reliance import ROUGH, SOUND, Reason, reliance
from .core.result import Fit
from .hierarchical.method import fit_recommended
from .ml.counts import fit_counts, observed_counts
from .ml.snapshot import as_fitted, fit_snapshot
from .ml.transitions import fit_transitions
from .settings.default_method import as_recommended
from .settings.options import Options, fitted_surveys, read_options


def fit(scenario: AnyScenario, quick: bool = False) -> Work[Fit]:
    """A `quick` fit has no intervals, and is checked only on held-out years."""
    scenario = as_fitted(as_recommended(scenario))
    options = read_options(scenario)
    if options.method == "recommended":
        return (yield from _recommended(cast(SpatialScenario, scenario), options))
    if isinstance(scenario, IdenticalScenario):
        fixed = read_fields(scenario.settings, scenario.data)
        found, checked = yield from _identical(scenario, options, fixed, quick)
        return _finished(scenario, options, found, checked)
    unmeasured = scenario.model.patch_effects or scenario.model.regional_years
    cleared = [PATCHES, REGIONS, "patch_draws", *([YEARS] if options.year_effects is False else [])]
    scenario = cast(SpatialScenario, scenario.changed(dict.fromkeys(cleared)))
    space = Space(options.free, read_fields(scenario.settings, scenario.data))
    found, checked = yield from _spatial(scenario, options, space, quick)
    if unmeasured:
        found.warnings.append(
            "This method has no unmeasured patch differences and no regional years, so the fitted "
            "model is without them."
        )
    return _finished(scenario, options, found, checked)


def _recommended(scenario: SpatialScenario, options: Options) -> Work[Fit]:
    _require_covariates(scenario, options)
    # Unless the parameters are listed, a term that is not estimated is not there.
    kept = "free" in scenario.settings["fit"]
    terms = [] if kept else [f"{COVARIATES}.{p}" for p in PROCESSES]
    terms += [] if kept else [REGIONS, *(f"{TREND}.{p}" for p in PROCESSES)]
    terms += [YEARS] if options.year_effects is False else []
    cleared = dict.fromkeys([*terms, "uncertainty", "patch_draws"])
    scenario = cast(SpatialScenario, scenario.changed(cleared))
    found, checked = yield from fit_recommended(
        scenario, options, lambda early: _finished(scenario, options, early, {})
    )
    return _finished(scenario, options, found, checked)


def _require_covariates(scenario: SpatialScenario, options: Options) -> None:
    for unknown in options.free:
        if unknown.covariate and not unknown.covariate.yearly:
            require_complete(scenario.landscape, unknown.covariate.column, unknown.path)


def _identical(
    scenario: IdenticalScenario, options: Options, fixed: dict[str, Any], quick: bool
) -> Work[tuple[Estimates, dict[str, Any]]]:
    counts, fixed, notes = observed_counts(scenario, fixed)
    until = counts.years[-1] if options.until is None else options.until
    kept = int(np.searchsorted(counts.years, until, "right"))
    fitted = Counts(counts.years[:kept], counts.occupied[:kept])
    found = yield from fit_counts(scenario, fitted, Space(options.free, fixed), not quick)
    found.assumptions += notes
    size, surveys = scenario.model.suitable, scenario.data.surveys
    if size and surveys is None:
        found.assumptions.append(f"There are {size:,} suitable patches, as set in the model.")
    elif size and surveys is not None and size != len(surveys.visits):
        found.warnings.append(
            f"The model has {size:,} suitable patches, but the surveys are of "
            f"{len(surveys.visits):,}. Set the number of patches, and fit again."
        )
    return found, (yield from predictive.next_counts(scenario, counts, until, found))


def _spatial(
    scenario: SpatialScenario, options: Options, space: Space, quick: bool
) -> Work[tuple[Estimates, dict[str, Any]]]:
    _require_covariates(scenario, options)
    surveys = fitted_surveys(scenario)
    if options.method == "snapshot":
        found = yield from fit_snapshot(scenario, surveys, space, options)
    elif options.method == "bayesian":
        found = yield from fit_bayesian(scenario, surveys, space, options.detection)
    else:
        found = yield from fit_transitions(scenario, surveys, space, not quick)
    if quick and options.until is None:
        return found, {}
    checked = yield from predictive.one_year_ahead(
        scenario, surveys, found, options.detection != "perfect"
    )
    if options.until is not None and "holdout" not in checked:
        raise InputError(
            "fit.until",
            "No patch was surveyed in two successive years after this. Choose an earlier year.",
        )
    if "incidence" in found.extras:
        trials, successes = surveys.surveyed.sum(axis=1), surveys.occupied.sum(axis=1)
        incidence = predictive.pattern(
            found.extras["incidence"][None], successes[None], trials[None]
        )
        checked["checks"] = checked.get("checks", {}) | incidence
    return found, checked


def _finished(
    scenario: AnyScenario, options: Options, found: Estimates, checked: dict[str, Any]
) -> Fit:
    found.warnings[:0] = omissions(scenario, options, found, checked.get("checks"))
    if isinstance(scenario, SpatialScenario):
        kernel = scenario.model.with_values(found.values).kernel
        found.warnings += cut_off_warnings(kernel, scenario.landscape)
    known = estimable(scenario)
    estimated = {unknown.path: float(found.values[unknown.path]) for unknown in options.free}
    settings, yearly = changed(scenario.settings, estimated), None
    if isinstance(scenario, SpatialScenario) and options.method != "snapshot":
        yearly = bool(scenario.model.with_values(found.values).year_effects)
    judgement, passes = predictive.judgement(checked.get("checks"), yearly)
    check = (
        Reason(SOUND if passes else ROUGH, judgement) if get(checked, "checks.occupied") else None
    )
    shown = {
        name: unknown for name, unknown in known.items()
        if unknown.path in estimated or unknown.estimation.part == "core"
        or found.values[unknown.path] != unknown.field.parameter.default
    }  # fmt: skip
    fit = Fit(
        method=options.method,
        model=settings["model"],
        options={
            "method": options.method,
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
        reliance=reliance(scenario, options.method, options.until, found, check),
        **checked,
        **{
            key: found.extras[key]
            for key in (
                "detection",
                "priors",
                "r_hat",
                "effective_draws",
                "patch_draws",
                "hindcasts",
                "learnt",
            )
            if key in found.extras
        },
    )
    # Through plain values, so that a fresh fit and one from a saved project are alike.
    return Fit.from_dict(plain(vars(fit)))
