"""Landscapes and background files for tests of maps, and the colours in a picture."""

import io

import numpy as np
import shapely
from matplotlib.image import imread

from metapop.data.project.project_file import Project
from metapop.models.landscape import Landscape, Projection
from metapop.models.surveys import FieldData
from metapop.report.figures.colours import GREY, ORANGE
from metapop.report.figures.figure import Shading
from metapop.report.render.draw_plots import rendered
from metapop.report.views.landscape import PRESENCE, PatchAnswer, patch_map

# A place in Finland, well off the central meridian of its grid.
GRID, EAST, NORTH = "EPSG:3067", 110_000.0, 6_700_000.0


def landscape_of(x, y, outlines=None, crs=GRID, area=None):
    """In metres."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    if area is None:
        area = np.ones(len(x)) if outlines is None else np.nan_to_num(shapely.area(outlines), nan=1)
    ids = tuple(f"P{row}" for row in range(len(x)))
    projection = Projection(crs, crs) if crs else None
    permanent = np.zeros(len(x), bool)
    return Landscape(
        ids, x, y, area, permanent, "m", "m2", projection=projection, outlines=outlines
    )


def outlined(shapes, crs=GRID):
    shapes = np.array(shapes)
    return landscape_of(*shapely.get_coordinates(shapely.centroid(shapes)).T, shapes, crs)


def four_squares(crs=GRID):
    """Each 200 m wide, at the corners of a square of 2 km."""
    corners = [(EAST + x, NORTH + y) for y in (0, 1800) for x in (0, 1800)]
    return outlined([shapely.box(x, y, x + 200, y + 200) for x, y in corners], crs)


def crowd(size=4000, share=0.24):
    """Clustered patches and their states. The occupied are the larger, as in the field."""
    random = np.random.default_rng(1)
    centres = random.uniform(0, 40_000, (40, 2))[random.integers(40, size=size)]
    x, y = (centres + random.normal(0, 700, (size, 2))).T
    area = np.sort(random.lognormal(7, 1.3, size))
    return landscape_of(x, y, crs=None, area=area), np.arange(size) >= (1 - share) * size


def state_map(landscape, state):
    shading = Shading(kinds=PRESENCE.kinds[:2])
    return patch_map(landscape, PatchAnswer("State", np.asarray(state, float), shading))


def project_of(landscape, *backgrounds):
    entries = [entry | {"file": str(entry["file"])} for entry in backgrounds]
    return Project({"backgrounds": entries} if entries else {}, FieldData(landscape))


def write_raster(path, cells, bounds, crs=GRID, colours=None, **options):
    """`cells` are by band, row and column, and `bounds` the left, bottom, right and top."""
    import rasterio

    count, height, width = cells.shape
    left, bottom, right, top = bounds
    grid = rasterio.Affine((right - left) / width, 0, left, 0, (bottom - top) / height, top)
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, grid, cells.dtype, **options
    ) as f:
        f.write(cells)
        if colours:
            f.write_colormap(1, colours)
    return path


def flat_colour(colour, side=64):
    return np.tile(np.array(list(bytes.fromhex(colour[1:])), np.uint8)[:, None, None], (side, side))


def printed(figure, size=(5, 4)):
    """By row, column, and red, green and blue."""
    content = rendered(figure, "png", size, captioned=False)
    return np.round(255 * imread(io.BytesIO(content))[..., :3]).astype(int)


def coloured(pixels, colour, within=12):
    return np.abs(pixels - np.array(list(bytes.fromhex(colour[1:])))).max(axis=-1) <= within


def occupied_share(pixels):
    """Of the ink on a white map. Most pixels of small dots are blends, so each is unmixed."""
    inks = 255 - np.array([list(bytes.fromhex(c[1:])) for c in (ORANGE, GREY, "#b04dff")])
    occupied, empty, _ = np.linalg.solve(inks.T, (255 - pixels).sum(axis=(0, 1)))
    return occupied / (occupied + empty)
