"""The deterministic limit of identical patches and its Gaussian band (Buckley & Pollett 2010b)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Numeric
from ..caveat import Caveat
from ..errors import Declined
from ..models.identical import Colonisation, IdenticalModel, Phases, compose, flow, mean_map
from . import cycles
from .cycles import RUNAWAY

# Differences this small, relative to the values, are rounding.
ROUNDING = 1e-12
LAGS = 15
MOST_STEPS = 8000
# Where fixed points are sought: as shares of the suitable patches, or of the threshold.
GRID = np.union1d(np.linspace(0, 1, 2001), np.geomspace(1e-9, 1, 200))
UNLIMITED_GRID = np.union1d(np.linspace(0, 20, 2001), np.geomspace(1e-9, 1e30, 1561))


@dataclass(frozen=True)
class FixedPoint:
    """An equilibrium of the occupied share."""

    share: float
    # f′, or F′ in continuous time.
    slope: float
    stable: bool
    # V*, where the point is stable.
    variance: float | None


@dataclass(frozen=True)
class Limits:
    """The deterministic path, its Gaussian band, and where it ends up."""

    # x_t and V_t: the number occupied is about Normal(N·x_t, N·V_t). NaN after running away.
    trajectory: Floats
    gaussian_variance: Floats
    # Lowest first. With repeating years they belong to the first year of the repeat.
    fixed_points: tuple[FixedPoint, ...]
    regime: str | None
    cycle: Floats | None = None
    # The stationary covariance of the scaled fluctuations over one turn of the cycle.
    cycle_covariance: Floats | None = None
    # Given where the path settles on neither a point nor a cycle. Positive means chaos.
    lyapunov: float | None = None
    notes: tuple[str, ...] = ()
    # By lag in years, from 0, about the largest equilibrium or the cycle.
    autocorrelation: Floats | None = None

    @property
    def cycle_variance(self) -> Floats | None:
        return None if self.cycle_covariance is None else np.diag(self.cycle_covariance)

    @property
    def equilibrium(self) -> FixedPoint | None:
        return self.fixed_points[-1] if self.fixed_points else None


def limits(model: IdenticalModel, start: float, steps: int, spread: float = 0.0) -> Limits:
    """Compute the deterministic and Gaussian limits of a model over `steps` years.

    `start` and `spread` are the mean and the variance of the number occupied in year 0.
    """
    trajectory, variance = path(model, start / model.size, steps, spread / model.size)
    points = fixed_points(model)
    notes: list[str] = []
    if (unknown := np.flatnonzero(np.isnan(trajectory))).size:
        notes.append(
            f"The deterministic path ends before year {unknown[0]}, where it runs away or meets a "
            "jump in the formula."
        )
    if any(c.rule.form == "formula" and "step" in c.rule.expression for c in model.colonisations):
        cause = "A jump in the formula is no fixed point, though runs may gather there."
        notes.append(Caveat(cause, "Go by the exact answers."))
    if model.continuous and len(model.settled_years) > 1:
        notes.append("Equilibria are not given for rates that repeat in continuous time.")
    kind = regime(model)
    if kind is None and model.suitable is not None:
        notes.append(
            "Colonisation is not increasing and concave, so the three regimes do not apply. "
            "All fixed points are listed instead."
        )
    cycle = covariance = lyapunov = None
    if not model.continuous and not _monotone(model):
        # A hair off the start, in case that is exactly an unstable fixed point.
        nudged = (start or 0.5) / model.size * (1 - 1e-7)
        for year in range(len(model.years) - len(model.settled_years)):
            nudged = mean_map(model.phases(year), nudged)
        stable = [point.share for point in points if point.stable]
        cycle, lyapunov, long_transient = cycles.attractor(model.settled_phases, nudged, stable)
        if cycle is not None:
            covariance = cycles.covariance(model.settled_phases, cycle)
        if long_transient:
            notes.append(
                "The deterministic path wanders as in chaos for thousands of years before it "
                "falls into its cycle."
            )
    correlations = _autocorrelation(model, points, cycle, lyapunov)
    return Limits(
        trajectory, variance, points, kind, cycle, covariance, lyapunov, tuple(notes), correlations
    )


def _autocorrelation(
    model: IdenticalModel,
    points: tuple[FixedPoint, ...],
    cycle: Floats | None,
    lyapunov: float | None,
) -> Floats | None:
    """The Gaussian limit's autocorrelation: `a^k` at an equilibrium, or `exp(F′k)` with rates."""
    lags = np.arange(LAGS + 1)
    if len(model.settled_years) > 1 or lyapunov is not None:
        return None
    if cycle is not None:
        return cycles.autocorrelation(model.settled_phases, cycle, LAGS)
    if not (points and points[-1].variance):
        return None
    slope = points[-1].slope
    return np.power(math.exp(slope) if model.continuous else slope, lags, dtype=float)


def path(
    model: IdenticalModel, share: float, steps: int, variance: float = 0.0
) -> tuple[Floats, Floats]:
    """The deterministic share and its scaled variance by year, with NaN after running away."""
    shares, variances = np.full((2, steps + 1), np.nan)
    shares[0], variances[0] = share, variance
    year, follow = 0, _integrate if model.continuous else _iterate
    while year < steps and shares[year] < RUNAWAY:
        span = steps - year if not model.repeats and year >= len(model.years) - 1 else 1
        found = follow(model.phases(year), shares[year], variances[year], span)
        reached = slice(year + 1, year + 1 + found.shape[1])
        shares[reached], variances[reached] = found
        year += span
    return shares, variances


def _iterate(phases: Phases, share: float, variance: float, years: int) -> Floats:
    """Follow the share and its variance through years of discrete time."""
    shares, variances = [share], [float(variance)]
    with np.errstate(all="ignore"):
        while len(shares) <= years and shares[-1] < RUNAWAY:
            shares.append(mean_map(phases, shares[-1]))
        # For all years at once, which is what lets the theory keep up with a slider.
        _, slopes, added = compose(phases, np.array(shares[:-1]))
        for slope, noise in zip(slopes.tolist(), added.tolist(), strict=True):
            variances.append(noise + (slope * slope * variances[-1] if variances[-1] else 0.0))
    return np.array([shares[1:], variances[1:]])


def _integrate(phases: Phases, share: float, variance: float, years: int) -> Floats:
    """Follow the share and its variance through years of continuous time."""
    from scipy.integrate import LSODA

    def change(_: float, state: Floats) -> tuple[float, float]:
        drift, slope, events = flow(phases, max(state[0], 0.0))
        # Plain floats, which overflow without a warning.
        return drift, (2 * float(slope) * float(state[1]) if state[1] else 0.0) + events

    solver = LSODA(change, 0, (share, variance), years, rtol=1e-11, atol=1e-16)
    found: list[Floats] = []
    # A path that blows up, or sticks at a jump in a formula, would take steps for ever.
    for _ in range(MOST_STEPS):
        if len(found) == years or not solver.y[0] < RUNAWAY or solver.step():
            break
        if passed := range(len(found) + 1, int(solver.t) + 1):
            found += list(solver.dense_output()(passed).T)
    return np.maximum(np.reshape(found, (-1, 2)).T, 0.0)


def _drift(model: IdenticalModel) -> Callable[[Numeric], Numeric]:
    """The long-run change in the share, as a function: `f(x) − x`, or the rate `F(x)`."""
    phases = model.settled_phases
    if model.continuous:
        return lambda x: sum(phase.change(x) for phase in phases)
    return lambda x: mean_map(phases, x) - x


def _grid(model: IdenticalModel) -> Floats:
    return UNLIMITED_GRID if model.suitable is None else model.suitable / model.size * GRID


def fixed_points(model: IdenticalModel) -> tuple[FixedPoint, ...]:
    """Find the equilibria of the long-run dynamics, lowest first."""
    from scipy.optimize import brentq, minimize_scalar

    if model.continuous and len(model.settled_years) > 1:
        return ()
    drift, grid = _drift(model), _grid(model)
    with np.errstate(all="ignore"):
        values = drift(grid)
        nonzero = np.abs(values) > ROUNDING * grid
    shares = [0.0] if values[0] == 0 else []
    places, signs = grid[nonzero], np.sign(values[nonzero])
    for turn in np.flatnonzero(signs[:-1] != signs[1:]):
        ends = places[turn], places[turn + 1]
        share = brentq(drift, *ends, xtol=1e-300, rtol=1e-15, maxiter=500, disp=False)
        # The sign also changes at a jump, where the search may not even converge.
        if abs(drift(share)) < 1e-9 * share:
            shares.append(share)
    if model.suitable is not None and not nonzero[-1] and nonzero.any():
        shares.append(float(grid[-1]))
    points = [_fixed_point(model, share) for share in shares]
    relative = np.abs(values[nonzero]) / np.maximum(places, 1e-9)
    same_sign = (signs[:-2] == signs[2:]) & (signs[:-2] == signs[1:-1])
    dips = same_sign & (relative[1:-1] < np.minimum(relative[:-2], relative[2:]).clip(max=1e-3))
    for turn in np.flatnonzero(dips)[:20]:
        # Where the drift only touches 0, which is stable from one side at most.
        low = minimize_scalar(
            lambda x: abs(drift(x)), bounds=places[[turn, turn + 2]], options={"xatol": 1e-14}
        )
        if low.fun < ROUNDING * low.x:
            points.append(FixedPoint(float(low.x), float(not model.continuous), False, None))
    return tuple(sorted(points, key=lambda point: point.share))


def _fixed_point(model: IdenticalModel, share: float) -> FixedPoint:
    if model.continuous:
        _, slope, noise = flow(model.settled_phases, share)
        damping = -2 * slope
    else:
        _, slope, noise = compose(model.settled_phases, share)
        damping = 1 - slope * slope
    stable = bool(damping > 2 * ROUNDING)
    return FixedPoint(share, float(slope), stable, float(noise / damping) if stable else None)


def regime(model: IdenticalModel) -> str | None:
    """Classify the long run as "stationary", "quasi-stationary" or "evanescent".

    None unless the patches are finite, and colonisation is increasing and concave.
    """
    if model.suitable is None or not _increasing_and_concave(model):
        return None
    if model.lasting_mainland:
        return "stationary"
    if model.continuous:
        growth = sum(flow(phases, 0.0)[1] for phases in model.settled_years)
    else:
        growth = compose(model.settled_phases, 0.0)[1] - 1
    return "quasi-stationary" if growth > ROUNDING else "evanescent"


def _increasing_and_concave(model: IdenticalModel) -> bool:
    assert model.suitable is not None
    grid = np.linspace(0, model.suitable / model.size, 1001)
    for phase in model.settled_phases:
        if isinstance(phase, Colonisation) and phase.rule.form == "formula":
            rises = np.diff(phase.chance(grid))
            if rises.min() < -ROUNDING or np.diff(rises).max() > ROUNDING:
                return False
    return True


def _monotone(model: IdenticalModel) -> bool:
    """Whether the yearly map never falls, in which case it has no cycles."""
    return not np.any(compose(model.settled_phases, _grid(model))[1] < -ROUNDING)


def grows_without_limit(model: IdenticalModel) -> bool:
    """Whether a very large number of occupied patches fails to shrink."""
    far = 1e15 if model.branching else 1e9
    with np.errstate(all="ignore"):
        return not _drift(model)(far) < -ROUNDING * far


def always_returns(model: IdenticalModel) -> bool:
    """Whether chance brings any number of patches back down, even if they do not tend to shrink.

    It does if, for large `n`, twice `n` times the mean change stays below the variance of the
    change (Lamperti 1960).
    """
    if model.continuous and len(model.settled_years) > 1:
        return False
    far = np.geomspace(1e9, 1e11, 5) / model.size
    with np.errstate(all="ignore"):
        noise = (flow if model.continuous else compose)(model.settled_phases, far)[2]
        return bool(np.all(2 * model.size * far * _drift(model)(far) < 0.99 * noise))


def largest_share(model: IdenticalModel, start: int, steps: int, ever: bool = True) -> float:
    """The highest share that the deterministic model visits in these years, or `ever`."""
    shares = path(model, start / model.size, steps)[0]
    if np.isnan(shares).any():
        return RUNAWAY
    stable = [point.share for point in fixed_points(model) if point.stable and ever]
    highest = max([float(shares.max()), *stable])
    if not model.continuous and not model.branching:
        # Chance can put the count anywhere below, and the map may overshoot from there.
        following = mean_map(model.settled_phases, np.linspace(0, highest, 200))
        highest = max(highest, float(following.max()))
    return highest


def long_run_shares(model: IdenticalModel, start: int, count: int = 96) -> Floats:
    """The shares at which the deterministic path ends up: one column of a bifurcation diagram."""
    if model.continuous:
        return np.array([point.share for point in fixed_points(model) if point.stable])
    if not model.steady:
        raise Declined("A bifurcation diagram needs values that do not change by year.")
    share, visited = (start or 0.5) / model.size * (1 - 1e-7), []
    for _ in range(600 + count):
        following = float(mean_map(model.years[0], share))
        if not following < RUNAWAY:
            return np.empty(0)
        if abs(following - share) < 1e-12:
            return np.array([following])
        visited.append(share := following)
    return np.unique(np.round(visited[-count:], 6))


def straying_chance(variance: Numeric, size: float, distance: float) -> Numeric:
    """The approximate chance that the share is more than `distance` from its path."""
    from scipy.special import erfc

    with np.errstate(divide="ignore"):
        return erfc(distance * np.sqrt(size / (2 * np.asarray(variance))))


def gaussian_law(mean: float, variance: float, counts: Numeric) -> Floats:
    """The normal law's probability within half a patch of each count."""
    from scipy.special import ndtr

    spread = math.sqrt(variance)
    law: Floats = ndtr((counts + 0.5 - mean) / spread) - ndtr((counts - 0.5 - mean) / spread)
    return law


def gaussian_error(law: Floats, mean: float, variance: float) -> float:
    """The largest gap between the exact law's distribution function and the normal one's."""
    from scipy.special import ndtr

    edges = (np.arange(len(law) + 1) - 0.5 - mean) / math.sqrt(max(variance, 1e-300))
    return float(np.abs(np.append(0.0, np.cumsum(law)) - ndtr(edges)).max())
