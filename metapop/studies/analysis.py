"""All that theory says about a scenario, with no simulation."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ..arrays import Floats
from ..caveat import Caveat
from ..deterministic import error_bounds, perron
from ..deterministic import spatial as deterministic
from ..deterministic.identical import Limits, gaussian_error, limits
from ..deterministic.network import Network
from ..distances.least_cost import cut_off_warnings
from ..errors import Declined
from ..exact import branching
from ..exact.answers import ExactAnswers
from ..exact.identical import exact_answers
from ..exact.mainland import islands
from ..exact.spatial import landscape_answers
from ..models.scenario import AnyScenario, IdenticalScenario, SpatialScenario
from ..version import versions
from ..work import Progress, Work

Value = TypeVar("Value")

# The Gaussian band is called poor once any probability that it gives is this far from exact.
POOR_GAUSSIAN = 0.05
EXACT_KEYS = (
    "mean", "variance", "extinct_by", "distribution", "long_run", "log10_time_to_extinction",
    "eventual_extinction", "log10_decay", "starts", "risk_by_start", "log10_time_by_start",
    "autocorrelation",
)  # fmt: skip
OTHER_KEYS = (
    "regime", "trajectory", "gaussian_variance", "equilibrium", "slope", "stable",
    "stationary_variance", "cycle", "cycle_variance", "lyapunov", "fixed_points", "gaussian_error",
    "mainland_island", "offspring", "capacity", "threshold_number", "noise_index", "patch_share",
    "patch_equilibrium", "patch_recovery", "recovery", "branching_extinct_by", "bounds",
    "cycle_covariance", "gaussian_autocorrelation",
)  # fmt: skip


def _shared_keys(exact: ExactAnswers, warnings: list[str]) -> dict[str, Any]:
    found = {key: getattr(exact, key) for key in EXACT_KEYS} | dict.fromkeys(OTHER_KEYS)
    return found | {"warnings": warnings, "versions": versions()}


@dataclass(frozen=True, eq=False)
class IdenticalAnalysis:
    scenario: IdenticalScenario
    limits: Limits
    exact: ExactAnswers = field(default_factory=ExactAnswers)
    # False while some exact answers are still to come.
    finished: bool = True

    @property
    def gaussian_error(self) -> float | None:
        """How far any probability of the Gaussian band is from the exact one, in the last year."""
        size = self.scenario.model.size
        mean, variance = size * self.limits.trajectory[-1], size * self.limits.gaussian_variance[-1]
        if self.exact.distribution is None:
            return None
        if not math.isfinite(mean + variance):
            return 1.0
        return gaussian_error(self.exact.distribution, mean, variance)

    @property
    def gaussian_warning(self) -> str:
        """Why the Gaussian band is not to be relied on, if it is not."""
        if (error := self.gaussian_error or 0) > POOR_GAUSSIAN:
            return Caveat(
                f"The Gaussian band is poor here: in year {self.scenario.run.steps} its "
                f"probabilities are off by up to {error:.0%}.",
                "Go by the exact answers.",
            )
        if (self.limits.lyapunov or 0) > 0:
            return "The deterministic path is chaotic, so its Gaussian band soon means nothing."
        return ""

    @property
    def warnings(self) -> list[str]:
        return [*self.exact.declined, *self.limits.notes, *filter(None, [self.gaussian_warning])]

    @property
    def offspring(self) -> branching.Offspring | None:
        model = self.scenario.model
        return branching.offspring(model) if model.branching else None

    @property
    def mainland_island(self) -> dict[str, float | None] | None:
        """The yearly chances that an occupied patch (p) and an empty one (q) end up occupied."""
        model = self.scenario.model
        if not (model.mainland_island and model.steady):
            return None
        year = islands(model, model.years[0])
        return {
            "p": year.p,
            "q": year.q,
            "long_run_q": year.settled().q if year.forgetting else None,
        }

    def to_dict(self) -> dict[str, Any]:
        found, point, offspring = self.limits, self.limits.equilibrium, self.offspring
        return _shared_keys(self.exact, self.warnings) | {
            "regime": found.regime,
            "trajectory": found.trajectory,
            "gaussian_variance": found.gaussian_variance,
            "equilibrium": point and point.share,
            "slope": point and point.slope,
            "stable": point and point.stable,
            "stationary_variance": point and point.variance,
            "cycle": found.cycle,
            "cycle_variance": found.cycle_variance,
            "cycle_covariance": found.cycle_covariance,
            "gaussian_autocorrelation": found.autocorrelation,
            "lyapunov": found.lyapunov,
            "fixed_points": [asdict(point) for point in found.fixed_points],
            "gaussian_error": self.gaussian_error,
            "mainland_island": self.mainland_island,
            "offspring": offspring and {**asdict(offspring), "criticality": offspring.criticality},
        }


@dataclass(eq=False)
class SpatialAnalysis:
    scenario: SpatialScenario
    capacity: float | None = None
    patch_share: Floats | None = None
    threshold_number: float | None = None
    # Why there is no threshold number, where there is none.
    no_threshold: str = ""
    # The mean over the patches that are habitat, by year.
    trajectory: Floats | None = None
    patch_equilibrium: Floats | None = None
    patch_recovery: Floats | None = None
    branching_extinct_by: Floats | None = None
    noise_index: float | None = None
    bounds: list[error_bounds.Bound] = field(default_factory=list)
    exact: ExactAnswers = field(default_factory=ExactAnswers)
    # Why the exact answers, or the noise index, are not given. Neither is a cause for alarm.
    not_exact: str = ""
    no_noise_index: str = ""
    declined: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        cut = cut_off_warnings(self.scenario.model.kernel, self.scenario.landscape)
        return [*self.declined, *self.exact.declined, *cut]

    @property
    def equilibrium(self) -> float | None:
        settled = self.patch_equilibrium
        return None if settled is None else self.scenario.landscape.share(settled)

    @property
    def recovery(self) -> float | None:
        """The chance that the starting patches establish, in the branching limit."""
        if self.patch_recovery is None:
            return None
        return 1 - deterministic.all_lines_lost(self.patch_recovery, self.scenario.start)

    def attempt(self, work: Work[Value]) -> Work[Value | None]:
        try:
            return (yield from work)
        except Declined as reason:
            self.declined.append(str(reason))
            return None

    def to_dict(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in OTHER_KEYS if hasattr(self, key)}
        own["bounds"] = [asdict(bound) for bound in self.bounds]
        return _shared_keys(self.exact, self.warnings) | own


Analysis: TypeAlias = IdenticalAnalysis | SpatialAnalysis


def analyse(scenario: AnyScenario) -> Work[Analysis]:
    if isinstance(scenario, SpatialScenario):
        return (yield from _spatial(scenario))
    model, start, steps = scenario.model, scenario.initial, scenario.run.steps
    found = IdenticalAnalysis(scenario, limits(model, start.mean, steps, start.variance))
    yield Progress("Exact answers", partial=replace(found, finished=False))
    exact = yield from _showing(
        exact_answers(model, start, steps),
        lambda early: replace(found, exact=early, finished=False),
    )
    return replace(found, exact=exact)


def _showing(work: Work[Value], whole: Callable[[Value], Analysis]) -> Work[Value]:
    """Pass on work's progress, with each partial result made into a whole analysis."""
    with closing(work):
        while True:
            try:
                progress = next(work)
            except StopIteration as end:
                result: Value = end.value
                return result
            yield (
                replace(progress, partial=whole(progress.partial)) if progress.partial else progress
            )


def _spatial(scenario: SpatialScenario) -> Work[SpatialAnalysis]:
    network = Network.of(scenario.model, scenario.landscape)
    start, steps = scenario.start, scenario.run.steps
    found = SpatialAnalysis(scenario, no_threshold=perron.why_no_threshold(network))
    if capacity := (yield from found.attempt(perron.capacity(network))):
        found.capacity, found.patch_share = capacity.value, capacity.share
    found.threshold_number = yield from found.attempt(perron.threshold_number(network))
    yield Progress("Deterministic path", partial=replace(found))
    found.trajectory = yield from found.attempt(deterministic.mean_path(network, start, steps))
    try:
        constants = error_bounds.constants(network)
        found.noise_index = constants.noise_index
        found.bounds = error_bounds.bounds(constants, network.drivers, steps)
    except Declined as reason:
        found.no_noise_index = str(reason)
    yield Progress("Equilibrium", partial=replace(found))
    threshold = found.threshold_number
    found.patch_equilibrium = yield from found.attempt(
        deterministic.equilibrium(network, threshold)
    )
    yield Progress("Recovery", partial=replace(found))
    if deterministic.recovery_applies(network):
        found.patch_recovery = yield from found.attempt(deterministic.recovery(network, threshold))
        found.branching_extinct_by = yield from deterministic.branching_risk(network, start, steps)
    try:
        found.exact = yield from landscape_answers(network, start, steps)
    except Declined as reason:
        found.not_exact = str(reason)
    if not np.any(start):
        found.exact.log10_time_to_extinction = None
    return found
