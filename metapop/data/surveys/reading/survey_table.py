"""From a table of surveys, in any of its layouts, to visits and sightings by patch and year."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Flags, Integers
from ....caveat import Caveat
from ....errors import InputError, counted, some
from ....models.settings import Settings
from ....models.surveys import Surveys
from ...columns.cell_evidence import distinct, is_text, like_years
from ...columns.covariates import folded
from ...columns.patch_years import PatchYears, numbered
from ...patches.patch_table import PatchRows
from ...problems import Findings, Refusal, Remedy
from ...tables.table import Table, repeated_indices
from ...text.cells import blank, year_of
from ...text.column_vocabulary import describes_habitat_or_visit, is_bookkeeping, rank
from ...text.dates import readings
from ..base.visits import Visits
from ..cleaning import effort, outlying_years, presence_only, seasons, species, summary_rows
from ..cleaning.short_dates import with_year_first
from ..layouts import wide
from .layout_detection import LONG, READERS, WIDE, layout_of
from .survey_dates import read_dates

# Rows of a table that were not read as surveys: the reason, and their numbers.
LeftOut = tuple[tuple[str, tuple[int, ...]], ...]


@dataclass(frozen=True)
class SurveyRows:
    table: Table
    surveys: Surveys
    # The patch of each row of `surveys`. None where rows follow the patch table's order.
    ids: list[str] | None
    # Where the table has a row for each survey.
    long: PatchYears | None
    left_out: LeftOut
    # Like `surveys`, whether the table has a cell for it, blank or not.
    listed: Flags


def read_surveys(
    table: Table, settings: Settings, everyone: Collection[str], findings: Findings
) -> SurveyRows:
    """Read a table of surveys, in any layout.

    `everyone` are the ids of a separate table of patches.
    """
    if not (layout := layout_of(settings)):
        raise _no_surveys(table, settings)
    written = READERS[layout](table, settings, findings)
    visits = with_year_first(written, settings, findings)
    visits = outlying_years.without_odd_years(visits, settings, findings)
    visits = seasons.by_season(visits, settings, findings)
    own = species.chosen_rows(table, settings, findings)
    visits = effort.with_effort(species.of_the_species(visits, own), settings, findings)
    whole = presence_only.with_absences(visits, settings, everyone, findings)
    surveys = whole.tallied()
    if layout == WIDE:
        summary_rows.doubt_rows(written, settings, findings)
        surveys = replace(surveys, labels=_labels(table, settings, findings))
    if layout == LONG:
        _note_repeats(whole, surveys, settings, findings)
    if empty := [year for at, year in enumerate(surveys.years) if not surveys.visits[:, at].any()]:
        message = f'No patch has a result for {some(empty)} in "{table.source}".'
        findings.warn("surveys.file", message)
    _note_near_ids(table, visits.ids or [], findings)
    surveys = replace(surveys, dates=read_dates(visits, settings, surveys.years, findings))
    long = _by_row(visits, settings, own) if layout == LONG else None
    listed = surveys.surveyed
    mine = visits if own is None else visits.only(own[visits.row])
    listed[mine.patch, np.searchsorted(surveys.years, mine.year)] = True
    return SurveyRows(table, surveys, whole.ids, long, _left_out(visits, settings, own), listed)


def pooled(found: SurveyRows) -> SurveyRows:
    """Pool the rows of one patch as its repeat visits, as for points that it holds."""
    assert found.ids is not None
    ids, owners = np.unique(found.ids, return_inverse=True)

    def total(values: Integers | Flags) -> Integers:
        sums = np.zeros((len(ids), values.shape[1]), np.int32)
        np.add.at(sums, owners, values)
        return sums

    surveys = found.surveys
    surveys = replace(surveys, visits=total(surveys.visits), sightings=total(surveys.sightings))
    return replace(found, surveys=surveys, ids=ids.tolist(), listed=total(found.listed) > 0)


def _no_surveys(table: Table, settings: Settings) -> InputError:
    free = [heading for heading in table.cells if heading not in settings.values()]
    return Refusal(
        "surveys.columns",
        f'No surveys were recognised in "{table.source}". Name a column for each year, or the '
        f"year and value columns, from: {some(table.headings, 14)}. If it is a table of patches, "
        "say which columns are their positions.",
        *wide.as_surveys(table, free),
    )


def _labels(table: Table, settings: Settings, findings: Findings) -> tuple[str, ...]:
    """The headings, where each is a survey's only name."""
    columns = wide.columns_by_year(table, settings)
    labels = tuple(names[0] for names in columns.values())
    if len(columns) == 1 or max(columns) >= 1000 or any(names[1:] for names in columns.values()):
        return ()
    if all(year_of(label) == year for label, year in zip(labels, columns, strict=True)):
        return ()
    if not any(readings(labels)):
        wide.note_steps(labels, settings, findings)
    return labels


def _note_repeats(visits: Visits, surveys: Surveys, settings: Settings, findings: Findings) -> None:
    table, several = visits.table, isinstance(settings["value"], list) or settings.get("histories")
    repeats = int((surveys.visits > 1).sum())
    species_in_doubt = any(problem.field == species.PATH for problem in findings.problems)
    mixed = settings.get("species_column") and species_in_doubt
    if settings.get("visit") or several or mixed or not repeats:
        return
    others = [
        heading
        for heading in table.cells
        if heading not in settings.values()
        and not (is_bookkeeping(heading) or describes_habitat_or_visit(heading))
        and rank(heading, "year") is None
        and is_text(table, heading)
        and not like_years(table, heading)
        and 1 < distinct(table, heading) <= len(table) / 2
        and _parts_the_repeats(visits, heading) > repeats / 2
    ]
    meanings = {
        "names species": species.COLUMN,
        "is part of the patch's name": "surveys.ids_within",
    }
    findings.warn(
        "surveys.visit",
        f"{counted(repeats, 'patch-year has', 'patch-years have')} more than one row. "
        "These are read as repeat visits: occupied if any visit found the species.",
        (),
        *(
            Remedy(f'"{heading}" {label}', {path: heading})
            for heading in ([] if settings.get("species_column") else others[:3])
            for label, path in meanings.items()
        ),
    )


def _parts_the_repeats(visits: Visits, heading: str) -> int:
    """How many more groups the patch-years fall into when this column is taken into account."""
    cells = numbered(visits.table.texts(heading))[1][visits.row]
    keys = np.column_stack([visits.patch, visits.year, cells])
    return len(np.unique(keys, axis=0)) - len(np.unique(keys[:, :2], axis=0))


def _note_near_ids(table: Table, ids: list[str], findings: Findings) -> None:
    spellings: dict[str, list[str]] = {}
    for name in (name for name in dict.fromkeys(ids) if not name.isdecimal()):
        spellings.setdefault(folded(name).replace(" ", ""), []).append(name)
    if near := [" and ".join(f'"{n}"' for n in names) for names in spellings.values() if names[1:]]:
        message = Caveat(
            f'Some ids in "{table.source}" differ only in capitals or spaces, and are read as '
            f"different patches: {some(near, 4)}.",
            "If they are the same, spell them alike.",
        )
        findings.warn("surveys.id", message)


def _by_row(visits: Visits, settings: Settings, own: Flags | None) -> PatchYears:
    """Other species' rows describe a patch-year only if it has no row of this one."""
    table = visits.table
    year, found = np.zeros(len(table), int), np.full(len(table), np.nan)
    year[visits.row] = visits.year
    np.fmax.at(found, visits.row, visits.value)
    kept = np.ones(len(visits.row), bool)
    if own is not None:
        cell = visits.patch * (visits.year.max() + 1) + visits.year
        kept = own[visits.row] | ~np.isin(cell, cell[own[visits.row]])
    if len(rows := visits.rows_of(kept)) < len(table):
        table, year, found = table.only(rows), year[rows], found[rows]
    return PatchYears.of(table, table.texts(settings["id"]), year, found)


def _left_out(visits: Visits, settings: Settings, own: Flags | None) -> LeftOut:
    numbers, read = np.array(visits.table.rows), np.zeros(len(visits.table), bool)
    read[visits.row] = True
    reasons = {"its year is left out": ~read}
    if own is not None:
        named = [not blank(cell) for cell in visits.table.texts(settings["species_column"])]
        reasons["of another species"] = read & ~own & np.array(named)
    return tuple((why, tuple(numbers[at].tolist())) for why, at in reasons.items() if at.any())


def order_of(
    found: SurveyRows, patches: PatchRows, by_order: bool, id_column: str, findings: Findings
) -> Integers:
    """The row in the surveys of each of the landscape's patches, or −1."""
    table = found.table
    if found.ids is None or by_order:
        if len(found.surveys.visits) != len(patches.all_ids):
            raise InputError(
                "surveys.id",
                f'"{table.source}" has {len(found.surveys.visits):,} patches and the patch table '
                f"has {len(patches.all_ids):,}, so they cannot be paired in order. Choose an id "
                "column in each.",
            )
        if not by_order and patches.table is not None and table.header_row:
            message = f'"{table.source}" has no ids that match the patches\', so its rows are '
            findings.warn("surveys.id", f"{message}paired with them in order.")
        return patches.rows
    rows = {name: row for row, name in enumerate(found.ids)}
    if again := repeated_indices(found.ids):
        raise InputError(
            "surveys.id",
            f"Ids repeat in {table.where(again)}. Give each patch one row, or say which column "
            "tells its rows apart: year, visit or species.",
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
        message = Caveat(
            f"{counted(len(unknown), 'surveyed patch is', 'surveyed patches are')} not in the "
            "patch table, and left out.",
            where=some(unknown) + (f", in {table.where(places)}" if places else ""),
        )
        findings.warn("surveys.id", message, table.row_numbers(places))
    return np.array([rows.get(name, -1) for name in patches.landscape.ids])
