"""The cells that say what a survey found, read with the user's own codes."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....arrays import Flags, Floats, Integers
from ....errors import InputError, some
from ....models.settings import Settings, one_of, switch
from ...problems import Findings, Refusal, Remedy
from ...tables.table import Table
from ...text.cells import blank, numeric, sighting
from ...text.column_vocabulary import words
from .histories import read_histories

MEANINGS = {"occupied": 1.0, "empty": 0.0, "unsurveyed": math.nan}
LABELS = {"occupied": "Occupied", "empty": "Empty", "unsurveyed": "Not surveyed"}


@dataclass(frozen=True)
class Results:
    """The results of visits, as the fields of `Visits` of the same names."""

    row: Integers
    column: Integers
    value: Floats
    silent: Flags


def read_results(
    table: Table, headings: Sequence[str], settings: Settings, path: str, findings: Findings
) -> Results:
    if switch(settings.get("histories"), "surveys.histories"):
        blocks = [read_histories(table, heading, False, findings) for heading in headings]
        values = np.hstack(blocks).T
        columns = np.repeat(np.arange(len(headings)), [block.shape[1] for block in blocks])
        silent = np.zeros(values.shape, bool)
    else:
        values, silent = _plain(table, headings, settings, path, findings)
        columns = np.arange(len(headings))
    rows = np.tile(np.arange(len(table)), len(columns))
    return Results(rows, columns.repeat(len(table)), values.ravel(), silent.ravel())


def stated_codes(settings: Settings) -> dict[str, float]:
    given = settings.get("codes", {})
    if not isinstance(given, dict):
        raise InputError("surveys.codes", 'List them as in { x = "occupied", nv = "unsurveyed" }.')
    return {
        str(code).strip().casefold(): MEANINGS[one_of(meaning, f"surveys.codes.{code}", MEANINGS)]
        for code, meaning in given.items()
    }


def _as(code: str, *meanings: str) -> list[Remedy]:
    return [Remedy(LABELS[meaning], {f"surveys.codes.{code}": meaning}) for meaning in meanings]


def _plain(
    table: Table, headings: Sequence[str], settings: Settings, path: str, findings: Findings
) -> tuple[Floats, Flags]:
    """Read the counts by column and row, and say which cells are merely blank."""
    columns, codes = [table.texts(heading) for heading in headings], stated_codes(settings)
    tally = Counter[str]()
    for texts in columns:
        tally.update(texts)
    if "+" in tally and all(cell == "+" or blank(cell) for cell in tally):
        codes = {"+": 1.0} | dict.fromkeys("-–—", 0.0) | codes
    meanings = {cell: codes.get(cell.casefold(), sighting(cell)) for cell in tally}
    if bad := {cell for cell, value in meanings.items() if value is None}:
        raise _unknown(table, headings, bad, path)
    if "none" not in codes:
        meanings |= _none(table, meanings, findings)
    uncoded = {cell: value for cell, value in meanings.items() if cell.casefold() not in codes}
    _doubt_numbers(table, uncoded, findings)
    if not codes:
        _doubt_sense(table, headings, meanings, findings)
    # Where a table has blanks and also NA, the rarer was written on purpose.
    blanks = [c for c in tally if blank(c) and c.casefold() not in codes and meanings[c] != 0]
    usual = "" if "" in blanks else max(blanks, key=tally.__getitem__, default=None)
    values = np.array([list(map(meanings.__getitem__, texts)) for texts in columns], dtype=float)
    return values, np.array([[cell == usual for cell in texts] for texts in columns])


def _doubt_sense(
    table: Table, headings: Sequence[str], meanings: dict[str, float | None], findings: Findings
) -> None:
    """Whether a number means what it usually does."""
    filled = {cell for cell in meanings if not blank(cell)}
    if filled == {"0", "-1"}:
        message = f'Every result in "{table.source}" is 0 or −1. Some databases write −1 for yes.'
        findings.ask("surveys.codes", message, (), *_as("-1", "occupied", "unsurveyed"))
    elif filled == {"1", "-1"} and "" in meanings:
        message = f'Every result in "{table.source}" is 1, −1 or blank. −1 may mean absent.'
        findings.ask("surveys.codes", message, (), *_as("-1", "empty", "unsurveyed"))
    elif {"absent", "absence", "extinct", "empty"} >= set(words(headings[0])) > set():
        codes = {cell: "empty" if meanings[cell] else "occupied" for cell in sorted(filled)}
        known = {cell: code for cell, code in codes.items() if not np.isnan(meanings[cell] or 0)}
        findings.ask(
            "surveys.codes",
            f'The results are headed "{headings[0]}". Does a yes mean that the patch was empty?',
            (),
            Remedy("Yes means empty", {"surveys.codes": known}),
            Remedy("Yes means occupied", {"surveys.codes": {"1": "occupied"}}),
        )


def _doubt_numbers(table: Table, meanings: dict[str, float | None], findings: Findings) -> None:
    """Some numbers are more often codes than counts."""
    counts = {cell: value for cell, value in meanings.items() if value is not None and value >= 0}
    nines = [cell for cell in counts if cell in ("9", "99", "999", "9999")]
    highest = max((value for cell, value in counts.items() if cell not in nines), default=0)
    for code in nines:
        message = (
            f'"{table.source}" has results of {code}, and no others above {highest:g}. {code} may '
            "be a count, or a code for a patch that was not surveyed."
        )
        if highest and int(code) > 20 * highest:
            findings.ask("surveys.codes", message, (), *_as(code, "unsurveyed", "occupied"))
        elif highest == 1:
            message += " It is read as a count."
            findings.warn("surveys.codes", message, (), *_as(code, "unsurveyed", "occupied"))
    if set(counts) == {"1", "2"}:
        findings.warn(
            "surveys.codes",
            f'Every result in "{table.source}" is 1 or 2, and both are read as occupied.',
            (),
            *(Remedy(f"{code} means empty", {f"surveys.codes.{code}": "empty"}) for code in "12"),
        )


def _unknown(table: Table, headings: Sequence[str], bad: set[str], path: str) -> InputError:
    heading = next(heading for heading in headings if bad & set(table.texts(heading)))
    code = next(cell for cell in table.texts(heading) if cell in bad)
    others = f" Neither is {some(sorted(bad - {code}), 5)}." if len(bad) > 1 else ""
    problem = f"is not a survey result.{others} Use a count, yes or no, or a blank if not surveyed."
    error = table.complain(heading, {code}, path, problem)
    return Refusal(path, error.problem, *_as(code, *MEANINGS))


def _none(table: Table, meanings: dict[str, float | None], findings: Findings) -> dict[str, float]:
    """ "None" means that none were found, unless a program wrote it beside its zeros."""
    spelt = [cell for cell in meanings if cell.casefold() == "none"]
    empty = [cell for cell, value in meanings.items() if value == 0 and cell not in spelt]
    if not spelt or not empty:
        return {}
    written = spelt == ["None"] and all(map(numeric, empty))
    meaning, other = ("unsurveyed", "empty") if written else ("empty", "unsurveyed")
    message = (
        f'"{table.source}" has both "{empty[0]}" and "{spelt[0]}". "{spelt[0]}" is read as '
        f"{LABELS[meaning].lower()}."
    )
    findings.warn("surveys.codes", message, (), *_as(spelt[0], other))
    return dict.fromkeys(spelt, MEANINGS[meaning])
