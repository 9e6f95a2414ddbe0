"""One Markov chain over θ, the random effects and the states that were not seen."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Floats
from ...compiled.mcmc.gibbs import Moves, refresh, sweep
from ...compiled.mcmc.latent_states import Histories
from ...compiled.mcmc.metropolis import CARRYING, CORRELATED, DETECTION, DISPERSAL, PLAIN, Walks
from ...compiled.mcmc.model import (
    EMIGRATION,
    FIRST,
    INTERCEPTS,
    MISS,
    NAMED,
    PATCHES,
    REACH,
    WIDE,
    YEARS,
    Point,
    Room,
)
from ...compiled.mcmc.random_effects import Strides
from ...compiled.programs import WIDTH, Program
from ...compiled.random import run_keys
from ...compiled.vectors import aligned
from .design import Problem

# How many axes are walked along, and the variance of a standard effect under which it is pinned.
AXES, PINNED = 4, 0.3
# The kind of a direction that is not in use.
IDLE = -1
# A parameter that mixes quickly is walked along in one sweep of REST, once the chain has settled.
REST, SETTLING = 3, 100


class Chain:
    def __init__(
        self, problem: Problem, seed: int, number: int, start: Mapping[str, float]
    ) -> None:
        """`start` has entries of θ by name. The others start from their priors."""
        self.problem, self.design, self.sweeps = problem, problem.design, 0
        design, random = problem.design, np.random.default_rng([seed, number])
        (steps, width), regions = design.scored.shape, design.regional.factor.shape[1]
        cells = (steps, width)
        self.point = point = Point(
            self._first_theta(random, start), np.zeros((2, width)), np.zeros((2, steps)),
            np.zeros((steps, regions)), self._first_states(random), run_keys(seed, number, 1),
            aligned(cells), aligned(cells),
        )  # fmt: skip

        def registers(code: Program, count: int) -> np.ndarray:
            return aligned((code.registers, count + -count % WIDTH), np.float32)

        def singles(*shape: int) -> np.ndarray:
            return aligned(shape, np.float32)

        self.room = Room(
            registers(design.step.code, width), registers(design.chances.code, steps),
            registers(design.kernel.code, max(width, len(design.distances))),
            registers(design.binomial, width), np.zeros(width, np.int64), singles(2, width),
            singles(*cells), np.zeros(width), np.zeros(steps),
        )  # fmt: skip
        histories = Histories(
            singles(*cells), singles(*cells), singles(steps + 1, width), np.zeros((steps + 1, 2)),
            np.zeros(steps + 1, np.int8), aligned(cells), singles(*cells),
        )  # fmt: skip
        strides = Strides(
            np.full((2, width), 0.5), np.full((2, steps), 0.5), np.full((steps, regions), 0.5),
            np.full(steps, 0.3), point.patches.copy(), point.years.copy(), point.field.copy(),
            np.zeros(width), np.zeros(steps), point.field.copy(), np.zeros(regions),
        )  # fmt: skip
        self.kinds = np.full(len(point.theta), PLAIN)
        self.kinds[[EMIGRATION, *design.kernel.slots]] = DISPERSAL
        self.kinds[[MISS, *design.of_detection.slot]] = DETECTION
        # Each plain parameter has two directions, and the AXES come last.
        moving = [int(slot) for slot in np.flatnonzero(design.free) if slot != REACH]
        self.aimed = [(slot, self.kinds[slot]) for slot in moving]
        self.aimed += [(slot, CORRELATED) for slot in moving if self.kinds[slot] == PLAIN]
        kinds = np.array([kind for _, kind in self.aimed] + [IDLE] * AXES, np.int64)
        self.walks = Walks(
            np.zeros((len(kinds), len(point.theta))), kinds, np.ones(len(kinds)),
            np.zeros((2, width), bool), point.theta.copy(), point.patches.copy(),
            aligned(cells), aligned(cells),
        )  # fmt: skip
        quick = {EMIGRATION, FIRST, FIRST + 1, YEARS, YEARS + 1, YEARS + 2}
        for features in (design.by_patch, design.by_year, design.by_both):
            quick |= {slot for slot in features.slot.tolist() if slot >= NAMED}
        self.resting = np.flatnonzero([slot in quick for slot, _ in self.aimed])
        self.awake = kinds[self.resting]
        ones = np.ones((1, width), np.float32)
        self.moves = Moves(
            bool(design.hidden.any() or design.free[MISS]), histories, strides, self.walks, ones
        )
        refresh(design, point, self.room, True)
        self.aim()

    def _first_theta(self, random: np.random.Generator, start: Mapping[str, float]) -> Floats:
        """From the middle half of each prior, so that chains start apart."""
        slots = self.problem.slots
        theta = np.array([
            slot.prior.quantiles(random.uniform(0.3, 0.7, 1))[0] if slot.name else slot.value
            for slot in slots
        ])  # fmt: skip
        for place, slot in enumerate(slots):
            if slot.name in start and slot.prior.low < start[slot.name] < slot.prior.high:
                theta[place] = start[slot.name]
        theta[REACH] = random.integers(len(self.problem.reaches))
        return theta

    def _first_states(self, random: np.random.Generator) -> np.ndarray:
        design = self.design
        seen, visited = design.sightings > 0, design.visits > 0
        if self.problem.single:
            return (seen | ~visited).astype(np.int8)
        usual = (seen.sum(axis=0) + seen.sum() / visited.sum()) / (visited.sum(axis=0) + 1)
        guessed = design.hidden & ~visited & (random.random(seen.shape) < usual)
        return np.asarray(seen | guessed, np.int8)

    def _information(self) -> Floats:
        """About θ given all else: the products of each patch-year's scores (Berndt et al. 1974)."""
        design, theta, room = self.design, self.point.theta, self.room
        refresh(design, self.point, room, True)
        here, scores = room.cells.copy(), np.zeros((len(theta), room.cells.size), np.float32)
        for slot in np.flatnonzero(design.free & (self.kinds != DETECTION)):
            old, moves = theta[slot], self.kinds[slot] == DISPERSAL
            # Towards the middle of any range.
            nudge = -0.01 if old > 0.5 else 0.01
            theta[slot] += nudge if slot != REACH else 0
            refresh(design, self.point, room, moves)
            scores[slot] = (room.cells - here).ravel() / nudge
            theta[slot] = old
            refresh(design, self.point, room, moves)
        information = np.einsum("ik,jk->ij", scores, scores, dtype=float)
        return np.asarray(information + np.diag(4 / design.priors[:, WIDE] ** 2))

    def aim(self) -> None:
        """Choose each parameter's directions from the likelihood's curvature here.

        Along the first it carries only the intercepts with it, which suits priors with a narrow
        part. Along the second it carries all those before it, which suits correlated ones.
        """
        information = self._information()
        intercepts = [slot for slot in (INTERCEPTS, INTERCEPTS + 1) if self.design.free[slot]]
        plain = [slot for slot, kind in self.aimed if kind == PLAIN]
        carried = {PLAIN: intercepts, CORRELATED: plain, DISPERSAL: intercepts, DETECTION: []}
        for direction, (slot, kind) in zip(self.walks.directions, self.aimed, strict=False):
            along = [other for other in carried[kind] if other < slot]
            among = information[np.ix_(along, along)]
            direction[slot], direction[along] = 1, -np.linalg.solve(among, information[along, slot])
            direction /= np.sqrt(direction @ information @ direction)

    def patch_effects(self) -> Floats:
        """On colonisation and on extinction, in their standard deviations."""
        (u, w), rho = self.point.patches, self.point.theta[PATCHES + 2]
        return np.array([u, rho * u + np.sqrt(1 - rho**2) * w])

    def learn(self, thetas: Floats, effects: Floats) -> None:
        """From some sweeps' θ and `patch_effects`: the axes along which the patches' terms vary."""
        design, free = self.design, self.design.free
        if not free[PATCHES : PATCHES + 2].all():
            return
        own = {INTERCEPTS, INTERCEPTS + 1, FIRST, FIRST + 1, PATCHES, PATCHES + 1, PATCHES + 2}
        slots = [s for s in sorted({*own, *design.by_patch.slot, *design.step.slots}) if free[s]]
        spread = thetas[:, slots].std(axis=0) + 1e-6
        standard = (thetas[:, slots] - thetas[:, slots].mean(axis=0)) / spread
        variances, axes = np.linalg.eigh(standard.T @ standard / len(standard))
        count, walks = min(AXES, len(slots)), self.walks
        walks.directions[-count:, slots] = (axes * np.sqrt(np.abs(variances))).T[-count:] * spread
        walks.kinds[-count:], walks.lengths[-count:] = CARRYING, 0.5
        walks.pinned[:] = effects.var(axis=0) < PINNED

    def sweep(self, tuning: float = 0.0) -> None:
        self.sweeps += 1
        due = (self.sweeps + self.resting) % REST == 0 if self.sweeps > SETTLING else True
        self.walks.kinds[self.resting] = np.where(due, self.awake, IDLE)
        sweep(self.design, self.point, self.room, self.moves, self.sweeps % 2 == 1, tuning)
