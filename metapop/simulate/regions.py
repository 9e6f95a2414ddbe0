"""Regional years: a standard normal field over the patches, with correlation `exp(−d/reach)`.

The patches are taken from coarse to fine, and each is drawn given the nearest of those before it
(Vecchia 1988). That is exact for up to NEAREST + 1 patches, and its cost grows only linearly.
"""

import heapq
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, Singles
from ..compiled.jit import kernel
from ..compiled.kernels.simulation import RUNS
from ..compiled.random import STRIDE, Keys, splitmix
from ..compiled.vectors import load, store
from ..errors import InputError
from ..models.landscape import Landscape

NEAREST = 12
# A fit's draws of the reach are rounded to steps of this factor, since each needs its own weights.
REACH_STEP = 1.1
MOST_WITHOUT_POSITIONS = 7000
# A normal number is one of 2^SCORE_BITS equally likely quantiles, which end at ±3.7.
SCORE_BITS = 12


class RegionalField:
    """Draws the random field of regional years over one landscape."""

    def __init__(self, landscape: Landscape, codes: Keys, own: int) -> None:
        """Take the first `own` patches as the scenario's, and any others as a plan's.

        A plan's patches are drawn last, and so change no others.
        """
        self.landscape, self.codes, self.own = landscape, codes, own
        self._weights: dict[float, Singles] = {}

    @cached_property
    def _table(self) -> Floats:
        if len(self.landscape) > MOST_WITHOUT_POSITIONS:
            raise InputError("model.regional_years", "On so many patches this needs positions.")
        table = self.landscape.distance_matrix()
        return np.minimum(table, table.T)

    def _distances(self, first: Integers, second: Integers) -> Floats:
        """The distances between patches on the map, since weather ignores the species' routes."""
        if not self.landscape.mapped:
            return self._table[first, second]
        x, y = self.landscape.x, self.landscape.y
        return np.hypot(x[first] - x[second], y[first] - y[second])

    @cached_property
    def order(self) -> Integers:
        """The patches in maximin order: each is the furthest from all before it.

        That errs far less than a random order.
        """
        from scipy.spatial import KDTree

        points = np.column_stack([self.landscape.x, self.landscape.y])[: self.own]
        tree = KDTree(points) if self.landscape.mapped else None
        order, gaps = [], np.full(self.own, np.inf)
        waiting = [(-np.inf, patch) for patch in range(self.own)]
        while waiting:
            queued, patch = heapq.heappop(waiting)
            if gaps[patch] < -queued:
                heapq.heappush(waiting, (-float(gaps[patch]), patch))
                continue
            order.append(patch)
            if (gap := gaps[patch]) > 0:
                near = tree.query_ball_point(points[patch], gap) if tree else range(self.own)
                rows = np.array(near)
                gaps[rows] = np.minimum(gaps[rows], self._distances(np.array(patch), rows))
        return np.array([*order, *range(self.own, len(self.landscape))])

    @cached_property
    def earlier(self) -> Integers:
        """The nearest patches before each one in `order`, padded with itself if they are few."""
        from scipy.spatial import KDTree

        order, size = self.order, len(self.order)
        found = np.repeat(order[:, None], NEAREST, axis=1)
        points = np.column_stack([self.landscape.x, self.landscape.y])[order]
        start = 1
        while start < size:
            stop = min(max(start * 5 // 4, 64), self.own if start < self.own else size)
            own = np.arange(start, stop)[:, None]
            if self.landscape.mapped and stop > 64:
                apart, places = KDTree(points[:stop]).query(points[start:stop], 3 * NEAREST)
            else:
                places = np.broadcast_to(np.arange(stop), (stop - start, stop))
                apart = self._distances(order[own], order[places])
            best = np.argsort(np.where(places < own, apart, np.nan), kind="stable")[:, :NEAREST]
            places = np.take_along_axis(places, best, axis=1)
            found[start:stop, : best.shape[1]] = order[np.minimum(places, own)]
            start = stop
        return found

    def weights(self, reach: float) -> Singles:
        """The weights of each patch in `order` on its `earlier` ones and on fresh noise."""
        if reach not in self._weights:
            earlier, own = self.earlier, self.order[:, None]
            real = earlier != own
            among = np.exp(-self._distances(earlier[:, :, None], earlier[:, None]) / reach)
            among = np.where(real[:, :, None] & real[:, None], among, np.eye(NEAREST))
            towards = np.exp(-self._distances(own, earlier) / reach) * real
            # The nudge separates patches that share a position.
            weights = np.linalg.solve(among + 1e-9 * np.eye(NEAREST), towards[..., None])[..., 0]
            explained = (weights * towards).sum(axis=1)
            # A table of distances may fit no field. Then the nearest patch alone is used.
            unfit = (explained > 1) | (explained < towards[:, 0] ** 2 - 1e-6)
            weights[unfit] = towards[unfit] * (np.arange(NEAREST) == 0)
            fresh = np.sqrt(np.maximum(1 - (weights * towards).sum(axis=1), 0))
            self._weights[reach] = np.column_stack([weights, fresh]).astype(np.float32)
        return self._weights[reach]

    def weights_by_run(self, reaches: Floats) -> Singles:
        """The `weights` with a last axis for the run, of length 1 if all have the same reach."""
        if (reaches == reaches[0]).all():
            reaches = reaches[:1]
        return np.stack([self.weights(reach) for reach in reaches.tolist()], axis=-1)

    def field(self, weights: Singles, keys: Keys) -> Singles:
        """Draw the field by year, patch and run, from `keys` by year and run."""
        field = np.zeros((len(keys), len(self.order), RUNS), np.float32)
        _draw_field(
            self.order, self.earlier, weights, self.codes, keys, self._normal_quantiles, field
        )
        return field

    @cached_property
    def _normal_quantiles(self) -> Singles:
        """Equally likely quantiles of the normal law, scaled to a variance of 1."""
        from scipy.special import ndtri

        scores = ndtri((np.arange(2**SCORE_BITS) + 0.5) / 2**SCORE_BITS)
        return np.asarray(scores / scores.std(), np.float32)


def round_reaches(reaches: Floats, own: float) -> Floats:
    """Round draws of the reach to whole steps of REACH_STEP from the model's own value."""
    return np.asarray(own * REACH_STEP ** np.round(np.log(reaches / own) / np.log(REACH_STEP)))


@kernel
def _draw_field(
    order: Integers,
    earlier: Integers,
    weights: Singles,
    codes: Keys,
    keys: Keys,
    scores: Singles,
    field: Singles,
) -> None:
    """Fill in `field`, drawing each patch in `order` given its `earlier` neighbours."""
    fresh = np.empty(RUNS, np.float32)
    for year in range(len(keys)):
        values = field[year]
        for place in range(len(order)):
            offset = codes[order[place]] * STRIDE
            for lane in range(RUNS):
                word = splitmix(keys[year, lane] + offset)
                fresh[lane] = scores[word >> np.uint64(64 - SCORE_BITS)]
            if weights.shape[2] == 1:
                summed = load(fresh, 0, RUNS) * weights[place, NEAREST, 0]
                for near in range(NEAREST):
                    known = load(values, earlier[place, near] * RUNS, RUNS)
                    summed = summed + known * weights[place, near, 0]
            else:
                start = place * (NEAREST + 1) * RUNS
                summed = load(fresh, 0, RUNS) * load(weights, start + NEAREST * RUNS, RUNS)
                for near in range(NEAREST):
                    known = load(values, earlier[place, near] * RUNS, RUNS)
                    summed = summed + known * load(weights, start + near * RUNS, RUNS)
            store(values, order[place] * RUNS, summed)
