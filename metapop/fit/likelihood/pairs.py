"""Surveys as pairs of successive years."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers
from ...models.habitat import expected_states, of_habitat
from ...models.landscape import Landscape
from ...models.surveys import Surveys

# By year and patch: 0, 1, or −1 where the step is not scored.
States: TypeAlias = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Pairs:
    # The later year of each pair.
    years: Integers
    before: States
    after: States
    # How far each patch counts as occupied in the earlier year, by pair and patch.
    sources: Floats

    @classmethod
    def of(cls, surveys: Surveys, landscape: Landscape, fitted: Surveys | None = None) -> "Pairs":
        """A step is scored where the patch was habitat, and was surveyed, at both ends.

        A patch that was not surveyed is a source by its mean occupancy in the `fitted` years.
        """
        seen, first = of_habitat(surveys, landscape), surveys.successive
        both = seen.surveyed[:, first] & seen.surveyed[:, first + 1]
        first, both = first[both.any(axis=0)], both[:, both.any(axis=0)]
        before, after = (
            np.where(both, seen.occupied[:, at], -1).T.astype(np.int8, "C")
            for at in (first, first + 1)
        )
        sources = expected_states(surveys, landscape, fitted)[:, first].T
        return cls(np.array(surveys.years)[first + 1], before, after, sources)

    @property
    def steps(self) -> list[int]:
        """The earlier year of each pair."""
        return [int(year) - 1 for year in self.years]

    def events(self, before: int, after: int) -> int:
        return int(((self.before == before) & (self.after == after)).sum())
