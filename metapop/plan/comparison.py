"""Plans beside doing nothing, with an interval for each difference."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

from ..deterministic import perron
from ..deterministic.network import Network
from ..errors import Declined, InputError
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.settings import listed
from ..simulate.results import Simulation
from ..version import versions
from ..work import Progress, Work, as_part
from .cautions import about_covariates, unfelt
from .long_term import may_be_lost_later, prolonged
from .outcomes import Chances, Estimate, Later, Outcome
from .plans import NOTHING, Change, Plan, plan_name, read_plan, set_aside, why_aside
from .schedule import check_plan, drivers_under, habitat_change, simulate_plan


@dataclass(frozen=True, eq=False)
class Comparison:
    # Doing nothing comes first.
    outcomes: list[Outcome]
    # The names of the plans that are not compared, since they are for another kind of model.
    set_aside: tuple[str, ...] = ()
    # Each plan that cannot be carried out: its name, the setting at fault, and what is wrong.
    refused: tuple[tuple[str, str, str], ...] = ()

    @property
    def loss(self) -> str:
        """What counts as losing the species. Where it can return, that is absence at the end."""
        returns = any((o.events["risk"] != o.events["absent"]).any() for o in self.outcomes)
        return "absent" if returns else "risk"

    @cached_property
    def differences(self) -> list[dict[str, Estimate]]:
        return [outcome.minus(self.outcomes[0]) for outcome in self.outcomes[1:]]

    def effect(self, outcome: Outcome, group: str | None = None) -> Estimate:
        """An outcome's effect against doing nothing, with its range over the fit's draws."""
        return outcome.effect_against(self.outcomes[0], group)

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
    def cautions(self) -> list[str]:
        """What the reader of the plans' numbers must know about the plans themselves."""
        nothing, found = self.outcomes[0], []
        for outcome in self.outcomes[1:]:
            own = list(about_covariates(nothing.runs.scenario, outcome.plan))
            found += [*filter(None, [unfelt(outcome, nothing)]), *own]
        return list(dict.fromkeys(found))

    @property
    def warnings(self) -> list[str]:
        found = [why_aside(self.outcomes[0].runs.scenario, name) for name in self.set_aside]
        found += [f"“{name}” is left out. {problem}" for name, _, problem in self.refused]
        found += self.cautions
        found += self.outcomes[0].runs.warnings
        found += [o.runs.warnings[-1] for o in self.outcomes if o.runs.at_ceiling]
        return list(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        plans = [
            {
                "name": outcome.plan.name,
                "cost": outcome.cost,
                "patches_added": outcome.habitat[0],
                "area_added": outcome.habitat[1],
                **_keys(self.effect(outcome)),
                "groups": {
                    name: group.to_dict() | _keys(self.effect(outcome, name))
                    for name, group in outcome.runs.groups.items()
                },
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
            "pairs": [
                {"plan": one.plan.name, "against": other.plan.name}
                | _keys(one.effect_against(other))
                for other, one in combinations(self.outcomes, 2)
            ],
            "refused": [
                dict(zip(("name", "field", "problem"), r, strict=True)) for r in self.refused
            ],
            "alike": self.alike,
            "set_aside": self.set_aside,
            "reliance": self.outcomes[0].runs.scenario.reliance,
            "replicates": run.replicates,
            "seed": run.seed,
            "warnings": self.warnings,
            "versions": versions(),
        }


def _keys(effect: Estimate) -> dict[str, Any]:
    return {"effect": effect.value, "effect_range": [effect.low, effect.high]}


def usable_plans(scenario: AnyScenario) -> tuple[list[Plan], list[tuple[str, InputError]]]:
    """Doing nothing and the plans that can be carried out, and each other one with its fault.

    Where none can be, the first fault is raised.
    """
    plans, faults, aside = [Plan(NOTHING)], [], set_aside(scenario)
    for place, given in enumerate(listed(scenario.settings.get("plans"), "plans"), 1):
        if place in aside:
            continue
        try:
            plan = read_plan(scenario, place)
            check_plan(scenario, plan)
        except InputError as error:
            faults.append((plan_name(given if isinstance(given, dict) else {}, place), error))
            continue
        if plan.name in (other.name for other in plans):
            problem = f'There is already a plan "{plan.name}". Choose another name.'
            raise InputError(f"plans.{place}.name", problem)
        plans.append(plan)
    if faults and len(plans) == 1:
        raise faults[0][1]
    return plans, faults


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
    return [
        replace(change, path="", name="", cost=change.cost * bool(change.when))
        for change in plan.changes
    ]


def runs_of(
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


def _summarised(outcomes: list[Outcome], left_out: Comparison) -> Comparison:
    found = replace(left_out, outcomes=list(outcomes))
    _ = found.differences, found.alike
    return found


def compare(
    scenario: AnyScenario,
    plans: list[Plan] | None = None,
    known: Sequence[tuple[Plan, Simulation]] = (),
    beyond: bool = True,
) -> Work[Comparison]:
    """Simulate each plan, and compare it with doing nothing.

    `known` are plans already simulated under the same forecast, which need not be again.
    `beyond` says whether to look past the last year, where a plan might yet end in extinction.
    """
    aside = () if plans else tuple(set_aside(scenario).values())
    for plan in plans or ():
        check_plan(scenario, plan)
    plans, faults = (plans, []) if plans else usable_plans(scenario)
    left_out = Comparison([], aside, tuple((name, e.field, e.problem) for name, e in faults))
    if len(plans) < 2 and not aside and beyond:
        raise InputError("plans", "There is no plan to compare with doing nothing. Add one.")
    if scenario.run.replicates < 30:
        raise InputError(
            "run.replicates", "Too few runs to give a difference an interval. Use 30 or more."
        )
    outcomes: list[Outcome] = []
    done, total = list(known), len(plans)
    for place, plan in enumerate(plans):
        runs = yield from as_part(runs_of(scenario, plan, done), "Plans", place, total)
        theory = yield from as_part(_theory(scenario, plan), "Plans", place + 1, total)
        habitat = habitat_change(scenario, plan)
        outcomes.append(Outcome(plan, runs.summarised(), *theory, habitat=habitat))
        yield Progress("Plans", place + 1, total, _summarised(outcomes, left_out))
    doubtful = any(may_be_lost_later(o.plan, o.runs, o.threshold_number) for o in outcomes)
    if beyond and doubtful and total > 1 and (longer := prolonged(scenario)):
        for place, plan in enumerate(plans):
            work = runs_of(longer, plan, done)
            runs = yield from as_part(work, "Beyond the last year", place, total)
            outcomes[place] = replace(outcomes[place], longer=runs)
    return _summarised(outcomes, left_out)
