"""Plans beside doing nothing, with an interval for each difference."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ..arrays import Flags
from ..deterministic import perron
from ..deterministic.network import Network
from ..errors import Declined, InputError
from ..models.scenario import AnyScenario, SpatialScenario
from ..simulate.outlook import LIKELY, Risk
from ..simulate.results import NEVER, Simulation, share_interval
from ..version import versions
from ..work import Progress, Work, as_part
from .long_term import may_be_lost_later, prolonged
from .plans import Change, Plan, read_plans, set_aside, why_aside
from .schedule import check_plan, drivers_under, simulate_plan

Z95 = 1.96
RESAMPLES = 400


@dataclass(frozen=True)
class Estimate:
    """An estimate with its 95% interval, which covers the error of simulation."""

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
    patches occupied in the last year or, if both have none, a later extinction.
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

    def chances_against(self, other: "Outcome") -> Chances:
        own, theirs = self.runs.counts[:, -1], other.runs.counts[:, -1]
        longer = self.runs.first_empty.astype(np.int64) - other.runs.first_empty
        lead = np.where((own == 0) & (theirs == 0), longer, own - theirs)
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


@dataclass(frozen=True, eq=False)
class Comparison:
    # Doing nothing comes first.
    outcomes: list[Outcome]
    # The names of the plans that are not compared, since they are for another kind of model.
    set_aside: tuple[str, ...] = ()

    @property
    def loss(self) -> str:
        """What counts as losing the species. Where it can return, that is absence at the end."""
        returns = any((o.events["risk"] != o.events["absent"]).any() for o in self.outcomes)
        return "absent" if returns else "risk"

    @cached_property
    def differences(self) -> list[dict[str, Estimate]]:
        return [outcome.minus(self.outcomes[0]) for outcome in self.outcomes[1:]]

    def chances(self, outcome: Outcome) -> Chances:
        """The chances that one of the outcomes is better, or worse, than doing nothing."""
        return outcome.chances_against(self.outcomes[0])

    def later(self, outcome: Outcome) -> Later | None:
        """An outcome's risk past the last year, if that is known and any plan nears extinction."""
        return outcome.later_against(self.outcomes[0])

    def crossing(self, outcome: Outcome) -> int:
        """−1 if it takes the threshold number below 1, 1 if it takes it above, and else 0."""
        before, after = self.outcomes[0].threshold_number, outcome.threshold_number
        return 0 if before is None or after is None else int(after > 1) - int(before > 1)

    @property
    def simulations(self) -> list[tuple[Plan, Simulation]]:
        """The runs of each plan, for `compare` to build on."""
        return [(o.plan, runs) for o in self.outcomes for runs in (o.runs, o.longer) if runs]

    @cached_property
    def alike(self) -> list[tuple[str, str]]:
        """The pairs that these runs cannot tell apart, by risk or by occupancy."""
        gaps = {(a.plan.name, b.plan.name): b.minus(a) for a, b in combinations(self.outcomes, 2)}
        return [
            pair for pair, gap in gaps.items() if not (gap[self.loss].sign or gap["occupied"].sign)
        ]

    @property
    def warnings(self) -> list[str]:
        found = [why_aside(self.outcomes[0].runs.scenario, name) for name in self.set_aside]
        found += self.outcomes[0].runs.warnings
        found += [o.runs.warnings[-1] for o in self.outcomes if o.runs.at_ceiling]
        return list(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        plans = [
            {
                "name": outcome.plan.name,
                "cost": outcome.plan.cost,
                "capacity": outcome.capacity,
                "threshold_number": outcome.threshold_number,
                "outlook": outcome.runs.risk.outlook,
                "risk_range": [outcome.runs.risk.low, outcome.runs.risk.high],
                "chance_better": self.chances(outcome).better if gaps else None,
                "chance_worse": self.chances(outcome).worse if gaps else None,
                "later": later.to_dict() if (later := self.later(outcome)) else None,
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
            "set_aside": self.set_aside,
            "reliance": self.outcomes[0].runs.scenario.reliance,
            "replicates": run.replicates,
            "seed": run.seed,
            "warnings": self.warnings,
            "versions": versions(),
        }


def completed_network(scenario: SpatialScenario, plan: Plan) -> Work[Network]:
    """The landscape in an average year, once the plan is complete."""
    return Network.measuring(drivers_under(scenario, plan), scenario.run.steps)


def _theory(scenario: AnyScenario, plan: Plan) -> Work[tuple[float | None, float | None]]:
    """The capacity and the threshold number, where the model has them."""
    capacity = threshold = None
    if isinstance(scenario, SpatialScenario):
        network = yield from completed_network(scenario, plan)
        with suppress(Declined):
            capacity = yield from perron.capacity(network)
        with suppress(Declined):
            threshold = yield from perron.threshold_number(network)
    return None if capacity is None else capacity.value, threshold


def capacity_under(scenario: SpatialScenario, plan: Plan) -> Work[float | None]:
    try:
        found = yield from perron.capacity((yield from completed_network(scenario, plan)))
    except Declined:
        return None
    return None if found is None else found.value


def _essence(plan: Plan) -> list[Change]:
    return [replace(change, path="", name="", cost=0) for change in plan.changes]


def _runs_of(
    scenario: AnyScenario, plan: Plan, known: list[tuple[Plan, Simulation]]
) -> Work[Simulation]:
    """Simulated only if no plan that does the same is `known`. It is known from then on."""
    for other, runs in known:
        if (
            runs.complete
            and runs.scenario.run == scenario.run
            and _essence(other) == _essence(plan)
        ):
            return runs
    runs = yield from simulate_plan(scenario, plan)
    known.append((plan, runs.summarised()))
    return runs


def _summarised(outcomes: list[Outcome], aside: tuple[str, ...]) -> Comparison:
    found = Comparison(list(outcomes), aside)
    _ = found.differences, found.alike
    return found


def compare(
    scenario: AnyScenario,
    plans: list[Plan] | None = None,
    known: Sequence[tuple[Plan, Simulation]] = (),
) -> Work[Comparison]:
    """Simulate each plan, and compare it with doing nothing.

    `known` are plans already simulated under the same forecast, which need not be again.
    """
    aside = () if plans else tuple(set_aside(scenario).values())
    plans = plans or read_plans(scenario)
    if len(plans) < 2 and not aside:
        raise InputError("plans", "There is no plan to compare with doing nothing. Add one.")
    if scenario.run.replicates < 30:
        raise InputError(
            "run.replicates", "Too few runs to give a difference an interval. Use 30 or more."
        )
    for plan in plans:
        check_plan(scenario, plan)
    outcomes: list[Outcome] = []
    done, total = list(known), len(plans)
    for place, plan in enumerate(plans):
        runs = yield from as_part(_runs_of(scenario, plan, done), "Plans", place, total)
        theory = yield from as_part(_theory(scenario, plan), "Plans", place + 1, total)
        outcomes.append(Outcome(plan, runs.summarised(), *theory))
        yield Progress("Plans", place + 1, total, _summarised(outcomes, aside))
    doubtful = any(may_be_lost_later(o.plan, o.runs, o.threshold_number) for o in outcomes)
    if doubtful and total > 1 and (longer := prolonged(scenario)):
        for place, plan in enumerate(plans):
            work = _runs_of(longer, plan, done)
            runs = yield from as_part(work, "Beyond the last year", place, total)
            outcomes[place] = replace(outcomes[place], longer=runs)
    return _summarised(outcomes, aside)
