"""The arrays that the simulation kernels read, and their full-precision fallback decision.

A state is one 64-bit word for each patch, with a bit for each of 64 runs. Run `r` follows
draw `r mod 16` of the parameters. A draw's sources are scaled to a mean of 1, and its targets make
up for that.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Integers, Singles
from ..geometry import BLOCK, LIST, Geometry, apply_kernel, distance_between, sources_within
from ..jit import helper, inlined
from ..programs import WIDTH, Program, allocate_registers, prepare, run
from ..random import Keys
from ..vectors import aligned, bits_at, load, lowest_bit, total, where

RUNS = 64
# 16 draws fill one cache line, which makes a link nearly as quick to sum as when runs are alike.
DRAWS = 16
# Neighbours are summed this many at a time, strongest first.
RING = 32
# The variables of `Rules.chance`, in their registers.
OCCUPIED, CONNECTIVITY, HAZARD = range(3)
ONE = np.uint64(1)


class Neighbours(NamedTuple):
    """Each patch's strongest sources. Where runs differ, a weight is about the most in any run."""

    # Patch i's rings are those from first[i] to first[i + 1].
    first: NDArray[np.int64]
    source: NDArray[np.uint32]
    weight: Singles
    # An upper bound on all that is not yet summed: before each ring, and after a patch's last.
    # Ring r of patch i is at r + i.
    rest: Singles
    # Where runs differ: the band of distances that each neighbour is in, and the furthest band of
    # each ring. Placed like `rest`, the nearest band of all that is not yet summed.
    band: NDArray[np.uint16]
    furthest: NDArray[np.uint16]
    nearest: NDArray[np.uint16]


class Sources(NamedTuple):
    """What the patches send out in each draw. The last axis is the draw."""

    # Whether runs share `Neighbours.weight`. Then only `exact` is filled, for one draw.
    alike: bool
    exact: Floats
    rounded: Singles
    # By band: the kernel at its far edge; the most by which that falls short in any band so far;
    # and what `Neighbours.rest` must be multiplied by from that band on.
    dispersal: Singles
    shortfall: Singles
    tail: Singles
    # The most that the links left out of all bounds can add.
    slack: float


class Rules(NamedTuple):
    """The model's compiled formulas, with each run's parameters."""

    # The dispersal kernel D, as a function of the distance.
    dispersal: Program
    # Of OCCUPIED, CONNECTIVITY and HAZARD: the chance of being occupied after a step, or in
    # continuous time the rate of changing.
    chance: Program
    # By run.
    parameters: Floats
    # Ever greater distances, the last infinite, and the most that sources beyond each can send.
    reaches: Floats
    beyond: Floats


class Rates(NamedTuple):
    """Each patch's target and extinction hazard, as the product of two factors.

    The first is by year, patch and run, and the second by year and run. The first may have one year
    for all, and one column for all runs or for each draw. Its patches are in the landscape's order.
    """

    target: Floats
    hazard: Floats
    yearly_target: Floats
    yearly_hazard: Floats
    # The landscape's row of each patch, and whether it is habitat.
    rows: Integers
    habitat: NDArray[np.bool_]


class Scratch(NamedTuple):
    """One thread's working arrays: a list of sources, and the registers of `Rules`' programs."""

    source: Integers
    distance: Floats
    dispersal: Floats
    chance: Floats
    # The states of one ring's patches.
    words: Keys


def allocate_scratch(geometry: Geometry, rules: Rules) -> Scratch:
    size = len(geometry.x) + BLOCK
    return Scratch(
        np.empty(size, np.int64),
        np.empty(size),
        allocate_registers(rules.dispersal, 8 * WIDTH),
        allocate_registers(rules.chance, WIDTH),
        aligned(RING, np.uint64),
    )


@helper
def select_run(rules: Rules, scratch: Scratch, lane: int) -> None:
    """Set the programs' parameters to those of the run in `lane`."""
    prepare(rules.dispersal, scratch.dispersal, rules.parameters[lane])
    prepare(rules.chance, scratch.chance, rules.parameters[lane])


@inlined
def rate_of(own: Floats, yearly: Floats, year: int, row: int, lane: int) -> float:
    """One patch's target or hazard in one year and run, from its two factors in `Rates`."""
    return float(own[min(year, len(own) - 1), row, lane & (own.shape[2] - 1)] * yearly[year, lane])


@inlined
def chances_between(
    rules: Rules, scratch: Scratch, occupied: bool, hazard: float, low: float, high: float
) -> tuple[float, float]:
    """Evaluate `rules.chance` at a low and a high connectivity."""
    registers = scratch.chance
    for place in range(2):
        registers[OCCUPIED, place], registers[HAZARD, place] = occupied, hazard
    registers[CONNECTIVITY, 0], registers[CONNECTIVITY, 1] = low, high
    run(rules.chance, registers, 2)
    return registers[rules.chance.result, 0], registers[rules.chance.result, 1]


@inlined
def read_ring(neighbours: Neighbours, state: Keys, ring: int, words: Keys) -> None:
    """Copy the states of a ring's patches into `words`."""
    for place in range(RING):
        words[place] = state[neighbours.source[np.uint64(ring * RING + place)]]


@inlined
def ring_bounds(
    neighbours: Neighbours, sources: Sources, words: Keys, ring: int, lane: int
) -> tuple[float, float]:
    """The least and the most connectivity that a ring adds in one run, but for rounding.

    `words` are the states of its patches.
    """
    occupied, column = bits_at(words, lane), np.uint64(lane & (DRAWS - 1))
    if sources.alike:
        added = total(where(occupied, load(neighbours.weight, ring * RING, RING), 0.0))
        return added, added
    added = np.float32(0)
    while occupied:
        slot = np.uint64(ring * RING + lowest_bit(occupied))
        occupied &= occupied - ONE
        sent = sources.rounded[neighbours.source[slot], column]
        added += sent * sources.dispersal[neighbours.band[slot], column]
    return added, added * sources.shortfall[neighbours.furthest[ring], column]


@inlined
def rest_bound(neighbours: Neighbours, sources: Sources, place: int, lane: int) -> float:
    """An upper bound on one run's connectivity from this place of `neighbours.rest` on."""
    rest = neighbours.rest[place]
    if not sources.alike:
        rest *= sources.tail[neighbours.nearest[place], lane & (DRAWS - 1)]
    return float(rest + sources.slack)


@helper
def chance_exceeds(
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
    """Whether `rules.chance` is above `level`, in full precision and with every source counted."""
    bit, column = ONE << np.uint64(lane), lane % sources.exact.shape[1]
    occupied, low = (state[patch] & bit) != 0, 0.0
    # First some of the listed neighbours, then all of them, and then ever more of the others.
    # A LIST cannot look a neighbour's distance up, but has few links anyway.
    first, rings = neighbours.first[patch], neighbours.first[patch + 1] - neighbours.first[patch]
    for stage in range(0 if geometry.kind == LIST else -2, len(rules.reaches)):
        if stage < 0:
            count, end = 0, first + (rings if stage == -1 else (rings + 1) // 2)
            for slot in range(first * RING, end * RING):
                source = neighbours.source[np.uint64(slot)]
                scratch.source[np.uint64(count)] = source
                count += (state[source] & bit) != 0
            for place in range(count):
                scratch.distance[place] = distance_between(geometry, patch, scratch.source[place])
            others = rest_bound(neighbours, sources, end + patch, lane) * (1 + 1e-6)
        else:
            reach, others = rules.reaches[stage], rules.beyond[stage]
            count = sources_within(
                geometry, patch, reach, state, bit, scratch.source, scratch.distance
            )
        apply_kernel(rules.dispersal, scratch.dispersal, scratch.distance, count)
        summed = 0.0
        for place in range(count):
            summed += sources.exact[scratch.source[place], column] * scratch.distance[place]
        most = summed + others
        low, high = chances_between(
            rules, scratch, occupied, hazard, target * summed, target * most
        )
        if (low > level) == (high > level):
            break
    return low > level
