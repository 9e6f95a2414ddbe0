"""The parameters of the terms that a landscape model may add to γ and η."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats
from .landscape import Landscape
from .parameters import Estimation, Parameter

Process = Literal["colonisation", "extinction"]
PROCESSES: tuple[Process, ...] = ("colonisation", "extinction")
MULTIPLIED = {"colonisation": "connectivity", "extinction": "the extinction hazard"}
YEARS, PATCHES, REGIONS = "model.year_effects", "model.patch_effects", "model.regional_years"
TREND, COVARIATES = "model.trend", "model.covariates"


def _spread(process: Process, label: str, help: str, symbol: str, like: Estimation) -> Parameter:
    name = f"{like.name}{process}_sd"
    return Parameter(
        f"{process}_sd", label, help, 0.0, (0, 2), symbol, high=10, optional=True,
        estimation=replace(like, name=name, spread=True, start=0.3),
    )  # fmt: skip


def _correlation(label: str, help: str, like: Estimation) -> Parameter:
    return Parameter(
        "correlation", label, help, 0.0, (-1, 1), "ρ", low=-1, high=1, optional=True,
        estimation=replace(like, name=f"{like.name}correlation"),
    )  # fmt: skip


_years = Estimation("", "years", "", held=True)
YEAR_EFFECTS = (
    _spread(
        "colonisation", "Variation in connectivity",
        "The standard deviation between years of the logarithm of every patch's connectivity.",
        "σε", _years,
    ),
    _spread(
        "extinction", "Variation in extinction",
        "The standard deviation between years of the logarithm of the extinction hazard.",
        "ση", _years,
    ),
    _correlation(
        "Correlation of the two variations",
        "Negative when years of much colonisation are also years of little extinction.", _years,
    ),
)  # fmt: skip
YEAR_PATHS = tuple(f"{YEARS}.{parameter.name}" for parameter in YEAR_EFFECTS)

_patches = Estimation("patch_", "patches", "", held=True)
PATCH_EFFECTS = (
    _spread(
        "colonisation", "Patch differences in colonisation",
        "How much patches differ in ways that were not measured: the standard deviation of the "
        "logarithm of their connectivity.", "", _patches,
    ),
    _spread(
        "extinction", "Patch differences in extinction",
        "How much patches differ in ways that were not measured: the standard deviation of the "
        "logarithm of their extinction hazard.", "", _patches,
    ),
    _correlation(
        "Correlation of the two differences",
        "Negative when patches that are easily colonised are also the safer ones.", _patches,
    ),
)  # fmt: skip
PATCH_PATHS = tuple(f"{PATCHES}.{parameter.name}" for parameter in PATCH_EFFECTS)

_regions = Estimation("regional_", "regions", "", held=True)
REGIONAL_YEARS = (
    _spread(
        "colonisation", "Regional variation in connectivity",
        "A year can be good in one region and bad in another. This is the standard deviation of "
        "what it adds to the logarithm of connectivity.", "", _regions,
    ),
    _spread(
        "extinction", "Regional variation in extinction",
        "The standard deviation of what a region's good year takes off the logarithm of the "
        "extinction hazard.", "", _regions,
    ),
    Parameter(
        "reach", "Reach of a regional year",
        "The years of two patches this far apart have a correlation of 0.37.",
        5.0, (0.5, 50), unit="{length}", above_low=True, optional=True,
        estimation=replace(_regions, name="regional_reach", span=1e9),
    ),
)  # fmt: skip
*REGIONAL_PATHS, REACH = (f"{REGIONS}.{parameter.name}" for parameter in REGIONAL_YEARS)

TRENDS = tuple(
    Parameter(
        process, f"Trend in {process}",
        f"The yearly change in the logarithm of {MULTIPLIED[process]}: 0.02 is about 2% more each "
        "year. The model's other values are those at the last survey.",
        0.0, (-0.2, 0.2), unit="per year", low=-math.inf, optional=True,
        estimation=Estimation(f"{process}_trend", "trend", process, held=True, unit=0.1),
    )
    for process in PROCESSES
)  # fmt: skip


class TermGroup(NamedTuple):
    """The parameters of one term, as the window shows them together."""

    title: str
    # The table of settings that holds them.
    path: str
    parameters: tuple[Parameter, ...]
    equation: str = ""


GROUPS = [
    TermGroup("Good and bad years", YEARS, YEAR_EFFECTS, "S → S exp(ε), &nbsp;e → e exp(η)"),
    TermGroup("Regional years", REGIONS, REGIONAL_YEARS, "correlation exp(−d / reach)"),
    TermGroup(
        "Unmeasured patch differences", PATCHES, PATCH_EFFECTS,
        "S<sub>i</sub> → S<sub>i</sub> exp(u<sub>i</sub>), &nbsp;e → e exp(v<sub>i</sub>)",
    ),
    TermGroup("Trend", TREND, TRENDS),
]  # fmt: skip


@dataclass(frozen=True)
class Covariate:
    """A column of numbers, or one kind of a category set against the category's first kind."""

    column: str
    yearly: bool
    kinds: tuple[str, ...] = ()
    kind: int = 0

    @property
    def name(self) -> str:
        return f"{self.column}={self.kinds[self.kind]}" if self.kinds else self.column

    def path(self, process: Process) -> str:
        return f"{COVARIATES}.{process}.{self.name}"

    def numbers(self, values: Floats) -> Floats:
        """The covariate from its column: for a category, 1 where it is of this kind."""
        return np.where(np.isnan(values), np.nan, values == self.kind) if self.kinds else values

    def values(self, landscape: Landscape) -> Floats:
        """All that it has, with NaN for blanks."""
        column = self.column
        return self.numbers(
            landscape.yearly[column].values if self.yearly else landscape.columns[column]
        )

    def effect(self, process: Process) -> Parameter:
        label, cause = self.column, "Each unit of this column"
        if self.kinds:
            label = f"{self.column} “{self.kinds[self.kind]}”"
            cause = f"Compared with “{self.kinds[0]}”, being “{self.kinds[self.kind]}”"
        return Parameter(
            self.name, f"Effect of {label} on {process}",
            f"{cause} multiplies {MULTIPLIED[process]} by the exponential of this number.",
            0.0, (-2, 2), low=-math.inf, optional=True,
            estimation=Estimation(f"{process}.{self.name}", "covariate", process, held=True),
        )  # fmt: skip


def covariates(landscape: Landscape | None) -> list[Covariate]:
    if landscape is None:
        return []
    found = []
    for column in (*landscape.columns, *landscape.yearly):
        yearly, kinds = column in landscape.yearly, landscape.levels.get(column, ())
        for kind in range(1, len(kinds)) if kinds else [0]:
            found.append(Covariate(column, yearly, kinds, kind))
    return found
