from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, QRect
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QScrollArea
from support.window_driver import click, open_file, show, type_in

from metapop.data.project.project_file import load_project
from metapop.report.document.settings import OPTIONAL
from metapop.work import Progress
from metapop_studio import main
from metapop_studio.dialogs.manual_text import Section, read_pages, search
from metapop_studio.selftest.checks import settle
from metapop_studio.state.countdown import Countdown, format_time_left
from metapop_studio.widgets.number_parsing import format_value


def test_the_start_page_waits_for_a_choice_and_lists_recent_work(window, user, tmp_path):
    user.save_to = tmp_path / "a & b.metapop"
    window.do("save")
    fresh = main.start(tmp_path / "home", welcome=True)
    settle(fresh)
    assert fresh.page.title == "Start" and not fresh.scheduler.entries
    assert fresh.windowTitle() == "Metapop Studio"
    click(fresh, fresh.page.buttons["theory"])
    assert fresh.page.title == "Forecast" and fresh.page.viewer.shown
    click(fresh, show(fresh, "Start").recent[user.save_to])
    assert fresh.document.path == user.save_to
    fresh.close()


def test_following_what_comes_next_leads_from_the_example_to_a_pdf(window, user, tmp_path):
    click(window, show(window, "Start").buttons["worked"])
    quick = {"fit.method": "transitions", "run.replicates": 64, "run.steps": 5}
    window.document.edit(quick | {"report.sections": dict.fromkeys(OPTIONAL, False)}, "be quick")
    user.save_to, taken = tmp_path / "report.pdf", []
    for _ in range(6):
        taken.append(f"{window.page.title}: {window.status.step.label}")
        cards = getattr(window.page.cards, "answers", ())
        assert all(len(a.meaning) > 60 and a.method not in a.meaning for a in cards)
        click(window, window.status.go)
    assert taken == [
        "Data: Fit",
        "Fit: Fit now",
        "Fit: Use this fit",
        "Forecast: Plans",
        "Plans: Report",
        "Report: Save as PDF",
    ]
    assert user.save_to.read_bytes().startswith(b"%PDF")

    page = show(window, "Forecast")
    assert "what-if" not in page.cards.warning.text()
    assert "model.c" not in window.document.get("uncertainty.parameters")
    type_in(window, page.form, "model.c", "0.3")
    assert "changed since the fit" in page.cards.warning.text()


def test_dispersal_is_a_distance_and_undo_says_what_it_would_undo(window):
    open_file(window, "example:ten-patches")
    form = window.page.form
    editor = form.editors["model.kernel.alpha"]
    assert editor.label.text() == "Mean dispersal distance (1/α), km"
    type_in(window, form, "model.kernel.alpha", "0,3")
    assert window.document.get("model.kernel.alpha") == 1 / 0.3 and editor.line.text() == "0.3"
    assert "Mean dispersal distance" in window.commands["undo"].text()
    type_in(window, form, "model.kernel.alpha", "0")
    assert "cannot be 0" in editor.problem.text()
    assert window.document.get("model.kernel.alpha") == 1 / 0.3
    window.do("undo")
    assert "Mean dispersal distance" in window.commands["redo"].text()
    assert "Mean dispersal distance" not in window.commands["undo"].text()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.00035385712345678, "0.000354"),
        (2 / 3, "0.667"),
        (123.456789012345, "123.5"),
        (6678123.456789012, "6678123.46"),
        (0.123456, "0.123456"),
        (6678123.45, "6678123.45"),
        (0.1 + 0.2, "0.3"),
    ],
)
def test_estimates_are_shown_short_and_typed_numbers_whole(value, text):
    assert format_value(value) == text


def cut_off(root):
    """Each button that is outside the window, and each panel or label that hides its words."""
    found = []
    for area in root.findChildren(QScrollArea):
        if area.isVisible() and area.horizontalScrollBar().maximum():
            found.append(f"a panel is {area.horizontalScrollBar().maximum()} too wide")
    for label in root.findChildren(QLabel):
        wrapped = label.wordWrap() and label.text().strip()
        if label.isVisible() and wrapped and label.heightForWidth(label.width()) > label.height():
            found.append(label.text())
    for part in root.findChildren(QAbstractButton):
        scrolls = any(area.isAncestorOf(part) for area in root.findChildren(QScrollArea))
        place = QRect(part.mapTo(root, QPoint()), part.size())
        if part.isVisible() and not scrolls and not root.rect().contains(place):
            found.append(part.text())
    return found


# What is left of 1366×768 at 150%, and of 1024×600, by the task bar and the title bar.
@pytest.mark.parametrize("size", [(911, 442), (1024, 530)])
def test_the_window_fits_small_screens(window, size):
    open_file(window, "example:ponds")
    window.document.edit({"run.replicates": 64}, "be quick")
    window.resize(*size)
    for title in ("Start", "Data", "Fit", "Forecast", "Plans"):
        page = show(window, title)
        if page.viewer:
            page.viewer.enlarge.setChecked(False)
        # Wrapped labels take a few turns of the event loop to find their heights.
        QTest.qWait(100)
        assert window.size().toTuple() == size and cut_off(window) == []
        if page.viewer and page.viewer.caption.isVisible():
            assert not page.viewer.caption.geometry().intersects(page.viewer.stack.geometry())
    dialog = open_file(window, Path(window.document.get("patches.file")))
    assert dialog.minimumSizeHint().width() < 880 and dialog.minimumSizeHint().height() < 420


def test_the_first_plot_has_few_layers_and_warns_of_one_that_is_turned_on(window):
    viewer = window.page.viewer
    assert len({mark.label for mark in viewer.shown.showing().marks}) <= 4
    assert "Gaussian" not in viewer.caption.text() + window.page.cards.warning.text()
    viewer.canvas.legend.toggled.emit("Gaussian 95% band")
    assert "Gaussian band is poor" in viewer.caption.text()


def test_the_time_left_follows_the_pace_once_work_has_begun():
    countdown = Countdown()
    # Nothing moves for 20 s, and then a unit takes 2 s.
    seen = [
        countdown.seconds_left(Progress("Runs", max(now - 20, 0) // 2, 100), now)
        for now in range(42)
    ]
    assert seen[:24] == [None] * 24 and seen[40:] == [180, 179]
    assert countdown.seconds_left(Progress("Checking", 50, 100), 42) is None
    assert [format_time_left(seconds) for seconds in (None, 12, 179)] == [
        "",
        "about 15 s left",
        "about 3 min left",
    ]


def test_the_manual_finds_terms_and_sections(window):
    best = search(read_pages(), ["autosave"])[0]
    assert best == Section("reference/window", "Autosave and errors")
    window.do("manual")
    manual = window.manual
    manual.search.setText("Log LOSS")
    assert manual.contents.item(0).text() == "Glossary"
    marked = {mark.cursor.selectedText().lower() for mark in manual.reader.extraSelections()}
    assert marked == {"log", "loss"}
    manual.search.setText("zebra")
    assert not manual.contents.count() and manual.none.isVisible()
    window.do("glossary")
    assert "Rescue effect" in manual.reader.toPlainText()


def test_an_unexpected_error_keeps_the_work_and_offers_a_log(window):
    window.document.edit({"model.extinction": 0.37}, "change extinction")
    try:
        raise ZeroDivisionError("a slip")
    except ZeroDivisionError as error:
        window.report_crash(error)
    settle(window)
    assert load_project(window.autosaver.path).settings["model"]["extinction"] == 0.37
    assert "ZeroDivisionError" not in window.banner.message.text()
    click(window, window.banner.buttons["Copy_the_log"])
    log = QApplication.clipboard().text()
    assert "ZeroDivisionError: a slip" in log and "change extinction" in log
    assert "a slip" in window.log.path.read_text("utf-8")
