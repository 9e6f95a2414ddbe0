"""The number occupied over time, its distribution, and the risk of extinction."""

import math

import numpy as np

from ...arrays import Floats, Integers
from ...errors import Declined, joined
from ...limits.identical import gaussian_law
from ...simulate.results import Simulation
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
from ..prospect import Prospect
from ..results import ANALYSIS, SIMULATION, Results
from ..wording import Timeline
from .view import View, any_model, identical, identical_analysis

BOTH = (ANALYSIS, SIMULATION)
OCCUPIED = "Occupied patches"
RUNS_SHOWN = 12
MOST_BARS = 120
# The range of the risk over a fit's draws takes a search at each of this many times.
RISK_POINTS = 21


def year_axis(results: Results) -> tuple[Floats, str]:
    return _time(results).axis


def _time(results: Results) -> Timeline:
    return Timeline.of(results.scenario)


def _exact_holds(results: Results) -> bool:
    """Exact answers are for the best estimates alone, and would understate a fit's spread."""
    return not (results.scenario.uncertainty and results[SIMULATION])


def over_time(results: Results) -> Figure:
    analysis, runs = results[ANALYSIS], results[SIMULATION]
    (years, label), marks, said = year_axis(results), list[Mark](), []
    exact = analysis.exact if analysis and _exact_holds(results) else None
    first: float | None = years[0]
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
        path = results.spatial.landscape.habitat.sum() * analysis.trajectory
        marks.append(Line("Deterministic path", years, path, THEORY, "dashed"))
        top = top and max(top, 1.04 * path.max())
        if varying := results.spatial.drivers.varying:
            said.append(
                f"The deterministic path is for an average year, every year, unlike the runs: "
                f"they follow {joined(varying)}."
            )
    surveys = results.data.surveys
    if surveys is not None and _time(results).survey is not None:
        dates, seen = _time(results).places(surveys.years), surveys.best_guess.sum(0)
        marks.append(Points("Surveys", dates, seen, size=5))
        first, top = None, top and max(top, 1.04 * seen.max())
        if not surveys.surveyed.all():
            said.append("A patch that a survey left out counts by its mean in the other surveys.")
    if (found := Prospect.of(results).found) is not None:
        marks.append(Points("A survey would find, on average", years[-1:], [found], ORANGE))
        said.append("The forecast also counts occupied patches that a survey would miss.")
    if results.scenario.uncertainty and runs is not None:
        said.insert(0, "The runs allow for chance and for the fit's uncertainty.")
        if analysis is not None:
            said.insert(1, "The theory is at the best estimates alone.")
    caption = " ".join(said)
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
    title = f"The number occupied {_time(results).at()}"
    law = analysis.exact.distribution if analysis and _exact_holds(results) else None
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
    caption = "" if counts is None else f"The bars are {len(counts):,} runs, {_time(results).at()}."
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
    said = [] if results.scenario.uncertainty else ["The parameters are taken as known."]
    if results.scenario.model.mainland:
        said.append(
            "The species can return from outside, so this is the chance that every patch has "
            "been empty at some time."
        )
    return Figure(
        "Extinction risk over time",
        label,
        "Probability of extinction so far",
        marks,
        " ".join(said),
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
    label = f"Probability of extinction {_time(results).by()}"
    risks = results.need(ANALYSIS).exact.risk_by_start
    return _by_start(results, risks, "Risk against the starting number", label)


def time_by_start(results: Results) -> Figure:
    time, times = _time(results), results.need(ANALYSIS).exact.log10_time_by_start
    label = f"Mean time to extinction, {time.unit}"
    if times is not None:
        times = times + math.log10(time.length(1))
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
    View("distribution", LAW, "At the end of the forecast", last_year, any_model, uses=BOTH),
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
