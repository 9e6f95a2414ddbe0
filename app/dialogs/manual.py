"""The manual, which is the project's docs folder, read offline."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextDocument
from PySide6.QtWidgets import QListWidget, QTextBrowser, QWidget

from ..panels.tabbing import Dialog
from ..panels.widgets import having, row

PACKAGE = Path(__file__).parents[1]
# An installed copy has the folder inside the package, and a clone has it alongside.
FOLDER = PACKAGE / "manual" if (PACKAGE / "manual").is_dir() else PACKAGE.parent / "docs"
PAGES = (
    "walkthrough",
    "window",
    "data",
    "tables",
    "places",
    "updating",
    "methods",
    "fitting",
    "plans",
    "files",
    "python",
    "limits",
    "benchmarks",
    "installing",
    "architecture",
)
PICTURE_WIDTH = 740


class Reader(QTextBrowser):
    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        ratio, picture = (
            self.devicePixelRatioF(),
            QImage(str(FOLDER / "images" / QUrl(name).fileName())),
        )
        picture = picture.scaledToWidth(
            int(PICTURE_WIDTH * ratio), Qt.TransformationMode.SmoothTransformation
        )
        picture.setDevicePixelRatio(ratio)
        return picture


class Manual(Dialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, "Metapop Studio manual")
        self.texts = [(FOLDER / f"{page}.md").read_text("utf-8") for page in PAGES]
        self.contents, self.reader = (
            having(QListWidget(), accessibleName="Contents", spacing=2),
            having(Reader(openLinks=False), accessibleName="Page"),
        )
        self.contents.addItems([text.partition("\n")[0].lstrip("# ") for text in self.texts])
        self.contents.setFixedWidth(230)
        self.reader.document().setDocumentMargin(18)
        self.contents.currentRowChanged.connect(self._turn)
        self.reader.anchorClicked.connect(self._follow)
        self.contents.setCurrentRow(0)
        self.setLayout(row(self.contents, self.reader, margin=8))
        self.resize(1070, 680)

    def _turn(self, place: int) -> None:
        self.reader.setMarkdown(self.texts[place])

    def _follow(self, link: QUrl) -> None:
        if (page := re.sub(r"\.md$", "", link.fileName())) in PAGES:
            self.contents.setCurrentRow(PAGES.index(page))
