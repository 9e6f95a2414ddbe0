"""Stable cycles of the yearly map, and the fluctuations around them (Buckley & Pollett 2010b)."""

import math

import numpy as np

from ..arrays import Floats
from ..models.identical import Phases, compose, mean_map

LONGEST_CYCLE = 64
# A path is not followed past this share: it has run away.
RUNAWAY = 1e100
# The years for which an ensemble of paths is followed, in search of a cycle that few fall into.
ENSEMBLE_YEARS = 400


def attractor(
    phases: Phases, share: float, stable: list[float]
) -> tuple[Floats | None, float | None, bool]:
    """The stable cycle that the path reaches, or else its Lyapunov exponent.

    Both are None if it reaches one of the `stable` points. The flag says that the cycle comes only
    after a long chaotic transient.
    """
    visited: list[float] = []
    for length in (200, 600, 3200):
        for _ in range(length):
            if not share < RUNAWAY:
                return None, None, False
            visited.append(share := float(mean_map(phases, share)))
        if share == 0 or any(abs(share - point) < 1e-6 * (1 + share) for point in stable):
            return None, None, False
        for period in range(1, LONGEST_CYCLE + 1):
            if abs(visited[-1 - period] - share) < (1e-3 if length > 600 else 1e-7) * share:
                cycle = _refine_cycle(phases, share, period)
                if cycle is not None:
                    return (cycle if len(cycle) > 1 else None), None, False
    wandering = np.array(visited[800:])
    slopes = np.abs(compose(phases, wandering)[1])
    lyapunov = float(np.log(np.maximum(slopes, 1e-300)).mean())
    if lyapunov > 0 and (cycle := _hidden_cycle(phases, wandering)) is not None:
        return cycle, None, True
    return None, lyapunov, False


def _hidden_cycle(phases: Phases, wandering: Floats) -> Floats | None:
    """Search for a stable cycle with a narrow basin, by following an ensemble of paths.

    One path alone may wander for ages before it meets the basin.
    """
    ensemble, last = wandering * (1 + 1e-9), []
    with np.errstate(all="ignore"):
        for year in range(ENSEMBLE_YEARS):
            ensemble = mean_map(phases, ensemble)
            if year >= ENSEMBLE_YEARS - 1 - LONGEST_CYCLE:
                last.append(ensemble)
        gaps = np.nan_to_num(np.abs(np.array(last[-3::-1]) / ensemble - 1), nan=np.inf)
    for period, gap in enumerate(gaps, 2):
        if gap.min() < 1e-6:
            cycle = _refine_cycle(phases, float(ensemble[gap.argmin()]), period)
            if cycle is not None and len(cycle) > 1:
                return cycle
    return None


def _refine_cycle(phases: Phases, share: float, period: int) -> Floats | None:
    """Find a stable cycle near `share` by Newton's method, or None if there is none."""
    for _ in range(30):
        following, slope, _ = compose(phases * period, share)
        if slope == 1 or not math.isfinite(slope):
            return None
        step = (following - share) / (1 - slope)
        share = max(share + step, 0.0)
        if abs(step) <= 1e-11 * share:
            break
    else:
        return None
    if abs(slope) >= 1:
        return None
    cycle = [share]
    while len(cycle) < period:
        following = mean_map(phases, cycle[-1])
        if not abs(following - share) > 1e-8 * share:
            break
        cycle.append(following)
    return np.roll(cycle, -int(np.argmin(cycle)))


def _lagged_covariances(phases: Phases, cycle: Floats, lags: int) -> Floats:
    """The covariances of the fluctuations around a cycle.

    `Cov(Z_i, Z_(i+k)) = V_i·f′(x_i)⋯f′(x_(i+k−1))`, by point `i` and lag `k`.

    `V` is the periodic solution of `V ← f′²·V + v`.
    """
    _, whole, added = compose(phases * len(cycle), cycle[0])
    _, slopes, noise = compose(phases, cycle)
    variances = [added / (1 - whole * whole)]
    for point in range(len(cycle) - 1):
        variances.append(noise[point] + slopes[point] ** 2 * variances[-1])
    ahead = (np.arange(len(cycle))[:, None] + np.arange(lags)) % len(cycle)
    lagged: Floats = np.cumprod(np.column_stack([variances, slopes[ahead]]), axis=1)
    return lagged


def covariance(phases: Phases, cycle: Floats) -> Floats:
    """The stationary covariance matrix over one turn of a cycle, from its first point.

    It is Corollary 4 of Buckley & Pollett (2010b).
    """
    points = np.arange(len(cycle))
    lagged = _lagged_covariances(phases, cycle, len(cycle) - 1)
    matrix: Floats = lagged[np.minimum.outer(points, points), np.abs(points[:, None] - points)]
    return matrix


def autocorrelation(phases: Phases, cycle: Floats, lags: int) -> Floats:
    """The autocorrelation about each year's own mean, with the cycle's points pooled."""
    pooled: Floats = _lagged_covariances(phases, cycle, lags).mean(axis=0)
    pooled /= pooled[0] or math.nan
    return pooled
