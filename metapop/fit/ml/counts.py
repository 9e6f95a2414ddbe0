"""The exact likelihood of a series of counts, for identical patches."""

import itertools
import math
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...deterministic.identical import gaussian_law
from ...errors import InputError, counted
from ...exact.birth_death import leap, rates
from ...models.build_identical import identical_model
from ...models.identical import Extinction, IdenticalModel, Phase, carried, compose, flow
from ...models.scenario import IdenticalScenario
from ...models.surveys import Counts
from ...work import Work
from ..core.estimates import Estimates, maximum_likelihood, with_intervals
from ..core.free_parameters import ParameterSpace
from ..core.optimise import maximise, with_gradient

# Past this many states the Gaussian approximation serves instead.
MOST_STATES, MOST_STATES_CONTINUOUS = 1000, 400
COSTLY_STATES = 200


class CountSeries:
    """Counts, and the law of each given the one before."""

    def __init__(self, scenario: IdenticalScenario, counts: Counts, fixed: dict[str, Any]) -> None:
        from scipy.special import gammaln

        self.years, self.counts = np.array(counts.years), np.array(counts.occupied)
        self.before, self.after, self.gaps = self.counts[:-1], self.counts[1:], np.diff(self.years)
        self.ceiling = scenario.run.ceiling
        most = int(self.counts.max())
        self.top = self.model(fixed, scenario.model).suitable or int(
            2 * most + 10 * math.sqrt(most) + 30
        )
        self.exact = self.top <= (
            MOST_STATES_CONTINUOUS if scenario.model.continuous else MOST_STATES
        )
        self.states = np.arange(self.top + 1)
        self.factorials = gammaln(self.states + 1.0) if self.exact else np.zeros(0)

    def model(self, values: dict[str, Any], otherwise: Any = None) -> IdenticalModel:
        """Build the model, or give `otherwise` if there is none, as when chances add to over 1."""
        try:
            return identical_model(values, self.ceiling)
        except InputError:
            return otherwise  # type: ignore[no-any-return]

    def _added(self, base: Integers, trials: Integers | None, level: Floats) -> Floats:
        """A row for each law of `base + Bin(trials, level)`, or of `base + Poisson(level)`."""
        gained, level = self.states - base[:, None], np.maximum(level, 1e-300)[:, None]
        possible, gained = gained >= 0, np.maximum(gained, 0)
        logs = gained * np.log(level) - self.factorials[gained]
        if trials is None:
            logs -= level
        else:
            missed = trials[:, None] - gained
            possible, missed = possible & (missed >= 0), np.maximum(missed, 0)
            logs += self.factorials[trials][:, None] - self.factorials[missed]
            logs += missed * np.log(np.maximum(1 - level, 1e-300))
        return np.exp(np.where(possible & (logs > -650), logs, -np.inf))

    def _phase(self, model: IdenticalModel, phase: Phase, rows: Integers) -> Floats:
        if isinstance(phase, Extinction):
            return self._added(0 * rows, rows, np.full(len(rows), 1 - phase.chance))
        chance = phase.chance(rows / model.size)
        if model.suitable is None:
            return self._added(rows, None, model.size * chance)
        return self._added(rows, model.suitable - rows, np.minimum(chance, 1))

    def _year(self, model: IdenticalModel, rows: Integers) -> Floats:
        first, second = model.years[0]
        if model.continuous:
            births, deaths = rates(model, model.years[0], self.top)
            laws: Floats = np.eye(self.top + 1)[rows]
            moves = np.roll(births, 1), np.roll(deaths, -1), births + deaths
            for law in laws:
                left = 1.0
                while left > 0:
                    left = leap(law, *moves, left)
            return laws
        if model.suitable is None and isinstance(second, Extinction):
            # Thinned colonists are Poisson too, so the unseen count between phases needs no cut.
            newcomers = self._added(
                0 * rows, None, (1 - second.chance) * model.size * first.change(rows / model.size)
            )
            pairs = zip(self._phase(model, second, rows), newcomers, strict=True)
            return np.array([np.convolve(*pair)[: self.top + 1] for pair in pairs])
        between = self._phase(model, first, rows)
        reached = np.flatnonzero(between.any(axis=0))
        return np.asarray(between[:, reached] @ self._phase(model, second, reached))

    def laws(self, model: IdenticalModel) -> Floats:
        """A row for each count after the first."""
        if not self.exact:
            return np.array(
                [
                    gaussian_law(*moments, self.states)
                    for moments in zip(*self.moments(model), strict=True)
                ]
            )
        if self.gaps.max() == 1:
            rows, which = np.unique(self.before, return_inverse=True)
            return self._year(model, rows)[which]
        matrix = self._year(model, self.states)
        laws: Floats = matrix[self.before]
        for passed in range(1, self.gaps.max()):
            laws[self.gaps > passed] = laws[self.gaps > passed] @ matrix
        return laws

    def moments(self, model: IdenticalModel) -> tuple[Floats, Floats]:
        """The Gaussian approximation's mean and variance of each count after the first."""
        state = np.array([self.before / model.size, np.zeros(len(self.gaps))])
        for passed in range(self.gaps.max()):
            going = self.gaps > passed
            state[:, going] = np.clip(
                np.nan_to_num(_gaussian_year(model, state[:, going])), 0, 1e30
            )
        # Rounding to whole patches has a variance of its own, which also keeps this above 0.
        return model.size * state[0], np.maximum(model.size * state[1], 1 / 12)

    def log_likelihood(self, values: dict[str, Any], exact: bool = True) -> float:
        model = self.model(values)
        if model is None or (
            model.continuous
            and np.add(*rates(model, model.years[0], min(self.top, 2000))).max() > 2e4
        ):
            return -math.inf
        if exact and self.exact:
            chances = self.laws(model)[np.arange(len(self.after)), self.after]
            return float(np.log(np.maximum(chances, 1e-300)).sum())
        mean, variance = self.moments(model)
        return float(
            -0.5 * (np.log(2 * np.pi * variance) + (self.after - mean) ** 2 / variance).sum()
        )


def _gaussian_year(model: IdenticalModel, state: Floats) -> Floats:
    phases = model.years[0]

    def change(state: Floats) -> Floats:
        drift, slope, events = flow(phases, np.maximum(state[0], 0))
        return np.array([drift, 2 * slope * state[1] + events])

    with np.errstate(all="ignore"):
        if not model.continuous:
            share, slope, noise = compose(phases, state[0])
            return np.array([share, noise + carried(slope, state[1])])
        # Runge–Kutta with a fixed step, so that the likelihood is smooth in the parameters.
        step = 1 / 16
        for _ in range(16):
            a = change(state)
            b = change(state + step / 2 * a)
            c = change(state + step / 2 * b)
            state = state + step / 6 * (a + 2 * b + 2 * c + change(state + step * c))
    return state


def observed_counts(
    scenario: IdenticalScenario, fixed: dict[str, Any]
) -> tuple[Counts, dict[str, Any], list[str]]:
    """The counts, the values to fit them under, and what that takes for granted."""
    counts, surveys = scenario.data.counts, scenario.data.surveys
    if counts is not None:
        return counts, fixed, []
    assert surveys is not None
    years = np.flatnonzero(surveys.surveyed.any(axis=0))
    always = surveys.surveyed[:, years].all(axis=1)
    counts = Counts(
        tuple(surveys.years[at] for at in years),
        tuple(surveys.occupied[always][:, years].sum(axis=0).tolist()),
    )
    if always.all():
        return counts, fixed, []
    if scenario.model.suitable != scenario.model.size or not always.any():
        raise InputError(
            "surveys",
            "Some patches were not surveyed every year, so the counts are incomplete. Use the "
            '"recommended" method.',
        )
    note = (
        f"Only the {always.sum():,} of {always.size:,} patches surveyed every year were counted, "
        "as if they were all."
    )
    return counts, fixed | {"model.patches": int(always.sum()), "model.suitable": None}, [note]


def _check(scenario: IdenticalScenario, counts: Counts, space: ParameterSpace) -> None:
    model, values = scenario.model, np.array(counts.occupied)
    if model.timing == "phases" or any(isinstance(value, list) for value in space.fixed.values()):
        raise InputError(
            "model.timing",
            "Counts are fitted with EC, CE or continuous timing, and one value for all years.",
        )
    if model.suitable is not None and values.max() > model.suitable:
        raise InputError(
            "model.patches", f"A count of {values.max():,} is more than the patches. Raise this."
        )
    if len(values) < max(len(space), 1) + 1:
        raise InputError(
            "surveys",
            f"{counted(len(values), 'count')} cannot support {counted(len(space), 'parameter')}. "
            "Add years, or fix some parameters.",
        )
    if len(space) and np.ptp(values) == 0:
        raise InputError(
            "surveys",
            f"Every count is {values[0]:,}, which shows no rates. With patches on a map, try the "
            '"snapshot" method.',
        )
    returns = np.flatnonzero((values[:-1] == 0) & (values[1:] > 0))
    if (
        returns.size
        and not model.mainland
        and not any(u.name in ("c0", "m0") for u in space.parameters)
    ):
        when = scenario.data.clock.name(counts.years[returns[0] + 1])
        raise InputError(
            "fit.free",
            f"The species returned from 0 in {when}, which the model calls "
            "impossible without a mainland. Estimate the mainland's share too.",
        )


def fit_counts(
    scenario: IdenticalScenario, counts: Counts, space: ParameterSpace, intervals: bool = True
) -> Work[Estimates]:
    _check(scenario, counts, space)
    series = CountSeries(scenario, counts, space.fixed)

    def rough(theta: Floats) -> float:
        return series.log_likelihood(space.values(theta), exact=False)

    def log_likelihood(theta: Floats) -> float:
        return series.log_likelihood(space.values(theta))

    objective = with_gradient(log_likelihood)
    levels = [
        (0.15, 0.45, 0.8, 1.15) if u.scale == "angle" else (0.2, 0.6, 1.2, 2.2)
        for u in space.parameters
    ]
    grid = sorted(
        (np.array(point) for point in itertools.product(*levels)), key=rough, reverse=True
    )
    # The Gaussian approximation is cheap, and never underflows far from the optimum.
    start = (yield from maximise(with_gradient(rough), space, grid[0], tolerance=1e-2)).theta
    inward = start + 0.1 * (grid[0] - start)
    found, optimum = yield from maximum_likelihood(
        objective, space, [inward, *grid[1 : 1 + (series.top <= COSTLY_STATES)]]
    )
    model = series.model(found.values)
    if model is None or (
        series.exact
        and series.laws(model)[np.arange(len(series.after)), series.after].min() < 1e-250
    ):
        raise InputError(
            "model",
            "The model calls one of these changes impossible. Estimate more parameters, or try "
            "another form.",
        )
    if intervals:
        costly = series.exact and series.top > COSTLY_STATES
        found = yield from with_intervals(
            objective, space, optimum, scenario.run.seed, costly, log_likelihood
        )
    found.assumptions = ["Every count is right, and all years are alike."]
    if not series.exact:
        found.assumptions.append(
            "An approximation: at this size each count is taken as Gaussian given the one before."
        )
    if len(series.after) < 5 * len(space):
        found.warnings.append(
            f"The fit rests on only {counted(len(series.after), 'change')} in the count, so it "
            "is rough."
        )
    return found
