"""The parameters that a fit may estimate, and the scale on which each is searched."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Numeric
from ..models.fields import Number
from ..models.layout import all_fields
from ..models.scenario import AnyScenario, SpatialScenario

YEAR_EFFECTS = ("colonisation_sd", "extinction_sd", "correlation")
# Positive numbers whose size is unknown in advance, with how far to search on either side of 1.
SCALES = {"alpha": 1e13, "y": 1e17, "e": 1e13, "radius": 1e9, "z": 12.0, "beta": 12.0}
LARGEST_EFFECT = 6.0


@dataclass(frozen=True)
class Unknown:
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

    @property
    def path(self) -> str:
        return self.field.path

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
        """Where an interval ends if the data rule nothing out on that side."""
        end = self.field.parameter.high if side > 0 else self.field.parameter.low
        return end if math.isfinite(end) and not (side > 0 and self.scale == "size") else None


def estimable(scenario: AnyScenario) -> dict[str, Unknown]:
    """By the short names that [fit] uses."""
    found = {}
    for field in all_fields(scenario.settings, scenario.data):
        if (
            isinstance(field, Number)
            and field.path.startswith("model.")
            and not field.parameter.whole
            and field.path != "model.threshold"
        ):
            unknown = _unknown(scenario, field)
            found[unknown.name] = unknown
    return found


def _unknown(scenario: AnyScenario, field: Number) -> Unknown:
    parameter, name = field.parameter, field.parameter.name
    spatial = isinstance(scenario, SpatialScenario)
    if field.path.startswith("model.covariates.") and isinstance(scenario, SpatialScenario):
        column = scenario.landscape.columns[name]
        spread = float(np.nanstd(column)) or 1.0
        # A column far from 0 must not overflow the exponential.
        reach = min(LARGEST_EFFECT, 60 * spread / max(float(np.nanmax(np.abs(column))), 1e-300))
        return Unknown(
            field.path.removeprefix("model.covariates."), field, "plain", -reach, reach, 1 / spread
        )
    if spatial and name in SCALES:
        return Unknown(name, field, "log", -math.log(SCALES[name]), math.log(SCALES[name]))
    name = "e" if name == "extinction" else name
    if parameter.low == -math.inf:
        return Unknown(name, field, "plain", -LARGEST_EFFECT, LARGEST_EFFECT)
    if name.endswith("_sd"):
        return Unknown(name, field, "size", 0.0, LARGEST_EFFECT)
    if math.isfinite(parameter.high):
        return Unknown(name, field, "angle", 0.0, math.pi / 2)
    return Unknown(name, field, "square", 0.0, 1000.0 if name == "m0" else LARGEST_EFFECT)


class Space:
    """The free parameters as a vector, among the fixed values of all the others."""

    def __init__(self, unknowns: Sequence[Unknown], fixed: dict[str, Numeric]) -> None:
        self.unknowns, self.fixed = list(unknowns), fixed
        self.paths = [unknown.path for unknown in unknowns]
        # A folded parameter may pass through its bounds.
        self.low = np.array(
            [-np.inf if u.scale == "angle" else -u.high if u.folded else u.low for u in unknowns]
        )
        self.high = np.array([np.inf if u.scale == "angle" else u.high for u in unknowns])

    def __len__(self) -> int:
        return len(self.unknowns)

    def values(self, theta: Floats) -> dict[str, Numeric]:
        pairs = zip(self.unknowns, theta.tolist(), strict=True)
        return self.fixed | {unknown.path: unknown.value(t) for unknown, t in pairs}

    def theta(self, values: dict[str, Numeric]) -> Floats:
        return np.array([unknown.theta(values[unknown.path]) for unknown in self.unknowns])

    def slopes(self, theta: Floats) -> Floats:
        return np.array([u.slope(t) for u, t in zip(self.unknowns, theta.tolist(), strict=True)])
