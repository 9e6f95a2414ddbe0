"""The best use of a budget among candidate protections, restorations and releases."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, some
from ..models.fields import Number
from ..models.parameters import Parameter
from ..models.routes import landscape_in
from ..models.scenario import SpatialScenario
from ..models.settings import listed, one_of, table
from ..work import Work, as_part
from .comparison import Comparison, capacity_under, compare
from .plans import ADDING, NOTHING, Change, Plan, actions, read_change
from .schedule import drivers_under, simulate_plan
from .search import Choice, Search, Worth

AMOUNT = Parameter(
    "amount", "Budget", "The most that the chosen candidates may cost together.", 100.0, money=True
)
OBJECTIVES = {
    "occupancy": "Mean patches occupied at the end",
    "persistence": "Chance of being present at the end",
    "capacity": "Capacity",
}
MOST_CANDIDATES = 60
# Patch-years to simulate for each choice that is tried, and for all of them together.
EFFORT, TOTAL_EFFORT = 2e7, 6e9
# Up to this many affordable choices, and as the effort allows, every one is tried.
MOST_FOR_ALL = 400
# The best few are tried again with this many times the runs, so that luck does not pick among them.
FINALISTS, CLOSER_LOOK = 10, 8


@dataclass(frozen=True, eq=False)
class Spending:
    amount: float
    objective: str
    candidates: list[Change]
    names: list[str]
    # The benefit of every affordable choice that was tried.
    tried: dict[Choice, float]
    chosen: Choice
    exhaustive: bool
    # Doing nothing and the choice, in the forecast's own runs, which played no part in choosing.
    confirmation: Comparison

    def cost(self, choice: Choice) -> float:
        return sum(self.candidates[place].cost for place in choice)

    def added_by(self, place: int, others: Choice) -> float | None:
        """The benefit that one candidate adds to others, if both choices were tried."""
        with_it, without = (self.tried.get(c) for c in (others | {place}, others - {place}))
        return None if with_it is None or without is None else with_it - without

    @property
    def warnings(self) -> list[str]:
        if not self.chosen:
            return ["No affordable choice that was tried brings any benefit."]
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
    """A patch is lost if some protection of it is on offer and none is chosen.

    What is to be done to a patch that is lost, or that is not added, is paid for but does nothing.
    """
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
    offered, made = (
        {change.patches[0] for change in changes if change.action in ADDING}
        for changes in (candidates, taken)
    )

    def without(change: Change, gone: set[str]) -> Change:
        return replace(change, patches=tuple(p for p in change.patches if p not in gone))

    kept = []
    for change in taken:
        gone = {patch for loss in losses if loss.year <= change.year for patch in loss.patches}
        kept.append(change if change.action in ADDING else without(change, gone))
    changes = tuple(
        without(change, offered - made) for change in [*losses, *kept] if change.action != "protect"
    )
    overhead = sum(change.cost for change in taken if change.action == "protect")
    return Plan(name, changes, overhead, may_leave_nothing=True)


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


def _worth(
    scenario: SpatialScenario, objective: str, candidates: list[Change], choice: Choice
) -> Work[Worth]:
    """Every choice meets the same draws and luck, so that like is compared with like."""
    plan = plan_for(candidates, choice)
    if objective == "capacity":
        if (capacity := (yield from capacity_under(scenario, plan))) is None:
            raise InputError("budget.objective", "This model has no capacity. Choose another aim.")
        return Worth(capacity, capacity)
    counts = (yield from simulate_plan(scenario, plan)).counts
    benefit = float(np.mean(counts[:, -1] > 0 if objective == "persistence" else counts[:, -1]))
    # Where every run ends alike, more patches for longer is a step in the right direction.
    return Worth(benefit, benefit + 0.01 * float(np.log1p(counts).mean()))


def _closeness(scenario: SpatialScenario, candidates: list[Change]) -> Work[Floats]:
    """The strongest link between each two candidates' patches. One without any is close to all."""
    adding = Plan("", tuple(change for change in candidates if change.action in ADDING))
    landscape = yield from landscape_in(drivers_under(scenario, adding), 0)
    rows = [landscape.find(change.patches, change.path) for change in candidates]
    named = np.unique(np.concatenate(rows))
    distances = landscape.only(named).distance_matrix()
    distances = np.minimum(distances, distances.T)
    places = [np.searchsorted(named, own) for own in rows]
    nearest = np.array(
        [
            [distances[np.ix_(a, b)].min() if a.size and b.size else 0 for b in places]
            for a in places
        ]
    )
    return np.where(np.isinf(nearest), 0.0, scenario.model.kernel(nearest))


def spend(scenario: SpatialScenario) -> Work[Spending]:
    amount, objective, candidates = read_budget(scenario)
    each_run = (len(scenario.landscape) + 20) * scenario.run.steps
    runs = 64 * int(np.clip(EFFORT / each_run / 64, 2, 16))
    allowance = int(np.clip(TOTAL_EFFORT / (each_run * runs), 16, 2000))

    def searching(runs: int) -> Search:
        # With other luck than the forecast's, whose runs can then confirm the choice.
        run = replace(scenario.run, replicates=runs, seed=scenario.run.seed + 1)
        measure = partial(_worth, replace(scenario, run=run), objective, candidates)
        return Search(measure, [change.cost for change in candidates], amount)

    search, closer = searching(runs), searching(CLOSER_LOOK * runs)
    if choices := search.every_choice(min(allowance, MOST_FOR_ALL)):
        search.expected = len(choices)
        yield from search.ranked(choices)
    else:
        yield from search.explore((yield from _closeness(scenario, candidates)), allowance)
    closer.expected = FINALISTS + 1
    yield from closer.ranked([Choice(), *search.finalists(FINALISTS)])
    chosen = yield from closer.pruned(closer.finalists(1)[0])
    yield from search.ranked([chosen, *(chosen - {place} for place in sorted(chosen))])
    plans = [plan_for(candidates, Choice(), NOTHING), plan_for(candidates, chosen)]
    confirmation = yield from as_part(compare(scenario, plans), "Confirming", 0, 1)
    tried = {c: worth.benefit for c, worth in search.tried.items() if search.affordable(c)}
    known = actions(scenario, budget=True)
    names = [
        c.name or f"{known[c.action].label} ({some(c.patches, 4) or c.parameter or f'no. {at}'})"
        for at, c in enumerate(candidates, 1)
    ]
    exhaustive = choices is not None
    return Spending(amount, objective, candidates, names, tried, chosen, exhaustive, confirmation)
