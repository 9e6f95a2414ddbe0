"""What each section of a report holds, after page one."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from ...caveat import cause_of, causes_of
from ...errors import Declined, some
from ...models.fields import Choice, Number
from ...models.layout import all_fields
from ...models.settings import get
from ...plan.comparison import Comparison
from ...plan.plans import Drawn
from ...results.facts import Facts
from ...results.fit_provenance import basis_of
from ...results.registry import (
    ANALYSIS,
    BUDGET,
    COMPARE,
    DISTANCES,
    FIT,
    NEXT_SURVEY,
    RANK,
    SIMULATION,
    STATUS,
    Results,
)
from ...version import versions
from ..figures.captions import Caption, split_sentences
from ..figures.figure import Figure, Listing
from ..format import Timeline, capital, number
from ..text.cards import forecast_answers
from ..text.caveats import caveats
from ..text.choice_text import budget_finding
from ..text.methods import methods_paragraph
from ..text.plan_text import plan_finding, plan_words, ties
from ..text.season_text import refit_changes
from ..views import VIEWS
from ..views.importance import importance_finding
from ..views.land import distances_finding
from ..views.landscape import present_states
from ..views.next_survey import survey_finding
from ..views.surveys import data_answers
from .blocks import Block, Exhibit, Heading, Paragraph
from .front_page import recoloured

Blocks: TypeAlias = Iterator[Block]
MOST_ROWS, MOST_VISITS, MOST_OPTIONS = 10, 40, 8
# A plot of a smaller risk would show a few runs, magnified.
VISIBLE_RISK = 0.01
ASSUMED_RESISTANCES = (
    "The resistances of the land were given, not estimated from the surveys. The distances, and "
    "the effect of any corridor, are only as good as they are."
)
# In inches: a plot's height, and the least and the most of a map's.
PLOT, LOW_MAP, TALL_MAP = 2.4, 2.4, 4.2


def draw_views(results: Results, *names: str) -> Iterator[Figure | Listing]:
    """Draw the named views that can be drawn so far. A name may be followed by ":option"."""
    for name, _, option in (name.partition(":") for name in names):
        view = VIEWS[name]
        if view.applies(results) and all(results[study] is not None for study in view.needs):
            with suppress(Declined):
                yield view.draw(replace(results, option=option))


def _exhibit(shown: Figure | Listing) -> Exhibit:
    if isinstance(shown, Listing):
        return Exhibit(shown)
    if (patches := shown.map) is None:
        return Exhibit(shown, PLOT)
    # A map is about 6 inches wide, and its legend takes half an inch of the height.
    shape = float(np.ptp(patches.y) / (np.ptp(patches.x) or 1))
    return Exhibit(shown, min(max(6 * shape + 0.5, LOW_MAP), TALL_MAP))


def _views(results: Results, *names: str) -> Iterator[Exhibit]:
    return map(_exhibit, draw_views(results, *names))


def _fit_views(tab: str) -> list[str]:
    return [name for name, view in VIEWS.items() if view.place == ("Fit", tab)]


def _first_rows(exhibit: Exhibit, most: int = MOST_ROWS) -> Exhibit:
    shown = exhibit.shown
    if isinstance(shown, Figure) or len(shown.rows) <= most:
        return exhibit
    caption = Caption(f"The first {most} of {len(shown.rows):,}.", shown.caption)
    return Exhibit(replace(shown, rows=shown.rows[:most], caption=caption))


def _data(results: Results) -> Blocks:
    data = results.data
    answers = data_answers(data)
    if data.surveys is not None and not len(data.surveys.successive):
        # With no two surveys in a row, its last count, of turnover, is 0 for want of looking.
        answers = answers[:-1]
    for answer in answers:
        yield Paragraph(f"{answer.value} ({answer.method}).", f"{answer.title}:", "bullet")
    if notes := " ".join(causes_of(results.project.notes)):
        yield Paragraph(notes)
    yield from _views(results, "patches", "resistance")
    if data.counts or (data.surveys and len(data.surveys.years) > 1):
        yield from _views(results, "surveys")


def _status(results: Results) -> Blocks:
    if (status := results[STATUS]) is not None and len(status.whole.years) > 1:
        yield from _views(results, "changes")
        for word, regions in (("Left", status.lost), ("Reached", status.gained)):
            for region in regions or ():
                patches = present_states(results, region.patches)
                yield Paragraph(f"{patches}.", f"{word}, in the {region.place}:", "small")
        yield from _views(results, "group-trends")
    if results.project.settings.get("groups"):
        yield from _views(results, "groups")


def _since(results: Results) -> Blocks:
    yield from _views(results, "past-forecasts")
    if changes := refit_changes(Facts.of(results)):
        yield Exhibit(changes)


def _forecast(results: Results) -> Blocks:
    if results.need(SIMULATION).extinct_by[-1] >= VISIBLE_RISK:
        yield from _views(results, "risk")
    yield from _views(results, "horizons", "map", "likely-changes", "arrival", "group-forecasts")


def _plans(results: Results) -> Blocks:
    if (found := results[COMPARE]) is not None:
        yield from _each_plan(results, found)
    yield from _views(results, "futures", "futures-over-time", "offset")


def _each_plan(results: Results, found: Comparison) -> Blocks:
    # A plan that is set aside has a place in the settings, but no outcome.
    options = VIEWS["plan"].options
    assert options is not None
    places = {name: place for place, name in reversed(list(options(results).items()))}
    for outcome in found.outcomes[1:]:
        changes = plan_words(outcome.plan, Timeline.of(results.scenario))
        yield Heading(outcome.plan.name, 2)
        yield Paragraph(f"{capital(changes)}.", "The plan:")
        if ids := dict.fromkeys(name for c in outcome.plan.changes for name in c.patches):
            yield Paragraph(f"{present_states(results, ids)}.", "Its patches:")
        yield Paragraph(plan_finding(found, outcome), "Its effect:")
        # A change to the whole landscape marks no patch.
        drawn = any(isinstance(change, Drawn) for change in outcome.plan.changes)
        if drawn or any(change.patches for change in outcome.plan.changes):
            for shown in draw_views(results, f"plan:{places[outcome.plan.name]}"):
                what = "What" if drawn else "The patches that"
                yield _exhibit(replace(shown, title=f"{what} “{shown.title}” changes"))
    yield Heading("Side by side", 2)
    yield from map(Paragraph, filter(None, [" ".join(ties(found))]))
    yield from _views(results, "comparison", "group-plans")
    if len(found.outcomes) > 2:
        yield from _views(results, "pairs")
    if sum(any(isinstance(c, Drawn) for c in o.plan.changes) for o in found.outcomes) > 1:
        yield from _views(results, "routes")
    names = ["plans-over-time"]
    if any(outcome.runs.extinct_by[-1] >= VISIBLE_RISK for outcome in found.outcomes):
        names.append("plans-over-time:extinct_by")
    for shown in draw_views(results, *names):
        assert isinstance(shown, Figure)
        yield _exhibit(recoloured(shown))


def _budget(results: Results) -> Blocks:
    if (found := results[BUDGET]) is not None:
        yield Paragraph(budget_finding(found))
        yield from _views(results, *(("chosen", "sites") if found.sites else ("choice", "benefit")))


def _patches(results: Results) -> Blocks:
    if results[RANK] is not None:
        yield Paragraph(importance_finding(results))
        yield from map(_first_rows, _views(results, "importance", "ranking"))
        yield from map(_first_rows, _views(results, "networks-map", "networks"))
    yield from _views(results, "flow", "new-patch")


def _survey(results: Results) -> Blocks:
    if (found := results[NEXT_SURVEY]) is not None:
        yield Paragraph(cause_of(survey_finding(results)))
        if found.order:
            for shown in _views(results, "survey-map", "field-list"):
                yield _first_rows(shown, MOST_VISITS)


def _fit(results: Results) -> Blocks:
    if (fit := results[FIT]) is not None:
        # What speaks against the fit is among the caveats.
        provenance, favourable = basis_of(results), [fit.judgement] if fit.passes else []
        if fit.reliance:
            favourable += fit.reliance["in_favour"] if provenance.doubtful else provenance.reasons
            favourable += fit.reliance.get("neutral", [])
        sentences = dict.fromkeys(
            s for text in causes_of(favourable) for s in split_sentences(text)
        )
        if sentences:
            yield Paragraph(" ".join(sentences))
        yield from _views(results, *_fit_views("Hindcasts"), "fit-by-year", "calibration")
    yield from _views(results, "distances")


def _learnt(results: Results) -> Blocks:
    for name in _fit_views("What was learnt"):
        view = VIEWS[name]
        options = view.options(results) if view.options and view.applies(results) else {}
        for option in list(options)[:MOST_OPTIONS] or [""]:
            for exhibit in _views(results, f"{name}:{option}"):
                shown = exhibit.shown
                # In the window a list beside the figure says which of them it is.
                if option and options[option] not in shown.title:
                    shown = replace(shown, title=f"{shown.title}: {options[option].lower()}")
                yield replace(exhibit, shown=shown)


def _caveats(results: Results) -> Blocks:
    listed = caveats(results)
    if (compared := results[DISTANCES]) is not None:
        listed.insert(0, distances_finding(compared))
    elif VIEWS["resistance"].applies(results):
        listed.insert(0, ASSUMED_RESISTANCES)
    yield from (Paragraph(text, look="bullet") for text in listed)
    assumed = causes_of(fit.assumptions if (fit := results[FIT]) else [])
    if unlisted := [text for text in assumed if text not in listed]:
        yield Paragraph(" ".join(unlisted), "What the fit assumes.")


def _methods(results: Results) -> Blocks:
    paragraph, references = methods_paragraph(results)
    libraries = ", ".join(f"{name} {version}" for name, version in versions().items())
    yield Paragraph(paragraph)
    yield from (Paragraph(text, look="small") for text in references)
    yield Paragraph(f"{libraries}.", "Versions:", "small")


def _settings(results: Results) -> Blocks:
    yield from _views(results, "estimates", "forms")
    settings, fit = model_listing(results), results[FIT]
    if fit is not None and fit.model == results.scenario.settings["model"]:
        # The estimates have just been listed.
        listed = {fit.labels.get(name) for name in fit.parameters}
        settings = replace(settings, rows=[row for row in settings.rows if row[0] not in listed])
    yield Exhibit(settings)
    yield from _views(results, "sensitivity")


def _theory(results: Results) -> Blocks:
    # The first two, occupancy and risk, are on page one.
    for answer in forecast_answers(results)[2:]:
        how = capital(answer.method.replace(" · ", "; "))
        yield Paragraph(f"{answer.value}. {how}.", f"{answer.title}:", "bullet")
    if notes := " ".join(causes_of(results.need(ANALYSIS).warnings)):
        yield Paragraph(notes)
    yield from _views(results, "over-time:plain")


CHAPTERS: dict[str, Callable[[Results], Blocks]] = {
    "data": _data,
    "status": _status,
    "since": _since,
    "forecast": _forecast,
    "plans": _plans,
    "budget": _budget,
    "patches": _patches,
    "survey": _survey,
    "fit": _fit,
    "caveats": _caveats,
    "methods": _methods,
    "learnt": _learnt,
    "settings": _settings,
    "theory": _theory,
}


def model_listing(results: Results) -> Listing:
    settings, rows = results.scenario.settings, []
    for field in all_fields(settings, results.data):
        value = get(settings, field.path)
        if (
            value is None
            or field.path.startswith(("run.", "model.units."))
            or (value == 0 and getattr(field, "first_value", 0) is None)
        ):
            continue
        label = field.label
        if isinstance(field, Choice):
            value = field.options[value]
            if label == "Form":
                label = f"{field.path.split('.')[-2].capitalize()} form"
        elif isinstance(field, Number) and isinstance(value, list):
            value = f"by year: {some([number(item, 4) for item in value], 12)}"
        rows.append((label, value))
    return Listing("The model's settings", ("Setting", "Value"), rows)
