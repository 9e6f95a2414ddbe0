"""The runs under one plan, and their differences from those under another."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Flags
from ..simulate.outlook import LIKELY, Risk
from ..simulate.results import NEVER, Simulation, share_interval
from .plans import Plan

Z95 = 1.96
RESAMPLES = 400


@dataclass(frozen=True)
class Estimate:
    """An estimate with its 95% interval, which unless stated is the error of simulation."""

    value: float
    low: float
    high: float

    @property
    def sign(self) -> int:
        """0 where the interval holds 0."""
        return int(self.low > 0) - int(self.high < 0)


@dataclass(frozen=True)
class Chances:
    """The shares of futures in which a plan ends better, and worse, than doing nothing.

    A future is one draw of the parameters with one run of luck, met by both. Better is more
    patches occupied in the last year or, if both have none, a later extinction. For a pest it
    is the reverse.
    """

    better: float
    worse: float

    @property
    def same(self) -> float:
        return max(1 - self.better - self.worse, 0.0)


@dataclass(frozen=True)
class Later:
    """A plan's risk of extinction by a year past the forecast's last."""

    years: int
    runs: int
    risk: Risk
    # That of doing nothing, and the plan's less that.
    risk_otherwise: Risk
    change: Estimate

    @property
    def sets_course_to_extinction(self) -> bool:
        """Whether the plan clearly turns a species that would likely last into one that won't."""
        return self.change.sign > 0 and self.risk_otherwise.mean <= LIKELY < self.risk.mean

    def to_dict(self) -> dict[str, Any]:
        return {
            "years": self.years,
            "replicates": self.runs,
            "risk": self.risk.mean,
            "risk_range": [self.risk.low, self.risk.high],
            "outlook": self.risk.outlook,
            "change": vars(self.change),
            "sets_course_to_extinction": self.sets_course_to_extinction,
        }


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    runs: Simulation
    # Of the landscape as the plan leaves it.
    capacity: float | None
    threshold_number: float | None = None
    # The first runs carried on past the last year, unless no plan comes near extinction.
    longer: Simulation | None = None
    # The patches and the area that it adds, from `habitat_change`.
    habitat: tuple[int, float | None] = (0, None)

    @property
    def cost(self) -> float:
        """The expected cost, since a release or a cull that follows a rule may not be made."""
        return self.plan.fixed_cost(self.runs.scenario.run.steps) + self.runs.spent

    @cached_property
    def events(self) -> dict[str, Flags]:
        runs = self.runs
        return {
            "risk": runs.first_empty != NEVER,
            "quasi_extinction": runs.first_few != NEVER,
            "absent": runs.counts[:, -1] == 0,
        }

    @property
    def median_time(self) -> int | None:
        """The median time to extinction, or None if most runs outlast the forecast."""
        risk = self.runs.extinct_by
        return int((risk >= 0.5).argmax()) if risk[-1] >= 0.5 else None

    def chance(self, hits: Flags, like: Flags | None = None) -> Estimate:
        """Estimate the chance of an event from the runs in which it happened.

        `like` is an event from which to judge how far runs with one draw go together.
        """
        worth = self.runs.worth(hits if like is None else like)
        return Estimate(float(hits.mean()), *map(float, share_interval(hits.mean() * worth, worth)))

    def mean_of(self, values: Any) -> Estimate:
        mean, margin = float(np.mean(values)), Z95 * self.runs.error_of(values)
        return Estimate(mean, mean - margin, mean + margin)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        found = {name: self.chance(hits) for name, hits in self.events.items()}
        return found | {"occupied": self.mean_of(self.runs.counts[:, -1])}

    def effect_against(self, other: "Outcome", group: str | None = None) -> Estimate:
        """The mean change in the number occupied in the last year, in one group or in all.

        Its range is over the fit's draws, so it shows what the surveys leave unknown.
        """
        own, theirs = (
            o.runs.counts[:, -1] if group is None else o.runs.groups[group].last
            for o in (self, other)
        )
        return Estimate(float(np.mean(own - theirs)), *self.runs.range_over_draws(own - theirs))

    def chances_against(self, other: "Outcome") -> Chances:
        own, theirs = self.runs.counts[:, -1], other.runs.counts[:, -1]
        longer = self.runs.first_empty.astype(np.int64) - other.runs.first_empty
        lead = np.where((own == 0) & (theirs == 0), longer, own - theirs) * self.runs.scenario.aim
        return Chances(float((lead > 0).mean()), float((lead < 0).mean()))

    def later_against(self, other: "Outcome") -> Later | None:
        if self.longer is None or other.longer is None:
            return None
        own, theirs = (Outcome(o.plan, o.longer, None) for o in (self, other) if o.longer)
        change = own.change_in("risk", theirs)
        years = self.longer.scenario.run.steps
        return Later(years, self.longer.runs, self.longer.risk, other.longer.risk, change)

    def change_in(self, event: str, other: "Outcome") -> Estimate:
        """Estimate how much a plan changes the chance of an event.

        It uses exact intervals for the two kinds of disagreement, which hold when those are rare.
        """
        hits = self.events[event]
        differs = hits != other.events[event]
        up, down = (self.chance(differs & side, differs) for side in (hits, ~hits))
        shared, change = 2 * Z95**2 * up.value * down.value / len(hits), up.value - down.value
        below = math.sqrt((up.value - up.low) ** 2 + (down.high - down.value) ** 2 + shared)
        above = math.sqrt((up.high - up.value) ** 2 + (down.value - down.low) ** 2 + shared)
        return Estimate(change, max(change - below, -1), min(change + above, 1))

    def minus(self, other: "Outcome") -> dict[str, Estimate]:
        """Run by run, since both met the same luck."""
        found = {"occupied": self.mean_of(self.runs.counts[:, -1] - other.runs.counts[:, -1])}
        found |= {event: self.change_in(event, other) for event in self.events}
        if self.median_time is not None and other.median_time is not None:
            found["median_time"] = self._later_than(other)
        return found

    def _later_than(self, other: "Outcome") -> Estimate:
        """Estimate how much later the median extinction comes than under another plan.

        It resamples pairs of runs. An end is infinite where a resampled median is censored.
        """
        random, draws = np.random.default_rng(0), self.runs.draws[:20_000]
        times = np.array([o.runs.first_empty[:20_000] for o in (self, other)], dtype=float)
        # Runs that share a draw are resampled together.
        size = int(draws.max()) + 1
        picks = (
            np.bincount(random.integers(size, size=size), minlength=size) for _ in range(RESAMPLES)
        )
        medians = np.array(
            [np.quantile(times.repeat(n[draws], 1), 0.5, 1, method="inverted_cdf") for n in picks]
        )
        gaps, censored = medians[:, 0] - medians[:, 1], medians == NEVER
        low = np.quantile(np.where(censored[:, 1], -NEVER, gaps), 0.025, method="lower")
        high = np.quantile(np.where(censored[:, 0], NEVER, gaps), 0.975, method="higher")
        change = (self.median_time or 0) - (other.median_time or 0)
        ends = (end if abs(end) < NEVER / 2 else end * math.inf for end in (low, high))
        return Estimate(change, *map(float, ends))
