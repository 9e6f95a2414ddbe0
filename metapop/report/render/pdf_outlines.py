"""Text that reportlab cannot set: other scripts, joined letters, and right to left.

matplotlib shapes each line, with the computer's fonts, and its outlines are drawn on the page. The
words go with them, unseen, so that they can still be searched for and copied.
"""

import re
import unicodedata
from copy import copy
from typing import Any

from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath, text_to_path
from reportlab.platypus import Flowable

from ..document.blocks import right_to_left
from .draw_plots import LOCK
from .fonts import families_for, unknown_letters

BOX = "\N{WHITE SQUARE}"
MOVE, LINE, CUBIC, CLOSE = map(int, (Path.MOVETO, Path.LINETO, Path.CURVE4, Path.CLOSEPOLY))


class OutlinedParagraph(Flowable):  # type: ignore[misc]
    """A paragraph, in one of reportlab's paragraph styles."""

    def __init__(self, text: str, style: Any, bullet: str = "") -> None:
        super().__init__()
        self.text = text.translate(dict.fromkeys(map(ord, unknown_letters(text)), BOX))
        self.style, self.bullet, self.backwards = style, bullet, right_to_left(text)
        weight = "bold" if style.fontName.endswith("Bold") else "normal"
        self.font = FontProperties(family=families_for(text), weight=weight, size=style.fontSize)
        self.lines: list[str] = []
        self._widths: dict[str, float] = {}
        self.width = self.height = 0.0

    def _width_of(self, text: str) -> float:
        """The width of text with its spaces, which matplotlib leaves out at either end."""
        if text not in self._widths:
            with LOCK:
                between, bars = (
                    text_to_path.get_text_width_height_descent(barred, self.font, False)[0]
                    for barred in (f"|{text}|", "||")
                )
            self._widths[text] = float(between - bars)
        return self._widths[text]

    def _break_lines(self, text: str, room: float) -> list[str]:
        """Break text between words, or within one that is longer than a line, as in Chinese."""
        lines, used = [""], 0.0
        for word in re.findall(r"\s*\S+", text):
            for piece in [word] if self._width_of(word) <= room / 2 else _clusters(word):
                if lines[-1] and used + self._width_of(piece) > room:
                    lines, used, piece = [*lines, ""], 0.0, piece.lstrip()
                lines[-1] += piece
                used += self._width_of(piece)
        return lines

    def wrap(self, width: float, _: float) -> tuple[float, float]:
        if width != self.width:
            room = width - self.style.leftIndent
            self.lines = [
                ln for part in self.text.split("\n") for ln in self._break_lines(part, room)
            ]
        self.width, self.height = width, len(self.lines) * self.style.leading
        return self.width, self.height

    def split(self, width: float, height: float) -> list["OutlinedParagraph"]:
        self.wrap(width, height)
        if (fitting := int(height / self.style.leading)) < 2:
            return []
        first, rest = copy(self), copy(self)
        first.lines, rest.lines, rest.bullet = self.lines[:fitting], self.lines[fitting:], ""
        return [first, rest] if rest.lines else [self]

    def draw(self) -> None:
        style, canvas = self.style, self.canv
        canvas.setFillColor(style.textColor)
        canvas.setFont(style.fontName, style.fontSize)
        y = self.height - style.fontSize
        canvas.drawString(0, y, self.bullet)
        # Every line takes the paragraph's direction, whatever its own first letter is.
        mark = "\N{RIGHT-TO-LEFT MARK}" if self.backwards else "\N{LEFT-TO-RIGHT MARK}"
        for line in self.lines:
            if line:
                width = self._width_of(line)
                x = self.width - width if self.backwards else style.leftIndent
                self._outline(mark + line, x, y)
                self._hidden_text(line, x, y, width)
            y -= style.leading

    def _outline(self, line: str, x: float, y: float) -> None:
        with LOCK:
            outline = TextPath((x, y), line.replace("$", r"\$"), prop=self.font)
        self.canv.addLiteral(_fill_operators(outline))

    def _hidden_text(self, line: str, x: float, y: float, width: float) -> None:
        """One unseen letter, stretched over the line, which stands for the line's text."""
        canvas, style = self.canv, self.style
        canvas.saveState()
        canvas.addLiteral(f"/Span << /ActualText <FEFF{line.encode('utf-16-be').hex()}> >> BDC")
        text = canvas.beginText(x, y)
        text.setTextRenderMode(3)
        text.setHorizScale(100 * width / canvas.stringWidth("x", style.fontName, style.fontSize))
        text.textOut("x")
        canvas.drawText(text)
        canvas.addLiteral("EMC")
        canvas.restoreState()


def _fill_operators(outline: Any) -> str:
    """An outline in the PDF's own operators, since reportlab's paths are too slow for letters."""
    if not len(outline.vertices):
        return ""
    steps, (x0, y0) = [], (0.0, 0.0)
    points = zip(outline.vertices.tolist(), outline.codes.tolist(), strict=True)
    for (x, y), code in points:
        if code in (MOVE, LINE):
            steps.append(f"{x:.2f} {y:.2f} {'m' if code == MOVE else 'l'}")
        elif code == CLOSE:
            steps.append("h")
        else:
            (x1, y1), (x2, y2) = (x, y), (x, y)
            if code == CUBIC:
                (x2, y2), _ = next(points)
            (x, y), _ = next(points)
            if code != CUBIC:
                # A PDF has no quadratic curves.
                x1, y1 = (x0 + 2 * x1) / 3, (y0 + 2 * y1) / 3
                x2, y2 = (x + 2 * x2) / 3, (y + 2 * y2) / 3
            steps.append(f"{x1:.2f} {y1:.2f} {x2:.2f} {y2:.2f} {x:.2f} {y:.2f} c")
        x0, y0 = x, y
    return " ".join([*steps, "f"])


def _clusters(word: str) -> list[str]:
    """Each letter with the marks that belong to it."""
    clusters: list[str] = []
    for letter in word:
        if clusters and unicodedata.category(letter).startswith("M"):
            clusters[-1] += letter
        else:
            clusters.append(letter)
    return clusters
