"""The models that are drawn beside the main one: how each differs, and what it says."""

from PySide6.QtWidgets import QFrame, QLabel, QWidget

from metapop.models.comparison_models import Other, described
from metapop.models.plot_settings import OWN_SECTIONS
from metapop.report.text import tooltips
from metapop.report.text.cards import forecast_answers, outlook_answer
from metapop.report.views.comparison_models import colour_of
from metapop.results.registry import SIMULATION, Results

from ...state.document import Document
from ...style import theme
from ...widgets.basic import Text, button, column, having, row, tooltip_html


def _summary(results: Results | None) -> tuple[str, str]:
    """The outlook and the risk, and for a tooltip every answer in full."""
    if results is None or (results.scenario.uncertainty and not results[SIMULATION]):
        return "", ""
    outlook, answers = outlook_answer(results), forecast_answers(results)
    risks = [answer for answer in answers if answer.meaning == tooltips.RISK]
    shown = [outlook, *risks] if outlook else risks
    return (
        " ".join(f"{answer.heading}." for answer in shown),
        "".join(tooltip_html(str(answer)) for answer in answers),
    )


class ComparisonRow(QFrame):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document = document
        self.swatch, self.name, self.words = QLabel(), Text(" ", "heading", False), Text(" ")
        self.swatch.setFixedSize(10, 10)
        self.swatch.setAutoFillBackground(True)
        self.restore = button("Go back to it", self._restore, "Make it the main model.", "link")
        self.remove = button("", self._remove, "Take it off the plot.", "link", "close")
        having(self.remove, accessibleName="Take it off the plot")
        parts = self.swatch, self.name, self.words, self.restore, self.remove
        self.setLayout(row(*parts, grow=self.words))

    def present(self, other: Other, colour: str, main: Results, own: Results | None) -> None:
        palette = self.swatch.palette()
        palette.setColor(self.swatch.backgroundRole(), theme.current().colour(colour))
        self.swatch.setPalette(palette)
        self.name.setText(other.name)
        answers, whole = _summary(main if other.is_main else own)
        # The main model does not differ, and an order of events says by its name how it does.
        named = other.is_main or (other.optional and other.scenario is not None)
        differs = "" if named else f"{described(other, main.scenario).removesuffix('.')}. "
        self.words.setText(differs + answers)
        self.words.setToolTip(whole)
        self.restore.setVisible(other.pinned)

    def _path(self) -> str:
        """The path of this model's entry in the settings, or "".

        It is found by name, since this row may be a moment behind the last edit.
        """
        listed = enumerate(self.document.get("beside", []), 1)
        return next(
            (f"beside.{at}" for at, each in listed if str(each["name"]) == self.name.text()), ""
        )

    def _remove(self) -> None:
        if path := self._path():
            self.document.edit({path: None}, "take a model off the plot")

    def _restore(self) -> None:
        if path := self._path():
            changes = {section: self.document.get(f"{path}.{section}") for section in OWN_SECTIONS}
            self.document.edit(changes | {path: None}, "go back to the pinned model")


class ComparisonList(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.document, self.rows, self._column = document, list[ComparisonRow](), column(spacing=0)
        self.setLayout(self._column)
        self.hide()

    def present(self, models: list[Other], main: Results, found: dict[str, Results]) -> None:
        while len(self.rows) < len(models):
            self.rows.append(ComparisonRow(self.document))
            self._column.addWidget(self.rows[-1])
        for place, model_row in enumerate(self.rows):
            model_row.setVisible(place < len(models))
        for model_row, other in zip(self.rows, models, strict=False):
            model_row.present(other, colour_of(other, models), main, found.get(other.name))
        self.setVisible(bool(models))
