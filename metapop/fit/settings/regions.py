"""Regional years as the fit sees them: one value for each small group of neighbouring patches."""

import math

import numpy as np

from ...arrays import Floats, Integers
from ...compiled.mcmc.model import RegionalField
from ...models.landscape import Landscape
from ...simulate.regions import REACH_STEP

PATCHES_IN_EACH, FEWEST, MOST = 6, 4, 128


def has_regions(landscape: Landscape) -> bool:
    return landscape.mapped and len(np.unique(landscape.x + 1j * landscape.y)) >= (
        FEWEST * PATCHES_IN_EACH
    )


def log_patch_density(landscape: Landscape) -> Floats:
    """The log density of places about each patch, with mean 0 and standard deviation 1.

    It is found from the distance to the √n-th nearest (Loftsgaarden & Quesenberry 1965).
    """
    from scipy.spatial import KDTree

    points = np.column_stack([landscape.x, landscape.y])
    places = np.unique(points, axis=0)
    logs = -np.log(KDTree(places).query(points, [math.isqrt(len(places)) + 1])[0][:, 0])
    return np.asarray((logs - logs.mean()) / max(logs.std(), 1e-6))


def _grouped(points: Floats, count: int) -> tuple[Integers, Floats]:
    """Each point's group, and the groups' centres: evenly spread seeds, and a few k-means steps."""
    from scipy.spatial import KDTree

    centres, apart = [points[0]], np.full(len(points), np.inf)
    while len(centres) < count:
        apart = np.minimum(apart, np.hypot(*(points - centres[-1]).T))
        centres.append(points[apart.argmax()])
    found = np.array(centres)
    for _ in range(8):
        group = np.unique(KDTree(found).query(points)[1], return_inverse=True)[1]
        found = np.column_stack([np.bincount(group, axis) for axis in points.T])
        found /= np.bincount(group)[:, None]
    return group, found


def regional_field(landscape: Landscape, reach: float | None) -> tuple[RegionalField, Floats]:
    """The correlations between regions, and the reaches that they are given for.

    `reach` is the only one if it is not to be estimated. Otherwise they run, with equal prior
    weight, from the distance between neighbouring groups to half of the landscape's width. A
    longer one could not be told from a year that all share.
    """
    group: Integers = np.zeros(len(landscape), np.int64)
    apart, reaches = np.zeros((1, 1)), np.array([reach or 1.0])
    if has_regions(landscape):
        points = np.column_stack([landscape.x, landscape.y])
        distinct = len(np.unique(points, axis=0))
        group, centres = _grouped(points, min(distinct // PATCHES_IN_EACH, MOST))
        apart = np.hypot(*(centres[:, None] - centres).T)
        if reach is None:
            shortest = np.median(np.sort(apart, axis=1)[:, 1]) / 2
            count = np.log(apart.max() / 2 / shortest) / np.log(REACH_STEP**2)
            reaches = shortest * REACH_STEP ** (2 * np.arange(max(round(count), 2) + 1))
    among = np.exp(-apart / reaches[:, None, None]) + 1e-9 * np.eye(len(apart))
    factor = np.ascontiguousarray(np.linalg.cholesky(among), float)
    whitener = np.ascontiguousarray(np.linalg.inv(factor), float)
    log_determinant = np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1)
    regional = RegionalField(
        group.astype(np.int64), factor, whitener, whitener.mT @ whitener, log_determinant
    )
    return regional, reaches
