"""A sheet as a table: its columns named, and each of its rows kept or left out for a reason."""

from collections import Counter
from dataclasses import dataclass
from itertools import chain

from ...caveat import Caveat
from ...errors import InputError
from ..problems import Refusal, Remedy
from .header_rows import Header, find_header, stated_header
from .merge_header import Top
from .sheets import Sheet
from .stray_rows import footnotes, header_copies
from .table import Table, filled_rows, rows_in_words, told_apart

ABOVE, SKIPPED = "above the header", "left out by you"
REPEAT, FOOTNOTE = "repeats the header", "a note below the table"


@dataclass(frozen=True)
class Framing:
    """What the settings say of where a sheet's table is. None leaves a thing to be guessed."""

    header_row: int | None = None
    header_rows: int | None = None
    skip_rows: tuple[int, ...] | None = None
    pad: bool = False


def as_table(sheet: Sheet, section: str, source: str, framing: Framing) -> Table:
    numbers = sheet.numbers or range(1, len(sheet.rows) + 1)
    header, body, left_out = _sorted_rows(sheet, section, source, framing)
    table = Table(
        section, source, {}, [numbers[place] for place in body],
        header.places[0] + 1 if header.places else 0, sheet.name, sheet.delimiter,
        header_rows=header.places[-1] - header.places[0] + 1 if header.places else 0,
        left_out=tuple((why, tuple(numbers[p] for p in at)) for why, at in left_out.items() if at),
        opened_by=section,
    )  # fmt: skip
    rows = _filled_down(sheet, body)
    widths = Counter(map(len, rows))
    names = plain = [""] * widths.most_common(1)[0][0]
    if header.places:
        top = Top(sheet, header.places, body)
        names, plain = top.headings(header.places), top.row(header.main)
    # R writes row names without a heading. With commas, this is more likely a decimal comma.
    if set(widths) == {len(names) + 1} and sheet.delimiter in " \t" and any(r[-1] for r in rows):
        names, plain = ["", *names], ["", *plain]
    if set(widths) != {len(names)}:
        rows = _squared(table, names, rows, framing)
    # Slices of one long list are much quicker than zipping many short ones.
    flat = tuple(chain.from_iterable(rows))
    columns = [flat[at :: len(names)] for at in range(len(names))]
    used = [at for at, cells in enumerate(columns) if names[at] or any(map(str.strip, cells))]
    headings = told_apart(names[at] or f"column {at + 1}" for at in used)
    table.cells = {heading: columns[at] for heading, at in zip(headings, used, strict=True)}
    if names != plain:
        # Settings may name the columns as the main row alone does.
        alone = told_apart(plain[at] or f"column {at + 1}" for at in used)
        table.aliases = dict(zip(alone, headings, strict=True))
    table.notes = (*sheet.notes, *_notes(table))
    return table


def _sorted_rows(
    sheet: Sheet, section: str, source: str, framing: Framing
) -> tuple[Header, list[int], dict[str, list[int]]]:
    """The header, the places of the data, and those of the other rows by reason."""
    places = filled = filled_rows(sheet)
    if not filled:
        raise InputError(f"{section}.file", f'"{source}" holds no table.')
    numbers = sheet.numbers or range(1, len(sheet.rows) + 1)
    skipped, skip_key = set(framing.skip_rows or ()), f"{section}.skip_rows"
    left_out: dict[str, list[int]] = {ABOVE: [], SKIPPED: []}
    if skipped:
        left_out[SKIPPED] = [place for place in filled if numbers[place] in skipped]
        places = [place for place in filled if numbers[place] not in skipped]
    header = stated_header(sheet, places or filled, framing.header_row, framing.header_rows)
    first = header.places[0] if header.places else header.start
    left_out[ABOVE] = [place for place in places[: header.start] if place < first]
    body = [place for place in places if place >= header.start]
    if body and (sheet.headed or framing.skip_rows == ()):
        return header, body, left_out
    copies, others = header_copies(sheet, header.places, body)
    if others:
        rest = [numbers[place] for place in body if place >= others[0]]
        raise Refusal(
            skip_key,
            f'Row {rest[0]} of "{source}" looks like the header of a second table. Give each '
            "table a sheet of its own, or put their columns side by side.",
            Remedy("Read only the first table", {skip_key: sorted({*skipped, *rest})}),
        )
    if copies:
        body = sorted(set(body) - set(copies))
    if not body:
        raise _no_rows(sheet, section, source, framing)
    size = len(sheet.rows[header.main if header.places else body[0]])
    notes = footnotes(sheet, body, size)
    return header, body[: len(body) - len(notes)], left_out | {REPEAT: copies, FOOTNOTE: notes}


def _no_rows(sheet: Sheet, section: str, source: str, framing: Framing) -> InputError:
    places = filled_rows(sheet)
    found = find_header(sheet, places)
    changes: dict[str, object] = {}
    if framing.skip_rows:
        changes[f"{section}.skip_rows"] = []
    if framing.header_row is not None or framing.header_rows is not None:
        changes[f"{section}.header_row"] = found.places[0] + 1 if found.places else 0
        changes[f"{section}.header_rows"] = found.start - found.places[0] if found.places else 1
    mends = changes and places[-1] >= found.start
    remedies = [Remedy("Read the table that was found", changes)] if mends else []
    return Refusal(f"{section}.header_row", f'"{source}" has no rows below its header.', *remedies)


def _filled_down(sheet: Sheet, body: list[int]) -> list[list[str]]:
    """The rows of data, with a cell that is merged downwards given to each of its rows."""
    rows = list(sheet.rows)
    for top, left, bottom, _ in sheet.merges:
        if body[0] <= top < len(rows) and left < len(rows[top]):
            for place in range(top + 1, min(bottom + 1, len(rows))):
                rows[place] = [*rows[place][:left], rows[top][left], *rows[place][left + 1 :]]
    return [rows[place] for place in body]


def _squared(
    table: Table, names: list[str], rows: list[list[str]], framing: Framing
) -> list[list[str]]:
    def leave_out(places: list[int]) -> list[Remedy]:
        numbers = sorted({*(framing.skip_rows or ()), *(table.rows[place] for place in places)})
        remedy = Remedy("Leave them out", {f"{table.section}.skip_rows": numbers})
        # A fault in many rows is not mended by losing them.
        return [remedy] if len(places) <= min(len(rows) // 2, 20) else []

    size = len(names)
    needed = max((place + 1 for place, name in enumerate(names) if name), default=size)
    if long := [place for place, row in enumerate(rows) if any(map(str.strip, row[size:]))]:
        raise Refusal(
            f"{table.section}.file",
            f"There are more cells than the {size} headings in {table.where(long)}. Look for a "
            "stray separator or a decimal comma, and put quotation marks round that cell.",
            *leave_out(long),
        )
    short = [place for place, row in enumerate(rows) if len(row) < needed]
    if short and not framing.pad:
        key = f"{table.section}.short_rows"
        raise Refusal(
            key,
            f"There are fewer cells than the {needed} headings in {table.where(short)}, so it is "
            "unclear which are missing.",
            Remedy("The last ones are missing", {key: "pad"}),
            *leave_out(short),
        )
    return [row[:size] + [""] * (size - len(row)) for row in rows]


def _notes(table: Table) -> list[str]:
    notes = []
    changed = [heading for alone, heading in table.aliases.items() if alone != heading]
    if table.header_rows > 1:
        last = table.header_row + table.header_rows - 1
        notes.append(
            f'Rows {table.header_row} to {last} of "{table.source}" were read as one header, with '
            f'headings such as "{(changed or table.headings)[-1]}".'
        )
    elif changed:
        notes.append(
            f'Columns of "{table.source}" that have no heading were read as repeat visits of the '
            f'year before them, such as "{changed[0]}".'
        )
    for why, numbers in table.left_out:
        rows = f'{rows_in_words(numbers)} of "{table.source}"'
        if why == SKIPPED:
            notes.append(Caveat("", f"Left out by you: {rows}."))
        elif why != ABOVE:
            notes.append(f"Left out: {rows} ({why}).")
    return notes
