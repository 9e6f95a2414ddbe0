"""What is expected, in sentences for a reader who has not seen the program."""

from ...models.scenario import SpatialScenario
from ...results.forecast_summary import ForecastSummary
from ...simulate.outlook import SAFE
from ...simulate.results import PROBABLE
from ..format import Timeline, capital, exact_risk, patch_count, percent_range, rough_percent
from .cards import (
    DEPENDENT,
    century_words,
    outlook_word,
    range_ends,
    risk_name,
    risk_qualifier,
    risk_value,
)
from .status_text import major_regions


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
    name = risk_name(forecast.scenario)
    if word == DEPENDENT:
        return f"The species depends on arrivals from outside to be present {time.at()}."
    if word == "uncertain":
        return (
            f"The surveys cannot say whether the species will still be present {time.at()}: the "
            f"{name} could be anywhere from {percent_range(risk.low, risk.high)}."
        )
    if word != "secure":
        likely = "likely" if risk.mean >= PROBABLE else "more likely than not"
        fate = "is at risk of dying out" if forecast.scenario.aim > 0 else "may die out"
        fate = fate if word == "at risk" else f"is {likely} to die out"
        return f"The species {fate} {time.by()}: the {name.split()[0]} is {_risk(forecast)}."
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
        against = (
            f"{patch_count(past.recent)} on average over the last {past.recent_surveys} surveys"
        )
    spread = ""
    if final.span is not None and len(ends := range_ends(forecast, final.span)) > 1:
        spread = f" (95% range {ends[0]} to {ends[1]})"
    among = f" of the {forecast.patches:,}" if forecast.patches else ""
    said = [
        f"If nothing changes, it is expected to occupy {patch_count(final.mean)}{among} patches "
        f"{time.at()}{spread}, against {against}."
    ]
    if forecast.direction:
        word, chance = ("more", final.more) if forecast.direction > 0 else ("fewer", final.fewer)
        level = round(forecast.baseline)
        said.append(f"The chance of {word} than {level:,} is {rough_percent(chance)}.")
    if (found := forecast.detected) is not None:
        said.append(f"A survey like the last would find it in about {patch_count(found)}.")
    return said


def risk_sentences(forecast: ForecastSummary) -> list[str]:
    risk, final, time = forecast.risk, forecast.final, Timeline.of(forecast.scenario)
    assert risk is not None and final is not None
    mainland = forecast.scenario.model.mainland
    event = risk_name(forecast.scenario)
    if mainland:
        event = f"{event.split()[0]} that every patch is empty at some time"
    doubt = "" if forecast.risk_is_exact else risk_qualifier(risk, forecast.uncertain)
    said = [f"The {event} {time.by()} is {_risk(forecast)}{f' ({doubt})' if doubt else ''}."]
    if forecast.century is not None and not mainland:
        doubt = risk_qualifier(forecast.century.risk, forecast.uncertain)
        said.append(f"{capital(century_words(forecast))}{f' ({doubt})' if doubt else ''}.")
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
        f"{len(ids):,} now {now} {'are' if ids[1:] else 'is'} likely to be {later}"
        for ids, now, later in ((lost, "occupied", "empty"), (gained, "empty", "occupied"))
        if ids
    ]
    when = Timeline.of(forecast.scenario).at()
    return f"Of particular patches, {' and '.join(parts)} {when}." if parts else ""


def return_sentence(forecast: ForecastSummary) -> str:
    """The model knows of no lasting cause for a region's loss, so it may let the species back."""
    scenario, runs, status = forecast.scenario, forecast.runs, forecast.status
    if not isinstance(scenario, SpatialScenario) or not runs or runs.patch_occupancy is None:
        return ""
    lost = major_regions(status)[0] if status else []
    ids = [name for region in lost for name in region.patches]
    rows = scenario.landscape.find(ids, "")
    if (later := runs.patch_occupancy[rows].sum()) < scenario.start[rows].sum() + 1:
        return ""
    return (
        f"The forecast has it back in about {later:,.0f} of the patches that it has left, which "
        "holds only if whatever drove it out has ended."
    )


def group_sentences(forecast: ForecastSummary) -> list[str]:
    return [
        f"In “{name}” it is expected in {patch_count(runs.mean[-1])} ({runs.span[0]:,} to "
        f"{runs.span[1]:,}), and the chance of none is {rough_percent(runs.absent[-1])}."
        for name, runs in (forecast.runs.groups if forecast.runs else {}).items()
    ]
