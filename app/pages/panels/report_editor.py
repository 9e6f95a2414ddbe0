"""The report's details, the user's own paragraphs, and the choice of sections."""

import time
from typing import Any

from PySide6.QtCore import QEvent, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QTextCursor
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from metapop.errors import InputError
from metapop.models import fields
from metapop.report.document.settings import DETAILS, OPTIONAL, SECTIONS, SUMMARY, read_composition

from ...state.document import Document
from ...widgets.basic import ComboBox, Text, column, having
from ...widgets.form import Form

TITLE = fields.Text("title", "Title", "As it will stand on the report.", "")
CHOSEN = "report.sections."
SWITCHES = [
    fields.Group(
        title,
        tuple(
            fields.Switch(CHOSEN + name, SECTIONS[name].title, SECTIONS[name].help)
            for name in OPTIONAL
            if SECTIONS[name].appendix == appendix
        ),
    )
    for title, appendix in (("Sections", False), ("Appendix", True))
]
# What is typed with no pause longer than this is undone together.
PAUSE_SECONDS = 1.5


class ParagraphEdit(QPlainTextEdit):
    """A text field that passes on every keystroke, so that Undo belongs to the project."""

    # The text, and the burst of typing that it belongs to.
    written = Signal(str, int)

    def __init__(self) -> None:
        super().__init__(tabChangesFocus=True, undoRedoEnabled=False)
        self.burst, self._last = 0, 0.0
        self.textChanged.connect(self._on_text_changed)

    def _on_text_changed(self) -> None:
        if time.monotonic() - self._last > PAUSE_SECONDS:
            self.burst += 1
        self._last = time.monotonic()
        self.written.emit(self.toPlainText(), self.burst)

    def show_text(self, text: str) -> None:
        if text != self.toPlainText():
            self.blockSignals(True)
            self.setPlainText(text)
            self.moveCursor(QTextCursor.MoveOperation.End)
            self.blockSignals(False)
            self.burst += 1

    def event(self, event: QEvent) -> bool:
        keys = (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo)
        if isinstance(event, QKeyEvent) and any(map(event.matches, keys)):
            event.ignore()
            return False
        return super().event(event)


class ReportEditor(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.section = document, SUMMARY
        self.details, self.sections = Form(), Form()
        self.where, self.left_out = ComboBox("The section to write in"), Text(look="error")
        self.text_edit = having(
            ParagraphEdit(),
            accessibleName="Your own words",
            placeholderText="Write here. An empty line starts a new paragraph.",
        )
        self.text_edit.setFixedHeight(8 * self.fontMetrics().lineSpacing())
        own = column(Text("Your own words", "heading"), self.where, self.text_edit, self.left_out)
        self.setLayout(column(self.details, own, self.sections))
        self.details.edited.connect(self._on_detail_edited)
        self.sections.edited.connect(self._on_section_toggled)
        self.where.activated.connect(self._on_section_chosen)
        self.text_edit.written.connect(self._on_written)

    def refresh(self) -> None:
        get, error = self.document.get, None
        try:
            read_composition(self.document.project.settings)
        except InputError as found:
            error = found
        self.details.present([fields.Group("", (TITLE, *DETAILS))], get, error)
        self.sections.present(SWITCHES, lambda path: get(path, True))
        places = {
            name: f"{section.title} (written)" if get(f"report.text.{name}") else section.title
            for name, section in SECTIONS.items()
        }
        self.where.offer(places, self.section)
        self.text_edit.show_text(str(get(f"report.text.{self.section}", "")))
        left_out = get(CHOSEN + self.section) is False
        self.left_out.say("This section is left out. Tick it below." if left_out else "")

    def _on_detail_edited(self, path: str, value: Any, _: object) -> None:
        self.document.edit({path: value}, f"change the {path.rpartition('.')[2]}")

    def _on_section_toggled(self, path: str, chosen: bool, _: object) -> None:
        # Only what is left out is saved, so a section of a later release starts ticked.
        verb = "include" if chosen else "leave out"
        self.document.edit({path: None if chosen else False}, f"{verb} a section")

    def _on_section_chosen(self) -> None:
        self.section = self.where.currentData()
        self.refresh()

    def _on_written(self, text: str, burst: int) -> None:
        path = f"report.text.{self.section}"
        self.document.edit({path: text or None}, "typing", (path, burst))
