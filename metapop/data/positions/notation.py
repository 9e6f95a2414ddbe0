"""What a notation is given, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from ...arrays import Floats
from ...models.settings import Settings
from ..problems import Findings
from ..tables.table import Table
from ..text.cells import blank

Value = TypeVar("Value")
SAMPLE = 40


@dataclass(frozen=True)
class Placed:
    """Positions as numbers, before they are put on a flat map. NaN where a row has none."""

    x: Floats
    y: Floats
    # In plain words, such as "British grid references".
    description: str
    # The coordinate system, if the notation has its own.
    crs: str = ""
    # Whether the notation shows that they are longitudes and latitudes.
    degrees: bool = False
    shapes: Any = None
    # Columns that were read besides those that the settings name.
    further: tuple[str, ...] = ()


@dataclass(frozen=True)
class PairNotation:
    """A way of writing positions in the columns `x` and `y`."""

    suits: Callable[[Table, Settings], bool]
    read: Callable[[Table, Settings, Findings], Placed]


@dataclass(frozen=True)
class CellNotation:
    """A way of writing a whole position in the column `position`."""

    # Whether a cell can be read so, and whether it could hardly be anything else.
    fits: Callable[[str], bool]
    unmistakable: Callable[[str], bool]
    read: Callable[[Table, Settings, Findings], Placed]


def sample(table: Table, heading: str) -> list[str]:
    """The first cells that are not blank."""
    cells = (cell.strip() for cell in table.cells[heading])
    return list(islice((cell for cell in cells if not blank(cell)), SAMPLE))


def mostly(test: Callable[[str], object], cells: Sequence[str]) -> bool:
    """A few bad cells are to be named, and must not hide what their column is."""
    return bool(cells) and 2 * sum(bool(test(cell)) for cell in cells) >= len(cells)


def parsed(
    table: Table, heading: str, key: str, parse: Callable[[str], Value | None], what: str
) -> list[Value | None]:
    """Each row's value, or None for a blank. `parse` gives None for a cell that is not `what`."""
    texts = table.texts(heading)
    filled = {cell for cell in set(texts) if not blank(cell)} - {"-999", "-9999"}
    values = {cell: parse(cell) for cell in filled}
    if bad := {cell for cell, value in values.items() if value is None}:
        problem = f"is not {what}. Mend it or leave it blank."
        raise table.complain(heading, bad, f"patches.{key}", problem)
    return [values.get(cell) for cell in texts]
