"""British and Irish grid references, such as SP 1234 5678, O 159 346 and the tetrad SP15F."""

import re
from typing import NamedTuple

import numpy as np

from ...caveat import Caveat
from ...models.settings import Settings
from ..gis import vector_layers
from ..problems import Findings
from ..tables.table import Table
from .notation import CellNotation, Placed, parsed

BRITISH, IRISH = "EPSG:27700", "EPSG:29903"
NAMES = {BRITISH: "British", IRISH: "Irish"}
# Squares are lettered in five rows from the north-west. Tetrads go up five columns from the
# south-west.
SQUARES = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
TETRADS = "ABCDEFGHIJKLMNPQRSTUVWXYZ"
# Recorders put an I before an Irish square's letter, to give it two.
REFERENCE = re.compile(
    r"(?:I?|(?P<major>[HJNOST]))(?P<minor>[A-HJ-Z]) ?(?P<east>\d+)(?:[ ,/-]+(?P<north>\d+))?"
    r" ?(?P<part>[NS][EW]|[A-NP-Z])?"
)
COARSE = 100


class Square(NamedTuple):
    crs: str
    # Its centre and its side, in metres.
    x: float
    y: float
    side: float


def _corner(letter: str) -> tuple[int, int]:
    row, column = divmod(SQUARES.index(letter), 5)
    return column, 4 - row


def square(cell: str) -> Square | None:
    found = REFERENCE.fullmatch(" ".join(cell.upper().split()))
    if not found or (found["north"] and len(found["north"]) != len(found["east"])):
        return None
    figures, part = found["east"] + (found["north"] or ""), found["part"]
    half, odd = divmod(len(figures), 2)
    if odd or half > 5 or (part and half != 1):
        return None
    column, row = _corner(found["minor"])
    if found["major"]:
        # The grid's origin is the south-west corner of S.
        major_column, major_row = _corner(found["major"])
        column, row = column + 5 * (major_column - 2), row + 5 * (major_row - 1)
        if column > 6 or row > 12:
            return None
    side = 10 ** (5 - half)
    x = column * 100_000 + int(figures[:half]) * side
    y = row * 100_000 + int(figures[half:]) * side
    if part:
        if len(part) == 1:
            side, (east, north) = 2000, divmod(TETRADS.index(part), 5)
        else:
            side, east, north = 5000, "E" in part, "N" in part
        x, y = x + east * side, y + north * side
    return Square(BRITISH if found["major"] else IRISH, x + side / 2, y + side / 2, side)


def _unmistakable(cell: str) -> bool:
    """Names of patches often look like short references: P01, ST12, A0001, SP000123."""
    found = square(cell)
    if found is None:
        return False
    spaced = bool(re.search(r"\d \d", cell))
    if found.crs == IRISH:
        return spaced and found.side <= 100
    return spaced or (found.side <= 100 and not re.match(r"\D+00", cell))


def _read(table: Table, settings: Settings, findings: Findings) -> Placed:
    heading = settings["position"]
    what = "a grid reference with as many figures east as north"
    squares = parsed(table, heading, "position", square, what)
    return placed_in_squares(table, heading, squares, findings)


def placed_in_squares(
    table: Table, heading: str, squares: list[Square | None], findings: Findings
) -> Placed:
    x, y, side = np.array([found[1:] if found else (np.nan,) * 3 for found in squares]).T
    grids = sorted({found.crs for found in squares if found})
    description = f"{' and '.join(NAMES[grid] for grid in grids)} grid references"
    if (coarse := np.flatnonzero(side >= COARSE)).size:
        widest = side[coarse].max()
        across = f"{widest / 1000:g} km" if widest >= 1000 else f"{widest:g} m"
        message = (
            f"The {description} in {table.where(coarse)} are coarse: they name squares up to "
            f"{across} across. Each patch is put at its square's centre."
        )
        findings.warn("patches.position", message, table.row_numbers(coarse))
    if len(grids) == 1:
        return Placed(x, y, description, grids[0])
    for grid in grids:
        own = [found is not None and found.crs == grid for found in squares]
        x[own], y[own] = vector_layers.moved(grid, vector_layers.DEGREES, x[own], y[own])
    message = Caveat(
        f'"{heading}" mixes British references with Irish ones, which have one letter.',
        "Check that no letter has been lost.",
    )
    findings.warn("patches.position", message)
    return Placed(x, y, description, vector_layers.DEGREES)


GRID_REFERENCES = CellNotation(lambda cell: square(cell) is not None, _unmistakable, _read)
