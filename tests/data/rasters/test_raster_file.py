import numpy as np
import pytest
import rasterio
from support.rasters import CRS, geotiff

from metapop.data.rasters.raster_file import opened
from metapop.errors import InputError

GRID = (
    "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 5\nNODATA_value -1\n1 2.5 3\n4 -1 6\n"
)
VRT = """<VRTDataset rasterXSize="{0}" rasterYSize="{0}"><VRTRasterBand dataType="Byte" band="1">
<SimpleSource><SourceFilename relativeToVRT="1">other.tif</SourceFilename></SimpleSource>
</VRTRasterBand></VRTDataset>"""


def cells(path, **options):
    with opened(path, "file") as dataset:
        return dataset.read(1, **options)


@pytest.mark.parametrize("name", ["a.tif", "a!b;c #1 é.TIF"])
def test_a_geotiff_opens_whatever_its_name(tmp_path, name):
    path = geotiff(tmp_path / "plain.tif", np.eye(3, dtype=np.uint8)).rename(tmp_path / name)
    assert (cells(path) == np.eye(3)).all()


def test_mbtiles_open(tmp_path):
    side = 2 * np.pi * 6378137 / 2**10
    with rasterio.open(
        tmp_path / "a.mbtiles", "w", driver="MBTiles", width=256, height=256, count=3,
        dtype="uint8", crs="EPSG:3857",
        transform=rasterio.Affine(side / 256, 0, 0, 0, -side / 256, side),
    ) as file:  # fmt: skip
        file.write(np.full((3, 256, 256), 77, np.uint8))
    assert np.median(cells(tmp_path / "a.mbtiles")) == 77


@pytest.mark.parametrize(
    "content",
    [
        GRID.encode(),
        GRID.upper().replace("\n", "\r\n").encode("utf-8-sig"),
        GRID.replace(".", ",").replace(" ", "\t").encode("utf-16"),
        GRID.replace("corner 10", "center 12.5").replace("4 -1 6", "4\nNA 6").encode(),
    ],
)
def test_an_ascii_grid_is_read_as_gdal_reads_a_tidy_one(tmp_path, content):
    (tmp_path / "a.asc").write_bytes(content)
    (tmp_path / "a.prj").write_text(rasterio.CRS.from_string(CRS).to_wkt())
    (tmp_path / "tidy.asc").write_text(GRID)
    with opened(tmp_path / "a.asc", "file") as ours, rasterio.open(tmp_path / "tidy.asc") as gdal:
        assert (ours.transform, ours.crs) == (gdal.transform, CRS)
        assert ours.read(1, masked=True).tolist() == gdal.read(1, masked=True).tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.5", "wet", '"wet" in line 7'),
        ("2.5", "1,500", "thousands mark"),
        ("2.5 ", "", "has 5 cells"),
        ("6\n", "6 7\n", "has 7 cells"),
        ("nrows 2", "nrows 2000000000", "has 6 cells"),
        ("cellsize 5\n", "", 'does not give "cellsize"'),
        ("cellsize 5", "cellsize 0", "above 0"),
    ],
)
def test_a_faulty_ascii_grid_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.asc").write_text(GRID.replace(old, new))
    with pytest.raises(InputError, match=message):
        cells(tmp_path / "a.asc")


@pytest.mark.parametrize("name", ["a.vrt", "a.tif", "a.asc", "a.mbtiles"])
def test_instructions_to_read_another_file_are_refused(tmp_path, name):
    geotiff(tmp_path / "other.tif", np.ones((4, 4), np.uint8))
    (tmp_path / name).write_text(VRT.format(4))
    with pytest.raises(InputError, match="is not a"):
        cells(tmp_path / name)


def test_files_beside_a_raster_or_named_in_it_are_not_read(tmp_path):
    other = geotiff(tmp_path / "other.tif", np.full((4, 4), 9, np.uint8))
    path = geotiff(tmp_path / "a.tif", np.ones((8, 8), np.uint8))
    (tmp_path / "a.tif.ovr").write_text(VRT.format(4))
    with rasterio.open(path) as unguarded:
        assert (unguarded.read(1, out_shape=(4, 4)) == 9).all()
    assert (cells(path, out_shape=(4, 4)) == 1).all()
    with rasterio.open(geotiff(tmp_path / "b.tif", np.ones((8, 8), np.uint8)), "r+") as file:
        file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=str(other))
    with pytest.raises(InputError, match="names another file"):
        cells(tmp_path / "b.tif", out_shape=(4, 4))


def test_a_cut_off_file_is_refused_when_it_is_read(tmp_path):
    path = geotiff(tmp_path / "a.tif", np.ones((200, 200), np.uint8))
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read"):
        cells(path)
