"""Laying a raster over the patches' flat map, whatever its own coordinate system."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Integers, Singles
from ...distances.least_cost import patch_cells
from ...errors import InputError
from ...models.landscape import METRES, Landscape
from ...models.settings import Settings, text
from ...models.terrain import Grid
from ..gis import vector_layers
from ..gis.coordinate_systems import system_code, system_name
from ..problems import Findings, Refusal, Remedy
from .raster import MOST_CELLS, Raster
from .raster_file import offline

# What can be said of any raster that is laid over the patches.
FILE_KEYS = ("file", "crs", "coarsen")
# Patches with no system are taken to be on a raster's map, if that stretches no more than this.
MOST_STRETCH = 0.02
# A raster that must be redrawn is kept to the patches' own span beyond them, or this many metres.
LEAST_MARGIN = 10_000.0
# Stands for both systems where a raster that has none must only be turned to face north.
ANY_FLAT = "EPSG:3857"


@dataclass(frozen=True, eq=False)
class Laid:
    grid: Grid
    # By row and column, with NaN for no data.
    values: Singles
    # Those of each patch. Empty for a patch that is off the grid.
    cells: list[Integers]


def laid(
    raster: Raster,
    values: Singles,
    landscape: Landscape,
    given: Settings,
    section: str,
    findings: Findings,
) -> Laid:
    """Lay a raster's values on the landscape's flat map.

    `values` are one for each of the raster's cells, and `given` the settings that name it.
    """
    from rasterio import Affine

    if not landscape.mapped:
        raise InputError(section, "This needs every patch's position. Choose x and y.")
    crs = _system(raster, landscape, given, section, findings)
    projection = landscape.projection
    if not crs:
        in_metres = np.multiply(raster.transform[:6], METRES[landscape.length_unit])
        raster = replace(raster, transform=Affine(*in_metres.tolist()))
    transform = raster.transform
    flat = projection.flat if projection else crs
    if _same(crs, flat) and transform.b == transform.d == 0 and transform.a > 0 > transform.e:
        rows, columns = values.shape
        grid = Grid(transform.c, transform.f, transform.a, -transform.e, rows, columns)
    else:
        systems = crs or ANY_FLAT, flat or ANY_FLAT
        grid, values = _redrawn(raster, values, systems, landscape, section)
        findings.warn(
            section,
            f'"{raster.name}" was redrawn on the flat map of the patches, in cells of '
            f"{grid.width:,.3g} by {grid.height:,.3g} m.",
        )
    cells = patch_cells(landscape, grid)
    if all(np.isnan(values.ravel()[own]).all() for own in cells):
        raise _misses(raster, landscape, section)
    return Laid(grid, values, cells)


def _misses(raster: Raster, landscape: Landscape, section: str) -> InputError:
    def spans(x: Floats, y: Floats) -> str:
        return (
            f"x from {x.min():,.7g} to {x.max():,.7g} and y from {y.min():,.7g} to {y.max():,.7g}"
        )

    x, y = landscape.x, landscape.y
    if projection := landscape.projection:
        x, y = vector_layers.moved(projection.flat, projection.source, x, y)
    return InputError(
        f"{section}.file",
        f'"{raster.name}" has no data under any patch. It covers {spans(*raster.lattice(2))}, and '
        f"the patches have {spans(x, y)}. Check that it is of the same region, and check both "
        f"coordinate systems (patches.crs and {section}.crs).",
    )


def _same(one: str, other: str) -> bool:
    import pyproj

    return one == other or pyproj.CRS(one).equals(other, ignore_axis_order=True)


def _system(
    raster: Raster, landscape: Landscape, given: Settings, section: str, findings: Findings
) -> str:
    """The raster's. Empty if neither it nor the patches have one."""
    stated, projection = text(given.get("crs"), f"{section}.crs"), landscape.projection
    crs = raster.crs
    if stated:
        try:
            crs = "" if stated.casefold() == vector_layers.NO_SYSTEM else system_code(stated)
        except InputError:
            raise InputError(
                f"{section}.crs", f'"{stated[:60]}" is not known. Use a code such as "EPSG:3067".'
            ) from None
    if not crs:
        if not stated:
            findings.warn(
                f"{section}.crs",
                f'"{raster.name}" names no coordinate system, so it is taken to have that of the '
                "patches.",
            )
        return projection.source if projection else ""
    if projection is None:
        lack = (
            f'The patches have no coordinate system, and "{raster.name}" is in {system_name(crs)}'
        )
        remedy = Remedy("The patches are in that system too", {"patches.crs": crs})
        if vector_layers.metres_per_unit(crs) != 1 or _stretch(raster, crs) > MOST_STRETCH:
            raise Refusal("patches.crs", f"{lack}, which is not in true metres.", remedy)
        findings.warn("patches.crs", f"{lack}. They are taken to be in it too.", (), remedy)
    return crs


def _stretch(raster: Raster, crs: str) -> float:
    x, y = raster.lattice(3)
    flat = vector_layers.flat_projection(crs, x, y).flat
    return max(abs(side - 1) for side in _sides(crs, flat, x[4], y[4], (1, 0), (0, 1)))


def _sides(crs: str, flat: str, x: float, y: float, *sides: tuple[float, float]) -> list[float]:
    """The lengths on the flat map of two sides that start from one point."""
    across, along = np.array([(0, 0), *sides]).T
    east, north = vector_layers.moved(crs, flat, x + across, y + along)
    return list(np.hypot(east[1:] - east[0], north[1:] - north[0]).tolist())


def _redrawn(
    raster: Raster,
    values: Singles,
    systems: tuple[str, str],
    landscape: Landscape,
    section: str,
) -> tuple[Grid, Singles]:
    """Resample a raster with north up and cells of the size that its own have at the patches."""
    from rasterio import Affine
    from rasterio.warp import reproject

    (crs, flat), metres = systems, METRES[landscape.length_unit]
    x, y = landscape.x * metres, landscape.y * metres
    middle = vector_layers.moved(flat, crs, x.mean(keepdims=True), y.mean(keepdims=True))
    a, b, _, d, e, _ = raster.transform[:6]
    width, height = _sides(crs, flat, middle[0][0], middle[1][0], (a, d), (b, e))
    own_x, own_y = vector_layers.moved(crs, flat, *raster.lattice(41))
    if not (width > 0 and height > 0 and np.isfinite(own_x).any()):
        raise _misses(raster, landscape, section)
    span = max(np.ptp(x), np.ptp(y)) + 4 * landscape.radius.max() * metres
    margin = max(span, LEAST_MARGIN)
    west, east = max(np.nanmin(own_x), x.min() - margin), min(np.nanmax(own_x), x.max() + margin)
    south, north = max(np.nanmin(own_y), y.min() - margin), min(np.nanmax(own_y), y.max() + margin)
    if west >= east or south >= north:
        raise _misses(raster, landscape, section)
    rows, columns = math.ceil((north - south) / height), math.ceil((east - west) / width)
    if rows * columns > 2 * MOST_CELLS:
        raise InputError(
            f"{section}.coarsen",
            f'On the map of the patches "{raster.name}" would have {rows * columns:,} cells, which '
            "is too many. Coarsen it.",
        )
    drawn = np.full((rows, columns), np.nan, np.float32)
    with offline():
        reproject(
            values, drawn, src_transform=raster.transform, src_crs=crs, src_nodata=np.nan,
            dst_transform=Affine(width, 0, west, 0, -height, north), dst_crs=flat,
            dst_nodata=np.nan,
        )  # fmt: skip
    return Grid(float(west), float(north), width, height, rows, columns), drawn
