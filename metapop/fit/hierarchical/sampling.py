"""Running the chains until they agree, and what is kept of them."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...arrays import Flags, Floats
from ...models.covariance import cholesky_factor
from ...work import Progress, Result, Work, in_parallel
from ..core.diagnostics import Convergence, convergence
from .chain import Chain
from .design import ModelFrame
from .features import FIRST_ROW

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
    """One draw from the posterior, with patches in the landscape's order."""

    theta: Floats
    # On colonisation and on extinction: by patch in standard deviations, and by step as added.
    patches: np.ndarray
    shared: Floats
    # The same with the mean of the regional year.
    years: Floats
    present: Flags
    # By name and patch: the other random terms of the patches.
    further: Floats
    # By patch, the state at each survey, packed eight to a byte.
    states: np.ndarray


@dataclass(eq=False)
class Sampler:
    """One chain, and its record."""

    frame: ModelFrame
    seed: int
    number: int
    start: Mapping[str, float] = field(default_factory=dict)
    # By sweep: θ and then the number now occupied.
    trace: list[Floats] = field(default_factory=list)
    draws: list[Draw] = field(default_factory=list)

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.frame, self.seed, self.number, self.start)

    def tune(self, sweeps: int, stop: threading.Event) -> tuple[Floats, Floats]:
        thetas, effects = list[Floats](), list[Floats]()
        while len(thetas) < sweeps and not stop.is_set():
            self.chain.sweep(0.1 if sweeps < WARM_UP[-1] else 0.05)
            thetas.append(self.chain.state.theta.copy())
            effects.append(self.chain.patch_effects())
        return np.array(thetas), np.array(effects)

    def sample(self, sweeps: int, stop: threading.Event) -> None:
        state = self.chain.state
        for _ in range(sweeps):
            if stop.is_set():
                return
            self.chain.sweep()
            self.trace.append(np.append(state.theta, state.states[-1].sum()))
            if len(self.trace) % KEPT_EVERY == 0:
                self.draws.append(self._draw())

    def _draw(self) -> Draw:
        state, frame = self.chain.state, self.frame
        theta, places, at = state.theta.copy(), frame.links.places, frame.at
        (a, b, c), (u, w) = cholesky_factor(*theta[at.years :][:3]), state.years[:FIRST_ROW]
        shared = np.array([a * u, b * u + c * w])
        everywhere = state.field[:, frame.design.regional.region[places]].mean(axis=1)
        years = shared + np.outer(theta[at.regions :][:2] * [1, -1], everywhere)
        patches = frame.whole_patch_effects(theta, self.chain.patch_effects()[:, places])
        present, further = state.states[-1, places] > 0, state.patches[FIRST_ROW:, places]
        surveys = np.array(frame.surveys.years) - frame.years[0]
        states = np.packbits(state.states[surveys][:, places].T, axis=1)
        return Draw(theta, patches.astype(np.float16), shared, years, present, further, states)


class SweepCounter:
    """Progress through some sweeps. `after` is the work that follows, in sweeps."""

    def __init__(self, samplers: Sequence[Sampler], after: int) -> None:
        self.samplers, self.after, self.goal = samplers, after, 0

    def progress(self, label: str) -> Progress:
        done = sum(s.chain.sweeps for s in self.samplers if "chain" in vars(s)) // len(
            self.samplers
        )
        total = max(self.goal, done) + self.after
        if not done:
            return Progress("Preparing the sampler", 0, total)
        return Progress(label, done, total)


def _each(
    do: Callable[..., Result], sweeps: int, counter: SweepCounter, label: str
) -> Work[list[Result]]:
    found: list[Result] = []
    for result in in_parallel(lambda sampler, stop: [do(sampler, sweeps, stop)], counter.samplers):
        found += result or []
        yield counter.progress(label)
    return found


def warm_up(counter: SweepCounter, label: str, stages: Sequence[int] = WARM_UP) -> Work[None]:
    for stage, sweeps in enumerate(stages):
        seen = yield from _each(Sampler.tune, sweeps, counter, label)
        # Here and not in the threads, which must not enter LAPACK together.
        for sampler, (thetas, effects) in zip(counter.samplers, seen, strict=True):
            if stage < len(stages) - 1:
                sampler.chain.choose_directions()
            if 0 < stage < len(stages) - 1:
                sampler.chain.choose_axes(thetas, effects)


def sample(counter: SweepCounter, sweeps: int, label: str) -> Work[None]:
    yield from _each(Sampler.sample, sweeps, counter, label)


@dataclass(frozen=True, eq=False)
class Posterior:
    frame: ModelFrame
    # By chain, sweep and then as in `Sampler.trace`.
    trace: Floats
    draws: list[Draw]

    @classmethod
    def of(cls, samplers: Iterable[Sampler]) -> "Posterior":
        samplers = list(samplers)
        draws = [draw for sampler in samplers for draw in sampler.draws]
        return cls(samplers[0].frame, np.array([s.trace for s in samplers]), draws)

    @cached_property
    def thetas(self) -> Floats:
        return self.trace[:, :, :-1].reshape(-1, self.trace.shape[2] - 1)

    @cached_property
    def convergence(self) -> dict[str, Convergence]:
        """The diagnostics of each quantity that varies at all."""
        names = [entry.name for entry in self.frame.entries]
        names.append(PRESENT if np.ptp(self.trace[:, :, -1]) else "")
        return {name: convergence(self.trace[:, :, at]) for at, name in enumerate(names) if name}

    @property
    def unconverged(self) -> list[str]:
        each = self.convergence.items()
        return [name for name, own in each if own.r_hat > GOOD_R_HAT or own.bulk < GOOD_SIZE]

    def thinned(self, count: int) -> list[Draw]:
        """Some draws, evenly spread from the gloomiest to the most hopeful.

        That steadies their averages. They are shuffled, so that the first few are a fair sample.
        """
        features, count = self.frame.design.by_year, min(count, len(self.draws))
        # The last step's γ − η at a typical patch in an average year.
        weights = features.z[:, -1, 0] * np.where(features.process, -1, 1)
        order = np.argsort([draw.theta[features.coefficient] @ weights for draw in self.draws])
        places = order[((np.arange(count) + 0.5) * len(order) / count).astype(int)]
        return [self.draws[place] for place in np.random.default_rng(0).permutation(places)]


def posterior(frame: ModelFrame, seed: int, after: int) -> Work[Posterior]:
    """Run chains until they converge. Each round's progress carries the posterior so far."""
    cells = frame.design.scored.size
    chains = 4 if cells < SMALL else 2
    most = int(np.clip(WORK / cells, *MOST))
    samplers = [Sampler(frame, seed, number) for number in range(chains)]
    counter, sweeps = SweepCounter(samplers, after), ROUND
    counter.goal = sum(WARM_UP) + min(most, 8000 // chains)
    yield from warm_up(counter, "Tuning the sampler")
    while True:
        yield from sample(counter, sweeps, "Sampling")
        found = Posterior.of(samplers)
        done = found.trace.shape[1]
        if done >= most or (done >= FEWEST and not found.unconverged):
            return found
        least = min(own.bulk for own in found.convergence.values())
        needed = np.clip(done * GOOD_SIZE / max(least, 1), max(1.2 * done, FEWEST), most)
        counter.goal, sweeps = sum(WARM_UP) + int(needed), max(ROUND, done // 50 * 10)
        shown = counter.progress("Sampling")
        yield Progress(shown.label, shown.done, shown.total, found)
