"""The key under a plot. Each entry shows or hides its layer."""

from collections.abc import Sequence
from functools import partial
from html import escape

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import (
    QBrush,
    QColor,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QPixmap,
    QResizeEvent,
)
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolTip, QWidget

from metapop.report.figures.figure import Shading
from metapop.report.figures.legend import Entry
from metapop.report.figures.map_layout import TINT
from metapop.report.format import number, power_of_ten

from ..style import theme
from .colours import as_image, to_argb

# In pixels: a symbol's width, a scale's, and the room on each side of an entry.
SYMBOL, SCALE, PADDING = 20, 70, 6
STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1}
DASHES = {"dashed": [3, 1.5], "dotted": [1, 1.5]}


def _scale_labels(shading: Shading) -> tuple[str, str]:
    written = power_of_ten if shading.log else number
    return written(shading.low, 2), written(shading.high, 2)


class Legend(QWidget):
    """One stop for the Tab key. Entries that do not fit are in a menu at its end."""

    toggled = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.entries: Sequence[Entry] = ()
        self.hidden: frozenset[str] = frozenset()
        self.most_rows = 3
        # Of the entries that fit, and then of "more" if there are others.
        self.places: list[QRect] = []
        self.fitting = self.current = 0
        self.more = QMenu(self)
        self._hover_index: int | None = None
        self._presented: object = None
        self.setAccessibleName("Legend")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setMouseTracking(True)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def present(self, entries: Sequence[Entry], hidden: frozenset[str], most_rows: int) -> None:
        self.entries, self.hidden, self.most_rows = entries, hidden, most_rows
        looks = [
            (e.text, e.symbol, e.colour, e.opacity, e.shading and vars(e.shading)) for e in entries
        ]
        if (presented := (looks, hidden, most_rows, theme.current())) != self._presented:
            self._presented = presented
            self._arrange()
            self.setAccessibleDescription("; ".join(map(self._state, entries)))
            self.update()

    def _state(self, entry: Entry) -> str:
        return f"{entry.text}: {'hidden' if entry.label in self.hidden else 'shown'}"

    def _symbol_width(self, entry: Entry) -> int:
        if entry.shading is None:
            return SYMBOL if entry.symbol in ("solid", *DASHES) else 12
        return (
            SCALE
            + 12
            + sum(map(self.fontMetrics().horizontalAdvance, _scale_labels(entry.shading)))
        )

    def _rows(self, widths: list[int]) -> list[list[int]]:
        rows: list[list[int]] = []
        for width in (min(width, self.width()) for width in widths):
            if not rows or sum(rows[-1]) + width > self.width():
                rows.append([])
            rows[-1].append(width)
        return rows

    def _arrange(self) -> None:
        measure, height = self.fontMetrics().horizontalAdvance, self.fontMetrics().height() + 3
        widths = [self._symbol_width(e) + 6 + measure(e.text) + 2 * PADDING for e in self.entries]
        self.fitting, rows = len(widths), self._rows(widths)
        while len(rows) > self.most_rows and self.fitting:
            self.fitting -= 1
            rows = self._rows([*widths[: self.fitting], measure(self._more_text()) + 2 * PADDING])
        self.places = []
        for line, row in enumerate(rows):
            left = (self.width() - sum(row)) // 2
            for width in row:
                self.places.append(QRect(left, line * height, width, height))
                left += width
        self.current = min(self.current, max(len(self.places) - 1, 0))
        self.setFixedHeight(len(rows) * height)
        self.setEnabled(bool(rows))

    def _more_text(self) -> str:
        return f"{len(self.entries) - self.fitting} more…"

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _index_at(self, point: QPoint) -> int | None:
        return next((at for at, place in enumerate(self.places) if place.contains(point)), None)

    def _press(self, at: int) -> None:
        self.current = at
        if at < self.fitting:
            self.toggled.emit(self.entries[at].label)
            return
        self.more.clear()
        for entry in self.entries[self.fitting :]:
            action = self.more.addAction(self._icon(entry), entry.text.replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(entry.label not in self.hidden)
            action.triggered.connect(partial(self._on_chosen, entry.label))
        self.more.popup(self.mapToGlobal(self.places[at].bottomLeft()))

    def _on_chosen(self, label: str, _: bool = False) -> None:
        self.toggled.emit(label)

    def _icon(self, entry: Entry) -> QPixmap:
        icon = QPixmap(SYMBOL, SYMBOL)
        icon.fill(Qt.GlobalColor.transparent)
        painter = QPainter(icon)
        painter.setOpacity(0.3 if entry.label in self.hidden else 1)
        _draw_symbol(painter, entry, QRectF(icon.rect()))
        painter.end()
        return icon

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at = self._index_at(event.position().toPoint())
        if at is not None and event.button() == Qt.MouseButton.LeftButton:
            self._press(at)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._set_hover(self._index_at(event.position().toPoint()))

    def leaveEvent(self, event: QEvent) -> None:
        self._set_hover(None)

    def _set_hover(self, at: int | None) -> None:
        if at != self._hover_index:
            self._hover_index, shapes = at, Qt.CursorShape
            self.setCursor(shapes.ArrowCursor if at is None else shapes.PointingHandCursor)
            self.update()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self.places and event.key() in STEPS:
            self.current = (self.current + STEPS[Qt.Key(event.key())]) % len(self.places)
            self.update()
        elif self.places and event.key() in (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._press(self.current)
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        if not isinstance(event, QHelpEvent) or event.type() != QEvent.Type.ToolTip:
            return super().event(event)
        at, words = self._index_at(event.pos()), ""
        if at is not None and at < self.fitting:
            entry = self.entries[at]
            verb = "show" if entry.label in self.hidden else "hide"
            words = f"<p>{escape(entry.text)}<br>Click to {verb} it.</p>"
        QToolTip.showText(event.globalPos(), words, self)
        return True

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, painter = theme.current(), QPainter(self)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for at, place in enumerate(self.places):
            painter.setOpacity(1)
            focused = self.hasFocus() and at == self.current
            if focused or at == self._hover_index:
                painter.setPen(QColor(colours.accent if focused else colours.rule))
                painter.setBrush(QColor(colours.window))
                painter.drawRoundedRect(QRectF(place).adjusted(0.5, 0.5, -0.5, -0.5), 3, 3)
            inner = QRectF(place).adjusted(PADDING, 0, -PADDING, 0)
            if at < self.fitting:
                self._paint_entry(painter, self.entries[at], inner)
            else:
                painter.setPen(QColor(colours.blue))
                painter.drawText(inner, Qt.AlignmentFlag.AlignCenter, self._more_text())
        painter.end()

    def _paint_entry(self, painter: QPainter, entry: Entry, area: QRectF) -> None:
        colours, hidden = theme.current(), entry.label in self.hidden
        level = Qt.AlignmentFlag.AlignVCenter
        symbol = QRectF(area.left(), area.top(), self._symbol_width(entry), area.height())
        if entry.shading:
            # A scale follows its name, so that its end is not read as a part of that.
            symbol.moveRight(area.right())
            area.setRight(symbol.left() - 5)
        else:
            area.setLeft(symbol.right() + 5)
        painter.setOpacity(0.3 if hidden else 1)
        if entry.shading:
            low, high = _scale_labels(entry.shading)
            painter.setPen(QColor(colours.text))
            symbol.adjust(4, 0, 0, 0)
            painter.drawText(symbol, level, low)
            painter.drawText(symbol, level | Qt.AlignmentFlag.AlignRight, high)
            symbol.setLeft(symbol.left() + self.fontMetrics().horizontalAdvance(low) + 4)
            symbol.setWidth(SCALE)
        _draw_symbol(painter, entry, symbol)
        painter.setOpacity(0.7 if hidden else 1)
        painter.setPen(QColor(colours.muted if hidden else colours.text))
        available = int(area.width()) + 1
        text = self.fontMetrics().elidedText(entry.text, Qt.TextElideMode.ElideRight, available)
        painter.drawText(area, level | Qt.TextFlag.TextDontClip | Qt.TextFlag.TextSingleLine, text)


def _draw_symbol(painter: QPainter, entry: Entry, area: QRectF) -> None:
    colours, middle = theme.current(), area.center()
    box = QRectF(area.left(), middle.y() - 5.5, area.width(), 11)
    colour = colours.colour(entry.colour or colours.muted, entry.opacity)
    if shading := entry.shading:
        values = np.linspace(shading.low, shading.high, SCALE)[None]
        painter.drawImage(box, as_image(to_argb(values, shading)))
    elif entry.symbol == "box":
        painter.fillRect(box, colour)
    elif entry.symbol == "dot":
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawEllipse(middle, 4.5, 4.5)
    elif entry.symbol in ("area", "picture"):
        painter.setPen(QPen(colour, 1.2))
        if entry.symbol == "area":
            painter.setBrush(colours.colour(entry.colour, TINT))
        else:
            painter.setBrush(QBrush(colour, Qt.BrushStyle.BDiagPattern))
        painter.drawRect(box)
    else:
        pen = QPen(colour, 2.2, c=Qt.PenCapStyle.FlatCap)
        if entry.symbol in DASHES:
            pen.setDashPattern(DASHES[entry.symbol])
        painter.setPen(pen)
        painter.drawLine(QPointF(area.left(), middle.y()), QPointF(area.right(), middle.y()))
