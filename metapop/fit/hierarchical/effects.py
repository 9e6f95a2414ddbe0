"""What the surveys taught, in the terms in which it is shown. Each range is a median with its 95%
interval.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ...arrays import Floats
from ...models.landscape import METRES
from ...models.term_parameters import PROCESSES, Covariate, covariates
from ..settings.covariate_selection import AREA
from .sampling import Posterior
from .summary import LEVELS

CURVE_POINTS = 21


def _range(values: Floats) -> Floats:
    """Over the first axis."""
    return np.asarray(np.quantile(values, LEVELS, axis=0))


def learnt(posterior: Posterior) -> dict[str, Any]:
    problem, draws = posterior.problem, posterior.thinned(1000)
    now = posterior.trace[:, :, -1].ravel()
    found: dict[str, Any] = {
        # The mean, which is where a forecast starts.
        "occupied_now": None if problem.single else np.append(now.mean(), _range(now)[1:]),
        "last_survey": problem.years[-1],
        "dispersal": _dispersal(posterior),
        "curves": list(_curves(posterior)),
    }
    spreads = np.array([problem.patch_spreads(draw.theta)[:2] for draw in draws])
    if spreads.any():
        effects = np.array([draw.patches for draw in draws]) * spreads[:, :, None].astype(
            np.float32
        )
        found["patches"] = dict(
            zip(PROCESSES, effects.mean(axis=0).astype(float).round(3), strict=True)
        )
    years = np.array([draw.years for draw in draws])
    if years.any() and not problem.single:
        steps = np.array(problem.years[1:])
        thetas = np.array([draw.theta for draw in draws])
        for side, process in enumerate(PROCESSES):
            if (place := problem.places.get(f"model.trend.{process}")) is not None:
                years[:, side] += np.outer(thetas[:, place], steps - steps.mean())
        found["years"] = {"years": steps} | {
            process: _range(np.exp(years[:, side])) for side, process in enumerate(PROCESSES)
        }
    return found


def _dispersal(posterior: Posterior) -> dict[str, Any] | None:
    problem = posterior.problem
    kernel, landscape = problem.model.kernel, problem.scenario.landscape
    if (place := problem.places.get(kernel.scale or "")) is None:
        return None
    in_km, logs = METRES[landscape.length_unit] / 1000, posterior.thetas[:, place]
    draws = [problem.values(draw.theta) for draw in posterior.thinned(200)]
    values = {path: np.array([draw[path] for draw in draws]) for path in kernel.parameters}
    distances = np.linspace(0, 4 * np.exp(np.quantile(logs, 0.75)), 3 * CURVE_POINTS)
    prior = problem.slots[place].prior
    return {
        "km": _range(np.exp(logs)) * in_km,
        "prior_km": np.exp(prior.quantiles(LEVELS)) * in_km,
        # How much of the prior's spread is left.
        "left": logs.std() / prior.wide,
        "distances_km": distances * in_km,
        "kernel": _range(kernel.at(distances[:, None], values).T),
    }


def _spanning(values: Floats) -> Floats:
    """Evenly over the middle 95% of them."""
    low, high = np.nanquantile(values, LEVELS[1:])
    if low == high:
        low, high = np.nanmin(values), np.nanmax(values)
    return np.linspace(float(low), float(high), CURVE_POINTS)


def _curves(posterior: Posterior) -> Iterator[dict[str, Any]]:
    """By column and process: the factor on the rate, or on the odds of detection, against the
    column's typical value or its first kind.
    """
    problem, landscape = posterior.problem, posterior.problem.scenario.landscape
    thetas = posterior.thetas[:: max(len(posterior.thetas) // 1000, 1)]
    effects = {slot.name: thetas[:, at] / slot.unit for at, slot in enumerate(problem.slots)}
    for process, name, sign in (("colonisation", "c", 1), ("extinction", "x", -1)):
        if name in effects:
            effects[f"{process}.{AREA}"] = sign * effects[name]
    columns: dict[str, list[Covariate]] = {}
    for covariate in covariates(landscape):
        columns.setdefault(covariate.column, []).append(covariate)
    log_area = np.log(landscape.area[landscape.habitat])

    for column, process in product([AREA, *columns], [*PROCESSES, "detection"]):
        own = [c for c in columns.get(column, []) if f"{process}.{c.name}" in effects]
        curve: dict[str, Any] = {"column": column, "process": process, "kinds": []}
        if own and own[0].kinds:
            curve["kinds"] = [own[0].kinds[0], *(c.kinds[c.kind] for c in own)]
            logs = np.column_stack(
                [np.zeros(len(thetas)), *(effects[f"{process}.{c.name}"] for c in own)]
            )
            yield curve | {"x": np.arange(len(own) + 1), "factor": _range(np.exp(logs))}
        elif f"{process}.{column}" in effects:
            values = own[0].values(landscape) if own else log_area
            grid = _spanning(values)
            logs = np.outer(effects[f"{process}.{column}"], grid - np.nanmedian(values))
            yield curve | {"x": grid if own else np.exp(grid), "factor": _range(np.exp(logs))}
