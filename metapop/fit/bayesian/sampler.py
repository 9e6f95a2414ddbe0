"""One Markov chain over the parameters, each year's effects and the states that were not seen."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...compiled.jit import kernel
from ...compiled.programs import WIDTH, prepare, run
from ...models.scenario import SpatialScenario
from ...models.spatial_forms import E
from ...models.term_parameters import YEAR_PATHS
from ..core.free_parameters import ParameterSpace
from ..likelihood.pairs import States
from ..likelihood.predictors import Predicted, Predictors
from ..likelihood.steps import BoundProgram, sum_over_patches
from .priors import Prior

# The degrees of freedom of the proposal that ignores where the chain is.
TAILS = 5


@dataclass(frozen=True, eq=False)
class Posterior:
    """What all chains share. Arrays are by calendar year, skipped ones too, and then by patch."""

    scenario: SpatialScenario
    space: ParameterSpace
    priors: list[Prior]
    predictors: Predictors
    visits: Integers
    sightings: Integers
    hidden: Flags
    # The steps with habitat at both ends.
    scored: Flags
    detection: str
    # By source and then target.
    distances: Floats

    @cached_property
    def first_habitat(self) -> int:
        """How many patches were habitat in the first year."""
        surveys = self.scenario.data.surveys
        assert surveys is not None
        return int(np.count_nonzero(self.scenario.landscape.area_in(surveys.years[:1])))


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
        self.yearly = bool(posterior.predictors.cholesky(posterior.space.values(theta)).any())
        # Each year's effects, before the model's spreads scale them.
        self.standard = np.zeros((years - 1, 2))
        self.detection = np.full(years, 1.0 if posterior.detection == "perfect" else 0.5)
        self.first_occupancy = 0.5
        self.step, self.year_steps = 2.4 / math.sqrt(max(len(theta), 1)), np.full(years - 1, 0.5)
        self.latent = np.argwhere(posterior.hidden)
        self._refresh()

    def _refresh(self) -> None:
        self.sources = self.states[:-1].astype(float)
        self.before = np.where(self.posterior.scored, self.states[:-1], np.int8(-1))
        self.predicted, self.effects, self.logs = self._evaluate(self.theta)

    def _effects(self, theta: Floats, standard: Floats) -> Floats:
        if not self.yearly:
            return standard
        return standard @ self.posterior.predictors.cholesky(self.posterior.space.values(theta)).T

    def _logs(self, predicted: Predicted, effects: Floats) -> Floats:
        steps = self.posterior.predictors.steps.log_likelihood(predicted.values)
        after, none = self.states[1:], np.empty((0, 0, 0, 0))
        effects = effects.reshape(-1, 1, 2)
        return sum_over_patches(
            steps, self.before, after, predicted.S, predicted.h, effects, 0, none
        ).ravel()

    def _evaluate(self, theta: Floats) -> tuple[Predicted, Floats, Floats]:
        predicted = self.posterior.predictors.at(self.posterior.space.values(theta), self.sources)
        effects = self._effects(theta, self.standard)
        return predicted, effects, self._logs(predicted, effects)

    def _log_prior(self, theta: Floats) -> float:
        return sum(map(Prior.log_density, self.posterior.priors, theta.tolist()))

    def _try(self, theta: Floats, correction: float = 0.0) -> bool:
        log_ratio = self._log_prior(theta) - self._log_prior(self.theta) + correction
        if log_ratio == -math.inf:
            return False
        found = self._evaluate(theta)
        if accepted := log_ratio + found[2].sum() - self.logs.sum() > -self.random.exponential():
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
        model, distances = posterior.predictors.model, posterior.distances
        D = np.where(np.isinf(distances), 0.0, model.kernel.at(distances, predicted.values))
        np.fill_diagonal(D, 0)
        unseen = (1 - self.detection[:, None]) ** posterior.visits
        unseen[0] *= self.first_occupancy / (1 - self.first_occupancy)
        on_S, on_h = np.exp(self.effects).T[:, :, None]
        _flip(
            posterior.predictors.steps.log_likelihood(predicted.values), self.states,
            posterior.scored, self.latent, unseen, D, predicted.source, predicted.target * on_S,
            predicted.S * on_S, predicted.h * on_h, random.random((len(self.latent), 2)),
        )  # fmt: skip
        first = int(self.states[0].sum())
        self.first_occupancy = random.beta(1 + first, 1 + posterior.first_habitat - first)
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
            log_ratio = logs - self.logs - (standard**2 - self.standard**2).sum(axis=1) / 2
            taken = log_ratio > -random.exponential(size=len(log_ratio))
            self.standard[taken] = standard[taken]
            self.effects[taken] = effects[taken]
            self.logs[taken] = logs[taken]
            if tuning:
                self.year_steps *= np.exp(0.05 * (taken - 0.35))
        self._trade_with_years()

    def _trade_with_years(self) -> None:
        """Moves that leave every year's rates as they are, along which the others would crawl."""
        space, predictors, random = self.posterior.space, self.posterior.predictors, self.random

        def standardised(theta: Floats, effects: Floats) -> tuple[Floats, float]:
            cholesky = predictors.cholesky(space.values(theta))
            volume = cholesky[0, 0] * cholesky[1, 1]
            if not volume > 1e-12 or (prior := self._log_prior(theta)) == -math.inf:
                return self.standard, -math.inf
            standard = np.linalg.solve(cholesky, effects.T).T.astype(float, "C")
            return standard, prior - len(effects) * math.log(volume) - (standard**2).sum() / 2

        log_density = standardised(self.theta, self.effects)[1]
        if log_density == -math.inf:
            return
        # By path: the effect that it trades with, and at what rate.
        shifts: dict[str, tuple[int, float]] = {}
        if (f := predictors.model.colonisation).scale:
            shifts[f.scale] = (0, f.scale_power)
        # With EC timing, e also sets the survivors, so it cannot be traded exactly.
        if predictors.model.timing != "EC":
            shifts[E] = (1, 1.0)
        for place, path in enumerate(space.paths):
            if path in shifts or path in YEAR_PATHS:
                theta, effects = self.theta.copy(), self.effects.copy()
                jump = random.standard_normal() * random.choice((0.05, 0.15, 0.4))
                theta[place] += jump
                if path in shifts:
                    effects[:, shifts[path][0]] -= shifts[path][1] * jump
                standard, reached = standardised(theta, effects)
                if reached - log_density > -random.exponential():
                    self.theta = theta
                    self.effects = effects
                    self.standard = standard
                    log_density = reached
        self.predicted, self.effects, self.logs = self._evaluate(self.theta)


@kernel
def _flip(
    steps: BoundProgram,
    states: States,
    scored: Flags,
    latent: Integers,
    odds: Floats,
    D: Floats,
    source: Floats,
    target: Floats,
    S: Floats,
    h: Floats,
    drawn: Floats,
) -> None:
    """Propose each hidden state from the patch's own history, and let its neighbours accept it.

    `odds` is how much the visits, and the first year's prior, favour occupied over empty.
    """
    code, last, size = steps.code, len(states) - 1, states.shape[1]
    registers = np.zeros((code.registers, (2 * size // WIDTH + 1) * WIDTH))
    prepare(code, registers, steps.parameters)
    logs, changed = registers[code.result], np.empty(size)
    for place in range(len(latent)):
        year, patch = latent[place]
        # The step into this year and the step out of it, each if empty and if occupied.
        for lane in range(4):
            step, state = year - 1 + lane // 2, lane % 2
            registers[0, lane] = -1
            if 0 <= step < last and scored[step, patch]:
                registers[0, lane] = states[step, patch] if step < year else state
                registers[1, lane] = state if step < year else states[step + 1, patch]
                registers[2, lane], registers[3, lane] = S[step, patch], h[step, patch]
        run(code, registers, 4)
        favour = math.log(odds[year, patch]) + (logs[1] - logs[0]) + (logs[3] - logs[2])
        proposed = int(drawn[place, 0] * (1 + math.exp(min(-favour, 700))) < 1)
        if proposed == states[year, patch]:
            continue
        states[year, patch] = proposed
        if year == last:
            continue
        count = 0
        for other in range(size):
            weight = source[year, patch] * D[patch, other] * target[year, other]
            changed[other] = S[year, other] + (2 * proposed - 1) * weight
            if changed[other] < 1e-6 * weight:
                # Its main source has gone, and a subtraction would leave only rounding.
                left = (D[:, other] * source[year] * states[year]).sum()
                changed[other] = left * target[year, other]
            if weight > 0 and scored[year, other]:
                for lane in (count, count + 1):
                    registers[0, lane] = states[year, other]
                    registers[1, lane], registers[3, lane] = states[year + 1, other], h[year, other]
                registers[2, count], registers[2, count + 1] = changed[other], S[year, other]
                count += 2
        run(code, registers, count)
        log_ratio = 0.0
        for lane in range(0, count, 2):
            log_ratio += logs[lane] - logs[lane + 1]
        if math.log(1 - drawn[place, 1]) < log_ratio:
            S[year] = changed
        else:
            states[year, patch] = 1 - proposed
