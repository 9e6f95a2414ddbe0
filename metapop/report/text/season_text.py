"""How new surveys fell against the last forecast: in words, as a figure and as a table."""

from dataclasses import replace

import numpy as np

from ...errors import counted
from ...fit.checks.new_season import SURPRISING, Season, SeasonCheck
from ...models.clock import Clock
from ...models.past_forecasts import PastForecast
from ...models.scenario import AnyScenario, SpatialScenario
from ...models.surveys import FieldData
from ...results.facts import Facts
from ...results.fit_provenance import FitProvenance
from ..figures.colours import GREY, RED, SIMULATED
from ..figures.figure import Bars, Figure, Level, Listing
from ..format import capital, interval, patch_count, rough_percent

MOST_BARS = 60
MEANINGS = {
    "within": "",
    "below": "The forecast gave so few finds a chance of under 1 in 40: either it was an unusually "
    "bad season, or the model is too hopeful.",
    "above": "The forecast gave so many finds a chance of under 1 in 40: either it was an "
    "unusually good season, or the model is too gloomy.",
}


def verdict(season: Season, clock: Clock) -> str:
    low, high = season.ends
    where = counted(season.found, "patch", "patches")
    if season.surveyed is not None:
        where = (
            f"{season.found:,} of {counted(season.surveyed, 'surveyed patch', 'surveyed patches')}"
        )
    return (
        f"In {clock.name(season.year)} the species was found in {where}. That is "
        f"{season.verdict} the forecast's 95% range of {low:,} to {high:,} "
        f"(median {season.median:,})."
    )


def _patch_by_patch(season: Season) -> str:
    if season.log_loss is None or season.rule_log_loss is None or season.error is None:
        return ""
    gap = season.log_loss - season.rule_log_loss
    how = "better than" if gap < 0 else "worse than"
    if abs(gap) <= 2 * season.error:
        how = "neither clearly better nor clearly worse than"
    return (
        f"Patch by patch, the forecast did {how} the rule of thumb that each patch keeps its past "
        f"frequency (log loss {season.log_loss:.3f} against {season.rule_log_loss:.3f}; lower is "
        "better)."
    )


def sentences(check: SeasonCheck, clock: Clock) -> list[str]:
    """The latest survey comes first, with all that is said of it."""
    *earlier, latest = check.seasons
    parts = [verdict(latest, clock), MEANINGS[latest.verdict], _patch_by_patch(latest)]
    return [*filter(None, parts), *(verdict(season, clock) for season in reversed(earlier))]


def caveats(scenario: AnyScenario, provenance: FitProvenance) -> list[str]:
    """What the forecast was, where that bears on what the comparison shows."""
    if not provenance.fitted:
        why = "That forecast did not use a fit" if scenario.fits else "The model was never fitted"
        return [
            f"{why}, so this tests only the values that it was given, and the range allows for no "
            "doubt about them."
        ]
    notes = [f"The fit behind that forecast is {provenance.level}."] if provenance.doubtful else []
    if provenance.stale:
        notes.append("The data had already changed since the model was fitted.")
    if provenance.edited:
        notes.append(
            "The model had been edited since its fit, so that forecast was partly a what-if."
        )
    if not provenance.uncertain:
        notes.append("The estimates were taken as known, so the range is too narrow.")
    if isinstance(scenario, SpatialScenario) and scenario.first_year is None:
        notes.append(
            "The forecast started from patches that were chosen by hand, not from a survey."
        )
    return notes


def figure(check: SeasonCheck, clock: Clock) -> Figure:
    season = check.seasons[-1]
    runs, (low, high) = season.runs, season.ends
    width = max(-(-int(np.ptp(runs) + 1) // MOST_BARS), 1)
    marks: list[Bars | Level] = []
    # Both sets of bars lie on one grid, with an edge at the range's lower end.
    places = (runs - low) // width
    bars, tally = np.unique(places, return_counts=True)
    middles = low + bars * width + (width - 1) / 2
    inside = (middles >= low) & (middles <= high)
    for label, chosen, colour in (
        ("Forecast: its 95% range", inside, SIMULATED),
        ("Forecast: the rest", ~inside, GREY),
    ):
        if chosen.any():
            shares = 100 * tally[chosen] / len(runs)
            marks.append(Bars(label, middles[chosen], shares, 0.85 * width, colour))
    marks.append(Level(f"Found: {season.found:,}", season.found, upright=True, colour=RED))
    misses = (
        "It allows for surveys missing the species."
        if check.allows_for_misses
        else "It takes every occupied patch to be found."
    )
    among = "" if season.surveyed is None else f", of the {season.surveyed:,} surveyed"
    return Figure(
        f"{capital(clock.name(season.year))} against the last forecast",
        f"Patches with the species found{among}",
        "Share of the forecast's runs, %",
        marks,
        f"Simulated: {len(runs):,} runs of the forecast as it stood, from "
        f"{clock.name(check.origin)} to {clock.name(season.year)}, with no plan carried out. Only "
        f"patches that it knew and that were surveyed are counted. {misses}",
        y_range=(0, None),
    )


def surprises(check: SeasonCheck, clock: Clock) -> Listing:
    season = check.seasons[-1]
    rows = [
        (
            each.patch,
            "found" if each.found else "not found",
            rough_percent(each.chance),
            f"{each.past_finds} of {counted(each.past_surveys, 'survey')}"
            if each.past_surveys
            else "never surveyed",
        )
        for each in season.surprises
    ]
    return Listing(
        "The most surprising patches",
        ("Patch", capital(clock.name(season.year)), "Forecast chance of a find", "Found before in"),
        rows,
        f"The forecast gave each of these results a chance of under {SURPRISING:.0%}. Among many "
        "patches some such are bound to happen, but they are the records to check first.",
    )


def _found_now(past: PastForecast, data: FieldData) -> int:
    """The number found in a past forecast's test, as the data now has it."""
    if data.surveys is not None and past.year in data.surveys.years:
        return int(data.surveys.occupied[: past.patches, data.surveys.years.index(past.year)].sum())
    counts = dict(zip(data.counts.years, data.counts.occupied, strict=True)) if data.counts else {}
    return counts.get(past.year, past.found)


def _as_now(pasts: list[PastForecast], data: FieldData) -> list[PastForecast]:
    """A survey may have been corrected since it was first set against the forecast."""
    return [replace(past, found=_found_now(past, data)) for past in pasts]


def record(pasts: list[PastForecast], data: FieldData) -> Listing:
    name = data.clock.name
    rows = [
        (
            name(p.origin),
            name(p.year),
            f"{p.median:,} ({p.low:,} to {p.high:,})",
            p.found,
            p.verdict,
        )
        for p in _as_now(pasts, data)
    ]
    header = ("Forecast from", "Survey", "Finds expected (95% range)", "Found", "Against the range")
    caption = "Only the patches that the forecast knew, and that were surveyed, are counted."
    return Listing("Earlier forecasts, and what was found", header, rows, caption)


def since_last_time(facts: Facts) -> list[str]:
    """How the latest season fell against its forecast, and what has changed with it."""
    if not (pasts := _as_now(facts.past_forecasts, facts.scenario.data)):
        return []
    last, name, provenance = pasts[-1], facts.scenario.data.clock.name, facts.provenance
    said = [
        f"The forecast from {name(last.origin)} expected {last.low:,} to {last.high:,} finds in "
        f"{name(last.year)}, and there were {last.found:,}, which is {last.verdict} that range."
    ]
    if len(pasts) > 1:
        within = sum(past.verdict == "within" for past in pasts)
        said.append(f"Of {len(pasts)} surveys so tested, {within} fell within their range.")
    if provenance.stale:
        return [*said, "The model has not been fitted again since."]
    if now := facts.forecast_as_before:
        cause = "the new survey and fit" if provenance.fit else "the new survey"
        said.append(
            f"With {cause}, the patches expected in {name(last.until)} went from "
            f"{patch_count(last.occupied)} to {patch_count(now[0])}, and the risk of extinction by "
            f"then from {rough_percent(last.risk)} to {rough_percent(now[1])}."
        )
    return said


def refit_changes(facts: Facts) -> Listing | None:
    """The estimates before the latest season and after it, if the model has been fitted again."""
    fit = facts.provenance.fit
    if fit is None or facts.provenance.stale or not facts.past_forecasts:
        return None
    before = facts.past_forecasts[-1].estimates
    rows = [
        (fit.labels[name], before[name], fit.parameters[name], interval(low, high))
        for name, (low, high) in fit.intervals.items()
        if name in before
    ]
    header = ("Parameter", "Before", "Now", "95% interval now")
    return Listing("What the refit changed", header, rows) if rows else None
