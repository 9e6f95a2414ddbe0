"""A sheet as a table: a header found, columns named, and their cells read as numbers."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, some, suggestion
from .cells import blank, numeric, readings, restored, sighting, year_of
from .names import roles_named, words
from .sheets import Sheet

HEADER_WITHIN = 40


@dataclass(eq=False)
class Table:
    # The settings that describe it, such as "patches", for naming the field in errors.
    section: str
    source: str
    cells: dict[str, Sequence[str]]
    # Each row's number as a spreadsheet shows it.
    rows: list[int]
    # 0 where there is none.
    header_row: int = 0
    sheet: str = ""
    delimiter: str = ""
    # The user's word on numbers such as 1,234.
    decimal: str = ""
    notes: tuple[str, ...] = ()
    # A GIS layer's shapes and its coordinate system.
    shapes: Any = None
    crs: str = ""
    _stripped: dict[str, list[str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def headings(self) -> list[str]:
        return list(self.cells)

    def find(self, heading: object, path: str) -> str:
        """The column that the user means, whatever its case and stray spaces."""
        name = str(heading).strip()
        for same in (str, str.casefold, words):
            if len(found := [h for h in self.cells if same(h) == same(name)]) == 1:
                return found[0]
        raise InputError(
            path, f'"{self.source}" has no column "{name}". {suggestion(name, self.cells)}'
        )

    def texts(self, heading: str) -> list[str]:
        if heading not in self._stripped:
            tidy = {cell: restored(cell.strip()) for cell in set(self.cells[heading])}
            self._stripped[heading] = list(map(tidy.__getitem__, self.cells[heading]))
        return self._stripped[heading]

    def only(self, places: Iterable[Any]) -> "Table":
        """These rows, which keep their numbers."""
        kept = list(places)
        cells = {name: [column[place] for place in kept] for name, column in self.cells.items()}
        rows = [self.rows[place] for place in kept]
        return replace(self, cells=dict(cells), rows=rows, shapes=None, _stripped={})

    def where(self, places: Iterable[Any]) -> str:
        numbers = [self.rows[place] for place in places]
        return f'{"row" if len(numbers) == 1 else "rows"} {some(numbers)} of "{self.source}"'

    def complain(self, heading: str, bad: set[str], path: str, problem: str) -> InputError:
        texts = self.texts(heading)
        places = [place for place, cell in enumerate(texts) if cell in bad]
        cell = texts[places[0]][:40]
        return InputError(path, f'"{cell}" in column "{heading}", {self.where(places)}, {problem}')

    def numbers(self, heading: str, path: str) -> Floats:
        """NaN where a cell is blank."""
        texts = self.texts(heading)
        found = {cell: readings(cell) for cell in set(texts) if not blank(cell)}
        if bad := {cell for cell, values in found.items() if not values}:
            raise self.complain(heading, bad, path, "is not a number. Mend it or leave it blank.")
        unclear = {cell for cell, values in found.items() if len(set(values.values())) > 1}
        mark = self._mark(_marks(found.values()), unclear) if unclear else "."
        if not mark:
            raise self.complain(
                heading, unclear, f"{self.section}.decimal",
                'could have a decimal mark or a thousands mark. Set decimal to "." or ",".',
            )  # fmt: skip
        values = {cell: both.get(mark, next(iter(both.values()))) for cell, both in found.items()}
        if huge := {cell for cell, value in values.items() if abs(value) > 1e100}:
            raise self.complain(heading, huge, path, "is too large. Mend it.")
        return np.fromiter(map(values.get, texts, repeat(np.nan)), float, len(texts))

    def _mark(self, in_column: set[str], unclear: set[str]) -> str:
        if len(in_column) == 1 or self.decimal:
            return in_column.pop() if len(in_column) == 1 else self.decimal
        if not any("," in cell for cell in unclear):
            return "" if "," in self._marks else "."
        if len(self._marks) == 1:
            return next(iter(self._marks))
        return "," if self.delimiter == ";" and not self._marks else ""

    @cached_property
    def _marks(self) -> set[str]:
        return _marks(
            readings(cell.strip()) for cells in self.cells.values() for cell in cells[:500]
        )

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


def filled_rows(sheet: Sheet) -> list[int]:
    return [place for place, row in enumerate(sheet.rows) if any(map(str.strip, row))]


def guess_header(sheet: Sheet, places: list[int]) -> tuple[int, int]:
    """The header's row number, or 0 for none, and the place of the first row of data."""

    def width(place: int) -> int:
        return sum(bool(cell.strip()) for cell in sheet.rows[place])

    usual = float(np.median([width(place) for place in places[-200:]]))
    wide = [place for place in places[:HEADER_WITHIN] if width(place) >= 0.6 * usual] or places[:1]
    textual = []
    for place in wide:
        cells = [cell.strip() for cell in sheet.rows[place] if cell.strip()]
        years = [int(cell) for cell in cells if cell.isdecimal() and 1800 < int(cell[:5]) < 2200]
        run_of_years = len(years) >= max(len(cells) - 1, 2) and years == sorted(set(years))
        # A row of data, unless it heads the table with a known name among its numbers.
        if (
            2 * sum(map(numeric, cells)) >= len(cells)
            and not run_of_years
            and not roles_named([cell for cell in cells if len(cell) > 1])
        ):
            break
        textual.append(place)
    if not textual:
        return 0, wide[0]
    named = {place: roles_named([c for c in sheet.rows[place] if len(c) < 40]) for place in textual}
    widest = max(map(width, textual))
    best = max(textual, key=lambda place: (named[place], width(place) >= widest - 1))
    if not named[best] and len(textual) > 5:
        best = textual[0]
    return best + 1, best + 1


def as_table(
    sheet: Sheet, section: str, source: str, header_row: int | None = None, pad: bool = False
) -> Table:
    places = filled_rows(sheet)
    if not places:
        raise InputError(f"{section}.file", f'"{source}" holds no table.')
    if header_row is None:
        header_row, first = guess_header(sheet, places)
    else:
        first = header_row
    places = [place for place in places if place >= first]
    if not places:
        raise InputError(f"{section}.header_row", f'"{source}" has no rows below its header.')
    body = [sheet.rows[place] for place in places]
    widths = Counter(map(len, body))
    header = list(sheet.rows[header_row - 1]) if header_row else [""] * widths.most_common(1)[0][0]
    # R writes row names without a heading. With commas, this is more likely a decimal comma.
    if set(widths) == {len(header) + 1} and sheet.delimiter in " \t" and any(r[-1] for r in body):
        header.insert(0, "")
    table = Table(
        section, source, {}, [place + 1 for place in places], header_row, sheet.name,
        sheet.delimiter, notes=sheet.notes,
    )  # fmt: skip
    if set(widths) != {len(header)}:
        body = _squared(table, header, body, pad)
    for place, cells in enumerate(zip(*body, strict=True)):
        name = restored(" ".join(header[place].split()))
        if name or any(map(str.strip, cells)):
            table.cells[unused(name or f"column {place + 1}", table.cells)] = cells
    return table


def _squared(table: Table, header: list[str], body: list[list[str]], pad: bool) -> list[list[str]]:
    size = len(header)
    needed = max((place + 1 for place, name in enumerate(header) if name.strip()), default=size)
    if long := [place for place, row in enumerate(body) if any(map(str.strip, row[size:]))]:
        raise InputError(
            f"{table.section}.file",
            f"There are more cells than the {size} headings in {table.where(long)}. Look for a "
            "stray separator or a decimal comma, and put quotation marks round that cell.",
        )
    short = [place for place, row in enumerate(body) if len(row) < needed]
    if short and not pad:
        raise InputError(
            f"{table.section}.short_rows",
            f"There are fewer cells than the {needed} headings in {table.where(short)}, so it is "
            'unclear which are missing. Mend them, or set short_rows = "pad" if it is the last.',
        )
    return [row[:size] + [""] * (size - len(row)) for row in body]


def unused(name: str, taken: Iterable[str]) -> str:
    chosen, copy = name, 1
    while chosen in taken:
        copy += 1
        chosen = f"{name} ({copy})"
    return chosen


def unnamed(heading: str) -> bool:
    return words(heading) in (["column", "1"], ["unnamed", "0"], ["1"])
