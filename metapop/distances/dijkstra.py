"""Cheapest paths across a terrain, by Dijkstra's method with Dial's buckets in place of a heap.

Cells wait in buckets by their cost so far. Where a bucket is no wider than the cheapest step, no
cell in it can improve another, so their order does not matter. Where it is wider, an improved cell
simply waits again. Either way the costs are exact.
"""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers
from ..compiled.jit import helper, inlined, kernel, lean_kernel
from ..models.terrain import STEPS, Terrain
from ..work import Progress, Work, in_parallel, thread_count

Found = TypeVar("Found")

# Dearer cells wait in one more list, which is redistributed when these buckets are used up.
BUCKETS = 2048
# Each thread holds a cost for every cell, and together they take no more than this.
MOST_BYTES = 6e8
NONE = -1
# Two sums of the same steps differ by less than this factor.
TIED = 1 + 1e-11


class Land(NamedTuple):
    """A terrain inside a border that cannot be crossed. Cells are numbered with that border."""

    resistance: NDArray[np.float32]
    # For each of STEPS: the change in a cell's number, and half of the length.
    moves: Integers
    halves: Floats
    bucket_width: float
    # By cell: 0 for most, or else its row in `first` and `gates`.
    slots: NDArray[np.int32]
    # The targets that hold a cell are `owners[first[slot]:first[slot + 1]]`.
    first: Integers
    owners: Integers
    # Its row in `tolls`, where row 0 is free.
    gates: Integers
    tolls: Floats


class Workspace(NamedTuple):
    """What one search works in."""

    # By cell, and inf between searches.
    costs: Floats
    # Lists of waiting cells, linked by `after`: the first entry of each, and the entries.
    heads: NDArray[np.int32]
    after: NDArray[np.int32]
    cells: NDArray[np.int32]
    waiting_costs: Floats
    # By target: its cost, and the cell at which the path ends.
    lengths: Floats
    ends: Integers


@helper
def _fill_buckets(space: Workspace, per_cost: float) -> float:
    """Sort the dearer cells into the buckets, and give the cost at which the first now begins."""
    heads, after, costs = space.heads, space.after, space.waiting_costs
    base, entry = math.inf, heads[BUCKETS]
    while entry != NONE:
        base = min(base, costs[entry])
        entry = after[entry]
    entry = heads[BUCKETS]
    heads[BUCKETS] = NONE
    while entry != NONE:
        following = after[entry]
        bucket = int(min((costs[entry] - base) * per_cost, BUCKETS))
        after[entry] = heads[bucket]
        heads[bucket] = entry
        entry = following
    return base


@inlined
def _arrive(land: Land, space: Workspace, cell: int, cost: float, first_target: int) -> int:
    """Record a cell's cost for its targets, and count those that had none."""
    slot, new = land.slots[cell], 0
    for place in range(land.first[slot], land.first[slot + 1]):
        target = land.owners[place]
        if target >= first_target and cost < space.lengths[target]:
            new += space.lengths[target] == math.inf
            space.lengths[target], space.ends[target] = cost, cell
    return new


@lean_kernel
def _spread(
    land: Land, space: Workspace, start: Integers, first_target: int, reach: float, most_cells: int
) -> tuple[float, int, int]:
    """Search from the `start` cells until the targets numbered `first_target` and up are all found.

    It stops sooner at the cost `reach`, or after `most_cells`. It gives the cost up to which it is
    complete, or NaN if it ran out of entries, and the lowest and highest cell that it left from.
    """
    resistance, costs, heads, after = land.resistance, space.costs, space.heads, space.after
    cells, waiting_costs, lengths = space.cells, space.waiting_costs, space.lengths
    lowest, highest, missing = len(costs), 0, len(lengths) - first_target
    heads[:], lengths[:] = NONE, math.inf
    used, spare, base, per_cost = 0, NONE, 0.0, 1 / land.bucket_width
    for first in start:
        if resistance[first] < math.inf:
            costs[first], cells[used], waiting_costs[used] = 0.0, first, 0.0
            after[used], heads[0] = heads[0], used
            used += 1
    # Unsigned indices spare numba a test for negative ones.
    while True:
        for bucket in range(BUCKETS):
            entry = NONE
            while entry != NONE or heads[bucket] != NONE:
                if entry == NONE:
                    entry, heads[bucket] = heads[bucket], NONE
                at = np.uint32(entry)
                cell, cost = np.uint32(cells[at]), waiting_costs[at]
                entry = after[at]
                after[at] = spare
                spare = int(at)
                if cost > costs[cell]:
                    continue
                if used + len(STEPS) > len(after):
                    return math.nan, 0, len(costs)
                lowest, highest = min(lowest, int(cell)), max(highest, int(cell))
                most_cells -= 1
                gate, own = 0, np.float64(resistance[cell])
                if land.slots[cell]:
                    gate = land.gates[land.slots[cell]]
                    missing -= _arrive(land, space, int(cell), cost, first_target)
                for step in range(len(STEPS)):
                    other = np.uint64(cell + land.moves[step])
                    new = cost + land.halves[step] * (own + resistance[other])
                    if gate:
                        new += land.tolls[gate, step]
                    if new < costs[other] and new <= reach:
                        free = np.uint32(used if spare == NONE else spare)
                        if spare == NONE:
                            used += 1
                        else:
                            spare = after[free]
                        into = np.uint32(min((new - base) * per_cost, BUCKETS))
                        costs[other], cells[free], waiting_costs[free] = new, other, new
                        after[free], heads[into] = heads[into], free
            if missing == 0:
                return math.inf, lowest, highest
            if most_cells <= 0:
                return base + (bucket + 1) * land.bucket_width, lowest, highest
        if heads[BUCKETS] == NONE:
            return reach, lowest, highest
        base = _fill_buckets(space, per_cost)


@kernel
def _walk_back(
    land: Land,
    costs: Floats,
    origin: int,
    ends: Integers,
    weights: Floats,
    side: int,
    carried: Floats,
) -> None:
    """Add each weight times each step's length to `carried`, in squares of `side` cells.

    Across even ground many paths cost the same. The one nearest the line to `origin` is taken.
    """
    stride = land.moves[6]
    for path in range(len(ends)):
        cell = ends[path]
        row, column = divmod(cell, stride)
        down, east = origin // stride - row, origin % stride - column
        while costs[cell] > 0:
            best, least = NONE, math.inf
            for step in range(len(STEPS)):
                other = cell + land.moves[step]
                both = np.float64(land.resistance[cell]) + land.resistance[other]
                via = costs[other] + land.halves[step] * both
                via += land.tolls[land.gates[land.slots[cell]], step]
                aside = abs((other // stride - row) * east - (other % stride - column) * down)
                if costs[other] < costs[cell] and via <= costs[cell] * TIED and aside < least:
                    best, least = step, float(aside)
            if best == NONE:
                break
            for end in (cell, cell + land.moves[best]):
                square = (end // stride - 1) // side, (end % stride - 1) // side
                carried[square] += weights[path] * land.halves[best]
            cell += land.moves[best]


class Search(NamedTuple):
    """What one search found. It holds only until the next."""

    land: Land
    space: Workspace
    start: Integers
    # Every target that costs no more than this has been found.
    complete_to: float

    @property
    def lengths(self) -> Floats:
        """The path lengths by target, in metres, with inf for those not wanted or not reached."""
        return self.space.lengths

    def carry(self, targets: Integers, weights: Floats, side: int, carried: Floats) -> None:
        """Add up weight times metres along the paths to these targets, in squares of cells."""
        if len(targets):
            middle, ends = self.start[len(self.start) // 2], self.space.ends[targets]
            _walk_back(self.land, self.space.costs, middle, ends, weights, side, carried)


class Paths:
    """Searches across one terrain, towards targets that are each a set of its cells."""

    def __init__(self, terrain: Terrain, targets: Sequence[Integers]) -> None:
        self.terrain, self.targets = terrain, len(targets)
        grid, tolls = terrain.grid, terrain.tolls
        resistance = np.pad(terrain.resistance, 1, constant_values=np.inf).ravel()
        held = self._bordered(np.concatenate([np.zeros(0, np.int64), *targets]))
        owners = np.repeat(np.arange(len(targets)), [len(cells) for cells in targets])
        gated = self._bordered(tolls.cells)
        special = np.union1d(held, gated)
        slots = np.zeros(len(resistance), np.int32)
        slots[special] = np.arange(1, len(special) + 1)
        gates = np.zeros(len(special) + 1, np.int64)
        gates[slots[gated]] = np.arange(1, len(gated) + 1)
        self.land = Land(
            resistance,
            np.array([down * (grid.columns + 2) + east for down, east in STEPS]),
            grid.step_lengths / 2,
            _bucket_width(terrain),
            slots,
            np.append(0, np.bincount(slots[held], minlength=len(special) + 1).cumsum()),
            owners[np.argsort(held, kind="stable")],
            gates,
            np.vstack([np.zeros(len(STEPS)), tolls.metres]),
        )
        self._workspaces: list[Workspace] = []

    def _bordered(self, cells: Integers) -> Integers:
        columns = self.terrain.grid.columns
        return np.asarray(cells + 2 * (cells // columns) + columns + 3, np.int64)

    def _workspace(self, entries: int) -> Workspace:
        try:
            space = self._workspaces.pop()
        except IndexError:
            costs = np.full(len(self.land.resistance), np.inf)
        else:
            if len(space.after) >= entries:
                return space
            costs = space.costs
        heads, after, cells = (np.empty(n, np.int32) for n in (BUCKETS + 1, entries, entries))
        found = np.empty(self.targets), np.empty(self.targets, np.int64)
        return Workspace(costs, heads, after, cells, np.empty(entries), *found)

    def search(
        self,
        start: Integers,
        read: Callable[[Search], Found],
        first_target: int = 0,
        reach: float = math.inf,
        most_cells: int = 2**62,
    ) -> Found:
        """What `read` makes of a search from these cells to the targets from `first_target` on."""
        grid, start = self.terrain.grid, self._bordered(start)
        entries = 2 * len(start) + 16 * (grid.rows + grid.columns)
        reach, margin = float(min(reach, self.terrain.cut_off)), grid.columns + 3
        while True:
            space = self._workspace(entries)
            complete_to, low, high = _spread(
                self.land, space, start, first_target, reach, most_cells
            )
            try:
                if not math.isnan(complete_to):
                    return read(Search(self.land, space, start, complete_to))
            finally:
                space.costs[max(low - margin, 0) : high + margin + 1] = np.inf
                self._workspaces.append(space)
            entries = 4 * len(space.after)

    def each(self, count: int, do: Callable[[int], Found]) -> Work[list[Found]]:
        """Call `do` for each number below `count`, on as many threads as the memory allows."""
        threads = min(thread_count(), max(int(MOST_BYTES / (8 * self.terrain.grid.size)), 1))

        def task(place: int, _: threading.Event) -> list[Found]:
            return [do(place)]

        found: list[Found] = []
        with closing(in_parallel(task, range(count), threads)) as running:
            for finished in running:
                found += finished or []
                yield Progress("Least-cost paths", len(found), count)
        return found


def _bucket_width(terrain: Terrain) -> float:
    """The cheapest step, unless that would leave most buckets empty. It sets only the speed."""
    sample = terrain.resistance.ravel()[:: max(terrain.grid.size // 100_000, 1)]
    sample = sample[np.isfinite(sample)].astype(float)
    typical = math.sqrt(np.median(sample) * sample.mean()) if sample.size else 1.0
    least = float(terrain.resistance.min())
    return max(min(least, typical), typical / 16) * float(terrain.grid.step_lengths.min())
