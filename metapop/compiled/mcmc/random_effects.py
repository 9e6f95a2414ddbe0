"""Updates of the patch effects, the good and bad years and the regional years.

Given the rest, patches are independent, and so are years. So one pass over the data judges a
proposal for every one of them. Most proposals leave the normal prior as it is (Cotter et al. 2013),
and the likelihood alone accepts them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..jit import helper, inlined
from ..random import Keys, uniform
from .model import (
    PATCHES,
    REACH,
    REGIONS,
    YEARS,
    Design,
    Point,
    Room,
    accepted,
    copy,
    dot,
    evaluate,
    jump,
    normal,
)

ACCEPTANCE = 0.4


class Strides(NamedTuple):
    """How far proposals go, and scratch space. Each is shaped as its part of `Point`."""

    patches: Floats
    years: Floats
    field: Floats
    # By step, for proposals of the whole field.
    fields: Floats
    old_patches: Floats
    old_years: Floats
    old_field: Floats
    # The log-likelihood before a proposal.
    by_patch: Floats
    by_year: Floats
    by_region: Floats
    # One number for each region.
    fresh: Floats


@helper
def update_patches(design: Design, point: Point, room: Room, s: Strides, tuning: float) -> None:
    if point.theta[PATCHES] or point.theta[PATCHES + 1]:
        _pairs(design, point, room, point.patches, s.patches, s.old_patches, room.by_patch,
               s.by_patch, design.geometry.patches, tuning)  # fmt: skip


@helper
def update_years(design: Design, point: Point, room: Room, s: Strides, tuning: float) -> None:
    """Shared and regional."""
    theta = point.theta
    if theta[YEARS] or theta[YEARS + 1]:
        _pairs(design, point, room, point.years, s.years, s.old_years, room.by_year, s.by_year,
               len(s.by_year), tuning)  # fmt: skip
    if theta[REGIONS] or theta[REGIONS + 1]:
        _regions(design, point, room, s, tuning)
        _fields(design, point, room, s, tuning)


@inlined
def _nudged(value: float, fresh: float, stride: float) -> float:
    return math.sqrt(1 - stride * stride) * value + stride * fresh


@inlined
def _tuned(stride: float, taken: bool, tuning: float) -> float:
    return min(stride * (1 + tuning * (taken - ACCEPTANCE)), 1.0)


@helper
def _pairs(
    design: Design,
    point: Point,
    room: Room,
    effects: Floats,
    strides: Floats,
    old: Floats,
    logs: Floats,
    old_logs: Floats,
    count: int,
    tuning: float,
) -> None:
    """Each of the two standard numbers in turn. `evaluate` leaves its sums for them in `logs`."""
    keys = point.keys
    evaluate(design, point, room)
    copy(logs, old_logs)
    for axis in range(2):
        for unit in range(count):
            old[axis, unit] = effects[axis, unit]
            effects[axis, unit] = _nudged(effects[axis, unit], normal(keys), strides[axis, unit])
        evaluate(design, point, room)
        for unit in range(count):
            taken = accepted(logs[unit] - old_logs[unit], keys)
            if taken:
                old_logs[unit] = logs[unit]
            else:
                effects[axis, unit] = old[axis, unit]
            strides[axis, unit] = _tuned(strides[axis, unit], taken, tuning)


@inlined
def _add_by_region(design: Design, room: Room, sign: float, into: Floats) -> None:
    for year in range(len(into)):
        row, cells = into[year], room.cells[year]
        for patch in range(design.geometry.patches):
            row[np.uint64(design.regional.of[patch])] += sign * cells[patch]


@helper
def _regions(design: Design, point: Point, room: Room, s: Strides, tuning: float) -> None:
    """Each region in each year."""
    field, keys, gains = point.field, point.keys, s.by_region
    precision = design.regional.precision[int(point.theta[REACH])]
    evaluate(design, point, room)
    copy(field, s.old_field)
    for year in range(len(field)):
        for region in range(field.shape[1]):
            spread = 3 / math.sqrt(precision[region, region])
            field[year, region] += spread * s.field[year, region] * jump(keys)
            gains[year, region] = 0
    _add_by_region(design, room, -1, gains)
    evaluate(design, point, room)
    _add_by_region(design, room, 1, gains)
    for year in range(len(field)):
        now = s.old_field[year]
        for region in range(len(now)):
            change = field[year, region] - now[region]
            pull = dot(precision[region], now) + precision[region, region] * change / 2
            taken = accepted(gains[year, region] - change * pull, keys)
            now[region] += change * taken
            s.field[year, region] = _tuned(s.field[year, region], taken, tuning)
    copy(s.old_field, field)


@helper
def _fields(design: Design, point: Point, room: Room, s: Strides, tuning: float) -> None:
    """Each year's whole field, and then the reach with the field's standard numbers held."""
    field, keys, regional, reach = point.field, point.keys, design.regional, int(point.theta[REACH])
    height = evaluate(design, point, room)
    copy(room.by_year, s.by_year)
    copy(field, s.old_field)
    for year in range(len(field)):
        for region in range(field.shape[1]):
            s.fresh[region] = normal(keys)
            fresh = dot(regional.factor[reach, region, : region + 1], s.fresh)
            field[year, region] = _nudged(field[year, region], fresh, s.fields[year])
    evaluate(design, point, room)
    for year in range(len(field)):
        gain = room.by_year[year] - s.by_year[year]
        taken = accepted(gain, keys)
        if taken:
            height += gain
        else:
            copy(s.old_field[year], field[year])
        s.fields[year] = _tuned(s.fields[year], taken, tuning)

    other = reach + _leap(keys)
    if not 0 <= other < len(regional.factor):
        return
    copy(field, s.old_field)
    for year in range(len(field)):
        for region in range(field.shape[1]):
            s.fresh[region] = dot(regional.whitener[reach, region, : region + 1], s.old_field[year])
            field[year, region] = dot(regional.factor[other, region, : region + 1], s.fresh)
    if accepted(evaluate(design, point, room) - height, keys):
        point.theta[REACH] = other
    else:
        copy(s.old_field, field)


@inlined
def _leap(keys: Keys) -> int:
    """Mostly to the next reach on either side, and sometimes further."""
    size = 1 if uniform(keys, 0) < 0.6 else 2 + int(4 * uniform(keys, 0))
    return size if uniform(keys, 0) < 0.5 else -size
