"""What a fitted model predicts a year ahead, beside what was seen."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiled.jit import kernel
from ..compiled.random import Keys, run_keys, uniform
from ..models.scenario import IdenticalScenario, SpatialScenario
from ..models.surveys import Counts, Surveys
from ..simulate.results import share_interval
from ..work import Progress, Work
from .counts import Series
from .estimates import Estimates
from .pairs import Pairs, States
from .predictors import Predictors

# Parameter draws, and simulated years for each.
DRAWS, YEARS = 64, 16
CALIBRATION_EDGES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97)


@kernel
def _simulated(occupied: Floats, before: States, keys: Keys) -> Floats:
    """Patches occupied a year later, among those empty and those occupied, by run and year."""
    counts = np.zeros((len(keys), 2, len(before)))
    for run in range(len(keys)):
        for year in range(len(before)):
            found = held = 0
            for patch in range(before.shape[1]):
                seen = uniform(keys, run) < occupied[year, patch]
                found += seen & (before[year, patch] == 0)
                held += seen & (before[year, patch] == 1)
            counts[run, 0, year], counts[run, 1, year] = found, held
    return counts


def _cases(
    found: Estimates, pairs: Pairs, surveys: Surveys, missed: bool
) -> Iterator[tuple[dict[str, Any], States, Floats, Any]]:
    """Parameter values, the earlier states, the sources, and the chance of seeing an occupied
    patch.
    """
    if not missed:
        for place in range(DRAWS):
            draw = found.draws[place % len(found.draws)] if found.draws else {}
            yield found.values | draw, pairs.before, pairs.sources, 1.0
        return
    completions, later = found.extras["completions"], pairs.years - surveys.years[0]
    visits = surveys.visits[:, np.searchsorted(surveys.years, pairs.years)].T
    for place in range(DRAWS):
        values, states, detection = completions[place * len(completions) // DRAWS]
        before = np.where(pairs.before >= 0, states[later - 1], -1).astype(np.int8)
        yield (
            values,
            before,
            states[later - 1].astype(float),
            1 - (1 - detection[later, None]) ** visits,
        )


def one_year_ahead(
    scenario: SpatialScenario, fitted: Surveys, found: Estimates, missed: bool = False
) -> Work[dict[str, Any]]:
    """The "checks" and "holdout" of a fit, allowing for its uncertainty and year effects."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    assert scenario.data.surveys is not None
    pairs = Pairs.of(scenario.data.surveys, scenario.landscape, fitted)
    if not len(pairs.years):
        return {}
    drawn = found.draws[0] if found.draws else {}
    predictors = Predictors(scenario, found.values, drawn, pairs.steps)
    # Evenly spread years give far steadier averages than random ones would.
    normals = ndtri(qmc.Sobol(2, rng=scenario.run.seed).random(DRAWS * YEARS)).reshape(
        DRAWS, YEARS, 2
    )
    expected, runs = np.zeros((2, *pairs.before.shape)), []
    for place, (values, before, sources, seeing) in enumerate(_cases(found, pairs, fitted, missed)):
        predicted, mixing = predictors.at(values, sources), predictors.mixing(values)
        keys = run_keys(scenario.run.seed, place * YEARS, YEARS)
        kinds = YEARS if mixing.any() else 1
        for normal, streams in zip(normals[place], np.split(keys, kinds), strict=False):
            both = predictors.chances(predicted, before, mixing @ normal)
            if missed:
                both = np.array([both[0] + both[1] * (1 - seeing), both[1] * seeing])
            expected += both / (DRAWS * kinds)
            runs.append(_simulated(both[1], pairs.before, streams))
        yield Progress("Checking the fit", place, DRAWS)

    gained, held = np.concatenate(runs).transpose(1, 0, 2)
    was, now = pairs.before == 1, pairs.after == 1
    series = {
        "occupied": _band(now.sum(axis=1), gained + held),
        "colonisations": _band((now & ~was).sum(axis=1), gained),
        "extinctions": _band((was & ~now).sum(axis=1), was.sum(axis=1) - held),
    }
    losses = -np.log(np.maximum(np.where(now, expected[1], expected[0]), 1e-300))
    seen, later = pairs.before >= 0, pairs.years > fitted.years[-1]
    inside = seen & ~later[:, None]
    checks = {
        "years": pairs.years,
        **series,
        **pattern(np.where(inside, expected[1], np.nan), now, inside),
    }
    if not later.any():
        return {"checks": checks}
    holdout = {key: series["occupied"][key][later] for key in ("observed", "low", "high")}
    return {
        "checks": checks,
        "holdout": {
            "years": pairs.years[later],
            "log_loss": losses[seen & ~inside].mean(),
            **holdout,
        },
    }


def _band(observed: Any, simulated: Floats) -> dict[str, Any]:
    low, high = np.quantile(simulated, [0.025, 0.975], axis=0, method="inverted_cdf").astype(int)
    return {"observed": observed, "mean": simulated.mean(axis=0), "low": low, "high": high}


def pattern(predicted: Floats, successes: Any, trials: Any) -> dict[str, Any]:
    """Calibration, and each patch's standardised residual. Arrays are by year and patch."""
    known = (trials > 0) & ~np.isnan(predicted)
    predicted, successes, trials = (
        np.where(known, part, 0.0) for part in (predicted, successes, trials)
    )
    groups = np.searchsorted(CALIBRATION_EDGES, predicted[known])
    size, hits, expected = (
        np.bincount(groups, part[known]) for part in (trials, successes, trials * predicted)
    )
    size, hits, expected = size[size > 0], hits[size > 0], expected[size > 0]
    low, high = share_interval(hits, size)
    spread = np.sqrt((trials * predicted * (1 - predicted)).sum(axis=0))
    residuals = (successes - trials * predicted).sum(axis=0) / np.where(spread > 0, spread, np.nan)
    calibration = {
        "predicted": expected / size,
        "observed": hits / size,
        "low": low,
        "high": high,
        "size": size,
    }
    return {"calibration": calibration, "residuals": residuals}


def next_counts(
    scenario: IdenticalScenario, counts: Counts, until: int, found: Estimates
) -> Work[dict[str, Any]]:
    series, draws = Series(scenario, counts, found.values), found.draws[:DRAWS] or [{}]
    laws = np.zeros((len(series.after), series.top + 1))
    for place, draw in enumerate(draws):
        laws += series.laws(series.model(found.values | draw)) / len(draws)
        yield Progress("Checking the fit", place, len(draws))
    low, high = (
        np.minimum((laws.cumsum(axis=1) < level).sum(axis=1), series.top)
        for level in (0.025, 0.975)
    )
    band = {"observed": series.after, "mean": laws @ series.states, "low": low, "high": high}
    checks, later = {"years": series.years[1:], "occupied": band}, series.years[1:] > until
    if not later.any():
        return {"checks": checks}
    losses = -np.log(np.maximum(laws[np.arange(len(laws)), series.after], 1e-300))
    holdout = {key: band[key][later] for key in ("observed", "low", "high")}
    return {
        "checks": checks,
        "holdout": {"years": series.years[1:][later], "log_loss": losses[later].mean(), **holdout},
    }


def judgement(checks: dict[str, Any] | None, year_effects_used: bool | None) -> tuple[str, bool]:
    """A sentence on the fit, and whether it passes. None where good and bad years do not apply."""
    from scipy.special import bdtrc

    if not checks or "occupied" not in checks:
        return "There are no successive years to check the fit against.", True
    band = checks["occupied"]
    years = len(band["observed"])
    outside = int(((band["observed"] < band["low"]) | (band["observed"] > band["high"])).sum())
    sentence = (
        f"The number occupied fell inside the model's 95% one-year interval in {years - outside} "
        f"of {years} years."
    )
    if not outside or bdtrc(outside - 1, years, 0.05) > 0.02:
        return sentence, True
    remedy = " Turn on good and bad years." if year_effects_used is False else ""
    return (
        f"{sentence} Years differ more than the model allows, so its forecasts are "
        f"overconfident.{remedy}",
        False,
    )
