"""Capacity, patch shares and the threshold number: Perron values of a landscape's links."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import Declined
from ..work import Work, interruptible
from .network import Network

DENSE_UP_TO = 300
# Clusters whose values are this close share the lead equally.
TIE = 1e-10
MOST_RESCALINGS = 500
UNSETTLED = "The search for the landscape's leading eigenvalue did not settle."


@dataclass(frozen=True)
class Perron:
    """A matrix's leading eigenvalue, and each patch's share in it."""

    value: float
    # Left times right Perron entries, summing to 1. None where the value is 0.
    share: Floats | None


def perron(network: Network, left: Floats, right: Floats) -> Work[Perron]:
    """Find the Perron value and shares of the matrix `left_i · D_ij · right_j`."""

    def dense() -> Floats:
        return network.dispersal.matrix + network.feeds_itself * np.eye(len(left))

    if not network.landscape.symmetric:
        matrix = left[:, None] * dense() * right
        return (yield from interruptible("Capacity", lambda check: _directed_perron(matrix, check)))
    # With symmetric distances the matrix is similar to a symmetric one.
    weight = np.sqrt(left) * np.sqrt(right)
    if len(network) <= DENSE_UP_TO:
        values, vectors = np.linalg.eigh(weight[:, None] * dense() * weight)
        if values[-1] <= 0:
            return Perron(0.0, None)
        leading = vectors[:, values >= values[-1] * (1 - TIE)]
        return Perron(float(values[-1]), (leading**2).mean(axis=1))

    def lanczos(checkpoint: Callable[[], None]) -> Perron:
        from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

        def apply(vector: Floats) -> Floats:
            checkpoint()
            return np.asarray(weight * network.gather(weight * vector))

        size = len(network)
        first = apply(np.ones(size))
        if not first.any():
            return Perron(0.0, None)
        operator = LinearOperator((size, size), apply, dtype=float)
        try:
            values, vectors = eigsh(
                operator, 1, which="LA", v0=first / first.max(), ncv=32, tol=1e-10, maxiter=500
            )
        except ArpackNoConvergence:
            raise Declined(UNSETTLED) from None
        return Perron(float(values[0]), vectors[:, 0] ** 2)

    return (yield from interruptible("Capacity", lanczos))


def _directed_perron(matrix: Floats, checkpoint: Callable[[], None]) -> Perron:
    """Find an asymmetric matrix's Perron value, by its strongly connected components."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    count, cluster = connected_components(csr_array(matrix > 0), connection="strong")
    values, share = np.zeros(count), np.zeros(len(matrix))
    for index in range(count):
        rows = np.flatnonzero(cluster == index)
        values[index], share[rows] = _noda_iteration(matrix[np.ix_(rows, rows)], checkpoint)
    if values.max() <= 0:
        return Perron(0.0, None)
    share *= (values >= values.max() * (1 - TIE))[cluster]
    return Perron(float(values.max()), share / share.sum())


def _noda_iteration(matrix: Floats, checkpoint: Callable[[], None]) -> tuple[float, Floats]:
    """Find the Perron value and shares of one strongly connected cluster (Noda 1971).

    Along a river the Perron vector can span hundreds of powers of ten, and an eigenvalue routine is
    then far out. So the matrix is rescaled until its rows have one sum, which must be the value.
    """
    from scipy.linalg import lu_factor, lu_solve

    if (size := len(matrix)) == 1:
        return float(matrix[0, 0]), np.ones(1)
    with np.errstate(divide="ignore"):
        logs, scales = np.log(matrix), np.zeros(size)
    for _ in range(MOST_RESCALINGS):
        checkpoint()
        scaled = np.exp(logs + scales - scales[:, None])
        sums = scaled.sum(axis=1)
        # Transposed, the columns are diagonally dominant, so no pivoting spoils the small entries.
        factors = lu_factor(((1 + 1e-12) * np.eye(size) - scaled / sums.max()).T)
        if np.ptp(sums) < TIE * sums.max():
            shares = np.ones(size)
            for _ in range(8):
                shares = lu_solve(factors, shares / shares.sum())
            return float(sums.mean()), shares / shares.sum()
        vector = np.ones(size)
        # Further solves with the same factors cost little, and each brings the vector closer.
        for _ in range(12):
            vector = lu_solve(factors, vector / vector.max(), trans=1)
        scales += np.log(np.maximum(vector / vector.max(), 1e-300))
    raise Declined(UNSETTLED)


def capacity_weights(network: Network) -> tuple[Floats, Floats] | None:
    """The weights `left` and `right` of the landscape matrix `left_i · D_ij · right_j`.

    With area alone that matrix is `A_i^x·K_ij`. None if a patch's extinction is given as 0.
    """
    year = network.drivers.average(network.year, for_capacity=True)
    return (year.target / year.hazard, year.source) if year.hazard.all() else None


def capacity(network: Network) -> Work[Perron | None]:
    """Hanski & Ovaskainen's (2000) capacity: the Perron value of the landscape matrix."""
    weights = capacity_weights(network)
    return None if weights is None else (yield from perron(network, *weights))


def why_no_threshold(network: Network) -> str:
    """Say why the model has no threshold number, or give "" if it has one."""
    model = network.model
    if model.mainland:
        return "a mainland can always bring the species back"
    if model.allee:
        return "with sigmoid colonisation a rare species always declines (an Allee-like effect)"
    if not network.extinction.all():
        return "some patches never go extinct"
    if model.initial_slope == np.inf:
        return "the faintest connectivity colonises without limit"
    return "" if model.initial_slope else "there is no colonisation"


def threshold_number(network: Network) -> Work[float | None]:
    """The reproduction number of a rare species, which increases if this is above 1."""
    if why_no_threshold(network):
        return None
    extinction = network.extinction
    lifetime = ((1 - extinction) if network.model.phased else 1) / extinction
    found = yield from perron(network, network.target, network.source * lifetime)
    return network.model.initial_slope * found.value
