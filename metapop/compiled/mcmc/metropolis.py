"""Random-walk updates of θ, each along a direction of its own."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Integers
from ..geometry import BLOCK
from ..jit import helper
from ..programs import run
from ..random import uniform
from ..vectors import double, load, total
from .model import (
    INTERCEPTS,
    PATCHES,
    Design,
    Point,
    Room,
    accepted,
    connect,
    copy,
    detection_log_odds,
    evaluate,
    jump,
    log_prior,
    mixing,
)

# The kinds of direction. Sweeps take the two plain sets in turn. The next two change the sum in S,
# and only detection. The last also changes the effects of pinned patches, to keep their rates.
# As Python's own integers, each would have `walk` compiled for it alone.
KINDS: Any = np.arange(5)
PLAIN, CORRELATED, DISPERSAL, DETECTION, CARRYING = KINDS
ACCEPTANCE = 0.33
# The share of jumps that are made much shorter or longer, to enter or leave a prior's narrow part.
ODD_JUMPS, ODD_FACTOR = 0.1, 4.0


class Walks(NamedTuple):
    directions: Floats
    kinds: Integers
    lengths: Floats
    # By side and patch: whether its own surveys hold it much more tightly than the prior does.
    pinned: Flags
    # Scratch space, shaped as in `Point`.
    theta: Floats
    patches: Floats
    source: Floats
    arriving: Floats


@helper
def sightings_log_likelihood(design: Design, point: Point, room: Room) -> float:
    registers, (surveys, width), summed = room.binomial, point.states.shape, 0.0
    for survey in range(surveys):
        detection_log_odds(design, point.theta, survey, registers[2])
        for patch in range(width):
            registers[0, patch] = design.sightings[survey, patch]
            registers[1, patch] = design.visits[survey, patch] * point.states[survey, patch]
        run(design.binomial, registers, width)
        for at in range(0, width, BLOCK):
            summed += total(double(load(registers[design.binomial.result], at, BLOCK)))
    return summed


@helper
def walk(design: Design, point: Point, room: Room, walks: Walks, kind: int, tuning: float) -> None:
    """One jump along each direction of this kind. `tuning` is how fast their lengths adapt."""
    theta, keys, height = point.theta, point.keys, math.nan
    for place in range(len(walks.kinds)):
        if walks.kinds[place] != kind:
            continue
        if math.isnan(height):
            height = _height(design, point, room, kind)
        length, odd = walks.lengths[place] * jump(keys), uniform(keys, 0)
        if odd < 2 * ODD_JUMPS:
            length *= ODD_FACTOR if odd < ODD_JUMPS else 1 / ODD_FACTOR
        copy(theta, walks.theta)
        gain = 0.0
        for slot in range(len(theta)):
            if walks.directions[place, slot]:
                gain -= log_prior(design.priors, slot, theta[slot])
                theta[slot] += length * walks.directions[place, slot]
                gain += log_prior(design.priors, slot, theta[slot])
        taken = False
        if gain > -math.inf:
            if kind == DISPERSAL:
                copy(point.source, walks.source)
                copy(point.arriving, walks.arriving)
                connect(design, point, room)
            elif kind == CARRYING:
                copy(point.patches, walks.patches)
                gain += _carry(design, point, walks.theta, walks.pinned)
            reached = _height(design, point, room, kind)
            taken = accepted(gain + reached - height, keys)
            if taken:
                height = reached
            elif kind == DISPERSAL:
                copy(walks.source, point.source)
                copy(walks.arriving, point.arriving)
            elif kind == CARRYING:
                copy(walks.patches, point.patches)
        if not taken:
            copy(walks.theta, theta)
        walks.lengths[place] *= math.exp(tuning * (taken - ACCEPTANCE))


@helper
def _carry(design: Design, point: Point, old: Floats, pinned: Flags) -> float:
    """Keep the pinned patches' γ and η as they were under `old`.

    Gives the change in their log prior, with the logarithm of the Jacobian.
    """
    theta, features, effects = point.theta, design.by_patch, point.patches
    (a0, b0, c0), (a, b, c), gain = mixing(old, PATCHES), mixing(theta, PATCHES), 0.0
    stretches = math.log(a0 / a), math.log(c0 / c)
    for patch in range(design.geometry.patches):
        if not (pinned[0, patch] or pinned[1, patch]):
            continue
        u, w = effects[0, patch], effects[1, patch]
        gamma = a0 * u + old[INTERCEPTS] - theta[INTERCEPTS]
        eta = b0 * u + c0 * w + old[INTERCEPTS + 1] - theta[INTERCEPTS + 1]
        for place, slot in enumerate(features.slot):
            lost = (old[slot] - theta[slot]) * features.z[place, 0, patch]
            gamma, eta = (gamma, eta + lost) if features.side[place] else (gamma + lost, eta)
        if pinned[0, patch]:
            effects[0, patch] = gamma / a
            gain += stretches[0] + (u * u - effects[0, patch] ** 2) / 2
        if pinned[1, patch]:
            effects[1, patch] = (eta - b * effects[0, patch]) / c
            gain += stretches[1] + (w * w - effects[1, patch] ** 2) / 2
    return gain


@helper
def _height(design: Design, point: Point, room: Room, kind: int) -> float:
    if kind == DETECTION:
        return sightings_log_likelihood(design, point, room)
    return evaluate(design, point, room)
