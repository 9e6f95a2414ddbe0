"""The entries of θ: what each one is, its prior, and the model's parameter that follows from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...compiled.mcmc.model import (
    EMIGRATION,
    FIRST,
    INTERCEPTS,
    MISS,
    NAMED,
    ONE,
    PATCHES,
    REACH,
    REGIONS,
    YEARS,
)
from ...models import term_parameters as terms
from ...models.scenario import SpatialScenario
from ...models.spatial_forms import B, C, E, M, R, X
from ..core.free_parameters import Unknown
from ..likelihood.starting_values import spacing
from ..settings import priors as beliefs
from ..settings.priors import Prior

SPREADS = ("colonisation_sd", "extinction_sd", "correlation")
REACH_PATH = f"{terms.REGIONS}.reach"
PATCH_SPREADS = [f"{terms.PATCHES}.{name}" for name in SPREADS]
CROWDING = "crowding"
# Where those with a path of their own stand in θ, and their priors.
PLACES: dict[str, tuple[int, Prior]] = {
    B: (EMIGRATION, beliefs.EMIGRATION),
    **{
        f"{table}.{name}": (first + place, prior)
        for table, first, priors in (
            (terms.YEARS, YEARS, (beliefs.YEAR_SPREAD,) * 2 + (beliefs.CORRELATION,)),
            (terms.PATCHES, PATCHES, (beliefs.PATCH_SPREAD,) * 2 + (beliefs.CORRELATION,)),
            (terms.REGIONS, REGIONS, (beliefs.REGIONAL_SPREAD,) * 2),
        )
        for place, (name, prior) in enumerate(zip(SPREADS, priors, strict=False))
    },
}
OTHERS = {C: beliefs.IMMIGRATION, X: beliefs.AREA_EFFECT, R: beliefs.RESCUE, M: beliefs.MAINLAND}


@dataclass(frozen=True)
class Slot:
    # "" for one that is not sampled, and stays at `value`.
    name: str = ""
    prior: Prior = beliefs.STANDARD
    value: float = 0.0
    # The model's parameter, if it is one. That is θ/unit, or else exp θ.
    path: str = ""
    unit: float = 1.0
    logged: bool = False
    # What was taken off its feature, and so belongs to the intercept of this side.
    centre: float = 0.0
    side: int = 0


def slots_for(
    scenario: SpatialScenario,
    free: Sequence[Unknown],
    knowledge: Mapping[str, Prior],
    miss: Prior | None,
    single: bool,
) -> list[Slot]:
    """Those of the model's own parameters, of the first survey and of the chance of a miss."""
    model, step = scenario.model, scenario.data.clock.step
    slots = [Slot()] * NAMED
    slots[ONE] = Slot(value=1.0)
    for path, (place, _) in PLACES.items():
        slots[place] = Slot(
            value=min(max(model.values[path], -0.9999), 0.9999)
            if path.endswith("correlation")
            else model.values[path]
        )
    for unknown in free:
        name, path = unknown.name, unknown.path
        if path in PLACES:
            slots[PLACES[path][0]] = Slot(name, PLACES[path][1], path=path)
        elif path == REACH_PATH:
            slots[REACH] = Slot(name, path=path)
        elif path in (model.colonisation.scale, E):
            side = int(path == E)
            usual = (beliefs.COLONISATION, beliefs.EXTINCTION)[side]
            yearly = knowledge.get(terms.PROCESSES[side], usual)
            prior = replace(yearly, mean=yearly.mean + math.log(step))
            slots[INTERCEPTS + side] = Slot(name, prior, path=path, side=side)
        elif path == model.kernel.scale:
            prior = knowledge.get("dispersal", beliefs.dispersal(spacing(scenario)))
            slots.append(Slot(name, prior, path=path, logged=True))
        else:
            slots.append(
                Slot(name, _prior(unknown, scenario), path=path, logged=unknown.scale == "log")
            )
    if single:
        slots.append(Slot("disequilibrium", beliefs.DISEQUILIBRIUM))
    else:
        slots[FIRST] = Slot("first_level", beliefs.FIRST_LEVEL)
        slots[FIRST + 1] = Slot("first_slope", beliefs.FIRST_SLOPE)
    if miss is not None:
        slots[MISS] = Slot("detection", knowledge.get("detection", miss))
    return slots


def _prior(unknown: Unknown, scenario: SpatialScenario) -> Prior:
    estimation = unknown.estimation
    if unknown.covariate:
        return beliefs.KIND if unknown.covariate.kinds else beliefs.COVARIATE
    if estimation.part == "trend":
        step, yearly = scenario.data.clock.step, beliefs.TREND
        return replace(yearly, narrow=yearly.narrow * step, wide=yearly.wide * step)
    if unknown.path in OTHERS:
        return OTHERS[unknown.path]
    # The shape of a form, or a number in a typed formula: near the model's own value.
    middle = unknown.theta(scenario.model.values[unknown.path])
    if unknown.scale == "log":
        return Prior(middle, min(estimation.prior_sd, 2.0), unknown.low, unknown.high)
    parameter = unknown.field.parameter
    return Prior(unknown.value(middle), estimation.prior_sd, parameter.low, parameter.high)
