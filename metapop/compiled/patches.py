"""What the spatial kernels know about a landscape, and the exact decision that backs them up.

A state is one 64-bit word for each patch, with a bit for each of 64 runs. Connectivity is scaled so
that the colonisation form has no parameter left but Hill's exponent.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .dispersal import BLOCK, Geometry, dispersal, within
from .jit import helper, inlined
from .random import Keys
from .vectors import load, total, where

RUNS = 64
# Neighbours are summed this many at a time, strongest first.
RING = 32
SATURATING, LINEAR, UNBOUNDED, HILL = range(4)
SHAPES = {"exponential": SATURATING, "hanski": HILL, "hill": HILL}
BOTH, EXTINCTION_ONLY, COLONISATION_ONLY = range(3)


class Rules(NamedTuple):
    colonisation: int
    steepness: float
    mainland: float
    # 1 − m in discrete time and 1 in continuous time.
    unfilled: float
    rescue: float
    # SATURATING, LINEAR or UNBOUNDED in the hazard.
    extinction: int
    substeps: float


class Patches(NamedTuple):
    """In block order."""

    source: Floats
    target: Floats
    hazard: Floats
    # Each patch's place in the random stream.
    codes: Keys
    # Beyond `reach` the sources add at most `beyond · target`.
    reach: float
    beyond: float


class Neighbours(NamedTuple):
    # Patch i's rings are those from first[i] to first[i + 1].
    first: NDArray[np.int64]
    who: NDArray[np.uint32]
    weight: NDArray[np.float32]
    # An upper bound on all that is not yet summed: before each ring, and after a patch's last.
    # Ring r of patch i is at r + i.
    rest: NDArray[np.float32]


@inlined
def shaped(form: int, value: float, steepness: float) -> float:
    if form == SATURATING:
        return -math.expm1(-value)
    if form == HILL:
        return float(1 / (1 + value**-steepness)) if value > 0 else 0.0
    return min(value, 1.0) if form == LINEAR else value


@helper
def change_chance(rules: Rules, occupied: bool, extinction: float, connectivity: float) -> float:
    """The chance or rate of dying out if occupied, and of being colonised if not."""
    chance = rules.mainland + rules.unfilled * shaped(
        rules.colonisation, connectivity, rules.steepness
    )
    if occupied:
        return float(extinction * max(1 - chance, 0.0) ** rules.rescue)
    return chance


@helper
def connectivity_within(
    geometry: Geometry, patches: Patches, state: Keys, patch: int, run: int, reach: float
) -> float:
    """One run's connectivity in full precision, from the blocks within `reach`."""
    summed = 0.0
    for block in range(len(geometry.boxes)):
        if within(geometry, block, patch, reach):
            occupied = np.uint64(0)
            for place in range(BLOCK):
                occupied |= (
                    (state[block * BLOCK + place] >> np.uint64(run)) & np.uint64(1)
                ) << np.uint64(place)
            if occupied:
                sent = where(occupied, load(patches.source, block * BLOCK, BLOCK), 0.0)
                summed += total(dispersal(geometry, patch, block) * sent)
    return float(summed * patches.target[patch])


@helper
def exceeds(
    geometry: Geometry,
    patches: Patches,
    rules: Rules,
    state: Keys,
    patch: int,
    run: int,
    occupied: bool,
    extinction: float,
    boost: float,
    level: float,
) -> bool:
    """Whether the patch's chance of changing is above `level`, with every source counted."""
    near = connectivity_within(geometry, patches, state, patch, run, patches.reach)
    most = near + patches.beyond * patches.target[patch]
    outcome = change_chance(rules, occupied, extinction, boost * near) > level
    if outcome == (change_chance(rules, occupied, extinction, boost * most) > level):
        return outcome
    everything = connectivity_within(geometry, patches, state, patch, run, math.inf)
    return change_chance(rules, occupied, extinction, boost * everything) > level
