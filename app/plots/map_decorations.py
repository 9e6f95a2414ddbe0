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
from .layers import MapItem
from .patches import SELECTED, PatchLayer
from .shapes import cosmetic_pen, to_pixels

if TYPE_CHECKING:
    from .canvas import Canvas

# Of the outlines that follow a drag. Any more are shown as dots.
MAX_DRAGGED_OUTLINES = 200


def polygon(corners: Floats) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in corners.tolist()])


class MapDecorations(MapItem):
    def __init__(self, canvas: "Canvas") -> None:
        super().__init__()
        self.canvas = canvas
        # How far east and north the selected patches are being dragged.
        self.shift: tuple[float, float] | None = None

    def paint_frame(self, painter: QPainter, frame: Frame) -> None:
        if (layer := self.canvas.patch_layer) is None:
            return
        colours, patches, font = theme.current(), layer.mark, QFont(self.canvas.font())
        font.setPixelSize(11)
        painter.setFont(font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.shift:
            _draw_dragged(painter, frame, layer, *self.shift)
        for name, left, middle in layout.labels(patches, frame):
            _draw_label(painter, name, left, middle)
        corners, words = layout.scale_bar(frame, patches.length_unit)
        _draw_label(painter, words, corners[0, 0] + 5, corners[0, 1] - 5)
        for pen in (QPen(colours.colour(colours.base, 0.8), 4), QPen(QColor(colours.text), 1.4)):
            painter.setPen(pen)
            painter.drawPolyline(polygon(corners))
        if patches.north is not None:
            corners, (x, y) = layout.north_arrow(frame, patches.north)
            _draw_label(painter, "N", x - painter.fontMetrics().horizontalAdvance("N") / 2, y)
            painter.setPen(QPen(QColor(colours.base), 1))
            painter.setBrush(QColor(colours.text))
            painter.drawPolygon(polygon(corners))
        for line, note in enumerate(self.canvas.notes()):
            available = int(frame.width - 5 * layout.INSET)
            note = painter.fontMetrics().elidedText(note, Qt.TextElideMode.ElideRight, available)
            _draw_label(painter, note, 8, 14 + 16 * line)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QColor(colours.rule))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(1, 1, round(frame.width) - 3, round(frame.height) - 3)


def _draw_label(painter: QPainter, text: str, left: float, middle: float) -> None:
    """Draw a label on a slip of the sheet's colour, so that it can be read over anything."""
    colours, width = theme.current(), painter.fontMetrics().horizontalAdvance(text)
    box = QRectF(left - 1, middle - layout.LINE_HEIGHT / 2, width + 2, layout.LINE_HEIGHT)
    painter.fillRect(box, colours.colour(colours.base, 0.72))
    painter.setPen(QColor(colours.text))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, text)


def _draw_dragged(
    painter: QPainter, frame: Frame, layer: PatchLayer, east: float, north: float
) -> None:
    """The selected patches, where they would be put down."""
    left, right, bottom, top = frame.extent
    frame = Frame(left - east, right - east, bottom - north, top - north, frame.scale)
    found = layout.symbols(layer.mark, frame).only(layer.selected)
    rows = np.append(found.dotted, found.outlined[MAX_DRAGGED_OUTLINES:])
    x, y = frame.pixels(layer.mark.x[rows], layer.mark.y[rows])
    x, y = x.clip(-20, frame.width + 20), y.clip(-20, frame.height + 20)
    draw_dots(painter, x, y, found.widths[rows], np.uint32(QColor(SELECTED).rgba()))
    painter.save()
    painter.setTransform(to_pixels(frame), True)
    painter.setPen(cosmetic_pen(painter, QColor(SELECTED), 1))
    painter.setBrush(theme.current().colour(SELECTED, 0.3))
    for path in layer.paths_of(found.outlined[:MAX_DRAGGED_OUTLINES]):
        painter.drawPath(path)
    painter.restore()
