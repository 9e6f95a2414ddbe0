"""Parameter values in proportion to their likelihood, for forecasts to take in turn.

The target is `L(θ)`, taken as a density on the search scales and within their ranges. A population
moves to it from a Student's t about the optimum, `q`, through `q^(1−β) L^β` as β rises to 1, with
resampling and Metropolis moves (Del Moral, Doucet & Jasra 2006). It follows the optimum and its
ridges. It seldom reaches a far plateau, whose weight would rest on the ranges' arbitrary ends.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...arrays import Flags, Floats
from ...work import Progress, Work
from .free_parameters import ParameterSpace
from .optimise import Z95, Optimum
from .reparametrise import QuadraticShear

LogLikelihood: TypeAlias = Callable[[Floats], float]

DRAWS = 256
# Where the likelihood is costly, normal draws serve unless its logarithm strays this far from
# the normal's at two or more of the first few.
PROBES, FAR_FROM_NORMAL = 32, 8.0
DEGREES_OF_FREEDOM = 5
MOST_STAGES = 5
INDEPENDENT_SHARE = 0.7
# At the target, moves go on until each member has made this many on average.
MOVES, MOST_PASSES = 1.5, 6


@dataclass(frozen=True, eq=False)
class MultivariateT:
    centre: Floats
    # The Cholesky factor of its scale.
    factor: Floats

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        stretch = np.sqrt(DEGREES_OF_FREEDOM / random.chisquare(DEGREES_OF_FREEDOM, (count, 1)))
        normal = random.standard_normal((count, len(self.centre)))
        return self.centre + stretch * normal @ self.factor.T

    def log_density(self, thetas: Floats) -> Floats:
        squares = (np.linalg.solve(self.factor, (thetas - self.centre).T) ** 2).sum(axis=0)
        logs: Floats = (
            -(DEGREES_OF_FREEDOM + len(self.centre)) / 2 * np.log1p(squares / DEGREES_OF_FREEDOM)
        )
        return logs


def sample_likelihood(
    log_likelihood: LogLikelihood,
    space: ParameterSpace,
    optimum: Optimum,
    reach: Floats,
    seed: int,
    costly: bool,
) -> Work[Floats]:
    """DRAWS values of θ. `reach` is how far each 95% interval extends from the optimum."""
    random = np.random.default_rng(seed)
    if costly:
        thetas, squares = _normal(space, optimum, reach, random)
        misfits = []
        for theta, square in zip(thetas[:PROBES], squares, strict=False):
            misfits.append(abs(log_likelihood(theta) - optimum.value + square / 2))
            yield Progress("Uncertainty")
        if sum(not misfit < FAR_FROM_NORMAL for misfit in misfits) < 2:
            return thetas
    # Added information narrows the directions in which the optimum is flat, and keeps its ridges.
    precision = np.linalg.inv(optimum.covariance) + np.diag(1 / (2 * reach) ** 2)
    first = MultivariateT(optimum.theta, np.linalg.cholesky(np.linalg.inv(precision)).astype(float))
    population = Population(log_likelihood, space, first, random)
    yield from population.begin(DRAWS)
    for stage in range(MOST_STAGES):
        population.resample(to_the_end=stage == MOST_STAGES - 1)
        if population.beta == 1:
            break
        yield from population.move()
    moves = 0.0
    for _ in range(MOST_PASSES):
        moves += yield from population.move()
        if moves >= MOVES:
            break
    return random.permutation(population.thetas)


def _normal(
    space: ParameterSpace, optimum: Optimum, reach: Floats, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws about the optimum, and their squared standard distances from it."""
    # Where the optimum is flat, its information promises a wider spread than the profile allows.
    shrink = np.minimum(reach / Z95 / np.sqrt(np.diag(optimum.covariance)), 1.0)
    factor = np.linalg.cholesky(optimum.covariance) * shrink[:, None]
    standard = random.standard_normal((DRAWS, len(space)))
    thetas = np.clip(optimum.theta + standard @ factor.T, space.low, space.high)
    return thetas, (standard**2).sum(axis=1)


class Population:
    def __init__(
        self,
        log_likelihood: LogLikelihood,
        space: ParameterSpace,
        first: MultivariateT,
        random: np.random.Generator,
    ) -> None:
        self.log_likelihood, self.first, self.random, self.beta = log_likelihood, first, random, 0.0
        self.low, self.high = np.array([(u.low, u.high) for u in space.parameters]).T
        self.thetas, self.log_L = np.zeros((0, len(space))), np.zeros(0)

    def _inside(self, thetas: Floats) -> Flags:
        return np.asarray(((self.low <= thetas) & (thetas <= self.high)).all(axis=1))

    def _evaluate(self, thetas: Floats) -> Work[Floats]:
        log_L = np.full(len(thetas), -math.inf)
        for place in np.flatnonzero(self._inside(thetas)):
            log_L[place] = self.log_likelihood(thetas[place])
            if place % 8 == 0:
                yield Progress("Uncertainty")
        return np.where(np.isnan(log_L), -math.inf, log_L)

    def begin(self, count: int) -> Work[None]:
        """Draw the first particles within the ranges, which only rescales their density."""
        self.thetas = self.first.sample(self.random, count)
        for _ in range(1000):
            if not (outside := ~self._inside(self.thetas)).any():
                break
            self.thetas[outside] = self.first.sample(self.random, int(outside.sum()))
        self.log_L = yield from self._evaluate(self.thetas)
        if np.isinf(self.log_L).all():
            self.thetas[0] = self.first.centre
            self.log_L[0] = self.log_likelihood(self.first.centre)

    def resample(self, to_the_end: bool) -> None:
        """Raise β as far as leaves an effective third of the population, and resample to suit."""
        possible = np.isfinite(self.log_L)
        logs = (self.log_L - self.first.log_density(self.thetas))[possible]
        rise = 1 - self.beta
        while True:
            weights = np.exp(rise * (logs - logs.max()))
            if to_the_end or weights.sum() ** 2 / (weights @ weights) >= len(logs) / 3:
                break
            rise *= 0.8
        self.beta = 1.0 if rise == 1 - self.beta else self.beta + rise
        # Evenly spaced picks add less noise than independent ones.
        picks = (self.random.random() + np.arange(len(possible))) / len(possible)
        shares = np.cumsum(weights)
        chosen = np.flatnonzero(possible)[np.searchsorted(shares / shares[-1], picks)]
        self.thetas, self.log_L = self.thetas[chosen], self.log_L[chosen]

    def move(self) -> Work[float]:
        """One Metropolis step each, with any ridge straightened, and the share that moved.

        Most leap to a fresh point of a t like the population. The others step by part of the
        difference between two members (ter Braak 2006).
        """
        random, thetas, (count, size) = self.random, self.thetas, self.thetas.shape
        ridge = QuadraticShear(thetas)
        here = ridge.straightened(thetas)
        # The first guess keeps a population that has collapsed from staying so.
        floor = 0.1 * ridge.axes.T @ self.first.factor
        scale = np.cov(here.T).reshape(size, size) + floor @ floor.T
        like = MultivariateT(here.mean(axis=0), np.linalg.cholesky(scale).astype(float))
        one, other = here[random.integers(count, size=(2, count))]
        parts = random.uniform(0.2, 1.2, (count, 1)) * 1.7 / math.sqrt(size)
        leaping = random.random(count) < INDEPENDENT_SHARE
        there = np.where(leaping[:, None], like.sample(random, count), here + parts * (one - other))
        tried = ridge.bent(there)
        log_L = yield from self._evaluate(tried)
        gain = self.beta * (log_L - self.log_L)
        gain += (1 - self.beta) * (self.first.log_density(tried) - self.first.log_density(thetas))
        gain += leaping * (like.log_density(here) - like.log_density(there))
        taken = gain > -random.exponential(size=count)
        self.thetas[taken], self.log_L[taken] = tried[taken], log_L[taken]
        return float(taken.mean())
