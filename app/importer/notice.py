"""A line across the import dialog that says what importing does to the open project."""

from collections.abc import Callable

from PySide6.QtWidgets import QBoxLayout, QFrame

from metapop.models.surveys import FieldData

from ..widgets.basic import Text, button, having, row
from .import_dialog import ImportDialog


class ImportNotice(QFrame):
    def __init__(
        self, dialog: ImportDialog, name: str, data: FieldData, joins: Callable[[], bool]
    ) -> None:
        """Build the notice.

        `joins` tells whether the files, as now read, are surveys of the open patches.
        """
        super().__init__()
        having(self, objectName="caution")
        self.name, self.surveyed, self.joins = name, data.surveys is not None, joins
        self.message = Text(" ")
        self.add_instead = button(
            "Add to the open project instead…",
            dialog.reject,
            "New or corrected surveys join those that it has. You see what changes first.",
        )
        self.setLayout(row(self.message, self.add_instead, grow=self.message))
        layout = dialog.layout()
        assert isinstance(layout, QBoxLayout)
        layout.insertWidget(0, self)
        dialog.jobs.advanced.connect(self._update_message)
        self._update_message()

    def _update_message(self) -> None:
        if not self.joins():
            text = (
                f"Importing starts a new project, without the data, fits, plans and report of "
                f"“{self.name}”."
            )
        elif self.surveyed:
            text = f"Importing replaces all the surveys of “{self.name}” with those in this file."
        else:
            text = f"Importing gives these surveys to the patches of “{self.name}”."
        self.message.setText(text)
