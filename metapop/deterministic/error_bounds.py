"""How far runs can stray from the deterministic model (Barbour, McVinish & Pollett 2015)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Floats
from ..errors import Declined
from ..models.drivers import Drivers
from .network import Network

# The Vapnik–Chervonenkis dimension of rectangles on a map.
DIMENSION = 4
FAILURE = 0.05
SHORTEST, LONGEST, MOST_PATCHES = 1e-6, 1e5, 1e300


@dataclass(frozen=True)
class Constants:
    """The landscape's constants in the bounds: the paper's equations 3.20, 3.27 and 3.33."""

    n: float
    mean_weight: float
    A: float
    H: float
    A2: float
    H2: float
    # a_i/ā in rising order, from which ψ follows.
    relative_weights: Floats
    # k(C, E): the fastest that any one patch can change.
    fastest: float

    @property
    def noise_index(self) -> float:
        """The ratio `H/(A·ā·√n)`, which is small when many patches feed each one."""
        return self.H / (self.A * self.mean_weight * math.sqrt(self.n))


def constants(network: Network) -> Constants:
    """Compute the bounds' constants, or decline if the theory does not cover the network."""
    model, habitat = network.model, network.habitat
    n = int(habitat.sum())
    if not n:
        raise Declined("No patch is habitat now.")
    if not network.landscape.symmetric:
        raise Declined("The theory assumes that distances are the same in both directions.")
    turnover = model.turnover
    colonisation = model.colonisation.lipschitz(turnover.C)
    rescue_curve = model.own_rescue or model.colonisation
    rescue = rescue_curve.lipschitz(turnover.unrescued()) if model.rescued else 0.0
    if math.isinf(colonisation + rescue):
        raise Declined("The theory needs colonisation and extinction to have a finite slope.")
    lipschitz = network.target * (colonisation + rescue * network.extinction)
    a = n * network.source
    spread = np.sqrt(network.dispersal.gather(a**2, squared=True) / n)
    A, A2 = (float(network.dispersal.gather(w * lipschitz)[habitat].max() / n) for w in (a, a**2))
    if A == 0 or not spread.any():
        raise Declined("No patch affects another, so the deterministic model is their exact mean.")
    fastest = max(
        network.chances(network.max_connectivity)[0].max(), network.extinction[habitat].max()
    )
    a, lipschitz, spread = a[habitat], lipschitz[habitat], spread[habitat]
    return Constants(
        n=n,
        mean_weight=float(a.mean()),
        A=A,
        H=float((a * lipschitz * spread).mean()),
        A2=A2,
        H2=float((a**2 * lipschitz * spread).mean()),
        relative_weights=np.sort(a / a.mean()),
        fastest=float(fastest),
    )


@dataclass(frozen=True)
class Bound:
    """One theorem's bound on how far a run strays from the deterministic model.

    With probability 95% or more, no rectangle's discrepancy passes `value` in these years.
    """

    theorem: str
    years: float
    # Infinite where the theorem's conditions cannot be met.
    value: float = math.inf
    theta: float | None = None
    eta: float | None = None
    r: float | None = None
    # The longest time, and the fewest patches for these years, at which it is below 1. The other
    # constants stay as they are. None where there is none, up to LONGEST or MOST_PATCHES.
    informative_years: float | None = None
    informative_patches: float | None = None

    @property
    def informative(self) -> bool:
        return self.value < 1


def bounds(c: Constants, drivers: Drivers, years: float) -> list[Bound]:
    """Each theorem that covers the model, with `θ`, `η` and `r` chosen to make it tightest."""
    model = drivers.model
    if model.phased or drivers.varying or c.n < 2:
        return []
    if model.continuous:
        theorems = [partial(_theorem_4_1, second=second) for second in (False, True)]
    else:
        theorems = [partial(each, substeps=model.substeps) for each in (_theorem_3_5, _theorem_3_7)]
    step = 0 if model.continuous else 1 / model.substeps
    return [_with_informative_range(theorem, c, years, step) for theorem in theorems]


def _with_informative_range(
    theorem: Callable[[Constants, float], Bound], c: Constants, years: float, step: float
) -> Bound:
    """A theorem's bound, with the longest time and fewest patches at which it is below 1."""

    def in_steps(time: float) -> float:
        return step * math.floor(time / step + 1e-9) if step else time

    time = _bisect_limit(lambda t: theorem(c, in_steps(t)).informative, step or SHORTEST, LONGEST)
    size = _bisect_limit(lambda n: theorem(replace(c, n=n), years).informative, MOST_PATCHES, 2)
    return replace(
        theorem(c, years),
        informative_years=time and in_steps(time),
        informative_patches=size and float(np.ceil(size)),
    )


def _bisect_limit(holds: Callable[[float], bool], best: float, worst: float) -> float | None:
    """The value nearest `worst` at which something holds, by bisecting the logarithm."""
    if not holds(best):
        return None
    while abs(best / worst - 1) > 1e-6:
        middle = math.sqrt(best) * math.sqrt(worst)
        best, worst = (middle, worst) if holds(middle) else (best, middle)
    return best


def _best_theta(c: Constants, over_theta: float) -> tuple[float, float]:
    """The least `ψ(θ) + over_theta/θ`. `ψ` steps up just past each weight, so one is best."""
    weights = c.relative_weights
    with np.errstate(over="ignore"):
        values = np.arange(len(weights)) / len(weights) + over_theta / weights
    return float(values.min()), float(weights[values.argmin()])


def _growth_factor(c: Constants, years: float) -> float:
    return math.exp(c.A * years) if c.A * years < 600 else math.inf


def _theorem_3_5(c: Constants, years: float, substeps: int) -> Bound:
    from scipy.optimize import brentq

    def excess(power: float) -> float:
        # The failure probability at n^η = power, less what is allowed.
        first = math.log(2 * substeps * years) + DIMENSION * math.log(c.n + 1) - 2 * power**2
        return math.exp(min(first, 1.0)) + 1 / power - FAILURE

    power = brentq(excess, 1, 1e3)
    step = power / math.sqrt(c.n)
    value, theta = _best_theta(c, step * c.H / (c.A * c.mean_weight) * _growth_factor(c, years))
    return Bound("3.5", years, value + step, theta, eta=math.log(power, c.n))


def _theorem_3_7(c: Constants, years: float, substeps: int) -> Bound:
    log_n = math.log(c.n)
    spare = FAILURE - (2 + 2 ** (DIMENSION + 1)) * c.A * years / c.n
    if spare <= 0:
        return Bound("3.7", years)
    least_epsilon = (c.A2 * c.H + c.H2 * c.A) / (c.H**2 * c.n * spare)
    r = max((math.log(substeps / c.A) / log_n + DIMENSION + 1) / 2, least_epsilon**2 * c.n / log_n)
    if r > c.n / log_n:
        return Bound("3.7", years)
    epsilon = math.sqrt(r * log_n / c.n)
    lead = 2 * epsilon * c.H / (c.A * c.mean_weight)
    value, theta = _best_theta(c, lead * _growth_factor(c, years))
    return Bound("3.7", years, value + epsilon, theta, r=r)


def _theorem_4_1(c: Constants, years: float, second: bool) -> Bound:
    name = f"4.1, {'second' if second else 'first'} bound"
    log_n = math.log(c.n)
    spare = FAILURE - 5 * (c.A * years + 1) / c.n
    if spare <= 0 or c.fastest < c.A / c.n:
        return Bound(name, years)
    alpha = math.log(c.fastest / c.A) / log_n
    r = (DIMENSION + 5 + 2 * alpha + (DIMENSION + 1) * math.log(2) / log_n) / 2 * (1 + 1e-12)
    ratio, eta = c.H / (c.A * c.mean_weight), None
    if second:
        least_epsilon = (2 * c.A2 * c.H + c.A * c.H2) / (2 * c.H**2 * c.n * spare)
        r = max(r, least_epsilon**2 * c.n / log_n)
    epsilon = math.sqrt(r * log_n / c.n)
    if second:
        lead = 2 * epsilon * ratio
    else:
        power = max(ratio * math.sqrt(r * log_n) / spare, 1.0)
        lead, eta = power / math.sqrt(c.n), math.log(power, c.n)
    value, theta = _best_theta(c, lead * _growth_factor(c, years))
    return Bound(name, years, value + 2 / c.n + epsilon, theta, eta, r)
