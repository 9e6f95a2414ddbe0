"""One scenario beside its near relatives: other timings, other starts, more and smaller patches."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..deterministic import perron
from ..deterministic import spatial as deterministic
from ..deterministic.network import Network
from ..errors import Declined, InputError
from ..models.drivers import Drivers
from ..models.expression import ONE
from ..models.quantities import Known
from ..models.scenario import IdenticalScenario, SpatialScenario
from ..models.terms import SOURCE, Term
from ..simulate.spatial import simulate_spatial
from ..work import Work, as_part
from .analysis import analyse

# Dividing a landscape stops at about this many patches.
MOST_DIVIDED = 6000
STARTING_SHARES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 0.99)


def compare_timings(scenario: IdenticalScenario) -> Work[dict[str, Any]]:
    """The same numbers under each timing. In continuous time they are read as rates."""
    found = {}
    for place, timing in enumerate(("EC", "CE", "continuous")):
        try:
            other = scenario.changed({"model.timing": timing})
        except InputError:
            # Rates above 1 are not probabilities.
            continue
        found[timing] = yield from as_part(analyse(other), "Timings", place, 3)
    return found


def paths_from_starts(scenario: SpatialScenario) -> Work[dict[float, Floats]]:
    """The deterministic share occupied, from each share at the start."""
    network, paths = Network.of(scenario.model, scenario.landscape), {}
    for place, share in enumerate(STARTING_SHARES):
        path = deterministic.mean_path(network, np.full(len(network), share), scenario.run.steps)
        paths[share] = yield from as_part(path, "Paths", place, len(STARTING_SHARES))
    return paths


@dataclass(frozen=True, eq=False)
class Convergence:
    """The limit of McVinish & Pollett, with the landscape's own patches as the patch density."""

    # The share occupied, by year.
    limit: Floats
    equilibrium: float
    threshold_number: float | None
    patch_recovery: Floats | None
    # By number of patches: the 2.5% point, the mean and the 97.5% point of the share, by year.
    simulated: dict[int, Floats]

    def to_dict(self) -> dict[str, Any]:
        runs = {
            str(size): dict(zip(("low", "mean", "high"), band, strict=True))
            for size, band in self.simulated.items()
        }
        return vars(self) | {"simulated": runs}


def large_landscape(scenario: SpatialScenario) -> Work[Convergence]:
    """Each patch is split in `k`, each part sending out `1/k` as many colonists."""
    scenario = scenario.certain()
    model, size = scenario.model, len(scenario.landscape)
    if size > MOST_DIVIDED:
        raise Declined(f"This view serves landscapes of up to {MOST_DIVIDED:,} patches.")
    network = Network.of(model, scenario.landscape)
    limit = replace(network, feeds_itself=True)
    path = yield from deterministic.mean_path(limit, scenario.start, scenario.run.steps)
    threshold = yield from perron.threshold_number(limit)
    settled = yield from deterministic.equilibrium(limit, threshold)
    recovery = None
    if deterministic.recovery_applies(limit):
        recovery = yield from deterministic.recovery(limit, threshold)
    splits = [k for k in (1, 4, 16, 64) if k * size <= MOST_DIVIDED]
    if len(splits) < 3 and scenario.landscape.distances is None:
        splits = [1, 2, 4]
    simulated, run = {}, replace(scenario.run, replicates=128)
    landscape, habitat = scenario.landscape, max(scenario.landscape.habitat.sum(), 1)
    if landscape.distances is not None:
        landscape = replace(landscape, distances=landscape.distance_matrix())
    for place, k in enumerate(splits):
        rows = np.repeat(np.arange(size), k)
        divided = replace(scenario, start=scenario.start[rows], run=run)
        share = Term("share of a patch", Known(-np.log(k)), {SOURCE: ONE})
        drivers = Drivers(model, landscape.only(rows), (share,), averaged=True)
        work = simulate_spatial(divided, drivers=drivers)
        runs = yield from as_part(work, "Dividing the patches", place, len(splits))
        simulated[k * size] = np.array([runs.band[0], runs.mean, runs.band[-1]]) / (k * habitat)
    return Convergence(path, landscape.share(settled), threshold, recovery, simulated)
