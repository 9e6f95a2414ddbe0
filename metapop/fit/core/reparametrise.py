"""Coordinates in which a cloud of points that lies along a curved ridge is straight."""

import numpy as np

from ...arrays import Floats

# How many of the longest axes the others may bend with.
LONG_AXES = 2


class QuadraticShear:
    """Each principal component, less its regression on a quadratic in the longer ones.

    That is a shear, so it keeps volumes, and a density is the same in both coordinates.
    """

    def __init__(self, points: Floats) -> None:
        self.centre = points.mean(axis=0)
        centred = points - self.centre
        self.axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
        components = centred @ self.axes
        self.slopes = {
            axis: np.linalg.lstsq(_quadratic(components, axis), components[:, axis], rcond=1e-9)[0]
            for axis in range(1, points.shape[1])
        }

    def straightened(self, points: Floats) -> Floats:
        components = (points - self.centre) @ self.axes
        straight: Floats = components.copy()
        for axis, slopes in self.slopes.items():
            straight[:, axis] -= _quadratic(components, axis) @ slopes
        return straight

    def bent(self, straight: Floats) -> Floats:
        """The inverse of `straightened`."""
        components = straight.copy()
        for axis, slopes in self.slopes.items():
            components[:, axis] += _quadratic(components, axis) @ slopes
        points: Floats = self.centre + components @ self.axes.T
        return points


def _quadratic(components: Floats, axis: int) -> Floats:
    """Every product of two among 1 and the long components before `axis`."""
    terms = np.column_stack([np.ones(len(components)), components[:, : min(axis, LONG_AXES)]])
    first, second = np.triu_indices(terms.shape[1])
    products: Floats = terms[:, first] * terms[:, second]
    return products
