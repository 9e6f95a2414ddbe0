"""How a map lies on the globe, and where another file's coordinates fall on it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...models.landscape import METRES, Landscape, Projection
from ..gis.coordinate_systems import system_code
from ..gis.vector_layers import DEGREES, known_system, metres_per_unit, moved


def true_north(landscape: Landscape) -> float | None:
    """True north at the middle of the patches, in radians clockwise from up, if it is known."""
    if landscape.projection is None or not landscape.mapped:
        return None
    metres = METRES[landscape.length_unit]
    # To the kilometre, so that editing a patch does not ask again.
    x, y = (round(float(np.median(values)) * metres, -3) for values in (landscape.x, landscape.y))
    return _north_at(landscape.projection.flat, x, y)


@lru_cache(maxsize=8)
def _north_at(crs: str, x: float, y: float) -> float | None:
    longitude, latitude = moved(crs, DEGREES, np.array([x, x]), np.array([y, y]))
    east, north = moved(DEGREES, crs, longitude, latitude + np.array([0, 1e-3]))
    angle = math.atan2(east[1] - east[0], north[1] - north[0])
    return angle if math.isfinite(angle) else None


def in_own_system(
    projection: Projection | None, unit: str, x: Floats, y: Floats
) -> tuple[Floats, Floats]:
    """Convert points from a map in this unit to the coordinates of the patches' file."""
    if projection is None:
        return x, y
    return moved(projection.flat, projection.source, x * METRES[unit], y * METRES[unit])


@dataclass(frozen=True)
class MapSystem:
    projection: Projection | None
    # The map's unit of length, and that of the patches' file.
    unit: str
    file_unit: str


@dataclass(frozen=True)
class Placement:
    """A conversion between a layer's coordinates and a map's."""

    # The layer's system and the map's. Both are empty where the two are taken to be one.
    source: str
    flat: str
    # What one unit of the map is, in the coordinates of `flat`.
    scale: float
    # What had to be taken for granted, in words.
    assumption: str = ""

    def to_map(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        x, y = moved(self.source, self.flat, x, y)
        return x / self.scale, y / self.scale

    def to_layer(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return moved(self.flat, self.source, x * self.scale, y * self.scale)


def placement(own: str, given: str, corners: Floats, system: MapSystem, field: str) -> Placement:
    """Place a layer that states the system `own`, or is `given` one, and has these corners."""
    metres, crs = METRES[system.unit], system_code(given) if given else own
    if crs and not known_system(crs, *corners.T):
        if given:
            raise InputError(f"{field}.crs", f'Its coordinates are not in the system "{given}".')
        crs = ""
    if projection := system.projection:
        if crs:
            return Placement(crs, projection.flat, metres)
        assumed = "It states no coordinate system, so it is taken to be in that of the patches."
        return Placement(projection.source, projection.flat, metres, assumed)
    if not crs:
        assumed = "Neither it nor the patches have a coordinate system, so they share coordinates."
        return Placement("", "", metres / METRES[system.file_unit], assumed)
    if (layer_metres := metres_per_unit(crs)) is None:
        raise InputError(
            field,
            "It is in degrees, and the patches have no coordinate system. Import the patches "
            "again, and choose theirs.",
        )
    assumed = "The patches have no coordinate system, so they are taken to be in its own."
    return Placement("", "", metres / layer_metres, assumed)
