"""The chance that one patch changes between two censuses, with its derivatives."""

import math
from typing import NamedTuple

from .jit import inlined
from .patches import HILL, SATURATING

# An event less likely than this counts as impossible. It keeps logarithms finite.
IMPOSSIBLE = 1e-300


class Turnover(NamedTuple):
    colonisation: int
    steepness: float
    mainland: float
    extinction: int
    # EC timing is a rescue of 1, with connectivity from the survivors.
    rescue: float
    # Whether new colonists must survive an extinction phase before the census: CE timing.
    exposed: bool
    substeps: float


class Change(NamedTuple):
    chance: float
    # 1 − chance, kept apart because it may be tiny.
    stays: float
    # By the logarithms of connectivity and of the hazard, and by z, m and R.
    by_connectivity: float
    by_hazard: float
    by_steepness: float
    by_mainland: float
    by_rescue: float


@inlined
def _shape(form: int, value: float, steepness: float) -> tuple[float, float, float]:
    """A probability, one minus it, and its derivative by the logarithm of `value`."""
    if form == SATURATING:
        spared = math.exp(-value)
        return 1 - spared if value > 1e-3 else -math.expm1(-value), spared, value * spared
    if form == HILL:
        odds = min(value * value if steepness == 2 else value**steepness, 1e300)
        spared = 1 / (1 + odds)
        return odds * spared, spared, steepness * odds * spared * spared
    return (value, 1 - value, value) if value < 1 else (1.0, 0.0, 0.0)


@inlined
def change(rules: Turnover, occupied: bool, connectivity: float, hazard: float) -> Change:
    f, unreached, slope = _shape(rules.colonisation, connectivity, rules.steepness)
    gain, missed = rules.mainland + (1 - rules.mainland) * f, (1 - rules.mainland) * unreached
    dying, living, dying_slope = 0.0, 1.0, 0.0
    if occupied or rules.exposed or rules.substeps > 1:
        dying, living, dying_slope = _shape(rules.extinction, hazard, 1.0)
    unrescued = 1.0 if rules.rescue == 0 else missed if rules.rescue == 1 else missed**rules.rescue
    loss = dying * unrescued

    # The chance, and its derivatives by the gain and by the loss.
    if rules.substeps > 1:
        # Two states over k steps, with connectivity held at its value at the census.
        pace, k = max(gain + loss, 1e-7), rules.substeps
        left = (1 - pace / k) ** (k - 1)
        share = (1 - left * (1 - pace / k)) / pace
        own = loss if occupied else gain
        chance, shared = own * share, own * (left - share) / pace
        stays, by_gain, by_loss = (
            1 - chance,
            shared + share * (not occupied),
            shared + share * occupied,
        )
    elif occupied:
        chance, stays, by_gain, by_loss = loss, living + dying * (1 - unrescued), 0.0, 1.0
    elif rules.exposed:
        chance, stays, by_gain, by_loss = gain * living, missed + gain * dying, living, -gain
    else:
        chance, stays, by_gain, by_loss = gain, missed, 1.0, 0.0

    by_rescue = by_steepness = 0.0
    if by_loss != 0 and missed > 0:
        by_gain -= by_loss * rules.rescue * loss / missed
        by_rescue = by_loss * loss * math.log(missed)
    by_connectivity = by_gain * (1 - rules.mainland) * slope
    if rules.colonisation == HILL and connectivity > 0:
        by_steepness = by_connectivity * math.log(connectivity) / rules.steepness
    by_hazard = by_loss * unrescued * dying_slope
    return Change(
        chance, stays, by_connectivity, by_hazard, by_steepness, by_gain * unreached, by_rescue
    )


@inlined
def likelihood(
    rules: Turnover, before: int, after: int, connectivity: float, hazard: float
) -> float:
    found = change(rules, before == 1, connectivity, hazard)
    return max(found.stays if before == after else found.chance, IMPOSSIBLE)
