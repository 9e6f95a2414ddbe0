"""The terms of a landscape model. Each adds `weight·z` to the logarithm of some drivers.

For the step from year `t`, with `X` the occupied patches:

    S_it = target_it · Σ_j X_jt · source_jt · D(d_ij)
    source = A^b      target = A^c · exp(γ)      hazard = e · A^(−x) · exp(η)

The fourth driver is 1 where there is habitat and 0 where there is none.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..arrays import Flags, Floats, Numeric
from ..errors import InputError, some
from .covariance import cholesky_factor
from .expression import ONE, ZERO, Expression, log
from .landscape import Landscape
from .quantities import Elapsed, Known, PatchNormal, Quantity, Recorded, RegionalNormal, YearNormal
from .series import Series
from .spatial import SpatialModel
from .spatial_forms import B, C, E, X
from .term_parameters import (
    PATCH_PATHS,
    PROCESSES,
    REACH,
    REGIONAL_PATHS,
    TREND,
    YEAR_PATHS,
    YEARS,
    covariates,
)


class Driver(Enum):
    SOURCE = "source"
    TARGET = "target"
    HAZARD = "hazard"
    HABITAT = "habitat"


SOURCE, TARGET, HAZARD, HABITAT = Driver
DRIVER_OF = {"colonisation": TARGET, "extinction": HAZARD}
# The random terms for which the recommended fit has updates of their own.
SAMPLED_BY_NAME = "good and bad years", "regional years", "patch effects"
YEAR_TERM, REGIONAL_TERM, PATCH_TERM = SAMPLED_BY_NAME


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    z: Quantity
    # Expressions in the model's parameters, from which a fit's gradients follow.
    weights: Mapping[Driver, Expression]
    # Whether it is part of the landscape's capacity, which leaves out the scale of extinction.
    in_capacity: bool = True


def logarithm(values: Numeric) -> Floats:
    """The natural logarithm, with −inf for 0, which is how a term switches a driver off."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.asarray(values, dtype=float)))


def area_weights(model: SpatialModel) -> dict[Driver, Expression]:
    """The weights that give `A^b`, `A^c` and `A^(−x)` from a logarithm of area."""
    return {SOURCE: model.parameter(B), TARGET: model.parameter(C), HAZARD: -model.parameter(X)}


def _landscape(model: SpatialModel, landscape: Landscape) -> Iterator[Term]:
    def log_area(area: Floats) -> Floats:
        return np.log(np.where(area > 0, area, 1.0))

    def log_area_in(years: Sequence[int]) -> Floats:
        return log_area(landscape.area_in(years))

    def habitat_in(years: Sequence[int]) -> Floats:
        return logarithm(landscape.area_in(years) > 0)

    changing = landscape.areas is not None
    area = Known(log_area(landscape.area), log_area_in if changing else None)
    yield Term("area", area, area_weights(model))
    habitat = Known(logarithm(landscape.habitat), habitat_in if changing else None)
    yield Term("habitat", habitat, {HABITAT: ONE})
    yield Term("extinction scale", Known(1.0), {HAZARD: log(model.parameter(E))}, False)
    if landscape.permanent.any():
        yield Term("never extinct", Known(logarithm(~landscape.permanent)), {HAZARD: ONE}, False)
    if model.extinction_column:
        given = logarithm(landscape.columns[model.extinction_column])
        yield Term(model.extinction_column, Known(given), {HAZARD: ONE})


def covariate_terms(model: SpatialModel, landscape: Landscape) -> Iterator[Term]:
    recorded: dict[str, Recorded] = {}
    for covariate in covariates(landscape):
        weights = {DRIVER_OF[p]: model.parameter(covariate.path(p)) for p in PROCESSES}
        used = [covariate.path(p) for p in PROCESSES if weights[DRIVER_OF[p]] is not ZERO]
        if not used:
            continue
        column = covariate.column
        if covariate.yearly:
            past, expected = (
                series and Series(series.years, covariate.numbers(series.values))
                for series in (landscape.yearly[column], landscape.future.get(column))
            )
            assert past is not None
            z = Recorded(past, expected, int(column in model.next_year), model.first_year)
            recorded[used[0]] = z
            yield Term(covariate.name, z, weights)
        else:
            require_complete(landscape, column, used[0])
            yield Term(covariate.name, Known(covariate.numbers(landscape.columns[column])), weights)
    pool: set[int] | None = None
    for path, z in recorded.items():
        own = {year - z.lead for year in z.series.known_years}
        if not (pool := own if pool is None else pool & own):
            raise InputError(path, "No year has values of this and of the other yearly covariates.")
    for z in recorded.values():
        z.pool = sorted(pool or ())


def require_complete(landscape: Landscape, column: str, path: str) -> None:
    blank: Flags = ~np.isfinite(landscape.columns[column])
    if blank.any():
        raise InputError(
            path, f'"{column}" has no value for patches {some(landscape.named(blank))}. Fill it in.'
        )


def _good_and_bad_years(model: SpatialModel, _: Landscape) -> Iterator[Term]:
    a, b, c = cholesky_factor(*map(model.parameter, YEAR_PATHS))
    yield Term(YEAR_TERM, YearNormal(YEARS, 0), {TARGET: a, HAZARD: b})
    yield Term(YEAR_TERM, YearNormal(YEARS, 1), {HAZARD: c})


def _regional_years(model: SpatialModel, _: Landscape) -> Iterator[Term]:
    sd_C, sd_E = map(model.parameter, REGIONAL_PATHS)
    yield Term(REGIONAL_TERM, RegionalNormal(REACH), {TARGET: sd_C, HAZARD: -sd_E})


def _patch_effects(model: SpatialModel, _: Landscape) -> Iterator[Term]:
    path_C, path_E, correlation = PATCH_PATHS
    for z, path in (
        (PatchNormal("colonisation"), path_C),
        (PatchNormal("extinction", correlation), path_E),
    ):
        if (sd := model.parameter(path)) is not ZERO:
            yield Term(PATCH_TERM, z, {DRIVER_OF[z.name]: sd})


def _trend(model: SpatialModel, _: Landscape) -> Iterator[Term]:
    most = np.inf if model.trend_continues else 0
    years = Elapsed(model.last_survey, -np.inf, most, model.first_year)
    weights = {DRIVER_OF[p]: model.parameter(f"{TREND}.{p}") for p in PROCESSES}
    yield Term("trend", years, weights, in_capacity=False)


TERMS = [_landscape, covariate_terms, _good_and_bad_years, _regional_years, _patch_effects, _trend]
