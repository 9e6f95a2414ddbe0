"""Which sites first: the order in which to take them, what each adds, and how sure that is."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..models.scenario import SpatialScenario
from ..simulate.results import Simulation
from ..work import Work, as_part
from .outcomes import Estimate
from .site_gains import SiteGains

# The gains are worked out afresh so many times at most, and so many first sets are simulated.
MOST_PASSES = MOST_SIMULATED = 10


@dataclass(frozen=True)
class Site:
    id: str
    # The share of the fit's draws in which it is among the best so many. None without a fit.
    sure: float | None
    # The change in the objective with this site and all before it, if that set was simulated.
    total: Estimate | None


def in_order(gains: SiteGains, rows: Integers, count: int, all_of_them: bool) -> Work[list[int]]:
    """Take the site that adds most, and again, until there are `count` or none adds anything."""
    order, chosen = list[int](), np.zeros(gains.size, bool)
    while len(order) < count:
        work = as_part(gains.given(chosen), "Choosing sites", len(order), count)
        added, left = (yield from work).mean(axis=1), rows[~chosen[rows]]
        most = min(math.ceil(count / MOST_PASSES), count - len(order))
        best = left[np.argsort(-added[left], kind="stable")[:most]]
        if not (best := best if all_of_them else best[added[best] > 1e-9]).size:
            break
        order += best.tolist()
        chosen[best] = True
    return order


def chances_of_choice(gains: SiteGains, rows: Integers, order: list[int]) -> Work[Floats]:
    """For each patch, the share of the draws in which it adds as much as any that was chosen."""
    added = (yield from gains.given(np.isin(np.arange(gains.size), order)))[rows]
    shares = np.full(gains.size, np.nan)
    shares[rows] = ((-added).argsort(axis=0).argsort(axis=0) < len(order)).mean(axis=1)
    return shares


def described(
    scenario: SpatialScenario,
    order: list[int],
    sure: Floats | None,
    runs_with: Callable[[list[int]], Work[Simulation]],
    objective: Callable[[Simulation], Floats],
) -> Work[list[Site]]:
    """The sites in order, with the first sets of them simulated in the forecast's own runs."""
    nothing, sites = (yield from as_part(runs_with([]), "Each further site", 0, 1)), []
    simulated = set(np.ceil(np.linspace(0, len(order), MOST_SIMULATED + 1)).tolist())
    for size, row in enumerate(order, 1):
        total = None
        if size in simulated:
            runs = yield from as_part(
                runs_with(order[:size]), "Each further site", size, len(order)
            )
            change = objective(runs) - objective(nothing)
            total = Estimate(float(change.mean()), *runs.range_over_draws(change))
        chance = None if sure is None else float(sure[row])
        sites.append(Site(scenario.landscape.ids[row], chance, total))
    return sites
