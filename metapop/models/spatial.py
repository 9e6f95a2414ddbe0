"""The incidence function model, and what it makes of each patch of a landscape."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Numeric
from ..errors import InputError, some
from .landscape import Landscape
from .parameters import Rule


@dataclass(frozen=True)
class YearEffects:
    """Each year, connectivity is multiplied by `exp(ε)` and the extinction hazard by `exp(η)`."""

    colonisation_sd: float = 0.0
    extinction_sd: float = 0.0
    correlation: float = 0.0

    def __bool__(self) -> bool:
        return self.colonisation_sd > 0 or self.extinction_sd > 0

    def from_standard(self, first: Numeric, second: Numeric) -> tuple[Numeric, Numeric]:
        """`(ε, η)` from two independent standard normal numbers."""
        mixed = self.correlation * first + math.sqrt(1 - self.correlation**2) * second
        return self.colonisation_sd * first, self.extinction_sd * mixed


@dataclass(frozen=True)
class SpatialModel:
    timing: str
    kernel: Rule
    colonisation: Rule
    # Turns a patch's hazard into its probability or rate of extinction.
    extinction: Rule
    b: float
    c: float = 0.0
    e: float = 1.0
    x: float = 0.0
    rescue: float = 0.0
    mainland: float = 0.0
    substeps: int = 1
    extinction_column: str = ""
    year_effects: YearEffects = field(default_factory=YearEffects)
    colonisation_covariates: Mapping[str, float] = field(default_factory=dict)
    extinction_covariates: Mapping[str, float] = field(default_factory=dict)

    family = "spatial"

    @property
    def continuous(self) -> bool:
        return self.timing == "continuous"

    @property
    def phased(self) -> bool:
        return self.timing in ("EC", "CE")

    @property
    def initial_slope(self) -> float:
        """`f′(0)`: the colonisations that each unit of connectivity brings a rare species."""
        rule = self.colonisation
        if rule.form == "hill":
            return 0.0 if rule["z"] > 1 else 1 / rule["y"] if rule["z"] == 1 else math.inf
        return 0.0 if rule.form == "hanski" else rule["y"]

    @property
    def allee(self) -> bool:
        """Whether colonisation is sigmoid, so that a rare species always declines."""
        return self.colonisation.form in ("hanski", "hill") and self.initial_slope == 0

    def colonisation_chance(self, connectivity: Numeric) -> Numeric:
        share = 1.0 if self.continuous else 1 - self.mainland
        return self.mainland + share * self.colonisation(connectivity)

    def rescued(self, extinction: Numeric, colonisation: Numeric) -> Numeric:
        if not self.rescue:
            return extinction
        return extinction * np.maximum(1 - colonisation, 0.0) ** self.rescue

    def emigration(self, landscape: Landscape) -> Floats:
        """The weight of each patch as a source."""
        return _scaled(landscape, self.b, {}, "model.b")

    def immigration(self, landscape: Landscape) -> Floats:
        """The weight of each patch as a target."""
        return _scaled(landscape, self.c, self.colonisation_covariates, "model.c")

    def fragility(self, landscape: Landscape) -> Floats:
        """The extinction hazard of each patch before `e` scales it."""
        scaled = _scaled(landscape, -self.x, self.extinction_covariates, "model.extinction.x")
        return (
            scaled * landscape.columns[self.extinction_column] if self.extinction_column else scaled
        )

    def hazard(self, landscape: Landscape) -> Floats:
        return np.where(landscape.permanent, 0.0, self.e * self.fragility(landscape))

    def extinction_chance(self, landscape: Landscape) -> Floats:
        """`E_i` in an average year, before any rescue."""
        chance: Floats = self.extinction(self.hazard(landscape))
        return chance


def _scaled(landscape: Landscape, power: float, effects: Mapping[str, float], path: str) -> Floats:
    logarithm = power * np.log(landscape.area)
    for column, effect in effects.items():
        if effect:
            logarithm = logarithm + effect * landscape.columns[column]
    if (extreme := np.abs(logarithm) > 150).any():
        raise InputError(
            "model.covariates" if any(effects.values()) else path,
            f"The effect is too large to compute for patches {some(landscape.named(extreme))}. "
            "Use a value nearer 0, or rescale the column.",
        )
    weights: Floats = np.exp(logarithm)
    return weights
