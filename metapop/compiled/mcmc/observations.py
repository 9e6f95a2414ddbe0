"""The observation model: the chance of what the surveys recorded, given the true states."""

import math

from ...arrays import Floats, Singles
from ..geometry import BLOCK
from ..jit import helper
from ..programs import run
from ..vectors import double, load, total
from .likelihood import add_scaled
from .model import ChainState, Design, Workspace


@helper
def _detection_log_odds(design: Design, theta: Floats, survey: int, into: Singles) -> None:
    """Fill in the log odds that one visit finds the species where it is present."""
    miss, features = theta[design.at.miss], design.observations.features
    level = math.log((1 - miss) / max(miss, 1e-30))
    for patch in range(len(into)):
        into[patch] = level
    for place, index in enumerate(features.coefficient):
        add_scaled(into, theta[index], features.z[place, survey])


@helper
def observation_log_likelihood(design: Design, chain: ChainState, work: Workspace) -> float:
    registers, (surveys, width), summed = work.binomial, chain.states.shape, 0.0
    observed = design.observations
    for survey in range(surveys):
        _detection_log_odds(design, chain.theta, survey, registers[2])
        for patch in range(width):
            registers[0, patch] = observed.sightings[survey, patch]
            registers[1, patch] = observed.visits[survey, patch] * chain.states[survey, patch]
        run(design.binomial, registers, width)
        for at in range(0, width, BLOCK):
            summed += total(double(load(registers[design.binomial.result], at, BLOCK)))
    return summed


@helper
def fill_unseen(design: Design, theta: Floats, work: Workspace, unseen: Singles) -> None:
    """Fill in the chance that every visit misses the species, by survey and occupied patch."""
    registers = work.binomial
    for survey in range(len(unseen)):
        _detection_log_odds(design, theta, survey, registers[2])
        for patch in range(unseen.shape[1]):
            registers[0, patch], registers[1, patch] = 0, design.observations.visits[survey, patch]
        run(design.binomial, registers, unseen.shape[1])
        for patch in range(unseen.shape[1]):
            unseen[survey, patch] = registers[design.binomial.result + 1, patch]
