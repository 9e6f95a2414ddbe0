"""How a sheet of distances is laid out: as a matrix, or as a list of pairs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..tables.sheets import Sheet
from ..tables.table import filled_rows
from ..text.cells import blank, numeric, readings
from ..text.column_vocabulary import UNIT_WORDS, rank, roles_named, unit_of, words

UNLINKED = {"inf", "infinity", "∞"}
MOST_TITLES = 8
SURVEY_ROLES = ("year", "value", "visit", "x", "y")
# The headings of a list, as ArcGIS, QGIS, R and people write them.
PATCH = r"(?:patch|site|pond|node)?(?:f?id|name)?"
NUMBERED = r"(?:var|f?id|(?:patch|site|pond|node)(?:id)?)"
FROM = re.compile(rf"{PATCH}(?:from|source|origin|input|in|start){PATCH}|{NUMBERED}[1ia]")
TO = re.compile(rf"{PATCH}(?:to|target|destination|dest|near|end){PATCH}|{NUMBERED}[2jb]")
DISTANCE = re.compile(r"(?:near|hub|euclidean|edge|cost|total)?(?:dist|distance|length)|d|dij")


@dataclass(frozen=True)
class Rows:
    """A sheet's filled rows, without blank columns before them or blanks after."""

    cells: list[list[str]]
    # As a spreadsheet shows them.
    numbers: list[int]

    @classmethod
    def of(cls, sheet: Sheet) -> "Rows":
        places = filled_rows(sheet)
        cells = [[cell.strip() for cell in sheet.rows[place]] for place in places]
        for row in cells:
            while not row[-1]:
                row.pop()
        while cells and not any(row[0] for row in cells):
            cells = [row[1:] for row in cells]
        return cls(cells, [place + 1 for place in places])


@dataclass(frozen=True)
class Listed:
    """The places of a list's columns, and of its first pair."""

    source: int
    target: int
    distance: int
    start: int
    unit: str = ""


@dataclass(frozen=True)
class Matrix:
    # Square, but with rows that may stop short.
    body: list[list[str]]
    numbers: list[int]
    # Empty where there are none.
    row_labels: list[str]
    column_labels: list[str]

    def __len__(self) -> int:
        return len(self.body)

    def cell(self, row: int, column: int) -> str:
        return self.body[row][column] if column < len(self.body[row]) else ""

    @property
    def diagonal(self) -> list[str]:
        columns = {label: place for place, label in enumerate(self.column_labels)}
        if self.row_labels and set(self.row_labels) == set(columns):
            return [self.cell(row, columns[label]) for row, label in enumerate(self.row_labels)]
        return [self.cell(row, row) for row in range(len(self))]

    @property
    def lines_up(self) -> bool:
        """Whether each patch is at no distance from itself."""
        diagonal = self.diagonal
        # A blank corner above zeros is a header's.
        if not diagonal[0] and all(diagonal[1:]) and not self.column_labels:
            return False
        return all(value_of(cell) in (None, 0) and is_value(cell) for cell in diagonal)


def is_value(cell: str) -> bool:
    return blank(cell) or cell.casefold() in UNLINKED or numeric(cell)


def value_of(cell: str) -> float | None:
    """Roughly, for telling layouts apart. None for no distance."""
    value = next(iter(readings(cell).values()), None)
    return value if value is not None and value >= 0 else None


def bare_label(label: str) -> str:
    """R puts X before a heading that is a number, and dots for its spaces."""
    return re.sub(r"\W", ".", re.sub(r"^[XV](?=\d)", "", label))


def _name(heading: str) -> str:
    return "".join(word for word in words(heading) if word not in UNIT_WORDS)


def named_list(rows: Rows) -> Listed | None:
    """A list whose headings say which columns are the two ends and the distance."""
    for place, header in enumerate(rows.cells[:MOST_TITLES]):
        names = [_name(heading) for heading in header[:40]]
        sources, targets, distances = (
            [at for at, name in enumerate(names) if pattern.fullmatch(name)]
            for pattern in (FROM, TO, DISTANCE)
        )
        if len(sources) != 1 or len(targets) != 1:
            continue
        rest = [at for at, heading in enumerate(header) if heading and at not in sources + targets]
        if len(distances := distances or rest) == 1:
            # R leaves out the heading of its row names.
            shift = all(len(row) == len(header) + 1 for row in rows.cells[place + 1 :][:20])
            source, target, distance = (at[0] + shift for at in (sources, targets, distances))
            return Listed(source, target, distance, place + 1, unit_of(header[distances[0]]))
    return None


def plain_list(rows: Rows) -> Listed | None:
    """Three columns, taken as from, to and distance."""
    if max(map(len, rows.cells), default=0) != 3:
        return None
    starts = (at for at, row in enumerate(rows.cells) if len(row) == 3 and numeric(row[2]))
    start = next(starts, len(rows.cells))
    return Listed(0, 1, 2, start, unit_of(rows.cells[start - 1][-1]) if start else "")


def matrices(rows: Rows) -> Iterator[Matrix]:
    """Every way in which the rows make a square, or a triangle that is half of one."""
    filled = [sum(map(bool, row)) for row in rows.cells[: MOST_TITLES + 1]]
    for start in range(min(MOST_TITLES, len(rows.cells))):
        # Titles have a cell or two.
        if any(count > 2 for count in filled[: max(start - 1, 0)]):
            return
        body, numbers = rows.cells[start:], rows.numbers[start:]
        size, widest = len(body), max(map(len, body))
        header = [cell for cell in rows.cells[start - 1] if cell][-size:] if start else []
        if len(header) < size:
            if len(header) > 2:
                continue
            header = []
        for labelled in (False, True):
            labels = [row[0] for row in body] if labelled else []
            if widest - labelled not in (size - 1, size) or not all(labels):
                continue
            cells = [row[1:] for row in body] if labelled else body
            yield from _squares(Matrix(cells, numbers, labels, header))


def _squares(matrix: Matrix) -> Iterator[Matrix]:
    body, numbers = matrix.body, matrix.numbers
    rows, columns = matrix.row_labels, matrix.column_labels
    size, widths = len(body), [len(row) for row in body]
    if size > 1 and widths == list(range(size, 0, -1)):
        # An upper triangle whose blanks were lost among the spaces.
        body = [[""] * place + row for place, row in enumerate(body)]
    square = Matrix(body, numbers, rows, columns)
    yield square
    if square.lines_up or size < 2 or not all(square.diagonal):
        return
    # Without its diagonal, a triangle lacks the first patch's row or the last one's.
    both = bool(rows and columns)
    if widths == list(range(1, size + 1)) and (not rows or (both and rows[:-1] == columns[1:])):
        labels = [columns[0], *rows] if both else []
        yield Matrix([[], *body], [numbers[0], *numbers], labels, labels)
    upper = not any(any(row[:place]) for place, row in enumerate(body))
    if upper and (not rows or (both and rows[1:] == columns[:-1])):
        labels = [*rows, columns[-1]] if both else []
        yield Matrix([*(["", *row] for row in body), []], [*numbers, numbers[-1]], labels, labels)


def holds_distances(sheet: Sheet) -> bool:
    """Whether it is plainly a matrix or a list of distances, and not of patches or surveys."""
    rows = Rows.of(sheet)
    if (listed := named_list(rows)) and _is_list(rows, listed, named=True):
        return True
    if (listed := plain_list(rows)) and _is_list(rows, listed, named=False):
        return True
    return any(map(_is_matrix, matrices(rows)))


def _is_list(rows: Rows, listed: Listed, named: bool) -> bool:
    header = rows.cells[listed.start - 1] if listed.start else []
    if any(rank(heading, role) == 0 for heading in header for role in ("year", "value", "area")):
        return False
    columns = (listed.source, listed.target, listed.distance)
    body = [
        [row[at] for at in columns] for row in rows.cells[listed.start :] if row[max(columns) :]
    ]
    if not body or not all(is_value(cell) for _, _, cell in body[:200]):
        return False
    sources, targets = {row[0] for row in body}, {row[1] for row in body}
    shared = len(sources & targets)
    headed = any(DISTANCE.fullmatch(_name(heading)) for heading in header)
    # A table of sites may give the two ends of a transect at each, and its length.
    if headed and named:
        return bool(shared) or not any(rank(heading, "id") == 0 for heading in header)
    of_surveys = any(rank(heading, role) is not None for heading in header for role in SURVEY_ROLES)
    if of_surveys and not named:
        return False
    # Patch, survey number and count also make three columns of small whole numbers.
    values = {(source, target): value_of(cell) for source, target, cell in body}
    both_ways = [(value, values.get((b, a))) for (a, b), value in values.items() if a != b]
    return (
        len(values) == len(body) > 2
        and 2 * shared >= min(len(sources), len(targets))
        and not any(re.search(r"\d[.,]\d", label) for label in sources | targets)
        and not set(values.values()) <= {0, 1, None}
        and not any(values.get((label, label)) for label in sources)
        and 2 * sum(value == 0 for (a, b), value in values.items() if a != b) < len(values)
        and (headed or _mirrored(both_ways))
    )


def _mirrored(pairs: list[tuple[float | None, float | None]]) -> bool:
    """Whether most distances that are given both ways are much the same both ways."""
    both = [(there, back) for there, back in pairs if there is not None and back is not None]
    alike = sum(abs(there - back) <= 0.1 * there for there, back in both)
    return alike >= 0.9 * len(both)


def _is_matrix(matrix: Matrix) -> bool:
    rows = list(map(bare_label, matrix.row_labels))
    columns = list(map(bare_label, matrix.column_labels))
    twinned = bool(rows) and set(rows) == set(columns) and len(set(rows)) == len(rows)
    counting = [str(place + 1) for place in range(len(matrix))]
    if len(matrix) < 3 - twinned or not matrix.lines_up:
        return False
    if columns and not twinned:
        headings = matrix.column_labels
        yearly = all(re.search(r"(19|20)\d\d", heading) for heading in headings)
        if (rows and columns != counting) or yearly or roles_named(headings) > 1:
            return False
    size = min(len(matrix), 40)
    cells = {(a, b): matrix.cell(a, b) for a in range(size) for b in range(size) if a != b}
    if not all(map(is_value, cells.values())):
        return False
    values = {pair: value_of(cell) for pair, cell in cells.items()}
    given = [value for value in values.values() if value is not None]
    if set(given) <= {0, 1}:
        return False
    fractions = any(not value.is_integer() for value in given)
    if twinned and (rows != counting or fractions):
        return True
    # Counts are often 0, and distances between two patches seldom are.
    if 5 * given.count(0) > len(given) and not fractions:
        return False
    mirrored = _mirrored([(value, values[b, a]) for (a, b), value in values.items()])
    whole = all(values[a, b] is not None or values[b, a] is not None for a, b in values)
    return (mirrored and (whole or fractions)) or (fractions and 0 not in given and whole)
