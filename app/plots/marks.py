"""Each kind of mark on a plot as pyqtgraph items."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QPen, QPixmap, QTransform
from PySide6.QtWidgets import QGraphicsPathItem, QGraphicsPixmapItem

from metapop.arrays import Floats
from metapop.report.figures.figure import Band, Bars, HeatMap, Level, Line, Mark, Points, Runs

from ..style import theme
from .colours import as_image, to_argb
from .dots import Dots

STYLES = {
    "solid": Qt.PenStyle.SolidLine,
    "dashed": Qt.PenStyle.DashLine,
    "dotted": Qt.PenStyle.DotLine,
}
# A jagged line takes long to paint, and more points than this cannot be seen anyway.
MAX_POINTS = 800


def downsample(x: Any, y: Any) -> tuple[Floats, Floats]:
    """Keeps the lowest and highest point of each stretch, so that no peak is lost."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    if len(x) <= MAX_POINTS:
        return x, y
    size = -(-2 * len(x) // MAX_POINTS)
    stretches = np.pad(np.nan_to_num(y), (0, -len(y) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(stretches))
    kept = np.unique(
        np.concatenate(
            [[0, len(x) - 1], starts + stretches.argmin(1), starts + stretches.argmax(1)]
        ).clip(0, len(x) - 1)
    )
    return x[kept], y[kept]


def _pen(colour: str, width: float, style: str = "solid", opacity: float = 1.0) -> QPen:
    # A cosmetic pen's width is in the screen's own pixels.
    ratio = QGuiApplication.primaryScreen().devicePixelRatio()
    pen = QPen(theme.current().colour(colour, opacity), width * ratio, STYLES[style])
    pen.setCosmetic(True)
    # Fewer and longer dashes than Qt's own, since each one takes time to paint.
    if style != "solid":
        pen.setDashPattern([6, 3] if style == "dashed" else [2.5, 3])
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    return pen


def _curve(
    x: Floats, y: Floats, pen: QPen, span: tuple[float, float], connect: str = "finite"
) -> Any:
    # Dashing a line that runs far off the plot would take for ever.
    reach = 3 * (span[1] - span[0])
    y = np.where(np.isfinite(y), np.clip(y, span[0] - reach, span[1] + reach), np.nan)
    item = QGraphicsPathItem(pg.arrayToQPath(x, y, connect))
    item.setPen(pen)
    return item


def items(mark: Mark, span: tuple[float, float]) -> Iterator[Any]:
    """The plot items that draw a mark. `span` is the range of the y axis."""
    colours = theme.current()
    match mark:
        case Line():
            jagged = (
                len(mark.x) > MAX_POINTS
                and np.count_nonzero(
                    np.diff(np.sign(np.diff(np.nan_to_num(mark.y, posinf=0, neginf=0))))
                )
                > 200
            )
            pen = _pen(mark.colour, 1.0) if jagged else _pen(mark.colour, mark.width, mark.style)
            yield _curve(*downsample(mark.x, mark.y), pen, span)
        case Runs():
            pen = _pen(mark.colour, 1.0, opacity=0.28 if len(mark.y) > 1 else 1.0)
            x, y = (
                np.concatenate([np.append(part, np.nan) for part in parts])
                for parts in zip(*(downsample(mark.x, run) for run in mark.y), strict=True)
            )
            yield _curve(x, y, pen, span)
        case Band():
            cuts = np.arange(0, len(mark.x), -(-2 * len(mark.x) // MAX_POINTS))
            x = np.asarray(mark.x, float)[cuts]
            low = np.minimum.reduceat(mark.low, cuts)
            high = np.maximum.reduceat(mark.high, cuts)
            outline = np.append(x, x[::-1]), np.append(low, high[::-1])
            band = _curve(*outline, QPen(Qt.PenStyle.NoPen), span, "all")
            band.setBrush(colours.colour(mark.colour, mark.opacity))
            yield band
        case Bars():
            yield pg.BarGraphItem(
                x=mark.x,
                height=mark.y,
                width=mark.width,
                brush=colours.colour(mark.colour, 0.75),
                pen=QPen(Qt.PenStyle.NoPen),
            )
        case Level():
            yield pg.InfiniteLine(
                mark.value, 90 if mark.upright else 0, _pen(mark.colour, 1.2, "dashed")
            )
        case Points():
            x, y = np.asarray(mark.x, dtype=float), np.asarray(mark.y, dtype=float)
            if mark.low is not None:
                ends = np.column_stack([mark.low, mark.high, np.full(len(x), np.nan)]).ravel()
                whiskers = (ends, np.repeat(y, 3)) if mark.sideways else (np.repeat(x, 3), ends)
                yield _curve(*whiskers, _pen(mark.colour, 3 if mark.sideways else 1.5), span)
            yield Dots(x, y, colours.colour(mark.colour).rgba(), mark.size + 0.5 * (mark.size > 2))
        case HeatMap():
            values = mark.values[:: -(-len(mark.values) // 2000)].T
            left, right, bottom, top = mark.extent
            picture = QPixmap.fromImage(as_image(to_argb(values, mark.shading)))
            image = QGraphicsPixmapItem(picture)
            image.setShapeMode(QGraphicsPixmapItem.ShapeMode.BoundingRectShape)
            x_scale, y_scale = (right - left) / picture.width(), (top - bottom) / picture.height()
            image.setTransform(QTransform(x_scale, 0, 0, y_scale, left, bottom))
            yield image
