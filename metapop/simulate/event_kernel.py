"""Simulation of a landscape in continuous time, event by event.

Candidate events reach each patch at the fastest rate it could ever have, and each is taken with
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
    chance_exceeds,
    chances_between,
    rate_of,
    read_ring,
    rest_bound,
    ring_bounds,
    select_run,
)
from ..compiled.programs import WIDTH, run
from ..compiled.random import Keys, uniform

# Candidate events in one call, which keeps Stop prompt.
EVENT_BUDGET = 200_000
# The share of a ring's sum that single precision may lose: 6e-8 for each of 32 additions.
ROUNDING = 4e-6
ONE = np.uint64(1)


class YearState(NamedTuple):
    """The state of a group's runs within one year. Every array but `state` is by run."""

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


class CoupledPatches(NamedTuple):
    """Patches that share each run's events but are fed by the deterministic model instead."""

    state: Keys
    # Its connectivity at evenly spaced times through the year. No rows means no such patches.
    connectivity: Floats


@helper
def _set_event_rates(
    neighbours: Neighbours,
    sources: Sources,
    rules: Rules,
    rates: Rates,
    registers: Floats,
    lane: int,
    patch_rates: Floats,
) -> None:
    """Fill the rows of `patch_rates` for one run.

    They are each patch's target, hazard and greatest extinction rate, and the cumulative sum of the
    patches' rates of candidate events.
    """
    targets = patch_rates[0]
    hazards = patch_rates[1]
    max_loss = patch_rates[2]
    cumulative = patch_rates[3]
    size, half = len(rates.rows), WIDTH // 2
    for start in range(0, size, half):
        for patch in range(start, min(start + half, size)):
            row, place = rates.rows[patch], patch - start
            targets[patch] = rate_of(rates.target, rates.yearly_target, 0, row, lane)
            hazards[patch] = rate_of(rates.hazard, rates.yearly_hazard, 0, row, lane)
            most = rest_bound(neighbours, sources, neighbours.first[patch] + patch, lane)
            # Extinction is fastest with no connectivity, and colonisation with the most.
            registers[OCCUPIED, place], registers[OCCUPIED, half + place] = 1.0, 0.0
            registers[HAZARD, place] = hazards[patch]
            registers[CONNECTIVITY, place] = 0.0
            registers[CONNECTIVITY, half + place] = targets[patch] * most * (1 + ROUNDING)
        run(rules.chance, registers, WIDTH)
        for patch in range(start, min(start + half, size)):
            found = registers[rules.chance.result]
            max_loss[patch] = found[patch - start]
            rate = max(max_loss[patch], found[half + patch - start])
            cumulative[patch + 1] = cumulative[patch] + (
                rate if rates.habitat[rates.rows[patch]] else 0.0
            )


@inlined
def _accepts_event(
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
    """Whether a patch's rate of changing is above `level`, so that a candidate event happens."""
    occupied = (state[patch] >> np.uint64(lane)) & ONE != 0
    least = most = 0.0
    first, end = neighbours.first[patch], neighbours.first[patch + 1]
    for ring in range(first, end):
        read_ring(neighbours, state, ring, scratch.words)
        added = ring_bounds(neighbours, sources, scratch.words, ring, lane)
        least, most = least + added[0], most + added[1]
        rest = rest_bound(neighbours, sources, ring + patch + 1, lane)
        low, high = target * least * (1 - ROUNDING), target * (most + rest) * (1 + ROUNDING)
        low, high = chances_between(rules, scratch, occupied, hazard, low, high)
        if (low > level) == (high > level):
            return low > level
    return chance_exceeds(
        geometry, neighbours, sources, rules, scratch, state, patch, lane, target, hazard, level
    )


@lean_kernel
def advance(
    geometry: Geometry,
    neighbours: Neighbours,
    sources: Sources,
    rules: Rules,
    rates: Rates,
    scratch: Scratch,
    year: YearState,
    twin: CoupledPatches,
    patch_rates: Floats,
) -> bool:
    """Advance the runs towards the end of the year, and return whether all have reached it.

    `patch_rates` is four rows of zeros, one longer than the patches, to work in.
    """
    size, budget = geometry.patches, EVENT_BUDGET
    targets = patch_rates[0]
    hazards = patch_rates[1]
    max_loss = patch_rates[2]
    cumulative = patch_rates[3]
    for lane in range(len(year.keys)):
        if year.clock[lane] >= 1:
            continue
        if not year.alike or cumulative[size] == 0:
            select_run(rules, scratch, lane)
            _set_event_rates(neighbours, sources, rules, rates, scratch.chance, lane, patch_rates)
        bit = ONE << np.uint64(lane)
        while year.counts[lane] > 0 or year.mainland or len(twin.connectivity):
            budget -= 1
            if budget < 0:
                return False
            year.clock[lane] -= math.log(1 - uniform(year.keys, lane)) / cumulative[size]
            if not year.clock[lane] < 1:
                break
            reached = uniform(year.keys, lane) * cumulative[size]
            patch = min(np.searchsorted(cumulative, reached, "right"), size) - 1
            level = uniform(year.keys, lane) * (cumulative[patch + 1] - cumulative[patch])
            occupied, hazard = (year.state[patch] & bit) != 0, hazards[patch]
            if occupied and (level >= max_loss[patch] or not year.rescue):
                changes = level < max_loss[patch]
            else:
                changes = _accepts_event(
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
