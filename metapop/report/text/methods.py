"""A methods paragraph that is ready for a paper, with its references."""

import math

from ...fit.hierarchical.design import CROWDING
from ...fit.settings.methods import METHODS
from ...models.curves import Curve
from ...models.identical_forms import COLONISATION_FORMS
from ...models.landscape import Landscape
from ...models.quantities import Recorded
from ...models.scenario import SpatialScenario
from ...models.settings import get
from ...models.step_labels import per_step, step_is_year
from ...models.terrain import EDGES
from ...results.registry import ANALYSIS, COMPARE, FIT, STATUS, Results
from ...version import VERSION
from ..format import Timeline, number

REFERENCES = {
    "Buckley & Pollett 2010a": "Buckley, F.M. & Pollett, P.K. (2010a). Analytical methods "
    "for a stochastic mainland–island "
    "metapopulation model. doi:10.1016/j.ecolmodel.2010.02.017",
    "Buckley & Pollett 2010b": "Buckley, F.M. & Pollett, P.K. (2010b). Limit theorems "
    "for discrete-time metapopulation "
    "models. doi:10.1214/10-PS158",
    "Day & Possingham 1995": "Day, J.R. & Possingham, H.P. (1995). A stochastic "
    "metapopulation model with variability in "
    "patch size and position. Theoretical Population Biology 48, 333–360.",
    "Hanski 1994": "Hanski, I. (1994). A practical model of metapopulation "
    "dynamics. Journal of Animal Ecology "
    "63, 151–162.",
    "Hanski & Ovaskainen 2000": "Hanski, I. & Ovaskainen, O. (2000). The metapopulation "
    "capacity of a fragmented landscape. "
    "Nature 404, 755–758.",
}
TIMINGS = {
    "simultaneous": "all patches updated at once each year",
    "EC": "extinction followed by colonisation each year",
    "CE": "colonisation followed by extinction each year",
    "continuous": "events in continuous time",
    "phases": "several phases each year",
}


def _model(results: Results) -> str:
    scenario = results.scenario
    timing = per_step(TIMINGS[scenario.model.timing], results.data.clock)
    if not isinstance(scenario, SpatialScenario):
        model = scenario.model
        size = (
            f"{model.size:,} identical patches" if model.suitable else "unlimited identical patches"
        )
        form = COLONISATION_FORMS[model.family].get(
            get(scenario.settings, "model.colonisation.form")
        )
        colonisation = f" and colonisation of the form “{form.label}”" if form else ""
        source = "Buckley & Pollett 2010a" if model.mainland_island else "Buckley & Pollett 2010b"
        return (
            f"Occupancy was modelled as a Markov chain on {size}, with {timing}{colonisation} "
            f"({source})."
        )
    return _landscape_model(scenario, timing)


def _form(curve: Curve) -> str:
    form = curve.record
    return form.adjective or (form.label.lower() if form.expression else f"“{curve.text}”")


def _distances(landscape: Landscape) -> str:
    if landscape.between == EDGES:
        return " Distances were measured between the patches' edges."
    if (terrain := landscape.terrain) is None:
        return ""
    text = (
        " Distances were those of least-cost paths, in eight directions across cells of "
        f"{number(terrain.grid.width, 3)} m, over {terrain.origin}."
    )
    if math.isfinite(terrain.cut_off):
        text += f" Pairs more than {terrain.cut_off / 1e3:,.6g} km apart by these had no link."
    return text


def _landscape_model(scenario: SpatialScenario, timing: str) -> str:
    model, terms = scenario.model, scenario.drivers.terms
    kernel, extinction = _form(model.kernel), "that scales as a power of patch area"
    if model.extinction_column:
        extinction = "given for each patch"
    covariates = dict.fromkeys([*model.colonisation_covariates, *model.extinction_covariates])
    trend = "continued" if model.trend_continues else "held at its last surveyed level"
    features = {
        "a rescue effect": model.rescued,
        "colonisation from a mainland": model.mainland,
        "patch areas that changed by year": scenario.landscape.areas is not None,
        f"log-linear effects of covariates ({', '.join(covariates)})": covariates,
        "log-normal variation between years shared by all patches": model.year_effects,
        "regional variation between years, with exponential correlation": model.regional_years,
        "log-normal differences between patches": model.patch_effects,
        f"a log-linear trend, {trend} in the forecast": model.trend,
    }
    paragraph = (
        f"The occupancy of {len(scenario.landscape):,} patches was modelled with an incidence "
        f"function model (Hanski 1994), with {timing}, {'an' if kernel[0] in 'aeiou' else 'a'} "
        f"{kernel} dispersal kernel, {_form(model.colonisation)} colonisation and an extinction "
        f"hazard {extinction}."
    )
    if included := [words for words, present in features.items() if present]:
        paragraph += f" The model included: {'; '.join(included)}."
    paragraph += _distances(scenario.landscape)
    if any(isinstance(term.z, Recorded) for term in terms):
        paragraph += (
            " Where the future values of yearly covariates were not given, whole past years were "
            "drawn at random."
        )
    return paragraph


def methods_paragraph(results: Results) -> tuple[str, list[str]]:
    scenario, fit, analysis = results.scenario, results[FIT], results.need(ANALYSIS)
    spatial, run, sentences = isinstance(scenario, SpatialScenario), scenario.run, [_model(results)]
    clock = results.data.clock
    if not step_is_year(clock):
        sentences.append(clock.summary)
    if (status := results[STATUS]) is not None and status.whole.trend.low is not None:
        sentences.append(
            "The past trend is a log-linear regression of the number occupied, with AR(1) errors."
        )
    if status is not None and status.lost is not None:
        sentences.append("Lost and gained regions were sought by a space–time permutation scan.")
    if fit is not None:
        sentences.append(f"Parameters were estimated {METHODS[fit.method].description}.")
        if CROWDING in fit.priors:
            sentences.append("Patch effects could follow the local density of patches.")
        if fit.holdout:
            first = clock.name(fit.holdout["years"][0])
            sentences.append(f"Surveys from {first} on were held out to test the fit.")
    draws, span = "", Timeline.of(scenario).span()
    if scenario.uncertainty:
        draws = ", with parameters drawn from their estimated joint uncertainty"
    sentences.append(f"The forecast used {run.replicates:,} simulated runs of {span}{draws}.")
    if analysis.exact.extinct_by is not None and not scenario.uncertainty:
        sentences.append(
            "Extinction risks were computed exactly from the Markov "
            f"chain{' (Day & Possingham 1995)' * spatial}."
        )
    if spatial:
        sentences.append(
            "Capacity is the leading eigenvalue of the landscape matrix (Hanski & Ovaskainen 2000)."
        )
    if results[COMPARE] is not None:
        sentences.append(
            "Plans were compared run by run with common random numbers, and runs that outlasted "
            "the forecast were treated as censored."
        )
    sentences.append(f"All computation used Metapop Studio {VERSION}, with seed {run.seed}.")
    paragraph = " ".join(sentences)
    return paragraph, [
        reference for citation, reference in REFERENCES.items() if citation in paragraph
    ]
