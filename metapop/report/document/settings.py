"""The [report] section: who the report is by and about, its sections, and the user's own words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from ...models.fields import Text
from ...models.settings import Settings, switch, table, text

DETAILS = (
    Text("report.species", "Species", "Its name, as it will stand under the title.", ""),
    Text("report.site", "Site", "Where the patches are.", ""),
    Text("report.author", "Author", "Who signs the report.", ""),
    Text("report.organisation", "Organisation", "Whom the author works for.", ""),
)


@dataclass(frozen=True)
class Section:
    title: str
    help: str
    appendix: bool = False
    # True if it holds nothing but the user's own words.
    own: bool = False


SUMMARY = "summary"
# In the report's order. One that would be empty is left out.
SECTIONS = {
    SUMMARY: Section("Your recommendation, on page one", "The program itself recommends nothing."),
    "background": Section("Background", "Your own introduction.", own=True),
    "data": Section("The site and the surveys", "The patches, and what the surveys found."),
    "status": Section("Where it has changed", "The losses and gains, and each group's trend."),
    "since": Section("Earlier forecasts", "How each fell against the next survey, and the refit."),
    "forecast": Section("If nothing changes", "The risk over time, and the forecast's map."),
    "plans": Section("The plans", "The plans side by side, and each with its map."),
    "budget": Section("The budget", "The best use of the budget, if it has candidates."),
    "patches": Section("Which patches matter", "The most important patches, mapped and listed."),
    "survey": Section("Where to survey next", "The visits that would tell most, as a field list."),
    "fit": Section("How well the model fits", "The model checked against the surveys."),
    "caveats": Section("Caveats", "What the figures assume, and where they could mislead."),
    "conclusions": Section("Conclusions", "Your own closing words.", own=True),
    "methods": Section("Methods", "A paragraph for a paper, with references.", appendix=True),
    "learnt": Section(
        "What the fit learnt", "Dispersal, covariates, patches and years.", appendix=True
    ),
    "settings": Section("Estimates and settings", "Every value in the model.", appendix=True),
    "theory": Section("Theory", "What holds without simulation.", appendix=True),
    "glossary": Section("Glossary", "The terms that the report uses.", appendix=True),
}
OPTIONAL = [name for name in SECTIONS if name != SUMMARY]


@dataclass(frozen=True)
class Composition:
    species: str
    site: str
    author: str
    organisation: str
    # The sections that are chosen, in order.
    sections: tuple[str, ...]
    # The user's own paragraphs, by section.
    paragraphs: Mapping[str, list[str]]


def read_composition(settings: Settings) -> Composition:
    names = [field.path.removeprefix("report.") for field in DETAILS]
    given = table(settings.get("report"), "report", [*names, "sections", "text"])
    chosen = table(given.get("sections"), "report.sections", OPTIONAL)
    written = table(given.get("text"), "report.text", SECTIONS)
    return Composition(
        **{name: text(given.get(name), f"report.{name}").strip() for name in names},
        sections=tuple(n for n in SECTIONS if switch(chosen.get(n), f"report.sections.{n}", True)),
        paragraphs={n: _paragraphs(text(written.get(n), f"report.text.{n}")) for n in SECTIONS},
    )


def _paragraphs(written: str) -> list[str]:
    """An empty line parts them. A single line break is kept, as in a list or an address."""
    parts = re.split(r"\n\s*\n", "\n".join(written.splitlines()))
    return [part.strip() for part in parts if part.strip()]
