"""The layers of a map other than its patches: backgrounds, cells and overlays."""

from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, Qt, QTimer
from PySide6.QtGui import QImage, QPainter

from metapop.errors import InputError
from metapop.report.figures import map_layout as layout
from metapop.report.figures.figure import HeatMap
from metapop.report.figures.map_layout import Frame
from metapop.report.figures.map_marks import Backdrop, Overlay

from ..style import theme
from .colours import as_image, to_argb
from .layers import Layer, render_image, same_zoom
from .shapes import cosmetic_pen, paths, to_pixels

_WORKER = ThreadPoolExecutor(1, "backgrounds")


def _draw_overlay(mark: Overlay, painter: QPainter, frame: Frame) -> None:
    """Draw an overlay at full strength, since its layer has the opacity."""
    import shapely

    points, lines, polygons = layout.by_dimension(layout.shapes_in(mark, frame).shapes)
    colour, side = theme.current().colour(mark.colour), layout.POINT_WIDTH
    for x, y in zip(*frame.pixels(*shapely.get_coordinates(points).T), strict=True):
        painter.fillRect(QRectF(x - side / 2, y - side / 2, side, side), colour)
    painter.setTransform(to_pixels(frame))
    painter.setPen(cosmetic_pen(painter, colour, mark.line_width))
    painter.setBrush(theme.current().colour(mark.colour, layout.TINT))
    for path in paths(polygons):
        painter.drawPath(path)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for path in paths(lines):
        painter.drawPath(path)


class OverlayLayer(Layer):
    def __init__(self, overlay: Overlay) -> None:
        super().__init__(overlay.bounds)
        self.mark = overlay
        self.setOpacity(overlay.opacity)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        _draw_overlay(self.mark, painter, frame)


class CellLayer(Layer):
    def __init__(self, cells: HeatMap) -> None:
        left, right, bottom, top = cells.extent
        super().__init__(np.array([[left, bottom, right, top]]))
        self.mark = cells
        self._pooled: tuple[Frame, HeatMap] | None = None

    def draw(self, painter: QPainter, frame: Frame) -> None:
        ratio = painter.device().devicePixelRatioF()
        if self._pooled is None or not same_zoom(self._pooled[0], frame):
            self._pooled = frame, layout.at_scale(self.mark, frame.scale * ratio)
        cells = self._pooled[1]
        left, right, bottom, top = cells.extent
        across, up = (right - left) / len(cells.x), (top - bottom) / len(cells.y)
        # Only the cells in the frame are coloured.
        first, lowest = int((frame.left - left) / across), int((frame.bottom - bottom) / up)
        first, lowest = max(first, 0), max(lowest, 0)
        last, highest = (frame.right - left) / across, (frame.top - bottom) / up
        values = cells.values[first : max(int(last) + 1, 0), lowest : max(int(highest) + 1, 0)]
        if values.size:
            width, height = across * values.shape[0], up * values.shape[1]
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            painter.setTransform(to_pixels(frame))
            area = QRectF(left + first * across, bottom + lowest * up, width, height)
            painter.drawImage(area, as_image(to_argb(values.T, cells.shading)))


def _background_image(mark: Backdrop | Overlay, frame: Frame, ratio: float) -> QImage:
    """Draw a background. This runs on the worker's thread, and so touches no QObject."""
    if isinstance(mark, Overlay):
        return render_image(partial(_draw_overlay, mark), frame, ratio)
    width, height = round(frame.width * ratio), round(frame.height * ratio)
    pixels = mark.raster.picture(frame.extent, width, height)
    image = QImage(pixels.data, width, height, QImage.Format.Format_RGBA8888)
    image = image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(ratio)
    return image


class BackgroundLayer(Layer):
    """A file may be of any size, so it is drawn on another thread. The last picture stays."""

    margin = 240

    def __init__(self, mark: Backdrop | Overlay) -> None:
        super().__init__(mark.raster.bounds if isinstance(mark, Backdrop) else mark.bounds)
        self.problem = ""
        self.set_mark(mark)
        self._pending: tuple[Frame, Future[QImage]] | None = None
        self._poll = QTimer(self, interval=15)
        self._poll.timeout.connect(self._collect)

    @property
    def busy(self) -> bool:
        return super().busy or self._pending is not None

    def can_reuse_for(self, mark: Backdrop | Overlay) -> bool:
        """Whether its picture serves for this mark, at some opacity."""
        own = self.mark
        if isinstance(mark, Backdrop) and isinstance(own, Backdrop):
            return mark.raster is own.raster
        if isinstance(mark, Overlay) and isinstance(own, Overlay):
            return mark.shapes is own.shapes and mark.colour == own.colour
        return False

    def set_mark(self, mark: Backdrop | Overlay) -> None:
        self.mark = mark
        self.setOpacity(mark.opacity)

    def _covers(self, frame: Frame) -> bool:
        # The next picture is asked for before this one runs out.
        return super()._covers(frame.grown(self.margin / 3))

    def render_picture(self, frame: Frame, ratio: float) -> None:
        if self._pending is None:
            self._pending = frame, _WORKER.submit(_background_image, self.mark, frame, ratio)
            self._poll.start()

    def _collect(self) -> None:
        if self._pending is None or not self._pending[1].done():
            return
        (frame, work), self._pending = self._pending, None
        self._poll.stop()
        try:
            self.picture, self.problem = (frame, work.result()), ""
        except InputError as error:
            self.picture, self.problem = (frame, QImage()), error.problem
        self.update()
