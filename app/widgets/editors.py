"""An editor for each kind of field, with room for its error beside it."""

import math
from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QKeyEvent, QKeySequence, QPixmap
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from metapop.errors import InputError
from metapop.models import fields

from .basic import ComboBox, Slider, Text, column, escape_mnemonics, row, tooltip_html
from .number_parsing import format_value, parse_value

SLIDER_STEPS = 200


class Editor(QWidget):
    # The path, the value, and the gesture that it belongs to.
    edited = Signal(str, object, object)

    def __init__(self, field: fields.Field, control: QWidget, hint: str) -> None:
        super().__init__()
        self.field, self.control, self.problem = field, control, Text(look="error")
        self.label = Text(field.label)
        self.setToolTip(tooltip_html(hint))
        self.setFocusProxy(control)
        control.setAccessibleName(field.label)
        control.setAccessibleDescription(hint)
        self._last_value: object = self
        self.edited.connect(self._invalidate)

    def update_value(self, value: Any) -> None:
        """Most edits leave most fields as they are, and a slider cannot wait for them all."""
        if value is not self._last_value:
            self._last_value = value
            self.show_value(value)

    def _invalidate(self) -> None:
        self._last_value = self

    def show_value(self, value: Any) -> None:
        raise NotImplementedError

    def show_colour(self, colour: str) -> None:
        """Show the colour of the thing on a map which the field is about."""
        picture = QPixmap(12, 12)
        picture.fill(QColor(colour))
        if isinstance(self.control, QCheckBox):
            self.control.setIcon(picture)
        elif isinstance(self.control, QLineEdit) and not self.control.actions():
            self.control.addAction(QIcon(picture), QLineEdit.ActionPosition.LeadingPosition)

    def commit(self) -> None:
        """Pass on what has been typed, if it has not been."""


class LineEdit(QLineEdit):
    def event(self, event: QEvent) -> bool:
        # Once its text has been passed on, Undo belongs to the project and not to this field.
        undoing = isinstance(event, QKeyEvent) and any(
            map(event.matches, (QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo))
        )
        if undoing and not self.isModified():
            event.ignore()
            return False
        return super().event(event)


class TextEditor(Editor):
    def __init__(self, field: fields.Text | fields.Number, hint: str) -> None:
        # A plan may list thousands of patches, and Qt would cut the list short.
        self.line = LineEdit(maxLength=10**8)
        super().__init__(field, self.line, hint)
        self.value: Any = self
        self.line.editingFinished.connect(self.commit)
        if isinstance(field, fields.Text):
            self.setLayout(column(self.label, self.line, self.problem, spacing=2))

    def parsed(self) -> Any:
        return self.line.text().strip() or None

    def commit(self) -> None:
        if self.line.isModified():
            self.line.setModified(False)
            self.emit_value(self.parsed(), None)

    def emit_value(self, value: Any, gesture: object) -> None:
        self.edited.emit(self.field.path, value, gesture)

    def show_value(self, value: Any) -> None:
        # An unrelated refresh must not wipe out what is being typed.
        if value != self.value or not self.line.isModified():
            if self.line.text() != format_value(value):
                self.line.setText(format_value(value))
                self.line.setCursorPosition(0)
            self.line.setModified(False)
        self.value = value


class NumberEditor(TextEditor):
    def __init__(self, field: fields.Number) -> None:
        parameter = self.parameter = field.parameter
        self.yearly, self.range, self.drags = field.yearly, parameter.slider, 0
        by_year = " For values by year, separate them with semicolons." * field.yearly
        super().__init__(field, f"{parameter.help} It is {parameter.allowed}.{by_year}")
        self.line.setFixedWidth(9 * self.fontMetrics().horizontalAdvance("0") + 18)
        self.line.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.line.setPlaceholderText(
            field.blank or format_value(parameter.default) * parameter.optional
        )
        self.slider = Slider(f"{field.label}, slider")
        self.slider.setRange(0, SLIDER_STEPS)
        self.slider.setPageStep(SLIDER_STEPS // 10)
        self.slider.valueChanged.connect(self._on_slider_moved)
        self.slider.sliderPressed.connect(self._on_slider_pressed)
        # The number field serves the keyboard, which halves the stops on the way through.
        self.slider.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setLayout(
            column(
                row(self.label, self.line, grow=self.label), self.slider, self.problem, spacing=1
            )
        )
        if self.range is None:
            self.slider.hide()

    def parsed(self) -> Any:
        return parse_value(
            self.line.text(), self.parameter.whole or self.parameter.money, self.yearly
        )

    def _on_slider_pressed(self) -> None:
        self.drags += 1

    def _on_slider_moved(self, position: int) -> None:
        assert self.range is not None
        low, high = self.range
        digits = 0 if self.parameter.whole else -math.floor(math.log10((high - low) / SLIDER_STEPS))
        value = round(low + (high - low) * position / SLIDER_STEPS, digits)
        self.emit_value(
            int(value) if self.parameter.whole else value, (self.field.path, self.drags)
        )

    def show_value(self, value: Any) -> None:
        slid = self.slider.isSliderDown() or self.slider.hasFocus()
        super().show_value(value)
        rounded = isinstance(value, float) and format_value(value) != f"{value:.14g}"
        self.line.setToolTip(tooltip_html(f"Stored in full as {value!r}") if rounded else "")
        if self.parameter.slider is None or self.range is None:
            return
        value = self.parameter.default if value is None else value
        usable = isinstance(value, int | float) and self.parameter.low <= value <= min(
            self.parameter.high, 1e100
        )
        self.slider.setEnabled(not isinstance(value, list))
        if not usable or self.slider.isSliderDown():
            return
        if not slid or not self.range[0] <= value <= self.range[1]:
            # Real landscapes have values of any size, so the slider's range follows the value.
            low, high = self.parameter.slider
            if value > high or (0 < value < 0.02 * high and not self.parameter.whole and low >= 0):
                low = low if self.parameter.whole else value / 20
                high = min(4 * value, self.parameter.high)
            self.range = (min(low, value), high)
        self.slider.blockSignals(True)
        self.slider.setValue(
            round(SLIDER_STEPS * (value - self.range[0]) / (self.range[1] - self.range[0]))
        )
        self.slider.blockSignals(False)


class ReciprocalEditor(NumberEditor):
    """Shows and takes one over its setting, such as a distance for a rate of decay."""

    def emit_value(self, value: Any, gesture: object) -> None:
        try:
            shown = self.parameter.check("" if value is None else value, self.field.path)
        except InputError as error:
            self.problem.say(error.problem)
            self._invalidate()
        else:
            self.problem.say("")
            super().emit_value(1 / shown, gesture)

    def show_value(self, value: Any) -> None:
        if isinstance(value, int | float) and not isinstance(value, bool):
            value = 1 / value if value else "∞"
        super().show_value(value)


class ChoiceEditor(Editor):
    def __init__(self, field: fields.Choice, stacked: bool) -> None:
        self.choices, self.choice = ComboBox(field.label), field
        super().__init__(field, self.choices, field.help)
        self.choices.setPlaceholderText("Choose…")
        self.choices.activated.connect(self._on_chosen)
        self.label.setWordWrap(False)
        if stacked and max(map(len, field.options.values()), default=0) + len(field.label) > 36:
            self.setLayout(column(self.label, self.choices, self.problem, spacing=2))
        else:
            self.label.setMinimumWidth(max(self.label.sizeHint().width(), 105 * stacked))
            self.setLayout(
                column(row(self.label, self.choices, grow=self.choices), self.problem, spacing=2)
            )
        self.value: Any = None

    def _on_chosen(self) -> None:
        if self.choices.currentData() != self.value:
            self.edited.emit(self.field.path, self.choices.currentData(), None)

    def show_value(self, value: Any) -> None:
        self.value = self.choice.default if value is None and self.choice.optional else value
        self.choices.offer(self.choice.options, self.value)


class SwitchEditor(Editor):
    def __init__(self, field: fields.Switch) -> None:
        self.box = QCheckBox(escape_mnemonics(field.label))
        super().__init__(field, self.box, field.help)
        self.box.clicked.connect(self._on_clicked)
        self.setLayout(column(self.box, self.problem, spacing=2))

    def _on_clicked(self) -> None:
        self.edited.emit(self.field.path, self.box.isChecked(), None)

    def show_value(self, value: Any) -> None:
        self.box.setChecked(value is True)


def editor_for(field: fields.Field, stacked: bool = True) -> Editor:
    if isinstance(field, fields.Number):
        if field.reciprocal:
            return ReciprocalEditor(fields.Number(field.path, field.reciprocal))
        editor = NumberEditor(field)
        if not stacked:
            editor.label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return editor
    if isinstance(field, fields.Choice):
        return ChoiceEditor(field, stacked)
    return (
        SwitchEditor(field) if isinstance(field, fields.Switch) else TextEditor(field, field.help)
    )
