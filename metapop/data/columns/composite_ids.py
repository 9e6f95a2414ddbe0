"""Ids that are not simply one column: positions, ids that end in a year, ids within a site."""

import re
from contextlib import suppress
from dataclasses import replace

from ...errors import InputError
from ...models.settings import Settings, switch
from ..problems import Findings, Remedy
from ..tables.table import Table
from ..text.column_vocabulary import candidates, rank
from .cell_evidence import distinct
from .role_inference import column, has_years

PLACE = "place id"
ID_KEYS = ("ids_end_in_years", "ids_within")
WITH_YEAR = re.compile(r"(.*[^\W_])[\W_]+((?:19|20)\d\d)")


def with_whole_ids(table: Table, settings: Settings, alone: bool, findings: Findings) -> Table:
    """Give each patch an id of its own, from several columns if need be.

    `alone` is whether no other table names the patches.
    """
    table = _with_place_ids(table, settings)
    try:
        named = column(table, settings, "id")
    except InputError:
        return table
    if not named:
        return table
    table = _without_years(table, named, settings, findings)
    return _within(table, named, settings, findings) if alone or "ids_within" in settings else table


def _with_columns(table: Table, columns: dict[str, list[str]]) -> Table:
    return replace(table, cells={**table.cells, **columns}, _stripped={})


def _with_place_ids(table: Table, settings: Settings) -> Table:
    """Give ids to a long table that has only positions, by taking each position as a patch."""
    axes = [candidates(table.headings, axis)[:1] for axis in "xy"]
    if not all(axes) or PLACE in table.cells or settings.get("id", PLACE) != PLACE:
        return table
    if "id" not in settings:
        with suppress(InputError):
            if not column(table, {}, "year"):
                return table
            if (named := column(table, {}, "id")) and distinct(table, named) < len(table):
                return table
    places = list(map(" ".join, zip(*(table.texts(names[0]) for names in axes), strict=True)))
    if "id" not in settings and len(set(places)) > len(table) / 1.3:
        return table
    return _with_columns(table, {PLACE: places})


def _without_years(table: Table, named: str, settings: Settings, findings: Findings) -> Table:
    """Occupancy programs stack the years, and call each row such as A12_2019."""
    path, ids = f"{table.section}.ids_end_in_years", table.texts(named)
    stated = "ids_end_in_years" in settings
    if stated and not switch(settings["ids_end_in_years"], path):
        return table
    if not stated and not WITH_YEAR.fullmatch(ids[0]):
        return table
    parts = {name: found for name in set(ids) if (found := WITH_YEAR.fullmatch(name))}
    if odd := set(ids) - set(parts):
        if stated:
            raise table.complain(named, odd, path, "does not end in a year. Mend it.")
        return table
    if stated:
        years = {} if has_years(table) else {"year": [parts[name][2] for name in ids]}
        return _with_columns(table, {named: [parts[name][1] for name in ids], **years})
    if (patches := len({found[1] for found in parts.values()})) < len(parts):
        findings.ask(
            path,
            f'The ids in "{table.source}", such as "{ids[0]}", end in a year. Without it they name '
            f"{patches:,} patches, and with it {len(parts):,}.",
            (),
            Remedy("The same patches, in several years", {path: True}),
            Remedy("Different patches", {path: False}),
        )
    return table


def _within(table: Table, named: str, settings: Settings, findings: Findings) -> Table:
    """Ponds may be numbered from 1 at each site."""
    path, ids = f"{table.section}.ids_within", table.texts(named)
    if "ids_within" in settings:
        if not settings["ids_within"]:
            return table
        both = sorted({named, table.find(settings["ids_within"], path)}, key=table.headings.index)
        names = zip(*map(table.texts, both), strict=True)
        return _with_columns(table, {named: list(map(" ".join, names))})
    rivals = [h for h in table.cells if h != named and rank(h, "id") == 0]
    for other in rivals if "id" not in settings and distinct(table, named) < len(table) else ():
        pairs = len(set(zip(ids, table.texts(other), strict=True)))
        if max(distinct(table, named), distinct(table, other)) < pairs < len(table):
            findings.ask(
                path,
                f'"{named}" in "{table.source}" names {distinct(table, named):,} patches, but '
                f'together with "{other}" it names {pairs:,}.',
                (),
                Remedy("A patch needs both names", {path: other}),
                Remedy(f'"{named}" alone is the patch', {path: ""}),
            )
            break
    return table


def common_id(patches: Table, surveys: Table) -> tuple[str, str] | None:
    """A column that both tables head alike, which is a better key than two that differ."""
    theirs = {heading.casefold(): heading for heading in surveys.cells}
    found = []
    for heading in patches.cells:
        twin = theirs.get(heading.casefold())
        measured = any(rank(heading, role) is not None for role in ("x", "y", "area", "year"))
        if twin and not measured and distinct(patches, heading) == len(patches) > 1:
            ids = set(surveys.texts(twin))
            # A column that numbers the rows of each table matches only by accident.
            counts_rows = len(ids) == len(surveys) > len(patches)
            if 2 * len(ids & set(patches.texts(heading))) > len(ids) and not counts_rows:
                found.append((heading, twin))
    return found[0] if found else None
