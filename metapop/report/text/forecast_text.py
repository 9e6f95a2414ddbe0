"""What is expected, in sentences for a reader who has not seen the program."""

from ...errors import counted
from ...results.forecast_summary import ForecastSummary
from ...simulate.outlook import SAFE
from ...simulate.results import PROBABLE
from ..format import Timeline, capital, exact_risk, patch_count, percent_range, rough_percent
from .cards import DEPENDENT, century_words, outlook_word, range_ends, risk_qualifier, risk_value


def _risk(forecast: ForecastSummary) -> str:
    assert forecast.risk is not None
    if forecast.risk_is_exact:
        return exact_risk(forecast.risk.mean)
    return risk_value(forecast.risk, forecast.uncertain)


def future_headline(forecast: ForecastSummary) -> str:
    """A risk that is not small, or else the change in occupancy, with any longer risk."""
    time, risk, final = Timeline.of(forecast.scenario), forecast.risk, forecast.final
    assert risk is not None and final is not None
    if forecast.too_few_runs:
        return f"Too few runs were simulated to give an outlook {time.until()}."
    word = outlook_word(risk, forecast.scenario, final.absent)
    if word == DEPENDENT:
        return f"The species depends on arrivals from outside to be present {time.at()}."
    if word == "uncertain":
        return (
            f"The surveys cannot say whether the species will still be present {time.at()}: the "
            f"risk of extinction could be anywhere from {percent_range(risk.low, risk.high)}."
        )
    if word != "secure":
        likely = "likely" if risk.mean >= PROBABLE else "more likely than not"
        fate = "at risk of dying out" if word == "at risk" else f"{likely} to die out"
        return f"The species is {fate} {time.by()}: the risk is {_risk(forecast)}."
    change = {
        -1: f"The species is expected to occupy fewer patches {time.at()}",
        0: f"No clear change in the number of occupied patches is expected {time.by()}",
        1: f"The species is expected to occupy more patches {time.at()}",
    }[forecast.direction]
    if not forecast.long_risk_matters:
        return f"{change}."
    return f"{change}, {'and' if forecast.direction < 0 else 'but'} {century_words(forecast)}."


def occupancy_sentences(forecast: ForecastSummary) -> list[str]:
    """The number occupied in the last year, against the recent level or else the start."""
    final, time = forecast.final, Timeline.of(forecast.scenario)
    assert final is not None
    against = f"{patch_count(forecast.baseline)} {time.at(0)}"
    if (past := forecast.history) is not None:
        against = f"{patch_count(past.recent)} over the last {past.recent_surveys} surveys"
    spread = ""
    if final.span is not None and len(ends := range_ends(forecast, final.span)) > 1:
        spread = f" (95% range {ends[0]} to {ends[1]})"
    said = [
        f"If nothing changes, it will occupy {patch_count(final.mean)} patches on average "
        f"{time.at()}{spread}, against {against}."
    ]
    if forecast.direction:
        word, chance = ("more", final.more) if forecast.direction > 0 else ("fewer", final.fewer)
        said.append(f"The chance of {word} than that is {rough_percent(chance)}.")
    if (found := forecast.detected) is not None:
        said.append(f"A survey like the last would find it in about {patch_count(found)}.")
    return said


def risk_sentences(forecast: ForecastSummary) -> list[str]:
    risk, final, time = forecast.risk, forecast.final, Timeline.of(forecast.scenario)
    assert risk is not None and final is not None
    mainland = forecast.scenario.model.mainland
    event = "that every patch is empty at some time" if mainland else "of extinction"
    doubt = "" if forecast.risk_is_exact else risk_qualifier(risk, forecast.uncertain)
    said = [f"The risk {event} {time.by()} is {_risk(forecast)}{f' ({doubt})' if doubt else ''}."]
    if forecast.century is not None and not mainland:
        said.append(f"{capital(century_words(forecast))}.")
    if mainland and risk.mean >= SAFE:
        said.append(
            f"The species can return from outside, and the chance that it is absent {time.at()} "
            f"is {rough_percent(final.absent)}."
        )
    elif mainland:
        said.append("That holds only so long as colonists keep arriving from outside.")
    return said


def place_sentence(forecast: ForecastSummary) -> str:
    """How many patches are likely to lose the species, and how many to gain it."""
    lost, gained = forecast.runs.likely_changes if forecast.runs else ([], [])
    parts = [
        f"{counted(len(ids), f'{now} patch is', f'{now} patches are')} likely to be {later}"
        for ids, now, later in ((lost, "occupied", "empty"), (gained, "empty", "occupied"))
        if ids
    ]
    when = capital(Timeline.of(forecast.scenario).at())
    return f"{when}, {' and '.join(parts)}." if parts else ""


def group_sentences(forecast: ForecastSummary) -> list[str]:
    return [
        f"In “{name}” it will occupy {patch_count(runs.mean[-1])} on average, and the chance that "
        f"all are empty is {rough_percent(runs.absent[-1])}."
        for name, runs in (forecast.runs.groups if forecast.runs else {}).items()
    ]
