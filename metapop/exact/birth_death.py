"""Exact answers for identical patches in continuous time: a birth–death chain."""

import math

import numpy as np

from ..arrays import Floats
from ..compiled.jit import kernel
from ..deterministic.identical import LAGS
from ..errors import Declined
from ..models.identical import IdenticalModel, Phases
from ..models.start import Start
from ..work import Progress, Work
from .answers import (
    LN10,
    ExactAnswers,
    LawRecorder,
    autocorrelation,
    log_mean,
    normalised,
    point_mass,
    safe_log,
)
from .quasi_stationary import find_quasi_stationary

# One leap covers this many events on average, and the chance of more than REACH is below 1e-26.
EVENTS, REACH = 150.0, 300
NEGLIGIBLE = 1e-40
# Events times states, past which the laws by year are declined.
MOST_WORK = 1e11
# The same, past which the autocorrelation is left to the Gaussian limit.
MOST_LAGGED_WORK = 1e9


def rates(model: IdenticalModel, phases: Phases, top: int) -> tuple[Floats, Floats]:
    """The birth and death rates in each of the states 0 to `top`."""
    share = np.arange(top + 1) / model.size
    deaths, births = (np.abs(model.size * phase.change(share)) for phase in phases)
    births[top] = 0
    return births, deaths


@kernel
def leap(
    values: Floats, from_below: Floats, from_above: Floats, leaving: Floats, time: float
) -> float:
    """Advance `values` by uniformisation (Jensen 1953) for up to `time`; return the time left."""
    support = np.flatnonzero(values > NEGLIGIBLE)
    if len(support) == 0:
        return 0.0
    low, high = max(support[0] - REACH, 0), min(support[-1] + REACH + 1, len(values))
    uniform_rate = leaving[low:high].max()
    if uniform_rate == 0:
        return 0.0
    span = min(time, EVENTS / uniform_rate)
    size = high - low
    up, down = from_below[low:high] / uniform_rate, from_above[low:high] / uniform_rate
    stay = 1 - leaving[low:high] / uniform_rate
    now, following = np.zeros(size + 2), np.zeros(size + 2)
    weight = math.exp(-uniform_rate * span)
    result = values[low:high]
    for state in range(size):
        now[state + 1] = result[state] if result[state] > NEGLIGIBLE else 0.0
        result[state] = weight * now[state + 1]
    for events in range(1, REACH + 1):
        weight *= uniform_rate * span / events
        for state in range(size):
            value = (
                up[state] * now[state] + stay[state] * now[state + 1] + down[state] * now[state + 2]
            )
            # Subnormal numbers are very slow on some processors.
            following[state + 1] = value if value > 1e-200 else 0.0
            result[state] += weight * following[state + 1]
        now, following = following, now
        if weight < 1e-26 and events > uniform_rate * span:
            break
    return time - span


def _advance_year(
    values: Floats, births: Floats, deaths: Floats, backward: bool = False
) -> Work[None]:
    """Advance a law by one year in place, or with `backward` a function of the state."""
    below, above = (deaths, births) if backward else (np.roll(births, 1), np.roll(deaths, -1))
    leaving, left = births + deaths, 1.0
    while (left := leap(values, below, above, leaving, left)) > 0:
        yield Progress("Law by year")


def transient_answers(
    model: IdenticalModel, top: int, start: Start, steps: int
) -> Work[ExactAnswers]:
    """Compute the law and the risk by year, and the risk by starting number."""
    fastest = max(np.add(*rates(model, phases, top)).max() for phases in model.years[:steps])
    if fastest * steps * min(top, 20 * math.sqrt(top) + 2 * REACH) > MOST_WORK / 4:
        raise Declined(
            "The exact answers by year are not given: there are too many events to follow, "
            f"up to {fastest:,.0f} a year."
        )
    recorder = LawRecorder(top + 1, steps)
    law, risk = np.exp(start.logs(top + 1)), point_mass(top + 1, 0)
    stopped = law.copy()
    recorder.record(0, law)
    extinct_by = np.full(steps + 1, law[0])
    mainland = model.mainland

    def follow(values: Floats, year: int, absorbing: bool, backward: bool = False) -> Work[None]:
        births, deaths = rates(model, model.phases(year), top)
        births[0] *= not absorbing
        for _ in _advance_year(values, births, deaths, backward):
            yield Progress("Law by year", steps - 1 - year if backward else year, steps)

    for year in range(steps):
        yield from follow(law, year, absorbing=False)
        if mainland:
            yield from follow(stopped, year, absorbing=True)
        yield from follow(risk, steps - 1 - year, absorbing=True, backward=True)
        recorder.record(year + 1, law)
        extinct_by[year + 1] = stopped[0] if mainland else law[0]
        yield Progress("Law by year", year + 1, steps)
    answers = recorder.answers(extinct_by)
    answers.starts, answers.risk_by_start = np.arange(top + 1), np.minimum(risk, 1.0)
    return answers


@kernel
def _log_recurrence(first: Floats, ratio: Floats) -> Floats:
    """Solve the recurrence `y[k] = first[k] + ratio[k]·y[k−1]`, all in logs."""
    result = first.copy()
    for place in range(1, len(first)):
        carried = ratio[place] + result[place - 1]
        if carried > -np.inf:
            result[place] = np.logaddexp(first[place], carried)
    return result


def log_times(births: Floats, deaths: Floats) -> Floats:
    """The log of the mean time to reach 0 from each state, as a sum of steps down."""
    up, down = safe_log(births[:0:-1]), safe_log(deaths[:0:-1])
    return np.append(-np.inf, np.logaddexp.accumulate(_log_recurrence(-down, up - down)[::-1]))


def lost_before_top(model: IdenticalModel, top: int, start: int) -> float:
    """The chance of reaching 0 before `top`, at steady rates.

    With `ρ_k` the product of deaths over births up to state `k`, it is the share of `Σ ρ_k` that
    lies at or above the start. A state with no births is a floor that is as good as 0.
    """
    births, deaths = rates(model, model.years[0], top)
    floor = int(np.flatnonzero(births[:top] == 0)[-1])
    inside = slice(floor + 1, top)
    weights = normalised(np.append(0.0, np.cumsum(safe_log(deaths[inside] / births[inside]))))
    return min(float(weights[max(start - floor, 0) :].sum()), 1.0)


def add_long_run(
    model: IdenticalModel, top: int, start: Start, answers: ExactAnswers
) -> Work[None]:
    """Add the long-run law, and the chance and mean time of extinction, to `answers`."""
    if len(model.settled_years) > 1:
        answers.declined.append(
            "The long-run answers are not given for rates that repeat in continuous time."
        )
        return
    births, deaths = rates(model, model.years[-1], top)
    if not model.mainland and (model.mortal or model.steady):
        answers.eventual_extinction = 1.0 if model.mortal else math.exp(start.logs(top + 1)[0])
    if not model.mortal:
        answers.log10_time_to_extinction = math.inf if start.mean else None
        if model.suitable is not None and np.all(births[1:top] > 0):
            answers.long_run = point_mass(top + 1, top)
        return
    if model.steady:
        answers.starts = np.arange(top + 1)
        times = log_times(births, deaths)
        answers.log10_time_by_start = times / LN10
        answers.log10_time_to_extinction = log_mean(start.logs(top + 1), times) / LN10
    else:
        answers.declined.append(
            "The mean time to extinction is not given for rates that change in continuous time."
        )
    down = safe_log(deaths[1:])
    ratio = safe_log(births[:-1]) - down
    if model.lasting_mainland:
        answers.long_run = normalised(np.append(0.0, np.cumsum(ratio)))
        if (births + deaths).max() * LAGS * top < MOST_LAGGED_WORK:
            later = [np.arange(top + 1.0)]
            for _ in range(LAGS):
                later.append(later[-1].copy())
                yield from _advance_year(later[-1], births, deaths, backward=True)
            answers.autocorrelation = autocorrelation(answers.long_run, later)
        return

    def visits(logs: Floats) -> Floats:
        # Each step down from a state matches a start at or above it, or a step up to it.
        at_or_above = np.logaddexp.accumulate(logs[:0:-1])[::-1]
        return np.append(-np.inf, _log_recurrence(at_or_above - down, ratio))

    yield from find_quasi_stationary(visits, np.append(-np.inf, np.zeros(top)), answers)
