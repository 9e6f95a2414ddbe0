"""A row for each survey, and a column for each patch."""

import numpy as np

from ...models.settings import Settings, one_of
from ..evidence import is_text
from ..guesses import is_index
from ..names import candidates
from ..problems import Findings
from ..tables import Table
from .clues import Clues
from .long import date_column, years_in
from .results import read_results
from .visits import Visits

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
    others |= {date_column(table, settings), *settings.get("roles", ())} - {
        heading for heading, role in settings.get("roles", {}).items() if role == "survey"
    }
    return [h for h in table.cells if h not in others and not is_index(table, h)]


def read(table: Table, settings: Settings, findings: Findings) -> Visits:
    headings = patch_headings(table, settings)
    years = years_in(table, settings["year"]) if settings["year"] else np.arange(len(table)) + 1
    ids = headings if table.header_row else [str(at + 1) for at in range(len(headings))]
    found = read_results(table, headings, settings, "surveys.file", findings)
    dated_by = date_column(table, settings) if settings["year"] else ""
    return Visits(
        table, ids, headings, found.column, years[found.row], **vars(found), dated_by=dated_by
    )
