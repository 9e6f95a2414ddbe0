"""Climbing a log-likelihood, and following its profile out to the ends of an interval.

The search is BFGS started from the measured information. SciPy's bounded version cannot be given a
information, and with one each point of a profile costs only two or three evaluations.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...arrays import Flags, Floats
from ...work import Progress, Work
from .free_parameters import ParameterSpace

# Gives the log-likelihood and its gradient.
Objective: TypeAlias = Callable[[Floats], tuple[float, Floats]]

Z95 = 1.959963984540054
LONGEST_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Optimum:
    theta: Floats
    value: float
    # Minus the Hessian.
    information: Floats

    @property
    def covariance(self) -> Floats:
        return np.linalg.inv(_positive_definite(self.information)).astype(float)


def _positive_definite(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    floor = max(1e-4, 1e-13 * np.abs(values).max(initial=0))
    mended: Floats = (vectors * np.maximum(np.abs(values), floor)) @ vectors.T
    return mended


def observed_information(objective: Objective, theta: Floats, gradient: Floats) -> Work[Floats]:
    columns = np.zeros((len(theta), len(theta)))
    for place, nudge in enumerate(1e-4 * np.eye(len(theta))):
        value, moved = objective(theta + nudge)
        if not math.isfinite(value):
            nudge = -nudge
            moved = objective(theta + nudge)[1]
        columns[place] = (gradient - moved) / nudge[place]
        yield Progress("Searching")
    return (columns + columns.T) / 2


def maximise(
    objective: Objective,
    space: ParameterSpace,
    start: Floats,
    information: Floats | None = None,
    free: Flags | None = None,
    tolerance: float = 1e-8,
) -> Work[Optimum]:
    theta = np.clip(start, space.low, space.high)
    value, gradient = objective(theta)
    fresh = information is None
    if information is None:
        information = yield from observed_information(objective, theta, gradient)
    information = _positive_definite(information)
    for _ in range(300 if math.isfinite(value) else 0):
        pinned = np.where(gradient < 0, theta <= space.low, theta >= space.high)
        moving = ~pinned if free is None else free & ~pinned
        step = np.zeros(len(theta))
        step[moving] = np.linalg.solve(
            _positive_definite(information[np.ix_(moving, moving)]), gradient[moving]
        )
        if (promised := gradient @ step / 2) < tolerance:
            break
        step *= min(1, LONGEST_STEP / np.abs(step).max())
        for _ in range(20 if promised > 1e-4 else 3):
            trial = np.clip(theta + step, space.low, space.high)
            reached, slope = objective(trial)
            yield Progress("Searching")
            if reached > value + 1e-4 * max(float(gradient @ (trial - theta)), 0):
                break
            step *= 0.35
        else:
            if fresh or promised <= 1e-4:
                break
            information = _positive_definite(
                (yield from observed_information(objective, theta, gradient))
            )
            fresh = True
            continue
        moved, bent = trial - theta, gradient - slope
        expected = information @ moved
        # Powell's damping keeps the estimate positive, and lets it fall where the hill flattens.
        if (size := moved @ expected) > 0:
            weight = 1.0 if moved @ bent > 0.2 * size else 0.8 * size / (size - moved @ bent)
            bent = weight * bent + (1 - weight) * expected
            information = (
                information
                + np.outer(bent, bent) / (moved @ bent)
                - np.outer(expected, expected) / size
            )
        theta, value, gradient, fresh = trial, reached, slope, False
    return Optimum(theta, value, information)


def maximise_from_starts(
    objective: Objective, space: ParameterSpace, starts: list[Floats]
) -> Work[Optimum]:
    """The highest optimum from any start, within the bounds, with its observed information."""
    peaks = []
    for start in starts:
        peaks.append((yield from maximise(objective, space, start, tolerance=1e-4)))
    best = yield from maximise(
        objective, space, max(peaks, key=lambda optimum: optimum.value).theta
    )
    theta = space.theta(space.values(best.theta))
    value, gradient = objective(theta)
    return Optimum(theta, value, (yield from observed_information(objective, theta, gradient)))


class BetterOptimum(Exception):
    """A profile has found a better point than the supposed maximum."""

    def __init__(self, theta: Floats) -> None:
        self.theta = theta


def profile_end(
    objective: Objective, space: ParameterSpace, optimum: Optimum, place: int, side: int
) -> Work[float | None]:
    """The θ at which the profile has fallen by 1.92, or None if it never does on this side."""
    unknown, covariance, centre = space.parameters[place], optimum.covariance, optimum.theta[place]
    room = abs((unknown.high if side > 0 else unknown.low) - centre)
    free = np.arange(len(space)) != place
    anchor, ridge = optimum.theta.copy(), covariance[place] / covariance[place, place]
    for other, folded in enumerate(space.parameters):
        # On a fold the gradient is 0, so a search that starts there would never leave.
        gap = 0.3 * min(math.sqrt(covariance[other, other]), 0.5)
        if folded.folded and other != place:
            anchor[other] = min(max(anchor[other], folded.low + gap), folded.high - gap)
    inside, outside = (0.0, 0.0), None
    distance, information = min(Z95 * math.sqrt(covariance[place, place]), 1.5), optimum.information
    for _ in range(25):
        distance = min(distance, room)
        found = None
        for direction in (ridge, 1.0 * ~free):
            start = anchor + direction * (centre + side * distance - anchor[place])
            tried = yield from maximise(objective, space, start, information, free, 1e-3)
            found = tried if found is None or tried.value > found.value else found
            if optimum.value - found.value < 8:
                break
        assert found is not None
        if found.value > optimum.value + 0.02:
            raise BetterOptimum(found.theta)
        fallen = min(math.sqrt(2 * max(optimum.value - found.value, 0)), 1e3)
        if abs(fallen - Z95) < 0.01:
            return float(centre + side * min(distance * Z95 / fallen, room))
        if fallen > Z95:
            outside = (distance, fallen)
        elif distance >= room:
            return None
        else:
            ridge = (found.theta - anchor) / (found.theta[place] - anchor[place])
            inside, anchor, information = (distance, fallen), found.theta, found.information
        if outside is None:
            distance *= min(Z95 / max(fallen, 1e-9), 2.5)
            continue
        width = outside[0] - inside[0]
        if width < 1e-3 * outside[0]:
            break
        share = (Z95 - inside[1]) / (outside[1] - inside[1])
        distance = inside[0] + width * (share if outside[1] < 2 * Z95 else 0.5)
    return None if outside is None else float(centre + side * outside[0])


def with_gradient(value: Callable[[Floats], float]) -> Objective:
    """Give a likelihood that has no gradient of its own one by finite differences."""

    def objective(theta: Floats) -> tuple[float, Floats]:
        centre, gradient = value(theta), np.zeros(len(theta))
        for place, nudge in enumerate(1e-5 * np.eye(len(theta)) if math.isfinite(centre) else ()):
            sides = [(side, value(theta + side * nudge)) for side in (1, -1)]
            slopes = [side * (at - centre) / 1e-5 for side, at in sides if math.isfinite(at)]
            gradient[place] = sum(slopes) / max(len(slopes), 1)
        return centre, gradient

    return objective
