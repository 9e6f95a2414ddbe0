"""From a table or a GIS layer to a landscape, with every problem noted by row."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..errors import InputError, counted, some
from ..models.landscape import METRES, SQUARE_METRES, UNIT_LABELS, Landscape, Projection
from ..models.settings import Settings, listed, one_of, text
from ..models.settings import table as checked_table
from . import gis
from .cells import MISSING_CODES
from .covariates import read_columns, stated_kinds, with_covariate
from .guesses import is_index
from .names import counts_backwards, in_degrees
from .patch_guesses import PATCH_ROLES
from .problems import Findings, Problem, Remedy
from .tables import Table
from .yearly_areas import YearlyAreas

CHOICES = {
    "incomplete": ("error", "skip"),
    "zero_area": ("missing", "smallest"),
    "repeated": ("error", "rename", "first"),
    "between": ("centres", "edges"),
}
MOST_FOR_EDGES = 5000
TOTALS = {"total", "totals", "grand total", "sum", "mean", "average", "summe", "gesamt"}
SKIP = Remedy("Leave them out", {"patches.incomplete": "skip"})


@dataclass(frozen=True)
class PatchRows:
    """A landscape, and how it lies in its table."""

    landscape: Landscape
    # The table's row for each patch.
    rows: Integers
    # The id of every row of the table, whether it was kept or not.
    all_ids: list[str]
    skipped: int
    # Whether the areas' unit is known.
    measured: bool
    left_out: tuple[tuple[str, tuple[int, ...]], ...] = ()


def choice(settings: Settings, key: str) -> str:
    return one_of(settings.get(key, CHOICES[key][0]), f"patches.{key}", CHOICES[key])


def read_patches(
    table: Table,
    settings: Settings,
    used: set[str],
    long_form: bool,
    yearly: YearlyAreas | None,
    findings: Findings,
) -> PatchRows:
    """`used` names columns that are read elsewhere. In `long_form` a patch has many rows."""
    x, y, shapes, length_unit, projection = _positions(table, settings, findings)
    areas_given = bool(settings["area"] or yearly or gis.has_polygons(table))
    area, area_unit = _areas(table, settings, shapes, length_unit, yearly, findings)
    ids = _ids(table, settings, findings)
    latest = yearly.latest(ids, area_unit) if yearly else np.full(len(table), np.nan)
    by_year = ~np.isnan(latest)
    area[by_year] = latest[by_year]
    keep = np.ones(len(table), dtype=bool)
    if long_form:
        keep = _first_rows(ids, [x, y, area])
    repeats = int((~keep).sum())
    keep &= ~_totals(table, ids, findings)
    keep &= _complete(table, settings, keep, np.isfinite(x + y), area, by_year, ids, findings)
    unique = _unique(table, settings, ids, keep, findings)
    rows = np.flatnonzero(keep)
    if not len(rows):
        raise InputError("patches.file", f'No row of "{table.source}" has a position and an area.')

    permanent = np.zeros(len(table), dtype=bool)
    if settings["permanent"]:
        permanent = table.sightings(settings["permanent"], "patches.permanent") > 0
    used = used | {settings[role] for role in PATCH_ROLES}
    landscape = Landscape(
        tuple(unique), x, y, area, permanent, length_unit or "km", area_unit or "ha",
        projection=projection, areas_given=areas_given,
    )  # fmt: skip
    landscape = _with_further_columns(landscape, table, settings, used, findings).only(rows)
    lasting = listed(settings.get("never_extinct"), "patches.never_extinct")
    landscape.permanent[landscape.find(lasting, "patches.never_extinct")] = True
    if landscape.mapped and "distances" not in settings:
        measured = bool(length_unit and area_unit and areas_given)
        _check_spacing(table, landscape, rows, measured, findings)
        if choice(settings, "between") == "edges":
            outlines = shapes[rows] if gis.has_polygons(table) else None
            landscape = replace(landscape, distances=_edge_distances(landscape, outlines))
    return PatchRows(landscape, rows, ids, len(table) - repeats - len(rows), bool(area_unit))


def no_positions(table: Table, settings: Settings) -> Problem:
    return Problem(
        "patches.y" if settings["x"] else "patches.x",
        f'"{table.source}" has no columns that look like positions. Choose x and y from '
        f"{some(table.headings)}, or give a table of distances.",
        blocking=True,
    )


def _unit(settings: Settings, key: str, units: list[str], what: str, findings: Findings) -> str:
    if key in settings:
        return one_of(settings[key], f"patches.{key}", units)
    return _ask_unit(f"patches.{key}", units, what, findings)


def _ask_unit(path: str, units: list[str], what: str, findings: Findings) -> str:
    remedies = [Remedy(UNIT_LABELS.get(unit, unit), {path: unit}) for unit in units]
    findings.block(path, f"The file does not say what unit {what} in.", (), *remedies)
    return ""


def _positions(
    table: Table, settings: Settings, findings: Findings
) -> tuple[Floats, Floats, Any, str, Projection | None]:
    shapes, crs = table.shapes, text(settings.get("crs"), "patches.crs") or table.crs
    if shapes is not None:
        x, y = gis.centres(shapes)
    elif settings["x"] and settings["y"]:
        x, y = (table.numbers(settings[axis], f"patches.{axis}") for axis in "xy")
        for axis, heading in ((x, settings["x"]), (y, settings["y"])):
            axis[np.isin(axis, (-999, -9999))] = np.nan
            if counts_backwards(heading) and not (axis < 0).any():
                axis *= -1
    else:
        if "distances" not in settings and (settings["x"] or settings["y"]):
            findings.problems.append(no_positions(table, settings))
        nowhere = np.full(len(table), np.nan)
        given = {k: v for k, v in settings.items() if v != "degrees"}
        asked = "distances" in settings
        unit = (
            _unit(given, "length_unit", list(METRES), "the distances are", findings)
            if asked
            else ""
        )
        return nowhere, nowhere.copy(), None, unit, None

    if saved := checked_table(settings.get("projection"), "patches.projection", ("source", "flat")):
        source, flat = (
            text(saved.get(key), f"patches.projection.{key}") for key in ("source", "flat")
        )
        return x, y, shapes, "m", Projection(source, flat)
    if not (crs and gis.known_system(crs, x, y, "patches.crs")):
        named = in_degrees(settings["x"], settings["y"]) and gis.like_degrees(x, y)
        units = [*METRES, "degrees"]
        unit = (
            "degrees" if named else _unit(settings, "length_unit", units, "positions are", findings)
        )
        if unit != "degrees":
            return x, y, shapes, unit, None
        if not gis.like_degrees(x, y):
            outside = np.flatnonzero((np.abs(x) > 360) | (np.abs(y) > 90))
            raise InputError(
                "patches.length_unit",
                f"The positions in {table.where(outside)} are not longitudes and latitudes. "
                "Swap x and y, or choose m or km.",
            )
        crs = gis.DEGREES
    projection = gis.flat_projection(crs, x, y)
    if shapes is not None:
        shapes = gis.flattened(shapes, projection)
    x, y = gis.moved(crs, projection.flat, x, y) if shapes is None else gis.centres(shapes)
    if crs != projection.flat and np.nanmax(np.hypot(x, y)) > 1.5e6:
        findings.warn(
            "patches.x", "The patches span over 3,000 km, so distances on a flat map are off by 1% "
            "or more. Look for a mistyped position, or give a table of distances.",
        )  # fmt: skip
    return x, y, shapes, "m", projection


def _areas(
    table: Table,
    settings: Settings,
    shapes: Any,
    length_unit: str,
    yearly: YearlyAreas | None,
    findings: Findings,
) -> tuple[Floats, str]:
    if yearly and yearly.own:
        return _left_to_surveys(table, settings, yearly, findings)
    if settings["area"]:
        area = table.numbers(settings["area"], "patches.area")
        area[np.isin(area, MISSING_CODES)] = np.nan
        if (negative := np.flatnonzero(area < 0)).size:
            raise InputError("patches.area", f"The area is negative in {table.where(negative)}.")
        what = f'the areas in "{settings["area"]}" are'
        return area, _unit(settings, "area_unit", list(SQUARE_METRES), what, findings)
    if shapes is not None and gis.has_polygons(table):
        return gis.areas(shapes), length_unit and f"{length_unit}2"
    if settings.get("equal_areas") is not True:
        if yearly:
            return _left_to_surveys(table, settings, yearly, findings)
        findings.warn(
            "patches.area",
            f'"{table.source}" has no column that looks like areas, so the patches are taken as '
            f"equal, 1 ha each. If it has areas, choose them from {some(table.headings)}.",
        )
    return np.ones(len(table)), "ha"


def _left_to_surveys(
    table: Table, settings: Settings, yearly: YearlyAreas, findings: Findings
) -> tuple[Floats, str]:
    """No areas but the yearly ones, and the unit to keep those in."""
    units, what = list(SQUARE_METRES), f'the areas in "{yearly.heading}" are'
    if "area_unit" in settings or (yearly.own and not yearly.unit):
        unit = _unit(settings, "area_unit", units, what, findings)
    else:
        unit = yearly.unit or _ask_unit("surveys.area_unit", units, what, findings)
    return np.full(len(table), np.nan), unit


def _ids(table: Table, settings: Settings, findings: Findings) -> list[str]:
    if not settings["id"]:
        return [str(row + 1) for row in range(len(table))]
    ids = table.texts(settings["id"])
    if nameless := [place for place, name in enumerate(ids) if not name]:
        message = f"There is no id in {table.where(nameless)}, so the row's number is used."
        findings.warn("patches.id", message, [table.rows[place] for place in nameless])
    return [name or f"row {row}" for name, row in zip(ids, table.rows, strict=True)]


def _totals(table: Table, ids: list[str], findings: Findings) -> Flags:
    totals = np.array([name.casefold().strip(":") in TOTALS for name in ids])
    if (places := np.flatnonzero(totals)).size:
        message = (
            f'"{ids[places[0]]}" in {table.where(places)} sums up the others, so it is left out.'
        )
        findings.warn("patches.id", message, [table.rows[place] for place in places])
    return totals


def _first_rows(ids: list[str], measures: list[Floats]) -> Flags:
    """Keeps each patch's first row, filled in from its others, and any row that disagrees."""
    first: dict[str, int] = {}
    owner = np.array([first.setdefault(name, place) for place, name in enumerate(ids)])
    keep: Flags = owner == np.arange(len(ids))
    for values in measures:
        donors = np.flatnonzero(np.isnan(values[owner]) & ~np.isnan(values))[::-1]
        values[owner[donors]] = values[donors]
        keep |= ~np.isnan(values) & (values != values[owner])
    return keep


def _complete(
    table: Table,
    settings: Settings,
    keep: Flags,
    placed: Flags,
    area: Floats,
    by_year: Flags,
    ids: list[str],
    findings: Findings,
) -> Flags:
    """The rows to keep. Until the user has chosen, those that can be mapped stay."""
    skip = choice(settings, "incomplete") == "skip"
    if "distances" in settings or not placed.any():
        placed = np.ones(len(table), dtype=bool)
    zero = keep & placed & (area == 0) & ~by_year
    if zero.any() and choice(settings, "zero_area") == "smallest" and (area > 0).any():
        area[zero] = area[area > 0].min()
        message = (
            f"The area is 0 in {table.where(np.flatnonzero(zero))}; the smallest other is used."
        )
        findings.warn("patches.zero_area", message, [table.rows[p] for p in np.flatnonzero(zero)])
        zero[:] = False
    smallest = Remedy("Give them the smallest area", {"patches.zero_area": "smallest"})
    for lacking, fault, remedies in (
        (keep & ~placed, "no position", [SKIP]),
        (keep & placed & np.isnan(area), "no area", [SKIP]),
        (zero, "a zero area", [SKIP, smallest]),
    ):
        if (places := np.flatnonzero(lacking)).size:
            rows = [table.rows[place] for place in places]
            message = (
                f"{counted(len(places), 'patch has', 'patches have')} {fault}: "
                f"{table.where(places)} (ids {some([ids[place] for place in places], 4)})."
            )
            if skip:
                findings.warn("patches.incomplete", f"{message} Left out.", rows)
            else:
                findings.block("patches.incomplete", message, rows, *remedies)
    return np.asarray(placed & ~np.isnan(area) & ~(zero & skip))


def _unique(
    table: Table, settings: Settings, ids: list[str], keep: Flags, findings: Findings
) -> list[str]:
    tally = Counter(name for name, kept in zip(ids, keep, strict=True) if kept)
    places = [place for place, name in enumerate(ids) if keep[place] and tally[name] > 1]
    if not places:
        return ids
    policy, unique, seen, taken = choice(settings, "repeated"), list(ids), Counter[str](), set(ids)
    for place in places:
        seen[ids[place]] += 1
        copy = seen[ids[place]]
        if copy > 1:
            keep[place] = policy != "first"
            while unique[place] in taken:
                unique[place], copy = f"{ids[place]} ({copy})", copy + 1
            taken.add(unique[place])
    rows = [table.rows[place] for place in places]
    message = (
        f"{counted(len(seen), 'id is', 'ids are')} repeated: {some(list(seen))}, in "
        f"{table.where(places)}."
    )
    if policy == "error":
        findings.block(
            "patches.repeated", message, rows,
            Remedy("Keep all, numbering the repeats", {"patches.repeated": "rename"}),
            Remedy("Keep the first of each", {"patches.repeated": "first"}),
        )  # fmt: skip
    else:
        outcome = (
            "The repeats are numbered." if policy == "rename" else "The first of each is kept."
        )
        findings.warn("patches.repeated", f"{message} {outcome}", rows)
    return unique


def _with_further_columns(
    landscape: Landscape, table: Table, settings: Settings, used: set[str], findings: Findings
) -> Landscape:
    """Every other column of numbers or categories may serve as habitat quality or extinction."""
    further = [h for h in table.cells if h not in used and not is_index(table, h)]
    columns, unusable = read_columns(table, further, stated_kinds(table, settings), findings)
    for name, column in columns.items():
        landscape = with_covariate(landscape, name, column.values, column.kinds)
    # A table that the program wrote lacks the faulty columns, so its scenario tells of them.
    saved, path = settings.get("unusable", {}), "patches.unusable"
    if not isinstance(saved, dict):
        raise InputError(path, "This must be a table of reasons, by column. Remove it.")
    earlier = {name: text(why, path) for name, why in saved.items() if name not in columns}
    return replace(landscape, unusable=earlier | unusable)


def _check_spacing(
    table: Table, landscape: Landscape, rows: Integers, measured: bool, findings: Findings
) -> None:
    from scipy.spatial import KDTree

    if len(landscape) < 2:
        return
    points = np.column_stack([landscape.x, landscape.y])
    distinct, owner, tally = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    if (shared := np.flatnonzero(tally[owner.ravel()] > 1)).size:
        findings.warn(
            "patches.x",
            f"{len(shared):,} patches share their position with another: "
            f"{table.where(rows[shared])}. "
            "They are kept as separate patches at distance 0.",
            [table.rows[place] for place in rows[shared]],
        )
    if not measured or len(distinct) < 2:
        return
    gap = np.median(KDTree(distinct).query(distinct, 2)[0][:, 1]) * METRES[landscape.length_unit]
    width = 2 * math.sqrt(np.median(landscape.area) * SQUARE_METRES[landscape.area_unit] / math.pi)
    if width > 2 * gap or 0 < width < 1e-4 * gap:
        findings.warn(
            "patches.area_unit",
            f"Check the units: a typical patch would be {width:,.3g} m across and {gap:,.3g} m "
            "from the centre of its nearest neighbour.",
        )


def _edge_distances(landscape: Landscape, outlines: Any) -> Floats:
    if len(landscape) > MOST_FOR_EDGES:
        raise InputError(
            "patches.between", f"Edge-to-edge distances serve up to {MOST_FOR_EDGES:,} patches. "
            'Use "centres".',
        )  # fmt: skip
    if outlines is not None:
        return gis.gaps(outlines)
    # Without outlines, each patch is a disc of its area.
    metres = np.sqrt(landscape.area * SQUARE_METRES[landscape.area_unit] / math.pi)
    radius = metres / METRES[landscape.length_unit]
    return np.maximum(landscape.distance_matrix() - radius - radius[:, None], 0.0)
