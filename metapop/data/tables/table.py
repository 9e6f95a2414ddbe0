"""A table: named columns, whose cells can be read as numbers, sightings and years."""

import re
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError, some, suggestion
from ..problems import Refusal, Remedy
from ..text.cells import blank, plain_values, readings, restored, sighting, year_of
from ..text.column_vocabulary import words
from .sheets import Sheet

# Among cells that are joined by NULs, one that `texts` would change.
UNTIDY = re.compile(r"\0[\s']|\s\0")


@dataclass(eq=False)
class Table:
    # The settings that describe it, such as "patches", for naming the field in errors.
    section: str
    source: str
    cells: dict[str, Sequence[str]]
    # Each row's number as a spreadsheet shows it.
    rows: list[int]
    # The header's first row, or 0 where there is none.
    header_row: int = 0
    sheet: str = ""
    delimiter: str = ""
    # The user's word on numbers such as 1,234.
    decimal: str = ""
    notes: tuple[str, ...] = ()
    # A GIS layer's shapes and its coordinate system.
    shapes: Any = None
    crs: str = ""
    header_rows: int = 1
    # Why the sheet's other rows are not in the table, and their numbers. Empty rows are not listed.
    left_out: tuple[tuple[str, tuple[int, ...]], ...] = ()
    # The sheets that were stacked to make it, and the one that each row is from.
    sheets: tuple[str, ...] = ()
    row_sheets: Sequence[str] = ()
    # The section whose settings opened the file, which stays when another section shares the table.
    opened_by: str = ""
    # Other names by which settings may call a column, such as one row's part of its heading.
    aliases: dict[str, str] = field(default_factory=dict)
    _stripped: dict[str, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def headings(self) -> list[str]:
        return list(self.cells)

    def find(self, heading: object, path: str) -> str:
        """The column that the user means, whatever its case and stray spaces."""
        name = str(heading).strip()
        if name in self.cells:
            return name
        if name in self.aliases:
            return self.aliases[name]
        for same in (str.casefold, words):
            if len(found := [h for h in self.cells if same(h) == same(name)]) == 1:
                return found[0]
        raise InputError(
            path, f'"{self.source}" has no column "{name}". {suggestion(name, self.cells)}'
        )

    def texts(self, heading: str) -> list[str]:
        if heading not in self._stripped:
            # Equal cells become one object, which makes every later pass several times quicker.
            different: dict[str, str] = {}
            cells = list(map(different.setdefault, self.cells[heading], self.cells[heading]))
            if UNTIDY.search("\0".join(["", *different, ""])):
                tidy = {cell: restored(cell.strip()) for cell in different}
                cells = list(map(tidy.__getitem__, cells))
            self._stripped[heading] = cells
        return self._stripped[heading]

    def only(self, places: Iterable[Any]) -> "Table":
        """These rows, which keep their numbers."""
        kept = list(places)
        cells = {name: [column[place] for place in kept] for name, column in self.cells.items()}
        rows = self.row_numbers(kept)
        sheets = [self.row_sheets[place] for place in kept] if self.row_sheets else []
        return replace(
            self, cells=dict(cells), rows=rows, row_sheets=sheets, shapes=None, _stripped={}
        )

    def row_numbers(self, places: Iterable[Any]) -> list[int]:
        """The numbers that a spreadsheet shows for the rows at these indices."""
        return [self.rows[place] for place in places]

    def where(self, places: Iterable[Any]) -> str:
        if not self.row_sheets:
            return f'{rows_in_words(self.row_numbers(places))} of "{self.source}"'
        by_sheet: dict[str, list[int]] = {}
        for place in places:
            by_sheet.setdefault(self.row_sheets[place], []).append(self.rows[place])
        parts = [f'{rows_in_words(rows)} of sheet "{name}"' for name, rows in by_sheet.items()]
        return f'{some(parts, 4)} in "{self.source}"'

    def complain(
        self, heading: str, bad: set[str], path: str, problem: str, *remedies: Remedy
    ) -> InputError:
        texts = self.texts(heading)
        places = [place for place, cell in enumerate(texts) if cell in bad]
        cell = texts[places[0]][:40]
        message = f'"{cell}" in column "{heading}", {self.where(places)}, {problem}'
        return Refusal(path, message, *remedies)

    def numbers(self, heading: str, path: str) -> Floats:
        """NaN where a cell is blank."""
        texts = self.texts(heading)
        filled = [cell for cell in set(texts) if not blank(cell)]
        values = plain_values(filled) or self._values(heading, filled, path)
        return np.fromiter(map(values.get, texts, repeat(np.nan)), float, len(texts))

    def _values(self, heading: str, cells: list[str], path: str) -> dict[str, float]:
        found = {cell: readings(cell) for cell in cells}
        if bad := {cell for cell, values in found.items() if not values}:
            raise self.complain(heading, bad, path, "is not a number. Mend it or leave it blank.")
        unclear = {cell for cell, values in found.items() if len(set(values.values())) > 1}
        mark = self._mark(_marks(found.values()), unclear) if unclear else "."
        if not mark:
            key = f"{self.opened_by or self.section}.decimal"
            raise self.complain(
                heading, unclear, key, "could have a decimal mark or a thousands mark.",
                Remedy("The decimal mark is a point", {key: "."}),
                Remedy("The decimal mark is a comma", {key: ","}),
            )  # fmt: skip
        values = {cell: both.get(mark, next(iter(both.values()))) for cell, both in found.items()}
        if huge := {cell for cell, value in values.items() if abs(value) > 1e100}:
            raise self.complain(heading, huge, path, "is too large. Mend it.")
        return values

    def _mark(self, in_column: set[str], unclear: set[str]) -> str:
        if len(in_column) == 1 or self.decimal:
            return in_column.pop() if len(in_column) == 1 else self.decimal
        if not any("," in cell for cell in unclear):
            # Where semicolons part the cells, 15.000 is as likely to be fifteen thousand.
            grouped = self.delimiter == ";" and all(cell.endswith("00") for cell in unclear)
            return "" if "," in self._marks or (grouped and not self._marks) else "."
        if len(self._marks) == 1:
            return next(iter(self._marks))
        return "," if self.delimiter == ";" and not self._marks else ""

    @cached_property
    def _marks(self) -> set[str]:
        sample = {cell for cells in self.cells.values() for cell in cells[:500]}
        return _marks(readings(cell.strip()) for cell in sample)

    def sightings(self, heading: str, path: str) -> Floats:
        """NaN where a patch was not surveyed."""
        texts = self.texts(heading)
        values = {cell: sighting(cell) for cell in set(texts)}
        if bad := {cell for cell, value in values.items() if value is None}:
            raise self.complain(
                heading, bad, path,
                "is not a survey result. Use a count, yes or no, or a blank if not surveyed.",
            )  # fmt: skip
        return np.array([values[cell] for cell in texts], dtype=float)

    def years(self, heading: str, path: str) -> list[int]:
        texts = self.texts(heading)
        years = {cell: year for cell in set(texts) if (year := year_of(cell)) is not None}
        if bad := set(texts) - set(years):
            raise self.complain(heading, bad, path, "is not a year or a date. Mend it.")
        return [years[cell] for cell in texts]


def _marks(found: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks that some cell can only be read with."""
    return {next(iter(values)) for values in found if len(values) == 1}


def rows_in_words(numbers: Sequence[int]) -> str:
    return f"{'row' if len(numbers) == 1 else 'rows'} {some(numbers)}"


def filled_rows(sheet: Sheet) -> list[int]:
    # The first cell settles it for nearly every row.
    return [
        place
        for place, row in enumerate(sheet.rows)
        if row and (row[0].strip() or any(map(str.strip, row)))
    ]


def unused(name: str, taken: Container[str]) -> str:
    chosen, copy = name, 1
    while chosen in taken:
        copy += 1
        chosen = f"{name} ({copy})"
    return chosen


def told_apart(names: Iterable[str]) -> list[str]:
    """Make names unique, as `unused` would one by one, but quickly for thousands of copies."""
    chosen: dict[str, None] = {}
    copies: Counter[str] = Counter()
    for name in names:
        own = name
        while own in chosen:
            copies[name] += 1
            own = f"{name} ({copies[name] + 1})"
        chosen[own] = None
    return list(chosen)


def repeated_indices(keys: Sequence[Hashable]) -> list[int]:
    """The indices of the keys that occur more than once."""
    tally = Counter(keys)
    return [index for index, key in enumerate(keys) if tally[key] > 1]


def unnamed(heading: str) -> bool:
    return words(heading) in (["column", "1"], ["unnamed", "0"], ["1"])
