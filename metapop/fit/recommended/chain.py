"""One Markov chain over θ, the random effects and the states that were not seen."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...compiled.hierarchy import (
    EMIGRATION,
    FIRST,
    INTERCEPTS,
    MISS,
    PATCHES,
    REACH,
    WIDE,
    Point,
    Room,
)  # fmt: skip
from ...compiled.programs import WIDTH, Program
from ...compiled.random import run_keys
from ...compiled.vectors import aligned
from .effects import Strides, update_patches, update_years
from .problem import Problem
from .ridges import patch_ridges, year_ridges
from .states import Histories, update_states
from .walks import CARRYING, DETECTION, DISPERSAL, PLAIN, Walks, refresh, walk

# How many axes are walked along, and the variance of a standard effect under which it is pinned.
AXES, PINNED = 4, 0.3
# The states and the patch effects mix most slowly, and are cheap, so a sweep repeats them.
STATE_TURNS, PATCH_TURNS = 2, 3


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
        self.histories = Histories(
            singles(*cells), singles(*cells), singles(steps + 1, width), np.zeros((steps + 1, 2)),
            np.zeros(steps + 1, np.int8), aligned(cells), singles(*cells),
        )  # fmt: skip
        self.strides = Strides(
            np.full((2, width), 0.5), np.full((2, steps), 0.5), np.full((steps, regions), 0.5),
            np.full(steps, 0.3), point.patches.copy(), point.years.copy(), point.field.copy(),
            np.zeros(width), np.zeros(steps), point.field.copy(), np.zeros(regions),
        )  # fmt: skip
        self.ones = np.ones((1, width), np.float32)
        self.kinds = np.full(len(point.theta), PLAIN)
        self.kinds[[EMIGRATION, *design.kernel.slots]] = DISPERSAL
        self.kinds[[MISS, *design.of_detection.slot]] = DETECTION
        self.walks: list[Walks] = []
        self.carrying: Walks | None = None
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
        """Choose two sets of directions, which the sweeps take in turn.

        In the first, each parameter carries only the intercepts with it, which suits priors with a
        narrow part. In the second it carries all those before it, which suits correlated ones.
        """
        information, kinds, free = self._information(), self.kinds, self.design.free
        moving = [int(slot) for slot in np.flatnonzero(free) if slot != REACH]
        intercepts = [slot for slot in (INTERCEPTS, INTERCEPTS + 1) if free[slot]]
        plain = [slot for slot in moving if kinds[slot] == PLAIN]
        walks = []
        for turn, carried in enumerate((intercepts, plain)):
            directions = np.zeros((len(moving), len(kinds)))
            for direction, slot in zip(directions, moving, strict=True):
                along = [s for s in carried if s < slot] if kinds[slot] == PLAIN else intercepts
                along = [] if kinds[slot] == DETECTION else along
                direction[slot] = 1
                among = information[np.ix_(along, along)]
                direction[along] = -np.linalg.solve(among, information[along, slot])
                direction /= np.sqrt(direction @ information @ direction)
            lengths = self.walks[turn].lengths if self.walks else np.full(len(moving), 1.0)
            walks.append(self._walks(directions, kinds[moving], lengths, np.zeros((2, 0), bool)))
        self.walks = walks

    def _walks(self, directions: Floats, kinds: Integers, lengths: Floats, pinned: Flags) -> Walks:
        point = self.point
        spare = map(np.zeros_like, (point.theta, point.patches, point.source, point.arriving))
        return Walks(directions, kinds, lengths, pinned, *spare)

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
        directions = np.zeros((min(AXES, len(slots)), len(free)))
        directions[:, slots] = (axes * np.sqrt(np.abs(variances))).T[-AXES:] * spread
        count, pinned = len(directions), effects.var(axis=0) < PINNED
        self.carrying = self._walks(
            directions, np.full(count, CARRYING), np.full(count, 0.5), pinned
        )

    def sweep(self, tuning: float = 0.0) -> None:
        """`tuning` is how fast the proposals adapt. Only sweeps without it may be kept."""
        design, point, room = self.design, self.point, self.room
        self.sweeps += 1
        walks = self.walks[self.sweeps % 2]
        for _ in range(0 if self.problem.single else STATE_TURNS):
            update_states(design, point, room, self.histories)
            walk(design, point, room, self.walks[0], DETECTION, tuning)
        walk(design, point, room, self.walks[0], DISPERSAL, tuning)
        update_years(design, point, room, self.strides, tuning)
        year_ridges(design, point)
        walk(design, point, room, walks, PLAIN, tuning)
        for _ in range(PATCH_TURNS):
            update_patches(design, point, room, self.strides, tuning)
            patch_ridges(design, point, self.ones)
            if self.carrying:
                walk(design, point, room, self.carrying, CARRYING, tuning)
