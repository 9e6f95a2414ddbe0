"""Laying a report out on A4 pages."""

import io
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
import numpy as np
from reportlab.lib import colors
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import cm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Image, KeepTogether, Paragraph, SimpleDocTemplate, Spacer, Table

from ..version import VERSION
from .document import Bullets, Cards, Heading, Report
from .figures import Figure, Listing
from .wording import cell

MARGIN = 2.1 * cm
WIDTH = A4[0] - 2 * MARGIN - 12
ACCENT, MUTED, RULE, TINT = map(colors.HexColor, ("#0b5c8a", "#57606a", "#d0d7de", "#f1f5f9"))
# A wider table is continued below, with its first column repeated.
MOST_COLUMNS = 6


@cache
def _styles() -> dict[str, ParagraphStyle]:
    # matplotlib's own fonts, because the standard PDF ones have no Greek.
    for name in ("DejaVuSans", "DejaVuSans-Bold"):
        pdfmetrics.registerFont(
            TTFont(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))
        )

    def style(size: float, bold: bool = False, **others: Any) -> ParagraphStyle:
        font = "DejaVuSans-Bold" if bold else "DejaVuSans"
        return ParagraphStyle(
            "", fontName=font, bulletFontName=font, fontSize=size, leading=1.4 * size, **others
        )

    return {
        "title": style(20, True, textColor=ACCENT, spaceAfter=2),
        "subtitle": style(9.5, textColor=MUTED, spaceAfter=6),
        "heading": style(13, True, textColor=ACCENT, spaceBefore=14, spaceAfter=6),
        "body": style(9.5, spaceAfter=6),
        "bullet": style(9.5, leftIndent=12, spaceAfter=4),
        "label": style(9, True, spaceBefore=8, spaceAfter=3),
        "caption": style(8, textColor=MUTED, spaceBefore=3, spaceAfter=8),
        "cell": style(8),
        "header": style(8, True),
        "value": style(10.5, True),
        "small": style(7, textColor=MUTED),
    }


def _text(text: str, style: str, **others: Any) -> Paragraph:
    return Paragraph(escape(text).replace("   ", "&nbsp;" * 3), _styles()[style], **others)


def _widths(name: str, column: list[str]) -> tuple[float, float]:
    """The width of the longest word, and of the longest cell."""
    _styles()
    pieces = [word for text in (name, *column) for word in text.split()], [name, *column]
    least, most = (
        max((pdfmetrics.stringWidth(text, "DejaVuSans-Bold", 8) for text in texts), default=0) + 13
        for texts in pieces
    )
    return min(least, WIDTH / 3), most


def _table(header: list[str], rows: list[list[str]]) -> Table:
    least, most = np.array(
        [_widths(name, column) for name, *column in zip(header, *rows, strict=True)]
    ).T
    # No word or number is broken while there is room, and what is spare goes to long text.
    spare = most - least + 1
    widths = least + max(WIDTH - least.sum(), 0) * spare / spare.sum()
    widths = most if most.sum() <= WIDTH else widths
    cells = [
        [_text(name, "header") for name in header],
        *([_text(text[:600], "cell") for text in row] for row in rows),
    ]
    rules = [
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE),
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ]
    return Table(
        cells,
        (WIDTH * widths / widths.sum()).tolist(),
        style=rules,
        repeatRows=1,
        spaceAfter=3,
    )


def _tables(listing: Listing) -> Iterator[Table]:
    rows = [list(listing.header), *([cell(value) for value in row] for row in listing.rows)]
    for first in range(1, max(len(listing.header), 2), MOST_COLUMNS - 1):
        header, *body = ([row[0], *row[first : first + MOST_COLUMNS - 1]] for row in rows)
        yield _table(header, body)


def _cards(cards: Cards) -> Table:
    cells = [
        [_text(a.title, "cell"), _text(a.value, "value"), _text(a.method, "small")]
        for a in cards.answers
    ]
    look = [
        ("BACKGROUND", (0, 0), (-1, -1), TINT),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("INNERGRID", (0, 0), (-1, -1), 4, colors.white),
        ("TOPPADDING", (0, 0), (-1, -1), 7),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 7),
    ]
    return Table([cells], [WIDTH / len(cells)] * len(cells), style=look, spaceAfter=10)


def _story(report: Report, drawn: dict[Figure, bytes]) -> Iterator[Any]:
    yield from (_text(report.title, "title"), _text(report.subtitle, "subtitle"))
    numbers, heading = {Figure: 0, Listing: 0}, list[Any]()
    for block in report.blocks:
        if isinstance(block, Heading):
            heading = [_text(block.text, "heading")]
            continue
        if (
            isinstance(block, str)
            and heading
            and len(block) < 300
            and block is not report.blocks[-1]
        ):
            # A short opening line goes over the page with what it introduces.
            heading.append(_text(block, "body"))
            continue
        if isinstance(block, Figure | Listing):
            numbers[type(block)] += 1
            label = (
                f"{'Figure' if isinstance(block, Figure) else 'Table'} {numbers[type(block)]}. "
                f"{block.title}"
            )
            shown = (
                [Image(io.BytesIO(drawn[block]), WIDTH, WIDTH, kind="proportional")]
                if isinstance(block, Figure)
                else _tables(block)
            )
            groups = [
                [
                    _text(label, "label"),
                    *shown,
                    _text(block.caption, "caption") if block.caption else Spacer(0, 4),
                ]
            ]
        elif isinstance(block, Bullets):
            groups = [[_text(item, "bullet", bulletText="•")] for item in block.items]
        else:
            groups = [[_cards(block) if isinstance(block, Cards) else _text(block, "body")]]
        for group in groups:
            yield KeepTogether(heading + group)
            heading = []


def write_pdf(report: Report, drawn: dict[Figure, bytes], path: Path) -> None:
    def footer(canvas: Any, document: Any) -> None:
        canvas.setFont("DejaVuSans", 7.5)
        canvas.setFillColor(MUTED)
        canvas.drawString(MARGIN + 6, 1.2 * cm, f"{report.title[:70]} · Metapop Studio {VERSION}")
        canvas.drawRightString(A4[0] - MARGIN - 6, 1.2 * cm, str(document.page))

    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    document = SimpleDocTemplate(
        str(path), pagesize=A4, title=report.title, author="", creator="Metapop Studio", **margins
    )
    document.build(list(_story(report, drawn)), footer, footer)
