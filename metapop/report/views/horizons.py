"""The risks that the IUCN's criterion E asks for."""

from ...results.registry import HORIZONS, Results
from ...simulate.outlook import Risk
from ...studies.horizons import Horizon
from ..figures.figure import Listing
from ..format import Timeline, number, percent_range
from ..text.cards import risk_value
from .forecast import RISK
from .view import View, any_model


def _reached(horizon: Horizon) -> str:
    if horizon.reached is None:
        above = horizon.risk.mean >= horizon.criterion.level
        return "yes, but not over the whole range" if above else "no, but the range allows it"
    return "yes" if horizon.reached else "no"


def _spread(risk: Risk) -> str:
    if risk.mean in (0, 1):
        return f"{'every' if risk.mean else 'no'} run died out"
    return percent_range(risk.low, risk.high)


def criterion_e(results: Results) -> Listing:
    found, scenario = results.need(HORIZONS), results.scenario
    time, uncertain = Timeline.of(scenario), scenario.uncertainty is not None
    rows = [
        (
            time.span(horizon.steps),
            risk_value(horizon.risk, uncertain),
            _spread(horizon.risk),
            f"{horizon.criterion.level:.0%} or more ({horizon.criterion.category})",
            _reached(horizon),
        )
        for horizon in found.horizons
    ]
    sentences = [
        "This is evidence for an assessment, not a listing: it covers these patches alone, under "
        "this model, and the Red List has four other criteria."
    ]
    if time.dated:
        sentences.append(f"The horizons count from the survey of {time.name(0)}.")
    if found.generation is None:
        sentences.append("No generation length is given; one over 3⅓ years lengthens the horizons.")
    else:
        sentences.append(f"The generation length, in years, is {number(found.generation)}.")
    if not uncertain:
        sentences.append("The parameters are taken as known, so the true ranges are wider.")
    if scenario.model.mainland:
        sentences.append(
            "The species can return from outside, so this is the risk that every patch is empty "
            "at some time, not that it is lost for good."
        )
    spread = "95% range, given the fit" if uncertain else "Simulation error"
    header = ("Within", "Risk of extinction", spread, "Criterion E asks for", "Reached")
    return Listing(
        "Risk at the horizons of the IUCN's criterion E", header, rows, " ".join(sentences)
    )


VIEWS = (View("horizons", RISK, "At the IUCN's horizons", criterion_e, any_model, (HORIZONS,)),)
