"""What a map holds besides its patches."""

from dataclasses import dataclass

from ..arrays import Shapes


@dataclass(frozen=True, eq=False)
class Overlay:
    """Lines or polygons in the map's coordinates, such as a road, a footprint or a corridor."""

    label: str
    shapes: Shapes
    colour: str
