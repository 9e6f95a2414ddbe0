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
from .diff import equal
from .layers import Layer
from .legend import Legend
from .map_decorations import MapDecorations
from .map_layers import BackgroundLayer, CellLayer, OverlayLayer
from .map_tools import MapView
from .marks import items
from .patches import PatchLayer
from .readout import position, readout_lines


class Canvas(QWidget):
    def __init__(self) -> None:
        super().__init__()
        # As it was given, and without the layers that are hidden.
        self.figure: Figure | None = None
        self._visible: Figure | None = None
        self.patch_layer: PatchLayer | None = None
        self.box, self.axes = MapView(self), {side: Axis(side) for side in ("bottom", "left")}
        self.plot = pg.PlotWidget(viewBox=self.box, axisItems=self.axes, enableMenu=False)
        self.plot.hideButtons()
        self.plot.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.plot.scene().sigMouseMoved.connect(self._on_hover)
        self.plot.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.plot.installEventFilter(self)
        self.decorations = MapDecorations(self)
        self.decorations.setParentItem(self.box.childGroup)
        self.decorations.setZValue(998)
        self.position_label = QLabel(self.plot, textFormat=Qt.TextFormat.PlainText)
        self.position_label.setAutoFillBackground(True)
        self.position_label.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.position_label.hide()
        self.legend = Legend()
        self.legend.toggled.connect(self.toggle)
        self.box.sigResized.connect(self._refit)
        self.box.sigRangeChangedManually.connect(self._on_zoom)
        # Each mark on screen, with its items.
        self._drawn: list[tuple[Mark, list[Any]]] = []
        self._style: object = None
        self._span = (0.0, 0.0)
        self._frame: object = None
        self._fitted = True
        # By view and label, whether the reader wants a layer shown.
        self._view: object = None
        self._choices: dict[object, dict[str, bool]] = {}
        self.setLayout(column(self.plot, self.legend, spacing=3, grow=self.plot))

    def draw(self, figure: Figure, view: str = "") -> None:
        """The reader's choice of layers is kept for each `view`, or else for each pair of axes."""
        self.figure, self._view = figure, view or (figure.x_label, figure.y_label)
        self._redraw()
        # A map keeps its zoom while its patches are edited or recoloured.
        frame = figure.map and figure.x_label
        if frame != self._frame:
            self.box.sketch.truncate(0)
        if not figure.map or frame != self._frame or not self._patches_in_view():
            self.fit()
        self._frame = frame
        # Left until painting, a new range would ask for a second painting just after the first.
        self.box.prepareForPaint()

    def toggle(self, label: str) -> None:
        """Show a layer that is hidden, or hide one that is shown."""
        assert self._visible is not None
        self._choices.setdefault(self._view, {})[label] = label in self._visible.hidden_layers
        self._redraw()
        if self._fitted and not self._visible.map:
            self.fit()

    def as_displayed(self) -> Figure:
        """The figure as the reader has it, for export: its layers, and its part if zoomed."""
        assert self.figure is not None and self._visible is not None
        figure = replace(self.figure, hidden_layers=self._visible.hidden_layers)
        if self._fitted:
            return figure
        (left, right), (bottom, top) = self.box.viewRange()
        return replace(figure, x_range=(left, right), y_range=(bottom, top))

    @property
    def layers(self) -> list[Layer]:
        return [item for _, graphics in self._drawn for item in graphics if isinstance(item, Layer)]

    @property
    def busy(self) -> bool:
        """Whether a sharper picture is on its way."""
        return any(layer.busy for layer in self.layers)

    def notes(self) -> list[str]:
        """What the map should say in its corner."""
        hints = [self.box.sketch.hint] if self.box.drawing else []
        pictures = (layer for layer in self.layers if isinstance(layer, BackgroundLayer))
        return hints + [layer.problem for layer in pictures if layer.problem]

    def _redraw(self) -> None:
        assert self.figure is not None
        choices = self._choices.get(self._view, {})
        hidden = {
            label for label in (*self.figure.hidden_layers, *choices) if not choices.get(label)
        }
        self._visible = figure = replace(self.figure, hidden_layers=frozenset(hidden)).showing()
        self.plot.setAccessibleName(figure.title)
        if (colours := (theme.current(), bool(figure.map))) != self._style:
            self._style = colours
            self._reset_plot(bool(figure.map))
        if not figure.map:
            self.axes["bottom"].configure(figure.x_label, figure.log_x, figure.x_ticks, False)
            self.axes["left"].configure(figure.y_label, figure.log_y, figure.y_ticks, True)
            # Lines are cut off some way past the axis, so those for a far other one cannot serve.
            (low, high), (old_low, old_high) = figure.limits()[1], self._span
            reach = min(high - low, old_high - old_low)
            if max(abs(low - old_low), abs(high - old_high)) > reach:
                self._span = low, high
                self._reset_plot(False)
        earlier, self._drawn, self.patch_layer = self._drawn, [], None
        for depth, mark in enumerate(stacked(figure) if figure.map else figure.marks):
            graphics = _take_reusable(earlier, mark, figure)
            if graphics is None:
                graphics = (
                    _map_layers(mark, figure) if figure.map else list(items(mark, self._span))
                )
            for item in graphics:
                item.setParentItem(self.box.childGroup)
                item.setZValue(depth)
            if isinstance(mark, Patches):
                self.patch_layer = graphics[0]
            # A study may go on filling the arrays of its result so far, and that must show.
            self._drawn.append((mark if figure.map else deepcopy(mark), graphics))
        self._remove(earlier)
        self._show_legend()

    def _reset_plot(self, is_map: bool) -> None:
        self._remove(self._drawn)
        self._drawn = []
        self.plot.setBackground(theme.current().base)
        plot = self.plot.getPlotItem()
        plot.layout.setContentsMargins(*((0, 0, 0, 0) if is_map else (8, 10, 26, 4)))
        for side in self.axes:
            plot.showAxis(side, not is_map)
        self.box.setAspectLocked(is_map)
        self.decorations.setVisible(is_map)
        self.box.sketch.setVisible(is_map)

    def _remove(self, drawn: list[tuple[Mark, list[Any]]]) -> None:
        for _, graphics in drawn:
            for item in graphics:
                self.box.scene().removeItem(item)

    def _show_legend(self) -> None:
        if self.figure is not None and self._visible is not None:
            # What starts hidden comes last, and so is the first to go into the menu.
            hidden_at_first = self.figure.hidden_layers
            listed = sorted(entries(self.figure), key=lambda entry: entry.label in hidden_at_first)
            hidden = self._visible.hidden_layers
            # A hidden layer needs no scale, which would have to be drawn again at each change.
            listed = [
                Entry(entry.label, "box") if entry.shading and entry.label in hidden else entry
                for entry in listed
            ]
            self.legend.present(listed, hidden, 2 if self.height() < 300 else 3)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._show_legend()

    def _patches_in_view(self) -> bool:
        assert self.patch_layer is not None
        (left, right), (bottom, top) = self.box.viewRange()
        bounds = self.patch_layer.mark.bounds
        seen = (bounds[:, 2:] > (left, bottom)) & (bounds[:, :2] < (right, top))
        # The reader may have gone to look at the land between the patches.
        return bool(np.any(seen.all(axis=1))) or not self._fitted

    def reset_view(self) -> None:
        """Forget the zoom and the reader's choice of layers, as for another project."""
        self._frame, self._choices = None, {}

    def _on_zoom(self) -> None:
        self._fitted = False

    def fit(self) -> None:
        if self._visible is not None:
            self._fitted = True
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
        """Fit a map to its new size. It stays whole unless the reader has zoomed."""
        if self._fitted and self.patch_layer is not None:
            self.fit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self.position_label.hide()
        return isinstance(event, QKeyEvent) and self.box.handle_key(event)

    def _on_hover(self, place: QPointF) -> None:
        lines, where = [], ""
        if self._visible is not None and self.box.sceneBoundingRect().contains(place):
            point, pixel = self.box.mapSceneToView(place), self.box.viewPixelSize()
            if self.box.drawing:
                self.box.sketch.follow(point.x(), point.y())
            else:
                lines = readout_lines(self._visible, point.x(), point.y(), pixel)
            if self.patch_layer is not None:
                where = position(self.patch_layer.mark, point.x(), point.y(), pixel[0])
        self.position_label.setText(f" {where} ")
        self.position_label.adjustSize()
        self.position_label.move(
            self.plot.rect().bottomRight() - self.position_label.rect().bottomRight()
        )
        self.position_label.setVisible(bool(where))
        # Qt guesses whether a tooltip is HTML, so it is made HTML, with the text escaped.
        text = "<br>".join(f"<nobr>{escape(line)}</nobr>" for line in lines)
        QToolTip.showText(QCursor.pos(), text, self.plot)


def _map_layers(mark: Mark, figure: Figure) -> list[Any]:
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


def _take_reusable(
    earlier: list[tuple[Mark, list[Any]]], mark: Mark, figure: Figure
) -> list[Any] | None:
    """Takes from `earlier` the items that can show this mark, if any can."""
    for place, (old, graphics) in enumerate(earlier):
        if isinstance(mark, Patches) and isinstance(old, Patches):
            graphics[0].set_mark(mark, is_cased(figure))
        elif graphics and isinstance(graphics[0], BackgroundLayer):
            if not (isinstance(mark, Backdrop | Overlay) and graphics[0].can_reuse_for(mark)):
                continue
            graphics[0].set_mark(mark)
        elif old.label != mark.label or not equal(old, mark):
            continue
        del earlier[place]
        return graphics
    return None
