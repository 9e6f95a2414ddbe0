"""Doubts about data that could be read: a wild value, or a last survey with no finds."""

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...errors import counted, some
from ...models.clock import Clock
from ...models.landscape import Landscape
from ...models.surveys import FieldData, Surveys
from ..problems import Findings

# Codes for a missing value, which need only stand well apart to be doubted.
CODES = (99, 999, 9999, 99999, 999999, 999.9, 99.9, 32767, 32768)
# How far a value must lie beyond all the others, in multiples of their range.
WILD, WILD_CODE = 20, 2
# With fewer other values, or fewer finds to expect, chance explains too much.
FEWEST_VALUES, FEWEST_EXPECTED = 5, 4


def note_doubts(data: FieldData, findings: Findings) -> None:
    if data.landscape is not None:
        _doubt_covariates(data.landscape, findings)
    if data.surveys is not None:
        _doubt_last_survey(data.surveys, data.clock, findings)


def wild_values(values: Floats) -> Floats:
    """The few distinct values at either end that lie far beyond all the others."""
    known = values[np.isfinite(values)]
    distinct = np.unique(known)
    # The most that could be wild are tried first, since one wild value would hide another.
    for low, high in ((1, 1), (0, 3), (0, 2), (2, 0), (0, 1), (1, 0)):
        usual = distinct[low : len(distinct) - high]
        wild = np.setdiff1d(distinct, usual)
        if len(usual) < 2 or not FEWEST_VALUES <= np.isin(known, usual).sum() > len(known) / 2:
            continue
        beyond = np.maximum(wild - usual[-1], usual[0] - wild) / np.ptp(usual)
        if (beyond > np.where(np.isin(np.abs(wild), CODES), WILD_CODE, WILD)).all():
            return wild
    return distinct[:0]


def _doubt_covariates(landscape: Landscape, findings: Findings) -> None:
    columns = {name: values[:, None] for name, values in landscape.columns.items()}
    columns |= {name: series.values for name, series in landscape.yearly.items()}
    for name, values in columns.items():
        if name in landscape.levels or not (wild := wild_values(values)).size:
            continue
        marked = np.isin(values, wild)
        ids = landscape.named(marked.sum(axis=1) > 0) if len(values) == len(landscape) else []
        where = f" for {counted(len(ids), 'patch', 'patches')} ({some(ids)})" if ids else ""
        low, high = np.nanmin(values[~marked]), np.nanmax(values[~marked])
        cause = (
            f'"{name}" is {some([f"{value:.10g}" for value in wild])}{where}, but otherwise lies '
            f"between {low:.3g} and {high:.3g}. One such value can decide a covariate's effect."
        )
        remedy = "If it is a slip, or a code for a missing value, correct it in the file."
        findings.warn("patches", Caveat(cause, remedy))


def _doubt_last_survey(surveys: Surveys, clock: Clock, findings: Findings) -> None:
    made = np.flatnonzero(surveys.surveyed.any(axis=0))
    if len(made) < 2 or surveys.occupied[:, made[-1]].any():
        return
    visited, before = surveys.surveyed[:, made[-1]], made[-2]
    if (expected := int(surveys.occupied[visited, before].sum())) >= FEWEST_EXPECTED:
        last, earlier = (clock.name(surveys.years[place]) for place in (made[-1], before))
        cause = (
            f"The last survey ({last}) has the species in none of its {visited.sum():,} patches, "
            f"though {expected:,} of them held it in {earlier}. That is taken as a real loss."
        )
        remedy = "If the survey has not been made yet, leave its cells blank instead of 0."
        findings.warn("surveys", Caveat(cause, remedy))
