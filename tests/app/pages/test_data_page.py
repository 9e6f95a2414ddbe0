import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication
from support.tables import PATCHES, SURVEYS, reading
from support.window_driver import choose, click, on_map, open_file, show

from metapop.data.project.open_project import open_project
from metapop.data.project.project_file import Project
from metapop.errors import InputError
from metapop_studio import main
from metapop_studio.dialogs import native_dialogs
from metapop_studio.selftest.checks import settle
from metapop_studio.state import edits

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
    assert window.page.title == "Data" and window.page.viewer.view.name == "status"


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


YEARS = "year,rain\n2001,10\n2002,20\n2003,30\n"
FUTURE = "id,year,cover\nA,2004,7\n"
AREAS = "id,year,present,area_m2\nA,2001,1,5000\nA,2002,0,{0}\nB,2001,1,100\nB,2002,0,{0}\n"


def files(folder, **tables):
    for name, content in tables.items():
        (folder / f"{name}.csv").write_text(content)
    return [folder / f"{name}.csv" for name in tables]


def test_tables_of_years_are_told_from_surveys(window, tmp_path):
    paths = files(tmp_path, future=FUTURE, years=YEARS, surveys=SURVEYS, patches=PATCHES)
    dialog = open_file(window, *paths)
    assert dialog.draft.settings["years"] == {"future": str(paths[0]), "file": str(paths[1])}
    assert dialog.covariates.text().splitlines() == [
        "Covariates by year: rain",
        "Covariates by patch and year: cover (given up to 2004)",
    ]
    choose(window, dialog.form, "years.future", str(paths[1]))
    assert "after the last survey" in dialog.form.editors["years.future"].problem.text()
    assert not dialog.ok.isEnabled() and dialog.draft.reading.data.surveys
    for path in ("years.future", "years.file"):
        choose(window, dialog.form, path, "")
    click(window, dialog.ok)
    assert list(window.document.project.data.landscape.yearly) == ["cover"]


def test_a_table_of_years_added_in_the_dialog_leaves_the_surveys(window, tmp_path, monkeypatch):
    dialog = open_file(window, *files(tmp_path, surveys=SURVEYS, patches=PATCHES))
    monkeypatch.setattr(native_dialogs, "files_to_open", lambda *_: files(tmp_path, years=YEARS))
    click(window, dialog.more)
    assert list(dialog.draft.reading.data.landscape.yearly) == ["cover", "rain"]


def test_the_dialog_offers_areas_by_year(window, tmp_path):
    dialog = open_file(window, *files(tmp_path, surveys=AREAS.format(0), patches=PATCHES))
    click(window, dialog.remedies["surveys.area", 'Use "area_m2" as areas by year'])
    assert dialog.draft.reading.data.landscape.areas.values[0].tolist() == [0.5, 0]
    assert dialog.ok.isEnabled() and dialog.map.isVisible()
    choose(window, dialog.form, "surveys.area_unit", "ha")
    assert dialog.draft.reading.data.landscape.areas.values[0].tolist() == [5000, 0]
    choose(window, dialog.form, "surveys.area", "")
    assert dialog.draft.reading.data.landscape.areas is None
    dialog.reject()


def test_years_join_an_open_project_that_keeps_its_work(window, user, tmp_path, monkeypatch):
    open_file(window, Path(__file__).parents[2] / "saved" / "format-1.metapop")
    before, page = window.document.project, show(window, "Data")
    rain = "year,rain\n" + "".join(f"{year},{year % 7}\n" for year in range(2014, 2028))
    monkeypatch.setattr(native_dialogs, "files_to_open", lambda *_: files(tmp_path, years=rain))
    click(window, page.years)
    click(window, window.files.dialog.ok)
    after = window.document.project
    assert (after.settings, after.fits) == (before.settings, before.fits)
    assert "rain (given up to 2027)" in page.covariates.text()
    user.save_to = tmp_path / "a.toml"
    window.do("save_as")
    assert open_project(user.save_to).data.digest == after.data.digest
    window.do("undo")
    assert window.document.project is before


def test_new_surveys_keep_the_table_of_years(window, tmp_path):
    years = YEARS + "2004,40\n2005,50"
    paths = files(tmp_path, years=years, surveys=SURVEYS, patches=PATCHES)
    click(window, open_file(window, *paths).ok)
    click(window, open_file(window, *files(tmp_path, newer=SURVEYS + "A,2004,1,9")).ok)
    landscape = window.document.project.data.landscape
    assert landscape.yearly["cover"].values[0, -1] == 9
    assert landscape.yearly["rain"].values.tolist() == [[10, 20, 30, 40]]
    assert landscape.future["rain"].years == (2005,)


def test_the_table_shows_kinds_and_yearly_means(window, tmp_path):
    patches = "id,x_km,y_km,area_ha,host\nA,0,0,1,tree\nB,1,0,2,rock\nC,0,1,3,tree\n"
    click(window, open_file(window, *files(tmp_path, surveys=SURVEYS, patches=patches)).ok)
    model = window.page.table.patches
    host, cover = model.index(0, 6), model.index(0, 7)
    assert (host.data(), cover.data()) == ("tree", "2")
    assert not model.flags(cover) & Qt.ItemFlag.ItemIsEditable
    assert not model.setData(host, "wall") and "rock, tree" in window.banner.message.text()
    assert model.setData(host, " ROCK") and host.data() == "rock"


def test_edits_where_patches_have_vanished(tmp_path):
    data = reading(tmp_path, PATCHES, AREAS.format(0), surveys_keys={"area": "area_m2"}).usable()
    project = edits.with_scaled_areas(Project({}, data), ["A", "C"], 2)
    project = edits.with_patch(edits.with_values(project, ["B"], "area", 4), 5, 5)
    landscape = project.data.landscape
    assert landscape.area.tolist() == landscape.areas.values[:, -1].tolist() == [0, 4, 6, 5]
    assert landscape.areas.values[1, 0] == 0.01
    with pytest.raises(InputError, match="above 0"):
        edits.with_values(project, ["B"], "area", -1)
    with pytest.raises(InputError, match="keep some habitat"):
        edits.with_patches_removed(project, ["B", "C", "new 1"])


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
    window.autosaver.autosave()
    window.autosaver.jobs.shut_down(finishing=True)
    second = main.start(tmp_path / "home")
    assert not second.autosaver.orphans()
    # A crash leaves the file without its lock.
    shutil.copy(window.autosaver.path, window.autosaver.folder / "unsaved-crashed.metapop")
    second.offer_recovery()
    click(second, second.banner.buttons["Recover_it"])
    assert (
        second.document.get("model.b") == "not yet a number"
        and second.document.project.data.landscape.ids[1] == "<b>x"
    )
    second.close()
    assert not window.autosaver.orphans()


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


def test_the_status_comes_first_and_groups_are_made_with_the_lasso(window, tmp_path):
    sides = ("west,1,1,1,1,0,0,0", "east,1,1,1,1,1,1,1")
    rows = [f"p{n},{n % 6},{n // 6},1,{sides[n % 6 > 2]}" for n in range(36)]
    years = ",".join(map(str, range(2001, 2008)))
    (tmp_path / "a.csv").write_text("\n".join([f"id,x_km,y_km,area_ha,side,{years}", *rows]))
    click(window, open_file(window, tmp_path / "a.csv").ok)
    headline = window.page.cards.headline.verdict.text()
    assert "has gone from a region of" in headline and headline.endswith("patches in the west.")
    assert show(window, "Forecast").cards.headline.verdict.text() == headline

    page = show(window, "Data", "groups")
    editor = page.groups
    click(window, editor.add)
    assert "No patch is selected" in editor.problem.text()
    click(window, editor.tools.buttons["lasso"])
    on_map(page.viewer.canvas, (-0.1, -0.1), (1.5, -0.1), (1.5, 0.5), (-0.1, 0.5), (-0.1, 0))
    editor.name.setText("<b>a.b")
    click(window, editor.add)
    editor.columns.setCurrentIndex(editor.columns.findData("side"))
    editor.columns.activated.emit(1)
    assert window.document.get("groups") == {"<b>a.b": ["p0", "p1"], "side": {"column": "side"}}
    rows = show(window, "Forecast", "group-forecasts").viewer.shown.rows
    assert sorted(row[:2] for row in rows) == [("<b>a.b", 2), ("east", 18), ("west", 18)]
    click(window, show(window, "Data", "patches").tools.on_selection[-1])
    assert list(window.document.get("groups")) == ["side"]
