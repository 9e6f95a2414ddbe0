"""Rows of text from a delimited file or a workbook, with nothing yet made of them."""

import codecs
import csv
import datetime
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .cells import blank, numeric
from .guards import MOST_CELLS, check_workbook, file_bytes

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
SAMPLE_LINES = 200


@dataclass(frozen=True)
class Sheet:
    name: str
    # Empty rows are kept, so that a row's place is the number that the user sees.
    rows: list[list[str]]
    # Empty for a workbook.
    delimiter: str = ""
    notes: tuple[str, ...] = ()


def read_sheets(path: Path, field: str) -> list[Sheet]:
    start = file_bytes(path, field, 4)
    if start in (ZIP, OLD_EXCEL):
        if start == ZIP:
            check_workbook(path, field)
        return _workbook(path, field)
    text, notes = decoded(file_bytes(path, field), path.name, field)
    return [text_sheet(text, field, notes)]


def decoded(content: bytes, name: str, field: str) -> tuple[str, tuple[str, ...]]:
    head, notes = content[:2000], ()
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="backslashreplace")
        note = f'"{name}" is not Unicode, so it was read as Western European (Windows-1252).'
        return _as_text(text, name, field), (note,)
    return _as_text(text, name, field), notes


def _as_text(text: str, name: str, field: str) -> str:
    if re.search(r"[\x00-\x08]", text[:100_000]):
        raise InputError(field, f'"{name}" is not a table. Save it as CSV or as a workbook.')
    return text.rstrip("\x1a")


def text_sheet(text: str, field: str, notes: tuple[str, ...] = ()) -> Sheet:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if stated := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        delimiter, text = stated[1], text[stated.end() :]
    else:
        delimiter = _delimiter([line for line in text[:400_000].split("\n") if line.strip()])
    if text.count(delimiter) + text.count("\n") > MOST_CELLS:
        raise InputError(field, f"The table has more than {MOST_CELLS:,} cells. Save part of it.")
    if delimiter == " ":
        return Sheet("", [_words(line) for line in text.split("\n")], delimiter, notes)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error:
        raise InputError(
            field, f"Row {len(rows) + 1} has a quotation mark that is never closed. Remove it."
        ) from None
    if rows and any(cell.count("\n") > 1 and delimiter in cell for cell in rows[-1]):
        raise InputError(
            field, f"Row {len(rows)} has a quotation mark that is never closed. Remove it."
        )
    return Sheet("", rows, delimiter, notes)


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

    scores = {}
    for mark in "\t;,|":
        rows = [next(csv.reader([line[:100_000]], delimiter=mark)) for line in lines]
        scores[mark] = agreement(rows)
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


def _workbook(path: Path, field: str) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            return [
                Sheet(
                    name,
                    [
                        [cell_text(cell) for cell in row]
                        for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                    ],
                )
                for name in book.sheet_names
            ]
    except (CalamineError, OSError) as error:
        raise InputError(
            field, f'"{path.name}" cannot be read as a workbook ({error}). Save it again as xlsx.'
        ) from None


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
