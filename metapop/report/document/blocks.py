"""A report, described once. The PDF, the Word file and the web page each lay these blocks out.

All text here is plain text, with no markup of any kind, so what a user wrote stays as written.
"""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ...results.registry import Results
from ..figures.figure import Figure, Listing
from ..format import cell

# An A4 page, in inches, and the part of it that holds text.
PAGE_WIDTH, PAGE_HEIGHT, MARGIN = 8.27, 11.69, 0.8
TEXT_WIDTH, TEXT_HEIGHT = PAGE_WIDTH - 2 * MARGIN, PAGE_HEIGHT - 2 * MARGIN
ACCENT, MUTED, RULE, TINT = "#0b5c8a", "#57606a", "#d0d7de", "#eef3f8"
# A wider table is continued below, with its first column repeated.
MOST_COLUMNS = 8
# A table with no more rows than this is not parted between pages.
SHORT_TABLE = 5
# A table's row holds about this many characters. A longer cell than LONGEST_CELL is cut short.
ROW_CHARACTERS, LONGEST_CELL = 92, 600


@dataclass(frozen=True)
class Heading:
    text: str
    # 1 for a section, and 2 for a part of one.
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: str
    # Opening words, in bold.
    lead: str = ""
    # "body", "bullet", or "small" for references and the glossary.
    look: str = "body"

    @property
    def whole(self) -> str:
        return f"{self.lead} {self.text}".strip()


@dataclass(frozen=True)
class Verdict:
    """The one thing to take away, set off in a box."""

    text: str
    detail: str


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A figure or a table."""

    shown: Figure | Listing
    # Of a figure, in inches. Each is as wide as the text.
    height: float = 0.0
    # Among the report's figures, or among its tables.
    number: int = 0

    @property
    def kind(self) -> str:
        return "Figure" if isinstance(self.shown, Figure) else "Table"

    @property
    def label(self) -> str:
        return f"{self.kind} {self.number}. {self.shown.title}"


@dataclass(frozen=True)
class PageBreak:
    pass


Block: TypeAlias = Heading | Paragraph | Verdict | Exhibit | PageBreak
# Each figure as a PNG file's content.
Pictures: TypeAlias = dict[Exhibit, bytes]


@dataclass(frozen=True)
class Report:
    title: str
    # The species and the site; and the author, the organisation and the date.
    subtitle: str
    byline: str
    author: str
    blocks: list[Block]
    results: Results
    # The facts from which page one is written, with its sentences.
    summary: dict[str, Any]

    @property
    def running_title(self) -> str:
        """The title for the foot of each page."""
        return _truncate(" ".join(self.title.split()), 70)

    @property
    def figures(self) -> list[Exhibit]:
        return [b for b in self.blocks if isinstance(b, Exhibit) and isinstance(b.shown, Figure)]

    def texts(self) -> Iterator[str]:
        """All that it says, apart from what is inside its figures."""
        yield from (self.title, self.subtitle, self.byline)
        for block in self.blocks:
            yield from texts_of(block)


def texts_of(block: Block) -> Iterator[str]:
    match block:
        case Heading():
            yield block.text
        case Paragraph():
            yield block.whole
        case Verdict():
            yield from (block.text, block.detail)
        case Exhibit(shown=shown):
            yield from (block.label, shown.caption)
            if isinstance(shown, Listing):
                yield from (text for grid in grids(shown) for row in grid for text in row)


def grids(listing: Listing) -> list[list[list[str]]]:
    """A table as text, with its header first, in as many parts as it needs to fit a page."""
    rows = [[_truncate(cell(value)) for value in row] for row in (listing.header, *listing.rows)]
    others = max(len(listing.header) - 1, 1)
    parts = -(-others // (MOST_COLUMNS - 1))
    each = -(-others // parts)
    return [
        [[row[0], *row[first : first + each]] for row in rows]
        for first in range(1, others + 1, each)
    ]


def _truncate(text: str, most: int = LONGEST_CELL) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def column_shares(grid: list[list[str]]) -> list[float]:
    """Share a page's width among a table's columns.

    No word or number is broken while there is room, and what is spare goes to long text.
    """
    widths = []
    for name, *cells in zip(*grid, strict=True):
        # The header is bold, and may take three lines before it widens its column.
        words = [1.15 * len(word) for word in name.split()]
        words += [len(word) for text in cells for word in text.split()]
        least = min(max(words, default=1), ROW_CHARACTERS / 3) + 3
        widths.append((least, max(least, len(name) / 2.5 + 3, *(len(text) + 3 for text in cells))))
    narrow, wide = np.array(widths).T
    if wide.sum() > ROW_CHARACTERS:
        spare = wide - narrow + 0.01
        wide = narrow + max(ROW_CHARACTERS - narrow.sum(), 0) * spare / spare.sum()
    return [float(width) for width in wide / wide.sum()]


def printable(text: str) -> str:
    """Put a mark in place of each control character, which a document's XML cannot hold."""
    return "".join(
        "\N{REPLACEMENT CHARACTER}"
        if (unicodedata.category(letter) in ("Cc", "Cs") and letter not in "\n\t")
        or letter in "\ufffe\uffff"
        else letter
        for letter in "\n".join(text.splitlines())
    )


def right_to_left(text: str) -> bool:
    """Whether text runs from right to left, as its first letter that has a direction says."""
    directions = map(unicodedata.bidirectional, text)
    return next((way for way in directions if way in ("L", "R", "AL")), "L") != "L"
