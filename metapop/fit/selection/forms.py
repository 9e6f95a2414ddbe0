"""Fitting the standard forms to the same surveys, and ranking them."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...errors import InputError
from ...models import spatial_forms
from ...models.identical_forms import COLONISATION_FORMS
from ...models.layout import conformed
from ...models.scenario import AnyScenario, SpatialScenario, build_scenario
from ...models.settings import Settings, changed, get
from ...work import Progress, Work, as_part
from ..core.free_parameters import estimable
from ..fitting import fit
from ..settings.methods import COUNTS, RECOMMENDED, TRANSITIONS
from ..settings.options import default_free, read_options

RARER_FORMS: list[Settings] = [
    {"model.kernel": {"form": "fat-tailed"}},
    {"model.kernel": {"form": "gaussian"}},
    {"model.colonisation": {"form": "hill"}},
]


@dataclass(frozen=True)
class Candidate:
    name: str
    # The [model] section, with its estimates.
    model: Settings
    free: list[str]
    log_likelihood: float | None = None
    aic: float | None = None
    # From a second fit that has not seen the last years.
    log_loss: float | None = None
    # Why it could not be fitted.
    problem: str = ""


@dataclass(frozen=True)
class FormComparison:
    # By AIC, the best first.
    forms: list[Candidate]
    # The last year of the fits that are scored on later ones.
    until: int | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _first_round(scenario: AnyScenario) -> Iterator[Settings]:
    if not isinstance(scenario, SpatialScenario):
        for timing in ("EC", "CE", "continuous"):
            for form in COLONISATION_FORMS[scenario.model.family]:
                if form != "formula":
                    yield {
                        "model.timing": timing,
                        "model.colonisation": {"form": form},
                        "model.extinction": 0.2,
                    }
        return
    for colonisation in ("exponential", "hanski"):
        for extinction in ("exponential", "power"):
            for rescue in (1, 0):
                yield {
                    "model.timing": "simultaneous",
                    "model.kernel": {"form": "exponential"},
                    "model.colonisation": {"form": colonisation},
                    "model.extinction": {"form": extinction},
                    "model.rescue": rescue,
                }


def _name(settings: Settings) -> str:
    model = settings["model"]
    if model["family"] != "spatial":
        return (
            f"{COLONISATION_FORMS[model['family']][model['colonisation']['form']].label}, "
            f"{model['timing']}"
        )
    kernel = spatial_forms.KERNELS[model["kernel"]["form"]].label
    colonisation = model["colonisation"]["form"].replace("h", "H")
    rescue = "rescue" if model.get("rescue") else "no rescue"
    return (
        f"{kernel} kernel, {colonisation} colonisation, {model['extinction']['form']} extinction, "
        f"{rescue}"
    )


def _candidate(scenario: AnyScenario, settings: Settings, until: int | None) -> Work[Candidate]:
    options, settings = read_options(scenario), conformed(settings, scenario.data)
    method = TRANSITIONS if isinstance(scenario, SpatialScenario) else COUNTS
    found = Candidate(_name(settings), settings["model"], [])
    try:
        other = build_scenario(settings, scenario.data)
        # Whatever else the user chose to estimate, such as habitat quality, stays estimated.
        asked = [
            u.name
            for u in options.free
            if u.estimation.part in ("covariate", "trend") or u.name in ("mainland", "c0", "m0")
        ]
        free = [name for name in estimable(other) if name in (*default_free(other, method), *asked)]
        section: Settings = {"method": method.name, "free": free}
        if method.year_effects:
            section |= {"year_effects": any(u.estimation.part == "years" for u in options.free)}
        whole = yield from fit(other.changed({"fit": section}), quick=True)
        found = replace(
            found, model=whole.model, free=free, log_likelihood=whole.log_likelihood, aic=whole.aic
        )
        if until is not None:
            earlier = yield from fit(other.changed({"fit": section | {"until": until}}), quick=True)
            found = replace(found, log_loss=get(earlier.holdout, "log_loss"))
    except InputError as error:
        return replace(found, problem=error.problem)
    return found


def compare_forms(scenario: AnyScenario) -> Work[FormComparison]:
    if get(scenario.settings, "fit.method") == RECOMMENDED.name:
        # Forms are ranked by their likelihoods, which takes a plainer model.
        until = get(scenario.settings, "fit.until")
        scenario = scenario.changed({"fit": {} if until is None else {"until": until}})
    until, series = read_options(scenario).until, scenario.data.surveys or scenario.data.counts
    assert series is not None
    if until is None and len(series.years) >= 6:
        until = series.years[-1 - len(series.years) // 3]
    waiting = [changed(scenario.settings, changes) for changes in _first_round(scenario)]
    variants = RARER_FORMS if isinstance(scenario, SpatialScenario) else []
    total, forms = len(waiting) + len(variants), list[Candidate]()
    while waiting:
        work = _candidate(scenario, waiting.pop(0), until)
        forms.append((yield from as_part(work, "Fitting each form", len(forms), total)))
        forms.sort(key=lambda form: float("inf") if form.aic is None else form.aic)
        yield Progress("Fitting each form", len(forms), total, FormComparison(list(forms), until))
        if not waiting:
            # The best so far, with one part at a time swapped for a rarer form.
            best = changed(scenario.settings, {"model": forms[0].model})
            waiting, variants = [changed(best, changes) for changes in variants], []
    if forms[0].aic is None:
        raise InputError("fit", f"No form could be fitted. {forms[0].problem}")
    return FormComparison(forms, until)
