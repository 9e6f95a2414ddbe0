"""Dots, quick enough for a hundred thousand of them."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from metapop.arrays import Floats

from .colours import as_image

# More dots than this are stamped into an image instead of being drawn one by one.
MAX_VECTOR_DOTS = 700


def draw_dots(painter: QPainter, x: Floats, y: Floats, widths: Floats, colours: Any) -> None:
    """Draw dots in the painter's pixels. Later dots cover earlier ones."""
    if len(x) > MAX_VECTOR_DOTS:
        _rasterise(painter, x, y, widths, np.broadcast_to(colours, x.shape))
        return
    painter.setPen(Qt.PenStyle.NoPen)
    parts = (x, y, widths / 2, np.broadcast_to(colours, x.shape))
    for across, down, radius, colour in zip(*(part.tolist() for part in parts), strict=True):
        painter.setBrush(QColor.fromRgba(colour))
        painter.drawEllipse(QPointF(across, down), radius, radius)


def _rasterise(painter: QPainter, x: Floats, y: Floats, widths: Floats, colours: Any) -> None:
    # Stamped finer than the screen and then shrunk, so that small dots are round.
    ratio = painter.device().devicePixelRatioF()
    fine = ratio * (2 if ratio < 1.5 and len(x) < 20_000 else 1)
    radii = widths * fine / 2
    edge = int(radii.max()) + 1
    left, top = int(x.min() - edge / fine) - 1, int(y.min() - edge / fine) - 1
    columns, rows = ((x - left) * fine).astype(int), ((y - top) * fine).astype(int)
    width, height = (int(most + edge) // 2 * 2 + 2 for most in (columns.max(), rows.max()))
    across, down = np.mgrid[-edge : edge + 1, -edge : edge + 1].reshape(2, -1)
    distances = np.hypot(across, down)
    near = distances <= radii.max()
    offsets, distances = (down * width + across)[near], distances[near]
    pixels, centres = np.zeros(width * height, np.uint32), rows * width + columns
    batch = 500_000 // len(offsets) + 1
    for first in range(0, len(x), batch):
        part = slice(first, first + batch)
        reached = distances <= radii[part, None]
        # `put` writes in order, so the last dot to reach a pixel keeps it.
        pixels.put(
            (centres[part, None] + offsets)[reached], colours[part].repeat(reached.sum(axis=1))
        )
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    image = as_image(pixels.reshape(height, width), opaque_or_clear=True)
    painter.drawImage(QRectF(left, top, width / fine, height / fine), image)
    painter.restore()


class PixelItem(pg.GraphicsObject):  # type: ignore[misc]
    """An item that covers the plot, and paints in the screen's pixels."""

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()


class Dots(PixelItem):
    """Dots whose size on screen does not depend on the zoom. None of them is a Qt object."""

    def __init__(self, x: Floats, y: Floats, colour: int, width: float) -> None:
        super().__init__()
        self.xs, self.ys, self.colour, self.dot_width = x, y, np.uint32(colour), width

    def paint(self, painter: QPainter, *_: Any) -> None:
        transform = painter.worldTransform()
        area = transform.mapRect(self.boundingRect()).adjusted(-1, -1, 1, 1)
        x = self.xs * transform.m11() + transform.dx()
        y = self.ys * transform.m22() + transform.dy()
        inside = (x > area.left()) & (x < area.right()) & (y > area.top()) & (y < area.bottom())
        painter.save()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_dots(painter, x[inside], y[inside], np.full(inside.sum(), self.dot_width), self.colour)
        painter.restore()
