"""Each patch's strongest sources, in order, with a bound on all the others."""

import threading

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiled.dispersal import BLOCK, Geometry, dispersal, within
from ..compiled.jit import kernel
from ..compiled.patches import RING, Neighbours, Patches
from ..compiled.vectors import load, store
from ..work import Progress, Work, in_parallel

# Sources are listed until the others add less than this. It sets the speed, never the result.
UNLISTED = 1e-4
MOST_BYTES = 8e8
# Sources are sorted into this many classes of strength, four to each halving.
CLASSES = 160
PATCHES_AT_ONCE = 256


def list_neighbours(geometry: Geometry, patches: Patches, threads: int | None) -> Work[Neighbours]:
    size = geometry.patches
    most = max(int(MOST_BYTES / (8 * RING * size)), 1)
    first = np.zeros(size + 1, dtype=np.int64)
    found = Neighbours(
        first, np.empty(0, np.uint32), np.empty(0, np.float32), np.empty(0, np.float32)
    )

    def visit(start: int, _: threading.Event | None = None) -> int:
        _list(geometry, patches, found, most, start, min(start + PATCHES_AT_ONCE, size))
        return start

    # The first pass only counts, so that the lists are allocated once, at their true size.
    for turn in range(2):
        starts = range(0, size, PATCHES_AT_ONCE)
        done = 0
        for start in (
            map(visit, starts)
            if threads == 1 or size < 1000
            else in_parallel(visit, starts, threads)
        ):
            done = start or done
            yield Progress("Finding neighbours", turn * size + done, 2 * size)
        if turn == 0:
            np.cumsum(first, out=first)
            rings = int(first[-1])
            who, weight = np.zeros(rings * RING, np.uint32), np.zeros(rings * RING, np.float32)
            found = Neighbours(first, who, weight, np.zeros(rings + size, np.float32))
    return found


@kernel
def _list(
    geometry: Geometry, patches: Patches, found: Neighbours, most: int, start: int, stop: int
) -> None:
    counting = len(found.rest) == 0
    weights: Floats = np.empty(len(geometry.x))
    bits: NDArray[np.int64] = weights.view(np.int64)
    blocks = np.empty(len(geometry.boxes), dtype=np.int64)
    # One tally for each of four neighbouring places, so that updates do not wait on each other.
    members, mass = np.empty((4, CLASSES + 1), dtype=np.int64), np.empty((4, CLASSES + 1))
    slots = np.empty(CLASSES + 1, dtype=np.int64)
    for patch in range(start, stop):
        near = 0
        for block in range(len(blocks)):
            if within(geometry, block, patch, patches.reach):
                sent = load(patches.source, block * BLOCK, BLOCK) * patches.target[patch]
                store(weights, near * BLOCK, dispersal(geometry, patch, block) * sent)
                blocks[near] = block
                near += 1
        strongest = 0
        for place in range(near * BLOCK):
            strongest = max(strongest, bits[place] >> 50)
        members[:], mass[:] = 0, 0.0
        for place in range(near * BLOCK):
            rank = min(strongest - (bits[place] >> 50), CLASSES)
            members[place & 3, rank] += 1
            mass[place & 3, rank] += weights[place]

        last, unlisted = CLASSES, mass[:, CLASSES].sum()
        while last > 0 and unlisted + mass[:, last - 1].sum() < UNLISTED:
            last -= 1
            unlisted += mass[:, last].sum()
        listed = 0
        for rank in range(CLASSES + 1):
            slots[rank] = listed
            listed += members[0, rank] + members[1, rank] + members[2, rank] + members[3, rank]
        if counting:
            # Where all sources fit in a ring or two more, listing them spares the slow route.
            wanted = listed if listed - slots[last] <= 2 * RING else slots[last]
            found.first[patch + 1] = min(-(-wanted // RING), most)
            continue

        begin, rings = found.first[patch], found.first[patch + 1] - found.first[patch]
        rest = patches.beyond * patches.target[patch] + 1e-30
        for place in range(near * BLOCK):
            rank = min(strongest - (bits[place] >> 50), CLASSES)
            slot = slots[rank]
            if slot < rings * RING:
                slots[rank] += 1
                found.who[begin * RING + slot] = blocks[place // BLOCK] * BLOCK + place % BLOCK
                found.weight[begin * RING + slot] = min(weights[place], 1e30)
            else:
                rest += weights[place]
        for ring in range(begin + rings, begin - 1, -1):
            found.rest[ring + patch] = min(rest * (1 + 1e-6), 1e37)
            if ring > begin:
                for slot in range((ring - 1) * RING, ring * RING):
                    rest += found.weight[slot]
