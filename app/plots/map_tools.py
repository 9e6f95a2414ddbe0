"""What the mouse does on a map: pan, pick, lasso, move, add, toggle or draw."""

import math
import time
from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsPolygonItem

from ..style import theme
from .readout import nearest_patch
from .sketch import KEYS, Sketch

if TYPE_CHECKING:
    from .canvas import Canvas

TOOLS = {
    "pan": (
        "Pan",
        "Drag to pan, scroll to zoom, click to pick a patch, and double-click to see all.",
    ),
    "lasso": ("Lasso", "Draw round patches to select them. Hold Shift to add to the selection."),
    "move": ("Move", "Drag a patch, or all the selected ones."),
    "add": ("Add", "Click where the new patch goes."),
    "toggle": ("Occupy", "Click a patch to make it occupied or empty at the start."),
}
DRAWING_TOOLS = {
    "line": ("Draw a line", f"Click each corner. {KEYS}"),
    "polygon": ("Draw an area", f"Click each corner. {KEYS}"),
}


class MapView(pg.ViewBox):  # type: ignore[misc]
    # Ids, and whether they add to the selection.
    picked = Signal(list, bool)
    moved = Signal(float, float)
    placed = Signal(float, float)
    toggled = Signal(str)
    # A shapely line or polygon, in the map's coordinates.
    drawn = Signal(object)

    def __init__(self, canvas: "Canvas") -> None:
        super().__init__(enableMenu=False)
        self.canvas, self.tool, self._moving = canvas, "pan", False
        self._outline: list[QPointF] = []
        self._loop = QGraphicsPolygonItem(self.childGroup)
        self._loop.setZValue(1000)
        self.sketch = Sketch()
        self.sketch.setParentItem(self.childGroup)
        self.sketch.setZValue(999)
        self._last_wheel_time = -math.inf
        self.disableAutoRange()

    def use(self, tool: str) -> None:
        self.tool, self.sketch.closed = tool, tool == "polygon"
        self.sketch.truncate(0)
        shapes = Qt.CursorShape
        self.setCursor(shapes.CrossCursor if tool in DRAWING_TOOLS else shapes.ArrowCursor)

    @property
    def drawing(self) -> bool:
        return self.tool in DRAWING_TOOLS and self.canvas.patch_layer is not None

    @property
    def wheel_active(self) -> bool:
        """Whether the wheel has just turned, and so may well turn again."""
        return time.monotonic() - self._last_wheel_time < 0.1

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        self._last_wheel_time = time.monotonic()
        super().wheelEvent(event, axis)

    def _patch_at(self, point: QPointF) -> str | None:
        assert self.canvas.patch_layer is not None
        patches = self.canvas.patch_layer.mark
        place = nearest_patch(patches, point.x(), point.y(), self.viewPixelSize()[0])
        return None if place is None else patches.ids[place]

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.double() and (self.tool == "pan" or self.canvas.patch_layer is None):
            self.canvas.fit()
        if self.canvas.patch_layer is None or event.button() != Qt.MouseButton.LeftButton:
            return
        point = self.mapSceneToView(event.scenePos())
        if event.double():
            self._finish()
        elif self.drawing:
            self.sketch.add(point.x(), point.y())
        elif self.tool == "add":
            self.placed.emit(point.x(), point.y())
        elif (patch := self._patch_at(point)) is not None and self.tool == "toggle":
            self.toggled.emit(patch)
        else:
            self.picked.emit([] if patch is None else [patch], _extends_selection(event))

    def _finish(self) -> None:
        if (shape := self.sketch.geometry()) is not None:
            self.sketch.truncate(0)
            self.drawn.emit(shape)

    def handle_key(self, event: QKeyEvent) -> bool:
        """Handle a key, and say whether it was used.

        While a shape is being drawn its keys are its own, though Esc is also Stop's.
        """
        keys, key = Qt.Key, event.key()
        ours = (keys.Key_Escape, keys.Key_Backspace, keys.Key_Return, keys.Key_Enter)
        if not self.sketch.corners or key not in ours:
            return False
        event.accept()
        if event.type() != QEvent.Type.KeyPress:
            return True
        if key == keys.Key_Escape:
            self.sketch.truncate(0)
        elif key == keys.Key_Backspace:
            self.sketch.truncate(-1)
        else:
            self._finish()
        return True

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        layer, left = self.canvas.patch_layer, event.button() == Qt.MouseButton.LeftButton
        start = self.mapSceneToView(event.buttonDownScenePos())
        point = self.mapSceneToView(event.scenePos())
        if event.isStart():
            grabbed = self._patch_at(start) if layer and left and self.tool == "move" else None
            self._moving, self._outline = grabbed is not None, [start]
            if layer and grabbed is not None and not layer.selected[layer.mark.ids.index(grabbed)]:
                self.picked.emit([grabbed], False)
        if layer and left and self.tool == "lasso":
            self._lasso(event, point)
        elif layer and self._moving:
            shift = point - start
            self.canvas.decorations.shift = None if event.isFinish() else (shift.x(), shift.y())
            self.canvas.decorations.update()
            if event.isFinish():
                self.moved.emit(shift.x(), shift.y())
        else:
            super().mouseDragEvent(event, axis)
        event.accept()

    def _lasso(self, event: Any, point: QPointF) -> None:
        self._outline.append(point)
        self._loop.setPen(QPen(theme.current().colour(theme.current().accent), 0))
        self._loop.setBrush(theme.current().colour(theme.current().accent, 0.12))
        self._loop.setPolygon(QPolygonF([] if event.isFinish() else self._outline))
        if event.isFinish() and len(self._outline) > 2 and self.canvas.patch_layer is not None:
            import shapely

            patches = self.canvas.patch_layer.mark
            loop = shapely.Polygon([(corner.x(), corner.y()) for corner in self._outline])
            held = shapely.contains_xy(loop, patches.x, patches.y)
            inside = np.flatnonzero(held if patches.hidden is None else held & ~patches.hidden)
            self.picked.emit(
                [patches.ids[place] for place in inside.tolist()], _extends_selection(event)
            )


def _extends_selection(event: Any) -> bool:
    return bool(
        event.modifiers()
        & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier)
    )
