"""Making and removing named groups of patches."""

from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from metapop.errors import InputError
from metapop.models.groups import MOST_GROUPS, SECTION, by_column, read_groups

from ...state.document import Document
from ...widgets.basic import ComboBox, Text, button, column, having, row
from .tool_row import ToolRow


class GroupEditor(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.tools = document, ToolRow(document, ["pan", "lasso"])
        self.name = having(QLineEdit(), accessibleName="Group's name", placeholderText="Its name")
        self.name.returnPressed.connect(self._group_selection)
        hint = "Lasso some patches, or select them in the table. A name in use is given anew."
        self.add = button("Group the selection", self._group_selection, hint)
        self.columns, self.remove = ComboBox("Groups from a column"), ComboBox("Remove a group")
        for choices in (self.columns, self.remove):
            choices.setSizeAdjustPolicy(ComboBox.SizeAdjustPolicy.AdjustToContents)
            choices.setMaximumWidth(180)
        self.columns.activated.connect(self._group_by_column)
        self.remove.activated.connect(self._remove)
        self.problem = Text(look="error")
        making = row(self.name, self.add, self.columns, self.remove, grow=self.name)
        self.setLayout(column(self.tools, making, self.problem, spacing=3))

    @property
    def _groups(self) -> dict[str, Any]:
        given = self.document.get(SECTION)
        return given if isinstance(given, dict) else {}

    def refresh(self) -> None:
        landscape = self.document.project.data.landscape
        names = landscape.columns if landscape else ()
        few = {n: n for n in names if landscape and 1 < len(by_column(landscape, n)) <= MOST_GROUPS}
        self.columns.offer({"": "From a column…"} | few, "")
        self.columns.setEnabled(bool(few))
        self.remove.offer({"": "Remove…"} | {name: name for name in self._groups}, "")
        self.remove.setEnabled(bool(self._groups))
        self.problem.say("")

    def _store(self, groups: dict[str, Any], undo_text: str) -> None:
        self.document.edit({SECTION: groups or None}, undo_text)

    def _add(self, name: str, entry: object) -> None:
        landscape, groups = self.document.project.data.landscape, self._groups | {name: entry}
        assert landscape is not None
        try:
            read_groups({SECTION: groups}, landscape)
        except InputError as error:
            self.problem.say(error.problem)
        else:
            self._store(groups, "make a group")
            self.name.clear()

    def _group_selection(self) -> None:
        if not (ids := self.document.selected_ids):
            self.problem.say("No patch is selected. Lasso some, or select them in the table.")
        elif not (name := self.name.text().strip()):
            self.problem.say("Give the group a name.")
        else:
            self._add(name, ids)

    def _group_by_column(self) -> None:
        if name := self.columns.currentData():
            self._add(name, {"column": name})

    def _remove(self) -> None:
        gone = self.remove.currentData()
        self._store({n: g for n, g in self._groups.items() if n != gone}, "remove a group")
