"""Fits own up to what the data cannot tell, and forecasts to what the fit cannot."""

import numpy as np
import pytest
from benchmarks import coverage
from scipy import stats
from support.scenarios import aland, scattered, spatial, surveyed
from twins.spatial import Twin

import metapop

TRUTH = spatial(scattered(60))
STATES = Twin(TRUTH).history(8, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("states", "message"),
    [
        (0 * STATES, "never found"),
        (STATES[:, :1], 'One year.*"snapshot"'),
        (STATES[:, [0, 0, 0]], 'no colonisation and no extinction.*"snapshot"'),
        (np.where(np.arange(8) % 2, -1, STATES), 'successive years.*"bayesian"'),
        (STATES * (np.arange(8) != 3), 'impossible.*no source in reach in 2005.*"mainland"'),
    ],
)
def test_data_that_cannot_support_a_fit(states, message):
    with pytest.raises(metapop.InputError, match=message):
        metapop.fit_model(surveyed(TRUTH, states, method="transitions"))


def test_doubts_are_put_in_words():
    warnings = " ".join(
        metapop.fit_model(
            surveyed(TRUTH, STATES[:, :2], free=["alpha", "b", "y", "e", "x", "mainland", "rescue"])
        ).warnings
    )
    assert "on only" in warnings
    assert "sits on a bound" in warnings


def test_a_forecast_from_a_fit_is_wider_than_one_from_its_estimates():
    scenario = surveyed(TRUTH, STATES[:, :3], free=["y", "e"]).changed({"run.replicates": 2048})
    fitted = metapop.fit_model(scenario).applied(scenario)
    unsure, sure = (metapop.run_simulation(each) for each in (fitted, fitted.certain()))
    assert unsure.variance[-1] > 1.5 * sure.variance[-1]
    np.testing.assert_array_equal(metapop.run_simulation(fitted, threads=1).counts, unsure.counts)


def test_year_effects_are_on_by_default_given_enough_years():
    assert "correlation" in metapop.fit_model(surveyed(TRUTH, STATES)).intervals
    assert "correlation" not in metapop.fit_model(surveyed(TRUTH, STATES[:, :4])).intervals


def test_the_form_that_made_the_data_ranks_above_its_rivals():
    truth = spatial(
        scattered(250),
        colonisation={"form": "hanski", "y": 4},
        extinction={"form": "exponential", "e": 0.3, "x": 0.5},
    )
    scenario = surveyed(
        spatial(truth.landscape),
        Twin(truth).history(9, np.random.default_rng(2)),
        year_effects=False,
    )
    forms = metapop.run_study(scenario, "forms").forms
    assert forms[0].model["colonisation"]["form"] in ("hanski", "hill")
    assert all(form.log_loss or form.problem for form in forms)


def calibrated(errors):
    """Whether standardised errors are of the size of standard normal ones: no more, and no less."""
    low, high = stats.chi2.ppf([0.001, 0.999], errors.size)
    covered = (np.abs(errors) <= 1.96).sum() >= stats.binom.ppf(0.001, errors.size, 0.95)
    return covered and low < (errors**2).sum() < high


@pytest.mark.parametrize(("method", "sets"), [("counts", 30), ("transitions", 30), ("bayesian", 8)])
@pytest.mark.thorough
def test_intervals_are_as_wide_as_the_errors(method, sets):
    errors = np.array([list(coverage.one_fit(method, seed).values()) for seed in range(sets)])
    assert calibrated(errors)
    # Intervals twice or half as wide would be caught.
    assert not calibrated(errors / 2) and not calibrated(errors * 2)


@pytest.mark.thorough
def test_year_effects_cover_the_held_out_years_of_aland(field_data):
    held = metapop.fit_model(aland(field_data, until=2012, year_effects=True)).holdout
    assert (
        sum(
            low <= seen <= high
            for low, seen, high in zip(held["low"], held["observed"], held["high"], strict=True)
        )
        >= 5
    )
    ends = zip(held["low"], held["high"], held["observed"], strict=True)
    errors = np.array(
        [coverage.standardised(np.sqrt(low * high), (low, high), n, True) for low, high, n in ends]
    )
    # The crash of 2018 lies far outside, and would hide bands that are too wide for the others.
    assert calibrated(errors[:-1]) and not calibrated(errors[:-1] / 4)
    assert held["log_loss"] <= 0.278
