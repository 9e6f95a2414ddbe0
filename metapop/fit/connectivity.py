"""Connectivity in every survey year at once, with its derivatives and nothing truncated."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiled.dispersal import BLOCK, DISC, EXPONENTIAL, GAUSSIAN, without_self
from ..compiled.jit import inlined, kernel
from ..compiled.vectors import Lanes, exp, filled, greatest, load, log, sqrt, store, where
from ..models.landscape import Landscape

# Stands for an infinite distance, which would turn derivatives into NaN.
UNLINKED = 1e150


class Places(NamedTuple):
    """Padded to whole blocks."""

    x: Floats
    y: Floats
    # By source and then target, where distances come from a table. Otherwise empty.
    table: Floats


def places(landscape: Landscape) -> Places:
    spare = (0, -len(landscape) % BLOCK)
    table = np.zeros(0)
    if landscape.distances is not None:
        table = np.pad(np.minimum(landscape.distance_matrix().T, UNLINKED), ((0, 0), spare)).ravel()
    return Places(np.pad(landscape.x, spare), np.pad(landscape.y, spare), table)


@inlined
def _dispersal(code: int, alpha: float, beta: float, distance: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """`D`, and the derivatives of its logarithm by that of α and by β."""
    if code == DISC:
        none = filled(0.0, BLOCK)
        return where(distance <= alpha * (1 + 1e-12), filled(1.0, BLOCK), 0.0), none, none
    if code in (EXPONENTIAL, GAUSSIAN):
        power = greatest(distance * -alpha, -1e4)
        power = power if code == EXPONENTIAL else power * power * -0.5
        # Values near the least float are very slow to multiply.
        values = where(power > -600.0, exp(power), 0.0)
        return values, power if code == EXPONENTIAL else power * 2.0, power
    logarithm = where(distance > 0.0, log(distance), -1e3)
    values = 1.0 / (exp(logarithm * beta) * alpha + 1.0)
    return values, values - 1.0, (values - 1.0) * logarithm


@kernel
def connect(
    patches: Places,
    code: int,
    alpha: float,
    beta: float,
    states: Floats,
    sent: Floats,
    slopes: int,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """Fill the blocks of targets from `start` to `stop`. `out` is by channel, year and patch.

    `states` is by patch and year. Each row of `sent` weights the sources for one channel. Then come
    `slopes` channels, which are the first one's derivatives by log α and by β.
    """
    years, width, weighted = states.shape[1], len(patches.x), len(sent)
    sums = np.empty(len(out) * years * BLOCK)
    first = np.zeros(len(states) + 1, dtype=np.int64)
    when = np.empty(states.size, dtype=np.int64)
    for source in range(len(states)):
        count = first[source]
        for year in range(years):
            when[count] = year
            count += states[source, year] > 0
        first[source + 1] = count
    for block in range(start, stop):
        sums[:] = 0.0
        x, y = load(patches.x, block * BLOCK, BLOCK), load(patches.y, block * BLOCK, BLOCK)
        for source in range(len(states)):
            if first[source] == first[source + 1]:
                continue
            if len(patches.table):
                distance = load(patches.table, source * width + block * BLOCK, BLOCK)
            else:
                across, along = x - patches.x[source], y - patches.y[source]
                distance = sqrt(across * across + along * along)
            values, by_alpha, by_beta = _dispersal(code, alpha, beta, distance)
            values = without_self(where(distance < UNLINKED, values, 0.0), source, block)
            for channel in range(weighted + slopes):
                if channel < weighted:
                    arriving = values * sent[channel, source]
                else:
                    arriving = (
                        values * sent[0, source] * (by_alpha if channel == weighted else by_beta)
                    )
                for entry in range(first[source], first[source + 1]):
                    slot = (channel * years + when[entry]) * BLOCK
                    store(
                        sums, slot, load(sums, slot, BLOCK) + arriving * states[source, when[entry]]
                    )
        for channel in range(len(out)):
            for year in range(years):
                store(
                    out[channel, year],
                    block * BLOCK,
                    load(sums, (channel * years + year) * BLOCK, BLOCK),
                )
