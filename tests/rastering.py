"""Invented rasters."""

import numpy as np
import rasterio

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
