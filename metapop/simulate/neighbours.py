"""Each patch's strongest sources, in order, with a bound on all the others."""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..compiled.geometry import BLOCK, Geometry, apply_kernel, sources_within
from ..compiled.jit import kernel
from ..compiled.kernels.simulation import RING, Neighbours
from ..compiled.programs import Program
from ..work import Progress, Work, in_parallel

MOST_BYTES = 8e8
# Sources are sorted into this many classes of strength, four to each halving: a double's bits
# from the 50th on are its exponent and its two leading digits.
CLASSES, CLASS_SHIFT = 160, 50
# In the same way, 1 + d/unit has 2^BAND_BITS bands of distance to each doubling.
BAND_BITS = 8
PATCHES_AT_ONCE = 256
# Lighter weights are left to `Sources.slack`, since numbers near the least float are very slow.
LIGHTEST = 1e-30


class LinkWeights(NamedTuple):
    """What decides a link's weight. Patches are in block order."""

    source: Floats
    # The kernel, if all runs share it and their sources. Otherwise its greatest value by band.
    dispersal: Program
    by_band: Floats
    unit: float
    reach: float
    # Sources are listed until the others add less than this. It sets the speed, never the result.
    unlisted: Floats


def band_edges(unit: float, longest: float) -> Floats:
    """The distances where each band begins, and then where the last one ends."""
    doublings = 2.0 ** np.arange(np.floor(np.log2(1 + longest / unit)) + 1)
    starts = np.outer(doublings, 1 + np.arange(2**BAND_BITS) / 2**BAND_BITS).ravel()
    edges: Floats = unit * (np.append(starts, 2 * doublings[-1]) - 1)
    return edges[: np.searchsorted(edges, longest * (1 + 1e-9), "right") + 1]


def list_neighbours(
    geometry: Geometry, strength: LinkWeights, threads: int | None
) -> Work[Neighbours]:
    """List each patch's strongest sources in rings, within a limit on memory."""
    size, banded = geometry.patches, len(strength.by_band) > 0
    max_rings = max(int(MOST_BYTES / ((10 if banded else 8) * RING * size)), 1)
    first = np.zeros(size + 1, dtype=np.int64)

    def allocate(rings: int, places: int) -> Neighbours:
        bands = [np.zeros(n if banded else 0, np.uint16) for n in (rings * RING, rings, places)]
        source, weight = np.zeros(rings * RING, np.uint32), np.zeros(rings * RING, np.float32)
        return Neighbours(first, source, weight, np.zeros(places, np.float32), *bands)

    def visit(start: int, _: threading.Event | None = None) -> int:
        _fill_rings(geometry, strength, found, max_rings, start, min(start + PATCHES_AT_ONCE, size))
        return start

    # The first pass only counts, so that the lists are allocated once, at their true size.
    found, starts = allocate(0, 0), range(0, size, PATCHES_AT_ONCE)
    for turn in range(2):
        done, alone = 0, threads == 1 or size < 1000
        for start in map(visit, starts) if alone else in_parallel(visit, starts, threads):
            done = start or done
            yield Progress("Finding neighbours", turn * size + done, 2 * size)
        if turn == 0:
            np.cumsum(first, out=first)
            found = allocate(int(first[-1]), int(first[-1]) + size)
    return found


@kernel
def _fill_rings(
    geometry: Geometry, strength: LinkWeights, found: Neighbours, most: int, start: int, stop: int
) -> None:
    """Fill in the rings of patches `start` to `stop`, or only count them if `found` is empty."""
    counting, banded = len(found.rest) == 0, len(strength.by_band) > 0
    capacity, last_band = len(geometry.x) + BLOCK, len(strength.by_band) - 1
    source, bands = np.empty(capacity, np.int64), np.zeros(capacity, np.int64)
    weights: Floats = np.empty(capacity)
    bits: NDArray[np.int64] = weights.view(np.int64)
    everyone = (np.arange(len(geometry.x)) < geometry.patches).astype(np.uint64)
    registers = np.ones((strength.dispersal.registers, 256))
    # One tally for each of four neighbouring places, so that updates do not wait on each other.
    members, mass = np.empty((4, CLASSES + 1), dtype=np.int64), np.empty((4, CLASSES + 1))
    slots = np.empty(CLASSES + 1, dtype=np.int64)
    for patch in range(start, stop):
        near = sources_within(
            geometry, patch, strength.reach, everyone, np.uint64(1), source, weights
        )
        if banded:
            for place in range(near):
                weights[place] = 1 + weights[place] / strength.unit
            for place in range(near):
                bands[place] = min((bits[place] - (1023 << 52)) >> (52 - BAND_BITS), last_band)
                weights[place] = strength.by_band[bands[place]]
        else:
            apply_kernel(strength.dispersal, registers, weights, near)
        strongest = 0
        for place in range(near):
            weights[place] = abs(weights[place] * strength.source[np.uint64(source[place])])
            strongest = max(strongest, bits[place] >> CLASS_SHIFT)
        members[:], mass[:] = 0, 0.0
        for place in range(near):
            rank = np.uint64(min(strongest - (bits[place] >> CLASS_SHIFT), CLASSES))
            members[place & 3, rank] += 1
            mass[place & 3, rank] += weights[place]

        last, unlisted = CLASSES, mass[:, CLASSES].sum()
        while last > 0 and unlisted + mass[:, last - 1].sum() < strength.unlisted[patch]:
            last -= 1
            unlisted += mass[:, last].sum()
        listed = 0
        for group in range(CLASSES + 1):
            slots[group] = listed
            listed += members[0, group] + members[1, group] + members[2, group] + members[3, group]
        if counting:
            # Where all sources fit in a ring or two more, listing them spares the slow route.
            wanted = listed if listed - slots[last] <= 2 * RING else slots[last]
            found.first[patch + 1] = min(-(-wanted // RING), most)
            continue

        begin, rings = found.first[patch], found.first[patch + 1] - found.first[patch]
        # A ring's spare places name a patch beyond the last, which is never occupied.
        found.source[begin * RING : (begin + rings) * RING] = len(geometry.x)
        rest, nearest = 0.0, max(last_band, 0)
        for place in range(near):
            rank = np.uint64(min(strongest - (bits[place] >> CLASS_SHIFT), CLASSES))
            if slots[rank] < rings * RING and weights[place] >= LIGHTEST:
                slot = begin * RING + slots[rank]
                slots[rank] += 1
                found.source[slot], found.weight[slot] = source[place], weights[place]
                if banded:
                    found.band[slot] = bands[place]
            else:
                rest, nearest = rest + weights[place], min(nearest, bands[place])
        for ring in range(begin + rings, begin - 1, -1):
            # The factor covers the rounding to single precision, of this and of the weights.
            found.rest[ring + patch] = rest * (1 + 1e-6) + LIGHTEST
            if banded:
                found.nearest[ring + patch] = nearest
            for slot in range(max(ring - 1, begin) * RING, ring * RING):
                rest += found.weight[slot]
                if banded and found.weight[slot] > 0:
                    nearest = min(nearest, found.band[slot])
                    found.furthest[ring - 1] = max(found.furthest[ring - 1], found.band[slot])
