"""A message across the top of the window, in place of a pop-up."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QPushButton

from .basic import Text, button, clear_layout, having, row


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        having(self, objectName="caution")
        self.message, self._row = Text(" "), row()
        self.buttons: dict[str, QPushButton] = {}
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setLayout(row(self.message, self._row, button("Close", self.hide), grow=self.message))
        self.hide()

    def say(self, text: str, **actions: Callable[[], Any]) -> None:
        """Each action gets a button, named by its keyword."""
        self.message.setText(text[:900])
        clear_layout(self._row)
        self.buttons = {
            name: button(name.replace("_", " "), partial(self._act, act))
            for name, act in actions.items()
        }
        for each in self.buttons.values():
            self._row.addWidget(each)
        self.show()

    def _act(self, act: Callable[[], Any]) -> None:
        self.hide()
        act()
