"""The distances between patches at one stage of a plan."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats, Shapes
from ..distances.remeasure import remeasuring
from ..errors import Declined, InputError
from ..models.distances import SparseDistances
from ..models.landscape import METRES, Landscape
from ..models.outlines import scaled
from ..models.scenario import SpatialScenario
from ..work import Work
from .barriers import across, fence, with_barrier, with_corridor
from .plans import Drawn

# A comparison asks for each stage several times. So the latest are kept with their data, up to
# about this many links in all.
MOST_KEPT = 60_000_000
_kept: WeakKeyDictionary[Landscape, dict[Hashable, Floats | SparseDistances | None]]
_kept, _lock = WeakKeyDictionary(), threading.Lock()


def _size(links: Floats | SparseDistances | None) -> int:
    """The count of numbers held, but never so small that the kept stages are countless."""
    if isinstance(links, SparseDistances):
        return max(3 * links.lengths.size, 10**6)
    return max(0 if links is None else links.size, 10**6)


def rerouted(
    scenario: SpatialScenario, whole: Landscape, outlines: Shapes | None, works: list[Drawn]
) -> Work[Landscape]:
    """Measure the distances again after a plan's barriers and corridors.

    `whole` has the plan's own patches too, with these `outlines` once the `works` are done.
    """
    import shapely

    data, staged = scenario.data.landscape, replace(whole, outlines=outlines)
    assert data is not None
    key = (
        whole.length_unit,
        np.array([whole.x, whole.y, whole.area]).tobytes(),
        None if outlines is None else tuple(shapely.to_wkb(outlines)),
        tuple((work.action, work.shape, work.amount) for work in works),
    )
    with _lock:
        kept = _kept.setdefault(data, {})
        if key in kept:
            return replace(staged, distances=kept[key])
    distances = yield from _measured(scenario.landscape, staged, works)
    with _lock:
        kept[key] = distances
        while sum(map(_size, kept.values())) > MOST_KEPT:
            del kept[next(iter(kept))]
    return replace(staged, distances=distances)


def _measured(
    before: Landscape, after: Landscape, works: list[Drawn]
) -> Work[Floats | SparseDistances | None]:
    if (terrain := before.terrain) is None:
        after = yield from remeasuring(before, after)
        for work in works:
            distances = yield from across(after, fence(work.geometry), work.amount)
            after = replace(after, distances=distances)
        return after.distances
    for work in works:
        shape = scaled(np.array([work.geometry]), METRES[before.length_unit])[0]
        if work.action == "barrier":
            terrain = with_barrier(terrain, fence(shape), work.amount)
        else:
            terrain = with_corridor(terrain, shape, work.amount)
    try:
        return (yield from remeasuring(before, replace(after, terrain=terrain))).distances
    except Declined as error:
        raise InputError("plans", f"{error} Use a shorter cut-off.") from None
