"""Forecasts by fits that have not seen the later surveys, beside a rule of thumb."""

from dataclasses import replace
from typing import cast

import numpy as np

from ...models.habitat import of_habitat
from ...models.scenario import SpatialScenario, build_scenario
from ...models.settings import changed
from ...models.surveys import Surveys
from ...models.uncertainty import uncertainty_section
from ...work import Work
from ..checks.predictive import band
from ..core.estimates import Estimates, Hindcast
from ..core.scoring import difference_error, log_losses, rule_of_thumb, simulate_surveys

FURTHEST, HINDCAST_RUNS = 5, 512


def as_of(scenario: SpatialScenario, year: int) -> SpatialScenario:
    """The scenario with only what was known at that survey."""
    data, landscape = scenario.data, scenario.data.landscape
    assert data.surveys is not None and landscape is not None
    yearly = {}
    for name, series in landscape.yearly.items():
        earlier = series.during(y for y in series.years if y <= year)
        yearly[name] = earlier if len(earlier.known_years) > 1 else series
    landscape = replace(landscape, yearly=yearly, future={}, area=landscape.area_in([year])[:, 0])
    data = replace(data, landscape=landscape, surveys=data.surveys.until(year))
    return cast(SpatialScenario, build_scenario(changed(scenario.settings, {"start": None}), data))


def origins(surveys: Surveys) -> list[int]:
    """The years of up to two earlier surveys, each followed by as many as can be spared."""
    count = len(surveys.years)
    ahead = min(max(count // 3, 1), FURTHEST)
    places = [place for place in (count - 1 - ahead, count - 1 - 2 * ahead) if place >= 2]
    return [surveys.years[place] for place in places if surveys.occupied[:, : place + 1].any()]


def hindcast(
    whole: SpatialScenario, earlier: SpatialScenario, found: Estimates
) -> Work[Hindcast | None]:
    """Score a forecast of the later surveys of `whole`, by the fit `found` to those `earlier`."""
    assert whole.data.surveys is not None and earlier.data.surveys is not None
    surveys = of_habitat(whole.data.surveys, whole.landscape)
    origin = earlier.data.surveys.years[-1]
    later = [at for at, year in enumerate(surveys.years) if year > origin][:FURTHEST]
    later = [at for at in later if surveys.surveyed[:, at].any()]
    if not later:
        return None
    steps = np.array(surveys.years)[later] - origin
    estimated = {path: found.values[path] for path in found.intervals}
    uncertainty = uncertainty_section(changed(earlier.settings, estimated), estimated, found.draws)
    sections = {"uncertainty": uncertainty, "patch_draws": found.patch_draws}
    fitted = cast(SpatialScenario, earlier.changed(estimated | sections))
    surveyed, hits = surveys.surveyed[:, later].T, surveys.occupied[:, later].T
    ours, counts = yield from simulate_surveys(fitted, steps, surveyed, HINDCAST_RUNS, "Hindcasts")
    rule = rule_of_thumb(of_habitat(earlier.data.surveys, earlier.landscape))
    losses = [log_losses(chance, hits, HINDCAST_RUNS) * surveyed for chance in (ours, rule)]
    ranges = band(hits.sum(axis=1), counts)
    return {
        "origin": origin,
        "years": origin + steps,
        "observed": ranges["observed"],
        "mean": ranges["mean"],
        "low": ranges["low"],
        "high": ranges["high"],
        "rule": (rule * surveyed).sum(axis=1),
        "surveyed": surveyed.sum(axis=1),
        "log_loss": losses[0].sum(axis=1) / surveyed.sum(axis=1),
        "rule_log_loss": losses[1].sum(axis=1) / surveyed.sum(axis=1),
        "error": difference_error(losses[0] - losses[1], surveyed),
    }
