"""A map's layers on screen. Each is drawn once into a picture, which panning merely slides."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QTimer
from PySide6.QtGui import QImage, QPainter

from metapop.report.figures.map_layout import Frame

from .dots import PixelItem

# In pixels: how far a picture reaches past the edge of what it shows.
PICTURE_PADDING = 24
# Pictures are cut at multiples of this, which are whole pixels on a screen scaled by quarters.
GRID = 4
# A picture for another zoom is stretched until the wheel has rested this long.
ZOOM_DELAY_MILLISECONDS = 120


class MapItem(PixelItem):
    def frame(self) -> Frame | None:
        """What the view shows, once it has a size."""
        box = self.getViewBox()
        (left, right), (bottom, top) = box.viewRange()
        scale = box.width() / (right - left) if right > left else 0
        return Frame(left, right, bottom, top, scale) if 0 < scale < np.inf else None

    def paint(self, painter: QPainter, *_: Any) -> None:
        if (frame := self.frame()) is not None:
            corner = painter.worldTransform().map(QPointF(frame.left, frame.top))
            painter.save()
            painter.resetTransform()
            painter.translate(round(corner.x()), round(corner.y()))
            self.paint_frame(painter, frame)
            painter.restore()

    def paint_frame(self, painter: QPainter, frame: Frame) -> None:
        """The painter counts pixels from the frame's top left corner."""
        raise NotImplementedError


class Layer(MapItem):
    mark: Any
    # In pixels, how far its picture reaches past the view.
    margin = 32

    def __init__(self, bounds: Any) -> None:
        """Make a layer of things with these `bounds`: each one's left, bottom, right and top."""
        super().__init__()
        self.set_bounds(bounds)
        self.picture: tuple[Frame, QImage] | None = None
        self._zoom_timer = QTimer(self, singleShot=True, interval=ZOOM_DELAY_MILLISECONDS)
        self._zoom_timer.timeout.connect(self._rested)
        self._seen: Frame | None = None

    def set_bounds(self, bounds: Any) -> None:
        self._low = np.fmin.reduce(bounds[:, :2], initial=np.inf).tolist()
        self._high = np.fmax.reduce(bounds[:, 2:], initial=-np.inf).tolist()

    @property
    def busy(self) -> bool:
        return self._zoom_timer.isActive()

    def invalidate(self) -> None:
        self.picture = None
        self._zoom_timer.stop()
        self.update()

    def _rested(self) -> None:
        self.update()

    def _part(self, frame: Frame, margin: int) -> Frame | None:
        """The part of the frame, and of a margin round it, where the layer has anything."""
        across, down = frame.pixels(*np.array([self._low, self._high]).T)
        left, top = (max(low - PICTURE_PADDING, -margin) for low in (across[0], down[1]))
        right = min(across[1] + PICTURE_PADDING, frame.width + margin)
        bottom = min(down[0] + PICTURE_PADDING, frame.height + margin)
        return frame.part(left, top, right, bottom) if left < right and top < bottom else None

    def _covers(self, frame: Frame) -> bool:
        if (needed := self._part(frame, 0)) is None:
            return True
        if self.picture is None or not same_zoom(self.picture[0], frame):
            return False
        held = self.picture[0].grown(0.5)
        across = held.left <= needed.left and needed.right <= held.right
        return across and held.bottom <= needed.bottom and needed.top <= held.top

    def paint_frame(self, painter: QPainter, frame: Frame) -> None:
        held = self.picture[0] if self.picture else None
        zoomed = held is not None and not same_zoom(held, frame)
        if zoomed and self.getViewBox().wheel_active and frame != self._seen:
            self._zoom_timer.start()
        self._seen = frame
        stale = not self._zoom_timer.isActive() and not self._covers(frame)
        if stale and (wanted := self._part(frame, self.margin)):
            # On the last picture's pixels, so that what the two share need not be drawn again.
            grid = frame if held is None or zoomed else held
            self.render_picture(
                grid.part(*_corners(wanted, grid, GRID)), painter.device().devicePixelRatioF()
            )
        if self.picture:
            held, image = self.picture
            left, top, right, bottom = _corners(held, frame)
            if same_zoom(held, frame):
                painter.drawImage(QPointF(left, top), image)
            else:
                painter.drawImage(QRectF(left, top, right - left, bottom - top), image)

    def render_picture(self, frame: Frame, ratio: float) -> None:
        """Draw the layer's picture.

        After a pan, only the strips that have come into view are drawn.
        """
        if self.picture is None or not same_zoom(self.picture[0], frame):
            self.picture = frame, render_image(self.draw, frame, ratio)
            return
        held, image = self.picture

        def extend(painter: QPainter, frame: Frame) -> None:
            width, height = round(frame.width), round(frame.height)
            corners = _corners(held, frame)
            painter.drawImage(QPointF(*corners[:2]), image)
            left, top, right, bottom = np.clip(corners, 0, (width, height) * 2).tolist()
            above, below = (0, 0, width, top), (0, bottom, width, height)
            for strip in (above, below, (0, top, left, bottom), (right, top, width, bottom)):
                if strip[0] < strip[2] and strip[1] < strip[3]:
                    # Drawn a little larger, so that rims run on across the seam.
                    drawn = render_image(self.draw, frame.part(*strip).grown(GRID), ratio)
                    painter.setClipRect(QRectF(QPointF(*strip[:2]), QPointF(*strip[2:])))
                    painter.drawImage(QPointF(strip[0] - GRID, strip[1] - GRID), drawn)

        self.picture = frame, render_image(extend, frame, ratio)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        raise NotImplementedError


def render_image(draw: Callable[[QPainter, Frame], None], frame: Frame, ratio: float) -> QImage:
    size = round(frame.width * ratio), round(frame.height * ratio)
    image = QImage(*size, QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    image.fill(0)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw(painter, frame)
    return image


def same_zoom(one: Frame, other: Frame) -> bool:
    return abs(one.scale / other.scale - 1) < 1e-6


def _corners(part: Frame, whole: Frame, grid: int = 1) -> tuple[float, float, float, float]:
    """The left, top, right and bottom of one frame in another's pixels.

    With a `grid` they are rounded outwards to it, and otherwise to the nearest pixel.
    """
    (left, right), (bottom, top) = whole.pixels(
        np.array(part.extent[:2]), np.array(part.extent[2:])
    )
    down, up = (np.floor, np.ceil) if grid > 1 else (np.round, np.round)
    left, top = grid * down(np.array([left, top]) / grid)
    right, bottom = grid * up(np.array([right, bottom]) / grid)
    return float(left), float(top), float(right), float(bottom)
