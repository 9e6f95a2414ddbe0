"""Surveys as pairs of successive years, and sums of the likelihood over them."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..compiled.jit import kernel
from ..compiled.turnover import IMPOSSIBLE, Turnover, change, likelihood
from ..models.surveys import Surveys

# By year and patch: 0, 1, or −1 where the patch was not surveyed in both years.
States: TypeAlias = NDArray[np.int8]
# What `scores` sums for each year.
LOG_LIKELIHOOD, BY_CONNECTIVITY, BY_HAZARD, BY_STEEPNESS, BY_MAINLAND, BY_RESCUE = range(6)
INFORMATION = [[6, 7], [7, 8]]


@dataclass(frozen=True, eq=False)
class Pairs:
    # The later year of each pair.
    years: Integers
    before: States
    after: States
    # Each patch's weight as a source, by patch and pair.
    sources: Floats

    @classmethod
    def of(cls, surveys: Surveys, fitted: Surveys | None = None) -> "Pairs":
        """A patch that was not surveyed is a source by its mean occupancy in the `fitted` years."""
        first = surveys.successive
        both = surveys.surveyed[:, first] & surveys.surveyed[:, first + 1]
        first, both = first[both.any(axis=0)], both[:, both.any(axis=0)]
        before, after = (
            np.where(both, surveys.occupied[:, at], -1).T.astype(np.int8, "C")
            for at in (first, first + 1)
        )
        usual = (fitted or surveys).mean_occupancy[:, None]
        sources = np.where(surveys.surveyed[:, first], surveys.occupied[:, first], usual)
        return cls(np.array(surveys.years)[first + 1], before, after, np.ascontiguousarray(sources))

    def events(self, before: int, after: int) -> int:
        return int(((self.before == before) & (self.after == after)).sum())


@kernel
def scores(
    rules: Turnover,
    before: States,
    after: States,
    connectivity: Floats,
    hazard: Floats,
    effects: Floats,
    gradients: Floats,
) -> Floats:
    """Sums for each year and each of its (ε, η) in `effects`, and each patch's two `gradients`."""
    sums = np.zeros((len(before), effects.shape[1], 9))
    for year in range(len(before)):
        for node in range(effects.shape[1]):
            boost, strain = math.exp(effects[year, node, 0]), math.exp(effects[year, node, 1])
            total, product = sums[year, node], 1.0
            for patch in range(len(hazard)):
                u = v = 0.0
                if before[year, patch] >= 0:
                    found = change(
                        rules,
                        before[year, patch] == 1,
                        boost * connectivity[year, patch],
                        strain * hazard[patch],
                    )
                    stayed = before[year, patch] == after[year, patch]
                    chance = found.stays if stayed else found.chance
                    if min(chance, product) < 1e-100:
                        total[0] += math.log(product) + math.log(max(chance, IMPOSSIBLE))
                        product = 1.0
                    else:
                        product *= chance
                    weight = (-1 if stayed else 1) / chance if chance > IMPOSSIBLE else 0.0
                    u, v = weight * found.by_connectivity, weight * found.by_hazard
                    total[1] += u
                    total[2] += v
                    total[3] += weight * found.by_steepness
                    total[4] += weight * found.by_mainland
                    total[5] += weight * found.by_rescue
                    precision = 1 / max(
                        found.chance * found.stays,
                        1e-3 * found.by_connectivity**2,
                        1e-3 * found.by_hazard**2,
                        1e-200,
                    )
                    total[6] += precision * found.by_connectivity**2
                    total[7] += precision * found.by_connectivity * found.by_hazard
                    total[8] += precision * found.by_hazard**2
                gradients[year, node, 0, patch], gradients[year, node, 1, patch] = u, v
            total[0] += math.log(product)
    return sums


@kernel
def yearly_log_likelihood(
    rules: Turnover,
    before: States,
    after: States,
    connectivity: Floats,
    hazard: Floats,
    effects: Floats,
) -> Floats:
    sums = np.zeros(len(before))
    for year in range(len(before)):
        boost, strain, product = math.exp(effects[year, 0]), math.exp(effects[year, 1]), 1.0
        for patch in range(len(hazard)):
            chance = likelihood(
                rules,
                before[year, patch],
                after[year, patch],
                boost * connectivity[year, patch],
                strain * hazard[patch],
            )
            if min(chance, product) < 1e-100:
                sums[year] += math.log(product) + math.log(chance)
                product = 1.0
            else:
                product *= chance
        sums[year] += math.log(product)
    return sums


@kernel
def chances(
    rules: Turnover, before: States, connectivity: Floats, hazard: Floats, effects: Floats
) -> Floats:
    """That each patch is empty (first) and occupied (second) in the later year."""
    result = np.zeros((2, len(before), len(hazard)))
    for year in range(len(before)):
        boost, strain = math.exp(effects[year, 0]), math.exp(effects[year, 1])
        for patch in range(len(hazard)):
            state = before[year, patch]
            if state >= 0:
                found = change(
                    rules, state == 1, boost * connectivity[year, patch], strain * hazard[patch]
                )
                result[state, year, patch], result[1 - state, year, patch] = (
                    found.stays,
                    found.chance,
                )
    return result
