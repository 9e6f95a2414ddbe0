"""How much each observation would narrow an unknown, judged from simulated runs.

Each run gives what a visit to every patch would find, `y`, and the unknown, `Q`. The best linear
use of `y_i` lowers the variance of `Q` by `Cov(y_i, Q)² / Var(y_i)`. Visits are chosen one at a
time, each given those before it, as in the targeted observations of Bishop et al. (2001).

A few hundred draws cannot measure thousands of small covariances: chosen raw, the luckiest would
win. So each is drawn towards what patches like it show, by as much as its error calls for.
"""

from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..models.patch_draws import Rows

# Fewer draws than this are the whole of what is unknown, and not a sample of it.
A_SAMPLE = 30
# Runs that are independent are summed in this many batches, to find their error.
BATCHES = 256


class Covariances:
    """The covariances of each patch's chance of a find with anything else that the runs give."""

    def __init__(self, found: Rows, draws: Integers) -> None:
        """Start from that chance by run and patch, and the draw that each run follows."""
        self.groups = (
            draws if len(np.unique(draws)) >= A_SAMPLE else np.arange(len(draws)) % BATCHES
        )
        self.chance = found.mean(axis=0, dtype=float)
        self.centred = found - self.chance.astype(np.float32)
        self.variance = (self.centred**2).mean(axis=0, dtype=float)
        self.varies = self.variance > 1e-9
        # What patches that tell alike have in common.
        self.traits = np.column_stack([self.variance, self.variance * self.chance])

    def measured(self, values: Any) -> tuple[Floats, Floats]:
        """The covariances with `values`, by run or by run and patch, and their standard errors."""
        from scipy.sparse import csr_array

        runs = len(self.groups)
        centred = (values - values.mean(axis=0, dtype=float)).astype(np.float32)
        weights, summed = centred, self.centred
        if centred.ndim == 2:
            weights, summed = np.ones(runs, np.float32), self.centred * centred
        sums = csr_array((weights, (self.groups, np.arange(runs)))) @ summed
        mean = sums.sum(axis=0, dtype=float) / runs
        # Runs that share a draw are not independent, so they are summed first.
        spread = ((sums - np.bincount(self.groups)[:, None] * mean) ** 2).sum(axis=0)
        return mean, np.sqrt(spread) / runs

    def believed(self, values: Any, *traits: Floats) -> Floats:
        """Each drawn towards its regression on the patches' traits, by empirical Bayes."""
        measured, error = self.measured(values)
        rows = self.varies & (error > 0)
        design = np.column_stack([self.traits, *traits])[rows]
        if len(design) <= 2 * design.shape[1]:
            return measured
        # A patch that seldom varies has too few such runs to show its own error.
        spread = np.sqrt(self.variance[rows])
        error = np.maximum(error[rows], spread * np.median(error[rows] / spread))
        weights = np.linalg.lstsq(design / error[:, None], measured[rows] / error)[0]
        z = (measured[rows] - design @ weights) / error
        # Many small true differences keep a share of each. A few large ones keep nearly all.
        stands_out = 1 - 2 * np.log(len(z)) / np.maximum(z**2, 1e-12)
        common = 1 - 1 / max(np.median(z**2) / 0.455, 1)
        measured[rows] -= (1 - np.maximum(stands_out, common)) * z * error
        return measured

    def with_sum(self, parts: Rows) -> Floats:
        """The covariances with the parts' sum.

        A patch's own part is measured far better than others.
        """
        own = self.believed(parts)
        return own + self.believed(parts.sum(axis=1, keepdims=True) - parts, own)


class Knowledge:
    """What is left to learn, after the visits made so far (a pivoted Cholesky factorisation)."""

    def __init__(self, covariances: Covariances, with_unknowns: Floats) -> None:
        """Start from the covariances with each unknown, which are by unknown and patch."""
        self.covariances, self.with_unknowns = covariances, with_unknowns.copy()
        self.variance = covariances.variance.copy()
        # What a visit's own chance of a miss adds. Repeating a visit averages it away.
        chance = covariances.chance
        self.noise = np.maximum(chance * (1 - chance) - self.variance, 0)
        self.factors = np.zeros((0, len(chance)))
        # By visited patch: its covariances with all the others, as they were taken to be.
        self.taken: dict[int, Floats] = {}

    @property
    def gains(self) -> Floats:
        """The variance that one more visit to each patch would remove, over all the unknowns."""
        total = self.variance + self.noise
        open_ = self.covariances.varies & (total > 1e-4 * self.covariances.variance)
        squares = (self.with_unknowns**2).sum(axis=0)
        gains: Floats = np.divide(squares, total, out=np.zeros(len(total)), where=open_)
        return gains

    def visit(self, patch: int) -> float:
        """Take in one visit, and give its gain."""
        if not (gain := float(self.gains[patch])):
            return 0.0
        covariances, spread = self.covariances, np.sqrt(self.variance[patch] + self.noise[patch])
        shared = covariances.believed(covariances.centred[:, patch])
        # A pair must have one covariance. Any difference would pass for something left to learn.
        for earlier, taken in self.taken.items():
            shared[earlier] = taken[patch]
        explained = self.factors[:, patch] @ self.factors
        shared = self.taken.get(patch, shared) - explained
        # Covariances that were shrunk one by one need not fit together.
        most = 0.99 * np.sqrt(self.variance * self.variance[patch])
        factor = np.clip(shared, -most, most) / spread
        factor[patch] = self.variance[patch] / spread
        self.taken[patch] = explained + factor * spread
        left = np.maximum(self.variance - factor**2, 0)
        learnt = np.outer(self.with_unknowns[:, patch] / spread, factor)
        self.with_unknowns, self.variance = self.with_unknowns - learnt, left
        self.factors = np.vstack([self.factors, factor])
        return gain
