"""The hierarchical model as the sampler's kernels see it: its data, a chain's state, its priors.

    S_ti = exp(γ_ti) · Σ_j X_tj · source_tj · D(d_ij) / K          h_ti = exp(η_ti)

γ and η are each a sum of features times their coefficients in θ, of patch effects, of year effects
and of regional years. `K` is the mean of the sum when every patch is occupied, which makes the
level of colonisation nearly independent of the kernel. Patches are in block order and padded.
`fit/hierarchical/design.py` fills these records in from the model's terms.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Flags, Floats, Integers, Singles
from ...models.covariance import cholesky_factor
from ..geometry import Geometry
from ..jit import helper, inlined
from ..programs import Program
from ..random import Keys, uniform
from ..vectors import filled, load, store, total

# The columns of `Design.priors`: a mixture of a narrow and a wide normal law, between two bounds.
MEAN, NARROW, WIDE, SHARE, LOW, HIGH = range(6)


class ParameterIndex(NamedTuple):
    """The places in θ of the entries that kernels use by name. A run is given by its first."""

    # Of γ and of η.
    intercepts: int
    # Each has the standard deviations on γ and on η, and their correlation.
    years: int
    patches: int
    # The two standard deviations of a regional year, and its reach as a row of `RegionalField`.
    regions: int
    reach: int
    # The level and slope of the first survey's log odds of occupancy.
    first_survey: int
    # The chance that a visit misses the species.
    miss: int


class Features(NamedTuple):
    """The columns of a linear predictor."""

    # By feature, year and patch. An axis along which they do not vary has length 1.
    z: NDArray[np.floating]
    # Each one's index in θ, and 0 if it adds to γ or 1 if it adds to η.
    coefficient: Integers
    process: Integers


class Loadings(NamedTuple):
    """Random terms beyond the correlated pair. Each adds `scale·θ[coefficient]·effects[row]`."""

    scale: Floats
    coefficient: Integers
    process: Integers
    row: Integers


class Formula(NamedTuple):
    code: Program
    # The indices in θ of its parameters.
    parameters: Integers


class RegionalField(NamedTuple):
    """The correlation between regions' years, for each reach that the sampler may choose."""

    # By patch.
    region: Integers
    # By reach: the Cholesky factor of the regions' correlations, its inverse, and their inverse.
    factor: Floats
    whitener: Floats
    precision: Floats
    # The logarithm of each factor's determinant.
    log_determinant: Floats


class Observations(NamedTuple):
    """What the surveys recorded, by survey and patch."""

    visits: Singles
    sightings: Singles
    # Where the surveys leave the true state open.
    hidden: Flags
    # Of the log odds of detection.
    features: Features


class Design(NamedTuple):
    """All that stays fixed while a chain runs."""

    at: ParameterIndex
    geometry: Geometry
    kernel: Formula
    # Rising distances, and how many sources a patch has near each of them, from which K follows.
    distances: Floats
    sources_at: Floats
    # Links weaker than this are left out, and one such link stands in for them. It may be 0.
    weakest_link: float
    # By step and patch, log source is this plus the features `on_source`. It is −inf off habitat.
    log_habitat: Floats
    on_source: Features
    # Gives a step's log-likelihood.
    step: Formula
    # Gives the chances of 0→0, 0→1, 1→0 and 1→1.
    chances: Formula
    # From successes, trials and the log odds, it gives the log-likelihood and the likelihood.
    binomial: Program
    by_patch: Features
    by_year: Features
    by_both: Features
    random_by_patch: Loadings
    random_by_year: Loadings
    regional: RegionalField
    observations: Observations
    priors: Floats
    # The entries of θ that are logarithms, and those that are sampled.
    logged: Flags
    free: Flags
    # By step and patch: 1 where the step is in the likelihood.
    scored: NDArray[np.int8]
    # By patch: 1 where the first survey's state has a prior of its own.
    first_scored: Singles


class ChainState(NamedTuple):
    theta: Floats
    # Rows of independent standard normal numbers: the correlated pair's two, then the `Loadings`'.
    patches: Floats
    years: Floats
    # By step and region, with unit variance.
    field: Floats
    # By survey and patch.
    states: NDArray[np.int8]
    keys: Keys
    # These follow from the rest: by step and patch, source/K and the sum in S.
    source: Floats
    arriving: Floats


class Workspace(NamedTuple):
    """A chain's scratch arrays, since its kernels may allocate none."""

    # The registers of each program.
    step: Singles
    chances: Singles
    kernel: Singles
    binomial: Singles
    blocks: Integers
    # What γ and η have by patch alone.
    patch_parts: Singles
    # The log-likelihood by step and patch, and its sums, as `log_likelihood` last found them.
    cells: Singles
    by_patch: Floats
    by_year: Floats


_cholesky_factor = inlined(cholesky_factor)


@inlined
def pair_factor(theta: Floats, first: int) -> tuple[float, float, float]:
    """The Cholesky factor of the year or patch effects, whose parameters start at `first` in θ."""
    return _cholesky_factor(theta[first], theta[first + 1], theta[first + 2])


@helper
def log_prior(priors: Floats, index: int, value: float) -> float:
    """The log density of one entry of θ, up to a constant."""
    prior = priors[index]
    if not prior[LOW] <= value <= prior[HIGH]:
        return -math.inf
    half_square = (value - prior[MEAN]) ** 2 / 2
    narrow, wide = prior[NARROW], prior[WIDE]
    spike = prior[SHARE] / narrow * math.exp(half_square / wide**2 - half_square / narrow**2)
    return float(math.log(spike + (1 - prior[SHARE]) / wide) - half_square / wide**2)


@inlined
def normal(keys: Keys) -> float:
    radius = math.sqrt(-2 * math.log(1 - uniform(keys, 0)))
    return radius * math.cos(2 * math.pi * uniform(keys, 0))


@inlined
def bactrian(keys: Keys) -> float:
    """A step of about ±1. Avoiding small steps speeds a random walk (Yang & Rodríguez 2013)."""
    u = 2 * uniform(keys, 0) - 1
    return math.copysign(0.55, u) + 0.9 * u


@inlined
def accept(log_ratio: float, keys: Keys) -> bool:
    """The Metropolis decision on a proposal with this log acceptance ratio."""
    return log_ratio >= 0 or uniform(keys, 0) < math.exp(log_ratio)


@inlined
def copy(values: Floats, into: Floats) -> None:
    for at in range(values.size):
        store(into, at, load(values, at, 1))


@inlined
def dot(row: Floats, values: Floats) -> float:
    """The inner product of `row` with as many of `values` as it has."""
    whole, lanes = len(row) - len(row) % 8, filled(0.0, 8)
    for at in range(0, whole, 8):
        lanes = lanes + load(row, at, 8) * load(values, at, 8)
    summed = total(lanes)
    for at in range(whole, len(row)):
        summed += row[at] * values[at]
    return float(summed)
