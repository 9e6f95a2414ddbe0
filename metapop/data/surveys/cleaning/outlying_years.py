"""A year that lies so far from the others that it is probably mistyped."""

import numpy as np

from ....arrays import Flags, Integers
from ....caveat import Caveat
from ....errors import some
from ....models.settings import Settings, one_of
from ...columns.cell_evidence import is_calendar_year
from ...problems import Findings, Remedy
from ..base.visits import Visits

PATH = "surveys.odd_years"
# A stray year is this far from the next, and has under this share of a usual year's visits.
FAR, RARE = 8, 0.2


def _odd(years: Integers) -> Flags:
    found, place, counts = np.unique(years, return_inverse=True, return_counts=True)
    if len(found) < 2 or not is_calendar_year(int(np.median(years))):
        return np.zeros(len(years), bool)
    gaps = np.diff(found)
    nearest = np.minimum(np.append(gaps, 10_000), np.insert(gaps, 0, 10_000))
    rare = (counts < RARE * counts.max()) | ((counts == 1) & (counts.max() > 1))
    odd = ~np.array(list(map(is_calendar_year, found))) | (rare & (nearest >= FAR))
    return np.asarray(odd[place])


def without_odd_years(visits: Visits, settings: Settings, findings: Findings) -> Visits:
    policy = one_of(settings.get("odd_years", "ask"), PATH, ("ask", "skip", "keep"))
    if policy == "keep" or not (odd := _odd(visits.year)).any():
        return visits
    table, rows = visits.table, visits.rows_of(odd)
    if in_rows := settings.get("year") and "columns" not in settings:
        written = dict.fromkeys(table.texts(settings["year"])[row] for row in rows)
        where = table.where(rows)
    else:
        written = dict.fromkeys(visits.headings[at] for at in np.unique(visits.column[odd]))
        where = f'the header of "{table.source}"'
    usual = visits.year[~odd]
    found = (
        f"{some([f'“{cell}”' for cell in written], 4)} in {where} is far from the other years, "
        f"{usual.min()} to {usual.max()}."
    )
    numbers = table.row_numbers(rows) if in_rows else []
    if policy == "skip":
        findings.warn(PATH, f"{found} It is left out.", numbers)
        return visits.only(~odd)
    findings.ask(
        PATH,
        Caveat(found, "If it is mistyped, mend the file."),
        numbers,
        Remedy("Leave it out", {PATH: "skip"}),
        Remedy("It is right", {PATH: "keep"}),
    )
    return visits
