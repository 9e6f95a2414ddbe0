"""What lies over a map: labels, the scale bar, the north arrow, and what is being dragged."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPolygonF

from metapop.arrays import Floats
from metapop.report.figures import map_layout as layout
from metapop.report.figures.map_layout import Frame

from ..style import theme
from .dots import draw_dots
from .layers import OnMap
from .patches import SELECTED, PatchLayer
from .shapes import pen_for, to_pixels

if TYPE_CHECKING:
    from .canvas import Canvas

# Of the outlines that follow a drag. Any more are shown as dots.
MOST_GHOSTS = 200


def polygon(corners: Floats) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in corners.tolist()])


class Furniture(OnMap):
    def __init__(self, canvas: "Canvas") -> None:
        super().__init__()
        self.canvas = canvas
        # How far east and north the selected patches are being dragged.
        self.shift: tuple[float, float] | None = None

    def show_in(self, painter: QPainter, frame: Frame) -> None:
        if (layer := self.canvas.dots) is None:
            return
        look, patches, font = theme.current(), layer.mark, QFont(self.canvas.font())
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.shift:
            _ghosts(painter, frame, layer, *self.shift)
        for name, left, middle in layout.labels(patches, frame):
            _write(painter, name, left, middle)
        corners, words = layout.scale_bar(frame, patches.length_unit)
        _write(painter, words, corners[0, 0] + 5, corners[0, 1] - 5)
        for pen in (QPen(look.colour(look.base, 0.8), 4), QPen(QColor(look.text), 1.4)):
            painter.setPen(pen)
            painter.drawPolyline(polygon(corners))
        if patches.north is not None:
            corners, (x, y) = layout.north_arrow(frame, patches.north)
            _write(painter, "N", x - painter.fontMetrics().horizontalAdvance("N") / 2, y)
            painter.setPen(QPen(QColor(look.base), 1))
            painter.setBrush(QColor(look.text))
            painter.drawPolygon(polygon(corners))
        for line, note in enumerate(self.canvas.notes()):
            room = int(frame.width - 5 * layout.INSET)
            note = painter.fontMetrics().elidedText(note, Qt.TextElideMode.ElideRight, room)
            _write(painter, note, 8, 14 + 16 * line)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QColor(look.rule))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(1, 1, round(frame.width) - 3, round(frame.height) - 3)


def _write(painter: QPainter, text: str, left: float, middle: float) -> None:
    """On a slip of the sheet's colour, so that it can be read over anything."""
    look, width = theme.current(), painter.fontMetrics().horizontalAdvance(text)
    slip = QRectF(left - 1, middle - layout.LINE_HEIGHT / 2, width + 2, layout.LINE_HEIGHT)
    painter.fillRect(slip, look.colour(look.base, 0.72))
    painter.setPen(QColor(look.text))
    painter.drawText(slip, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)


def _ghosts(painter: QPainter, frame: Frame, layer: PatchLayer, east: float, north: float) -> None:
    """The selected patches, where they would be put down."""
    left, right, bottom, top = frame.extent
    frame = Frame(left - east, right - east, bottom - north, top - north, frame.scale)
    found = layout.symbols(layer.mark, frame).only(layer.chosen)
    rows = np.append(found.dotted, found.outlined[MOST_GHOSTS:])
    x, y = frame.pixels(layer.mark.x[rows], layer.mark.y[rows])
    x, y = x.clip(-20, frame.width + 20), y.clip(-20, frame.height + 20)
    draw_dots(painter, x, y, found.widths[rows], np.uint32(QColor(SELECTED).rgba()))
    painter.save()
    painter.setTransform(to_pixels(frame), True)
    painter.setPen(pen_for(painter, QColor(SELECTED), 1))
    painter.setBrush(theme.current().colour(SELECTED, 0.3))
    for path in layer.paths_of(found.outlined[:MOST_GHOSTS]):
        painter.drawPath(path)
    painter.restore()
