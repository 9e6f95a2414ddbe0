"""A plot's axis."""

import math
from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from metapop.report.figures.figure import round_logarithms
from metapop.report.format import number, power_of_ten

from ..style import theme


class Axis(pg.AxisItem):  # type: ignore[misc]
    """Takes logarithms as given, since pyqtgraph's own log mode fails on zeros and past 1e308."""

    def __init__(self, side: str) -> None:
        super().__init__(side, maxTickLength=-4)
        self._configuration: tuple[Any, ...] = ()
        self.logarithms = self.whole_numbers = False
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0, hideOverlappingLabels=False, tickAlpha=38)

    def configure(self, label: str, log: bool, ticks: Any, grid: bool) -> None:
        colours = theme.current()
        if self._configuration == (label, log, ticks, grid, colours):
            return
        self._configuration, self.logarithms = (label, log, ticks, grid, colours), log
        self.whole_numbers = label.startswith(("Year", "Survey", "Lag"))
        self.setPen(colours.muted)
        self.setTextPen(colours.muted)
        self.setLabel(escape(label), color=colours.text)
        self._wrap_label()
        self.setTicks([list(ticks.items())] if ticks else None)
        self.setGrid(255 if grid else False)

    def resizeEvent(self, event: Any = None) -> None:
        if self.label is not None and self.orientation == "left":
            self._wrap_label()
        super().resizeEvent(event)

    def _wrap_label(self) -> None:
        """A label that is longer than its axis takes more lines, where pyqtgraph would cut it."""
        if self.orientation != "left" or not self.label.isVisible():
            return
        document, before = self.label.document(), self.label.boundingRect()
        option = document.defaultTextOption()
        option.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        document.setDefaultTextOption(option)
        self.label.setTextWidth(max(self.height() + 20, 140))
        if self.label.boundingRect() != before:
            self._updateWidth()
            super().resizeEvent()

    def boundingRect(self) -> Any:
        # Room for the labels at the very ends, which pyqtgraph would leave out.
        return super().boundingRect().adjusted(0, -10, 0, 10)

    def tickValues(self, low: float, high: float, size: float) -> Any:
        if self.logarithms and (ticks := round_logarithms(low, high)):
            return [(1, ticks)]
        return super().tickValues(low, high, size)

    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        wanted = abs(high - low) / max(size / (85 if self.orientation == "bottom" else 50), 2)
        if not 0 < wanted < math.inf:
            return []
        power = 10.0 ** math.floor(math.log10(wanted))
        step = next(step * power for step in (1, 2, 5, 10) if step * power >= wanted * 0.8)
        whole = self.whole_numbers or self.logarithms
        return [(max(step, 1) if whole else step, 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.logarithms:
            return [power_of_ten(value, 4) for value in values]
        return [
            f"{value:.0f}" if self.whole_numbers else number(round(value / spacing) * spacing, 10)
            for value in values
        ]
