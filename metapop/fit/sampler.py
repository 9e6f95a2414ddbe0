"""One Markov chain over the parameters, each year's effects and the states that were not seen."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..compiled.jit import kernel
from ..compiled.turnover import Turnover, likelihood
from ..models.parameters import Rule
from ..models.scenario import SpatialScenario
from .pairs import States, yearly_log_likelihood
from .predictors import YEAR_PATHS, E, Predicted, Predictors, Y, year_effects
from .priors import Prior
from .unknowns import Space

# The degrees of freedom of the proposal that ignores where the chain is.
TAILS = 5


@dataclass(frozen=True, eq=False)
class Posterior:
    """What all chains share. Arrays are by calendar year, skipped ones too, and then by patch."""

    scenario: SpatialScenario
    space: Space
    priors: list[Prior]
    predictors: Predictors
    visits: Integers
    sightings: Integers
    hidden: Flags
    detection: str
    # By source and then target.
    distances: Floats


@dataclass
class Proposal:
    mean: Floats
    # The Cholesky factor of the covariance.
    factor: Floats

    def __post_init__(self) -> None:
        self.whitening = np.linalg.inv(self.factor)

    def log_density(self, theta: Floats) -> float:
        standard = self.whitening @ (theta - self.mean)
        return -(TAILS + len(theta)) / 2 * math.log1p(standard @ standard / TAILS)


class Chain:
    def __init__(
        self, posterior: Posterior, theta: Floats, states: States, random: np.random.Generator
    ) -> None:
        self.posterior, self.theta, self.states, self.random = posterior, theta, states, random
        years = len(states)
        self.yearly = bool(year_effects(posterior.space.values(theta)))
        # Each year's effects, before the model's spreads scale them.
        self.standard = np.zeros((years - 1, 2))
        self.detection = np.full(years, 1.0 if posterior.detection == "perfect" else 0.5)
        self.first_occupancy = 0.5
        self.step, self.year_steps = 2.4 / math.sqrt(max(len(theta), 1)), np.full(years - 1, 0.5)
        self.latent = np.argwhere(posterior.hidden)
        self._refresh()

    def _refresh(self) -> None:
        self.sources = self.states[:-1].T.astype(float, "C")
        self.predicted, self.effects, self.logs = self._evaluate(self.theta)

    def _effects(self, theta: Floats, standard: Floats) -> Floats:
        if not self.yearly:
            return standard
        return np.column_stack(
            year_effects(self.posterior.space.values(theta)).from_standard(*standard.T)
        )

    def _logs(self, predicted: Predicted, effects: Floats) -> Floats:
        states = self.states
        return yearly_log_likelihood(
            predicted.rules,
            states[:-1],
            states[1:],
            predicted.connectivity,
            predicted.hazard,
            effects,
        )

    def _evaluate(self, theta: Floats) -> tuple[Predicted, Floats, Floats]:
        predicted = self.posterior.predictors.at(self.posterior.space.values(theta), self.sources)
        effects = self._effects(theta, self.standard)
        return predicted, effects, self._logs(predicted, effects)

    def _log_prior(self, theta: Floats) -> float:
        return sum(map(Prior.log_density, self.posterior.priors, theta.tolist()))

    def _try(self, theta: Floats, correction: float = 0.0) -> bool:
        gain = self._log_prior(theta) - self._log_prior(self.theta) + correction
        if gain == -math.inf:
            return False
        found = self._evaluate(theta)
        if accepted := gain + found[2].sum() - self.logs.sum() > -self.random.exponential():
            self.theta, (self.predicted, self.effects, self.logs) = theta, found
        return bool(accepted)

    def sweep(self, proposal: Proposal, tuning: bool) -> None:
        random, size = self.random, len(self.theta)
        if len(self.latent):
            self._update_hidden()
        if self.yearly:
            self._update_years(tuning)
        for turn in range((3 if len(self.latent) or self.yearly else 1) if size else 0):
            if turn == 0:
                stretch = math.sqrt(TAILS / random.chisquare(TAILS))
                theta = proposal.mean + stretch * proposal.factor @ random.standard_normal(size)
                self._try(theta, proposal.log_density(self.theta) - proposal.log_density(theta))
            accepted = self._try(
                self.theta + self.step * proposal.factor @ random.standard_normal(size)
            )
            if tuning:
                self.step *= math.exp(0.05 * (accepted - 0.27))

    def _update_hidden(self) -> None:
        posterior, random, predicted = self.posterior, self.random, self.predicted
        kernel, values = posterior.scenario.model.kernel, posterior.space.values(self.theta)
        rule = Rule(
            kernel.form, kernel.expression, {n: values[f"model.kernel.{n}"] for n in kernel.values}
        )
        weights = np.where(np.isinf(posterior.distances), 0.0, rule(posterior.distances))
        weights *= predicted.source[:, None] * predicted.target
        np.fill_diagonal(weights, 0)
        unseen = (1 - self.detection[:, None]) ** posterior.visits
        unseen[0] *= self.first_occupancy / (1 - self.first_occupancy)
        _flip(
            predicted.rules, self.states, self.latent, unseen, weights, predicted.connectivity,
            predicted.hazard, np.exp(self.effects), random.random((len(self.latent), 2)),
        )  # fmt: skip
        first = int(self.states[0].sum())
        self.first_occupancy = random.beta(1 + first, 1 + self.states.shape[1] - first)
        if posterior.detection != "perfect":
            axis = 1 if posterior.detection == "yearly" else None
            seen, visits = posterior.sightings.sum(axis), (posterior.visits * self.states).sum(axis)
            self.detection[:] = random.beta(1 + seen, 1 + visits - seen)
        self._refresh()

    def _update_years(self, tuning: bool) -> None:
        random = self.random
        for _ in range(2):
            standard = self.standard + self.year_steps[:, None] * random.standard_normal(
                self.standard.shape
            )
            effects = self._effects(self.theta, standard)
            logs = self._logs(self.predicted, effects)
            gain = logs - self.logs - (standard**2 - self.standard**2).sum(axis=1) / 2
            taken = gain > -random.exponential(size=len(gain))
            self.standard[taken], self.effects[taken], self.logs[taken] = (
                standard[taken],
                effects[taken],
                logs[taken],
            )
            if tuning:
                self.year_steps *= np.exp(0.05 * (taken - 0.35))
        self._trade_with_years()

    def _trade_with_years(self) -> None:
        """Moves that leave every year's rates as they are, along which the others would crawl."""
        space, random = self.posterior.space, self.random

        def standardised(theta: Floats, effects: Floats) -> tuple[Floats, float]:
            mixing = np.array(year_effects(space.values(theta)).from_standard(*np.eye(2)))
            volume = mixing[0, 0] * mixing[1, 1]
            if not volume > 1e-12 or (prior := self._log_prior(theta)) == -math.inf:
                return self.standard, -math.inf
            standard = np.linalg.solve(mixing, effects.T).T.copy()
            return standard, prior - len(effects) * math.log(volume) - (standard**2).sum() / 2

        height = standardised(self.theta, self.effects)[1]
        if height == -math.inf:
            return
        # With EC timing, e also sets the survivors, so it cannot be traded exactly.
        shifts = {Y: (0, self.posterior.predictors.y_power)} | (
            {E: (1, 1)} if self.posterior.scenario.model.timing != "EC" else {}
        )
        for place, path in enumerate(space.paths):
            if path in shifts or path in YEAR_PATHS:
                theta, effects = self.theta.copy(), self.effects.copy()
                jump = random.standard_normal() * random.choice((0.05, 0.15, 0.4))
                theta[place] += jump
                if path in shifts:
                    effects[:, shifts[path][0]] -= shifts[path][1] * jump
                standard, reached = standardised(theta, effects)
                if reached - height > -random.exponential():
                    self.theta, self.effects, self.standard, height = (
                        theta,
                        effects,
                        standard,
                        reached,
                    )
        self.predicted, self.effects, self.logs = self._evaluate(self.theta)


@kernel
def _flip(
    rules: Turnover,
    states: States,
    latent: Integers,
    odds: Floats,
    weights: Floats,
    connectivity: Floats,
    hazard: Floats,
    weather: Floats,
    drawn: Floats,
) -> None:
    """Propose each hidden state from the patch's own history, and let its neighbours accept it.

    `odds` is how much the visits, and the first year's prior, favour occupied over empty.
    """
    last, size = len(states) - 1, states.shape[1]
    for place in range(len(latent)):
        year, patch = latent[place]
        favour = math.log(odds[year, patch])
        for state in range(2):
            own = 0.0
            if year > 0:
                boost, strain = weather[year - 1]
                own += math.log(
                    likelihood(
                        rules,
                        states[year - 1, patch],
                        state,
                        boost * connectivity[year - 1, patch],
                        strain * hazard[patch],
                    )
                )
            if year < last:
                boost, strain = weather[year]
                own += math.log(
                    likelihood(
                        rules,
                        state,
                        states[year + 1, patch],
                        boost * connectivity[year, patch],
                        strain * hazard[patch],
                    )
                )
            favour += own if state else -own
        proposed = int(drawn[place, 0] * (1 + math.exp(min(-favour, 700))) < 1)
        if proposed == states[year, patch]:
            continue
        states[year, patch] = proposed
        if year == last:
            continue
        boost, strain = weather[year]
        after, gain, ratio = connectivity[year] + (2 * proposed - 1) * weights[patch], 0.0, 1.0
        for other in range(size):
            if weights[patch, other] == 0:
                continue
            if after[other] < 1e-6 * weights[patch, other]:
                # Its main source has gone, and a subtraction would leave only rounding.
                after[other] = (weights[:, other] * states[year]).sum()
            before, then = states[year, other], states[year + 1, other]
            if before == 0 or rules.rescue > 0 or rules.substeps > 1:
                new = likelihood(rules, before, then, boost * after[other], strain * hazard[other])
                step = new / likelihood(
                    rules, before, then, boost * connectivity[year, other], strain * hazard[other]
                )
                if 1e-8 < step < 1e8 and 1e-200 < ratio < 1e200:
                    ratio *= step
                else:
                    gain += math.log(step)
        if math.log(1 - drawn[place, 1]) < gain + math.log(ratio):
            connectivity[year] = after
        else:
            states[year, patch] = 1 - proposed
