"""Both coordinates in one cell, such as "50.1, 10.1" or 52°10'30"N 1°20'15"W."""

import re

import numpy as np

from ...arrays import Floats
from ...models.settings import Settings, one_of
from ..gis import vector_layers
from ..problems import Findings, Remedy
from ..tables.table import Table
from ..text.cells import numeric
from ..text.column_vocabulary import words
from .angles import Angle, angle
from .notation import CellNotation, Placed, parsed

# Where a cell may be cut in two, from the surest place to the least.
CUTS = (r" ?[;/|] ?", r", ", r" ", r",", r"(?<=[NSEW])|(?=[NSEW])")
LONGEST = 80
FIRST_AXIS = {"yx": r"lat.*(lon|lng)|north.*east|^yx", "xy": r"(lon|lng).*lat|east.*north|xy"}


def _half(text: str) -> Angle | None:
    if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text):
        return Angle(float(text.replace(",", ".")), "")
    return angle(text)


def pair(cell: str) -> tuple[Angle, Angle] | None:
    """Parse two coordinates in the order written. A half that is not an angle is a plain number."""
    # "50,1" is one number, and "50 100" too.
    if len(cell) > LONGEST or re.fullmatch(r"[-+]?\d{1,3}(,\d+| \d{3})", cell):
        return None
    # R writes a point as c(10.1, 50.1).
    cell = " ".join(cell.removeprefix("c(").strip("()[] ").split())
    for cut in CUTS:
        found = set()
        for at in re.finditer(cut, cell):
            first, second = _half(cell[: at.start()].strip()), _half(cell[at.end() :].strip())
            if first and second and {first.axis, second.axis} in ({""}, {"x", "y"}):
                found.add((first, second))
        if found:
            return found.pop() if len(found) == 1 else None
    return None


def _unmistakable(cell: str) -> bool:
    found = None if numeric(cell) else pair(cell)
    precise = len(re.findall(r"\d\.\d{3}|°", cell)) >= 2
    return found is not None and (precise or (bool(found[0].side) and len(cell) > 10))


def _read(table: Table, settings: Settings, findings: Findings) -> Placed:
    heading = settings["position"]
    pairs = parsed(table, heading, "position", pair, "a pair of coordinates")
    first, second = values = np.array(
        [[half.degrees for half in both] if both else [np.nan, np.nan] for both in pairs]
    ).T
    axes = np.array([both[0].axis if both else "" for both in pairs])
    bare = (axes == "") & np.isfinite(first)
    in_range = any(vector_layers.like_degrees(*xy) for xy in ((first, second), (second, first)))
    named = "".join(words(heading))
    # Small numbers under "xy" may be metres within a plot, so their unit is asked for.
    flat = settings.get("length_unit", "degrees") != "degrees" or re.search("xy|east", named)
    degrees = (axes != "").any() or "lat" in named or (in_range and not flat)
    if bare.any():
        order = _order(table, settings, values[:, bare], bool(degrees), findings)
        axes[bare] = order[0]
    x, y, turned = first.copy(), second.copy(), axes == "y"
    x[turned], y[turned] = second[turned], first[turned]
    description = "latitude and longitude" if degrees else "x and y"
    return Placed(x, y, f"{description} in one column", degrees=bool(degrees))


def _order(
    table: Table, settings: Settings, values: Floats, degrees: bool, findings: Findings
) -> str:
    """Which axis is written first: "xy" or "yx". `values` has a row for each half of the cells."""
    heading = settings["position"]
    if "position_order" in settings:
        return one_of(settings["position_order"], "patches.position_order", FIRST_AXIS)
    for order, pattern in FIRST_AXIS.items():
        if re.search(pattern, "".join(words(heading))):
            return order
    if not degrees or (np.abs(values[0]) > 90).any():
        return "xy"
    if (np.abs(values[1]) > 90).any():
        return "yx"
    # R's points are x first, and web maps' are latitude first.
    order = "xy" if any(cell.startswith("c(") for cell in table.texts(heading)) else "yx"
    findings.warn(
        "patches.position_order",
        f'"{heading}" is read with {"latitude" if order == "yx" else "longitude"} first. The '
        "other order would give other distances.",
        (),
        Remedy("Latitude is first", {"patches.position_order": "yx"}),
        Remedy("Longitude is first", {"patches.position_order": "xy"}),
    )
    return order


PAIRS = CellNotation(lambda cell: pair(cell) is not None, _unmistakable, _read)
