import docx
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from support.window_driver import click, open_file, show, type_in

from metapop.results.registry import BUDGET, SIMULATION
from metapop_studio.selftest.checks import settle


def test_composing_a_report_and_undoing_it(window, user, tmp_path):
    page = show(window, "Report")
    editor, runs = page.editor, window.scheduler.results()[SIMULATION]
    type_in(window, editor.details, "report.species", "<i>Bufo</i>")
    QTest.keyClicks(editor.text_edit, "We agree.")
    assert (
        "What is expected" in page.browser.toPlainText()
        and not page.save_buttons["docx"].isEnabled()
    )
    settle(window)
    QTest.keyClick(editor.sections.editors["report.sections.glossary"].control, Qt.Key.Key_Space)
    settle(window)
    text = page.browser.toPlainText()
    assert "<i>Bufo</i>" in text and "We agree." in text and "Glossary" not in text
    assert window.scheduler.results()[SIMULATION] is runs

    user.save_to = tmp_path / "r.docx"
    click(window, page.save_buttons["docx"])
    assert "We agree." in [paragraph.text for paragraph in docx.Document(user.save_to).paragraphs]
    user.save_to = tmp_path / "work.metapop"
    window.do("save")
    while window.document.get("report.text"):
        window.do("undo")
    settle(window)
    assert editor.text_edit.toPlainText() == "" and "Glossary" in page.browser.toPlainText()
    open_file(window, user.save_to)
    assert show(window, "Report").editor.text_edit.toPlainText() == "We agree."

    window.document.edit({"run.steps": 7}, "shorter")
    window.present()
    assert page.browser.toPlainText() == "Writing the report…"


def test_the_page_tells_of_letters_that_cannot_be_printed(window):
    window.document.edit({"report.site": "\U0010fffd"}, "rare")
    assert "U+10FFFD" in show(window, "Report").note.text()


def test_writing_does_not_search_the_budget_again(window):
    open_file(window, "example:ten-patches")
    offers = [{"action": "protect", "patches": [name], "cost": 1} for name in ("1", "2")]
    window.document.edit({"budget": {"amount": 1, "candidates": offers}}, "a budget")
    page = show(window, "Report")
    spending = window.scheduler.results().need(BUDGET)
    type_in(window, page.editor.details, "report.site", "Here")
    assert (
        window.scheduler.results()[BUDGET] is spending
        and "The budget" in page.browser.toPlainText()
    )
