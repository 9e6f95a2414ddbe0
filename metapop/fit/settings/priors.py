"""The priors: what is believed before the surveys are seen, in an ecologist's terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...models.parameters import Parameter
from ...models.scenario import SpatialScenario
from ...models.settings import Settings, table
from ...models.spatial_forms import B, C, M, R, X
from ...models.term_parameters import PATCH_PATHS, REGIONAL_PATHS, YEAR_PATHS
from ..core.free_parameters import FreeParameter


@dataclass(frozen=True)
class Prior:
    """A normal law between two bounds. With `share`, that much of it is a `narrow` one instead."""

    mean: float
    wide: float
    low: float = -math.inf
    high: float = math.inf
    narrow: float = 1.0
    share: float = 0.0

    @property
    def row(self) -> list[float]:
        return [self.mean, self.narrow, self.wide, self.share, self.low, self.high]

    def quantiles(self, levels: Floats) -> Floats:
        from scipy.special import ndtr

        ends = max(self.low, self.mean - 6 * self.wide), min(self.high, self.mean + 6 * self.wide)
        grid = np.linspace(*ends, 4000)
        below = self.share * ndtr((grid - self.mean) / self.narrow)
        below += (1 - self.share) * ndtr((grid - self.mean) / self.wide)
        return np.asarray(np.interp(below[0] + levels * (below[-1] - below[0]), below, grid))


def spike_and_slab(
    narrow: float, wide: float, low: float = -math.inf, high: float = math.inf
) -> Prior:
    """An even chance that the term is next to nothing (George & McCulloch 1993)."""
    return Prior(0.0, wide, low, high, narrow, 0.5)


STANDARD = Prior(0.0, 1.0)
# Effects are on the logarithm of a rate. Large patches never send, catch or keep fewer.
EMIGRATION = Prior(0.5, 0.35, 0)
IMMIGRATION = spike_and_slab(0.1, 0.5, 0)
AREA_EFFECT = Prior(0.4, 0.4, 0)
# For one standard deviation of a number, or for one kind against another.
COVARIATE, KIND = spike_and_slab(0.05, 0.5), spike_and_slab(0.1, 1.0)
# For each year. A run of good or bad years is commoner than a lasting change, and a trend that is
# taken for one moves the whole forecast. So the odds are four to one against.
TREND = Prior(0.0, 0.1, narrow=0.003, share=0.8)
RESCUE = spike_and_slab(0.1, 0.7, 0, 3)
MAINLAND = spike_and_slab(0.02, 0.2, 0, 1)
# Years always differ, even where the surveys are too few to show it.
YEAR_SPREAD = Prior(0.0, 0.5, 1e-3, 5)
# At a spread of 4, ordinary patches already range from never changing to always changing. Surveys
# can hardly tell more from that.
PATCH_SPREAD, REGIONAL_SPREAD = spike_and_slab(0.4, 2.0, 1e-3, 4), spike_and_slab(0.1, 0.6, 1e-3, 5)
# What helps colonisation usually hinders extinction.
CORRELATION = Prior(-0.5, 0.5, -0.98, 0.98)
FIRST_LEVEL, FIRST_SLOPE = Prior(0.0, 2.0), Prior(0.5, 0.7, 0)
# How far the log odds of occupancy in a single survey may be from those at equilibrium.
DISEQUILIBRIUM = Prior(0.0, 1.0)
# The chance that a visit misses the species. One visit a survey says little, so there it shrinks.
MISS, MISS_WITH_REPEATS = spike_and_slab(0.02, 0.3, 0, 0.9), Prior(0.0, 0.6, 0, 0.98)
DETECTION_IN_A_YEAR = spike_and_slab(0.2, 1.0)
# The logarithms of a typical patch's yearly rates, that of colonisation with every patch occupied.
EXTINCTION, COLONISATION = Prior(math.log(0.2), 1.2, -15, 5), Prior(math.log(0.5), 1.5, -15, 10)


# The prior of each parameter that has one of its own, by its path.
BY_PATH = {
    B: EMIGRATION,
    C: IMMIGRATION,
    X: AREA_EFFECT,
    R: RESCUE,
    M: MAINLAND,
    **dict(zip(YEAR_PATHS, (YEAR_SPREAD, YEAR_SPREAD, CORRELATION), strict=True)),
    **dict(zip(PATCH_PATHS, (PATCH_SPREAD, PATCH_SPREAD, CORRELATION), strict=True)),
    **dict.fromkeys(REGIONAL_PATHS, REGIONAL_SPREAD),
}


def default_prior(unknown: FreeParameter, value: float, step: float) -> Prior:
    """The prior of a parameter whose `value` is the model's own, with steps of `step` years."""
    if unknown.path in BY_PATH:
        return BY_PATH[unknown.path]
    if unknown.covariate:
        return KIND if unknown.covariate.kinds else COVARIATE
    if unknown.estimation.part == "trend":
        return replace(TREND, narrow=TREND.narrow * step, wide=TREND.wide * step)
    # The shape of a form, or a number in a typed formula: near the model's own value.
    middle, sd, bounds = unknown.theta(value), unknown.estimation.prior_sd, unknown.field.parameter
    if unknown.scale == "log":
        return Prior(middle, min(sd, 2.0), unknown.low, unknown.high)
    return Prior(unknown.value(middle), sd, bounds.low, bounds.high)


def dispersal(spacing: float) -> Prior:
    """The prior of the log dispersal distance, which is taken to span a few neighbours."""
    middle = math.log(2 * spacing)
    return Prior(middle, 1.2, middle - 6, middle + 6)


@dataclass(frozen=True)
class ElicitedPrior:
    """Something that a user may state as "about this, and surely between these"."""

    parameter: Parameter
    # To the scale of its prior.
    scale: Callable[[float], float]
    # And back.
    value: Callable[[float], float]


def _log_rate(chance: float) -> float:
    return math.log(-math.log1p(-chance))


def _chance(log_rate: float) -> float:
    return -math.expm1(-math.exp(log_rate))


def _stated(name: str, label: str, help: str, high: float = 0.9999, unit: str = "") -> Parameter:
    return Parameter(name, label, help, 0.5, unit=unit, above_low=True, high=high)


ELICITED = {
    known.parameter.name: known
    for known in (
        ElicitedPrior(
            _stated("dispersal", "Mean dispersal distance",
                    "The scale of the kernel: 1/α for the exponential one.", math.inf, "{length}"),
            math.log, math.exp,
        ),
        ElicitedPrior(
            _stated("extinction", "Yearly chance of extinction",
                    "Of a typical occupied patch with no neighbours, in an average year."),
            _log_rate, _chance,
        ),
        ElicitedPrior(
            _stated("colonisation", "Yearly chance of colonisation",
                    "Of a typical empty patch, if all the others were occupied."),
            _log_rate, _chance,
        ),
        ElicitedPrior(
            _stated("detection", "Chance of detection",
                    "That one visit finds the species where it is present.", 1.0),
            lambda chance: 1 - chance, lambda miss: 1 - miss,
        ),
    )
}  # fmt: skip
ENDS = ("about", "low", "high")


def applicable_priors(scenario: SpatialScenario, detection: str) -> list[str]:
    """The names in ELICITED that this model and these data have a use for."""
    model, surveys = scenario.model, scenario.data.surveys
    usable = {
        "dispersal": model.kernel.scale and not scenario.landscape.placeless,
        "extinction": not model.extinction_column,
        "colonisation": model.colonisation.scale,
        "detection": detection != "perfect" and surveys and len(surveys.years) > 1,
    }
    return [name for name in ELICITED if usable[name]]


def read_priors(given: object) -> dict[str, Prior]:
    """Read `[fit.priors]`, with "surely between" as a 95% range."""
    found = {}
    for name, entry in table(given, "fit.priors", ELICITED).items():
        path, known = f"fit.priors.{name}", ELICITED[name]
        stated: Settings = table(entry, path, ENDS)
        values = {end: known.parameter.check(stated[end], f"{path}.{end}") for end in stated}
        if not values:
            continue
        if missing := [end for end in ("low", "high") if end not in values]:
            raise InputError(f"{path}.{missing[0]}", "Give both ends of the range, or nothing.")
        low, high, about = values["low"], values["high"], values.get("about")
        if low >= high:
            raise InputError(f"{path}.high", f"This must be above the lower end, {low:g}.")
        if about is not None and not low <= about <= high:
            raise InputError(f"{path}.about", f"This must lie between {low:g} and {high:g}.")
        ends = known.scale(low), known.scale(high)
        middle = sum(ends) / 2 if about is None else known.scale(about)
        # The further end decides, so that the whole of the stated range stays believable.
        sd = max(abs(end - middle) for end in ends) / 1.96
        bounds = (0.0, 0.99) if name == "detection" else (middle - 8 * sd, middle + 8 * sd)
        found[name] = Prior(middle, sd, *bounds)
    return found
