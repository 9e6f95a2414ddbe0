"""Whether runs agree with an exact answer. Each test is seeded, and five standard errors wide."""

import numpy as np
from scipy import stats


def assert_share(shares, chances, runs):
    hits, chances = np.round(np.asarray(shares) * runs), np.clip(chances, 1e-13, 1 - 1e-13)
    tail = np.minimum(stats.binom.cdf(hits, runs, chances), stats.binom.sf(hits - 1, runs, chances))
    assert tail.min() > 3e-7


def assert_mean(runs, mean, variance):
    # One run's worth of slack, for years in which nearly all runs are alike.
    slack = (
        5 * np.sqrt(np.maximum(variance, 0) / runs.runs)
        + (1 + np.max(runs.counts, axis=0)) / runs.runs
    )
    assert (np.abs(runs.mean - mean) <= slack).all()
