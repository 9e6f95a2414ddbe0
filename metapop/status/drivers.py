"""Which covariates clearly go with more or less colonisation and extinction."""

from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Flags, Floats
from ..fit.core.result import Fit
from ..fit.settings.covariate_selection import AREA, column_by_year, excluded_columns
from ..models.landscape import Landscape
from ..models.surveys import Surveys
from ..models.term_parameters import PROCESSES, covariates

Direction: TypeAlias = Literal["raises", "lowers", "unclear"]
# By covariate and then by process.
Directions: TypeAlias = dict[str, dict[str, Direction]]
# The fit keeps the exponents of area at 0 or above, so an interval must clear this, and not 0.
LEAST_EXPONENT = 0.1
FEWEST_EVENTS = 10


def _direction(low: float | None, high: float | None, least: float = 0) -> Direction:
    if low is not None and low > least:
        return "raises"
    return "lowers" if high is not None and high < -least else "unclear"


def fitted_drivers(fit: Fit, landscape: Landscape) -> Directions:
    """The sign of each effect whose 95% interval leaves out 0."""
    found: Directions = {}
    if {"c", "x"} & set(fit.intervals):
        # The hazard falls as area to the power x.
        c, x = (fit.intervals.get(name, [None, None]) for name in "cx")
        hazard = [None if end is None else -end for end in reversed(x)]
        found[AREA] = {
            "colonisation": _direction(c[0], c[1], LEAST_EXPONENT),
            "extinction": _direction(hazard[0], hazard[1], LEAST_EXPONENT),
        }
    for name in (covariate.name for covariate in covariates(landscape)):
        ends = {p: fit.intervals.get(f"{p}.{name}", [None, None]) for p in PROCESSES}
        if any(f"{process}.{name}" in fit.intervals for process in PROCESSES):
            found[name] = {p: _direction(low, high) for p, (low, high) in ends.items()}
    return found


def recorded_drivers(surveys: Surveys, landscape: Landscape) -> Directions:
    """The same from the changes that were seen, by a regression that ignores connectivity."""
    first, left_out = surveys.successive, excluded_columns(landscape, surveys)
    years, columns = [surveys.years[place] for place in first], {}
    if not landscape.equal_areas:
        columns[AREA] = np.log(np.maximum(landscape.area_in(years), 1e-30))
    for covariate in covariates(landscape):
        if covariate.column not in left_out:
            values = column_by_year(landscape, covariate.column, years)
            columns[covariate.name] = covariate.numbers(values)
    if not columns:
        return {}
    both = surveys.surveyed[:, first] & surveys.surveyed[:, first + 1]
    before, after = surveys.occupied[:, first], surveys.occupied[:, first + 1]
    z = np.array(list(columns.values()))
    signs = [_signs(z, both & ~before, after), _signs(z, both & before, ~after)]
    return {
        name: {process: own[place] for process, own in zip(PROCESSES, signs, strict=True)}
        for place, name in enumerate(columns)
    }


def _signs(z: Floats, at_risk: Flags, happened: Flags) -> list[Direction]:
    """Regress an event on the covariates `z`, which are by covariate, patch and year.

    The errors allow for each patch's events going together, and each year's. A covariate is clear
    only if it is so by both, at the 1% level, since several are tried.
    """
    from scipy.special import stdtrit

    event = happened[at_risk].astype(float)
    if min(event.sum(), len(event) - event.sum()) < FEWEST_EVENTS:
        return ["unclear"] * len(z)
    X = np.ma.masked_invalid(z[:, at_risk].T)
    X = ((X - X.mean(axis=0)) / X.std(axis=0)).filled(0)
    inverse = np.linalg.pinv(X.T @ X)
    slopes = inverse @ X.T @ event
    influence = X @ inverse * (event - event.mean() - X @ slopes)[:, None]
    margin = np.full(len(z), 1e-9)
    for cluster in np.nonzero(at_risk):
        if (count := len(np.unique(cluster))) > 1:
            sums = np.array([np.bincount(cluster, column) for column in influence.T])
            error = np.sqrt((sums**2).sum(axis=1) * count / (count - 1))
            margin = np.maximum(margin, stdtrit(count - 1, 0.995) * error)
    return [_direction(b - m, b + m) for b, m in zip(slopes, margin, strict=True)]
