"""Least-cost distances for any patches, from resistances by class or a raster of resistances."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Singles
from ...caveat import Caveat, reworded
from ...distances.least_cost import least_cost, usual_cut_off
from ...distances.remeasure import is_tabled, stranded
from ...errors import Declined, InputError, counted, joined, some
from ...models.distances import SparseDistances
from ...models.landscape import Landscape
from ...models.settings import Settings, table, text
from ...models.terrain import LEAST_COST, Terrain
from ...work import Work
from ..problems import Findings, Refusal, Remedy
from ..rasters.raster import Raster, is_raster
from ..rasters.reprojection import FILE_KEYS, laid
from ..sources import Sources

SECTION, CUT_OFF = "patches.resistance", "patches.cut_off"
KEYS = (*FILE_KEYS, "classes", "other", "origin")
IMPASSABLE, NO_CUT_OFF = "impassable", "none"
# Begins each note about the paths, which no longer holds once the resistances are taken away.
TOPIC = "Least-cost paths: "
# Beyond these, a step's cost could vanish in the rounding of a path's.
LEAST, MOST = 1e-6, 1e9


def resistance_settings(patches: Settings) -> Settings:
    """The settings of the resistances, whose file is the patches' raster unless they name one."""
    given = patches.get("resistance")
    given = {"file": given} if isinstance(given, str) else table(given, SECTION, KEYS)
    if "file" in given:
        return given
    if not given or not is_raster(patches.get("file")):
        raise InputError(
            f"{SECTION}.file" if given else SECTION,
            "Least-cost distances need resistances. Name a raster of them, or a land-cover raster "
            "and a resistance for each of its classes.",
        )
    own = {key: patches[key] for key in FILE_KEYS if key in patches}
    # Its unit has been asked for already.
    return own | given | {"own": True}


def _resistance(value: Any, path: str) -> float:
    if value == IMPASSABLE or (type(value) is float and value == math.inf):
        return math.inf
    if type(value) not in (int, float) or not LEAST <= value <= MOST:
        raise InputError(
            path,
            f'"{value}" is not a resistance. Give a number above 0, where 1 is ordinary distance, '
            f'or "{IMPASSABLE}".',
        )
    return float(value)


def _words(resistance: float) -> str:
    return IMPASSABLE if math.isinf(resistance) else f"{resistance:g}"


def _by_class(raster: Raster, given: Settings, findings: Findings) -> tuple[Singles, str]:
    path, listed = f"{SECTION}.classes", given.get("classes", {})
    if not isinstance(listed, dict) or not all(
        str(key).removeprefix("-").isdecimal() for key in listed
    ):
        raise InputError(
            path, "Give each class's number and resistance, as in { 41 = 2, 82 = 10 }."
        )
    classes = {int(key): _resistance(value, f"{path}.{key}") for key, value in listed.items()}
    if classes and not raster.classes:
        raise InputError(
            path,
            f'"{raster.name}" holds measures, not classes. Name a land-cover raster as '
            f"{SECTION}.file, or one that holds the resistances themselves.",
        )
    if absent := sorted(classes.keys() - {c.value for c in raster.classes}):
        findings.warn(path, f'"{raster.name}" has no class {some(absent)}, which has a resistance.')
    lacking = [c for c in raster.classes if c.value not in classes]
    if "other" not in given and (lacking or not classes):
        named = some([f"{c.value} ({counted(c.cells, 'cell')})" for c in lacking], 20)
        raise Refusal(
            f"{SECTION}.other",
            f'Some classes of "{raster.name}" have no resistance: {named}. Give each one in '
            f"{path}, or one for them all.",
            Remedy("They count as ordinary distance", {f"{SECTION}.other": 1}),
            Remedy("They cannot be crossed", {f"{SECTION}.other": IMPASSABLE}),
        )
    other = _resistance(given.get("other", 1), f"{SECTION}.other")
    values = np.full(raster.values.shape, other, np.float32)
    for value in classes.keys() - set(absent):
        values[raster.values == value] = classes[value]
    by_resistance: dict[float, list[str]] = {}
    for value, resistance in sorted(classes.items()):
        by_resistance.setdefault(resistance, []).append(raster.names.get(value, f"class {value}"))
    parts = [f"{_words(r)} for {joined(names)}" for r, names in sorted(by_resistance.items())]
    if "other" in given:
        parts.append(f"{_words(other)} for all {'other ' * bool(classes)}land")
    return values, f'the land cover in "{raster.name}" (resistances: {"; ".join(parts)})'


def _as_they_stand(raster: Raster, findings: Findings) -> tuple[Singles, str]:
    values = raster.values[raster.known]
    if wrong := int(((values < LEAST) | ((values > MOST) & np.isfinite(values))).sum()):
        raise InputError(
            f"{SECTION}.file",
            f'"{raster.name}" runs from {raster.span[0]:g} to {raster.span[1]:g}, so '
            f"{counted(wrong, 'cell has', 'cells have')} no usable resistance. It must be above 0 "
            f"and at most {MOST:,.0f}. Rescale it, or mark those cells as having no data. If the "
            f"values are classes, give each a resistance in {SECTION}.classes.",
        )
    if raster.colours or raster.names:
        cause = (
            f'"{raster.name}" has a legend, as land cover does, but its values are taken as the '
            "resistances themselves."
        )
        remedy = "If they are classes, give each a resistance."
        findings.warn(f"{SECTION}.classes", Caveat(cause, remedy))
    return raster.values.astype(np.float32), f'the resistances in "{raster.name}"'


def _cut_off(value: Any) -> float:
    if value == NO_CUT_OFF:
        return math.inf
    if type(value) not in (int, float) or not value > 0:
        raise InputError(CUT_OFF, f'Give a distance in km above 0, or "{NO_CUT_OFF}".')
    return 1e3 * float(value)


def with_least_cost(
    landscape: Landscape, patches: Settings, sources: Sources, findings: Findings
) -> Work[Landscape]:
    """Measure a landscape's least-cost distances.

    `patches` are the settings of that section, which give the `resistance` and the `cut_off`.
    """
    own = Findings()
    landscape = yield from _measured(landscape, patches, sources, own)
    for problem in own.problems:
        note = reworded(problem.message, lambda text: f"{TOPIC}{text[0].lower()}{text[1:]}")
        findings.problems.append(replace(problem, message=note))
    return landscape


def is_about_paths(note: str) -> bool:
    return note.startswith(TOPIC)


def _measured(
    landscape: Landscape, patches: Settings, sources: Sources, findings: Findings
) -> Work[Landscape]:
    if is_tabled(landscape):
        raise InputError(SECTION, "The distances come from a table. Use that or resistances.")
    given = resistance_settings(patches)
    classed = "classes" in given or "other" in given
    raster = sources.raster(given, "patches" if "own" in given else SECTION, classed)
    if classed:
        values, origin = _by_class(raster, given, findings)
    else:
        values, origin = _as_they_stand(raster, findings)
    values[~raster.known] = np.nan
    if "own" in given and not raster.crs:
        given = {"crs": "none"} | given
    surface = laid(raster, values, landscape, given, SECTION, findings)
    if outside := [landscape.ids[row] for row, own in enumerate(surface.cells) if not own.size]:
        raise InputError(
            f"{SECTION}.file",
            f'{counted(len(outside), "patch lies", "patches lie")} outside "{raster.name}": '
            f"{some(outside)}. Use a raster that covers them, or leave them out of the patches.",
        )
    surface.values[np.isnan(surface.values)] = np.inf
    if (by := given.get("coarsen", 1)) > 1:
        origin += f", with each {by} × {by} cells merged"
    origin = text(given.get("origin"), f"{SECTION}.origin", origin)
    listed = given.get("classes", {}) | {key: given[key] for key in given if key == "other"}
    as_given = {str(key): IMPASSABLE if r == math.inf else r for key, r in listed.items()}
    terrain = Terrain(surface.grid, surface.values, origin=origin, table=as_given)
    stated = "cut_off" in patches
    cut_off = _cut_off(patches["cut_off"]) if stated else usual_cut_off(terrain, surface.cells)
    landscape = replace(landscape, between=LEAST_COST, terrain=replace(terrain, cut_off=cut_off))
    try:
        links = yield from least_cost(landscape, surface.cells)
    except Declined as error:
        raise InputError(CUT_OFF, f"{error} Use a shorter cut-off, or fewer patches.") from None
    ends = "the patches" if landscape.outlines is None else "the patches' edges"
    note = f"They run between {ends}, over {origin}."
    if math.isfinite(cut_off):
        note += f" Patches more than {cut_off / 1e3:,.6g} km apart by them have no link."
        if not stated:
            note += " That cut-off was chosen to keep the work on so large a map within bounds."
    findings.warn(SECTION, note)
    _note_unreached(landscape, links, stranded(terrain, surface.cells).tolist(), findings)
    return replace(landscape, distances=links)


def _note_unreached(
    landscape: Landscape, links: SparseDistances, barred: list[int], findings: Findings
) -> None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    assert landscape.terrain is not None
    alone = np.diff(links.first) == 0
    within = " within the cut-off" * math.isfinite(landscape.terrain.cut_off)
    result = "No colonists arrive there, or leave."
    if barred:
        findings.warn(
            SECTION,
            f"{counted(len(barred), 'patch lies', 'patches lie')} on cells that have no data or "
            f"cannot be crossed: {some([landscape.ids[row] for row in barred])}. {result}",
        )
    others = landscape.named(alone & ~np.isin(range(len(landscape)), barred))
    if others and len(landscape) > 1:
        findings.warn(
            SECTION,
            f"No path{within} reaches {counted(len(others), 'patch', 'patches')}: {some(others)}. "
            f"{result}",
        )
    ends = (links.targets, links.sources)
    graph = coo_array((np.ones(len(links.lengths), bool), ends), (links.size, links.size))
    if (groups := connected_components(graph, directed=False)[0] - int(alone.sum())) > 1:
        findings.warn(SECTION, f"The patches form {groups:,} groups that no path{within} joins.")
