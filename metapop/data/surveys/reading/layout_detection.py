"""Finding a survey table's layout, and the function that reads it."""

from collections.abc import Callable, Collection

from ....models.settings import Settings
from ...columns.cell_evidence import distinct, like_years
from ...columns.role_inference import column, is_index, matching_column
from ...problems import Findings
from ...tables.table import Table
from ...text.column_vocabulary import candidates, rank, words
from ..base.layout_clues import Clues
from ..base.visits import Visits
from ..cleaning import effort, species
from ..layouts import headerless, long, one_history, transposed, wide

WIDE, HISTORY, ROWS, LONG, COUNTS = "wide", "history", "rows", "long", "counts"
READERS: dict[str, Callable[[Table, Settings, Findings], Visits]] = {
    WIDE: wide.read,
    HISTORY: one_history.read,
    ROWS: transposed.read,
    LONG: long.read,
}
GUESSES = (transposed.guess, long.guess, one_history.guess, wide.guess)
STATED = {wide.KEY: wide.guess, one_history.KEY: one_history.guess}


def layout_of(settings: Settings) -> str:
    """The layout that filled-in settings describe, or "" where no surveys were found."""
    if wide.KEY in settings:
        return WIDE
    if settings.get(transposed.KEY) == "rows":
        return ROWS
    if settings.get("year") or long.KEY in settings:
        return LONG if settings.get("id") else COUNTS
    return HISTORY if settings.get(one_history.KEY) else ""


def survey_columns(
    table: Table,
    settings: Settings,
    taken: Collection[str] = (),
    ids: Collection[str] = (),
    findings: Findings | None = None,
    needed: bool = False,
) -> Settings:
    """Fill in a survey table's settings with its layout and columns.

    Args:
        table: The table of surveys.
        settings: What the user has said of it.
        taken: If it describes the patches too, the columns that do.
        ids: Those of a separate table of patches.
        findings: Takes any doubts.
        needed: Whether the user has said that it holds surveys.
    """
    findings, shared = findings or Findings(), bool(set(taken) - {settings.get("id")})
    roles = settings.get("roles", {})
    marked = [heading for heading, role in roles.items() if role == "survey"]
    aside = {*taken, *(h for h in table.cells if is_index(table, h)), *roles} - set(marked)
    if table.header_row and candidates(table.headings, "x"):
        axes = [heading for axis in "xy" for heading in candidates(table.headings, axis)]
        # Beside a longitude and a latitude, "y" is the result, as unmarked calls it.
        paired = [h for h in axes if words(h) != ["y"] or ["x"] in map(words, axes)]
        aside |= set(paired) - set(marked)
    if not table.header_row and not marked and not {*STATED, "year", long.KEY} & set(settings):
        free = [h for h in table.cells if h not in {*taken, *roles}]
        settings = headerless.guess(table, settings, free, shared, findings) | settings
    free = [heading for heading in table.cells if heading not in aside]
    named, year = _id_and_year(table, settings, [h for h in free if h not in marked], ids)
    free = [heading for heading in free if heading not in (named, year)]
    further = _further_columns(table, settings, [h for h in free if h not in marked], named, year)
    settings = settings | further
    free = [h for h in free if h not in further.values() and h != settings.get("date")]
    clues = Clues(table, settings, named, year, free, marked, ids, shared, needed, findings)
    for guess in [guess for key, guess in STATED.items() if settings.get(key)] or GUESSES:
        if found := guess(clues):
            settings = settings | found
            if wide.KEY in found:
                settings.pop(long.KEY, None)
            return settings | effort.guess(table, settings, free, further.get("effort", ""))
    wide.passed_over(clues)
    return {key: value for key, value in settings.items() if key != "year"} | {"id": named}


def _id_and_year(
    table: Table, settings: Settings, free: list[str], ids: Collection[str]
) -> tuple[str, str]:
    others = set(table.cells) - set(free)
    named = column(table, settings, "id", others)
    unmatched = not named or not any(cell in ids for cell in set(table.texts(named)))
    if "id" not in settings and ids and unmatched and settings.get(transposed.KEY) != "rows":
        plain = [h for h in free if all(rank(h, role) is None for role in ("year", "value"))]
        # Names that no heading vouches for, and that match nothing, are no ids.
        doubtful = named and rank(named, "id") is None and distinct(table, named) == len(table)
        named = matching_column(table, plain, ids) or ("" if doubtful else named)
    if wide.KEY in settings:
        return named, ""
    year = column(table, settings, "year", {*others, named})
    if not year and "year" not in settings:
        first = named or next(iter(free), "")
        if first and rank(first, "id") is None and like_years(table, first):
            return "", first
    return named, year


def _further_columns(
    table: Table, settings: Settings, free: list[str], named: str, year: str
) -> Settings:
    """Find the columns of species, visits and effort, where the table has them."""
    revisited = bool(named or year) and distinct(table, named or year) < len(table)
    found = {"species_column": species.guess(table, settings, free, revisited)}
    found["effort"] = effort.column(table, settings, free, bool(year))
    others = set(table.cells) - set(free) | set(found.values())
    if "visit" in settings or year or revisited:
        found["visit"] = column(table, settings, "visit", others)
    return {key: name for key, name in found.items() if name or (key == "visit" and year)}
