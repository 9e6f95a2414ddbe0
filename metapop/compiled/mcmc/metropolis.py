"""Random-walk Metropolis updates of θ, each along a direction of its own."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Integers
from ..jit import helper
from ..random import uniform
from .likelihood import connect, log_likelihood
from .model import ChainState, Design, Workspace, accept, bactrian, copy, log_prior, pair_factor
from .observations import observation_log_likelihood

# The kinds of direction. Sweeps take PLAIN and CORRELATED in turn. DISPERSAL changes the sum in
# S, and DETECTION only the observations. COMPENSATING also moves well-identified patch effects.
# As Python's own integers, each would have `random_walk` compiled for it alone.
KINDS: Any = np.arange(5)
PLAIN, CORRELATED, DISPERSAL, DETECTION, COMPENSATING = KINDS
ACCEPTANCE = 0.33
# The share of steps that are made much shorter or longer, to enter or leave a prior's narrow part.
RESCALED_SHARE, RESCALING = 0.1, 4.0


class RandomWalks(NamedTuple):
    directions: Floats
    kinds: Integers
    lengths: Floats
    # By process and patch: whether its own surveys hold it much more tightly than the prior does.
    identified: Flags
    # Scratch space, shaped as in `ChainState`.
    theta: Floats
    patches: Floats
    source: Floats
    arriving: Floats


@helper
def random_walk(
    design: Design,
    chain: ChainState,
    work: Workspace,
    walks: RandomWalks,
    kind: int,
    adaptation: float,
) -> None:
    """One Metropolis step along each direction of this kind, adapting its length."""
    theta, keys, current = chain.theta, chain.keys, math.nan
    for place in range(len(walks.kinds)):
        if walks.kinds[place] != kind:
            continue
        if math.isnan(current):
            current = _log_density(design, chain, work, kind)
        length, odd = walks.lengths[place] * bactrian(keys), uniform(keys, 0)
        if odd < 2 * RESCALED_SHARE:
            length *= RESCALING if odd < RESCALED_SHARE else 1 / RESCALING
        copy(theta, walks.theta)
        log_ratio = 0.0
        for index in range(len(theta)):
            if walks.directions[place, index]:
                log_ratio -= log_prior(design.priors, index, theta[index])
                theta[index] += length * walks.directions[place, index]
                log_ratio += log_prior(design.priors, index, theta[index])
        taken = False
        if log_ratio > -math.inf:
            if kind == DISPERSAL:
                copy(chain.source, walks.source)
                copy(chain.arriving, walks.arriving)
                connect(design, chain, work)
            elif kind == COMPENSATING:
                copy(chain.patches, walks.patches)
                log_ratio += _compensate(design, chain, walks.theta, walks.identified)
            proposed = _log_density(design, chain, work, kind)
            taken = accept(log_ratio + proposed - current, keys)
            if taken:
                current = proposed
            elif kind == DISPERSAL:
                copy(walks.source, chain.source)
                copy(walks.arriving, chain.arriving)
            elif kind == COMPENSATING:
                copy(walks.patches, chain.patches)
        if not taken:
            copy(walks.theta, theta)
        walks.lengths[place] *= math.exp(adaptation * (taken - ACCEPTANCE))


@helper
def _compensate(design: Design, chain: ChainState, old: Floats, identified: Flags) -> float:
    """Keep the identified patches' γ and η as they were under `old`.

    Gives the change in their log prior, with the logarithm of the Jacobian.
    """
    theta, features, effects, at = chain.theta, design.by_patch, chain.patches, design.at
    (a0, b0, c0), (a, b, c) = pair_factor(old, at.patches), pair_factor(theta, at.patches)
    log_jacobians, log_ratio = (math.log(a0 / a), math.log(c0 / c)), 0.0
    for patch in range(design.geometry.patches):
        if not (identified[0, patch] or identified[1, patch]):
            continue
        u, w = effects[0, patch], effects[1, patch]
        gamma = a0 * u + old[at.intercepts] - theta[at.intercepts]
        eta = b0 * u + c0 * w + old[at.intercepts + 1] - theta[at.intercepts + 1]
        for place, index in enumerate(features.coefficient):
            lost = (old[index] - theta[index]) * features.z[place, 0, patch]
            gamma, eta = (gamma, eta + lost) if features.process[place] else (gamma + lost, eta)
        if identified[0, patch]:
            effects[0, patch] = gamma / a
            log_ratio += log_jacobians[0] + (u * u - effects[0, patch] ** 2) / 2
        if identified[1, patch]:
            effects[1, patch] = (eta - b * effects[0, patch]) / c
            log_ratio += log_jacobians[1] + (w * w - effects[1, patch] ** 2) / 2
    return log_ratio


@helper
def _log_density(design: Design, chain: ChainState, work: Workspace, kind: int) -> float:
    if kind == DETECTION:
        return observation_log_likelihood(design, chain, work)
    return log_likelihood(design, chain, work)
