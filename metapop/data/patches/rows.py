"""Which rows of a table become patches, and under what ids."""

from collections import Counter

import numpy as np

from ...arrays import Flags, Floats
from ...caveat import Caveat
from ...errors import counted, some
from ...models.settings import Settings, one_of
from ...models.terrain import BETWEEN
from ..problems import Findings, Remedy
from ..tables.table import Table
from ..text.column_vocabulary import is_total

CHOICES = {
    "incomplete": ("error", "skip"),
    "zero_area": ("missing", "smallest"),
    "repeated": ("error", "rename", "first"),
    "between": BETWEEN,
}
SKIP = Remedy("Leave them out", {"patches.incomplete": "skip"})


def choice(settings: Settings, key: str) -> str:
    return one_of(settings.get(key, CHOICES[key][0]), f"patches.{key}", CHOICES[key])


def read_ids(table: Table, settings: Settings, findings: Findings) -> list[str]:
    if not settings["id"]:
        return [str(row + 1) for row in range(len(table))]
    ids = table.texts(settings["id"])
    if nameless := [place for place, name in enumerate(ids) if not name]:
        message = f"There is no id in {table.where(nameless)}, so the row's number is used."
        findings.warn("patches.id", message, table.row_numbers(nameless))
    return [name or f"row {row}" for name, row in zip(ids, table.rows, strict=True)]


def total_rows(table: Table, ids: list[str], findings: Findings) -> Flags:
    totals = np.isin(ids, [name for name in set(ids) if is_total(name)])
    if (places := np.flatnonzero(totals)).size:
        where = table.where(places)
        message = f'"{ids[places[0]]}" in {where} sums up the others, so it is left out.'
        findings.warn("patches.id", message, table.row_numbers(places))
    return totals


def first_rows(ids: list[str], measures: list[Floats]) -> Flags:
    """Keeps each patch's first row, filled in from its others, and any row that disagrees."""
    first: dict[str, int] = {}
    owner = np.array([first.setdefault(name, place) for place, name in enumerate(ids)])
    keep: Flags = owner == np.arange(len(ids))
    for values in measures:
        donors = np.flatnonzero(np.isnan(values[owner]) & ~np.isnan(values))[::-1]
        values[owner[donors]] = values[donors]
        keep |= ~np.isnan(values) & (values != values[owner])
    return keep


def incomplete_rows(
    table: Table,
    settings: Settings,
    keep: Flags,
    placed: Flags,
    area: Floats,
    by_year: Flags,
    ids: list[str],
    findings: Findings,
) -> dict[str, Flags]:
    """The rows to leave out, by reason. Until the user has chosen, those of area 0 stay."""
    skip = choice(settings, "incomplete") == "skip"
    if "distances" in settings or not placed.any():
        placed = np.ones(len(table), dtype=bool)
    zero = keep & placed & (area == 0) & ~by_year
    if zero.any() and choice(settings, "zero_area") == "smallest" and (area > 0).any():
        area[zero] = area[area > 0].min()
        places = np.flatnonzero(zero)
        message = f"The area is 0 in {table.where(places)}; the smallest other is used."
        findings.warn("patches.zero_area", message, table.row_numbers(places))
        zero[:] = False
    smallest = Remedy("Give them the smallest area", {"patches.zero_area": "smallest"})
    for lacking, fault, remedies in (
        (keep & ~placed, "no position", [SKIP]),
        (keep & placed & np.isnan(area), "no area", [SKIP]),
        (zero, "a zero area", [SKIP, smallest]),
    ):
        if (places := np.flatnonzero(lacking)).size:
            rows = table.row_numbers(places)
            cause = f"{counted(len(places), 'patch has', 'patches have')} {fault}"
            where = f"{table.where(places)} (ids {some([ids[place] for place in places], 4)})"
            if skip:
                findings.warn("patches.incomplete", Caveat(f"{cause}.", "Left out.", where), rows)
            else:
                findings.block("patches.incomplete", f"{cause}: {where}.", rows, *remedies)
    return {"no position": ~placed, "no area": np.isnan(area), "a zero area": zero & skip}


def unique_ids(
    table: Table,
    settings: Settings,
    ids: list[str],
    keep: Flags,
    long_form: bool,
    findings: Findings,
) -> list[str]:
    tally = Counter(name for name, kept in zip(ids, keep, strict=True) if kept)
    places = [place for place, name in enumerate(ids) if keep[place] and tally[name] > 1]
    if not places:
        return ids
    policy, unique, seen, taken = choice(settings, "repeated"), list(ids), Counter[str](), set(ids)
    for place in places:
        seen[ids[place]] += 1
        copy = seen[ids[place]]
        if copy > 1:
            keep[place] = policy != "first"
            while unique[place] in taken:
                unique[place], copy = f"{ids[place]} ({copy})", copy + 1
            taken.add(unique[place])
    rows = table.row_numbers(places)
    cause = f"{counted(len(seen), 'id is', 'ids are')} repeated."
    where = f"{some(list(seen))}, in {table.where(places)}"
    detail = "Those rows give one patch different positions or areas. " if long_form else ""
    if policy == "error":
        findings.block(
            "patches.repeated", Caveat(cause, detail, where), rows,
            Remedy("Keep all, numbering the repeats", {"patches.repeated": "rename"}),
            Remedy("Keep the first of each", {"patches.repeated": "first"}),
        )  # fmt: skip
    else:
        result = "The repeats are numbered." if policy == "rename" else "The first of each is kept."
        findings.warn("patches.repeated", Caveat(cause, detail + result, where), rows)
    return unique
