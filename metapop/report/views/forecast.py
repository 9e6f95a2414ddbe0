"""The distribution of the number occupied, and the risk of extinction."""

import math

import numpy as np

from ...arrays import Floats, Integers
from ...caveat import Caveat
from ...deterministic.identical import gaussian_error, gaussian_law
from ...errors import Declined
from ...results.forecast_summary import ForecastSummary
from ...results.registry import ANALYSIS, SIMULATION, Results
from ...simulate.results import Simulation
from ...studies.analysis import POOR_GAUSSIAN, IdenticalAnalysis, SpatialAnalysis
from ..figures.colours import EXACT, GREY, ORANGE, SIMULATED, THEORY
from ..figures.figure import Band, Bars, Figure, Level, Line, Mark, Points
from ..format import Timeline
from . import occupancy
from .view import View, any_model, identical, identical_analysis

BOTH = (ANALYSIS, SIMULATION)
OCCUPIED = occupancy.OCCUPIED
MOST_BARS = 120
# The range of the risk over a fit's draws takes a search at each of this many times.
RISK_POINTS = 21
# The risk's axis reaches at least this, so that a safe species looks safe.
LEAST_RISK_SHOWN = 0.05


def year_axis(results: Results) -> tuple[Floats, str]:
    return _time(results).axis


def _time(results: Results) -> Timeline:
    return Timeline.of(results.scenario)


def _exact_holds(results: Results) -> bool:
    """Exact answers are for the best estimates alone, and would understate a fit's spread."""
    return not (results.scenario.uncertainty and results[SIMULATION])


def _require_finished(results: Results) -> None:
    """An answer that is still to come must not be said not to exist."""
    if isinstance(analysis := results[ANALYSIS], IdenticalAnalysis) and not analysis.finished:
        raise Declined("This exact answer has not been worked out yet.")


def _histogram(counts: Integers, highest: int, lowest: int) -> Bars:
    width = max(-(-(highest - lowest + 1) // MOST_BARS), 1)
    inside = counts[(counts >= lowest) & (counts <= highest)]
    shares = np.bincount((inside - lowest) // width, minlength=1) / len(counts) / width
    return Bars(
        "Simulated", lowest + width * (np.arange(len(shares)) + 0.5) - 0.5, shares, 0.88 * width
    )


def _law_figure(
    title: str,
    law: Floats | None,
    counts: Integers | None,
    normal: tuple[float, float] | None,
    caption: str,
    style: str,
) -> Figure:
    ends = [] if counts is None or not len(counts) else list(np.quantile(counts, [0, 0.999]))
    if law is not None:
        ends += list(np.searchsorted(np.cumsum(law), [1e-5, 1 - 1e-5]))
    # A branching process may be expected to grow past any count that can be held.
    if normal and abs(sum(normal)) < 1e18 and not ends:
        ends = [normal[0] + side * 4 * math.sqrt(normal[1]) for side in (-1, 1)]
    if not ends:
        raise Declined("There is no law to show yet.")
    lowest, highest = max(int(min(ends)) - 2, 0), int(max(ends)) + 2
    states = np.unique(np.linspace(lowest, highest, 1500).round()).astype(int)
    marks: list[Mark] = (
        [] if counts is None or not len(counts) else [_histogram(counts, highest, lowest)]
    )
    if law is not None:
        known = states[states < len(law)]
        marks.append(_exact_law(known, law[known], style))
    if normal and math.isfinite(sum(normal)) and normal[1] > 0:
        fine = np.linspace(lowest, highest, 400)
        marks.append(Line("Gaussian", fine, gaussian_law(*normal, fine), THEORY, "dotted"))
    # Beside the exact law goes one thing to compare it with: the runs, or else the limit.
    spare = "Simulated" if style in ("bars", "points") else "Gaussian"
    hidden = frozenset({spare} if law is not None else ())
    return Figure(
        title, OCCUPIED, "Probability", marks, caption, y_range=(0, None), hidden_layers=hidden
    )


def _exact_law(states: Integers, chances: Floats, style: str) -> Mark:
    if style == "bars" and len(states) <= 4 * MOST_BARS:
        return Bars("Exact", states, chances, colour=EXACT)
    if style == "points":
        return Points("Exact", states, chances, EXACT)
    return Line("Exact", states, chances, EXACT)


def last_year(results: Results) -> Figure:
    analysis, runs, normal = results[ANALYSIS], results[SIMULATION], None
    if isinstance(analysis, IdenticalAnalysis):
        size, limits = results.identical.model.size, analysis.limits
        normal = size * limits.trajectory[-1], size * limits.gaussian_variance[-1]
    title = f"The number occupied {_time(results).at()}"
    law = analysis.exact.distribution if analysis and _exact_holds(results) else None
    return _law_figure(title, law, runs.counts[:, -1] if runs else None, normal, "", results.option)


def _equilibrium_normal(results: Results) -> tuple[float, float] | None:
    analysis = results.need(ANALYSIS)
    if isinstance(analysis, IdenticalAnalysis):
        size, point = results.identical.model.size, analysis.limits.equilibrium
        if point is not None and point.variance:
            return size * point.share, size * point.variance
    return None


def long_run(results: Results) -> Figure:
    analysis, runs, model = results.need(ANALYSIS), results[SIMULATION], results.scenario.model
    normal = _equilibrium_normal(results)
    if analysis.exact.long_run is None and normal is None:
        _require_finished(results)
        not_exact = analysis.not_exact if isinstance(analysis, SpatialAnalysis) else ""
        raise Declined(
            " ".join(analysis.warnings) or not_exact or "This model has no long-run law."
        )
    counts = runs.counts[:, -1] if runs else None
    if counts is not None and not model.mainland:
        counts = counts[counts > 0]
    title = "The stationary law" if model.mainland else "The quasi-stationary law: given survival"
    caption = "" if counts is None else f"Simulated: {len(counts):,} runs, {_time(results).at()}."
    caption *= results.option not in ("bars", "points") or analysis.exact.long_run is None
    return _law_figure(title, analysis.exact.long_run, counts, normal, caption, results.option)


def offspring(results: Results) -> Figure:
    found = identical_analysis(results).offspring
    assert found is not None
    if found.law is None:
        raise Declined("One patch has too many offspring to draw their law.")
    marks: list[Mark] = [
        Bars("Exact", np.arange(len(found.law)), found.law, colour=EXACT),
        Level("Mean", found.mean, True),
    ]
    caption = f"Mean {found.mean:.4g} and variance {found.variance:.4g}: {found.criticality}."
    return Figure(
        "What one patch becomes",
        f"Occupied patches a {_time(results).step_name} later",
        "Probability",
        marks,
        caption,
        y_range=(0, None),
    )


def risk_band(runs: Simulation) -> Band:
    """What is unknown about the risk: its range over a fit's draws, or else simulation error."""
    years, last = Timeline.of(runs.scenario).axis[0], runs.counts.shape[1] - 1
    if not runs.scenario.uncertainty:
        return Band("Simulation error", years, *runs.risk_interval(runs.extinct_by))
    steps = np.unique(np.linspace(0, last, RISK_POINTS).round().astype(int))
    risks = [runs.risk_by(step) for step in steps.tolist()]
    low, high = np.array([(risk.low, risk.high) for risk in risks]).T
    return Band("95% range, given the fit's uncertainty", years[steps], low, high)


def risk(results: Results) -> Figure:
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    (years, label), marks = year_axis(results), list[Mark]()
    if runs is not None:
        marks += [risk_band(runs), Line("Simulated", years, runs.extinct_by, SIMULATED)]
        if few := results.scenario.run.quasi_extinction:
            marks.append(
                Line(f"{few:,} patches or fewer, simulated", years, runs.quasi_extinct_by, ORANGE)
            )
    if analysis is not None and analysis.exact.extinct_by is not None:
        name = "Exact" if _exact_holds(results) else "Exact, at the best estimates"
        marks.append(Line(name, years, analysis.exact.extinct_by, EXACT))
    branching = analysis.branching_extinct_by if isinstance(analysis, SpatialAnalysis) else None
    # It is for average years, and for a start so sparse that it gives any risk at all.
    if branching is not None and branching[-1] > 1e-4 and not results.spatial.drivers.varying:
        marks.append(
            Line("Branching limit, for a rare species", years, branching, THEORY, "dashed")
        )
    sentences = [] if results.scenario.uncertainty else ["The parameters are taken as known."]
    if results.scenario.model.mainland:
        sentences.append(
            "The species can return from outside, so this is the chance that every patch has "
            "been empty at some time."
        )
    return Figure(
        "Extinction risk over time",
        label,
        "Probability of extinction so far",
        marks,
        " ".join(sentences),
        (years[0], years[-1]),
        (0, _risk_top(marks)),
    )


def _risk_cautions(results: Results) -> dict[str, str]:
    forecast = ForecastSummary.of(results)
    if forecast.runs is None or (exact := forecast.exact.extinct_by) is None:
        return {}
    low, high = forecast.runs.risk_interval(forecast.runs.extinct_by)
    if np.all((low - 1e-12 <= exact) & (exact <= high + 1e-12)):
        return {}
    cause = (
        "The exact curve leaves the band in places, as it does in any one year for 1 seed in 20."
    )
    return {"Simulation error": Caveat(cause, "Go by the exact curve.")}


def _risk_top(marks: list[Mark]) -> float:
    """The top of the axis of risk.

    With no extinctions the band runs from 0 to a bound, and would otherwise fill the plot.
    """
    bands = [mark for mark in marks if isinstance(mark, Band)]
    highs = [band.high for band in bands] + [mark.y for mark in marks if isinstance(mark, Line)]
    highest = max((float(np.max(values)) for values in highs), default=0.0)
    room = max((4 * float(band.high[1] - band.low[1]) for band in bands), default=0.0)
    return min(max(1.06 * highest, room, LEAST_RISK_SHOWN), 1.03)


def _by_start(
    results: Results, values: Floats | None, title: str, label: str, log: bool = False
) -> Figure:
    exact = results.need(ANALYSIS).exact
    if values is None or exact.starts is None or not np.isfinite(values).any():
        _require_finished(results)
        raise Declined(" ".join(exact.declined) or "The mean time to extinction is infinite.")
    marks: list[Mark] = [
        Line("Exact", exact.starts, values, EXACT),
        Level("This start", results.identical.initial.mean, True, GREY),
    ]
    return Figure(
        title,
        "Occupied at the start",
        label,
        marks,
        "",
        (0, None),
        (None if log else 0, None),
        log_y=log,
    )


def risk_by_start(results: Results) -> Figure:
    label = f"Probability of extinction {_time(results).by()}"
    risks = results.need(ANALYSIS).exact.risk_by_start
    return _by_start(results, risks, "Risk against the starting number", label)


def time_by_start(results: Results) -> Figure:
    time, times = _time(results), results.need(ANALYSIS).exact.log10_time_by_start
    label = f"Mean time to extinction, {time.unit}"
    if times is not None:
        times = times + math.log10(time.length(1))
    return _by_start(results, times, "Time against the starting number", label, log=True)


def _law_styles(_: Results) -> dict[str, str]:
    return {"curve": "Exact law as a curve", "bars": "As bars", "points": "As points"}


def _last_year_cautions(results: Results) -> dict[str, str]:
    analysis = results[ANALYSIS]
    return (
        {"Gaussian": analysis.gaussian_warning} if isinstance(analysis, IdenticalAnalysis) else {}
    )


def _long_run_cautions(results: Results) -> dict[str, str]:
    law, normal = results.need(ANALYSIS).exact.long_run, _equilibrium_normal(results)
    if law is None or normal is None or (error := gaussian_error(law, *normal)) <= POOR_GAUSSIAN:
        return {}
    return {"Gaussian": f"The Gaussian law is poor here: it is off by up to {error:.0%}."}


def _branching(results: Results) -> bool:
    return identical(results) and results.identical.model.branching


LAW, RISK = ("Forecast", "Distribution"), ("Forecast", "Risk")
THEORY_ONLY = (ANALYSIS,)
VIEWS = (
    occupancy.VIEW,
    View(
        "distribution", LAW, "At the end of the forecast", last_year, any_model, uses=BOTH,
        options=_law_styles, cautions=_last_year_cautions,
    ),
    View(
        "long-run", LAW, "In the long run", long_run, any_model, THEORY_ONLY, BOTH,
        options=_law_styles, cautions=_long_run_cautions,
    ),
    View("offspring", LAW, "Offspring of one patch", offspring, _branching, THEORY_ONLY),
    View("risk", RISK, "Risk over time", risk, any_model, uses=BOTH, cautions=_risk_cautions),
    View(
        "risk-by-start",
        RISK,
        "Risk against the starting number",
        risk_by_start,
        identical,
        THEORY_ONLY,
    ),
    View(
        "time-by-start",
        RISK,
        "Mean time against the starting number",
        time_by_start,
        identical,
        THEORY_ONLY,
    ),
)  # fmt: skip
