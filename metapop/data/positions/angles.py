"""Degrees, minutes and seconds in two columns, and degrees with a letter for the hemisphere."""

import re
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...models.settings import Settings
from ..problems import Findings
from ..tables.table import Table
from ..text.cells import numeric
from ..text.column_vocabulary import counts_backwards, in_degrees
from .notation import PairNotation, Placed, mostly, parsed, sample

DESCRIPTION = "degrees, minutes and seconds"
MARKS = str.maketrans(
    dict.fromkeys("º˚*", "°")
    | dict.fromkeys("′’‘´`ʹ", "'")
    | dict.fromkeys("″”“ʺ", '"')
    | {"−": "-"}
)
SIDE = r"north|south|east|west|[nsew]"
NUMBER = r"\d{1,3}(?:[.,]\d+)?"
ANGLE = re.compile(
    rf"""(?P<before>{SIDE})?\ ?(?P<sign>[-+])?\ ?
    (?P<degrees>{NUMBER})(?![\d.,])\ ?(?:°|degrees|deg|d|o|[-:_](?=\ ?\d))?\ ?
    (?:(?P<minutes>{NUMBER})(?![\d.,])\ ?(?:'|min|m|[-:_](?=\ ?\d))?\ ?
    (?:(?P<seconds>{NUMBER})\ ?(?:"|''|sec)?\ ?)?)?
    (?P<after>{SIDE})?""",
    re.VERBOSE | re.IGNORECASE,
)
# In 52d10m30s the last letter is for seconds. In 52d10m30S it is for south.
LETTERED_SECONDS = re.compile(r"(m ?[\d.,]+ ?)s(?![eo])|(M ?[\d.,]+ ?)S(?![EOeo])")
# 521030N, and 5210.500N as GPS receivers write it.
PACKED = re.compile(r"(\d{2,3})(\d\d)(\d\d)?([.,]\d+)? ?([NSEW])")


class Angle(NamedTuple):
    degrees: float
    # N, S, E or W, if it has one.
    side: str

    @property
    def axis(self) -> str:
        return {"N": "y", "S": "y", "E": "x", "W": "x"}.get(self.side, "")


def angle(cell: str) -> Angle | None:
    cell = " ".join(cell.translate(MARKS).split())
    cell = LETTERED_SECONDS.sub(lambda found: f'{found[1] or found[2]}"', cell)
    if packed := PACKED.fullmatch(cell):
        cell = " ".join(filter(None, packed.groups()[:3])) + (packed[4] or "") + packed[5]
    found = ANGLE.fullmatch(cell)
    if not found or (found["before"] and found["after"]):
        return None
    written = [part for part in found.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    side = (found["before"] or found["after"] or "")[:1].upper()
    # 59.996 seconds may have been rounded to 60.
    if any(part > 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    if degrees > {"N": 90, "S": 90, "": 360}.get(side, 180):
        return None
    if found["sign"] == "-" and side in ("N", "E"):
        return None
    return Angle(-degrees if found["sign"] == "-" or side in ("S", "W") else degrees, side)


def lettered_axis(table: Table, heading: str) -> str:
    """The axis that a column's own letters show, if its cells are plainly angles."""
    cells = sample(table, heading)
    for axis in "xy":
        # "N12" and "12 W" are more likely names.
        angles = [angle(cell) if re.search(r"\d\D+\d|°", cell) else None for cell in cells]
        if cells and 2 * sum(bool(a and a.axis == axis) for a in angles) > len(cells):
            return axis
    return ""


def _suits(table: Table, settings: Settings) -> bool:
    if in_degrees(settings["x"], settings["y"]):
        # One row in minutes among decimal degrees is read too.
        cells = {cell for axis in "xy" for cell in table.texts(settings[axis])}
        return any(not numeric(cell) and angle(cell) for cell in cells)
    return any(
        mostly(lambda cell: not numeric(cell) and angle(cell), sample(table, settings[axis]))
        for axis in "xy"
    )


def _read(table: Table, settings: Settings, findings: Findings) -> Placed:
    headings = {axis: settings[axis] for axis in "xy"}
    if [lettered_axis(table, heading) for heading in headings.values()] == ["y", "x"]:
        headings = {"x": settings["y"], "y": settings["x"]}
    x, y = (_column(table, heading, axis, findings) for axis, heading in headings.items())
    decimal = not any(re.search(r"\d[^\d.,]+\d", cell) for cell in sample(table, headings["y"]))
    return Placed(x, y, "" if decimal else DESCRIPTION, degrees=True)


def _column(table: Table, heading: str, axis: str, findings: Findings) -> Floats:
    def on_axis(cell: str) -> Angle | None:
        found = angle(cell)
        return found if found and found.axis in ("", axis) else None

    what = "a longitude" if axis == "x" else "a latitude"
    angles = parsed(table, heading, axis, on_axis, what)
    degrees = np.array([found.degrees if found else np.nan for found in angles])
    bare = np.array([found is not None and not found.side for found in angles])
    if counts_backwards(heading) and not (degrees[bare] < 0).any():
        degrees[bare] *= -1
    sides = {found.side for found in angles if found} - {""}
    if sides and sides <= {"S", "W"} and (places := np.flatnonzero(bare & (degrees > 0))).size:
        message = Caveat(
            f'"{heading}" has no {sides.pop()} in {table.where(places)}, unlike the other rows, '
            f"and so is taken as {'east' if axis == 'x' else 'north'} there.",
            "Check it.",
        )
        findings.warn(f"patches.{axis}", message, table.row_numbers(places))
    return degrees


ANGLES = PairNotation(_suits, _read)
