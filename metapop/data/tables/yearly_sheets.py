"""A sheet for each year, stacked into one table with a row for each survey."""

import re
from collections import Counter
from collections.abc import Mapping

from ...errors import some
from ..problems import Refusal, Remedy
from ..text.cells import year_of
from ..text.column_vocabulary import candidates, rank, words
from ..text.header_cells import DATE, TIME_OF_YEAR, year_named
from .table import Table, told_apart

YEAR_HEADING = "year"


def agreeing(tables: Mapping[str, Table]) -> list[str]:
    """The most sheets that share their headings, in order of year, if each has its own year."""
    keys = {name: set(map(_key, own.values())) for name, own in _undated(tables).items()}

    def agree(one: str, other: str) -> bool:
        shared = len(keys[one] & keys[other])
        enough = shared > 1 or len(keys[one]) == len(keys[other]) == 2
        return enough and shared >= max(min(len(keys[one]), len(keys[other])) / 2, 1)

    groups = [[other for other in keys if agree(one, other)] for one in keys]
    group = max(groups, key=len, default=[])
    if len(group) < 2 or len({year_named(name) for name in group}) < len(group):
        return []
    return sorted(group, key=lambda name: year_named(name) or 0)


def stacked(tables: Mapping[str, Table], section: str, source: str) -> Table:
    columns = _aligned(tables)
    dated = next((heading for heading in columns if rank(heading, "year") == 0), "")
    years = {name: _year(name) for name in tables}
    # Sheets for several regions have their years across, or in a column of their own.
    by_year = bool(dated) or any(years.values())
    added = [dated or YEAR_HEADING] if by_year else []
    cells: dict[str, list[str]] = {heading: [] for heading in (*columns, *added)}
    for name, table in tables.items():
        year = years[name]
        if by_year and year is None and name not in columns.get(dated, {}):
            raise Refusal(
                f"{section}.sheets",
                f'Sheet "{name}" of "{source}" has no year in its name, and no column of years.',
                Remedy("Leave it out", {f"{section}.sheets": [n for n in tables if n != name]}),
            )
        for heading, column in cells.items():
            if own := columns.get(heading, {}).get(name):
                column += table.cells[own]
            else:
                column += [str(year) if heading == (dated or YEAR_HEADING) else ""] * len(table)
    first = next(iter(tables.values()))
    notes = [note for table in tables.values() for note in table.notes]
    return Table(
        section, source, dict(cells), [row for table in tables.values() for row in table.rows],
        first.header_row, header_rows=first.header_rows,
        notes=tuple(dict.fromkeys([_note(tables, columns, dated, source), *notes])),
        left_out=tuple(
            (f'{why} in sheet "{name}"', rows)
            for name, table in tables.items()
            for why, rows in table.left_out
        ),
        sheets=tuple(tables), row_sheets=[name for name, t in tables.items() for _ in t.rows],
        opened_by=section,
        aliases={own: heading for heading, owns in columns.items() for own in owns.values()},
    )  # fmt: skip


def _year(name: str) -> int | None:
    """Two digits are a year only beside a season or a month, as in "Spring 19"."""
    return year_named(name) or (year_of(name) if TIME_OF_YEAR.match(name.casefold()) else None)


def _key(heading: str) -> str:
    copy = re.search(r" \(\d+\)$", heading)
    return ("".join(words(heading)) or heading) + (copy[0] if copy else "")


def _undated(tables: Mapping[str, Table]) -> dict[str, dict[str, str]]:
    """Each sheet's headings, and what they are without the sheet's year."""
    sheets_with = Counter(key for table in tables.values() for key in set(map(_key, table.cells)))
    found = {}
    for name, table in tables.items():
        year, visits, plain = year_named(name), 0, []
        for heading in table.cells:
            if year is None or sheets_with[_key(heading)] > 1:
                plain.append(heading)
            elif DATE.search(heading):
                visits += 1
                plain.append(f"visit {visits}")
            else:
                plain.append(_without_year(heading, year))
        found[name] = dict(zip(table.cells, told_apart(plain), strict=True))
    return found


def _without_year(heading: str, year: int) -> str:
    after = rf"([-/–]({year + 1}|{(year + 1) % 100:02}))?"
    rest = re.sub(rf"(?<!\d)({year}|{year % 100:02}){after}(?!\d)", " ", heading, count=1)
    if rest == heading:
        return heading
    rest = " ".join(rest.replace("( )", " ").split()).strip("_.- ")
    if visit := re.fullmatch(r"\(?(\d+)\)?", rest):
        return f"visit {visit[1]}"
    # R puts an X before a heading that is a number.
    return rest if rest not in ("", "X") else "value"


def _aligned(tables: Mapping[str, Table]) -> dict[str, dict[str, str]]:
    """The sheets that have each column of the stack, and what they call it."""
    columns: dict[str, dict[str, str]] = {}
    headings: dict[str, str] = {}
    for name, plain in _undated(tables).items():
        keys = dict(zip(plain, told_apart(map(_key, plain.values())), strict=True))
        present = set(keys.values())
        new = {plain[own]: own for own, key in keys.items() if key not in headings}
        missing = {heading: key for key, heading in headings.items() if key not in present}
        # "present" in one year is the "occupied" of another, if neither sheet has both.
        for role in ("id", "value"):
            ours, theirs = candidates(new, role), candidates(missing, role)
            if len(ours) == len(theirs) == 1:
                keys[new[ours[0]]] = missing[theirs[0]]
        for own, key in keys.items():
            columns.setdefault(headings.setdefault(key, plain[own]), {})[name] = own
    return columns


def _note(
    tables: Mapping[str, Table], columns: dict[str, dict[str, str]], dated: str, source: str
) -> str:
    years = f'their column "{dated}"' if dated else "their names"
    years = f", with years from {years}" if dated or any(map(_year, tables)) else ""
    note = f'Sheets {some(list(tables), 30)} of "{source}" were stacked{years}.'
    for heading, owns in columns.items():
        names = [f'"{own}"' for own in dict.fromkeys(owns.values())]
        if len(set(map(_key, names))) > 1 and len(note) < 600:
            note += f' {some(names, 3)} became "{heading}".'
    incomplete = [heading for heading, owns in columns.items() if len(owns) < len(tables)]
    if partial := [f'"{heading}"' for heading in incomplete if heading != dated]:
        note += f" Blank where a sheet lacks it: {some(partial)}."
    return note
