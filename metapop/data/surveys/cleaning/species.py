"""A table of several species, of which one is modelled."""

from collections import Counter

import numpy as np

from ....arrays import Flags
from ....errors import InputError, some
from ....models.settings import Settings, one_or_more, text
from ...columns.cell_evidence import distinct, is_text, largest
from ...columns.covariates import folded
from ...problems import Findings, Refusal, Remedy
from ...tables.table import Table
from ...text.cells import blank
from ...text.column_vocabulary import candidates, rank
from ..base.layout_clues import ALL as ALL
from ..base.visits import Visits

PATH, COLUMN = "surveys.species", "surveys.species_column"
MOST_OFFERED = 200


def guess(table: Table, settings: Settings, free: list[str], revisited: bool) -> str:
    """The column of species. Where each patch has one row, such a column is of its host."""
    if "species_column" in settings:
        given = text(settings["species_column"], COLUMN)
        return table.find(given, COLUMN) if given else ""
    if not revisited:
        return ""
    results = [h for h in free if rank(h, "value") is not None and rank(h, "species") is None]
    for heading in candidates(free, "species"):
        # In MetaLandSim's files "species" is the result itself, as 0 and 1.
        coded = bool(results) and largest(table, heading) > 1
        if is_text(table, heading) or coded:
            return heading
    return ""


def chosen_rows(table: Table, settings: Settings, findings: Findings) -> Flags | None:
    """Which rows are of the species. None if they all are."""
    if not (heading := settings.get("species_column")):
        return None
    cells = table.texts(heading)
    tally = Counter(cell for cell in cells if not blank(cell))
    names = {folded(cell): cell for cell, _ in reversed(tally.most_common())}
    wanted = _wanted(settings, names, heading)
    if wanted is None:
        wanted = set(names)
        if len(names) > 1:
            _ask(table, settings, list(reversed(names.values())), findings)
    found = {cell: folded(cell) in wanted for cell in set(cells)}
    # Without names, no row can be told from another.
    if not names or all(found.values()):
        return None
    return np.fromiter(map(found.__getitem__, cells), bool, len(cells))


def _choices(names: list[str]) -> list[Remedy]:
    return [Remedy(name, {PATH: name}) for name in names[:MOST_OFFERED]]


def _wanted(settings: Settings, names: dict[str, str], heading: str) -> set[str] | None:
    if "species" not in settings:
        return None
    given = settings["species"]
    if given == ALL:
        return set(names)
    listed = [text(name, PATH) for name in one_or_more(given)]
    if not listed:
        raise InputError(PATH, "Name a species.")
    for name in listed:
        if folded(name) not in names:
            known = sorted(names.values())
            message = f'Column "{heading}" has no "{name}". It has {some(known)}.'
            raise Refusal(PATH, message, *_choices(known))
    return set(map(folded, listed))


def _ask(table: Table, settings: Settings, names: list[str], findings: Findings) -> None:
    heading, named = settings["species_column"], settings["id"]
    pairs = len(set(zip(table.texts(named), table.texts(heading), strict=True))) if named else 0
    listed = f"{len(names):,} species: {some(sorted(names))}"
    found = f'Column "{heading}" of "{table.source}" names {listed}.'
    if named and pairs == distinct(table, named):
        findings.warn(
            PATH,
            f"{found} Each patch has only one of them, so all the rows are read together.",
            (),
            *_choices(names),
            Remedy("They are hosts or habitats", {COLUMN: ""}),
        )
        return
    together = Remedy("All of them together", {PATH: ALL})
    findings.ask(PATH, f"{found} Which is to be modelled?", (), *_choices(names), together)


def of_the_species(visits: Visits, own: Flags | None) -> Visits:
    """Another species' row says nothing of this one, but shows that the patch was visited."""
    return visits if own is None else visits.unsurveyed(~own[visits.row], silent=True)
