"""Esri's ASCII grids. GDAL would read a stray word as 0, and shift the rows after a lost cell."""

import codecs
import math
import re
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...work import require_memory
from ..guards import check_file

MOST_BYTES = 1_000_000_000
KEYS = (
    "ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy",
    "nodata_value",
)  # fmt: skip
# What R, GRASS and GDAL write for a cell without data.
BLANKS = {"na", "nan", "-nan", "null", "*"}
# With a decimal comma, this could as well be a whole number with a thousands mark.
UNCLEAR = re.compile(r"-?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Header:
    rows: int
    columns: int
    west: float
    south: float
    # Of a cell.
    width: float
    height: float
    no_data: float
    # How many of the lines that are not blank it takes.
    lines: int


def _lines(path: Path, field: str) -> Generator[tuple[int, list[str]], None, None]:
    """Each that is not blank, by its number."""
    check_file(path, field, MOST_BYTES)
    try:
        with path.open("rb") as file:
            wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as text:
            for number, line in enumerate(text, 1):
                # Old Windows programs end a file with this character.
                if words := line.replace("\x1a", " ").replace("\N{MINUS SIGN}", "-").split():
                    yield number, words
    except OSError as error:
        raise InputError(field, f'"{path.name}" cannot be read: {error.strerror}.') from None


def _number(word: str, line: int, path: Path, field: str) -> float:
    if word.casefold() in BLANKS:
        return math.nan
    where = f'"{word[:30]}" in line {line:,} of "{path.name}"'
    if UNCLEAR.fullmatch(word):
        raise InputError(
            field, f"{where} could have a decimal mark or a thousands mark. Use decimal points."
        )
    try:
        return float(word.replace(",", "."))
    except ValueError:
        raise InputError(field, f"{where} is not a number. Mend it.") from None


def read_header(path: Path, field: str) -> Header:
    given: dict[str, float] = {}
    with closing(_lines(path, field)) as lines:
        for number, words in lines:
            if (key := words[0].casefold()) not in KEYS or key in given:
                break
            if len(words) != 2:
                raise InputError(
                    field, f'Line {number} of "{path.name}" must hold "{key}" and one number.'
                )
            given[key] = _number(words[1], number, path, field)

    def first(*keys: str) -> float:
        value = next((given[key] for key in keys if key in given), math.nan)
        if not math.isfinite(value):
            raise InputError(
                field,
                f'"{path.name}" is not an ASCII grid: its header does not give "{keys[0]}". Save '
                "it again from your GIS, as an ASCII grid or a GeoTIFF.",
            )
        return value

    columns, rows = first("ncols"), first("nrows")
    width, height = first("cellsize", "dx"), first("cellsize", "dy")
    if min(columns, rows, width, height) <= 0 or columns % 1 or rows % 1:
        raise InputError(
            field,
            f'In "{path.name}", ncols and nrows must be whole numbers, and they and the cell size '
            "must be above 0.",
        )
    west = first("xllcorner", "xllcenter") - (0 if "xllcorner" in given else width / 2)
    south = first("yllcorner", "yllcenter") - (0 if "yllcorner" in given else height / 2)
    no_data = given.get("nodata_value", -9999.0)
    return Header(int(rows), int(columns), west, south, width, height, no_data, len(given))


def read_cells(path: Path, field: str, header: Header) -> Floats:
    """Read the cells by row from the north, with NaN for no data."""
    size, found = header.rows * header.columns, 0
    # A cell takes two characters or more, so a header cannot claim more than the file could hold.
    room = min(size, path.stat().st_size // 2 + 1)
    require_memory(field, 24 * room, "Save the grid as a GeoTIFF.")
    cells = np.empty(room)
    for number, words in islice(_lines(path, field), header.lines, None):
        try:
            values = np.array(words, dtype=float)
        except ValueError:
            values = np.array([_number(word, number, path, field) for word in words])
        if found + len(values) <= room:
            cells[found : found + len(values)] = values
        found += len(values)
    if found != size:
        raise InputError(
            field,
            f'"{path.name}" has {found:,} cells, and its header says {header.rows:,} rows of '
            f"{header.columns:,}, which is {size:,}. Save it again from your GIS.",
        )
    # The least single-precision number is often written with other digits in the header.
    cells[(cells == header.no_data) | (cells < -1e38)] = np.nan
    return cells.reshape(header.rows, header.columns)
