"""Effort, such as trap nights. A visit with none was not made, whatever its result says."""

import numpy as np

from ....arrays import Flags, Floats
from ....errors import counted
from ....models.settings import Settings, one_of, one_or_more, text
from ...columns.cell_evidence import mostly
from ...problems import Findings, Remedy
from ...tables.table import Table
from ...text.cells import NO_VISIT, blank, numeric, sighting
from ...text.column_vocabulary import candidates, is_bookkeeping, rank
from ..base.column_sets import column_sets
from ..base.survey_headings import digits_of
from ..base.visits import Visits

PATH, BLANK = "surveys.effort", "surveys.blank_effort"
# Fewer sightings than this without effort may be slips of the pen.
MOST_SLIPS = 3


def _amount(cell: str) -> float | None:
    """Darwin Core writes the unit too, as in "0 trap nights"."""
    if (found := sighting(cell)) is None and cell[:1].isdigit():
        return sighting(cell.split()[0])
    return found


def column(table: Table, settings: Settings, free: list[str], long: bool) -> str:
    if "effort" in settings:
        given = settings["effort"]
        return table.find(given, PATH) if given and not isinstance(given, list) else ""
    named = [heading for heading in free if rank(heading, "effort") is not None]
    readable = [h for h in named if mostly(table, h, lambda cell: _amount(cell) is not None)]
    # "Visits" without a 0 may as well be the visit's number.
    readable = [h for h in readable if rank(h, "visit") is None or "0" in table.texts(h)]
    # Effort that has been centred for a regression is 0 on an average day.
    readable = [h for h in readable if not any(map(_is_negative, set(table.texts(h))))]
    remarks = [h for h in free if long and _is_remarks(table, h)]
    return next(iter([*candidates(readable, "effort"), *remarks]), "")


def _is_negative(cell: str) -> bool:
    return numeric(cell) and sighting(cell) is None


def _is_remarks(table: Table, heading: str) -> bool:
    """Whether it is a column of words, some of which say that no visit was made."""
    if is_bookkeeping(heading) or mostly(table, heading, numeric):
        return False
    cells = {cell.casefold() for cell in set(table.texts(heading))}
    has_results = any(sighting(cell) == 1 or numeric(cell) for cell in cells)
    return bool(cells & NO_VISIT) and not has_results and rank(heading, "effort") is None


def guess(table: Table, settings: Settings, free: list[str], found: str) -> Settings:
    """A set of columns, such as nights2019 and nights2020, beside as many of results."""
    if found or "effort" in settings:
        return {}
    sets = [each for each in column_sets(free) if rank(each.stem, "effort") is not None]
    return next(({"effort": each.headings} for each in sets if each.headings[1:]), {})


def effort_columns(table: Table, settings: Settings) -> list[str]:
    given = settings.get("effort", "")
    return [table.find(text(name, PATH), PATH) for name in one_or_more(given) if name != ""]


def _amounts(table: Table, heading: str) -> Floats:
    texts = table.texts(heading)
    if _is_remarks(table, heading):
        return np.array([cell.casefold() not in NO_VISIT for cell in texts], dtype=float)
    found = {cell: _amount(cell) for cell in set(texts)}
    # Words that are not understood, such as "thorough", are some effort.
    values = {cell: 1.0 if value is None else value for cell, value in found.items()}
    values |= {cell: 0.0 for cell, v in values.items() if np.isnan(v) and not blank(cell)}
    return np.fromiter(map(values.__getitem__, texts), float, len(texts))


def _by_visit(visits: Visits, headings: list[str]) -> Floats:
    """Each visit's effort. A column serves the results whose numbers begin with its own."""
    if len(headings) == 1:
        return _amounts(visits.table, headings[0])[visits.row]
    amounts = np.ones(len(visits.row))
    for heading in headings:
        own = digits_of(heading)
        served = [at for at, h in enumerate(visits.headings) if digits_of(h)[: len(own)] == own]
        chosen = np.isin(visits.column, served)
        amounts[chosen] = _amounts(visits.table, heading)[visits.row[chosen]]
    return amounts


def with_effort(visits: Visits, settings: Settings, findings: Findings) -> Visits:
    table = visits.table
    if not (headings := effort_columns(table, settings)):
        return visits
    name = f'"{headings[0]}"' + (f' to "{headings[-1]}"' if headings[1:] else "")
    amounts, found = _by_visit(visits, headings), visits.value > 0
    policy = one_of(settings.get("blank_effort", "surveyed"), BLANK, ("surveyed", "unsurveyed"))
    none = (amounts == 0) | (np.isnan(amounts) & (policy == "unsurveyed"))

    if (found & (amounts == 0)).sum() >= max(MOST_SLIPS, (amounts == 0).sum() / 4):
        message = f"The species was often found where {name} is 0, so that is not read as effort."
        findings.warn(PATH, message, (), Remedy("That is right", {PATH: ""}))
        return visits

    def warn(chosen: Flags, message: str, *remedies: Remedy) -> None:
        if (rows := visits.rows_of(chosen)).size:
            count = counted(int(chosen.sum()), "result")
            message = message.format(count=count, where=table.where(rows))
            findings.warn(PATH, f"{name} {message}", table.row_numbers(rows), *remedies)

    warn(
        none & (visits.value == 0),
        "shows no effort beside {count} of 0, in {where}. Those are read as not surveyed.",
        Remedy("It is not effort", {PATH: ""}),
    )
    warn(
        (amounts == 0) & found,
        "shows no effort, yet the species was found, in {where}. The sightings are kept.",
    )
    if "blank_effort" not in settings and not (np.isnan(amounts) & found).any():
        warn(
            np.isnan(amounts) & (visits.value == 0),
            "is blank beside {count} of 0, in {where}. Those are read as surveyed and empty.",
            Remedy("They were surveyed", {BLANK: "surveyed"}),
            Remedy("They were not", {BLANK: "unsurveyed"}),
        )
    return visits.unsurveyed(none & ~found)
