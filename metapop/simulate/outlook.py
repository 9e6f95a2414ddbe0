"""How the risk of extinction varies over a fit's draws, and the word that sums it up."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Flags, Integers

Outlook: TypeAlias = Literal["secure", "at risk", "likely lost", "uncertain"]
# A risk under SAFE is the IUCN's for "not vulnerable". "Secure" and "likely lost" could each end
# the care for a species, so they need SURE of the draws to agree. "At risk" only asks for care.
SAFE, LIKELY, SURE, FAIRLY_SURE = 0.1, 0.5, 0.9, 0.75
# The spreads of the log odds that are tried: from draws that are all 0 or 1, to all alike.
SPREADS = np.geomspace(50, 0.01, 100)[:, None]
NODES = np.linspace(-5, 5, 401)


@dataclass(frozen=True)
class Risk:
    """A risk of extinction, with its range over a fit's draws."""

    mean: float
    # The 95% range.
    low: float
    high: float
    # The share of the draws in which it is under SAFE.
    safe: float

    @property
    def outlook(self) -> Outlook:
        if self.mean < SAFE and self.safe >= SURE:
            return "secure"
        if self.mean > LIKELY and self.safe <= 1 - SURE:
            return "likely lost"
        return "at risk" if self.safe <= 1 - FAIRLY_SURE else "uncertain"


def known_risk(risk: float, low: float, high: float) -> Risk:
    """The risk where the parameters are taken as known, so its range is simulation error alone."""
    return Risk(risk, low, high, float(risk < SAFE))


def risk_over_draws(hits: Flags, draws: Integers, low: float, high: float) -> Risk:
    """Estimate the risk and its range from each run's fate and the draw that it followed.

    A draw has only a few runs, so its share of extinct ones is mostly noise. The log odds of the
    draws' true risks are taken to be normal, with the runs' mean risk and the likeliest spread,
    which takes that noise out. (A beta law cuts the upper tail shorter than it is.) The range is
    never narrower than `low` to `high`, the simulation's interval of the mean.
    """
    from scipy.special import expit, log_expit, logit, logsumexp, ndtr, softmax

    mean = float(hits.mean())
    if mean in (0, 1):
        return known_risk(mean, low, high)
    weights, centres = softmax(-(NODES**2) / 2), np.zeros_like(SPREADS)
    # Bisection, for the centre that gives each spread that mean.
    for stride in 256 / 2 ** np.arange(30):
        centres += stride * np.sign(mean - expit(centres + SPREADS * NODES) @ weights)[:, None]
    odds, likelihood = centres + SPREADS * NODES, np.zeros(len(SPREADS))
    log_lost, log_kept = log_expit(odds), log_expit(-odds)
    tallies = np.array([np.bincount(draws, hits), np.bincount(draws, ~hits)]).T
    for (lost, kept), count in zip(*np.unique(tallies, axis=0, return_counts=True), strict=True):
        likelihood += count * logsumexp(lost * log_lost + kept * log_kept, axis=1, b=weights)
    # With one run to a draw, every spread fits alike. The first of them is the most cautious.
    best = int((likelihood > likelihood.max() - 1e-3).argmax())
    centre, spread = centres[best, 0], SPREADS[best, 0]
    least, most = expit(centre + spread * np.array([-1.96, 1.96])).tolist()
    safe = float(ndtr((logit(SAFE) - centre) / spread))
    return Risk(mean, min(least, low), max(most, high), safe)
