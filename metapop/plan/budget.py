"""The best use of a budget among candidate protections, restorations and releases."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..errors import InputError, some
from ..models.routes import landscape_in
from ..models.scenario import SpatialScenario
from ..simulate.results import Simulation
from ..work import Work, as_part
from .actions import ADDING, actions
from .comparison import Comparison, capacity_under, compare, runs_of
from .offers import Budget, objective_by_run, plan_for, read_budget
from .plans import NOTHING, Change, Plan
from .schedule import drivers_under, simulate_plan
from .search import Choice, Search, Worth
from .site_gains import SiteGains
from .sites import Site, chances_of_choice, described, in_order

# Patch-years to simulate for each choice that is tried, and for all of them together.
EFFORT, TOTAL_EFFORT = 2e7, 6e9
# Up to this many affordable choices, and as the effort allows, every one is tried.
MOST_FOR_ALL = 400
# The best few are tried again with this many times the runs, so that luck does not pick among them.
FINALISTS, CLOSER_LOOK = 10, 8
# Among more sites than this, simulation could not tell the choices apart in any reasonable time.
MOST_SITES_TRIED = 16


@dataclass(frozen=True, eq=False)
class Spending:
    budget: Budget
    names: list[str]
    # The benefit of every affordable choice that was tried.
    tried: dict[Choice, float]
    chosen: Choice
    exhaustive: bool
    # Doing nothing and the choice, in the forecast's own runs, which played no part in choosing.
    confirmation: Comparison
    # Where one action was offered for each patch: the chosen ones in order, and with a fit, every
    # patch's chance of belonging among them.
    sites: list[Site] = field(default_factory=list)
    sure: Floats | None = None

    @property
    def amount(self) -> float | None:
        return self.budget.amount

    @property
    def objective(self) -> str:
        return self.budget.objective

    @property
    def candidates(self) -> list[Change]:
        return self.budget.candidates

    @property
    def chosen_patches(self) -> list[str]:
        own = (name for place in sorted(self.chosen) for name in self.candidates[place].patches)
        return [site.id for site in self.sites] or list(dict.fromkeys(own))

    def cost(self, choice: Choice) -> float:
        steps = self.confirmation.outcomes[0].runs.scenario.run.steps
        return sum(self.candidates[place].most_cost(steps) for place in choice)

    def added_by(self, place: int, others: Choice) -> float | None:
        """The benefit that one candidate adds to others, if both choices were tried."""
        with_it, without = (self.tried.get(c) for c in (others | {place}, others - {place}))
        return None if with_it is None or without is None else with_it - without

    @property
    def warnings(self) -> list[str]:
        if not self.chosen:
            return ["No affordable choice that was tried brings any benefit."]
        if self.confirmation.alike and self.objective != "average":
            return [
                "Fresh runs cannot tell this choice from doing nothing. Use more runs, or keep "
                "the money."
            ]
        return []

    def to_dict(self) -> dict[str, Any]:
        def listed(choice: Choice) -> dict[str, Any]:
            return {
                "chosen": [self.names[at] for at in sorted(choice)],
                "cost": self.cost(choice),
                "benefit": self.tried[choice],
            }

        return listed(self.chosen) | {
            "chosen_patches": self.chosen_patches,
            "sites": [
                vars(site) | {"total": site.total and vars(site.total)} for site in self.sites
            ],
            "amount": self.amount,
            "number": self.budget.number,
            "objective": self.objective,
            "exhaustive": self.exhaustive,
            "tried": [listed(choice) for choice in self.tried],
            "confirmation": self.confirmation.to_dict(),
            "warnings": [*self.warnings, *self.confirmation.cautions],
        }


def _worth(
    scenario: SpatialScenario, objective: str, candidates: list[Change], choice: Choice
) -> Work[Worth]:
    """Every choice meets the same draws and luck, so that like is compared with like."""
    plan = plan_for(candidates, choice)
    if objective == "capacity":
        if (capacity := (yield from capacity_under(scenario, plan))) is None:
            raise InputError("budget.objective", "This model has no capacity. Choose another aim.")
        return Worth(scenario.aim * capacity, scenario.aim * capacity)
    runs = yield from simulate_plan(scenario, plan)
    benefit = float(objective_by_run(objective, runs).mean())
    # Where every run ends alike, more patches for longer is a step in the right direction.
    guide = benefit + 0.01 * float(np.log1p(runs.counts).mean())
    return Worth(scenario.aim * benefit, scenario.aim * guide)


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


def _search(
    scenario: SpatialScenario, budget: Budget
) -> Work[tuple[dict[Choice, float], Choice, bool]]:
    """Try choices by simulation. Give their benefits, the best, and whether all were tried."""
    candidates, steps = budget.candidates, scenario.run.steps
    each_run = (len(scenario.landscape) + 20) * steps
    # Sites differ less than unlike actions do, and so need more runs.
    runs = 64 * int(np.clip(EFFORT / each_run / 64, 2, 64 if budget.by_site else 16))
    allowance = int(np.clip(TOTAL_EFFORT / (each_run * runs), 16, 2000))

    def searching(runs: int) -> Search:
        # With other luck than the forecast's, whose runs can then confirm the choice.
        run = replace(scenario.run, replicates=runs, seed=scenario.run.seed + 1)
        measure = partial(_worth, replace(scenario, run=run), budget.objective, candidates)
        costs = [change.most_cost(steps) for change in candidates]
        if budget.amount is None:
            return Search(measure, [1.0] * len(costs), budget.number or 0)
        return Search(measure, costs, budget.amount, budget.number)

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
    tried = {c: worth.benefit for c, worth in search.tried.items() if search.affordable(c)}
    return tried, chosen, choices is not None


def _confirmed(
    scenario: SpatialScenario, budget: Budget, chosen: Choice, known: list[tuple[Plan, Simulation]]
) -> Work[Comparison]:
    plans = [plan_for(budget.candidates, Choice(), NOTHING), plan_for(budget.candidates, chosen)]
    return as_part(compare(scenario, plans, known), "Confirming", 0, 1)


def _site_gains(scenario: SpatialScenario, budget: Budget) -> SiteGains:
    steps, every = scenario.run.steps, Choice(range(len(budget.candidates)))
    weights = np.arange(steps + 1) == steps
    if budget.objective == "average":
        weights = (np.arange(steps + 1) > 0) / steps
    without, with_ = (
        drivers_under(scenario, plan_for(budget.candidates, c)) for c in (Choice(), every)
    )
    return SiteGains(scenario, without, with_, weights.astype(float))


def _affordable_sites(scenario: SpatialScenario, budget: Budget) -> int:
    count, cost = len(budget.candidates), budget.candidates[0].most_cost(scenario.run.steps)
    if budget.amount is not None and cost:
        count = min(count, int(budget.amount / cost * (1 + 1e-12)))
    return min(count, budget.number or count)


def _choose_sites(scenario: SpatialScenario, budget: Budget, names: list[str]) -> Work[Spending]:
    """Choose among a few sites by simulation, and among many by the deterministic model."""
    rows: Integers = scenario.landscape.find([c.patches[0] for c in budget.candidates], "budget")
    places, few = {row: at for at, row in enumerate(rows.tolist())}, len(rows) <= MOST_SITES_TRIED
    if not few and budget.objective not in ("occupancy", "average"):
        problem = f"Among over {MOST_SITES_TRIED} sites, the choice is by patches occupied."
        raise InputError("budget.objective", f"{problem} Choose one of those aims.")
    gains, known = _site_gains(scenario, budget), list[tuple[Plan, Simulation]]()
    tried, exhaustive = dict[Choice, float](), False
    if few:
        tried, chosen, exhaustive = yield from _search(scenario, budget)
        order = yield from in_order(gains, rows[sorted(chosen)], len(chosen), True)
    else:
        order = yield from in_order(gains, rows, _affordable_sites(scenario, budget), False)

    def runs_with(first: list[int]) -> Work[Simulation]:
        choice = Choice(places[row] for row in first)
        runs = yield from runs_of(scenario, plan_for(budget.candidates, choice), known)
        if not few:
            tried[choice] = scenario.aim * float(measure(runs).mean())
        return runs

    measure = partial(objective_by_run, budget.objective)
    chosen = Choice(places[row] for row in order)
    sure = (yield from chances_of_choice(gains, rows, order)) if scenario.uncertainty else None
    sites = yield from described(scenario, order, sure, runs_with, measure)
    confirmation = yield from _confirmed(scenario, budget, chosen, known)
    return Spending(budget, names, tried, chosen, exhaustive, confirmation, sites, sure)


def spend(scenario: SpatialScenario) -> Work[Spending]:
    budget, known = read_budget(scenario), actions(scenario, budget=True)
    names = [
        c.name or f"{known[c.action].label} ({some(c.patches, 4) or c.parameter or f'no. {at}'})"
        for at, c in enumerate(budget.candidates, 1)
    ]
    if budget.by_site:
        return (yield from _choose_sites(scenario, budget, names))
    tried, chosen, exhaustive = yield from _search(scenario, budget)
    confirmation = yield from _confirmed(scenario, budget, chosen, [])
    return Spending(budget, names, tried, chosen, exhaustive, confirmation)
