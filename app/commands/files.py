"""Everything that comes into the window from a file, or leaves it for one."""

import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from metapop.data.project import scenario_file
from metapop.data.project.examples import PREFIX
from metapop.data.project.inputs import refuse_input
from metapop.data.project.open_project import is_saved_work, open_project
from metapop.data.project.project_file import Project
from metapop.data.sources import Sources
from metapop.data.updating.merge import updated
from metapop.data.updating.template import write_template
from metapop.errors import Declined, InputError
from metapop.models.saved_fits import fit_in_use
from metapop.models.settings import Settings
from metapop.models.surveys import FieldData
from metapop.report.figures.figure import Figure, Listing
from metapop.report.render import export
from metapop.report.update import Update, checked, with_past_forecasts
from metapop.work import Work

from ..dialogs import native_dialogs
from ..dialogs.gallery import GalleryDialog
from ..dialogs.generate_landscape import GenerateDialog
from ..importer.draft import OPEN_PATCHES_STEM
from ..importer.import_dialog import ImportDialog
from ..importer.notice import ImportNotice
from ..importer.update_dialog import UpdateDialog
from ..state import edits
from ..state.jobs import Job, Jobs, as_work
from ..state.scheduler import Scheduler

MAX_RECENT = 8
PASTED = "Pasted cells"


class FileCommands(QObject):
    # A problem that the user must see, a passing note, and an error that was not foreseen.
    refused = Signal(str)
    noted = Signal(str)
    crashed = Signal(object)

    def __init__(self, window: QWidget, scheduler: Scheduler, preferences: QSettings) -> None:
        super().__init__(window)
        self.window, self.preferences = window, preferences
        self.scheduler, self.document = scheduler, scheduler.document
        self.jobs, self._callbacks = Jobs(self), dict[str, Callable[[Any], None]]()
        self.jobs.advanced.connect(self._on_job_ended)
        # The dialog that is open, if any.
        self.dialog: QDialog | None = None

    @property
    def recent(self) -> list[Path]:
        return [
            Path(name) for name in str(self.preferences.value("recent", "")).split("\n") if name
        ]

    @property
    def folder(self) -> Path:
        return Path(str(self.preferences.value("folder", Path.home())))

    @property
    def name(self) -> str:
        path = self.document.path
        return path.name if path else str(self.document.get("title") or "Untitled")

    def _remember(self, path: Path, listed: bool = False) -> None:
        path = path.absolute()
        self.preferences.setValue("folder", str(path.parent))
        if listed:
            recent = list(dict.fromkeys([path, *self.recent]))[:MAX_RECENT]
            self.preferences.setValue("recent", "\n".join(map(str, recent)))

    def run_job(self, lane: str, make: Callable[[], Work[Any]], then: Callable[[Any], Any]) -> None:
        self._callbacks[lane] = then
        self.jobs.start(lane, make)

    def _on_job_ended(self, lane: str, job: Job) -> None:
        if isinstance(job.error, InputError | Declined):
            self.refused.emit(str(job.error))
        elif job.error is not None:
            self.crashed.emit(job.error)
        elif job.complete:
            self._callbacks.pop(lane)(job.result)

    def may_leave(self) -> bool:
        """Whether the open project can be put away. The user is asked about any changes."""
        if self.document.history.isClean():
            return True
        keep = native_dialogs.keep_changes(self.window, self.name)
        return keep is False or (keep is True and self.save())

    def ask_open(self, data_only: bool = False) -> None:
        if paths := native_dialogs.files_to_open(self.window, self.folder, data_only):
            self.open(paths)

    def open(self, paths: Sequence[Path], then: Callable[[], object] = lambda: None) -> None:
        """Open a project, or import data files. `then` is called once saved work has opened."""
        if saved := next(filter(is_saved_work, paths), None):
            self.run_job(
                "open",
                lambda: as_work(lambda: open_project(saved), "Opening"),
                lambda project: self.opened(project, saved) and then(),
            )
        else:
            self._remember(paths[0])
            self._import([str(path.absolute()) for path in paths], Sources())

    def opened(self, project: Project, path: Path) -> bool:
        """False if the user chose to stay with the open project."""
        example = str(path).startswith(PREFIX)
        # Playing with one example and going on to the next should not call for a question.
        if example and self.document.example:
            self.document.load(project, None, undoable=True)
        elif self.may_leave():
            self.document.load(project, None if example else path.absolute())
            if not example:
                self._remember(path, listed=True)
        else:
            return False
        self.document.example = example
        return True

    def show(self, dialog: QDialog, accepted: Callable[[], object]) -> None:
        def finished(result: int) -> None:
            self.dialog = None
            dialog.deleteLater()
            if result:
                accepted()

        if self.dialog:
            self.dialog.reject()
        self.dialog = dialog
        dialog.finished.connect(finished)
        dialog.open()

    def gallery(self) -> None:
        dialog = GalleryDialog(self.window)
        self.show(dialog, lambda: self.open([Path(PREFIX + dialog.name)]))

    def generate(self) -> None:
        dialog = GenerateDialog(self.window)
        self.show(
            dialog,
            lambda: self.begin(
                edits.new_project(dialog.sections, dialog.generated, "A simulated landscape")
            ),
        )

    def paste(self) -> None:
        sources, cells = Sources(), QApplication.clipboard().text()
        try:
            if "\n" not in cells.strip().replace("\r", "\n"):
                raise InputError(
                    "",
                    "The clipboard holds no table. Copy the cells, with their headings, in your "
                    "spreadsheet first.",
                )
            sources.paste(PASTED, cells)
        except InputError as error:
            self.refused.emit(error.problem)
        else:
            self._import([PASTED], sources)

    def begin(self, project: Project) -> bool:
        """Start on work that no file holds yet."""
        if not self.may_leave():
            return False
        self.document.example = False
        self.document.load(project, None)
        self.document.history.resetClean()
        return True

    def _import(self, files: list[str], sources: Sources) -> None:
        landscape, folder = self.document.project.data.landscape, tempfile.TemporaryDirectory()

        def own_patches() -> Settings:
            assert landscape is not None
            # What changes by year goes with the surveys, which are about to be replaced.
            patches = FieldData(replace(landscape, yearly={}, future={}, areas=None))
            sections = scenario_file.tables_beside(patches, Path(folder.name, OPEN_PATCHES_STEM))
            return scenario_file.anchored(sections, Path(folder.name))

        # Surveys that come alone belong to the patches that are open, if those are the user's own.
        joinable = landscape is not None and not self.document.project.data.simulated
        dialog = ImportDialog(self.window, files, sources, own_patches if joinable else None)

        def joins() -> bool:
            patches = dialog.draft.settings.get("patches", {}).get("file", "")
            return Path(folder.name) in Path(patches).parents

        def accepted() -> None:
            assert dialog.draft.reading is not None
            reading, project = dialog.draft.reading, self.document.project
            if joins():
                self.document.replace(edits.with_surveys(project, reading), "import")
            else:
                self.begin(edits.new_project(reading.settings, reading.data, Path(files[0]).stem))

        self.show(dialog, accepted)
        dialog.finished.connect(lambda: folder.cleanup())
        data = self.document.project.data
        if (data.landscape or data.counts) and not data.simulated:
            notice = ImportNotice(dialog, self.name, data, joins)
            notice.add_instead.clicked.connect(lambda: self._update(files, sources))

    def _ask_data_files(self) -> list[str]:
        if paths := native_dialogs.files_to_open(self.window, self.folder, True):
            self._remember(paths[0])
        return [str(path.absolute()) for path in paths]

    def ask_update(self) -> None:
        data = self.document.project.data
        if data.landscape is None and data.counts is None:
            self.refused.emit("There is no field data to add surveys to. Import some first.")
        elif files := self._ask_data_files():
            self._update(files, Sources())

    def _update(self, files: list[str], sources: Sources) -> None:
        dialog = UpdateDialog(self.window, self.document.project, files, sources)
        dialog.export_asked.connect(self.export_view)

        def accepted() -> None:
            update = dialog.proposal
            assert update is not None
            # A fit may have ended while the dialog was open, so the project is taken as it is now.
            project = updated(self.document.project, update.merge)
            self.document.replace(with_past_forecasts(project, update.kept), "add surveys", update)
            self.noted.emit(update.sentences[0])
            if update.merge.later_surveys and not update.forecast_sentences:
                work = partial(checked, dialog.project, update)
                self.run_job("check", work, partial(keep_late, project, update))

        def keep_late(project: Project, update: Update, ended: Update) -> None:
            """Keep the forecast's test, if the user did not wait for it."""
            if ended.kept and self.document.project.data is project.data:
                kept = with_past_forecasts(self.document.project, ended.kept)
                self.document.replace(kept, "keep the last forecast", update)

        self.show(dialog, accepted)

    def template(self, filled: bool) -> None:
        data = self.document.project.data if filled else None
        self.export(
            "Save a survey workbook",
            f"{Path(self.name).stem} next survey" if filled else "Survey",
            ("xlsx",),
            lambda path: as_work(lambda: write_template(data, path), "Saving"),
        )

    def ask_years(self) -> None:
        """Add a table of years to the open data. All else in the project stays."""
        data = self.document.project.data
        if data.landscape is None or data.surveys is None:
            self.refused.emit(
                "A table of years needs patches and their surveys. Import those first."
            )
            return
        if not (files := self._ask_data_files()):
            return
        dialog = ImportDialog(self.window, files, Sources(), onto=data)

        def accepted() -> None:
            assert dialog.draft.reading is not None
            project = edits.with_years(self.document.project, dialog.draft.reading)
            self.document.replace(project, "add a table of years")

        self.show(dialog, accepted)

    def _ask_save_path(self, title: str, name: str, kinds: Sequence[str]) -> Path | None:
        stem = re.sub(r"[^\w]+", " ", name).strip()[:60] or "Untitled"
        if path := native_dialogs.file_to_save(self.window, title, self.folder / stem, kinds):
            self._remember(path)
        return path

    def save(self, anew: bool = False) -> bool:
        document = self.document
        path, project = document.path, document.project
        # A scenario file holds only the fit in use, so the others would be lost without a word.
        others = len(project.fits) - bool(fit_in_use(project.fits, project.settings))
        if anew or path is None or (others and path.suffix.lower() == ".toml"):
            path = self._ask_save_path(
                "Save", path.stem if path else self.name, ("metapop", "toml")
            )
        if path is None:
            return False
        try:
            if path.suffix.lower() not in (".metapop", ".toml"):
                raise InputError(path.name, "End the name with .metapop or .toml.")
            scenario_file.save(self.scheduler.to_save(), path)
        except InputError as error:
            self.refused.emit(str(error))
            return False
        if others and path.suffix.lower() == ".toml":
            self.refused.emit(
                f"Saved {path.name}, but a scenario file holds only the fit in use. To keep the "
                "others, save as a project too."
            )
        document.path, document.example = path, False
        document.history.setClean()
        self._remember(path, listed=True)
        self.noted.emit(f"Saved {path.name}")
        return True

    def export_view(self, shown: Figure | Listing | None) -> None:
        if shown is not None:
            self.export(
                "Export",
                shown.title,
                export.formats_for(shown),
                lambda path: as_work(lambda: export.export(shown, path), "Saving"),
            )

    def export(
        self, title: str, name: str, kinds: Sequence[str], write: Callable[[Path], Work[str | None]]
    ) -> None:
        """Ask for a file's name, and save to it. `write` may give a warning about what it saved."""

        def saved(path: Path, warning: str | None) -> None:
            self.noted.emit(f"Saved {path.name}")
            if warning:
                self.refused.emit(f"Saved {path.name}. {warning}")

        def guarded(path: Path, project: Project) -> Work[str | None]:
            refuse_input(path, project)
            return (yield from write(path))

        if path := self._ask_save_path(title, name, kinds):
            work = partial(guarded, path, self.document.project)
            self.run_job(f"save {path}", work, partial(saved, path))
