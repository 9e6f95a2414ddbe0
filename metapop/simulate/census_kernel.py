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
from ..compiled.geometry import Geometry, apply_kernel, sources_within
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
    chance_exceeds,
    rate_of,
    read_ring,
    rest_bound,
    ring_bounds,
    select_run,
)
from ..compiled.programs import Program, allocate_registers, run
from ..compiled.random import STRIDE, Keys, Word, splitmix, uniform_at
from ..compiled.vectors import (
    HAS_MASKS,
    Lanes,
    aligned,
    bit_count,
    bits_as_floats,
    filled,
    load,
    lowest_bit,
    prefetch,
    single,
    store,
    tile,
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
# `Steps.per_run_limit`, by whether the runs are alike. Measured on AVX2.
PER_RUN_LIMIT = {True: 2 if HAS_MASKS else 8, False: 2 if HAS_MASKS else 5}
# The rings of the next patch that are fetched early. More gain nothing.
RINGS_AHEAD = 4
ZERO = np.float32(0)
NONE, ONE = np.uint64(0), np.uint64(1)


class Steps(NamedTuple):
    """The phases, random streams and settings of the steps that one call to `advance` takes."""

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
    per_run_limit: int


class Workspace(NamedTuple):
    """Arrays for `advance` to work in."""

    following: Keys
    bounds: Singles
    row_of_runs: Singles
    # The registers of `Steps.levels` and of `Rules.chance`.
    levels: Singles
    chances: Floats
    work: Floats


def allocate_workspace(sources: Sources, rules: Rules, levels: Program) -> Workspace:
    return Workspace(
        np.zeros(len(sources.exact), np.uint64),
        aligned(2 * RUNS, np.float32),
        aligned(RUNS, np.float32),
        allocate_registers(levels, RUNS, rules.parameters.T, np.float32),
        allocate_registers(rules.chance, RUNS, rules.parameters.T),
        np.zeros((3, RUNS)),
    )


@inlined
def _rates_of(own: Floats, yearly: Floats, year: int, row: int) -> Lanes:
    """One patch's target or hazard in one year, for all 64 runs."""
    place, shared = min(year, len(own) - 1), load(yearly, year * RUNS, RUNS)
    if own.shape[2] == 1:
        return single(shared * own[place, row, 0])
    start = (place * own.shape[1] + row) * own.shape[2]
    if own.shape[2] == DRAWS:
        return single(shared * tile(load(own, start, DRAWS)))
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
    bounds: Singles,
    work: Floats,
) -> None:
    """Bracket by bisection the connectivity at which each run's patch ends up occupied.

    The search is from 0 to `most`. The lower ends go in `bounds`, and then the upper ends.
    """
    u, target, low = work[0], work[1], work[2]
    for lane in range(RUNS):
        u[lane], low[lane] = uniform_at(stream[lane], code), 0.0
        target[lane] = rate_of(rates.target, rates.yearly_target, year, row, lane)
        registers[OCCUPIED, lane] = (occupied >> np.uint64(lane)) & ONE
        registers[HAZARD, lane] = rate_of(rates.hazard, rates.yearly_hazard, year, row, lane)
        bounds[lane], bounds[RUNS + lane] = -1.0, math.inf
    for turn in range(BISECTIONS + 1):
        # First at 0 itself, and then by halving the root, which is finer where the sum is small.
        step = 0.5**turn if turn else 0.0
        for lane in range(RUNS):
            registers[CONNECTIVITY, lane] = (low[lane] + step) ** 2 * most[lane] * target[lane]
        run(rules.chance, registers, RUNS)
        for lane in range(RUNS):
            tried = (low[lane] + step) ** 2 * most[lane]
            if registers[rules.chance.result, lane] > u[lane]:
                bounds[RUNS + lane] = min(bounds[RUNS + lane], tried if turn else -1.0)
            else:
                bounds[lane], low[lane] = tried, low[lane] + step


@inlined
def _add_source(summed: Lanes, state: Keys, source: int, weight: Lanes) -> Lanes:
    """Add `weight` to the sums of the runs in which `source` is occupied."""
    if HAS_MASKS:
        return where(state[source], summed + weight, summed)
    return summed + bits_as_floats(state, source) * weight


@inlined
def _load_row(table: Singles, row: int) -> Lanes:
    """One row of a table that has a column for each draw."""
    return load(table, np.int64(row) * DRAWS, DRAWS)


@inlined
def _sum_ring(state: Keys, neighbours: Neighbours, ring: int) -> Lanes:
    """The connectivity that one ring adds in each run, where all runs share its weights."""
    even = odd = filled(ZERO, RUNS)
    for pair in range(RING // 2):
        slot = np.uint64(ring * RING + 2 * pair)
        even = _add_source(even, state, neighbours.source[slot], neighbours.weight[slot])
        # Two sums at once keep a processor busier, if it has the registers for them.
        if HAS_MASKS:
            odd = _add_source(
                odd, state, neighbours.source[slot + ONE], neighbours.weight[slot + ONE]
            )
        else:
            even = _add_source(
                even, state, neighbours.source[slot + ONE], neighbours.weight[slot + ONE]
            )
    return even + odd


@inlined
def _sum_ring_by_draw(state: Keys, neighbours: Neighbours, sources: Sources, ring: int) -> Lanes:
    """A lower bound on the connectivity that one ring adds in each run, where draws differ."""
    added = filled(ZERO, RUNS)
    for place in range(RING):
        slot = np.uint64(ring * RING + place)
        source, band = neighbours.source[slot], neighbours.band[slot]
        weight = _load_row(sources.rounded, source) * _load_row(sources.dispersal, band)
        added = _add_source(added, state, source, tile(weight))
    return added


@inlined
def _rest_bounds(neighbours: Neighbours, sources: Sources, place: int) -> Lanes:
    """An upper bound on each run's connectivity from this place of `neighbours.rest` on."""
    if sources.alike:
        return filled(np.float32(neighbours.rest[place] + sources.slack), RUNS)
    tail = _load_row(sources.tail, neighbours.nearest[place])
    return tile(tail * neighbours.rest[place] + sources.slack)


@inlined
def _decide_by_run(
    state: Keys,
    neighbours: Neighbours,
    sources: Sources,
    patch: int,
    first: int,
    undecided: Word,
    bounds: Singles,
    words: Keys,
) -> tuple[Word, Word]:
    """Sum the remaining rings run by run. Return the runs found occupied, and those undecided.

    `bounds` holds what each run's sum must gain to be surely above its level, and then what it may
    gain and stay surely below.
    """
    chosen, needs_exact = NONE, NONE
    for ring in range(first, neighbours.first[patch + 1]):
        read_ring(neighbours, state, ring, words)
        waiting = undecided
        while waiting:
            lane, bit = lowest_bit(waiting), waiting & ~(waiting - ONE)
            waiting ^= bit
            least, most = ring_bounds(neighbours, sources, words, ring, lane)
            needed, allowed = bounds[lane] - least, bounds[RUNS + lane] - most
            bounds[lane], bounds[RUNS + lane] = needed, allowed
            rest = rest_bound(neighbours, sources, ring + patch + 1, lane)
            above = bit if needed < 0 else NONE
            # Where neither bound can be met any more, only the exact sum can tell.
            between = bit if (allowed < 0) & (rest < needed) else NONE
            chosen, needs_exact = chosen | above, needs_exact | between
            undecided &= ~(above | between | (bit if rest < allowed else NONE))
        if undecided == 0:
            break
    return chosen, undecided | needs_exact


@helper
def _sum_all_sources(
    geometry: Geometry, sources: Sources, rules: Rules, scratch: Scratch, state: Keys, patch: int
) -> Lanes:
    """The connectivity from every patch within reach, listed or not, for runs that are alike."""
    select_run(rules, scratch, 0)
    count = sources_within(
        geometry, patch, rules.reaches[-2], state, ~NONE, scratch.source, scratch.distance
    )
    apply_kernel(rules.dispersal, scratch.dispersal, scratch.distance, count)
    summed = filled(ZERO, RUNS)
    for start in range(0, count, RING):
        added = filled(ZERO, RUNS)
        for place in range(start, min(start + RING, count)):
            source = scratch.source[place]
            added = _add_source(
                added, state, source, sources.exact[source, 0] * scratch.distance[place]
            )
        summed = summed + added
    return summed


@helper
def _decide_exactly(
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
    """Decide the `undecided` runs in full precision, and return those that end up occupied."""
    chosen, row = NONE, rates.rows[patch]
    for lane in range(RUNS):
        bit = ONE << np.uint64(lane)
        if undecided & bit:
            select_run(rules, scratch, lane)
            target = rate_of(rates.target, rates.yearly_target, year, row, lane)
            hazard = rate_of(rates.hazard, rates.yearly_hazard, year, row, lane)
            u = uniform_at(stream[lane], code)
            if chance_exceeds(
                geometry, neighbours, sources, rules, scratch, state, patch, lane, target, hazard, u
            ):
                chosen |= bit
    return chosen


@inlined
def _prefetch_patch(
    neighbours: Neighbours, sources: Sources, rates: Rates, year: int, patch: int
) -> None:
    """Prefetch what a patch will read first, which is too scattered for the processor to guess."""
    ring, row = neighbours.first[patch], rates.rows[patch]
    prefetch(neighbours.rest, ring + patch)
    # A cache line holds 16 neighbours, or 8 rates.
    for slot in range(ring * RING, (ring + RINGS_AHEAD) * RING, 16):
        prefetch(neighbours.source, slot)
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
    workspace: Workspace,
    now: Keys,
    history: Keys,
    counts: Integers,
) -> None:
    """Fill `history` and `counts` with one row for each year, from the state `now`."""
    following, bounds, row_of_runs, levels, chances, work = workspace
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
                    _prefetch_patch(neighbours, sources, rates, year, patch + 1)
                code, ring = steps.codes[patch], neighbours.first[patch]
                target = _rates_of(rates.target, rates.yearly_target, year, row)
                if steps.levels.registers > steps.levels.result:
                    offset = code * STRIDE
                    for lane in range(RUNS):
                        word = splitmix(stream[lane] + offset)
                        row_of_runs[lane] = np.int32(word >> np.uint64(40))
                    store(levels, 0, bits_as_floats(now, patch))
                    store(levels, RUNS, load(row_of_runs, 0, RUNS) * 2.0**-24)
                    store(levels, 2 * RUNS, _rates_of(rates.hazard, rates.yearly_hazard, year, row))
                    run(steps.levels, levels, RUNS)
                    per_target = 1.0 / target
                    lower = load(levels, steps.levels.result * RUNS, RUNS) * per_target
                    upper = load(levels, (steps.levels.result + 1) * RUNS, RUNS) * per_target
                else:
                    store(row_of_runs, 0, _rest_bounds(neighbours, sources, ring + patch))
                    _bisect(
                        rules, chances, rates, year, row, occupied, stream, code, row_of_runs,
                        bounds, work,
                    )  # fmt: skip
                    lower, upper = load(bounds, 0, RUNS), load(bounds, RUNS, RUNS)
                lower, upper = lower * (1 - rounding), upper * (1 + rounding) + 1e-35
                out_of_range = undecided & ~((target < LARGEST) & (target > 1 / LARGEST))
                undecided ^= out_of_range

                # What the sum must still gain to pass the level, and may gain without passing it.
                needed, allowed, end = upper, lower, neighbours.first[patch + 1]
                while True:
                    above = needed < 0.0
                    chosen |= above & undecided
                    undecided &= ~(
                        above | (_rest_bounds(neighbours, sources, ring + patch) < allowed)
                    )
                    if undecided == 0 or ring == end:
                        break
                    if bit_count(undecided) <= steps.per_run_limit:
                        store(bounds, 0, needed)
                        store(bounds, RUNS, allowed)
                        taken, undecided = _decide_by_run(
                            now, neighbours, sources, patch, ring, undecided, bounds, scratch.words
                        )
                        chosen |= taken
                        break
                    if sources.alike:
                        added = _sum_ring(now, neighbours, ring)
                        needed, allowed = needed - added, allowed - added
                    else:
                        added = _sum_ring_by_draw(now, neighbours, sources, ring)
                        shortfall = tile(_load_row(sources.shortfall, neighbours.furthest[ring]))
                        needed, allowed = needed - added, allowed - added * shortfall
                    ring += 1
                if sources.alike and undecided & (undecided - ONE):
                    summed = _sum_all_sources(geometry, sources, rules, scratch, now, patch)
                    above = summed > upper
                    chosen |= above & undecided
                    undecided &= ~(above | (summed + sources.slack < lower))
                if undecided | out_of_range:
                    chosen |= _decide_exactly(
                        geometry, neighbours, sources, rules, scratch, rates, now, year, patch,
                        undecided | out_of_range, stream, code,
                    )  # fmt: skip
                following[patch] = chosen
            now, following = following, now
        tally = filled(ZERO, RUNS)
        for patch in range(geometry.patches):
            history[year, rates.rows[patch]] = now[patch]
            tally = _add_source(tally, now, patch, 1.0)
        store(row_of_runs, 0, tally)
        for lane in range(RUNS):
            counts[year, lane] = row_of_runs[lane]
