"""A table's further columns, read as numbers or as categories."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...errors import InputError, some
from ...models.landscape import Landscape
from ...models.series import Series
from ...models.settings import Settings, listed, text
from ..problems import Findings
from ..tables.table import Table
from ..text.cells import blank, numeric
from ..text.column_vocabulary import rank

MOST_KINDS = 12
# Of the codes for a missing value, the ones that no measurement is likely to equal.
MISSING = (-999, -9999)
# This many different cells tell a long column of free text from one of numbers.
SAMPLE = 200

Kinds = Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Column:
    # By row, with NaN for a blank. A category's are places in `kinds`.
    values: Floats
    kinds: tuple[str, ...] = ()


def folded(cell: str) -> str:
    """The same for every way of typing a kind. An accent has two encodings, which look alike."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())


def stated_kinds(table: Table, settings: Settings) -> Kinds:
    """The categories that a section's `kinds` spells out, by heading."""
    given, path = settings.get("kinds", {}), f"{table.section}.kinds"
    if not isinstance(given, dict):
        raise InputError(path, 'List them by column, as in { substrate = ["rock", "tree"] }.')
    stated = {}
    for heading, names in given.items():
        kinds = tuple(text(name, path) for name in listed(names, path))
        if not kinds or len({folded(kind) for kind in kinds} - {""}) < len(kinds):
            raise InputError(path, f'Name each kind of "{heading}" once.')
        stated[table.find(heading, path)] = kinds
    return stated


def read_column(table: Table, heading: str, kinds: tuple[str, ...] = ()) -> Column | None:
    """Read a covariate, or give None for free text or blanks. Text among numbers is an error."""
    if kinds:
        return Column(kind_codes(table, heading, kinds, f"{table.section}.kinds"), kinds)
    if _free_text(table.cells[heading]):
        return None
    try:
        values = measurements(table, heading, f"{table.section}.file")
    except InputError:
        tally = Counter(table.texts(heading))
        filled = {cell: count for cell, count in tally.items() if not blank(cell)}
        numbers = sum(count for cell, count in filled.items() if numeric(cell))
        if 2 * numbers >= sum(filled.values()):
            raise
    else:
        return None if np.isnan(values).all() else Column(values)
    kinds = _kinds(tally)
    return Column(kind_codes(table, heading, kinds, ""), kinds) if kinds else None


def measurements(table: Table, heading: str, path: str) -> Floats:
    values = table.numbers(heading, path)
    values[np.isin(values, MISSING)] = np.nan
    return values


def kind_codes(table: Table, heading: str, kinds: Sequence[str], path: str) -> Floats:
    texts, places = table.texts(heading), {folded(kind): at for at, kind in enumerate(kinds)}
    codes = {cell: places.get(folded(cell), np.nan) for cell in set(texts)}
    if bad := {cell for cell in codes if folded(cell) not in places and not _no_kind(cell)}:
        raise table.complain(heading, bad, path, f"is not a known kind. Use {some(kinds, 14)}.")
    return np.fromiter(map(codes.__getitem__, texts), float, len(texts))


def _no_kind(cell: str) -> bool:
    # Among numbers "none" is a blank, but beside "light" and "heavy" it is a kind.
    return blank(cell) and cell.casefold() != "none"


def _free_text(cells: Sequence[str]) -> bool:
    sample = set(cells[:: max(len(cells) // SAMPLE, 1)])
    return len(sample) > SAMPLE / 2 and not any(numeric(cell.strip()) for cell in sample)


def _kinds(tally: Counter[str]) -> tuple[str, ...]:
    """A category's kinds in alphabetical order, each as most often spelt, or none."""
    spellings: dict[str, Counter[str]] = {}
    for cell, count in tally.items():
        if not _no_kind(cell):
            spellings.setdefault(folded(cell), Counter())[" ".join(cell.split())] += count
    if not 2 <= len(spellings) <= MOST_KINDS:
        return ()
    if not kinds_repeat([spelt.total() for spelt in spellings.values()]):
        return ()
    return tuple(
        max((count, spelling) for spelling, count in spellings[kind].items())[1]
        for kind in sorted(spellings)
    )


def kinds_repeat(counts: Sequence[int]) -> bool:
    """Whether half the cells or more share their kind, as names and remarks do not."""
    return 2 * sum(count for count in counts if count > 1) >= sum(counts)


def read_columns(
    table: Table, headings: Iterable[str], stated: Kinds, findings: Findings
) -> tuple[dict[str, Column], dict[str, str]]:
    """The columns that can serve as covariates, and why some of the others cannot."""
    columns, unusable = {}, {}
    for heading in headings:
        try:
            column = read_column(table, heading, stated.get(heading, ()))
        except InputError as error:
            if heading in stated:
                raise
            # Codes such as 12 and 12a were never meant as numbers.
            if rank(heading, "id") is None:
                unusable[heading] = error.problem
                fault, stop, remedy = error.problem.rpartition(". ")
                remedy += " Until then, the column cannot serve as a covariate."
                message = Caveat(fault + stop.strip(), remedy)
                findings.warn(error.field, message, _text_rows(table, heading))
        else:
            if column is not None:
                columns[heading] = column
    # Numbers come first, since a model that names no column takes the first.
    return dict(sorted(columns.items(), key=lambda item: bool(item[1].kinds))), unusable


def _text_rows(table: Table, heading: str) -> list[int]:
    texts = table.texts(heading)
    bad = {cell for cell in set(texts) if not blank(cell) and not numeric(cell)}
    return [row for row, cell in zip(table.rows, texts, strict=True) if cell in bad]


def with_covariate(
    landscape: Landscape, name: str, values: Floats | Series, kinds: tuple[str, ...]
) -> Landscape:
    levels = {other: known for other, known in landscape.levels.items() if other != name}
    if kinds:
        levels[name] = kinds
    if isinstance(values, Series):
        return replace(landscape, yearly={**landscape.yearly, name: values}, levels=levels)
    return replace(landscape, columns={**landscape.columns, name: values}, levels=levels)


def yearly_name(heading: str, taken: Iterable[str]) -> str:
    """A column of the patch table keeps its name, and a yearly one of the same name gives way."""
    name, taken = heading, set(taken)
    while name in taken:
        name = f"{name} by year"
    return name
