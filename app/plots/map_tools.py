"""What the mouse does on a map: pan, pick, lasso, move, add or toggle."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QPen, QPolygonF
from PySide6.QtWidgets import QGraphicsPolygonItem

from .. import theme
from .readout import nearest_patch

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


class MapView(pg.ViewBox):  # type: ignore[misc]
    # Ids, and whether they add to the selection.
    picked = Signal(list, bool)
    moved = Signal(float, float)
    placed = Signal(float, float)
    toggled = Signal(str)

    def __init__(self, canvas: "Canvas") -> None:
        super().__init__(enableMenu=False)
        self.canvas, self.tool, self._moving = canvas, "pan", False
        self._outline: list[QPointF] = []
        self._loop = QGraphicsPolygonItem(self.childGroup)
        self._loop.setZValue(1000)
        self.disableAutoRange()

    def use(self, tool: str) -> None:
        self.tool = tool

    def _patch_at(self, point: QPointF) -> str | None:
        assert self.canvas.dots is not None
        patches = self.canvas.dots.patches
        place = nearest_patch(patches, point.x(), point.y(), self.viewPixelSize()[0])
        return None if place is None else patches.ids[place]

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        if event.double() and (self.tool == "pan" or self.canvas.dots is None):
            self.canvas.fit()
        if (
            event.double()
            or self.canvas.dots is None
            or event.button() != Qt.MouseButton.LeftButton
        ):
            return
        point = self.mapSceneToView(event.scenePos())
        patch = self._patch_at(point)
        if self.tool == "add":
            self.placed.emit(point.x(), point.y())
        elif self.tool == "toggle" and patch is not None:
            self.toggled.emit(patch)
        else:
            self.picked.emit([] if patch is None else [patch], _adding(event))

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        dots, left = self.canvas.dots, event.button() == Qt.MouseButton.LeftButton
        start, point = (
            self.mapSceneToView(event.buttonDownScenePos()),
            self.mapSceneToView(event.scenePos()),
        )
        if event.isStart():
            grabbed = self._patch_at(start) if dots and left and self.tool == "move" else None
            self._moving, self._outline = grabbed is not None, [start]
            if (
                dots
                and grabbed is not None
                and not dots.chosen[dots.order == dots.patches.ids.index(grabbed)].any()
            ):
                self.picked.emit([grabbed], False)
        if dots and left and self.tool == "lasso":
            self._lasso(event, point)
        elif dots and self._moving:
            shift = point - start
            dots.shift_chosen(*((0, 0) if event.isFinish() else (shift.x(), shift.y())))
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
        if event.isFinish() and len(self._outline) > 2 and self.canvas.dots is not None:
            import shapely

            patches = self.canvas.dots.patches
            loop = shapely.Polygon([(corner.x(), corner.y()) for corner in self._outline])
            inside = np.flatnonzero(shapely.contains_xy(loop, patches.x, patches.y))
            self.picked.emit([patches.ids[place] for place in inside.tolist()], _adding(event))


def _adding(event: Any) -> bool:
    return bool(
        event.modifiers()
        & (Qt.KeyboardModifier.ShiftModifier | Qt.KeyboardModifier.ControlModifier)
    )
