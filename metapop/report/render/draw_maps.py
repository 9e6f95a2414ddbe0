"""Drawing a map to a file, with matplotlib."""

from typing import Any

import numpy as np

from ...arrays import Shapes
from ...errors import InputError
from ..figures import map_layout as layout
from ..figures.colours import GREY, INK, SHADES
from ..figures.figure import Figure, HeatMap, Patches, Shading
from ..figures.legend import Entry
from ..figures.map_layout import Frame
from ..figures.map_marks import Backdrop, Overlay

TEXT, PAPER = "#1f2328", "#ffffff"
# What a screen's pixel becomes on paper, which is read from closer by.
PIXELS_PER_INCH = 120
POINTS = 72 / PIXELS_PER_INCH
# More shapes than this go into a vector file as a picture.
MOST_SHAPES = 5000


def colour_scale(shading: Shading, unknown: str = "none") -> dict[str, Any]:
    from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, Normalize

    colours: Colormap
    if shading.kinds:
        colours = ListedColormap([colour.replace(INK, TEXT) for _, colour in shading.kinds])
        span = Normalize(-0.5, len(shading.kinds) - 0.5)
    else:
        colours = LinearSegmentedColormap.from_list("", SHADES[shading.shades])
        span = Normalize(shading.low, shading.high)
    return {"cmap": colours.with_extremes(bad=unknown), "norm": span}


def legend_handle(entry: Entry) -> Any:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    colour: Any = (entry.colour.replace(INK, TEXT), entry.opacity)
    match entry.symbol:
        case "dot":
            return Line2D([], [], marker="o", linestyle="", color=colour, markeredgewidth=0)
        case "box":
            return Patch(facecolor=colour, linewidth=0)
        case "area":
            return Patch(facecolor=(colour[0], layout.TINT), edgecolor=colour)
        case "picture":
            return Patch(facecolor="none", edgecolor=GREY, hatch="////", linewidth=0.5)
    style: Any = entry.symbol
    return Line2D([], [], linestyle=style, color=colour, linewidth=1.6)


def draw_map(axes: Any, figure: Figure, dots_per_inch: int) -> None:
    """Draw a map on axes whose size is settled."""
    assert figure.map is not None
    inches = axes.get_position().size * axes.figure.get_size_inches()
    frame = Frame.around(figure, *(inches * PIXELS_PER_INCH))
    sharpness = dots_per_inch / PIXELS_PER_INCH
    for mark in layout.stacked(figure):
        lower = set(axes.get_children())
        match mark:
            case Backdrop():
                _backdrop(axes, mark, frame, sharpness)
            case HeatMap():
                cells = layout.at_scale(mark, frame.scale * sharpness)
                _image(axes, cells.values.T[::-1], cells.extent, **colour_scale(cells.shading))
            case Overlay():
                _overlay(axes, layout.shapes_in(mark, frame))
            case Patches():
                _patches(axes, mark, frame, layout.is_cased(figure))
        # With one height for all, matplotlib draws them in the order that they were added.
        for artist in set(axes.get_children()) - lower:
            artist.set_zorder(1)
    axes.set(xlim=frame.extent[:2], ylim=frame.extent[2:])
    axes.spines[:].set(visible=True, color=GREY, linewidth=0.6)
    _decorations(axes, figure.map, frame)


def _image(axes: Any, pixels: Any, extent: tuple[float, ...], **look: Any) -> None:
    axes.imshow(pixels, extent=extent, aspect="auto", interpolation="nearest", **look)


def _backdrop(axes: Any, backdrop: Backdrop, frame: Frame, sharpness: float) -> None:
    size = round(frame.width * sharpness), round(frame.height * sharpness)
    try:
        pixels = backdrop.raster.picture(frame.extent, *size)
    except InputError as error:
        axes.text(
            0.01, 0.99, error.problem, transform=axes.transAxes, va="top", size=6.5, wrap=True
        )
        return
    pixels[..., 3] = pixels[..., 3] * backdrop.opacity
    _image(axes, pixels, frame.extent)


def _paths(shapes: Shapes) -> list[Any]:
    """One for each shape. They are all lines, or all polygons."""
    from matplotlib.path import Path

    corners, starts, owners = layout.strokes(shapes)
    codes = np.full(len(corners), Path.LINETO)
    codes[starts] = Path.MOVETO
    cuts = starts[np.flatnonzero(np.diff(owners)) + 1]
    return list(map(Path, np.split(corners, cuts), np.split(codes, cuts)))


def _shapes(axes: Any, shapes: Shapes, **look: Any) -> None:
    from matplotlib.collections import PathCollection

    if len(shapes):
        drawn = PathCollection(_paths(shapes), joinstyle="round", capstyle="round", **look)
        drawn.set_rasterized(len(shapes) > MOST_SHAPES)
        axes.add_collection(drawn, autolim=False)


def _overlay(axes: Any, overlay: Overlay) -> None:
    import shapely

    colour, width = overlay.colour.replace(INK, TEXT), overlay.line_width * POINTS
    points, lines, polygons = layout.by_dimension(overlay.shapes)
    edge = {"edgecolors": [(colour, overlay.opacity)], "linewidths": width}
    _shapes(axes, polygons, facecolors=[(colour, layout.TINT * overlay.opacity)], **edge)
    _shapes(axes, lines, facecolors="none", **edge)
    x, y = shapely.get_coordinates(points).T
    size = (layout.POINT_WIDTH * POINTS) ** 2
    axes.scatter(x, y, size, color=(colour, overlay.opacity), marker="s", linewidths=0)


def _patches(axes: Any, patches: Patches, frame: Frame, cased: bool) -> None:
    scale = colour_scale(patches.shading, layout.UNKNOWN_COLOUR)
    colours = scale["cmap"](scale["norm"](patches.values))
    found = layout.symbols(patches, frame)
    rows = found.outlined
    if patches.outlines is not None:
        if cased:
            width = (1 + 2 * layout.CASING) * POINTS
            _shapes(axes, patches.outlines[rows], color=PAPER, linewidths=width)
        edges = colours[rows, :3] * layout.EDGE_SHADE
        look = {"facecolors": colours[rows], "edgecolors": edges, "linewidths": POINTS}
        _shapes(axes, patches.outlines[rows], **look)
    rows = found.dotted
    x, y, widths = patches.x[rows], patches.y[rows], found.widths[rows]
    look = {"linewidths": 0, "rasterized": len(rows) > MOST_SHAPES}
    if cased:
        axes.scatter(x, y, ((widths + 2 * layout.CASING) * POINTS) ** 2, color=PAPER, **look)
    axes.scatter(x, y, (widths * POINTS) ** 2, colours[rows], **look)


def _decorations(axes: Any, patches: Patches, frame: Frame) -> None:
    from matplotlib.patheffects import withStroke
    from matplotlib.transforms import Affine2D

    pixels = Affine2D().scale(1 / frame.width, -1 / frame.height).translate(0, 1) + axes.transAxes
    halo = [withStroke(linewidth=2, foreground=PAPER)]
    look = {"transform": pixels, "color": TEXT, "path_effects": halo, "zorder": 2}
    for name, left, middle in layout.labels(patches, frame):
        axes.text(left, middle, name, size=6.5, va="center", **look)
    corners, words = layout.scale_bar(frame, patches.length_unit)
    axes.plot(*corners.T, linewidth=0.9, **look)
    axes.text(corners[0, 0] + 4, corners[0, 1] - 3, words, size=7.5, **look)
    if patches.north is not None:
        corners, letter = layout.north_arrow(frame, patches.north)
        axes.fill(*corners.T, linewidth=0, **look)
        axes.text(*letter, "N", size=7.5, ha="center", va="center", weight="bold", **look)
