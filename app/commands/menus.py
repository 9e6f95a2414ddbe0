"""The menus. Each command is declared here, and carried out by the window."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from ..style import icons, theme
from ..widgets.basic import tooltip_html
from .files import FileCommands


@dataclass(frozen=True)
class Command:
    name: str
    text: str
    keys: str = ""
    hint: str = ""
    picture: str = ""


PAGES = ("Start", "Data", "Fit", "Forecast", "Plans", "Report")
# None is a separator. "recent" and "theme" become menus of their own.
MENUS: dict[str, tuple[Command | None, ...]] = {
    "&File": (
        Command(
            "gallery",
            "&Examples…",
            "Ctrl+G",
            "Open a built-in example.",
            picture="view-gallery-outline",
        ),
        Command("open", "&Open…", "Ctrl+O", picture="folder-open"),
        Command("recent", "Open &recent"),
        None,
        Command("import", "&Import field data…", "Ctrl+I", picture="import"),
        Command("paste", "Import &pasted cells…", "Ctrl+Shift+V", picture="content-paste"),
        Command("generate", "&Generate a landscape…"),
        Command("template", "Save an e&mpty survey workbook…"),
        None,
        Command("update", "Add this year's s&urveys…", "Ctrl+U", picture="calendar-plus"),
        Command("years", "Add a table of &years…"),
        Command("template:filled", "Save a &workbook for the next survey…"),
        None,
        Command("save", "&Save", "Ctrl+S", picture="content-save"),
        Command("save_as", "Save &as…", "Ctrl+Shift+S"),
        Command("export", "Export this &figure or table…", "Ctrl+E", picture="tray-arrow-down"),
        Command("patches", "Export each pa&tch's answers…"),
        Command("report:pdf", "Save the report as P&DF…", "Ctrl+P", picture="file-pdf-box"),
        None,
        Command("quit", "&Quit", "Ctrl+Q"),
    ),
    "&Edit": (
        Command("undo", "&Undo", "Ctrl+Z", picture="undo"),
        Command("redo", "&Redo", "Ctrl+Shift+Z; Ctrl+Y", picture="redo"),
    ),
    "&Map": (
        Command("backgrounds", "&Backgrounds…", "Ctrl+B", picture="layers-outline"),
        Command("distances", "&Distances between patches…", picture="map-marker-distance"),
        Command("covariate", "Add a &covariate from a raster…"),
    ),
    "&Run": (
        Command("run", "&Run", "F5; Ctrl+R", "Do the work for this page afresh.", picture="play"),
        Command("stop", "&Stop", "Esc", "Stop, and keep what is done.", picture="stop"),
        Command(
            "pin",
            "&Pin",
            "Ctrl+K",
            "Keep this model on the plots, to compare it with the next.",
            picture="pin",
        ),
        Command("timings", "Compare EC, CE and &continuous time"),
    ),
    "&View": (
        *(Command(f"page:{title}", title, f"Ctrl+{place}") for place, title in enumerate(PAGES)),
        None,
        Command("theme", "&Theme"),
    ),
    "&Help": (
        Command("manual", "&Manual", "F1", picture="help-circle-outline"),
        Command("glossary", "&Glossary"),
        Command("log", "Copy the &log of errors"),
        Command("about", "&About"),
    ),
}


class MenuBar(QMenuBar):
    asked = Signal(str)
    theme_chosen = Signal(str)

    def __init__(self, files: FileCommands, chosen_theme: str) -> None:
        super().__init__()
        self.files, self.commands = files, dict[str, QAction]()
        self.recent, themes, group = QMenu(self), QMenu(self), QActionGroup(self)
        self.recent.aboutToShow.connect(self._list_recent)
        for choice, label in theme.CHOICES.items():
            action = QAction(label, group, checkable=True, checked=choice == chosen_theme)
            action.triggered.connect(lambda _=False, choice=choice: self.theme_chosen.emit(choice))
            themes.addAction(action)
        for title, commands in MENUS.items():
            menu = self.addMenu(title)
            for command in commands:
                if command is None:
                    menu.addSeparator()
                elif inner := {"recent": self.recent, "theme": themes}.get(command.name):
                    inner.setTitle(command.text)
                    menu.addMenu(inner)
                else:
                    self._add(menu, command)

    def _add(self, menu: QMenu, command: Command) -> None:
        action = self.commands[command.name] = menu.addAction(command.text)
        action.setShortcuts(QKeySequence.listFromString(command.keys))
        hint = command.hint or command.text.replace("&", "")
        action.setToolTip(tooltip_html(f"{hint} ({command.keys.partition(';')[0]})"))
        if command.picture:
            icons.set_icon(action, command.picture)
        action.triggered.connect(lambda: self.asked.emit(command.name))

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self.files.recent:
            self.recent.addAction(str(path).replace("&", "&&"), partial(self.files.open, [path]))
        if self.recent.isEmpty():
            self.recent.addAction("No files yet").setEnabled(False)
