"""A table with no header, whose columns must be told by their cells and their order."""

import math

from ....models.settings import Settings
from ...columns.cell_evidence import distinct, is_text, largest, like_years
from ...problems import Findings, Remedy
from ...tables.table import Table
from ...text.cells import sighting
from ..base.histories import like_histories

# In a table of counts, at least this share of the cells are 0. Few positions or areas are.
ZEROS = 0.2


def guess(
    table: Table, settings: Settings, free: list[str], shared: bool, findings: Findings
) -> Settings:
    """The layout's settings, with the columns as a header would have named them."""
    years = [heading for heading in free[:3] if like_years(table, heading)][:1]
    if settings.get("years_in") == "rows":
        return {"id": "", "year": "".join(years)}
    if len(strings := [h for h in free if like_histories(table, [h])]) == 1:
        first = free[0] if not shared and free[0] not in strings else ""
        return {"id": first, "history": strings[0]}
    if not shared and (len(free) == 1 or (len(free) == 2 and years == free[:1])):
        return {"id": "", "year": "".join(years) if free[1:] else "", "value": free[-1]}
    rest = [heading for heading in free if heading not in years]
    if years and not shared and len(rest) > 1 and not strings:
        if distinct(table, years[0]) == len(table):
            return {"id": "", "year": years[0], "years_in": "rows"}
        return {"id": rest[0], "year": years[0], "value": rest[-1]}
    named = not shared and bool(free) and _are_ids(table, free[0]) and free[0] not in strings
    surveys = strings or _results(table, free[named:])
    if surveys and not (named or shared or "years_in" in settings):
        findings.warn(
            "surveys.years_in",
            f'"{table.source}" has no header. Each row is read as a patch, and each column as a '
            "survey.",
            (),
            Remedy("That is right", {"surveys.years_in": "columns"}),
            Remedy("Each row is a survey", {"surveys.years_in": "rows"}),
        )
    columns = {str(number): heading for number, heading in enumerate(surveys, 1)}
    return {"id": free[0] if named else ""} | ({"columns": columns} if columns else {})


def _are_ids(table: Table, heading: str) -> bool:
    cells = table.texts(heading)
    numbered = len(table) > 2 and largest(table, heading) > 1 and "0" not in cells[1:]
    return len(set(cells)) == len(table) and (numbered or is_text(table, heading))


def _results(table: Table, headings: list[str]) -> list[str]:
    counts = [heading for heading in headings if largest(table, heading) < math.inf]
    binary = [heading for heading in counts if largest(table, heading) <= 1]
    others = [cell for h in counts if h not in binary for cell in table.texts(h)]
    zeros = sum(sighting(cell) == 0 for cell in others)
    return counts if zeros >= ZEROS * len(others) and counts == headings else binary


def holds_only_surveys(table: Table) -> bool:
    """Whether a table holds only surveys, so that its first columns are not taken for patches'."""
    found = guess(table, {}, table.headings, False, Findings())
    if "columns" in found:
        return len(found["columns"]) + bool(found["id"]) == len(table.cells)
    return "years_in" in found or (bool({"history", "value"} & set(found)) and len(table.cells) < 4)
