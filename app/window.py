"""The main window: pages, menus, and keeping what is on screen current."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, cast

from PySide6.QtCore import QByteArray, QSettings, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QMainWindow,
    QStackedWidget,
    QTabBar,
    QToolButton,
)

from metapop.data.project.examples import FIRST, PREFIX, WORKED
from metapop.data.project.project_file import Project, load_project
from metapop.errors import Declined, InputError, some
from metapop.models.scenario import AnyScenario
from metapop.report.figures.backgrounds import missing_backgrounds
from metapop.results.registry import ANALYSIS, FIT, SIMULATION
from metapop.version import VERSION

from .commands import exports, land
from .commands.files import FileCommands
from .commands.menus import MenuBar
from .dialogs.backgrounds import BackgroundsDialog
from .dialogs.manual import Manual
from .fault_log import FaultLog
from .pages.data import DataPage
from .pages.fit import FitPage
from .pages.forecast import ForecastPage
from .pages.page import Page
from .pages.panels.status_bar import StatusBar
from .pages.plans import PlansPage
from .pages.report import FORMATS, ReportPage
from .pages.start import StartPage
from .state import edits
from .state.autosave import Autosaver
from .state.document import Document
from .state.jobs import Jobs
from .state.next_steps import next_step
from .state.scheduler import Scheduler
from .style import icons, theme
from .widgets.banner import Banner
from .widgets.basic import column, having, holding, row, tooltip_html, within_screen
from .widgets.editors import Editor
from .widgets.tab_order import move_focus

NAME = "Metapop Studio"
# After an edit, the last result stays this long in case the next one is as quick to come.
REDRAW_DELAY_MILLISECONDS = 120


class Window(QMainWindow):
    def __init__(self, home: Path) -> None:
        """Build the window. The folder `home` holds the preferences and the autosaves."""
        super().__init__()
        having(self, acceptDrops=True)
        self.preferences = QSettings(
            str(home / "preferences.ini"), QSettings.Format.IniFormat, self
        )
        chosen_theme = str(self.preferences.value("theme", "system"))
        theme.apply(cast(QApplication, QApplication.instance()), chosen_theme)
        self.document, self.jobs = Document(self), Jobs(self)
        self.scheduler = Scheduler(self.document, self.jobs)
        self.files = FileCommands(self, self.scheduler, self.preferences)
        self.autosaver, self.banner = Autosaver(self.document, home / "recovery"), Banner()
        self.log = FaultLog(home)
        self.start_page, self.fit_page = StartPage(self.scheduler), FitPage(self.scheduler)
        plans = PlansPage(self.scheduler, lambda: self.files.folder)
        later = ForecastPage(self.scheduler), plans, ReportPage(self.scheduler)
        self.pages: dict[str, Page] = {
            page.title: page
            for page in (self.start_page, DataPage(self.scheduler), self.fit_page, *later)
        }
        self.tabs = having(QTabBar(drawBase=False), objectName="pages", accessibleName="Pages")
        self.stack = QStackedWidget()
        self.status = StatusBar()
        self.menus = MenuBar(self.files, chosen_theme)
        self.commands = self.menus.commands
        self.manual: Manual | None = None
        self._lay_out()
        self._redraw_timer = QTimer(self, singleShot=True, interval=REDRAW_DELAY_MILLISECONDS)
        self._redraw_timer.timeout.connect(self.present)
        self._connect()
        self.resize(within_screen(self, 1300, 720))
        self.restoreGeometry(cast(QByteArray, self.preferences.value("geometry", QByteArray())))
        for title, page in self.pages.items():
            if (width := str(self.preferences.value(f"side_widths/{title}"))).isdecimal():
                page.side_width = int(width)

    @property
    def page(self) -> Page:
        return cast(Page, self.stack.currentWidget())

    def _handlers(self) -> dict[str, Callable[[], Any]]:
        files, scheduler = self.files, self.scheduler
        return {
            "gallery": files.gallery,
            "open": files.ask_open,
            "import": partial(files.ask_open, True),
            "update": files.ask_update,
            "years": files.ask_years,
            "template": partial(files.template, False),
            "template:filled": partial(files.template, True),
            "paste": files.paste,
            "generate": files.generate,
            "save": files.save,
            "save_as": partial(files.save, True),
            "quit": self.close,
            "export": lambda: files.export_view(
                self.page.viewer.to_export() if self.page.viewer else None
            ),
            "patches": partial(exports.export_patches, files, scheduler),
            "backgrounds": self._show_backgrounds,
            "undo": self.document.history.undo,
            "redo": self.document.history.redo,
            "run": lambda: self.page.run(),
            "stop": self._stop,
            "pin": partial(self._edit_comparison_models, "pin the model", edits.with_pin),
            "timings": partial(
                self._edit_comparison_models, "compare the timings", edits.with_timings
            ),
            "worked": partial(files.open, [Path(PREFIX + WORKED)], partial(self.go_to, "Data")),
            "theory": partial(files.open, [Path(PREFIX + FIRST)]),
            "distances": partial(land.ask_distances, files),
            "covariate": partial(land.ask_covariate, files, self.banner),
            "use_fit": self.fit_page.use_fit,
            "manual": self._show_manual,
            "glossary": partial(self._show_manual, "glossary"),
            "log": self._copy_log,
            "about": self._about,
            **{
                f"report:{kind}": partial(exports.export_report, files, scheduler, kind)
                for kind in FORMATS
            },
            **{f"page:{title}": partial(self.go_to, title) for title in self.pages},
        }

    def do(self, command: str) -> None:
        # A number that has been typed counts, even if Enter was not pressed.
        for editor in self.page.findChildren(Editor):
            if editor.control.hasFocus():
                editor.commit()
        self._handlers()[command]()

    def _lay_out(self) -> None:
        for title, page in self.pages.items():
            self.tabs.addTab(title)
            self.stack.addWidget(page)
        self.buttons = {
            name: having(QToolButton(), objectName="command")
            for name in ("undo", "redo", "save", "gallery", "run", "stop", "pin")
        }
        for name, tool_button in self.buttons.items():
            tool_button.setDefaultAction(self.commands[name])
            tool_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            if name in ("undo", "redo", "save"):
                tool_button.setAutoRaise(True)
            else:
                tool_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        bar = holding(row(self.tabs, None, *self.buttons.values(), spacing=3), "bar")
        self.setCentralWidget(
            holding(column(bar, self.banner, self.stack, spacing=0, grow=self.stack))
        )
        self.setMenuBar(self.menus)
        self.setStatusBar(self.status)

    def _connect(self) -> None:
        self.menus.asked.connect(self.do)
        self.status.asked.connect(self.do)
        self.start_page.file_chosen.connect(lambda path: self.files.open([path]))
        self.menus.theme_chosen.connect(self.use_theme)
        self.tabs.currentChanged.connect(self._on_page_changed)
        self.document.changed.connect(self._on_edited)
        self.document.opened.connect(self._on_opened)
        history = self.document.history
        for changed in (history.cleanChanged, history.undoTextChanged, history.redoTextChanged):
            changed.connect(self._update_title)
        self.scheduler.updated.connect(self.present)
        self.files.noted.connect(self._show_message)
        for jobs in (self.jobs, self.files.jobs):
            jobs.ticked.connect(self._show_progress)
        for crashed in (self.scheduler.crashed, self.files.crashed):
            crashed.connect(self.report_crash)
        self.files.refused.connect(self.banner.say)
        self.autosaver.failed.connect(self.banner.say)
        for page in self.pages.values():
            page.refused.connect(self.banner.say)
            page.asked.connect(self.do)
            if page.viewer:
                page.viewer.switched.connect(self.present)
                page.viewer.export_asked.connect(self.commands["export"].trigger)

    def go_to(self, title: str) -> None:
        self.tabs.setCurrentIndex(list(self.pages).index(title))

    def _on_page_changed(self, place: int) -> None:
        self.stack.setCurrentIndex(place)
        if self.page is self.start_page:
            self.start_page.list_recent(self.files.recent)
        self.page.refresh()
        self._update_title()
        self.present()

    def _on_opened(self) -> None:
        self.banner.hide()
        settings, data = self.document.project.settings, self.document.project.data
        view = str(settings.get("view", ""))
        fresh = (
            self.document.path is None
            and "description" not in settings
            and bool(data.landscape or data.surveys or data.counts)
        )
        title = "Data" if fresh else "Forecast"
        for page in self.pages.values():
            if page.viewer and page.viewer.start_at(view):
                title = page.title
        self.go_to(title)
        if missing := missing_backgrounds(self.document.project):
            self.banner.say(
                f"The maps lack a background that has been moved or deleted: {some(missing)}.",
                Find_it_again=self._show_backgrounds,
            )
        self._update_title()
        self.present()

    def _on_edited(self) -> None:
        self.page.refresh()
        self._update_title()
        if self.document.opening:
            return
        if not self.scheduler.running(ANALYSIS):
            self.present()
        elif not self._redraw_timer.isActive():
            self._redraw_timer.start()

    def present(self) -> None:
        self._redraw_timer.stop()
        page, results = self.page, self.scheduler.results()
        self.scheduler.want(page.arrange(results), page.comparison_studies())
        page.present(results)
        self.commands["export"].setEnabled(bool(page.viewer and page.viewer.shown))
        self.commands["patches"].setEnabled(results.data.landscape is not None)
        self.commands["template:filled"].setEnabled(results.data.landscape is not None)
        self.commands["report:pdf"].setEnabled(results.checked is not None)
        starting = page is self.start_page
        self.commands["run"].setEnabled(not starting)
        for command in ("pin", "timings"):
            self.commands[command].setEnabled(results.checked is not None and not starting)
        seeded = results.checked is not None and not starting
        self.status.seed.setText(f"Seed {results.scenario.run.seed}" if seeded else "")
        fitting = page is self.fit_page and self.scheduler.running(FIT)
        self.status.suggest(None if fitting else next_step(page.title, results))
        self._show_progress()

    def _show_progress(self) -> None:
        active = self.files.jobs.active or self.jobs.active
        self.commands["stop"].setEnabled(bool(active) or self.scheduler.busy)
        self.status.show_progress(active.get(SIMULATION.name) or next(iter(active.values()), None))

    def _edit_comparison_models(
        self, text: str, edit: Callable[[Project, AnyScenario], Project]
    ) -> None:
        if (scenario := self.document.scenario) is not None:
            try:
                self.document.replace(edit(self.document.project, scenario), text)
            except Declined as reason:
                self.banner.say(str(reason))
            self.go_to("Forecast")

    def _stop(self) -> None:
        for lane in list(self.files.jobs.active):
            self.files.jobs.cancel(lane)
        self.scheduler.stop()

    def _update_title(self) -> None:
        history = self.document.history
        name = f"{self.files.name}{'' if history.isClean() else ' *'} – "
        unchosen = self.page is self.start_page and self.document.example
        self.setWindowTitle(NAME if unchosen else name + NAME)
        for command, edit in (("undo", history.undoText()), ("redo", history.redoText())):
            action = self.commands[command]
            action.setText(f"&{command.title()} {edit}".strip())
            action.setToolTip(tooltip_html(f"{command.title()} {edit.replace('&&', '&')}"))
            action.setEnabled(bool(edit))

    def _show_message(self, text: str) -> None:
        self.statusBar().showMessage(text, 8000)
        self._update_title()

    def use_theme(self, choice: str) -> None:
        self.preferences.setValue("theme", choice)
        theme.apply(cast(QApplication, QApplication.instance()), choice)
        icons.refresh_icons([*self.commands.values(), *self.findChildren(QAbstractButton)])
        for page in self.pages.values():
            if page.viewer:
                page.viewer.redraw()
        self.present()

    def _show_manual(self, page: str = "") -> None:
        self.manual = self.manual or Manual(self)
        self.manual.go_to(page)
        self.manual.show()
        self.manual.raise_()

    def _show_backgrounds(self) -> None:
        self.files.show(BackgroundsDialog(self, self.document), lambda: None)

    def _about(self) -> None:
        self.banner.say(
            f"{NAME} {VERSION}, under the MIT licence. It uses Qt and PySide6 under the LGPL, and "
            "never uses the network."
        )

    def _copy_log(self) -> None:
        QApplication.clipboard().setText(self.log.text())
        self._show_message("The log is on the clipboard. It may name your files and patches.")

    def report_crash(self, error: BaseException) -> None:
        view = self.page.viewer and self.page.viewer.view
        place = f"on the {self.page.title} page{f', showing {view.name}' if view else ''}"
        self.log.add(error, f"{place}, after: {self.document.history.undoText() or 'opening'}")
        self.autosaver.autosave()
        self.banner.say(
            "Something went wrong inside the program, so the last step may be unfinished. Your "
            "work is still here. Save it, and if this happens again, send the log to the "
            "program's makers.",
            Save_my_work=partial(self.files.save, True),
            Copy_the_log=self._copy_log,
        )

    def offer_recovery(self) -> None:
        def recover() -> None:
            try:
                if self.files.begin(load_project(orphans[0])):
                    self.autosaver.adopt(orphans[0])
            except (InputError, OSError) as error:
                self.banner.say(str(error))

        if orphans := self.autosaver.orphans():
            message = f"{NAME} did not close properly last time. Your unsaved work was kept."
            self.banner.say(
                message, Recover_it=recover, Discard_it=partial(orphans[0].unlink, True)
            )

    def focusNextPrevChild(self, next: bool) -> bool:
        return move_focus(self.centralWidget() or self, next)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        # A shapefile is often dropped with the files that go with it.
        sidecars = (".shx", ".dbf", ".prj", ".cpg", ".qmd")
        if paths := [path for path in paths if path.suffix.lower() not in sidecars]:
            self.files.open(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.files.may_leave():
            event.ignore()
            return
        self.preferences.setValue("geometry", self.saveGeometry())
        for title, page in self.pages.items():
            self.preferences.setValue(f"side_widths/{title}", page.side_width)
        self.preferences.sync()
        # Out of sight first, since a thread that is compiling cannot be hurried.
        self.hide()
        if self.files.dialog:
            self.files.dialog.reject()
        self.scheduler.stop()
        self.scheduler.blockSignals(True)
        self._redraw_timer.stop()
        self.files.jobs.shut_down(finishing=True)
        self.jobs.shut_down()
        self.autosaver.close()
        event.accept()
