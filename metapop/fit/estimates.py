"""From a likelihood to estimates, intervals, draws for forecasts, and doubts in words."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arrays import Floats
from ..work import Progress, Work, as_part
from .search import HigherGround, Objective, Peak, profile_end, summit
from .unknowns import Space

DRAWS = 256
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
    objective: Objective, space: Space, peak: Peak, seed: int, screen: bool = True
) -> Work[Estimates]:
    """`screen` checks each draw against the likelihood, which large data sets do not need."""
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
    thetas = yield from _draws(objective, space, peak, ends, seed, screen)
    found.draws = [{path: space.values(theta)[path] for path in space.paths} for theta in thetas]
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


def _draws(
    objective: Objective,
    space: Space,
    peak: Peak,
    ends: list[float | None],
    seed: int,
    screen: bool,
) -> Work[list[Floats]]:
    """Normal about the peak, less those that the likelihood itself rules out."""
    from scipy.special import chdtri

    if not len(space):
        return []
    covariance = peak.covariance
    spread = np.sqrt(np.diag(covariance))
    reach = [
        max(
            abs((limit if end is None else end) - peak.theta[place])
            for end, limit in zip(ends[2 * place : 2 * place + 2], (u.low, u.high), strict=True)
        )
        for place, u in enumerate(space.unknowns)
    ]
    # Where the peak is flat, its curvature promises a wider spread than the profile allows.
    shrink = np.minimum(np.array(reach) / 1.96 / spread, 1.0)
    factor = np.linalg.cholesky(covariance) * shrink[:, None]
    random, kept = np.random.default_rng(seed), list[Floats]()
    lowest = peak.value - chdtri(len(space), 1e-3) / 2
    for tried in range(40 * DRAWS):
        theta = np.clip(
            peak.theta + factor @ random.standard_normal(len(space)), space.low, space.high
        )
        if not screen or objective(theta)[0] > lowest:
            kept.append(theta)
        if len(kept) == DRAWS:
            break
        if tried % 8 == 0:
            yield Progress("Uncertainty", len(kept), DRAWS)
    return kept or [peak.theta]
