"""Invented rasters."""

from dataclasses import replace

import numpy as np
import rasterio
import shapely

from metapop.distances.least_cost import least_cost, patch_cells
from metapop.models.landscape import plain_landscape
from metapop.models.terrain import Grid, Terrain
from metapop.work import finish

# In UTM zone 35, near its central meridian.
CRS, WEST, NORTH = "EPSG:32635", 500_000.0, 6_700_000.0


def geotiff(path, values, cell=100.0, crs=CRS, west=WEST, north=NORTH, **others):
    values, (width, height) = np.asarray(values), np.broadcast_to(cell, 2)
    others = {"transform": rasterio.Affine(width, 0, west, 0, -height, north)} | others
    with rasterio.open(
        path, "w", driver="GTiff", height=values.shape[0], width=values.shape[1], count=1,
        dtype=values.dtype, crs=crs, **others,
    ) as file:  # fmt: skip
        file.write(values, 1)
    return path


def drawn(text):
    """A digit for each cell, with a space between rows."""
    return np.array([list(row) for row in text.split()]).astype(np.uint8)


def on_terrain(resistance, boxes, cell=(100.0, 100.0), cut_off=np.inf):
    """Patches that are boxes of cells (top, left, rows, columns), in metres from (0, 0) up."""
    (rows, columns), (width, height) = resistance.shape, cell
    grid = Grid(0.0, rows * height, width, height, rows, columns)
    top, left, down, across = np.transpose(boxes)
    outlines = shapely.box(
        left * width, (rows - top - down) * height, (left + across) * width, (rows - top) * height
    )
    x, y = shapely.get_coordinates(shapely.centroid(outlines)).T
    landscape = replace(
        plain_landscape(x, y, shapely.area(outlines)),
        length_unit="m", area_unit="m2", outlines=outlines, between="least-cost",
        terrain=Terrain(grid, resistance.astype(np.float32), cut_off),
    )  # fmt: skip
    return replace(landscape, distances=finish(least_cost(landscape, patch_cells(landscape, grid))))


def box_cells(shape, boxes):
    numbers = np.arange(np.prod(shape)).reshape(shape)
    return [numbers[r : r + down, c : c + across].ravel() for r, c, down, across in boxes]
