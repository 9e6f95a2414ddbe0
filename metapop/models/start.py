"""How many identical patches are occupied in year 0."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Numeric


@dataclass(frozen=True)
class Start:
    """The initial number occupied, `Bin(patches, chance)` (Buckley & Pollett 2010b, Example 2).

    With a chance of 1 the number is fixed.
    """

    patches: int
    chance: float = 1.0

    @property
    def fixed(self) -> bool:
        return self.chance == 1

    @property
    def mean(self) -> float:
        return self.patches * self.chance

    @property
    def variance(self) -> float:
        return self.mean * (1 - self.chance)

    def logs(self, size: int) -> Floats:
        """The log of the chance of each of the states below `size`."""
        logs = np.full(size, -np.inf)
        if self.fixed:
            logs[self.patches] = 0.0
        else:
            from scipy.stats import binom

            counts = np.arange(self.patches + 1)
            logs[counts] = binom.logpmf(counts, self.patches, self.chance)
        return logs

    def log_generating(self, log_z: Numeric) -> Numeric:
        """The log of the probability generating function, `log E[z^n]`, given `log z`."""
        return self.patches * (log_z if self.fixed else np.log1p(self.chance * np.expm1(log_z)))
