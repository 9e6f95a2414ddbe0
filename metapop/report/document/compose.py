"""Composing a report: page one, then the evidence for it, and then an appendix."""

import datetime
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ...caveat import cause_of
from ...models.scenario import AnyScenario, SpatialScenario
from ...models.settings import get
from ...plain import plain
from ...plan.comparison import usable_plans
from ...plan.futures import has_trend
from ...plan.offset import gains_of, plans_with_losses
from ...results.facts import Facts
from ...results.fit_provenance import basis_of
from ...results.registry import (
    ANALYSIS,
    ARRIVAL,
    BUDGET,
    CENTURY,
    COMPARE,
    FIT,
    FLOW,
    FUTURES,
    HORIZONS,
    NEW_PATCH,
    NEXT_SURVEY,
    OFFSET,
    RANK,
    SIMULATION,
    STATUS,
    AnyStudy,
    Results,
)
from ...status.summary import has_status
from ...work import Work
from ..figures.captions import split_sentences
from ..figures.figure import Figure, Listing
from ..text.glossary import glossary_for
from ..text.page_one import all_sentences
from ..views import VIEWS
from .blocks import Block, Exhibit, Heading, Paragraph, Report, texts_of
from .chapters import CHAPTERS, draw_views, model_listing
from .front_page import front_page
from .settings import SECTIONS, SUMMARY, Composition, read_composition

# A sentence as short as this, such as "The surveys show no clear effect.", is about its own figure.
SHORT_SENTENCE = 60
# Where one of these cannot be made, the report goes without it.
DISPENSABLE: tuple[AnyStudy, ...] = (
    CENTURY,
    HORIZONS,
    FUTURES,
    OFFSET,
    RANK,
    NEXT_SURVEY,
    FLOW,
    NEW_PATCH,
)
# These views hold a row for each patch, and so are left out of the report's workbook.
MAPS = {"patches", "grid", "map", "run", "plan", "residuals", "importance", "networks-map"}
MAPS |= {"area", "isolation", "resistance", "flow", "new-patch", "changes", "groups"}
MAPS |= {"likely-changes", "arrival", "routes", "candidates", "chosen"}


def report_studies(scenario: AnyScenario) -> list[AnyStudy]:
    """The studies that the chosen sections need."""
    chosen = read_composition(scenario.settings).sections
    studies: list[AnyStudy] = [ANALYSIS, SIMULATION, CENTURY]
    if has_status(scenario):
        studies.append(STATUS)
    if "forecast" in chosen:
        studies.append(HORIZONS)
    if "plans" in chosen and len(usable_plans(scenario)[0]) > 1:
        studies.append(COMPARE)
    if "plans" in chosen and (scenario.settings.get("futures") or has_trend(scenario)):
        studies.append(FUTURES)
    if isinstance(scenario, SpatialScenario):
        if "plans" in chosen and any(map(gains_of, plans_with_losses(scenario).values())):
            studies.append(OFFSET)
        if "forecast" in chosen and scenario.aim < 0:
            studies.append(ARRIVAL)
        if "patches" in chosen:
            studies.append(RANK)
        if "patches" in chosen and scenario.landscape.terrain is not None:
            studies += [FLOW, NEW_PATCH] if scenario.aim > 0 else [FLOW]
        if "survey" in chosen and scenario.data.surveys is not None:
            studies.append(NEXT_SURVEY)
        if "budget" in chosen and get(scenario.settings, "budget.candidates"):
            studies.append(BUDGET)
    return studies


def studied(results: Results) -> Work[Results]:
    """Make every study that the report needs."""
    return results.completed(report_studies(results.scenario), DISPENSABLE)


def compose(results: Results) -> Work[Report]:
    """Makes whatever studies are missing. `results` should hold no partial ones."""
    composition = read_composition(results.scenario.settings)
    wanted = report_studies(results.scenario)
    results = replace(results.having(FIT, basis_of(results).fit), option="", year=0)
    results = yield from studied(results)
    # Page one speaks only of what the report goes on to show.
    shown = results
    for study in (COMPARE, FUTURES, OFFSET, ARRIVAL, RANK, BUDGET, NEXT_SURVEY):
        if study not in wanted:
            shown = shown.having(study, None)
    title = results.scenario.title or "Metapopulation forecast"
    subtitle = _join(composition.species, composition.site)
    date = f"{datetime.date.today():%d %B %Y}".lstrip("0")
    byline = _join(composition.author, composition.organisation, date)
    head = [text for text in (title, subtitle, byline) if text]
    facts = Facts.of(shown)
    blocks = front_page(shown, facts, composition.paragraphs[SUMMARY], head)
    blocks += _sections(shown, composition, blocks)
    blocks = list(_number_exhibits(_drop_repeats(blocks)))
    summary = plain({"sentences": all_sentences(facts), **facts.to_dict()})
    return Report(title, subtitle, byline, composition.author, blocks, results, summary)


def _join(*parts: str) -> str:
    return " · ".join(filter(None, parts))


def _sections(results: Results, composition: Composition, before: list[Block]) -> list[Block]:
    blocks: list[Block] = []
    letters = iter("ABCDEFGH")
    for name in composition.sections[1:]:
        content: list[Block] = [Paragraph(text) for text in composition.paragraphs[name]]
        if name in CHAPTERS:
            content += CHAPTERS[name](results)
        elif name == "glossary":
            content += _glossary([*before, *blocks])
        if content:
            section = SECTIONS[name]
            prefix = f"Appendix {next(letters)}. " if section.appendix else ""
            blocks += [Heading(prefix + section.title), *content]
    return blocks


def _glossary(blocks: Iterable[Block]) -> list[Paragraph]:
    terms = glossary_for(" ".join(text for block in blocks for text in texts_of(block)))
    return [Paragraph(meaning, f"{term}.", "small") for term, meaning in terms.items()]


def _drop_repeats(blocks: list[Block]) -> Iterator[Block]:
    """Drop from each caption what the report says elsewhere.

    That a figure rests on a doubtful fit stays, since figures get copied out of reports.
    """
    seen = {s for b in blocks if isinstance(b, Paragraph) for s in split_sentences(b.text)}
    for block in blocks:
        if isinstance(block, Exhibit):
            own = split_sentences(cause_of(block.shown.caption))
            # A sentence may come after a few words that introduce it.
            repeats = {s for s in own if s in seen or s.partition(": ")[2] in seen}
            fresh = [s for s in own if s not in repeats or s.startswith("Based on a fit")]
            seen.update(s for s in fresh if len(s) > SHORT_SENTENCE)
            block = replace(block, shown=replace(block.shown, caption=" ".join(fresh)))
        yield block


def _number_exhibits(blocks: Iterable[Block]) -> Iterator[Block]:
    counts = Counter[str]()
    for block in blocks:
        if isinstance(block, Exhibit):
            counts[block.kind] += 1
            block = replace(block, number=counts[block.kind])
        yield block


def all_tables(results: Results) -> list[Listing]:
    """The numbers behind every view that can be drawn from what is known."""
    names = [f"{name}:plain" if name == "over-time" else name for name in VIEWS if name not in MAPS]
    shown = draw_views(results, *names, "plans-over-time:extinct_by")
    return [
        model_listing(results),
        *(block.numbers() if isinstance(block, Figure) else block for block in shown),
    ]
