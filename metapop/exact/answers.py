"""What the exact methods return."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Integers

LN10 = math.log(10)
HEAT_MAP_ROWS = 400
BAND_QUANTILES = (0.025, 0.975)


@dataclass
class ExactAnswers:
    """The laws, risks and times to extinction that an exact method found.

    Each answer is None where it does not exist or was declined; `declined` says why.
    """

    # By year.
    mean: Floats | None = None
    variance: Floats | None = None
    extinct_by: Floats | None = None
    # The 2.5% and 97.5% points of the number occupied, each by year.
    band: Floats | None = None
    # By year, then by bin of the number occupied. Bin k is `bin_width` states from its lowest.
    laws: Floats | None = None
    lowest_state: int = 0
    bin_width: int = 1
    # By number occupied, from 0.
    distribution: Floats | None = None
    long_run: Floats | None = None
    # By lag in years from 0, for the number occupied under the stationary law.
    autocorrelation: Floats | None = None
    # The yearly chance (in continuous time, the rate) of extinction from the long-run law.
    log10_decay: float | None = None
    # Infinite where the mean time is.
    log10_time_to_extinction: float | None = None
    eventual_extinction: float | None = None
    # By starting number.
    starts: Integers | None = None
    log10_time_by_start: Floats | None = None
    risk_by_start: Floats | None = None
    # The greatest probability of a truncated chain's top state, by year and in the long run.
    edge_mass: float = 0.0
    declined: list[str] = field(default_factory=list)


class LawRecorder:
    """Collects the law of each year, keeping only its moments and a coarse copy."""

    def __init__(self, size: int, steps: int, lowest: int = 0) -> None:
        self.lowest = lowest
        self.states = np.arange(size, dtype=float)
        self.width = -(-(size - lowest) // HEAT_MAP_ROWS)
        self.cuts = np.arange(lowest, size, self.width)
        self.mean, self.variance = np.zeros(steps + 1), np.zeros(steps + 1)
        self.laws = np.zeros((steps + 1, len(self.cuts)))
        self.band = np.zeros((2, steps + 1))
        self.last = np.zeros(size)
        self.edge_mass = 0.0

    def record(self, year: int, laws: Floats) -> None:
        """Record the law of this year, or by row the laws of the years from this one."""
        laws = np.atleast_2d(laws)
        laws, years = laws / laws.sum(axis=1, keepdims=True), slice(year, year + len(laws))
        self.last = laws[-1].copy()
        self.mean[years] = mean = (laws * self.states).sum(axis=1)
        self.variance[years] = ((self.states - mean[:, None]) ** 2 * laws).sum(axis=1)
        self.laws[years] = (
            laws[:, self.lowest :] if self.width == 1 else np.add.reduceat(laws, self.cuts, axis=1)
        )
        below = np.cumsum(laws, axis=1)
        self.band[:, years] = [(below < level).sum(axis=1) for level in BAND_QUANTILES]
        self.edge_mass = max(self.edge_mass, float(laws[:, -1].max()))

    def answers(self, extinct_by: Floats | None) -> ExactAnswers:
        return ExactAnswers(
            mean=self.mean,
            variance=self.variance,
            extinct_by=None if extinct_by is None else np.clip(extinct_by, 0, 1),
            band=self.band,
            laws=self.laws,
            lowest_state=self.lowest,
            bin_width=self.width,
            distribution=self.last,
            edge_mass=self.edge_mass,
        )


def log_sum(logs: Floats) -> float:
    """The log of a sum, from the logs of its terms."""
    high = float(logs.max(initial=-np.inf))
    return high + math.log(np.exp(logs - high).sum()) if math.isfinite(high) else high


def log_mean(law: Floats, logs: Floats) -> float:
    """The log of a mean, from the logs of the law and of the values, which may be infinite."""
    possible = law > -np.inf
    return log_sum(law[possible] + logs[possible])


def safe_log(values: Floats | float) -> Floats:
    """The logarithm, with that of 0 being −∞ and no cause for a warning."""
    with np.errstate(divide="ignore"):
        logs: Floats = np.log(values)
    return logs


def normalised(logs: Floats) -> Floats:
    """The probabilities that are in proportion to `exp(logs)`."""
    return np.exp(logs - log_sum(logs))


def autocorrelation(law: Floats, later: list[Floats]) -> Floats | None:
    """The autocorrelation of the count under the stationary `law`, by lag in years.

    `later[k]` is the mean count, in any one unit, `k` years after each state.
    """
    centred = np.array(later) - law @ later[0]
    covariances = centred @ (law * centred[0])
    # Below this, the law is all but one state, and rounding would show.
    return covariances / covariances[0] if covariances[0] > 1e-12 * later[0][-1] ** 2 else None


def point_mass(size: int, state: int) -> Floats:
    law = np.zeros(size)
    law[state] = 1
    return law
