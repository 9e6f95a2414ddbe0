"""The buttons that choose what the mouse does on a map."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QButtonGroup, QPushButton, QSizePolicy, QWidget

from ...plots.map_tools import DRAWING_TOOLS, TOOLS
from ...state.document import Document
from ...widgets.basic import Text, having, row, tooltip_html


class ToolRow(QWidget):
    chosen = Signal(str)

    def __init__(
        self, document: Document, tools: Sequence[str], *on_selection: QPushButton
    ) -> None:
        """The buttons `on_selection` work only while some patches are selected."""
        super().__init__()
        self.document = document
        self.on_selection = on_selection
        self.count = Text(" ", "muted", False)
        known = TOOLS | DRAWING_TOOLS
        self.buttons = {name: having(QPushButton(known[name][0]), checkable=True) for name in tools}
        self._group = QButtonGroup(self)
        for place, (name, each) in enumerate(self.buttons.items()):
            each.setToolTip(tooltip_html(known[name][1]))
            each.setChecked(place == 0)
            each.setObjectName("tool")
            self._group.addButton(each, place)
        for each in (*self.buttons.values(), *on_selection):
            each.setFixedWidth(each.fontMetrics().horizontalAdvance(each.text()) + 20)
        self._group.idClicked.connect(self._on_clicked)
        # A selection must not widen the row, which would move the map under the pointer.
        self.count.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        parts = (*self.buttons.values(), self.count, *on_selection)
        self.setLayout(row(*parts, spacing=3, grow=self.count))
        document.selected.connect(self._update_count)
        document.changed.connect(self._update_count)

    def choose(self, tool: str) -> None:
        """Choose a tool, as if its button had been pressed."""
        self.buttons[tool].setChecked(True)
        self.chosen.emit(tool)

    def _on_clicked(self, place: int) -> None:
        self.chosen.emit(list(self.buttons)[place])

    def _update_count(self) -> None:
        size = len(self.document.selection)
        self.count.setText(f" {size:,} selected" if size else "")
        for each in self.on_selection:
            each.setEnabled(size > 0)
