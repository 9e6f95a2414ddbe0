"""The report, as it will be handed over."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTextBrowser

from metapop.errors import Declined, InputError
from metapop.models.scenario import SECTIONS
from metapop.report.document.blocks import Report
from metapop.report.document.compose import DISPENSABLE, compose, report_studies
from metapop.report.render import report_files
from metapop.results.registry import AnyStudy, Results, Study
from metapop.work import Work

from ..state.scheduler import Scheduler
from ..widgets.basic import Text, button, column, having, holding, row, scroll_area
from .page import Page
from .panels.report_editor import ReportEditor

# Each format's button: its label, its tooltip and its icon.
FORMATS = {
    "pdf": ("Save as PDF…", "To print or to send.", "file-pdf-box"),
    "docx": ("Word…", "Save it to edit, or to merge with another document.", "file-word-outline"),
    "html": ("Web page…", "Save it as one file, with its figures inside.", "web"),
    "xlsx": ("Tables…", "Save a workbook, with a sheet for each table and figure.", "table"),
    "py": (
        "Script…",
        "Save a Python script that repeats the result, and a project beside it.",
        "language-python",
    ),
}
# The sections that change a report's words, and none of its numbers.
TEXT_SECTIONS = ("title", "report")


@dataclass(frozen=True)
class Preview:
    report: Report
    page: str
    # A warning if the PDF cannot show some of its letters.
    lost: str

    def has_numbers_of(self, results: Results) -> bool:
        old, new = self.report.results.project, results.project
        others = (name for name in SECTIONS if name not in TEXT_SECTIONS)
        same = all(old.settings.get(name) == new.settings.get(name) for name in others)
        return same and old.data is new.data and old.fits == new.fits


def preview(results: Results) -> Work[Preview]:
    report = yield from compose(results)
    page = report_files.web_page(report, (yield from report_files.pictures(report)))
    return Preview(report, page, report_files.lost_letters(report, "pdf"))


REPORT: Study[Preview] = Study("report", "Report", preview, SECTIONS, gathers=True)


class ReportPage(Page):
    title = "Report"

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(scheduler)
        self.editor, self.note = ReportEditor(self.document), Text(look="error")
        self.shown: Preview | str = ""
        self._parts: list[AnyStudy] = []
        self._problem: InputError | None = None
        self.browser = having(
            QTextBrowser(openLinks=False), accessibleName="The report", objectName="paper"
        )
        self.browser.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.browser.document().setDocumentMargin(28)
        self.save_buttons = {
            kind: button(
                text,
                partial(self.asked.emit, f"report:{kind}"),
                hint,
                "primary" * (kind == "pdf"),
                picture,
            )
            for kind, (text, hint, picture) in FORMATS.items()
        }
        main = column(
            row(*self.save_buttons.values(), None), self.note, self.browser, grow=self.browser
        )
        self.lay_out(scroll_area(column(self.editor, None, margin=10)), holding(main))
        self.cards.hide()

    def refresh(self) -> None:
        self.editor.refresh()

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        # Through the board, so that the other pages share them and nothing is made twice.
        self._parts, self._problem = [], None
        try:
            parts = report_studies(results.scenario) if results.checked else []
        except InputError as error:
            self._problem = error.with_traceback(None)
            return ()
        self._parts = [study for study in parts if not self._is_skipped(study)]
        self.scheduler.start_on_demand(self._parts)
        ready = all(map(self.scheduler.complete, self._parts))
        return (*self._parts, REPORT) if ready else tuple(self._parts)

    def _is_skipped(self, study: AnyStudy) -> bool:
        return study in DISPENSABLE and isinstance(self.scheduler.error([study]), Declined)

    def present(self, results: Results) -> None:
        current, studies = results[REPORT], [*self._parts, REPORT]
        for save_button in self.save_buttons.values():
            save_button.setEnabled(current is not None)
        self.note.say(current.lost if current else "")
        if error := self._problem or self.scheduler.error(studies):
            problem = error.problem if isinstance(error, InputError) else error
            self._show(f"There can be no report until this is mended. {problem}")
        elif current is not None:
            self._show(current)
        elif any(map(self.scheduler.stopped, studies)):
            self._show("Stopped. Press Run to write the report.")
        # While only its words are being changed, the last one stays, so that it does not flicker.
        elif not (isinstance(self.shown, Preview) and self.shown.has_numbers_of(results)):
            self._show("Writing the report…")

    def _show(self, shown: Preview | str) -> None:
        if shown is self.shown:
            return
        self.shown, bar = shown, self.browser.verticalScrollBar()
        place = bar.value()
        if isinstance(shown, str):
            self.browser.setHtml("")
            self.browser.setPlainText(shown)
        else:
            self.browser.setHtml(shown.page)
            bar.setValue(place)
