import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget
from support.maps import EAST, NORTH, flat_colour, four_squares, project_of, write_raster

from metapop.data.gis.geopackage import write_shapes
from metapop_studio.dialogs import backgrounds, native_dialogs
from metapop_studio.state.document import Document


@pytest.fixture
def dialog(application, qtbot):
    parent = QWidget()
    qtbot.addWidget(parent)
    document = Document(parent)
    document.load(project_of(four_squares()), None)
    yield backgrounds.BackgroundsDialog(parent, document)


def photo(path):
    return write_raster(path, flat_colour("#0000ff"), (EAST, NORTH, EAST + 2000, NORTH + 2000))


def listed(dialog):
    return [dialog.names.item(row).text() for row in range(dialog.names.count())]


def test_every_change_is_an_edit_that_can_be_undone(dialog, tmp_path, monkeypatch):
    document, woods, before = dialog.document, tmp_path / "woods.gpkg", dialog.document.project
    write_shapes(woods, four_squares().outlines, "EPSG:3067", [], [])
    monkeypatch.setattr(
        native_dialogs, "backgrounds_to_open", lambda *_: [woods, photo(tmp_path / "a.tif")]
    )
    monkeypatch.setattr(native_dialogs, "colour_to_use", lambda *_: "#112233")
    dialog.add.click()
    assert listed(dialog) == ["woods", "a"] and not dialog.down.isEnabled()
    for percent in (40, 30):
        dialog.opacity.setValue(percent)
    dialog.up.click()
    dialog.names.item(1).setCheckState(Qt.CheckState.Unchecked)
    dialog.colour.click()
    assert document.get("backgrounds") == [
        {"file": str(woods), "shown": False, "colour": "#112233"},
        {"file": str(tmp_path / "a.tif"), "opacity": 0.3},
    ]
    dialog.remove.click()
    assert listed(dialog) == ["a"]
    for _ in range(6):
        document.history.undo()
    assert document.project is before and not listed(dialog)


def test_finding_one_file_finds_its_neighbours(dialog, tmp_path, monkeypatch):
    gone = [{"file": tmp_path / "old" / name, "opacity": 1} for name in ("a.tif", "b.tif", "c.tif")]
    dialog.document.load(project_of(four_squares(), *gone), None)
    assert '"c.tif" has been moved' in dialog.problem.text()
    found = [photo(tmp_path / name) for name in ("c.tif", "a.tif")]
    monkeypatch.setattr(native_dialogs, "backgrounds_to_open", lambda *_: found[:1])
    dialog.again.click()
    assert listed(dialog) == ["c", "b  (file not found)", "a"] and not dialog.problem.text()
    assert dialog.opacity.value() == 100
