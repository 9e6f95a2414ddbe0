"""A row for each survey, and a column for each patch."""

import numpy as np

from ....models.settings import Settings, one_of
from ...columns.cell_evidence import is_text, like_results
from ...columns.role_inference import is_index
from ...columns.roles import COVARIATE, SURVEY, having
from ...problems import Findings
from ...tables.table import Table
from ...text.column_vocabulary import (
    HABITAT_WORDS,
    UNIT_WORDS,
    VISIT_DETAILS,
    candidates,
    is_total,
    words,
)
from ..base.layout_clues import Clues
from ..base.result_cells import read_results
from ..base.visits import Visits
from .long import date_column, years_in

KEY = "years_in"


def guess(clues: Clues) -> Settings | None:
    if KEY in clues.settings:
        in_rows = one_of(clues.settings[KEY], "surveys.years_in", ("rows", "columns")) == "rows"
    else:
        alone = bool(clues.year) and not clues.id and not clues.shared and len(clues.free) > 1
        of_patches = any(name in clues.known for name in clues.free)
        readable = [heading for heading in clues.free if not is_text(clues.table, heading)]
        unnamed = not candidates(readable, "value") and len(clues.marked) != 1
        in_rows = alone and "value" not in clues.settings and (of_patches or unnamed)
    return {"id": "", "year": clues.year, KEY: "rows"} if in_rows else None


def patch_headings(table: Table, settings: Settings) -> list[str]:
    others = {settings.get(key) for key in ("year", "date", "visit", "effort", "species_column")}
    others |= {date_column(table, settings), *having(settings.get("roles", {}), COVARIATE)}
    marked = having(settings.get("roles", {}), SURVEY)
    return [
        heading
        for heading in table.cells
        if heading not in others and (heading in marked or _may_be_a_patch(table, heading))
    ]


def _may_be_a_patch(table: Table, heading: str) -> bool:
    parts = set(words(heading))
    of_the_year = bool(parts) and parts <= HABITAT_WORDS | VISIT_DETAILS | set(UNIT_WORDS)
    measured = of_the_year and not parts <= set(UNIT_WORDS) and not like_results(table, heading)
    return not (is_index(table, heading) or is_total(heading) or measured)


def read(table: Table, settings: Settings, findings: Findings) -> Visits:
    headings = patch_headings(table, settings)
    years = years_in(table, settings["year"]) if settings["year"] else np.arange(len(table)) + 1
    ids = headings if table.header_row else [str(at + 1) for at in range(len(headings))]
    found = read_results(table, headings, settings, "surveys.file", findings)
    dated_by = date_column(table, settings) if settings["year"] else ""
    return Visits(
        table, ids, headings, found.column, years[found.row], **vars(found), dated_by=dated_by
    )
