"""The best use of a budget among candidate protections, restorations and releases."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import Any

import numpy as np

from ..errors import InputError, some
from ..models.fields import Number
from ..models.parameters import Parameter
from ..models.scenario import SpatialScenario
from ..models.settings import listed, one_of, table
from ..work import Work, as_part
from .comparison import Comparison, capacity_under, compare
from .courses import drivers_under, simulate_plan
from .plans import NOTHING, Change, Plan, actions, read_change

AMOUNT = Parameter(
    "amount", "Budget", "The most that the chosen candidates may cost together.", 100.0, money=True
)
OBJECTIVES = {
    "occupancy": "Mean patches occupied in the last year",
    "persistence": "Chance of being present in the last year",
    "capacity": "Capacity",
}
MOST_CANDIDATES = 60
# Patch-years to simulate for each choice that is tried, and for trying every one of them.
EFFORT, EXHAUSTIVE_EFFORT = 2e7, 6e9
Choice = frozenset[int]


@dataclass(frozen=True, eq=False)
class Spending:
    amount: float
    objective: str
    candidates: list[Change]
    names: list[str]
    # The benefit of every choice that was tried.
    tried: dict[Choice, float]
    chosen: Choice
    exhaustive: bool
    # Doing nothing and the choice, in runs that played no part in choosing.
    confirmation: Comparison

    def cost(self, choice: Choice) -> float:
        return sum(self.candidates[place].cost for place in choice)

    @property
    def warnings(self) -> list[str]:
        if not self.chosen:
            return ["No affordable candidate brings any benefit."]
        if self.confirmation.alike:
            return [
                "Fresh runs cannot tell this choice from doing nothing. Use more runs, or keep "
                "the money."
            ]
        return []

    def to_dict(self) -> dict[str, Any]:
        def described(choice: Choice) -> dict[str, Any]:
            return {
                "chosen": [self.names[at] for at in sorted(choice)],
                "cost": self.cost(choice),
                "benefit": self.tried[choice],
            }

        return described(self.chosen) | {
            "amount": self.amount,
            "objective": self.objective,
            "exhaustive": self.exhaustive,
            "tried": [described(choice) for choice in self.tried],
            "confirmation": self.confirmation.to_dict(),
            "warnings": self.warnings,
        }


def plan_for(candidates: list[Change], choice: Choice, name: str = "The choice") -> Plan:
    """A patch is lost if some protection of it is on offer and none is chosen."""
    taken = [candidates[place] for place in sorted(choice)]
    safe = {patch for change in taken if change.action == "protect" for patch in change.patches}
    losses = [
        replace(
            change,
            action="remove",
            cost=0,
            patches=tuple(p for p in change.patches if p not in safe),
        )
        for change in candidates
        if change.action == "protect"
    ]
    kept = []
    for change in taken:
        gone = {patch for loss in losses if loss.year <= change.year for patch in loss.patches}
        kept.append(replace(change, patches=tuple(p for p in change.patches if p not in gone)))
    changes = tuple(change for change in [*losses, *kept] if change.action != "protect")
    return Plan(name, changes, sum(change.cost for change in taken if change.action == "protect"))


def read_budget(scenario: SpatialScenario) -> tuple[float, str, list[Change]]:
    given = table(scenario.settings.get("budget"), "budget", ("amount", "objective", "candidates"))
    offers = listed(given.get("candidates"), "budget.candidates")
    if not 0 < len(offers) <= MOST_CANDIDATES:
        raise InputError(
            "budget.candidates", f"List from 1 to {MOST_CANDIDATES} candidates to choose among."
        )
    candidates = [
        read_change(scenario, offer, f"budget.candidates.{at}", budget=True)
        for at, offer in enumerate(offers, 1)
    ]
    for choice in (Choice(), Choice(range(len(candidates)))):
        drivers_under(scenario, plan_for(candidates, choice, "The budget"))
    amount = Number("budget.amount", AMOUNT).read(given.get("amount"))
    assert isinstance(amount, float)
    return (
        amount,
        one_of(given.get("objective", "occupancy"), "budget.objective", OBJECTIVES),
        candidates,
    )


def _affordable(costs: list[float], amount: float, first: int = 0) -> Iterator[Choice]:
    yield Choice()
    for place in range(first, len(costs)):
        if costs[place] <= amount:
            yield from (
                rest | {place} for rest in _affordable(costs, amount - costs[place], place + 1)
            )


class Search:
    """Every choice meets the same luck, so that comparing two is comparing like with like."""

    def __init__(
        self, scenario: SpatialScenario, objective: str, candidates: list[Change], amount: float
    ) -> None:
        self.objective, self.candidates = objective, candidates
        # So that costs such as 0.1 and 0.2 fit a budget of 0.3.
        self.amount, self.costs = amount * (1 + 1e-12), [change.cost for change in candidates]
        each_run = (len(scenario.landscape) + 20) * scenario.run.steps
        runs = 64 * int(np.clip(EFFORT / each_run / 64, 2, 32))
        self.most_for_all = int(np.clip(EXHAUSTIVE_EFFORT / (each_run * runs), 16, 400))
        self.scenario = replace(scenario.certain(), run=replace(scenario.run, replicates=runs))
        self.tried: dict[Choice, float] = {}
        self.expected = 4 * len(candidates)

    def cost(self, choice: Choice) -> float:
        return sum(self.costs[place] for place in choice)

    def _measure(self, plan: Plan) -> Work[float]:
        if self.objective == "capacity":
            if (capacity := (yield from capacity_under(self.scenario, plan))) is None:
                raise InputError(
                    "budget.objective", "This model has no capacity. Choose another aim."
                )
            return capacity
        last = (yield from simulate_plan(self.scenario, plan)).counts[:, -1]
        return float(np.mean(last > 0 if self.objective == "persistence" else last))

    def best_of(self, choices: list[Choice]) -> Work[Choice]:
        """Of equals, the cheapest."""
        for choice in choices:
            if choice not in self.tried:
                work, done = self._measure(plan_for(self.candidates, choice)), len(self.tried)
                self.tried[choice] = yield from as_part(
                    work, "Trying choices", done, max(self.expected, done + 5)
                )
        return max(
            choices, key=lambda choice: (self.tried[choice], -self.cost(choice), -len(choice))
        )

    def additions(self, choice: Choice) -> list[Choice]:
        more = (choice | {place} for place in range(len(self.costs)) if place not in choice)
        return [larger for larger in more if self.cost(larger) <= self.amount]

    def filled(self, choice: Choice) -> Work[Choice]:
        """Add the best value for money until nothing more is affordable or helps."""
        while options := self.additions(choice):
            yield from self.best_of([choice, *options])
            base, spent = self.tried[choice], self.cost(choice)
            best = max(
                options,
                key=lambda c: (
                    (self.tried[c] - base) / max(self.cost(c) - spent, 1e-9 * self.amount, 1e-300)
                ),
            )
            if self.tried[best] <= base:
                break
            choice = best
        return choice

    def improved(self) -> Work[Choice]:
        """Greedy, and then exchanges of up to two candidates for others, while any helps."""
        yield from self.filled(Choice())
        settled, best = None, (yield from self.best_of(list(self.tried)))
        while best != settled:
            settled = best
            for dropped in (*combinations(sorted(settled), 1), *combinations(sorted(settled), 2)):
                options = [
                    c for c in self.additions(settled - set(dropped)) if not c & set(dropped)
                ]
                # Dropping two is for making room, so only what did not fit before is tried.
                if len(dropped) == 2:
                    options = [
                        c
                        for c in options
                        if all(self.cost(c) + self.costs[at] > self.amount for at in dropped)
                    ]
                if options:
                    yield from self.filled((yield from self.best_of(options)))
            best = yield from self.best_of(list(self.tried))
        return best


def spend(scenario: SpatialScenario) -> Work[Spending]:
    amount, objective, candidates = read_budget(scenario)
    search = Search(scenario, objective, candidates, amount)
    choices = list(islice(_affordable(search.costs, search.amount), search.most_for_all + 1))
    if exhaustive := len(choices) <= search.most_for_all:
        search.expected = len(choices)
    chosen = yield from (search.best_of(choices) if exhaustive else search.improved())
    fresh = replace(scenario, run=replace(scenario.run, seed=scenario.run.seed + 1))
    plans = [plan_for(candidates, Choice(), NOTHING), plan_for(candidates, chosen)]
    confirmation = yield from as_part(compare(fresh, plans), "Confirming", 0, 1)
    known = actions(scenario, budget=True)
    names = [
        c.name or f"{known[c.action].label} ({some(c.patches, 4) or c.parameter})"
        for c in candidates
    ]
    return Spending(
        amount, objective, candidates, names, search.tried, chosen, exhaustive, confirmation
    )
