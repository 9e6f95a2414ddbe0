"""Releases and culls: what a plan does to the occupied patches at a census."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Integers, Numeric


@dataclass(frozen=True)
class Rule:
    """A condition on the number occupied, in all patches or in one of the user's groups."""

    below: int | None = None
    above: int | None = None
    group: str = ""

    def holds(self, occupied: Numeric) -> Flags:
        low = -1 if self.above is None else self.above
        return np.asarray((occupied > low) & (self.below is None or occupied < self.below))


@dataclass(frozen=True, eq=False)
class Intervention:
    rows: Integers
    # True for a release, and False for a cull.
    occupies: bool
    # That it succeeds, for each patch on its own.
    chance: float = 1.0
    rule: Rule | None = None
    # What it costs each time that its rule calls for it.
    cost: float = 0.0
