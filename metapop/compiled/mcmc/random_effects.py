"""Updates of the patch effects, the good and bad years and the regional years.

Given the rest, patches are independent, and so are years. So one pass over the data judges a
proposal for every one of them. Most are preconditioned Crank–Nicolson (pCN) proposals (Cotter et
al. 2013), which leave the normal prior as it is, so that the likelihood alone accepts them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..jit import helper, inlined
from ..random import Keys, uniform
from .likelihood import log_likelihood
from .model import ChainState, Design, Workspace, accept, bactrian, copy, dot, normal

ACCEPTANCE = 0.4


class StepSizes(NamedTuple):
    """How far proposals go, and scratch space. Each is shaped as its part of `ChainState`."""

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
def update_patches(
    design: Design, chain: ChainState, work: Workspace, s: StepSizes, adaptation: float
) -> None:
    sd = design.at.patches
    if chain.theta[sd] or chain.theta[sd + 1] or len(chain.patches) > 2:
        _update_rows(
            design,
            chain,
            work,
            chain.patches,
            s.patches,
            s.old_patches,
            work.by_patch,
            s.by_patch,
            design.geometry.patches,
            adaptation,
        )


@helper
def update_years(
    design: Design, chain: ChainState, work: Workspace, s: StepSizes, adaptation: float
) -> None:
    """Update the year effects that all patches share, and the regional ones."""
    theta, at = chain.theta, design.at
    if theta[at.years] or theta[at.years + 1] or len(chain.years) > 2:
        _update_rows(
            design,
            chain,
            work,
            chain.years,
            s.years,
            s.old_years,
            work.by_year,
            s.by_year,
            len(s.by_year),
            adaptation,
        )
    if theta[at.regions] or theta[at.regions + 1]:
        _update_regions(design, chain, work, s, adaptation)
        _update_fields(design, chain, work, s, adaptation)


@inlined
def _pcn_proposal(value: float, fresh: float, step: float) -> float:
    return math.sqrt(1 - step * step) * value + step * fresh


@inlined
def _adapted(step: float, taken: bool, adaptation: float) -> float:
    return min(step * (1 + adaptation * (taken - ACCEPTANCE)), 1.0)


@helper
def _update_rows(
    design: Design,
    chain: ChainState,
    work: Workspace,
    effects: Floats,
    steps: Floats,
    old: Floats,
    logs: Floats,
    old_logs: Floats,
    count: int,
    adaptation: float,
) -> None:
    """Update each row of `effects` in turn. `log_likelihood` leaves their sums in `logs`."""
    keys = chain.keys
    log_likelihood(design, chain, work)
    copy(logs, old_logs)
    for axis in range(len(effects)):
        for unit in range(count):
            old[axis, unit] = effects[axis, unit]
            effects[axis, unit] = _pcn_proposal(
                effects[axis, unit], normal(keys), steps[axis, unit]
            )
        log_likelihood(design, chain, work)
        for unit in range(count):
            taken = accept(logs[unit] - old_logs[unit], keys)
            if taken:
                old_logs[unit] = logs[unit]
            else:
                effects[axis, unit] = old[axis, unit]
            steps[axis, unit] = _adapted(steps[axis, unit], taken, adaptation)


@inlined
def _add_by_region(design: Design, work: Workspace, sign: float, into: Floats) -> None:
    for year in range(len(into)):
        row, cells = into[year], work.cells[year]
        for patch in range(design.geometry.patches):
            row[np.uint64(design.regional.region[patch])] += sign * cells[patch]


@helper
def _update_regions(
    design: Design, chain: ChainState, work: Workspace, s: StepSizes, adaptation: float
) -> None:
    """Update each region's value in each year, by a random walk."""
    field, keys, log_ratios = chain.field, chain.keys, s.by_region
    precision = design.regional.precision[int(chain.theta[design.at.reach])]
    log_likelihood(design, chain, work)
    copy(field, s.old_field)
    for year in range(len(field)):
        for region in range(field.shape[1]):
            spread = 3 / math.sqrt(precision[region, region])
            field[year, region] += spread * s.field[year, region] * bactrian(keys)
            log_ratios[year, region] = 0
    _add_by_region(design, work, -1, log_ratios)
    log_likelihood(design, chain, work)
    _add_by_region(design, work, 1, log_ratios)
    for year in range(len(field)):
        now = s.old_field[year]
        for region in range(len(now)):
            change = field[year, region] - now[region]
            gradient = dot(precision[region], now) + precision[region, region] * change / 2
            taken = accept(log_ratios[year, region] - change * gradient, keys)
            now[region] += change * taken
            s.field[year, region] = _adapted(s.field[year, region], taken, adaptation)
    copy(s.old_field, field)


@helper
def _update_fields(
    design: Design, chain: ChainState, work: Workspace, s: StepSizes, adaptation: float
) -> None:
    """Update each year's whole field, and then the reach with the whitened field held."""
    field, keys, regional = chain.field, chain.keys, design.regional
    reach, current = int(chain.theta[design.at.reach]), log_likelihood(design, chain, work)
    copy(work.by_year, s.by_year)
    copy(field, s.old_field)
    for year in range(len(field)):
        for region in range(field.shape[1]):
            s.fresh[region] = normal(keys)
            fresh = dot(regional.factor[reach, region, : region + 1], s.fresh)
            field[year, region] = _pcn_proposal(field[year, region], fresh, s.fields[year])
    log_likelihood(design, chain, work)
    for year in range(len(field)):
        log_ratio = work.by_year[year] - s.by_year[year]
        taken = accept(log_ratio, keys)
        if taken:
            current += log_ratio
        else:
            copy(s.old_field[year], field[year])
        s.fields[year] = _adapted(s.fields[year], taken, adaptation)

    other = reach + _reach_proposal(keys)
    if not 0 <= other < len(regional.factor):
        return
    copy(field, s.old_field)
    for year in range(len(field)):
        for region in range(field.shape[1]):
            s.fresh[region] = dot(regional.whitener[reach, region, : region + 1], s.old_field[year])
            field[year, region] = dot(regional.factor[other, region, : region + 1], s.fresh)
    if accept(log_likelihood(design, chain, work) - current, keys):
        chain.theta[design.at.reach] = other
    else:
        copy(s.old_field, field)


@inlined
def _reach_proposal(keys: Keys) -> int:
    """A step among the reaches: mostly to the next on either side, and sometimes further."""
    size = 1 if uniform(keys, 0) < 0.6 else 2 + int(4 * uniform(keys, 0))
    return size if uniform(keys, 0) < 0.5 else -size
