"""Makes the simulated rasters and surveys of the example "valley". Run it from any folder."""

import csv

import numpy as np
import rasterio
import shapely
from scipy.ndimage import gaussian_filter

import metapop
from metapop.arrays import Floats
from metapop.shipped import FOLDER

SEED, SHAPE, CELL = 4, (150, 200), 40.0
# In the open Atlantic, so that it can be taken for no real place.
CRS, WEST, NORTH = "EPSG:32628", 500_000.0, 5_206_000.0
# Each class's name, colour and resistance.
CLASSES = {
    1: ("wet meadow", (86, 180, 233), 1),
    2: ("pasture", (190, 220, 150), 1),
    3: ("arable", (240, 228, 166), 3),
    4: ("forest", (40, 110, 70), 12),
    5: ("village", (170, 70, 60), 25),
}
YEARS = range(2013, 2025)
# The model that makes the surveys, in km and ha, and the effect of wetness on extinction.
ALPHA, B, Y, E, X, WETNESS = 1.0, 0.5, 0.16, 0.35, 0.5, -2.0
EXAMPLES = FOLDER / "examples"


def smooth(random: np.random.Generator, cells: float) -> Floats:
    field: Floats = gaussian_filter(random.standard_normal(SHAPE), cells)
    return (field - field.mean()) / field.std()


def write_rasters(random: np.random.Generator) -> None:
    rows, columns = np.indices(SHAPE)
    cover = np.where(smooth(random, 6) > 0.2, 3, 2).astype(np.uint8)
    cover[smooth(random, 7) > 1.0] = 4
    ridge = np.abs(columns - 125 - 8 * np.sin(rows / 22)) < 7 + 2 * smooth(random, 4)
    cover[ridge] = 4
    cover[(smooth(random, 1.6) > 1.9) & ~ridge] = 1
    cover[np.hypot(rows - 40, columns - 70) < 8 + smooth(random, 2)] = 5
    wetness = np.clip(0.5 + 0.2 * smooth(random, 5), 0, 1)[::2, ::2].round(2).astype(np.float32)
    for name, values in (("cover", cover), ("wetness", wetness)):
        cell = CELL * SHAPE[0] / len(values)
        with rasterio.open(
            EXAMPLES / f"valley-{name}.tif", "w", driver="GTiff", height=values.shape[0],
            width=values.shape[1], count=1, dtype=values.dtype, crs=CRS, compress="deflate",
            transform=rasterio.Affine(cell, 0, WEST, 0, -cell, NORTH),
        ) as file:  # fmt: skip
            if name == "cover":
                file.write_colormap(1, {value: own[1] for value, own in CLASSES.items()})
                file.update_tags(1, **{f"CLASS_{value}": own[0] for value, own in CLASSES.items()})
            file.write(values, 1)


def write_surveys(random: np.random.Generator) -> None:
    patches = {
        "habitat": [1],
        "minimum_area": 0.45,
        "resistance": {"classes": {str(value): own[2] for value, own in CLASSES.items()}},
        "covariates": {"wetness": str(EXAMPLES / "valley-wetness.tif")},
    }
    changes = {f"patches.{key}": value for key, value in patches.items()}
    landscape = metapop.load_scenario(EXAMPLES / "valley-cover.tif", changes).data.landscape
    assert landscape is not None
    points = shapely.get_coordinates(shapely.point_on_surface(landscape.outlines)).round()
    landscape = landscape.in_units("km", "ha")
    size, area = len(landscape), landscape.area
    K = (np.exp(-ALPHA * landscape.distance_matrix()) - np.eye(size)) * area**B
    lasting = np.exp(-E * area**-X * np.exp(WETNESS * (landscape.columns["wetness"] - 0.5)))
    states = [np.ones(size, bool)]
    for _ in range(30 + len(YEARS)):
        chance = np.where(states[-1], lasting, 1 - np.exp(-Y * K @ states[-1]))
        states.append(random.random(size) < chance)
    seen = np.transpose(states[-len(YEARS) :]).astype(int)
    rows = [[*point.astype(int), *own] for point, own in zip(points, seen, strict=True)]
    # Two sites in the village, which are in no patch.
    rows += [[int(WEST) + east, int(NORTH) - 1600, *[0] * len(YEARS)] for east in (2750, 2850)]
    with (EXAMPLES / "valley-surveys.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["site", "x", "y", *YEARS])
        writer.writerows([f"S{number:03}", *row] for number, row in enumerate(rows, 1))


if __name__ == "__main__":
    generator = np.random.default_rng(SEED)
    write_rasters(generator)
    write_surveys(generator)
