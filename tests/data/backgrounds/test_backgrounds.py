"""Backgrounds' paths, and reading a raster for a part of a map."""

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
from support.maps import EAST, GRID, NORTH, flat_colour, four_squares, write_raster

from metapop.data.backgrounds import rasters
from metapop.data.backgrounds.georeference import MapSystem, true_north
from metapop.data.backgrounds.settings import with_relative_paths, with_whole_paths
from metapop.errors import InputError
from metapop.models.landscape import Projection

IN_KM = MapSystem(Projection(GRID, GRID), "km", "m")
SQUARE = (EAST, NORTH, EAST + 2000, NORTH + 2000)


def layer_of(path):
    return rasters.read_raster(path, (0, 0), "", IN_KM, "backgrounds")


def round_about(x, y, metres):
    return tuple(value / 1000 for value in (x - metres, x + metres, y - metres, y + metres))


def test_true_north_is_the_grids_convergence_and_needs_geography():
    projection = pyproj.Proj(GRID)
    factors = projection.get_factors(*projection(EAST, NORTH, inverse=True))
    assert factors.meridian_convergence < -5
    for unit in ("m", "km"):
        north = true_north(four_squares().in_units(unit, "ha"))
        assert np.degrees(north) == pytest.approx(-factors.meridian_convergence, abs=0.03)
    assert true_north(four_squares(crs=None)) is None


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32634", "EPSG:3857"])
def test_a_spot_lands_where_it_belongs(tmp_path, crs):
    x, y = pyproj.Transformer.from_crs(GRID, crs, always_xy=True).transform(EAST, NORTH)
    half = 0.02 if crs == "EPSG:4326" else 2000
    cells = flat_colour("#0000ff", 400)
    cells[0, 195:205, 195:205] = 255
    path = write_raster(tmp_path / "a.tif", cells, (x - half, y - half, x + half, y + half), crs)
    if crs == "EPSG:3857":
        rasterio.shutil.copy(path, path := tmp_path / "a.mbtiles", driver="MBTiles")
    picture = layer_of(path).picture(round_about(EAST + 500, NORTH + 1000, 3000), 600, 600)
    rows, columns = np.nonzero(picture[..., 0] > 128)
    assert (columns.mean() + 0.5, rows.mean() + 0.5) == pytest.approx((250, 400), abs=1)
    assert picture[400, 280].tolist() == [0, 0, 255, 255] and picture[0, -1, 3] == 0


def test_zooming_in_shows_single_cells_in_the_files_own_colours(tmp_path):
    cells = (np.indices((2000, 2000)).sum(axis=0) % 2 + 1).astype(np.uint8)[None]
    cells[0, 1000:] = 9
    colours = {1: (200, 0, 0, 255), 2: (0, 90, 0, 255)}
    path = write_raster(tmp_path / "a.tif", cells, SQUARE, colours=colours, nodata=9)
    picture = layer_of(path).picture(round_about(EAST + 1000, NORTH + 1000, 2), 40, 40)
    assert picture[5::10, 5::10, 0].tolist() == [[200, 0, 200, 0], [0, 200, 0, 200], *[[0] * 4] * 2]
    assert picture[:20, :, 3].all() and not picture[20:, :, 3].any()


def test_heights_are_grey_and_classes_differ(tmp_path):
    ramp = np.tile(np.linspace(-40, 900, 200, dtype=np.float32), (1, 200, 1))
    ramp[0, :20] = np.nan
    whole = round_about(EAST + 1000, NORTH + 1000, 1000)
    grey = layer_of(write_raster(tmp_path / "a.tif", ramp, SQUARE)).picture(whole, 100, 100)
    assert grey[50, [0, 50, 99], 1] == pytest.approx([0, 128, 255], abs=4) and grey[0, 50, 3] == 0
    classes = np.tile(np.array([11, 22, 41, 52], np.int16).repeat(50), (1, 200, 1))
    shown = layer_of(write_raster(tmp_path / "b.tif", classes, SQUARE)).picture(whole, 100, 100)
    assert len(np.unique(shown.reshape(-1, 4), axis=0)) == 4


def test_a_huge_raster_is_read_in_part_or_declined(tmp_path):
    side, path = 60_000, tmp_path / "huge.tif"
    grid = rasterio.Affine(1, 0, EAST, 0, -1, NORTH)
    sparse = {"tiled": True, "sparse_ok": True, "blockxsize": 512, "blockysize": 512}
    with rasterio.open(path, "w", "GTiff", side, side, 3, GRID, grid, "uint8", **sparse) as file:
        file.write(flat_colour("#00ff00"), window=((30_000, 30_064), (30_000, 30_064)))
    layer, middle = layer_of(path), (EAST + 30_032, NORTH - 30_032)
    assert (layer.picture(round_about(*middle, 64), 128, 128)[..., 1] == 255).sum() == 64 * 64
    with pytest.raises(InputError, match=r"too large to show.*Zoom in"):
        layer.picture(round_about(*middle, 30_000), 300, 300)


@pytest.mark.parametrize("moved", ["both", "project", "together", "picture"])
def test_a_file_is_found_after_a_move(tmp_path, moved):
    old, new = tmp_path.resolve() / "old", tmp_path.resolve() / "new"
    picture = old / "gis" / "a.tif"
    picture.parent.mkdir(parents=True)
    picture.touch()
    saved = with_relative_paths({"backgrounds": [{"file": str(picture)}]}, old, remember=True)
    assert saved["backgrounds"][0]["file"] == "gis/a.tif"
    if moved == "both":
        picture = old.rename(new) / "gis" / "a.tif"
    elif moved == "together":
        new.mkdir()
        picture = picture.rename(new / "a.tif")
    elif moved == "picture":
        picture.unlink()
    assert with_whole_paths(saved, new) == {"backgrounds": [{"file": str(picture)}]}
