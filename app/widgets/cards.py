"""The answers at the top of a page, and the warnings that go with them."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QFrame, QLabel, QPushButton, QSizePolicy, QWidget

from metapop.report.format import capital
from metapop.report.text.cards import Answer

from .basic import Text, column, having, holding, row, tooltip_html

MAX_CARDS, MAX_WARNINGS = 4, 3
# In widths of a digit. Cards that would be narrower become the rows of a list.
MIN_CARD_WIDTH = 27
HORIZONTAL, VERTICAL = QBoxLayout.Direction.LeftToRight, QBoxLayout.Direction.TopToBottom
# The most characters of a headline that leave room for its detail beside it.
LONGEST_BESIDE = 48


def _set_font(label: QLabel, points: float, bold: bool = False) -> None:
    font = label.font()
    font.setPointSizeF(points)
    font.setBold(bold)
    if font != label.font():
        label.setFont(font)


class Card(QFrame):
    """A card of one answer. It wraps and grows, since a cut-off number would mislead."""

    def __init__(self) -> None:
        super().__init__()
        having(self, objectName="card")
        self.title, self.value, self.method = Text(" "), Text(" "), Text(" ", "muted")
        self.listed = False
        self._parts = column(self.title, self.value, self.method)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(self._parts)
        self.arrange(False)

    def arrange(self, listed: bool) -> None:
        """Lay the card out as one row of a list, or else as a card."""
        self.listed, parts = listed, self._parts
        parts.setDirection(HORIZONTAL if listed else VERTICAL)
        parts.setSpacing(10 if listed else 1)
        parts.setContentsMargins(7, *((1, 7, 1) if listed else (7, 7, 7)))
        for place, stretch in enumerate((8, 5, 11) if listed else (0, 0, 1)):
            parts.setStretch(place, stretch)
        for label in (self.title, self.value, self.method):
            label.setMinimumWidth(1)
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            label.setWordWrap(True)
        _set_font(self.method, 0.92 * self.font().pointSizeF())
        # Room for most answers keeps the plot still while they change.
        self.method.setMinimumHeight(0 if listed else 3 * self.method.fontMetrics().lineSpacing())
        self.method.setAlignment(
            Qt.AlignmentFlag.AlignVCenter if listed else Qt.AlignmentFlag.AlignTop
        )
        self._fit_value()

    def present(self, answer: Answer | None) -> None:
        shown = answer or Answer(" ", "…", " ")
        self.title.setText(shown.title)
        self.value.setText(shown.value)
        self.method.setText(shown.method)
        self._fit_value()
        if (look := "doubtful" if shown.doubtful else "card") != self.objectName():
            self.setObjectName(look)
            self.style().polish(self)
        self.setToolTip(tooltip_html(shown.meaning))

    def _fit_value(self) -> None:
        """Make the value as large as fits on one line, but no smaller than the other words."""
        font, usual = self.value.font(), self.font().pointSizeF()
        font.setBold(True)
        for scale in (1.0,) if self.listed else (1.35, 1.2, 1.0):
            font.setPointSizeF(usual * scale)
            if QFontMetrics(font).horizontalAdvance(self.value.text()) <= self.width() - 18:
                break
        _set_font(self.value, font.pointSizeF(), bold=True)
        self.value.setMinimumHeight(0 if self.listed else int(1.35 * self.fontMetrics().height()))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_value()


class Headline(QWidget):
    """The one line above the cards that says what they come to."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.detail = Text(" ", wrap=False), Text(" ")
        _set_font(self.verdict, 1.2 * self.font().pointSizeF(), bold=True)
        self._parts = row(self.verdict, self.detail, spacing=12, grow=self.detail)
        self._narrow = False
        self.setLayout(self._parts)
        self.hide()

    def arrange(self, narrow: bool) -> None:
        self._narrow = narrow
        # A whole sentence needs a line to itself.
        stacked = narrow or len(self.verdict.text()) > LONGEST_BESIDE
        self._parts.setDirection(VERTICAL if stacked else HORIZONTAL)
        self._parts.setSpacing(0 if stacked else 12)
        self.verdict.setWordWrap(stacked)

    def present(self, answer: Answer | None) -> None:
        """Show an answer. Once shown, the card keeps its place while the next is on its way."""
        self.verdict.setText(answer.heading if answer else "Outlook: …")
        self.detail.setText(capital(answer.method) if answer else " ")
        self.setToolTip(tooltip_html(answer.meaning if answer else ""))
        self.arrange(self._narrow)
        self.show()


class Cards(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cards, self.warning = [Card() for _ in range(MAX_CARDS)], Text(look="caution")
        self.answers: Sequence[Answer] = ()
        self.headline, self._row, self._narrow = Headline(), row(*self.cards), False
        self.figures, self.more = holding(self._row), QPushButton("Show the figures ▾")
        having(self.more, objectName="link", autoDefault=False, visible=False)
        top = row(self.headline, self.more, grow=self.headline)
        top.setAlignment(self.more, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop)
        self._parts = column(top, self.figures, self.warning, spacing=4)
        self.setLayout(self._parts)

    def add(self, part: QWidget) -> None:
        """Below the cards, and above the warnings."""
        self._parts.insertWidget(2, part)

    def fold(self, folded: bool) -> None:
        """The outlook and the warnings always stay."""
        self.figures.setHidden(folded)
        self.more.setVisible(folded)

    def arrange(self, width: int) -> None:
        narrow = width < MAX_CARDS * MIN_CARD_WIDTH * self.fontMetrics().horizontalAdvance("0")
        if narrow != self._narrow:
            self._narrow = narrow
            self._row.setDirection(VERTICAL if narrow else HORIZONTAL)
            self._row.setSpacing(1 if narrow else 6)
            self.headline.arrange(narrow)
            for card in self.cards:
                card.arrange(narrow)

    def present(
        self, answers: Sequence[Answer], warnings: Sequence[str] = (), awaited: int = 0
    ) -> None:
        """Show the answers. `awaited` cards stay in place, empty, for those on their way."""
        self.answers = answers
        for place, card in enumerate(self.cards):
            card.setVisible(place < max(len(answers), awaited))
            card.present(answers[place] if place < len(answers) else None)
        shown, more = list(warnings[:MAX_WARNINGS]), len(warnings[MAX_WARNINGS:])
        if more:
            shown.append(f"… and {more} more: point here to read them.")
        self.warning.say("\n".join(shown))
        self.warning.setToolTip("".join(map(tooltip_html, warnings)) if more else "")
