"""Reading and searching the manual, which is the project's docs folder and a glossary.

A page is named by its path in that folder without `.md`, such as `guide/forecast`.
"""

import posixpath
import re
from dataclasses import dataclass
from pathlib import Path

from metapop.report.text.glossary import TERMS

PACKAGE = Path(__file__).parents[1]
# An installed copy has the folder inside the package, and a clone has it alongside.
FOLDER = PACKAGE / "manual" if (PACKAGE / "manual").is_dir() else PACKAGE.parent / "docs"
INDEX, QUICK_START, GLOSSARY = "index", "quick-start", "glossary"


@dataclass(frozen=True)
class Section:
    """A place in the manual. A page's title heads the text above its first subheading."""

    page: str
    heading: str


def read_parts() -> dict[str, list[str]]:
    """The names of the pages in each part of the manual, as the index lists them.

    The index itself opens the first part, and the glossary closes it.
    """
    parts = {
        title_of(part): re.findall(r"\]\(([^)#]+)\.md\)", part)
        for part in _split_at_headings(_read_page(INDEX))[1:]
    }
    first = next(iter(parts))
    parts[first] = [INDEX, *parts[first], GLOSSARY]
    return parts


def read_pages() -> dict[str, str]:
    """Every page's Markdown by its name, in the order of the index."""
    return {page: _read_page(page) for pages in read_parts().values() for page in pages}


def _read_page(page: str) -> str:
    if page == GLOSSARY:
        terms = (f"**{term}.** {meaning}" for term, (_, meaning) in sorted(TERMS.items()))
        return "\n\n".join(["# Glossary", *terms])
    return (FOLDER / f"{page}.md").read_text("utf-8")


def _split_at_headings(text: str) -> list[str]:
    return re.split(r"\n(?=#{2,} )", text)


def title_of(text: str) -> str:
    """The heading on the first line of a page or a section."""
    return text.partition("\n")[0].lstrip("# ")


def link_target(pages: dict[str, str], page: str, link: str) -> Section | None:
    """The section to which a link on `page` leads, or None if the manual has no such section."""
    path, _, anchor = link.partition("#")
    if path:
        page = posixpath.normpath(posixpath.join(posixpath.dirname(page), path)).removesuffix(".md")
    if page not in pages:
        return None
    for heading in map(title_of, _split_at_headings(pages[page])):
        # Anchors are spelt as on GitHub, where the same pages are read.
        if anchor in ("", re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")):
            return Section(page, heading)
    return None


def search(pages: dict[str, str], words: list[str]) -> list[Section]:
    """The sections that hold every word, best first.

    The glossary leads if it defines the phrase. The rest are ranked by the words in their heading,
    and then by the number of mentions.
    """
    words, scores = [word.casefold() for word in words], {}
    for page, text in pages.items():
        for section in _split_at_headings(text):
            heading, body = title_of(section), section.casefold()
            if all(word in body for word in words):
                defined = page == GLOSSARY and f"**{' '.join(words)}" in body
                in_heading = sum(word in heading.casefold() for word in words)
                scores[Section(page, heading)] = defined, in_heading, sum(map(body.count, words))
    return sorted(scores, key=scores.__getitem__, reverse=True)
