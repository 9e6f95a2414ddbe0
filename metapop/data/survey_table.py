"""From a table of surveys, in any of its layouts, to visits and sightings by patch and year."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..errors import InputError, counted, some
from ..models.settings import Settings
from ..models.surveys import Counts, Surveys
from .cells import year_of
from .dates import readings
from .guesses import is_index
from .patch_table import PatchRows
from .patch_years import PatchYears, check_size
from .problems import Findings
from .tables import Table


@dataclass(frozen=True)
class SurveyRows:
    surveys: Surveys
    # The patch of each row of `surveys`. None where rows follow the patch table's order.
    ids: list[str] | None
    # Where the table has a row for each survey.
    long: PatchYears | None = None


def survey_headings(table: Table, settings: Settings) -> set[str]:
    if "columns" in settings:
        return {
            name for names in survey_columns_by_year(table, settings).values() for name in names
        }
    return {settings.get(role, "") for role in ("year", "value", "visit", "date")} - {""}


def is_count_series(settings: Settings) -> bool:
    return bool(settings.get("value")) and not settings["id"] and "columns" not in settings


def is_long(settings: Settings) -> bool:
    """Whether the table has a row for each survey of each patch."""
    in_rows = settings.get("years_in") == "rows"
    return not ("columns" in settings or in_rows or is_count_series(settings))


def read_counts(table: Table, settings: Settings) -> Counts:
    values = table.sightings(settings["value"], "surveys.value")
    years = list(range(1, len(table) + 1))
    if settings.get("year"):
        years = table.years(settings["year"], "surveys.year")
    if len(set(years)) < len(years):
        again = [place for place, year in enumerate(years) if years.count(year) > 1]
        raise InputError(
            "surveys.id",
            f"Years repeat in {table.where(again)}. Choose the column of patch ids, or give one "
            "count of occupied patches for each year.",
        )
    if (partial := np.flatnonzero(np.nan_to_num(values) % 1)).size:
        raise InputError("surveys.value", f"The count is not whole in {table.where(partial)}.")
    pairs = sorted((y, int(v)) for y, v in zip(years, values, strict=True) if not np.isnan(v))
    if not pairs:
        raise InputError("surveys.value", f'Column "{settings["value"]}" holds no counts.')
    return Counts(*zip(*pairs, strict=True))


def read_surveys(table: Table, settings: Settings, findings: Findings) -> SurveyRows:
    if "columns" in settings:
        return _wide(table, settings, findings)
    if not settings.get("year"):
        raise InputError(
            "surveys.year" if settings.get("value") else "surveys.columns",
            f'No surveys were recognised in "{table.source}". Name a column for each year, or the '
            f"year and value columns, from: {some(table.headings, 14)}.",
        )
    years = np.array(table.years(settings["year"], "surveys.year"))
    if settings.get("years_in") == "rows":
        ids = [h for h in table.cells if h != settings["year"] and not is_index(table, h)]
        values = np.concatenate([table.sightings(name, "surveys.file") for name in ids])
        patches = np.repeat(np.arange(len(ids)), len(table))
        return SurveyRows(_tallied(patches, np.tile(years, len(ids)), values, len(ids)), ids)
    if not settings.get("value"):
        others = [heading for heading in table.cells if heading not in settings.values()]
        raise InputError(
            "surveys.value",
            f'Choose the column of "{table.source}" that says whether a patch was occupied, from: '
            f"{some(others, 14)}.",
        )
    if "" in table.texts(settings["id"]):
        raise table.complain(settings["id"], {""}, "surveys.id", "names no patch. Fill it in.")
    long = PatchYears.of(table, table.texts(settings["id"]), years)
    values = table.sightings(settings["value"], "surveys.value")
    surveys = _tallied(long.patch, years, values, len(long.ids))
    if not settings.get("visit") and (repeats := int((surveys.visits > 1).sum())):
        findings.warn(
            "surveys.visit",
            f"{counted(repeats, 'patch-year has', 'patch-years have')} more than one row. "
            "These are read as repeat visits: occupied if any visit found the species.",
        )
    return SurveyRows(surveys, long.ids, long)


def survey_columns_by_year(table: Table, settings: Settings) -> dict[int, list[str]]:
    given, path = settings["columns"], "surveys.columns"
    if not isinstance(given, dict) or not given:
        raise InputError(path, 'Name a column for each year, as in { 2001 = "p", 2002 = "p2" }.')
    columns = {}
    for year, names in given.items():
        if not str(year).isdecimal() or len(str(year)) > 6:
            raise InputError(f"{path}.{year}", f'"{year}" is not a year. Use a whole number.')
        listed = names if isinstance(names, list) else [names]
        columns[int(year)] = [table.find(name, f"{path}.{year}") for name in listed]
    each = settings.get("visits_per_year", 1)
    if each == 1:
        return dict(sorted(columns.items()))
    flat = [name for _, names in sorted(columns.items()) for name in names]
    if type(each) is not int or each < 1 or len(flat) % each:
        raise InputError(
            "surveys.visits_per_year", f"Give a whole number that divides the {len(flat)} columns."
        )
    return {min(columns) + at // each: flat[at : at + each] for at in range(0, len(flat), each)}


def _wide(table: Table, settings: Settings, findings: Findings) -> SurveyRows:
    columns = survey_columns_by_year(table, settings)
    pairs = [(year, name) for year, names in columns.items() for name in names]
    values = np.concatenate([table.sightings(name, "surveys.columns") for _, name in pairs])
    years = np.repeat([year for year, _ in pairs], len(table))
    surveys = _tallied(np.tile(np.arange(len(table)), len(pairs)), years, values, len(table))
    if (
        len(columns) > 1
        and max(columns) < 1000
        and len(pairs) == len(columns)
        and any(year_of(name) != year for year, name in pairs)
    ):
        labels = tuple(name for _, name in pairs)
        surveys = Surveys(surveys.years, surveys.visits, surveys.sightings, labels)
        if not any(readings(labels)):
            findings.warn(
                "surveys.columns",
                f"The headings {some(labels, 3)} name no years, so each is read as one step of the "
                "model. If they are repeat visits, give the visits per year.",
            )
    return SurveyRows(surveys, table.texts(settings["id"]) if settings["id"] else None)


def _tallied(patches: Integers, years: Integers, values: Floats, size: int) -> Surveys:
    distinct, column = np.unique(years, return_inverse=True)
    check_size(size, len(distinct), "surveys.year")
    cell = patches * len(distinct) + column
    visits, sightings = (
        np.bincount(cell[chosen], minlength=size * len(distinct)).reshape(size, -1).astype(np.int32)
        for chosen in (~np.isnan(values), values > 0)
    )
    return Surveys(tuple(distinct.tolist()), visits, sightings)


def joined(
    table: Table,
    found: SurveyRows,
    patches: PatchRows,
    by_order: bool,
    id_column: str,
    findings: Findings,
) -> Surveys:
    """The surveys in the landscape's order."""
    if found.ids is None or by_order:
        if len(found.surveys.visits) != len(patches.all_ids):
            raise InputError(
                "surveys.id",
                f'"{table.source}" has {len(found.surveys.visits):,} patches and the patch table '
                f"has {len(patches.all_ids):,}, so they cannot be paired in order. Choose an id "
                "column in each.",
            )
        return found.surveys.matched(patches.rows)
    rows = {name: row for row, name in enumerate(found.ids)}
    if len(rows) < len(found.ids):
        again = [row for row, name in enumerate(found.ids) if rows[name] != row]
        again = sorted({*again, *(rows[found.ids[row]] for row in again)})
        raise InputError(
            "surveys.id", f"Ids repeat in {table.where(again)}. Give each patch one row."
        )
    known = set(patches.all_ids)
    unknown = [name for name in rows if name not in known]
    if len(unknown) == len(rows):
        raise InputError(
            "surveys.id",
            f"No surveyed id, such as {some(unknown[:3])}, is in the patch table, which has "
            f"{some(patches.all_ids[:3])}. Choose other columns, or no id to pair rows in order.",
        )
    if unknown:
        ids = table.texts(id_column) if id_column else []
        places = [place for place, name in enumerate(ids) if name not in known]
        findings.warn(
            "surveys.id",
            f"{counted(len(unknown), 'surveyed patch is', 'surveyed patches are')} not in "
            "the patch "
            f"table, and left out: {some(unknown)}"
            + (f", in {table.where(places)}." if places else "."),
            [table.rows[place] for place in places],
        )
    return found.surveys.matched(np.array([rows.get(name, -1) for name in patches.landscape.ids]))
