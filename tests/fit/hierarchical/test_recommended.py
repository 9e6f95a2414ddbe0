"""The recommended fit from end to end, on surveys whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from support.scenarios import scattered, spatial, surveyed
from twins.spatial import Twin

import metapop
from metapop.fit.checks.reliance import reliance
from metapop.fit.core.estimates import Estimates
from metapop.fit.core.scoring import rule_of_thumb
from metapop.fit.hierarchical import hindcast, sampling
from metapop.fit.settings import covariate_selection
from metapop.fit.settings.options import read_options
from metapop.models.series import Series


@pytest.fixture(autouse=True)
def short_chains(monkeypatch):
    """These tests ask for what the fit concludes, and not for its last digits."""
    monkeypatch.setattr(sampling, "SMALL", 0)
    monkeypatch.setattr(sampling, "MOST", (400, 400))


@pytest.fixture
def no_hindcasts(monkeypatch):
    monkeypatch.setattr(hindcast, "origins", lambda _: [])


def fitted(scenario, sightings, visits=None, **fit):
    scenario = surveyed(scenario, sightings, visits, method="recommended", **fit)
    scenario = scenario.changed({"start": None, "run.replicates": 1024})
    fit = metapop.fit_model(scenario)
    return fit, fit.applied(scenario)


def reasons(fit):
    return " ".join(fit.reliance["reasons"])


def test_a_collapse_seen_only_after_a_gap_is_not_called_secure(no_hindcasts):
    truth, random = spatial(scattered(100)), np.random.default_rng(1)
    states = Twin(truth).history(9, random)
    states[:, 3:8], states[:, 8] = -1, states[:, 8] * (random.random(100) < 0.12)
    _, scenario = fitted(truth, states)
    runs = metapop.run_simulation(scenario.changed({"run.steps": 50}))
    assert states[:, 2].sum() > 60 and runs.mean[0] < 25
    assert runs.risk.outlook != "secure" and runs.risk.high > 0.9


def test_a_forecast_starts_from_what_is_there_and_says_what_would_be_found(no_hindcasts):
    truth, random = spatial(scattered(120)), np.random.default_rng(2)
    states = Twin(truth).history(6, random)
    sightings = random.binomial(2 * states, 0.35)
    sightings[:30] = -1
    fit, scenario = fitted(truth, sightings, 2)
    assert fit.detection["detection_2006"][1] < 0.35 < fit.detection["detection_2006"][2]
    said = metapop.run_simulation(scenario.changed({"run.steps": 1})).to_dict()
    assert (sightings[:, -1] > 0).sum() < said["low"][0] <= states[:, -1].sum() <= said["high"][0]
    share = np.sum(said["patch_found"]) / np.sum(said["patch_occupancy"])
    assert share == pytest.approx(1 - (1 - fit.detection["detection_2006"][0]) ** 2, abs=0.04)
    assert "30 of the 120 patches were never surveyed" in reasons(fit)


def test_a_real_covariate_is_found_and_an_idle_one_shrinks(monkeypatch):
    # The ends of an interval need longer chains than its middle.
    monkeypatch.setattr(sampling, "MOST", (3000, 3000))
    random = np.random.default_rng(3)
    columns = {"shade": random.normal(10, 2, 150), "noise": random.normal(size=150)}
    truth = spatial(
        replace(scattered(150), columns=columns),
        covariates={"extinction": {"shade": 0.4}},
        extinction={"form": "exponential", "e": 0.4 * np.exp(-4), "x": 0.5},
    )
    states = Twin(truth).history(10, random)
    fit, _ = fitted(truth, states, until=2008)
    low, high = fit.intervals["extinction.shade"]
    assert 0.2 < low < 0.4 < high and abs(fit.parameters["extinction.noise"]) < 0.1
    # Not knowing which terms are real must cost something, but not much.
    real = ["alpha", "b", "y", "e", "x", "rescue", "extinction.shade"]
    knowing = metapop.fit_model(surveyed(truth, states, until=2008, free=real))
    assert 1 < (high - low) / np.ptp(knowing.intervals["extinction.shade"]) < 2
    assert fit.intervals["alpha"][0] < 1 < fit.intervals["alpha"][1]
    assert min(fit.intervals[name][0] for name in "bcx") >= 0
    assert [made["origin"] for made in fit.hindcasts] == [2008, 2006, 2004]

    surveys = surveyed(truth, Twin(truth).history(10, np.random.default_rng(0))).data.surveys
    frequency = (surveys.occupied.sum(axis=1) + 1.5 * surveys.occupied.mean()) / 11.5
    np.testing.assert_allclose(rule_of_thumb(surveys), frequency)


def test_held_out_surveys_are_scored_nearly_as_well_as_by_the_truth(no_hindcasts):
    truth = spatial(scattered(150), extinction={"form": "exponential", "e": 0.45, "x": 0.5})
    states = Twin(truth).history(14, np.random.default_rng(4))
    fit, _ = fitted(truth, states, until=2008)
    best = -Twin(truth).log_likelihood(states)[7:].sum() / (6 * 150)
    assert fit.holdout["log_loss"] == pytest.approx(best, abs=0.015)
    # The later surveys must not have reached the fit.
    states[:, 8:] = 1 - states[:, 8:]
    assert fitted(truth, states, until=2008)[0].parameters == fit.parameters


def test_one_survey_gives_a_rough_fit_that_follows_what_is_stated():
    truth = spatial(scattered(80))
    stated = {"extinction": {"about": 0.05, "low": 0.04, "high": 0.06}}
    states = Twin(truth).history(1, np.random.default_rng(5))
    fit, scenario = fitted(truth, states, priors=stated)
    assert fit.reliance["level"] != "sound" and "One survey" in reasons(fit)
    hazard = fit.parameters["e"] * np.exp(
        -fit.parameters["x"] * np.log(truth.landscape.area).mean()
    )
    assert hazard == pytest.approx(0.051, rel=0.1)
    np.testing.assert_array_equal(scenario.start, states[:, 0])


def test_histories_without_places_show_the_turnover_that_totals_hide(tmp_path, no_hindcasts):
    rows = [f"S{n}," + ",".join(str((n + year) // 2 % 2) for year in range(6)) for n in range(24)]
    (tmp_path / "s.csv").write_text("\n".join(["site,2015,2016,2017,2018,2019,2020", *rows]))
    scenario = metapop.load_scenario(tmp_path / "s.csv")
    assert scenario.model.family == "finite"
    fit = metapop.fit_model(
        scenario.changed({"fit.method": "recommended", "fit.detection": "perfect"})
    )
    assert "alpha" not in fit.intervals and "mainland" in fit.intervals
    assert 0.35 < fit.applied(scenario).drivers.extinction_chance().mean() < 0.75
    assert "no positions" in reasons(fit)


def test_chains_that_have_not_met_are_never_sound(monkeypatch, no_hindcasts):
    monkeypatch.setattr(sampling, "GOOD_SIZE", 10**6)
    truth = spatial(scattered(60))
    fit, _ = fitted(truth, Twin(truth).history(8, np.random.default_rng(6)))
    assert fit.reliance["level"] != "sound" and "not converged" in reasons(fit)


@pytest.mark.parametrize(("loss", "level"), [(0.30, "sound"), (0.41, "sound"), (0.45, "rough")])
def test_a_fit_that_loses_to_the_rule_of_thumb_says_so(loss, level):
    truth = spatial(scattered(100))
    scenario = surveyed(truth, Twin(truth).history(10, np.random.default_rng(7)))
    inside = {key: np.array([count]) for key, count in (("low", 1), ("observed", 2), ("high", 3))}
    made = inside | {"origin": 2005, "log_loss": [loss], "rule_log_loss": [0.4], "error": 0.01}
    found = Estimates({}, None, 0, hindcasts=[made])
    options = read_options(scenario.changed({"fit.method": "recommended"}))
    judged = reliance(scenario, options, found, None)
    assert judged["level"] == level
    worse = [key for key in ("reasons", "neutral") if "worse than" in " ".join(judged[key])]
    assert worse == {0.30: [], 0.41: ["neutral"], 0.45: ["reasons"]}[loss]
    # One that wins handsomely must not hide one that loses.
    found.hindcasts.append(made | {"origin": 2007, "log_loss": [0.2]})
    said = " ".join(reliance(scenario, options, found, None)["neutral"])
    assert ("starting from 2005 it did worse" in said) == (level == "rough")


def test_columns_that_are_not_habitat_are_left_out():
    landscape, random = scattered(200), np.random.default_rng(8)
    states = Twin(spatial(landscape, colonisation={"form": "exponential", "y": 0.06})).history(
        5, random
    )
    depth, years = random.normal(size=200), tuple(range(2001, 2006))
    columns = {
        "depth": depth,
        "Latitude": random.normal(size=200),
        "across": 3 * landscape.x - landscape.y,
        "plot": np.arange(200.0),
        "acres": 2.47 * landscape.area,
        "depth in feet": 3.28 * depth,
        "last": 1.0 * states[:, -1],
        "pH": np.where(np.arange(200) == 5, np.nan, random.normal(size=200)),
    }
    yearly = {
        "nests": Series(years, states * random.integers(1, 9, states.shape) * 1.0),
        # The species needs its host, but the host does not need the species.
        "host": Series(years, 1.0 * (states | (random.random(states.shape) < 0.5))),
        "cover": Series(years, random.random(states.shape) * [1, 1, 100, 100, 100]),
        "flood": Series(years, random.random(states.shape) * [1, 1, 1, 1, 9]),
    }
    scenario = surveyed(spatial(replace(landscape, columns=columns, yearly=yearly)), states)
    assert covariate_selection.default_columns(scenario, scenario.data.surveys) == [
        "depth",
        "host",
        "flood",
    ]
    assert (
        "change in 2003"
        in covariate_selection.excluded_columns(scenario.landscape, scenario.data.surveys)["cover"]
    )


def test_patches_that_share_their_colonists_are_found_to_do_worse(no_hindcasts):
    random = np.random.default_rng(9)
    x, y = random.normal(0, 4, (2, 400))
    landscape = replace(scattered(400), x=x, y=y)
    crowded = np.log(np.exp(-landscape.distance_matrix() / 2).sum(axis=1))
    truth = spatial(
        replace(landscape, columns={"crowded": crowded - crowded.mean()}),
        covariates={"colonisation": {"crowded": -1}},
        colonisation={"form": "exponential", "y": 0.05},
        extinction={"form": "exponential", "e": 0.4, "x": 0.5},
    )
    fit, _ = fitted(spatial(landscape), Twin(truth).history(16, random))
    assert np.corrcoef(fit.learnt["patches"]["colonisation"], crowded)[0, 1] < -0.8
    low, high = fit.intervals["patch_colonisation_sd"]
    assert 0.2 < low < crowded.std() < high


@pytest.mark.parametrize(
    ("states", "fit", "field", "words"),
    [
        (0, {}, "surveys", "never found"),
        (1, {}, "surveys", "add the absences"),
        (
            None,
            {"priors": {"dispersal": {"low": 2, "high": 1}}},
            "fit.priors.dispersal.high",
            "above",
        ),
        (
            None,
            {"priors": {"extinction": {"low": 5, "high": 20}}},
            "fit.priors.extinction.low",
            "at most",
        ),
        (None, {"covariates": ["depth"]}, "fit.covariates", "depth"),
        (None, {"detection": "yearly"}, "fit.detection", "repeat visits"),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_the_reason(states, fit, field, words):
    states = np.eye(10, 4, dtype=int) if states is None else np.full((10, 4), states)
    with pytest.raises(metapop.InputError, match=words) as refused:
        fitted(spatial(scattered(10)), states, **fit)
    assert refused.value.field == field
