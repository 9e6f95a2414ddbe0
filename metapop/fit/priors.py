"""Weak priors, set from the landscape's geometry and never from its surveys."""

import math
from dataclasses import dataclass

import numpy as np

from ..models.scenario import SpatialScenario
from .predictors import ALPHA, BETA, RADIUS, B, E, Predictors, X, Y, Z
from .unknowns import Space, Unknown


@dataclass(frozen=True)
class Prior:
    """Normal on the parameter's search scale, or uniform where it has two bounds."""

    unknown: Unknown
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


def priors(scenario: SpatialScenario, space: Space) -> list[Prior]:
    landscape = scenario.landscape
    spacing = float(np.median(landscape.isolation)) or 1.0
    usual = {B: 0.5, X: 0.5, BETA: 2.5, Z: 2.0, RADIUS: 3 * spacing}
    values = space.fixed | {path: usual.get(path, float(path in (Y, E))) for path in space.paths}
    if ALPHA in space.paths:
        values[ALPHA] = spacing ** -values.get(BETA, 1.0)
    predictors = Predictors(scenario, space.paths)
    half_full = np.full((len(landscape), 1), 0.5)
    if E in space.paths:
        values[E] = 0.2 / (float(np.median(predictors.at(values, half_full).hazard)) or 1.0)
    if Y in space.paths:
        typical = float(predictors.at(values, half_full).connectivity.mean()) or 1.0
        values[Y] = (0.5 / typical) ** predictors.y_power
    spreads = {
        Y: 4.0,
        E: 2.5,
        ALPHA: 4.0 if BETA in values else 1.5,
        RADIUS: 1.5,
        BETA: 0.7,
        Z: 0.7,
    }
    return [
        Prior(u, 0.0 if u.folded else u.theta(values[u.path]), spreads.get(u.path, 1.0))
        for u in space.unknowns
    ]
