"""How two correlated random effects follow from two independent standard normal numbers."""

from ..arrays import Numeric


def cholesky_factor(sd_C: Numeric, sd_E: Numeric, rho: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """The entries (a, b, c) of the lower Cholesky factor of a 2 × 2 covariance matrix.

    With u and w standard normal, the effect on colonisation a·u and that on extinction b·u + c·w
    have standard deviations `sd_C` and `sd_E` and correlation `rho`. The arguments may be numbers,
    arrays or expressions, and the sampler compiles this function too.
    """
    # The tiny term keeps the slope finite at a correlation of ±1.
    return sd_C, sd_E * rho, sd_E * (1 - rho * rho + 1e-18) ** 0.5


def correlate(u: Numeric, w: Numeric, rho: Numeric) -> Numeric:
    """The standard normal number that has correlation `rho` with `u`, given an independent `w`."""
    _, b, c = cholesky_factor(1.0, 1.0, rho)
    return b * u + c * w
