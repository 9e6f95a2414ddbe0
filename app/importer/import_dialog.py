"""The import dialog: guesses at the left, and at the right what they make of the files."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QSplitter, QTabWidget, QWidget

from metapop.data.columns.covariate_list import covariate_lines
from metapop.data.columns.roles import COVARIATE
from metapop.data.distances.distance_table import MOST_PATCHES
from metapop.data.importing import file_roles, year_files
from metapop.data.importing.column_roles import MEDIUM, ColumnRole
from metapop.data.problems import Problem
from metapop.data.project.project_file import Project
from metapop.data.sources import Sources
from metapop.errors import Declined, InputError
from metapop.models.settings import Settings, changed
from metapop.models.surveys import FieldData
from metapop.report.figures.backgrounds import with_backgrounds
from metapop.report.figures.figure import Figure
from metapop.report.views import VIEWS
from metapop.report.views.landscape import plain_map
from metapop.report.views.surveys import data_answers
from metapop.results.registry import Results

from ..dialogs import native_dialogs
from ..dialogs.coordinate_systems import CoordinateSystemDialog
from ..plots.canvas import Canvas
from ..state.edits import with_own_background
from ..state.jobs import Job, Jobs, as_work
from ..widgets.basic import (
    Text,
    button,
    column,
    escape_mnemonics,
    holding,
    row,
    scroll_area,
    tooltip_html,
)
from ..widgets.form import Form
from ..widgets.tab_order import Dialog
from . import choices, fields
from . import draft as drafts
from .data_check import DataCheck
from .draft import Draft
from .raster_fields import HABITAT, paint_classes
from .role_table import RoleTable

TABLES = {"patches": "patches", "surveys": "surveys", "years": "years", "future": "future years"}
# A dialog no taller than this has its pictures in a tab, to leave room for the data check.
SHORT_HEIGHT = 580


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
        """Open the dialog on some files.

        `open_patches` describes the window's patches, for files that bring none of their own.

        With `onto`, the files are tables of years to add to that data. With `start`, they are
        read by those settings and not by first guesses.
        """
        super().__init__(parent, "Add a table of years" if onto else "Import field data")
        self.sources, self.draft, self.onto = sources, Draft({}), onto
        self.files, self._seek_surveys = list(files), True
        self.jobs, self.form, self.check = Jobs(self), Form(), DataCheck()
        self.map, self.counts, self.summary = Canvas(), Canvas(), Text(" ", "heading")
        self.covariates, self.state = Text(look="muted"), Text(" ", "muted")
        self.tables = {name: RoleTable(f"The table of {what}") for name, what in TABLES.items()}
        self.tabs = QTabWidget(documentMode=True)
        for section, table in self.tables.items():
            self.tabs.addTab(table, "")
            table.assigned.connect(partial(self._on_role_assigned, section))
        self.ok = button("Import", self.accept, look="primary", picture="import")
        self.system = button("Find a coordinate system…", self._find_system)
        side = scroll_area(column(self.form, row(self.system, None), None, margin=4))
        self.fit_screen(1200, 700)
        side.setFixedWidth(330 if self.width() > 1000 else 290)
        self.pictures = holding(row(self.map, self.counts))
        right = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        checks = column(Text("Data check", "heading"), self.check, self.covariates, None)
        right.addWidget(self.tabs)
        if self.height() > SHORT_HEIGHT:
            right.addWidget(holding(column(self.summary, self.pictures, grow=self.pictures)))
        else:
            self.tabs.addTab(self.pictures, "Map and counts")
            checks.insertWidget(0, self.summary)
        right.addWidget(scroll_area(checks))
        right.setStretchFactor(1, 3)
        right.setSizes([230, 240, 170] if right.count() == 3 else [230, 130])
        body = row(side, right, spacing=12, grow=right)
        self.more = button(
            "Add a file…",
            self._add_files,
            "Surveys, areas, covariates, distances or years that are kept in another file.",
        )
        buttons = row(
            self.more, self.state, button("Cancel", self.reject), self.ok, grow=self.state
        )
        self.setLayout(column(body, buttons, margin=12, grow=body))
        self.form.edited.connect(self._on_edited)
        self.check.remedied.connect(self._remedy)
        self.jobs.advanced.connect(self._on_job_ended)
        if start is not None:
            self._change(start)
        elif onto is None:
            self._start(partial(drafts.initial_settings, files, sources, open_patches))
        else:
            self._start(partial(_with_years, {}, files, sources, onto))

    def _start(self, settings: Callable[[], Settings]) -> None:
        self.ok.setEnabled(False)
        self.state.setText("Reading…")
        if self.onto is None:
            read = partial(drafts.read, sources=self.sources, seek_surveys=self._seek_surveys)
        else:
            read = partial(drafts.read_years, sources=self.sources, data=self.onto)
        self.jobs.start("import", lambda: as_work(lambda: read(settings()), "Reading"))

    def _change(self, settings: Settings) -> None:
        self.draft.settings = settings
        self._start(lambda: settings)

    def _on_edited(self, path: str, value: Any, _: object) -> None:
        self._seek_surveys &= path != "surveys.file"
        self._change(choices.apply_choice(self.draft, path, value))

    def _remedy(self, changes: Settings) -> None:
        self._change(changed(self.draft.settings, changes))

    def _on_role_assigned(self, section: str, headings: list[str], role: str) -> None:
        self._change(choices.with_role(self.draft, section, headings, role))

    def _find_system(self) -> None:
        self.finder = finder = CoordinateSystemDialog(self)
        finder.accepted.connect(lambda: self._on_edited("patches.crs", finder.code, None))
        finder.finished.connect(finder.deleteLater)
        finder.open()

    @property
    def remedies(self) -> dict[tuple[str, str], QPushButton]:
        return self.check.buttons

    def _add_files(self) -> None:
        paths = native_dialogs.files_to_open(self, Path(self.files[-1]).parent, True)
        if added := [str(path) for path in paths if str(path) not in self.files]:
            self.files += added
            settings, files, sources = self.draft.settings, list(self.files), self.sources
            if self.onto is None:
                self._start(partial(file_roles.with_added, settings, added, files, sources))
            else:
                self._start(partial(_with_years, settings, added, sources, self.onto))

    def _on_job_ended(self, _: str, job: Job) -> None:
        if job.error is not None:
            error = InputError("", f"This could not be read: {job.error!r}")
            job.result = Draft(self.draft.settings, self.draft.settings, error=error)
        self.draft = draft = job.result
        self.files = list(
            dict.fromkeys(filter(None, [drafts.file_of(draft.settings, "patches"), *self.files]))
        )
        groups = fields.year_groups if self.onto else fields.groups
        landscape = draft.reading.data.landscape if draft.reading else None
        self.covariates.say("\n".join(covariate_lines(landscape, 10)))
        self.form.present(groups(draft, self.files), partial(fields.value, draft), draft.error)
        if draft.raster:
            paint_classes(draft.raster, self.form.editors, HABITAT)
        self.system.setVisible("patches" in draft.tables)
        self._show_tables()
        self._show_pictures()
        problems = [Problem.of(draft.error)] if draft.error else []
        self.check.present([*problems, *(draft.reading.problems if draft.reading else ())])
        self.ok.setEnabled(draft.ready)
        self.state.setText(
            "Click the role above a column to change it." * self.tabs.isVisibleTo(self)
            if draft.ready
            else "Settle what the data check marks in red, and then import."
        )

    def _show_tables(self) -> None:
        draft = self.draft
        for place, (section, view) in enumerate(self.tables.items()):
            table = draft.tables.get(section)
            own = section in draft.roles or section in ("years", "future")
            # A raster's table is only a list of numbers for its patches.
            own &= section != "patches" or draft.raster is None
            self.tabs.setTabVisible(place, own and table is not None)
            if table is None or not own:
                continue
            undecided = [ColumnRole(heading, COVARIATE, "", MEDIUM) for heading in table.cells]
            offered = choices.offered_roles(draft, section)
            roles, left_out = draft.roles.get(section, undecided), draft.left_out.get(section, {})
            view.draw(table, roles, left_out, offered)
            both = section == "patches" and "surveys" in draft.tables.keys() - draft.roles.keys()
            what = "Patches and surveys" if both else TABLES[section].capitalize()
            source = drafts.display_name(table.source)
            self.tabs.setTabText(place, escape_mnemonics(f"{what}: {source[:60]}"))
        self.tabs.setVisible(any(map(self.tabs.isTabVisible, range(self.tabs.count()))))

    def _show_pictures(self) -> None:
        reading = self.draft.reading
        answers = data_answers(reading.data, reading.measured)[:3] if reading else []
        sentences = [f"{answer.title}: {answer.value}." for answer in answers]
        unsettled = ["Not settled yet."] * bool(sentences and not self.draft.ready)
        self.summary.setText("   ".join([*unsettled, *sentences]) or " ")
        self.summary.setToolTip(tooltip_html(" ".join(map(str, answers))))
        for canvas, figure in ((self.map, self._map()), (self.counts, self._view("surveys"))):
            canvas.setVisible(figure is not None)
            if figure is not None:
                canvas.reset_view()
                canvas.draw(figure)

    def _results(self, data: FieldData) -> Results:
        patches = {"patches": {"file": drafts.file_of(self.draft.settings, "patches")}}
        return Results(Project(with_own_background(patches), data), option="surveys")

    def _view(self, name: str, data: FieldData | None = None) -> Figure | None:
        if self.draft.reading is None:
            return None
        results = self._results(data or self.draft.reading.data)
        with suppress(Declined):
            if VIEWS[name].applies(results) and isinstance(
                made := VIEWS[name].draw(results), Figure
            ):
                return made
        return None

    def _map(self) -> Figure | None:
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
                return with_backgrounds(plain_map(data.landscape, "Patches"), self._results(data))
        return self._view("patches", data)

    def done(self, result: int) -> None:
        super().done(result)
        self.jobs.shut_down()
