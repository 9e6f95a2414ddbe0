"""GIS layers as tables, and positions on the globe as positions on a flat map."""

import json
import math
import re
import shutil
import tempfile
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats, Integers
from ...errors import InputError, suggestion
from ...models.landscape import Projection
from ..guards import archive, check_file, file_bytes
from ..problems import Refusal, Remedy
from ..tables.sheets import cell_text, decoded
from ..tables.table import Table
from .gpx import read_gpx
from .kml import read_kml, read_kmz
from .shapefile_encoding import RAW, decoded_table, needs_decoding

# Files from Google Earth and from GPS receivers, whose patches are known by their names.
MARKED_UP = {".kml": read_kml, ".kmz": read_kmz, ".gpx": read_gpx}
SUFFIXES = (".gpkg", ".shp", ".zip", ".geojson", ".json", *MARKED_UP)
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
MAGIC = {".gpkg": b"SQLite format 3", ".shp": b"\x00\x00\x27\x0a"}
# The library reads a path as a web address, and cuts it at these.
AWKWARD = re.compile(r"[!;?]")
DEGREES = "EPSG:4326"
# As `patches.crs`: the coordinates are flat, whatever the layer says.
NO_SYSTEM = "none"
# A file's own flat coordinates are kept if they stretch no distance by more than this.
MOST_DISTORTION = 0.005


def read_layers(path: Path, section: str) -> dict[str, Table]:
    """Every layer that has shapes, by name."""
    field, suffix = f"{section}.file", path.suffix.lower()
    if suffix in MARKED_UP:
        return MARKED_UP[suffix](path, section)
    if suffix in MAGIC and not AWKWARD.search(str(path)):
        return _layers(path, path.name, section)
    with tempfile.TemporaryDirectory() as folder:
        if suffix == ".zip":
            files = _unpack(path, Path(folder), field)
        elif suffix in MAGIC:
            files = [_copied(path, Path(folder), field)]
        else:
            files = [Path(folder) / "patches.geojson"]
            files[0].write_text(_plain_geojson(path, field), encoding="utf-8")
        return {n: t for file in files for n, t in _layers(file, path.name, section).items()}


def _plain_name(path: Path) -> str:
    return AWKWARD.sub("_", path.stem) + path.suffix.lower()


def _copied(path: Path, folder: Path, field: str) -> Path:
    check_file(path, field)
    parts = (*SHAPEFILE_PARTS, path.suffix.lower(), ".gpkg-wal")
    try:
        for part in path.parent.iterdir():
            if part.stem == path.stem and part.suffix.lower() in parts:
                shutil.copyfile(part, folder / _plain_name(part))
    except OSError as error:
        raise InputError(field, f'"{path.name}" cannot be read: {error.strerror}.') from None
    return folder / _plain_name(path)


def _unpack(path: Path, folder: Path, field: str) -> list[Path]:
    with archive(path, field) as opened:
        for entry in opened.infolist():
            inside = Path(entry.filename.replace("\\", "/"))
            if inside.suffix.lower() in (*SHAPEFILE_PARTS, ".gpkg") and inside.name[0] != ".":
                # By bare name, so that no entry can be written outside the folder.
                (folder / _plain_name(inside)).write_bytes(opened.read(entry))
    if files := sorted(file for file in folder.iterdir() if file.suffix in MAGIC):
        return files
    raise InputError(
        field, f'"{path.name}" holds no shapefile. Unpack it and open the table itself.'
    )


def _plain_geojson(path: Path, field: str) -> str:
    """A file's features alone, since the library would follow other JSON's links to the network."""
    try:
        content = json.loads(decoded(file_bytes(path, field), path.name, field)[0])
        features = [content] if content["type"] == "Feature" else content["features"]
        # The library would pass over a feature whose type is misspelt, without a word.
        features = [feature | {"type": "Feature"} for feature in features]
    except (json.JSONDecodeError, KeyError, TypeError, RecursionError):
        raise InputError(
            field, f'"{path.name}" is not GeoJSON with features. Save it again.'
        ) from None
    plain = {"type": "FeatureCollection", "features": features}
    if isinstance(crs := content.get("crs"), dict) and crs.get("type") == "name":
        name = str(crs.get("properties", {}).get("name"))
        code = name.rpartition(":")[2].rpartition("/")[2]
        if code.isdecimal():
            plain["crs"] = {"type": "name", "properties": {"name": f"EPSG:{code}"}}  # type: ignore[assignment]
    return json.dumps(plain)


def _layers(path: Path, source: str, section: str) -> dict[str, Table]:
    import pyogrio
    import pyogrio.errors
    import shapely

    field, magic = f"{section}.file", MAGIC.get(path.suffix.lower(), b"")
    # The library goes by content, and some contents are instructions to read other files.
    if file_bytes(path, field, len(magic)) != magic:
        raise InputError(
            field, f'"{source}" is not the kind of file that its name says. Save it again.'
        )
    tables = {}
    raw = magic == MAGIC[".shp"] and needs_decoding(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for name, kind in pyogrio.list_layers(path):
                if kind is None:
                    continue
                about, _, shapes, values = pyogrio.raw.read(
                    path, layer=name, force_2d=True, encoding=RAW if raw else None
                )
                cells = {
                    str(heading): [cell_text(value) for value in column.tolist()]
                    for heading, column in zip(about["fields"], values, strict=True)
                }
                if len(shapes):
                    tables[str(name)] = Table(
                        section, source, dict(cells), list(range(1, len(shapes) + 1)), 1, str(name),
                        decimal=".", shapes=shapely.from_wkb(shapes, on_invalid="fix"),
                        crs=about["crs"] or "",
                    )  # fmt: skip
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError) as error:
        reason = str(error).replace(f"{path.parent}", "").partition(". ")[0]
        hint = " A shapefile needs its .shx and .dbf files beside it." * (magic == MAGIC[".shp"])
        raise InputError(field, f'"{source}" cannot be read: {reason}.{hint}') from None
    if not tables:
        raise InputError(field, f'"{source}" has no layer of points or polygons.')
    return {name: decoded_table(table, path) if raw else table for name, table in tables.items()}


def choose(tables: list[str], name: str, path: str) -> str:
    if name not in tables:
        raise InputError(path, f'There is no sheet or layer "{name}". {suggestion(name, tables)}')
    return name


def has_polygons(table: Table) -> bool:
    return table.shapes is not None and bool((dimensions(table.shapes) == 2).any())


def dimensions(shapes: Any) -> Integers:
    """0 for a point, 1 for a line, 2 for a polygon, and −1 for no shape."""
    import shapely

    return np.asarray(shapely.get_dimensions(shapes))


def known_system(crs: str, x: Floats, y: Floats) -> bool:
    """Whether `crs` places these points on the globe. GeoJSON claims degrees even for metres."""
    import pyproj

    try:
        system = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError:
        raise _unusable(crs[:60], "is not known") from None
    if "undefined" in system.name.casefold():
        return False
    return bool(system.is_projected or (system.is_geographic and like_degrees(x, y)))


def metres_per_unit(crs: str) -> float | None:
    """The length of a system's unit in metres, or None for a system of degrees."""
    import pyproj

    system = pyproj.CRS(crs)
    return float(system.axis_info[0].unit_conversion_factor) if system.is_projected else None


def _unusable(name: str, fault: str) -> Refusal:
    return Refusal(
        "patches.crs",
        f'The coordinate system "{name}" {fault}. Choose another, such as "EPSG:3067", or take '
        "the coordinates as those of a flat map.",
        Remedy("A flat map in metres", {"patches.crs": NO_SYSTEM, "patches.length_unit": "m"}),
        Remedy("A flat map in feet", {"patches.crs": NO_SYSTEM, "patches.length_unit": "ft"}),
    )


def like_degrees(x: Floats, y: Floats) -> bool:
    return not ((np.abs(x) > 360) | (np.abs(y) > 90)).any()


def flat_projection(crs: str, x: Floats, y: Floats) -> Projection:
    """The file's own map if it is true to scale in metres, or else a local equal-area one."""
    import pyproj

    system, known = pyproj.CRS(crs), np.isfinite(x) & np.isfinite(y)
    longitude, latitude = _transformer(crs, DEGREES).transform(x[known], y[known])
    if not known.any() or not np.isfinite(longitude + latitude).all():
        raise _unusable(system.name, "does not hold these positions, which lie outside it")
    if metres_per_unit(crs) == 1 and _true_to_scale(system, longitude, latitude):
        return Projection(crs, crs)
    # A mean of directions, which is right across the date line too.
    middle = math.degrees(np.angle(np.exp(1j * np.radians(longitude)).mean()))
    centre = f"+lon_0={middle:.3f} +lat_0={np.mean(latitude):.3f}"
    return Projection(crs, f"+proj=laea {centre} +datum=WGS84 +units=m")


def _true_to_scale(system: Any, longitude: Floats, latitude: Floats) -> bool:
    import pyproj

    sample = slice(None, None, max(len(longitude) // 200, 1))
    try:
        factors = pyproj.Proj(system).get_factors(longitude[sample], latitude[sample])
    except pyproj.exceptions.ProjError:
        return False
    scales = np.array([factors.meridional_scale, factors.parallel_scale])
    return bool((np.abs(scales - 1) < MOST_DISTORTION).all())


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Any:
    import pyproj
    import pyproj.network

    pyproj.network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise _unusable(source[:60], "cannot be converted to longitude and latitude") from None


def moved(source: str, target: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    if source == target:
        return x, y
    flat = np.array(_transformer(source, target).transform(x, y))
    flat[~np.isfinite(flat)] = np.nan
    return flat[0], flat[1]


def flattened(shapes: Any, projection: Projection) -> Any:
    import shapely

    return shapely.transform(
        shapes, lambda x, y: moved(projection.source, projection.flat, x, y), interleaved=False
    )


def centres(shapes: Any) -> tuple[Floats, Floats]:
    import shapely

    points = shapely.centroid(shapely.make_valid(shapes))
    points[shapely.is_empty(points)] = None
    return shapely.get_x(points), shapely.get_y(points)


def areas(shapes: Any) -> Floats:
    import shapely

    # A boundary that crosses itself would otherwise have its loops subtracted.
    measured: Floats = shapely.area(shapely.make_valid(shapes))
    return measured
