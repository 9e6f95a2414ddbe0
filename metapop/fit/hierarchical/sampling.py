"""Running the chains until they agree, and what is kept of them."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats
from ...compiled.mcmc.model import REGIONS, YEARS
from ...work import Progress, Result, Work, in_parallel
from ..core.diagnostics import mixing
from .chain import Chain
from .design import Problem

# A fit has converged when every parameter, and the number now occupied, meets these.
GOOD_R_HAT, GOOD_SIZE = 1.05, 100
# Below so many patch-years, sampling is so cheap that it has more chains.
SMALL = 4000
# The sweeps of each stage of the warm-up, after which the proposals are chosen afresh.
WARM_UP = (20, 60, 120, 200, 100)
ROUND, KEPT_EVERY = 200, 5
# Fewer sweeps than this can look settled only because nothing has moved far yet.
FEWEST = 800
# A chain gives up after this many sweeps times patch-years, with the sweeps kept within MOST.
WORK, MOST = 6e8, (3000, 12_000)
PRESENT = "occupied_now"


@dataclass(frozen=True, eq=False)
class Draw:
    """Patches are in the landscape's order."""

    theta: Floats
    # On colonisation and on extinction: by patch in standard deviations, and by step as added.
    patches: np.ndarray
    shared: Floats
    # The same with the mean of the regional year.
    years: Floats
    present: Flags


@dataclass(eq=False)
class Sampler:
    """One chain, and its record."""

    problem: Problem
    seed: int
    number: int
    start: Mapping[str, float] = field(default_factory=dict)
    # By sweep: θ and then the number now occupied.
    trace: list[Floats] = field(default_factory=list)
    draws: list[Draw] = field(default_factory=list)

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.problem, self.seed, self.number, self.start)

    def tune(self, sweeps: int, stop: threading.Event) -> tuple[Floats, Floats]:
        thetas, effects = list[Floats](), list[Floats]()
        while len(thetas) < sweeps and not stop.is_set():
            self.chain.sweep(0.1 if sweeps < WARM_UP[-1] else 0.05)
            thetas.append(self.chain.point.theta.copy())
            effects.append(self.chain.patch_effects())
        return np.array(thetas), np.array(effects)

    def sample(self, sweeps: int, stop: threading.Event) -> None:
        point = self.chain.point
        for _ in range(sweeps):
            if stop.is_set():
                return
            self.chain.sweep()
            self.trace.append(np.append(point.theta, point.states[-1].sum()))
            if len(self.trace) % KEPT_EVERY == 0:
                self.draws.append(self._draw())

    def _draw(self) -> Draw:
        point, problem = self.chain.point, self.problem
        theta, places, (u, w) = point.theta.copy(), problem.links.places, point.years
        on_colonisation, on_extinction, rho = theta[YEARS : YEARS + 3]
        shared = np.array(
            [on_colonisation * u, on_extinction * (rho * u + math.sqrt(1 - rho**2) * w)]
        )
        everywhere = point.field[:, problem.design.regional.of[places]].mean(axis=1)
        years = shared + np.outer(theta[REGIONS : REGIONS + 2] * [1, -1], everywhere)
        patches = problem.whole_patch_effects(theta, self.chain.patch_effects()[:, places])
        return Draw(theta, patches.astype(np.float16), shared, years, point.states[-1, places] > 0)


class Pace:
    """Progress through some sweeps."""

    def __init__(self, samplers: Sequence[Sampler], after: int) -> None:
        """`after` is the work that follows, in sweeps."""
        self.samplers, self.after, self.goal = samplers, after, 0

    def progress(self, label: str) -> Progress:
        done = sum(s.chain.sweeps for s in self.samplers if "chain" in vars(s)) // len(
            self.samplers
        )
        total = max(self.goal, done) + self.after
        if not done:
            return Progress("Preparing the sampler", 0, total)
        return Progress(label, done, total)


def _each(do: Callable[..., Result], sweeps: int, pace: Pace, label: str) -> Work[list[Result]]:
    found: list[Result] = []
    for result in in_parallel(lambda sampler, stop: [do(sampler, sweeps, stop)], pace.samplers):
        found += result or []
        yield pace.progress(label)
    return found


def warm_up(pace: Pace, label: str, stages: Sequence[int] = WARM_UP) -> Work[None]:
    for stage, sweeps in enumerate(stages):
        seen = yield from _each(Sampler.tune, sweeps, pace, label)
        # Here and not in the threads, which must not enter LAPACK together.
        for sampler, (thetas, effects) in zip(pace.samplers, seen, strict=True):
            if stage < len(stages) - 1:
                sampler.chain.aim()
            if 0 < stage < len(stages) - 1:
                sampler.chain.learn(thetas, effects)


def sample(pace: Pace, sweeps: int, label: str) -> Work[None]:
    yield from _each(Sampler.sample, sweeps, pace, label)


@dataclass(frozen=True, eq=False)
class Posterior:
    problem: Problem
    # By chain, sweep and then as in `Sampler.trace`.
    trace: Floats
    draws: list[Draw]

    @classmethod
    def of(cls, samplers: Iterable[Sampler]) -> "Posterior":
        samplers = list(samplers)
        draws = [draw for sampler in samplers for draw in sampler.draws]
        return cls(samplers[0].problem, np.array([s.trace for s in samplers]), draws)

    @cached_property
    def thetas(self) -> Floats:
        return self.trace[:, :, :-1].reshape(-1, self.trace.shape[2] - 1)

    @cached_property
    def mixed(self) -> dict[str, tuple[float, float]]:
        """R-hat and the effective number of draws, of each quantity that varies at all."""
        names = [*(slot.name for slot in self.problem.slots), PRESENT]
        found = {name: mixing(self.trace[:, :, at]) for at, name in enumerate(names) if name}
        if np.ptp(self.trace[:, :, -1]) == 0:
            del found[PRESENT]
        return found

    @property
    def unsettled(self) -> list[str]:
        mixed = self.mixed.items()
        return [name for name, (r_hat, size) in mixed if r_hat > GOOD_R_HAT or size < GOOD_SIZE]

    def thinned(self, count: int) -> list[Draw]:
        """Evenly spread from the gloomiest to the most hopeful, which steadies their averages.

        They are shuffled, so that the first few are a fair sample too.
        """
        features, count = self.problem.design.by_year, min(count, len(self.draws))
        # The last step's γ − η at a typical patch in an average year.
        weights = features.z[:, -1, 0] * np.where(features.side, -1, 1)
        order = np.argsort([draw.theta[features.slot] @ weights for draw in self.draws])
        places = order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
        return [self.draws[place] for place in np.random.default_rng(0).permutation(places)]


def posterior(problem: Problem, seed: int, after: int) -> Work[Posterior]:
    """Each round's progress carries the posterior so far. `after` is as in `Pace`."""
    cells = problem.design.scored.size
    chains = 4 if cells < SMALL else 2
    most = int(np.clip(WORK / cells, *MOST))
    samplers = [Sampler(problem, seed, number) for number in range(chains)]
    pace, sweeps = Pace(samplers, after), ROUND
    pace.goal = sum(WARM_UP) + min(most, 8000 // chains)
    yield from warm_up(pace, "Tuning the sampler")
    while True:
        yield from sample(pace, sweeps, "Sampling")
        found = Posterior.of(samplers)
        done = found.trace.shape[1]
        if done >= most or (done >= FEWEST and not found.unsettled):
            return found
        least = min(draws for _, draws in found.mixed.values())
        needed = np.clip(done * GOOD_SIZE / max(least, 1), max(1.2 * done, FEWEST), most)
        pace.goal, sweeps = sum(WARM_UP) + int(needed), max(ROUND, done // 50 * 10)
        shown = pace.progress("Sampling")
        yield Progress(shown.label, shown.done, shown.total, found)
