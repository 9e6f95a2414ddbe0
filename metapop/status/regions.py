"""Regions that the species has clearly left or reached, by a scan in space and time.

Each circle of patches is tried with each split of the surveys into earlier and recent ones. Its
finds are shared between the two periods, and the statistic is the binomial deviance of that share
from the one that patches and surveys lead one to expect, over its dispersion. The threshold comes
from shuffling the patches' histories among the places (after Kulldorff et al. 2005).
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Integers, Singles
from ..work import Progress, Work
from .occupancy import two_way_model

# A region is left if its share occupied falls to this part of what it was, and reached likewise.
# That must hold of the recent surveys as a whole, and of each patch's latest one.
CONTRAST = 0.25
# A region must beat all but one of the shuffles, which chance does in 1 scan of 50.
SHUFFLES, AT_ONCE = 99, 11
# It must also pass a single test at the 0.1% level.
LEAST_DEVIANCE = 10.83
# The numbers of surveys that are tried as the recent ones.
RECENT = (1, 2, 3, 4, 6, 9, 14, 22, 35)
FEWEST_PATCHES, RADII, MOST_CENTRES, MOST_REGIONS = 3, 14, 150, 8
# The centres are fewer where the circles would hold more flags than this.
MOST_FLAGS = 1e7


class Cluster(NamedTuple):
    rows: Integers
    # The index of the first recent survey.
    split: int


def changed_regions(
    points: Floats, found: Floats, surveyed: Flags
) -> Work[tuple[list[Cluster], list[Cluster]]]:
    """Find the regions that were lost, and those that were gained.

    Args:
        points: Each patch's position.
        found: By patch and survey, the chance that it was occupied.
        surveyed: Which of those were surveyed. The others are not used.
    """
    from scipy.special import expit

    # A patch that never held the species says nothing of a change.
    rows = np.flatnonzero((found * surveyed).max(axis=1) > 0.5)
    splits = [found.shape[1] - count for count in RECENT if count < found.shape[1]]
    if len(rows) < 2 * FEWEST_PATCHES or not splits:
        return [], []
    found, surveyed = found[rows], surveyed[rows]
    model = two_way_model(found, surveyed)
    parts = np.array([found, expit(model.patch + model.survey), np.ones_like(found)]) * surveyed
    places = np.arange(found.shape[1])
    recent, latest = places[:, None] >= splits, (surveyed * places).argmax(axis=1)
    # By patch; finds, expected finds and surveys; earlier, recent and latest; and split.
    sums = np.zeros((len(rows), 3, 3, len(splits)), np.float32)
    sums[:, :, :2] = np.einsum("kit,pts->ikps", parts, np.array([~recent, recent], float))
    sums[:, :, 2] = parts[:, np.arange(len(rows)), latest].T[:, :, None]
    sums[:, :2] /= _dispersion(sums)
    circles = _circles(points[rows])
    random, peaks = np.random.default_rng(0), []
    for done in range(0, SHUFFLES, AT_ONCE):
        shuffled = np.stack([random.permutation(sums) for _ in range(AT_ONCE)], axis=-1)
        peaks.append(_deviances(circles, shuffled).max(axis=(0, 1, 2)))
        yield Progress("Looking for regions", done, SHUFFLES)
    threshold = max(float(np.sort(np.hstack(peaks))[-2]), LEAST_DEVIANCE)
    lost, gained = (
        [Cluster(rows[own], splits[at]) for own, at in _clusters(circles, sums, side, threshold)]
        for side in (0, 1)
    )
    return lost, gained


def _dispersion(sums: Singles) -> Singles:
    """By split, how much more the patches' shares vary than binomial ones would.

    A patch's surveys go together, so without this a long period would outweigh any short one.
    """
    finds, expected = sums[:, 0, :2], sums[:, 1, :2]
    total, share = finds.sum(axis=1), expected[:, 1] / (expected.sum(axis=1) + 1e-6)
    squares = ((finds[:, 1] - total * share) ** 2).sum(axis=0)
    return np.asarray(np.maximum(squares / ((total * share * (1 - share)).sum(axis=0) + 1e-6), 0.3))


def _circles(points: Floats) -> Singles:
    """A row for each circle, with 1 for the patches in it. None holds over two thirds of them."""
    count = len(points)
    sizes = np.unique(np.geomspace(FEWEST_PATCHES, 2 * count / 3, RADII).round().astype(int))
    most = int(np.clip(MOST_FLAGS / count / len(sizes), 10, MOST_CENTRES))
    centres = np.random.default_rng(0).permutation(points)[:most]
    distances = np.hypot(*(centres[:, None] - points).transpose(2, 0, 1))
    radii = np.sort(distances, axis=1)[:, sizes - 1]
    inside = distances[:, None] <= radii[:, :, None]
    return np.asarray(inside.reshape(-1, count), np.float32)


def _deviances(circles: Singles, sums: Singles) -> Singles:
    """The statistic for a loss and for a gain, by circle and split, or 0 without the CONTRAST."""
    from scipy.special import rel_entr

    inside = (circles @ sums.reshape(len(sums), -1)).reshape(-1, *sums.shape[1:])
    finds, expected, surveys = np.moveaxis(inside, 0, 2) + np.float32(1e-6)
    (earlier, recent, latest), finds, expected = finds / surveys, finds[:2], expected[:2]
    expected = expected * finds.sum(axis=0) / expected.sum(axis=0)
    deviance = 2 * rel_entr(finds, expected).sum(axis=0) * (surveys.min(axis=0) >= FEWEST_PATCHES)
    sides = [
        (finds[1] < expected[1]) & (np.maximum(recent, latest) <= CONTRAST * earlier),
        (finds[1] > expected[1]) & (earlier <= CONTRAST * np.minimum(recent, latest)),
    ]
    return np.asarray(deviance * np.array(sides))


def _clusters(
    circles: Singles, sums: Singles, side: int, threshold: float
) -> list[tuple[Flags, int]]:
    """Take the best circle, and then the best of what is left. Circles that overlap are joined."""
    regions: list[tuple[Flags, int]] = []
    free = np.ones(len(sums), bool)
    for _ in range(MOST_REGIONS):
        deviances = _deviances(circles, sums * free[:, None, None, None])[side]
        deviances[circles @ free < FEWEST_PATCHES] = 0
        needed = np.full(deviances.shape, threshold)
        # A circle that only extends a region has not been picked from the whole map.
        for rows, since in regions:
            needed[circles @ rows > 0, since] = LEAST_DEVIANCE
        deviances[deviances <= needed] = 0
        circle, split = np.unravel_index(deviances.argmax(), deviances.shape)
        if not deviances[circle, split]:
            break
        inside = circles[circle] > 0
        if touched := [rows for rows, _ in regions if (rows & inside).any()]:
            touched[0] |= inside & free
        else:
            regions.append((inside, int(split)))
        free &= ~inside
    return regions
