"""Page one: what will happen and what to do, with one figure, for one who reads no further."""

import textwrap
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from ...caveat import causes_of
from ...errors import counted
from ...fit.settings.methods import METHODS
from ...models.clock import FIRST_CALENDAR_YEAR
from ...results.fit_provenance import basis_of
from ...results.forecast_summary import ForecastSummary
from ...results.registry import COMPARE, SIMULATION, Results
from ..figures.colours import BLUE, GREY, INK, SERIES
from ..figures.figure import Band, Figure, Line, Mark, Points
from ..format import Timeline, patch_count
from ..text.cards import outlook_answer
from ..text.forecast_text import forecast_paragraphs, occupancy_sentence
from ..text.plan_text import plan_answers
from ..views.forecast import OCCUPIED
from .advice import advice, featured_plans
from .blocks import TEXT_HEIGHT, Block, Exhibit, Heading, PageBreak, Paragraph, Verdict

# The least and the most height of the figure, and the room that a line of text takes, in inches.
SMALLEST, LARGEST, LINE = 2.0, 4.2, 0.176
# The characters that surely fit a line of text, in either format.
LINE_CHARACTERS = 97
# A long list of reasons is for the caveats.
MOST_REASONS = 2
RECOLOURED = dict(zip((GREY, *SERIES), (*SERIES, GREY), strict=True))


def _colour(place: int) -> str:
    """The one that the plans' own figures have, once they are `recoloured`."""
    return RECOLOURED[SERIES[(place - 1) % len(SERIES)]]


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
    """The surveys, the forecast and the plans that page one speaks of, and no theory."""
    runs, time = results.need(SIMULATION), Timeline.of(results.scenario)
    years, label = time.axis
    courses = [("If nothing changes", runs, BLUE)]
    if (plans := results[COMPARE]) is not None:
        courses += [
            (f"With “{outcome.plan.name}”", outcome.runs, _colour(plans.outcomes.index(outcome)))
            for outcome in featured_plans(plans)
        ]
    marks: list[Mark] = []
    for name, course, colour in courses:
        band = Band("", years, course.band[0], course.band[-1], colour, 0.14)
        marks += [band, Line(name, years, course.mean, colour)]
    said = (
        "Lines are the expected numbers, and each shaded band holds 95% of the simulated futures."
    )
    surveys, first = results.data.surveys, years[0]
    if surveys is not None and time.survey is not None:
        dates = time.places(surveys.years)
        marks.append(Points("Surveys", dates, surveys.best_guess.sum(axis=0), INK, size=6))
        first = None
        if not surveys.surveyed.all():
            said += " A patch that a survey left out counts by its mean in the other surveys."
        if ForecastSummary.of(results).detected is not None:
            said += " Surveys miss some occupied patches, so the forecast lies above their counts."
    title = "How many patches the species will occupy"
    return Figure(title, label, OCCUPIED, marks, said, (first, years[-1]), (0, None))


def _source(results: Results) -> str:
    data, provenance = results.data, basis_of(results)
    years = data.surveys.years if data.surveys else data.counts.years if data.counts else ()
    if provenance.fit is None or provenance.stale or not years:
        return ""
    said = f"The model was fitted to {counted(len(years), 'survey')}"
    if len(years) > 1 and data.clock.when(years[0]) >= FIRST_CALENDAR_YEAR:
        said += f", from {data.clock.name(years[0])} to {data.clock.name(years[-1])}"
    return f"{said}, and the fit is sound." if provenance.level == "sound" else f"{said}."


def _reliance(results: Results) -> Paragraph:
    provenance, said = basis_of(results), [_source(results)]
    if results.data.simulated:
        said.append("The data is simulated, and describes no real place.")
    if provenance.doubtful:
        reasons = causes_of(provenance.reasons)
        said += reasons[:MOST_REASONS]
        if len(reasons) > MOST_REASONS:
            said.append(f"There are {len(reasons)} such doubts in all.")
    said += [
        text
        for text in provenance.sentences()
        if text not in (provenance.full_verdict, provenance.outdated)
    ]
    if (surveys := results.data.surveys) is not None and len(surveys.years) > 1:
        times = results.scenario.run.steps / (surveys.years[-1] - surveys.years[0])
        if times >= 2:
            said.append(
                f"The forecast looks about {times:.0f} times as far ahead as the surveys look back."
            )
    said.append(
        "Habitat and climate are taken to stay as they are, except where a plan says otherwise."
    )
    return Paragraph(" ".join(filter(None, said)))


def _change(results: Results) -> Paragraph:
    said, fit = occupancy_sentence(results), basis_of(results).fit
    if fit is not None and METHODS[fit.method].equilibrium:
        said += (
            " The fit assumes that the species is in balance with its habitat, so a rise or a fall "
            "here comes from the model alone, and is no evidence of a trend."
        )
    return Paragraph(
        " ".join(filter(None, [said, basis_of(results).outdated, _low_start(results)]))
    )


def _low_start(results: Results) -> str:
    """A rise from a crash is no growth, so the reader must know if the forecast starts from one."""
    surveys, start = results.data.surveys, Timeline.of(results.scenario).survey
    if surveys is None or start not in surveys.years[2:]:
        return ""
    *earlier, latest = surveys.best_guess.sum(axis=0)[: surveys.years.index(start) + 1]
    usual = sum(earlier) / len(earlier)
    if latest >= min(*earlier, usual / 2):
        return ""
    return f"It starts from a low: the earlier surveys averaged {patch_count(usual)} patches."


def _under_plans(results: Results) -> tuple[str, ...]:
    """The outlooks under plans, so that a calm one never stands alone where a plan overturns it."""
    if (found := results[COMPARE]) is None or basis_of(results).unusable:
        return ()
    others = []
    for outcome in featured_plans(found):
        _, under = plan_answers(replace(found, outcomes=[found.outcomes[0], outcome]))
        # A card has less room than this box.
        outlook = under.value.lower().replace(" occupied", " patches occupied")
        others.append(f"With “{outcome.plan.name}”: {outlook}")
    return tuple(others)


def _verdict(results: Results) -> Verdict:
    answer, provenance = outlook_answer(results), basis_of(results)
    assert answer is not None
    title = answer.title if provenance.fitted else f"A what-if. {answer.title}"
    return Verdict(
        f"{title}: {answer.value}", forecast_paragraphs(results)[0], _under_plans(results)
    )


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
        bold = sum(_lines(text, 62) for text in (block.text, *block.others))
        return 0.28 * bold + LINE * _lines(block.detail) + 0.15
    return 0.33


def front_page(results: Results, own: list[str], head: Sequence[str]) -> list[Block]:
    """Lay out page one.

    `own` are the user's paragraphs, and `head` is the title with the lines under it.
    """
    above: list[Block] = [_verdict(results), Heading("What will happen", 2)]
    above.append(_change(results))
    below: list[Block] = [Heading("What to do", 2), *advice(results)]
    below += [Heading("How far to rely on this", 2), _reliance(results)]
    if own:
        below += [Heading("From the author", 2), *map(Paragraph, own)]
    title, *under = head
    heading = 0.34 * _lines(title, 42) + 0.24 * sum(_lines(text, 80) for text in under)
    figure = outlook_figure(results)
    label = 0.55 + 0.15 * _lines(figure.caption, 115)
    room = TEXT_HEIGHT - heading - sum(map(_height, [*above, *below])) - label
    exhibit = Exhibit(figure, min(max(room, SMALLEST), LARGEST))
    # A summary that runs over is followed at once, so as not to leave a page nearly empty.
    return [*above, exhibit, *below, *([PageBreak()] if room >= SMALLEST else [])]
