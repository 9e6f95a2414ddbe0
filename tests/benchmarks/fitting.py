"""The Åland fit against dense NumPy with BFGS, and the sampler's pace."""

import numpy as np
from scipy import optimize
from support.scenarios import aland, ifm

import metapop

from .measuring import alone, compare, timed

FREE = ["alpha", "b", "y", "e", "x"]


def by_bfgs(scenario):
    surveys, log_area, distances = (
        scenario.data.surveys,
        np.log(scenario.landscape.area),
        scenario.landscape.distance_matrix(),
    )
    np.fill_diagonal(distances, np.inf)
    both, sources = surveys.surveyed[:, 1:] & surveys.surveyed[:, :-1], surveys.best_guess[:, :-1]

    def loss(point):
        alpha, y, e = np.exp(point[:3])
        missed = np.exp(
            -y * (np.exp(-alpha * distances) @ (np.exp(point[3] * log_area)[:, None] * sources))
        )
        empty = missed * np.where(
            surveys.occupied[:, :-1], -np.expm1(-e * np.exp(-point[4] * log_area))[:, None], 1
        )
        return -np.log(
            np.maximum(np.where(surveys.occupied[:, 1:], 1 - empty, empty)[both], 1e-300)
        ).mean()

    return (
        -optimize.minimize(loss, [np.log(2), np.log(0.1), np.log(0.2), 0.5, 0.5], method="BFGS").fun
        * both.sum()
    )


def whole_fit(field_data, section):
    scenario = aland(field_data, **section)
    return timed(lambda: metapop.fit_model(scenario), 1)


def main(field_data):
    if not field_data:
        return
    scenario = aland(field_data, free=FREE)
    ours, plain = compare(
        "Åland, with profile intervals and checks",
        lambda: metapop.fit_model(scenario),
        lambda: by_bfgs(scenario),
        2,
    )
    print(
        f"  log-likelihood {ours.log_likelihood:.2f} and {plain:.2f}; "
        f"{alone(whole_fit, field_data, {'free': FREE})[1]:.2f} GB"
    )
    (seconds, fit), peak = alone(whole_fit, field_data, {"until": 2012, "year_effects": True})
    print(
        f"Åland to 2012 with year effects: {seconds:.1f} s, {peak:.2f} GB, held out: {fit.holdout}"
    )
    sampled = ifm(field_data, "complete.csv", method="bayesian")
    seconds, fit = timed(lambda: metapop.fit_model(sampled))
    print(
        f"Sampler: {min(fit.effective_draws.values()) / seconds:.0f} effective draws a second for "
        "the worst parameter, tuning and checks included"
    )
