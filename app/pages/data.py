"""The patches and surveys: bringing them in, looking them over, and editing them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut

from metapop.data.columns.covariate_list import covariate_lines
from metapop.data.project.project_file import Project
from metapop.errors import InputError
from metapop.report.text.status_text import status_headline
from metapop.report.views.status import surveyed
from metapop.report.views.surveys import data_answers
from metapop.results.registry import STATUS, AnyStudy, Results

from ..plots.map_tools import TOOLS
from ..state import edits
from ..state.scheduler import Scheduler
from ..widgets.basic import Text, button, column, holding, row, tooltip_html
from .page import Page
from .panels.group_editor import GroupEditor
from .panels.patch_table import PatchTable
from .panels.tool_row import ToolRow

AREA_FACTOR = 1.25
EMPTY = (
    "There is no field data yet.\n\nDrop a spreadsheet or a GIS file on this window, or press "
    "Import. To start a survey, save an empty workbook to fill in. To try things out, generate a "
    "landscape."
)
FILLED = "Save a workbook with these patches, and an empty row for each in the next survey."
UNFILLED = "Save a workbook to record patches and surveys in, headed so that it imports as it is."


class DataPage(Page):
    title = "Data"
    folds_when_short = True

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(scheduler)
        self.table = PatchTable(self.document)
        self.table.patches.refused.connect(self.refused)
        enlarge = partial(self._edit_selection, "enlarge", edits.with_scaled_areas, AREA_FACTOR)
        shrink = partial(self._edit_selection, "shrink", edits.with_scaled_areas, 1 / AREA_FACTOR)
        toggle = partial(self._edit_selection, "toggle", edits.with_occupancy_toggled)
        delete = partial(self._edit_selection, "delete", edits.with_patches_removed)
        self.tools = ToolRow(
            self.document,
            list(TOOLS),
            button("Enlarge", enlarge, "Add a quarter to each area."),
            button("Shrink", shrink, "Take a fifth off each area."),
            button("Toggle", toggle, "Occupied or empty at the start."),
            button("Delete", delete, "To try out a loss and keep the data, make a plan instead."),
        )
        self.groups = GroupEditor(self.document)
        sources = row(
            self.command_button(
                "Import…", "import", "Start a project from spreadsheets or GIS files.", "primary"
            ),
            self.command_button("Paste", "paste", "Read cells copied from a spreadsheet."),
            self.command_button("Generate…", "generate", "Make up a landscape."),
        )
        self.years = self.command_button(
            "Add a table of years…",
            "years",
            "Rainfall or the like for each year, past or future. The model, plans and fits stay.",
        )
        self.add_surveys = self.command_button(
            "Add this year's surveys…",
            "update",
            "New or corrected data joins this project. You see what changes first.",
        )
        self.workbook = button("Workbook…", self._ask_workbook)
        self.covariates = Text(look="muted")
        seasons = row(self.add_surveys, self.workbook, grow=self.add_surveys)
        parts = sources, seasons, self.table, self.covariates, self.years
        side = holding(column(*parts, margin=8, grow=self.table))
        viewer = self.with_views(side, {"patches": self.tools, "groups": self.groups}, 350)
        viewer.empty_text = EMPTY
        self.distances = self.command_button(
            "Distances…",
            "distances",
            "Straight, or along the cheapest paths across the land between the patches.",
            "link",
        )
        viewer.bar.addWidget(self.distances)
        box = viewer.canvas.box
        for tools in (self.tools, self.groups.tools):
            tools.chosen.connect(box.use)
        box.moved.connect(
            lambda east, north: self._edit_selection("move", edits.moved, east, north)
        )
        box.placed.connect(lambda x, y: self._edit("add a patch", edits.with_patch, x, y))
        box.toggled.connect(
            lambda patch: self._edit("toggle a patch", edits.with_occupancy_toggled, [patch])
        )
        shortcut = QShortcut(QKeySequence.StandardKey.Delete, self)
        shortcut.setContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        shortcut.activated.connect(delete)

    def refresh(self) -> None:
        self.table.patches.reload()
        self.groups.refresh()
        data = self.document.project.data
        timing = [] if data.clock.yearly else [data.clock.summary]
        self.covariates.say("\n".join([*timing, *covariate_lines(data.landscape, 8)]))
        self.years.setVisible(data.landscape is not None and data.surveys is not None)
        self.distances.setVisible(data.landscape is not None and data.landscape.mapped)
        self.add_surveys.setVisible(bool(data.landscape or data.counts))
        self.workbook.setText("Workbook…" if data.landscape else "Save an empty workbook…")
        self.workbook.setToolTip(tooltip_html(FILLED if data.landscape else UNFILLED))

    def _ask_workbook(self) -> None:
        self.asked.emit("template:filled" if self.document.project.data.landscape else "template")

    def arrange(self, results: Results) -> tuple[AnyStudy, ...]:
        shown = self.viewer and self.viewer.view
        needed = super().arrange(results)
        if self.viewer and self.viewer.view is not shown:
            # A tool that edits patches must not stay in hand on a map that does not show it.
            for tools in (self.tools, self.groups.tools):
                tools.choose("pan")
        return (STATUS, *needed) if surveyed(results) else needed

    def present(self, results: Results) -> None:
        self.cards.present(data_answers(results.data))
        if status := results[STATUS]:
            self.cards.headline.present(status_headline(status, results.data.clock))
        self.cards.headline.setVisible(status is not None)
        super().present(results)

    def _edit(self, text: str, edit: Callable[..., Project], *arguments: Any) -> None:
        try:
            self.document.replace(edit(self.document.project, *arguments), text)
        except InputError as error:
            self.refused.emit(error.problem)

    def _edit_selection(self, verb: str, edit: Callable[..., Project], *arguments: Any) -> None:
        if ids := self.document.selected_ids:
            self._edit(f"{verb} patches", edit, ids, *arguments)
