"""UTM: eastings and northings with a column of zones, or all three in one cell."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...errors import InputError, joined
from ...models.landscape import METRES
from ...models.settings import Settings, one_of
from ..gis import vector_layers
from ..problems import Findings, Remedy
from ..tables.table import Table
from ..text.column_vocabulary import unit_of
from .notation import CellNotation, PairNotation, Placed, parsed
from .numbers import coordinates

ZONE = r"(?:UTM)? ?(?:ZONE|Z)? ?(\d\d?)(?:\.0)? ?(NORTH|SOUTH|[C-HJ-NP-X])?"
WHOLE = re.compile(rf"{ZONE}[ ,;]+0?(\d{{6}}(?:\.\d+)?) ?M? ?E?[ ,;]+(\d{{1,8}}(?:\.\d+)?) ?M? ?N?")
# The northings of latitude band S, which lies from 32° to 40° north.
BAND_S = (3_530_000, 4_440_000)
# Surveys run a little way into the next zone without changing to it.
ZONE_REACH = 3.5


class Zone(NamedTuple):
    number: int
    # A latitude band or a hemisphere, if it has one.
    letter: str


Zones = Sequence[Zone | None]


def zone(cell: str) -> Zone | None:
    found = re.fullmatch(ZONE, " ".join(cell.upper().split()))
    return Zone(int(found[1]), found[2] or "") if found and 1 <= int(found[1]) <= 60 else None


def like_utm(x: Floats, y: Floats) -> Flags:
    return (x >= 100_000) & (x <= 900_000) & (y >= 0) & (y <= 10_000_000)


def _whole(cell: str) -> tuple[Zone, float, float] | None:
    found = WHOLE.fullmatch(" ".join(cell.upper().split()))
    if not found or not (own := zone(found[1] + (found[2] or ""))):
        return None
    return own, float(found[3]), float(found[4])


def _read_columns(table: Table, settings: Settings, findings: Findings) -> Placed:
    zones = parsed(table, settings["zone"], "zone", zone, "a UTM zone such as 11, 11N or 33U")
    x, y = (coordinates(table, settings, axis) for axis in "xy")
    # Eastings in metres have six figures, so `length_unit` may be left to a table of distances.
    if not like_utm(x, y).any():
        scale = METRES.get(unit_of(settings["x"]) or str(settings.get("length_unit")), 1.0)
        x, y = x * scale, y * scale
    if len(stated := set(zones) - {None}) == 1:
        zones = [stated.pop()] * len(zones)
    return _placed(table, settings, zones, x, y, findings)


def _read_cells(table: Table, settings: Settings, findings: Findings) -> Placed:
    what = "a UTM position such as 11S 776500 3650000"
    cells = parsed(table, settings["position"], "position", _whole, what)
    x, y = np.array([cell[1:] if cell else (np.nan, np.nan) for cell in cells]).T
    return _placed(table, settings, [cell[0] if cell else None for cell in cells], x, y, findings)


def _placed(
    table: Table, settings: Settings, zones: Zones, x: Floats, y: Floats, findings: Findings
) -> Placed:
    numbers = np.array([own.number if own else 0 for own in zones])
    known = (numbers > 0) & np.isfinite(x + y)
    if (wrong := np.flatnonzero(known & ~like_utm(x, y))).size:
        raise InputError(
            "patches.zone" if settings.get("zone") else "patches.position",
            f"The position in {table.where(wrong)} is not one of UTM, whose eastings have six "
            "figures. Mend it, or check that x and y are not swapped.",
        )
    numbers[~known] = 0
    letters = np.array([own.letter if own else "" for own in zones])
    south = np.isin(letters, [*"CDEFGHJKLMS", "SOUTH"])
    unsure = known & np.isin(letters, ("", "S"))
    if ((letters == "S") & ((y < BAND_S[0]) | (y > BAND_S[1]))).any():
        unsure &= letters != "S"
    else:
        south &= letters != "S"
    sure = known & ~unsure
    if "hemisphere" in settings:
        stated = one_of(settings["hemisphere"], "patches.hemisphere", ("north", "south"))
        south[unsure] = stated == "south"
    elif sure.any():
        south[unsure] = south[sure].mean() > 0.5
    elif unsure.any():
        south[:] = _lies_south(numbers, x, y, "S" in letters, findings)
    codes = np.where(known, numbers + np.where(south, 32700, 32600), 0)
    used = np.unique(codes[known]).tolist()
    names = [f"{code % 100} {'south' if code > 32700 else 'north'}" for code in used]
    description = f"UTM, {'zone' if len(used) == 1 else 'zones'} {joined(names)}"
    if len(used) == 1:
        return Placed(np.where(known, x, np.nan), y, description, f"EPSG:{used[0]}")
    return Placed(*in_degrees(codes, x, y), description, vector_layers.DEGREES)


def in_degrees(codes: Integers, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Convert UTM coordinates to degrees. `codes` has each row's EPSG code, or 0 for none."""
    longitude, latitude = np.full((2, len(x)), np.nan)
    for code in np.unique(codes[codes > 0]):
        own = codes == code
        longitude[own], latitude[own] = vector_layers.moved(
            f"EPSG:{code}", vector_layers.DEGREES, x[own], y[own]
        )
    return longitude, latitude


def _fit(numbers: Integers, x: Floats, y: Floats, south: bool) -> tuple[bool, float]:
    """Whether the patches lie in their zones in this hemisphere, and their span in km."""
    known = numbers > 0
    numbers, x, y = numbers[known], x[known], y[known]
    longitude, latitude = in_degrees(numbers + (32700 if south else 32600), x, y)
    off_centre = (longitude - (6 * numbers - 183) + 180) % 360 - 180
    east = ((longitude - longitude[0] + 180) % 360 - 180) * np.cos(np.radians(latitude))
    span = 111 * np.hypot(np.ptp(east), np.ptp(latitude))
    return bool((np.abs(off_centre) < ZONE_REACH).all()), float(span)


def one_landscape(numbers: Integers, x: Floats, y: Floats) -> bool:
    """Whether reading these numbers as zones draws the patches together, as true zones do."""
    span = np.hypot(np.ptp(x), np.ptp(y)) / 1000
    return any(_fit(numbers, x, y, south)[1] < span for south in (False, True))


def _lies_south(numbers: Integers, x: Floats, y: Floats, banded: bool, findings: Findings) -> bool:
    doubt = (
        "The zone's S may be a latitude band, which is north of the equator, or mean south"
        if banded
        else "The UTM zone does not say which hemisphere it is in"
    )
    remedies = [
        Remedy(f"They are {side} of the equator", {"patches.hemisphere": side})
        for side in ("south", "north")
    ]
    if len(set(numbers.tolist()) - {0}) == 1:
        message = f"{doubt}. North is taken, which affects exported maps but no distance."
        findings.warn("patches.hemisphere", message, (), *remedies)
        return False
    (north_fits, north_span), (south_fits, south_span) = (
        _fit(numbers, x, y, south) for south in (False, True)
    )
    if north_fits != south_fits:
        south = south_fits
    elif max(north_span, south_span) > 3 * min(north_span, south_span):
        south = south_span < north_span
    else:
        message = f"{doubt}, and the distances between zones depend on it."
        findings.ask("patches.hemisphere", message, (), *remedies)
        return False
    message = f"{doubt}. {'South' if south else 'North'} is taken, where the patches fit best."
    findings.warn("patches.hemisphere", message, (), *remedies)
    return south


def _fits(cell: str) -> bool:
    return _whole(cell) is not None


UTM_COLUMNS = PairNotation(lambda table, settings: bool(settings.get("zone")), _read_columns)
UTM_CELLS = CellNotation(_fits, _fits, _read_cells)
