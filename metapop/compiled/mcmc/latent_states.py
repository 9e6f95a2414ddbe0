"""Sampling the states that were not seen, one patch's whole history at a time.

A history is proposed from the patch's own chances and visits, by forward filtering and backward
sampling (Chib 1996). What it would do to the patch's neighbours then accepts or refuses it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Singles
from ..geometry import BLOCK
from ..jit import helper
from ..programs import run
from ..random import uniform
from ..vectors import double, greatest, load, single, store, total
from .likelihood import (
    ARRIVING,
    ETA,
    GAMMA,
    bind,
    bind_kernel,
    disperse,
    first_log_odds,
    linear_predictors,
    log_likelihood,
    put_states,
)
from .model import ChainState, Design, Workspace, accept
from .observations import fill_unseen


class FilterWorkspace(NamedTuple):
    # By step and patch.
    gamma: Singles
    eta: Singles
    # By survey and patch: the chance that every visit misses the species where it is present.
    unseen: Singles
    # By survey and state: the chance of that state, given the visits so far.
    filtered: Floats
    proposed: NDArray[np.int8]
    # By step, for the blocks in reach: what `arriving` and `cells` would become.
    arriving: Floats
    cells: Singles


@helper
def update_states(
    design: Design, chain: ChainState, work: Workspace, space: FilterWorkspace
) -> None:
    log_likelihood(design, chain, work)
    bind(design, design.chances, chain.theta, work.chances)
    reach = bind_kernel(design, chain.theta, work)[0]
    surveys = len(chain.states)
    for year in range(surveys - 1):
        linear_predictors(design, chain, year, work, space.gamma[year], space.eta[year])
    fill_unseen(design, chain.theta, work, space.unseen)
    for patch in range(design.geometry.patches):
        hidden = changed = False
        for year in range(surveys):
            hidden |= design.observations.hidden[year, patch]
        if not hidden:
            continue
        _propose_history(design, chain, work, space, patch)
        for year in range(surveys):
            changed |= space.proposed[year] != chain.states[year, patch]
        if changed:
            _accept_history(design, chain, work, space, patch, reach)


@helper
def _propose_history(
    design: Design, chain: ChainState, work: Workspace, space: FilterWorkspace, patch: int
) -> None:
    steps, registers, filtered = len(chain.arriving), work.chances, space.filtered
    for year in range(steps):
        registers[0, year] = design.scored[year, patch] - 1
        registers[1, year] = chain.arriving[year, patch]
        registers[2, year], registers[3, year] = space.gamma[year, patch], space.eta[year, patch]
    run(design.chances.code, registers, steps)
    P = registers[design.chances.code.result :]
    empty, occupied = 1.0, math.exp(first_log_odds(design, chain, work, patch))
    for year in range(steps + 1):
        if year:
            empty, occupied = (
                empty * P[0, year - 1] + occupied * P[2, year - 1],
                empty * P[1, year - 1] + occupied * P[3, year - 1],
            )
        if design.observations.hidden[year, patch]:
            occupied *= space.unseen[year, patch]
            scale = 1 / (empty + occupied)
            empty, occupied = empty * scale, occupied * scale
        else:
            occupied = float(chain.states[year, patch])
            empty = 1 - occupied
        filtered[year, 0], filtered[year, 1] = empty, occupied
    for year in range(steps, -1, -1):
        empty, occupied = filtered[year, 0], filtered[year, 1]
        if year < steps:
            later = space.proposed[year + 1]
            empty, occupied = empty * P[later, year], occupied * P[2 + later, year]
        space.proposed[year] = uniform(chain.keys, 0) * (empty + occupied) < occupied


@helper
def _accept_history(
    design: Design,
    chain: ChainState,
    work: Workspace,
    space: FilterWorkspace,
    patch: int,
    reach: float,
) -> None:
    """Accept or refuse a patch's proposed history, by the likelihood of its neighbours' steps."""
    (steps, width), registers = chain.arriving.shape, work.step
    D, logs = work.kernel[design.kernel.code.result], registers[design.step.code.result]
    count, log_ratio = -1, 0.0
    for year in range(steps):
        change = space.proposed[year] - chain.states[year, patch]
        if not change:
            continue
        if count < 0:
            count = disperse(design, patch, reach, work)
        weight = change * chain.source[year, patch]
        for place in range(count):
            first, at = work.blocks[place] * BLOCK, place * BLOCK
            cell = year * width + first
            put_states(design, chain, year, first, BLOCK, at, registers)
            sent = double(load(D, at, BLOCK)) * weight
            arriving = greatest(load(chain.arriving, cell, BLOCK) + sent, 0.0)
            store(space.arriving[year], at, arriving)
            store(registers[ARRIVING], at, single(arriving))
            store(registers[GAMMA], at, load(space.gamma, cell, BLOCK))
            store(registers[ETA], at, load(space.eta, cell, BLOCK))
        run(design.step.code, registers, count * BLOCK)
        for place in range(count):
            new = load(logs, place * BLOCK, BLOCK)
            store(space.cells[year], place * BLOCK, new)
            log_ratio += total(new - load(work.cells[year], work.blocks[place] * BLOCK, BLOCK))
    if not accept(log_ratio, chain.keys):
        return
    P = work.chances[design.chances.code.result :]
    for year in range(steps):
        for place in range(count if space.proposed[year] != chain.states[year, patch] else 0):
            first, at = work.blocks[place] * BLOCK, place * BLOCK
            store(chain.arriving[year], first, load(space.arriving[year], at, BLOCK))
            store(work.cells[year], first, load(space.cells[year], at, BLOCK))
        taken = 2 * space.proposed[year] + space.proposed[year + 1]
        work.cells[year, patch] = math.log(P[taken, year])
    for year in range(steps + 1):
        chain.states[year, patch] = space.proposed[year]
