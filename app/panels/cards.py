"""The answers at the top of a page, and the warnings that go with them."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontMetrics, QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QWidget

from metapop.report.headlines import Answer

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
        self.method.setFixedHeight(2 * self.method.fontMetrics().lineSpacing() + 2)
        self.value.setFixedHeight(self.value.fontMetrics().height())
        self.method.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(
            column(self.title, self.value, self.method, self.pinned, margin=7, spacing=1)
        )

    def present(self, answer: Answer | None, pinned: Answer | None) -> None:
        for label, text in zip(
            (self.title, self.value, self.method),
            vars(answer or Answer(" ", "…", " ")).values(),
            strict=True,
        ):
            label.setText(text)
        self._fit_value()
        # An answer to another question must not pass for one to this.
        other = f" ({pinned.title.lower()})" if pinned and pinned.title != self.title.text() else ""
        self.pinned.say(f"Pinned: {pinned.value}{other}" if pinned else "")
        self.setToolTip(tip(str(answer or "")))

    def _fit_value(self) -> None:
        """A long answer gets smaller type, since a cut-off number would mislead."""
        font, room = self.value.font(), self.width() - 18
        for scale in (1.35, 1.2, 1.05, 0.9):
            font.setPointSizeF(self.font().pointSizeF() * scale)
            if QFontMetrics(font).horizontalAdvance(self.value.text()) <= room:
                break
        if font != self.value.font():
            self.value.setFont(font)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_value()


class Cards(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cards, self.warning = [Card() for _ in range(MOST_CARDS)], Text(look="caution")
        self.answers: Sequence[Answer] = ()
        self.setLayout(column(row(*self.cards), self.warning))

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
        more = [f"… and {len(warnings) - MOST_WARNINGS} more: point here to read them."] * (
            len(warnings) > MOST_WARNINGS
        )
        self.warning.say("\n".join([*warnings[:MOST_WARNINGS], *more]))
        self.warning.setToolTip("".join(map(tip, warnings)) if more else "")
        self.setEnabled(True)
