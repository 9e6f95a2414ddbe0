"""Rows of a wide table that are not patches: sums of the others, and subheadings."""

import numpy as np

from ....arrays import Flags, Floats
from ....errors import InputError
from ....models.settings import Settings
from ...problems import Findings, Remedy
from ...text.column_vocabulary import is_total
from ...text.header_cells import is_year
from ..base.visits import Visits

# Sums are looked for in this many last rows.
LAST = 4


def doubt_rows(visits: Visits, settings: Settings, findings: Findings) -> None:
    table = visits.table
    if not settings["id"] or settings.get("histories") or table.sheets:
        return
    ids, section = table.texts(settings["id"]), table.opened_by or table.section
    values = np.full((len(table), len(visits.headings)), np.nan)
    values[visits.row, visits.column] = visits.value
    named = np.array(list(map(is_total, ids)))
    bare = np.isnan(values).all(axis=1) & ~named
    years = [row for row in np.flatnonzero(bare) if is_year(ids[row])]
    if years and len(set(ids)) < len(ids):
        raise InputError(
            f"{section}.file",
            f"There is only a year in {table.where(years)}, so the table seems to have a block for "
            "each year. Put the years in a column, or each block on a sheet named for its year.",
        )
    skipped = [row for why, rows in table.left_out for row in rows if row > table.header_row]
    others = [column for heading, column in table.cells.items() if heading != settings["id"]]
    bare &= [bare[row] and not any(c[row].strip() for c in others) for row in range(len(table))]
    sums = _sums(values, named)
    for chosen, message in (
        (sums, "The results in {} are the sums of those above, yet read as patches."),
        (bare, "There is only an id in {}, read as a patch that was never surveyed."),
    ):
        if rows := table.row_numbers(np.flatnonzero(chosen)):
            findings.warn(
                f"{section}.skip_rows",
                message.format(table.where(np.flatnonzero(chosen))),
                rows,
                Remedy("They are not patches", {f"{section}.skip_rows": sorted(skipped + rows)}),
            )


def _sums(values: Floats, named: Flags) -> Flags:
    found = np.zeros(len(values), bool)
    for first in range(max(len(values) - LAST, 3), len(values)):
        above = values[:first][~named[:first]]
        sums = [np.nansum(above, axis=0), (above > 0).sum(axis=0), (~np.isnan(above)).sum(axis=0)]
        highest = np.nanmax(above, initial=1)
        for row in range(first, len(values)):
            if not named[row] and (values[row] > highest).any():
                found[row] |= any(np.array_equal(values[row], each) for each in sums)
    return found
