"""One module for each kind of file that is not a plain table."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..guards import file_bytes
from ..tables.sheets import Sheet, decoded, text_sheet
from . import darwin_core, mark, presence, r_data, workbooks


class Format(NamedTuple):
    # Both take the file and the setting that names it. `read` also takes a stated encoding.
    recognises: Callable[[Path, str], bool]
    read: Callable[[Path, str, str], list[Sheet]]


# The first that recognises a file reads it.
FORMATS = tuple(
    Format(module.recognises, module.read)
    for module in (darwin_core, workbooks, r_data, mark, presence)
)


def is_table(path: Path, field: str) -> bool:
    """Whether a file that is named like a GIS file holds a table instead."""
    return darwin_core.recognises(path, field)


def read_sheets(path: Path, field: str, encoding: str = "") -> list[Sheet]:
    for kind in FORMATS:
        if kind.recognises(path, field):
            return kind.read(path, field, encoding)
    text, notes = decoded(file_bytes(path, field), path.name, field, encoding)
    return [text_sheet(text, field, notes, f'"{path.name}"')]
