"""Laying a report out on A4 pages."""

import io
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from reportlab import platypus
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import inch
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from ...version import VERSION
from ..document import blocks
from ..document.blocks import Exhibit, Heading, PageBreak, Paragraph, Pictures, Report, Verdict
from ..figures.figure import Listing
from .fonts import is_simple, shipped_font
from .pdf_outlines import OutlinedParagraph

WIDTH, MARGIN = blocks.TEXT_WIDTH * inch, blocks.MARGIN * inch
ACCENT, MUTED, RULE, TINT = map(HexColor, (blocks.ACCENT, blocks.MUTED, blocks.RULE, blocks.TINT))
REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
# A figure may shrink to this share of its size, where it would otherwise leave a gap.
SMALLEST_SCALE = 0.75


@cache
def _styles() -> dict[str, ParagraphStyle]:
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, shipped_font(name == BOLD)))

    def style(size: float, font: str = REGULAR, **others: Any) -> ParagraphStyle:
        others = {"leading": 1.4 * size, "allowWidows": 0} | others
        return ParagraphStyle("", fontName=font, bulletFontName=font, fontSize=size, **others)

    return {
        "title": style(18, BOLD, textColor=ACCENT, leading=22, spaceAfter=3),
        "subtitle": style(11, spaceAfter=1),
        "byline": style(8.5, textColor=MUTED, spaceAfter=8),
        "heading 1": style(13, BOLD, textColor=ACCENT, spaceBefore=12, spaceAfter=5),
        "heading 2": style(10.5, BOLD, textColor=ACCENT, spaceBefore=7, spaceAfter=3),
        "verdict": style(12, BOLD, textColor=ACCENT),
        "detail": style(9, spaceBefore=1, spaceAfter=3),
        "body": style(9, spaceAfter=5),
        "bullet": style(9, leftIndent=12, spaceAfter=3),
        "small": style(8, spaceAfter=3),
        "label": style(8.5, BOLD, spaceBefore=6, spaceAfter=3),
        "caption": style(7.5, textColor=MUTED, spaceBefore=2, spaceAfter=8),
        "cell": style(8),
        "header": style(8, BOLD),
    }


def _text(text: str, look: str, lead: str = "", bullet: str = "") -> Any:
    text, lead = (blocks.printable(part).expandtabs(4) for part in (text, lead))
    style = _styles()[look]
    if not is_simple(text):
        return OutlinedParagraph(text, style, bullet)
    marked = escape(text).replace("\n", "<br/>").replace("   ", "&nbsp;" * 3)
    if lead:
        marked = f'<font name="{BOLD}">{escape(lead)}</font> {marked}'
    return platypus.Paragraph(marked, style, bulletText=bullet or None)


def _paragraph(block: Paragraph) -> list[Any]:
    bullet = "•" if block.look == "bullet" else ""
    if not block.lead or is_simple(blocks.printable(block.whole).expandtabs()):
        return [_text(block.text, block.look, block.lead, bullet)]
    # Outlines have one weight, so the lead has a line of its own.
    style = ParagraphStyle("", _styles()[block.look], fontName=BOLD, spaceAfter=0)
    return [
        OutlinedParagraph(blocks.printable(block.lead), style, bullet),
        _text(block.text, block.look),
    ]


def _table(grid: list[list[str]]) -> Any:
    header, *rows = grid
    cells = [[_text(name, "header") for name in header]]
    cells += [[_text(text, "cell") for text in row] for row in rows]
    rules = [
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE),
        ("BACKGROUND", (0, 0), (-1, 0), TINT),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("TOPPADDING", (0, 0), (-1, -1), 2),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 2.5),
    ]
    widths = [WIDTH * share for share in blocks.column_shares(grid)]
    # No row is left alone on either side of a page's end.
    parting = (3, -2) if len(rows) > blocks.SHORT_TABLE else None
    return platypus.Table(
        cells, widths, style=rules, repeatRows=1, spaceAfter=3, rowSplitRange=parting
    )


def _verdict(verdict: Verdict) -> Any:
    look = [
        ("BACKGROUND", (0, 0), (-1, -1), TINT),
        ("LINEBEFORE", (0, 0), (0, 0), 3, ACCENT),
        *((f"{side}PADDING", (0, 0), (0, 0), 7) for side in ("TOP", "BOTTOM", "LEFT")),
    ]
    words = [_text(verdict.text, "verdict"), _text(verdict.detail, "detail")]
    return platypus.Table([[words]], [WIDTH], style=look, spaceAfter=4)


def _height(parts: list[Any]) -> float:
    """The height of some parts with the spaces around each, which is never too little."""
    return float(sum(p.wrap(WIDTH, 1e6)[1] + p.getSpaceBefore() + p.getSpaceAfter() for p in parts))


class _Figure(platypus.Flowable):  # type: ignore[misc]
    """A picture that stays with what is above and below it, and shrinks a little to fit a page."""

    def __init__(self, above: list[Any], picture: bytes, height: float, below: list[Any]) -> None:
        super().__init__()
        self.above, self.picture, self.natural, self.below = above, picture, height, below
        # The room to leave for what must follow it on the same page.
        self.reserve = 0.0

    def wrap(self, width: float, room: float) -> tuple[float, float]:
        # It never fits as it is, so that the page asks it to split, and tells it what room is left.
        return width, room + 1

    def split(self, _: float, room: float) -> list[Any]:
        free = room - _height([*self.above, *self.below])
        if free < SMALLEST_SCALE * self.natural and room < blocks.TEXT_HEIGHT * inch - 1:
            return []
        scale = min(max((free - self.reserve) / self.natural, SMALLEST_SCALE), 1)
        image = platypus.Image(io.BytesIO(self.picture), scale * WIDTH, scale * self.natural)
        return [*self.above, image, *self.below]


class _EndOfSummary(platypus.CondPageBreak):  # type: ignore[misc]
    """A page break that is skipped if the summary ran over, so that no page is nearly empty."""


def _room_for(parts: list[Any], more: float = 0) -> Any:
    """Turns the page unless these fit on it, with `more` points to spare."""
    return platypus.CondPageBreak(min(_height(parts) + more, 0.4 * blocks.TEXT_HEIGHT * inch))


def _exhibit(exhibit: Exhibit, headings: list[Any], drawn: Pictures) -> list[Any]:
    shown, above = exhibit.shown, [*headings, _text(exhibit.label, "label")]
    caption = _text(shown.caption, "caption") if shown.caption else platypus.Spacer(0, 6)
    if not isinstance(shown, Listing):
        return [_Figure(above, drawn[exhibit], exhibit.height * inch, [caption])]
    grids = blocks.grids(shown)
    whole = len(shown.rows) <= blocks.SHORT_TABLE
    opening = [_table(grids[0]), caption] if whole else [_table(grids[0][:5])]
    return [_room_for([*above, *opening]), *above, *map(_table, grids), caption]


def _story(report: Report, drawn: Pictures) -> Iterator[Any]:
    head = {"title": report.title, "subtitle": report.subtitle, "byline": report.byline}
    yield from (_text(text, look) for look, text in head.items() if text)
    # These wait to go on the same page as what follows them.
    headings: list[Any] = []
    for block in report.blocks:
        match block:
            case Heading():
                headings.append(_text(block.text, f"heading {block.level}"))
                continue
            case Exhibit():
                yield from _exhibit(block, headings, drawn)
            case Paragraph():
                parts = _paragraph(block)
                if headings:
                    opening = min(_height(parts), 4 * _styles()["body"].leading)
                    yield from (_room_for(headings, opening), *headings)
                yield from parts
            case Verdict():
                yield from (*headings, _verdict(block))
            case PageBreak():
                yield _EndOfSummary(0.6 * blocks.TEXT_HEIGHT * inch)
        headings = []


def _reserve_room(story: list[Any]) -> list[Any]:
    """Tell page one's figure how much text follows it, which its own size only guessed."""
    kinds = [type(part) for part in story]
    if _EndOfSummary in kinds and _Figure in kinds[: (end := kinds.index(_EndOfSummary))]:
        start = kinds.index(_Figure)
        after = [p for p in story[start + 1 : end] if not isinstance(p, platypus.CondPageBreak)]
        story[start].reserve = _height(after)
    return story


def write_pdf(report: Report, drawn: Pictures, path: Path) -> None:
    def footer(canvas: Any, document: Any) -> None:
        line = _text(f"{report.running_title} · Metapop Studio {VERSION}", "caption")
        height = line.wrap(WIDTH - 30, MARGIN)[1]
        line.drawOn(canvas, MARGIN, 0.5 * MARGIN + 7.5 - height)
        canvas.setFont(REGULAR, 7.5)
        canvas.setFillColor(MUTED)
        canvas.drawRightString(MARGIN + WIDTH, 0.5 * MARGIN, str(document.page))

    frame = platypus.Frame(MARGIN, MARGIN, WIDTH, blocks.TEXT_HEIGHT * inch, 0, 0, 0, 0)
    document = platypus.BaseDocTemplate(
        str(path),
        pagesize=(blocks.PAGE_WIDTH * inch, blocks.PAGE_HEIGHT * inch),
        pageTemplates=[platypus.PageTemplate(frames=[frame], onPage=footer)],
        title=blocks.printable(report.title),
        author=blocks.printable(report.author),
        subject=blocks.printable(report.subtitle),
        creator="Metapop Studio",
    )
    document.build(_reserve_room(list(_story(report, drawn))))
