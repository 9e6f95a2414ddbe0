"""The long run of a large chain that settles quickly and then lasts for ages, by iteration alone.

With increasing concave colonisation there is one stable state, so the chain forgets its start at a
geometric rate (Buckley & Pollett 2010b). The quasi-stationary law is then reached in a few hundred
years, in every entry, and no elimination is needed. A run either dies out early or reaches that
law, so its mean time is its chance of reaching it, over the decay.
"""

import math

import numpy as np

from ..arrays import Floats
from ..compiled.kernels.extended_range import Wide
from ..deterministic.identical import fixed_points, regime
from ..models.identical import IdenticalModel
from ..work import Progress, Work
from . import matrices
from .answers import LN10, ExactAnswers, log_sum, point_mass, safe_log

# The years before settling are left out of the mean time. At this decay they are below rounding.
LARGEST_DECAY = 1e-18
# Settling to full precision takes about this many relaxation times.
RELAXATIONS = 45


def settling_years(model: IdenticalModel) -> float:
    """The years that the chain takes to forget its start, or inf if this method cannot serve."""
    if not model.steady or regime(model) != "quasi-stationary":
        return math.inf
    points = fixed_points(model)
    if len(points) != 2 or not points[1].stable:
        return math.inf
    slowest = max(1 / points[0].slope, abs(points[1].slope), 0.1)
    return RELAXATIONS / -math.log(slowest)


def long_run(
    model: IdenticalModel, year: list[Wide], most_years: int, answers: ExactAnswers
) -> Work[Floats | None]:
    """Set the long-run law, and return the log of the mean time to extinction from each start.

    `year` holds the matrices of the phases. Gives None, and sets nothing, if the chain has not
    settled in `most_years` or does not last long enough.
    """
    size = year[0].size
    law = safe_log(point_mass(size, max(round(model.size * fixed_points(model)[1].share), 1)))
    for done in range(most_years):
        earlier = law
        for matrix in year:
            law = matrices.forward(matrix, law)
        log_decay, law[0] = float(law[0]), -np.inf
        if log_decay > math.log(LARGEST_DECAY):
            return None
        law -= log_sum(law)
        if _same_logs(law, earlier):
            break
        yield Progress("Long-run law", done, most_years)
    else:
        return None

    lost = point_mass(size, 0)
    for done in range(most_years):
        earlier = lost
        for matrix in reversed(year):
            lost = matrices.backward(matrix, lost)
        lost[0] = 1.0
        if np.abs(lost - earlier).max() < 1e-15:
            break
        yield Progress("Time to extinction", done, most_years)
    else:
        return None
    # A smaller chance of lasting would lose digits in the subtraction.
    if lost[1:].max() > 0.999:
        return None
    answers.long_run, answers.log10_decay = np.exp(law), log_decay / LN10
    return np.append(-np.inf, np.log1p(-lost[1:]) - log_decay)


def _same_logs(one: Floats, other: Floats) -> bool:
    """Whether two laws agree in every entry, however small, to the rounding of its logarithm."""
    possible = one > -np.inf
    if not np.array_equal(possible, other > -np.inf):
        return False
    one, other = one[possible], other[possible]
    return bool(np.all(np.abs(one - other) < 4e-15 * (25 - one)))
