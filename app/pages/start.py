"""The first page: a way in for each kind of user, and the projects that were open lately."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QWidget

from metapop.results.registry import Results

from ..state.scheduler import Scheduler
from ..style.icons import icon
from ..widgets.basic import (
    Text,
    button,
    clear_layout,
    column,
    escape_mnemonics,
    holding,
    row,
    scroll_area,
)
from .page import Page

MAX_WIDTH = 1000
ENTRY_POINTS = (
    (
        "table-large",
        "My own surveys",
        "A spreadsheet or GIS file of patches, with the years in which the species was found. "
        "You get a fitted model, a forecast and a report.",
        ("Import field data…", "import"),
        ("Save an empty workbook…", "template"),
    ),
    (
        "map-marker-path",
        "A worked example",
        "Twelve years of simulated surveys of 120 ponds. Follow them from the data to a report, "
        "in about ten minutes.",
        ("Open the ponds", "worked"),
        ("Read the walkthrough", "manual"),
    ),
    (
        "chart-bell-curve-cumulative",
        "The theory",
        "Drag a slider, and see how chance, census timing and the number of patches decide "
        "whether a species lasts.",
        ("Explore a model", "theory"),
        ("All the examples…", "gallery"),
    ),
)


class StartPage(Page):
    title = "Start"
    file_chosen = Signal(object)

    def __init__(self, scheduler: Scheduler) -> None:
        super().__init__(scheduler)
        self.buttons: dict[str, QPushButton] = {}
        self.recent: dict[Path, QPushButton] = {}
        self._pictures: dict[str, QLabel] = {}
        self._listed = column(spacing=0)
        opening = button("Open a project…", partial(self.asked.emit, "open"), picture="folder-open")
        body = holding(
            column(
                Text("Will the species last, and which patches matter?", "title"),
                row(*(self._entry_card(*entry) for entry in ENTRY_POINTS), spacing=12),
                row(Text("Recent projects", "heading"), None, opening),
                self._listed,
                spacing=12,
            )
        )
        body.setMaximumWidth(MAX_WIDTH)
        centred = row(None, body, None, spacing=0)
        centred.setStretchFactor(body, 100)
        page = column(None, centred, None, margin=16, spacing=0)
        page.setStretch(2, 2)
        self.addWidget(scroll_area(page))

    def _entry_card(
        self, picture: str, title: str, text: str, first: tuple[str, str], second: tuple[str, str]
    ) -> QWidget:
        self._pictures[picture] = QLabel()
        for (label, command), look in ((first, "primary"), (second, "link")):
            self.buttons[command] = button(label, partial(self.asked.emit, command), look=look)
        heading = row(self._pictures[picture], Text(title, "subtitle", False), None, spacing=8)
        buttons = self.buttons[first[1]], self.buttons[second[1]]
        card = holding(column(heading, Text(text), None, *buttons, margin=14, spacing=8), "card")
        card.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        return card

    def list_recent(self, paths: list[Path]) -> None:
        clear_layout(self._listed)
        self.recent = {}
        for path in paths:
            link = button(
                escape_mnemonics(path.name), partial(self.file_chosen.emit, path), look="link"
            )
            folder = Text(str(path.parent), "muted", False)
            folder.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            self._listed.addWidget(holding(row(link, folder, spacing=12, grow=folder)))
            self.recent[path] = link
        if not paths:
            self._listed.addWidget(
                Text("None yet. You can also drop a file on this window.", "muted"),
                alignment=Qt.AlignmentFlag.AlignTop,
            )

    def refresh(self) -> None:
        """Nothing here depends on the project."""

    def present(self, results: Results) -> None:
        for name, label in self._pictures.items():
            label.setPixmap(icon(name, self.palette().link().color().name()).pixmap(30))
