"""Opening a raster so that GDAL reads that one file, and nothing that it or its neighbours name."""

import os
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..guards import check_file
from . import ascii_grid

ASCII_SUFFIXES = (".asc",)
TIFF_SUFFIXES = (".tif", ".tiff")
SUFFIXES = (*TIFF_SUFFIXES, *ASCII_SUFFIXES, ".mbtiles")
# The library goes by content, and some contents are instructions to read other files.
TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
SQLITE_MARK = b"SQLite format 3"
# A raster is read in parts, so its cells are limited and not its bytes.
MOST_BYTES = 10**12
MOST_SIDECAR_BYTES = 100_000


@contextmanager
def offline() -> Iterator[None]:
    """Keep GDAL from looking for any file but the one that it is given.

    Use rasterio only in this.
    """
    # PROJ has no other switch that rasterio can reach.
    os.environ["PROJ_NETWORK"] = "OFF"
    import rasterio

    with rasterio.Env(
        GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR", GDAL_PAM_ENABLED="NO", GDAL_CACHEMAX=128 << 20
    ):
        yield


@contextmanager
def opened(path: Path, field: str, overviews: bool = True) -> Iterator[Any]:
    """A rasterio dataset of a GeoTIFF, an ASCII grid or MBTiles.

    Any failure to read it, within the block too, is an `InputError` about `field`. Without
    `overviews`, the smaller copies that a GeoTIFF may hold are not used, and only its cells can
    be relied on: the library then makes up a transform for a file that has none.
    """
    check_file(path, field, MOST_BYTES)
    with offline(), ExitStack() as stack:
        from rasterio._err import CPLE_BaseError
        from rasterio.errors import RasterioError

        try:
            with warnings.catch_warnings():
                # Of a picture that has no place on a map, which the caller sees for itself.
                warnings.simplefilter("ignore")
                if path.suffix.lower() in ASCII_SUFFIXES:
                    dataset = _from_text(path, field, stack)
                else:
                    dataset = _from_binary(path, field, overviews, stack)
            yield dataset
        except (RasterioError, CPLE_BaseError) as error:
            reason = str(error.__cause__ or error).replace(f"{path.absolute().parent}{os.sep}", "")
            raise InputError(
                field, f'"{path.name}" cannot be read: {reason.rstrip(".")}. Save it again.'
            ) from None


def _from_binary(path: Path, field: str, overviews: bool, stack: ExitStack) -> Any:
    import rasterio

    try:
        with path.open("rb") as file:
            start = file.read(len(SQLITE_MARK))
    except OSError as error:
        raise InputError(field, f'"{path.name}" cannot be read: {error.strerror}.') from None
    if start.startswith(TIFF_MARKS):
        options = {"driver": "GTiff"} | ({} if overviews else {"OVERVIEW_LEVEL": "NONE"})
    elif start == SQLITE_MARK and path.suffix.lower() == ".mbtiles":
        options = {"driver": "MBTiles"}
    else:
        raise InputError(
            field,
            f'"{path.name}" is not a GeoTIFF, an ASCII grid (.asc) or MBTiles. Save it as a '
            "GeoTIFF from your GIS.",
        )
    # A whole path cannot be taken for a web address.
    whole = path.absolute()
    with rasterio.open(whole, driver=options["driver"]) as plain:
        if plain.tags(ns="OVERVIEWS"):
            raise InputError(
                field,
                f'"{path.name}" names another file as a part of itself, and such links are not '
                "followed. Save it again as a plain GeoTIFF.",
            )
    return stack.enter_context(rasterio.open(whole, **options))


def _from_text(path: Path, field: str, stack: ExitStack) -> Any:
    from rasterio import Affine, MemoryFile

    header = ascii_grid.read_header(path, field)
    cells = ascii_grid.read_cells(path, field, header)
    north = header.south + header.rows * header.height
    memory = stack.enter_context(MemoryFile())
    with memory.open(
        driver="GTiff", width=header.columns, height=header.rows, count=1, dtype=cells.dtype,
        transform=Affine(header.width, 0, header.west, 0, -header.height, north),
        crs=system_beside(path), nodata=float("nan"),
    ) as written:  # fmt: skip
        written.write(cells, 1)
    del cells
    return stack.enter_context(memory.open())


def _sidecar(path: Path, *suffixes: str) -> str:
    for suffix in (*suffixes, *map(str.upper, suffixes)):
        if (beside := path.with_suffix(suffix)).is_file():
            with suppress(OSError), beside.open(encoding="utf-8-sig", errors="replace") as file:
                return file.read(MOST_SIDECAR_BYTES)
    return ""


def system_beside(path: Path) -> Any:
    """The coordinate system in a .prj file of the same name, or None."""
    from rasterio.crs import CRS
    from rasterio.errors import CRSError

    with suppress(CRSError):
        if text := _sidecar(path, ".prj").strip():
            return CRS.from_wkt(text)
    return None


def transform_beside(path: Path) -> Any:
    """The transform from cells to coordinates in a world file of the same name, or None."""
    from rasterio import Affine

    with suppress(ValueError):
        a, d, b, e, x, y = map(float, _sidecar(path, ".tfw", ".tifw", ".wld").split())
        # It gives the centre of the first cell.
        return Affine(a, b, x - (a + b) / 2, d, e, y - (d + e) / 2)
    return None
