"""The manual's pages, which are the project's docs folder and a glossary, and searching them."""

import re
from dataclasses import dataclass
from pathlib import Path

from metapop.report.text.glossary import TERMS

PACKAGE = Path(__file__).parents[1]
# An installed copy has the folder inside the package, and a clone has it alongside.
FOLDER = PACKAGE / "manual" if (PACKAGE / "manual").is_dir() else PACKAGE.parent / "docs"
PAGES = (
    "walkthrough",
    "window",
    "data",
    "tables",
    "places",
    "maps",
    "rasters",
    "updating",
    "methods",
    "papers",
    "fitting",
    "plans",
    "files",
    "python",
    "limits",
    "benchmarks",
    "installing",
    "architecture",
)
GLOSSARY = "glossary"


def read_pages() -> dict[str, str]:
    """As Markdown, by name."""
    terms = (f"**{term}.** {meaning}" for term, (_, meaning) in sorted(TERMS.items()))
    pages = [(page, (FOLDER / f"{page}.md").read_text("utf-8")) for page in PAGES]
    pages.insert(2, (GLOSSARY, "\n\n".join(["# Glossary", *terms])))
    return dict(pages)


def title_of(text: str) -> str:
    return text.partition("\n")[0].lstrip("# ")


@dataclass(frozen=True)
class Hit:
    page: str
    # Of the section. It is the page's own for the words above its first section.
    heading: str


def search(pages: dict[str, str], words: list[str]) -> list[Hit]:
    """The sections that hold every word: first by words in their heading, then by mentions."""
    words, scored = [word.casefold() for word in words], {}
    for page, text in pages.items():
        for section in re.split(r"\n(?=#{2,} )", text):
            heading, body = title_of(section), section.casefold()
            if all(word in body for word in words):
                defined = page == GLOSSARY and f"**{' '.join(words)}" in body
                named = sum(word in heading.casefold() for word in words)
                scored[Hit(page, heading)] = defined, named, sum(map(body.count, words))
    return sorted(scored, key=scored.__getitem__, reverse=True)
