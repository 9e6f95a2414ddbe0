"""How the risk of extinction varies over a fit's draws, and the word that sums it up."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ..arrays import Flags, Integers

Outlook: TypeAlias = Literal["secure", "at risk", "likely lost", "uncertain"]
# A risk under SAFE is the IUCN's for "not vulnerable". "Secure" and "likely lost" could each end
# the care for a species, so they need SURE of the draws to agree. "At risk" only asks for care.
SAFE, LIKELY, SURE, FAIRLY_SURE = 0.1, 0.5, 0.9, 0.75
# The values of a + b that are tried: from draws that are all 0 or 1, to draws that are all alike.
CONCENTRATIONS = np.geomspace(1e-2, 1e5, 200)


@dataclass(frozen=True)
class Risk:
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
    """Where the parameters are taken as known, and only the simulation's error is left."""
    return Risk(risk, low, high, float(risk < SAFE))


def risk_over_draws(hits: Flags, draws: Integers, low: float, high: float) -> Risk:
    """From whether each run went extinct, and the draw that it followed.

    A draw has only a few runs, so its share of extinct ones is mostly noise. The draws' true risks
    are taken to follow a beta law, fitted as a beta-binomial, which takes that noise out. The range
    is never narrower than `low` to `high`, the simulation's interval of the mean.
    """
    from scipy.special import betainc, betaincinv, betaln

    mean = float(hits.mean())
    if mean in (0, 1):
        return known_risk(mean, low, high)
    lost, runs = np.bincount(draws, hits), np.bincount(draws)
    a, b = (share * CONCENTRATIONS[:, None] for share in (mean, 1 - mean))
    likelihood = (betaln(a + lost, b + runs - lost) - betaln(a, b)).sum(axis=1)
    # With one run to a draw, every value fits alike. The first of them is the most cautious.
    best = int((likelihood > likelihood.max() - 1e-6).argmax())
    a, b = a[best, 0], b[best, 0]
    ends = betaincinv(a, b, [0.025, 0.975])
    return Risk(
        mean, min(float(ends[0]), low), max(float(ends[1]), high), float(betainc(a, b, SAFE))
    )
