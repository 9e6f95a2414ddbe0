"""Infinitely many patches that act independently: a branching process."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats, Integers, Numeric
from ..models.identical import Extinction, IdenticalModel, Phases
from ..work import Progress, Work
from .answers import LN10, ExactAnswers, safe_log

# A mean this close to 1 is critical: 0.8 × 1.25 should not turn on its rounding.
CRITICAL = 1e-12
MOST_YEARS = 3_000_000
MOST_OFFSPRING = 100_000


@dataclass(frozen=True)
class Offspring:
    """The patches that one occupied patch has become a year later, leaving out immigrants."""

    mean: float
    variance: float
    # By number, from 0. None where the mean is too large to list it.
    law: Floats | None

    @property
    def criticality(self) -> str:
        if abs(self.mean - 1) <= CRITICAL:
            return "critical"
        return "supercritical" if self.mean > 1 else "subcritical"


def _rates(phases: Phases) -> list[tuple[bool, float]]:
    """Whether each phase is an extinction, and its probability or rate per patch."""
    return [(True, p.chance) if isinstance(p, Extinction) else (False, p.rule["m"]) for p in phases]


def _integral_of_exp(growth: float, time: Numeric = 1.0) -> Numeric:
    """The integral of `exp(growth·t)` from 0 to `time`."""
    with np.errstate(over="ignore"):
        return np.expm1(growth * time) / growth if growth else time


def survival(phases: Phases, continuous: bool, later: Numeric) -> Numeric:
    """The chance that a line survives this year and beyond, given each offspring's, `later`.

    It is `1 − G(1 − later)` for the year's generating function `G`, which keeps tiny values
    precise.
    """
    rates = _rates(phases)
    if continuous:
        (_, death), (_, birth) = rates
        growth = min(birth - death, 700.0)
        return later * math.exp(growth) / (1 + birth * _integral_of_exp(growth) * later)
    for extinction, rate in reversed(rates):
        later = (1 - rate) * later if extinction else later - (1 - later) * np.expm1(-rate * later)
    return later


def offspring(model: IdenticalModel) -> Offspring:
    """The offspring law over one year of the long run, or one whole cycle of repeating years."""
    mean, variance = 1.0, 0.0
    for phases in model.settled_years:
        for factor, spread, _, _ in _moment_steps(phases, model.continuous):
            mean, variance = factor * mean, factor * factor * variance + spread * mean
    reach = 32 + mean + 40 * (math.sqrt(variance) + variance / max(mean, 1e-300))
    if not reach < MOST_OFFSPRING:
        return Offspring(mean, variance, None)
    later = 1 - np.exp(-2j * np.pi * np.arange(int(reach)) / int(reach))
    for phases in reversed(model.settled_years):
        later = survival(phases, model.continuous, later)
    law = np.fft.ifft(1 - later).real
    law[law < 1e-14] = 0
    return Offspring(mean, variance, np.trim_zeros(law, "b"))


def _moment_steps(phases: Phases, continuous: bool) -> list[tuple[float, float, float, float]]:
    """Each step's mean and variance for one patch, and then for the step's immigrants."""
    if not continuous:
        return [
            (1 - p.chance, p.chance * (1 - p.chance), 0.0, 0.0)
            if isinstance(p, Extinction)
            else (1 + p.rule["m"], p.rule["m"], p.rule["m0"], p.rule["m0"])
            for p in phases
        ]
    (_, death), (_, birth) = _rates(phases)
    arrivals = sum(p.rule["m0"] for p in phases if not isinstance(p, Extinction))
    growth = min(birth - death, 700.0)
    factor, span = math.exp(growth), float(_integral_of_exp(growth))
    spread = (birth + death) * factor * span
    return [(factor, spread, arrivals * span, arrivals * span * (1 + birth * span))]


def moments(model: IdenticalModel, start: int, steps: int) -> tuple[Floats, Floats]:
    """The mean and variance by year. They are infinite once they pass 1e308."""
    mean, variance = float(start), 0.0
    result = [(mean, variance)]
    for year in range(steps):
        year_steps = _moment_steps(model.phases(year), model.continuous)
        for factor, spread, arrivals, their_variance in year_steps:
            variance = factor * factor * variance + spread * mean + their_variance
            mean = factor * mean + arrivals
        result.append((mean, variance))
    means, variances = np.array(result).T
    return means, variances


def line_survival(model: IdenticalModel, steps: int, later: float = 1.0) -> Floats:
    """The chance that one patch's line is still alive in each year."""
    alive = np.full(steps + 1, later)
    if model.steady:
        for year in range(steps):
            alive[year + 1] = survival(model.years[0], model.continuous, alive[year])
        return alive
    # Generating functions compose from the last year back to the first.
    for year in reversed(range(steps)):
        alive[year + 1 :] = survival(model.phases(year), model.continuous, alive[year + 1 :])
    return alive


def lasting_survival(model: IdenticalModel) -> float:
    """The chance that one patch's line never dies out: one minus the least fixed point."""
    from scipy.optimize import brentq

    def excess(later: float) -> float:
        alive = later
        for phases in reversed(model.settled_years):
            alive = survival(phases, model.continuous, alive)
        return float(alive / later - 1)

    if not model.mortal:
        lasting = 1.0
    elif offspring(model).criticality != "supercritical":
        lasting = 0.0
    else:
        lasting = brentq(excess, 1e-300, 1, xtol=1e-300, rtol=1e-15, maxiter=2000)
    return float(line_survival(model, len(model.years) - len(model.settled_years), lasting)[-1])


def _all_lost(alive: Numeric, starts: Numeric) -> Numeric:
    """The chance that `starts` lines all die out, when each survives with chance `alive`."""
    from scipy.special import xlog1py

    return np.exp(xlog1py(starts, -np.minimum(alive, 1.0)))


def _sample_starts(start: int) -> Integers:
    """The starting numbers for which answers are given, which include `start`."""
    return np.union1d(np.linspace(0, max(2 * start, 20), 41).round(), [start]).astype(int)


def add_by_year(model: IdenticalModel, start: int, steps: int, answers: ExactAnswers) -> None:
    """Replace what a truncated chain gave, or could not give, by the answers that need no cut."""
    answers.mean, answers.variance = moments(model, start, steps)
    if model.mainland:
        return
    alive = line_survival(model, steps)
    answers.extinct_by = _all_lost(alive, start)
    answers.eventual_extinction = float(_all_lost(lasting_survival(model), start))
    # Times that came from a chain are for its own starts.
    if model.steady or answers.log10_time_by_start is None:
        answers.starts, answers.log10_time_by_start = _sample_starts(start), None
    answers.risk_by_start = _all_lost(alive[-1], answers.starts)


def add_times(model: IdenticalModel, start: int, answers: ExactAnswers) -> Work[None]:
    """Add the mean times to extinction to `answers`, where they are infinite or in closed form."""
    if not (model.mortal and offspring(model).criticality == "subcritical"):
        answers.log10_time_to_extinction = math.inf if start else None
        answers.log10_time_by_start = None
    elif model.steady and not model.mainland:
        starts = _sample_starts(start)
        times = yield from _mean_times(model, starts)
        if times is None:
            answers.log10_time_by_start = answers.log10_time_to_extinction = None
            answers.declined.append(
                "The mean time to extinction is not given: the model is too near its threshold."
            )
        else:
            answers.log10_time_by_start = log10_times = safe_log(times) / LN10
            answers.log10_time_to_extinction = float(log10_times[starts == start][0])


def _mean_times(model: IdenticalModel, starts: Integers) -> Work[Floats | None]:
    """The mean time to extinction from each start, or None if its sum converges too slowly."""
    phases = model.years[0]
    if model.continuous:
        from scipy.integrate import quad

        (_, death), (_, birth) = _rates(phases)

        def still_alive(log_time: float, start: int) -> float:
            time, growth = math.exp(log_time), birth - death
            alive = math.exp(growth * time) / (1 + birth * _integral_of_exp(growth, time))
            return time * (-math.expm1(start * math.log1p(-alive)) if alive < 1 else 1.0)

        low, high = -40 - math.log(death), math.log(80 / (death - birth))
        integral = partial(quad, still_alive, low, high, epsabs=0, epsrel=1e-11, limit=400)
        return np.array([integral((n,))[0] if n else 0.0 for n in starts])

    mean = offspring(model).mean
    times, alive = np.zeros(len(starts)), 1.0
    for done in range(0, MOST_YEARS, 500):
        block = line_survival(model, 500, alive)
        with np.errstate(divide="ignore"):
            logs = np.log1p(-np.minimum(block[:-1], 1.0))
        times[1:] -= np.expm1(np.outer(starts[1:], logs)).sum(axis=1)
        alive = float(block[-1])
        # What is left shrinks by the mean each year, to within its own square.
        if (alive * starts[-1] / (1 - mean)) ** 2 < 1e-12:
            return times + starts * alive / (1 - mean)
        yield Progress("Time to extinction", done, MOST_YEARS)
    return None
