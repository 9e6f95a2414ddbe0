"""From a likelihood to estimates, intervals, draws for forecasts, and warnings."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers
from ...models.settings import Settings
from ...work import Work, as_part
from .diagnostics import Convergence
from .draws import DRAWS as DRAWS
from .draws import LogLikelihood, sample_likelihood
from .free_parameters import ParameterSpace
from .optimise import BetterOptimum, Objective, Optimum, maximise_from_starts, profile_end

CONFOUNDED = 0.98


class Hindcast(TypedDict):
    """A forecast from an earlier survey beside what was then found. Arrays are by later survey."""

    origin: int
    years: Integers
    surveyed: Integers
    # The number found, and the forecast's mean and 95% range of it.
    observed: Integers
    mean: Floats
    low: Integers
    high: Integers
    # The number that the rule of thumb expects.
    rule: Floats
    log_loss: Floats
    rule_log_loss: Floats
    # The standard error of the difference between those losses.
    error: float


class Effects(TypedDict):
    """A hierarchical fit's effects as they are shown, each with its 95% interval."""

    occupied_now: Floats | None
    last_survey: int
    dispersal: dict[str, Any] | None
    curves: list[dict[str, Any]]
    # By process.
    patches: NotRequired[dict[str, Floats]]
    years: NotRequired[dict[str, Any]]


class Completion(NamedTuple):
    """One draw of the parameters, and of every state and chance of detection by year."""

    values: dict[str, Any]
    states: NDArray[np.int8]
    detection: Floats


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
    # Predictions a step ahead beside what was seen, in the fitted years and in those held out.
    checks: dict[str, Any] | None = None
    holdout: dict[str, Any] | None = None

    # The samplers give these. Their keys are short names.
    priors: dict[str, str] = field(default_factory=dict)
    convergence: dict[str, Convergence] = field(default_factory=dict)
    # The median and 95% interval of each chance of detection.
    detection: dict[str, Floats] = field(default_factory=dict)
    patch_draws: Settings | None = None
    completions: list[Completion] = field(default_factory=list)

    # The hierarchical fit gives these.
    effects: Effects | None = None
    states: str | None = None
    hindcasts: list[Hindcast] = field(default_factory=list)
    unconverged: list[str] = field(default_factory=list)
    # A warning for each estimate that lies outside a range that the user stated.
    conflicts: list[str] = field(default_factory=list)
    unfinished: bool = False

    # The snapshot fit gives each patch's incidence at equilibrium.
    incidence: Floats | None = None


def maximum_likelihood(
    objective: Objective, space: ParameterSpace, starts: list[Floats]
) -> Work[tuple[Estimates, Optimum]]:
    optimum = yield from maximise_from_starts(objective, space, starts)
    return Estimates(space.values(optimum.theta), optimum.value, len(space)), optimum


def with_intervals(
    objective: Objective,
    space: ParameterSpace,
    optimum: Optimum,
    seed: int,
    costly: bool = False,
    log_likelihood: LogLikelihood | None = None,
) -> Work[Estimates]:
    """The estimates at an optimum, with profile intervals and draws.

    A `costly` likelihood is spared where it can be. `log_likelihood` is it without its gradient.
    """
    ends: list[float | None] = []
    restarts = 0
    while len(ends) < 2 * len(space):
        place, upper = divmod(len(ends), 2)
        work = profile_end(objective, space, optimum, place, 2 * upper - 1)
        try:
            ends.append((yield from as_part(work, "Intervals", len(ends), 2 * len(space))))
        except BetterOptimum as higher:
            optimum = yield from maximise_from_starts(objective, space, [higher.theta])
            restarts = restarts + 1
            ends = [] if restarts < 10 else [None] * (2 * len(space))
    found = Estimates(space.values(optimum.theta), optimum.value, len(space))
    for unknown, pair in zip(
        space.parameters, zip(ends[::2], ends[1::2], strict=True), strict=True
    ):
        low, high = (
            unknown.open_end(side) if end is None else unknown.value(end)
            for side, end in zip((-1, 1), pair, strict=True)
        )
        found.intervals[unknown.path] = (low, high)
    found.warnings = _identifiability_warnings(space, optimum, ends)
    if len(space):
        log_likelihood = log_likelihood or (lambda theta: objective(theta)[0])
        reach = _half_widths(space, optimum, ends)
        thetas = yield from sample_likelihood(log_likelihood, space, optimum, reach, seed, costly)
        found.draws = [{path: space.values(t)[path] for path in space.paths} for t in thetas]
    return found


def _identifiability_warnings(
    space: ParameterSpace, optimum: Optimum, ends: list[float | None]
) -> list[str]:
    warnings, settled = [], []
    for place, unknown in enumerate(space.parameters):
        name = unknown.field.phase + unknown.field.parameter.without_unit
        theta, (low, high) = optimum.theta[place], ends[2 * place : 2 * place + 2]
        if low is None and high is None:
            warnings.append(f"{name} is not determined: every value fits about as well.")
        elif min(theta - unknown.low, unknown.high - theta) < 2e-3:
            warnings.append(f"{name} sits on a bound, so only one end of its interval means much.")
        elif (low is None or high is None) and not unknown.folded:
            warnings.append(
                f"{name} has no {'lower' if low is None else 'upper'} limit in these data."
            )
        if low is not None or high is not None or not unknown.folded:
            settled.append(place)
    if settled:
        names = [space.parameters[place].name for place in settled]
        warnings += correlation_warnings(names, optimum.covariance[np.ix_(settled, settled)])
    return warnings


def correlation_warnings(names: list[str], covariance: Floats) -> list[str]:
    spread = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
    correlation = np.triu(covariance / spread / spread[:, None], 1)
    return [
        f"{names[first]} and {names[second]} can hardly be told apart (correlation "
        f"{correlation[first, second]:.3f}). Trust their joint forecast more than either value."
        for first, second in np.argwhere(np.abs(correlation) > CONFOUNDED)
    ]


def _half_widths(space: ParameterSpace, optimum: Optimum, ends: list[float | None]) -> Floats:
    """How far each interval extends from the optimum, on its longer side."""
    limits = [limit for unknown in space.parameters for limit in (unknown.low, unknown.high)]
    closed = [limit if end is None else end for end, limit in zip(ends, limits, strict=True)]
    reach: Floats = np.abs(np.reshape(closed, (-1, 2)) - optimum.theta[:, None]).max(axis=1)
    return np.maximum(reach, 1e-9)
