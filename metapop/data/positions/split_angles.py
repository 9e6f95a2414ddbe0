"""Degrees with their minutes, seconds or hemisphere in columns of their own."""

import re

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...models.settings import Settings
from ..problems import Findings
from ..tables.table import Table
from ..text.column_vocabulary import axis_of, in_degrees, words
from .angles import DESCRIPTION
from .notation import PairNotation, Placed, mostly, parsed, sample
from .numbers import coordinates

PARTS = {
    "minutes": "minutes|minute|mins|min",
    "seconds": "seconds|second|secs|sec",
    "side": "hemisphere|hemi|hem|direction|dir|ref|ns|ew",
}
SIGNS = {
    "x": {"e": 1, "east": 1, "w": -1, "west": -1},
    "y": {"n": 1, "north": 1, "s": -1, "south": -1},
}


def _parts(table: Table, settings: Settings, axis: str) -> dict[str, str]:
    """The headings such as "Lat_min" that go with the axis's degrees."""
    found = {}
    for heading in table.cells:
        if "".join(words(heading)) == {"x": "ew", "y": "ns"}[axis]:
            found["side"] = heading
        for part, endings in PARTS.items():
            named = re.fullmatch(f"(.+?)(?:{endings})", "".join(words(heading)))
            if named and heading != settings[axis] and (axis_of(named[1]) or ())[:2] == (axis, 1):
                found[part] = heading
    # "NS" may as well count nests.
    if "side" in found and not mostly(str.isalpha, sample(table, found["side"])):
        del found["side"]
    # Beside decimal degrees, "lat_min" is a minimum, or the same position again.
    if found and any(re.search(r"[.,]\d*[1-9]", cell) for cell in table.texts(settings[axis])):
        return {part: heading for part, heading in found.items() if part == "side"}
    return found


def _suits(table: Table, settings: Settings) -> bool:
    degrees = in_degrees(settings["x"], settings["y"])
    return degrees and any(_parts(table, settings, axis) for axis in "xy")


def _read(table: Table, settings: Settings, findings: Findings) -> Placed:
    parts = {axis: _parts(table, settings, axis) for axis in "xy"}
    x, y = (_degrees(table, settings, axis, parts[axis]) for axis in "xy")
    further = (*parts["x"].values(), *parts["y"].values())
    description = DESCRIPTION if "minutes" in parts["y"] else ""
    return Placed(x, y, description, degrees=True, further=further)


def _degrees(table: Table, settings: Settings, axis: str, parts: dict[str, str]) -> Floats:
    whole = coordinates(table, settings, axis)
    # Just west of Greenwich, the degrees are −0.
    size, sign = np.abs(whole), np.where(np.signbit(whole), -1.0, 1.0)
    for part, share in (("minutes", 60), ("seconds", 3600)):
        if part in parts:
            values = table.numbers(parts[part], f"patches.{axis}")
            if (wrong := np.flatnonzero((values < 0) | (values > 60))).size:
                raise InputError(
                    f"patches.{axis}",
                    f'"{parts[part]}" is not from 0 to 60 in {table.where(wrong)}. Mend it.',
                )
            size += (np.nan_to_num(values) if part == "seconds" else values) / share
    if "side" in parts:
        what = "E or W" if axis == "x" else "N or S"
        sides = parsed(table, parts["side"], axis, lambda c: SIGNS[axis].get(c.casefold()), what)
        sign[[side == -1 for side in sides]] = -1
    degrees: Floats = sign * size
    return degrees


SPLIT_ANGLES = PairNotation(_suits, _read)
