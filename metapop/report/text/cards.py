"""A forecast's answers in a few words each. Each says what it counts and how it was found."""

import math
from dataclasses import dataclass, replace

from ...errors import counted
from ...models.scenario import AnyScenario
from ...results.fit_provenance import FitProvenance, basis_of
from ...results.forecast_summary import FinalOccupancy, ForecastSummary, error_matters
from ...results.registry import ANALYSIS, SIMULATION, Results
from ...simulate.outlook import LIKELY, SURE, Risk
from ...studies.analysis import IdenticalAnalysis, SpatialAnalysis
from ..format import (
    Timeline,
    capital,
    exact_risk,
    number,
    patch_count,
    percent,
    percent_range,
    power_of_ten,
    rough_percent,
    threshold_words,
)
from . import tooltips

DEPENDENT = "dependent on arrivals"
FOR_A_PEST = {"secure": "persists", "at risk": "may die out", "likely lost": "likely to die out"}
# Runs that all agree show no more than "under 1%" once their range is as narrow as this.
NARROW = 0.02


@dataclass(frozen=True)
class Answer:
    title: str
    value: str
    # "exact", "approximation" or "simulated", and whatever qualifies it.
    method: str
    # Whether it rests on a fit that is not to be relied on, as `method` then says.
    doubtful: bool = False
    # What such an answer is, for a reader who has not met it.
    meaning: str = ""

    @property
    def heading(self) -> str:
        if not self.title:
            return self.value
        return f"{self.title}{'' if self.title.endswith('?') else ':'} {self.value}"

    def __str__(self) -> str:
        return f"{self.heading} ({self.method})"

    def with_fit_warning(self, provenance: FitProvenance) -> "Answer":
        if not provenance.doubtful:
            return self
        return replace(self, method=f"{capital(provenance.tag)} · {self.method}", doubtful=True)


def outlook_word(risk: Risk, scenario: AnyScenario, absent: float) -> str:
    """A species that a mainland brings back is not lost, unless likely `absent` at the end."""
    if scenario.model.mainland and risk.outlook == "likely lost" and absent <= LIKELY:
        return DEPENDENT
    return risk.outlook


def for_the_aim(word: str, scenario: AnyScenario) -> str:
    """An outlook as it is shown. That a pest lasts is no security."""
    return FOR_A_PEST.get(word, word) if scenario.aim < 0 else word


def risk_name(scenario: AnyScenario) -> str:
    return "risk of extinction" if scenario.aim > 0 else "chance of eradication"


def outlook_answer(results: Results) -> Answer | None:
    """The first thing to say: the outlook, with the change from the start as its `method`."""
    forecast, time = ForecastSummary.of(results), Timeline.of(results.scenario)
    risk, final = forecast.risk, forecast.final
    # Without runs there is only the theory, which leaves a fit's uncertainty out.
    if risk is None or final is None or (results.scenario.uncertainty and not forecast.uncertain):
        return None
    title, change = f"Outlook {time.until()}", _change_words(forecast, final)
    if forecast.too_few_runs:
        return Answer(title, "too few runs to say", change, meaning=tooltips.OUTLOOK)
    word = for_the_aim(outlook_word(risk, results.scenario, final.absent), results.scenario)
    if word == "secure" and forecast.long_risk_matters:
        word = f"secure for now, but {century_words(forecast)}"
    elif word == "secure" and final.fewer >= SURE:
        word = "secure, at lower occupancy"
    if (provenance := basis_of(results)).unusable:
        word, change = "not known", f"taken at its word: {word}, {change}"
    return Answer(title, word, change, meaning=tooltips.OUTLOOK).with_fit_warning(provenance)


def century_words(forecast: ForecastSummary) -> str:
    runs = forecast.century
    assert runs is not None
    span, risk = Timeline.of(runs.scenario).span(), risk_value(runs.risk, forecast.uncertain)
    return f"the {risk_name(runs.scenario)} within {span} is {risk}"


def _start_words(forecast: ForecastSummary) -> str:
    """Word the start, as in "68 occupied patches in 2025"."""
    count = counted(round(forecast.start), "occupied patch", "occupied patches")
    about = "" if forecast.start_is_known else "an estimated "
    return f"{about}{count} {Timeline.of(forecast.scenario).at(0)}"


def range_ends(forecast: ForecastSummary, span: tuple[int, int]) -> list[str]:
    """Runs that were stopped at the ceiling would have gone on growing."""
    ceiling = forecast.scenario.run.ceiling or math.inf
    return list(dict.fromkeys(f"over {end:,}" if end >= ceiling else f"{end:,}" for end in span))


def _change_words(forecast: ForecastSummary, final: FinalOccupancy) -> str:
    start = f"from {_start_words(forecast)} to"
    if final.span is None:
        return f"{start} {patch_count(final.mean)} on average"
    ends = range_ends(forecast, final.span)
    if len(ends) == 1:
        return f"{start} {'none' if ends == ['0'] else ends[0]}, with a chance of 95% or more"
    return f"{start} between {ends[0]} and {ends[1]}, with a 95% chance"


def forecast_answers(results: Results) -> list[Answer]:
    """The figures behind `outlook_answer`: occupancy, risk, time to extinction, and theory."""
    forecast = ForecastSummary.of(results)
    analysis = results[ANALYSIS]
    provenance = basis_of(results)
    found = {
        tooltips.OCCUPIED: _occupied_answer(forecast),
        tooltips.RISK: _risk_answer(forecast),
        tooltips.TIME: _time_answer(forecast),
    }
    if isinstance(analysis, SpatialAnalysis):
        meaning = tooltips.CAPACITY if analysis.threshold_number is None else tooltips.THRESHOLD
        found[meaning] = _threshold_answer(analysis, provenance, forecast.risk)
    elif analysis is not None:
        found[tooltips.LONG_RUN] = _long_run_answer(analysis)
    return [
        replace(answer.with_fit_warning(provenance), meaning=answer.meaning or meaning)
        for meaning, answer in found.items()
        if answer is not None
    ]


def forecast_warnings(results: Results) -> list[str]:
    """The warnings about the answers. One about an approximation is left to its views."""
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    if isinstance(analysis, IdenticalAnalysis):
        found = [*analysis.exact.declined, *analysis.limits.notes]
    else:
        found = list(analysis.warnings if analysis else ())
    found += runs.warnings if runs else ()
    return [*filter(None, [extinction_debt_warning(ForecastSummary.of(results))]), *found]


def extinction_debt_warning(forecast: ForecastSummary) -> str:
    """A warning, if the species outlasts the forecast in a landscape that cannot keep it."""
    if not forecast.below_threshold:
        return ""
    risk, final = forecast.risk, forecast.final
    # The theory is for average years, so the runs must bear it out.
    if risk is None or final is None or risk.mean > LIKELY or final.fewer <= LIKELY:
        return ""
    values = "At the best estimates" if forecast.scenario.uncertainty else "With these values"
    return (
        f"{values}, this habitat cannot keep the species in the long run: it is on course to die "
        "out, even if it outlasts the forecast."
    )


def _occupied_answer(forecast: ForecastSummary) -> Answer | None:
    if (final := forecast.final) is None:
        return None
    title = f"Patches occupied {Timeline.of(forecast.scenario).at()}"
    among = f" of {forecast.patches:,}" if forecast.patches else ""
    method = "exact" if forecast.final_is_exact else "simulated"
    if final.span is None:
        return Answer(title, f"{patch_count(final.mean)}{among}", f"the mean · {method}")
    text = f"95% range; mean {patch_count(final.mean)}{among} patches"
    if (found := forecast.detected) is not None:
        text += f", of which a survey would find {patch_count(found)}"
    return Answer(title, " to ".join(range_ends(forecast, final.span)), f"{text} · {method}")


def risk_value(risk: Risk, uncertain: bool) -> str:
    """Word a simulated risk. It is always the estimate, and never a bound or a risk of zero."""
    if risk.mean in (0, 1) and risk.high - risk.low > NARROW:
        return f"near {risk.mean:.0%}"
    shown = rough_percent(risk.mean)
    return f"about {shown}" if uncertain and shown[0].isdigit() else shown


def risk_qualifier(risk: Risk, uncertain: bool) -> str:
    """What qualifies `risk_value`, if anything does. `uncertain` runs follow a fit's draws."""
    span = percent_range(risk.low, risk.high)
    if risk.mean in (0, 1):
        return f"too few runs to narrow it from {span}" * (risk.high - risk.low > NARROW)
    if span == rough_percent(risk.mean):
        return ""
    if uncertain:
        return f"could be {span}, given the fit's uncertainty"
    return f"simulation error {span}" if error_matters(risk) else ""


def _risk_answer(forecast: ForecastSummary) -> Answer | None:
    scenario, runs, risk = forecast.scenario, forecast.runs, forecast.risk
    if risk is None:
        return None
    by = Timeline.of(scenario).by()
    title, notes = f"{capital(risk_name(scenario))} {by}", []
    if scenario.model.mainland:
        title = f"All empty at some time {by}"
        notes.append("the species can return from outside")
    if not forecast.uncertain:
        notes.append("parameters taken as known")
    if forecast.risk_is_exact or runs is None:
        return Answer(title, exact_risk(risk.mean), f"{'; '.join(notes)} · exact")
    if doubt := risk_qualifier(risk, forecast.uncertain):
        notes.insert(0, doubt)
    if risk.mean in (0, 1):
        notes.insert(0, f"in {'all' if risk.mean else 'none'} of {counted(runs.runs, 'run')}")
    method = " · ".join(filter(None, ["; ".join(notes), "simulated"]))
    return Answer(title, risk_value(risk, forecast.uncertain), method)


def _time_answer(forecast: ForecastSummary) -> Answer | None:
    time, runs = Timeline.of(forecast.scenario), forecast.runs
    event = "until all are empty" if forecast.scenario.model.mainland else "to extinction"
    if (logarithm := forecast.exact.log10_time_to_extinction) is not None:
        length = power_of_ten(logarithm + math.log10(time.length(1)))
        value = "infinite" if logarithm == math.inf else f"{length} {time.unit}"
        return Answer(f"Mean time {event}", value, f"{_early_risk_note(forecast, logarithm)}exact")
    if runs is None:
        return None
    title = f"Median time {event}"
    # Runs that outlast the forecast are censored: they count as later, never as its last step.
    if runs.extinct_by[-1] < 0.5:
        return Answer(title, f"over {time.span()}", "most runs outlast the forecast · simulated")
    early, median, late = (int((runs.extinct_by >= p).argmax()) for p in (0.025, 0.5, 0.975))
    if runs.extinct_by[-1] < 0.975:
        spread = f"as little as {time.span(early)} in some runs, and over {time.span()} in others"
    else:
        spread = f"{number(time.length(early), 2)} to {time.span(late)} in 95% of runs"
    return Answer(title, time.span(median), f"{spread} · simulated")


def _early_risk_note(forecast: ForecastSummary, log10_time: float) -> str:
    """A vast mean time is no comfort where the risk is mostly at the start."""
    risk = forecast.risk.mean if forecast.risk else 0
    steady = math.log10(forecast.scenario.run.steps) - log10_time
    if risk >= 0.01 and math.log10(risk / 3) > steady:
        return "but some die out early: see the risk · "
    return ""


def _long_run_answer(analysis: IdenticalAnalysis) -> Answer:
    limits, model = analysis.limits, analysis.scenario.model
    if (offspring := analysis.offspring) and not model.mainland_island:
        eventual = analysis.exact.eventual_extinction
        fate = "" if eventual is None else f"; {percent(eventual)} risk of dying out in the end"
        return Answer(
            "The branching process is",
            offspring.criticality,
            f"one patch becomes {number(offspring.mean, 4)} on average{fate} · exact",
            meaning=tooltips.BRANCHING,
        )
    title, method = "Long run, ignoring chance", "deterministic approximation"
    if limits.cycle is not None:
        period = Timeline.of(analysis.scenario).span(len(limits.cycle) * len(model.settled_years))
        return Answer(title, f"a cycle of {period}", method)
    if (limits.lyapunov or 0) > 0:
        return Answer(title, "chaos", f"Lyapunov exponent {number(limits.lyapunov)} · {method}")
    stable = [number(model.size * point.share) for point in limits.fixed_points if point.stable]
    if limits.regime == "evanescent":
        stable = ["0"]
    value = f"{' or '.join(stable[-3:])} occupied" if stable else "no stable level"
    return Answer(title, value, f"{limits.regime} · {method}" if limits.regime else method)


def threshold_meaning(threshold: float) -> str:
    side, able = ("above", "could") if threshold > 1 else ("below", "could not")
    return f"{side} 1, the species {able} spread again if it became rare"


def _threshold_answer(
    analysis: SpatialAnalysis, provenance: FitProvenance, risk: Risk | None
) -> Answer | None:
    method = "theory, at the best estimates" if provenance.uncertain else "exact"
    if analysis.scenario.drivers.varying:
        method += ", in an average year"
    if (threshold := analysis.threshold_number) is not None:
        meaning = threshold_meaning(threshold)
        if threshold > 1 and risk is not None and risk.mean > LIKELY:
            meaning = "above 1, but it ignores chance, so go by the risk"
        return Answer("Threshold number", threshold_words(threshold), f"{meaning} · {method}")
    if analysis.capacity is None:
        return None
    return Answer(
        "Landscape capacity",
        number(analysis.capacity),
        f"an index for comparing landscapes; no threshold applies to this model · {method}",
    )
