"""The patches' positions on a flat map, however they were written."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...errors import counted, some
from ...models.landscape import METRES, UNIT_LABELS, Projection
from ...models.settings import Settings, text
from ...models.settings import table as checked_table
from ..gis import vector_layers
from ..gis.coordinate_systems import system_code, system_name
from ..problems import Findings, Problem, Refusal, Remedy
from ..tables.table import Table
from ..text.column_vocabulary import unit_of
from ..units import stated_unit
from .detection import POSITION_ROLES, Option, offered
from .notation import Placed
from .registry import read_placed

# In the order in which they are offered.
UNITS = ("m", "km", "degrees", "ft", "mi", "cm")
NO_MAP = Remedy("Go on without a map", {"patches.x": "", "patches.y": "", "patches.position": ""})


@dataclass(frozen=True)
class Positions:
    x: Floats
    y: Floats
    # Empty while it is unknown.
    unit: str = ""
    projection: Projection | None = None
    # Polygons on the same map.
    outlines: Any = None
    description: str = ""
    columns: tuple[str, ...] = ()


def has_positions(settings: Settings) -> bool:
    """Whether filled settings name a column of positions. A GIS layer needs none."""
    return any(settings.get(role) for role in ("x", "y", "position"))


def position_remedies(table: Table) -> list[Remedy]:
    """The remedies to offer for a table in which no positions were found."""
    return [option.remedy for option in offered(table)]


def no_positions(table: Table, settings: Settings) -> Problem:
    remedies = position_remedies(table) + ([NO_MAP] if has_positions(settings) else [])
    return Problem(
        "patches.y" if settings["x"] else "patches.x",
        f'"{table.source}" has no columns that look like positions. Choose x and y from '
        f"{some(table.headings)}, or give a table of distances.",
        blocking=True,
        remedies=tuple(remedies),
    )


def read_positions(table: Table, settings: Settings, findings: Findings) -> Positions:
    columns: tuple[str, ...] = ()
    if table.shapes is not None:
        x, y = vector_layers.centres(table.shapes)
        placed = Placed(x, y, "the layer's shapes", shapes=table.shapes)
    elif settings.get("position") or (settings["x"] and settings["y"]):
        placed = read_placed(table, settings, findings)
        columns = (*filter(None, map(settings.get, POSITION_ROLES)), *placed.further)
    else:
        if "distances" not in settings and has_positions(settings):
            findings.problems.append(no_positions(table, settings))
        return Positions(*np.full((2, len(table)), np.nan))
    if placed.shapes is not None:
        _note_lines(table, placed.shapes, findings)
    found = _flattened(table, settings, placed, findings)
    polygons = found.outlines is not None and (vector_layers.dimensions(found.outlines) == 2).any()
    return replace(
        found,
        outlines=found.outlines if polygons else None,
        description=placed.description or found.description,
        columns=columns,
    )


def _note_lines(table: Table, shapes: Any, findings: Findings) -> None:
    if (places := np.flatnonzero(vector_layers.dimensions(shapes) == 1)).size:
        message = Caveat(
            f"{counted(len(places), 'patch is a line', 'patches are lines')}.",
            "A line is put at its centre of gravity and gives no area, and distances are straight, "
            "not along the lines.",
            table.where(places),
        )
        findings.warn("patches.file", message, table.row_numbers(places))


def _flattened(table: Table, settings: Settings, placed: Placed, findings: Findings) -> Positions:
    x, y, shapes = placed.x, placed.y, placed.shapes
    if saved := checked_table(settings.get("projection"), "patches.projection", ("source", "flat")):
        source, flat = (
            text(saved.get(key), f"patches.projection.{key}") for key in ("source", "flat")
        )
        return Positions(x, y, "m", Projection(source, flat), shapes, "x and y in m")
    if not np.isfinite(x + y).any():
        # The program writes blank positions for patches that have none.
        unit = settings.get("length_unit")
        return Positions(x, y, unit if unit in list(METRES) else "")
    crs = _system(table, settings, placed, findings)
    if not crs:
        unit = _unit(settings, placed, findings)
        if unit != "degrees":
            described = f"x and y in {UNIT_LABELS[unit]}" if unit else "x and y"
            return Positions(x, y, unit, None, shapes, described)
        _check_degrees(table, settings, x, y)
        crs = vector_layers.DEGREES
    metres = vector_layers.metres_per_unit(crs)
    headed = METRES.get(unit_of(settings.get("x", "")))
    # A foot and a US survey foot are the same here, and the system's own is meant.
    if metres and headed and not placed.crs and not math.isclose(metres, headed, rel_tol=1e-4):
        x, y = x * headed / metres, y * headed / metres
    projection = vector_layers.flat_projection(crs, x, y)
    if shapes is None:
        x, y = vector_layers.moved(crs, projection.flat, x, y)
    else:
        shapes = vector_layers.flattened(shapes, projection)
        x, y = vector_layers.centres(shapes)
    if crs != projection.flat and np.nanmax(np.hypot(x, y)) > 1.5e6:
        message = Caveat(
            "The patches span over 3,000 km, so distances on a flat map are off by 1% or more.",
            "Look for a mistyped position, or give a table of distances.",
        )
        findings.warn("patches.x", message)
    described = f"x and y in {system_name(crs)}" if metres else "longitude and latitude"
    return Positions(x, y, "m", projection, shapes, described)


def _unit(settings: Settings, placed: Placed, findings: Findings) -> str:
    possible = vector_layers.like_degrees(placed.x, placed.y)
    # Beside degrees, a stated length is that of a table of distances.
    if placed.degrees and (possible or "length_unit" not in settings):
        return "degrees"
    units = [unit for unit in UNITS if unit != "degrees" or possible or "length_unit" in settings]
    return stated_unit(settings, "length_unit", units, "positions are", findings)


def _system(table: Table, settings: Settings, placed: Placed, findings: Findings) -> str:
    """The coordinate system, if one is known that could hold these positions."""
    stated = text(settings.get("crs"), "patches.crs")
    if stated.casefold() == vector_layers.NO_SYSTEM:
        return ""
    given, stated = stated, stated and system_code(stated)
    if given != stated and not system_name(stated).casefold().endswith(given.casefold()):
        message = f'"{given}" is taken to mean {system_name(stated)} ({stated}).'
        findings.warn("patches.crs", message)
    if placed.crs and placed.shapes is None:
        if stated and stated != placed.crs:
            message = f"The positions are {placed.description}, so the stated system is not used."
            findings.warn("patches.crs", message)
        return placed.crs
    crs = stated or placed.crs or table.crs
    if not crs or not vector_layers.known_system(crs, placed.x, placed.y):
        return ""
    are_degrees = placed.degrees and vector_layers.like_degrees(placed.x, placed.y)
    if are_degrees and vector_layers.metres_per_unit(crs):
        name = system_name(crs)
        message = f'The positions are longitudes and latitudes, so "{name}" is not used.'
        findings.warn("patches.crs", message)
        return ""
    return crs


def _check_degrees(table: Table, settings: Settings, x: Floats, y: Floats) -> None:
    if vector_layers.like_degrees(x, y):
        return
    outside = np.flatnonzero((np.abs(x) > 360) | (np.abs(y) > 90))
    remedies = []
    if vector_layers.like_degrees(y, x) and settings.get("position"):
        remedies = [
            Remedy(f"{first} is first", {"patches.position_order": order})
            for first, order in (("Latitude", "yx"), ("Longitude", "xy"))
        ]
    elif vector_layers.like_degrees(y, x) and settings["x"]:
        swapped = Option(settings["y"], settings["x"]).remedy.changes
        remedies = [Remedy("Swap x and y", {**swapped, "patches.length_unit": "degrees"})]
    if 2 * len(outside) > np.isfinite(x).sum():
        remedies += [Remedy(f"They are in {u}", {"patches.length_unit": u}) for u in ("m", "km")]
    raise Refusal(
        "patches.length_unit",
        f"The positions in {table.where(outside)} are not longitudes and latitudes.",
        *remedies,
    )
