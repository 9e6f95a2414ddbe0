"""A landscape's semi-independent sub-networks, and which of them would last alone."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Integers
from ..errors import Declined
from ..limits import perron
from ..limits.network import Dispersal, Network
from ..models.scenario import SpatialScenario
from ..simulate.spatial import simulate_spatial
from ..work import Progress, Work, as_part

# Patches are in one sub-network if a chain of links at least this strong joins them.
STRONG_LINK = 0.2
VIABLE_RISK, RUNS = 0.05, 256
# Only this many of the largest are simulated.
MOST_JUDGED = 200


@dataclass(frozen=True)
class SubNetwork:
    number: int
    patches: int
    area: float
    threshold_number: float | None
    # Alone, from full occupancy, by the forecast's last year.
    risk: float
    risk_interval: tuple[float, float]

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


def sub_networks(scenario: SpatialScenario) -> Work[SubNetworks]:
    numbers, networks = (
        membership(Network.of(scenario.model, scenario.landscape).dispersal),
        list[SubNetwork](),
    )
    run = replace(scenario.run, replicates=RUNS)
    count = min(int(numbers.max()), MOST_JUDGED)
    for number in range(1, count + 1):
        landscape = scenario.landscape.only(np.flatnonzero(numbers == number))
        network = Network.of(scenario.model, landscape)
        alone = replace(
            scenario.certain(), landscape=landscape, start=np.ones(len(landscape)), run=run
        )
        runs = yield from as_part(simulate_spatial(alone), "Sub-networks", number - 1, count)
        try:
            threshold = yield from as_part(
                perron.threshold_number(network), "Sub-networks", number, count
            )
        except Declined:
            threshold = None
        risk = float(runs.extinct_by[-1])
        networks.append(
            SubNetwork(
                number,
                len(landscape),
                float(landscape.area.sum()),
                threshold,
                risk,
                runs.risk_interval(risk),
            )
        )
        yield Progress("Sub-networks", number, count, SubNetworks(numbers, list(networks)))
    return SubNetworks(numbers, networks)
