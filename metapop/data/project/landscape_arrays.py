"""A landscape as a project file holds it: a description for the index, and named arrays."""

import math
import zlib
from collections.abc import Callable, Collection
from dataclasses import asdict
from typing import Any

import numpy as np

from ...arrays import Floats
from ...models.distances import SparseDistances
from ...models.landscape import METRES, SQUARE_METRES, Landscape, Projection
from ...models.outlines import as_bytes, from_bytes
from ...models.series import Series
from ...models.terrain import CENTRES, EDGES, LEAST_COST, Grid, Terrain
from ..rasters.raster import MOST_CELLS

# Gives the array of a name, a type and a shape, in which −1 is any size.
Loader = Callable[..., Any]


def packed(landscape: Landscape) -> tuple[dict[str, Any], dict[str, Any]]:
    about: dict[str, Any] = {
        "ids": landscape.ids,
        "length_unit": landscape.length_unit,
        "area_unit": landscape.area_unit,
        "columns": list(landscape.columns),
        "projection": landscape.projection and asdict(landscape.projection),
        "levels": dict(landscape.levels),
        "unusable": dict(landscape.unusable),
        "area_years": landscape.areas and landscape.areas.years,
        "areas_given": landscape.areas_given,
        "between": landscape.between,
    }
    arrays = {key: getattr(landscape, key) for key in ("x", "y", "area", "permanent")}
    arrays |= {f"column{at}": values for at, values in enumerate(landscape.columns.values())}
    for key, table in (("yearly", landscape.yearly), ("future", landscape.future)):
        about[key] = {name: series.years for name, series in table.items()}
        arrays |= {f"{key}{at}": series.values for at, series in enumerate(table.values())}
    if landscape.areas is not None:
        arrays["areas"] = landscape.areas.values
    if landscape.outlines is not None:
        arrays["outlines"] = as_bytes(landscape.outlines)
    if (terrain := landscape.terrain) is not None:
        cut_off = terrain.cut_off if terrain.cut_off < math.inf else None
        about["terrain"] = {
            "grid": asdict(terrain.grid),
            "cut_off": cut_off,
            "origin": terrain.origin,
            "table": dict(terrain.table),
        }
        arrays["resistance"] = np.frombuffer(
            zlib.compress(np.ascontiguousarray(terrain.resistance, "<f4").data, 1), np.uint8
        )
    if isinstance(links := landscape.distances, SparseDistances):
        arrays |= {"targets": links.targets, "sources": links.sources, "lengths": links.lengths}
    elif links is not None:
        arrays["distances"] = links
    return about, arrays


def unpacked(about: dict[str, Any], array: Loader, names: Collection[str]) -> Landscape:
    """Rebuild a landscape from a project file's arrays.

    `names` are the arrays that the file has. What format 1 lacked is left empty.
    """
    size = len(about["ids"])
    if about["length_unit"] not in METRES or about["area_unit"] not in SQUARE_METRES:
        raise ValueError("its units are not known")

    def series(name: str, years: list[int], rows: Collection[int]) -> Series:
        values = array(name, float, -1, len(years))
        if len(values) not in rows or not years or years != sorted(set(years)):
            raise ValueError(f"{name} has the wrong size or years")
        return Series(tuple(map(int, years)), values)

    def table(key: str) -> dict[str, Series]:
        listed = enumerate(about.get(key, {}).items())
        return {name: series(f"{key}{at}", years, (1, size)) for at, (name, years) in listed}

    landscape = Landscape(
        tuple(map(str, about["ids"])),
        array("x", float, size),
        array("y", float, size),
        array("area", float, size),
        array("permanent", bool, size),
        about["length_unit"],
        about["area_unit"],
        {name: array(f"column{at}", float, size) for at, name in enumerate(about["columns"])},
        _distances(array, names, size),
        about["projection"] and Projection(**about["projection"]),
        yearly=table("yearly"),
        future=table("future"),
        levels={name: tuple(map(str, kinds)) for name, kinds in about.get("levels", {}).items()},
        unusable={name: str(why) for name, why in about.get("unusable", {}).items()},
        areas=series("areas", about["area_years"], (size,)) if about.get("area_years") else None,
        areas_given=bool(about.get("areas_given", True)),
        outlines=from_bytes(array("outlines", np.uint8, -1), size) if "outlines" in names else None,
        between=about.get("between", CENTRES),
        terrain=_terrain(about["terrain"], array) if about.get("terrain") else None,
    )
    _check(landscape)
    return landscape


def _terrain(about: dict[str, Any], array: Loader) -> Terrain:
    """The resistances are compressed apart, since even land packs like a zip bomb."""
    grid = Grid(**about["grid"])
    sides, counts = (grid.width, grid.height), (grid.rows, grid.columns)
    if not all(0 < side < math.inf for side in sides) or not math.isfinite(grid.west + grid.north):
        raise ValueError("its resistance map has no place")
    if not all(type(n) is int and n > 0 for n in counts) or grid.size > 2 * MOST_CELLS:
        raise ValueError("its resistance map has the wrong size")
    try:
        content = zlib.decompressobj().decompress(array("resistance", np.uint8, -1), 4 * grid.size)
    except zlib.error:
        raise ValueError("its resistance map is damaged") from None
    resistance = np.frombuffer(content, "<f4").astype(np.float32).reshape(counts)
    # A search would never end on a step that costs less than nothing.
    if not (resistance > 0).all():
        raise ValueError("a resistance is not above 0")
    cut_off, table = float(about["cut_off"] or math.inf), dict(about.get("table", {}))
    return Terrain(grid, resistance, cut_off, str(about["origin"]), table)


def _distances(array: Loader, names: Collection[str], size: int) -> Floats | SparseDistances | None:
    if "lengths" not in names:
        return array("distances", float, size, size) if "distances" in names else None
    lengths = array("lengths", float, -1)
    targets, sources = (array(end, np.int64, len(lengths)) for end in ("targets", "sources"))
    # Compiled code follows these without checking them.
    if any(((end < 0) | (end >= size)).any() for end in (targets, sources)):
        raise ValueError("a link leads to no patch")
    return SparseDistances.of(size, targets, sources, lengths)


def _check(landscape: Landscape) -> None:
    kinds = {EDGES: np.ndarray, LEAST_COST: SparseDistances, CENTRES: object}
    if not isinstance(landscape.distances, kinds[landscape.between]) or (
        (landscape.between == LEAST_COST) != (landscape.terrain is not None)
    ):
        raise ValueError("its distances are not of the kind that it says")
    if not ((landscape.area >= 0).all() and landscape.habitat.any()):
        raise ValueError("an area is not above 0")
    if landscape.areas is not None and (landscape.areas.values < 0).any():
        raise ValueError("an area is negative")
    if not set(landscape.future) <= set(landscape.yearly):
        raise ValueError("a covariate has future years only")
    series = [*landscape.yearly.items(), *landscape.future.items()]
    for name, codes in [*landscape.columns.items(), *((name, s.values) for name, s in series)]:
        if name in landscape.levels:
            known = np.isnan(codes) | np.isin(codes, range(len(landscape.levels[name])))
            if not known.all():
                raise ValueError(f"{name} has a kind with no name")
