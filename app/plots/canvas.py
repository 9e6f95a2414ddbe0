"""A figure on screen."""

import math
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QCoreApplication, QEvent, QPointF, Qt
from PySide6.QtGui import QCursor, QPainter
from PySide6.QtWidgets import QLabel, QToolTip, QVBoxLayout, QWidget

from metapop.report.figures import Figure, round_logarithms
from metapop.report.wording import number, power_of_ten

from .. import theme
from .legend import legend
from .map_tools import MapView
from .marks import items
from .patches import PatchDots
from .readout import read_out


class Axis(pg.AxisItem):  # type: ignore[misc]
    """Takes logarithms as given, since pyqtgraph's own log mode fails on zeros and past 1e308."""

    def __init__(self, side: str) -> None:
        super().__init__(side, maxTickLength=-4)
        self.described: tuple[Any, ...] = ()
        self.logarithms = self.plain = False
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0, hideOverlappingLabels=False, tickAlpha=38)

    def describe(self, label: str, log: bool, ticks: Any, grid: bool) -> None:
        look = theme.current()
        if self.described == (label, log, ticks, grid, look):
            return
        self.described, self.logarithms = (label, log, ticks, grid, look), log
        self.plain = label.startswith(("Year", "Survey", "Lag"))
        self.setPen(look.muted)
        self.setTextPen(look.muted)
        self.setLabel(escape(label), color=look.text)
        self.setTicks([list(ticks.items())] if ticks else None)
        self.setGrid(255 if grid else False)

    def boundingRect(self) -> Any:
        # Room for the labels at the very ends, which pyqtgraph would leave out.
        return super().boundingRect().adjusted(0, -10, 0, 10)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        if self.logarithms and (ticks := round_logarithms(low, high)):
            return [(1, ticks)]
        return super().tickValues(low, high, size)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        wanted = abs(high - low) / max(size / (85 if self.orientation == "bottom" else 50), 2)
        if not 0 < wanted < math.inf:
            return []
        power = 10.0 ** math.floor(math.log10(wanted))
        step = next(step * power for step in (1, 2, 5, 10) if step * power >= wanted * 0.8)
        whole = self.plain or self.logarithms
        return [(max(step, 1) if whole else step, 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.logarithms:
            return [power_of_ten(value, 4) for value in values]
        return [
            f"{value:.0f}" if self.plain else number(round(value / spacing) * spacing, 10)
            for value in values
        ]


class Canvas(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.figure: Figure | None = None
        self.dots: PatchDots | None = None
        self.box, self.axes = MapView(self), {side: Axis(side) for side in ("bottom", "left")}
        self.plot = pg.PlotWidget(viewBox=self.box, axisItems=self.axes, enableMenu=False)
        self.plot.hideButtons()
        self.plot.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.plot.getPlotItem().layout.setContentsMargins(4, 10, 22, 4)
        self.plot.scene().sigMouseMoved.connect(self._hovered)
        self.plot.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.key = QLabel(
            wordWrap=True, textFormat=Qt.TextFormat.RichText, alignment=Qt.AlignmentFlag.AlignCenter
        )
        self._items: list[Any] = []
        self._frame: object = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 0, 4, 0)
        layout.addWidget(self.plot, 1)
        layout.addWidget(self.key)

    def draw(self, figure: Figure) -> None:
        self.figure = figure
        self.plot.setBackground(theme.current().base)
        self.plot.setAccessibleName(figure.title)
        for item in self._items:
            self.box.scene().removeItem(item)
        span = figure.limits()[1]
        self._items = [item for mark in figure.marks for item in items(mark, span)]
        for depth, item in enumerate(self._items):
            item.setZValue(depth)
            item.setParentItem(self.box.childGroup)
        self.dots = next((item for item in self._items if isinstance(item, PatchDots)), None)
        self.axes["bottom"].describe(figure.x_label, figure.log_x, figure.x_ticks, False)
        self.axes["left"].describe(figure.y_label, figure.log_y, figure.y_ticks, not figure.map)
        self.key.setText(legend(figure))
        # A map keeps its zoom while its patches are edited or recoloured.
        frame = figure.map and figure.x_label
        if not figure.map or frame != self._frame or not self._in_sight():
            self.fit()
        self._frame = frame
        # The scene would otherwise ask for a second painting just after the first.
        QCoreApplication.sendPostedEvents(self.plot.scene(), QEvent.Type.MetaCall)

    def _in_sight(self) -> bool:
        assert self.figure is not None and self.figure.map is not None
        (left, right), (bottom, top) = self.box.viewRange()
        x, y = self.figure.map.x, self.figure.map.y
        return bool(np.any((x > left) & (x < right) & (y > bottom) & (y < top)))

    def forget_zoom(self) -> None:
        self._frame = None

    def fit(self) -> None:
        if self.figure is not None:
            self.box.setAspectLocked(bool(self.figure.map))
            x_range, y_range = self.figure.limits()
            self.box.setRange(xRange=x_range, yRange=y_range, padding=0)

    def _hovered(self, place: QPointF) -> None:
        lines = []
        if self.figure is not None and self.box.sceneBoundingRect().contains(place):
            point = self.box.mapSceneToView(place)
            lines = read_out(self.figure, point.x(), point.y(), self.box.viewPixelSize())
        # Qt guesses whether a tooltip is HTML, so it is made HTML, with the text escaped.
        text = "<br>".join(f"<nobr>{escape(line)}</nobr>" for line in lines)
        QToolTip.showText(QCursor.pos(), text, self.plot)
