"""A landscape's semi-independent sub-networks, and which of them would last alone."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Integers
from ..deterministic import perron
from ..deterministic.network import Dispersal, Network
from ..errors import Declined
from ..models.scenario import SpatialScenario
from ..models.settings import changed
from ..simulate.outlook import Outlook
from ..simulate.spatial import simulate_spatial
from ..work import Progress, Work, as_part

# Patches are in one sub-network if a chain of links at least this strong joins them.
STRONG_LINK = 0.2
# Fewer runs than this could never show a risk to be so low.
VIABLE_RISK, FEWEST_RUNS = 0.05, 256
# Only this many of the largest are simulated.
MOST_JUDGED = 200


@dataclass(frozen=True)
class SubNetwork:
    number: int
    patches: int
    area: float
    threshold_number: float | None
    # Alone, from the forecast's start to its last year, with the error of simulation.
    risk: float
    risk_interval: tuple[float, float]
    # Over the fit's draws, as a forecast gives them.
    risk_range: tuple[float, float]
    outlook: Outlook
    # The patches expected to be occupied at the start, and the risk if all of them were.
    occupied: float
    risk_if_full: float

    @property
    def viable(self) -> str:
        low, high = self.risk_interval
        return "yes" if high < VIABLE_RISK else "no" if low > VIABLE_RISK else "borderline"


@dataclass(frozen=True, eq=False)
class SubNetworks:
    # Each patch's sub-network. They are numbered from 1, the largest first.
    membership: Integers
    networks: list[SubNetwork]

    def to_dict(self) -> dict[str, Any]:
        networks = [asdict(network) | {"viable": network.viable} for network in self.networks]
        return {"membership": self.membership, "networks": networks}


def membership(dispersal: Dispersal) -> Integers:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import Delaunay

    links = dispersal.links
    landscape, size = links.landscape, links.size
    if links.tabled or size <= 1000:
        graph = coo_array(dispersal.table >= STRONG_LINK)
    else:
        # The shortest chain between any two patches runs along the triangulation's edges.
        points = np.column_stack(
            [landscape.x - landscape.x.mean(), landscape.y - landscape.y.mean()]
        )
        corners = Delaunay(points, qhull_options="QJ").simplices
        first, second = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
        strong = dispersal.kernel(np.hypot(*(points[first] - points[second]).T)) >= STRONG_LINK
        graph = coo_array((np.ones(strong.sum()), (first[strong], second[strong])), (size, size))
    labels = connected_components(graph, directed=False)[1]
    numbers: Integers = np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels] + 1
    return numbers


def _judged(scenario: SpatialScenario, number: int, rows: Integers) -> Work[SubNetwork]:
    """The forecast, with every patch but these taken away."""
    landscape, starts = scenario.landscape.only(rows), scenario.drawn_starts
    alone = replace(
        scenario,
        settings=changed(scenario.settings, {"groups": None}),
        landscape=landscape,
        start=scenario.start[rows],
        drawn_starts=None if starts is None else starts[:, rows],
        run=replace(scenario.run, replicates=max(scenario.run.replicates, FEWEST_RUNS)),
    )
    runs = stocked = yield from simulate_spatial(alone)
    if (alone.start < landscape.habitat).any():
        full = replace(alone, start=landscape.habitat.astype(float), drawn_starts=None)
        stocked = yield from simulate_spatial(full)
    try:
        threshold = yield from perron.threshold_number(Network.of(scenario.model, landscape))
    except Declined:
        threshold = None
    return SubNetwork(
        number=number,
        patches=len(landscape),
        area=float(landscape.area.sum()),
        threshold_number=threshold,
        risk=runs.risk.mean,
        risk_interval=runs.risk_interval(runs.risk.mean),
        risk_range=(runs.risk.low, runs.risk.high),
        outlook=runs.risk.outlook,
        occupied=float(alone.start.sum()),
        risk_if_full=stocked.risk.mean,
    )


def sub_networks(scenario: SpatialScenario) -> Work[SubNetworks]:
    numbers = membership(Network.of(scenario.model, scenario.landscape).dispersal)
    networks: list[SubNetwork] = []
    count = min(int(numbers.max()), MOST_JUDGED)
    for number in range(1, count + 1):
        work = _judged(scenario, number, np.flatnonzero(numbers == number))
        networks.append((yield from as_part(work, "Sub-networks", number - 1, count)))
        yield Progress("Sub-networks", number, count, SubNetworks(numbers, list(networks)))
    return SubNetworks(numbers, networks)
