"""Laying out page one, for someone who will read no further."""

import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from ...results.facts import Facts
from ...results.registry import SIMULATION, STATUS, Results
from ..figures.colours import BLUE, GREY, SERIES
from ..figures.figure import Band, Figure, Line, Listing, Mark
from ..format import Timeline
from ..text import page_one
from ..views.status import history_marks
from .blocks import TEXT_HEIGHT, Block, Exhibit, Heading, PageBreak, Paragraph, Verdict

# The least and the most height of the figure, and the room that a line of text takes, in inches.
SMALLEST, LARGEST, LINE = 2.0, 4.2, 0.176
# The characters that surely fit a line of text, in either format.
LINE_CHARACTERS = 97
RECOLOURED = dict(zip((GREY, *SERIES), (*SERIES, GREY), strict=True))


def recoloured(figure: Figure) -> Figure:
    """A figure of the plans in page one's colours, where doing nothing is the blue forecast."""
    marks = [
        replace(mark, colour=RECOLOURED.get(mark.colour, mark.colour))
        if isinstance(mark, Line | Band)
        else mark
        for mark in figure.marks
    ]
    return replace(figure, marks=marks)


def outlook_figure(results: Results) -> Figure:
    """The surveys and the forecast, and no theory."""
    runs, time, status = results.need(SIMULATION), Timeline.of(results.scenario), results[STATUS]
    (years, label), marks = time.axis, list[Mark]()
    if status is not None and time.survey is not None:
        marks += history_marks(status.whole, time.places(status.whole.years))
    first = None if marks else years[0]
    marks += [
        Band("", years, runs.band[0], runs.band[-1], BLUE, 0.14),
        Line("Forecast (95% range)", years, runs.mean, BLUE),
    ]
    title = "Occupied patches, if nothing changes"
    return Figure(title, label, "Patches", marks, "", (first, years[-1]), (0, None))


def _lines(text: str, characters: int = LINE_CHARACTERS) -> int:
    """A letter of an East Asian script takes the room of two."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    lines = sum(len(textwrap.wrap(line, characters)) or 1 for line in text.split("\n"))
    return lines + round(wide / characters)


def _height(block: Block) -> float:
    """A block's height in inches, roughly and on the high side."""
    if isinstance(block, Paragraph):
        return LINE * _lines(block.whole) + 0.07
    if isinstance(block, Verdict):
        return 0.28 * _lines(block.text, 62) + LINE * _lines(block.detail) + 0.15
    if isinstance(block, Exhibit) and isinstance(table := block.shown, Listing):
        cells = sum(max(_lines(str(cell), 16) for cell in row) for row in table.rows)
        return 1.1 + 0.15 * cells + 0.07 * len(table.rows) + 0.15 * _lines(table.caption, 115)
    return 0.33


def front_page(results: Results, facts: Facts, own: list[str], head: Sequence[str]) -> list[Block]:
    """Lay out page one.

    `own` are the user's paragraphs, and `head` is the title with the lines under it.
    """
    first, *rest = page_one.summary_box(facts)
    above, below = list[Block](), list[Block]()
    above.append(Verdict(first, " ".join(rest)))
    for name, sentences in page_one.sections(facts).items():
        content: list[Block] = [Paragraph(" ".join(sentences))] if sentences else []
        if name == page_one.PLANS and facts.plans:
            content.append(Exhibit(page_one.plan_table(facts)))
        if content:
            blocks = below if name in (page_one.PLANS, page_one.RELIANCE) else above
            blocks += [Heading(name, 2), *content]
    if own:
        below += [Heading("The author's recommendation", 2), *map(Paragraph, own)]
    title, *under = head
    heading = 0.34 * _lines(title, 42) + 0.24 * sum(_lines(text, 80) for text in under)
    room = TEXT_HEIGHT - heading - sum(map(_height, [*above, *below])) - 0.45
    if room < SMALLEST:
        # The words come first, and the figure goes overleaf.
        return [*above, *below, Exhibit(outlook_figure(results), SMALLEST + 0.4)]
    return [*above, Exhibit(outlook_figure(results), min(room, LARGEST)), *below, PageBreak()]
