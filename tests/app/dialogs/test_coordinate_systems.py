from PySide6.QtCore import Qt

from metapop_studio.dialogs.coordinate_systems import CoordinateSystemDialog


def test_a_system_is_picked_by_typing_its_name(window, qtbot):
    dialog = CoordinateSystemDialog(window)
    dialog.show()
    dialog.search.setText("Atlantis")
    qtbot.keyClick(dialog.search, Qt.Key.Key_Return)
    assert dialog.isVisible() and not dialog.code and not dialog.use.isEnabled()
    dialog.search.setText("british national")
    assert "United Kingdom" in dialog.area.text()
    qtbot.keyClick(dialog.search, Qt.Key.Key_Return)
    assert dialog.result() == dialog.DialogCode.Accepted and dialog.code == "EPSG:27700"
