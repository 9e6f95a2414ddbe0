"""What is under the pointer, in words."""

import numpy as np

from metapop.report.figures import Band, Bars, Figure, HeatMap, Line, Patches, Points, Shading
from metapop.report.wording import number, power_of_ten

NEAR_PIXELS = 12


def nearest_patch(patches: Patches, x: float, y: float, pixel: float) -> int | None:
    distances = (patches.x - x) ** 2 + (patches.y - y) ** 2
    place = int(distances.argmin())
    return place if distances[place] < (NEAR_PIXELS * pixel) ** 2 else None


def _value(value: float, log: bool) -> str:
    return power_of_ten(float(value)) if log else number(float(value), 4)


def _shade(value: float, shading: Shading) -> str:
    return shading.kinds[int(value)][0] if shading.kinds else _value(value, shading.log)


def read_out(figure: Figure, x: float, y: float, pixel: tuple[float, float]) -> list[str]:
    """`pixel` is the width and height of one pixel, in the axes' units."""
    if patches := figure.map:
        if (place := nearest_patch(patches, x, y, pixel[0])) is None:
            return []
        return [
            f"Patch {patches.ids[place]}",
            f"Area: {number(patches.area[place], 4)} {patches.area_unit}",
            f"{patches.label}: {_shade(patches.values[place], patches.shading)}",
        ]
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
