"""The rows of a long table, gathered by patch and year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...errors import InputError
from ..tables.table import Table

MOST_PATCH_YEARS = 200_000_000


@dataclass(frozen=True)
class PatchYears:
    table: Table
    # Each once: the ids as they first appear, and the years in rising order.
    ids: list[str]
    years: tuple[int, ...]
    # For each row of the table, its place among those.
    patch: Integers
    year: Integers
    # For each row, the most that its survey found, or NaN if none was made.
    found: Floats

    @classmethod
    def of(
        cls, table: Table, ids: Sequence[str], years: Integers, found: Floats | None = None
    ) -> "PatchYears":
        """Index a table from each row's id and year."""
        names, patch = numbered(ids)
        distinct, year = np.unique(years, return_inverse=True)
        check_size(len(names), len(distinct), f"{table.section}.year")
        found = np.full(len(ids), np.nan) if found is None else found
        return cls(table, names, tuple(distinct.tolist()), patch, year, found)

    def places(self, ids: Sequence[str]) -> Integers:
        """The place of each of these ids among the table's, or −1."""
        known = {name: place for place, name in enumerate(self.ids)}
        return np.array([known.get(name, -1) for name in ids], dtype=np.intp)

    def rows_of(self, places: Integers) -> Flags:
        return np.isin(self.patch, places)

    def by_patch(self, values: Floats) -> Floats | None:
        """Each patch's one value. None if a patch has two."""
        return _constant(values, self.patch, len(self.ids))

    def by_year(self, values: Floats) -> Floats | None:
        """Each year's one value. None if a year has two."""
        return _constant(values, self.year, len(self.years))

    def grid(self, values: Floats, category: bool = False) -> Floats:
        """Arrange values by patch and year.

        Repeat visits give their mean, or their commonest kind.
        """
        size, cells = len(self.ids) * len(self.years), self.patch * len(self.years) + self.year
        merged = _constant(values, cells, size)
        if merged is None:
            known = ~np.isnan(values)
            merge = _commonest if category else _mean
            merged = merge(values[known], cells[known], size)
        return merged.reshape(len(self.ids), -1)


def numbered(texts: Sequence[str]) -> tuple[list[str], Integers]:
    """Each text once, as they first appear, and the place of every text among those."""
    places = {name: place for place, name in enumerate(dict.fromkeys(texts))}
    return list(places), np.fromiter(map(places.__getitem__, texts), np.intp, len(texts))


def check_size(patches: int, years: int, path: str) -> None:
    if patches * years > MOST_PATCH_YEARS:
        raise InputError(path, f"There are {years:,} years. Check this column.")


def picked(values: Floats, places: Integers) -> Floats:
    """These rows of `values`. A place of −1 gives blanks."""
    chosen: Floats = values[places]
    chosen[places < 0] = np.nan
    return chosen


def _constant(values: Floats, groups: Integers, size: int) -> Floats | None:
    known = ~np.isnan(values)
    values, groups = values[known], groups[known]
    each = np.full(size, np.nan)
    each[groups] = values
    return each if np.array_equal(each[groups], values) else None


def _mean(values: Floats, groups: Integers, size: int) -> Floats:
    # Taken about one of the group's own values, so that equal values stay exact.
    base = np.full(size, np.nan)
    base[groups] = values
    offsets = np.bincount(groups, values - base[groups], size)
    mean: Floats = base + offsets / np.maximum(np.bincount(groups, minlength=size), 1)
    return mean


def _commonest(codes: Floats, groups: Integers, size: int) -> Floats:
    """A tie goes to the first kind."""
    best, most = np.full(size, np.nan), np.zeros(size, dtype=int)
    for code in np.unique(codes):
        count = np.bincount(groups[codes == code], minlength=size)
        best[count > most] = code
        most = np.maximum(most, count)
    return best
