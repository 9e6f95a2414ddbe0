"""What is under the pointer, in words."""

import math
from collections.abc import Iterator

import numpy as np

from metapop.data.backgrounds.georeference import in_own_system
from metapop.report.figures.figure import (
    Band,
    Bars,
    Figure,
    HeatMap,
    Line,
    Patches,
    Points,
    Shading,
)
from metapop.report.figures.map_layout import dot_widths, is_outlined
from metapop.report.figures.map_marks import Overlay
from metapop.report.format import number, power_of_ten

NEAR_PIXELS = 12


def nearest_patch(patches: Patches, x: float, y: float, pixel: float) -> int | None:
    """The one whose dot is under the point, or else whose outline is, or else the nearest."""
    left, bottom, right, top = patches.bounds.T
    reach = NEAR_PIXELS * pixel
    near = (left < x + reach) & (right > x - reach) & (bottom < y + reach) & (top > y - reach)
    rows = np.flatnonzero(near if patches.hidden is None else near & ~patches.hidden)
    if not len(rows):
        return None
    distances = np.hypot(patches.x[rows] - x, patches.y[rows] - y)
    if patches.outlines is not None:
        import shapely

        widths = dot_widths(patches, 1 / pixel)
        outlined = is_outlined(patches, widths, 1 / pixel)[rows]
        distances -= widths[rows] * pixel / 2
        distances[outlined] = shapely.distance(
            patches.outlines[rows[outlined]], shapely.Point(x, y)
        )
    # Of two outlines that hold the point, the smaller could be picked nowhere else.
    best = np.lexsort((patches.spans[rows], distances))[0]
    return int(rows[best]) if distances[best] < reach else None


def _value(value: float, log: bool) -> str:
    return power_of_ten(float(value)) if log else number(float(value), 4)


def _shade(value: float, shading: Shading) -> str:
    if np.isnan(value):
        return "–"
    return shading.kinds[int(value)][0] if shading.kinds else _value(value, shading.log)


def _on_map(figure: Figure, x: float, y: float, pixel: float) -> Iterator[str]:
    for mark in figure.marks:
        if isinstance(mark, Patches) and (row := nearest_patch(mark, x, y, pixel)) is not None:
            yield f"Patch {mark.ids[row]}"
            yield f"Area: {number(mark.area[row], 4)} {mark.area_unit}"
            yield f"{mark.label}: {_shade(mark.values[row], mark.shading)}"
    for mark in figure.marks:
        if isinstance(mark, HeatMap):
            # The highest under the pointer, as it is drawn, so that a thin path can be read.
            left, right, bottom, top = mark.extent
            across, up = np.abs(mark.x - x), np.abs(mark.y - y)
            under = mark.values[np.ix_(*(d <= max(d.min(), pixel) for d in (across, up)))]
            value = np.fmax.reduce(under, axis=None)
            if left <= x <= right and bottom <= y <= top and not np.isnan(value):
                yield f"{mark.label}: {_shade(value, mark.shading)}"
        elif isinstance(mark, Overlay) and not mark.background:
            import shapely

            if shapely.dwithin(mark.shapes, shapely.Point(x, y), 4 * pixel).any():
                yield mark.label


def position(patches: Patches, x: float, y: float, pixel: float) -> str:
    """Write a point in the coordinates of the patches' file, to about a pixel."""
    unit = "" if patches.projection else f" {patches.length_unit}"
    across, up = in_own_system(
        patches.projection, patches.length_unit, np.array([x, x + pixel]), np.array([y, y])
    )
    step = math.hypot(across[1] - across[0], up[1] - up[0])
    if not 0 < step < math.inf:
        return ""
    digits = max(math.ceil(-math.log10(step)), 0)
    return f"x {across[0]:.{digits}f}, y {up[0]:.{digits}f}{unit}".replace("-", "−")


def readout_lines(figure: Figure, x: float, y: float, pixel: tuple[float, float]) -> list[str]:
    """The lines of text that describe what is under the pointer.

    `pixel` is the width and height of one pixel, in the axes' units.
    """
    if figure.map:
        return list(_on_map(figure, x, y, pixel[0]))
    lines, at = list[str](), x
    for mark in figure.marks:
        if (
            not isinstance(mark, Line | Band | Bars | Points | HeatMap)
            or not mark.label
            or not len(mark.x)
        ):
            continue
        distances = np.abs(np.asarray(mark.x) - x) / pixel[0]
        if isinstance(mark, Points):
            distances = np.hypot(distances, (np.asarray(mark.y) - y) / pixel[1])
        place = int(np.nan_to_num(distances, nan=np.inf).argmin())
        if isinstance(mark, Points) and not distances[place] < NEAR_PIXELS:
            continue
        at = mark.x[place]
        if isinstance(mark, HeatMap):
            row = int(np.abs(mark.y - y).argmin())
            lines.append(
                f"{mark.label} at {_value(mark.y[row], figure.log_y)}: "
                f"{_shade(mark.values[place, row], mark.shading)}"
            )
        elif isinstance(mark, Band):
            lines.append(
                f"{mark.label}: {_value(mark.low[place], figure.log_y)} to "
                f"{_value(mark.high[place], figure.log_y)}"
            )
        else:
            named = (figure.y_ticks or {}).get(mark.y[place])
            lines.append(f"{mark.label}: {named or _value(mark.y[place], figure.log_y)}")
    shown = f"{round(at, 2):g}" if figure.x_label == "Year" else _value(at, figure.log_x)
    return [f"{figure.x_label}: {shown}", *lines[:12]] if lines else []
