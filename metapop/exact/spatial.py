"""Exact answers for a small landscape, on all of its 2ⁿ states (Day & Possingham 1995)."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Flags, Floats
from ..deterministic.network import Network
from ..errors import Declined, some
from ..work import Progress, Work, product
from .answers import LN10, ExactAnswers, LawRecorder, safe_log
from .dense import DenseFactors, factor
from .quasi_stationary import find_quasi_stationary

MOST_PATCHES = 12


def landscape_answers(network: Network, start: Floats, steps: int) -> Work[ExactAnswers]:
    """Compute a landscape's exact answers, from each patch's chance of starting occupied."""
    model, size = network.model, len(network)
    if size > MOST_PATCHES:
        raise Declined(
            f"Exact answers need {MOST_PATCHES} patches or fewer, so these are simulated."
        )
    if varying := network.drivers.varying:
        raise Declined(
            f"Exact answers need all years and runs to be alike, so with {some(varying)} these "
            "are simulated."
        )
    states = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    counts = states.sum(axis=1)
    matrix = yield from _transitions(network, states.astype(float))
    first = _independent_law(start)
    advance = _continuous_year(matrix) if model.continuous else _discrete_year(matrix)

    recorder = LawRecorder(size + 1, steps)
    law, stopped, extinct_by = first, first, np.zeros(steps + 1)
    for year in range(steps + 1):
        if year:
            law = advance(law, False)
            stopped = advance(stopped, True) if model.mainland else law
        recorder.record(year, np.bincount(counts, law).astype(float))
        extinct_by[year] = stopped[0]
        yield Progress("Law by year", year, steps)
    answers = recorder.answers(extinct_by)
    yield from _long_run(network, matrix, first, law, answers)
    if answers.long_run is not None:
        answers.long_run = np.bincount(counts, answers.long_run).astype(float)
    return answers


def _independent_law(chance: Floats) -> Floats:
    """The law over all states, from each patch's chance of being occupied."""
    return _product_law(1 - chance[None], chance[None]).ravel()


def _product_law(empty: Floats, occupied: Floats) -> Floats:
    """The joint law of independent patches, by row. Bit `i` of a state is patch `i`."""
    law = np.ones((len(empty), 2 ** empty.shape[1]))
    for patch in range(empty.shape[1]):
        half = 2**patch
        np.multiply(law[:, :half], occupied[:, patch, None], out=law[:, half : 2 * half])
        law[:, :half] *= empty[:, patch, None]
    return law


def _transitions(network: Network, states: Floats) -> Work[Floats]:
    """The yearly matrix, or in continuous time the rates with an empty diagonal."""
    model = network.model
    colonisation, extinction = network.chances(states @ network.weights().T)
    gain, loss = (1 - states) * colonisation, states * extinction
    if model.continuous:
        rates, origin = np.zeros((len(states), len(states))), np.arange(len(states))
        for patch in range(len(network)):
            rates[origin, origin ^ (1 << patch)] = (gain + loss)[:, patch]
        return rates

    def step(gained: Floats, lost: Floats) -> Floats:
        # Both outcomes are built directly, so that a tiny extinction is not lost in 1 − (1 − E).
        return _product_law(1 - states - gained + lost, states - lost + gained)

    if model.phased:
        phases = {"E": (0 * gain, loss), "C": (gain, 0 * loss)}
        return (yield from _multiply(*(step(*phases[phase]) for phase in model.timing)))
    matrix = single = step(gain / model.substeps, loss / model.substeps)
    for bit in bin(model.substeps)[3:]:
        matrix = yield from _multiply(matrix, matrix)
        if bit == "1":
            matrix = yield from _multiply(matrix, single)
    return matrix


def _multiply(left: Floats, right: Floats) -> Work[Floats]:
    whole = np.empty_like(left)
    for row in range(0, len(left), 256):
        whole[row : row + 256] = product(left[row : row + 256], right)
        yield Progress("Transition matrix", row, len(left))
    return whole


def _discrete_year(matrix: Floats) -> Callable[[Floats, bool], Floats]:
    """A function that advances a law by a year, with the empty state absorbing if asked."""

    def advance(law: Floats, absorbing: bool) -> Floats:
        following = law[int(absorbing) :] @ matrix[int(absorbing) :]
        following[0] += absorbing * law[0]
        return following

    return advance


def _continuous_year(rates: Floats) -> Callable[[Floats, bool], Floats]:
    """A function that advances a law by a year, by uniformisation (Jensen 1953)."""
    from scipy.sparse import csr_array
    from scipy.stats import poisson

    leaving = rates.sum(axis=1)
    uniform_rate = max(float(leaving.max()), 1e-9)
    if uniform_rate > 2e4:
        raise Declined(
            f"Exact answers are not given for rates as fast as {uniform_rate:,.0f} a year."
        )
    moves = csr_array(rates.T / uniform_rate)
    events = np.arange(int(uniform_rate + 11 * math.sqrt(uniform_rate) + 30))
    weights = poisson.pmf(events, uniform_rate)

    def advance(law: Floats, absorbing: bool) -> Floats:
        free = np.ones(len(law))
        free[0] = not absorbing
        result = np.zeros(len(law))
        for weight in weights:
            result += weight * law
            law = law * (1 - free * leaving / uniform_rate) + moves @ (law * free)
        return result

    return advance


def _reachable(links: Flags, seeds: Flags) -> Flags:
    """The states that `seeds` lead to, themselves included."""
    reached, newest = seeds.copy(), seeds
    while newest.any():
        newest = links[newest].any(axis=0) & ~reached
        reached |= newest
    return reached


def _long_run(
    network: Network, matrix: Floats, first: Floats, last: Floats, answers: ExactAnswers
) -> Work[None]:
    """Add the long run to `answers`, given the laws of the `first` and `last` years."""
    mainland, links = network.model.mainland > 0, matrix > 0
    empty = np.arange(len(matrix)) == 0
    reached = _reachable(links, first > 0)
    if not mainland and first[0] == 1 and network.extinction.all():
        # From an empty start nothing happens, but the landscape still has its long-run law.
        full = ExactAnswers()
        all_occupied = _independent_law(network.habitat.astype(float))
        yield from _long_run(network, matrix, all_occupied, last, full)
        answers.long_run, answers.log10_decay = full.long_run, full.log10_decay
        answers.eventual_extinction = 1.0
        return
    mortal = _reachable(links.T, empty)
    transient = reached & mortal & ~empty
    factors = yield from factor(matrix, transient)
    lasting = reached & ~mortal
    if lasting.any():
        answers.log10_time_to_extinction = math.inf
    elif transient.any():
        time = float(first @ factors.solve_right(transient.astype(float)))
        if not 0 < time < 1e290:
            answers.declined.append("The mean time to extinction passes 1e290 years.")
            return
        answers.log10_time_to_extinction = math.log(time) / LN10

    if mainland:
        base = int((last * lasting).argmax()) if lasting.any() else 0
        anchor = np.arange(len(matrix)) == base
        if (reached & ~_reachable(links.T, anchor)).any():
            answers.declined.append("There is no one long-run law: it depends on early chance.")
            return
        if base:
            factors = yield from factor(matrix, reached & ~anchor)
        visits = factors.solve_left(matrix[base]) + anchor
        answers.long_run = visits / visits.sum()
    elif lasting.any():
        answers.eventual_extinction = float(first[0] + first @ factors.solve_right(matrix[:, 0]))
    else:
        answers.eventual_extinction = 1.0
        yield from _quasi_stationary(network, matrix, transient, factors, answers)


def _quasi_stationary(
    network: Network, matrix: Floats, transient: Flags, factors: DenseFactors, answers: ExactAnswers
) -> Work[None]:
    guess = transient.astype(float)
    # Where runs die within a few years, plain iteration converges much faster than inverse.
    for _ in range(0 if network.model.continuous or not guess.any() else 100):
        guess = transient * ((guess / guess.sum()) @ matrix)
        if not 0 < guess.sum() < 0.8:
            break
    if guess.any():
        yield from find_quasi_stationary(
            lambda logs: safe_log(factors.solve_left(np.exp(logs))), safe_log(guess), answers
        )
