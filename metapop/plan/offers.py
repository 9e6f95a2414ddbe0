"""The [budget] section: what may be spent, on which candidates, and to what end."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..models.fields import Number
from ..models.parameters import Parameter
from ..models.scenario import SpatialScenario
from ..models.settings import listed, one_of, table
from ..simulate.results import Simulation
from .actions import ADDING, actions
from .plans import Change, Plan, read_change
from .schedule import drivers_under
from .search import Choice

AMOUNT = Parameter(
    "amount", "Budget", "The most that the chosen candidates may cost together.", 100.0, money=True
)
NUMBER = Parameter(
    "number", "How many", "The most candidates that may be chosen.", 10, low=1, high=1e6, whole=True
)
OBJECTIVES = {
    "occupancy": "Mean patches occupied at the end",
    "average": "Mean patches occupied over all the years",
    "persistence": "Chance of being present at the end",
    "capacity": "Capacity",
}
MOST_CANDIDATES = 60


@dataclass(frozen=True, eq=False)
class Budget:
    # Either of these may be None, which is no limit.
    amount: float | None
    number: int | None
    objective: str
    candidates: list[Change]
    # Whether the candidates are one action, offered for each of some patches.
    by_site: bool


def objective_by_run(objective: str, runs: Simulation) -> Floats:
    if objective == "average":
        return np.asarray(runs.counts[:, 1:].mean(axis=1))
    last = runs.counts[:, -1]
    return np.asarray(last > 0 if objective == "persistence" else last, float)


def read_budget(scenario: SpatialScenario) -> Budget:
    keys = ("amount", "number", "objective", "candidates")
    given = table(scenario.settings.get("budget"), "budget", keys)
    offers = listed(given.get("candidates"), "budget.candidates")
    candidates = [
        change
        for at, offer in enumerate(offers, 1)
        for change in _candidates(scenario, offer, f"budget.candidates.{at}")
    ]
    by_site = len(offers) == 1 and "each" in offers[0]
    if not candidates or (len(candidates) > MOST_CANDIDATES and not by_site):
        raise InputError(
            "budget.candidates",
            f"List from 1 to {MOST_CANDIDATES} candidates to choose among, or only one action "
            "that is offered for each patch.",
        )
    for choice in (Choice(), Choice(range(len(candidates)))):
        drivers_under(scenario, plan_for(candidates, choice, "The budget"))
    number = Number("budget.number", NUMBER, blank="any").read(given.get("number"))
    amount = Number("budget.amount", AMOUNT, blank="any" * bool(number)).read(given.get("amount"))
    assert not isinstance(amount, list) and not isinstance(number, list)
    objective = one_of(given.get("objective", "occupancy"), "budget.objective", OBJECTIVES)
    return Budget(amount, int(number) if number else None, objective, candidates, by_site)


def for_all_sites(scenario: SpatialScenario, offer: Any, path: str) -> Change:
    """Read a candidate. One that is offered for `each` patch is read as if made in them all."""
    if not isinstance(offer, dict) or "each" not in offer:
        return read_change(scenario, offer, path, budget=True)
    offer, landscape = dict(offer), scenario.landscape
    action, each = actions(scenario, True).get(str(offer.get("action"))), offer.pop("each")
    if "patches" in offer or (action and "patches" not in action.keys):
        raise InputError(f"{path}.each", "This takes the place of an action's list of patches.")
    ids = landscape.named(landscape.habitat) if each == "all" else each
    if not (ids and isinstance(ids, list)):
        raise InputError(f"{path}.each", 'Use "all", or a list of patch ids such as ["1", "4"].')
    landscape.find(ids, f"{path}.each")
    return read_change(scenario, offer | {"patches": ids}, path, budget=True)


def _candidates(scenario: SpatialScenario, offer: Any, path: str) -> list[Change]:
    change = for_all_sites(scenario, offer, path)
    if "each" not in offer:
        return [change]
    return [
        replace(change, patches=(patch,), name=change.name and f"{change.name} ({patch})")
        for patch in change.patches
    ]


def _joined(changes: list[Change]) -> list[Change]:
    """The sites of one offer as one change, so that a rule is judged once for them all."""
    by_offer: dict[str, list[Change]] = {}
    for change in changes:
        by_offer.setdefault(change.path, []).append(change)
    return [
        replace(own[0], patches=sum((c.patches for c in own), ()), cost=sum(c.cost for c in own))
        for own in by_offer.values()
    ]


def plan_for(candidates: list[Change], choice: Choice, name: str = "The choice") -> Plan:
    """A patch is lost if some protection of it is on offer and none is chosen.

    What is to be done to a patch that is lost, or that is not added, is paid for but does nothing.
    """
    taken, candidates = _joined([candidates[at] for at in sorted(choice)]), _joined(candidates)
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
