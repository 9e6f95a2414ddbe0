"""The dispersal kernel between patches, computed when needed instead of stored."""

from typing import NamedTuple

from ..arrays import Floats
from .jit import inlined
from .vectors import Lanes, exp, filled, load, log, sqrt, where

# Patches are ordered so that each block of this many lies close together.
BLOCK = 32
EXPONENTIAL, FAT_TAILED, GAUSSIAN, DISC, TABLE = range(5)
KERNEL_CODES = {
    "exponential": EXPONENTIAL,
    "fat-tailed": FAT_TAILED,
    "gaussian": GAUSSIAN,
    "disc": DISC,
}


class Geometry(NamedTuple):
    # In block order, padded to whole blocks.
    x: Floats
    y: Floats
    # West, east, south and north of each block.
    boxes: Floats
    # The kernel's values, where distances come from a table. Otherwise empty.
    table: Floats
    patches: int
    code: int
    # α, or the disc's radius.
    scale: float
    beta: float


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
def within(geometry: Geometry, block: int, patch: int, reach: float) -> bool:
    x, y = geometry.x[patch], geometry.y[patch]
    return gap_squared(geometry, block, x, x, y, y) <= reach * reach


@inlined
def squared_distances(geometry: Geometry, patch: int, block: int) -> Lanes:
    across = load(geometry.x, block * BLOCK, BLOCK) - geometry.x[patch]
    along = load(geometry.y, block * BLOCK, BLOCK) - geometry.y[patch]
    return across * across + along * along


@inlined
def without_self(values: Lanes, patch: int, block: int) -> Lanes:
    return where(1 << (patch % BLOCK), 0.0, values) if patch // BLOCK == block else values


@inlined
def dispersal(geometry: Geometry, patch: int, block: int) -> Lanes:
    """`D` from each patch of a block to `patch`, and 0 from itself."""
    if geometry.code == TABLE:
        return load(geometry.table, patch * len(geometry.x) + block * BLOCK, BLOCK)
    squared, scale = squared_distances(geometry, patch, block), geometry.scale
    if geometry.code == DISC:
        values = where(sqrt(squared) <= scale, filled(1.0, BLOCK), 0.0)
    else:
        if geometry.code == EXPONENTIAL:
            power = sqrt(squared) * -scale
        elif geometry.code == GAUSSIAN:
            power = squared * (-0.5 * scale * scale)
        else:
            power = where(squared > 0.0, log(squared) * (0.5 * geometry.beta), -1e3)
        values = exp(power)
        if geometry.code == FAT_TAILED:
            values = 1.0 / (values * scale + 1.0)
    return without_self(values, patch, block)
