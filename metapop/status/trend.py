"""The trend in the number occupied, with a verdict in the words of TRIM.

The model is `log(n_t + ½) = a + b t + ε_t`, where ε is an AR(1) process, so that a run of good or
bad years is no trend. Its autocorrelation ρ is integrated out under a uniform prior, which leaves
the slope a mixture of Student's t distributions.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Floats, Integers

Verdict: TypeAlias = Literal["increase", "decrease", "stable", "uncertain"]
AUTOCORRELATIONS = np.linspace(0, 0.85, 18)
# A range within this yearly change is stable.
STABLE = 0.05
MOST_DRAWS = 64


@dataclass(frozen=True)
class Trend:
    """The change in a year as a share, with its 95% interval. Those need two and three surveys."""

    change: float | None = None
    low: float | None = None
    high: float | None = None

    @property
    def verdict(self) -> Verdict:
        if self.low is None or self.high is None:
            return "uncertain"
        if self.low > 0 or self.high < 0:
            return "increase" if self.low > 0 else "decrease"
        return "stable" if self.low > -STABLE and self.high < STABLE else "uncertain"

    @property
    def is_clear(self) -> bool:
        return self.verdict in ("increase", "decrease")

    def to_dict(self) -> dict[str, object]:
        return {**vars(self), "verdict": self.verdict}


def trend(totals: Integers, times: Floats, steps: Integers) -> Trend:
    """Estimate the trend.

    Args:
        totals: Draws of the number occupied, by draw and survey.
        times: When each survey was made, in years.
        steps: The surveys' numbers, one apart for surveys in a row.
    """
    from scipy.optimize import brentq
    from scipy.special import softmax, stdtr

    if len(times) < 2 or not totals.any():
        return Trend()
    y, freedom = np.log(totals[:MOST_DRAWS].T + 0.5), len(times) - 2
    if not freedom:
        return Trend(float(np.expm1((y[1] - y[0]).mean() / (times[1] - times[0]))))
    X = np.column_stack([np.ones(len(times)), times - times.mean()])
    fits = [_regression(X, y, rho ** np.abs(steps[:, None] - steps)) for rho in AUTOCORRELATIONS]
    slopes, errors, log_evidence = np.moveaxis(np.array(fits), 1, 0)
    weights = softmax(log_evidence, axis=0) / y.shape[1]

    def quantile(level: float) -> float:
        def excess(b: float) -> float:
            return float((weights * stdtr(freedom, (b - slopes) / errors)).sum() - level)

        b = brentq(excess, (slopes - 20 * errors).min(), (slopes + 20 * errors).max())
        return round(float(np.expm1(min(b, 50))), 6)

    return Trend(*map(quantile, (0.5, 0.025, 0.975)))


def _regression(X: Floats, y: Floats, correlation: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's generalised least-squares slope, its error, and its restricted likelihood."""
    factor, freedom = np.linalg.cholesky(correlation), len(y) - 2
    X, y = np.linalg.solve(factor, X), np.linalg.solve(factor, y)
    covariance = np.linalg.inv(X.T @ X)
    coefficients = covariance @ X.T @ y
    # A series that never changes has no residuals at all.
    squares = ((y - X @ coefficients) ** 2).sum(axis=0) + 1e-10
    scale = np.linalg.slogdet(covariance)[1] / 2 - np.log(np.diag(factor)).sum()
    error = np.sqrt(squares / freedom * covariance[1, 1])
    return coefficients[1], error, scale - freedom / 2 * np.log(squares)
