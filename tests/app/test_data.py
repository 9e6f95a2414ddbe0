import shutil

import numpy as np
import pytest
from driving import choose, click, on_map, open_file, show
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication

from metapop_studio import main
from metapop_studio.self_test import settle

PONDS = "pond\tx_km\ty_km\tarea_ha\na\t0\t0\t1\n<b>x\t4\t0\t2\nc\t4\t3\t3\nd\t0\t3\t4\n"


def pasted(window):
    QApplication.clipboard().setText(PONDS)
    window.do("paste")
    settle(window)
    click(window, window.files.dialog.ok)
    return window.page


def remedy(window, field, label):
    click(window, window.files.dialog.remedies[f"patches.{field}", label])


def test_a_dropped_file_is_asked_about_and_mended_by_clicks(window, tmp_path):
    (tmp_path / "a.csv").write_text(
        "id,x,y,area,patch "
        "area,2001,2002\n1,0,0,5,1,1,0\n2,900,0,5,0,0,1\n2,0,700,5,2,,1\n4,,,5,1,1,1\n"
    )
    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(tmp_path / "a.csv")])
    window.dropEvent(
        QDropEvent(
            QPointF(),
            Qt.DropAction.CopyAction,
            dropped,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.NoModifier,
        )
    )
    settle(window)
    dialog = window.files.dialog
    assert "could each be the area" in dialog.form.editors["patches.area"].problem.text()
    choose(window, dialog.form, "patches.area", "patch area")
    for field, label in (
        ("length_unit", "m"),
        ("area_unit", "ha"),
        ("incomplete", "Give them the smallest area"),
        ("incomplete", "Leave them out"),
        ("repeated", "Keep all, numbering the repeats"),
    ):
        assert not dialog.ok.isEnabled()
        remedy(window, field, label)
    click(window, dialog.ok)
    data = window.document.project.data
    assert (data.landscape.ids, data.skipped, data.surveys.visits[2].tolist()) == (
        ("1", "2", "2 (2)"),
        1,
        [0, 1],
    )
    assert window.page.title == "Data" and window.page.viewer.shown.map


def test_surveys_join_the_open_patches(window, tmp_path):
    pasted(window)
    (tmp_path / "s.csv").write_text("site,year,present\nd,2001,1\na,2001,0\nd,2002,0\n")
    click(window, open_file(window, tmp_path / "s.csv").ok)
    data = window.document.project.data
    assert data.landscape.ids[1] == "<b>x" and data.surveys.visits.tolist() == [
        [1, 0],
        [0, 0],
        [0, 0],
        [1, 1],
    ]


def test_counts_do_not_replace_the_open_patches_surveys_unasked(window, user, tmp_path):
    pasted(window)
    before, user.keep = window.document.project, None
    (tmp_path / "c.csv").write_text(
        "Year,Ponds occupied,Ponds surveyed\n2001,12,40\n2002,15,40\n2003,9,40\n"
    )
    dialog = open_file(window, tmp_path / "c.csv")
    assert dialog.draft.layout == "counts" and dialog.draft.reading.data.counts.occupied == (
        12,
        15,
        9,
    )
    for layout in ("rows", "wide", "long", "counts"):
        choose(window, dialog.form, "surveys.layout", layout)
        assert dialog.draft.layout == layout
    click(window, dialog.ok)
    assert window.document.project is before


def test_the_map_editor_and_its_table(window):
    page, document = pasted(window), window.document
    canvas, original = page.viewer.canvas, document.project

    def use(tool, *points):
        click(window, page.tools.buttons[tool])
        on_map(canvas, *points)
        settle(window)
        return document.project.data.landscape

    use("lasso", (3.5, -0.1), (3.5, 1), (3.5, 3.1), (4.12, 3.1), (4.12, -0.1))
    assert document.selected_ids == ["<b>x", "c"]
    assert [index.row() for index in page.table.selectionModel().selectedRows()] == [1, 2]
    np.testing.assert_allclose(use("move", (4, 3), (3.5, 3), (3, 3)).x, [0, 3, 3, 0], atol=0.05)
    assert use("add", (1, 1)).ids[-1] == "new 1"
    use("toggle", (0, 0))
    assert document.scenario.start.tolist() == [0, 1, 1, 1, 1]
    page.table.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    page.table.patches.setData(page.table.patches.index(0, 1), "7,5")
    assert document.project.data.landscape.area[3] == 7.5
    page.table.selectRow(0)
    click(window, page.tools.on_selection[-1])
    assert "d" not in document.project.data.landscape.ids
    for _ in range(5):
        window.do("undo")
    assert document.project is original


def test_a_generated_landscape(window):
    window.do("generate")
    choose(window, window.files.dialog.form, "patches.generate.layout", "ring")
    click(window, window.files.dialog.ok)
    landscape = window.document.scenario.landscape
    np.testing.assert_allclose(np.hypot(landscape.x - 5, landscape.y - 5), 5)


def test_saving_and_the_recent_files(window, user, tmp_path):
    pasted(window)
    user.keep = None
    open_file(window, "example:levins")
    assert window.document.scenario.model.family == "spatial"
    user.keep, user.save_to = True, tmp_path / "mine.metapop"
    open_file(window, "example:levins")
    assert window.document.scenario.model.continuous
    open_file(window, *window.files.recent)
    assert len(window.document.scenario.landscape) == 4 and window.windowTitle().startswith(
        "mine.metapop –"
    )
    open_file(window, tmp_path / "missing.toml")
    assert "no file" in window.banner.message.text() and window.document.path == user.save_to


def test_work_is_recovered_after_a_crash(window, tmp_path):
    pasted(window)
    window.document.edit({"model.b": "not yet a number"}, "edit")
    window.recovery.autosave()
    window.recovery.jobs.shut_down(finishing=True)
    second = main.start(tmp_path / "home")
    assert not second.recovery.orphans()
    # A crash leaves the file without its lock.
    shutil.copy(window.recovery.path, window.recovery.folder / "unsaved-crashed.metapop")
    second.offer_recovery()
    click(second, second.banner.buttons["Recover_it"])
    assert (
        second.document.get("model.b") == "not yet a number"
        and second.document.project.data.landscape.ids[1] == "<b>x"
    )
    second.close()
    assert not window.recovery.orphans()


@pytest.mark.parametrize(
    ("files", "answers", "patches", "years"),
    [
        (
            ["aland/TotalPatchDat.csv", "aland/patch_data.csv"],
            {
                "surveys.value": "MelC",
                "patches.length_unit": "km",
                "patches.area_unit": "m2",
                "patches.incomplete": "skip",
            },
            4292,
            19,
        ),
        (
            ["lepanthes/lepanthes_rupestris.csv"],
            {
                "patches.length_unit": "m",
                "patches.area_unit": "m2",
                "patches.zero_area": "smallest",
                "patches.repeated": "rename",
            },
            975,
            17,
        ),
        (["phengaris/patches_sjtsk_finale.gpkg"], {}, 126, 1),
        (["water-vole/vole_DynOcc.csv"], {}, 114, 4),
        (["fritty/fritty.csv"], {"patches.length_unit": "km", "patches.area_unit": "ha"}, 50, 2),
        *(
            (
                ["simulated-ifm/distances.csv", *(f"simulated-ifm/{name}.csv" for name in names)],
                {"patches.length_unit": "km", "patches.area_unit": "ha"},
                100,
                10,
            )
            for names in (["complete"], ["missing"], ["visits", "complete"])
        ),
    ],
)
def test_public_data_opens_through_the_dialog(window, field_data, files, answers, patches, years):
    dialog = open_file(window, *(field_data / name for name in files))
    for path, value in answers.items():
        choose(window, dialog.form, path, value)
    click(window, dialog.ok)
    assert window.document.project.data.surveys.visits.shape == (patches, years)
    assert show(window, "Data").viewer.shown
