"""Working the window as a user would."""

from pathlib import Path

from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from metapop_studio.selftest.checks import settle


def open_file(window, *paths):
    window.files.open([Path(path) for path in paths])
    settle(window)
    return window.files.dialog


def click(window, button):
    assert button.isEnabled() and button.isVisible()
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)
    settle(window)


def type_in(window, form, path, text):
    line = form.editors[path].control
    line.selectAll()
    QTest.keyClick(line, Qt.Key.Key_Delete)
    QTest.keyClicks(line, text)
    QTest.keyClick(line, Qt.Key.Key_Return)
    settle(window)


def choose(window, form, path, value):
    choices = form.editors[path].control
    place = choices.findData(value)
    assert place >= 0
    choices.setCurrentIndex(place)
    choices.activated.emit(place)
    settle(window)


def show(window, page, view=""):
    window.go_to(page)
    if view:
        window.page.viewer.go_to(view)
    settle(window)
    return window.page


def on_map(canvas, *points):
    """A click at one point of the map, or a drag through several."""
    places = [
        canvas.plot.mapFromScene(canvas.box.mapViewToScene(QPointF(*point))) for point in points
    ]
    surface = canvas.plot.viewport()
    QTest.mouseMove(surface, places[0])
    QTest.mousePress(surface, Qt.MouseButton.LeftButton, pos=places[0])
    for place in places[1:]:
        # pyqtgraph drops movements that come too close together.
        QTest.qWait(20)
        QTest.mouseMove(surface, place)
    QTest.mouseRelease(surface, Qt.MouseButton.LeftButton, pos=places[-1])
