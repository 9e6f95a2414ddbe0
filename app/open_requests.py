"""Files that macOS hands to the running program, from the Finder or the Dock."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QFileOpenEvent


class OpenRequests(QObject):
    """An event filter for the application.

    Args:
        parent: The filter lasts as long as this does.
        open_files: Is given the files. Those chosen together come one by one, and are gathered.
    """

    def __init__(self, parent: QObject, open_files: Callable[[Sequence[Path]], None]) -> None:
        super().__init__(parent)
        self._open_files = open_files
        self._waiting: list[Path] = []
        self._gathering = QTimer(self, singleShot=True, interval=0)
        self._gathering.timeout.connect(self._open)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QFileOpenEvent) or not event.file():
            return False
        self._waiting.append(Path(event.file()))
        self._gathering.start()
        return True

    def _open(self) -> None:
        paths, self._waiting = self._waiting, []
        self._open_files(paths)
