"""One report, laid out as a PDF, a Word document and a web page."""

import html
import re
from dataclasses import replace

import docx
import numpy as np
import pypdf
import pytest
from support.scenarios import linear

from metapop.report.document import blocks
from metapop.report.document.blocks import Exhibit, Heading, PageBreak, Paragraph, Report
from metapop.report.figures.figure import Figure, Line, Listing
from metapop.report.render import draw_plots, fonts, report_files
from metapop.results.registry import Results
from metapop.work import finish

MARKUP = '<b>x</b> & {{ 7 * 7 }} $a^$ <font size="90"> &amp; =SUM(A1) \\n'
# For private use, so that no font has it.
UNKNOWN = "\U0010fffd"


def plot(label="Mean", top=1.0):
    return Figure(
        "A plot", "x", "y", [Line(label, np.arange(2.0), np.array([0, top]))], "Its note."
    )


def report_of(*content, title="A title"):
    return Report(title, "", "A byline", "An author", list(content), Results.of(linear()), {})


def text_of(report, path):
    finish(report_files.publish(report, path))
    if path.suffix == ".pdf":
        return " ".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
    if path.suffix == ".html":
        return html.unescape(re.sub("<[^>]*>", " ", path.read_text("utf-8")))
    body = docx.Document(path).element.body
    return " ".join("".join(p.xpath(".//w:t/text()")) for p in body.xpath(".//w:p"))


@pytest.mark.parametrize("kind", ["pdf", "docx", "html"])
def test_text_stays_text_wherever_it_stands(tmp_path, kind):
    table = Listing(f"5{MARKUP}", [f"6{MARKUP}"], [[f"7{MARKUP}"]], f"8{MARKUP}")
    report = report_of(
        Heading(f"2{MARKUP}"),
        Paragraph(f"4{MARKUP}", f"3{MARKUP}", "bullet"),
        Exhibit(table, number=1),
        Exhibit(plot(MARKUP), 2.0, 1),
        Paragraph("a bell\x07, half a pair\ud800"),
        title=f"1{MARKUP}",
    )
    text = "".join(text_of(report, tmp_path / f"r.{kind}").split())
    for place in range(1, 9):
        assert "".join(f"{place}{MARKUP}".split()) in text
    assert "abell\ufffd,halfapair\ufffd" in text and "Figure1.Aplot" in text


def test_word_has_styles_numbers_and_pictures_of_its_own(tmp_path):
    table = Listing("Counts", ["Patch", "Count"], [["A", 1200]])
    report = report_of(Heading("Part"), Exhibit(plot(), 2.0, 1), Exhibit(table, number=1))
    finish(report_files.publish(report, tmp_path / "r.docx"))
    word = docx.Document(tmp_path / "r.docx")
    assert [p.style.name for p in word.paragraphs[:4]] == [
        "Title",
        "Byline",
        "Heading 1",
        "Caption",
    ]
    assert [[cell.text for cell in row.cells] for row in word.tables[0].rows][1] == ["A", "1,200"]
    assert word.inline_shapes[0].height.inches == pytest.approx(2.0, abs=0.01)
    fields = word.element.xpath("//w:fldSimple/@w:instr")
    assert [field.split()[:2] for field in fields] == [["SEQ", "Figure"], ["SEQ", "Table"]]
    assert word.core_properties.author == "An author"


@pytest.mark.parametrize("words", ["שמורת טבע", "محمية طبيعية", "湿地の池"])
def test_other_scripts_are_drawn_in_the_pdf_and_can_be_copied(tmp_path, words):
    if fonts.unknown_letters(words):
        pytest.skip("This computer has no font for the script.")
    report = report_of(Paragraph("Some words. " * 350), Paragraph(" ".join([words] * 150)))
    finish(report_files.publish(report, tmp_path / "r.pdf"))
    pages = [page.get_contents().get_data() for page in pypdf.PdfReader(tmp_path / "r.pdf").pages]
    lines = re.findall(r"ActualText <FEFF(\w+)>", b"".join(pages).decode("latin-1"))
    copied = "".join(bytes.fromhex(line).decode("utf-16-be") for line in lines)
    assert "".join(copied.split()) == "".join(words.split()) * 150
    assert all(page.count(b" c ") > 1000 for page in pages) and len(pages) == 2
    assert not report_files.lost_letters(report, "pdf")


def test_the_user_is_told_of_letters_that_no_font_has(tmp_path):
    report = report_of(Paragraph(f"Pond {UNKNOWN}"))
    assert "U+10FFFD" in report_files.lost_letters(report, "pdf")
    assert finish(report_files.publish(report, tmp_path / "r.pdf")).exists()
    assert not report_files.lost_letters(report, "docx")
    assert "figures" in report_files.lost_letters(report_of(Exhibit(plot(UNKNOWN), 2.0)), "docx")


def test_no_page_is_left_half_empty(tmp_path):
    random, content = np.random.default_rng(1), []
    for _ in range(12):
        rows = [[row, "text"] for row in range(random.integers(1, 30))]
        content += [Heading("Part"), Paragraph("Some words. " * random.integers(1, 90))]
        content += [Exhibit(plot(), 3.1), Exhibit(Listing("Rows", ["a", "b"], rows, "Its note."))]
    finish(report_files.publish(report_of(*content), tmp_path / "r.pdf"))
    for page in pypdf.PdfReader(tmp_path / "r.pdf").pages[:-1]:
        heights = []
        page.extract_text(
            visitor_text=lambda t, cm, tm, *_, h=heights: t.strip() and h.append((cm[5] + tm[5], t))
        )
        lowest, words = min(place for place in heights if place[0] > 72 * blocks.MARGIN - 5)
        assert lowest / 72 - blocks.MARGIN < blocks.TEXT_HEIGHT / 3 and "Part" not in words


def test_page_ones_figure_gives_way_to_its_text(tmp_path):
    words = Paragraph("Some words. " * 200)
    summary = [Exhibit(plot(), 4.2), words, Heading("Last", 2), Paragraph("Its end."), PageBreak()]
    finish(report_files.publish(report_of(*summary, Heading("Next"), words), tmp_path / "r.pdf"))
    first, second = (page.extract_text() for page in pypdf.PdfReader(tmp_path / "r.pdf").pages)
    assert "Its end." in first and "Next" in second


def test_a_wide_table_is_continued_with_its_first_column():
    first, second = blocks.grids(Listing("", list("abcdefghijk"), [list(range(11))]))
    assert (first[0], second[0]) == (list("abcdef"), list("aghijk"))


def test_a_picture_is_drawn_again_only_if_it_would_differ():
    first = draw_plots.picture(plot(), (3, 2))
    assert draw_plots.picture(replace(plot(), caption="Another."), (3, 2)) is first
    assert (
        draw_plots.picture(plot(top=2), (3, 2))
        != first
        != draw_plots.picture(plot("Other"), (3, 2))
    )
