"""The manual, read offline."""

from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QKeySequence, QShortcut, QTextCursor, QTextDocument
from PySide6.QtWidgets import QLineEdit, QListWidget, QTextBrowser, QTextEdit, QWidget

from ..style import theme
from ..widgets.basic import Text, column, having, holding, row
from ..widgets.tab_order import Dialog
from .manual_text import FOLDER, Hit, read_pages, search, title_of

PICTURE_WIDTH = 740
MARGIN = 18


class Reader(QTextBrowser):
    picture_width = PICTURE_WIDTH

    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        ratio = self.devicePixelRatioF()
        picture = QImage(str(FOLDER / "images" / QUrl(name).fileName())).scaledToWidth(
            int(self.picture_width * ratio), Qt.TransformationMode.SmoothTransformation
        )
        picture.setDevicePixelRatio(ratio)
        return picture

    def mark(self, words: list[str], heading: str) -> None:
        """Highlight the words, and go to the first of them under this heading."""
        document, marks = self.document(), []
        for word in words:
            found = document.find(word)
            while not found.isNull():
                mark: Any = QTextEdit.ExtraSelection()
                mark.cursor = found
                mark.format.setBackground(theme.current().colour("#e69f00", 0.45))
                marks.append(mark)
                found = document.find(word, found)
        self.setExtraSelections(marks)
        block, title = document.begin(), heading.replace("`", "")
        while block.isValid() and not (
            block.blockFormat().headingLevel() and block.text() == title
        ):
            block = block.next()
        if not words or not block.isValid():
            return
        # A glossary's own entry for a term begins with it.
        entry, phrase = block, " ".join(words).casefold()
        while entry.isValid() and not entry.text().casefold().startswith(f"{phrase}."):
            entry = entry.next()
        first = QTextCursor(entry) if entry.isValid() else document.find(words[0], block.position())
        bar = self.verticalScrollBar()
        bar.setValue(bar.value() + self.cursorRect(first).top() - 3 * MARGIN)


class Manual(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Metapop Studio manual")
        self.pages, self.listed = read_pages(), list[Hit]()
        self.search = having(
            QLineEdit(), accessibleName="Search", placeholderText="Search", clearButtonEnabled=True
        )
        self.contents = having(QListWidget(), accessibleName="Contents", spacing=2, wordWrap=True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.reader = having(Reader(openLinks=False), accessibleName="Page")
        self.reader.document().setDocumentMargin(MARGIN)
        self.none = Text(look="muted")
        side = holding(column(self.search, self.none, self.contents))
        side.setFixedWidth(230)
        self.setLayout(row(side, self.reader, margin=8))
        self.fit_screen(1070, 680)
        self.reader.picture_width = min(PICTURE_WIDTH, self.width() - 330)
        self.search.textChanged.connect(self._list)
        self.contents.currentRowChanged.connect(self._turn)
        self.reader.anchorClicked.connect(self._follow)
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        self._list()

    def _list(self) -> None:
        titles = {page: title_of(text) for page, text in self.pages.items()}
        if words := self.search.text().split():
            self.listed = search(self.pages, words)
        else:
            self.listed = [Hit(page, title) for page, title in titles.items()]
        self.none.say("" if self.listed else "No section has all of these words.")
        self.contents.clear()
        for hit in self.listed:
            self.contents.addItem(" › ".join(dict.fromkeys([titles[hit.page], hit.heading])))
        self.contents.setCurrentRow(0)

    def _turn(self, place: int) -> None:
        if place >= 0:
            hit = self.listed[place]
            self.reader.setMarkdown(self.pages[hit.page])
            self.reader.mark(self.search.text().split(), hit.heading)

    def go_to(self, page: str) -> None:
        if page in self.pages:
            self.search.clear()
            self.contents.setCurrentRow(list(self.pages).index(page))

    def _follow(self, link: QUrl) -> None:
        self.go_to(link.fileName().removesuffix(".md"))
