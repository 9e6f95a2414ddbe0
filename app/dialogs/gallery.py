"""The built-in examples."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QListWidget, QWidget

from metapop.data.examples import examples

from ..panels.tabbing import Dialog
from ..panels.widgets import Text, button, column, having, row


class Gallery(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Examples")
        self.known = list(examples().values())
        self.titles = having(QListWidget(), accessibleName="Examples", spacing=2)
        self.titles.addItems([example.title for example in self.known])
        self.lesson = QLabel(
            wordWrap=True, textFormat=Qt.TextFormat.RichText, alignment=Qt.AlignmentFlag.AlignTop
        )
        self.lesson.setFixedWidth(320)
        self.titles.currentRowChanged.connect(self._describe)
        self.titles.itemActivated.connect(self.accept)
        self.titles.setCurrentRow(0)
        note = Text("All of the examples' data is simulated.", "muted")
        buttons = row(
            note,
            button("Cancel", self.reject),
            button("Open", self.accept, look="primary"),
            grow=note,
        )
        self.setLayout(column(row(self.titles, self.lesson, spacing=14), buttons, margin=12))
        self.fit_screen(780, 590)

    @property
    def name(self) -> str:
        return self.known[self.titles.currentRow()].name

    def _describe(self, place: int) -> None:
        example = self.known[place]
        self.lesson.setText(f"<h3>{escape(example.title)}</h3><p>{escape(example.description)}</p>")
