"""The answers at the top of a page, and the warnings that go with them."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics, QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from metapop.report.headlines import Answer
from metapop.report.wording import capital

from .widgets import Text, column, having, row, tip

MOST_CARDS, MOST_WARNINGS = 4, 3


class Card(QFrame):
    def __init__(self) -> None:
        super().__init__()
        having(self, objectName="card")
        self.title, self.value, self.method = (
            Text(" ", wrap=False),
            Text(" ", wrap=False),
            Text(" ", "muted"),
        )
        self.pinned = Text(look="muted")
        for label, scale in ((self.value, 1.35), (self.method, 0.92), (self.pinned, 0.92)):
            font = label.font()
            font.setPointSizeF(font.pointSizeF() * scale)
            font.setBold(scale > 1)
            label.setFont(font)
        # A fixed height keeps the plot still while the answers change.
        self.method.setFixedHeight(3 * self.method.fontMetrics().lineSpacing() + 2)
        self.value.setFixedHeight(self.value.fontMetrics().height())
        self.method.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(
            column(self.title, self.value, self.method, self.pinned, margin=7, spacing=1)
        )

    def present(self, answer: Answer | None, pinned: Answer | None) -> None:
        shown = answer or Answer(" ", "…", " ")
        self.title.setText(shown.title)
        self.value.setText(shown.value)
        self.method.setText(shown.method)
        self._fit_text()
        if (look := "doubtful" if shown.doubtful else "card") != self.objectName():
            self.setObjectName(look)
            self.style().polish(self)
        # An answer to another question must not pass for one to this.
        other = f" ({pinned.title.lower()})" if pinned and pinned.title != self.title.text() else ""
        self.pinned.say(f"Pinned: {pinned.value}{other}" if pinned else "")
        self.setToolTip(tip(str(answer or "")))

    def _fit_text(self) -> None:
        """Long words get smaller type, since a cut-off number or qualification would mislead."""
        room = self.width() - 18
        for label, scales in (
            (self.title, (1.0, 0.92, 0.85, 0.78)),
            (self.value, (1.35, 1.2, 1.05, 0.9)),
            (self.method, (0.92, 0.85, 0.78, 0.7)),
        ):
            font = label.font()
            for scale in scales:
                font.setPointSizeF(self.font().pointSizeF() * scale)
                wrap = Qt.TextFlag.TextWordWrap if label.wordWrap() else Qt.TextFlag.TextSingleLine
                size = QFontMetrics(font).boundingRect(0, 0, room, 0, wrap, label.text())
                if size.width() <= room and size.height() <= label.maximumHeight():
                    break
            if font != label.font():
                label.setFont(font)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_text()


class Lead(QWidget):
    """The one line above the cards that says what they come to."""

    def __init__(self) -> None:
        super().__init__()
        self.verdict, self.detail = Text(" ", wrap=False), Text(" ")
        font = self.verdict.font()
        font.setPointSizeF(font.pointSizeF() * 1.2)
        font.setBold(True)
        self.verdict.setFont(font)
        self.setLayout(row(self.verdict, self.detail, spacing=12, grow=self.detail))
        self.hide()

    def present(self, answer: Answer | None) -> None:
        """Once shown, it keeps its place while an answer is on its way."""
        self.verdict.setText(answer.heading if answer else "Outlook: …")
        self.detail.setText(capital(answer.method) if answer else " ")
        self.show()


class Cards(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cards, self.warning = [Card() for _ in range(MOST_CARDS)], Text(look="caution")
        self.answers: Sequence[Answer] = ()
        self.lead = Lead()
        self.setLayout(column(self.lead, row(*self.cards), self.warning))

    def present(
        self,
        answers: Sequence[Answer],
        warnings: Sequence[str] = (),
        pinned: Sequence[Answer] = (),
        awaited: int = 0,
    ) -> None:
        """`awaited` cards stay in place, empty, for answers that are on their way."""
        self.answers = answers
        for place, card in enumerate(self.cards):
            card.setVisible(place < max(len(answers), awaited))
            card.present(
                *(given[place] if place < len(given) else None for given in (answers, pinned))
            )
        shown, more = list(warnings[:MOST_WARNINGS]), len(warnings[MOST_WARNINGS:])
        if more:
            shown.append(f"… and {more} more: point here to read them.")
        self.warning.say("\n".join(shown))
        self.warning.setToolTip("".join(map(tip, warnings)) if more else "")
        self.setEnabled(True)
