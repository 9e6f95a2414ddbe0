"""A landscape in continuous time, event by event.

Chances to change reach each patch at the fastest rate it could ever have, and each is taken with
the share of that rate that it has at the moment (thinning). That share is bracketed from the
strongest neighbours, as in discrete time, so an event costs far less than a pass over all patches.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.geometry import Geometry
from ..compiled.jit import helper, inlined, lean_kernel
from ..compiled.kernels.simulation import (
    CONNECTIVITY,
    HAZARD,
    OCCUPIED,
    Neighbours,
    Rates,
    Rules,
    Scratch,
    Sources,
    chances_between,
    exceeds,
    rate_of,
    read_ring,
    rest_in_run,
    ring_in_run,
    turn_to,
)
from ..compiled.programs import WIDTH, run
from ..compiled.random import Keys, uniform

# Chances to change in one call, which keeps Stop prompt.
BUDGET = 200_000
# The share of a ring's sum that single precision may lose: 6e-8 for each of 32 additions.
ROUNDING = 4e-6
ONE = np.uint64(1)


class Year(NamedTuple):
    """The runs within one year. Everything but the state is by run."""

    state: Keys
    keys: Keys
    clock: Floats
    counts: Integers
    emptied: Integers
    # Whether an empty landscape can be colonised, and whether extinction depends on connectivity.
    mainland: bool
    rescue: bool
    # Whether all runs have the same rates.
    alike: bool


class Independent(NamedTuple):
    """Patches that share each run's events but are fed by the deterministic model instead."""

    state: Keys
    # Its connectivity at evenly spaced times through the year. No rows means no such patches.
    connectivity: Floats


@helper
def _set_paces(
    neighbours: Neighbours,
    sources: Sources,
    rules: Rules,
    rates: Rates,
    registers: Floats,
    lane: int,
    known: Floats,
) -> None:
    """Fill in each patch's target, hazard and greatest extinction rate, and sum the paces."""
    targets, hazards, dying, paces = known[0], known[1], known[2], known[3]
    size, half = len(rates.rows), WIDTH // 2
    for start in range(0, size, half):
        for patch in range(start, min(start + half, size)):
            row, place = rates.rows[patch], patch - start
            targets[patch] = rate_of(rates.target, rates.yearly_target, 0, row, lane)
            hazards[patch] = rate_of(rates.hazard, rates.yearly_hazard, 0, row, lane)
            most = rest_in_run(neighbours, sources, neighbours.first[patch] + patch, lane)
            # Extinction is fastest with no connectivity, and colonisation with the most.
            registers[OCCUPIED, place], registers[OCCUPIED, half + place] = 1.0, 0.0
            registers[HAZARD, place] = hazards[patch]
            registers[CONNECTIVITY, place] = 0.0
            registers[CONNECTIVITY, half + place] = targets[patch] * most * (1 + ROUNDING)
        run(rules.chance, registers, WIDTH)
        for patch in range(start, min(start + half, size)):
            found = registers[rules.chance.result]
            dying[patch] = found[patch - start]
            pace = max(dying[patch], found[half + patch - start])
            paces[patch + 1] = paces[patch] + (pace if rates.habitat[rates.rows[patch]] else 0.0)


@inlined
def _changes(
    geometry: Geometry,
    neighbours: Neighbours,
    sources: Sources,
    rules: Rules,
    scratch: Scratch,
    state: Keys,
    patch: int,
    lane: int,
    target: float,
    hazard: float,
    level: float,
) -> bool:
    occupied = (state[patch] >> np.uint64(lane)) & ONE != 0
    least = most = 0.0
    first, end = neighbours.first[patch], neighbours.first[patch + 1]
    for ring in range(first, end):
        read_ring(neighbours, state, ring, scratch.words)
        added = ring_in_run(neighbours, sources, scratch.words, ring, lane)
        least, most = least + added[0], most + added[1]
        rest = rest_in_run(neighbours, sources, ring + patch + 1, lane)
        low, high = target * least * (1 - ROUNDING), target * (most + rest) * (1 + ROUNDING)
        low, high = chances_between(rules, scratch, occupied, hazard, low, high)
        if (low > level) == (high > level):
            return low > level
    return exceeds(
        geometry, neighbours, sources, rules, scratch, state, patch, lane, target, hazard, level
    )


@lean_kernel
def follow(
    geometry: Geometry,
    neighbours: Neighbours,
    sources: Sources,
    rules: Rules,
    rates: Rates,
    scratch: Scratch,
    year: Year,
    twin: Independent,
    known: Floats,
) -> bool:
    """Carry the runs towards the end of the year. Says whether they have all reached it.

    `known` is four rows of zeros, one longer than the patches, to work in.
    """
    size, budget = geometry.patches, BUDGET
    targets, hazards, dying, paces = known[0], known[1], known[2], known[3]
    for lane in range(len(year.keys)):
        if year.clock[lane] >= 1:
            continue
        if not year.alike or paces[size] == 0:
            turn_to(rules, scratch, lane)
            _set_paces(neighbours, sources, rules, rates, scratch.chance, lane, known)
        bit = ONE << np.uint64(lane)
        while year.counts[lane] > 0 or year.mainland or len(twin.connectivity):
            budget -= 1
            if budget < 0:
                return False
            year.clock[lane] -= math.log(1 - uniform(year.keys, lane)) / paces[size]
            if not year.clock[lane] < 1:
                break
            reached = uniform(year.keys, lane) * paces[size]
            patch = min(np.searchsorted(paces, reached, "right"), size) - 1
            level = uniform(year.keys, lane) * (paces[patch + 1] - paces[patch])
            occupied, hazard = (year.state[patch] & bit) != 0, hazards[patch]
            if occupied and (level >= dying[patch] or not year.rescue):
                changes = level < dying[patch]
            else:
                changes = _changes(
                    geometry, neighbours, sources, rules, scratch, year.state, patch, lane,
                    targets[patch], hazard, level,
                )  # fmt: skip
            if changes:
                year.state[patch] ^= bit
                year.counts[lane] += -1 if occupied else 1
                year.emptied[lane] |= year.counts[lane] == 0
            if len(twin.connectivity):
                place = year.clock[lane] * (len(twin.connectivity) - 1)
                before, after = twin.connectivity[int(place) : int(place) + 2, patch]
                fed = before + (place - int(place)) * (after - before)
                held = (twin.state[patch] & bit) != 0
                if chances_between(rules, scratch, held, hazard, fed, fed)[0] > level:
                    twin.state[patch] ^= bit
        year.clock[lane] = 1
    return True
