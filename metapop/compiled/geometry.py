"""The distances between patches, as kernels read them: from positions, a table or a list."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from .jit import helper, inlined
from .programs import Program, run
from .random import Keys, Word
from .vectors import Lanes, load, sqrt, store, where

# Patches are ordered so that each block of this many lies close together.
BLOCK = 32
POSITIONS, TABLE, LIST = range(3)
# Dispersal below this counts as 0. Numbers near the least float are very slow to multiply.
VANISHING = 1e-260


class Geometry(NamedTuple):
    """The distances between patches, of the `kind` POSITIONS, TABLE or LIST."""

    kind: int
    patches: int
    # In block order, padded to whole blocks.
    x: Floats
    y: Floats
    # West, east, south and north of each block.
    boxes: Floats
    # For a TABLE, padded rows by target. For a LIST, the links of target i from `first[i]` on.
    lengths: Floats
    first: Integers
    sources: Integers


@inlined
def gap_squared(
    geometry: Geometry, block: int, west: float, east: float, south: float, north: float
) -> float:
    """The least squared distance from a rectangle to any patch of a block."""
    boxes = geometry.boxes
    across = max(boxes[block, 0] - east, west - boxes[block, 1], 0.0)
    along = max(boxes[block, 2] - north, south - boxes[block, 3], 0.0)
    return float(across * across + along * along)


@inlined
def block_distances(geometry: Geometry, patch: int, block: int) -> Lanes:
    """The distances to `patch` from each patch of a block, and inf from itself.

    The geometry must not be a LIST.
    """
    if geometry.kind == TABLE:
        distances = load(geometry.lengths, patch * len(geometry.x) + block * BLOCK, BLOCK)
    else:
        across = load(geometry.x, block * BLOCK, BLOCK) - geometry.x[patch]
        along = load(geometry.y, block * BLOCK, BLOCK) - geometry.y[patch]
        distances = sqrt(across * across + along * along)
    is_own_block = patch // BLOCK == block
    return where(1 << (patch % BLOCK), math.inf, distances) if is_own_block else distances


@inlined
def distance_between(geometry: Geometry, patch: int, source: int) -> float:
    """The distance to `patch` from `source`. The geometry must not be a LIST."""
    if geometry.kind == TABLE:
        return float(geometry.lengths[patch * len(geometry.x) + source])
    across, along = geometry.x[source] - geometry.x[patch], geometry.y[source] - geometry.y[patch]
    return math.sqrt(across * across + along * along)


@inlined
def linked(distances: Lanes, values: Lanes) -> Lanes:
    """Zero the `values` of the kernel, or of its slopes, where they vanish or there is no link."""
    significant = (values > VANISHING) | (values < -VANISHING)
    return where((distances < math.inf) & significant, values, 0.0)


@helper
def sources_within(
    geometry: Geometry,
    patch: int,
    reach: float,
    state: Keys,
    runs: Word,
    found: Integers,
    distance: Floats,
) -> int:
    """List the sources of `patch` that are occupied in any of `runs`, and count them.

    Every one within `reach` is listed, and perhaps some that are further.
    """
    count = 0
    if geometry.kind == LIST:
        for link in range(geometry.first[patch], geometry.first[patch + 1]):
            found[count], distance[count] = geometry.sources[link], geometry.lengths[link]
            count += (state[geometry.sources[link]] & runs) != 0
        return count
    x, y = geometry.x[patch], geometry.y[patch]
    for block in range(len(geometry.boxes)):
        if gap_squared(geometry, block, x, x, y, y) <= reach * reach:
            start, distances = count, block_distances(geometry, patch, block)
            store(distance, start, distances)
            near = (distances <= reach) & (distances < math.inf)
            for place in range(BLOCK):
                source, slot = np.uint64(block * BLOCK + place), np.uint64(count)
                found[slot], distance[slot] = source, distance[np.uint64(start + place)]
                count += ((state[source] & runs) != 0) & (
                    (near >> np.uint64(place)) & np.uint64(1) != 0
                )
    return count


@helper
def apply_kernel(kernel: Program, registers: Floats, distance: Floats, count: int) -> None:
    """Replace the first `count` distances by the dispersal kernel's values.

    The kernel's parameters must already be set in `registers`.
    """
    for start in range(0, count, registers.shape[1]):
        size = min(registers.shape[1], count - start)
        for place in range(size):
            registers[0, place] = distance[np.uint64(start + place)]
        run(kernel, registers, size)
        result = np.uint64(kernel.result)
        for place in range(size):
            distance[np.uint64(start + place)] = registers[result, place]
