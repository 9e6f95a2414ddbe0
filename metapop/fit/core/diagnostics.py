"""Whether Markov chains have converged: R-hat and effective sample sizes (Vehtari et al. 2021)."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats


class Convergence(NamedTuple):
    r_hat: float
    # The effective numbers of draws for the middle of the posterior, and for its 5% tails.
    bulk: float
    tail: float


def convergence(chains: Floats) -> Convergence:
    """The diagnostics of one quantity, whose draws are given by chain and sweep.

    R-hat is the larger of two rank-normalised split R-hats. That of the draws shows chains that
    differ in location, and that of their distances from the median shows those that differ in
    spread. Chains that never move have an infinite R-hat and no effective draws.
    """
    length = chains.shape[1] // 2
    halves = np.concatenate([chains[:, :length], chains[:, -length:]])
    if not np.ptp(halves, axis=1).any():
        return Convergence(math.inf, 0.0, 0.0)
    scores, folded = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    tails = (1.0 * (halves <= end) for end in np.quantile(chains, [0.05, 0.95]))
    r_hat = max(_r_hat(scores), _r_hat(folded))
    return Convergence(r_hat, _effective_size(scores), min(map(_effective_size, tails)))


def _normal_scores(values: Floats) -> Floats:
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return np.asarray(
        ndtri((rankdata(values).reshape(values.shape) - 0.375) / (values.size + 0.25))
    )


def _variances(chains: Floats) -> tuple[float, float]:
    """The variance within chains, and the estimate of it that adds the variance between them."""
    length, within = chains.shape[1], float(chains.var(axis=1, ddof=1).mean())
    return within, within * (length - 1) / length + float(chains.mean(axis=1).var(ddof=1))


def _r_hat(chains: Floats) -> float:
    within, pooled = _variances(chains)
    # A quantity with two equally common values is always as far from its median.
    return math.sqrt(pooled / within) if within > 1e-12 else 1.0


def _effective_size(chains: Floats) -> float:
    """The number of draws over the autocorrelation time, by the monotone sums of Geyer (1992)."""
    length, (within, pooled) = chains.shape[1], _variances(chains)
    if pooled == 0:
        return float(chains.size)
    spectrum = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / length
    correlation = np.append(1.0, 1 - (within - covariance[1:]) / pooled)
    pairs = correlation[: (length - 1) // 2 * 2].reshape(-1, 2).sum(axis=1)
    count = int(np.argmax(np.append(pairs[:-1] <= 0, True)))
    time = 2 * np.minimum.accumulate(pairs[:count]).sum() - 1 + max(correlation[2 * count], 0)
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
