"""The number occupied over time, its distribution, and the risk of extinction."""

import math

import numpy as np

from ...arrays import Floats, Integers
from ...errors import Declined
from ...limits.identical import gaussian_law
from ...studies.analysis import IdenticalAnalysis, SpatialAnalysis
from ..figures import (
    EXACT,
    GREY,
    ORANGE,
    SIMULATED,
    THEORY,
    Band,
    Bars,
    Figure,
    HeatMap,
    Level,
    Line,
    Mark,
    Points,
    Runs,
    Shading,
)  # fmt: skip
from ..results import ANALYSIS, SIMULATION, Results
from .view import View, any_model, identical, identical_analysis, spatial

BOTH = (ANALYSIS, SIMULATION)
OCCUPIED = "Occupied patches"
RUNS_SHOWN = 12
MOST_BARS = 120


def year_axis(results: Results) -> tuple[Floats, str]:
    first = (results.spatial.first_year or 0) if spatial(results) else 0
    years = np.arange(results.scenario.run.steps + 1.0)
    return (years + first, "Year") if first > 1000 else (years, "Years from the start")


def over_time(results: Results) -> Figure:
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    (years, label), marks, caption = year_axis(results), list[Mark](), ""
    exact = analysis.exact if analysis else None
    top = None
    if exact and exact.laws is not None and results.option != "plain":
        counts = exact.lowest_state + exact.bin_width * (np.arange(exact.laws.shape[1]) + 0.5) - 0.5
        peaks = exact.laws[1:, 1:].max(axis=1, initial=1e-9)
        peak = float(max(np.quantile(peaks, 0.8), 0.25 * peaks.max()))
        marks.append(
            HeatMap("Exact probability", years, counts, exact.laws, Shading(0, peak, "density"))
        )
    if runs is not None:
        marks.append(Band("95% of runs", years, runs.band[0], runs.band[-1], opacity=0.13))
        marks.append(
            Runs("Single runs", years, runs.counts[: 1 if results.option == "one" else RUNS_SHOWN])
        )
        marks.append(Line("Simulated mean", years, runs.mean, SIMULATED))
        top = 1.08 * max(runs.band[-1].max(), runs.counts[:RUNS_SHOWN].max(), 1)
    if exact and exact.mean is not None:
        marks.append(Line("Exact mean", years, exact.mean, EXACT))
    if isinstance(analysis, IdenticalAnalysis):
        size, limits = results.identical.model.size, analysis.limits
        path, spread = size * limits.trajectory, 1.96 * np.sqrt(size * limits.gaussian_variance)
        marks.append(Line("Deterministic path", years, path, THEORY, "dashed"))
        marks.append(Line("Gaussian 95% band", years, path + spread, THEORY, "dotted", 1.4))
        marks.append(Line("Gaussian 95% band", years, path - spread, THEORY, "dotted", 1.4))
        # In chaos the band grows without limit, and must not squash the rest.
        reach = float(np.nanmax(np.fmin(path + spread, 2 * path + 5)))
        top = (top and max(top, min(1.04 * reach, 2 * top))) or 1.08 * reach
        top = min(top, 1.03 * (results.identical.model.suitable or math.inf))
    elif analysis is not None and analysis.trajectory is not None:
        path = len(results.spatial.landscape) * analysis.trajectory
        marks.append(Line("Deterministic path", years, path, THEORY, "dashed"))
        top = top and max(top, 1.04 * path.max())
    surveys = results.data.surveys
    if spatial(results) and surveys is not None and label == "Year":
        marks.append(
            Points("Surveys", np.array(surveys.years), surveys.best_guess.sum(axis=0), size=5)
        )
        caption = "A patch that a survey missed counts by its mean occupancy in the other surveys."
        top = top and max(top, 1.04 * surveys.best_guess.sum(axis=0).max())
    first = None if caption else years[0]
    return Figure(
        "Occupancy over time", label, OCCUPIED, marks, caption, (first, years[-1]), (0, top)
    )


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
) -> Figure:
    ends = [] if counts is None or not len(counts) else list(np.quantile(counts, [0, 0.999]))
    if law is not None:
        ends += list(np.searchsorted(np.cumsum(law), [1e-5, 1 - 1e-5]))
    if normal and math.isfinite(sum(normal)) and not ends:
        ends = [normal[0] + side * 4 * math.sqrt(normal[1]) for side in (-1, 1)]
    if not ends:
        raise Declined("There is no law to show yet.")
    lowest, highest = max(int(min(ends)) - 2, 0), int(max(ends)) + 2
    states = np.unique(np.linspace(lowest, highest, 1500).round()).astype(int)
    marks: list[Mark] = (
        [] if counts is None or not len(counts) else [_histogram(counts, highest, lowest)]
    )
    if law is not None:
        marks.append(
            Line("Exact", states[states < len(law)], law[states[states < len(law)]], EXACT)
        )
    if normal and math.isfinite(sum(normal)) and normal[1] > 0:
        marks.append(Line("Gaussian", states, gaussian_law(*normal, states), THEORY, "dashed"))
    return Figure(title, OCCUPIED, "Probability", marks, caption, y_range=(0, None))


def last_year(results: Results) -> Figure:
    analysis, runs, normal = results[ANALYSIS], results[SIMULATION], None
    if isinstance(analysis, IdenticalAnalysis):
        size, limits = results.identical.model.size, analysis.limits
        normal = size * limits.trajectory[-1], size * limits.gaussian_variance[-1]
    title = f"The number occupied in year {results.scenario.run.steps}"
    law = analysis.exact.distribution if analysis else None
    return _law_figure(title, law, runs.counts[:, -1] if runs else None, normal, "")


def long_run(results: Results) -> Figure:
    analysis, runs, model = results.need(ANALYSIS), results[SIMULATION], results.scenario.model
    normal = None
    if isinstance(analysis, IdenticalAnalysis):
        size, point = results.identical.model.size, analysis.limits.equilibrium
        if point is not None and point.variance:
            normal = size * point.share, size * point.variance
    if analysis.exact.long_run is None and normal is None:
        not_exact = analysis.not_exact if isinstance(analysis, SpatialAnalysis) else ""
        raise Declined(
            " ".join(analysis.warnings) or not_exact or "This model has no long-run law."
        )
    counts = runs.counts[:, -1] if runs else None
    if counts is not None and not model.mainland:
        counts = counts[counts > 0]
    title = "The stationary law" if model.mainland else "The quasi-stationary law: given survival"
    caption = (
        ""
        if counts is None
        else f"The bars are {len(counts):,} runs in year {results.scenario.run.steps}."
    )
    return _law_figure(title, analysis.exact.long_run, counts, normal, caption)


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
        "Occupied patches a year later",
        "Probability",
        marks,
        caption,
        y_range=(0, None),
    )


def risk(results: Results) -> Figure:
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    (years, label), marks = year_axis(results), list[Mark]()
    if runs is not None:
        low, high = runs.risk_interval(runs.extinct_by)
        marks += [
            Band("95% interval", years, low, high),
            Line("Simulated", years, runs.extinct_by, SIMULATED),
        ]
        if few := results.scenario.run.quasi_extinction:
            marks.append(
                Line(f"{few:,} patches or fewer, simulated", years, runs.quasi_extinct_by, ORANGE)
            )
    if analysis is not None and analysis.exact.extinct_by is not None:
        marks.append(Line("Exact", years, analysis.exact.extinct_by, EXACT))
    branching = analysis.branching_extinct_by if isinstance(analysis, SpatialAnalysis) else None
    # It is for average years, and for a start so sparse that it gives any risk at all.
    if branching is not None and branching[-1] > 1e-4 and not results.spatial.drivers.varying:
        marks.append(
            Line("Branching limit, for a rare species", years, branching, THEORY, "dashed")
        )
    caption = ""
    if results.scenario.model.mainland:
        caption = "With a mainland, this is the chance of a first total extinction."
    return Figure(
        "Extinction risk over time",
        label,
        "Probability of extinction so far",
        marks,
        caption,
        (years[0], years[-1]),
        (0, None),
    )


def _by_start(
    results: Results, values: Floats | None, title: str, label: str, log: bool = False
) -> Figure:
    exact = results.need(ANALYSIS).exact
    if values is None or exact.starts is None or not np.isfinite(values).any():
        raise Declined(" ".join(exact.declined) or "The mean time to extinction is infinite.")
    marks: list[Mark] = [
        Line("Exact", exact.starts, values, EXACT),
        Level("This start", results.identical.start, True, GREY),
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
    label = f"Probability of extinction by year {results.scenario.run.steps}"
    risks = results.need(ANALYSIS).exact.risk_by_start
    return _by_start(results, risks, "Risk against the starting number", label)


def time_by_start(results: Results) -> Figure:
    label = "Mean time to extinction, years"
    times = results.need(ANALYSIS).exact.log10_time_by_start
    return _by_start(results, times, "Time against the starting number", label, log=True)


def _layers(_: Results) -> dict[str, str]:
    return {"all": "Everything", "plain": "Without the exact law", "one": "One run"}


def _branching(results: Results) -> bool:
    return identical(results) and results.identical.model.branching


TIME, LAW, RISK = (("Forecast", tab) for tab in ("Over time", "Distribution", "Risk"))
THEORY_ONLY = (ANALYSIS,)
VIEWS = (
    View(
        "over-time", TIME, "Occupancy over time", over_time, any_model, uses=BOTH, options=_layers
    ),
    View("distribution", LAW, "In the last year", last_year, any_model, uses=BOTH),
    View("long-run", LAW, "In the long run", long_run, any_model, THEORY_ONLY, BOTH),
    View("offspring", LAW, "Offspring of one patch", offspring, _branching, THEORY_ONLY),
    View("risk", RISK, "Risk over time", risk, any_model, uses=BOTH),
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
)
