"""What a landscape loses without each patch, for one set of parameter values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..deterministic import perron
from ..deterministic import spatial as deterministic
from ..deterministic.network import Network
from ..errors import Declined
from ..work import Work, as_part, interruptible

# Up to these sizes, every eigenvalue is found, and each patch is really taken out in turn.
ALL_MODES_UP_TO, ONE_BY_ONE_UP_TO = 1500, 150
LEADING_MODES = 12


def capacity_losses(network: Network, quick: bool = False) -> Work[tuple[Floats | None, str]]:
    """The share of the capacity that goes with each patch, and how that was found.

    `quick` takes the shortcuts for large landscapes sooner, for work that is repeated many times.
    """
    weights, size = perron.capacity_weights(network), len(network)
    if weights is None or size < 2:
        return None, "there is no capacity to lose"
    left, right = weights
    if network.landscape.symmetric:
        every = size <= (ONE_BY_ONE_UP_TO if quick else ALL_MODES_UP_TO)
        values, squares = yield from interruptible(
            "Capacity", lambda check: _modes(network, np.sqrt(left * right), every, check)
        )
        if values[-1] <= 0:
            return None, "the capacity is 0"
        method = "exact" if every else "from the leading eigenvectors"
        return _secular_losses(values, squares), method
    whole = yield from perron.perron(network, left, right)
    if whole.share is None or quick or size > ONE_BY_ONE_UP_TO:
        return whole.share, "to first order"
    losses = np.zeros(size)
    for patch in range(size):
        rest = yield from perron.perron(network, left * (np.arange(size) != patch), right)
        losses[patch] = max(1 - rest.value / whole.value, 0)
    return losses, "exact"


def _modes(
    network: Network, weight: Floats, every: bool, checkpoint: Callable[[], None]
) -> tuple[Floats, Floats]:
    """Eigenvalues in rising order, and the squares of their vectors' entries by patch."""
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    size = len(network)
    if every:
        values, vectors = np.linalg.eigh(weight[:, None] * network.dispersal.matrix * weight)
        return values, vectors**2

    def apply(vector: Floats) -> Floats:
        checkpoint()
        return weight * network.gather(weight * vector)

    if not (sent := apply(np.ones(size))).any():
        return np.zeros(1), np.zeros((size, 1))
    # The tolerance is relative to each eigenvalue, and some may be lost in the top one's rounding.
    # A shift by about the top one makes it relative to that.
    shift = float(apply(sent / sent.max()).max())
    operator = LinearOperator((size, size), lambda v: apply(v) + shift * v, dtype=float)
    try:
        values, vectors = eigsh(
            operator, LEADING_MODES, which="LA", v0=weight, ncv=48, maxiter=300, tol=5e-8
        )
    except ArpackError:
        raise Declined("the leading eigenvectors could not be told apart") from None
    return values - shift, vectors**2


def _secular_losses(values: Floats, squares: Floats) -> Floats:
    """The share of the top eigenvalue that is lost with each patch, from the secular equation.

    Without patch `i`, the top eigenvalue is the highest root `μ` of `Σ_k v_ik²/(λ_k − μ)`.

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


def precision_for(network: Network, quick: bool) -> float:
    """Differences between equilibria need many digits. First-order losses do not."""
    return 1e-6 if quick or len(network) > ONE_BY_ONE_UP_TO else deterministic.PRECISION


def occupancy_losses(
    network: Network, threshold: float | None, quick: bool = False
) -> Work[tuple[Floats | None, str]]:
    """The occupied patches lost at equilibrium with each patch, itself included."""
    size, precision = len(network), precision_for(network, quick)
    settled = yield from deterministic.equilibrium(network, threshold, precision)
    if not settled.any():
        return None, "the deterministic model dies out"
    if size <= ONE_BY_ONE_UP_TO and not quick:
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

    losses = settled * (yield from interruptible("Occupancy", worth))
    # Near a tipping point the first order can take more than there is.
    return np.minimum(losses, settled.sum()), "deterministic, to first order"
