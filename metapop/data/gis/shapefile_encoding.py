"""The text of a shapefile that has no .cpg file to name its encoding."""

from dataclasses import replace
from pathlib import Path

from ..tables.sheets import decoded
from ..tables.table import Table

# The encoding that keeps every byte as it is.
RAW = "ISO-8859-1"
LANGUAGE_BYTE = 29
# Language bytes: none, and the usual Windows code page.
UNSTATED, WINDOWS = 0, 0x57


def _beside(path: Path, suffix: str) -> Path | None:
    files = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((file for file in files if file.is_file()), None)


def _attributes(path: Path) -> tuple[int, bytes]:
    """The .dbf's language byte, and its first field names and records."""
    if not (file := _beside(path, ".dbf")):
        return UNSTATED, b""
    with file.open("rb") as opened:
        content = opened.read(20_000_000).ljust(32, b"\0")
    start = int.from_bytes(content[8:10], "little")
    names = [content[at : at + 11].partition(b"\0")[0] for at in range(32, start - 1, 32)]
    return content[LANGUAGE_BYTE], b" ".join([*names, content[start:]])


def _is_utf8(content: bytes) -> bool:
    """A field's fixed width may have cut a letter in two."""
    text = content.decode("utf-8", "replace")
    broken = text.count("\ufffd")
    sound = len(text) - len(text.encode("ascii", "ignore")) - broken
    return broken <= sound / 3


def needs_decoding(path: Path) -> bool:
    """False where the library can tell the encoding, from a .cpg or from the language byte."""
    if _beside(path, ".cpg"):
        return False
    language, content = _attributes(path)
    return not content.isascii() and (language in (UNSTATED, WINDOWS) or _is_utf8(content))


def decoded_table(table: Table, path: Path) -> Table:
    """Decode the text of a table that was read as `RAW`."""
    language, content = _attributes(path)
    every = {*table.cells, *(cell for column in table.cells.values() for cell in column)}
    raw = sorted(cell for cell in every if not cell.isascii())
    notes: tuple[str, ...] = ()
    if _is_utf8(content):
        texts = [cell.encode(RAW).decode("utf-8", "ignore") for cell in raw]
    elif language == WINDOWS:
        texts = [cell.encode(RAW).decode("cp1252", "replace") for cell in raw]
    else:
        # Together, since a guess at the encoding needs all the text that there is.
        lines = "\n".join(cell.replace("\n", " ") for cell in raw).encode(RAW)
        text, notes = decoded(lines, table.source, f"{table.section}.file")
        texts = text.split("\n")
    meant = dict(zip(raw, texts, strict=False))
    cells = {
        meant.get(heading, heading): [meant.get(cell, cell) for cell in column]
        for heading, column in table.cells.items()
    }
    return replace(table, cells=dict(cells), notes=(*table.notes, *notes), _stripped={})
