"""Moves that leave γ and η as they are, so that the priors alone accept them.

Where the data pin the effects down, θ could otherwise only crawl along these ridges. Taking both
kinds of move interweaves the centred and non-centred samplers (Yu & Meng 2011).
"""

import math

from ...arrays import Floats, Singles
from ..jit import helper, inlined
from ..random import uniform
from .model import (
    FIRST,
    INTERCEPTS,
    PATCHES,
    REACH,
    REGIONS,
    YEARS,
    Design,
    Features,
    Point,
    accepted,
    dot,
    jump,
    log_prior,
    mixing,
    normal,
)


@helper
def patch_ridges(design: Design, point: Point, ones: Singles) -> None:
    """`ones` has a 1 for each patch."""
    size, theta = design.geometry.patches, point.theta
    if theta[PATCHES] and theta[PATCHES + 1]:
        _shift_all(design, point, design.by_patch, point.patches, size, PATCHES)
        for side in range(2):
            if design.free[INTERCEPTS + side]:
                _shift(design, point, INTERCEPTS + side, side, ones, point.patches, size, PATCHES)
        _respread(design, point, point.patches, size, PATCHES)


@helper
def year_ridges(design: Design, point: Point) -> None:
    theta = point.theta
    if theta[YEARS] and theta[YEARS + 1]:
        _shift_all(design, point, design.by_year, point.years, len(point.field), YEARS)
        _respread(design, point, point.years, len(point.field), YEARS)
    if design.free[REGIONS] and design.free[REGIONS + 1]:
        _rescale_field(design, point)
        if theta[YEARS] and theta[YEARS + 1]:
            _trade_field_with_years(design, point)


@inlined
def _standardised(theta: Floats, first: int, on_gamma: float, on_eta: float) -> tuple[float, float]:
    """The two standard numbers that give these effects."""
    a, b, c = mixing(theta, first)
    return on_gamma / a, (on_eta - b * on_gamma / a) / c


@helper
def _shift_all(
    design: Design, point: Point, features: Features, effects: Floats, count: int, first: int
) -> None:
    for place, slot in enumerate(features.slot):
        if design.free[slot]:
            z = features.z[place]
            _shift(design, point, slot, features.side[place], z, effects, count, first)


@helper
def _shift(
    design: Design,
    point: Point,
    slot: int,
    side: int,
    z: Singles,
    effects: Floats,
    count: int,
    first: int,
) -> None:
    """Raise a coefficient, and take as much from the effects, whose prior proposes the amount."""
    theta, (du, dw) = point.theta, _standardised(point.theta, first, 1.0 - side, side)
    pull = size = 0.0
    for unit in range(count):
        pull += float(z.flat[unit]) * (du * effects[0, unit] + dw * effects[1, unit])
        size += float(z.flat[unit]) ** 2
    precision = size * (du * du + dw * dw)
    if precision == 0:
        return
    change = pull / precision + normal(point.keys) / math.sqrt(precision)
    gain = log_prior(design.priors, slot, theta[slot] + change) - log_prior(
        design.priors, slot, theta[slot]
    )
    # The first survey's odds count the patch effects and not the intercepts, so its level follows.
    level = theta[FIRST]
    if first == PATCHES and slot == INTERCEPTS + side:
        level += theta[FIRST + 1] * change * (1 - 2 * side)
        gain += log_prior(design.priors, FIRST, level) - log_prior(
            design.priors, FIRST, theta[FIRST]
        )
    if accepted(gain, point.keys):
        theta[slot], theta[FIRST] = theta[slot] + change, level
        for unit in range(count):
            effects[0, unit] -= change * du * z.flat[unit]
            effects[1, unit] -= change * dw * z.flat[unit]


@helper
def _respread(design: Design, point: Point, effects: Floats, count: int, first: int) -> None:
    """The two standard deviations and their correlation, given the effects that they now make."""
    theta, keys, (a, b, c) = point.theta, point.keys, mixing(point.theta, first)
    gg = ge = ee = 0.0
    for unit in range(count):
        on_gamma, on_eta = a * effects[0, unit], b * effects[0, unit] + c * effects[1, unit]
        effects[0, unit], effects[1, unit] = on_gamma, on_eta
        gg, ge, ee = gg + on_gamma**2, ge + on_gamma * on_eta, ee + on_eta**2
    height = _spread_density(theta, first, gg, ge, ee, count)
    for turn in range(12):
        slot = first + turn % 3
        if not design.free[slot]:
            continue
        old, change = theta[slot], 1.5 * jump(keys) / math.sqrt(count + 2)
        if slot == first + 2:
            theta[slot] = math.tanh(math.atanh(old) + change)
            gain = math.log((1 - theta[slot] ** 2) / (1 - old**2))
        else:
            theta[slot], gain = old * math.exp(change), change
        gain += log_prior(design.priors, slot, theta[slot]) - log_prior(design.priors, slot, old)
        reached = _spread_density(theta, first, gg, ge, ee, count)
        if accepted(gain + reached - height, keys):
            height = reached
        else:
            theta[slot] = old
    for unit in range(count):
        u, w = _standardised(theta, first, effects[0, unit], effects[1, unit])
        effects[0, unit], effects[1, unit] = u, w


@inlined
def _spread_density(
    theta: Floats, first: int, gg: float, ge: float, ee: float, count: int
) -> float:
    """Of `count` pairs of effects, from the sums of their squares and products."""
    a, b, c = mixing(theta, first)
    squares = gg / a**2 + (ee - 2 * b / a * ge + (b / a) ** 2 * gg) / c**2
    return -count * math.log(a * c) - squares / 2


@inlined
def _field_squares(design: Design, point: Point, reach: int) -> float:
    squares = 0.0
    for year in range(len(point.field)):
        field = point.field[year]
        for region in range(len(field)):
            squares += dot(design.regional.whitener[reach, region, : region + 1], field) ** 2
    return squares


@helper
def _rescale_field(design: Design, point: Point) -> None:
    """The field's size and reach together, since the data mostly show their ratio."""
    theta, keys, regional, count = point.theta, point.keys, design.regional, point.field.size
    reach = int(theta[REACH])
    squares = _field_squares(design, point, reach)
    for turn in range(4):
        other, others = reach, squares
        change = 1.5 * jump(keys) / math.sqrt(count)
        if turn % 2:
            other += 1 if uniform(keys, 0) < 0.5 else -1
            if not 0 <= other < len(regional.factor):
                continue
            others = _field_squares(design, point, other)
            change += (regional.log_volume[reach] - regional.log_volume[other]) / len(
                point.field[0]
            )
        factor, gain = math.exp(change), (2 - count) * change
        for slot in (REGIONS, REGIONS + 1):
            gain += log_prior(design.priors, slot, theta[slot] * factor)
            gain -= log_prior(design.priors, slot, theta[slot])
        gain += len(point.field) * (regional.log_volume[reach] - regional.log_volume[other])
        if accepted(gain - (others / factor**2 - squares) / 2, keys):
            reach, squares = other, others / factor**2
            theta[REGIONS], theta[REGIONS + 1] = (
                theta[REGIONS] * factor,
                theta[REGIONS + 1] * factor,
            )
            for at in range(count):
                point.field.flat[at] /= factor
    theta[REACH] = reach


@helper
def _trade_field_with_years(design: Design, point: Point) -> None:
    """Lower a year's field everywhere, and make the year itself as much better."""
    theta, years = point.theta, point.years
    du, dw = _standardised(theta, YEARS, theta[REGIONS], -theta[REGIONS + 1])
    precision = design.regional.precision[int(theta[REACH])]
    for year in range(len(point.field)):
        field = point.field[year]
        pull, size = -du * years[0, year] - dw * years[1, year], du * du + dw * dw
        for region in range(len(field)):
            weight = 0.0
            for entry in precision[region]:
                weight += entry
            pull, size = pull + weight * field[region], size + weight
        change = pull / size + normal(point.keys) / math.sqrt(size)
        years[0, year], years[1, year] = years[0, year] + change * du, years[1, year] + change * dw
        for region in range(len(field)):
            field[region] -= change
