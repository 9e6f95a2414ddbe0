"""The land between the patches: a grid of resistances, in metres on the landscape's flat map."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Integers

# What distances are measured between, or along.
CENTRES, EDGES, LEAST_COST = BETWEEN = ("centres", "edges", "least-cost")
# The steps to a cell's neighbours, as rows to the south and columns to the east.
STEPS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))
# A place among the cells is rounded to this many decimals, so that a point on the line between
# two cells is in the same one whatever unit it has been through.
DECIMALS = 6
# Just past a cell's centre, so that an edge through a row of centres gives them to one side.
MIDDLE = 0.5 + 1e-8
# Testing this many cells one by one takes about as long as setting GDAL to work.
FEW_CELLS = 4000


@dataclass(frozen=True)
class Grid:
    """A raster's extent and cell size. Cells are numbered row by row, from the north-west."""

    west: float
    north: float
    # The size of one cell.
    width: float
    height: float
    rows: int
    columns: int

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The extent, as west, south, east and north."""
        east, south = self.west + self.columns * self.width, self.north - self.rows * self.height
        return self.west, south, east, self.north

    @property
    def step_lengths(self) -> Floats:
        return np.array([math.hypot(down * self.height, east * self.width) for down, east in STEPS])

    def centres(self, cells: Integers) -> tuple[Floats, Floats]:
        row, column = np.divmod(cells, self.columns)
        return self.west + (column + 0.5) * self.width, self.north - (row + 0.5) * self.height

    def places(self, points: Floats) -> Floats:
        """Convert rows of x and y to fractional columns and rows, counted in cells."""
        places: Floats = (points - (self.west, self.north)) / (self.width, -self.height)
        return places.round(DECIMALS)

    def cell_at(self, x: float, y: float) -> Integers:
        """The one cell that holds a point, or none."""
        column, row = self.places(np.array([x, y]))
        inside = 0 <= row < self.rows and 0 <= column < self.columns
        return np.array([int(row) * self.columns + int(column)] if inside else [], np.int64)

    def cells_under(self, shape: Any, touched: bool = False) -> Integers:
        """The cells whose centres are in a shape, or with `touched` all that it touches."""
        import shapely

        shape = shapely.transform(shape, self.places)
        left, top, right, bottom = shape.bounds
        left, right = max(math.floor(left), 0), min(math.floor(right) + 1, self.columns)
        top, bottom = max(math.floor(top), 0), min(math.floor(bottom) + 1, self.rows)
        if left >= right or top >= bottom:
            return np.zeros(0, np.int64)
        if touched or (bottom - top) * (right - left) > FEW_CELLS:
            inside = _rasterise(shape, top, left, (bottom - top, right - left), touched)
        else:
            rows, columns = np.ogrid[top:bottom, left:right]
            inside = shapely.contains_xy(shape, columns + MIDDLE, rows + MIDDLE)
        row, column = np.nonzero(inside)
        return np.asarray((row + top) * self.columns + column + left, np.int64)


def _rasterise(shape: Any, top: int, left: int, size: tuple[int, int], touched: bool) -> Any:
    """A window of cells, with 1 where the shape is. The shape's coordinates count cells."""
    import shapely
    from rasterio import Affine
    from rasterio.features import rasterize

    # With north up, since GDAL takes the plainest transform for a missing one.
    shape = shapely.transform(shape, lambda points: (points - (left, top)) * (1, -1) + 1)
    place = Affine(1, 0, 1, 0, -1, 1)
    return rasterize([shape], size, transform=place, all_touched=touched, dtype=np.uint8)


@dataclass(frozen=True, eq=False)
class Tolls:
    """What a barrier adds to the steps that cross it, in metres."""

    # The cells near it, each listed once.
    cells: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    # By cell, for each of STEPS. inf bars the step.
    metres: Floats = field(default_factory=lambda: np.zeros((0, len(STEPS))))


@dataclass(frozen=True, eq=False)
class Terrain:
    """A resistance surface, across which least-cost distances are measured.

    A step between neighbouring cells costs its length times the mean of their resistances.
    """

    grid: Grid
    # By row and column. Above 0, and inf where the land cannot be crossed.
    resistance: NDArray[np.float32]
    # In metres. Patches that are further apart than this have no link.
    cut_off: float = math.inf
    # Where the resistances came from, as the end of a sentence.
    origin: str = ""
    # The resistances as they were given, by class and for "other" land, so that they can be edited.
    table: Mapping[str, float | str] = field(default_factory=dict)
    # The costs of barriers, which only a plan adds.
    tolls: Tolls = field(default_factory=Tolls)
