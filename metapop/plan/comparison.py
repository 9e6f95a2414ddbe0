"""Plans beside doing nothing, with an interval for each difference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ..arrays import Flags
from ..errors import Declined, InputError
from ..limits import perron
from ..limits.network import Network
from ..models.scenario import AnyScenario, SpatialScenario
from ..simulate.results import NEVER, Simulation, share_interval
from ..version import versions
from ..work import Progress, Work, as_part
from .courses import drivers_under, simulate_plan
from .plans import Change, Plan, read_plans

Z95 = 1.96
RESAMPLES = 400


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval, which covers the error of simulation."""

    value: float
    low: float
    high: float

    @property
    def sign(self) -> int:
        """0 where the interval holds 0."""
        return int(self.low > 0) - int(self.high < 0)


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    runs: Simulation
    # Of the landscape as the plan leaves it.
    capacity: float | None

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
        """None if most runs outlast the forecast, since those are censored."""
        risk = self.runs.extinct_by
        return int((risk >= 0.5).argmax()) if risk[-1] >= 0.5 else None

    def chance(self, hits: Flags, like: Flags | None = None) -> Estimate:
        """`like` is an event from which to judge how far runs with one draw go together."""
        worth = self.runs.worth(hits if like is None else like)
        return Estimate(float(hits.mean()), *map(float, share_interval(hits.mean() * worth, worth)))

    def mean_of(self, values: Any) -> Estimate:
        mean, margin = float(np.mean(values)), Z95 * self.runs.error_of(values)
        return Estimate(mean, mean - margin, mean + margin)

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        found = {name: self.chance(hits) for name, hits in self.events.items()}
        return found | {"occupied": self.mean_of(self.runs.counts[:, -1])}

    def minus(self, other: "Outcome") -> dict[str, Estimate]:
        """Run by run, since both met the same luck."""
        found = {"occupied": self.mean_of(self.runs.counts[:, -1] - other.runs.counts[:, -1])}
        for name, hits in self.events.items():
            # From exact intervals for the two kinds of disagreement, which hold when they are rare.
            differs = hits != other.events[name]
            up, down = (self.chance(differs & side, differs) for side in (hits, ~hits))
            shared, change = 2 * Z95**2 * up.value * down.value / len(hits), up.value - down.value
            below = math.sqrt((up.value - up.low) ** 2 + (down.high - down.value) ** 2 + shared)
            above = math.sqrt((up.high - up.value) ** 2 + (down.value - down.low) ** 2 + shared)
            found[name] = Estimate(change, max(change - below, -1), min(change + above, 1))
        if self.median_time is not None and other.median_time is not None:
            found["median_time"] = self._later_than(other)
        return found

    def _later_than(self, other: "Outcome") -> Estimate:
        """By resampling pairs of runs. An end is infinite where a resampled median is censored."""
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
        return Estimate(
            change,
            *(
                end if abs(end) < NEVER / 2 else math.copysign(math.inf, end)
                for end in (float(low), float(high))
            ),
        )


@dataclass(frozen=True, eq=False)
class Comparison:
    # Doing nothing comes first.
    outcomes: list[Outcome]

    @property
    def loss(self) -> str:
        """What counts as losing the species. Where it can return, that is absence at the end."""
        returns = any((o.events["risk"] != o.events["absent"]).any() for o in self.outcomes)
        return "absent" if returns else "risk"

    @cached_property
    def differences(self) -> list[dict[str, Estimate]]:
        return [outcome.minus(self.outcomes[0]) for outcome in self.outcomes[1:]]

    @cached_property
    def alike(self) -> list[tuple[str, str]]:
        """The pairs that these runs cannot tell apart, by risk or by occupancy."""
        gaps = {(a.plan.name, b.plan.name): b.minus(a) for a, b in combinations(self.outcomes, 2)}
        return [
            pair for pair, gap in gaps.items() if not (gap[self.loss].sign or gap["occupied"].sign)
        ]

    @property
    def warnings(self) -> list[str]:
        return list(
            dict.fromkeys(
                [
                    *self.outcomes[0].runs.warnings,
                    *(w for o in self.outcomes if o.runs.at_ceiling for w in o.runs.warnings[-1:]),
                ]
            )
        )

    def to_dict(self) -> dict[str, Any]:
        plans = [
            {
                "name": outcome.plan.name,
                "cost": outcome.plan.cost,
                "capacity": outcome.capacity,
                "mean": outcome.runs.mean,
                "extinct_by": outcome.runs.extinct_by,
                "quasi_extinct_by": outcome.runs.quasi_extinct_by,
                "median_time": outcome.median_time,
                "estimates": {name: vars(value) for name, value in outcome.estimates.items()},
                "differences": {name: vars(value) for name, value in gaps.items()} or None,
            }
            for outcome, gaps in zip(self.outcomes, [{}, *self.differences], strict=True)
        ]
        run = self.outcomes[0].runs.scenario.run
        return {
            "plans": plans,
            "alike": self.alike,
            "replicates": run.replicates,
            "seed": run.seed,
            "warnings": self.warnings,
            "versions": versions(),
        }


def capacity_under(scenario: AnyScenario, plan: Plan) -> Work[float | None]:
    if not isinstance(scenario, SpatialScenario):
        return None
    try:
        network = Network.under(drivers_under(scenario, plan), scenario.run.steps)
        found = yield from perron.capacity(network)
    except Declined:
        return None
    return None if found is None else found.value


def _essence(plan: Plan) -> list[Change]:
    return [replace(change, path="", name="", cost=0) for change in plan.changes]


def compare(
    scenario: AnyScenario,
    plans: list[Plan] | None = None,
    known: Sequence[tuple[Plan, Simulation]] = (),
) -> Work[Comparison]:
    """`known` are plans already simulated under the same forecast, which need not be again."""
    plans = plans or read_plans(scenario)
    if len(plans) < 2:
        raise InputError("plans", "There is no plan to compare with doing nothing. Add one.")
    if scenario.run.replicates < 30:
        raise InputError(
            "run.replicates", "Too few runs to give a difference an interval. Use 30 or more."
        )
    outcomes: list[Outcome] = []
    for place, (plan, work) in enumerate([(plan, simulate_plan(scenario, plan)) for plan in plans]):
        done = [*known, *((outcome.plan, outcome.runs) for outcome in outcomes)]
        runs = next((runs for other, runs in done if _essence(other) == _essence(plan)), None)
        runs = runs or (yield from as_part(work, "Plans", place, len(plans)))
        capacity = yield from as_part(
            capacity_under(scenario, plan), "Plans", place + 1, len(plans)
        )
        outcomes.append(Outcome(plan, runs.summarised(), capacity))
        found = Comparison(list(outcomes))
        _ = found.differences, found.alike
        yield Progress("Plans", place + 1, len(plans), found)
    return found
