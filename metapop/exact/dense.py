"""Expected visits and times in a dense chain, without subtracting."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..work import Progress, Work, product

PANEL = 128


@dataclass(frozen=True)
class DenseFactors:
    """The LU factors of `I − Q`, where `Q` is the chain on the states `inside`."""

    inside: Flags
    lu: Floats

    def solve_right(self, rewards: Floats) -> Floats:
        """The expected total of the `rewards` before leaving, from each start."""
        return self._solve(rewards, 0)

    def solve_left(self, law: Floats) -> Floats:
        """The time spent in each state before leaving."""
        return self._solve(law, 1)

    def _solve(self, given: Floats, transposed: int) -> Floats:
        from scipy.linalg import lu_solve

        result = np.zeros(len(given))
        if len(self.lu):
            unswapped = np.arange(len(self.lu), dtype=np.int32)
            result[self.inside] = lu_solve(
                (self.lu, unswapped), given[self.inside], transposed, check_finite=False
            )
        return result


def factor(matrix: Floats, inside: Flags) -> Work[DenseFactors]:
    """Factorise `I − Q` by blocked elimination, in which each pivot sums what leaves its state.

    This is the method of Grassmann, Taksar & Heyman (1985). `matrix` may hold probabilities or
    rates: its diagonal is never read. Every off-diagonal entry of the factors is negative, so the
    triangular solves only ever add.
    """
    from scipy.linalg import solve_triangular

    lu = -matrix[np.ix_(inside, inside)]
    leaving = (matrix @ ~inside)[inside]
    size = len(lu)
    for start in range(0, size, PANEL):
        stop = min(start + PANEL, size)
        panel = lu[start:stop, start:stop]
        beyond = leaving[start:stop] - lu[start:stop, stop:].sum(axis=1)
        for k in range(stop - start):
            panel[k, k] = max(beyond[k] - panel[k, k + 1 :].sum(), 1e-300)
            panel[k + 1 :, k] /= panel[k, k]
            panel[k + 1 :, k + 1 :] -= np.outer(panel[k + 1 :, k], panel[k, k + 1 :])
            beyond[k + 1 :] -= panel[k + 1 :, k] * beyond[k]
        if stop < size:
            onward = np.column_stack([lu[start:stop, stop:], leaving[start:stop]])
            onward = solve_triangular(
                panel, onward, lower=True, unit_diagonal=True, check_finite=False
            )
            below = solve_triangular(panel, lu[stop:, start:stop].T, "T", check_finite=False).T
            lu[start:stop, stop:], lu[stop:, start:stop] = onward[:, :-1], below
            lu[stop:, stop:] -= product(below, onward[:, :-1])
            leaving[stop:] -= below @ onward[:, -1]
        yield Progress("Time to extinction", stop, size)
    return DenseFactors(inside, np.asfortranarray(lu))
