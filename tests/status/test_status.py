"""The trend, the regions and the drivers, on surveys whose past is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.scenarios import linear, scattered, spatial, surveyed

import metapop
from metapop.models.scenario import build_scenario
from metapop.status import trend as trends
from metapop.status.trend import Trend, trend

PATCHES = scattered(120)
WEST = PATCHES.x < 3.5
YEARS = np.arange(16)


def status_of(states, landscape=PATCHES, **sections):
    scenario = surveyed(spatial(landscape, sections=sections), np.asarray(states, int))
    return metapop.run_study(scenario, "status")


def steady(seed, lost=0.25):
    """Independent patches, each occupied half of the time."""
    # Not the stream that placed the patches.
    random = np.random.default_rng([seed, 1])
    states = [random.random(120) < 0.5]
    for _ in YEARS[1:]:
        states.append(random.random(120) < np.where(states[-1], 1 - lost, 0.25))
    return np.array(states).T


def test_without_autocorrelation_the_trend_is_that_of_least_squares(monkeypatch):
    monkeypatch.setattr(trends, "AUTOCORRELATIONS", [0.0])
    totals, times = np.array([40, 31, 35, 22, 27, 18]), np.array([0, 1, 2, 5, 6, 9.0])
    line = stats.linregress(times, np.log(totals + 0.5))
    expected = np.expm1(line.slope + line.stderr * stats.t.ppf([0.5, 0.025, 0.975], 4))
    found = trend(totals[None], times, times.astype(int))
    assert [found.change, found.low, found.high] == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(("slope", "least", "most"), [(0, 0, 0.1), (-0.08, 0.9, 1)])
def test_a_run_of_years_is_no_trend_but_a_decline_is(slope, least, most):
    random, clear = np.random.default_rng(1), []
    for _ in range(150):
        noise = random.multivariate_normal(0 * YEARS, 0.02 * 0.7 ** abs(YEARS[:, None] - YEARS))
        totals = np.round(200 * np.exp(slope * YEARS + noise))
        clear.append(trend(totals[None], 1.0 * YEARS, YEARS).verdict in ("increase", "decrease"))
    assert least <= np.mean(clear) <= most


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(0.01, 0.02, "increase"), (-0.2, -0.001, "decrease"), (-0.04, 0.04, "stable"),
     (-0.06, 0.01, "uncertain"), (None, None, "uncertain")],
)  # fmt: skip
def test_the_verdicts_are_those_of_trim(low, high, verdict):
    assert Trend(0, low, high).verdict == verdict


def test_adding_poor_patches_to_the_survey_is_neither_a_rise_nor_a_fall():
    random = np.random.default_rng(2)
    truth = random.random((120, 16)) < np.repeat([0.8, 0.2], 60)[:, None]
    states = truth.astype(int)
    states[60:, :8] = -1
    past = status_of(states).whole
    assert past.trend.verdict == "stable"
    assert past.found.tolist() == (states == 1).sum(axis=0).tolist()
    assert ((past.low <= truth.sum(axis=0)) & (truth.sum(axis=0) <= past.high)).mean() > 0.85


@pytest.mark.parametrize("since", [9, 15])
def test_a_region_that_falls_silent_is_found(since):
    states = steady(3)
    states[WEST, since:] = 0
    status = status_of(states)
    (region,), west = status.lost, set(PATCHES.named(WEST))
    assert len(west & set(region.patches)) > 0.7 * len(west | set(region.patches))
    assert region.place == "west" and abs(region.since - 2001 - since) <= 1 and not status.gained
    mirrored = status_of(states[:, ::-1])
    assert not mirrored.lost and (since == 15 or mirrored.gained[0].place == "west")


def test_a_region_that_has_come_back_is_not_lost():
    states = steady(3)
    states[WEST, 6:15] = 0
    states[WEST, 15] = 1
    assert not status_of(states).lost


def test_chance_seldom_makes_a_region():
    found = [status_of(steady(seed)) for seed in range(25)]
    assert sum(bool(status.lost or status.gained) for status in found) <= 2


def test_without_a_fit_the_drivers_come_from_the_changes_that_were_seen():
    cover, noise = np.random.default_rng(4).normal(size=(2, 120))
    landscape = replace(PATCHES, columns={"cover": cover, "noise": noise})
    status = status_of(steady(5, 0.25 * np.exp(-0.6 * cover)), landscape)
    unclear = {"colonisation": "unclear", "extinction": "unclear"}
    cover = unclear | {"extinction": "lowers"}
    assert status.drivers == {"patch area": unclear, "cover": cover, "noise": unclear}


def test_each_group_has_its_own_trend():
    states = steady(6)
    states[WEST] &= np.random.default_rng(0).random((WEST.sum(), 16)) < 0.85**YEARS
    landscape = replace(PATCHES, columns={"side": 1.0 * WEST}, levels={"side": ("east", "west")})
    groups = status_of(states, landscape, groups={"side": {"column": "side"}}).to_dict()["groups"]
    assert [groups[name]["trend"]["verdict"] for name in ("east", "west")] == ["stable", "decrease"]
    assert groups["west"]["found"].tolist() == states[WEST].sum(axis=0).tolist()


@pytest.mark.parametrize(
    ("groups", "cause"),
    [({"a": ["nowhere"]}, "lacks 1 patch"), ({"a": []}, "no patches"), ({"a": 3}, "must be a list"),
     ({"a": {"column": "soil"}}, "not known"), (["1"], "table")],
)  # fmt: skip
def test_a_bad_group_is_named(groups, cause):
    with pytest.raises(metapop.InputError, match=cause) as refusal:
        status_of(steady(0), groups=groups)
    assert refusal.value.field.startswith("groups")


@pytest.mark.parametrize("states", [[[1], [0]], [[0, 0, 0]] * 2, [[1, -1, 0], [-1, -1, -1]]])
def test_too_little_gives_no_trend(states):
    status = status_of(states, scattered(2))
    assert status.whole.trend.verdict == "uncertain" and not status.lost


def test_there_is_no_status_without_surveys():
    with pytest.raises(metapop.Declined, match="no surveys"):
        metapop.run_study(linear(), "status")


def test_a_fit_allows_for_misses_until_the_surveys_change():
    truth, random = steady(7)[:, :8], np.random.default_rng(8)
    scenario = spatial(PATCHES).changed({"start": None})
    scenario = surveyed(scenario, random.binomial(4, 0.3 * truth), 4, method="recommended")
    fitted = metapop.fit_model(scenario).applied(scenario)
    status, true = metapop.run_study(fitted, "status"), truth.sum(axis=0)
    past = status.whole
    assert status.fitted and past.mean[-1] == pytest.approx(fitted.start.sum())
    assert abs(past.mean - true).mean() < 0.6 * abs(past.found - true).mean()
    data = replace(fitted.data, surveys=fitted.data.surveys.until(2007))
    stale = replace(build_scenario(fitted.settings, data), fits=fitted.fits)
    assert not metapop.run_study(stale, "status").fitted
