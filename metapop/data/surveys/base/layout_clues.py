"""What each layout goes by when it asks whether a table is laid out its way."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from ....models.settings import Settings, one_or_more
from ...columns.cell_evidence import distinct
from ...problems import Findings
from ...tables.table import Table
from ...text.column_vocabulary import words
from .column_sets import NEVER, ColumnSet, column_sets, promise

# As the species: all of them together.
ALL = "*"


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
    def of_the_species(self) -> list[str]:
        """The columns that `species` names, where no column lists the species."""
        given = None if self.settings.get("species_column") else self.settings.get("species")
        if given == ALL:
            best = [found for score, found in self.sets if score == self.sets[0][0] > NEVER]
            return [heading for found in best for heading in found.headings]
        names = [words(str(name)) for name in one_or_more(given)]
        sets = [found for _, found in self.sets if found.stem and found.stem.split() in names]
        named = {heading for found in sets for heading in found.headings}
        return [h for h in self.free if given and (h in named or words(h) in names)]

    @cached_property
    def revisited(self) -> bool:
        """Whether patches have several rows."""
        return bool(self.id) and distinct(self.table, self.id) < len(self.table)
