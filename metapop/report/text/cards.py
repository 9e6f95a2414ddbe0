"""A forecast's answers in a few words each. Each says what it counts and how it was found."""

import math
from dataclasses import dataclass, replace

from ...errors import counted
from ...models.scenario import AnyScenario
from ...results.fit_provenance import Basis, basis_of
from ...results.forecast_summary import Ending, Prospect, error_matters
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
        return f"{self.title}{'' if self.title.endswith('?') else ':'} {self.value}"

    def __str__(self) -> str:
        return f"{self.heading} ({self.method})"

    def resting_on(self, basis: Basis) -> "Answer":
        if not basis.doubtful:
            return self
        return replace(self, method=f"{capital(basis.tag)} · {self.method}", doubtful=True)


def outlook_word(risk: Risk, scenario: AnyScenario, absent: float) -> str:
    """A species that a mainland brings back is not lost, unless likely `absent` at the end."""
    if scenario.model.mainland and risk.outlook == "likely lost" and absent <= LIKELY:
        return DEPENDENT
    return risk.outlook


def outlook_answer(results: Results) -> Answer | None:
    """The first thing to say: the outlook, with the change from the start as its `method`."""
    prospect, time = Prospect.of(results), Timeline.of(results.scenario)
    risk, ending = prospect.risk, prospect.ending
    # Without runs there is only the theory, which leaves a fit's uncertainty out.
    if risk is None or ending is None or (results.scenario.uncertainty and not prospect.drawn):
        return None
    title, change = f"Outlook {time.until()}", _change_words(prospect, ending)
    if prospect.too_few_runs:
        return Answer(title, "too few runs to say", change, meaning=tooltips.OUTLOOK)
    word = outlook_word(risk, results.scenario, ending.absent)
    if word == "secure" and ending.fewer >= SURE:
        word = "secure, at lower occupancy"
    if (basis := basis_of(results)).unusable:
        word, change = "not known", f"taken at its word: {word}, {change}"
    return Answer(title, word, change, meaning=tooltips.OUTLOOK).resting_on(basis)


def _start_words(prospect: Prospect) -> str:
    """As in "68 occupied patches in 2025"."""
    count = counted(round(prospect.start), "occupied patch", "occupied patches")
    about = "" if prospect.start_is_known else "an estimated "
    return f"{about}{count} {Timeline.of(prospect.scenario).at(0)}"


def range_ends(prospect: Prospect, span: tuple[int, int]) -> list[str]:
    """Runs that were stopped at the ceiling would have gone on growing."""
    ceiling = prospect.scenario.run.ceiling or math.inf
    return list(dict.fromkeys(f"over {end:,}" if end >= ceiling else f"{end:,}" for end in span))


def _change_words(prospect: Prospect, ending: Ending) -> str:
    start = f"from {_start_words(prospect)} to"
    if ending.span is None:
        return f"{start} {patch_count(ending.mean)} on average"
    ends = range_ends(prospect, ending.span)
    if len(ends) == 1:
        return f"{start} {'none' if ends == ['0'] else ends[0]}, with a chance of 95% or more"
    return f"{start} between {ends[0]} and {ends[1]}, with a 95% chance"


def forecast_answers(results: Results) -> list[Answer]:
    """The figures behind `outlook_answer`: occupancy, risk, time to extinction, and theory."""
    prospect, analysis, basis = Prospect.of(results), results[ANALYSIS], basis_of(results)
    found = {
        tooltips.OCCUPIED: _occupied(prospect),
        tooltips.RISK: _risk(prospect),
        tooltips.TIME: _time(prospect),
    }
    if isinstance(analysis, SpatialAnalysis):
        meaning = tooltips.CAPACITY if analysis.threshold_number is None else tooltips.THRESHOLD
        found[meaning] = _landscape(analysis, basis, prospect.risk)
    elif analysis is not None:
        found[tooltips.LONG_RUN] = _long_run(analysis)
    return [
        replace(answer.resting_on(basis), meaning=answer.meaning or meaning)
        for meaning, answer in found.items()
        if answer is not None
    ]


def forecast_warnings(results: Results) -> list[str]:
    """Those about the answers. One about an approximation is left to the views that draw it."""
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    if isinstance(analysis, IdenticalAnalysis):
        found = [*analysis.exact.declined, *analysis.limits.notes]
    else:
        found = list(analysis.warnings if analysis else ())
    found += runs.warnings if runs else ()
    return [*filter(None, [fading(results)]), *found]


def fading(results: Results) -> str:
    """A warning, if the species outlasts the forecast in a landscape that cannot keep it."""
    analysis, prospect = results[ANALYSIS], Prospect.of(results)
    if not isinstance(analysis, SpatialAnalysis) or analysis.equilibrium != 0:
        return ""
    risk, ending = prospect.risk, prospect.ending
    # The theory is for average years, so the runs must bear it out.
    if risk is None or ending is None or risk.mean > LIKELY or ending.fewer <= LIKELY:
        return ""
    values = "At the best estimates" if analysis.scenario.uncertainty else "With these values"
    return (
        f"{values}, this habitat cannot keep the species in the long run: it is on course to die "
        "out, even if it outlasts the forecast."
    )


def _occupied(prospect: Prospect) -> Answer | None:
    if (ending := prospect.ending) is None:
        return None
    title = f"Patches occupied {Timeline.of(prospect.scenario).at()}"
    among = f" of {prospect.patches:,}" if prospect.patches else ""
    method = "exact" if prospect.ending_is_exact else "simulated"
    if ending.span is None:
        return Answer(title, f"{patch_count(ending.mean)}{among}", f"the mean · {method}")
    said = f"95% range; mean {patch_count(ending.mean)}{among} patches"
    if (found := prospect.found) is not None:
        said += f", of which a survey would find {patch_count(found)}"
    return Answer(title, " to ".join(range_ends(prospect, ending.span)), f"{said} · {method}")


def risk_value(risk: Risk, drawn: bool) -> str:
    """Of runs. No extinctions is an upper bound, and never a risk of zero."""
    if risk.mean == 0:
        return f"under {percent(risk.high)}"
    if risk.mean == 1:
        return f"over {percent(risk.low)}"
    shown = rough_percent(risk.mean)
    return f"about {shown}" if drawn and shown[0].isdigit() else shown


def risk_doubt(risk: Risk, drawn: bool) -> str:
    """What qualifies `risk_value`, if anything does. `drawn` runs follow a fit's draws."""
    span = percent_range(risk.low, risk.high)
    if risk.mean in (0, 1) or span == rough_percent(risk.mean):
        return ""
    if drawn:
        return f"could be {span}, given the fit's uncertainty"
    return f"simulation error {span}" if error_matters(risk) else ""


def _risk(prospect: Prospect) -> Answer | None:
    scenario, runs, risk = prospect.scenario, prospect.runs, prospect.risk
    if risk is None:
        return None
    by = Timeline.of(scenario).by()
    title, said = f"Risk of extinction {by}", []
    if scenario.model.mainland:
        title = f"All empty at some time {by}"
        said.append("the species can return from outside")
    if not prospect.drawn:
        said.append("parameters taken as known")
    if prospect.risk_is_exact or runs is None:
        return Answer(title, exact_risk(risk.mean), f"{'; '.join(said)} · exact")
    if doubt := risk_doubt(risk, prospect.drawn):
        said.insert(0, doubt)
    elif risk.mean in (0, 1):
        said.insert(0, f"in {'all' if risk.mean else 'none'} of {counted(runs.runs, 'run')}")
    method = " · ".join(filter(None, ["; ".join(said), "simulated"]))
    return Answer(title, risk_value(risk, prospect.drawn), method)


def _time(prospect: Prospect) -> Answer | None:
    time, runs = Timeline.of(prospect.scenario), prospect.runs
    event = "until all are empty" if prospect.scenario.model.mainland else "to extinction"
    if (logarithm := prospect.exact.log10_time_to_extinction) is not None:
        length = power_of_ten(logarithm + math.log10(time.length(1)))
        value = "infinite" if logarithm == math.inf else f"{length} {time.unit}"
        return Answer(f"Mean time {event}", value, f"{_skew(prospect, logarithm)}exact")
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


def _skew(prospect: Prospect, log10_time: float) -> str:
    """A vast mean time is no comfort where the risk is mostly at the start."""
    risk = prospect.risk.mean if prospect.risk else 0
    steady = math.log10(prospect.scenario.run.steps) - log10_time
    if risk >= 0.01 and math.log10(risk / 3) > steady:
        return "but some die out early: see the risk · "
    return ""


def _long_run(analysis: IdenticalAnalysis) -> Answer:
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


def _landscape(analysis: SpatialAnalysis, basis: Basis, risk: Risk | None) -> Answer | None:
    method = "theory, at the best estimates" if basis.uncertain else "exact"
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
