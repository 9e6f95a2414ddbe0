"""Adding this year's surveys, and saving a workbook for them, through the window."""

import pytest
from PySide6.QtTest import QTest
from support.window_driver import choose, click, open_file, show

from metapop_studio.dialogs import native_dialogs
from metapop_studio.importer.notice import ImportNotice
from metapop_studio.selftest.checks import settle
from metapop_studio.state import edits

OLD = "pond,x,y,area,2001,2002\nA,0,0,1,1,0\nB,1,0,2,0,1\nC,0,1,3,1,1\n"


@pytest.fixture
def offer(window, tmp_path, monkeypatch):
    """With a project of the user's own open, adds a file."""
    (tmp_path / "old.csv").write_text(OLD)
    dialog = open_file(window, tmp_path / "old.csv")
    assert not dialog.findChild(ImportNotice)
    click(window, dialog.remedies["patches.length_unit", "km"])
    click(window, dialog.remedies["patches.area_unit", "ha"])
    click(window, dialog.ok)

    def offer(text):
        (tmp_path / "new.csv").write_text(text)
        monkeypatch.setattr(native_dialogs, "files_to_open", lambda *_: [tmp_path / "new.csv"])
        click(window, show(window, "Data").add_surveys)
        return window.files.dialog

    return offer


def test_a_season_is_shown_first_and_is_one_edit(window, offer, user, tmp_path):
    window.document.edit({"plans": [{"name": "Drain", "remove": ["A"]}]}, "plan")
    # An edit parts the data from its file, but the units must still be remembered.
    window.document.replace(edits.with_scaled_areas(window.document.project, ["C"], 2), "enlarge")
    before, new = window.document.project, "pond,x,y,area,2003\nA,0,0,1,1\nD,2,2,1,0\nB,1,0,2,0\n"
    offer(new).reject()
    assert window.document.project is before
    dialog = offer(new)
    assert "A new survey, 2003" in dialog.summary.text() and dialog.changes.rows.rowCount() == 4
    assert "1 of 2 surveyed patches" in dialog.forecast.text()
    dialog.tabs.setCurrentWidget(dialog.canvas)
    user.save_to = tmp_path / "season.csv"
    click(window, dialog.export)
    assert "Found: 1" in user.save_to.read_text("utf-8")
    click(window, dialog.ok)
    after = window.document.project
    assert after.data.landscape.ids[-1] == "D" and window.document.scenario.first_year == 2003
    assert after.settings["plans"] == before.settings["plans"]
    assert not offer(new).ok.isEnabled()
    window.files.dialog.reject()
    window.do("undo")
    assert window.document.project is before


def test_the_dialog_asks_what_the_file_leaves_open(window, offer):
    dialog = offer("pond,present\nA,1\nB,\n")
    click(window, dialog.remedies["It was not surveyed"])
    assert "which year" in dialog.problem.text() and not dialog.ok.isEnabled()
    QTest.keyClicks(dialog.year, "2002")
    settle(window)
    assert "blank in the file" in dialog.cautions.text()
    dialog.keep_recorded.click()
    settle(window)
    click(window, dialog.ok)
    assert window.document.project.data.surveys.sightings[:, 1].tolist() == [1, 1, 1]

    dialog = offer("pond,x,y,size\nA,0,0,50000\n")
    click(window, dialog.remedies["m²"])
    assert dialog.proposal.changes.rows == [("A", "", "area, ha", "1", "5")]
    dialog.reject()

    dialog = offer("pond,year,toads,frogs\nA,2003,1,0\nB,2003,0,0\n")
    click(window, dialog.choose)
    choose(window, dialog.columns.form, "surveys.value", "toads")
    click(window, dialog.columns.ok)
    assert "found in 1 of 2" in dialog.summary.text() and dialog.ok.isEnabled()


def test_importing_says_what_it_does_to_the_open_project(window, offer, tmp_path):
    (tmp_path / "s.csv").write_text("pond,2003,2004\nA,1,1\nB,0,1\n")
    notice = open_file(window, tmp_path / "s.csv").findChild(ImportNotice)
    assert "replaces all the surveys" in notice.message.text()
    (tmp_path / "all.csv").write_text(OLD.replace("2001,2002", "2003,2004"))
    notice = open_file(window, tmp_path / "all.csv").findChild(ImportNotice)
    assert "starts a new project" in notice.message.text()
    click(window, notice.add_instead)
    click(window, window.files.dialog.ok)
    assert window.document.project.data.surveys.years == (2001, 2002, 2003, 2004)


def test_a_workbook_is_saved_for_the_open_patches(window, offer, user, tmp_path, monkeypatch):
    user.save_to = tmp_path / "next.xlsx"
    click(window, show(window, "Data").workbook)
    monkeypatch.setattr(native_dialogs, "files_to_open", lambda *_: [user.save_to])
    window.do("update")
    settle(window)
    assert "no results for 2003" in window.files.dialog.cautions.text()
