"""How identical patches move: the yearly map, memory, timing, and the figures behind them."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats
from ...deterministic.identical import LAGS, gaussian_law, straying_chance
from ...errors import Declined
from ...models.comparison_models import AS_RATES
from ...models.identical import flow, mean_map
from ...models.layout import TIMINGS as TIMING_LABELS
from ...models.step_labels import per_step
from ...results.registry import ANALYSIS, SIMULATION, TIMINGS, Results
from ...studies.analysis import IdenticalAnalysis, SpatialAnalysis
from ..figures.colours import EXACT, GREY, INK, SERIES, SIMULATED, THEORY
from ..figures.figure import Bars, Figure, Level, Line, Listing, Mark, Points
from ..format import Timeline, number, percent, power_of_ten
from .forecast import OCCUPIED, year_axis
from .view import View, any_model, identical, identical_analysis


def cobweb(results: Results) -> Figure:
    model, limits = results.identical.model, identical_analysis(results).limits
    path = limits.trajectory[np.isfinite(limits.trajectory)][:60]
    top = (
        model.suitable / model.size
        if model.suitable
        else 1.3 * max(path.max(), *(p.share for p in limits.fixed_points), 0.1)
    )
    x, marks = np.linspace(0, top, 400), list[Mark]()
    if model.continuous:
        marks += [Line("F(x)", x, flow(model.years[-1], x)[0], THEORY), Level("", 0.0)]
    else:
        marks += [
            Line("f(x)", x, mean_map(model.settled_phases, x), THEORY),
            Line("No change", x, x, GREY, "dashed", 1.2),
        ]
        if model.steady:
            corners = np.repeat(path, 2)
            marks.append(Line("The path", corners[:-1], corners[1:], SIMULATED, width=1.0))
    for stable, label, colour in ((True, "Stable", INK), (False, "Not stable", EXACT)):
        shares = np.array([point.share for point in limits.fixed_points if point.stable == stable])
        if shares.size:
            marks.append(Points(label, shares, shares * (not model.continuous), colour, size=9))
    time = Timeline.of(results.scenario)
    if model.continuous:
        label = f"Rate of change of x, per {time.step_name}"
        return Figure("Growth against occupancy", "x = n/N", label, marks)
    return Figure("Cobweb plot", "x = n/N", f"x {time.span(len(model.settled_years))} later", marks)


def autocorrelation(counts: Floats, lags: int) -> Floats:
    """Across runs, about each year's own mean."""
    centred = counts - counts.mean(axis=0)
    years = centred.shape[1]
    products = [(centred[:, : years - lag] * centred[:, lag:]).mean() for lag in range(lags + 1)]
    return np.array(products) / products[0] if products[0] else np.full(lags + 1, np.nan)


def autocorrelation_plot(results: Results) -> Figure:
    analysis, runs = identical_analysis(results), results[SIMULATION]
    model, limits, marks, sentences = results.identical.model, analysis.limits, list[Mark](), []
    if runs is not None:
        counts = runs.counts[:2000, results.scenario.run.steps // 2 :]
        counts = counts if model.mainland else counts[counts[:, -1] > 0]
        if len(counts) < 10 or counts.shape[1] < 3:
            sentences.append(
                "Too few runs survive for long enough to measure their autocorrelation."
            )
        else:
            measured = autocorrelation(counts.astype(float), min(LAGS, counts.shape[1] - 1))
            marks.append(Bars("Simulated", np.arange(len(measured)), measured, 0.6))
            which = "runs" if model.mainland else "surviving runs"
            sentences.append(f"Simulated from the second half of {len(counts):,} {which}.")
    lags = np.arange(LAGS + 1)
    if limits.autocorrelation is None:
        sentences.append(
            "The Gaussian limit predicts none here: it needs one stable state to repeat."
        )
    elif limits.cycle is not None:
        marks.append(Line("Gaussian prediction", lags, limits.autocorrelation, THEORY))
        sentences.append(
            "The prediction holds for as long as the runs keep in step with the cycle."
        )
    else:
        label = "Ornstein–Uhlenbeck prediction" if model.continuous else "AR(1) prediction"
        marks.append(Line(label, lags, limits.autocorrelation, THEORY))
    if analysis.exact.autocorrelation is not None:
        marks.append(Points("Exact, stationary", lags, analysis.exact.autocorrelation, EXACT))
    if not marks:
        raise Declined(" ".join(sentences))
    lag = f"Lag, {Timeline.of(results.scenario).step_name}s"
    return Figure("Autocorrelation", lag, "Correlation", marks, " ".join(sentences))


def cycle_covariance(results: Results) -> Listing:
    limits = identical_analysis(results).limits
    if limits.cycle is None or limits.cycle_covariance is None:
        raise Declined("The deterministic path does not settle on a cycle.")
    names = [f"Point {place}" for place in range(1, len(limits.cycle) + 1)]
    rows = zip(names, limits.cycle.tolist(), limits.cycle_covariance.tolist(), strict=True)
    return Listing(
        "Covariance around the cycle",
        ("Of the cycle", "x = n/N", *names),
        [(name, share, *row) for name, share, row in rows],
        "The Gaussian limit's stationary covariance of √N (n/N − x) over one turn, from the lowest "
        "point. Multiply by N for the numbers occupied.",
    )


def _can_cycle(results: Results) -> bool:
    return identical(results) and not (
        results.identical.model.continuous or results.identical.model.branching
    )


def timings(results: Results) -> Figure:
    (years, year_label), marks = year_axis(results), list[Mark]()
    key = results.option if results.option in _timing_options(results) else "mean"
    for (timing, analysis), colour in zip(results.need(TIMINGS).items(), SERIES, strict=False):
        exact = analysis.exact
        answers = {"mean": exact.mean, "extinct_by": exact.extinct_by, "long_run": exact.long_run}
        if (values := answers[key]) is not None:
            x = np.arange(len(values)) if key == "long_run" else years
            marks.append(Line(TIMING_LABELS[timing], x, values, colour))
            point, size = analysis.limits.equilibrium, results.identical.model.size
            if key == "long_run" and point is not None and point.variance:
                law = gaussian_law(size * point.share, size * point.variance, x)
                marks.append(Line("", x, law, colour, "dotted", 1.4))
        elif key == "mean":
            path = results.identical.model.size * analysis.limits.trajectory
            marks.append(
                Line(f"{TIMING_LABELS[timing]}, deterministic", years, path, colour, "dashed")
            )
    if not marks:
        raise Declined("No timing has this exact answer.")
    x_label, y_label = {
        "mean": (year_label, OCCUPIED),
        "extinct_by": (year_label, "Probability of extinction so far"),
        "long_run": (OCCUPIED, "Probability"),
    }[key]
    caption = f"Exact. {AS_RATES}"
    if key == "long_run":
        caption += " Dotted lines are the Gaussian approximations."
    return Figure("EC, CE and continuous time", x_label, y_label, marks, caption, y_range=(0, None))


def _timing_options(_: Results) -> dict[str, str]:
    return {"mean": "Mean", "extinct_by": "Risk", "long_run": "Long-run law"}


def details(results: Results) -> Listing:
    rows = [(per_step(name, results.data.clock), *rest) for name, *rest in _theory_rows(results)]
    return Listing("The theory in figures", ("Quantity", "Value", "Method"), rows)


def _theory_rows(results: Results) -> Iterator[tuple[str, str, str]]:
    """Each quantity's name, its value, and how it was found."""
    analysis = results.need(ANALYSIS)
    if isinstance(analysis, SpatialAnalysis):
        yield from _spatial_rows(analysis)
    else:
        yield from _identical_rows(analysis)
    exact, kind = analysis.exact, "rate" if results.scenario.model.continuous else "chance"
    if exact.log10_decay is not None:
        decay = power_of_ten(exact.log10_decay, 4)
        yield f"Yearly {kind} of extinction in the long run", decay, "exact"
    if exact.eventual_extinction is not None:
        yield "Chance of dying out in the end", percent(exact.eventual_extinction), "exact"


def _identical_rows(analysis: IdenticalAnalysis) -> Iterator[tuple[str, str, str]]:
    model, limits = analysis.scenario.model, analysis.limits
    if limits.regime:
        yield "Regime", limits.regime, "exact"
    if island := analysis.mainland_island:
        p, q, long_run_q = (number(island[key], 6) for key in ("p", "q", "long_run_q"))
        newcomers = "Chance that an empty patch is occupied" if model.suitable else "Mean newcomers"
        yield "Chance that an occupied patch is occupied a year later, p", p, "exact"
        yield f"{newcomers} a year later, q", q, "exact"
        yield f"{newcomers} in the long run, q*", long_run_q, "exact"
    if offspring := analysis.offspring:
        mean = f"{number(offspring.mean, 6)}, {offspring.criticality}"
        yield "Mean offspring of one patch", mean, "exact"
        yield "Variance of its offspring", number(offspring.variance, 6), "exact"
    for point in limits.fixed_points:
        stable = f"stable, with variance V* = {number(point.variance, 5)}"
        state = f"slope {number(point.slope, 5)}, {stable if point.stable else 'not stable'}"
        yield f"Fixed point x* = {number(point.share, 6)}", state, "deterministic"
    if limits.cycle is not None and limits.cycle_variance is not None:
        points = zip(limits.cycle, limits.cycle_variance, strict=True)
        for place, (share, variance) in enumerate(points, 1):
            state = f"x = {number(share, 6)}, V = {number(variance, 5)}"
            yield f"Cycle point {place}", state, "deterministic"
    if limits.lyapunov is not None:
        yield "Lyapunov exponent", number(limits.lyapunov), "deterministic"
    if model.suitable and limits.gaussian_variance[-1] > 0:
        chance = percent(float(straying_chance(limits.gaussian_variance[-1], model.size, 0.05)))
        yield "Chance of ending more than 5% of N from the path", chance, "Gaussian approximation"
    if analysis.gaussian_error is not None:
        error = number(analysis.gaussian_error, 2)
        yield "Largest error in a Gaussian probability, at the end", error, "exact"


def _spatial_rows(analysis: SpatialAnalysis) -> Iterator[tuple[str, str, str]]:
    threshold = number(analysis.threshold_number, 6)
    if analysis.no_threshold:
        threshold = f"none: {analysis.no_threshold}"
    typical = ", in an average year" if analysis.scenario.drivers.varying else ""
    yield "Capacity", number(analysis.capacity, 6), f"exact{typical}"
    yield "Threshold number", threshold, f"exact{typical}"
    if analysis.equilibrium is not None:
        share = number(analysis.equilibrium, 5)
        yield "Share occupied at the largest equilibrium", share, f"deterministic{typical}"
    if analysis.recovery is not None:
        chance = percent(analysis.recovery)
        yield "Chance that the starting patches establish", chance, f"branching limit{typical}"
    yield "Noise index", analysis.no_noise_index or number(analysis.noise_index, 4), "exact"
    if analysis.not_exact:
        yield "Risk and time to extinction", analysis.not_exact, "simulated"


def _two_phases(results: Results) -> bool:
    return identical(results) and results.scenario.model.timing != "phases"


PLACE = ("Forecast", "Dynamics")
VIEWS = (
    View("cobweb", PLACE, "Cobweb plot", cobweb, identical, (ANALYSIS,)),
    View(
        "autocorrelation",
        PLACE,
        "Autocorrelation",
        autocorrelation_plot,
        identical,
        (ANALYSIS,),
        (SIMULATION,),
    ),
    View(
        "cycle-covariance",
        PLACE,
        "Covariance around a cycle",
        cycle_covariance,
        _can_cycle,
        (ANALYSIS,),
    ),
    View(
        "timings",
        PLACE,
        "EC, CE and continuous time",
        timings,
        _two_phases,
        (TIMINGS,),
        options=_timing_options,
        compares_models=True,
    ),
    View(
        "details",
        ("Forecast", "Details"),
        "The theory in figures",
        details,
        any_model,
        (ANALYSIS,),
    ),
)
