"""What a report says: page one, and the sections behind it."""

import re
from collections import Counter
from dataclasses import replace
from itertools import takewhile

import pytest
from support.scenarios import linear, scattered, spatial, surveyed

import metapop
from metapop.caveat import Caveat, cause_of
from metapop.fit.core.result import Fit
from metapop.report.document.blocks import Exhibit, PageBreak, Paragraph, Verdict, texts_of
from metapop.report.document.compose import compose
from metapop.report.figures.captions import Caption, split_sentences
from metapop.report.views import VIEWS
from metapop.results.registry import SIMULATION, Results
from metapop.work import finish

PATCHES = scattered(40)
ROAD = {"name": "Road", "remove": list(PATCHES.ids[:30])}
LARGER = {
    "name": "Dig",
    "changes": [{"action": "resize", "patches": list(PATCHES.ids), "factor": 4}],
}
IDLE = {"name": "Wait"}


def report_on(scenario):
    return finish(compose(Results.of(scenario)))


def page_one(report):
    return list(
        takewhile(lambda b: b != PageBreak() and getattr(b, "level", 0) != 1, report.blocks)
    )


@pytest.fixture(scope="module")
def planned():
    model = {"colonisation": {"form": "exponential", "y": 0.12}}
    return report_on(spatial(PATCHES, steps=30, sections={"plans": [LARGER, IDLE, ROAD]}, **model))


@pytest.fixture(scope="module")
def ponds():
    quick = {"run.replicates": 64, "run.steps": 5, "fit.free": ["y", "e"], "budget": None}
    scenario = metapop.load_scenario("example:ponds", quick | {"fit.method": "transitions"})
    return metapop.fit_model(scenario).applied(scenario)


def test_page_one_has_every_plan_and_the_authors_words_and_gives_no_orders(planned):
    figure, table = (block.shown for block in page_one(planned) if isinstance(block, Exhibit))
    assert [row[0] for row in table.rows] == ["Do nothing", "Dig", "Wait", "Road"]
    verdict = planned.blocks[0]
    assert isinstance(verdict, Verdict) and verdict.text.startswith("As a what-if only")
    assert "Under “Road”, the risk of extinction within 30 years rises from" in verdict.detail
    text = " ".join(text for block in page_one(planned) for text in texts_of(block))
    assert all(sentence in text for sentence in planned.summary["sentences"])
    assert not re.search("Avoid|Prefer|Keep|Guard|recommend", text) and figure.marks
    own = report_on(linear(runs=100).changed({"report.text.summary": "We advise waiting."}))
    assert page_one(own)[-1] == Paragraph("We advise waiting.")


def test_doing_nothing_keeps_its_colour(planned):
    first, later = (
        {mark.label: mark.colour for mark in exhibit.shown.marks}
        for exhibit in planned.figures
        if exhibit.number == 1 or exhibit.shown.title == "Occupancy under each plan"
    )
    assert first["Forecast (95% range)"] == later["Do nothing"]


def test_each_plan_has_its_own_map_even_after_one_that_is_set_aside():
    other_model = {
        "name": "Old",
        "changes": [{"action": "set", "parameter": "model.extinction", "value": 0.3}],
    }
    report = report_on(spatial(PATCHES, sections={"plans": [other_model, ROAD, LARGER]}))
    maps = {e.shown.title: e.shown.numbers().rows for e in report.figures if "” changes" in e.label}
    changed = {title: sum("," in row[-1] for row in rows) for title, rows in maps.items()}
    assert changed == {"The patches that “Road” changes": 30, "The patches that “Dig” changes": 40}


def test_an_unusable_fit_recommends_no_plan(ponds):
    reasons = [Caveat("Nothing changed.", "Fit again.")]
    reliance = {"level": "unusable", "reasons": reasons, "in_favour": []}
    fit = replace(Fit.from_dict(ponds.fits[0]), reliance=reliance)
    report = report_on(replace(ponds, fits=(fit.to_dict(),)))
    assert "The fit supports no choice between plans." in report.summary["sentences"]
    assert "no decision should rest" in report.blocks[0].detail
    text = " ".join(text for block in page_one(report) for text in texts_of(block))
    assert "Nothing changed." in text and "Fit again" not in text


def test_the_first_figure_has_the_users_own_counts():
    states = [[1, 1, -1], [0, 1, 1], [1, -1, 0], [1, 1, 1]]
    scenario = surveyed(spatial(scattered(4)), states).changed({"start": None})
    marks = {mark.label: mark for mark in report_on(scenario).figures[0].shown.marks}
    assert marks["Found in the surveys"].y.tolist() == [3, 3, 2]


def test_a_plans_patches_are_listed_whole_with_their_state():
    report = report_on(spatial(PATCHES, list(PATCHES.ids[:10]), sections={"plans": [ROAD]}))
    (listed,) = [b.text for b in report.blocks if getattr(b, "lead", "") == "Its patches:"]
    held, empty = (", ".join(PATCHES.ids[part]) for part in (slice(10), slice(10, 30)))
    assert listed == f"{held} (occupied); {empty} (empty)."


def test_nothing_is_said_three_times(ponds):
    said = Counter(
        sentence
        for block in report_on(ponds).blocks
        for text in list(texts_of(block))[:2]
        for sentence in split_sentences(text)
        if len(sentence) > 40 and not sentence.startswith("The chance that it ends")
    )
    assert max(said.values()) <= 2, said.most_common(1)


def test_the_glossary_has_only_the_terms_that_are_used(planned):
    def terms(report):
        return {block.lead for block in report.blocks if isinstance(block, Paragraph)}

    assert "Capacity." in terms(planned) - terms(report_on(linear(runs=100)))


VERBS = (
    "Add|Check|Choose|Estimate|Fit|Fix|Free|Give|Go by|Hold|Import|Leave|Let|Name|Press|Raise"
    "|Remove|Run|Set|Switch|Tick|Try|Turn|Use"
)
# An order to the program's user, a word about its pages or methods, or a place in a file.
FOR_THE_USER = re.compile(
    rf'^({VERBS}) |^(If|To|For|Where) [^,]*, ({VERBS.lower()}) |"\w+" method|recommended fit'
    rf"|\b[A-Z]\w+ page\b|\byour?\b|(, so|[;:]) ({VERBS.lower()}) [^“”]*$|: [^:]*\brows? \d"
)


def orders_in(*texts):
    # What stands in quotation marks is a name that the user chose.
    sentences = (re.sub("“.*?”", "“”", s) for text in texts for s in split_sentences(text))
    return [sentence for sentence in sentences if FOR_THE_USER.search(sentence)]


def prose(report):
    paragraphs = [block.text for block in report.blocks if isinstance(block, Paragraph)]
    return paragraphs + [b.shown.caption for b in report.blocks if isinstance(b, Exhibit)]


@pytest.mark.parametrize(
    "warning",
    [
        "It did not settle. Estimate fewer parameters.",
        'It was sometimes missed. The "bayesian" method allows for that.',
        "Misses are likely: give the visits per year.",
        '2 have no area: rows 3, 9 of "a.csv". Left out.',
        "It is rough. If there were repeat visits, give them.",
    ],
)
def test_the_pattern_finds_an_order(warning):
    assert len(orders_in(warning, "Patch 3 is small. More surveys would help.")) == 1


def test_a_report_gives_the_programs_user_no_orders(planned, ponds):
    small = report_on(linear(runs=100))
    assert orders_in(*prose(planned), *prose(report_on(ponds)), *prose(small)) == []


def test_a_caption_keeps_its_hints_apart_however_often_it_is_joined():
    caption = Caption(Caption("A.", Caveat("B.", "Tick C."), ""), Caveat("", "Try D."), "E.")
    assert (caption, cause_of(caption)) == ("A. B. Tick C. Try D. E.", "A. B. E.")


def test_a_hint_is_in_the_window_but_not_in_the_report():
    results = Results.of(spatial(PATCHES))
    results = finish(results.completed((SIMULATION, *VIEWS["new-patch"].needs)))
    report, hint = finish(compose(results)), "Try the place in a plan"
    assert hint in VIEWS["new-patch"].draw(results).caption
    text = " ".join(prose(report))
    assert "where habitat could be made." in text and hint not in text
