"""Shapely's lines and polygons as Qt's paths."""

from collections.abc import Iterator

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QTransform

from metapop.arrays import Shapes
from metapop.report.figures.map_layout import Frame, strokes


def paths(shapes: Shapes) -> Iterator[QPainterPath]:
    """One for each shape. They are all lines, or all polygons."""
    if not len(shapes):
        return
    corners, starts, owners = strokes(shapes)
    ends, lasts = np.append(starts[1:], len(corners)), np.diff(owners, append=-1) != 0
    path = QPainterPath()
    for start, end, last in zip(starts.tolist(), ends.tolist(), lasts.tolist(), strict=True):
        stroke = pg.functions.create_qpolygonf(end - start)
        pg.functions.ndarray_from_qpolygonf(stroke)[:] = corners[start:end]
        path.addPolygon(stroke)
        if last:
            yield path
            path = QPainterPath()


def to_pixels(frame: Frame) -> QTransform:
    scale = frame.scale
    return QTransform(scale, 0, 0, -scale, -frame.left * scale, frame.top * scale)


def cosmetic_pen(painter: QPainter, colour: QColor, width: float) -> QPen:
    """A pen whose `width` is in pixels, whatever the zoom."""
    pen = QPen(colour, width * painter.device().devicePixelRatioF())
    pen.setCosmetic(True)
    return pen
