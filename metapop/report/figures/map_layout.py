"""Where things go on a map of some size. The window and the files both follow it.

Sizes are in pixels of an ordinary screen.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Flags, Floats, Integers, Shapes
from ..format import number
from .figure import Figure, HeatMap, Mark, Patches, round_length
from .map_marks import Backdrop, Overlay

# The width of a dot that has room, and of one that stands in for an outline too small to see.
FULL_DOT, SMALL_DOT = 12.0, 5.5
HIGHLIGHTED_DOT = 8.0
# So few patches are never a crowd.
FEW_PATCHES = 300
# Of the square that marks a point of an overlay.
POINT_WIDTH = 5.0
# The white rim that parts patches from whatever lies under them.
CASING = 1.0
# An outline's edge is its fill, darkened to this share.
EDGE_SHADE = 0.78
# An overlay's polygons are only tinted, so that what they cover can still be read.
TINT = 0.16
UNKNOWN_COLOUR = "#cfc6b8"
MOST_LABELS = 60
# An outline this wide has room for its label.
WIDE_OUTLINE = 45
LETTER_WIDTH, LINE_HEIGHT = 6.6, 13.0
# Of the scale bar and the north arrow.
INSET, ARROW_LENGTH = 14.0, 26.0


@dataclass(frozen=True)
class Frame:
    """A part of a map, and the size at which it is shown."""

    left: float
    right: float
    bottom: float
    top: float
    # Pixels to each unit of the map.
    scale: float

    @classmethod
    def around(cls, figure: Figure, width: float, height: float) -> "Frame":
        """The frame of this size that has the whole figure in its middle."""
        (left, right), (bottom, top) = figure.limits()
        scale = min(width / (right - left), height / (top - bottom))
        x, y = (left + right) / 2, (bottom + top) / 2
        across, up = width / scale / 2, height / scale / 2
        return cls(x - across, x + across, y - up, y + up, scale)

    @property
    def width(self) -> float:
        return (self.right - self.left) * self.scale

    @property
    def height(self) -> float:
        return (self.top - self.bottom) * self.scale

    @property
    def extent(self) -> tuple[float, float, float, float]:
        return self.left, self.right, self.bottom, self.top

    def grown(self, pixels: float) -> "Frame":
        return self.part(-pixels, -pixels, self.width + pixels, self.height + pixels)

    def part(self, left: float, top: float, right: float, bottom: float) -> "Frame":
        """The frame between these pixels, which may lie outside it."""
        x = [self.left + pixel / self.scale for pixel in (left, right)]
        y = [self.top - pixel / self.scale for pixel in (bottom, top)]
        return Frame(x[0], x[1], y[0], y[1], self.scale)

    def pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Convert a point to pixels from the frame's top left corner."""
        return (x - self.left) * self.scale, (self.top - y) * self.scale


def stacked(figure: Figure) -> list[Mark]:
    """A map's marks, from the lowest up."""

    def level(mark: Mark) -> int:
        if isinstance(mark, Backdrop) or (isinstance(mark, Overlay) and mark.background):
            return 0
        return 1 if isinstance(mark, HeatMap) else 2 if isinstance(mark, Patches) else 3

    return sorted(figure.marks, key=level)


def is_cased(figure: Figure) -> bool:
    """Whether the patches lie on a picture, in which their own colours could be lost."""
    return any(isinstance(mark, Backdrop | HeatMap) for mark in figure.marks)


def dot_widths(patches: Patches, scale: float) -> Floats:
    """Dots grow as the zoom parts them.

    In a crowd all have one size. Large patches are more often occupied, so larger dots for them
    would make the occupied look more common than they are.
    """
    size = len(patches.ids)
    least = min(max(85 / math.sqrt(size), 3.0), 9.0) if size < 20_000 else 1.6
    room = 0.7 * patches.spacing * scale
    widths = np.full(size, min(max(room, least), FULL_DOT))
    if patches.outlines is not None:
        widths = np.where(patches.spans > 0, np.minimum(widths, SMALL_DOT), widths)
    elif (size <= FEW_PATCHES or room > FULL_DOT) and patches.area.any():
        usual = np.median(patches.area[patches.area > 0])
        strength = 0.3 * (1 if size <= FEW_PATCHES else min(room / FULL_DOT - 1, 1))
        widths *= np.clip((patches.area / usual) ** strength, 0.6, 2.0)
    return np.where(patches.highlighted, np.maximum(widths, HIGHLIGHTED_DOT), widths)


@dataclass(frozen=True)
class Symbols:
    """The rows of the patches in a frame, each in the order to draw them."""

    outlined: Integers
    dotted: Integers
    # Of every patch's dot.
    widths: Floats

    def only(self, chosen: Flags) -> "Symbols":
        outlined, dotted = (rows[chosen[rows]] for rows in (self.outlined, self.dotted))
        return Symbols(outlined, dotted, self.widths)


def in_frame(patches: Patches, frame: Frame) -> Integers:
    """The rows of those that show in it, in the order to draw them."""
    left, bottom, right, top = patches.bounds.T
    inside = (right > frame.left) & (left < frame.right)
    inside &= (top > frame.bottom) & (bottom < frame.top)
    if patches.hidden is not None:
        inside &= ~patches.hidden
    rows: Integers = patches.order[inside[patches.order]]
    return rows


def is_outlined(patches: Patches, widths: Floats, scale: float) -> Flags:
    """A patch whose outline would be little larger than its dot is drawn as the dot."""
    return patches.spans * scale > 1.4 * widths


def symbols(patches: Patches, frame: Frame) -> Symbols:
    widths = dot_widths(patches, frame.scale)
    rows = in_frame(patches, frame.grown(FULL_DOT + 4))
    large = is_outlined(patches, widths, frame.scale)[rows]
    return Symbols(rows[large], rows[~large], widths)


def rows_to_label(patches: Patches, frame: Frame) -> Integers:
    """All those in the frame if they are few, and otherwise any that are stressed."""
    rows = in_frame(patches, frame)
    if len(rows) > MOST_LABELS:
        rows = rows[patches.highlighted[rows]]
    return rows[np.lexsort((-patches.area[rows], ~patches.highlighted[rows]))]


def labels(patches: Patches, frame: Frame) -> list[tuple[str, float, float]]:
    """Each id that has room beside its patch, with the pixel at the middle of its left end."""
    rows = rows_to_label(patches, frame)
    if not len(rows):
        return []
    x, y = frame.pixels(patches.x[rows], patches.y[rows])
    radii = dot_widths(patches, frame.scale)[rows] / 2
    spans = patches.spans[rows] * frame.scale
    # A large outline has its label in the middle, and a small one beside it.
    radii = np.where(spans > WIDE_OUTLINE, 0, np.maximum(radii, spans / 2))
    for place in np.flatnonzero(spans > WIDE_OUTLINE).tolist():
        x[place], y[place] = _point_inside(patches, rows[place], frame)
    decorations = [
        (0, frame.height - 2.6 * INSET, frame.width / 6 + 2 * INSET, frame.height),
        (frame.width - 3 * INSET, 0, frame.width, 2 * INSET + ARROW_LENGTH + LINE_HEIGHT),
    ]
    taken = np.vstack([np.column_stack([x - radii, y - radii, x + radii, y + radii]), decorations])
    placed = []
    for place, row in enumerate(rows.tolist()):
        name = _short_label(patches.ids[row])
        width, gap = LETTER_WIDTH * len(name) + 2, radii[place] + 2
        sides = (x[place] + gap, x[place] - gap - width) if gap > 2 else (x[place] - width / 2,)
        top, bottom = y[place] - LINE_HEIGHT / 2, y[place] + LINE_HEIGHT / 2
        for left in sides:
            clash = (taken[:, 0] < left + width) & (taken[:, 2] > left)
            clash &= (taken[:, 1] < bottom) & (taken[:, 3] > top)
            clash[place] = False
            fits = left > 0 and left + width < frame.width and top > 0 and bottom < frame.height
            if fits and not clash.any():
                placed.append((name, float(left + 1), float(y[place])))
                taken = np.vstack([taken, (left, top, left + width, bottom)])
                break
    return placed


def _point_inside(patches: Patches, row: int, frame: Frame) -> tuple[Floats, Floats]:
    """A pixel on the part of an outline that shows. The centre may be out of sight, or outside."""
    import shapely

    assert patches.outlines is not None
    left, right, bottom, top = frame.grown(-LINE_HEIGHT).extent
    point = shapely.Point()
    with suppress(shapely.errors.GEOSException, ValueError):
        seen = shapely.clip_by_rect(patches.outlines[row], left, bottom, right, top)
        point = shapely.point_on_surface(seen)
    return frame.pixels(*shapely.bounds(point)[:2])


def _short_label(name: str) -> str:
    name = " ".join(name.split())
    return name if len(name) <= 20 else f"{name[:19]}…"


def scale_bar(frame: Frame, unit: str) -> tuple[Floats, str]:
    """The scale bar's corners in pixels, and its label."""
    span = (frame.right - frame.left) / 6
    if unit == "km" and span < 1:
        unit, span = "m", span * 1000
    elif unit == "m" and span >= 1000:
        unit, span = "km", span / 1000
    length = round_length(span)
    right, y = INSET + frame.width / 6 * length / span, frame.height - INSET
    corners = np.array([(INSET, y - 4), (INSET, y), (right, y), (right, y - 4)])
    return corners, f"{number(length)} {unit}"


def north_arrow(frame: Frame, north: float) -> tuple[Floats, Floats]:
    """The north arrow's corners in pixels, with the tip first, and the middle of its letter."""
    shape = np.array([(0, 0.5), (0.24, -0.5), (0, -0.28), (-0.24, -0.5), (0, 0.8)]) * ARROW_LENGTH
    sine, cosine = math.sin(north), math.cos(north)
    turned = shape @ np.array([(cosine, sine), (sine, -cosine)])
    points = turned + np.array([frame.width - 2 * INSET, INSET + 0.8 * ARROW_LENGTH])
    return points[:-1], points[-1]


def at_scale(cells: HeatMap, scale: float) -> HeatMap:
    """Coarsen cells to a pixel or more, so that a path one cell wide does not break up."""
    left, right, _, _ = cells.extent
    return cells.coarsened(math.ceil(len(cells.x) / ((right - left) * scale)))


def shapes_in(overlay: Overlay, frame: Frame) -> Overlay:
    """The shapes that reach the frame, each in one piece, with no more detail than it can show."""
    import shapely

    edge = frame.grown(10)
    left, bottom, right, top = overlay.bounds.T
    near = (right >= edge.left) & (left <= edge.right) & (top >= edge.bottom) & (bottom <= edge.top)
    parts = overlay.shapes[near]
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    simple = shapely.simplify(parts, 0.3 / frame.scale, preserve_topology=False)
    # A polygon under a pixel wide would vanish.
    parts = np.where(shapely.is_empty(simple), parts, simple)
    return replace(overlay, shapes=parts[~shapely.is_empty(parts)])


def strokes(shapes: Shapes) -> tuple[Floats, Integers, Integers]:
    """The corners of polygons' rings or of lines, where each of those starts, and whose it is.

    Holes run against their polygons, so that either rule for filling leaves them empty.
    """
    import shapely

    parts, owners = shapely.get_parts(shapes, return_index=True)
    if (shapely.get_dimensions(parts) == 2).any():
        # A repaired outline may be a collection that holds several polygons as one part.
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
        parts, within = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
        owners = owners[within]
    sizes = shapely.get_num_coordinates(parts)
    return shapely.get_coordinates(parts), np.cumsum(sizes) - sizes, owners


def by_dimension(shapes: Shapes) -> tuple[Shapes, Shapes, Shapes]:
    """The points, the lines and the polygons."""
    import shapely

    dimensions = shapely.get_dimensions(shapes)
    return shapes[dimensions == 0], shapes[dimensions == 1], shapes[dimensions == 2]
