"""A figure on screen."""

import math
from copy import deepcopy
from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QCursor, QKeyEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import QLabel, QToolTip, QWidget

from metapop.report.figures.figure import Figure, HeatMap, Mark, Patches, round_length
from metapop.report.figures.legend import Entry, entries
from metapop.report.figures.map_layout import is_cased, stacked
from metapop.report.figures.map_marks import Backdrop, Overlay

from ..style import theme
from ..widgets.basic import column
from .axis import Axis
from .diff import alike
from .layers import Layer
from .legend import Legend
from .map_decorations import Furniture
from .map_layers import BackgroundLayer, CellLayer, OverlayLayer
from .map_tools import MapView
from .marks import items
from .patches import PatchLayer
from .readout import position, read_out


class Canvas(QWidget):
    def __init__(self) -> None:
        super().__init__()
        # As it was given, and without the layers that are hidden.
        self.figure: Figure | None = None
        self._visible: Figure | None = None
        self.dots: PatchLayer | None = None
        self.box, self.axes = MapView(self), {side: Axis(side) for side in ("bottom", "left")}
        self.plot = pg.PlotWidget(viewBox=self.box, axisItems=self.axes, enableMenu=False)
        self.plot.hideButtons()
        self.plot.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.plot.scene().sigMouseMoved.connect(self._hovered)
        self.plot.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.plot.installEventFilter(self)
        self.furniture = Furniture(self)
        self.furniture.setParentItem(self.box.childGroup)
        self.furniture.setZValue(998)
        self.place = QLabel(self.plot, textFormat=Qt.TextFormat.PlainText)
        self.place.setAutoFillBackground(True)
        self.place.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.place.hide()
        self.key = Legend()
        self.key.toggled.connect(self.toggle)
        self.box.sigResized.connect(self._refit)
        self.box.sigRangeChangedManually.connect(self._zoomed)
        # Each mark on screen, with its items.
        self._drawn: list[tuple[Mark, list[Any]]] = []
        self._look: object = None
        self._span = (0.0, 0.0)
        self._frame: object = None
        self._whole = True
        # By view and label, whether the reader wants a layer shown.
        self._view: object = None
        self._choices: dict[object, dict[str, bool]] = {}
        self.setLayout(column(self.plot, self.key, spacing=3, grow=self.plot))

    def draw(self, figure: Figure, view: str = "") -> None:
        """The reader's choice of layers is kept for each `view`, or else for each pair of axes."""
        self.figure, self._view = figure, view or (figure.x_label, figure.y_label)
        self._redraw()
        # A map keeps its zoom while its patches are edited or recoloured.
        frame = figure.map and figure.x_label
        if frame != self._frame:
            self.box.sketch.keep(0)
        if not figure.map or frame != self._frame or not self._in_sight():
            self.fit()
        self._frame = frame
        # Left until painting, a new range would ask for a second painting just after the first.
        self.box.prepareForPaint()

    def toggle(self, label: str) -> None:
        """Show a layer that is hidden, or hide one that is shown."""
        assert self._visible is not None
        self._choices.setdefault(self._view, {})[label] = label in self._visible.tucked
        self._redraw()
        if self._whole and not self._visible.map:
            self.fit()

    def showing(self) -> Figure:
        """The figure as the reader has it, for export: its layers, and its part if zoomed."""
        assert self.figure is not None and self._visible is not None
        figure = replace(self.figure, tucked=self._visible.tucked)
        if self._whole:
            return figure
        (left, right), (bottom, top) = self.box.viewRange()
        return replace(figure, x_range=(left, right), y_range=(bottom, top))

    @property
    def layers(self) -> list[Layer]:
        return [item for _, made in self._drawn for item in made if isinstance(item, Layer)]

    @property
    def busy(self) -> bool:
        """Whether a sharper picture is on its way."""
        return any(layer.busy for layer in self.layers)

    def notes(self) -> list[str]:
        """What the map should say in its corner."""
        said = [self.box.sketch.hint] if self.box.drawing else []
        pictures = (layer for layer in self.layers if isinstance(layer, BackgroundLayer))
        return said + [layer.problem for layer in pictures if layer.problem]

    def _redraw(self) -> None:
        assert self.figure is not None
        choices = self._choices.get(self._view, {})
        hidden = {label for label in (*self.figure.tucked, *choices) if not choices.get(label)}
        self._visible = figure = replace(self.figure, tucked=frozenset(hidden)).showing()
        self.plot.setAccessibleName(figure.title)
        if (look := (theme.current(), bool(figure.map))) != self._look:
            self._look = look
            self._start_afresh(bool(figure.map))
        if not figure.map:
            self.axes["bottom"].describe(figure.x_label, figure.log_x, figure.x_ticks, False)
            self.axes["left"].describe(figure.y_label, figure.log_y, figure.y_ticks, True)
            # Lines are cut off some way past the axis, so those for a far other one cannot serve.
            (low, high), (old_low, old_high) = figure.limits()[1], self._span
            reach = min(high - low, old_high - old_low)
            if max(abs(low - old_low), abs(high - old_high)) > reach:
                self._span = low, high
                self._start_afresh(False)
        earlier, self._drawn, self.dots = self._drawn, [], None
        for depth, mark in enumerate(stacked(figure) if figure.map else figure.marks):
            made = _reused(earlier, mark, figure)
            if made is None:
                made = _layers(mark, figure) if figure.map else list(items(mark, self._span))
            for item in made:
                item.setParentItem(self.box.childGroup)
                item.setZValue(depth)
            if isinstance(mark, Patches):
                self.dots = made[0]
            # A study may go on filling the arrays of its result so far, and that must show.
            self._drawn.append((mark if figure.map else deepcopy(mark), made))
        self._remove(earlier)
        self._show_key()

    def _start_afresh(self, is_map: bool) -> None:
        self._remove(self._drawn)
        self._drawn = []
        self.plot.setBackground(theme.current().base)
        plot = self.plot.getPlotItem()
        plot.layout.setContentsMargins(*((0, 0, 0, 0) if is_map else (8, 10, 26, 4)))
        for side in self.axes:
            plot.showAxis(side, not is_map)
        self.box.setAspectLocked(is_map)
        self.furniture.setVisible(is_map)
        self.box.sketch.setVisible(is_map)

    def _remove(self, drawn: list[tuple[Mark, list[Any]]]) -> None:
        for _, made in drawn:
            for item in made:
                self.box.scene().removeItem(item)

    def _show_key(self) -> None:
        if self.figure is not None and self._visible is not None:
            # What starts tucked comes last, and so is the first to go into the menu.
            tucked = self.figure.tucked
            listed = sorted(entries(self.figure), key=lambda entry: entry.label in tucked)
            hidden = self._visible.tucked
            # A hidden layer needs no scale, which would have to be drawn again at each change.
            listed = [
                Entry(entry.label, "box") if entry.shading and entry.label in hidden else entry
                for entry in listed
            ]
            self.key.present(listed, hidden, 2 if self.height() < 300 else 3)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_key()

    def _in_sight(self) -> bool:
        assert self.dots is not None
        (left, right), (bottom, top) = self.box.viewRange()
        bounds = self.dots.mark.bounds
        seen = (bounds[:, 2:] > (left, bottom)) & (bounds[:, :2] < (right, top))
        # The reader may have gone to look at the land between the patches.
        return bool(np.any(seen.all(axis=1))) or not self._whole

    def forget_zoom(self) -> None:
        """And the reader's choice of layers, as for another project."""
        self._frame, self._choices = None, {}

    def _zoomed(self) -> None:
        self._whole = False

    def fit(self) -> None:
        if self._visible is not None:
            self._whole = True
            x_range, (low, high) = self._visible.limits()
            if not (self._visible.map or self._visible.y_ticks or self._is_filled()):
                # In steps, so that the axis stands still while a slider moves the curves.
                step = round_length((high - low) / 12)
                high = step * math.ceil(high / step - 1e-9)
            self.box.setRange(xRange=x_range, yRange=(low, high), padding=0)

    def _is_filled(self) -> bool:
        """Whether a map of colours covers the plot."""
        marks = (mark for mark, _ in self._drawn if isinstance(mark, HeatMap))
        return any(mark.shading.shades != "density" for mark in marks)

    def _refit(self) -> None:
        """For a map whose room has changed. It stays whole unless the reader has zoomed."""
        if self._whole and self.dots is not None:
            self.fit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.place.hide()
        return isinstance(event, QKeyEvent) and self.box.takes(event)

    def _hovered(self, place: QPointF) -> None:
        lines, where = [], ""
        if self._visible is not None and self.box.sceneBoundingRect().contains(place):
            point, pixel = self.box.mapSceneToView(place), self.box.viewPixelSize()
            if self.box.drawing:
                self.box.sketch.follow(point.x(), point.y())
            else:
                lines = read_out(self._visible, point.x(), point.y(), pixel)
            if self.dots is not None:
                where = position(self.dots.mark, point.x(), point.y(), pixel[0])
        self.place.setText(f" {where} ")
        self.place.adjustSize()
        self.place.move(self.plot.rect().bottomRight() - self.place.rect().bottomRight())
        self.place.setVisible(bool(where))
        # Qt guesses whether a tooltip is HTML, so it is made HTML, with the text escaped.
        text = "<br>".join(f"<nobr>{escape(line)}</nobr>" for line in lines)
        QToolTip.showText(QCursor.pos(), text, self.plot)


def _layers(mark: Mark, figure: Figure) -> list[Any]:
    match mark:
        case Patches():
            return [PatchLayer(mark, is_cased(figure))]
        case Backdrop() | Overlay(background=True):
            return [BackgroundLayer(mark)]
        case HeatMap():
            return [CellLayer(mark)]
        case Overlay():
            return [OverlayLayer(mark)]
    return []


def _reused(earlier: list[tuple[Mark, list[Any]]], mark: Mark, figure: Figure) -> list[Any] | None:
    """Takes from `earlier` the items that can show this mark, if any can."""
    for place, (old, made) in enumerate(earlier):
        if isinstance(mark, Patches) and isinstance(old, Patches):
            made[0].show_instead(mark, is_cased(figure))
        elif made and isinstance(made[0], BackgroundLayer):
            if not (isinstance(mark, Backdrop | Overlay) and made[0].can_show(mark)):
                continue
            made[0].show_instead(mark)
        elif old.label != mark.label or not alike(old, mark):
            continue
        del earlier[place]
        return made
    return None
