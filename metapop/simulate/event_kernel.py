"""A landscape in continuous time, event by event.

Chances to change reach each patch at the fastest rate it could ever have, and each is taken with
the share of that rate that it has at the moment (thinning). That share is bracketed from the
strongest neighbours, as in discrete time, so an event costs far less than a pass over all patches.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.dispersal import Geometry
from ..compiled.jit import helper, kernel
from ..compiled.patches import RING, Neighbours, Patches, Rules, change_chance, exceeds, shaped
from ..compiled.random import Keys, uniform

# Chances to change in one call, which keeps Stop prompt.
BUDGET = 200_000
ONE = np.uint64(1)


class Year(NamedTuple):
    """The runs within one year. Everything but the state is by run."""

    state: Keys
    keys: Keys
    clock: Floats
    counts: Integers
    emptied: Integers
    boosts: Floats
    strains: Floats


class Independent(NamedTuple):
    """Patches that share each run's events but are fed by the deterministic model instead."""

    state: Keys
    # Its connectivity at evenly spaced times through the year. No rows means no such patches.
    connectivity: Floats


@kernel
def follow(
    geometry: Geometry,
    patches: Patches,
    neighbours: Neighbours,
    rules: Rules,
    year: Year,
    twin: Independent,
) -> bool:
    """Carry the runs towards the end of the year. Says whether they have all reached it."""
    size, budget = geometry.patches, BUDGET
    dying, paces = np.empty(size), np.zeros(size + 1)
    boost = strain = -1.0
    for run in range(len(year.keys)):
        if year.clock[run] >= 1:
            continue
        if year.boosts[run] != boost or year.strains[run] != strain:
            boost, strain = year.boosts[run], year.strains[run]
            for patch in range(size):
                dying[patch] = shaped(rules.extinction, patches.hazard[patch] * strain, 1.0)
                fullest = boost * neighbours.rest[neighbours.first[patch] + patch]
                paces[patch + 1] = paces[patch] + max(
                    dying[patch], change_chance(rules, False, 0.0, fullest)
                )
        bit = ONE << np.uint64(run)
        while year.counts[run] > 0 or rules.mainland > 0 or len(twin.connectivity):
            budget -= 1
            if budget < 0:
                return False
            year.clock[run] -= math.log(1 - uniform(year.keys, run)) / paces[size]
            if not year.clock[run] < 1:
                break
            patch = (
                min(np.searchsorted(paces, uniform(year.keys, run) * paces[size], "right"), size)
                - 1
            )
            level = uniform(year.keys, run) * (paces[patch + 1] - paces[patch])
            occupied = (year.state[patch] & bit) != 0
            if _changes(
                geometry,
                patches,
                neighbours,
                rules,
                year.state,
                patch,
                run,
                dying[patch],
                boost,
                level,
            ):
                year.state[patch] ^= bit
                year.counts[run] += -1 if occupied else 1
                year.emptied[run] |= year.counts[run] == 0
            if len(twin.connectivity):
                place = year.clock[run] * (len(twin.connectivity) - 1)
                before, after = twin.connectivity[int(place) : int(place) + 2, patch]
                fed = before + (place - int(place)) * (after - before)
                if change_chance(rules, (twin.state[patch] & bit) != 0, dying[patch], fed) > level:
                    twin.state[patch] ^= bit
        year.clock[run] = 1
    return True


@helper
def _changes(
    geometry: Geometry,
    patches: Patches,
    neighbours: Neighbours,
    rules: Rules,
    state: Keys,
    patch: int,
    run: int,
    dying: float,
    boost: float,
    level: float,
) -> bool:
    shift = np.uint64(run)
    occupied = (state[patch] >> shift) & ONE != 0
    if occupied and rules.rescue == 0:
        return dying > level
    summed, end = 0.0, neighbours.first[patch + 1]
    for ring in range(neighbours.first[patch], end + 1):
        # The weights were rounded to single precision.
        low, high = summed * (1 - 1e-6), summed * (1 + 1e-6) + neighbours.rest[ring + patch]
        outcome = change_chance(rules, occupied, dying, boost * low) > level
        if outcome == (change_chance(rules, occupied, dying, boost * high) > level):
            return outcome
        for slot in range(ring * RING, min(ring + 1, end) * RING):
            summed += neighbours.weight[slot] * np.float32(
                (state[neighbours.who[slot]] >> shift) & ONE
            )
    return exceeds(geometry, patches, rules, state, patch, run, occupied, dying, boost, level)
