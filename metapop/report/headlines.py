"""A forecast's answers in words. Each says how it was found."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..models.scenario import SpatialScenario
from ..simulate.results import Simulation
from ..studies.analysis import Analysis, IdenticalAnalysis, SpatialAnalysis
from .results import ANALYSIS, SIMULATION, Results
from .wording import exact_risk, number, percent, power_of_ten, simulated_risk


@dataclass(frozen=True)
class Answer:
    title: str
    value: str
    # "exact", "approximation" or "simulated", and whatever qualifies it.
    method: str

    def __str__(self) -> str:
        return f"{self.title}: {self.value} ({self.method})"


def forecast_answers(results: Results) -> list[Answer]:
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    # Exact answers are for the best estimates alone, and would understate the risk.
    certain = None if runs is not None and results.scenario.uncertainty else analysis
    found = [_outlook(results, certain, runs), _risk(results, certain, runs), _time(certain, runs)]
    if analysis is not None:
        found.append(
            _landscape(analysis) if isinstance(analysis, SpatialAnalysis) else _long_run(analysis)
        )
    return [answer for answer in found if answer is not None]


def forecast_warnings(results: Results) -> list[str]:
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    return [*(analysis.warnings if analysis else ()), *(runs.warnings if runs else ())]


def _last(by_year: Floats | None) -> float | None:
    return None if by_year is None else float(by_year[-1])


def _outlook(results: Results, analysis: Analysis | None, runs: Simulation | None) -> Answer | None:
    scenario = results.scenario
    mean = _last(analysis.exact.mean) if analysis else None
    risk = _last(analysis.exact.extinct_by) if analysis else None
    method = f"mean in year {scenario.run.steps} · exact"
    if mean is None:
        if runs is None:
            return None
        mean, error = float(runs.mean[-1]), 1.96 * runs.error_of(runs.counts[:, -1])
        method = f"mean in year {scenario.run.steps}, ± {number(error, 2)} · simulated"
    if risk is None and runs is not None and runs.runs >= 100:
        risk = float(runs.extinct_by[-1])
    patches = (
        int(scenario.landscape.habitat.sum())
        if isinstance(scenario, SpatialScenario)
        else scenario.model.suitable
    )
    if scenario.model.mainland:
        title = "Fed by a mainland"
    elif risk is None:
        title = "Occupied"
    else:
        title = (
            "Likely to persist" if risk < 0.1 else "At risk" if risk < 0.5 else "Likely to die out"
        )
    shown = number(mean) if mean >= 0.01 else "under 0.01"
    return Answer(
        title, f"{shown} of {patches:,} patches" if patches else f"{shown} patches", method
    )


def _risk(results: Results, analysis: Analysis | None, runs: Simulation | None) -> Answer | None:
    scenario = results.scenario
    title = (
        f"{'Empty at least once' if scenario.model.mainland else 'Extinct'} by year "
        f"{scenario.run.steps}"
    )
    if analysis and (risk := _last(analysis.exact.extinct_by)) is not None:
        return Answer(title, exact_risk(risk), "exact")
    if runs is None:
        return None
    value, error = simulated_risk(runs.extinct_by[-1], *runs.risk_interval(runs.extinct_by[-1]))
    return Answer(title, value, f"{error} · {runs.runs:,} simulated runs")


def _time(analysis: Analysis | None, runs: Simulation | None) -> Answer | None:
    if analysis is not None and (time := analysis.exact.log10_time_to_extinction) is not None:
        title = f"Mean time to {'first ' * bool(analysis.scenario.model.mainland)}extinction"
        return Answer(
            title, "infinite" if time == math.inf else f"{power_of_ten(time)} years", "exact"
        )
    if runs is None:
        return None
    return Answer("Median time to extinction", median_time(runs.extinct_by), "simulated")


def median_time(extinct_by: np.ndarray) -> str:
    """Runs that outlast the forecast are censored: they count as later, never as its last year."""
    if extinct_by[-1] < 0.5:
        return f"over {len(extinct_by) - 1:,} years"
    return f"{int((extinct_by >= 0.5).argmax()):,} years"


def _long_run(analysis: IdenticalAnalysis) -> Answer:
    limits, model = analysis.limits, analysis.scenario.model
    if (offspring := analysis.offspring) and not model.mainland_island:
        eventual = analysis.exact.eventual_extinction
        fate = "" if eventual is None else f"{percent(eventual)} die out in the end · "
        return Answer(
            f"{number(offspring.mean, 4)} patches from each",
            offspring.criticality.capitalize(),
            f"{fate}exact",
        )
    method = "deterministic approximation"
    if limits.cycle is not None:
        return Answer(
            "In the long run",
            f"A {len(limits.cycle) * len(model.settled_years)}-year cycle",
            method,
        )
    if (limits.lyapunov or 0) > 0:
        return Answer(
            "In the long run",
            "Chaos",
            f"Lyapunov exponent {number(limits.lyapunov)} · approximation",
        )
    stable = [number(model.size * point.share) for point in limits.fixed_points if point.stable]
    if limits.regime == "evanescent":
        stable = ["0"]
    title = f"{limits.regime.capitalize()}; settles at" if limits.regime else "Settles at"
    return Answer(
        title, f"{' or '.join(stable[-3:])} patches" if stable else "no stable level", method
    )


def _landscape(analysis: SpatialAnalysis) -> Answer | None:
    capacity = f"capacity {number(analysis.capacity)}"
    typical = ", for an average year" if analysis.scenario.drivers.varying else ""
    if (threshold := analysis.threshold_number) is not None:
        trend = "A rare species increases" if threshold > 1 else "A rare species declines"
        return Answer(
            trend, f"Threshold number {number(threshold)}", f"{capacity} · exact{typical}"
        )
    if analysis.capacity is None:
        return None
    reason = "Allee-like effect" if analysis.scenario.model.allee else "no threshold applies"
    return Answer("Landscape capacity", number(analysis.capacity), f"{reason} · exact")
