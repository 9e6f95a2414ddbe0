"""A row for each survey or visit of each patch. Its visits may also stand side by side."""

import numpy as np

from ....arrays import Integers
from ....errors import some
from ....models.settings import Settings, one_or_more
from ...columns.cell_evidence import is_calendar_year, is_count, is_text, like_results, mostly
from ...columns.patch_years import numbered
from ...columns.role_inference import choice_of
from ...problems import Findings, Refusal, Remedy
from ...tables.table import Table
from ...text.cells import sighting
from ...text.column_vocabulary import (
    candidates,
    describes_habitat_or_visit,
    is_bookkeeping,
    is_date,
    is_plain_name,
    rank,
)
from ..base.column_sets import NAMED, POSSIBLE
from ..base.histories import like_histories
from ..base.layout_clues import Clues
from ..base.result_cells import Results, read_results
from ..base.survey_headings import across_centuries, years_of
from ..base.visits import Visits
from .one_history import history_column

KEY, PATH = "value", "surveys.value"
ALL_SIGHTINGS = Remedy("Every row is a find", {PATH: ""})


def guess(clues: Clues) -> Settings | None:
    settings = clues.settings
    if not clues.year and not (KEY in settings and not clues.id and not clues.shared):
        return None
    if not {"year", KEY} & set(settings) and _has_years_across(clues):
        return None
    found: Settings = {"id": clues.id, "year": clues.year}
    if (headings := _stated(clues)) is None and (headings := _likeliest(clues)) is None:
        return found if clues.needed or not clues.shared else None
    if "histories" not in settings and headings:
        headed_so = rank(headings[0], "history") is not None
        found |= {"histories": True} if like_histories(clues.table, headings, headed_so) else {}
    return found | {KEY: headings if headings[1:] else "".join(headings)}


def _has_years_across(clues: Clues) -> bool:
    """Then the column of years says something else, such as when a pond was dug."""
    for score, found in clues.sets:
        years = set(years_of(found.headings))
        if score >= POSSIBLE and len(years) > 1:
            has_patches = bool(clues.id or clues.shared)
            return has_patches and (not clues.revisited or all(map(is_calendar_year, years)))
    return False


def result_columns(table: Table, settings: Settings) -> list[str]:
    return [table.find(name, PATH) for name in one_or_more(settings[KEY]) if name != ""]


def _stated(clues: Clues) -> list[str] | None:
    if KEY in clues.settings:
        return result_columns(clues.table, clues.settings)
    if clues.marked:
        return [heading for heading in clues.free if heading in clues.marked]
    return clues.of_the_species or None


def _likeliest(clues: Clues) -> list[str] | None:
    """Guess which columns of a long table hold the results.

    It gives none if every row is a sighting, and None if there is no telling.
    """
    table, free = clues.table, clues.free
    visits = [(score, s.headings) for score, s in clues.sets if s.headings[1:] and clues.revisited]
    if visits and visits[0][0] == NAMED:
        return visits[0][1]
    named = [h for h in free if rank(h, "value") is not None and not describes_habitat_or_visit(h)]
    if readable := [h for h in named if mostly(table, h, lambda cell: sighting(cell) is not None)]:
        return _despite_others(clues, _one_of(table, candidates(readable, "value")))
    history = history_column(clues)
    if history and ("history" in clues.settings or rank(history, "history") is not None):
        return [history]
    if unread := [heading for heading in named if rank(heading, "species") is None]:
        # Reading it will name the cell that is not understood.
        return [_one_of(table, candidates(unread, "value"))]
    others = list(filter(_may_be_results, free))
    if not (clues.revisited or clues.needed):
        return others if len(others) == 1 and mostly(table, others[0], is_count) else None
    if visits and visits[0][0] == POSSIBLE:
        return _by_values(clues, visits[0][1])
    if likely := [h for h in others if h == history or like_results(table, h)]:
        return _by_values(clues, [_one_of(table, likely)])
    numbers = [h for h in free if not is_bookkeeping(h) and not is_text(table, h)]
    if len(numbers) == 1 and numbers[0] in others:
        return numbers
    if not clues.id or not clues.settings.get("species_column"):
        return None
    message = f'"{table.source}" has no column of results, so every row is read as a find.'
    clues.findings.warn(PATH, message, (), ALL_SIGHTINGS)
    return []


def _despite_others(clues: Clues, heading: str) -> list[str]:
    """ "Fish present" may be the species, or a threat to the one in another column."""
    table = clues.table
    others = [h for h in clues.free if h != heading and _may_be_results(h)]
    rivals = [h for h in others if like_results(table, h)]
    if rivals and not is_plain_name(heading, "value"):
        clues.findings.warn(
            PATH,
            f'What the surveys found is read from "{heading}", and not from {some(rivals, 4)}.',
            (),
            *(Remedy(f'Use "{name}"', {PATH: name}) for name in (*rivals, heading)),
        )
    return [heading]


def _may_be_results(heading: str) -> bool:
    return not is_bookkeeping(heading) and not describes_habitat_or_visit(heading)


def _one_of(table: Table, headings: list[str]) -> str:
    def found(heading: str) -> tuple[bool, ...]:
        seen = {cell: (sighting(cell) or 0) > 0 for cell in set(table.texts(heading))}
        return tuple(map(seen.__getitem__, table.texts(heading)))

    if headings[1:] and len(set(map(found, headings))) > 1:
        doubt = choice_of(table, headings, PATH, "could each say whether the species was found")
        raise Refusal(PATH, doubt.message, *doubt.remedies, Remedy("Any of them", {PATH: headings}))
    return headings[0]


def _by_values(clues: Clues, headings: list[str]) -> list[str]:
    if len(clues.free) > len(headings):
        names = some([f'"{heading}"' for heading in headings], 3)
        clues.findings.warn(
            PATH,
            f"What the surveys found is read from {names}, going by the values alone.",
            (),
            Remedy("That is right", {PATH: headings if headings[1:] else headings[0]}),
        )
    return headings


def years_in(table: Table, heading: str) -> Integers:
    return np.array(across_centuries(table.years(heading, "surveys.year")))


def date_column(table: Table, settings: Settings) -> str:
    if "date" in settings:
        return table.find(settings["date"], "surveys.date") if settings["date"] else ""
    return str(next(filter(is_date, table.cells), settings["year"]))


def no_results(table: Table, settings: Settings) -> Refusal:
    others = [heading for heading in table.cells if heading not in settings.values()]
    readable = [heading for heading in others if mostly(table, heading, is_count)]
    return Refusal(
        PATH,
        f'No column of "{table.source}" seems to say whether a patch was occupied. It has '
        f"{some(table.headings, 14)}.",
        *(Remedy(f'Use "{heading}"', {PATH: heading}) for heading in readable),
        *[ALL_SIGHTINGS] * bool(settings["id"]),
    )


def read(table: Table, settings: Settings, findings: Findings) -> Visits:
    if KEY not in settings:
        raise no_results(table, settings)
    years, headings = years_in(table, settings["year"]), result_columns(table, settings)
    if "" in table.texts(settings["id"]):
        raise table.complain(settings["id"], {""}, "surveys.id", "names no patch. Fill it in.")
    if headings:
        found = read_results(table, headings, settings, PATH, findings)
    else:
        rows = np.arange(len(table))
        found = Results(rows, np.zeros_like(rows), np.ones(len(rows)), np.zeros(len(rows), bool))
    ids, patch = numbered(table.texts(settings["id"]))
    return Visits(
        table, ids, headings, patch[found.row], years[found.row], **vars(found),
        dated_by=date_column(table, settings),
    )  # fmt: skip
