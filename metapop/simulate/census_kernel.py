"""One step of the incidence function model for 64 runs at once, with nothing truncated.

A patch is occupied after a step exactly when its connectivity passes a level that its random number
sets. So the level is found first, and neighbours are summed, strongest first, only until the sum so
far is above it or the most that the sum could still reach is below it. This is done in single
precision with its rounding inside the margins. What stays undecided is settled in full precision.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Singles
from ..compiled.geometry import Geometry, disperse, sources_within
from ..compiled.jit import helper, inlined, lean_kernel
from ..compiled.kernels.simulation import (
    CONNECTIVITY,
    DRAWS,
    HAZARD,
    OCCUPIED,
    RING,
    RUNS,
    Neighbours,
    Rates,
    Rules,
    Scratch,
    Sources,
    exceeds,
    rate_of,
    read_ring,
    rest_in_run,
    ring_in_run,
    turn_to,
)
from ..compiled.programs import Program, registers_for, run
from ..compiled.random import STRIDE, Keys, Word, scrambled, uniform_at
from ..compiled.vectors import (
    HAS_MASKS,
    Lanes,
    aligned,
    bit_count,
    filled,
    flags,
    load,
    lowest_bit,
    prefetch,
    single,
    store,
    tiled,
    where,
)

BOTH, EXTINCTION_ONLY, COLONISATION_ONLY = range(3)
PHASES = {
    "simultaneous": [BOTH],
    "EC": [EXTINCTION_ONLY, COLONISATION_ONLY],
    "CE": [COLONISATION_ONLY, EXTINCTION_ONLY],
}
# The variables of `Steps.levels`, in their registers.
LEVEL_VARIABLES = ("occupied", "u", "h")
# What `Steps.levels` allows for rounding in a probability. The dozen operations before the inverse
# lose 6e-8 each, the extinction form up to 4e-7, and a random number has 24 bits here.
MARGIN = 4e-6
# The share of a sum or a level that rounding may change: up to 5e-6 for the
# inverse, and 6e-8 for each addition, of which a ring has 32 and a sum one for each ring.
ROUNDING, ROUNDING_PER_RING = 4e-5, 1.2e-7
# A target above this, or below its inverse, leaves too little of single precision's range.
LARGEST = 1e30
BISECTIONS = 12
# `Steps.alone_up_to`, by whether the runs are alike. Measured on AVX2.
ALONE_UP_TO = {True: 2 if HAS_MASKS else 8, False: 2 if HAS_MASKS else 5}
# The rings of the next patch that are fetched early. More gain nothing.
RINGS_AHEAD = 4
ZERO = np.float32(0)
NONE, ONE = np.uint64(0), np.uint64(1)


class Steps(NamedTuple):
    # The lower and the upper bound on the connectivity above which a patch ends up occupied.
    # It has no results if colonisation has no inverse.
    levels: Program
    phases: Integers
    # By year, phase and run, and each patch's place in those streams.
    keys: Keys
    codes: Keys
    # A bit for each run that is wanted, and whether an empty landscape can be colonised.
    live: Word
    mainland: bool
    # Once this few runs are undecided, it is quicker to sum for each of them than for all 64.
    alone_up_to: int


class Room(NamedTuple):
    """Arrays for `advance` to work in."""

    following: Keys
    kept: Singles
    row_of_runs: Singles
    # The registers of `Steps.levels` and of `Rules.chance`.
    levels: Singles
    chances: Floats
    work: Floats


def room_for(sources: Sources, rules: Rules, levels: Program) -> Room:
    return Room(
        np.zeros(len(sources.exact), np.uint64),
        aligned(2 * RUNS, np.float32),
        aligned(RUNS, np.float32),
        registers_for(levels, RUNS, rules.parameters.T, np.float32),
        registers_for(rules.chance, RUNS, rules.parameters.T),
        np.zeros((3, RUNS)),
    )


@inlined
def _rates_of(own: Floats, yearly: Floats, year: int, row: int) -> Lanes:
    """`rate_of` in every run."""
    place, shared = min(year, len(own) - 1), load(yearly, year * RUNS, RUNS)
    if own.shape[2] == 1:
        return single(shared * own[place, row, 0])
    start = (place * own.shape[1] + row) * own.shape[2]
    if own.shape[2] == DRAWS:
        return single(shared * tiled(load(own, start, DRAWS)))
    return single(shared * load(own, start, RUNS))


@helper
def _bisect(
    rules: Rules,
    registers: Floats,
    rates: Rates,
    year: int,
    row: int,
    occupied: Word,
    stream: Keys,
    code: Word,
    most: Singles,
    kept: Singles,
    work: Floats,
) -> None:
    """Bracket each run's level between 0 and its `most`, in `kept`, by the chance itself."""
    u, target, low = work[0], work[1], work[2]
    for lane in range(RUNS):
        u[lane], low[lane] = uniform_at(stream[lane], code), 0.0
        target[lane] = rate_of(rates.target, rates.yearly_target, year, row, lane)
        registers[OCCUPIED, lane] = (occupied >> np.uint64(lane)) & ONE
        registers[HAZARD, lane] = rate_of(rates.hazard, rates.yearly_hazard, year, row, lane)
        kept[lane], kept[RUNS + lane] = -1.0, math.inf
    for turn in range(BISECTIONS + 1):
        # First at 0 itself, and then by halving the root, which is finer where the sum is small.
        step = 0.5**turn if turn else 0.0
        for lane in range(RUNS):
            registers[CONNECTIVITY, lane] = (low[lane] + step) ** 2 * most[lane] * target[lane]
        run(rules.chance, registers, RUNS)
        for lane in range(RUNS):
            tried = (low[lane] + step) ** 2 * most[lane]
            if registers[rules.chance.result, lane] > u[lane]:
                kept[RUNS + lane] = min(kept[RUNS + lane], tried if turn else -1.0)
            else:
                kept[lane], low[lane] = tried, low[lane] + step


@inlined
def _plus(summed: Lanes, state: Keys, source: int, weight: Lanes) -> Lanes:
    """With `weight` added in the runs in which `source` is occupied."""
    if HAS_MASKS:
        return where(state[source], summed + weight, summed)
    return summed + flags(state, source) * weight


@inlined
def _by_draw(table: Singles, row: int) -> Lanes:
    return load(table, np.int64(row) * DRAWS, DRAWS)


@inlined
def _ring_alike(state: Keys, neighbours: Neighbours, ring: int) -> Lanes:
    even = odd = filled(ZERO, RUNS)
    for pair in range(RING // 2):
        slot = np.uint64(ring * RING + 2 * pair)
        even = _plus(even, state, neighbours.who[slot], neighbours.weight[slot])
        # Two sums at once keep a processor busier, if it has the registers for them.
        if HAS_MASKS:
            odd = _plus(odd, state, neighbours.who[slot + ONE], neighbours.weight[slot + ONE])
        else:
            even = _plus(even, state, neighbours.who[slot + ONE], neighbours.weight[slot + ONE])
    return even + odd


@inlined
def _ring_by_draw(state: Keys, neighbours: Neighbours, sources: Sources, ring: int) -> Lanes:
    added = filled(ZERO, RUNS)
    for place in range(RING):
        slot = np.uint64(ring * RING + place)
        source, band = neighbours.who[slot], neighbours.band[slot]
        weight = _by_draw(sources.rounded, source) * _by_draw(sources.dispersal, band)
        added = _plus(added, state, source, tiled(weight))
    return added


@inlined
def _rest(neighbours: Neighbours, sources: Sources, place: int) -> Lanes:
    if sources.alike:
        return filled(np.float32(neighbours.rest[place] + sources.slack), RUNS)
    tail = _by_draw(sources.tail, neighbours.nearest[place])
    return tiled(tail * neighbours.rest[place] + sources.slack)


@inlined
def _one_by_one(
    state: Keys,
    neighbours: Neighbours,
    sources: Sources,
    patch: int,
    first: int,
    undecided: Word,
    kept: Singles,
    words: Keys,
) -> tuple[Word, Word]:
    """The remaining rings, for each of a few runs. Gives those chosen and those still undecided.

    `kept` holds what each run's sum must gain to be surely above its level, and then what it may
    gain and stay surely below.
    """
    chosen, hopeless = NONE, NONE
    for ring in range(first, neighbours.first[patch + 1]):
        read_ring(neighbours, state, ring, words)
        waiting = undecided
        while waiting:
            lane, bit = lowest_bit(waiting), waiting & ~(waiting - ONE)
            waiting ^= bit
            least, most = ring_in_run(neighbours, sources, words, ring, lane)
            needed, allowed = kept[lane] - least, kept[RUNS + lane] - most
            kept[lane], kept[RUNS + lane] = needed, allowed
            rest = rest_in_run(neighbours, sources, ring + patch + 1, lane)
            above = bit if needed < 0 else NONE
            # Where neither bound can be met any more, only the exact sum can tell.
            between = bit if (allowed < 0) & (rest < needed) else NONE
            chosen, hopeless = chosen | above, hopeless | between
            undecided &= ~(above | between | (bit if rest < allowed else NONE))
        if undecided == 0:
            break
    return chosen, undecided | hopeless


@helper
def _unlisted_too(
    geometry: Geometry, sources: Sources, rules: Rules, scratch: Scratch, state: Keys, patch: int
) -> Lanes:
    """For runs that are alike: the sum over every patch within reach, listed or not."""
    turn_to(rules, scratch, 0)
    count = sources_within(
        geometry, patch, rules.reaches[-2], state, ~NONE, scratch.who, scratch.distance
    )
    disperse(rules.dispersal, scratch.dispersal, scratch.distance, count)
    summed = filled(ZERO, RUNS)
    for start in range(0, count, RING):
        added = filled(ZERO, RUNS)
        for place in range(start, min(start + RING, count)):
            source = scratch.who[place]
            added = _plus(added, state, source, sources.exact[source, 0] * scratch.distance[place])
        summed = summed + added
    return summed


@helper
def _settle(
    geometry: Geometry,
    neighbours: Neighbours,
    sources: Sources,
    rules: Rules,
    scratch: Scratch,
    rates: Rates,
    state: Keys,
    year: int,
    patch: int,
    undecided: Word,
    stream: Keys,
    code: Word,
) -> Word:
    chosen, row = NONE, rates.rows[patch]
    for lane in range(RUNS):
        bit = ONE << np.uint64(lane)
        if undecided & bit:
            turn_to(rules, scratch, lane)
            target = rate_of(rates.target, rates.yearly_target, year, row, lane)
            hazard = rate_of(rates.hazard, rates.yearly_hazard, year, row, lane)
            u = uniform_at(stream[lane], code)
            if exceeds(
                geometry, neighbours, sources, rules, scratch, state, patch, lane, target, hazard, u
            ):
                chosen |= bit
    return chosen


@inlined
def _fetch_ahead(
    neighbours: Neighbours, sources: Sources, rates: Rates, year: int, patch: int
) -> None:
    """Ask for what a patch will read first. It is scattered, so the processor cannot guess it."""
    ring, row = neighbours.first[patch], rates.rows[patch]
    prefetch(neighbours.rest, ring + patch)
    # A cache line holds 16 neighbours, or 8 rates.
    for slot in range(ring * RING, (ring + RINGS_AHEAD) * RING, 16):
        prefetch(neighbours.who, slot)
        if sources.alike:
            prefetch(neighbours.weight, slot)
        else:
            prefetch(neighbours.band, slot)
    if not sources.alike:
        prefetch(neighbours.nearest, ring + patch)
        prefetch(neighbours.furthest, ring)
    for own in (rates.target, rates.hazard):
        start = (min(year, len(own) - 1) * own.shape[1] + row) * own.shape[2]
        for place in range(start, start + own.shape[2], 8):
            prefetch(own, place)


@lean_kernel
def advance(
    geometry: Geometry,
    neighbours: Neighbours,
    sources: Sources,
    rules: Rules,
    rates: Rates,
    steps: Steps,
    scratch: Scratch,
    room: Room,
    now: Keys,
    history: Keys,
    counts: Integers,
) -> None:
    """Fill `history` and `counts` with one row for each year, from the state `now`."""
    following, kept, row_of_runs, levels, chances, work = room
    rounding = ROUNDING + ROUNDING_PER_RING * len(geometry.boxes)
    for year in range(len(history)):
        for turn in range(len(steps.phases)):
            phase, stream = steps.phases[turn], steps.keys[year, turn]
            active = steps.live if steps.mainland else NONE
            for patch in range(geometry.patches):
                active |= now[patch]
            for patch in range(geometry.patches):
                occupied, row = now[patch], rates.rows[patch]
                undecided, chosen = active if rates.habitat[row] else NONE, NONE
                if phase == EXTINCTION_ONLY:
                    undecided = occupied
                elif phase == COLONISATION_ONLY:
                    undecided, chosen = undecided & ~occupied, occupied
                if undecided == 0:
                    following[patch] = chosen
                    continue

                if patch + 1 < geometry.patches:
                    _fetch_ahead(neighbours, sources, rates, year, patch + 1)
                code, ring = steps.codes[patch], neighbours.first[patch]
                target = _rates_of(rates.target, rates.yearly_target, year, row)
                if steps.levels.registers > steps.levels.result:
                    offset = code * STRIDE
                    for lane in range(RUNS):
                        word = scrambled(stream[lane] + offset)
                        row_of_runs[lane] = np.int32(word >> np.uint64(40))
                    store(levels, 0, flags(now, patch))
                    store(levels, RUNS, load(row_of_runs, 0, RUNS) * 2.0**-24)
                    store(levels, 2 * RUNS, _rates_of(rates.hazard, rates.yearly_hazard, year, row))
                    run(steps.levels, levels, RUNS)
                    per_target = 1.0 / target
                    lower = load(levels, steps.levels.result * RUNS, RUNS) * per_target
                    upper = load(levels, (steps.levels.result + 1) * RUNS, RUNS) * per_target
                else:
                    store(row_of_runs, 0, _rest(neighbours, sources, ring + patch))
                    _bisect(
                        rules, chances, rates, year, row, occupied, stream, code, row_of_runs,
                        kept, work,
                    )  # fmt: skip
                    lower, upper = load(kept, 0, RUNS), load(kept, RUNS, RUNS)
                lower, upper = lower * (1 - rounding), upper * (1 + rounding) + 1e-35
                out_of_range = undecided & ~((target < LARGEST) & (target > 1 / LARGEST))
                undecided ^= out_of_range

                # What the sum must still gain to pass the level, and may gain without passing it.
                needed, allowed, end = upper, lower, neighbours.first[patch + 1]
                while True:
                    above = needed < 0.0
                    chosen |= above & undecided
                    undecided &= ~(above | (_rest(neighbours, sources, ring + patch) < allowed))
                    if undecided == 0 or ring == end:
                        break
                    if bit_count(undecided) <= steps.alone_up_to:
                        store(kept, 0, needed)
                        store(kept, RUNS, allowed)
                        taken, undecided = _one_by_one(
                            now, neighbours, sources, patch, ring, undecided, kept, scratch.words
                        )
                        chosen |= taken
                        break
                    if sources.alike:
                        added = _ring_alike(now, neighbours, ring)
                        needed, allowed = needed - added, allowed - added
                    else:
                        added = _ring_by_draw(now, neighbours, sources, ring)
                        shortfall = tiled(_by_draw(sources.shortfall, neighbours.furthest[ring]))
                        needed, allowed = needed - added, allowed - added * shortfall
                    ring += 1
                if sources.alike and undecided & (undecided - ONE):
                    summed = _unlisted_too(geometry, sources, rules, scratch, now, patch)
                    above = summed > upper
                    chosen |= above & undecided
                    undecided &= ~(above | (summed + sources.slack < lower))
                if undecided | out_of_range:
                    chosen |= _settle(
                        geometry, neighbours, sources, rules, scratch, rates, now, year, patch,
                        undecided | out_of_range, stream, code,
                    )  # fmt: skip
                following[patch] = chosen
            now, following = following, now
        tally = filled(ZERO, RUNS)
        for patch in range(geometry.patches):
            history[year, rates.rows[patch]] = now[patch]
            tally = _plus(tally, now, patch, 1.0)
        store(row_of_runs, 0, tally)
        for lane in range(RUNS):
            counts[year, lane] = row_of_runs[lane]
