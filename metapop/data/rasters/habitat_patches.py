"""Patches from a raster: habitat cells that touch at a side or a corner form one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Integers, Shapes
from ...errors import InputError, counted, some
from ...models.landscape import METRES, SQUARE_METRES, UNIT_LABELS
from ...models.settings import Settings, one_of, one_or_more, text
from ..gis import vector_layers
from ..gis.coordinate_systems import system_code
from ..problems import Refusal, Remedy
from ..tables.table import Table
from .raster import Raster
from .raster_file import offline

# The settings that say which patches a raster holds.
HABITAT_KEYS = ("habitat", "threshold", "minimum_area", "coarsen")
MOST_PATCHES = 50_000
MOST_OFFERED = 30
# Before each patch's number, so that no table's own numbering matches the ids by accident.
PREFIX = "R"


@dataclass(frozen=True, eq=False)
class FoundPatches:
    # By row and column: the patch's number from 1, in reading order, or 0.
    labels: Integers
    # By patch, in `unit`.
    areas: Floats
    # Those of the patches that were too small.
    dropped: Floats
    unit: str


def number_of(value: Any, path: str, least: float = -math.inf) -> float:
    if type(value) not in (int, float) or not least <= value < math.inf:
        wanted = "a number" if least == -math.inf else f"a number, {least:g} or more"
        raise InputError(path, f'"{value}" cannot be used. Give {wanted}.')
    return float(value)


def habitat_question(raster: Raster) -> Refusal:
    """The question of which cells are habitat, for a raster of which nothing has been said."""
    values, classes = raster.values[raster.known], raster.classes
    if classes and len(classes) <= MOST_OFFERED:
        remedies = [
            Remedy(
                f"Class {c.value}{f', {c.name}' * bool(c.name)}: {counted(c.cells, 'cell')}",
                {"patches.habitat": [c.value]},
            )
            for c in classes
        ]
        return Refusal(
            "patches.habitat",
            f'Which classes of "{raster.name}" are habitat? It has '
            f"{some([c.value for c in classes], MOST_OFFERED)}. Several can be listed.",
            *remedies,
        )
    levels = dict.fromkeys(float(f"{q:.2g}") for q in np.quantile(values, [0.5, 0.75, 0.9]))
    return Refusal(
        "patches.threshold",
        f'From what value up is a cell of "{raster.name}" habitat? Its values run from '
        f"{raster.span[0]:.4g} to {raster.span[1]:.4g}."
        + (" If they are classes, list those that are habitat in patches.habitat." * bool(classes)),
        *(
            Remedy(f"The best {np.mean(values >= v):.0%} of the land", {"patches.threshold": v})
            for v in levels
        ),
    )


def _habitat(raster: Raster, settings: Settings) -> Flags:
    if "threshold" in settings:
        if "habitat" in settings:
            raise InputError("patches.threshold", "Give classes or a threshold, not both.")
        # A Python number is compared at the raster's own precision, so that 0.7 is at least 0.7.
        threshold = number_of(settings["threshold"], "patches.threshold")
        if not (habitat := (raster.values >= threshold) & raster.known).any():
            raise InputError(
                "patches.threshold",
                f'No cell of "{raster.name}" reaches {threshold:g}. The highest is '
                f"{raster.span[1]:.4g}.",
            )
        return np.asarray(habitat)
    if not (classes := one_or_more(settings.get("habitat", []))):
        raise habitat_question(raster)
    habitat = np.zeros(raster.values.shape, bool)
    for value in classes:
        own = (raster.values == number_of(value, "patches.habitat")) & raster.known
        if not own.any():
            has = some([c.value for c in raster.classes], MOST_OFFERED)
            remedy = f"It has {has}." if has else "It holds measures, so give a threshold instead."
            raise InputError("patches.habitat", f'"{raster.name}" has no class {value}. {remedy}')
        habitat |= own
    return np.asarray(habitat)


def _system_or_unit(raster: Raster, settings: Settings) -> tuple[str, float]:
    """The coordinate system, or else the metres in one unit."""
    stated, corners = text(settings.get("crs"), "patches.crs"), raster.lattice(2)
    crs = raster.crs
    if stated:
        crs = "" if stated.casefold() == vector_layers.NO_SYSTEM else system_code(stated)
    if crs and vector_layers.known_system(crs, *corners):
        return crs, math.nan
    units = ["m", "km", "ft", *["degrees"] * vector_layers.like_degrees(*corners)]
    if "length_unit" not in settings:
        raise Refusal(
            "patches.length_unit",
            f'"{raster.name}" names no coordinate system, so the size of its cells is unknown: '
            f"they are {abs(raster.transform.a):.4g} of some unit wide. Give the unit, or the "
            "system as patches.crs.",
            *(Remedy(unit, {"patches.length_unit": unit}) for unit in units),
        )
    unit = one_of(settings["length_unit"], "patches.length_unit", dict.fromkeys([*units, *METRES]))
    return (vector_layers.DEGREES, math.nan) if unit == "degrees" else ("", METRES[unit])


def _cell_areas(raster: Raster, settings: Settings, columns: Floats, rows: Floats) -> Floats:
    """The areas of these cells in m². They may differ, as cells in degrees shrink polewards."""
    crs, metres = _system_or_unit(raster, settings)
    flat = crs and vector_layers.flat_projection(crs, *raster.lattice(3)).flat
    if flat == crs:
        return np.full(len(rows), abs(raster.transform.determinant) * (1 if crs else metres**2))
    west, east, north, south = (
        np.array(vector_layers.moved(crs, flat, *raster.coordinates(columns + right, rows + down)))
        for right, down in ((-0.5, 0), (0.5, 0), (0, -0.5), (0, 0.5))
    )
    across, along = east - west, south - north
    return np.asarray(np.abs(across[0] * along[1] - across[1] * along[0]))


def find_patches(raster: Raster, settings: Settings) -> FoundPatches:
    """Find the connected patches of habitat in a raster.

    `settings` are those of [patches]. It makes no outlines, and so is quick.
    """
    from scipy import ndimage

    unit = one_of(settings.get("area_unit", "ha"), "patches.area_unit", SQUARE_METRES)
    least = number_of(settings.get("minimum_area", 0), "patches.minimum_area", 0)
    labels, _ = ndimage.label(_habitat(raster, settings), np.ones((3, 3)))
    rows, columns = np.nonzero(labels)
    owners = labels[rows, columns] - 1
    cells = np.bincount(owners)
    middles = (np.bincount(owners, place) / cells + 0.5 for place in (columns, rows))
    areas = cells * _cell_areas(raster, settings, *middles) / SQUARE_METRES[unit]
    kept = areas >= least * (1 - 1e-9)
    labels[rows, columns] = (np.cumsum(kept) * kept)[owners]
    return FoundPatches(labels, areas[kept], areas[~kept], unit)


def _outlines(raster: Raster, labels: Integers) -> Shapes:
    import shapely
    from rasterio.features import shapes

    with offline():
        # By sides alone, since a ring that touches itself at a corner is not a valid polygon.
        pieces = list(shapes(labels, labels > 0, 4, raster.transform))
    pieces.sort(key=lambda piece: piece[1])
    polygons = [shapely.Polygon(p["coordinates"][0], p["coordinates"][1:]) for p, _ in pieces]
    owners = [int(label) - 1 for _, label in pieces]
    return np.asarray(shapely.multipolygons(polygons, indices=owners))


def patch_layer(raster: Raster, settings: Settings) -> Table:
    """A raster's patches as a table, just as a GIS layer of them would be read."""
    found = find_patches(raster, settings)
    size, unit = len(found.areas), UNIT_LABELS[found.unit]
    if not size:
        raise InputError(
            "patches.minimum_area",
            f"No patch is that large. The largest is {found.dropped.max():.4g} {unit}.",
        )
    if size > MOST_PATCHES:
        least = float(f"{1.06 * np.sort(found.areas)[-MOST_PATCHES]:.2g}")
        raise Refusal(
            "patches.minimum_area",
            f'"{raster.name}" has {size:,} such patches, and the limit is {MOST_PATCHES:,}.',
            Remedy(f"Leave out those under {least:g} {unit}", {"patches.minimum_area": least}),
        )
    if "threshold" in settings:
        which = f"a value of {settings['threshold']:g} or more"
    else:
        which = f"class {some(one_or_more(settings['habitat']), MOST_OFFERED)}"
    note = f'The patches are the groups of touching cells with {which} in "{raster.name}".'
    if found.dropped.size:
        share = found.dropped.sum() / (found.dropped.sum() + found.areas.sum())
        note += (
            f" {counted(found.dropped.size, 'group is', 'groups are')} under "
            f"{settings['minimum_area']:g} {unit} and left out, with {share:.0%} of the habitat."
        )
    if (by := settings.get("coarsen", 1)) > 1:
        note += f" Each {by} × {by} cells were merged first, so narrow features may be lost."
    numbers = list(range(1, size + 1))
    return Table(
        "patches", raster.name, {"id": [f"{PREFIX}{number}" for number in numbers]}, numbers, 1,
        decimal=".", notes=(note,), shapes=_outlines(raster, found.labels), crs=raster.crs,
    )  # fmt: skip
