"""The report, as it will be handed over."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTextBrowser

from metapop.errors import InputError
from metapop.models import fields
from metapop.models.scenario import SECTIONS
from metapop.report import publishing
from metapop.report.document import Report, compose, report_studies
from metapop.report.results import BUDGET, AnyStudy, Results, Study
from metapop.work import Work

from ..board import Board
from ..panels.form import Form
from ..panels.widgets import Text, button, column, having, holding
from .page import Page

TITLE = fields.Text("title", "Title", "As it will stand on the report.", "")
KINDS = {
    "pdf": ("Save as PDF…", "To print or to send."),
    "html": ("Save as a web page…", "One file, with its figures inside."),
    "xlsx": ("Save every table…", "One workbook, with a sheet for each table and figure."),
    "py": (
        "Save a Python script…",
        "It repeats the result, from a project that is saved beside it.",
    ),
}
CONTENTS = (
    "The report holds the findings, the data, the model, the fit in use, the forecast, your plans, "
    "the caveats and a methods paragraph. It follows your changes on the other pages."
)


@dataclass(frozen=True)
class Preview:
    report: Report
    page: str


def preview(results: Results) -> Work[Preview]:
    report = yield from compose(results)
    return Preview(report, publishing.web_page(report, (yield from publishing.pictures(report))))


REPORT: Study[Preview] = Study("report", "Report", preview, SECTIONS, gathers=True)


class ReportPage(Page):
    title = "Report"

    def __init__(self, board: Board) -> None:
        super().__init__(board)
        self.form, self.shown, self._parts = Form(), object(), list[AnyStudy]()
        self.form.edited.connect(self._edited)
        self.paper = having(
            QTextBrowser(openLinks=False), accessibleName="The report", objectName="paper"
        )
        self.paper.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.paper.document().setDocumentMargin(28)
        self.saves = {
            kind: button(
                text, partial(self.asked.emit, f"report:{kind}"), hint, "primary" * (kind == "pdf")
            )
            for kind, (text, hint) in KINDS.items()
        }
        side = holding(
            column(self.form, *self.saves.values(), Text(CONTENTS, "muted"), None, margin=10)
        )
        self.lay_out(side, self.paper, 280)
        self.cards.hide()

    def refresh(self) -> None:
        self.form.present([fields.Group("", (TITLE,))], self.document.get)

    def _edited(self, path: str, value: Any, _: object) -> None:
        self.document.edit({path: value}, "change the title")

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        # Through the board, so that the other pages share them and nothing is made twice.
        parts = report_studies(results.scenario) if results.checked else []
        if BUDGET in parts:
            parts.remove(BUDGET)
        self._parts = parts
        return (*parts, REPORT) if all(map(self.board.complete, parts)) else tuple(parts)

    def present(self, results: Results) -> None:
        shown: Preview | str | None = results[REPORT]
        for made in self.saves.values():
            made.setEnabled(shown is not None)
        if error := self.board.error([*self._parts, REPORT]):
            problem = error.problem if isinstance(error, InputError) else error
            shown = f"There can be no report until this is mended. {problem}"
        elif shown is None:
            shown = (
                "Stopped. Press Run to write the report."
                if any(map(self.board.stopped, [*self._parts, REPORT]))
                else "Writing the report…"
            )
        if shown is not self.shown and shown != self.shown:
            self.shown = shown
            self.paper.setHtml(shown.page if isinstance(shown, Preview) else "")
            if isinstance(shown, str):
                self.paper.setPlainText(shown)
