"""MARK's .inp: a history, a frequency for each group, any covariates, and a semicolon."""

import re
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError, counted
from ..guards import file_bytes
from ..tables.sheets import Sheet, decoded
from ..tables.table import told_apart
from .histories import check_sites, occasion_headings

TOKEN = re.compile(r"/\*.*?(?:\*/|\Z)|;|\n|(?:(?!/\*)[^\s;])+", re.DOTALL)
WHOLE = re.compile(r"-?\d{1,15}")


class Record(NamedTuple):
    line: int
    label: str
    history: str
    values: list[str]


def recognises(path: Path, field: str) -> bool:
    return path.suffix.lower() == ".inp" and b";" in file_bytes(path, field)


def read(path: Path, field: str, encoding: str) -> list[Sheet]:
    text, notes = decoded(file_bytes(path, field), path.name, field, encoding)
    records = _records(re.sub(r"\r\n?", "\n", text), path.name, field)
    _check(records, path.name, field)
    groups = _groups(records)
    covariates = len(records[0].values) - groups
    header = ["id", *occasion_headings([1] * len(records[0].history))]
    header += ["group"] if groups > 1 else []
    header += [f"covariate {number + 1}" for number in range(covariates)]
    # MARK marks animals that were not released with a negative frequency.
    counts = [[abs(int(value)) for value in record.values[:groups]] for record in records]
    check_sites(sum(map(sum, counts)), len(header), path.name, field)
    # A lone comment is a title or a remark, and not a name.
    named = 2 * sum(bool(record.label) for record in records) > len(records)
    ids: list[str] = []
    rows, lines = [], []
    for record, frequencies in zip(records, counts, strict=True):
        seen = ["" if mark in ".-" else mark for mark in record.history]
        for group, frequency in enumerate(frequencies, 1):
            kind = [f"group {group}"] if groups > 1 else []
            for _ in range(frequency):
                ids.append(record.label if named and record.label else str(len(ids) + 1))
                rows.append([*seen, *kind, *record.values[groups:]])
                lines.append(record.line)
    note = (
        f'"{path.name}" was read as a MARK file of {counted(len(rows), "patch", "patches")}, with '
        f"{counted(len(records[0].history), 'occasion')}, {counted(groups, 'group')} and "
        f"{counted(covariates, 'covariate')}. Such a file does not say which occasions are repeat "
        "visits."
    )
    body = [[name, *row] for name, row in zip(told_apart(ids), rows, strict=True)]
    return [Sheet("", [header, *body], notes=(*notes, note), headed=True, numbers=[0, *lines])]


def _records(text: str, name: str, field: str) -> list[Record]:
    records: list[Record] = []
    words: list[str] = []
    line, start, comment, label = 1, 1, "", ""
    for token in TOKEN.findall(text):
        if token.startswith("/*"):
            if not token.endswith("*/"):
                raise InputError(field, f'The comment in line {line} of "{name}" is never closed.')
            comment = "" if "\n" in token else " ".join(token[2:-2].split())
        elif token == "\n":
            comment = ""
        elif token != ";":
            if not words:
                start, label = line, comment
            words.append(token)
        elif words:
            records.append(Record(start, label, words[0], words[1:]))
            words, comment = [], ""
        line += token.count("\n")
    if words:
        raise InputError(field, f'Line {start} of "{name}" does not end with a semicolon. Add it.')
    if not records:
        raise InputError(field, f'"{name}" holds no histories.')
    return records


def _check(records: list[Record], name: str, field: str) -> None:
    first = records[0]
    for line, _, history, values in records:
        where = f'line {line} of "{name}"'
        if not re.fullmatch(r"[0-9.-]+", history):
            problem = f'"{history[:40]}" in {where} is not a history of digits and dots.'
        elif not values or not WHOLE.fullmatch(values[0]):
            problem = f"The history in {where} is not followed by a whole number of sites."
        elif len(history) != len(first.history):
            problem = (
                f"The history in {where} has {counted(len(history), 'occasion')}, and the first "
                f"has {len(first.history)}."
            )
        elif len(values) != len(first.values):
            problem = (
                f"The history in {where} is followed by {counted(len(values), 'number')}, and the "
                f"first by {len(first.values)}. A semicolon may be missing."
            )
        else:
            continue
        raise InputError(field, f"{problem} Mend it.")


def _groups(records: list[Record]) -> int:
    """How many of the numbers after a history are frequencies. The file does not say."""
    columns: list[list[int]] = []
    for values in zip(*(record.values for record in records), strict=True):
        if not all(map(WHOLE.fullmatch, values)):
            break
        columns.append(list(map(int, values)))
    # Sites that are counted together have no covariates of their own.
    each_once = len({record.history for record in records}) == len(records)
    if each_once and max(columns[0]) > 1 and len(columns) == len(records[0].values):
        return len(columns)
    # Otherwise, the fewest that give each history a site.
    for groups in range(1, len(columns) + 1):
        if all(map(any, zip(*columns[:groups], strict=True))):
            return groups
    return 1
