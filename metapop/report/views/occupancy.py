"""The number occupied over time: runs, exact answers and the deterministic limit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...errors import joined
from ...exact.answers import ExactAnswers
from ...results.forecast_summary import ForecastSummary
from ...results.registry import ANALYSIS, SIMULATION, Results
from ...studies.analysis import IdenticalAnalysis, SpatialAnalysis
from ..figures.colours import EXACT, ORANGE, SIMULATED, THEORY
from ..figures.figure import Band, Figure, HeatMap, Line, Mark, Points, Runs, Shading, round_length
from ..format import Timeline
from .view import View, any_model, identical

OCCUPIED, SHARE = "Occupied patches", "Share of patches occupied"
RUNS_SHOWN = 12
# The layers that are chosen among, by label.
DENSITY, EXACT_RANGE, EXACT_MEAN = "Exact probability", "Exact 95% range", "Exact mean"
RUNS_RANGE, RUNS, RUNS_MEAN, RUN = "95% of runs", "Single runs", "Simulated mean", "One run"
PATH, GAUSSIAN, LONG_RUN = "Deterministic path", "Gaussian 95% band", "Long-run law"
ONE_RUN = ("one", "share", "law")
# The bars of the long-run law stand in a margin of this share of the years.
MARGIN, MOST_BARS = 0.2, 60
# A longer run is drawn as a line alone.
MOST_DOTS = 300


def over_time(results: Results) -> Figure:
    analysis, runs, option = results[ANALYSIS], results[SIMULATION], results.option
    (years, label), marks = Timeline.of(results.scenario).axis, list[Mark]()
    exact = ForecastSummary.of(results).exact
    if exact.laws is not None and option != "plain":
        marks.append(_density(years, exact, exact.laws))
    if exact.band is not None:
        marks.append(Band(EXACT_RANGE, years, exact.band[0], exact.band[1], EXACT, 0.11))
    if runs is not None:
        marks.append(Band(RUNS_RANGE, years, runs.band[0], runs.band[-1], opacity=0.13))
        if option in ONE_RUN:
            marks += _one_run(years, runs.counts[0])
        else:
            marks.append(Runs(RUNS, years, runs.counts[:RUNS_SHOWN]))
        marks.append(Line(RUNS_MEAN, years, runs.mean, SIMULATED))
    if exact.mean is not None:
        marks.append(Line(EXACT_MEAN, years, exact.mean, EXACT))
    if isinstance(analysis, IdenticalAnalysis):
        marks += _limit_marks(years, analysis, option in ONE_RUN)
    elif analysis is not None and analysis.trajectory is not None:
        path = results.spatial.landscape.habitat.sum() * analysis.trajectory
        marks.append(Line(PATH, years, path, THEORY, "dashed"))
    seen = list(_surveys(results))
    marks += seen
    figure = Figure(
        "Occupancy over time",
        label,
        OCCUPIED,
        marks,
        " ".join(_caption(results)),
        (None if any(mark.label == "Surveys" for mark in seen) else years[0], years[-1]),
        (0, _y_limit(results, marks)),
        hidden_layers=_hidden_layers(results, {mark.label for mark in marks}),
    )
    if option == "law" and exact.long_run is not None:
        return _with_long_run(figure, years, exact.long_run)
    return _as_shares(figure, results) if option == "share" else figure


def _density(years: Floats, exact: ExactAnswers, laws: Floats) -> HeatMap:
    counts = exact.lowest_state + exact.bin_width * (np.arange(laws.shape[1]) + 0.5) - 0.5
    peaks = np.sort(laws[1:, 1:].max(axis=1, initial=1e-9))
    peak = float(max(peaks[int(0.8 * len(peaks))], 0.25 * peaks[-1]))
    return HeatMap(DENSITY, years, counts, laws, Shading(0, peak, "density"))


def _one_run(years: Floats, counts: Floats) -> Iterator[Mark]:
    yield Runs(RUN, years, counts[None])
    if len(years) <= MOST_DOTS:
        yield Points(RUN, years, counts, SIMULATED, size=4.5)


def _limit_marks(years: Floats, analysis: IdenticalAnalysis, bold: bool) -> Iterator[Mark]:
    size, limits = analysis.scenario.model.size, analysis.limits
    path, spread = size * limits.trajectory, 1.96 * np.sqrt(size * limits.gaussian_variance)
    # Round a cycle, a line joins the years that are at the same point of it.
    period = len(limits.cycle) if bold and limits.cycle is not None else 1
    if period > 1:
        yield Points(PATH, years, path, THEORY, size=3.5)
    else:
        yield Line(PATH, years, path, THEORY, "solid" if bold else "dashed")
    for first in range(min(period, len(years))):
        for edge in (path + spread, path - spread):
            yield Line(GAUSSIAN, years[first::period], edge[first::period], THEORY, "dotted", 1.4)


def _surveys(results: Results) -> Iterator[Mark]:
    surveys, time = results.data.surveys, Timeline.of(results.scenario)
    if surveys is not None and time.survey is not None:
        made = surveys.surveyed.any(axis=0)
        found = surveys.occupied.sum(axis=0)[made]
        yield Points("Surveys", time.places(np.array(surveys.years)[made]), found, size=5)
    if (expected := ForecastSummary.of(results).detected) is not None:
        yield Points("A survey would find, on average", time.axis[0][-1:], [expected], ORANGE)


def _y_limit(results: Results, marks: list[Mark]) -> float:
    def highest(*labels: str) -> float:
        values = [m.high if isinstance(m, Band) else m.y for m in marks if m.label in labels]  # type: ignore[union-attr]
        return max((float(np.fmax.reduce(np.ravel(v), initial=1)) for v in values), default=0)

    chance, path = highest(EXACT_RANGE, RUNS_RANGE, RUNS, RUN), highest(PATH)
    # In chaos the Gaussian band grows without limit, and must not squash the rest.
    limit = max(path, min(highest(GAUSSIAN), 2 * path + 5))
    if identical(results):
        top = max(chance, min(limit, 2 * chance) if chance else limit, highest("Surveys"))
        return min(1.06 * max(top, 1), 1.03 * (results.identical.model.suitable or math.inf))
    return 1.06 * max(chance, path, highest("Surveys", EXACT_MEAN), 1)


def _hidden_layers(results: Results, labels: set[str]) -> frozenset[str]:
    """All but one range, one mean, and the runs. Exact answers come before simulated ones."""
    if results.option in ("all", "plain"):
        return frozenset({EXACT_RANGE} if RUNS_RANGE in labels else ())
    if results.option in ONE_RUN:
        shown = {RUN} if results.option == "law" else {RUN, PATH, GAUSSIAN}
    else:
        ranges, means = (EXACT_RANGE, RUNS_RANGE, GAUSSIAN), (EXACT_MEAN, RUNS_MEAN, PATH)
        shown = {next(filter(labels.__contains__, kind), "") for kind in (ranges, means)}
        shown |= {RUNS, PATH} if identical(results) else {RUNS}
    chosen = {DENSITY, EXACT_RANGE, EXACT_MEAN, RUNS_RANGE, RUNS_MEAN, PATH, GAUSSIAN}
    return frozenset(labels & chosen - shown)


def _caption(results: Results) -> Iterator[str]:
    if results.scenario.uncertainty and results[SIMULATION] is not None:
        yield "The runs allow for chance and for the fit's uncertainty."
        if results[ANALYSIS] is not None:
            yield "The theory is at the best estimates alone."
    surveys, dated = results.data.surveys, Timeline.of(results.scenario).survey is not None
    if surveys is not None and dated and not surveys.surveyed.all():
        yield "The surveys' counts leave out the patches that were not visited."
    if ForecastSummary.of(results).detected is not None:
        yield "The forecast also counts occupied patches that a survey would miss."


def _cautions(results: Results) -> dict[str, str]:
    analysis = results[ANALYSIS]
    if isinstance(analysis, IdenticalAnalysis):
        return {GAUSSIAN: analysis.gaussian_warning}
    if isinstance(analysis, SpatialAnalysis) and (varying := results.spatial.drivers.varying):
        return {
            PATH: "The deterministic path is for an average year, every year, unlike the runs: "
            f"they follow {joined(varying)}."
        }
    return {}


def _with_long_run(figure: Figure, years: Floats, law: Floats) -> Figure:
    """Add the long-run law as a bar graph on its side, after the last year."""
    span = float(years[-1] - years[0])
    counts = np.flatnonzero(law > 1e-3 * law.max())
    every = -(-len(counts) // MOST_BARS)
    base, half = years[-1] + 0.02 * span, 0.4 * every * np.array([1, 1])
    bars = [
        Band(LONG_RUN, np.array([base, base + length]), count - half, count + half, THEORY, 0.8)
        for count, length in zip(
            counts[::every], 0.85 * MARGIN * span * law[counts[::every]] / law.max(), strict=True
        )
    ]
    top = max(figure.y_range[1] or 0, counts[-1] + 0.5)
    step = max(round_length(span / 4), 1)
    ticks = step * np.arange(math.ceil(years[0] / step), years[-1] // step + 1)
    kind = f"The bars at the right are the long-run law; its peak is {law.max():.3g}."
    return replace(
        figure,
        marks=[*figure.marks, *bars],
        caption=f"{figure.caption} {kind}".strip(),
        x_range=(figure.x_range[0], years[-1] + MARGIN * span),
        y_range=(0, top),
        x_ticks={float(tick): f"{tick:g}" for tick in ticks},
    )


def _as_shares(figure: Figure, results: Results) -> Figure:
    size = results.identical.model.size

    def scale(mark: Mark) -> Mark:
        if isinstance(mark, Band):
            return replace(mark, low=mark.low / size, high=mark.high / size)
        assert isinstance(mark, Line | Runs | Points | HeatMap)
        return replace(mark, y=np.divide(mark.y, size))

    top, marks = figure.y_range[1], list(map(scale, figure.marks))
    label = SHARE if results.identical.model.suitable else "x = n/N"
    return replace(figure, marks=marks, y_label=label, y_range=(0, top and top / size))


def _options(results: Results) -> dict[str, str]:
    options = {
        "main": "The main layers",
        "all": "Everything",
        "plain": "Without the exact law",
        "one": "One run",
    }
    if identical(results):
        options |= {"share": "One run, as a share", "law": "One run, and the long-run law"}
    return options


VIEW = View(
    "over-time",
    ("Forecast", "Over time"),
    "Occupancy over time",
    over_time,
    any_model,
    uses=(ANALYSIS, SIMULATION),
    options=_options,
    cautions=_cautions,
)
