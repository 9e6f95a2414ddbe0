"""A line or a polygon that is being drawn on a map, corner by corner."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPen

from metapop.report.figures.map_layout import Frame

from ..style import theme
from .dots import draw_dots
from .layers import MapItem
from .map_decorations import polygon
from .patches import SELECTED

KEYS = "Double-click or Enter ends it, Backspace takes a corner back, and Esc cancels."


class Sketch(MapItem):
    def __init__(self) -> None:
        super().__init__()
        # Whether it is a polygon.
        self.closed = False
        self.corners: list[tuple[float, float]] = []
        self.pointer: tuple[float, float] | None = None

    @property
    def hint(self) -> str:
        if not self.corners:
            return f"Click the {'polygon' if self.closed else 'line'}'s first corner."
        if len(self.corners) < 2 + self.closed:
            return "Click the next corner. Esc cancels."
        return KEYS

    def add(self, x: float, y: float) -> None:
        if self.corners[-1:] != [(x, y)]:
            self.corners.append((x, y))
        self.update()

    def truncate(self, corners: int) -> None:
        del self.corners[corners:]
        self.update()

    def follow(self, x: float, y: float) -> None:
        self.pointer = x, y
        if self.corners:
            self.update()

    def geometry(self) -> Any:
        """The sketched shape, or None while it has too few corners or encloses nothing."""
        import shapely

        if len(self.corners) < 2 + self.closed:
            return None
        if not self.closed:
            return shapely.LineString(self.corners)
        # A boundary that crosses itself becomes the pieces that it encloses.
        shape = shapely.Polygon(self.corners)
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        return None if shape.is_empty else shape

    def paint_frame(self, painter: QPainter, frame: Frame) -> None:
        if not self.corners:
            return
        colours = theme.current()
        x, y = frame.pixels(*np.array([*self.corners, self.pointer or self.corners[-1]]).T)
        outline = polygon(np.column_stack([x, y]))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if self.closed:
            painter.setPen(QPen(QColor(SELECTED), 1))
            painter.setBrush(colours.colour(SELECTED, 0.18))
            painter.drawPolygon(outline, Qt.FillRule.WindingFill)
        for pen in (QPen(QColor(colours.base), 4), QPen(QColor(SELECTED), 2)):
            painter.setPen(pen)
            painter.drawPolyline(outline)
        widths = np.full(len(self.corners), 7.0)
        draw_dots(painter, x[:-1], y[:-1], widths, np.uint32(QColor(SELECTED).rgba()))
