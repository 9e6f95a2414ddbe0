"""Weak priors, set from the landscape's geometry and never from its surveys."""

import math
from dataclasses import dataclass

import numpy as np

from ...models.scenario import SpatialScenario
from ...models.spatial_forms import E
from ..core.free_parameters import FreeParameter, ParameterSpace
from ..likelihood.predictors import Predictors
from ..likelihood.starting_values import default_values, spacing


@dataclass(frozen=True)
class Prior:
    """Normal on the parameter's search scale, or uniform where it has two bounds."""

    unknown: FreeParameter
    mean: float
    sd: float

    def log_density(self, theta: float) -> float:
        if not self.unknown.low < theta < self.unknown.high:
            return -math.inf
        if self.unknown.scale == "angle":
            return math.log(math.sin(2 * theta))
        return -0.5 * ((theta - self.mean) / self.sd) ** 2

    def __str__(self) -> str:
        unknown = self.unknown
        return {
            "log": f"log-normal, median {math.exp(self.mean):.3g}, log sd {self.sd:g}",
            "plain": f"normal, mean {self.mean * unknown.unit:.3g}, "
            f"sd {self.sd * unknown.unit:.3g}",
            "size": f"half-normal, scale {self.sd:g}",
            "square": f"its root is half-normal, scale {self.sd:g}",
            "angle": "uniform",
        }[unknown.scale]


def priors(scenario: SpatialScenario, space: ParameterSpace) -> list[Prior]:
    """Centred on dispersal as far as the nearest patch, a hazard of 0.2, and a colonisation
    curve that is still rising when half of the patches are occupied.
    """
    predictors = Predictors(scenario, space.fixed, space.paths)
    values = default_values(scenario, space)
    kernel, f = predictors.model.kernel, predictors.model.colonisation
    if kernel.scale in space.paths:
        values[kernel.scale] = kernel.scale_for(spacing(scenario), values)
    if E in space.paths:
        values[E] = 0.2 / (float(np.median(predictors.hazard(values))) or 1.0)
    if f.scale in space.paths:
        half_full = np.full((1, len(scenario.landscape)), 0.5)
        typical = float(predictors.at(values, half_full).S.mean()) or 1.0
        values[f.scale] = f.scale_for(2 * typical, values)
    return [
        Prior(u, 0.0 if u.folded else u.theta(values[u.path]), u.estimation.prior_sd)
        for u in space.parameters
    ]
