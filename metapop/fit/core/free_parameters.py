"""The parameters that a fit may estimate, and the scale on which each is searched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Numeric
from ...models.fields import Number
from ...models.landscape import Landscape
from ...models.layout import all_fields
from ...models.parameters import Estimation
from ...models.scenario import AnyScenario, SpatialScenario
from ...models.term_parameters import PROCESSES, Covariate, covariates

AREA_POWERS = ("model.b", "model.c", "model.extinction.x")


@dataclass(frozen=True)
class FreeParameter:
    """A bounded parameter is folded at its bounds, which makes them ordinary points of the search.

    The scales are "log", "plain", "size" (|θ|), "square" (θ²) and "angle" (sin² θ).
    """

    name: str
    field: Number
    scale: str
    # The range of θ.
    low: float
    high: float
    # A plain parameter's value at θ = 1.
    unit: float = 1.0
    # The one whose effect it is.
    covariate: Covariate | None = None

    @property
    def path(self) -> str:
        return self.field.path

    @property
    def estimation(self) -> Estimation:
        return self.field.parameter.estimation

    @property
    def folded(self) -> bool:
        return self.scale not in ("log", "plain")

    def value(self, theta: float) -> float:
        match self.scale:
            case "log":
                return math.exp(theta)
            case "size":
                return abs(theta)
            case "square":
                return theta * theta
            case "angle":
                return self.field.parameter.low + self._span * math.sin(theta) ** 2
        return theta * self.unit

    def slope(self, theta: float) -> float:
        match self.scale:
            case "log":
                return math.exp(theta)
            case "size":
                return math.copysign(1.0, theta)
            case "square":
                return 2 * theta
            case "angle":
                return self._span * math.sin(2 * theta)
        return self.unit

    def theta(self, value: float) -> float:
        match self.scale:
            case "log":
                theta = math.log(max(value, 1e-300))
            case "square":
                theta = math.sqrt(value)
            case "angle":
                theta = math.asin(
                    math.sqrt(min((value - self.field.parameter.low) / self._span, 1))
                )
            case _:
                theta = value / self.unit
        return min(max(theta, self.low), self.high)

    @property
    def _span(self) -> float:
        return self.field.parameter.high - self.field.parameter.low

    def open_end(self, side: int) -> float | None:
        """The end of an interval on a side where the data rule nothing out."""
        end = self.field.parameter.high if side > 0 else self.field.parameter.low
        return end if math.isfinite(end) and not (side > 0 and self.scale == "size") else None


def estimable(scenario: AnyScenario) -> dict[str, FreeParameter]:
    """The parameters that a fit may estimate, by the short names that [fit] uses."""
    landscape = scenario.landscape if isinstance(scenario, SpatialScenario) else None
    effects = {c.path(process): c for c in covariates(landscape) for process in PROCESSES}
    found = {}
    for field in all_fields(scenario.settings, scenario.data):
        if (
            isinstance(field, Number)
            and field.path.startswith("model.")
            and not field.parameter.whole
            and field.path != "model.threshold"
        ):
            unknown = _unknown(field)
            if landscape is not None and field.path in effects:
                unknown = _standardised(unknown, effects[field.path], landscape)
            if landscape is not None:
                unknown = _as_the_data_allow(unknown, landscape)
            found[unknown.name] = unknown
    return found


def _as_the_data_allow(unknown: FreeParameter, landscape: Landscape) -> FreeParameter:
    """Usually held if the landscape cannot show it. Without positions, the mainland is free."""
    path, held = unknown.path, unknown.estimation.held
    if landscape.placeless and (path.startswith("model.kernel.") or path == "model.mainland"):
        held = path != "model.mainland"
    elif landscape.sizeless and path in AREA_POWERS:
        held = True
    parameter = replace(unknown.field.parameter, estimation=replace(unknown.estimation, held=held))
    return replace(unknown, field=replace(unknown.field, parameter=parameter))


def _unknown(field: Number) -> FreeParameter:
    parameter, estimation = field.parameter, field.parameter.estimation
    name, most = estimation.name or parameter.name, estimation.most
    if estimation.span:
        return FreeParameter(
            name, field, "log", -math.log(estimation.span), math.log(estimation.span)
        )
    if parameter.low == -math.inf:
        return FreeParameter(name, field, "plain", -most, most, estimation.unit)
    if estimation.spread:
        return FreeParameter(name, field, "size", 0.0, most)
    if math.isfinite(parameter.high):
        return FreeParameter(name, field, "angle", 0.0, math.pi / 2)
    return FreeParameter(name, field, "square", 0.0, most)


def _standardised(
    effect: FreeParameter, covariate: Covariate, landscape: Landscape
) -> FreeParameter:
    """Searched as the effect of one standard deviation of its covariate."""
    values = covariate.values(landscape)
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    spread = float(values.std()) or 1.0
    # A column far from 0 must not overflow the exponential.
    reach = min(effect.high, 60 * spread / max(float(np.abs(values).max()), 1e-300))
    return replace(effect, low=-reach, high=reach, unit=1 / spread, covariate=covariate)


class ParameterSpace:
    """The free parameters as a vector, among the fixed values of all the others."""

    def __init__(self, unknowns: Sequence[FreeParameter], fixed: dict[str, Numeric]) -> None:
        self.parameters, self.fixed = list(unknowns), fixed
        self.paths = [unknown.path for unknown in unknowns]
        # A folded parameter may pass through its bounds.
        self.low = np.array(
            [-np.inf if u.scale == "angle" else -u.high if u.folded else u.low for u in unknowns]
        )
        self.high = np.array([np.inf if u.scale == "angle" else u.high for u in unknowns])

    def __len__(self) -> int:
        return len(self.parameters)

    def values(self, theta: Floats) -> dict[str, Numeric]:
        pairs = zip(self.parameters, theta.tolist(), strict=True)
        return self.fixed | {unknown.path: unknown.value(t) for unknown, t in pairs}

    def theta(self, values: dict[str, Numeric]) -> Floats:
        return np.array([unknown.theta(values[unknown.path]) for unknown in self.parameters])

    def slopes(self, theta: Floats) -> Floats:
        return np.array([u.slope(t) for u, t in zip(self.parameters, theta.tolist(), strict=True)])
