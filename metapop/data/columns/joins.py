"""Further tables whose columns are added to a table of patches or surveys, row by row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

from ...caveat import Caveat
from ...errors import InputError, counted, some
from ...models.settings import Settings, one_or_more
from ...models.settings import table as checked_table
from ..problems import Findings, Problem, Remedy
from ..sources import TABLE_KEYS, Sources
from ..tables.table import Table, repeated_indices
from ..text.cells import year_of
from ..text.column_vocabulary import rank, words
from .cell_evidence import distinct, is_text
from .role_inference import column, is_index, matching_column

Key = tuple[object, ...]
# Unless an entry says otherwise, these are as for the table that it is joined to.
INHERITED = ("decimal", "short_rows")


@dataclass(eq=False)
class Joined(Table):
    # For each added column: its own table, and its heading there.
    origins: dict[str, tuple[Table, str]] = field(default_factory=dict)
    # The added tables, each with the columns by which its rows were matched.
    parts: tuple[tuple[Table, tuple[str, ...]], ...] = ()

    # The last rows may be visits that only an added table lists.
    borrowed: int = 0

    def complain(
        self, heading: str, bad: set[str], path: str, problem: str, *remedies: Remedy
    ) -> InputError:
        table, own = self.origins.get(heading, (None, ""))
        if table is None or not bad & set(table.texts(own)):
            return super().complain(heading, bad, path, problem, *remedies)
        return table.complain(own, bad, path, problem, *remedies)


def entries(settings: Settings, section: str) -> list[Settings]:
    """The tables that a section joins to its own, each with the keys that say how to read it."""
    given, path = settings.get("join", []), f"{section}.join"
    own = {key: settings[key] for key in ("file", *INHERITED) if key in settings}
    return [
        own | {"file": entry}
        if isinstance(entry, str)
        else own | checked_table(entry, f"{path}.{place}", (*TABLE_KEYS, "id"))
        for place, entry in enumerate(one_or_more(given), 1)
    ]


def with_joined(table: Table, settings: Settings, sources: Sources, findings: Findings) -> Table:
    for place, entry in enumerate(entries(settings, table.section), 1):
        path = f"{table.section}.join.{place}"
        try:
            other = sources.table(entry, table.section)
        except InputError as error:
            if error.field.endswith(INHERITED):
                raise
            raise InputError(path, Problem.of(error).message) from None
        table = _joined(table, replace(other, section=path), entry, findings)
    return table


def _keys(table: Table, headings: Sequence[str]) -> list[Key]:
    """An id, and perhaps a year."""
    years = [map(year_of, table.texts(heading)) for heading in headings[1:]]
    return list(zip(table.texts(headings[0]), *years, strict=True))


def _key_columns(table: Table, other: Table, entry: Settings) -> tuple[list[str], list[str]]:
    """The columns by which two tables are matched, which are empty if there are none."""
    own = {tuple(words(heading)): heading for heading in table.cells}
    for heading in [] if "id" in entry else other.headings:
        twin, named = own.get(tuple(words(heading))), words(heading)[-1:] == ["id"]
        named = named or rank(heading, "id") is not None or is_text(other, heading)
        unique = named and distinct(other, heading) == len(other)
        if twin and unique and set(table.texts(twin)) & set(other.texts(heading)):
            return [twin], [heading]
    if not (theirs := column(other, entry, "id")):
        return [], []
    ids, ours = set(other.texts(theirs)), column(table, {}, "id")
    if not ours or not ids & set(table.texts(ours)):
        ours = matching_column(table, table.headings, ids)
    if not ours:
        raise InputError(
            f"{other.section}.id",
            f'No column of "{table.source}" holds the ids in "{theirs}" of "{other.source}", such '
            f"as {some(other.texts(theirs)[:3])}. Give both tables the same ids.",
        )
    years = [column(each, {}, "year") for each in (table, other)] if len(ids) < len(other) else []
    return ([ours, years[0]], [theirs, years[1]]) if years and all(years) else ([ours], [theirs])


def _matched(
    table: Table, other: Table, ours: list[str], theirs: list[str], findings: Findings
) -> list[int | None]:
    """The row of `other` that matches each row of `table`."""
    path = other.section
    if not ours:
        if len(table) != len(other):
            raise InputError(
                path,
                f'"{other.source}" has no ids, and has {len(other):,} rows where "{table.source}" '
                f"has {len(table):,}, so they cannot be paired. Give both a column of ids.",
            )
        message = f'"{other.source}" has no ids, so its rows are paired with those of '
        findings.warn(path, f'{message}"{table.source}" in order.')
        return list(range(len(table)))
    keys = _keys(other, theirs)
    if again := repeated_indices(keys):
        raise InputError(path, f"Ids repeat in {other.where(again)}. Give each one row.")
    places = {key: place for place, key in enumerate(keys)}
    return [places.get(key) for key in _keys(table, ours)]


def _joined(table: Table, other: Table, entry: Settings, findings: Findings) -> Joined:
    ours, theirs = _key_columns(table, other, entry)
    places = _matched(table, other, ours, theirs, findings)
    if lacking := [row for row, place in enumerate(places) if place is None]:
        message = (
            f'"{other.source}" has nothing for {table.where(lacking)}, so its columns are blank '
            "there."
        )
        findings.warn(other.section, message, table.row_numbers(lacking))
    extra = sorted(set(range(len(other))) - set(places))
    cells, rows, sheets = dict(table.cells), list(table.rows), list(table.row_sheets)
    if extra and _lists_the_visits(table, other):
        # A visit that found nothing has no record, and must not be lost for that.
        cells = {heading: [*texts, *[""] * len(extra)] for heading, texts in cells.items()}
        keys = other.texts(theirs[0])
        cells[ours[0]] = [*table.cells[ours[0]], *(keys[place] for place in extra)]
        places += extra
        rows += [other.rows[place] for place in extra]
        sheets += [other.source] * len(extra) if sheets else []
    elif extra:
        found = counted(len(extra), "row is", "rows are")
        message = Caveat(
            f'{found} left out for matching nothing in "{table.source}".', where=other.where(extra)
        )
        findings.warn(other.section, message)
    kept = {f.name: getattr(table, f.name) for f in fields(table) if not f.name.startswith("_")}
    joined = Joined(**kept)
    joined.cells, joined.rows, joined.notes = cells, rows, table.notes + other.notes
    joined.row_sheets = sheets
    joined.borrowed += len(rows) - len(table)
    joined.parts, joined.origins = (*joined.parts, (other, tuple(theirs))), dict(joined.origins)
    for heading in other.cells:
        if heading not in theirs and not is_index(other, heading):
            _add(joined, other, heading, places, findings)
    return joined


def _lists_the_visits(table: Table, other: Table) -> bool:
    of_species = any(rank(heading, "species") is not None for heading in table.cells)
    return of_species and not column(table, {}, "year") and bool(column(other, {}, "year"))


def _add(
    joined: Joined, other: Table, heading: str, places: list[int | None], findings: Findings
) -> None:
    texts = other.texts(heading)
    added = ["" if place is None else texts[place] for place in places]
    if heading in joined.cells:
        pairs = list(zip(joined.texts(heading), added, strict=True))
        if all(old == new or not new for old, new in pairs):
            return
        if rank(heading, "value") is not None or year_of(heading):
            raise InputError(
                other.section,
                f'"{joined.source}" and "{other.source}" both have "{heading}", with different '
                "results. Put each survey's year in its heading, or add them one year at a time.",
            )
        message = f'"{heading}" differs between "{joined.source}" and "{other.source}".'
        findings.warn(other.section, f"{message} The first is used.")
        return
    joined.cells[heading], joined.origins[heading] = added, (other, heading)
