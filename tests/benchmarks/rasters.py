"""Least-cost distances beside scikit-image's, and on a raster of 25 million cells."""

import tempfile
import time
from pathlib import Path

import numpy as np
from support.rasters import geotiff

import metapop
from metapop.distances.least_cost import least_cost, patch_cells
from metapop.work import finish, thread_count

from .measuring import alone, timed

ZION = {
    "patches.habitat": [90, 95],
    "patches.minimum_area": 2,
    "patches.resistance": {
        "other": 3,
        "classes": {"11": 1, "90": 1, "95": 1, "81": 1.5, "21": 6, "22": 20, "23": 50, "31": 10},
    },
}


def from_each_patch(terrain, cells):
    from skimage.graph import MCP_Geometric

    grid, found = terrain.grid, []
    search = MCP_Geometric(terrain.resistance.astype(float), sampling=(grid.height, grid.width))
    for own in cells:
        costs = search.find_costs(np.transpose(np.divmod(own, grid.columns)))[0].ravel()
        found.append([costs[other].min() for other in cells])
    return np.array(found)


def zion(folder):
    landscape = metapop.load_scenario(folder / "zion/nlcd2011.tif", ZION).data.landscape
    terrain = landscape.terrain
    cells = patch_cells(landscape, terrain.grid)
    fast, links = timed(lambda: finish(least_cost(landscape, patch_cells(landscape, terrain.grid))))
    slow, plain = timed(lambda: from_each_patch(terrain, cells), 1)
    np.testing.assert_allclose(links.matrix(), plain, 1e-9)
    print(
        f"Zion, {len(landscape)} patches: {fast:.2f} s on {thread_count()} threads, MCP_Geometric "
        f"{slow:.1f} s, {slow / fast:.1f}× faster",
        flush=True,
    )


def write_cover(path, side, patches):
    """Four classes in blocks of ten cells, and square patches that do not touch."""
    random = np.random.default_rng(1)
    blocks = random.choice(np.uint8([2, 3, 4, 5]), (side // 10, side // 10), p=[0.4, 0.3, 0.2, 0.1])
    cover = blocks.repeat(10, 0).repeat(10, 1)
    for place in random.choice((side // 20) ** 2, patches, replace=False):
        (row, column), width = np.multiply(divmod(place, side // 20), 20), random.integers(3, 15)
        cover[row : row + width, column : column + width] = 1
    geotiff(path, cover, 30, west=425_000, compress="deflate")


def opening(path):
    classes = {"1": 1, "2": 1.5, "3": 3, "4": 8, "5": 40}
    start = time.perf_counter()
    scenario = metapop.load_scenario(
        path, {"patches.habitat": [1], "patches.resistance": {"classes": classes}}
    )
    seconds, landscape = time.perf_counter() - start, scenario.landscape
    links = len(landscape.distances.lengths) / len(landscape)
    return (
        f"{len(landscape):,} patches on {landscape.terrain.grid.size:,} cells, from the file: "
        f"{seconds:.0f} s, cut-off {landscape.terrain.cut_off / 1e3:g} km, {links:.0f} links each"
    )


def main(field_data):
    if field_data:
        zion(field_data)
    with tempfile.TemporaryDirectory() as folder:
        for side, patches in ((5000, 1000), (3000, 10_000)):
            write_cover(Path(folder, "cover.tif"), side, patches)
            said, peak = alone(opening, Path(folder, "cover.tif"))
            print(f"{said}, {peak:.2f} GB", flush=True)
