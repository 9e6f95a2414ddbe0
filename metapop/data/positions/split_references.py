"""A British grid reference in three columns: its letters, and its figures east and north."""

import re
from dataclasses import replace

from ...models.settings import Settings
from ..problems import Findings
from ..tables.table import Table
from ..text.cells import blank
from ..text.column_vocabulary import words
from .grid_references import placed_in_squares, square
from .notation import PairNotation, Placed, mostly, parsed, sample

HEADING = re.compile(r"grid|square|100km|letters|prefix|^(os|ngr)")


def _letters(cell: str) -> str | None:
    return cell if len(cell) == 2 and square(f"{cell}00") else None


def _figures(cell: str) -> str | None:
    return cell if re.fullmatch(r"\d{1,5}", cell) else None


def _column(table: Table) -> str:
    named = (heading for heading in table.cells if HEADING.search("".join(words(heading))))
    return next((heading for heading in named if mostly(_letters, sample(table, heading))), "")


def _suits(table: Table, settings: Settings) -> bool:
    # Beside full eastings, the letters only repeat what those say.
    cells = (cell for axis in "xy" for cell in table.texts(settings[axis]))
    return bool(_column(table)) and all(blank(cell) or _figures(cell) for cell in cells)


def _read(table: Table, settings: Settings, findings: Findings) -> Placed:
    heading = _column(table)
    letters = parsed(table, heading, "x", _letters, "the letters of a grid square")
    east, north = (parsed(table, settings[axis], axis, _figures, "a number") for axis in "xy")
    # A spreadsheet drops leading zeros.
    width = max(len(figures or "") for figures in (*east, *north))
    squares = [
        square(f"{own} {x.zfill(width)} {y.zfill(width)}") if own and x and y else None
        for own, x, y in zip(letters, east, north, strict=True)
    ]
    return replace(placed_in_squares(table, heading, squares, findings), further=(heading,))


SPLIT_REFERENCES = PairNotation(_suits, _read)
