"""The deterministic model of a landscape, and the branching limit for a rare species."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Floats
from ..errors import Declined
from ..work import Progress, Work
from .network import Network

# How near to a fixed point each patch must be.
PRECISION = 1e-11


def chances(network: Network, occupancy: Floats) -> tuple[Floats, Floats]:
    """Each patch's colonisation, and its extinction after rescue."""
    return network.chances(network.connectivity(occupancy))


def drift(network: Network, occupancy: Floats) -> Floats:
    """The expected change in each patch's occupancy: colonisation less extinction."""
    colonisation, extinction = chances(network, occupancy)
    return colonisation * (1 - occupancy) - extinction * occupancy


def next_year(network: Network, occupancy: Floats) -> Floats:
    model = network.model
    if not model.phased:
        for _ in range(model.substeps):
            occupancy = occupancy + drift(network, occupancy) / model.substeps
        return occupancy
    for phase in model.timing:
        if phase == "E":
            occupancy = occupancy * (1 - network.extinction)
        else:
            occupancy = occupancy + chances(network, occupancy)[0] * (1 - occupancy)
    return occupancy


def occupancy_path(
    network: Network, start: Floats, steps: int, per_year: int = 1
) -> Iterator[Floats]:
    """Each patch's occupancy at each census. Continuous time can give `per_year` points a year."""
    yield (occupancy := start * network.habitat)
    if not network.model.continuous:
        for _ in range(steps):
            yield (occupancy := next_year(network, occupancy))
        return
    from scipy.integrate import DOP853, LSODA

    # LSODA copes with very fast patches, but its Jacobian is too costly for many of them.
    method = LSODA if len(network) <= 200 else DOP853
    solver = method(
        lambda _, p: drift(network, np.clip(p, 0, 1)), 0, occupancy, steps, rtol=1e-10, atol=1e-13
    )
    between = None
    for point in range(1, steps * per_year + 1):
        while solver.t < point / per_year:
            if failure := solver.step():
                raise Declined(f"The deterministic path could not be followed: {failure}")
            between = None
        between = between or solver.dense_output()
        yield np.clip(between(point / per_year), 0, 1)


def mean_path(network: Network, start: Floats, steps: int) -> Work[Floats]:
    """The deterministic model's occupied share in each year."""
    means = np.empty(steps + 1)
    for year, occupancy in enumerate(occupancy_path(network, start, steps)):
        means[year] = network.landscape.share(occupancy)
        yield Progress("Deterministic path", year, steps)
    return means


def _largest_fixed_point(
    label: str, update: Callable[[Floats], Floats], size: int, precision: float
) -> Work[Floats]:
    """Find the largest fixed point of an increasing map, by iterating down from 1."""
    values, moved, error = np.ones(size), math.inf, math.inf
    for _ in range(max(2_000_000 // (size + 20), 2000)):
        following = update(values)
        earlier, moved = moved, float(np.abs(following - values).max())
        values = following
        # What is left of a geometric approach.
        error = moved / (1 - moved / earlier) if moved < earlier else math.inf
        if moved < 1e-15 or error < precision:
            return np.where(values < 10 * precision, 0.0, values)
        yield Progress(label, min(-math.log10(min(moved, 1)), 11), 11)
    if error < 1e-6:
        return values
    raise Declined(f"{label}: not given, because the landscape is too near a tipping point.")


def balanced(network: Network, connectivity: Floats) -> Floats:
    """Each patch's equilibrium at a fixed connectivity. For EC and CE, just after colonisation."""
    model = network.model
    colonisation, extinction = network.chances(connectivity)
    total = colonisation + extinction * ((1 - colonisation) if model.phased else 1)
    shares: Floats = np.divide(colonisation, total, out=np.ones(len(total)), where=total > 0)
    return shares


def equilibrium(
    network: Network, threshold: float | None = None, precision: float = PRECISION
) -> Work[Floats]:
    """The largest equilibrium of the deterministic model."""
    model = network.model
    if threshold is not None and threshold <= 1 and not model.rescued:
        return np.zeros(len(network))
    surviving = 1 - network.extinction if model.phased else 1.0

    def balance(occupancy: Floats) -> Floats:
        return balanced(network, network.connectivity(occupancy * surviving))

    found = yield from _largest_fixed_point("Equilibrium", balance, len(network), precision)
    return found * surviving if model.timing == "CE" else found


def recovery_applies(network: Network) -> bool:
    """Whether the branching limit for a rare species holds for this model."""
    model = network.model
    usable = model.initial_slope < math.inf and not model.allee
    return model.timing == "simultaneous" and usable and not model.mainland


def _line_survival(network: Network, later: Floats) -> tuple[Floats, Floats]:
    """A patch's chance of extinction in one step, and that of founding a line that survives."""
    model = network.model
    founded = model.initial_slope * network.source * network.scatter(network.target * later)
    return network.extinction / model.substeps, -np.expm1(-founded / model.substeps)


def recovery(
    network: Network, threshold: float | None = None, precision: float = PRECISION
) -> Work[Floats]:
    """The chance that colonists placed in each patch of an empty landscape establish."""
    if threshold is not None and threshold <= 1:
        return np.zeros(len(network))

    def balance(alive: Floats) -> Floats:
        dying, founding = _line_survival(network, alive)
        total = founding + dying * (1 - founding)
        lasting: Floats = np.divide(founding, total, out=np.ones(len(total)), where=total > 0)
        return lasting

    return (yield from _largest_fixed_point("Recovery", balance, len(network), precision))


def all_lines_lost(alive: Floats, start: Floats) -> float:
    """The chance that all lines die out, given each patch's chance to start and sustain one."""
    return float(np.prod(1 - start * alive))


def branching_risk(network: Network, start: Floats, steps: int) -> Work[Floats]:
    """Extinction by each year in the branching limit, where lines never get in each other's way."""
    alive = np.ones(len(network))
    risk = [all_lines_lost(alive, start)]
    for year in range(steps):
        for _ in range(network.model.substeps):
            dying, founding = _line_survival(network, alive)
            alive = founding + (1 - founding) * (1 - dying) * alive
        risk.append(all_lines_lost(alive, start))
        yield Progress("Recovery", year, steps)
    return np.array(risk)
