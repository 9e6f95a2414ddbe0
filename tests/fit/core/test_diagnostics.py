"""R-hat and the effective sample sizes, against ArviZ and a known autoregression."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from metapop.fit.core.diagnostics import convergence

NOISE = np.random.default_rng(1).standard_normal((4, 1001))
CHAINS = {
    "independent": NOISE,
    "slow": lfilter([1], [1, -0.95], NOISE),
    "alternating": lfilter([1], [1, 0.5], NOISE),
    "apart": NOISE + np.arange(4)[:, None],
    "unequal spreads": NOISE * [[1], [1], [0.1], [0.1]],
    "heavy tails": NOISE / NOISE[::-1, ::-1],
    "whole numbers": np.round(lfilter([1], [1, -0.6], NOISE)),
    "one chain, twice over": NOISE[:2, :200].cumsum(axis=1),
}


@pytest.mark.parametrize("chains", CHAINS.values(), ids=CHAINS)
def test_the_diagnostics_are_those_of_arviz(chains):
    expected = (
        array_stats.rhat(chains, method="rank"),
        array_stats.ess(chains, method="bulk"),
        array_stats.ess(chains, method="tail", prob=(0.05, 0.95)),
    )
    assert convergence(chains) == pytest.approx(np.array(expected).tolist(), rel=1e-9)


def test_chains_that_differ_only_in_spread_have_not_converged():
    assert convergence(CHAINS["unequal spreads"]).r_hat > 1.4


def test_chains_that_never_move_have_not_converged():
    assert convergence(np.ones((2, 100))) == (np.inf, 0, 0)


def test_the_effective_size_of_a_known_autoregression():
    noise = np.random.default_rng(1).standard_normal((4, 20_000))
    found = convergence(lfilter([1], [1, -0.8], noise))
    assert found.r_hat < 1.01 and found.bulk == pytest.approx(noise.size / 9, rel=0.1)
