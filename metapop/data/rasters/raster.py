"""A raster's cells in memory, and what they hold."""

import math
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Flags, Floats
from ...errors import InputError
from ..problems import Refusal, Remedy
from . import ascii_grid
from .raster_file import ASCII_SUFFIXES, TIFF_SUFFIXES, opened, system_beside, transform_beside

SUFFIXES = (*TIFF_SUFFIXES, *ASCII_SUFFIXES)
MOST_CELLS = 50_000_000
# Even coarsening must read every cell once.
MOST_TO_COARSEN = 5_000_000_000
# Whole numbers with more different values than this are a measure, and not classes.
MOST_CLASSES = 256


@dataclass(frozen=True)
class LandClass:
    value: int
    cells: int
    # As "#rrggbb", and in words, where the file gives them.
    colour: str = ""
    name: str = ""


@dataclass(frozen=True, eq=False)
class Raster:
    name: str
    # By row and column. They mean nothing where they are not `known`.
    values: NDArray[Any]
    known: Flags
    # From column and row to x and y.
    transform: Any
    # Empty where the file names none.
    crs: str
    colours: Mapping[int, str] = field(default_factory=dict)
    names: Mapping[int, str] = field(default_factory=dict)

    @cached_property
    def classes(self) -> tuple[LandClass, ...]:
        """Empty for a raster of measures, such as suitability."""
        values = self.values[self.known]
        if values.dtype.kind == "f" and not (values == np.floor(values)).all():
            return ()
        found, counts = np.unique(values, return_counts=True)
        if len(found) > MOST_CLASSES or not np.isfinite(found).all():
            return ()
        return tuple(
            LandClass(value, int(cells), self.colours.get(value, ""), self.names.get(value, ""))
            for value, cells in zip(map(int, found), counts, strict=True)
        )

    @cached_property
    def span(self) -> tuple[float, float]:
        values = self.values[self.known]
        return float(values.min()), float(values.max())

    def lattice(self, side: int) -> tuple[Floats, Floats]:
        """The coordinates of points that span it, `side` each way."""
        rows, columns = self.values.shape
        across, down = np.meshgrid(np.linspace(0, columns, side), np.linspace(0, rows, side))
        return self.coordinates(across.ravel(), down.ravel())

    def coordinates(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.transform[:6]
        return a * columns + b * rows + c, d * columns + e * rows + f


def is_raster(file: object) -> bool:
    return isinstance(file, str) and Path(file).suffix.lower() in SUFFIXES


def read_raster(
    path: Path, section: str = "patches", coarsen: object = 1, classed: bool = True
) -> Raster:
    """Read the raster that is the `file` of this section of the settings.

    With `coarsen`, each square of that many cells a side becomes one cell: the commonest value if
    they are `classed`, and otherwise the mean.
    """
    from rasterio import Affine
    from rasterio.enums import Resampling

    where = f"{section}.file"
    if type(coarsen) is not int or coarsen < 1:
        raise InputError(f"{section}.coarsen", "Give a whole number of cells, 1 or more.")
    if path.suffix.lower() in ASCII_SUFFIXES:
        header = ascii_grid.read_header(path, where)
        _coarsened(header.rows, header.columns, coarsen, path, section)
    with opened(path, where) as dataset, ExitStack() as stack:
        if dataset.count != 1 or "complex" in dataset.dtypes[0]:
            raise InputError(
                where,
                f'"{path.name}" has {dataset.count} bands, as a picture has. Save the one band '
                "that holds the classes or the values as a file of its own.",
            )
        shape = _coarsened(dataset.height, dataset.width, coarsen, path, section)
        transform = transform_beside(path) if dataset.transform.is_identity else dataset.transform
        if transform is None or not 0 < abs(transform.determinant) < math.inf:
            raise InputError(
                where,
                f'"{path.name}" does not say where its cells lie or how large they are. '
                "Georeference it in your GIS, and save it as a GeoTIFF.",
            )
        way = Resampling.mode if classed else Resampling.average
        kind = None if classed or coarsen == 1 else np.float32
        cells = dataset
        if coarsen > 1 and dataset.overviews(1):
            # Its own smaller copies may have been made by averaging the classes.
            cells = stack.enter_context(opened(path, where, overviews=False))
        values = cells.read(1, out_shape=shape, resampling=way, out_dtype=kind)
        known = cells.read_masks(1, out_shape=shape, resampling=way) > 0
        if dataset.nodata is not None:
            known &= values != dataset.nodata
        if (dataset.scales[0], dataset.offsets[0]) != (1, 0):
            values = values.astype(np.float32) * dataset.scales[0] + dataset.offsets[0]
        if values.dtype.kind == "f":
            # The least number there is marks no data, whether the file says so or not.
            known &= values > -1e38
        stretch = [dataset.width / shape[1], dataset.height / shape[0], 1]
        transform = Affine(*np.multiply(transform[:6], 2 * stretch).tolist())
        crs = _system(dataset.crs or system_beside(path))
        raster = Raster(path.name, values, known, transform, crs, *_legend(dataset))
    if not known.any():
        raise InputError(where, f'"{path.name}" has no cell with data. Save it again.')
    return raster


def _coarsened(rows: int, columns: int, by: int, path: Path, section: str) -> tuple[int, int]:
    def shape(factor: int) -> tuple[int, int]:
        return -(-rows // factor), -(-columns // factor)

    if math.prod(shape(by)) <= MOST_CELLS and rows * columns <= MOST_TO_COARSEN:
        return shape(by)
    size = f'"{path.name}" has {rows * columns:,} cells, and the limit is {MOST_CELLS:,}.'
    if rows * columns > MOST_TO_COARSEN:
        raise InputError(f"{section}.file", f"{size} Clip it to your region in your GIS.")
    least = by + 1
    while math.prod(shape(least)) > MOST_CELLS:
        least += 1
    raise Refusal(
        f"{section}.coarsen",
        f"{size} Clip it to your region in your GIS, or coarsen it.",
        *(
            Remedy(f"Merge each {factor} × {factor} cells", {f"{section}.coarsen": factor})
            for factor in (least, 2 * least)
        ),
    )


def _system(crs: Any) -> str:
    if not crs or not (crs.is_projected or crs.is_geographic):
        return ""
    # A looser match would give the code of another country's system.
    code = crs.to_epsg(confidence_threshold=100)
    return f"EPSG:{code}" if code else str(crs.to_wkt())


def _legend(dataset: Any) -> tuple[dict[int, str], dict[int, str]]:
    """Colours from its palette, and names from tags such as `CLASS_41 = Forest`."""
    colours = {}
    with suppress(ValueError):
        colours = {v: "#{:02x}{:02x}{:02x}".format(*c) for v, c in dataset.colormap(1).items()}
    tags = {key.upper().removeprefix("CLASS_"): name for key, name in dataset.tags(1).items()}
    return colours, {int(key): name for key, name in tags.items() if key.isdecimal()}
