"""One Markov chain over θ, the random effects and the states that were not seen."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Floats
from ...compiled.mcmc.gibbs import Proposals, recompute, sweep
from ...compiled.mcmc.latent_states import FilterWorkspace
from ...compiled.mcmc.metropolis import (
    COMPENSATING,
    CORRELATED,
    DETECTION,
    DISPERSAL,
    PLAIN,
    RandomWalks,
)
from ...compiled.mcmc.model import WIDE, ChainState, Workspace
from ...compiled.mcmc.random_effects import StepSizes
from ...compiled.programs import WIDTH, Program
from ...compiled.random import run_keys
from ...compiled.vectors import aligned
from ...models.covariance import correlate
from .design import ModelFrame
from .features import FIRST_ROW

# How many axes are walked along, and the variance under which a patch effect is identified.
AXES, IDENTIFIED = 4, 0.3
# The kind of a direction that is not in use.
IDLE = -1
# A parameter that mixes quickly is walked along in one sweep of REST, once the chain has settled.
REST, SETTLING = 3, 100


class Chain:
    """A chain's state, scratch arrays and proposals. θ starts from `start`, or from its priors."""

    def __init__(
        self, frame: ModelFrame, seed: int, number: int, start: Mapping[str, float]
    ) -> None:
        self.frame, self.design, self.sweeps = frame, frame.design, 0
        design, random = frame.design, np.random.default_rng([seed, number])
        (steps, width), regions = design.scored.shape, design.regional.factor.shape[1]
        cells, at = (steps, width), design.at
        by_patch = FIRST_ROW + len(frame.terms.by_patch.names), width
        by_year = FIRST_ROW + len(frame.terms.by_year.names), steps
        self.state = state = ChainState(
            self._first_theta(random, start), np.zeros(by_patch), np.zeros(by_year),
            np.zeros((steps, regions)), self._first_states(random), run_keys(seed, number, 1),
            aligned(cells), aligned(cells),
        )  # fmt: skip

        def registers(code: Program, count: int) -> np.ndarray:
            return aligned((code.registers, count + -count % WIDTH), np.float32)

        def singles(*shape: int) -> np.ndarray:
            return aligned(shape, np.float32)

        self.work = Workspace(
            registers(design.step.code, width), registers(design.chances.code, steps),
            registers(design.kernel.code, max(width, len(design.distances))),
            registers(design.binomial, width), np.zeros(width, np.int64), singles(2, width),
            singles(*cells), np.zeros(width), np.zeros(steps),
        )  # fmt: skip
        filtering = FilterWorkspace(
            singles(*cells), singles(*cells), singles(steps + 1, width), np.zeros((steps + 1, 2)),
            np.zeros(steps + 1, np.int8), aligned(cells), singles(*cells),
        )  # fmt: skip
        step_sizes = StepSizes(
            np.full(by_patch, 0.5), np.full(by_year, 0.5), np.full((steps, regions), 0.5),
            np.full(steps, 0.3), state.patches.copy(), state.years.copy(), state.field.copy(),
            np.zeros(width), np.zeros(steps), state.field.copy(), np.zeros(regions),
        )  # fmt: skip
        self.kinds = np.full(len(state.theta), PLAIN)
        self.kinds[[*design.on_source.coefficient, *design.kernel.parameters]] = DISPERSAL
        self.kinds[[at.miss, *design.observations.features.coefficient]] = DETECTION
        # Each plain parameter has two directions, and the AXES come last.
        moving = [int(index) for index in np.flatnonzero(design.free) if index != at.reach]
        self.moved = [(index, self.kinds[index]) for index in moving]
        self.moved += [(index, CORRELATED) for index in moving if self.kinds[index] == PLAIN]
        kinds = np.array([kind for _, kind in self.moved] + [IDLE] * AXES, np.int64)
        self.walks = RandomWalks(
            np.zeros((len(kinds), len(state.theta))), kinds, np.ones(len(kinds)),
            np.zeros((2, width), bool), state.theta.copy(), state.patches.copy(),
            aligned(cells), aligned(cells),
        )  # fmt: skip
        quick = {at.first_survey, at.first_survey + 1, *range(at.years, at.years + 3)}
        for features in (design.on_source, design.by_patch, design.by_year, design.by_both):
            quick |= set(features.coefficient.tolist()) - {at.intercepts, at.intercepts + 1}
        self.resting = np.flatnonzero([index in quick for index, _ in self.moved])
        self.resting_kinds = kinds[self.resting]
        ones = np.ones((1, width), np.float32)
        self.proposals = Proposals(
            bool(design.observations.hidden.any() or design.free[at.miss]),
            filtering,
            step_sizes,
            self.walks,
            ones,
        )
        recompute(design, state, self.work, True)
        self.choose_directions()

    def _first_theta(self, random: np.random.Generator, start: Mapping[str, float]) -> Floats:
        """Draw θ from the middle half of each prior, so that chains start apart."""
        entries = self.frame.entries
        theta = np.array([entry.value for entry in entries])
        for index, entry in enumerate(entries):
            if entry.name:
                theta[index] = entry.prior.quantiles(random.uniform(0.3, 0.7, 1))[0]
            if entry.name in start and entry.prior.low < start[entry.name] < entry.prior.high:
                theta[index] = start[entry.name]
        theta[self.design.at.reach] = random.integers(len(self.frame.reaches))
        return theta

    def _first_states(self, random: np.random.Generator) -> np.ndarray:
        observed = self.design.observations
        seen, visited = observed.sightings > 0, observed.visits > 0
        if self.frame.single:
            return (seen | ~visited).astype(np.int8)
        usual = (seen.sum(axis=0) + seen.sum() / visited.sum()) / (visited.sum(axis=0) + 1)
        guessed = observed.hidden & ~visited & (random.random(seen.shape) < usual)
        return np.asarray(seen | guessed, np.int8)

    def _information(self) -> Floats:
        """The information about θ given all else, from products of scores (Berndt et al. 1974)."""
        design, theta, work = self.design, self.state.theta, self.work
        recompute(design, self.state, work, True)
        here, scores = work.cells.copy(), np.zeros((len(theta), work.cells.size), np.float32)
        for index in np.flatnonzero(design.free & (self.kinds != DETECTION)):
            old, dispersal = theta[index], self.kinds[index] == DISPERSAL
            # Towards the middle of any range.
            delta = -0.01 if old > 0.5 else 0.01
            theta[index] += delta if index != design.at.reach else 0
            recompute(design, self.state, work, dispersal)
            scores[index] = (work.cells - here).ravel() / delta
            theta[index] = old
            recompute(design, self.state, work, dispersal)
        information = np.einsum("ik,jk->ij", scores, scores, dtype=float)
        return np.asarray(information + np.diag(4 / design.priors[:, WIDE] ** 2))

    def choose_directions(self) -> None:
        """Choose each parameter's directions from the information matrix here.

        Along the first it carries only the intercepts with it, which suits priors with a narrow
        part. Along the second it carries all those before it, which suits correlated ones.
        """
        information = self._information()
        first = self.design.at.intercepts
        intercepts = [index for index in (first, first + 1) if self.design.free[index]]
        plain = [index for index, kind in self.moved if kind == PLAIN]
        carried = {PLAIN: intercepts, CORRELATED: plain, DISPERSAL: intercepts, DETECTION: []}
        for direction, (index, kind) in zip(self.walks.directions, self.moved, strict=False):
            along = [other for other in carried[kind] if other < index]
            among = information[np.ix_(along, along)]
            direction[index] = 1
            direction[along] = -np.linalg.solve(among, information[along, index])
            direction /= np.sqrt(direction @ information @ direction)

    def patch_effects(self) -> Floats:
        """The patch effects on colonisation and on extinction, in their standard deviations."""
        u, w = self.state.patches[:FIRST_ROW]
        return np.array([u, correlate(u, w, self.state.theta[self.design.at.patches + 2])])

    def choose_axes(self, thetas: Floats, effects: Floats) -> None:
        """Choose the principal axes of the patches' terms, from some sweeps' θ and effects."""
        design, free, at = self.design, self.design.free, self.design.at
        if not free[at.patches : at.patches + 2].all():
            return
        own = {at.intercepts, at.intercepts + 1, at.first_survey, at.first_survey + 1}
        own |= {*range(at.patches, at.patches + 3), *design.by_patch.coefficient}
        # These steps do not compute connectivity afresh.
        movable = free & (self.kinds != DISPERSAL)
        indices = [index for index in sorted({*own, *design.step.parameters}) if movable[index]]
        spread = thetas[:, indices].std(axis=0) + 1e-6
        standard = (thetas[:, indices] - thetas[:, indices].mean(axis=0)) / spread
        variances, axes = np.linalg.eigh(standard.T @ standard / len(standard))
        count, walks = min(AXES, len(indices)), self.walks
        walks.directions[-count:, indices] = (axes * np.sqrt(np.abs(variances))).T[-count:] * spread
        walks.kinds[-count:], walks.lengths[-count:] = COMPENSATING, 0.5
        walks.identified[:] = effects.var(axis=0) < IDENTIFIED

    def sweep(self, adaptation: float = 0.0) -> None:
        self.sweeps += 1
        due = (self.sweeps + self.resting) % REST == 0 if self.sweeps > SETTLING else True
        self.walks.kinds[self.resting] = np.where(due, self.resting_kinds, IDLE)
        sweep(self.design, self.state, self.work, self.proposals, self.sweeps % 2 == 1, adaptation)
