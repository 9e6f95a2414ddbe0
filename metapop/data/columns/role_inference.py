"""Which column has a role, from its heading and its cells together."""

from collections.abc import Collection, Iterable

from ...errors import joined
from ...models.settings import Settings, one_or_more, text
from ..problems import Refusal, Remedy
from ..tables.table import Table, unnamed
from ..text.cells import blank, numeric, year_of
from ..text.column_vocabulary import (
    HABITAT_WORDS,
    candidates,
    describes_habitat_or_visit,
    is_date,
    rank,
    words,
)
from .cell_evidence import (
    distinct,
    has_absences,
    is_count,
    is_text,
    is_time,
    largest,
    like_years,
    mostly,
)

# The keys that name one column each. A column that is named by one is not guessed for another.
COLUMN_KEYS = (
    "id", "x", "y", "position", "zone", "area", "permanent", "year", "date", "value", "visit",
    "effort", "species_column", "history",
)  # fmt: skip
# In a table with many rows for each patch, these may as well number the rows.
ROW_WORDS = {"id", "uid", "fid", "objectid", "no", "nr", "code", "label"}
LONGEST_ID = 60


def column(table: Table, settings: Settings, role: str, taken: Collection[str] = ()) -> str:
    """The column given for a role, or the one that suits it, or "" for none."""
    path = f"{table.section}.{role}"
    if role in settings:
        given = text(settings[role], path)
        return table.find(given, path) if given else ""
    # A date may give the year too.
    stated = named_by(settings, (key for key in COLUMN_KEYS if (key, role) != ("date", "year")))
    free = [heading for heading in table.cells if heading not in taken and heading not in stated]
    if role == "id":
        return _id_column(table, free)
    found = _year_columns(table, free) if role == "year" else candidates(free, role)
    return only_candidate(table, found, role, path)


def only_candidate(table: Table, found: list[str], role: str, path: str) -> str:
    """The one heading found for a role, or "" for none. Several are refused, as a choice."""
    if len(found) > 1:
        raise choice_of(table, found, path, f"could each be the {role} column")
    return found[0] if found else ""


def named_by(settings: Settings, keys: Iterable[str]) -> set[str]:
    """The columns that these keys name, singly or in lists."""
    given = [settings.get(key) or [] for key in keys]
    return {str(name) for names in given for name in one_or_more(names)}


def choice_of(table: Table, headings: list[str], path: str, doubt: str) -> Refusal:
    names = joined([f'"{name}"' for name in headings[:6]] + ["others"] * (len(headings) > 6))
    row = f" in row {table.header_row}" if table.header_row else ""
    return Refusal(
        path,
        f'{names}{row} of "{table.source}" {doubt}.',
        *(Remedy(f'Use "{name}"', {path: name}) for name in headings),
    )


def has_years(table: Table) -> bool:
    return bool(_year_columns(table, table.headings))


def _year_columns(table: Table, free: list[str]) -> list[str]:
    """More than one only if they disagree."""
    named = [heading for heading in free if rank(heading, "year") is not None]
    # "Season" may hold spring and autumn, and "time" an hour of the day.
    readable = [h for h in named if rank(h, "year") == 0 or mostly(table, h, _is_step)]
    if not readable:
        return [h for h in free if like_years(table, h) and _recur(table, h)][:1]
    found = candidates(readable, "year")
    found = [h for h in found if not is_date(h) and like_years(table, h)] or found
    if len(found) > 1:
        found = [heading for heading in found if like_years(table, heading)] or found
        if len({tuple(map(year_of, table.texts(heading))) for heading in found}) == 1:
            return found[:1]
    return found


def _is_step(cell: str) -> bool:
    return year_of(cell) is not None


def _recur(table: Table, heading: str) -> bool:
    """Whether its years come up again and again, as those of surveys do."""
    years = {year_of(cell) for cell in set(table.texts(heading))}
    return 1 < len(years) <= len(table) / 2 and not HABITAT_WORDS & set(words(heading))


def _id_column(table: Table, free: list[str]) -> str:
    named = [heading for heading in free if rank(heading, "id") is not None]
    # Of "site" and "patch", the one that tells more rows apart.
    best = max(candidates(named, "id"), key=lambda name: distinct(table, name), default="")
    if best and (distinct(table, best) < len(table) or not ROW_WORDS & set(words(best))):
        return best
    times = _year_columns(table, free)
    if times and (named or distinct(table, times[0]) < len(table) or not best):
        others = [h for h in free if h != times[0] and _like_names(table, h)]
        if best and not _is_of_records(table, free):
            others = []
        for group in (named, others):
            if revisited := [h for h in group if _revisited(table, h, times[0])]:
                return max(revisited, key=lambda name: distinct(table, name))
    return best or _row_names(table) or _unique_names(table, free)


def _is_of_records(table: Table, free: list[str]) -> bool:
    """Whether it has results, and no position for each row that would make the row a patch."""
    placed = any(distinct(table, heading) == len(table) for heading in candidates(free, "x"))
    return bool(candidates(free, "value")) and not placed


def _revisited(table: Table, heading: str, year: str) -> bool:
    """Whether its values come back in other years, as the patches of a long table do."""
    years = {cell: year_of(cell) for cell in set(table.texts(year))}
    pairs = set(zip(table.texts(heading), map(years.get, table.texts(year)), strict=True))
    return len(pairs) >= 1.3 * distinct(table, heading) > 1.3


def _like_names(table: Table, heading: str) -> bool:
    roles = ("species", "value", "visit", "history", "x", "y", "year")
    if describes_habitat_or_visit(heading) or any(rank(heading, r) is not None for r in roles):
        return False
    cells = set(table.texts(heading))
    malformed = any(blank(cell) or len(cell) > LONGEST_ID for cell in cells)
    if malformed or mostly(table, heading, is_time):
        return False
    # "A" and "N" are results, but not beside "B" and "C".
    if not mostly(table, heading, numeric) and not all(map(is_count, cells)):
        return True
    # Numbers serve only near the front of the table, where counts seldom stand.
    counted = 2 < largest(table, heading) < float("inf") and not has_absences(table, heading)
    return counted and heading in table.headings[:2] and 2 < len(cells) <= len(table) / 2


def _unique_names(table: Table, free: list[str]) -> str:
    """The first column of text in which no two rows agree."""
    if not table.header_row or len(table) < 2:
        return ""
    unique = (h for h in free if distinct(table, h) == len(table) and is_text(table, h))
    return next((h for h in unique if _like_names(table, h) and _is_wordy(table, h)), "")


def _is_wordy(table: Table, heading: str) -> bool:
    """Positions and histories are text too, but not of this kind."""
    cells = table.texts(heading)
    return all(any(map(str.isalpha, cell)) and not set(cell) & set("°(") for cell in cells)


def matching_column(table: Table, free: Collection[str], ids: Collection[str]) -> str:
    """The column that holds the ids of known patches, whatever it is called."""

    def matches(heading: str) -> int:
        cells = set(table.texts(heading))
        shared = sum(cell in ids for cell in cells)
        plausible = is_text(table, heading) or (2 * shared >= len(ids) and "0" not in cells)
        return shared if plausible and shared > 1 and shared >= 0.8 * len(cells) else 0

    best = max(free, key=matches, default="")
    return best if best and matches(best) else ""


def _row_names(table: Table) -> str:
    """An unnamed first column holds ids, unless it merely counts the rows."""
    first = next(iter(table.cells), "")
    return first if unnamed(first) and table.header_row and not is_index(table, first) else ""


def is_index(table: Table, heading: str) -> bool:
    if not unnamed(heading):
        return False
    counting = [str(place) for place in range(len(table) + 1)]
    return table.texts(heading) in (counting[:-1], counting[1:])
