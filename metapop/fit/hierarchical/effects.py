"""The fitted effects as they are shown. Each range is a median with its 95% interval."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from ...arrays import Floats
from ...models.landscape import METRES
from ...models.term_parameters import PROCESSES, Covariate, covariates
from ..core.estimates import DRAWS, Effects
from ..settings.covariate_selection import AREA
from .sampling import Posterior
from .summary import LEVELS

CURVE_POINTS = 21


def _range(values: Floats) -> Floats:
    """The median and 95% interval over the first axis."""
    return np.asarray(np.quantile(values, LEVELS, axis=0))


def fitted_effects(posterior: Posterior) -> Effects:
    frame, draws = posterior.frame, posterior.thinned(1000)
    now = np.array([draw.present.sum() for draw in posterior.thinned(DRAWS)], float)
    ends = np.quantile(now, LEVELS[1:], method="inverted_cdf")
    found: Effects = {
        # The mean, which is where a forecast starts.
        "occupied_now": None if frame.single else np.append(now.mean(), ends),
        "last_survey": frame.years[-1],
        "dispersal": _dispersal(posterior),
        "curves": list(_curves(posterior)),
    }
    spreads = np.array([frame.patch_spreads(draw.theta)[:2] for draw in draws])
    if spreads.any():
        effects = np.array([draw.patches for draw in draws]) * spreads[:, :, None].astype(
            np.float32
        )
        found["patches"] = dict(
            zip(PROCESSES, effects.mean(axis=0).astype(float).round(3), strict=True)
        )
    years = np.array([draw.years for draw in draws])
    if years.any() and not frame.single:
        steps = np.array(frame.years[1:])
        thetas = np.array([draw.theta for draw in draws])
        for row, process in enumerate(PROCESSES):
            if (place := frame.by_path.get(f"model.trend.{process}")) is not None:
                years[:, row] += np.outer(thetas[:, place], steps - steps.mean())
        found["years"] = {"years": steps} | {
            process: _range(np.exp(years[:, row])) for row, process in enumerate(PROCESSES)
        }
    return found


def _dispersal(posterior: Posterior) -> dict[str, Any] | None:
    frame = posterior.frame
    kernel, landscape = frame.model.kernel, frame.scenario.landscape
    if (place := frame.by_path.get(kernel.scale or "")) is None:
        return None
    in_km, logs = METRES[landscape.length_unit] / 1000, posterior.thetas[:, place]
    draws = [frame.values(draw.theta) for draw in posterior.thinned(200)]
    values = {path: np.array([draw[path] for draw in draws]) for path in kernel.parameters}
    distances = np.linspace(0, 4 * np.exp(np.quantile(logs, 0.75)), 3 * CURVE_POINTS)
    prior = frame.entries[place].prior
    return {
        "km": _range(np.exp(logs)) * in_km,
        "prior_km": np.exp(prior.quantiles(LEVELS)) * in_km,
        # How much of the prior's spread is left.
        "left": logs.std() / prior.wide,
        "distances_km": distances * in_km,
        "kernel": _range(kernel.at(distances[:, None], values).T),
    }


def _spanning(values: Floats) -> Floats:
    """An even grid over the middle 95% of some values."""
    low, high = np.nanquantile(values, LEVELS[1:])
    if low == high:
        low, high = np.nanmin(values), np.nanmax(values)
    return np.linspace(float(low), float(high), CURVE_POINTS)


def _curves(posterior: Posterior) -> Iterator[dict[str, Any]]:
    """Each column's factor on each rate, and on the odds of detection.

    It is set against the column's typical value, or its first kind.
    """
    frame, landscape = posterior.frame, posterior.frame.scenario.landscape
    thetas = posterior.thetas[:: max(len(posterior.thetas) // 1000, 1)]
    effects = {entry.name: thetas[:, at] / entry.unit for at, entry in enumerate(frame.entries)}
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
