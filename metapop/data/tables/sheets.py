"""Rows of text with nothing yet made of them, and how a delimited file is split into them."""

import codecs
import csv
import datetime
import gc
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...caveat import Caveat
from ...errors import InputError, some
from ..guards import MOST_CELLS, check_columns
from ..problems import Refusal, Remedy
from ..text.cells import blank, numeric
from .code_pages import NAMES, WESTERN, code_page, mostly_utf8

SAMPLE_LINES = 200
# What a spreadsheet shows for a failed formula, in any language: #REF!, #NAME?, #WERT!, Err:502.
ERROR = re.compile(r"#[¡¿]?[A-ZÀ-ÞА-Я][A-ZÀ-ÞА-Я/0]{2,}[!?]|Err:5\d\d")


class Merge(NamedTuple):
    """The first and last row and column of a merged cell, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True)
class Sheet:
    name: str
    # Empty rows are kept, so that a row's place is the number that the user sees.
    rows: list[list[str]]
    # Empty for a workbook.
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    hidden: bool = False
    merges: tuple[Merge, ...] = ()
    # Whether the kind of file makes it certain that the first row is the header and the rest data.
    headed: bool = False
    # The number that the user sees for each row, where that is not its place.
    numbers: Sequence[int] = ()


def decoded(
    content: bytes, name: str, field: str, encoding: str = ""
) -> tuple[str, tuple[str, ...]]:
    """The text, and a note if its encoding had to be guessed."""
    if encoding:
        return _as_text(_as_stated(content, name, field, encoding), name, field), ()
    try:
        return _as_text(content.decode(_unicode_form(content)), name, field), ()
    except UnicodeDecodeError:
        content = content.removeprefix(codecs.BOM_UTF8)
    _as_text(content[:100_000].decode("latin-1"), name, field)
    if (mixed := mostly_utf8(content)) is not None:
        note = f'"{name}" is Unicode only in part, so the rest was read as {NAMES[WESTERN]}.'
        return _as_text(mixed, name, field), (note,)
    page = code_page(content)
    note = f'"{name}" is not Unicode, so it was read as {NAMES[page]}.'
    return _as_text(content.decode(page, errors="backslashreplace"), name, field), (note,)


def _unicode_form(content: bytes) -> str:
    head = content[:2000]
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if head.count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"


def _as_stated(content: bytes, name: str, field: str, encoding: str) -> str:
    try:
        return content.decode(encoding).removeprefix("\ufeff")
    except (LookupError, ValueError) as error:
        known = isinstance(error, UnicodeError)
    path = f"{field.partition('.')[0]}.encoding"
    fault = f'"{name}" is not written in "{encoding}".' if known else f'"{encoding}" is not known.'
    raise Refusal(path, fault, Remedy("Let the encoding be guessed", {path: ""}))


def _as_text(text: str, name: str, field: str) -> str:
    if re.search(r"[\x00-\x08]", text[:100_000]):
        raise InputError(field, f'"{name}" is not a table. Save it as CSV or as a workbook.')
    return text.rstrip("\x1a")


def text_sheet(
    text: str, field: str, notes: tuple[str, ...] = (), name: str = "The table"
) -> Sheet:
    """Split delimited text into a sheet. `name` is what messages call it."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        delimiter, text = stated[1], text[stated.end() :]
    else:
        delimiter = _delimiter([line for line in text[:400_000].split("\n") if line.strip()])
    # The first lines are enough to refuse a very wide table at once.
    first = text[:2_000_000].split("\n", 5)[:5]
    check_columns([re.sub(r'"[^"]*"', "x", line).split(delimiter) for line in first], name, field)
    if text.count(delimiter) + text.count("\n") > MOST_CELLS:
        raise InputError(field, f"The table has more than {MOST_CELLS:,} cells. Save part of it.")
    rows = _split(text, delimiter, field)
    check_columns(rows, name, field)
    sheet = Sheet("", rows, delimiter, notes)
    return without_errors(sheet, name) if "#" in text or "Err:" in text else sheet


def _split(text: str, delimiter: str, field: str) -> list[list[str]]:
    if delimiter == " ":
        return [_words(line) for line in text.split("\n")]
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    unclosed = "Row {} has a quotation mark that is never closed. Remove it."
    try:
        with _uncollected():
            rows.extend(reader)
    except csv.Error:
        raise InputError(field, unclosed.format(len(rows) + 1)) from None
    if rows and any(cell.count("\n") > 1 and delimiter in cell for cell in rows[-1]):
        raise InputError(field, unclosed.format(len(rows)))
    return rows


@contextmanager
def _uncollected() -> Iterator[None]:
    """Making many lists sets off the garbage collector again and again, to find nothing."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]


def _delimiter(lines: list[str]) -> str:
    """The one that gives the most lines the same number of cells."""
    lines = lines[:SAMPLE_LINES]

    def agreement(rows: list[list[str]]) -> int:
        widths = Counter(len(row) for row in rows if len(row) > 1)
        return max(widths.values(), default=0)

    scores = {
        mark: agreement([next(csv.reader([line[:100_000]], delimiter=mark)) for line in lines])
        for mark in "\t;,|"
    }
    best = max(scores, key=lambda mark: scores[mark])
    # Decimal commas can be as regular as the tabs or semicolons between them.
    best = next((mark for mark in "\t;" if scores[mark] >= max(0.8 * scores[best], 1)), best)
    spaced = [_words(line) for line in lines]
    words = [word for row in spaced for word in row[:50]]
    plain = 2 * sum(numeric(word) or blank(word) for word in words) > len(words)
    if any(word.endswith((",", ";")) for row in spaced[-3:] for word in row):
        return best
    if agreement(spaced) > scores[best] and (plain or not scores[best]):
        return " "
    return best if scores[best] else ","


def without_errors(sheet: Sheet, name: str) -> Sheet:
    """The sheet with its failed formulas made blank, and a note of them."""
    rows, found = list(sheet.rows), []
    for place, row in enumerate(rows):
        if not ERROR.search("".join(row)):
            continue
        rows[place] = list(row)
        for column, cell in enumerate(row):
            if ERROR.fullmatch(cell.strip()):
                rows[place][column] = ""
                found.append(f"{cell.strip()} in {column_letters(column)}{place + 1}")
    if not found:
        return sheet
    cells = "an error cell, which is" if len(found) == 1 else "error cells, which are"
    note = Caveat(f"{name} has {cells} read as blank.", where=some(found))
    return replace(sheet, rows=rows, notes=(*sheet.notes, note))


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(65 + last)


def cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        text = repr(float(value))
        # A fourth decimal keeps a true 1.234 from being taken for a grouped thousand.
        return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return "" if value is None else str(value)
