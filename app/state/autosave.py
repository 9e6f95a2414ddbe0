"""Autosave, and finding the work of a window that did not close properly."""

import secrets
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from metapop.data.project.project_file import SUFFIX, Project, save_project

from .document import Document
from .jobs import Job, Jobs, as_work

AUTOSAVE_MILLISECONDS = 10_000


def _lock(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    # Only the death of its owner frees a lock, however old it is.
    lock.setStaleLockTime(0)
    return lock


class Autosaver(QObject):
    failed = Signal(str)

    def __init__(self, document: Document, folder: Path) -> None:
        super().__init__(document)
        self.document, self.folder, self.jobs = document, folder, Jobs(self)
        self.path = folder / f"unsaved-{secrets.token_hex(6)}{SUFFIX}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        self._file_lock, self._failure_reported = _lock(self.path), False
        self._file_lock.tryLock(0)
        self._saved: Project | None = None
        self._timer = QTimer(self, interval=AUTOSAVE_MILLISECONDS)
        self._timer.timeout.connect(self.autosave)
        self._timer.start()
        self.jobs.advanced.connect(self._on_job_ended)

    def orphans(self) -> list[Path]:
        """The newest first. Those of windows that are still open are locked, and left alone."""
        found = []
        for path in self.folder.glob(f"unsaved-*{SUFFIX}"):
            if path != self.path and (lock := _lock(path)).tryLock(0):
                lock.unlock()
                found.append(path)
        return sorted(found, key=lambda path: -path.stat().st_mtime)

    def adopt(self, orphan: Path) -> None:
        """Take over an autosave. It stays on disk until the work is saved or discarded."""
        self.jobs.shut_down()
        orphan.replace(self.path)
        self._saved = self.document.project

    def autosave(self) -> None:
        project, path = self.document.project, self.path
        if not self.jobs.idle:
            return
        if self.document.history.isClean():
            self._saved = None
            path.unlink(missing_ok=True)
        elif project is not self._saved:
            self._saved = project
            self.jobs.start(
                "autosave", lambda: as_work(lambda: save_project(project, path), "Autosave")
            )

    def _on_job_ended(self, _: str, job: Job) -> None:
        if job.error is not None and not self._failure_reported:
            self._failure_reported = True
            self.failed.emit(f"Autosave is not working, so save your work yourself. {job.error}")

    def close(self) -> None:
        self._timer.stop()
        self.jobs.shut_down()
        self.path.unlink(missing_ok=True)
        self._file_lock.unlock()
