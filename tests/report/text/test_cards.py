"""What the cards and sentences say, on cases whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom
from support.scenarios import identical, linear, scattered, spatial, surveyed

import metapop
from metapop.fit.core.result import Fit
from metapop.models.layout import all_fields
from metapop.models.scenario import build_scenario
from metapop.report.render import terminal
from metapop.report.text.cards import forecast_answers, forecast_warnings, outlook_answer
from metapop.report.text.choice_text import budget_finding
from metapop.report.text.fit_text import reliance_answer
from metapop.report.text.page_one import all_sentences, summary_box
from metapop.report.text.plan_text import plan_answers, plan_finding
from metapop.report.views import VIEWS
from metapop.results.facts import Facts
from metapop.results.fit_provenance import basis_of
from metapop.results.registry import ANALYSIS, COMPARE, SIMULATION, Results
from metapop.work import finish


def made(scenario, studies=(ANALYSIS, SIMULATION)):
    return finish(Results.of(scenario).completed(studies))


def doomed(e=0.1, start=20, steps=10, runs=4000):
    """Without colonisation, each patch lasts t years with chance (1 − e)^t."""
    return linear(e=e, c=0.0, start=start, steps=steps, runs=runs)


def with_surveys(years=(2001, 2002, 2003), dates=(), steps=20):
    scenario = spatial(scattered(30), steps=steps).changed({"start": None})
    states = np.random.default_rng(1).random((30, len(years))) < 0.6
    data = surveyed(scenario, states.astype(int)).data
    surveys = replace(data.surveys, years=years, dates=dates)
    return build_scenario(scenario.settings, replace(data, surveys=surveys))


@pytest.mark.parametrize("study", [ANALYSIS, SIMULATION])
def test_the_range_is_of_what_may_happen_and_not_of_simulation_error(study):
    results = made(doomed(), [study])
    low, high = binom.ppf([0.025, 0.975], 20, 0.9**10).astype(int)
    lead, occupied = outlook_answer(results), forecast_answers(results)[0]
    assert (lead.title, lead.value) == ("Outlook over 10 years", "secure, at lower occupancy")
    assert f"from 20 occupied patches at the start to between {low} and {high}" in lead.method
    assert (occupied.title, occupied.value) == (
        "Patches occupied after 10 years",
        f"{low} to {high}",
    )


def test_simulation_error_is_named_and_shown_only_where_it_matters():
    # The risk is (1 − 0.9^t)^20: 7% at 20 years, 42% at 30 and 74% at 40.
    few, many = (
        forecast_answers(made(doomed(steps=40, runs=runs), [SIMULATION]))[1]
        for runs in (60, 20_000)
    )
    assert "simulation error" in few.method and "error" not in many.method
    assert many.value in ("74%", "75%") and "parameters taken as known" in many.method


def test_a_species_that_a_mainland_brings_back_is_not_called_lost():
    # Each of three islands is empty half of the time, so all are in one year of eight.
    colonisation = {"form": "constant", "c0": 0.5}
    results = made(identical("finite", "EC", 1.0, colonisation, 3, 3, steps=50))
    assert outlook_answer(results).value == "dependent on arrivals"
    said = " ".join(all_sentences(Facts.of(results)))
    assert "absent after 50 years is 12%" in said.replace("13%", "12%")
    assert "xtinct" not in " ".join(map(str, forecast_answers(results)))


def test_a_slow_end_is_not_passed_off_as_security():
    colonisation = {"form": "exponential", "y": 0.01}
    results = made(spatial(scattered(60), steps=3, colonisation=colonisation))
    assert outlook_answer(results).value == "secure, at lower occupancy"
    assert "on course to die out" in forecast_warnings(results)[0]
    assert not forecast_warnings(made(spatial(scattered(60), steps=3)))


def test_what_a_survey_would_find_stands_beside_what_is_there():
    scenario = with_surveys()
    ids = list(scenario.landscape.ids)
    results = made(scenario.changed({"patch_draws": {"ids": ids, "found": [[0.5] * 30]}}))
    half = results.need(SIMULATION).mean[-1] / 2
    said = forecast_answers(results)[0].method.split("a survey would find ")[1]
    assert float(said.split()[0]) == pytest.approx(half, abs=0.5)
    assert "survey" not in forecast_answers(made(scenario))[0].method


@pytest.mark.parametrize(
    ("years", "dates", "end", "label", "last", "step"),
    [
        ((2001, 2002, 2003), (), "in 2023", "Year", 2023, 1),
        ((1, 2, 3), (2001.25, 2001.75, 2002.25), "in 2012", "Year", 2012.25, 0.5),
        ((1, 2, 3), (), "after 20 survey intervals", "Survey intervals from the start", 20, None),
        ((1,), (), "after 20 years", "Years from the start", 20, 1),
    ],
)
def test_time_is_real_time(years, dates, end, label, last, step):
    scenario = with_surveys(years, dates)
    results = made(scenario)
    figure = VIEWS["over-time"].draw(results)
    assert forecast_answers(results)[0].title == f"Patches occupied {end}"
    assert (figure.x_label, figure.x_range[1]) == (label, last)
    assert results.need(SIMULATION).to_dict()["step_years"] == step
    labels = {field.path: field.label for field in all_fields(scenario.settings, scenario.data)}
    assert (labels["run.steps"] == "Years") == (step == 1)
    assert labels["model.trend.extinction"].endswith("per year") == (step == 1)


def test_the_horizons_of_criterion_e():
    scenario = doomed(e=0.04, start=2, steps=5, runs=20_000)
    for generation, years in ((None, [10, 20, 100]), (6, [18, 30, 100]), (40, [100, 100, 100])):
        found = metapop.run_study(scenario.changed({"horizons.generation": generation}), "horizons")
        rows = found.to_dict()["horizons"]
        true = [(1 - 0.96**length) ** 2 for length in years]
        assert [row["years"] for row in rows] == years
        assert [row["risk"] for row in rows] == pytest.approx(true, abs=0.012)
        assert [row["reached"] for row in rows] == list(np.greater(true, [0.5, 0.2, 0.1]))
    with pytest.raises(metapop.InputError, match="Generation length cannot be -1"):
        metapop.run_study(scenario.changed({"horizons.generation": -1}), "horizons")


def test_the_horizons_are_in_years_whatever_the_step():
    found = metapop.run_study(with_surveys((1, 2, 3), (2001.25, 2001.75, 2002.25)), "horizons")
    assert [horizon.steps for horizon in found.horizons] == [20, 40, 200]
    with pytest.raises(metapop.Declined, match="time between these surveys is not known"):
        metapop.run_study(with_surveys((1, 2, 3)), "horizons")


@pytest.fixture(scope="module")
def fitted():
    changes = {"run.replicates": 128, "run.steps": 10, "fit.free": ["y", "e"], "budget": None}
    ponds = metapop.load_scenario("example:ponds", changes | {"fit.method": "transitions"})
    return metapop.fit_model(ponds).applied(ponds)


def relied(scenario, level):
    reliance = {"level": level, "reasons": ["Three surveys are few."]}
    return replace(scenario, fits=(scenario.fits[0] | {"reliance": reliance},))


@pytest.mark.parametrize("level", ["sound", "rough", "unusable"])
def test_a_doubtful_fit_stands_beside_every_answer(fitted, level):
    results = made(relied(fitted, level), (ANALYSIS, SIMULATION, COMPARE))
    cards = [outlook_answer(results), *forecast_answers(results)]
    said = [
        *map(str, [*cards, *plan_answers(results.need(COMPARE))]),
        *(VIEWS[name].draw(results).caption for name in ("over-time", "risk", "map", "comparison")),
        " ".join(summary_box(Facts.of(results))),
        terminal.summary(results, COMPARE, ()),
    ]
    assert {level in words.lower() for words in said} == {level != "sound"}
    assert (cards[0].value == "not known") == (level == "unusable")


def test_a_fit_that_is_still_running_has_no_verdict_yet(fitted):
    reliance = {"level": "unusable", "reasons": [], "unfinished": True}
    early = Fit.from_dict(fitted.fits[0] | {"reliance": reliance})
    assert reliance_answer(early).value == "Not finished"


def test_the_fit_is_found_behind_an_edited_model(fitted):
    def basis(changes):
        return basis_of(Results.of(relied(fitted, "rough").changed(changes)))

    assert basis({}).doubtful and not basis({}).edited
    for changes in ({"model.b": 0.7}, {"model.extinction.e": 0.3, "uncertainty": None}):
        assert basis(changes).doubtful and basis(changes).edited
    by_hand = basis({"model": spatial(scattered(3)).settings["model"], "uncertainty": None})
    assert not by_hand.fitted and "what-if" in by_hand.sentences()[0]


def test_a_forecast_from_an_earlier_survey_says_what_the_latest_found():
    states = np.ones((30, 3), int)
    states[4:, 2] = 0
    scenario = surveyed(spatial(scattered(30)), states)
    early, late = (
        " ".join(basis_of(Results.of(scenario.changed({"start": {"survey": year}}))).sentences())
        for year in (2002, 2003)
    )
    assert "latest survey (2003), which found the species in 4 patches" in early
    assert "latest" not in late


def test_a_plan_that_dooms_the_species_slowly_says_so_first():
    # Colonisation soon fails, but 60 patches take time to empty.
    change = {"action": "improve", "patches": list(scattered(60).ids), "factor": 1.0}
    slow = {"action": "drift", "parameter": "colonisation", "rate": -0.5}
    plans = [{"name": "Road", "changes": [slow]}, {"name": "Nothing much", "changes": [change]}]
    found = metapop.compare_plans(spatial(scattered(60), steps=12, sections={"plans": plans}))
    road, same = (plan_finding(found, outcome) for outcome in found.outcomes[1:])
    assert "on course to extinction beyond the forecast" in road.split(". It ")[0]
    assert "ends worse than doing nothing is over 99%" in road and "no clear" not in road
    assert plan_answers(found)[1].value == "On course to extinction"
    assert "cannot be told apart" in same


def test_a_budget_names_its_choice_once_and_says_what_doing_nothing_is():
    offers = [{"action": "protect", "patches": [name], "cost": 1} for name in "123"]
    sections = {"budget": {"amount": 3, "candidates": offers}}
    said = budget_finding(metapop.run_study(spatial(scattered(5, 1), sections=sections), "budget"))
    assert "the best choice costs 3: protect 3 patches (1, 2, 3)." in said
    assert "losing every threatened patch" in said


def test_a_law_too_vast_to_draw_is_declined():
    changes = {"model.colonisation.m": 7, "run.steps": 40}
    scenario = metapop.load_scenario("example:branching", changes)
    results = finish(Results.of(scenario).completed([ANALYSIS]))
    assert results[ANALYSIS].limits.trajectory[-1] > 1e19
    with pytest.raises(metapop.Declined, match="no law"):
        VIEWS["distribution"].draw(results)
