"""One step of the incidence function model for 64 runs at once, with nothing truncated.

A patch is occupied after a step exactly when its connectivity passes a level that its random number
sets. So the level is found first, and neighbours are summed, strongest first, only until the sum so
far is above it or the most that the sum could still reach is below it. This is done in single
precision with its rounding inside the margins. What stays undecided is settled in full precision.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..compiled.dispersal import BLOCK, Geometry, dispersal, within
from ..compiled.jit import helper, inlined, kernel
from ..compiled.patches import (
    BOTH,
    COLONISATION_ONLY,
    EXTINCTION_ONLY,
    LINEAR,
    RING,
    RUNS,
    SATURATING,
    Neighbours,
    Patches,
    Rules,
    exceeds,
    shaped,
)
from ..compiled.random import STRIDE, Keys, Word, scrambled, uniform_at
from ..compiled.vectors import (
    HAS_MASKS,
    Lanes,
    exp,
    exponent_of,
    filled,
    flags,
    greatest,
    least,
    load,
    log,
    sqrt,
    store,
    total,
    where,
)

Singles = NDArray[np.float32]
ZERO = np.float32(0)
# Once this few runs are undecided, it is quicker to sum for each of them than for all 64.
ALONE_UP_TO = 1 if HAS_MASKS else 4
NONE, ONE = np.uint64(0), np.uint64(1)


@inlined
def _level(rules: Rules, occupied: Word, drawn: Lanes, extinction: Lanes, side: float) -> Lanes:
    """The connectivity above which each run's patch ends up occupied.

    Every rounding is pushed up for `side = 1` and down for `side = −1`, to bracket the true level.
    """
    u = drawn + (2.0**-24 if side > 0 else 0.0)
    # The patch ends up occupied when 1 − C is below `spared`.
    dying = greatest(extinction * (1 + side * 4e-6) + side * 3e-7, 1e-30)
    spared = (1.0 - u) * (rules.substeps * (1 - side * 5e-6)) / dying
    if rules.rescue == 0:
        spared = where(spared > 1.0, filled(np.float32(2), RUNS), -1.0)
    elif rules.rescue != 1:
        rooted = exp(log(spared) * (1 / rules.rescue)) * (1 - side * 2e-5)
        spared = where(spared > 0.0, rooted, 0.0)
    spared = where(occupied, spared, (1 - side * 3e-7 * rules.substeps) - u * rules.substeps)
    failing = least(spared, 2.0) * ((1 - side * 5e-7) / max(rules.unfilled, 1e-30)) - side * 1e-30
    if rules.colonisation == SATURATING:
        level = 0.0 - log(failing)
    elif rules.colonisation == LINEAR:
        level = 1.0 - failing
    else:
        odds = greatest((1.0 - failing) / greatest(failing, 1e-30), 0.0) * (1 + side * 1e-5)
        if rules.steepness == 2:
            level = sqrt(odds)
        else:
            level = where(odds > 0.0, exp(log(odds) * (1 / rules.steepness)), 0.0)
            # Past single precision's range, leave it to the exact decision.
            level = where(level > 1e20, 1e38 if side > 0 else 1e20, level) + side * 1e-25
    return where(failing > 1.0, -1.0, where(failing > 0.0, level, np.inf))


@inlined
def _plus(summed: Lanes, occupied: Word, weight: float) -> Lanes:
    if HAS_MASKS:
        return where(occupied, summed + weight, summed)
    return summed + flags(occupied) * weight


@inlined
def _ring(state: Keys, neighbours: Neighbours, ring: int) -> Lanes:
    even = odd = filled(ZERO, RUNS)
    for pair in range(RING // 2):
        slot = np.uint64(ring * RING + 2 * pair)
        even = _plus(even, state[neighbours.who[slot]], neighbours.weight[slot])
        # Two sums at once keep a processor busier, if it has the registers for them.
        if HAS_MASKS:
            odd = _plus(odd, state[neighbours.who[slot + ONE]], neighbours.weight[slot + ONE])
        else:
            even = _plus(even, state[neighbours.who[slot + ONE]], neighbours.weight[slot + ONE])
    return even + odd


@inlined
def _few(undecided: Word) -> bool:
    for _ in range(ALONE_UP_TO):
        undecided &= undecided - ONE
    return bool(undecided == 0)


@helper
def _one_by_one(
    state: Keys, neighbours: Neighbours, patch: int, first: int, undecided: Word, kept: Singles
) -> tuple[Word, Word]:
    """The remaining rings, for each of a few runs. Gives those chosen and those still undecided.

    `kept` holds the runs' sums so far, then their lower levels, and then their upper ones.
    """
    chosen, waiting = NONE, undecided
    while waiting:
        bit = waiting & ~(waiting - ONE)
        waiting ^= bit
        run = np.uint64(exponent_of(np.float64(bit)))
        summed, lower, upper = (
            kept[run],
            kept[run + np.uint64(RUNS)],
            kept[run + np.uint64(2 * RUNS)],
        )
        for ring in range(first, neighbours.first[patch + 1]):
            occupied = NONE
            for place in range(RING):
                source = neighbours.who[np.uint64(ring * RING + place)]
                occupied |= ((state[source] >> run) & ONE) << np.uint64(place)
            summed += total(where(occupied, load(neighbours.weight, ring * RING, RING), 0.0))
            if summed > upper or summed + neighbours.rest[ring + patch + 1] < lower:
                chosen |= bit if summed > upper else NONE
                undecided ^= bit
                break
    return chosen, undecided


@helper
def _unlisted_too(
    geometry: Geometry, patches: Patches, state: Keys, patch: int, weights: Floats
) -> Lanes:
    """Connectivity from every patch within reach, whether it is listed or not."""
    summed = filled(ZERO, RUNS)
    for block in range(len(geometry.boxes)):
        if within(geometry, block, patch, patches.reach):
            sent = load(patches.source, block * BLOCK, BLOCK) * patches.target[patch]
            store(weights, 0, least(dispersal(geometry, patch, block) * sent, 1e30))
            part = filled(ZERO, RUNS)
            for place in range(BLOCK):
                part = _plus(part, state[np.uint64(block * BLOCK + place)], weights[place])
            summed = summed + part
    return summed


@kernel
def advance(
    geometry: Geometry,
    patches: Patches,
    neighbours: Neighbours,
    rules: Rules,
    state: Keys,
    live: Word,
    phases: Integers,
    keys: Keys,
    boosts: Floats,
    strains: Floats,
    history: Keys,
    counts: Integers,
) -> None:
    """Fill `history` and `counts` with one row for each year.

    `keys` is by year, phase and run. `boosts` and `strains`, by year and run, multiply connectivity
    and the extinction hazard. `live` has a bit set for each run that is wanted.
    """
    now, following = state.copy(), state.copy()
    drawn: Singles = np.empty(RUNS, dtype=np.float32)
    kept: Singles = np.empty(3 * RUNS, dtype=np.float32)
    scratch = np.empty(BLOCK)
    rounding = 4e-5 + 1.2e-7 * len(geometry.boxes)
    for year in range(len(history)):
        drawn[:] = 1 / boosts[year]
        easing = load(drawn, 0, RUNS)
        drawn[:] = strains[year]
        strain = load(drawn, 0, RUNS)
        for turn in range(len(phases)):
            phase, stream = phases[turn], keys[year, turn]
            active = live if rules.mainland > 0 else NONE
            for patch in range(geometry.patches):
                active |= now[patch]
            for patch in range(geometry.patches):
                occupied = now[patch]
                undecided, chosen = active, NONE
                if phase == EXTINCTION_ONLY:
                    undecided = occupied
                elif phase == COLONISATION_ONLY:
                    undecided, chosen = active & ~occupied, occupied
                if undecided == 0:
                    following[patch] = chosen
                    continue
                offset = patches.codes[patch] * STRIDE
                for run in range(RUNS):
                    drawn[run] = np.int32(scrambled(stream[run] + offset) >> np.uint64(40))
                u = load(drawn, 0, RUNS) * 2.0**-24
                hazard = strain * min(patches.hazard[patch], 1e20)
                dying = (
                    1.0 - exp(0.0 - hazard)
                    if rules.extinction == SATURATING
                    else least(hazard, 1.0)
                )
                upper = _level(rules, occupied, u, dying, 1.0) * (easing * (1 + rounding))
                lower = _level(rules, occupied, u, dying, -1.0) * (easing * (1 - rounding))

                summed = filled(ZERO, RUNS)
                ring, end = neighbours.first[patch], neighbours.first[patch + 1]
                while True:
                    above = summed > upper
                    chosen |= above & undecided
                    undecided &= ~(above | (summed + neighbours.rest[ring + patch] < lower))
                    if undecided == 0 or ring == end:
                        break
                    if _few(undecided):
                        store(kept, 0, summed)
                        store(kept, RUNS, lower)
                        store(kept, 2 * RUNS, upper)
                        taken, undecided = _one_by_one(
                            now, neighbours, patch, ring, undecided, kept
                        )
                        chosen |= taken
                        break
                    summed = summed + _ring(now, neighbours, ring)
                    ring += 1
                if undecided & (undecided - ONE):
                    summed = _unlisted_too(geometry, patches, now, patch, scratch)
                    above = summed > upper
                    chosen |= above & undecided
                    beyond = patches.beyond * patches.target[patch] + 1e-30
                    undecided &= ~(above | (summed + beyond < lower))
                if undecided:
                    chosen |= _settle(
                        geometry,
                        patches,
                        rules,
                        now,
                        patch,
                        undecided,
                        stream,
                        boosts[year],
                        strains[year],
                    )
                following[patch] = chosen
            now, following = following, now
        tally = filled(ZERO, RUNS)
        for patch in range(geometry.patches):
            history[year, patch] = now[patch]
            tally = where(now[patch], tally + 1.0, tally)
        store(drawn, 0, tally)
        for run in range(RUNS):
            counts[year, run] = drawn[run]


@helper
def _settle(
    geometry: Geometry,
    patches: Patches,
    rules: Rules,
    state: Keys,
    patch: int,
    undecided: Word,
    stream: Keys,
    boosts: Floats,
    strains: Floats,
) -> Word:
    chosen = NONE
    for run in range(RUNS):
        bit = ONE << np.uint64(run)
        if undecided & bit:
            occupied = (state[patch] & bit) != 0
            u = uniform_at(stream[run], patches.codes[patch])
            level = ((1 - u) if occupied else u) * rules.substeps
            dying = shaped(rules.extinction, patches.hazard[patch] * strains[run], 1.0)
            changes = exceeds(
                geometry, patches, rules, state, patch, run, occupied, dying, boosts[run], level
            )
            chosen |= bit if changes != occupied else NONE
    return chosen


PHASES = {
    "simultaneous": [BOTH],
    "EC": [EXTINCTION_ONLY, COLONISATION_ONLY],
    "CE": [COLONISATION_ONLY, EXTINCTION_ONLY],
}
