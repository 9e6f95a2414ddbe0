"""What a landscape loses without each patch, and where a reintroduction would take."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import Declined
from ..limits import perron
from ..limits import spatial as deterministic
from ..limits.network import Network
from ..models.scenario import SpatialScenario
from ..simulate.results import NEVER
from ..simulate.spatial import simulate_spatial
from ..work import Progress, Work, as_part, interruptible

# Up to these sizes, every eigenvalue is found, and each patch is really taken out in turn.
ALL_MODES_UP_TO, ONE_BY_ONE_UP_TO = 1500, 150
LEADING_MODES = 12
RELEASE_RUNS, RELEASE_YEARS, RELEASES_UP_TO = 256, 20, 300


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

    def by_patch(self) -> dict[str, tuple[str, Floats]]:
        labels = {
            "capacity_loss": "Share of capacity lost without it",
            "occupancy_loss": "Occupied patches lost without it",
            "establishment": "Chance that a release takes",
        }
        return {
            name: (label, getattr(self, name))
            for name, label in labels.items()
            if getattr(self, name) is not None
        }

    @property
    def ranking(self) -> list[int]:
        """The most important first: by capacity, and by occupancy where that is no guide."""
        keys = [
            np.zeros(len(self.ids)) if loss is None else -loss
            for loss in (self.occupancy_loss, self.capacity_loss)
        ]
        return list(np.lexsort(keys).tolist())

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"ranking": [self.ids[row] for row in self.ranking]}


def capacity_losses(network: Network) -> Work[tuple[Floats | None, str]]:
    weights, size = perron.capacity_weights(network), len(network)
    if weights is None or size < 2:
        return None, "there is no capacity to lose"
    left, right = weights
    if network.landscape.symmetric:
        values, squares = yield from interruptible(
            "Capacity", lambda check: _modes(network, np.sqrt(left * right), check)
        )
        if values[-1] <= 0:
            return None, "the capacity is 0"
        return _secular_losses(
            values, squares
        ), "exact" if size <= ALL_MODES_UP_TO else "from the leading eigenvectors"
    whole = yield from perron.perron(network, left, right)
    if whole.share is None or size > ONE_BY_ONE_UP_TO:
        return whole.share, "to first order"
    losses = np.zeros(size)
    for patch in range(size):
        rest = yield from perron.perron(network, left * (np.arange(size) != patch), right)
        losses[patch] = max(1 - rest.value / whole.value, 0)
    return losses, "exact"


def _modes(
    network: Network, weight: Floats, checkpoint: Callable[[], None]
) -> tuple[Floats, Floats]:
    """Eigenvalues in rising order, and the squares of their vectors' entries by patch."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = len(network)
    if size <= ALL_MODES_UP_TO:
        values, vectors = np.linalg.eigh(weight[:, None] * network.dispersal.matrix * weight)
        return values, vectors**2

    def apply(vector: Floats) -> Floats:
        checkpoint()
        return weight * network.gather(weight * vector)

    if not apply(np.ones(size)).any():
        return np.zeros(1), np.zeros((size, 1))
    operator = LinearOperator((size, size), apply, dtype=float)
    values, vectors = eigsh(operator, LEADING_MODES, which="LA", v0=weight, ncv=48, tol=1e-7)
    return values, vectors**2


def _secular_losses(values: Floats, squares: Floats) -> Floats:
    """Without patch `i`, the top eigenvalue is the highest root `μ` of `Σ_k v_ik²/(λ_k − μ)`.

    The modes that were not computed stand as one, placed so that the matrix's diagonal is 0.
    """
    top, leading, others = values[-1], squares[:, -1], squares[:, :-1]
    rest = np.maximum(1 - squares.sum(axis=1), 0)
    rest_gap = top - np.minimum(-(squares @ values) / np.maximum(rest, 1e-9), values[0])
    gaps = top - values[:-1]
    # By halving its logarithm, since the loss of a remote patch is minute.
    low, high = np.full(len(rest), -60.0), np.full(len(rest), np.log(max(gaps[-1], 1e-300) / top))
    for _ in range(45):
        loss = top * np.exp(middle := (low + high) / 2)
        pull = (others / np.maximum(gaps - loss[:, None], 1e-300)).sum(axis=1) + rest / np.maximum(
            rest_gap - loss, 1e-300
        )
        beyond = loss * pull > leading
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return np.where(high > np.log(1e-12), np.minimum(np.exp(high), 1), 0.0)


def _precision(network: Network) -> float:
    """Differences between equilibria need many digits. First-order losses do not."""
    return deterministic.PRECISION if len(network) <= ONE_BY_ONE_UP_TO else 1e-6


def occupancy_losses(network: Network, threshold: float | None) -> Work[tuple[Floats | None, str]]:
    settled, size = (
        (yield from deterministic.equilibrium(network, threshold, _precision(network))),
        len(network),
    )
    if not settled.any():
        return None, "the deterministic model dies out"
    if size <= ONE_BY_ONE_UP_TO:
        losses = np.zeros(size)
        for patch in range(size):
            kept = np.arange(size) != patch
            rest = yield from as_part(
                deterministic.equilibrium(replace(network, source=network.source * kept)),
                "Occupancy",
                patch,
                size,
            )
            losses[patch] = settled.sum() - rest[kept].sum()
        return losses, "deterministic"
    # What one unit of each patch's occupancy is worth to all, through its emigrants.
    model = network.model
    emigrating = settled * (1 - network.extinction) if model.timing == "EC" else settled
    fed = network.connectivity(emigrating)
    step = 1e-6 * fed + 1e-12
    response = (
        deterministic.balanced(network, fed + step) - deterministic.balanced(network, fed)
    ) / step
    response *= network.target * (1 - network.extinction if model.timing == "CE" else 1)
    sending = network.source * (1 - network.extinction if model.timing == "EC" else 1)

    def worth(checkpoint: Callable[[], None]) -> Floats:
        from scipy.sparse.linalg import LinearOperator, gmres

        def apply(values: Floats) -> Floats:
            checkpoint()
            return values - sending * network.scatter(response * values)

        solution, failed = gmres(
            LinearOperator((size, size), apply, dtype=float),
            np.ones(size),
            rtol=1e-5,
            restart=100,
            maxiter=5,
        )
        if failed:
            raise Declined("the landscape is too near a tipping point")
        return np.asarray(solution)

    return settled * (yield from interruptible("Occupancy", worth)), "deterministic, to first order"


def establishment(
    scenario: SpatialScenario, network: Network, threshold: float | None
) -> Work[tuple[Floats | None, str]]:
    if deterministic.recovery_applies(network) and not network.drivers.varying:
        return (
            yield from deterministic.recovery(network, threshold, _precision(network))
        ), "branching limit"
    if scenario.model.mainland:
        return None, "the mainland colonises anyway"
    if len(network) > RELEASES_UP_TO:
        if deterministic.recovery_applies(network):
            return (
                yield from deterministic.recovery(network, threshold, _precision(network))
            ), "branching limit, in average years"
        return None, f"with this model releases are simulated, for up to {RELEASES_UP_TO} patches"
    run = replace(scenario.run, replicates=RELEASE_RUNS, steps=RELEASE_YEARS)
    certain = replace(scenario.certain(), run=run)
    chances = np.zeros(len(network))
    for patch, start in enumerate(np.eye(len(network))):
        work = simulate_spatial(replace(certain, start=start), 1, network.drivers)
        runs = yield from as_part(work, "Releases", patch, len(network))
        chances[patch] = (runs.first_empty == NEVER).mean()
    return chances, f"still present after {RELEASE_YEARS} years, in {RELEASE_RUNS} simulated runs"


def rank_patches(scenario: SpatialScenario) -> Work[Importance]:
    network, found = (
        Network.of(scenario.model, scenario.landscape),
        Importance(scenario.landscape.ids),
    )
    found.capacity_loss, found.methods["capacity_loss"] = yield from capacity_losses(network)
    yield Progress("Occupancy", partial=replace(found))
    threshold = yield from perron.threshold_number(network)
    for name, work in (
        ("occupancy_loss", occupancy_losses(network, threshold)),
        ("establishment", establishment(scenario, network, threshold)),
    ):
        try:
            values, found.methods[name] = yield from work
            setattr(found, name, values)
        except Declined as reason:
            found.methods[name] = str(reason)
        yield Progress("Releases", partial=replace(found))
    return found
