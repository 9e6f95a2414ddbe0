"""What each layout goes by when it asks whether a table is laid out its way."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from ...models.settings import Settings
from ..evidence import distinct
from ..problems import Findings
from ..tables import Table
from .column_sets import ColumnSet, column_sets, promise


@dataclass(frozen=True, eq=False)
class Clues:
    table: Table
    # The user's own, with the columns of ids and of years filled in.
    settings: Settings
    id: str
    year: str
    # The columns that have no role yet, and those of them that the user has marked as surveys.
    free: list[str]
    marked: Collection[str]
    # The ids in a separate table of patches.
    known: Collection[str]
    # Whether this table describes the patches too.
    shared: bool
    # Whether the user has said that it holds surveys, so that a poor guess is better than none.
    needed: bool
    findings: Findings

    @cached_property
    def sets(self) -> list[tuple[int, ColumnSet]]:
        """Each with its promise, the highest first."""
        scored = [(promise(self.table, found), found) for found in column_sets(self.free)]
        return sorted(scored, key=lambda pair: -pair[0])

    @cached_property
    def revisited(self) -> bool:
        """Whether patches have several rows."""
        return bool(self.id) and distinct(self.table, self.id) < len(self.table)
