"""Dates such as 19-05-11, whose year may be at either end."""

import re
from dataclasses import replace

import numpy as np

from ....models.settings import Settings, switch
from ...problems import Findings, Remedy
from ...text.dates import readings
from ..base.visits import Visits

PATH = "surveys.year_first"


def with_year_first(visits: Visits, settings: Settings, findings: Findings) -> Visits:
    texts, stamp = visits.stamps()
    if visits.dated_by not in ("", settings.get("year")):
        return visits
    if not all(re.fullmatch(r"\d\d[-./]\d\d[-./]\d\d", text) for text in texts):
        return visits
    if not (days := dict(readings(texts)).get("year-month-day")):
        return visits
    years = np.array([day.year for day in days])[stamp]
    if "year_first" in settings:
        return replace(visits, year=years) if switch(settings["year_first"], PATH) else visits
    # Days of the month, read as years, are scattered more widely than years are.
    if np.ptp(years) < np.ptp(visits.year):
        findings.ask(
            PATH,
            f'The dates in "{visits.table.source}", such as {texts[0]}, could run from '
            f"{years.min()} to {years.max()} or from {visits.year.min()} to {visits.year.max()}.",
            (),
            Remedy("The year comes first", {PATH: True}),
            Remedy("The year comes last", {PATH: False}),
        )
    return visits
