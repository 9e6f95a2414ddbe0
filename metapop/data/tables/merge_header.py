"""One heading for each column, from a header that may have several rows and spanning cells."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from ..text.cells import blank, numeric, restored, sighting
from ..text.header_cells import (
    describes_patch,
    is_loose,
    is_unit,
    is_visit,
    is_year,
    role,
    shape,
    year_named,
)
from .sheets import Sheet

SAMPLE_ROWS = 200


class Span(NamedTuple):
    # The column that the heading is written in, and those that it stands over.
    head: int
    columns: range


def runs(row: list[str]) -> list[range]:
    """Each heading's column, with the blanks and the copies of it that follow."""
    starts: list[int] = []
    for at, cell in enumerate(row):
        if cell and (not starts or cell != row[starts[-1]]):
            starts.append(at)
    return [range(start, end) for start, end in pairwise([*starts, len(row)])]


class Top:
    """The rows at the top of a table, beside a sample of the data below them."""

    def __init__(self, sheet: Sheet, places: list[int], below: list[int]) -> None:
        self.sheet = sheet
        self.size = max(len(sheet.rows[place]) for place in places)
        self.sample = [sheet.rows[place] for place in below[:SAMPLE_ROWS]]

    def row(self, place: int) -> list[str]:
        cells = [restored(" ".join(cell.split())) for cell in self.sheet.rows[place]]
        return (cells + [""] * self.size)[: self.size]

    def _data(self, column: int) -> list[str]:
        cells = (row[column].strip() for row in self.sample if column < len(row))
        return [cell for cell in cells if not blank(cell)]

    def holds_numbers(self, column: int) -> bool:
        cells = self._data(column)
        return 2 * sum(map(numeric, cells)) > len(cells)

    def holds_sightings(self, column: int, most: float = float("inf")) -> bool:
        """Mostly, so that one mistyped cell is reported and does not hide its column."""
        values = [sighting(cell) for cell in self._data(column)]
        fitting = sum(v is not None and not v > most and not v % 1 > 0 for v in values)
        return 2 * fitting > len(values)

    def merged_down(self, upper: int, lower: int) -> bool:
        """Whether one column's heading takes up both rows."""
        return any(
            merge.left == merge.right
            and merge.top <= upper < lower <= merge.bottom
            and any(self.sheet.rows[merge.top][merge.left : merge.left + 1])
            for merge in self.sheet.merges
        )

    def _merged_across(self, place: int) -> dict[int, range]:
        return {
            merge.left: range(merge.left, min(merge.right + 1, self.size))
            for merge in self.sheet.merges
            if merge.top == place
        }

    def headings(self, places: list[int]) -> list[str]:
        """Outermost first, as in "newt 2019 visit 1". Blank for a column without one."""
        *upper, last = places
        cells = [cell for cell in self.row(last) if not blank(cell)]
        if upper and any(map(is_unit, cells)) and 2 * sum(map(is_unit, cells)) >= len(cells):
            return list(map(_with_unit, self.headings(upper), self.row(last)))
        labels = self._with_repeat_visits(last)
        for place in reversed(upper):
            labels = self._under(place, labels)
        return labels

    def _with_repeat_visits(self, place: int) -> list[str]:
        """The row, with a year copied to the unheaded columns of results that it stands over."""
        row = self.row(place)
        if all(row):
            return row
        merged = self._merged_across(place)
        years = [run for run in runs(row) if year_named(row[run.start])]
        widest = 1
        for run in years:
            visits = [at for at in merged.get(run.start, ()) if self._data(at)]
            if run.start not in merged:
                visits = [run.start]
                # After the last year there may be totals or codes, so more is asked there.
                last = run is years[-1]
                for at in run[1:]:
                    beyond = last and len(visits) >= widest
                    if beyond and widest == 1 and len(years) > 1:
                        break
                    if not self.holds_sightings(at, 1 if beyond else float("inf")):
                        break
                    visits.append(at)
            widest = max(widest, len(visits))
            for at in visits:
                row[at] = row[run.start]
        return row

    def spans(self, place: int, labels: list[str]) -> list[Span]:
        """The columns that each heading of a row stands over, given the labels below it."""
        row, merged = self.row(place), self._merged_across(place)
        copies = Counter(labels)
        if not merged and (centred := _centred(row, labels)):
            return centred
        spans: list[Span] = []
        for run in runs(row):
            end = max(merged.get(at, range(at + 1)).stop for at in run if row[at])
            if run.start not in merged:
                # Nothing marks the end, so it is the last column that is like the others.
                usual = len(spans[-1].columns) if spans and is_year(row[spans[-1].head]) else 0
                between = run.stop < self.size and is_year(row[run.stop]) and is_year(row[run[0]])
                first = shape(labels[run.start])
                for at in run[1:]:
                    label = labels[at]
                    if not label or (copies[label] == 1 and describes_patch(label)):
                        continue
                    expected = between or at - run.start < usual
                    alike = copies[label] > 1 or shape(label) == first
                    if alike or (expected and self.holds_sightings(at)):
                        end = max(end, at + 1)
            spans.append(Span(run.start, range(run.start, end)))
        return spans

    def _under(self, place: int, labels: list[str]) -> list[str]:
        row, copies, joined = self.row(place), Counter(labels), list(labels)
        for head, columns in self.spans(place, labels):
            name = row[head]
            if not head and columns[1:] and copies[labels[0]] == 1 and role(labels[0]) == "id":
                # A title, which begins over the first column.
                continue
            for at in columns:
                if not labels[at]:
                    joined[at] = name if row[at] else ""
                elif not at and role(name) == "year" and role(labels[0]) == "visit":
                    # These name the rows of the header, and not the column of patches.
                    joined[at] = ""
                elif copies[labels[at]] > 1:
                    joined[at] = _joined(name, labels[at])
                else:
                    joined[at] = _qualified(name, labels[at], alone=len(columns) == 1)
        return joined


def _centred(row: list[str], labels: list[str]) -> list[Span]:
    """The spans of years that are typed over the middle of their visits, and not the first."""
    heads = [at for at, cell in enumerate(row) if is_year(cell)]
    first = next((label for label in labels if label and is_visit(label)), None)
    starts = [at for at, label in enumerate(labels) if label == first]
    if len(heads) < 2 or len(starts) != len(heads) or starts == heads:
        return []
    end = starts[-1]
    while end < len(labels) and is_visit(labels[end]):
        end += 1
    groups = [range(start, stop) for start, stop in pairwise([*starts, end])]
    spans = list(map(Span, heads, groups))
    if not all(head in columns for head, columns in spans):
        return []
    return [Span(at, range(at, at + 1)) for at in range(starts[0]) if row[at]] + spans


def _joined(name: str, label: str) -> str:
    redundant = year_named(label) is not None and (is_loose(name) or is_year(name))
    return label if redundant or name == label else f"{name} {label}"


def _qualified(name: str, label: str, alone: bool) -> str:
    """A label that no other column has needs the heading above only if it says little itself."""
    if is_unit(label) and role(name):
        return _with_unit(name, label)
    if describes_patch(label):
        return label
    if describes_patch(name) and alone and role(f"{name} {label}") != role(name):
        return name
    numbered = any(map(str.isdecimal, label)) or is_visit(label)
    if is_year(name) or numbered or role(name) == "area" or (alone and not role(label)):
        return _joined(name, label)
    return label


def _with_unit(name: str, unit: str) -> str:
    if blank(unit) or not name:
        return name
    whole = f"{name} ({unit.strip('()[]')})"
    # "occupied (0/1)" would no longer be known for what it is.
    return whole if role(whole) == role(name) else name
