import numpy as np
import pytest
from scipy import stats
from support.monte_carlo import assert_share
from support.scenarios import identical

import metapop

RUNS = 100_000


def assert_law(scenario, law):
    counts, cuts = (
        metapop.run_simulation(scenario).counts[:, 1],
        law.ppf(np.linspace(0.001, 0.999, 25)),
    )
    assert_share((counts[:, None] <= cuts).mean(axis=0), law.cdf(cuts), RUNS)


@pytest.mark.parametrize(
    ("size", "e"), [(9, 0.3), (40, 0.4), (300, 0.97), (5000, 0.5), (9_000_000, 0.01)]
)
def test_binomial(size, e):
    assert_law(
        identical("finite", "EC", e, {"form": "constant"}, size, size, 1, RUNS),
        stats.binom(size, 1 - e),
    )


@pytest.mark.parametrize("mean", [0.3, 13, 15, 400, 1e5])
def test_poisson(mean):
    assert_law(
        identical("infinite", "EC", 0.5, {"form": "linear", "m0": mean}, 0, None, 1, RUNS),
        stats.poisson(mean),
    )
