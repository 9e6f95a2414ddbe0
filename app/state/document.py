"""The open project. Every edit replaces it whole, so every edit can be undone."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from metapop.data.project.project_file import Project
from metapop.errors import InputError
from metapop.models.scenario import AnyScenario
from metapop.models.settings import changed, get

UNDO_STEPS = 300


class Edit(QUndoCommand):
    def __init__(self, document: "Document", project: Project, text: str, gesture: object) -> None:
        super().__init__(text.replace("&", "&&"))
        self.document = document
        self.before = document.project
        self.after = project
        self.gesture = gesture

    def id(self) -> int:
        return -1 if self.gesture is None else 1

    def mergeWith(self, other: QUndoCommand) -> bool:
        if not isinstance(other, Edit) or other.gesture != self.gesture:
            return False
        self.after = other.after
        return True

    def redo(self) -> None:
        self.document.show(self.after)

    def undo(self) -> None:
        self.document.show(self.before)


class Document(QObject):
    changed = Signal()
    closing = Signal()
    opened = Signal()
    selected = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.history = QUndoStack(self)
        self.history.setUndoLimit(UNDO_STEPS)
        self.project = Project({})
        self.path: Path | None = None
        self.example = self.opening = False
        # One of these two is None.
        self.scenario: AnyScenario | None = None
        self.error: InputError | None = None
        # The ids of the patches picked on a map or in the table.
        self.selection: frozenset[str] = frozenset()

    def get(self, path: str, default: Any = None) -> Any:
        return get(self.project.settings, path, default)

    def show(self, project: Project) -> None:
        self.project, self.scenario, self.error = project, None, None
        try:
            self.scenario = project.scenario()
        except InputError as error:
            self.error = error.with_traceback(None)
        known = project.data.landscape.rows if project.data.landscape and self.selection else {}
        self.selection = frozenset(name for name in self.selection if name in known)
        self.changed.emit()

    def load(self, project: Project, path: Path | None, undoable: bool = False) -> None:
        self.closing.emit()
        self.opening = True
        self.path, self.selection = path, frozenset()
        if undoable:
            self.replace(project, "open")
            self.history.setClean()
        else:
            self.history.clear()
            self.show(project)
        self.opening = False
        self.opened.emit()

    def replace(self, project: Project, text: str, gesture: object = None) -> None:
        """Edits with the same `gesture`, such as one drag of a slider, are undone together."""
        self.history.push(Edit(self, project, text, gesture))

    def edit(self, changes: Mapping[str, Any], text: str, gesture: object = None) -> None:
        settings = changed(self.project.settings, changes)
        if settings != self.project.settings:
            self.replace(replace(self.project, settings=settings), text, gesture)

    def select(self, ids: Iterable[str]) -> None:
        if (selection := frozenset(ids)) != self.selection:
            self.selection = selection
            self.selected.emit()

    @property
    def selected_ids(self) -> list[str]:
        """The selected patches' ids, in the landscape's order."""
        landscape = self.project.data.landscape
        return sorted(self.selection, key=landscape.rows.__getitem__) if landscape else []
