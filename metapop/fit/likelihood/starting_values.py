"""Parameter values of about the right size, for a search to start from or a prior to centre on."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...models.curves import Curve
from ...models.scenario import SpatialScenario
from ...models.spatial_forms import E
from ..core.free_parameters import ParameterSpace
from .pairs import Pairs
from .predictors import Predictors

# Dispersal distances to start from, in units of the distance to the nearest patch.
DISTANCES = (0.3, 1, 3, 10, 30)


def spacing(scenario: SpatialScenario) -> float:
    """The usual distance to the nearest patch."""
    isolation = scenario.landscape.isolation
    linked = isolation[np.isfinite(isolation)]
    return (float(np.median(linked)) if linked.size else 0.0) or 1.0


def default_values(scenario: SpatialScenario, space: ParameterSpace) -> dict[str, Any]:
    """Each free parameter at its default, and e at 1. A typed formula keeps its own values."""
    model, values = scenario.model, dict(space.fixed)
    typed = [c for c in (model.kernel, model.colonisation) if c.scale is None]
    own = {f"{curve.path}.{name}" for curve in typed for name in curve.values}
    for unknown in space.parameters:
        if unknown.path not in own:
            values[unknown.path] = 1.0 if unknown.path == E else unknown.field.parameter.default
    return values


def _adjustable(curve: Curve) -> str | None:
    """The free parameter that stretches a curve. For a typed one, the first is the best guess."""
    wanted = [curve.scale] if curve.scale else curve.parameters
    return next((path for path in wanted if path in curve.parameters), None)


def starting_values(
    scenario: SpatialScenario, pairs: Pairs, space: ParameterSpace
) -> list[dict[str, Any]]:
    """Values that give about the observed turnover, at each of several dispersal distances."""
    predictors = Predictors(scenario, space.fixed, space.paths, pairs.steps)
    kernel, f = predictors.model.kernel, predictors.model.colonisation
    usual = default_values(scenario, space)
    usual |= {
        u.path: u.estimation.start for u in space.parameters if u.estimation.start is not None
    }
    empty, held = pairs.before == 0, pairs.before == 1
    gain = (pairs.events(0, 1) + 0.5) / (empty.sum() + 1)
    loss = (pairs.events(1, 0) + 0.5) / (held.sum() + 1)
    if E in space.paths:
        hazard = np.broadcast_to(predictors.hazard(usual), held.shape)[held]
        hazard = hazard if hazard.any() else np.ones(1)
        usual[E] = min(loss / hazard.mean(), 0.9 / hazard.max())

    found = [usual]
    if path := _adjustable(kernel):
        unit = spacing(scenario)
        scales = (
            kernel.scale_for(d * unit, usual) if kernel.scale else usual[path] * 3 / d
            for d in DISTANCES
        )
        found = [usual | {path: scale} for scale in scales]
    if path := _adjustable(f):
        unknown = space.parameters[space.paths.index(path)]
        tried: Floats = np.exp(np.linspace(unknown.low, unknown.high, 4000))
        for values in found:
            if (S := predictors.at(values, pairs.sources).S[empty]).any():
                mean, most = (f.at(x, values | {path: tried}) for x in (S.mean(), S.max() / 0.9))
                # No colonisation may be certain, since it might not have happened.
                misfit = np.abs(np.log(np.maximum(mean, 1e-300) / gain)) + 1e3 * (most >= 1)
                values[path] = float(tried[np.nan_to_num(misfit, nan=np.inf).argmin()])
    return found
