"""What every layout is read into: a list of visits, each of one patch in one survey."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Flags, Floats, Integers
from ....models.surveys import Surveys
from ...columns.patch_years import check_size, numbered
from ...tables.table import Table


@dataclass(frozen=True)
class Visits:
    table: Table
    # The patches, as `patch` numbers them. None where they are the patch table's rows, in order.
    ids: list[str] | None
    # The columns that hold results.
    headings: Sequence[str]
    # By visit: its patch, its survey, and the place of its cell among the rows and `headings`.
    patch: Integers
    year: Integers
    row: Integers
    column: Integers
    # The count, or NaN where the patch was not surveyed.
    value: Floats
    # Whether the cell is merely blank, which in records of presence may mean "not found".
    silent: Flags
    # The column that says when each row's visits were made. Empty where the headings do.
    dated_by: str = ""

    @property
    def patches(self) -> int:
        return len(self.table) if self.ids is None else len(self.ids)

    def only(self, kept: Flags | Integers) -> "Visits":
        names = ("patch", "year", "row", "column", "value", "silent")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def unsurveyed(self, chosen: Flags, silent: bool = False) -> "Visits":
        value = np.where(chosen, np.nan, self.value)
        return replace(self, value=value, silent=np.where(chosen, silent, self.silent))

    def stamps(self) -> tuple[list[str], Integers]:
        """The different texts that say when, and each visit's place among them."""
        if not self.dated_by:
            return list(self.headings), self.column
        texts, places = numbered(self.table.texts(self.dated_by))
        return texts, places[self.row]

    def rows_of(self, chosen: Flags) -> Integers:
        return np.unique(self.row[chosen])

    def tallied(self) -> Surveys:
        years, column = np.unique(self.year, return_inverse=True)
        check_size(self.patches, len(years), "surveys.year")
        cell, size = self.patch * len(years) + column, self.patches * len(years)
        visits, sightings = (
            np.bincount(cell[chosen], minlength=size).reshape(self.patches, -1).astype(np.int32)
            for chosen in (~np.isnan(self.value), self.value > 0)
        )
        return Surveys(tuple(years.tolist()), visits, sightings)
