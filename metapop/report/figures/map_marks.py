"""What a map holds besides its patches."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

from ...arrays import Floats, Shapes
from ...data.backgrounds.rasters import RasterLayer


@dataclass(frozen=True, eq=False)
class Overlay:
    """Lines or polygons in the map's coordinates, such as a road, a footprint or a corridor."""

    label: str
    shapes: Shapes
    colour: str
    _: KW_ONLY
    opacity: float = 1.0
    # A background lies under the patches, and is no part of the map's extent or numbers.
    background: bool = False

    @cached_property
    def bounds(self) -> Floats:
        """Each shape's left, bottom, right and top."""
        import shapely

        bounds: Floats = shapely.bounds(self.shapes)
        return bounds

    @property
    def line_width(self) -> float:
        """The lines' width in pixels. A dense network is drawn finely."""
        if not self.background:
            return 2.5
        return 1.6 if len(self.shapes) < 500 else 1.0


@dataclass(frozen=True, eq=False)
class Backdrop:
    """A picture under a map. Only the part that is looked at is ever read."""

    label: str
    raster: RasterLayer
    opacity: float = 1.0
