"""From a likelihood to estimates, intervals, draws for forecasts, and doubts in words."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...arrays import Floats
from ...work import Work, as_part
from .draws import DRAWS as DRAWS
from .draws import Height, likely_values
from .free_parameters import Space
from .optimise import HigherGround, Objective, Peak, profile_end, summit

TANGLED = 0.98


@dataclass(eq=False)
class Estimates:
    """What each method returns. Parameters are named by their settings' paths."""

    values: dict[str, Any]
    log_likelihood: float | None
    # How many parameters were estimated.
    size: int
    intervals: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)
    # Each holds the estimated parameters only.
    draws: list[dict[str, float]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # What the method takes for granted.
    assumptions: list[str] = field(default_factory=list)
    # The further keys of a Fit that only some methods have.
    extras: dict[str, Any] = field(default_factory=dict)


def maximum(
    objective: Objective, space: Space, starts: list[Floats]
) -> Work[tuple[Estimates, Peak]]:
    peak = yield from summit(objective, space, starts)
    return Estimates(space.values(peak.theta), peak.value, len(space)), peak


def with_intervals(
    objective: Objective,
    space: Space,
    peak: Peak,
    seed: int,
    costly: bool = False,
    height: Height | None = None,
) -> Work[Estimates]:
    """A `costly` likelihood is spared where it can be. `height` is it without its gradient."""
    ends: list[float | None] = []
    restarts = 0
    while len(ends) < 2 * len(space):
        place, upper = divmod(len(ends), 2)
        work = profile_end(objective, space, peak, place, 2 * upper - 1)
        try:
            ends.append((yield from as_part(work, "Intervals", len(ends), 2 * len(space))))
        except HigherGround as higher:
            peak, restarts = (yield from summit(objective, space, [higher.theta])), restarts + 1
            ends = [] if restarts < 10 else [None] * (2 * len(space))
    found = Estimates(space.values(peak.theta), peak.value, len(space))
    for unknown, pair in zip(space.unknowns, zip(ends[::2], ends[1::2], strict=True), strict=True):
        low, high = (
            unknown.open_end(side) if end is None else unknown.value(end)
            for side, end in zip((-1, 1), pair, strict=True)
        )
        found.intervals[unknown.path] = (low, high)
    found.warnings = _doubts(space, peak, ends)
    if len(space):
        height = height or (lambda theta: objective(theta)[0])
        reach = _reach(space, peak, ends)
        thetas = yield from likely_values(height, space, peak, reach, seed, costly)
        found.draws = [{path: space.values(t)[path] for path in space.paths} for t in thetas]
    return found


def _doubts(space: Space, peak: Peak, ends: list[float | None]) -> list[str]:
    doubts, settled = [], []
    for place, unknown in enumerate(space.unknowns):
        name = unknown.field.phase + unknown.field.parameter.without_unit
        theta, (low, high) = peak.theta[place], ends[2 * place : 2 * place + 2]
        if low is None and high is None:
            doubts.append(f"{name} is not determined: every value fits about as well.")
        elif min(theta - unknown.low, unknown.high - theta) < 2e-3:
            doubts.append(f"{name} sits on a bound, so only one end of its interval means much.")
        elif (low is None or high is None) and not unknown.folded:
            doubts.append(
                f"{name} has no {'lower' if low is None else 'upper'} limit in these data."
            )
        if low is not None or high is not None or not unknown.folded:
            settled.append(place)
    if settled:
        names = [space.unknowns[place].name for place in settled]
        doubts += tangled(names, peak.covariance[np.ix_(settled, settled)])
    return doubts


def tangled(names: list[str], covariance: Floats) -> list[str]:
    spread = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = np.triu(covariance / spread / spread[:, None], 1)
    return [
        f"{names[first]} and {names[second]} can hardly be told apart (correlation "
        f"{correlation[first, second]:.3f}). Trust their joint forecast more than either value."
        for first, second in np.argwhere(np.abs(correlation) > TANGLED)
    ]


def _reach(space: Space, peak: Peak, ends: list[float | None]) -> Floats:
    """How far each interval extends from the peak, on its longer side."""
    limits = [limit for unknown in space.unknowns for limit in (unknown.low, unknown.high)]
    closed = [limit if end is None else end for end, limit in zip(ends, limits, strict=True)]
    reach: Floats = np.abs(np.reshape(closed, (-1, 2)) - peak.theta[:, None]).max(axis=1)
    return np.maximum(reach, 1e-9)
