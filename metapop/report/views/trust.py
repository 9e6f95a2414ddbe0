"""Whether a landscape's deterministic model can be trusted, and what it tends to."""

import math

import numpy as np

from ...deterministic.error_bounds import Bound
from ...results.registry import ANALYSIS, LIMIT, STARTS, TRUST, Results
from ..figures.colours import GREY, INK, ORANGE, SERIES, SIMULATED, THEORY
from ..figures.figure import Band, Figure, Line, Listing, Mark
from ..format import Timeline, number, power_of_ten
from .forecast import year_axis
from .occupancy import SHARE
from .view import View, spatial, spatial_analysis

INDEPENDENT = "Coupled independent patches"


def coupled_runs(results: Results) -> Figure:
    found, (years, label) = results.need(TRUST), year_axis(results)
    low, high = np.quantile(found.occupancy, [0.025, 0.975], axis=1)
    marks: list[Mark] = [
        Band("95% of runs", years, low, high),
        Line("Simulated mean", years, found.occupancy.mean(axis=1), SIMULATED),
        Line(INDEPENDENT, years, found.independent.mean(axis=1), ORANGE),
        Line("Deterministic model", years, found.deterministic, THEORY, "dashed"),
    ]
    title = "Can I trust the deterministic model here?"
    return Figure(title, label, SHARE, marks, found.verdict, (years[0], years[-1]), (0, None))


def discrepancy(results: Results) -> Figure:
    found, (years, label) = results.need(TRUST), year_axis(results)
    marks: list[Mark] = [
        Line("The runs", years, np.quantile(found.largest, 0.95, axis=1), SIMULATED),
        Line(INDEPENDENT, years, np.quantile(found.largest_independent, 0.95, axis=1), ORANGE),
        Line(
            "Patches in which the two differ, mean",
            years,
            found.differing.mean(axis=1),
            GREY,
            "dashed",
        ),
    ]
    caption = (
        "The largest gap so far between occupied and expected patches in any rectangle of an 8 × 8 "
        "grid, at a census. 95% of 64 runs stay below the line."
    )
    return Figure(
        "The measured discrepancy",
        label,
        "Share of all patches",
        marks,
        caption,
        (years[0], years[-1]),
        (0, None),
    )


def _where_informative(bound: Bound, time: Timeline) -> str:
    """Say where the bound is below 1, and so says anything."""
    years, patches = bound.informative_years, bound.informative_patches
    when = (
        "at no time" if years is None else f"for up to {number(time.length(1) * years)} {time.unit}"
    )
    size = "more than 10³⁰⁰" if patches is None else f"about {power_of_ten(math.log10(patches), 2)}"
    return f"It is below 1 {when} here; for the whole forecast that takes {size} patches"


def guarantees(results: Results) -> Listing:
    analysis, found = spatial_analysis(results), results.need(TRUST)
    noise = analysis.no_noise_index or number(analysis.noise_index)
    measured, time = number(found.measured), Timeline.of(results.scenario)
    rows = [
        ("Noise index", noise, "Small when many patches feed each one"),
        ("Measured discrepancy", measured, "95% of 64 runs, over a grid of rectangles"),
    ]
    for bound in analysis.bounds:
        chosen = {"θ": bound.theta, "η": bound.eta, "r": bound.r}
        tuned = ", ".join(
            f"{name} = {number(value)}" for name, value in chosen.items() if value is not None
        )
        detail = (
            f"The bound is {number(bound.value)}, with {tuned}"
            if tuned
            else "Its conditions cannot be met"
        )
        guarantee = number(bound.value) if bound.informative else "no guarantee"
        rows.append(
            (f"Theorem {bound.theorem}", guarantee, f"{detail}. {_where_informative(bound, time)}")
        )
    if not analysis.bounds and not analysis.no_noise_index:
        reason = "They cover neither EC and CE timing nor good and bad years"
        rows.append(("Theorems", "no guarantee", reason))
    caption = (
        f"{found.verdict} The theorems are those of Barbour, McVinish & Pollett (2015), at 95%. "
        "The numbers of patches are for a denser landscape with this one's constants."
    )
    return Listing(
        "Guarantees for the deterministic model", ("Quantity", "Value", "Note"), rows, caption
    )


def from_starts(results: Results) -> Figure:
    (years, label), paths = year_axis(results), results.need(STARTS)
    settled = max(path[-1] for path in paths.values())
    lost = {share: path[-1] < 0.01 * settled or path[-1] < 1e-4 for share, path in paths.items()}
    marks: list[Mark] = [
        Line(
            "Dies out" if lost[share] else "Lasts",
            years,
            path,
            ORANGE if lost[share] else THEORY,
            width=1.5,
        )
        for share, path in paths.items()
    ]
    caption = ""
    if results.spatial.model.allee and not results.spatial.model.mainland:
        caption = (
            "Colonisation is sigmoid, so a rare enough species always declines: an Allee-like "
            "effect. No threshold number applies."
        )
        if any(lost.values()) and not all(lost.values()):
            below, above = max(s for s in lost if lost[s]), min(s for s in lost if not lost[s])
            caption += f" Here the tipping point lies between {below:.0%} and {above:.0%} occupied."
    return Figure(
        "Deterministic paths from each start",
        label,
        SHARE,
        marks,
        caption,
        (years[0], years[-1]),
        (0, 1),
    )


def limit(results: Results) -> Figure:
    found, (years, label) = results.need(LIMIT), year_axis(results)
    marks: list[Mark] = []
    for (size, (low, mean, high)), colour in zip(found.simulated.items(), SERIES, strict=False):
        marks += [
            Band("", years, low, high, colour),
            Line(f"{size:,} patches", years, mean, colour, width=1.5),
        ]
    marks.append(Line("The limit", years, found.limit, INK, "dashed"))
    threshold = ""
    if found.threshold_number is not None:
        threshold = f" and its threshold number {number(found.threshold_number)}"
    caption = (
        "Each patch is split into equal parts that share its emigrants. Bands hold 95% of 128 runs "
        f"in average years. The limit's equilibrium is {number(found.equilibrium)}{threshold}."
    )
    return Figure(
        "More and smaller patches", label, SHARE, marks, caption, (years[0], years[-1]), (0, None)
    )


TRUST_TAB, DYNAMICS_TAB = ("Forecast", "Trust"), ("Forecast", "Dynamics")
VIEWS = (
    View("starts", DYNAMICS_TAB, "Paths from each start", from_starts, spatial, (STARTS,)),
    View("limit", DYNAMICS_TAB, "The large-landscape limit", limit, spatial, (LIMIT,)),
    View(
        "trust", TRUST_TAB, "Can I trust the deterministic model?", coupled_runs, spatial, (TRUST,)
    ),
    View("discrepancy", TRUST_TAB, "The measured discrepancy", discrepancy, spatial, (TRUST,)),
    View("bounds", TRUST_TAB, "Noise index and bounds", guarantees, spatial, (TRUST, ANALYSIS)),
)
