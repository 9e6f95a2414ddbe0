"""Adding surveys to the open project: all that would change, shown before it is accepted."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QPushButton, QTabWidget, QWidget

from metapop.data.problems import Problem
from metapop.data.project.project_file import Project
from metapop.data.sources import Sources
from metapop.data.updating.merge_log import Answers
from metapop.data.updating.survey_timing import YEAR, in_calendar
from metapop.errors import InputError
from metapop.models.settings import Settings, changed
from metapop.report.figures.figure import Figure, Listing
from metapop.report.update import Update, checked, propose, settings_for
from metapop.work import Progress, Work

from ..plots.canvas import Canvas
from ..state.jobs import Job, Jobs
from ..widgets.basic import (
    Text,
    button,
    clear_layout,
    column,
    having,
    holding,
    row,
    scroll_area,
    tooltip_html,
)
from ..widgets.result_table import ListingTable
from ..widgets.tab_order import Dialog
from .import_dialog import ImportDialog

READING, CHECKING = "read", "check"
# The settings that the files were read with, and what came of it.
Outcome = tuple[Settings, Update | InputError]


def _read(
    project: Project, first: Callable[[], Settings], sources: Sources, answers: Answers
) -> Work[Outcome]:
    yield Progress("Reading")
    settings: Settings = {}
    try:
        settings = first()
        return settings, propose(project, settings, sources, answers)
    except InputError as error:
        return settings, error.with_traceback(None)


class UpdateDialog(Dialog):
    # A figure or a table to save.
    export_asked = Signal(object)

    def __init__(
        self, parent: QWidget, project: Project, files: list[str], sources: Sources
    ) -> None:
        super().__init__(parent, "Add this year's surveys")
        self.project, self.files, self.sources = project, files, sources
        self.settings: Settings = {}
        self.proposal: Update | None = None
        # The import dialog, while it is open over this one.
        self.columns: ImportDialog | None = None
        self.remedies: dict[str, QPushButton] = {}
        self.jobs = Jobs(self)
        # What each tab shows.
        self._views: list[Figure | Listing | None] = [None, None, None]
        self.jobs.advanced.connect(self._on_job_ended)
        self.fit_screen(1200, 680)
        self._lay_out()
        self._start()

    def _lay_out(self) -> None:
        self.summary, self.cautions = Text(), Text(look="caution")
        self.problem, self._remedy_buttons = Text(look="error"), column()
        self.forecast_heading, self.forecast = Text(look="heading"), Text()
        names = ", ".join(Path(file).name for file in self.files)
        side = scroll_area(
            column(
                Text("What changes", "heading"),
                Text(f"From {names}. The model, plans and report stay.", "muted"),
                self.problem,
                self._remedy_buttons,
                self._questions(),
                self.summary,
                self.cautions,
                self.keep_recorded,
                self.forecast_heading,
                self.forecast,
                None,
                margin=4,
                spacing=8,
            )
        )
        side.setFixedWidth(int(0.4 * self.width()))
        self.tabs = QTabWidget(documentMode=True)
        self.canvas = Canvas()
        self.caption = Text(look="muted")
        self.changes, self.surprises = ListingTable("Changes"), ListingTable("Surprising patches")
        self.tabs.addTab(self.changes, "Every change")
        self.tabs.addTab(self.canvas, "Against the last forecast")
        self.tabs.addTab(self.surprises, "Surprising patches")
        self.tabs.currentChanged.connect(self._on_tab_changed)
        self.state = Text(" ", "muted")
        self.ok = button("Add to the project", self.accept, look="primary")
        self.choose = button(
            "Choose columns…", self._choose_columns, "See how the file is read, and change that."
        )
        self.export = button(
            "Export…", lambda: self.export_asked.emit(self.shown), "Save this figure or table."
        )
        views = column(self.tabs, self.caption, grow=self.tabs)
        body = row(side, views, spacing=12, grow=views)
        cancel = button("Cancel", self.reject)
        buttons = row(self.choose, self.export, self.state, cancel, self.ok, grow=self.state)
        self.setLayout(column(body, buttons, margin=12, grow=body))

    def _questions(self) -> QWidget:
        """Build the questions, each of which is hidden until the file leaves it open."""
        clock = self.project.data.clock
        dated = in_calendar(clock.years) or not clock.years
        what = "Year of the survey" if dated else "Number of the survey"
        self.year = having(QLineEdit(), accessibleName=what)
        self.date = having(QLineEdit(), accessibleName="Date", placeholderText="as in 2008-07-01")
        self._year_row = holding(row(Text(what, wrap=False), self.year))
        self._date_row = holding(row(Text("Date of the survey", wrap=False), self.date))
        self.keep_recorded = QCheckBox("Keep the recorded results where the file is blank")
        self.keep_recorded.setToolTip(
            tooltip_html("For a file that holds only some of a survey's results.")
        )
        self.keep_recorded.toggled.connect(self._on_answered)
        for line in (self.year, self.date):
            line.textEdited.connect(self._on_answered)
        for widget in (self._year_row, self._date_row, self.keep_recorded):
            widget.hide()
        return holding(column(self._year_row, self._date_row))

    def _answers(self) -> Answers:
        year = self.year.text().strip()
        return Answers(
            int(year) if year.isdecimal() else None,
            self.date.text().strip(),
            self.keep_recorded.isChecked(),
        )

    def _start(self, settings: Settings | None = None) -> None:
        project, sources, answers = self.project, self.sources, self._answers()
        first = partial(settings_for, project, self.files, sources, {})
        self.jobs.cancel(CHECKING)
        self.ok.setEnabled(False)
        self.choose.setEnabled(False)
        self.state.setText("Reading…")
        self.jobs.start(
            READING,
            partial(_read, project, (lambda: settings) if settings else first, sources, answers),
        )
        if self.proposal is None:
            self._present(None)

    def _on_answered(self) -> None:
        self._start(self.settings)

    def _on_job_ended(self, lane: str, job: Job) -> None:
        if job.error is not None and lane == CHECKING:
            self.forecast.say(f"The last forecast could not be run: {job.error!r}")
        elif job.error is not None:
            self._show_error(InputError("", f"This could not be read: {job.error!r}"))
        elif lane == CHECKING:
            self._present(job.result)
        else:
            self.settings, outcome = job.result
            if isinstance(outcome, InputError):
                self._show_error(outcome)
            else:
                self._show_update(outcome)
        self.choose.setEnabled(True)

    def _show_update(self, update: Update) -> None:
        self._show_problem(None)
        self._present(update)
        self.ok.setEnabled(update.changed)
        self.state.setText("Undo takes it all back." if update.changed else " ")
        if update.merge.undated:
            self._date_row.show()
        if update.merge.erased:
            self.keep_recorded.show()
        if update.merge.later_surveys:
            self.jobs.start(CHECKING, partial(checked, self.project, update))

    def _show_error(self, error: InputError) -> None:
        self._show_problem(Problem.of(error))
        self._present(None)
        self.state.setText("Nothing can be added until what is marked in red is settled.")
        if error.field == YEAR:
            self._year_row.show()
            self.year.setFocus()

    def _show_problem(self, problem: Problem | None) -> None:
        self.problem.say(problem.message if problem else "")
        clear_layout(self._remedy_buttons)
        self.remedies = {
            remedy.label: button(
                remedy.label, partial(self._start, changed(self.settings, remedy.changes))
            )
            for remedy in (problem.remedies if problem else ())
        }
        for remedy_button in self.remedies.values():
            self._remedy_buttons.addWidget(remedy_button)

    def _present(self, update: Update | None) -> None:
        self.proposal = update
        self.summary.say("\n".join(f"• {line}" for line in update.sentences) if update else "")
        self.cautions.say("\n\n".join(update.warnings) if update else "")
        awaited = update is not None and bool(update.merge.later_surveys)
        self.forecast_heading.say("Against the last forecast" if awaited else "")
        text = "\n\n".join(update.forecast_sentences) if update else ""
        self.forecast.say(text or ("Running the forecast as it stood…" if awaited else ""))
        self._views = [None, None, None]
        if update is not None:
            self._views = [update.changes, update.figure, update.surprises]
        for place, view in enumerate(self._views):
            self.tabs.setTabVisible(place, view is not None or not place)
        self.changes.draw(update.changes if update else Listing("", (), ()))
        if isinstance(figure := self._views[1], Figure):
            self.canvas.reset_view()
            self.canvas.draw(figure)
        if isinstance(listing := self._views[2], Listing):
            self.surprises.draw(listing)
        self._on_tab_changed()

    @property
    def shown(self) -> Figure | Listing | None:
        return self._views[self.tabs.currentIndex()]

    def _on_tab_changed(self) -> None:
        self.caption.say(self.shown.caption if self.shown else "")
        self.export.setEnabled(self.shown is not None)

    def _choose_columns(self) -> None:
        dialog = ImportDialog(self, self.files, self.sources, start=self.settings or None)
        dialog.ok.setText("Use these choices")

        def finished(result: int) -> None:
            self.columns = None
            dialog.deleteLater()
            if result:
                self._start(dialog.draft.settings)

        self.columns = dialog
        dialog.finished.connect(finished)
        dialog.open()

    def done(self, result: int) -> None:
        if self.columns:
            self.columns.reject()
        super().done(result)
        self.jobs.shut_down()
