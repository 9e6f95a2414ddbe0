"""A report as a Word document, in Word's own styles, so that it can be edited like any other."""

import datetime
import io
import re
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_TAB_ALIGNMENT
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from ...version import VERSION
from ..document import blocks
from ..document.blocks import (
    ACCENT,
    MUTED,
    Exhibit,
    Heading,
    PageBreak,
    Paragraph,
    Pictures,
    Report,
    Verdict,
)
from ..figures.figure import Listing

FONT, BLACK = "Arial", "#000000"
# By Word's name: the size, whether it is bold, the colour, and the points before and after.
STYLES = {
    "Normal": (9.5, False, BLACK, 0, 5),
    "Title": (18, True, ACCENT, 0, 3),
    "Subtitle": (11, False, BLACK, 0, 2),
    "Byline": (9, False, MUTED, 0, 8),
    "Heading 1": (14, True, ACCENT, 12, 5),
    "Heading 2": (11, True, ACCENT, 7, 3),
    "Verdict": (12, True, ACCENT, 4, 3),
    "Verdict Detail": (9.5, False, BLACK, 0, 5),
    "List Bullet": (9.5, False, BLACK, 0, 3),
    "Small Print": (8.5, False, BLACK, 0, 3),
    "Caption": (9, True, BLACK, 6, 3),
    "Picture": (10, False, BLACK, 0, 0),
    "Note": (8, False, MUTED, 3, 8),
    "Table Text": (8.5, False, BLACK, 2, 2),
    "Footer": (8, False, MUTED, 0, 0),
}
LOOKS = {"body": "Normal", "bullet": "List Bullet", "small": "Small Print"}
# Words of Hebrew, Arabic and their neighbours, with the spaces between them.
LETTERS = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
RIGHT_TO_LEFT = re.compile(f"([{LETTERS}](?:[{LETTERS} ]*[{LETTERS}])?)")


def _element(name: str, *children: Any, **attributes: object) -> Any:
    made = OxmlElement(f"w:{name}", {qn(f"w:{key}"): str(v) for key, v in attributes.items()})
    made.extend(children)
    return made


def _set_styles(document: Any) -> None:
    for name, (size, bold, colour, before, after) in STYLES.items():
        if name not in document.styles:
            added = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
            added.base_style = document.styles["Normal"]
        style = document.styles[name]
        # The template's theme fonts, rules and spacing would override what is set here.
        for own in style.element.xpath(".//w:rPr | .//w:pBdr | .//w:contextualSpacing"):
            own.getparent().remove(own)
        font, layout = style.font, style.paragraph_format
        font.name, font.size, font.bold = FONT, Pt(size), bold
        font.color.rgb = RGBColor.from_string(colour[1:].upper())
        layout.space_before, layout.space_after = Pt(before), Pt(after)
        # Exact, so that page one holds as much in whatever font stands in for this one.
        layout.line_spacing = Pt(round(1.31 * size, 1))
        layout.widow_control = True
    document.styles["Caption"].paragraph_format.keep_with_next = True
    document.styles["Picture"].paragraph_format.line_spacing = 1
    document.styles["Normal"].element.rPr.append(_element("lang", val="en-GB"))


def _write(paragraph: Any, text: str, bold: bool = False) -> None:
    for place, piece in enumerate(RIGHT_TO_LEFT.split(blocks.printable(text))):
        if piece:
            run = paragraph.add_run(piece)
            run.bold, run.font.rtl = bold or None, bool(place % 2) or None


def _paragraph(holder: Any, text: str, style: str, lead: str = "") -> Any:
    paragraph = holder.add_paragraph(style=style)
    if lead:
        _write(paragraph, f"{lead} ", bold=True)
    _write(paragraph, text)
    if blocks.right_to_left(lead + text):
        paragraph._p.pPr.append(_element("bidi"))
    return paragraph


def _field(paragraph: Any, code: str, value: object) -> None:
    """A number that Word keeps up to date as the document is edited."""
    run = paragraph.add_run(str(value))
    paragraph._p.append(_element("fldSimple", run._r, instr=code))


def _grid(document: Any, rows: int, shares: list[float]) -> Any:
    table = document.add_table(rows, len(shares))
    table.autofit = False
    for column, share in zip(table.columns, shares, strict=True):
        column.width = Inches(share * blocks.TEXT_WIDTH)
        for cell in column.cells:
            cell.width = column.width
    return table


def _decorate(cell: Any, side: str, eighths: int, colour: str, tinted: bool) -> None:
    """A rule on one side, whose width is in eighths of a point."""
    rule = _element(side, val="single", sz=eighths, color=colour[1:])
    cell._tc.tcPr.append(_element("tcBorders", rule))
    if tinted:
        cell._tc.tcPr.append(_element("shd", val="clear", color="auto", fill=blocks.TINT[1:]))


def _table(document: Any, grid: list[list[str]]) -> None:
    table, last = _grid(document, len(grid), blocks.column_shares(grid)), len(grid) - 1
    for place, (row, texts) in enumerate(zip(table.rows, grid, strict=True)):
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        if place == 0:
            row._tr.trPr.append(_element("tblHeader"))
        for cell, text in zip(row.cells, texts, strict=True):
            _decorate(cell, "bottom", 4, blocks.RULE, place == 0)
            paragraph = cell.paragraphs[0]
            paragraph.style = "Table Text"
            # No row is left alone on either side of a page's end.
            together = last <= blocks.SHORT_TABLE or place < 2 or place >= last - 1
            paragraph.paragraph_format.keep_with_next = together
            _write(paragraph, text, bold=place == 0)


def _verdict(document: Any, verdict: Verdict) -> None:
    cell = _grid(document, 1, [1]).cell(0, 0)
    _decorate(cell, "left", 24, ACCENT, True)
    cell.paragraphs[0].style = "Verdict"
    _write(cell.paragraphs[0], verdict.text)
    _paragraph(cell, verdict.detail, "Verdict Detail")


def _exhibit(document: Any, exhibit: Exhibit, drawn: Pictures) -> None:
    shown, label = exhibit.shown, _paragraph(document, f"{exhibit.kind} ", "Caption")
    _field(label, f"SEQ {exhibit.kind} \\* ARABIC", exhibit.number)
    _write(label, f". {shown.title}")
    if isinstance(shown, Listing):
        for place, grid in enumerate(blocks.grids(shown)):
            if place:
                # Word joins tables that touch.
                _paragraph(document, "", "Table Text")
            _table(document, grid)
        _paragraph(document, shown.caption, "Note")
        return
    holder = document.add_paragraph(style="Picture")
    picture = holder.add_run().add_picture(io.BytesIO(drawn[exhibit]), Inches(blocks.TEXT_WIDTH))
    picture._inline.docPr.set("descr", blocks.printable(shown.title))
    for side in "TBLR":
        picture._inline.set(f"dist{side}", "0")
    if shown.caption:
        holder.paragraph_format.keep_with_next = True
        _paragraph(document, shown.caption, "Note")


def _set_page(document: Any, report: Report) -> None:
    page = document.sections[0]
    page.page_width, page.page_height = Inches(blocks.PAGE_WIDTH), Inches(blocks.PAGE_HEIGHT)
    for side in ("left", "right", "top", "bottom"):
        setattr(page, f"{side}_margin", Inches(blocks.MARGIN))
    page.footer_distance = Inches(blocks.MARGIN / 2)
    stops = document.styles["Footer"].paragraph_format.tab_stops
    stops.clear_all()
    stops.add_tab_stop(Inches(blocks.TEXT_WIDTH), WD_TAB_ALIGNMENT.RIGHT)
    footer = page.footer.paragraphs[0]
    _write(footer, f"{report.running_title} · Metapop Studio {VERSION}\t")
    _field(footer, "PAGE", 1)


def _set_properties(document: Any, report: Report) -> None:
    about = document.core_properties
    # Word allows 255 characters in each.
    about.title, about.subject, about.author = (
        blocks.printable(text)[:255] for text in (report.title, report.subtitle, report.author)
    )
    about.last_modified_by, about.comments = about.author, ""
    about.created = about.modified = datetime.datetime.now(datetime.UTC)


def write_word(report: Report, drawn: Pictures, path: Path) -> None:
    document = docx.Document()
    _set_styles(document)
    _set_page(document, report)
    _set_properties(document, report)
    head = {"Title": report.title, "Subtitle": report.subtitle, "Byline": report.byline}
    for style, text in head.items():
        if text:
            _paragraph(document, text, style)
    for before, block in zip([None, *report.blocks], report.blocks, strict=False):
        match block:
            case Heading():
                heading = _paragraph(document, block.text, f"Heading {block.level}")
                # A break of its own would leave an empty page after a full one.
                heading.paragraph_format.page_break_before = isinstance(before, PageBreak) or None
            case Paragraph():
                _paragraph(document, block.text, LOOKS[block.look], block.lead)
            case Verdict():
                _verdict(document, block)
            case Exhibit():
                _exhibit(document, block, drawn)
    document.save(str(path))
