"""A forecast in full sentences, for a reader who has not seen the program."""

from ...models.scenario import SpatialScenario
from ...results.fit_provenance import basis_of
from ...results.forecast_summary import FinalOccupancy, ForecastSummary
from ...results.registry import Results
from ...simulate.outlook import SAFE, Risk
from ..format import Timeline, capital, exact_risk, patch_count, percent_range, rough_percent
from .cards import (
    DEPENDENT,
    extinction_debt_warning,
    outlook_word,
    range_ends,
    risk_qualifier,
    risk_value,
)

# From this chance on, something is simply called likely.
PROBABLE = 0.75


def forecast_paragraphs(results: Results) -> list[str]:
    """Short paragraphs: the outlook and its risk; the change in occupancy; what they rest on.

    `results` must hold the simulation. The theory adds to them, if it is there.
    """
    provenance = basis_of(results)
    paragraphs = [
        [
            outlook_sentence(results),
            "" if provenance.unusable else provenance.verdict,
            extinction_debt_warning(results),
        ],
        [occupancy_sentence(results)],
        [_rest_of_basis(results)],
    ]
    return [text for parts in paragraphs if (text := " ".join(filter(None, parts)))]


def _rest_of_basis(results: Results) -> str:
    """The verdict has been given beside the outlook, and a fit's reasons are for the caveats."""
    provenance = basis_of(results)
    return " ".join(text for text in provenance.sentences() if text != provenance.full_verdict)


def outlook_sentence(results: Results) -> str:
    """The outlook, with its horizon, and the risk behind it."""
    forecast, time = ForecastSummary.of(results), Timeline.of(results.scenario)
    risk, final = forecast.risk, forecast.final
    assert risk is not None and final is not None
    if forecast.too_few_runs:
        return f"Too few runs were simulated to give an outlook {time.until()}."
    likely = "likely" if risk.mean >= PROBABLE else "more likely than not"
    verdict = {
        "secure": f"the species is very likely still to be present {time.at()}",
        "at risk": f"the species is at risk of being lost {time.by()}",
        "likely lost": f"the species is {likely} to be lost {time.by()}",
        "uncertain": f"the data cannot say whether the species will still be present {time.at()}",
        DEPENDENT: f"the species depends on arrivals from outside to be present {time.at()}",
    }[outlook_word(risk, results.scenario, final.absent)]
    opening = "If nothing changes"
    if (provenance := basis_of(results)).unusable:
        opening = f"No outlook can be given. {provenance.verdict} Taken at its word"
    return f"{opening}, {verdict}. {_risk_sentence(forecast, risk, final)}"


def _risk_sentence(forecast: ForecastSummary, risk: Risk, final: FinalOccupancy) -> str:
    time, mainland = Timeline.of(forecast.scenario), forecast.scenario.model.mainland
    event = "that every patch is empty at some time" if mainland else "of extinction"
    value = (
        exact_risk(risk.mean) if forecast.risk_is_exact else risk_value(risk, forecast.uncertain)
    )
    within = f"within {time.span()}" if time.dated else "over that period"
    text = f"The risk {event} {within} is {value}"
    doubt = "" if forecast.risk_is_exact else risk_qualifier(risk, forecast.uncertain)
    if doubt and forecast.uncertain:
        span = percent_range(risk.low, risk.high)
        text += f"; given what the surveys leave unknown, it could be anywhere from {span}"
    elif doubt:
        text += f" ({doubt})"
    if mainland and risk.mean >= SAFE:
        text += (
            f". The species can return from outside, and the chance that it is absent {time.at()} "
            f"is {rough_percent(final.absent)}"
        )
    elif mainland:
        text += ", so long as colonists keep arriving from outside"
    return f"{text}."


def occupancy_sentence(results: Results) -> str:
    """The change from the start, as a range, and how it would look to a survey."""
    forecast = ForecastSummary.of(results)
    final = forecast.final
    assert final is not None
    time, mean = Timeline.of(forecast.scenario), patch_count(final.mean)
    start = f"{'' if forecast.start_is_known else 'an estimated '}{round(forecast.start):,}"
    among = f"of the {forecast.patches:,} patches" if forecast.patches else "patches"
    occupies = "occupied" if time.dated else "occupies"
    sentences, later = [f"The species {occupies} {start} {among} {time.at(0)}."], capital(time.at())
    if final.span is None:
        sentences.append(f"{later} it will occupy {mean} on average.")
    elif len(ends := range_ends(forecast, final.span)) == 1:
        count = "none" if ends == ["0"] else ends[0]
        sentences.append(f"{later} it will almost certainly occupy {count}.")
    else:
        sentences.append(
            f"{later} it will occupy between {ends[0]} and {ends[1]}, with a 95% chance. The mean "
            f"is {mean}, and {_direction(final)}."
        )
    if (found := forecast.detected) is not None:
        sentences.append(
            "Surveys miss some occupied patches: one like the last would find the species in about "
            f"{patch_count(found)}{_last_seen(forecast)}."
        )
    return " ".join(sentences)


def _direction(final: FinalOccupancy) -> str:
    if final.fewer >= PROBABLE:
        return f"the chance of a decline is {rough_percent(final.fewer)}"
    if final.more >= PROBABLE:
        return f"the chance of an increase is {rough_percent(final.more)}"
    return "the number could go either way"


def _last_seen(forecast: ForecastSummary) -> str:
    scenario, surveys = forecast.scenario, forecast.scenario.data.surveys
    if not isinstance(scenario, SpatialScenario) or scenario.first_year is None or surveys is None:
        return ""
    seen = int(surveys.occupied[:, surveys.years.index(scenario.first_year)].sum())
    return f", against the {seen:,} found {Timeline.of(scenario).at(0)}"
