"""Records of presence only, in which no record may mean "not found" or "not surveyed"."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ....arrays import Flags, Integers
from ....errors import counted
from ....models.settings import Settings, one_of
from ...columns.patch_years import numbered
from ...problems import Findings, Remedy
from ..base.visits import Visits

PATH = "surveys.unrecorded"
EMPTY, VISITED, UNSURVEYED = "empty", "empty if visited", "unsurveyed"
LABELS = {
    EMPTY: "Every patch was surveyed, so it was empty",
    VISITED: "It was empty only where the table shows a visit",
    UNSURVEYED: "It was not surveyed",
}


def with_absences(
    visits: Visits, settings: Settings, everyone: Collection[str], findings: Findings
) -> Visits:
    """Add the absences to a table that lists only presences, if that is asked for.

    `everyone` are the ids of a separate table of patches.
    """
    policy = one_of(settings.get("unrecorded", UNSURVEYED), PATH, LABELS)
    if "unrecorded" not in settings:
        _ask(visits, everyone, findings)
    if policy == UNSURVEYED:
        return visits
    visits = _one_for_each_occasion(visits, settings)
    visits = replace(visits, value=np.where(visits.silent, 0.0, visits.value))
    return _filled(visits, everyone) if policy == EMPTY else visits


def _with_everyone(visits: Visits, everyone: Collection[str]) -> Visits:
    if visits.ids is None:
        return visits
    own = set(visits.ids)
    return replace(visits, ids=[*visits.ids, *(n for n in dict.fromkeys(everyone) if n not in own)])


def _grid(visits: Visits, chosen: Flags) -> Flags:
    """Whether each patch has such a visit in each year."""
    years, column = np.unique(visits.year, return_inverse=True)
    grid = np.zeros((visits.patches, len(years)), bool)
    grid[visits.patch[chosen], column[chosen]] = True
    return grid


def _ask(visits: Visits, everyone: Collection[str], findings: Findings) -> None:
    if (visits.value == 0).any() or not (visits.value > 0).any():
        return
    visits = _with_everyone(visits, everyone)
    unknown = ~_grid(visits, ~visits.silent)
    if not unknown.any():
        return
    visited = unknown & _grid(visits, visits.silent)
    choices = [EMPTY, *[VISITED] * bool(0 < visited.sum() < unknown.sum()), UNSURVEYED]
    message = (
        f'"{visits.table.source}" records where the species was found, and never that it was '
        f"absent. {counted(int(unknown.sum()), 'patch-year has', 'patch-years have')} no record. "
        "Does that mean that the patch was empty, or that it was not surveyed?"
    )
    findings.ask(PATH, message, (), *(Remedy(LABELS[choice], {PATH: choice}) for choice in choices))


def _one_for_each_occasion(visits: Visits, settings: Settings) -> Visits:
    """The rows for other species, sexes or stages are not further visits."""
    if settings.get("histories") or settings.get("history"):
        return visits
    parts: list[Integers] = [visits.patch, visits.year, visits.column, visits.stamps()[1]]
    if settings.get("visit"):
        parts.append(numbered(visits.table.texts(settings["visit"]))[1][visits.row])
    # A sighting speaks for its occasion, then an absence, then a cell that says "not surveyed".
    order = np.lexsort([visits.silent, -np.nan_to_num(visits.value, nan=-1)])
    first = np.unique(np.column_stack(parts)[order], axis=0, return_index=True)[1]
    return visits.only(np.sort(order[first]))


def _filled(visits: Visits, everyone: Collection[str]) -> Visits:
    """Add an empty visit for each patch-year that has none. It has no row, and so no date."""
    visits = _with_everyone(visits, everyone)
    patch, column = np.nonzero(~_grid(visits, np.ones(len(visits.row), bool)))
    added = {
        "patch": patch,
        "year": np.unique(visits.year)[column],
        "row": np.full(len(patch), -1),
        "column": np.zeros_like(patch),
        "value": np.zeros(len(patch)),
        "silent": np.ones(len(patch), bool),
    }
    longer: dict[str, Any] = {n: np.concatenate([getattr(visits, n), added[n]]) for n in added}
    return replace(visits, **longer)
