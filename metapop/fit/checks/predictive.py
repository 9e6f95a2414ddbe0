"""What a fitted model predicts a year ahead, beside what was seen."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...caveat import Caveat
from ...compiled.jit import kernel
from ...compiled.random import Keys, run_keys, uniform
from ...models.landscape import Landscape
from ...models.scenario import IdenticalScenario, SpatialScenario
from ...models.surveys import Counts, Surveys
from ...simulate.results import share_interval
from ...work import Progress, Work
from ..core.estimates import Estimates
from ..likelihood.pairs import Pairs, States
from ..likelihood.predictors import Predictors
from ..ml.counts import CountSeries

# Parameter draws, and the simulated years that they share among them.
DRAWS, YEARS = 64, 1024
# In a square with fewer surveyed patches, almost any count would be inside its interval.
FEWEST_IN_A_SQUARE = 20
CALIBRATION_EDGES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97)


@kernel
def _simulated(occupied: Floats, before: States, squares: Integers, keys: Keys) -> Integers:
    """Patches occupied a year later, by run, by whether they were before, by year and by square."""
    counts = np.zeros((len(keys), 2, len(before), squares.max() + 1), np.int32)
    for run in range(len(keys)):
        for year in range(len(before)):
            for patch in range(before.shape[1]):
                seen = uniform(keys, run) < occupied[year, patch]
                if before[year, patch] >= 0:
                    counts[run, before[year, patch], year, squares[patch]] += seen
    return counts


def map_squares(landscape: Landscape) -> tuple[Integers, float]:
    """Each patch's square of a grid, and its side: a round length, some seven to the landscape."""
    if not landscape.mapped or not (width := max(np.ptp(landscape.x), np.ptp(landscape.y))):
        return np.zeros(len(landscape), np.int64), 0.0
    sides = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(width / 7))
    side = float(sides[np.abs(np.log(sides * 7 / width)).argmin()])
    cells = np.floor(landscape.x / side) + 1j * np.floor(landscape.y / side)
    return np.unique(cells, return_inverse=True)[1].astype(np.int64), side


def year_normals(seed: int, draws: int = DRAWS) -> Floats:
    """A pair for each draw and each of its years. Evenly spread ones give far steadier averages."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    return np.reshape(ndtri(qmc.Sobol(2, rng=seed).random(YEARS)), (draws, -1, 2))


def _cases(
    found: Estimates, pairs: Pairs, surveys: Surveys, missed: bool
) -> Iterator[tuple[dict[str, Any], States, Floats, Any]]:
    """Each draw's parameters, earlier states, sources, and chance of seeing an occupied patch."""
    if not missed:
        for place in range(DRAWS):
            draw = found.draws[place % len(found.draws)] if found.draws else {}
            yield found.values | draw, pairs.before, pairs.sources, 1.0
        return
    completions, later = found.completions, pairs.years - surveys.years[0]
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
) -> Work[None]:
    """Fill in a fit's `checks` and `holdout`, allowing for its uncertainty and year effects."""
    assert scenario.data.surveys is not None
    pairs = Pairs.of(scenario.data.surveys, scenario.landscape, fitted)
    if not len(pairs.years):
        return
    drawn = found.draws[0] if found.draws else {}
    predictors = Predictors(scenario, found.values, drawn, pairs.steps)

    def chances() -> Iterator[list[Floats]]:
        cases = zip(
            _cases(found, pairs, fitted, missed), year_normals(scenario.run.seed), strict=True
        )
        for (values, before, sources, seeing), normals in cases:
            predicted, cholesky = predictors.at(values, sources), predictors.cholesky(values)
            years_drawn = [
                predictors.chances(predicted, before, cholesky @ normal)
                for normal in (normals if cholesky.any() else normals[:1])
            ]
            if missed:
                years_drawn = [
                    np.array([no + yes * (1 - seeing), yes * seeing]) for no, yes in years_drawn
                ]
            yield years_drawn

    yield from predictive_checks(scenario, pairs, found, fitted.years[-1], chances())


def predictive_checks(
    scenario: SpatialScenario,
    pairs: Pairs,
    found: Estimates,
    until: int,
    chances: Iterable[list[Floats]],
    draws: int = DRAWS,
) -> Work[None]:
    """Fill in a fit's `checks` and `holdout`, by comparing simulated surveys with the real ones.

    `chances` has a list for each of the `draws`, with one entry or one for each of its years.
    An entry gives the chances that each patch is not found, and is found, in each later year.
    """
    expected = np.zeros((2, *pairs.before.shape))
    runs = []
    (squares, side) = map_squares(scenario.landscape)
    for place, years_drawn in enumerate(chances):
        keys = run_keys(scenario.run.seed, place * YEARS // draws, YEARS // draws)
        for both, streams in zip(years_drawn, np.split(keys, len(years_drawn)), strict=True):
            expected += both / len(years_drawn)
            runs.append(_simulated(both[1], pairs.before, squares, streams))
        yield Progress("Checking the fit", place, draws)
    expected /= draws

    simulated = np.concatenate(runs)
    gained, held = simulated.sum(axis=3).transpose(1, 0, 2)
    was, now = pairs.before == 1, pairs.after == 1
    series = {
        "occupied": band(now.sum(axis=1), gained + held),
        "colonisations": band((now & ~was).sum(axis=1), gained),
        "extinctions": band((was & ~now).sum(axis=1), was.sum(axis=1) - held),
    }
    losses = -np.log(np.maximum(np.where(now, expected[1], expected[0]), 1e-300))
    seen, later = pairs.before >= 0, pairs.years > until
    inside = seen & ~later[:, None]
    found.checks = {
        "years": pairs.years,
        **series,
        **calibration_and_residuals(np.where(inside, expected[1], np.nan), now, inside),
    }
    if later.any():
        by_square = _by_square(simulated.sum(axis=1)[:, later], now[later], seen[later], squares)
        found.holdout = _holdout(pairs.years, later, losses[seen & ~inside], series["occupied"])
        found.holdout["squares"] = by_square | {
            "side": side,
            "unit": scenario.landscape.length_unit,
        }


def _holdout(years: Any, later: Flags, losses: Floats, ranges: dict[str, Any]) -> dict[str, Any]:
    counts = {key: ranges[key][later] for key in ("observed", "low", "high")}
    return {"years": years[later], "log_loss": losses.mean(), **counts}


def _by_square(simulated: Integers, found: Flags, seen: Flags, squares: Integers) -> dict[str, Any]:
    """How often a square's share of a year's occupied patches lay in its 95% interval."""
    observed, surveyed = (
        np.array([np.bincount(squares, row) for row in rows]) for rows in (found, seen)
    )
    share, shares = (
        c / np.maximum(c.sum(axis=-1, keepdims=True), 1) for c in (observed, simulated)
    )
    low, high = np.quantile(shares, [0.025, 0.975], axis=0)
    counted = surveyed >= FEWEST_IN_A_SQUARE
    return {"cases": counted.sum(), "inside": (counted & (low <= share) & (share <= high)).sum()}


def band(observed: Any, simulated: Floats | Integers) -> dict[str, Any]:
    low, high = np.quantile(simulated, [0.025, 0.975], axis=0, method="inverted_cdf").astype(int)
    return {"observed": observed, "mean": simulated.mean(axis=0), "low": low, "high": high}


def calibration_and_residuals(predicted: Floats, successes: Any, trials: Any) -> dict[str, Any]:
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
) -> Work[None]:
    series, draws = CountSeries(scenario, counts, found.values), found.draws[:DRAWS] or [{}]
    laws = np.zeros((len(series.after), series.top + 1))
    for place, draw in enumerate(draws):
        laws += series.laws(series.model(found.values | draw)) / len(draws)
        yield Progress("Checking the fit", place, len(draws))
    low, high = (
        np.minimum((laws.cumsum(axis=1) < level).sum(axis=1), series.top)
        for level in (0.025, 0.975)
    )
    ranges = {"observed": series.after, "mean": laws @ series.states, "low": low, "high": high}
    found.checks = {"years": series.years[1:], "occupied": ranges}
    if (later := series.years[1:] > until).any():
        losses = -np.log(np.maximum(laws[np.arange(len(laws)), series.after], 1e-300))
        found.holdout = _holdout(series.years[1:], later, losses[later], ranges)


def judgement(checks: dict[str, Any] | None, year_effects_used: bool | None) -> tuple[str, bool]:
    """A sentence on the fit, and whether it passes. None where good and bad years do not apply."""
    from scipy.special import bdtrc

    if not checks or "occupied" not in checks:
        return "There are no successive years to check the fit against.", True
    ranges = checks["occupied"]
    years = len(ranges["observed"])
    outside = int(
        ((ranges["observed"] < ranges["low"]) | (ranges["observed"] > ranges["high"])).sum()
    )
    sentence = (
        f"The number occupied fell inside the model's 95% interval from the survey before in "
        f"{years - outside} of {years} surveys."
    )
    if not outside or bdtrc(outside - 1, years, 0.05) > 0.02:
        return sentence, True
    cause = "Years differ more than the model allows, so its forecasts are overconfident."
    remedy = "Turn on good and bad years." if year_effects_used is False else ""
    return Caveat(f"{sentence} {cause}", remedy), False
