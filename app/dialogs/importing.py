"""The import dialog: guesses at the left, and at the right what they make of the files."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QPushButton, QTabWidget, QWidget

from metapop.data import file_parts, year_files
from metapop.data.covariate_list import covariate_lines
from metapop.data.distance_table import MOST_PATCHES
from metapop.data.problems import Problem
from metapop.data.project import Project
from metapop.data.sources import Sources
from metapop.errors import Declined, InputError
from metapop.models.settings import Settings, changed
from metapop.models.surveys import FieldData
from metapop.report.figures import Figure, Listing
from metapop.report.results import Results
from metapop.report.views import VIEWS
from metapop.report.views.landscape import plain_map
from metapop.report.views.surveys import data_answers

from ..jobs import Job, Jobs, at_once
from ..panels.cards import Cards
from ..panels.form import Form
from ..panels.listing import ListingTable
from ..panels.tabbing import Dialog
from ..panels.widgets import Text, button, column, emptied, holding, row, scrolling
from ..plots.canvas import Canvas
from . import asking, import_fields
from . import draft as drafts
from .draft import Draft

PREVIEW_ROWS = 100
TABLES = {"patches": "patches", "surveys": "surveys", "years": "years", "future": "future years"}


def _with_years(
    settings: Settings, files: list[str], sources: Sources, onto: FieldData
) -> Settings:
    assert onto.surveys is not None
    added = year_files.years_section(files, sources, onto.surveys.years[-1])
    return {"years": settings.get("years", {}) | added}


class ImportDialog(Dialog):
    def __init__(
        self,
        parent: QWidget,
        files: list[str],
        sources: Sources,
        open_patches: Callable[[], Settings] | None = None,
        onto: FieldData | None = None,
        start: Settings | None = None,
    ) -> None:
        """`open_patches` describes the window's patches, for files that bring none of their own.

        With `onto`, the files are tables of years to add to that data. With `start`, they are
        read by those settings and not by first guesses.
        """
        super().__init__(parent, "Add a table of years" if onto else "Import field data")
        self.sources, self.draft, self.onto = sources, Draft({}), onto
        self.files, self._seek_surveys = list(files), True
        self.jobs, self.form, self.cards, self.canvas = Jobs(self), Form(), Cards(), Canvas()
        self.tables = {
            section: ListingTable(f"The file of {what}") for section, what in TABLES.items()
        }
        self.covariates = Text(look="muted")
        self.tabs, self.problems, self.state = (
            QTabWidget(documentMode=True),
            column(spacing=6),
            Text(" ", "muted"),
        )
        self.tabs.addTab(self.canvas, "Preview")
        for section, table in self.tables.items():
            self.tabs.addTab(table, f"Table of {TABLES[section]}")
        self.ok = button("Import", self.accept, look="primary")
        side, self.check = (
            scrolling(column(self.form, None, margin=4)),
            scrolling(column(self.problems, None)),
        )
        side.setFixedWidth(350)
        self.check.setFixedHeight(150)
        right = column(
            self.cards,
            self.covariates,
            self.tabs,
            Text("Data check", "heading"),
            self.check,
            grow=self.tabs,
        )
        body = row(side, right, spacing=12, grow=right)
        self.more = button(
            "Add a file…",
            self._add_files,
            "Surveys, distances or years that are kept in another file.",
        )
        self.setLayout(
            column(
                body,
                row(self.more, self.state, button("Cancel", self.reject), self.ok, grow=self.state),
                margin=12,
                grow=body,
            )
        )
        self.resize(min(1200, parent.width() - 40), min(700, parent.height() - 30))
        self.form.edited.connect(self._edited)
        self.jobs.advanced.connect(self._read)
        if start is not None:
            self._change(start)
        elif onto is None:
            self._start(partial(drafts.beside_open_patches, files, sources, open_patches))
        else:
            self._start(partial(_with_years, {}, files, sources, onto))

    def _start(self, settings: Callable[[], Settings]) -> None:
        self.ok.setEnabled(False)
        self.state.setText("Reading…")
        if self.onto is None:
            read = partial(drafts.read, sources=self.sources, seek_surveys=self._seek_surveys)
        else:
            read = partial(drafts.read_years, sources=self.sources, data=self.onto)
        self.jobs.start("import", lambda: at_once(lambda: read(settings()), "Reading"))

    def _change(self, settings: Settings) -> None:
        self.draft.settings = settings
        self._start(lambda: settings)

    def _edited(self, path: str, value: Any, _: object) -> None:
        self._seek_surveys &= path != "surveys.file"
        self._change(drafts.chosen(self.draft, path, value))

    def _remedy(self, changes: Settings) -> None:
        self._change(changed(self.draft.settings, changes))

    def _add_files(self) -> None:
        if added := [
            str(path)
            for path in asking.files_to_open(self, Path(self.files[-1]).parent, True)
            if str(path) not in self.files
        ]:
            self.files += added
            settings, files, sources = self.draft.settings, list(self.files), self.sources
            if self.onto is None:
                self._start(partial(file_parts.with_added, settings, added, files, sources))
            else:
                self._start(partial(_with_years, settings, added, sources, self.onto))

    def _read(self, _: str, job: Job) -> None:
        if job.error is not None:
            job.result = Draft(
                self.draft.settings,
                self.draft.settings,
                error=InputError("", f"This could not be read: {job.error!r}"),
            )
        self.draft = draft = job.result
        self.files = list(
            dict.fromkeys(filter(None, [drafts.file_of(draft.settings, "patches"), *self.files]))
        )
        groups = import_fields.year_groups if self.onto else import_fields.groups
        landscape = draft.reading.data.landscape if draft.reading else None
        self.covariates.say("\n".join(covariate_lines(landscape, 10)))
        self.form.present(
            groups(draft, self.files),
            partial(import_fields.value, draft),
            draft.error,
        )
        self.cards.present(
            data_answers(draft.reading.data, draft.reading.measured) if draft.reading else [],
            awaited=1,
        )
        for place, (section, view) in enumerate(self.tables.items(), 1):
            self.tabs.setTabVisible(place, section in draft.tables)
            if table := draft.tables.get(section):
                cells = zip(*(cells[:PREVIEW_ROWS] for cells in table.cells.values()), strict=True)
                view.draw(
                    Listing(
                        "",
                        ["Row", *table.headings],
                        [(at, *line) for at, line in zip(table.rows, cells, strict=False)],
                    )
                )
        drawable, picture = self.tabs.isTabEnabled(0), self._picture()
        self.tabs.setTabEnabled(0, picture is not None)
        if picture is not None:
            self.canvas.forget_zoom()
            self.canvas.draw(picture)
            if not drawable:
                self.tabs.setCurrentIndex(0)
        problems = [Problem.of(draft.error)] if draft.error else []
        self._list([*problems, *(draft.reading.problems if draft.reading else ())])
        self.ok.setEnabled(draft.ready)
        self.state.setText(
            "" if draft.ready else "Settle what the data check marks in red, and then import."
        )

    def _picture(self) -> Figure | None:
        if self.draft.reading is None:
            return None
        data = self.draft.reading.data
        if (landscape := data.landscape) is not None:
            # Laying patches out from their distances takes a matrix of them all.
            if not landscape.mapped and len(landscape) > MOST_PATCHES:
                return None
            # Markers are sized against the median area, so that must not be 0.
            if landscape.areas is not None and not np.median(landscape.area):
                data = data.with_landscape(landscape.only(np.flatnonzero(landscape.habitat)))
        if data.landscape is not None and data.surveys is None:
            with suppress(Declined):
                return plain_map(data.landscape, "Patches")
        results = Results(Project({}, data), option="surveys")
        for view in (VIEWS["patches"], VIEWS["surveys"]):
            with suppress(Declined):
                if view.applies(results) and isinstance(figure := view.draw(results), Figure):
                    return figure
        return None

    def _list(self, problems: list[Problem]) -> None:
        emptied(self.problems)
        self.remedies: dict[tuple[str, str], QPushButton] = {}
        for problem in sorted(problems, key=lambda problem: not problem.blocking):
            text = Text(problem.message, "error" if problem.blocking else "")
            text.setToolTip(
                f"Rows {', '.join(map(str, problem.rows[:400]))}".join(("<p>", "</p>"))
                if problem.rows
                else ""
            )
            buttons = {
                remedy.label: button(remedy.label, partial(self._remedy, dict(remedy.changes)))
                for remedy in problem.remedies
            }
            self.remedies |= {(problem.field, label): made for label, made in buttons.items()}
            self.problems.addWidget(holding(row(text, *buttons.values(), grow=text)))
        if not problems:
            self.problems.addWidget(Text("No problems were found."))

    def done(self, result: int) -> None:
        super().done(result)
        self.jobs.shut_down()
