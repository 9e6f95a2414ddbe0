"""The land between the patches: where colonists flow, and where a new patch would help."""

from dataclasses import replace

import numpy as np

from ...caveat import Caveat
from ...distances.least_cost import cut_off_warnings
from ...distances.remeasure import is_tabled
from ...errors import counted
from ...fit.selection.distances import STRAIGHT, DistanceComparison
from ...models.landscape import METRES, UNIT_LABELS
from ...models.terrain import CENTRES, EDGES, LEAST_COST
from ...plan.schedule import from_map
from ...results.registry import DISTANCES, FLOW, NEW_PATCH, Results
from ..figures.captions import Caption
from ..figures.figure import Figure, HeatMap, Listing, Shading, log10
from ..format import number, percent
from .landscape import PRESENCE, PatchAnswer, patch_map
from .view import View, spatial

# Flow is drawn down to this many powers of ten below its busiest.
DECADES = 3
# The most squares along a side of the map of resistances.
SQUARES = 500
MEASURES = {
    LEAST_COST: "Least-cost paths",
    CENTRES: "Straight, between centres",
    EDGES: "Straight, between edges",
}


def _on_a_map(results: Results) -> bool:
    return (
        spatial(results)
        and results.spatial.landscape.mapped
        and not is_tabled(results.spatial.landscape)
    )


def _has_terrain(results: Results) -> bool:
    return spatial(results) and results.spatial.landscape.terrain is not None


def _heat_map(results: Results, heat: HeatMap, title: str, *sentences: str) -> Figure:
    scenario = results.spatial
    occupied = (scenario.start >= 0.5).astype(np.float64)
    answer = PatchAnswer("At the start", occupied, Shading(kinds=PRESENCE.kinds[:2]))
    figure = patch_map(scenario.landscape, answer, title, Caption(*sentences))
    return replace(figure, marks=[heat, *figure.marks])


def _caveats(results: Results) -> list[str]:
    scenario = results.spatial
    drawn = ["This is at the fit's best estimates."] if scenario.uncertainty else []
    return drawn + cut_off_warnings(scenario.model.kernel, scenario.landscape)


def resistance_map(results: Results) -> Figure:
    landscape = results.spatial.landscape
    terrain, metres = landscape.terrain, METRES[landscape.length_unit]
    assert terrain is not None
    grid = terrain.grid
    step = -(-max(grid.rows, grid.columns) // SQUARES)
    rows, columns = (np.arange(min(step // 2, n - 1), n, step) for n in (grid.rows, grid.columns))
    values = log10(terrain.resistance[np.ix_(rows[::-1], columns)].T)
    values[np.isinf(values)] = np.nan
    x, y = grid.centres(columns)[0], grid.centres(rows[::-1] * grid.columns)[1]
    heat = HeatMap("Resistance", x / metres, y / metres, values, Shading.spanning(values, log=True))
    return _heat_map(
        results,
        heat,
        "The resistance of the land",
        "Crossing land of resistance 5 is as hard as going 5 times as far where it is 1.",
        "Blank land cannot be crossed." * bool(np.isnan(values).any()),
        f"One cell in {step} is shown each way, so narrow features may look broken." * (step > 1),
    )


def flow_map(results: Results) -> Figure:
    found = results.need(FLOW)
    values = log10(100 * found.values)
    high = float(np.nanmax(values, initial=-9))
    values[values < high - DECADES] = np.nan
    shading = Shading(high - DECADES, high, log=True)
    heat = HeatMap("Journeys passing through, %", found.x, found.y, values, shading)
    route = "the one cheapest path" if _has_terrain(results) else "a straight line"
    return _heat_map(
        results,
        heat,
        "Where colonists flow",
        "Journeys from the patches that are occupied at the start to all others, in an average "
        f"year. Each is drawn along {route}, though real ones spread more widely.",
        f"Only the shorter journeys, {found.drawn:.0%} of all, are drawn." * (found.drawn < 0.99),
        *_caveats(results),
    )


def new_patch_map(results: Results) -> Figure:
    found, scenario = results.need(NEW_PATCH), results.spatial
    *place, gain = found.best
    x, y = from_map(scenario, *place)
    size = f"of {number(found.area, 3)} {UNIT_LABELS[scenario.landscape.area_unit]}"
    shading = Shading(0, 100 * gain or 1.0)
    heat = HeatMap("Gain in capacity, %", found.x, found.y, 100 * found.gain, shading)
    return _heat_map(
        results,
        heat,
        "Where a new patch would help most",
        f"A typical patch{f' {size}' * (not scenario.landscape.sizeless)} would raise the "
        f"landscape's capacity most at x = {x:.7g}, y = {y:.7g} in the patch file's coordinates: "
        f"by {percent(gain)} ({'exact' if found.exact else 'an approximation'}).",
        Caveat(
            "Capacity favours the strongest cluster of patches, whether or not the species is "
            "there now, and the map does not know where habitat could be made.",
            "Try the place in a plan to see what it does for the species.",
        ),
        *_caveats(results),
    )


def distances_finding(found: DistanceComparison) -> str:
    events = counted(found.colonisations, "colonisation")
    if found.better == LEAST_COST:
        return (
            f"Least-cost distances explain the surveys, with their {events}, better than straight "
            "ones. That supports these resistances as a whole, but not each one, and others might "
            "do better still."
        )
    if found.better == STRAIGHT:
        return (
            f"Straight distances explain the surveys, with their {events}, better than least-cost "
            "ones. These resistances are in doubt, and so is any forecast or corridor that rests "
            "on them."
        )
    return (
        f"The surveys, with their {events}, cannot tell least-cost distances from straight ones. "
        "The resistances remain an assumption, and so does the benefit of any corridor."
    )


def distances(results: Results) -> Listing:
    found = results.need(DISTANCES)
    rows = [
        (
            MEASURES[measure.between],
            f"{measure.log_likelihood:,.1f}",
            None
            if measure.between == LEAST_COST
            else f"{measure.lead:,.1f} ± {measure.error:,.1f}",
        )
        for measure in found.measures
    ]
    sentences = [
        distances_finding(found),
        "The model was fitted anew with each, to the changes between successive surveys. A lead "
        "counts if it is over 2, and over twice its standard error (±).",
        *found.warnings,
    ]
    header = ("Distances", "Log-likelihood", "Lead of least-cost paths")
    return Listing("Least-cost against straight distances", header, rows, Caption(*sentences))


def _can_compare(results: Results) -> bool:
    surveys = results.data.surveys
    return _has_terrain(results) and surveys is not None and surveys.successive.size > 0


TAB = ("Plans", "Which patches matter?")
VIEWS = (
    View("flow", TAB, "Where colonists flow", flow_map, _on_a_map, (FLOW,)),
    View("new-patch", TAB, "Where a new patch would help", new_patch_map, _on_a_map, (NEW_PATCH,)),
    View("resistance", TAB, "The resistance of the land", resistance_map, _has_terrain),
    View(
        "distances",
        ("Fit", "Distances"),
        "Least-cost against straight distances",
        distances,
        _can_compare,
        (DISTANCES,),
    ),
)
