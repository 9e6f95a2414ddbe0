"""Two columns of plain numbers."""

import numpy as np

from ...arrays import Floats
from ...models.settings import Settings
from ..problems import Findings
from ..tables.table import Table
from ..text.column_vocabulary import counts_backwards, in_degrees
from .notation import PairNotation, Placed


def coordinates(table: Table, settings: Settings, axis: str) -> Floats:
    values = table.numbers(settings[axis], f"patches.{axis}")
    values[np.isin(values, (-999, -9999))] = np.nan
    if counts_backwards(settings[axis]) and not (values < 0).any():
        values *= -1
    return values


def _read(table: Table, settings: Settings, findings: Findings) -> Placed:
    x, y = (coordinates(table, settings, axis) for axis in "xy")
    return Placed(x, y, "", degrees=in_degrees(settings["x"], settings["y"]))


NUMBERS = PairNotation(lambda table, settings: True, _read)
