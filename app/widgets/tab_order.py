"""The Tab key in reading order. Qt goes by order of creation, and forms are rebuilt at any time."""

from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLayout, QScrollArea, QSplitter, QTabWidget, QWidget

from .basic import within_screen


def _stops(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    inner: list[QWidget | QLayout | None] = []
    if isinstance(part, QLayout):
        inner = [
            item.widget() or item.layout()
            for at in range(part.count())
            if (item := part.itemAt(at))
        ]
    elif part is None or not (part.isVisible() and part.isEnabled()):
        return
    elif isinstance(part, QSplitter):
        inner = [part.widget(at) for at in range(part.count())]
    elif isinstance(part, QScrollArea):
        inner = [part.widget()]
    elif isinstance(part, QTabWidget):
        inner = [part.tabBar(), part.currentWidget()]
    elif part.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield part
    else:
        inner = [part.layout()]
    for each in inner:
        yield from _stops(each)


def move_focus(root: QWidget, forward: bool) -> bool:
    stops, now = list(_stops(root))[:: 1 if forward else -1], root.window().focusWidget()
    place = next((at for at, stop in enumerate(stops) if now and stop.isAncestorOf(now)), -1)
    if stops:
        stops[(place + 1) % len(stops)].setFocus(Qt.FocusReason.TabFocusReason)
    return bool(stops)


class Dialog(QDialog):
    def __init__(self, parent: QWidget, title: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)

    def fit_screen(self, width: int, height: int) -> None:
        self.resize(within_screen(self, width, height))

    def focusNextPrevChild(self, next: bool) -> bool:
        return move_focus(self, next)
