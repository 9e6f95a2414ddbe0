"""Plans beside doing nothing, with an interval for each difference."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from ..caveat import Caveat
from ..deterministic import perron
from ..deterministic.network import Network
from ..errors import Declined, InputError
from ..models.scenario import AnyScenario, SpatialScenario
from ..models.spatial_forms import B, C, X
from ..simulate.results import Simulation
from ..version import versions
from ..work import Progress, Work, as_part
from .long_term import may_be_lost_later, prolonged
from .outcomes import Chances, Estimate, Later, Outcome
from .plans import Change, Drawn, Plan, read_plans, set_aside, why_aside
from .schedule import check_plan, drivers_under, habitat_change, simulate_plan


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
    def warnings(self) -> list[str]:
        found = [why_aside(self.outcomes[0].runs.scenario, name) for name in self.set_aside]
        found += filter(None, (_unfelt(o, self.outcomes[0]) for o in self.outcomes[1:]))
        found += self.outcomes[0].runs.warnings
        found += [o.runs.warnings[-1] for o in self.outcomes if o.runs.at_ceiling]
        return list(dict.fromkeys(found))

    def _effect_keys(self, outcome: Outcome, group: str | None = None) -> dict[str, Any]:
        effect = self.effect(outcome, group)
        return {"effect": effect.value, "effect_range": [effect.low, effect.high]}

    def to_dict(self) -> dict[str, Any]:
        plans = [
            {
                "name": outcome.plan.name,
                "cost": outcome.plan.cost,
                "patches_added": outcome.habitat[0],
                "area_added": outcome.habitat[1],
                **self._effect_keys(outcome),
                "groups": {
                    name: group.to_dict() | self._effect_keys(outcome, name)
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
            "alike": self.alike,
            "set_aside": self.set_aside,
            "reliance": self.outcomes[0].runs.scenario.reliance,
            "replicates": run.replicates,
            "seed": run.seed,
            "warnings": self.warnings,
            "versions": versions(),
        }


def _changes_area(change: Change) -> bool:
    if isinstance(change, Drawn):
        return change.action == "footprint" and len(change.lost) < len(change.patches)
    return change.action == "resize" or change.parameter == "area"


def _unfelt(outcome: Outcome, nothing: Outcome) -> str:
    """A warning if the model has no way to feel what a plan does."""
    scenario, name, changes = nothing.runs.scenario, outcome.plan.name, outcome.plan.changes
    if (
        isinstance(scenario, SpatialScenario)
        and any(map(_changes_area, changes))
        and not any(scenario.model.values[path] for path in (B, C, X))
    ):
        why = "the patches have no areas" if scenario.landscape.sizeless else "b, c and x are 0"
        return Caveat(
            f"“{name}” changes the area of patches, but area has no effect in this model, because "
            f"{why}. So the forecast does not show what that change would do.",
            "Give the patches their areas and fit again, or state the effects of area.",
        )
    if changes and np.array_equal(outcome.runs.counts, nothing.runs.counts):
        return Caveat(
            f"“{name}” changes nothing in any run, so the model may be unable to feel it.",
            "Check its patches and its year.",
        )
    return ""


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
        habitat = habitat_change(scenario, plan)
        outcomes.append(Outcome(plan, runs.summarised(), *theory, habitat=habitat))
        yield Progress("Plans", place + 1, total, _summarised(outcomes, aside))
    doubtful = any(may_be_lost_later(o.plan, o.runs, o.threshold_number) for o in outcomes)
    if doubtful and total > 1 and (longer := prolonged(scenario)):
        for place, plan in enumerate(plans):
            work = _runs_of(longer, plan, done)
            runs = yield from as_part(work, "Beyond the last year", place, total)
            outcomes[place] = replace(outcomes[place], longer=runs)
    return _summarised(outcomes, aside)
