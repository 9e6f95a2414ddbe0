"""R's .rda and .rds files. Each data frame, matrix or unmarkedFrame in one is a sheet."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError, some
from ..guards import MOST_CELLS, check_size, unpacked_bytes
from ..tables.sheets import Sheet
from .histories import occasion_headings
from .r_objects import RValue, pairs

SUFFIXES = (".rda", ".rdata", ".rds")
UNPACKED = re.compile(rb"(RD[XAB][23]\r?\n)?[XAB]\r?\n")
MOST_DEPTH = 4
Column = tuple[str, list[str]]


def recognises(path: Path, field: str) -> bool:
    return path.suffix.lower() in SUFFIXES


def read(path: Path, field: str, encoding: str) -> list[Sheet]:
    content = unpacked_bytes(path, field)
    # The library would unpack a second layer of compression without any limit.
    if not UNPACKED.match(content):
        raise InputError(field, f'"{path.name}" is not an R data file. Save it again with saveRDS.')
    try:
        parsed = _parsed(content)
        native = encoding or parsed.extra.encoding or ""
        objects = {path.stem: RValue(parsed.object, native)}
        if content.startswith(b"RD"):
            objects = pairs(parsed.object, native)
        found = [part for name, value in objects.items() for part in _parts(name, value, 0)]
        sheets = [_sheet(name, value, field) for name, value in found if _is_table(value)]
    except InputError:
        raise
    # The library meets a damaged or unusual file with any kind of error.
    except Exception as error:
        raise InputError(
            field,
            f'"{path.name}" cannot be read as R data ({str(error)[:80] or "it is damaged"}). Save '
            "the data frame alone with saveRDS, or with write.csv.",
        ) from None
    others = [name for name, value in found if not _is_table(value)]
    if not sheets:
        raise InputError(
            field, f'"{path.name}" holds no data frame or matrix. Save one with saveRDS.'
        )
    if not others:
        return sheets
    note = f'These objects in "{path.name}" are not tables, and are not used: {some(others)}.'
    return [replace(sheet, notes=(*sheet.notes, note)) for sheet in sheets]


def _parsed(content: bytes) -> Any:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    cells_left = MOST_CELLS

    def bounded(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """R stores 1:n in a few bytes, whatever n is."""

        def checked(state: Any) -> Any:
            nonlocal cells_left
            cells_left -= abs(state.value[0])
            if not cells_left >= 0:
                raise ValueError(f"the limit is {MOST_CELLS:,} cells")
            return expand(state)

        return checked

    expanders = {
        name: bounded(expand) if name.startswith(b"compact") else expand
        for name, expand in DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return parse_data(content, altrep_constructor_dict=expanders)


def _is_table(value: RValue) -> bool:
    if _is_unmarked(value):
        return True
    if "data.frame" in value.classes:
        return bool(value.items)
    return value.is_vector and len(value.shape) == 2 and min(value.shape) > 0


def _is_unmarked(value: RValue) -> bool:
    return any(name.startswith("unmarked") for name in value.classes) and "y" in value.attributes


def _parts(name: str, value: RValue, depth: int) -> Iterator[tuple[str, RValue]]:
    """The object, or the members of a list, named as R would reach them."""
    if _is_table(value) or not value.items or depth == MOST_DEPTH:
        yield name, value
        return
    labels = value.texts_of("names") or [""] * len(value.items)
    for place, (label, item) in enumerate(zip(labels, value.items, strict=True)):
        unique = label and labels.count(label) == 1
        path = f"{name}${label}" if unique else f"{name}[[{place + 1}]]"
        yield from _parts(path, item, depth + 1)


def _sheet(name: str, value: RValue, field: str) -> Sheet:
    unused: list[str] = []
    if _is_unmarked(value):
        names, columns = _unmarked(value, name, field, unused)
    elif "data.frame" in value.classes:
        names, columns = _row_names(value), _frame(value, name, field, unused)
    else:
        names, columns = _matrix(value, name, field)
    headed = any(heading for heading, _ in columns)
    if names:
        columns.insert(0, ("", names))
    rows = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    notes = (f'These parts of "{name}" are not used: {some(unused)}.',) if unused else ()
    if not headed:
        return Sheet(name, rows, notes=notes)
    header = [heading for heading, _ in columns]
    return Sheet(name, [header, *rows], notes=notes, headed=True, numbers=range(len(rows) + 1))


def _row_names(frame: RValue) -> list[str]:
    """Numbers are only what is left of the rows' order in some earlier table."""
    names = frame.attributes.get("row.names")
    return names.texts() if names and names.kind == "STR" else []


def _frame(frame: RValue, name: str, field: str, unused: list[str]) -> list[Column]:
    check_size(frame.items[0].size, len(frame.items), f'"{name}"', field)
    columns = []
    for heading, item in zip(frame.texts_of("names"), frame.items, strict=True):
        if not item.is_vector or len(item.shape) > 2:
            unused.append(heading)
        elif len(item.shape) == 2:
            inner = _matrix(item, name, field)[1]
            for place, (label, cells) in enumerate(inner, 1):
                columns.append((f"{heading}.{label or place}" if inner[1:] else heading, cells))
        else:
            columns.append((heading, item.texts()))
    return columns


def _matrix(matrix: RValue, name: str, field: str) -> tuple[list[str], list[Column]]:
    """A matrix's row names, if any, and its columns."""
    height, width = matrix.shape
    check_size(height, width, f'"{name}"', field)
    labels = matrix.attributes.get("dimnames")
    names, headings = [item.texts() for item in labels.items] if labels else ([], [])
    cells = matrix.texts()
    columns = [cells[place * height : (place + 1) * height] for place in range(width)]
    return names, list(zip(headings or [""] * width, columns, strict=True))


def _unmarked(
    frame: RValue, name: str, field: str, unused: list[str]
) -> tuple[list[str], list[Column]]:
    slots = frame.attributes
    names, results = _matrix(slots["y"], name, field)
    seasons = int((frame.texts_of("numPrimary") or ["1"])[0])
    headings = occasion_headings([len(results) // seasons] * seasons)
    columns = [(heading, cells) for heading, (_, cells) in zip(headings, results, strict=True)]
    if "siteCovs" in slots and slots["siteCovs"].items:
        names = names or _row_names(slots["siteCovs"])
        columns += _frame(slots["siteCovs"], name, field, unused)
    unused += [key for key in ("obsCovs", "yearlySiteCovs") if key in slots and slots[key].items]
    ids = names or [str(site + 1) for site in range(len(columns[0][1]))]
    return [], [("id", ids), *columns]
