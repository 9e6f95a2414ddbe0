"""A row for each patch, and a column for each survey or visit."""

from dataclasses import replace

import numpy as np

from ....caveat import Caveat
from ....errors import InputError, counted, joined, some
from ....models.settings import Settings, one_or_more
from ...columns.cell_evidence import is_calendar_year, like_results
from ...columns.patch_years import numbered
from ...problems import Findings, Remedy
from ...tables.table import Table
from ...text.cells import sighting, year_of
from ...text.column_vocabulary import describes_habitat_or_visit
from ..base.column_sets import DOUBTFUL, NAMED_ONCE, POSSIBLE, ColumnSet, stem_of
from ..base.histories import like_histories
from ..base.layout_clues import ALL, Clues
from ..base.result_cells import read_results
from ..base.survey_headings import by_year
from ..base.visits import Visits

KEY = "columns"
REPEAT_VISITS_HINT = "If they are repeat visits, give the visits per year."


def guess(clues: Clues) -> Settings | None:
    settings, table = clues.settings, clues.table
    if KEY in settings:
        headings = [name for names in columns_by_year(table, settings).values() for name in names]
        return _found(clues, headings) | {KEY: settings[KEY]}
    headings = _stated(clues) or _likeliest(clues)
    return _found(clues, headings) | {KEY: by_year(headings)} if headings else None


def _found(clues: Clues, headings: list[str]) -> Settings:
    strings = "histories" not in clues.settings and like_histories(clues.table, headings)
    return {"id": clues.id} | ({"histories": True} if strings else {})


def _stated(clues: Clues) -> list[str]:
    """Marking one column of a set as a survey marks them all."""
    if value := clues.settings.get("value"):
        return [clues.table.find(name, "surveys.value") for name in one_or_more(value)]
    marked = {*clues.marked, *clues.of_the_species}
    for _, found in clues.sets:
        if marked & set(found.headings):
            marked.update(found.headings)
    return [heading for heading in clues.free if heading in marked]


def _likeliest(clues: Clues) -> list[str]:
    least = DOUBTFUL if clues.needed else POSSIBLE
    sets = [(score, found) for score, found in clues.sets if score >= least]
    if not sets:
        return []
    (score, best), table = sets[0], clues.table
    tied = [found for other, found in sets[1:] if other == score]
    rivals = [found for found in tied if _states(table, found) != _states(table, best)]
    if rivals:
        # A set of 0 and 1 is the likelier, and so is read until the user has chosen.
        *others, best = sorted([*rivals, best], key=lambda found: _is_binary(table, found))
        clues.findings.ask(
            "surveys.species",
            f'"{table.source}" has more than one set of columns that could be surveys: '
            f"{joined([_name(found) for found in (*others, best)])}. Which is of your species?",
            (),
            *map(_choice, others),
            Remedy("Any of them counts", {"surveys.species": ALL}),
            _choice(best),
        )
    elif score == NAMED_ONCE and (series := [found for other, found in sets if other == POSSIBLE]):
        message = (
            f"{_name(best)} is read as the only survey, and {joined(list(map(_name, series)))} as "
            "covariates."
        )
        clues.findings.warn("surveys.columns", message, (), *map(_choice, [*series, best]))
    elif score < NAMED_ONCE:
        others = [found for rank, found in clues.sets if rank >= DOUBTFUL and found is not best]
        message = (
            f"{_name(best)} are read as the surveys, from their values alone. If they describe the "
            "habitat, they are not surveys."
        )
        clues.findings.warn("surveys.columns", message, (), *map(_choice, [*others, best]))
    _note_strays(clues, best)
    return best.headings


def _note_strays(clues: Clues, best: ColumnSet) -> None:
    """Columns that are headed unlike the surveys, whether or not they were read with them."""
    for heading in [h for h in best.headings if stem_of(h) != best.stem][:3]:
        clues.findings.warn(
            "surveys.columns",
            f'"{heading}" is headed unlike the other surveys, but is read with them.',
            (),
            Remedy("It is not a survey", {f"surveys.roles.{heading}": "not used"}),
        )
    for _, found in clues.sets if best.years else ():
        heading = found.headings[0]
        year, plain = year_of(heading), not describes_habitat_or_visit(found.stem)
        alone = not found.headings[1:] and is_calendar_year(year) and year not in best.years
        if alone and plain and like_results(clues.table, heading):
            clues.findings.warn(
                "surveys.columns",
                f'"{heading}" is read as a covariate, so there is no survey of {year}.',
                (),
                Remedy("It is a survey", {"surveys.columns": by_year([*best.headings, heading])}),
            )


def passed_over(clues: Clues) -> None:
    """Say which columns came nearest to being surveys, where none were found."""
    if sets := [found for score, found in clues.sets if score == DOUBTFUL]:
        names = joined(list(map(_name, sets)))
        message = f"{names} are read as covariates, so there are no surveys."
        clues.findings.warn("surveys.columns", message, (), *map(_choice, sets))
    elif offered := as_surveys(clues.table, clues.free):
        message = f'No column of "{clues.table.source}" is headed as a survey, so there are none.'
        clues.findings.warn("surveys.columns", message, (), *offered)


def as_surveys(table: Table, headings: list[str]) -> list[Remedy]:
    return [
        Remedy(f'"{heading}" is a survey', {f"surveys.roles.{heading}": "survey"})
        for heading in headings[:100]
        if not describes_habitat_or_visit(heading) and like_results(table, heading)
    ]


def _name(found: ColumnSet) -> str:
    first, last = found.headings[0], found.headings[-1]
    return f'"{first}"' if first == last else f'"{first}" to "{last}"'


def _choice(found: ColumnSet) -> Remedy:
    key, value = ("species", found.stem) if found.stem else ("columns", by_year(found.headings))
    return Remedy(f"Surveys are {_name(found)}", {f"surveys.{key}": value})


def _states(table: Table, found: ColumnSet) -> list[list[object]]:
    def state(cell: str) -> object:
        value = sighting(cell)
        return cell if value is None else None if np.isnan(value) else value > 0

    return [list(map(state, table.texts(heading))) for heading in found.headings]


def _is_binary(table: Table, found: ColumnSet) -> bool:
    cells = {cell for heading in found.headings for cell in table.texts(heading)}
    return not any((sighting(cell) or 0) > 1 for cell in cells)


def columns_by_year(table: Table, settings: Settings) -> dict[int, list[str]]:
    given, path = settings[KEY], "surveys.columns"
    if not isinstance(given, dict) or not given:
        raise InputError(path, 'Name a column for each year, as in { 2001 = "p", 2002 = "p2" }.')
    columns = {}
    for year, names in given.items():
        if not str(year).isdecimal() or len(str(year)) > 6:
            raise InputError(f"{path}.{year}", f'"{year}" is not a year. Use a whole number.')
        columns[int(year)] = [table.find(name, f"{path}.{year}") for name in one_or_more(names)]
    flat = [name for _, names in sorted(columns.items()) for name in names]
    each = visits_per_year(settings, len(flat), "columns")
    if each == 1:
        return dict(sorted(columns.items()))
    return {min(columns) + at // each: flat[at : at + each] for at in range(0, len(flat), each)}


def visits_per_year(settings: Settings, total: int, what: str) -> int:
    each = settings.get("visits_per_year", 1)
    if type(each) is not int or each < 1 or total % each:
        raise InputError(
            "surveys.visits_per_year", f"Give a whole number that divides the {total} {what}."
        )
    return each


def as_repeat_visits(total: int) -> list[Remedy]:
    return [
        Remedy(f"{counted(each, 'visit')} a year", {"surveys.visits_per_year": each})
        for each in range(1, total + 1)
        if total % each == 0 and (each <= 6 or each == total)
    ]


def has_a_row_each(settings: Settings) -> bool:
    """Otherwise a patch has a row for each species or visit."""
    return not (settings["id"] and (settings.get("species_column") or settings.get("visit")))


def by_patch(visits: Visits, settings: Settings) -> Visits:
    """Assign visits that are numbered by their rows to their patches."""
    if not settings["id"]:
        return visits
    ids = visits.table.texts(settings["id"])
    if has_a_row_each(settings):
        return replace(visits, ids=ids)
    ids, patch = numbered(ids)
    return replace(visits, ids=ids, patch=patch[visits.row])


def read(table: Table, settings: Settings, findings: Findings) -> Visits:
    columns = columns_by_year(table, settings)
    headings = [name for names in columns.values() for name in names]
    years = np.array([year for year, names in columns.items() for _ in names])
    found = read_results(table, headings, settings, "surveys.columns", findings)
    visits = Visits(table, None, headings, found.row, years[found.column], **vars(found))
    return by_patch(visits, settings)


def note_steps(labels: tuple[str, ...], settings: Settings, findings: Findings) -> None:
    if "visits_per_year" not in settings:
        message = Caveat(
            f"The headings {some(labels, 3)} name no years, so each is read as one step of the "
            "model.",
            REPEAT_VISITS_HINT,
        )
        findings.warn("surveys.columns", message, (), *as_repeat_visits(len(labels)))
