"""The sampler's moves in their order. These are the kernels that Python calls."""

from typing import NamedTuple

from ...arrays import Singles
from ..jit import lean_kernel
from .interweaving import patch_ridges, year_ridges
from .latent_states import Histories, update_states
from .metropolis import CARRYING, CORRELATED, DETECTION, DISPERSAL, PLAIN, Walks, walk
from .model import Design, Point, Room, connect, evaluate
from .random_effects import Strides, update_patches, update_years

# The states and the patch effects mix most slowly, and are cheap, so a sweep repeats them.
STATE_TURNS, PATCH_TURNS = 2, 3


class Moves(NamedTuple):
    # Whether any state is hidden.
    hidden: bool
    histories: Histories
    strides: Strides
    walks: Walks
    # A 1 for each patch.
    ones: Singles


@lean_kernel
def sweep(design: Design, point: Point, room: Room, moves: Moves, odd: bool, tuning: float) -> None:
    """`tuning` is how fast the proposals adapt. Only sweeps without it may be kept."""
    walks = moves.walks
    for _ in range(STATE_TURNS if moves.hidden else 0):
        update_states(design, point, room, moves.histories)
        walk(design, point, room, walks, DETECTION, tuning)
    walk(design, point, room, walks, DISPERSAL, tuning)
    update_years(design, point, room, moves.strides, tuning)
    year_ridges(design, point)
    walk(design, point, room, walks, CORRELATED if odd else PLAIN, tuning)
    for _ in range(PATCH_TURNS):
        update_patches(design, point, room, moves.strides, tuning)
        patch_ridges(design, point, moves.ones)
        walk(design, point, room, walks, CARRYING, tuning)


@lean_kernel
def refresh(design: Design, point: Point, room: Room, dispersal: bool) -> float:
    """`evaluate`, after working the `dispersal` out afresh if it has changed."""
    if dispersal:
        connect(design, point, room)
    return evaluate(design, point, room)
