"""Which patches matter most, how sure that is, and where a reintroduction would take."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..deterministic import perron
from ..deterministic import spatial as deterministic
from ..deterministic.network import Network
from ..errors import Declined
from ..models.scenario import SpatialScenario
from ..models.step_labels import STEP, step_is_year
from ..simulate.results import NEVER
from ..simulate.spatial import simulate_spatial
from ..work import Progress, Work, as_part
from .draws import drawn_models
from .losses import capacity_losses, occupancy_losses, precision_for
from .outcomes import Outcome
from .plans import NOTHING, Change, Plan
from .schedule import simulate_plan

RELEASE_RUNS, RELEASE_YEARS, RELEASES_UP_TO = 256, 20, 300
# Draws times patches to rank, and the fewest draws that say anything of how sure a ranking is.
EFFORT, FEWEST_DRAWS = 120_000, 20
TOP = 10
# Among more patches that never go extinct than this, no one of them is tested for being vital.
MOST_TESTED = 12
MEASURES = {
    "capacity_loss": "Share of capacity lost without it",
    "occupancy_loss": "Occupied patches lost without it",
    "establishment": "Chance that a release takes",
}


@dataclass(eq=False)
class Importance:
    ids: tuple[str, ...]
    # The share of the capacity that goes with each patch.
    capacity_loss: Floats | None = None
    # The occupied patches lost at the deterministic equilibrium, the patch itself included.
    occupancy_loss: Floats | None = None
    establishment: Floats | None = None
    # How each of those was found, or why it was not.
    methods: dict[str, str] = field(default_factory=dict)
    # False where capacity misjudges the patches, so that occupancy ranks them.
    by_capacity: bool = True
    # By row, the patches that never go extinct and that the species relies on: the rise in the
    # forecast's risk of extinction without each. The greatest comes first.
    vital: dict[int, float] = field(default_factory=dict)
    # How many of a fit's draws the values are means over, and the share of those draws in which
    # each patch is among the ten most important.
    draws: int = 0
    top_ten: Floats | None = None

    @property
    def basis(self) -> str:
        """The measure that ranks the patches."""
        if self.occupancy_loss is None or (self.by_capacity and self.capacity_loss is not None):
            return "capacity_loss"
        return "occupancy_loss"

    @property
    def deciding(self) -> Floats | None:
        return self.capacity_loss if self.basis == "capacity_loss" else self.occupancy_loss

    def by_patch(self) -> dict[str, tuple[str, Floats]]:
        """Each measure's label and values by patch, with the one that ranks them first."""
        labels = {self.basis: MEASURES[self.basis], "top_ten": "Chance of being in the top ten"}
        return {
            name: (label, getattr(self, name))
            for name, label in (labels | MEASURES).items()
            if getattr(self, name) is not None
        }

    @property
    def ranking(self) -> list[int]:
        """The most important first: the vital ones, then by `basis`, then by the other loss."""
        risk = np.zeros(len(self.ids))
        risk[list(self.vital)] = list(self.vital.values())
        keys = (self.capacity_loss, self.occupancy_loss, self.deciding, risk)
        return list(np.lexsort([-key for key in keys if key is not None]).tolist())

    def to_dict(self) -> dict[str, Any]:
        return {
            "ids": self.ids,
            **{name: getattr(self, name) for name in MEASURES},
            "methods": self.methods,
            "ranking": [self.ids[row] for row in self.ranking],
            "ranked_by": self.basis,
            "vital": {self.ids[row]: rise for row, rise in self.vital.items()},
            "draws": self.draws,
            "top_ten": self.top_ten,
        }


def _simulates_releases(scenario: SpatialScenario, network: Network) -> bool:
    branches = deterministic.recovery_applies(network) and not network.drivers.varying
    return not (branches or scenario.model.mainland) and len(network) <= RELEASES_UP_TO


def _simulated_releases(scenario: SpatialScenario) -> Work[Floats]:
    run = replace(scenario.run, replicates=RELEASE_RUNS, steps=RELEASE_YEARS)
    size = len(scenario.landscape)
    chances = np.zeros(size)
    for patch, start in enumerate(np.eye(size)):
        released = replace(scenario, run=run, start=start, drawn_starts=None)
        work = simulate_spatial(released, 1, scenario.drivers)
        runs = yield from as_part(work, "Releases", patch, size)
        chances[patch] = (runs.first_empty == NEVER).mean()
    return chances


def _branching_releases(
    network: Network, threshold: float | None, quick: bool
) -> Work[tuple[Floats | None, str]]:
    if network.model.mainland:
        return None, "the mainland colonises anyway"
    if not deterministic.recovery_applies(network):
        return None, f"with this model releases are simulated, for up to {RELEASES_UP_TO} patches"
    chances = yield from deterministic.recovery(network, threshold, precision_for(network, quick))
    years = ", in average years" if network.drivers.varying else ""
    return chances * network.habitat, f"branching limit{years}"


def _by_theory(
    network: Network, blank: Importance, quick: bool, releases: bool
) -> Work[Importance]:
    """Fill in the importance that theory gives, for one set of parameter values."""
    found = replace(blank, methods={})
    try:
        threshold = yield from perron.threshold_number(network)
    except Declined:
        threshold = None
    measures: dict[str, Callable[[], Work[tuple[Floats | None, str]]]] = {
        "capacity_loss": lambda: capacity_losses(network, quick),
        "occupancy_loss": lambda: occupancy_losses(network, threshold, quick),
    }
    if releases:
        measures["establishment"] = lambda: _branching_releases(network, threshold, quick)
    for name, measure in measures.items():
        try:
            values, found.methods[name] = yield from measure()
            setattr(found, name, values)
        except Declined as reason:
            found.methods[name] = str(reason)
        yield Progress("Importance", partial=replace(found))
    return found


def _over_draws(each: list[Importance]) -> Importance:
    """Means over the draws. One in which the species dies out has no occupancy to lose."""
    found = replace(each[0], methods=dict(each[0].methods), draws=len(each))
    for name in MEASURES:
        if given := [draw for draw in each if getattr(draw, name) is not None]:
            count = len(each if name == "occupancy_loss" else given)
            setattr(found, name, sum(getattr(draw, name) for draw in given) / count)
            found.methods[name] = given[0].methods[name]
    if ranked := [draw.ranking[:TOP] for draw in each if draw.deciding is not None]:
        found.top_ten = np.bincount(np.ravel(ranked), minlength=len(found.ids)) / len(ranked)
    return found


def _vital(scenario: SpatialScenario, network: Network) -> Work[dict[int, float]]:
    """Theory gives no risk of extinction, so the forecast is run without each such patch."""
    rows = np.flatnonzero((network.extinction == 0) & network.habitat)
    # Of two that are occupied, either keeps the species alive.
    if not 0 < len(rows) <= MOST_TESTED or (scenario.start[rows] == 1).sum() > 1:
        return {}
    outcomes = []
    lost = [(Change("", "remove", patches=(scenario.landscape.ids[row],)),) for row in rows]
    for place, changes in enumerate([(), *lost]):
        plan = Plan(NOTHING, changes, may_leave_nothing=True)
        runs = yield from as_part(simulate_plan(scenario, plan), "Refuges", place, len(rows) + 1)
        outcomes.append(Outcome(plan, runs, None))
    rises = [outcome.change_in("absent", outcomes[0]) for outcome in outcomes[1:]]
    clear = {int(row): rise.value for row, rise in zip(rows, rises, strict=True) if rise.sign > 0}
    return dict(sorted(clear.items(), key=lambda item: -item[1]))


def rank_patches(scenario: SpatialScenario) -> Work[Importance]:
    landscape = scenario.landscape
    network = Network.of(scenario.model, landscape)
    # Capacity does not see that a patch never goes extinct. Nor does it see that a chance cannot
    # pass 1, so under large patch effects it all goes to the two most extreme neighbours.
    by_capacity = bool(network.extinction.all()) and not scenario.model.patch_effects
    vital = yield from _vital(scenario, network)
    blank = Importance(landscape.ids, by_capacity=by_capacity, vital=vital)
    simulated = _simulates_releases(scenario, network)
    if models := drawn_models(scenario, max(EFFORT // len(landscape), FEWEST_DRAWS)):
        each = []
        for place, model in enumerate(models):
            work = _by_theory(Network.of(model, landscape), blank, True, not simulated)
            each.append((yield from as_part(work, "Importance", place, len(models))))
            if len(each) % FEWEST_DRAWS == 0:
                yield Progress("Importance", len(each), len(models), _over_draws(each))
        found = _over_draws(each)
    else:
        found = yield from _by_theory(network, blank, False, not simulated)
    if simulated:
        yield Progress("Releases", partial=replace(found, methods=dict(found.methods)))
        found.establishment = yield from _simulated_releases(scenario)
        steps = "years" if step_is_year(scenario.data.clock) else f"{STEP}s"
        found.methods["establishment"] = (
            f"still present after {RELEASE_YEARS} {steps}, in {RELEASE_RUNS} simulated runs"
        )
    return found
