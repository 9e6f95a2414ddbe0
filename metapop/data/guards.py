"""Refusing files that are missing or too large, before any library unpacks them."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..errors import InputError

MOST_BYTES = 300_000_000
MOST_UNPACKED_BYTES = 1_000_000_000
MOST_CELLS = 50_000_000
# Real tables shrink up to about fifty times. Only larger archives are held to this.
MOST_COMPRESSION = 200
# A matrix of distances may have 7,000.
MOST_COLUMNS = 10_000
XLSX_CELL = re.compile(rb'[<:]c [^>]*?r="([A-Z]+)(\d+)"[^>/]*>')
COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def check_file(path: Path, field: str, most: int = MOST_BYTES) -> None:
    try:
        size = path.stat().st_size
    except (OSError, ValueError):
        raise InputError(field, f'There is no file "{path}". Check its name and folder.') from None
    if not path.is_file():
        raise InputError(field, f'"{path}" is not a file. Name a file inside it.')
    if size == 0:
        raise InputError(field, f'"{path.name}" is empty. Save it again.')
    if size > most:
        raise InputError(
            field,
            f'"{path.name}" is {size / 1e6:,.0f} MB, and the limit is {most / 1e6:,.0f} MB. '
            "Save only the rows and columns that you need.",
        )


def file_bytes(path: Path, field: str, most: int = -1) -> bytes:
    check_file(path, field)
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(field, f'"{path.name}" cannot be read: {error.strerror}.') from None


@contextmanager
def archive(path: Path, field: str, own: bool = False) -> Iterator[zipfile.ZipFile]:
    """A zip file that is safe to unpack. Python never reads past an entry's stated size.

    A project, which is the program's `own`, may be as large as its contents may.
    """
    check_file(path, field, MOST_UNPACKED_BYTES if own else MOST_BYTES)
    try:
        with zipfile.ZipFile(path) as opened:
            unpacked = sum(entry.file_size for entry in opened.infolist())
            if unpacked > _most_unpacked(path):
                raise InputError(
                    field,
                    f'"{path.name}" would unpack to {unpacked / 1e6:,.0f} MB, which is past the '
                    "limit for a file of its size. Save only the rows and columns that you need.",
                )
            yield opened
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError) as error:
        raise InputError(field, f'"{path.name}" is damaged or locked: {error}.') from None


def _most_unpacked(path: Path) -> int:
    return min(max(MOST_COMPRESSION * path.stat().st_size, 50_000_000), MOST_UNPACKED_BYTES)


def unpacked_bytes(path: Path, field: str) -> bytes:
    """The content of a file that may be compressed as one stream, which states no size."""
    start = file_bytes(path, field, 8)
    opener = next((way for mark, way in COMPRESSIONS.items() if start.startswith(mark)), None)
    if opener is None:
        return file_bytes(path, field)
    most = _most_unpacked(path)
    try:
        with opener(path) as stream:
            content: bytes = stream.read(most + 1)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(field, f'"{path.name}" is damaged: {error}.') from None
    if len(content) > most:
        raise InputError(
            field,
            f'"{path.name}" would unpack to over {most / 1e6:,.0f} MB, which is past the limit '
            "for a file of its size. Save only the rows and columns that you need.",
        )
    return content


def check_size(rows: int, columns: int, name: str, field: str) -> None:
    """Refuse a table that is too large. `name` is what the message calls it."""
    if columns > MOST_COLUMNS:
        raise InputError(
            field,
            f"{name} has too many columns: the limit is {MOST_COLUMNS:,}. Save only those that you "
            "need, or give a row for each survey or each pair of patches.",
        )
    if rows * columns > MOST_CELLS:
        raise InputError(
            field, f"{name} has too many cells: the limit is {MOST_CELLS:,}. Save part of it."
        )


def check_columns(rows: Sequence[list[str]], name: str, field: str) -> None:
    """Empty cells do not count, since spreadsheets can write thousands of them after a row."""
    if max(map(len, rows), default=0) > MOST_COLUMNS:
        check_size(1, max(len(row) - row.count("") for row in rows), name, field)


def check_workbook(path: Path, field: str) -> None:
    """A sheet is read as a full rectangle, so one far-off cell could exhaust the memory."""
    with archive(path, field) as opened:
        for name in opened.namelist():
            if not name.endswith(".xml"):
                continue
            with opened.open(name) as part:
                # The first rows are enough to refuse a very wide sheet at once.
                used = {letters for letters, _ in XLSX_CELL.findall(part.read(3_000_000))}
            check_size(1, len(used), f'A sheet of "{path.name}"', field)
            content = opened.read(name)
            rows, columns = _ods_extent(content) if name == "content.xml" else _xlsx_extent(content)
            if rows * columns > MOST_CELLS:
                raise InputError(
                    field,
                    f'A sheet of "{path.name}" spans {rows:,} rows and {columns:,} columns, and '
                    f"the limit is {MOST_CELLS:,} cells. Delete the cells far from the table.",
                )


def _xlsx_extent(sheet: bytes) -> tuple[int, int]:
    cells = XLSX_CELL.findall(sheet)
    widest = max({letters for letters, _ in cells}, key=lambda s: (len(s), s), default=b"")
    return max((int(row) for _, row in cells), default=0), column_number(widest)


def column_number(letters: bytes) -> int:
    """1 for A, and 27 for AA."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _ods_extent(content: bytes) -> tuple[int, int]:
    rows = columns = row = column = 0
    for kind, attributes in re.findall(rb"<table:table(-row|-cell|)\s([^>]*)", content):
        repeat = re.search(rb'-repeated="(\d+)"', attributes)
        times = int(repeat[1]) if repeat else 1
        if kind == b"-cell":
            column += times
            if b"value-type" in attributes:
                rows, columns = max(rows, row), max(columns, column)
        else:
            row, column = (row + times if kind else 0), 0
    return rows, columns
