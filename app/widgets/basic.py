"""Small widgets. Labels hold plain text, so that a patch named <b>x stays as it is."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from ..style import icons

Layout = TypeVar("Layout", bound=QBoxLayout)
Widget = TypeVar("Widget", bound=QWidget)
Part = QWidget | QLayout | None
# A title bar and borders, whose size is not known until a window is shown.
FRAME = QSize(16, 40)


class Text(QLabel):
    """Hidden while it is empty."""

    def __init__(self, text: str = "", look: str = "", wrap: bool = True) -> None:
        super().__init__(text, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
        self.setObjectName(look)
        if not text:
            self.hide()

    def say(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setVisible(bool(text))


def having(widget: Widget, **properties: Any) -> Widget:
    """PySide takes any property as a keyword, but its type hints know only some of them."""
    for name, value in properties.items():
        if not widget.setProperty(name, value):
            raise AttributeError(name)
    return widget


def tooltip_html(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def escape_mnemonics(text: str) -> str:
    """Escape text for a button or a menu, where & would mark a shortcut."""
    return text.replace("&", "&&")


def within_screen(window: QWidget, width: int, height: int) -> QSize:
    """This size, or as much of it as leaves room for the window's frame."""
    screen = (window.parentWidget() or window).screen()
    return QSize(width, height).boundedTo(screen.availableSize() - FRAME)


def button(
    text: str, action: Callable[[], Any], hint: str = "", look: str = "", picture: str = ""
) -> QPushButton:
    push_button = QPushButton(text, autoDefault=False)
    push_button.setObjectName(look)
    if picture:
        icons.set_icon(push_button, picture)
    if look == "link":
        push_button.setCursor(Qt.CursorShape.PointingHandCursor)
    push_button.setToolTip(tooltip_html(hint))
    push_button.clicked.connect(lambda: action())
    return push_button


class ComboBox(QComboBox):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.options: dict[str, str] = {}

    def offer(self, options: Mapping[str, str], chosen: object) -> None:
        if list(options.items()) != list(self.options.items()):
            self.options = dict(options)
            self.clear()
            for value, label in options.items():
                self.addItem(label, value)
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 600))
        self.setCurrentIndex(self.findData(chosen))

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling a panel must not change the settings that pass under the pointer.
        event.ignore()


class Slider(QSlider):
    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def _fill_layout(
    layout: Layout, parts: tuple[Part, ...], margin: int, spacing: int, grow: Part
) -> Layout:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, int(part is grow))
        else:
            layout.addWidget(part, int(part is grow))
    return layout


def row(*parts: Part, margin: int = 0, spacing: int = 6, grow: Part = None) -> QHBoxLayout:
    """Lay widgets out in a row, in which None is a stretch."""
    return _fill_layout(QHBoxLayout(), parts, margin, spacing, grow)


def column(*parts: Part, margin: int = 0, spacing: int = 6, grow: Part = None) -> QVBoxLayout:
    return _fill_layout(QVBoxLayout(), parts, margin, spacing, grow)


def holding(layout: QLayout, look: str = "") -> QFrame:
    frame = QFrame()
    frame.setObjectName(look)
    frame.setLayout(layout)
    return frame


def scroll_area(layout: QLayout) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holding(layout))
    return area


def clear_layout(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
