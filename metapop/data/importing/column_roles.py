"""The role that each column of a table ended with, and how sure that is."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from ...errors import InputError
from ...models.landscape import UNIT_LABELS, Landscape
from ...models.settings import Settings
from ...models.surveys import FieldData
from ..columns.cell_evidence import is_text
from ..columns.composite_ids import PLACE
from ..columns.covariate_list import covariates_of
from ..columns.joins import Joined
from ..columns.role_inference import COLUMN_KEYS, is_index, named_by
from ..columns.roles import COVARIATE, NOT_USED, OF_PATCHES, OF_SURVEYS, SURVEY
from ..surveys.base.column_sets import ColumnSet, stem_of
from ..surveys.layouts import long, transposed, wide
from ..surveys.reading.layout_detection import COUNTS, HISTORY, LONG, ROWS, WIDE, layout_of
from ..tables.table import Table
from ..text.cells import blank
from ..text.column_vocabulary import FURTHER_NAMES, NAMES, is_bookkeeping, is_date, rank
from .assembly import Assembly
from .infer_settings import Described

# The user said so; heading and cells agree; one of the two shows it; or a question is open.
STATED, HIGH, MEDIUM, LOW = "stated", "high", "medium", "low"
# A problem with one of these settings casts doubt on which columns are the surveys.
DOUBTS = ("surveys.species", "surveys.value")


@dataclass(frozen=True)
class ColumnRole:
    heading: str
    # One of `roles.ROLES`, and so a setting that would give the same reading.
    role: str
    detail: str
    confidence: str


def column_roles(
    described: Described,
    section: str,
    data: FieldData | None = None,
    assembly: Assembly | None = None,
) -> tuple[ColumnRole, ...]:
    """Say what role each column of a section's table has.

    Without the `data` that was read and its `assembly`, further columns are left undecided.
    """
    table, stated = described.tables[section], described.stated[section]
    sections = ("patches", "surveys") if described.shared else (section,)
    found: dict[str, tuple[str, str, str]] = {}
    for name in sections:
        filled = described.filled.get(name, {})
        claims = _of_patches(filled) if name == "patches" else _of_surveys(table, filled)
        with suppress(InputError):
            for heading, *claim in claims:
                found.setdefault(heading, (claim[0], claim[1], claim[2]))
    if section == "patches" and assembly and (rows := assembly.rows):
        for heading in rows.position_columns:
            role, unit, confidence = found.get(heading, ("position", "", HIGH))
            found[heading] = role, unit or rows.placed_by, confidence
    named = _said(described, sections) | set(stated)
    doubted = any(p.question and p.field in DOUBTS for p in described.findings.problems)
    apart = section == "surveys" and not described.shared
    uses = _uses(data.landscape, assembly.series if assembly else {}, apart) if data else None

    def of(heading: str) -> ColumnRole:
        role, detail, confidence = found.get(heading) or _further(table, heading, stated, uses)
        if doubted and role in (SURVEY, "species"):
            confidence = LOW
        if isinstance(table, Joined) and heading in table.origins:
            detail = "; ".join(filter(None, [detail, f"from {table.origins[heading][0].source}"]))
        return ColumnRole(heading, role, detail, STATED if heading in named else confidence)

    return tuple(map(of, table.cells))


def _said(described: Described, sections: tuple[str, ...]) -> set[str]:
    named: set[str] = set()
    for section in sections:
        given = described.settings.get(section) or {}
        named |= named_by(given, COLUMN_KEYS)
        if isinstance(columns := given.get("columns"), dict):
            named |= named_by(columns, columns)
    return named


def _sureness(heading: str, role: str) -> str:
    if role == "date":
        return HIGH if is_date(heading) else MEDIUM
    if role == "position":
        # Its notation has been checked cell by cell.
        return HIGH
    return HIGH if role in NAMES | FURTHER_NAMES and rank(heading, role) in (0, 1) else MEDIUM


Claims = Iterator[tuple[str, str, str, str]]


def _of_patches(filled: Settings) -> Claims:
    length, area = (str(filled.get(f"{key}_unit", "")) for key in ("length", "area"))
    units = {"x": length, "y": length, "area": area}
    for role, key in OF_PATCHES.items():
        for heading in named_by(filled, [key]):
            unit = units.get(role, "")
            detail = "made from the positions" if heading == PLACE else UNIT_LABELS.get(unit, unit)
            yield heading, role, detail, _sureness(heading, role)


def _of_surveys(table: Table, filled: Settings) -> Claims:
    for role, key in (OF_SURVEYS | {"area": "area"}).items():
        for heading in named_by(filled, [key]):
            detail = {"area": "by year", "species": str(filled.get("species", ""))}.get(role, "")
            yield heading, role, detail, _sureness(heading, role)
    layout, strings = layout_of(filled), ", histories" * bool(filled.get("histories"))
    if layout == WIDE:
        for year, headings in wide.columns_by_year(table, filled).items():
            for visit, heading in enumerate(headings, 1):
                named = ColumnSet(stem_of(heading), [heading]).named_as_surveys
                detail = f"{year}{f', visit {visit}' * (len(headings) > 1)}{strings}"
                yield heading, SURVEY, detail, HIGH if named and table.header_row else MEDIUM
    elif layout == HISTORY:
        yield filled["history"], SURVEY, "histories", _sureness(filled["history"], "history")
    elif layout == ROWS:
        for heading in transposed.patch_headings(table, filled):
            yield heading, SURVEY, "of one patch", MEDIUM
    elif "value" in filled:
        detail = "patches occupied" if layout == COUNTS else strings.removeprefix(", ")
        for heading in long.result_columns(table, filled):
            yield heading, SURVEY, detail, _sureness(heading, "value")
    if layout in (LONG, ROWS) and filled.get("year"):
        date = long.date_column(table, filled)
        yield date, "date", "", _sureness(date, "date")


def _uses(
    landscape: Landscape | None, series: Mapping[str, str], of_surveys: bool
) -> dict[str, tuple[str, str]]:
    if landscape is None:
        return {}
    uses = dict.fromkeys(landscape.unusable, (NOT_USED, "text among its numbers"))
    for each in covariates_of(landscape):
        use = COVARIATE, f"{'a category, ' * bool(each.kinds)}by {each.varies_by}"
        uses.setdefault(each.name, use)
        if of_surveys and each.name.endswith(" by year"):
            uses[each.name.removesuffix(" by year")] = use
    kept = {*landscape.yearly, *landscape.columns}
    for heading, name in series.items():
        if name in kept or f"{name} by year" in kept:
            uses[heading] = COVARIATE, f"{name}, by year"
    return uses


def _further(
    table: Table, heading: str, stated: Mapping[str, str], uses: dict[str, tuple[str, str]] | None
) -> tuple[str, str, str]:
    if stated.get(heading) == NOT_USED:
        return NOT_USED, "", STATED
    if uses is None:
        return stated.get(heading, NOT_USED), "not read yet", LOW
    if heading in uses:
        return *uses[heading], MEDIUM
    if is_index(table, heading):
        return NOT_USED, "it numbers the rows", HIGH
    if all(blank(cell.strip()) for cell in set(table.cells[heading])):
        return NOT_USED, "it is empty", HIGH
    if is_bookkeeping(heading):
        return NOT_USED, "it is an id, a place or a date", MEDIUM
    if is_text(table, heading):
        return NOT_USED, "text that is no category", MEDIUM
    return NOT_USED, "this layout has no place for it", MEDIUM
