"""What the reader found, each with buttons for its remedies."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QWidget

from metapop.data.problems import Problem

from ..widgets.basic import (
    ComboBox,
    Text,
    button,
    clear_layout,
    column,
    escape_mnemonics,
    holding,
    row,
    tooltip_html,
)

# More remedies than this, or longer in all, go into a list.
MAX_BUTTONS, MAX_LABEL_LENGTH = 4, 125


class DataCheck(QWidget):
    # Settings to change, by dotted path.
    remedied = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.lines = column(spacing=8)
        self.setLayout(self.lines)
        self.buttons: dict[tuple[str, str], QPushButton] = {}
        self.lists: dict[str, ComboBox] = {}

    def present(self, problems: Sequence[Problem]) -> None:
        clear_layout(self.lines)
        self.buttons, self.lists = {}, {}
        for problem in sorted(problems, key=lambda problem: not problem.blocking):
            text = Text(problem.message, "error" if problem.blocking else "")
            numbers = ", ".join(map(str, problem.rows[:400]))
            text.setToolTip(tooltip_html(numbers and f"Rows {numbers}"))
            controls = self._controls(problem)
            below = [row(*controls, None)] if controls else []
            self.lines.addWidget(holding(column(text, *below, spacing=3)))
        if not problems:
            self.lines.addWidget(Text("No problems were found."))

    def _controls(self, problem: Problem) -> list[QWidget]:
        remedies = problem.remedies
        labels = [remedy.label for remedy in remedies]
        short = all(len(label) < 12 for label in labels) and len(labels) <= 2 * MAX_BUTTONS
        if short or (len(labels) <= MAX_BUTTONS and sum(map(len, labels)) <= MAX_LABEL_LENGTH):
            buttons = {
                each.label: button(
                    escape_mnemonics(each.label), partial(self.remedied.emit, each.changes)
                )
                for each in remedies
            }
            self.buttons |= {(problem.field, label): each for label, each in buttons.items()}
            return list(buttons.values())
        choices = self.lists[problem.field] = ComboBox("Choose a remedy")
        choices.offer({"": "Choose…"} | {str(at): label for at, label in enumerate(labels)}, "")
        choices.setMinimumWidth(260)
        choices.activated.connect(partial(self._on_chosen, problem))
        return [choices]

    def _on_chosen(self, problem: Problem, place: int) -> None:
        if place:
            self.remedied.emit(problem.remedies[place - 1].changes)
