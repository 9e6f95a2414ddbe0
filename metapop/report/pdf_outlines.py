"""Text that reportlab cannot set: other scripts, joined letters, and right to left.

matplotlib shapes each line, with the computer's fonts, and its outlines are drawn on the page. The
words go with them, unseen, so that they can still be searched for and copied.
"""

import re
import unicodedata
from copy import copy
from typing import Any

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import TextPath, text_to_path
from reportlab.pdfgen.canvas import FILL_NON_ZERO
from reportlab.platypus import Flowable

from .blocks import right_to_left
from .drawing import LOCK
from .lettering import families_for, unknown_letters

BOX = "\N{WHITE SQUARE}"


class Outlined(Flowable):  # type: ignore[misc]
    """A paragraph, in one of reportlab's paragraph styles."""

    def __init__(self, text: str, style: Any, bullet: str = "") -> None:
        super().__init__()
        self.text = text.translate(dict.fromkeys(map(ord, unknown_letters(text)), BOX))
        self.style, self.bullet, self.backwards = style, bullet, right_to_left(text)
        weight = "bold" if style.fontName.endswith("Bold") else "normal"
        self.font = FontProperties(family=families_for(text), weight=weight, size=style.fontSize)
        self.lines: list[str] = []
        self.width = self.height = 0.0

    def _width_of(self, text: str) -> float:
        with LOCK:
            return float(text_to_path.get_text_width_height_descent(text, self.font, False)[0])

    def _broken(self, text: str, room: float) -> list[str]:
        """Between words, or within one that is longer than a line, as Chinese and Thai are."""
        lines = [""]
        for word in re.findall(r"\s*\S+", text):
            for piece in [word] if self._width_of(word) <= room / 2 else _clusters(word):
                if lines[-1] and self._width_of(lines[-1] + piece) > room:
                    lines.append(piece.lstrip())
                else:
                    lines[-1] += piece
        return lines

    def wrap(self, width: float, _: float) -> tuple[float, float]:
        if width != self.width:
            room = width - self.style.leftIndent
            self.lines = [ln for part in self.text.split("\n") for ln in self._broken(part, room)]
        self.width, self.height = width, len(self.lines) * self.style.leading
        return self.width, self.height

    def split(self, width: float, height: float) -> list["Outlined"]:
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
                self._words(line, x, y, width)
            y -= style.leading

    def _outline(self, line: str, x: float, y: float) -> None:
        with LOCK:
            outline = TextPath((x, y), line.replace("$", r"\$"), prop=self.font)
        path, here = self.canv.beginPath(), np.array([x, y])
        for points, code in outline.iter_segments(simplify=False):
            if code == Path.MOVETO:
                path.moveTo(*points)
            elif code == Path.LINETO:
                path.lineTo(*points)
            elif code == Path.CURVE3:
                # A PDF has only cubic curves.
                control, end = points[:2], points[2:]
                path.curveTo(*(here + 2 * control) / 3, *(end + 2 * control) / 3, *end)
            elif code == Path.CURVE4:
                path.curveTo(*points)
            else:
                path.close()
            here = points[-2:]
        self.canv.drawPath(path, stroke=0, fill=1, fillMode=FILL_NON_ZERO)

    def _words(self, line: str, x: float, y: float, width: float) -> None:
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


def _clusters(word: str) -> list[str]:
    """Each letter with the marks that belong to it."""
    clusters: list[str] = []
    for letter in word:
        if clusters and unicodedata.category(letter).startswith("M"):
            clusters[-1] += letter
        else:
            clusters.append(letter)
    return clusters
