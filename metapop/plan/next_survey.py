"""Where to survey next: the visits that would most sharpen the forecast, or a choice of plan."""

import threading
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.kernels.simulation import RUNS
from ..errors import Declined, InputError
from ..models.parameters import Parameter
from ..models.patch_draws import Rows
from ..models.scenario import SpatialScenario
from ..models.settings import get, one_of, table
from ..simulate.batch import Batch, Ensemble, unpacked
from ..simulate.stepper import Stepper
from ..work import Progress, Work, as_part, in_parallel
from .comparison import usable_plans
from .information_gain import Covariances, Knowledge
from .plans import NOTHING, Plan
from .schedule import drivers_under

SECTION = "next_survey"
VISITS = Parameter(
    "visits", "Visits", "How many patch visits there is time for. Each is like one of the last "
    "survey's.", 20, low=1, high=2000, whole=True, optional=True,
)  # fmt: skip
AIMS = {"forecast": "Sharpen the forecast", "plans": "Sharpen the choice between plans"}
# Patch-years to simulate under each plan, and the range of the runs.
EFFORT, FEWEST_RUNS, MOST_RUNS = 4e8, 1024, 8192
# The unknown is the number occupied at the end. Visits are chosen by its mean over up to this many
# censuses of the forecast's second half, which has the same causes and less of one year's luck.
CENSUSES = 12
RANDOM_SETS = 5


@dataclass(frozen=True, eq=False)
class NextSurvey:
    ids: tuple[str, ...]
    aim: str
    visits: int
    # The row of each visit's patch, the most telling first. A patch may come more than once, and
    # the list is short if no further visit would tell anything.
    order: list[int]
    # The share of the unknown's variance that each removes, after those before it.
    shares: list[float]
    # The same in all, for as many visits to patches picked at random.
    share_at_random: float
    # By patch: the share that one visit there alone would remove, and its chance of a find.
    patch_share: Floats
    chance_found: Floats
    with_uncertainty: bool

    @property
    def share(self) -> float:
        return min(sum(self.shares), 1.0)

    @property
    def field_list(self) -> dict[int, tuple[int, float]]:
        """The number of visits to each row and the share that they remove, in order of priority."""
        found: dict[int, tuple[int, float]] = {}
        for row, share in zip(self.order, self.shares, strict=True):
            visits, before = found.get(row, (0, 0.0))
            found[row] = visits + 1, before + share
        return found

    @property
    def warnings(self) -> list[str]:
        if self.with_uncertainty:
            return []
        return [
            "The parameters are taken as known, so this counts only what a visit says about "
            "where the species is. With a fit it would count what is learnt about the model too."
        ]

    def to_dict(self) -> dict[str, Any]:
        patches = [
            {
                "id": self.ids[row],
                "visits": visits,
                "chance_found": self.chance_found[row],
                "variance_share": share,
            }
            for row, (visits, share) in self.field_list.items()
        ]
        return {
            "aim": self.aim,
            "visits": self.visits,
            "patches": patches,
            "variance_share": self.share,
            "variance_share_at_random": self.share_at_random,
            "patch_variance_share": self.patch_share,
            "with_uncertainty": self.with_uncertainty,
            "warnings": self.warnings,
        }


def read_next_survey(scenario: SpatialScenario) -> tuple[int, str, list[Plan]]:
    """The visits, the aim, and the plans that the aim is about."""
    given = table(get(scenario.settings, SECTION), SECTION, ("visits", "aim"))
    visits = int(VISITS.check(given.get("visits", VISITS.default), f"{SECTION}.visits"))
    aim = one_of(given.get("aim", "forecast"), f"{SECTION}.aim", AIMS)
    plans = usable_plans(scenario)[0] if aim == "plans" else [Plan(NOTHING)]
    if aim == "plans" and len(plans) < 2:
        raise InputError(f"{SECTION}.aim", "There are no plans to choose between. Add one.")
    return visits, aim, plans


class Occupancy(NamedTuple):
    """The chances of occupancy by run and patch."""

    soon: Rows
    late: Rows
    last: Rows


def _occupancy(scenario: SpatialScenario, plan: Plan) -> Work[Occupancy]:
    """Simulate occupancy at the next census, on average late in the forecast, and at its end."""
    ensemble, run = Ensemble(scenario, drivers_under(scenario, plan)), scenario.run
    stepper = yield from Stepper.of(ensemble)
    late = set(np.linspace(run.steps, run.steps // 2 + 1, CENSUSES).round().astype(int).tolist())

    def follow(first: int, stop: threading.Event) -> tuple[Any, ...] | None:
        states = {}
        for block in stepper.follow(Batch(ensemble, first), run.steps, stop):
            for year, state in zip(block.years, block.states, strict=True):
                if year == 0 or year + 1 in late:
                    states[year + 1] = unpacked(state, RUNS).T
        if stop.is_set():
            return None
        return states[1], np.mean([states[census] for census in late], axis=0), states[run.steps]

    batches = []
    for finished in in_parallel(follow, range(0, run.replicates, RUNS)):
        if finished:
            batches.append(finished)
        yield Progress("Runs", RUNS * len(batches), run.replicates)
    return Occupancy(*(np.vstack(part, dtype=np.float32) for part in zip(*batches, strict=True)))


def _chance_of_a_find(scenario: SpatialScenario, state: Rows, draws: Integers) -> Rows:
    patches = scenario.model.patch_draws
    if not patches or (seen := patches.of("found", scenario.landscape)) is None:
        return state
    # A patch that the last survey left out is visited as the others were.
    known = seen > 0
    usual = np.nansum(seen, axis=1, keepdims=True) / np.maximum(known.sum(1, keepdims=True), 1)
    seen = np.where(known, seen, usual.astype(np.float32))
    found: Rows = state * (seen[draws % len(seen)] if scenario.uncertainty else seen.mean(axis=0))
    return found


def _unknowns(by_plan: list[Rows]) -> list[Rows]:
    """Each patch's part in a lone plan's occupancy, or else in each plan's lead on their mean."""
    size = by_plan[0].shape[1]
    # Added patches cannot be visited yet, so their part is spread over those that can.
    parts = [own[:, :size] + own[:, size:].sum(axis=1, keepdims=True) / size for own in by_plan]
    return parts if len(parts) == 1 else list(parts - np.mean(parts, axis=0))


def _with_enough_runs(scenario: SpatialScenario) -> SpatialScenario:
    affordable = EFFORT / (len(scenario.landscape) * scenario.run.steps)
    runs = RUNS * int(np.clip(affordable, FEWEST_RUNS, MOST_RUNS) / RUNS)
    return replace(scenario, run=replace(scenario.run, replicates=runs))


def _best_visits(knowledge: Knowledge, visits: int) -> Work[list[int]]:
    order: list[int] = []
    negligible = 1e-6 * knowledge.gains.max()
    while len(order) < visits and knowledge.gains.max() > negligible:
        order.append(int(knowledge.gains.argmax()))
        knowledge.visit(order[-1])
        yield Progress("Choosing visits", len(order), visits)
    return order


def _gains(knowledge: Knowledge, order: list[int]) -> Work[Floats]:
    gains = np.zeros(len(order))
    for place, row in enumerate(order):
        gains[place] = knowledge.visit(row)
        yield Progress("Weighing visits", place, len(order))
    return gains


def next_survey(scenario: SpatialScenario) -> Work[NextSurvey]:
    """The visits are made one step after the forecast's start, before any plan is carried out."""
    visits, aim, plans = read_next_survey(scenario)
    scenario, futures = _with_enough_runs(scenario), []
    for place, plan in enumerate(plans):
        futures.append((yield from as_part(_occupancy(scenario, plan), "Runs", place, len(plans))))
    runs = np.arange(scenario.run.replicates)
    draws = scenario.draws_of(runs) if scenario.uncertainty else np.zeros_like(runs)
    covariances = Covariances(_chance_of_a_find(scenario, futures[0].soon, draws), draws)
    late, last = _unknowns([f.late for f in futures]), _unknowns([f.last for f in futures])
    variance = sum(float(part.sum(axis=1, dtype=float).var()) for part in last)
    if variance < 1e-9 or not covariances.varies.any():
        raise Declined(
            "No survey could change this answer: every run comes to the same. If the species is "
            "lost in all of them, try a shorter forecast."
        )
    with_late, with_last = (np.array(list(map(covariances.with_sum, u))) for u in (late, last))
    order = yield from _best_visits(Knowledge(covariances, with_late), visits)
    random, habitat = np.random.default_rng(scenario.run.seed), scenario.landscape.habitat
    picks = (random.permutation(np.flatnonzero(habitat)) for _ in range(RANDOM_SETS))
    shares = []
    for place, rows in enumerate([order, *(np.resize(p, len(order)).tolist() for p in picks)]):
        work = _gains(Knowledge(covariances, with_last), rows)
        gains = yield from as_part(work, "Weighing visits", place, 1 + RANDOM_SETS)
        shares.append(gains / variance)
    return NextSurvey(
        ids=scenario.landscape.ids,
        aim=aim,
        visits=visits,
        order=order,
        shares=shares[0].tolist(),
        share_at_random=min(float(np.sum(shares[1:])) / RANDOM_SETS, 1.0),
        patch_share=Knowledge(covariances, with_last).gains / variance,
        chance_found=covariances.chance,
        with_uncertainty=bool(scenario.uncertainty),
    )
