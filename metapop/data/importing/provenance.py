"""What became of every sheet, column and row of the files that were read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import some
from ...models.settings import get
from ...models.surveys import FieldData
from ..columns import joins
from ..columns.roles import COVARIATE, NOT_USED
from ..problems import Remedy
from ..tables.header_rows import HEADER_WITHIN
from ..tables.sheets import Sheet
from ..tables.table import Table
from ..text.column_vocabulary import roles_named
from .assembly import Assembly
from .column_roles import HIGH, MEDIUM, STATED, ColumnRole, column_roles
from .infer_settings import Described


@dataclass(frozen=True)
class RowRole:
    # "header", "patch", "survey", "year" or "not used".
    role: str
    detail: str
    count: int
    # Runs of row numbers as a spreadsheet shows them, each as its first and its last.
    rows: tuple[tuple[int, int], ...]

    def __str__(self) -> str:
        spans = [f"{first}–{last}" if last > first else first for first, last in self.rows]
        role = f"{self.role} ({self.detail})" if self.detail else self.role
        return f"{'Row' if self.count == 1 else 'Rows'} {some(spans)}: {role}"


@dataclass(frozen=True)
class Account:
    """A record of what became of the rows and columns of one sheet, layer or text file."""

    file: str
    sheet: str
    # Such as "patches and surveys", "distances" or "not used".
    role: str
    # The section whose `roles` can change those of its columns, if any.
    section: str = ""
    columns: tuple[ColumnRole, ...] = ()
    rows: tuple[RowRole, ...] = ()

    @property
    def left_out(self) -> dict[int, str]:
        """Why a row is not used, by its number. Stacked sheets repeat their numbers."""
        if any(each.detail.startswith("in sheet") for each in self.rows):
            return {}
        unused = [each for each in self.rows if each.role == NOT_USED]
        return {n: each.detail for each in unused for a, b in each.rows for n in range(a, b + 1)}


def runs(numbers: Sequence[int]) -> tuple[tuple[int, int], ...]:
    ordered = np.sort(numbers)
    ends = np.flatnonzero(np.diff(ordered) > 1)
    firsts, lasts = ordered[np.append(0, ends + 1)], ordered[np.append(ends, -1)]
    return tuple(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _rows(
    table: Table, role: str, left_out: Sequence[tuple[str, Sequence[int]]] = ()
) -> tuple[RowRole, ...]:
    own = table.rows[: len(table) - (table.borrowed if isinstance(table, joins.Joined) else 0)]
    left_out = [*table.left_out, *left_out]
    gone = {number for _, numbers in left_out for number in numbers}
    header = range(table.header_row, table.header_row + table.header_rows)
    headed = table.header_row and table.shapes is None and table.header_row < min(own)
    groups = [("header", "", [number for number in header if headed and number not in gone])]
    if table.sheets:
        for name in table.sheets:
            rows = [row for row, at in zip(own, table.row_sheets, strict=False) if at == name]
            groups.append((role, f'in sheet "{name}"', rows))
    else:
        groups.append((role, "", [number for number in own if number not in gone]))
    groups += [(NOT_USED, why, list(numbers)) for why, numbers in left_out]
    return tuple(RowRole(name, why, len(rows), runs(rows)) for name, why, rows in groups if rows)


def _file_of(described: Described, section: str) -> str:
    settings = described.settings
    return str(get(settings, f"{section}.file") or get(settings, "patches.file"))


def _joined(described: Described) -> Iterator[tuple[str, str, Table, tuple[str, ...]]]:
    """Each joined table's section and file, the table, and the columns that it was matched by."""
    for section in described.sections:
        table, names = described.tables[section], ("patches", "surveys")
        files = [
            entry["file"]
            for name in (names if described.shared else [section])
            for entry in joins.entries(
                {"file": _file_of(described, name)} | described.settings[name], name
            )
        ]
        parts = table.parts if isinstance(table, joins.Joined) else ()
        yield from ((section, file, *part) for file, part in zip(files, parts, strict=True))


def _used_sheets(described: Described) -> dict[str, set[str]]:
    used: dict[str, set[str]] = {}
    for section, table in described.tables.items():
        used.setdefault(_file_of(described, section), set()).update(table.sheets or [table.sheet])
    for _, file, table, _ in _joined(described):
        used.setdefault(file, set()).update(table.sheets or [table.sheet])
    for file, sheet in _other_sheets(described).values():
        used.setdefault(file, set()).add(sheet)
    return used


def _other_sheets(described: Described) -> dict[str, tuple[str, str]]:
    """The file and sheet of each further table that was read, by its role."""
    settings, sources, found = described.settings, described.sources, {}
    if file := get(settings, "patches.distances"):
        first = next(iter(sources.parts(file, "patches", "distances")))
        found["distances"] = file, get(settings, "patches.distances_sheet", first)
    if file := get(settings, "years.file"):
        found["years"] = file, sources.table(settings["years"], "years").sheet
    if file := get(settings, "years.future"):
        given = {"file": file, "sheet": get(settings, "years.future_sheet"), "short_rows": "pad"}
        found["future years"] = file, sources.table(given, "years").sheet
    return found


def _unused_sheets(described: Described) -> Iterator[tuple[str, str, Sheet | Table]]:
    for file, used in _used_sheets(described).items():
        # A text file has one nameless part, and need not be opened again.
        parts = {} if used == {""} else described.sources.parts(file, "patches")
        yield from ((file, name, part) for name, part in parts.items() if name not in used)


def note_unused_sheets(described: Described) -> None:
    """Warn of unread sheets with ids or years in them, unless the user has named the sheets."""
    section = next(iter(described.tables), "")
    given = described.settings.get(section, {})
    if not section or "model" in described.settings or {"sheet", "sheets"} & set(given):
        return
    table, file = described.tables[section], _file_of(described, section)
    unused = {name: part for own, name, part in _unused_sheets(described) if own == file}
    if not (names := [name for name, part in unused.items() if _holds_a_table(part)]):
        return
    path, read = f"{section}.sheet", list(table.sheets or [table.sheet])
    kept = {f"{path}s": read} if table.sheets else {path: table.sheet}
    remedies = [Remedy("That is right", kept)]
    if len(described.sections) == 2 and _file_of(described, "surveys") == file:
        for name in names:
            changes = kept | {"surveys.sheet": name, "surveys.sheets": []}
            remedies.append(Remedy(f'"{name}" holds the surveys', changes))
    elif alike := [name for name in names if _is_headed_like(unused[name], table)]:
        remedies.append(Remedy("Read them together", {f"{path}s": read + alike}))
    listed = some([f'"{name}"' for name in names])
    message = f'"{described.sources.path(file).name}" has tables that are not used, in {listed}.'
    described.findings.warn(path, message, (), *remedies)


def _top_rows(part: Sheet | Table) -> list[list[str]]:
    return part.rows[:HEADER_WITHIN] if isinstance(part, Sheet) and not part.hidden else []


def _holds_a_table(part: Sheet | Table) -> bool:
    return any(
        roles_named(row, ("id", "year")) and sum(map(bool, row)) > 1 for row in _top_rows(part)
    )


def _is_headed_like(part: Sheet | Table, table: Table) -> bool:
    return any({cell.strip() for cell in row} - {""} == set(table.cells) for row in _top_rows(part))


def accounts(described: Described, data: FieldData, assembly: Assembly) -> tuple[Account, ...]:
    def name(file: str) -> str:
        return described.sources.path(file).name

    found = []
    for section in described.sections:
        table = described.tables[section]
        sheet = table.sheet or ", ".join(table.sheets)
        role = "patches and surveys" if described.shared else section
        columns = column_roles(described, section, data, assembly)
        rows = _rows(table, *assembly.row_roles(section))
        file = _file_of(described, section)
        found.append(Account(name(file), sheet, role, section, columns, rows))
    for section, file, table, keys in _joined(described):
        own = {role.heading: role for each in found for role in each.columns}
        columns = tuple(
            ColumnRole(heading, "year" if keys.index(heading) else "id", "to match rows", HIGH)
            if heading in keys
            else own.get(heading, ColumnRole(heading, NOT_USED, "it numbers the rows", HIGH))
            for heading in table.cells
        )
        rows = _rows(table, "patch" if section == "patches" else "survey")
        role = f"joined to the {section}"
        found.append(Account(name(file), table.sheet, role, "", columns, rows))
    for role, (file, sheet) in _other_sheets(described).items():
        of_years = _of_years(described, data) if role == "years" else ((), ())
        found.append(Account(name(file), sheet, role, "", *of_years))
    found += [Account(name(file), sheet, NOT_USED) for file, sheet, _ in _unused_sheets(described)]
    return tuple(found)


def _of_years(
    described: Described, data: FieldData
) -> tuple[tuple[ColumnRole, ...], tuple[RowRole, ...]]:
    given, year = described.settings["years"], described.filled["years"]["year"]
    table, kept = described.sources.table(given, "years"), data.landscape and data.landscape.yearly

    def of(heading: str) -> ColumnRole:
        if heading == year:
            return ColumnRole(heading, "year", "", STATED if "year" in given else HIGH)
        if kept and (heading in kept or f"{heading} by year" in kept):
            return ColumnRole(heading, COVARIATE, "by year", MEDIUM)
        return ColumnRole(heading, NOT_USED, "neither numbers nor kinds that repeat", MEDIUM)

    return tuple(map(of, table.cells)), _rows(table, "year")
