"""Exact answers for identical patches in discrete time, from the yearly transition matrix."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..compiled.kernels.extended_range import LN2, NOTHING, WIDTHS, TooSteep, Wide, blank
from ..deterministic.identical import LAGS
from ..errors import Declined
from ..models.identical import Extinction, IdenticalModel, Phase, Phases
from ..models.start import Start
from ..work import Progress, Work, in_parallel
from . import elimination, matrices, metastable
from .answers import (
    LN10,
    ExactAnswers,
    LawRecorder,
    autocorrelation,
    log_mean,
    log_sum,
    normalised,
    point_mass,
    safe_log,
)
from .quasi_stationary import find_quasi_stationary

Result = TypeVar("Result")
# Gives the matrices that make up a year, in order.
YearMatrices = Callable[[int], Work[list[Wide]]]

# Rows in one call to a kernel: few enough that Stop is prompt, and that they fit in the cache.
ROWS = 32
# Up to this many states, a kernel takes all rows at once.
SMALL = 10 * ROWS
# The laws by year are summed up this many numbers at a time.
BATCH = 2**15
MOST_BYTES = 1.9e9
# Years in a repeating cycle times states cubed, past which its long run is declined.
MOST_CYCLE_WORK = 2e11


class Chain:
    """The transition matrices of a model on the states 0 to `top`, in segments of `width`."""

    def __init__(self, model: IdenticalModel, top: int, width: int) -> None:
        from scipy.special import gammaln

        self.model, self.size, self.width = model, top + 1, width
        if self.size**2 * 1.5 * (8 + 8 / width) > MOST_BYTES:
            raise Declined(
                "The exact answers are not given: with probabilities this extreme, a chain of "
                f"{top:,} patches would need more than 2 GB of memory."
            )
        self._log_factorial = gammaln(np.arange(self.size) + 1.0)
        # Whether a run that reaches the top state stays there, even through extinction.
        self.keeps_top = False
        self._cached: dict[int, tuple[Phase, Wide]] = {}

    def _by_rows(
        self, label: str, do: Callable[[int, int], bool], start: int, stop: int, step: int = ROWS
    ) -> Work[None]:
        """Call `do` on slices of the rows; it says whether one was too steep."""
        if self.size <= SMALL:
            if do(start, stop):
                raise TooSteep
            return
        done = self.size - stop
        firsts = range(start, stop, step)
        for steep in in_parallel(lambda row, _: do(row, min(row + step, stop)), firsts):
            if steep:
                raise TooSteep
            done += 0 if steep is None else step
            yield Progress(label, done, self.size)

    def phase(self, phase: Phase) -> Work[Wide]:
        """Build the transition matrix of one phase."""
        states = np.arange(self.size)
        overflow = np.zeros(self.size)
        if isinstance(phase, Extinction):
            kind = matrices.EXTINCTION
            log_no = np.full(self.size, safe_log(phase.chance))
            log_yes = np.full(self.size, math.log1p(-phase.chance) if phase.chance < 1 else -np.inf)
            if self.keeps_top:
                log_yes[-1], log_no[-1] = 0.0, -np.inf
        elif phase.suitable_share is not None:
            kind = matrices.BINOMIAL
            chance = np.minimum(phase.chance(states / self.model.size), 1.0)
            with np.errstate(divide="ignore"):
                log_yes, log_no = np.log(chance), np.log1p(-chance)
        else:
            from scipy.special import gammainc

            kind = matrices.POISSON
            mean = self.model.size * phase.chance(states / self.model.size)
            log_yes, log_no = safe_log(mean), -mean
            # What would pass the top stays there; left out, it would read as a trap.
            overflow[:-1] = safe_log(gammainc(states[:0:-1], mean[:-1]))
        matrix = blank(self.size, self.width)
        fill = partial(
            matrices.fill_phase, matrix, kind, log_yes, log_no, overflow, self._log_factorial
        )
        yield from self._by_rows("Transition matrix", fill, 0, self.size)
        return matrix

    def phases(self, phases: Phases) -> Work[list[Wide]]:
        """A matrix for each phase, reusing those that have not changed since the last call."""
        for place, phase in enumerate(phases):
            if place not in self._cached or self._cached[place][0] != phase:
                self._cached.pop(place, None)
                self._cached[place] = phase, (yield from self.phase(phase))
        return [self._cached[place][1] for place in range(len(phases))]

    def product(self, phases: Phases) -> Work[Wide]:
        """Multiply the phases' matrices together, using up those that `phases` has cached."""
        kept, self._cached = self._cached, {}

        def matrix_of(place: int) -> Work[Wide]:
            phase, matrix = kept.pop(place, (None, None))
            if matrix and phase == phases[place]:
                return matrix
            return (yield from self.phase(phases[place]))

        product = yield from matrix_of(0)
        for place in range(1, len(phases)):
            yield from self.extend(product, (yield from matrix_of(place)))
        return product

    def extend(self, matrix: Wide, following: Wide) -> Work[None]:
        """Multiply `matrix` by `following`, in place."""
        multiply = partial(matrices.multiply, matrix, following)
        yield from self._by_rows("Transition matrix", multiply, 0, self.size)

    def factor(self, matrix: Wide) -> Work[tuple[elimination.Factors, int]]:
        """Factorise a matrix in place, and find the highest state from which it cannot fall."""
        near, pivots = np.empty((self.size, self.width)), np.zeros(self.size)
        factors = elimination.Factors(matrix, near, pivots)
        for start in reversed(range(0, self.size, 2 * ROWS)):
            stop = min(start + 2 * ROWS, self.size)
            if stop < self.size:
                fold = partial(elimination.eliminate, factors, lowest=stop, highest=self.size)
                yield from self._by_rows("Time to extinction", fold, start, stop, ROWS // 2)
            if elimination.eliminate(factors, start, stop, start, stop):
                raise TooSteep
            if (traps := np.flatnonzero(factors.pivots == -np.inf)).size:
                return factors, int(traps[-1])
        raise AssertionError("state 0 has nothing below it")


def on_chain(
    model: IdenticalModel, top: int, find: Callable[[Chain], Work[Result]]
) -> Work[Result]:
    """Call `find` on the chain, with ever narrower segments until they can hold its rows."""
    for width in WIDTHS:
        try:
            return (yield from find(Chain(model, top, width)))
        except TooSteep:
            continue
    raise AssertionError("a segment of one entry is never steep")


def chain_answers(
    model: IdenticalModel, top: int, start: Start, steps: int, long_run: bool = True
) -> Work[ExactAnswers]:
    """Compute the exact answers. Those by year come first, as a partial result."""
    return on_chain(model, top, lambda chain: _answers(chain, start, steps, long_run))


def _answers(chain: Chain, start: Start, steps: int, long_run: bool) -> Work[ExactAnswers]:
    model = chain.model
    # Multiplying the phases out pays only over many years, and otherwise waits for the long run.
    multiplied = model.steady and chain.size < 3 * steps
    yearly = (yield from chain.product(model.years[0])) if multiplied else None

    def matrices_of(year: int) -> Work[list[Wide]]:
        return [yearly] if yearly else (yield from chain.phases(model.phases(year)))

    answers = yield from _by_year(chain, matrices_of, start, steps)
    answers.starts = np.arange(chain.size)
    answers.risk_by_start = yield from _risk_by_start(chain, matrices_of, steps)
    if not long_run:
        return answers

    yield Progress("Time to extinction", partial=replace(answers, declined=[]))
    alive, lead_time, _ = yield from _lead_in(chain, start)
    if not model.mortal:
        _without_extinction(chain, answers, alive)
        return answers
    # Elimination costs about as much as this many years of iteration.
    times, most_years = None, chain.size // 3
    if chain.size > SMALL and metastable.settling_years(model) < most_years:
        year = yield from matrices_of(0)
        times = yield from metastable.long_run(model, year, most_years, answers)
    if times is None:
        times = yield from _long_run(chain, yearly, answers)
    if times is not None:
        total = np.logaddexp(lead_time, log_mean(alive, times))
        answers.log10_time_to_extinction = float(total) / LN10
        no_lead_in = len(model.years) == len(model.settled_years)
        answers.log10_time_by_start = times / LN10 if no_lead_in else None
    if not model.mainland:
        answers.eventual_extinction = 1.0
    return answers


def _by_year(
    chain: Chain, matrices_of: YearMatrices, start: Start, steps: int
) -> Work[ExactAnswers]:
    recorder, mainland = LawRecorder(chain.size, steps), chain.model.mainland
    # With a mainland, `alive` leaves out the runs that have been empty before.
    law, alive = start.logs(chain.size), start.logs(chain.size)
    emptied, waiting = np.empty(steps + 1), []
    for year in range(steps + 1):
        if year:
            alive[0] = -np.inf
            for matrix in (yield from matrices_of(year - 1)):
                law = matrices.forward(matrix, law)
                alive = matrices.forward(matrix, alive) if mainland else alive
        emptied[year] = (alive if mainland else law)[0]
        waiting.append(law)
        if year == steps or len(waiting) * chain.size > BATCH:
            recorder.record(year + 1 - len(waiting), np.exp(waiting))
            waiting.clear()
            yield Progress("Law by year", year, steps)
    return recorder.answers(np.cumsum(np.exp(emptied)) if mainland else np.exp(emptied))


def _risk_by_start(chain: Chain, matrices_of: YearMatrices, steps: int) -> Work[Floats]:
    risk = point_mass(chain.size, 0)
    for year in reversed(range(steps)):
        for matrix in reversed((yield from matrices_of(year))):
            risk = matrices.backward(matrix, risk)
        risk[0] = 1.0
        if chain.size > SMALL or not year % 50:
            yield Progress("Risk by starting number", steps - year, steps)
    return np.minimum(risk, 1.0)


def _lead_in(chain: Chain, start: Start) -> Work[tuple[Floats, float, float]]:
    """Follow the chain through the years before the parameter values settle.

    Gives the logs of: the law of the runs that have never been empty, the years that runs have
    lived, and the chance of having been empty.
    """
    model, alive = chain.model, start.logs(chain.size)
    lived, lost, alive[0] = -math.inf, float(alive[0]), -np.inf
    for year in range(years := len(model.years) - len(model.settled_years)):
        lived = float(np.logaddexp(lived, log_sum(alive)))
        for matrix in (yield from chain.phases(model.phases(year))):
            alive = matrices.forward(matrix, alive)
        lost, alive[0] = float(np.logaddexp(lost, alive[0])), -np.inf
        yield Progress("Time to extinction", year, years)
    return alive, lived, lost


def lost_before_top(chain: Chain, start: Start) -> Work[float]:
    """The chance of dying out before any phase takes the chain to its top state."""
    chain.keeps_top = True
    alive, _, lost = yield from _lead_in(chain, start)
    if not chain.model.mortal:
        return math.exp(lost)
    matrix, _ = yield from _cycle_matrix(chain, chain.model.settled_years)
    top = chain.size - 1
    scale, digits = matrix.scale[0, : chain.size], matrix.digits[0, :: chain.width][: chain.size]
    dying = safe_log(digits * (scale > NOTHING)) + scale * LN2
    # The top leads straight to 0, which ends the run, but is not counted as dying.
    _send_to_zero(matrix, top)
    dying[top] = -np.inf
    factors, _ = yield from chain.factor(matrix)
    return math.exp(lost) + math.exp(log_mean(alive, elimination.solve_right(factors, dying)))


def _send_to_zero(matrix: Wide, row: int) -> None:
    """Change a row so that it leads to state 0 for certain."""
    matrix.scale[:, row] = matrix.floor[:, row] = NOTHING
    matrix.digits[0, row * matrix.width : (row + 1) * matrix.width] = point_mass(matrix.width, 0)
    matrix.scale[0, row] = 0


def _without_extinction(chain: Chain, answers: ExactAnswers, alive: Floats) -> None:
    """Set the long run where patches stop dying out, so that whatever is alive then lasts."""
    model = chain.model
    surviving = math.exp(log_sum(alive))
    answers.log10_time_to_extinction = math.inf if surviving else None
    answers.eventual_extinction = None if model.mainland else max(1 - surviving, 0.0)
    between = np.arange(1, chain.size - 1) / model.size
    growth = sum(phase.change(between) for phase in model.settled_phases)
    if model.suitable is not None and np.all(growth > 0):
        answers.long_run = point_mass(chain.size, chain.size - 1)


def _long_run(chain: Chain, yearly: Wide | None, answers: ExactAnswers) -> Work[Floats | None]:
    """Set the long-run law, and return the log of the mean time to extinction from each start."""
    model, years = chain.model, chain.model.settled_years
    if len(years) > 1 and len(years) * chain.size**3 > MOST_CYCLE_WORK:
        answers.declined.append(
            f"The long-run answers are not given: a cycle of {len(years):,} years on "
            f"{chain.size - 1:,} patches would take too long."
        )
        return None
    rewards = np.zeros(chain.size)
    if len(years) > 1:
        matrix, rewards = yield from _cycle_matrix(chain, years)
    else:
        matrix = yearly or (yield from chain.product(years[0]))

    # Where runs die within a few years, plain iteration converges much faster than inverse.
    guess = np.zeros(chain.size)
    for _ in range(0 if model.lasting_mainland else 200):
        guess[0] = -np.inf
        guess = matrices.forward(matrix, guess - log_sum(guess))
        if not -np.inf < log_sum(guess[1:]) < math.log(0.8):
            break
    guess[0] = -np.inf

    later = [np.arange(chain.size, dtype=float)]
    for _ in range(LAGS if model.lasting_mainland and len(years) == 1 else 0):
        later.append(matrices.backward(matrix, later[-1]))

    factors, trap = yield from chain.factor(matrix)
    times = np.full(chain.size, np.inf) if trap else elimination.solve_right(factors, rewards)
    times[0] = -np.inf
    if model.lasting_mainland:
        if len(years) > 1:
            matrix = yield from chain.product(model.settled_phases)
            factors, trap = yield from chain.factor(matrix)
        base = safe_log(point_mass(chain.size, trap))
        answers.long_run = normalised(elimination.ascend(factors, base, trap))
        answers.autocorrelation = autocorrelation(answers.long_run, later) if later[1:] else None
    elif log_sum(guess) > -np.inf:

        def visits(logs: Floats) -> Floats:
            lows = elimination.descend(factors, logs)
            lows[0] = -np.inf
            return elimination.ascend(factors, lows, 0)

        yield from find_quasi_stationary(visits, guess, answers)
        if len(years) > 1:
            answers.log10_decay = None
    return times


def _cycle_matrix(chain: Chain, years: tuple[Phases, ...]) -> Work[tuple[Wide, Floats]]:
    """A whole cycle's matrix, stopped at any census of 0, and the log of the years it is alive."""
    matrix = yield from chain.product(years[0])
    alive, lived = 1 - point_mass(chain.size, 0), np.ones(chain.size)
    for phases in years[1:]:
        lived += matrices.backward(matrix, alive)
        following = yield from chain.product(phases)
        _send_to_zero(following, 0)
        yield from chain.extend(matrix, following)
    return matrix, np.log(lived)
