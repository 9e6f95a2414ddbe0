"""Whether Markov chains have mixed: rank-normalised split R-hat and the effective sample size."""

import numpy as np

from ...arrays import Floats


def mixing(chains: Floats) -> tuple[float, float]:
    """R-hat and the effective number of draws of one quantity, given by chain and draw."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    length = chains.shape[1] // 2
    halves = chains[:, : 2 * length].reshape(-1, length)
    scores = ndtri((rankdata(halves).reshape(halves.shape) - 0.375) / (halves.size + 0.25))
    centred = scores - scores.mean(axis=1, keepdims=True)
    spectrum = np.abs(np.fft.rfft(centred, 2 * length)) ** 2
    covariance = np.fft.irfft(spectrum)[:, :length].mean(axis=0) / (length - 1)
    within = covariance[0]
    if within < 1e-12:
        return float("inf"), 0.0
    pooled = within * (length - 1) / length + scores.mean(axis=1).var(ddof=1)
    correlation = 1 - (within - covariance) / pooled
    # Geyer's rule: sum pairs of lags while they stay positive, never letting them rise.
    pairs = np.minimum.accumulate(correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1))
    return float(np.sqrt(pooled / within)), float(
        halves.size / max(2 * pairs[pairs > 0].sum() - 1, 1.0)
    )
