"""The key under a plot."""

from html import escape

import numpy as np
from PySide6.QtGui import QColor

from metapop.report.figures import (
    Band,
    Bars,
    Figure,
    HeatMap,
    Level,
    Line,
    Patches,
    Points,
    Runs,
    Shading,
)
from metapop.report.wording import number, power_of_ten

from .. import theme
from .patches import shaded

GLYPHS = {"solid": "━━", "dashed": "╍╍", "dotted": "┅┅"}


def _entry(symbol: str, label: str) -> str:
    return f"{symbol}&nbsp;{escape(label).replace(' ', '&nbsp;')}"


def _symbol(glyph: str, colour: str, opacity: float = 1.0) -> str:
    shade = theme.current().colour(colour, opacity)
    return f'<span style="color:#{shade.rgba():08x}">{glyph}</span>'


def _on_sheet(rgba: int) -> str:
    """Made opaque, since translucent cells show stripes where they overlap."""
    over, under = QColor.fromRgba(int(rgba)), QColor(theme.current().base)
    pairs = ((over.red(), under.red()), (over.green(), under.green()), (over.blue(), under.blue()))
    return "#" + "".join(f"{round(b + over.alphaF() * (a - b)):02x}" for a, b in pairs)


def _scale(shading: Shading) -> str:
    cells = shaded(np.linspace(shading.low, shading.high, 24), shading)
    low, high = (
        (power_of_ten if shading.log else number)(end, 2).replace(" ", "&nbsp;")
        for end in (shading.low, shading.high)
    )
    return (
        f"{low}&nbsp;"
        + "".join(f'<span style="background:{_on_sheet(c)}">&nbsp;</span>' for c in cells)
        + f"&nbsp;{high}&nbsp;"
    )


def legend(figure: Figure) -> str:
    """As HTML, in which users' own names stay text."""
    symbols: dict[str, str] = {}
    for mark in figure.marks:
        match mark:
            case Line():
                symbols[mark.label] = _symbol(GLYPHS[mark.style], mark.colour)
            case Runs():
                symbols[mark.label] = _symbol("──", mark.colour, 0.6)
            case Level():
                symbols[mark.label] = _symbol("╌╌", mark.colour)
            case Band() | Bars():
                symbols[mark.label] = _symbol(
                    "█", mark.colour, 0.25 if isinstance(mark, Band) else 0.75
                )
            case Points():
                symbols[mark.label] = _symbol("●", mark.colour)
            case HeatMap() | Patches() if mark.shading.kinds:
                symbols |= {name: _symbol("●", colour) for name, colour in mark.shading.kinds}
            case HeatMap() | Patches():
                symbols[mark.label] = _scale(mark.shading)
    return " &nbsp;&nbsp; ".join(
        _entry(symbol, label) for label, symbol in symbols.items() if label
    )
