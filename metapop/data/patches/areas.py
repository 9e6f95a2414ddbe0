"""The patches' areas: from a column, from their outlines, or left to the surveys."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...errors import InputError, some
from ...models.landscape import SQUARE_METRES, UNIT_LABELS
from ...models.settings import Settings
from ..gis import vector_layers
from ..problems import Findings, Remedy
from ..tables.table import Table
from ..text.cells import MISSING_CODES
from ..text.column_vocabulary import candidates, unit_of
from ..units import ask_unit, stated_unit
from .yearly_areas import YearlyAreas

# A layer's own areas may differ from its outlines' by this share, through rounding or projection.
AGREEMENT = 0.05


def patch_areas(
    table: Table,
    settings: Settings,
    outlines: Any,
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
        return area, stated_unit(settings, "area_unit", list(SQUARE_METRES), what, findings)
    if outlines is not None:
        area, unit = vector_layers.areas(outlines), length_unit and f"{length_unit}2"
        if unit:
            _compare_with_fields(table, area * SQUARE_METRES[unit], findings)
        return area, unit
    if settings.get("equal_areas") is not True:
        if yearly:
            return _left_to_surveys(table, settings, yearly, findings)
        message = Caveat(
            f'"{table.source}" has no column that looks like areas, so the patches are taken as '
            "equal, 1 ha each.",
            f"If it has areas, choose them from {some(table.headings)}.",
        )
        findings.warn("patches.area", message)
    return np.ones(len(table)), "ha"


def _left_to_surveys(
    table: Table, settings: Settings, yearly: YearlyAreas, findings: Findings
) -> tuple[Floats, str]:
    """Blank areas for patches whose areas come by year, and the unit to keep those in."""
    units, what = list(SQUARE_METRES), f'the areas in "{yearly.heading}" are'
    if "area_unit" in settings or (yearly.own and not yearly.unit):
        unit = stated_unit(settings, "area_unit", units, what, findings)
    else:
        unit = yearly.unit or ask_unit("surveys.area_unit", units, what, findings)
    return np.full(len(table), np.nan), unit


def _compare_with_fields(table: Table, square_metres: Floats, findings: Findings) -> None:
    """The outlines are measured, but a field may hold the part of each that is habitat."""
    for heading in candidates(table.headings, "area"):
        try:
            own = table.numbers(heading, "patches.area")
        except InputError:
            continue
        named = unit_of(heading) if unit_of(heading) in SQUARE_METRES else ""
        given = (own > 0) & (square_metres > 0)
        differing = {
            unit: given & ~np.isclose(own * SQUARE_METRES[unit], square_metres, AGREEMENT, 0)
            for unit in ([named] if named else SQUARE_METRES)
        }
        places = min(map(np.flatnonzero, differing.values()), key=len)
        if not places.size:
            continue
        first = places[0]
        unit = named or "ha"
        findings.warn(
            "patches.area",
            f'The areas are measured from the outlines. "{heading}" gives other areas in '
            f"{table.where(places)}: {own[first]:,.4g} in the first, whose outline holds "
            f"{square_metres[first] / SQUARE_METRES[unit]:,.4g} {UNIT_LABELS[unit]}.",
            table.row_numbers(places),
            Remedy(f'Use "{heading}" as the areas', {"patches.area": heading}),
        )
