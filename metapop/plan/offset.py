"""Whether a plan's gains make up for its losses, and the least that would.

There is no net loss if the expected number of occupied patches, averaged over every year of the
forecast, is at least that of doing nothing. So the years that new habitat takes to be made and to
be colonised count against it. The stated chance is over the fit's draws.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..errors import Declined, InputError
from ..models.fields import Number
from ..models.parameters import Parameter
from ..models.scenario import SpatialScenario
from ..models.settings import one_of, table
from ..simulate.results import Simulation
from ..version import versions
from ..work import Work, as_part
from .actions import ADDING, HARMFUL
from .comparison import usable_plans
from .offers import objective_by_run
from .outcomes import Estimate
from .plans import Change, Plan
from .schedule import every_patch, simulate_plan

CHANCE = Number(
    "offset.chance",
    Parameter(
        "chance", "With a chance of", "How sure no net loss must be, given the fit's uncertainty.",
        0.8, low=0.5, high=0.99, optional=True,
    ),
)  # fmt: skip
# The new patches' areas are tried within this factor of their own, until known to a hundredth.
FURTHEST, HALVINGS = 64, 10
MOST_SITES = 20


@dataclass(frozen=True, eq=False)
class Offset:
    plan: str
    chance: float
    # The change in occupied patches in an average year: by the losses alone, and by the whole plan.
    loss: Estimate
    net: Estimate
    enough: bool
    # The area of the plan's new patches, and the least that would do. That is inf if none would.
    area: float | None
    least_area: float | None
    # The plan's gains, and the fewest of them that would do. That is None if they all would not.
    offered: list[Change]
    fewest: list[Change] | None
    reliance: dict[str, Any] | None

    def to_dict(self) -> dict[str, Any]:
        def named(changes: list[Change]) -> list[str]:
            return [change.name or ", ".join(change.patches) or change.path for change in changes]

        return vars(self) | {
            "loss": vars(self.loss),
            "net": vars(self.net),
            "offered": named(self.offered),
            "fewest": self.fewest and named(self.fewest),
            "versions": versions(),
        }


def _is_loss(change: Change) -> bool:
    if change.action in ("resize", "improve"):
        return (change.amount < 1) == (change.action == "resize")
    return change.action in HARMFUL


def plans_with_losses(scenario: SpatialScenario) -> dict[str, Plan]:
    """The plans that could need an offset. Those that have one come first."""
    plans = [plan for plan in usable_plans(scenario)[0] if any(map(_is_loss, plan.changes))]
    return {p.name: p for p in sorted(plans, key=lambda plan: not gains_of(plan))}


def gains_of(plan: Plan) -> list[Change]:
    return [c for c in plan.changes if not _is_loss(c) and c.action != "drift"]


class _Trials:
    """The runs of a plan's losses with some gains, against doing nothing under the same drifts."""

    def __init__(self, scenario: SpatialScenario, plan: Plan, chance: float) -> None:
        self.scenario, self.plan, self.chance = scenario, plan, chance
        self.runs: dict[tuple[Change, ...], Simulation] = {}

    def _simulated(self, changes: tuple[Change, ...]) -> Work[Simulation]:
        if changes not in self.runs:
            work, done = simulate_plan(self.scenario, Plan(self.plan.name, changes)), len(self.runs)
            self.runs[changes] = yield from as_part(work, "Offsets", done, max(done + 3, 15))
        return self.runs[changes]

    def change(self, gains: list[Change], tail: float = 0.025) -> Work[Estimate]:
        own, offered = self.plan.changes, gains_of(self.plan)
        # What is done to a new patch goes with it.
        unmade = {c.patches[0] for c in offered if c.action in ADDING and c not in gains}
        kept = [c for c in own if c in gains or c not in offered] + [
            c for c in gains if c not in own
        ]
        kept = [replace(c, patches=tuple(p for p in c.patches if p not in unmade)) for c in kept]
        runs = yield from self._simulated(tuple(kept))
        nothing = yield from self._simulated(tuple(c for c in own if c.action == "drift"))
        change = objective_by_run("average", runs) - objective_by_run("average", nothing)
        return Estimate(float(change.mean()), *runs.range_over_draws(change, tail))

    def margin(self, gains: list[Change]) -> Work[float]:
        """The change that is reached with the stated chance. From 0 on there is no net loss."""
        return (yield from self.change(gains, 1 - self.chance)).low


def _least_factor(trials: _Trials, gains: list[Change]) -> Work[float]:
    """Bisect for the least factor on the new patches' areas."""

    def suffices(log: float) -> Work[bool]:
        made = (change for change in gains if change.action in ADDING)
        scaled = [Change(c.path, "resize", c.year, 0, c.patches, math.exp(log)) for c in made]
        return (yield from trials.margin([*gains, *scaled])) >= 0

    low, high = -math.log(FURTHEST), math.log(FURTHEST)
    if not (yield from suffices(high)):
        return math.inf
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if (yield from suffices(middle)) else (middle, high)
    return math.exp(high)


def _fewest(trials: _Trials, gains: list[Change]) -> Work[list[Change]]:
    """Add whichever gain does most, until there is no net loss."""
    chosen: list[Change] = []
    while (yield from trials.margin(chosen)) < 0:
        margins = {}
        for gain in (gain for gain in gains if gain not in chosen):
            margins[gain] = yield from trials.margin([*chosen, gain])
        chosen.append(max(margins, key=margins.__getitem__))
    return chosen


def assess_offset(scenario: SpatialScenario) -> Work[Offset]:
    given = table(scenario.settings.get("offset"), "offset", ("plan", "chance"))
    if scenario.aim < 0:
        raise Declined("An offset makes up for a loss, and here the aim is to have fewer.")
    if not (plans := plans_with_losses(scenario)):
        raise Declined(
            "No plan loses any habitat. Make one with the loss, and with the new or improved "
            "patches that are offered for it."
        )
    plan = plans[one_of(given.get("plan", next(iter(plans))), "offset.plan", plans)]
    chance, gains = CHANCE.read(given.get("chance")), gains_of(plan)
    assert isinstance(chance, float)
    if len(gains) > MOST_SITES:
        raise InputError("offset.plan", f"This offers over {MOST_SITES} changes. Join some.")
    trials, landscape = _Trials(scenario, plan, chance), scenario.landscape
    loss, net = (yield from trials.change([])), (yield from trials.change(gains))
    enough, area, least = (yield from trials.margin(gains)) >= 0, None, None
    if any(change.action in ADDING for change in gains) and not landscape.sizeless:
        area = float(every_patch(scenario, plan).area[len(landscape) :].sum())
        least = area * (yield from _least_factor(trials, gains))
    fewest = (yield from _fewest(trials, gains)) if enough else None
    found = loss, net, enough, area, least, gains, fewest
    return Offset(plan.name, chance, *found, scenario.reliance)
