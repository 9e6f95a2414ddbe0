"""Every plan under each future, and whether an offset is enough."""

from ...results.registry import FUTURES, OFFSET, Results
from ..figures.colours import baseline_first
from ..figures.figure import Figure, Line, Listing, Mark
from ..format import Timeline, compared_counts
from ..text.cards import risk_name, risk_value
from ..text.choice_text import future_sentences, holding_up_sentence, offset_sentences
from ..text.plan_text import difference, effect_words
from .forecast import OCCUPIED
from .view import View, any_model, spatial


def plans_by_future(results: Results) -> Listing:
    found, time, rows = results.need(FUTURES), Timeline.of(results.scenario), []
    for future, compared in found.under.items():
        levels = compared_counts([outcome.runs.mean[-1] for outcome in compared.outcomes])
        for place, outcome in enumerate(compared.outcomes):
            effect = effect_words(levels[0], levels[place], compared.effect(outcome))
            risk = risk_value(outcome.runs.risk, bool(results.scenario.uncertainty))
            rows.append((future, outcome.plan.name, levels[place], effect if place else None, risk))
    header = (
        "Future", "Plan", f"Patches occupied {time.at()}", "Change from doing nothing (95% range)",
        f"{risk_name(results.scenario).capitalize()} {time.by()}",
    )  # fmt: skip
    caption = " ".join([holding_up_sentence(found), *future_sentences(found)]).strip()
    return Listing("Every plan under each future", header, rows, caption)


def futures_over_time(results: Results) -> Figure:
    found, (years, label) = results.need(FUTURES), Timeline.of(results.scenario).axis
    colours = baseline_first()
    marks: list[Mark] = [
        Line(name, years, compared.outcomes[0].runs.mean, colour)
        for (name, compared), colour in zip(found.under.items(), colours, strict=False)
    ]
    title, caption = "Doing nothing, under each future", "Lines are means."
    return Figure(title, label, OCCUPIED, marks, caption, (years[0], years[-1]), (0, None))


def offset(results: Results) -> Listing:
    found = results.need(OFFSET)
    verdict, basis, *least = offset_sentences(found, results.spatial)
    change = "patches occupied in an average year of the forecast"
    rows = [
        ("Verdict", f"{verdict} {basis}"),
        ("The losses alone", f"{difference(found.loss)} {change}"),
        ("With the offset", f"{difference(found.net)} {change}"),
        *(("What would do", sentence) for sentence in least),
    ]
    doubt = "what the surveys leave unknown" if results.scenario.uncertainty else "simulation error"
    caption = (
        "No net loss means as many occupied patches as with doing nothing, on average over every "
        "year of the forecast, so a late or empty new patch counts for less. The 95% ranges and "
        f"the chance allow for {doubt}."
    )
    return Listing("Is the offset enough?", ("", "Finding"), rows, caption)


FUTURES_TAB, OFFSET_TAB = ("Plans", "In which future?"), ("Plans", "Enough offset?")
VIEWS = (
    View("futures", FUTURES_TAB, "Every plan in each", plans_by_future, any_model, (FUTURES,)),
    View(
        "futures-over-time", FUTURES_TAB, "The futures over time", futures_over_time, any_model,
        (FUTURES,),
    ),
    View("offset", OFFSET_TAB, "Is the offset enough?", offset, spatial, (OFFSET,)),
)  # fmt: skip
