"""A photo, a scanned map or land cover, reprojected for the part of a map that is looked at."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..rasters.raster_file import opened, system_beside, transform_beside
from .colours import Colouring, Pixels, colouring_of
from .georeference import MapSystem, Placement, placement

# A view that would go through more cells than this, with no overviews to serve it, is declined.
MOST_CELLS = 200_000_000
# Places are reprojected on a mesh with this many lines each way, and interpolated between them.
MESH = 33


@dataclass(frozen=True, eq=False)
class RasterLayer:
    path: Path
    # When the file was last changed, and its size.
    stamp: tuple[int, int]
    field: str
    placement: Placement
    # From the layer's coordinates and 1 to a column and a row.
    to_cells: Floats
    colouring: Colouring
    # On the map: one row, with its left, bottom, right and top.
    bounds: Floats

    @property
    def assumption(self) -> str:
        return self.placement.assumption

    def picture(self, extent: tuple[float, float, float, float], width: int, height: int) -> Pixels:
        """Draw the map within a left, right, bottom and top.

        It is clear where the raster is not.
        """
        left, right, bottom, top = extent
        x, y = np.meshgrid(np.linspace(left, right, MESH), np.linspace(top, bottom, MESH))
        x, y = self.placement.to_layer(x.ravel(), y.ravel())
        mesh = (self.to_cells @ np.array([x, y, np.ones_like(x)])).reshape(2, MESH, MESH)
        # What has no place in the layer's system is put far outside it.
        mesh = np.nan_to_num(mesh, nan=-1e12)
        columns, rows = _weights(height) @ mesh @ _weights(width).T
        picture = np.zeros((height, width), np.uint32)
        with opened(self.path, f"{self.field}.file") as dataset:
            inside = (columns >= 0) & (columns < dataset.width)
            inside &= (rows >= 0) & (rows < dataset.height)
            if inside.any():
                picture[inside] = self._colours_at(dataset, columns[inside], rows[inside])
        return picture.view(np.uint8).reshape(height, width, 4)

    def _colours_at(self, dataset: Any, columns: Floats, rows: Floats) -> Any:
        """Reads the window round these places, in little more detail than there are places."""
        from rasterio.enums import Resampling

        left, top = int(columns.min()), int(rows.min())
        across, down = int(columns.max()) + 1 - left, int(rows.max()) + 1 - top
        step = max(math.sqrt(across * down / len(rows) / 1.5), 1)
        coarsest = max((f for f in dataset.overviews(1) if f <= 1.2 * step), default=1)
        cells_read = across * down / coarsest**2
        if cells_read > MOST_CELLS:
            raise InputError(
                f"{self.field}.file",
                f'"{self.path.name}" is too large to show this much of it at once. Zoom in, or '
                "build overviews (pyramids) inside the file with your GIS.",
            )
        shape = math.ceil(down / step), math.ceil(across / step)
        colouring = self.colouring
        # A mean keeps a scan's thin lines, but is slower, and the mean of two classes is neither.
        smooth = colouring.table is None and colouring.classes is None and cells_read < 3e7
        cells = dataset.read(
            colouring.bands,
            window=((top, top + down), (left, left + across)),
            out_shape=(len(colouring.bands), *shape),
            masked=True,
            resampling=Resampling.average if smooth and step > 1 else Resampling.nearest,
        )
        colours = colouring.pixels(cells).view(np.uint32).ravel()
        places = ((rows - top) * (shape[0] / down)).astype(np.intp) * shape[1]
        places += ((columns - left) * (shape[1] / across)).astype(np.intp)
        return colours.take(places, mode="clip")


def _weights(pixels: int) -> Floats:
    """The weight of each line of the mesh, for the centre of each pixel."""
    places = (np.arange(pixels) + 0.5) / pixels * (MESH - 1)
    weights: Floats = np.maximum(1 - np.abs(places[:, None] - np.arange(MESH)), 0)
    return weights


def read_raster(
    path: Path, stamp: tuple[int, int], crs: str, system: MapSystem, field: str
) -> RasterLayer:
    """Finds where it lies and how to colour it, from no more than a sample of its cells."""
    with opened(path, f"{field}.file") as dataset:
        grid = transform_beside(path) if dataset.transform.is_identity else dataset.transform
        if not dataset.count or "complex" in dataset.dtypes[0]:
            raise InputError(f"{field}.file", "It holds no picture. Save it as a GeoTIFF.")
        if grid is None or grid.is_degenerate:
            raise InputError(
                f"{field}.file",
                "It is a picture with no place on a map. Georeference it in your GIS, and save it "
                "as a GeoTIFF.",
            )
        own = dataset.crs or system_beside(path)
        columns, rows = np.mgrid[0 : dataset.width : 17j, 0 : dataset.height : 17j].reshape(2, -1)
        points = np.reshape(grid[:6], (2, 3)) @ np.array([columns, rows, np.ones_like(rows)])
        # A map of the world may overhang the poles by half a cell, so its rim is left out.
        inner = points.reshape(2, 17, 17)[:, 1:-1, 1:-1].reshape(2, -1)
        place = placement(own.to_wkt() if own else "", crs, inner.T, system, field)
        colouring = colouring_of(dataset)
    x, y = place.to_map(*points)
    bounds = [[end.reduce(values) for end in (np.fmin, np.fmax) for values in (x, y)]]
    to_cells = np.reshape((~grid)[:6], (2, 3))
    return RasterLayer(path, stamp, field, place, to_cells, colouring, np.array(bounds))
