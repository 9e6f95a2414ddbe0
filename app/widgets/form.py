"""Groups of fields, drawn from their declarations."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGridLayout, QLabel, QPushButton, QSizePolicy, QWidget

from metapop.data.problems import Problem
from metapop.errors import InputError
from metapop.models.fields import Group

from .basic import Text, clear_layout, column, having, holding, row
from .editors import Editor, editor_for


class GroupToggle(QPushButton):
    """A heading that opens its group. A button's own text would be cut off, and not wrap."""

    def __init__(self, title: str) -> None:
        super().__init__(autoDefault=False)
        having(self, checkable=True, objectName="fold", accessibleName=title)
        self.title, self.label = title, Text(f"▸ {title}", "heading")
        self.setLayout(row(self.label, margin=3))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.toggled.connect(self._on_toggled)

    def _on_toggled(self, open_: bool) -> None:
        self.label.setText(f"{'▾' if open_ else '▸'} {self.title}")


class Form(QWidget):
    edited = Signal(str, object, object)

    def __init__(self, columns: int = 1) -> None:
        super().__init__()
        self.columns, self.groups, self.editors = columns, list[Group](), dict[str, Editor]()
        self._folds: dict[str, QPushButton] = {}
        self._unfolded: set[str] = set()
        # The editor that shows the error, if any does.
        self.invalid_editor: Editor | None = None
        self._body = column(spacing=5)
        # For an error that belongs to no one field.
        self.problem = Text(look="error")
        self.setLayout(column(self.problem, self._body))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def present(
        self, groups: Sequence[Group], value: Callable[[str], Any], error: Exception | None = None
    ) -> None:
        if list(groups) != self.groups:
            self._build(list(groups))
        blamed = self._path_of_error(error)
        # Without the remedies, which are spelt out for files and the command line.
        message = Problem.of(error).message if isinstance(error, InputError) else str(error or "")
        self.invalid_editor = self.editors.get(blamed)
        for path, editor in self.editors.items():
            editor.update_value(value(path))
            editor.problem.say(message if path == blamed else "")
        self.problem.say("" if blamed else message)
        if blamed in self._folds:
            self._folds[blamed].setChecked(True)

    def _path_of_error(self, error: Exception | None) -> str:
        field = error.field if isinstance(error, InputError) else ""
        inside = (
            path
            for path in self.editors
            if field and field != "model" and path.startswith(f"{field}.")
        )
        parent = field.rpartition(".")[0]
        return next((path for path in (field, parent) if path in self.editors), next(inside, ""))

    def _build(self, groups: list[Group]) -> None:
        focused = next(
            (path for path, editor in self.editors.items() if editor.control.hasFocus()), ""
        )
        for editor in self.editors.values():
            editor.blockSignals(True)
        clear_layout(self._body)
        self.groups, self.editors, self._folds = groups, {}, {}
        for group in groups:
            self._add(group)
        if focused in self.editors:
            self.editors[focused].setFocus()

    def _add(self, group: Group) -> None:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 6 * (self.columns == 1))
        grid.setVerticalSpacing(4)
        grid.setHorizontalSpacing(14)
        body = holding(grid)
        if group.extra:
            fold = GroupToggle(group.title)
            fold.toggled.connect(lambda open_: self._fold(group.title, body, open_))
            self._folds |= dict.fromkeys((field.path for field in group.fields), fold)
            self._body.addWidget(fold)
        elif group.title:
            self._body.addWidget(Text(group.title, "heading"))
        self._body.addWidget(body)
        for place, field in enumerate(group.fields):
            editor = self.editors[field.path] = editor_for(field, self.columns == 1)
            editor.edited.connect(self.edited)
            grid.addWidget(editor, *divmod(place, self.columns))
            if self.columns > 1:
                grid.setColumnStretch(place % self.columns, 2 if place == 0 else 1)
        for spare in range(len(group.fields), self.columns):
            grid.setColumnStretch(spare, 1)
        if group.equation:
            equation = QLabel(f"<i>{group.equation}</i>", textFormat=Qt.TextFormat.RichText)
            having(equation, wordWrap=True, objectName="equation")
            grid.addWidget(equation, len(group.fields), 0)
        if group.extra:
            fold.setChecked(group.title in self._unfolded)
            self._fold(group.title, body, fold.isChecked())

    def _fold(self, title: str, body: QWidget, open_: bool) -> None:
        (self._unfolded.add if open_ else self._unfolded.discard)(title)
        body.setVisible(open_)
