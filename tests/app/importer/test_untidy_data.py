"""Surveys without positions or dates, through the window."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel
from support.window_driver import choose, click, open_file, show, type_in

from metapop_studio.dialogs import native_dialogs
from metapop_studio.selftest.checks import settle

HISTORIES = "site,s1,s2,s3\n" + "".join(
    f"p{n},{n % 2},{n // 2 % 2},{n // 4 % 2}\n" for n in range(12)
)


def dialog_for(window, folder, text=HISTORIES, name="a.csv"):
    (folder / name).write_text(text, "utf-8")
    return open_file(window, folder / name)


def test_dates_or_an_interval_are_typed_in_the_dialog(window, tmp_path):
    dialog = dialog_for(window, tmp_path)
    assert not dialog.draft.reading.data.clock.in_years
    type_in(window, dialog.form, "surveys.interval", "0.25")
    assert dialog.draft.reading.data.clock.step == 0.25
    type_in(window, dialog.form, "surveys.dates", "2001-01-01, 2001-07-02")
    assert not dialog.ok.isEnabled() and "3 surveys and 2 dates" in dialog.draft.error.problem
    type_in(window, dialog.form, "surveys.dates", "2001-01-01, 2001-07-02, 2002-01-01")
    click(window, dialog.ok)
    page = show(window, "Data")
    assert "Jan 2001 to Jan 2002" in page.covariates.text() and "6 months" in page.covariates.text()
    assert page.viewer.shown and "x" not in page.table.patches.columns


def test_new_histories_do_not_inherit_the_last_ones_patches(window, tmp_path):
    click(window, dialog_for(window, tmp_path).ok)
    click(window, dialog_for(window, tmp_path, "site,2001,2002\np1,1,0\nq,0,1\n", "b.csv").ok)
    assert window.document.project.data.landscape.ids == ("p1", "q")


def test_patches_without_positions_take_a_landscape_model_and_decline_a_map(window, tmp_path):
    click(window, dialog_for(window, tmp_path).ok)
    choose(window, show(window, "Forecast").form, "model.family", "spatial")
    assert window.document.error is None and window.document.get("model.mainland") > 0
    viewer = show(window, "Data", "patches").viewer
    assert viewer.shown is None and "no positions" in viewer.notice.findChild(QLabel).text()


def test_numbered_patches_of_another_study_are_not_laid_on_the_open_map(window, tmp_path):
    mapped = "x_km,y_km,area_ha\n0,0,1\n1,0,2\n0,1,3\n"
    click(window, dialog_for(window, tmp_path, mapped).ok)
    dialog = dialog_for(window, tmp_path, "id,depth,2001,2002\n1,5,1,0\n2,7,0,1\n", "b.csv")
    assert dialog.draft.reading.data.landscape.placeless
    dialog = dialog_for(window, tmp_path, "id,2001,2002\n1,1,0\n2,0,1\n", "c.csv")
    assert dialog.draft.reading.data.landscape.mapped
    click(window, dialog.remedies["patches.file", "They are of other patches"])
    click(window, dialog.ok)
    assert window.document.project.data.landscape.ids == ("1", "2")


def give_role(window, table, heading, *labels):
    """Through the menu above the column, and any menu within it."""
    place = [column.heading for column in table.rows.roles].index(heading)
    header = table.horizontalHeader()
    table.scrollTo(table.rows.index(0, place))
    spot = QPoint(header.sectionViewportPosition(place) + 8, 8)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    actions = table.menu.actions()
    for label in labels:
        (action,) = (action for action in actions if action.text().startswith(label))
        actions = action.menu().actions() if action.menu() else []
    action.trigger()
    table.menu.close()
    settle(window)


def roles_in(table):
    return {column.heading: column.role for column in table.rows.roles}


def test_a_click_above_a_column_changes_its_role(window, tmp_path):
    (tmp_path / "a.csv").write_text(
        "pond,across,up,area_ha,mown2019,mown2020,R&D\n"
        "A,0,0,1,1,0,5\nB,400.5,0,2,0,0,6\nC,0,700.5,1,1,1,8\n"
    )
    dialog = open_file(window, tmp_path / "a.csv")
    table = dialog.tables["patches"]
    assert roles_in(table)["mown2019"] == "covariate" and not dialog.counts.isVisible()
    give_role(window, table, "mown2020", "Survey")
    assert dialog.draft.reading.data.surveys.occupied.sum(axis=0).tolist() == [2, 1]
    assert dialog.counts.isVisible()
    give_role(window, table, "up", "Position, east")
    give_role(window, table, "across", "Position, east")
    give_role(window, table, "up", "Position, north")
    click(window, dialog.remedies["patches.length_unit", "m"])
    give_role(window, table, "R&D", "Not used")
    landscape = dialog.draft.reading.data.landscape
    assert (landscape.x.tolist(), list(landscape.columns)) == ([0, 400.5, 0], [])
    assert dialog.map.isVisible() and dialog.ok.isEnabled()
    give_role(window, table, "mown2019", "All of", "Covariate")
    assert dialog.draft.reading.data.surveys is None
    dialog.reject()


def test_the_dialog_asks_which_species_and_strikes_out_the_others(window, tmp_path):
    names = [f"Species {letter}" for letter in "ABCDEFGHIJ"]
    rows = [
        f"{site},{year},{name},{(name == 'Species C' and site == 'p'):d}"
        for site in "pq"
        for year in (2019, 2020)
        for name in names
    ]
    (tmp_path / "a.csv").write_text("\n".join(["site,year,species,count", *rows]))
    dialog = open_file(window, tmp_path / "a.csv")
    assert not dialog.ok.isEnabled() and dialog.summary.text().startswith("Not settled")
    choices = dialog.check.lists["surveys.species"]
    choices.activated.emit(choices.findText("Species C"))
    settle(window)
    assert len(dialog.tables["surveys"].rows.left_out) == 36
    click(window, dialog.ok)
    assert window.document.project.data.surveys.occupied.tolist() == [[True] * 2, [False] * 2]


def test_distances_alone_are_not_taken_for_patches(window, tmp_path, monkeypatch):
    (tmp_path / "d.txt").write_text("0\t120.5\t340.2\n120.5\t0\t230.4\n340.2\t230.4\t0\n")
    (tmp_path / "p.csv").write_text("id,area_ha\nA,1\nB,2\nC,3\n")
    dialog = open_file(window, tmp_path / "d.txt")
    assert "holds distances" in dialog.draft.error.problem and not dialog.ok.isEnabled()
    monkeypatch.setattr(native_dialogs, "files_to_open", lambda *_: [tmp_path / "p.csv"])
    click(window, dialog.more)
    click(window, dialog.remedies["patches.length_unit", "m"])
    assert dialog.draft.reading.usable().landscape.distance_matrix()[0, 2] == 340.2
    dialog.reject()
