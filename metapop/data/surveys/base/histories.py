"""Detection histories: a cell such as 01.0 that holds a result for each of several visits."""

import re
from collections.abc import Sequence

import numpy as np

from ....arrays import Floats
from ...problems import Findings
from ...tables.table import Table
from ...text.cells import blank

MISSED = ".-?*"
HISTORY = re.compile(r"[01.\-?*]{2,}")
# What a program would print for a number, and so is no proof of a history.
NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


def marks(cell: str) -> str:
    """A character for each visit."""
    return re.sub(r"[ ']", "", cell.replace("NA", "."))


def like_histories(table: Table, headings: Sequence[str], headed_so: bool = False) -> bool:
    """Whether the cells are strings of 0 and 1, and either `headed_so` or plainly not counts."""
    proven = False
    for heading in headings:
        cells = {marks(cell) for cell in set(table.texts(heading)) if not blank(cell)}
        if not all(HISTORY.fullmatch(cell) or cell in ("0", "1") for cell in cells):
            return False
        lengths = set(map(len, cells))
        proven |= headed_so and max(lengths, default=0) > 1
        proven |= len(lengths) == 1 and (min(lengths) > 3 and not any("." in c for c in cells))
        proven |= any(not NUMBER.fullmatch(cell) for cell in cells)
    return proven


def seasons_in(table: Table, heading: str) -> list[int]:
    """The visits in each season, where spaces part them as in 010 11 000. Else nothing."""
    cells = [cell for cell in set(table.texts(heading)) if not blank(cell)]
    shapes = {tuple(len(marks(part)) for part in cell.split()) for cell in cells}
    shape = shapes.pop() if len(shapes) == 1 else ()
    return list(shape) if len(shape) > 1 and max(shape) > 1 else []


def read_histories(table: Table, heading: str, aligned: bool, findings: Findings) -> Floats:
    """Read detection histories by row and visit, with NaN for a visit that was not made.

    Where they are `aligned`, a character's place says which survey it is of.
    """
    texts, path = table.texts(heading), "surveys.history" if aligned else "surveys.histories"
    found = {cell: "" if blank(cell) else marks(cell) for cell in set(texts)}
    if bad := {cell for cell, text in found.items() if text.strip("0123456789" + MISSED)}:
        problem = "is not a detection history. Use 1, 0, and a dot for a visit that was not made."
        raise table.complain(heading, bad, path, problem)
    length = max(1, *map(len, found.values()))
    short = {cell for cell, text in found.items() if 0 < len(text) < length}
    if aligned and short:
        # A spreadsheet that takes histories for numbers drops the zeros in front of all of them.
        if any(re.match(r"0.|.*\D", text) for text in found.values()):
            raise table.complain(heading, short, path, f"does not have {length} visits. Mend it.")
        findings.warn(
            path,
            f'The histories in "{heading}" differ in length, as when a spreadsheet drops leading '
            f"zeros. The zeros are put back, to make {length} visits each.",
        )
        found |= {cell: found[cell].zfill(length) for cell in short}
    values = {
        cell: [np.nan if mark in MISSED else int(mark) for mark in text.ljust(length, ".")]
        for cell, text in found.items()
    }
    return np.array([values[cell] for cell in texts], dtype=float)


def heads(table: Table) -> bool:
    """Whether a history, such as 01.., has been taken for a heading."""
    return bool(table.header_row) and any(
        HISTORY.fullmatch(heading)
        and not NUMBER.fullmatch(heading)
        and len(heading) == len(table.texts(heading)[0])
        for heading in table.cells
    )
