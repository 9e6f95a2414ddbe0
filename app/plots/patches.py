"""Patches as dots, quick enough to pan with a hundred thousand of them."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

from metapop.arrays import Floats, Integers
from metapop.report.figures import GREY, SHADES, Patches, Shading, dot_width, round_length
from metapop.report.wording import number

from .. import theme

# More dots than this are stamped into an image instead of being drawn one by one.
SMOOTH_UP_TO = 700


def shaded(values: Floats, shading: Shading, unknown: int = 0) -> Any:
    """Each value's colour as 0xAARRGGBB."""
    if shading.kinds:
        table = np.array(
            [theme.current().colour(colour).rgba() for _, colour in shading.kinds], np.uint32
        )
        places = values
    else:
        stops = np.array(
            [list(bytes.fromhex(f"{colour[1:]}ff"[:8])) for colour in SHADES[shading.shades]]
        )
        steps = np.linspace(0, len(stops) - 1, 256)
        red, green, blue, alpha = (
            np.interp(steps, np.arange(len(stops)), part).astype(np.uint32) for part in stops.T
        )
        table = (alpha << 24 | red << 16 | green << 8 | blue).astype(np.uint32)
        places = 255 * (values - shading.low) / (shading.high - shading.low)
    chosen = table[np.nan_to_num(places).clip(0, len(table) - 1).astype(int)]
    return np.where(np.isnan(values), np.uint32(unknown), chosen)


def as_image(pixels: Any) -> QImage:
    pixels = np.ascontiguousarray(pixels, np.uint32)
    return QImage(pixels.data, pixels.shape[1], pixels.shape[0], QImage.Format.Format_ARGB32).copy()


def stamp(
    painter: QPainter, area: QRectF, x: Floats, y: Floats, radius: Floats, colours: Any
) -> None:
    """Later dots cover earlier ones."""
    ratio = painter.device().devicePixelRatioF()
    radius = np.minimum(radius * ratio, 9)
    edge = int(radius.max()) + 2
    width, height = (int(side * ratio) + 2 * edge + 2 for side in (area.width(), area.height()))
    column, row = (
        (np.clip(v - low, 0, side) * ratio).astype(int) + edge
        for v, low, side in ((x, area.left(), area.width()), (y, area.top(), area.height()))
    )
    places, owner = row * width + column, np.zeros(width * height, np.int32)
    across, down = np.mgrid[-edge : edge + 1, -edge : edge + 1].reshape(2, -1)
    distances, numbers = np.hypot(across, down), np.arange(1, len(x) + 1, dtype=np.int32)
    for distance in np.unique(distances[distances <= radius.max() + 0.3]):
        reaching = radius + 0.3 >= distance
        centres, dots = places[reaching], numbers[reaching]
        for offset in (down * width + across)[distances == distance]:
            np.maximum.at(owner, centres + offset, dots)
    image = as_image(np.append(np.uint32(0), colours)[owner].reshape(height, width))
    image.setDevicePixelRatio(ratio)
    painter.drawImage(QPointF(area.left() - edge / ratio, area.top() - edge / ratio), image)


class Dots(pg.GraphicsObject):  # type: ignore[misc]
    """Dots whose size on screen does not depend on the zoom. None of them is a Qt object."""

    def __init__(self, x: Floats, y: Floats, colours: Any, widths: Floats) -> None:
        super().__init__()
        self.xs, self.ys, self.colours, self.widths = x, y, colours, widths

    def boundingRect(self) -> QRectF:
        return self.viewRect() or QRectF()

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def scaled(self, visible: int) -> float:
        return 1.0

    def on_screen(
        self, painter: QPainter, x: Floats, y: Floats
    ) -> tuple[QRectF, Floats, Floats, Integers]:
        transform = painter.worldTransform()
        area = transform.mapRect(self.boundingRect())
        x, y = x * transform.m11() + transform.dx(), y * transform.m22() + transform.dy()
        inside = (
            (x > area.left() - 1)
            & (x < area.right() + 1)
            & (y > area.top() - 1)
            & (y < area.bottom() + 1)
        )
        return area, x, y, np.flatnonzero(inside)

    def paint(self, painter: QPainter, *_: Any) -> None:
        area, x, y, visible = self.on_screen(painter, self.xs, self.ys)
        radius = self.widths * self.scaled(len(visible)) / 2
        painter.save()
        painter.resetTransform()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if len(visible) > SMOOTH_UP_TO:
            stamp(painter, area, x[visible], y[visible], radius[visible], self.colours[visible])
        else:
            painter.setPen(QPen(theme.current().colour("#ffffff", 0.55), 0.6))
            for left, top, size, colour in zip(
                *(v[visible].tolist() for v in (x, y, radius, self.colours)), strict=True
            ):
                painter.setBrush(QColor.fromRgba(colour))
                painter.drawEllipse(QPointF(left, top), size, size)
        self.decorate(painter, area, x, y, radius, visible)
        painter.restore()

    def decorate(
        self,
        painter: QPainter,
        area: QRectF,
        x: Floats,
        y: Floats,
        radius: Floats,
        visible: Integers,
    ) -> None:
        pass


class PatchDots(Dots):
    """With the selection ringed, and a scale bar."""

    def __init__(self, patches: Patches) -> None:
        self.patches, self.order = patches, patches.order
        colours = shaded(patches.values, patches.shading, QColor(GREY).rgba() & 0x70FFFFFF)
        super().__init__(
            *(part[self.order] for part in (patches.x, patches.y, colours, patches.sizes))
        )
        self.chosen = np.zeros(len(self.order), dtype=bool)

    def choose(self, ids: frozenset[str]) -> None:
        chosen = (
            [name in ids for name in self.patches.ids] if ids else np.zeros(len(self.order), bool)
        )
        self.chosen = np.array(chosen)[self.order]
        self.update()

    def shift_chosen(self, east: float, north: float) -> None:
        self.xs = self.patches.x[self.order] + east * self.chosen
        self.ys = self.patches.y[self.order] + north * self.chosen
        self.update()

    def scaled(self, visible: int) -> float:
        return 1.25 * dot_width(max(visible, 1)) / dot_width(len(self.order))

    def decorate(
        self,
        painter: QPainter,
        area: QRectF,
        x: Floats,
        y: Floats,
        radius: Floats,
        visible: Integers,
    ) -> None:
        ink, ringed = QColor(theme.current().text), visible[self.chosen[visible]]
        painter.setPen(QPen(ink, 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if len(ringed) > SMOOTH_UP_TO:
            stamp(
                painter,
                area,
                x[ringed],
                y[ringed],
                radius[ringed],
                np.full(len(ringed), ink.rgba(), np.uint32),
            )
        else:
            for place in ringed:
                painter.drawEllipse(
                    QPointF(x[place], y[place]), radius[place] + 1.5, radius[place] + 1.5
                )
        if (span := self.boundingRect().width()) > 0:
            length = round_length(span / 6)
            left = area.bottomLeft() + QPointF(14, -12)
            right, tick = left + QPointF(area.width() * length / span, 0), QPointF(0, -4)
            painter.drawPolyline([left + tick, left, right, right + tick])
            painter.drawText(left + QPointF(4, -7), f"{number(length)} {self.patches.length_unit}")
