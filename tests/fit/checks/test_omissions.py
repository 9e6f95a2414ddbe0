"""The simpler methods say what they leave out, and only when they do."""

import re
from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import linear, scattered, spatial, surveyed
from twins.spatial import Twin

import metapop
from metapop.fit.checks.omissions import trend_test
from metapop.fit.fitting import fit
from metapop.results.registry import FIT
from metapop.work import finish

TRUTH = spatial(scattered(80))
STATES = Twin(TRUTH).history(8, np.random.default_rng(1))


def said(scenario):
    return " ".join(metapop.fit_model(scenario).warnings)


def dated(scenario, years, dates=()):
    surveys = replace(scenario.data.surveys, years=years, dates=dates)
    return replace(scenario, data=replace(scenario.data, surveys=surveys)).changed({})


def test_a_whole_steady_series_draws_none_of_these_warnings():
    assert "recommended" not in said(
        surveyed(TRUTH, STATES, free=["y", "e", "x"], year_effects=True)
    )


def test_unused_surveys_and_gaps_are_named_in_real_time():
    scenario = surveyed(TRUTH, STATES[:, :5], free=["y", "e"])
    warnings = said(dated(scenario, (2001, 2002, 2005, 2006, 2010)))
    assert "survey of 2010 is not used" in warnings and "from 2002 to 2005" in warnings
    assert (
        f"found {STATES[:, 4].sum()} of 80 patches occupied, against {STATES[:, 3].sum()}"
        in warnings
    )
    halves = (2000.0, 2001.0, 2001.5, 2002.0, 2002.5)
    warnings = said(dated(scenario, (1, 3, 4, 5, 6), halves))
    assert "survey of Jan 2000 is not used" in warnings and "latest" not in warnings


def test_held_out_surveys_are_not_called_unused():
    assert "not used" not in said(surveyed(TRUTH, STATES, free=["y", "e"], until=2005))


def test_patches_that_were_never_surveyed_are_counted():
    states = np.where(np.arange(80)[:, None] < 7, -1, STATES)
    assert "7 of the 80 patches were never surveyed" in said(
        surveyed(TRUTH, states, free=["y", "e"])
    )


@pytest.mark.parametrize(
    ("years", "given", "cause"),
    [
        (4, {}, "wants 5 pairs .* has 3"),
        (8, {"year_effects": False}, "turned off"),
        (8, {"free": ["y", "e"]}, "not among the parameters"),
    ],
)
def test_why_good_and_bad_years_are_left_out(years, given, cause):
    warnings = said(surveyed(TRUTH, STATES[:, :years], **given))
    assert re.search(f"Good and bad years are left out, because [^.]*{cause}", warnings)


def test_an_area_effect_of_the_wrong_sign():
    truth = spatial(scattered(80), extinction={"form": "exponential", "e": 0.2, "x": -0.8})
    states = Twin(truth).history(8, np.random.default_rng(1))
    warnings = said(surveyed(truth, states, free=["e", "x"]))
    assert "die out more often, and area may stand for something else" in warnings


def test_totals_hide_turnover_and_leave_out_patches():
    states = [[1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 1], [1, 1, 1, 1], [0, 0, 0, 0], [1, -1, 1, 1]]
    warnings = said(surveyed(linear(size=6), states))
    assert "3 extinctions and 4 colonisations, and 3 of each cancel" in warnings
    assert "1 of the 6 patches is not counted" in warnings


def test_extinctions_that_grow_commoner_are_a_trend():
    random, states = np.random.default_rng(1), [np.ones(80, dtype=bool)]
    for chance in np.linspace(0.02, 0.6, 9):
        drawn = random.random(80)
        states.append(np.where(states[-1], drawn > chance, drawn < 0.4))
    scenario = surveyed(TRUTH, np.array(states, dtype=int).T, free=["y", "e", "mainland"])
    assert re.search("Extinctions have become commoner|Occupancy has been falling", said(scenario))


@pytest.mark.parametrize("years", [4, 8, 20])
def test_noise_is_seldom_called_a_trend(years):
    noise = np.random.default_rng(years).standard_normal((2000, years))
    assert np.mean([trend_test(np.arange(years), row)[0] < 0.01 for row in noise]) < 0.015


def test_a_snapshot_takes_its_forms_in_python_as_in_the_window():
    scenario = surveyed(TRUTH, STATES[:, -1:], method="snapshot")
    direct, prepared = metapop.fit_model(scenario), finish(fit(FIT.prepare(scenario)))
    assert direct.model["colonisation"]["form"] == "hanski"
    assert direct.to_dict() == prepared.to_dict()
    assert "Dispersal was not estimated: the fit takes α = 1 as given" in " ".join(direct.warnings)
    assert "Dispersal was not" not in said(scenario.changed({"fit.free": ["alpha", "y", "e"]}))


def test_a_snapshot_of_a_pattern_that_defies_connectivity_says_so():
    lonely = TRUTH.landscape.isolation > np.quantile(TRUTH.landscape.isolation, 0.8)
    warnings = said(surveyed(TRUTH, lonely[:, None].astype(int), method="snapshot"))
    assert "worse than a constant" in warnings and "same chance of 20%" in warnings


def test_a_snapshot_of_a_true_equilibrium_draws_neither_doubt():
    truth = spatial(
        scattered(200),
        rescue=1,
        colonisation={"form": "hanski", "y": 3},
        extinction={"form": "power", "e": 0.4, "x": 1},
    )
    states = Twin(truth).history(40, np.random.default_rng(1))[:, -1:]
    warnings = said(surveyed(truth, states, method="snapshot"))
    assert "constant" not in warnings and "leaves the equilibrium" not in warnings


def test_the_forecast_for_phengaris_leaves_its_equilibrium(field_data):
    scenario = metapop.load_scenario(field_data / "phengaris/patches_sjtsk_finale.gpkg")
    assert re.search(r"the 18 occupied patches become [45]\d", said(scenario))
