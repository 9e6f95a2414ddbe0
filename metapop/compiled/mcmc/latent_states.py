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
from .model import (
    ARRIVING,
    ETA,
    GAMMA,
    Design,
    Point,
    Room,
    accepted,
    bind,
    bind_kernel,
    detection_log_odds,
    disperse,
    drive,
    evaluate,
    first_log_odds,
    put_states,
)


class Histories(NamedTuple):
    """Scratch space."""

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
def update_states(design: Design, point: Point, room: Room, space: Histories) -> None:
    evaluate(design, point, room)
    bind(design, design.chances, point.theta, room.chances)
    reach = bind_kernel(design, point.theta, room)[0]
    surveys = len(point.states)
    for year in range(surveys - 1):
        drive(design, point, year, room, space.gamma[year], space.eta[year])
    fill_unseen(design, point.theta, room, space.unseen)
    for patch in range(design.geometry.patches):
        hidden = changed = False
        for year in range(surveys):
            hidden |= design.hidden[year, patch]
        if not hidden:
            continue
        _propose(design, point, room, space, patch)
        for year in range(surveys):
            changed |= space.proposed[year] != point.states[year, patch]
        if changed:
            _consult(design, point, room, space, patch, reach)


@helper
def fill_unseen(design: Design, theta: Floats, room: Room, unseen: Singles) -> None:
    registers = room.binomial
    for survey in range(len(unseen)):
        detection_log_odds(design, theta, survey, registers[2])
        for patch in range(unseen.shape[1]):
            registers[0, patch], registers[1, patch] = 0, design.visits[survey, patch]
        run(design.binomial, registers, unseen.shape[1])
        for patch in range(unseen.shape[1]):
            unseen[survey, patch] = registers[design.binomial.result + 1, patch]


@helper
def _propose(design: Design, point: Point, room: Room, space: Histories, patch: int) -> None:
    steps, registers, filtered = len(point.arriving), room.chances, space.filtered
    for year in range(steps):
        registers[0, year] = design.scored[year, patch] - 1
        registers[1, year] = point.arriving[year, patch]
        registers[2, year], registers[3, year] = space.gamma[year, patch], space.eta[year, patch]
    run(design.chances.code, registers, steps)
    P = registers[design.chances.code.result :]
    empty, occupied = 1.0, math.exp(first_log_odds(point, room, patch))
    for year in range(steps + 1):
        if year:
            empty, occupied = (
                empty * P[0, year - 1] + occupied * P[2, year - 1],
                empty * P[1, year - 1] + occupied * P[3, year - 1],
            )
        if design.hidden[year, patch]:
            occupied *= space.unseen[year, patch]
            scale = 1 / (empty + occupied)
            empty, occupied = empty * scale, occupied * scale
        else:
            occupied = float(point.states[year, patch])
            empty = 1 - occupied
        filtered[year, 0], filtered[year, 1] = empty, occupied
    for year in range(steps, -1, -1):
        empty, occupied = filtered[year, 0], filtered[year, 1]
        if year < steps:
            later = space.proposed[year + 1]
            empty, occupied = empty * P[later, year], occupied * P[2 + later, year]
        space.proposed[year] = uniform(point.keys, 0) * (empty + occupied) < occupied


@helper
def _consult(
    design: Design, point: Point, room: Room, space: Histories, patch: int, reach: float
) -> None:
    """Accept the proposed history as its neighbours' likelihood has it."""
    (steps, width), registers = point.arriving.shape, room.step
    D, logs = room.kernel[design.kernel.code.result], registers[design.step.code.result]
    count, gain = -1, 0.0
    for year in range(steps):
        change = space.proposed[year] - point.states[year, patch]
        if not change:
            continue
        if count < 0:
            count = disperse(design, patch, reach, room)
        weight = change * point.source[year, patch]
        for place in range(count):
            first, at = room.blocks[place] * BLOCK, place * BLOCK
            cell = year * width + first
            put_states(design, point, year, first, BLOCK, at, registers)
            sent = double(load(D, at, BLOCK)) * weight
            arriving = greatest(load(point.arriving, cell, BLOCK) + sent, 0.0)
            store(space.arriving[year], at, arriving)
            store(registers[ARRIVING], at, single(arriving))
            store(registers[GAMMA], at, load(space.gamma, cell, BLOCK))
            store(registers[ETA], at, load(space.eta, cell, BLOCK))
        run(design.step.code, registers, count * BLOCK)
        for place in range(count):
            new = load(logs, place * BLOCK, BLOCK)
            store(space.cells[year], place * BLOCK, new)
            gain += total(new - load(room.cells[year], room.blocks[place] * BLOCK, BLOCK))
    if not accepted(gain, point.keys):
        return
    P = room.chances[design.chances.code.result :]
    for year in range(steps):
        for place in range(count if space.proposed[year] != point.states[year, patch] else 0):
            first, at = room.blocks[place] * BLOCK, place * BLOCK
            store(point.arriving[year], first, load(space.arriving[year], at, BLOCK))
            store(room.cells[year], first, load(space.cells[year], at, BLOCK))
        taken = 2 * space.proposed[year] + space.proposed[year + 1]
        room.cells[year, patch] = math.log(P[taken, year])
    for year in range(steps + 1):
        point.states[year, patch] = space.proposed[year]
