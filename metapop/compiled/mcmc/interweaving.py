"""Proposals that leave γ and η as they are, so that the priors alone accept them.

Where the data pin the effects down, θ could otherwise only crawl. Taking both kinds of move is the
ancillarity–sufficiency interweaving strategy (ASIS) of Yu & Meng (2011).
"""

import math

from ...arrays import Floats, Singles
from ..jit import helper, inlined
from ..random import uniform
from .model import (
    ChainState,
    Design,
    Features,
    accept,
    bactrian,
    dot,
    log_prior,
    normal,
    pair_factor,
)


@helper
def interweave_patches(design: Design, chain: ChainState, ones: Singles) -> None:
    """Trade the patch effects against θ. `ones` has a 1 for each patch."""
    size, first, effects = design.geometry.patches, design.at.patches, chain.patches
    if chain.theta[first] and chain.theta[first + 1]:
        _shift_coefficients(design, chain, design.by_patch, effects, size, first)
        for process in range(2):
            index = design.at.intercepts + process
            if design.free[index]:
                _shift_coefficient(design, chain, index, process, ones, effects, size, first)
        _update_covariance(design, chain, effects, size, first)


@helper
def interweave_years(design: Design, chain: ChainState) -> None:
    """Trade the year effects and the regional years against θ, and against each other."""
    steps, first = len(chain.field), design.at.years
    has_years = chain.theta[first] != 0 and chain.theta[first + 1] != 0
    if has_years:
        _shift_coefficients(design, chain, design.by_year, chain.years, steps, first)
        _update_covariance(design, chain, chain.years, steps, first)
    if design.free[design.at.regions] and design.free[design.at.regions + 1]:
        _rescale_field(design, chain)
        if has_years:
            _trade_field_with_years(design, chain)


@inlined
def _log_prior_ratio(design: Design, index: int, old: float, new: float) -> float:
    return log_prior(design.priors, index, new) - log_prior(design.priors, index, old)


@inlined
def _standardised(theta: Floats, first: int, on_gamma: float, on_eta: float) -> tuple[float, float]:
    """The two standard normal numbers that give these effects on γ and η."""
    a, b, c = pair_factor(theta, first)
    return on_gamma / a, (on_eta - b * on_gamma / a) / c


@helper
def _shift_coefficients(
    design: Design, chain: ChainState, features: Features, effects: Floats, count: int, first: int
) -> None:
    for place, index in enumerate(features.coefficient):
        if design.free[index]:
            z = features.z[place]
            _shift_coefficient(
                design, chain, index, features.process[place], z, effects, count, first
            )


@helper
def _shift_coefficient(
    design: Design,
    chain: ChainState,
    index: int,
    process: int,
    z: Singles,
    effects: Floats,
    count: int,
    first: int,
) -> None:
    """Raise a coefficient, and take as much from the effects, whose prior proposes the amount."""
    theta, (du, dw) = chain.theta, _standardised(chain.theta, first, 1.0 - process, process)
    gradient = size = 0.0
    for unit in range(count):
        gradient += float(z.flat[unit]) * (du * effects[0, unit] + dw * effects[1, unit])
        size += float(z.flat[unit]) ** 2
    precision = size * (du * du + dw * dw)
    if precision == 0:
        return
    change = gradient / precision + normal(chain.keys) / math.sqrt(precision)
    log_ratio = _log_prior_ratio(design, index, theta[index], theta[index] + change)
    # The first survey's odds count the patch effects and not the intercepts, so its level follows.
    first_survey = design.at.first_survey
    level = theta[first_survey]
    if first == design.at.patches and index == design.at.intercepts + process:
        level += theta[first_survey + 1] * change * (1 - 2 * process)
        log_ratio += _log_prior_ratio(design, first_survey, theta[first_survey], level)
    if accept(log_ratio, chain.keys):
        theta[index], theta[first_survey] = theta[index] + change, level
        for unit in range(count):
            effects[0, unit] -= change * du * z.flat[unit]
            effects[1, unit] -= change * dw * z.flat[unit]


@helper
def _update_covariance(
    design: Design, chain: ChainState, effects: Floats, count: int, first: int
) -> None:
    """Update two standard deviations and their correlation, with the effects on γ and η held."""
    theta, keys, (a, b, c) = chain.theta, chain.keys, pair_factor(chain.theta, first)
    gg = ge = ee = 0.0
    for unit in range(count):
        on_gamma, on_eta = a * effects[0, unit], b * effects[0, unit] + c * effects[1, unit]
        effects[0, unit], effects[1, unit] = on_gamma, on_eta
        gg, ge, ee = gg + on_gamma**2, ge + on_gamma * on_eta, ee + on_eta**2
    current = _pair_log_density(theta, first, gg, ge, ee, count)
    for turn in range(12):
        index = first + turn % 3
        if not design.free[index]:
            continue
        old, change = theta[index], 1.5 * bactrian(keys) / math.sqrt(count + 2)
        if index == first + 2:
            theta[index] = math.tanh(math.atanh(old) + change)
            log_ratio = math.log((1 - theta[index] ** 2) / (1 - old**2))
        else:
            theta[index], log_ratio = old * math.exp(change), change
        log_ratio += _log_prior_ratio(design, index, old, theta[index])
        proposed = _pair_log_density(theta, first, gg, ge, ee, count)
        if accept(log_ratio + proposed - current, keys):
            current = proposed
        else:
            theta[index] = old
    for unit in range(count):
        u, w = _standardised(theta, first, effects[0, unit], effects[1, unit])
        effects[0, unit], effects[1, unit] = u, w


@inlined
def _pair_log_density(
    theta: Floats, first: int, gg: float, ge: float, ee: float, count: int
) -> float:
    """The log density of `count` pairs of effects, from their sums of squares and products."""
    a, b, c = pair_factor(theta, first)
    squares = gg / a**2 + (ee - 2 * b / a * ge + (b / a) ** 2 * gg) / c**2
    return -count * math.log(a * c) - squares / 2


@inlined
def _field_squares(design: Design, chain: ChainState, reach: int) -> float:
    squares = 0.0
    for year in range(len(chain.field)):
        field = chain.field[year]
        for region in range(len(field)):
            squares += dot(design.regional.whitener[reach, region, : region + 1], field) ** 2
    return squares


@helper
def _rescale_field(design: Design, chain: ChainState) -> None:
    """Update the field's scale and reach together, since the data mostly show their ratio."""
    theta, keys, log_determinant = chain.theta, chain.keys, design.regional.log_determinant
    reach, sd, count = int(theta[design.at.reach]), design.at.regions, chain.field.size
    squares = _field_squares(design, chain, reach)
    for turn in range(4):
        other, others = reach, squares
        change = 1.5 * bactrian(keys) / math.sqrt(count)
        if turn % 2:
            other += 1 if uniform(keys, 0) < 0.5 else -1
            if not 0 <= other < len(log_determinant):
                continue
            others = _field_squares(design, chain, other)
            change += (log_determinant[reach] - log_determinant[other]) / chain.field.shape[1]
        factor, log_ratio = math.exp(change), (2 - count) * change
        for index in (sd, sd + 1):
            log_ratio += _log_prior_ratio(design, index, theta[index], theta[index] * factor)
        log_ratio += len(chain.field) * (log_determinant[reach] - log_determinant[other])
        if accept(log_ratio - (others / factor**2 - squares) / 2, keys):
            reach, squares = other, others / factor**2
            theta[sd], theta[sd + 1] = theta[sd] * factor, theta[sd + 1] * factor
            for at in range(count):
                chain.field.flat[at] /= factor
    theta[design.at.reach] = reach


@helper
def _trade_field_with_years(design: Design, chain: ChainState) -> None:
    """Lower a year's field everywhere, and make the year itself as much better."""
    theta, years, at = chain.theta, chain.years, design.at
    du, dw = _standardised(theta, at.years, theta[at.regions], -theta[at.regions + 1])
    precision = design.regional.precision[int(theta[design.at.reach])]
    for year in range(len(chain.field)):
        field = chain.field[year]
        gradient, size = -du * years[0, year] - dw * years[1, year], du * du + dw * dw
        for region in range(len(field)):
            weight = 0.0
            for entry in precision[region]:
                weight += entry
            gradient, size = gradient + weight * field[region], size + weight
        change = gradient / size + normal(chain.keys) / math.sqrt(size)
        years[0, year], years[1, year] = years[0, year] + change * du, years[1, year] + change * dw
        for region in range(len(field)):
            field[region] -= change
