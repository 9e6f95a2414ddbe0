"""Closed forms for mainland–island models (Buckley & Pollett 2010a), for any number of patches.

Patches are independent. After `t` years one that started occupied is so with probability `p_t`, and
one that started empty with `q_t`. With infinitely many, `q_t` is the mean number of newcomers.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Numeric
from ..deterministic.identical import LAGS
from ..models.identical import Extinction, IdenticalModel, Phases
from ..models.start import Start
from ..work import Progress, Work
from .answers import LN10, ExactAnswers, LawRecorder, log_sum, point_mass

MOST_TERMS = 20_000_000


@dataclass(frozen=True)
class Islands:
    """The transition probabilities of a mainland–island model, over one year or many."""

    # The weight of the past: p − q, or with infinitely many patches the chance of surviving.
    memory: float
    q: float
    # 1 − p, kept apart because it may be tiny.
    loss: float
    patches: int | None

    @property
    def p(self) -> float:
        return 1 - self.loss

    def then(self, later: "Islands") -> "Islands":
        """Compose this span of time with a later one."""
        q, loss = later.q + later.memory * self.q, later.loss + later.memory * self.loss
        return Islands(self.memory * later.memory, q, loss, self.patches)

    @property
    def forgetting(self) -> float:
        """One minus `memory`, computed without a subtraction."""
        return self.loss if self.patches is None else self.loss + self.q

    def settled(self) -> "Islands":
        """The limit of repeating this span for ever."""
        return Islands(0.0, self.q / self.forgetting, self.loss / self.forgetting, self.patches)

    def moments(self, start: int) -> tuple[float, float]:
        """The mean and variance of the number occupied, from `start` occupied patches."""
        if self.patches is None:
            return start * self.p + self.q, start * self.p * self.loss + self.q
        empty = self.patches - start
        variance = start * self.p * self.loss + empty * self.q * (1 - self.q)
        return start * self.p + empty * self.q, variance

    def law(self, start: int, size: int) -> Floats:
        """The law of the number occupied, from `start` occupied patches.

        `Bin(start, p)` plus `Bin(N − start, q)` or `Poisson(q)`, on the states below `size`.
        """
        from scipy.signal import convolve
        from scipy.stats import binom, poisson

        stayed = _likely_counts(start * self.p, start * self.p * self.loss, start)
        if self.patches is None:
            came = _likely_counts(self.q, self.q, size - 1)
            arrivals = poisson.pmf(came, self.q)
        else:
            empty = self.patches - start
            came = _likely_counts(empty * self.q, empty * self.q * (1 - self.q), empty)
            arrivals = binom.pmf(came, empty, min(self.q, 1.0))
        lowest = stayed[0] + came[0]
        total = convolve(binom.pmf(stayed, start, max(self.p, 0.0)), arrivals)[: size - lowest]
        law = np.zeros(size)
        law[lowest : lowest + len(total)] = np.maximum(total, 0)
        return law

    def log_empty(self, starts: Numeric) -> Numeric:
        """The log of the chance that no patch is occupied."""
        from scipy.special import xlog1py, xlogy

        if self.patches is None:
            return xlogy(starts, self.loss) - self.q
        return xlogy(starts, self.loss) + xlog1py(self.patches - starts, -min(self.q, 1.0))


def _likely_counts(mean: float, variance: float, most: int) -> Integers:
    """The counts from 0 to `most` that are near enough the mean to matter."""
    reach = 10 * math.sqrt(max(variance, 0)) + 40
    return np.arange(max(int(mean - reach), 0), min(int(mean + reach), most) + 1)


def islands(model: IdenticalModel, phases: Phases) -> Islands:
    """The effective probabilities of one year."""
    scale = 1 if model.suitable else model.size
    chances = [p.chance if isinstance(p, Extinction) else scale * p.chance(0.0) for p in phases]
    if model.continuous:
        death, birth = chances
        total_rate = death + (birth if model.suitable else 0)
        span = -math.expm1(-total_rate) / total_rate if total_rate else 1.0
        return Islands(math.exp(-total_rate), birth * span, death * span, model.suitable)
    year = Islands(1.0, 0.0, 0.0, model.suitable)
    for phase, chance in zip(phases, chances, strict=True):
        if isinstance(phase, Extinction):
            year = year.then(Islands(1 - chance, 0.0, chance, model.suitable))
        else:
            memory = 1 - chance if model.suitable else 1.0
            year = year.then(Islands(memory, chance, 0.0, model.suitable))
    return year


def mainland_answers(model: IdenticalModel, initial: Start, steps: int) -> Work[ExactAnswers]:
    """Compute the exact answers for a model whose values do not change by year.

    With a mainland, first extinctions are given for discrete time only.
    """
    year = islands(model, model.years[0])
    spans = [Islands(1.0, 0.0, 0.0, model.suitable)]
    for _ in range(steps):
        spans.append(spans[-1].then(year))
    start, since_start = initial.patches, spans
    if not initial.fixed:
        # Drawing the start is one more step, which forgets what went before.
        drawn = Islands(0.0, initial.chance, 1 - initial.chance, model.suitable)
        since_start = [drawn.then(span) for span in spans]
    stationary = [year.settled()] if year.q > 0 and year.forgetting > 0 else []
    moments = np.array([span.moments(start) for span in since_start + stationary])
    reach = 10 * np.sqrt(np.maximum(moments[:, 1], 0)) + 40
    size = (model.suitable or int((moments[:, 0] + reach).max())) + 1
    recorder = LawRecorder(size, steps, max(int((moments[:, 0] - reach).min()), 0))
    for count, span in enumerate(since_start):
        recorder.record(count, span.law(start, size))
        yield Progress("Law by year", count, steps)
    answers = recorder.answers(None)
    answers.mean, answers.variance = moments[: steps + 1].T
    answers.long_run = stationary[0].law(start, size) if stationary else None
    if stationary and year.loss > 0:
        answers.autocorrelation = np.power(year.memory, np.arange(LAGS + 1), dtype=float)
    if year.q == 0:
        starts_empty = math.exp(since_start[0].log_empty(start))
        answers.eventual_extinction = 1.0 if year.loss else starts_empty
        if 0 < year.loss < 1:
            answers.long_run = point_mass(size, 1)
    if model.continuous and year.q > 0:
        return answers

    starts = np.union1d(np.geomspace(1, size - 1, 40).round(), [0, start]).astype(int)
    empty = np.exp([span.log_empty(starts) for span in spans])
    first = np.column_stack([empty, np.exp([span.log_empty(start) for span in since_start])])
    # Being empty in a year means a first extinction then, or an earlier one and a return to 0.
    for count in range(1, steps + 1):
        first[count] -= empty[count:0:-1, 0] @ first[:count]
        yield Progress("Risk by year", count, steps)
    risk = np.clip(np.cumsum(first, axis=0), 0, 1)
    answers.extinct_by = risk[:, -1]
    answers.starts, answers.risk_by_start = starts, risk[-1, :-1]
    if not model.continuous:
        times = yield from log_times(year, [*map(Start, starts.tolist()), initial])
        if times is None:
            answers.declined.append(
                "The mean time to extinction is not given: patches change too slowly to sum it."
            )
        else:
            answers.log10_time_by_start = times[:-1] / LN10
            answers.log10_time_to_extinction = float(times[-1]) / LN10
    return answers


def log_times(year: Islands, starts: list[Start]) -> Work[Floats | None]:
    """The log of the mean time to the first total extinction, as a sum of positive terms."""
    means = np.array([start.mean for start in starts])
    times = np.where(means > 0, np.inf, -np.inf)
    if year.loss == 0:
        return times
    odds = year.q / year.loss
    log_memory = math.log1p(-year.forgetting) if year.forgetting < 1 else -1e300
    # Past this many terms, each is below 1e-18 of the first.
    total_odds = odds if year.patches is None else year.patches * odds
    log_range = 42 + math.log1p(total_odds + means.max()) - math.log(year.forgetting)
    terms = int(log_range / -log_memory) + 2
    if terms > MOST_TERMS:
        return None
    times[:] = -np.inf
    for first in range(0, terms, 50_000):
        memory = np.exp(np.arange(first, min(first + 50_000, terms)) * log_memory)
        with np.errstate(divide="ignore"):
            if year.patches is None:
                size, ratio = odds * memory, np.log1p(-memory)
            else:
                lift = np.log1p(odds * memory)
                size, ratio = year.patches * lift, np.log1p(-memory) - lift
            for place in np.flatnonzero(means):
                part = log_sum(size + np.log(-np.expm1(starts[place].log_generating(ratio))))
                times[place] = np.logaddexp(times[place], part)
        yield Progress("Time to extinction", first, terms)
    return times
