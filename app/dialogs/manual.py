"""The dialog that shows the manual offline, with its contents and a search."""

from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QKeySequence, QShortcut, QTextCursor, QTextDocument
from PySide6.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QTextBrowser,
    QTextEdit,
    QWidget,
)

from ..style import theme
from ..widgets.basic import Text, column, having, holding, row
from ..widgets.tab_order import Dialog
from .manual_text import (
    FOLDER,
    QUICK_START,
    Section,
    link_target,
    read_pages,
    read_parts,
    search,
    title_of,
)

PICTURE_WIDTH = 740
MARGIN = 18


class PageView(QTextBrowser):
    """One page of the manual, with its pictures scaled to fit."""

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

    def highlight(self, words: list[str]) -> None:
        """Highlight every occurrence of the words on the page."""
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

    def scroll_to(self, heading: str, words: list[str]) -> None:
        """Scroll to a heading or, if words are given, to the first of them under it."""
        document = self.document()
        block, title = document.begin(), heading.replace("`", "")
        while block.isValid() and not (
            block.blockFormat().headingLevel() and block.text() == title
        ):
            block = block.next()
        if not block.isValid():
            return
        target = QTextCursor(block)
        if words:
            # A glossary's own entry for a term begins with it.
            entry, phrase = block, " ".join(words).casefold()
            while entry.isValid() and not entry.text().casefold().startswith(f"{phrase}."):
                entry = entry.next()
            target = QTextCursor(entry) if entry.isValid() else document.find(words[0], target)
        bar = self.verticalScrollBar()
        bar.setValue(bar.value() + self.cursorRect(target).top() - (3 if words else 1) * MARGIN)


class Manual(Dialog):
    """The manual's contents, or a search's results, beside the page that is chosen."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Metapop Studio manual")
        self.parts, self.pages = read_parts(), read_pages()
        # By row of the list. A part's own heading leads nowhere, and has no entry.
        self.sections: dict[int, Section] = {}
        self._page = QUICK_START
        self.search = having(
            QLineEdit(), accessibleName="Search", placeholderText="Search", clearButtonEnabled=True
        )
        self.contents = having(QListWidget(), accessibleName="Contents", wordWrap=True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.reader = having(PageView(openLinks=False), accessibleName="Page")
        self.reader.document().setDocumentMargin(MARGIN)
        self.none = Text(look="muted")
        side = holding(column(self.search, self.none, self.contents))
        side.setFixedWidth(250)
        self.setLayout(row(side, self.reader, margin=8))
        self.fit_screen(1090, 680)
        self.reader.picture_width = min(PICTURE_WIDTH, self.width() - 350)
        self.search.textChanged.connect(self._fill_list)
        self.contents.currentRowChanged.connect(self._show_row)
        self.reader.anchorClicked.connect(self._follow_link)
        QShortcut(QKeySequence.StandardKey.Find, self).activated.connect(self.search.setFocus)
        self._fill_list()

    def go_to(self, page: str) -> None:
        """Leave any search and show the page of this name. An unknown name changes nothing."""
        if page in self.pages:
            self.search.clear()
            self.contents.setCurrentRow(self._row_of(page))

    def _row_of(self, page: str) -> int:
        return next(place for place, section in self.sections.items() if section.page == page)

    def _fill_list(self) -> None:
        self.contents.clear()
        self.sections = {}
        if words := self.search.text().split():
            for section in search(self.pages, words):
                self._add_section(section)
            self.contents.setCurrentRow(0)
        else:
            for part, pages in self.parts.items():
                self._add_part(part)
                for page in pages:
                    self._add_section(Section(page, title_of(self.pages[page])), indent="   ")
            self.contents.setCurrentRow(self._row_of(QUICK_START))
        self.none.say("" if self.sections else "No section has all of these words.")

    def _add_part(self, title: str) -> None:
        item, font = QListWidgetItem(title), self.contents.font()
        font.setBold(True)
        item.setFont(font)
        # Disabled, so that clicks and the arrow keys pass over it.
        item.setFlags(Qt.ItemFlag.NoItemFlags)
        self.contents.addItem(item)

    def _add_section(self, section: Section, indent: str = "") -> None:
        self.sections[self.contents.count()] = section
        titles = dict.fromkeys([title_of(self.pages[section.page]), section.heading])
        self.contents.addItem(indent + " › ".join(titles))

    def _show_row(self, place: int) -> None:
        if section := self.sections.get(place):
            words = self.search.text().split()
            self.reader.setMarkdown(self.pages[section.page])
            self.reader.highlight(words)
            self.reader.scroll_to(section.heading, words)
            self._page = section.page

    def _follow_link(self, link: QUrl) -> None:
        if target := link_target(self.pages, self._page, link.toString()):
            self.go_to(target.page)
            self.reader.scroll_to(target.heading, [])
