"""The built-in examples."""

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QListWidget, QListWidgetItem, QWidget

from metapop.data.project.examples import Example, groups

from ..widgets.basic import Text, button, column, having, row
from ..widgets.tab_order import Dialog


class GalleryDialog(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Examples")
        self.name = ""
        # By row, with None for a heading.
        self.known: list[Example | None] = []
        self.titles = having(QListWidget(), accessibleName="Examples", spacing=2)
        self.titles.setWordWrap(True)
        self.titles.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for heading, members in groups().items():
            self._add_heading(heading)
            self.titles.addItems([f"    {example.title}" for example in members])
            self.known += [None, *members]
        self.lesson = QLabel(
            wordWrap=True, textFormat=Qt.TextFormat.RichText, alignment=Qt.AlignmentFlag.AlignTop
        )
        self.lesson.setFixedWidth(320)
        self.titles.currentRowChanged.connect(self._describe)
        self.titles.itemActivated.connect(self.accept)
        self.titles.setCurrentRow(1)
        note = Text("All of the examples' data is simulated.", "muted")
        buttons = row(
            note,
            button("Cancel", self.reject),
            button("Open", self.accept, look="primary"),
            grow=note,
        )
        self.setLayout(column(row(self.titles, self.lesson, spacing=14), buttons, margin=12))
        self.fit_screen(780, 590)

    def _add_heading(self, text: str) -> None:
        item, font = QListWidgetItem(text), self.font()
        font.setBold(True)
        item.setFont(font)
        item.setForeground(self.palette().text().color())
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        self.titles.addItem(item)

    def _describe(self, place: int) -> None:
        if example := self.known[place]:
            self.name, title = example.name, escape(example.title)
            self.lesson.setText(f"<h3>{title}</h3><p>{escape(example.description)}</p>")
