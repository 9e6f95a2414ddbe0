"""Forecasts by fits that have not seen the later surveys, beside a rule of thumb."""

import threading
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ...arrays import Floats
from ...compiled.patches import RUNS
from ...models.habitat import of_habitat
from ...models.scenario import SpatialScenario, build_scenario
from ...models.settings import changed
from ...models.surveys import Surveys
from ...models.uncertainty import uncertainty_section
from ...simulate.group import Ensemble, Group, unpacked
from ...simulate.stepper import Stepper
from ...work import Progress, Work, as_part, in_parallel
from ..checks import band
from ..estimates import Estimates

FURTHEST, HINDCAST_RUNS = 5, 512
# The rule of thumb leans towards the frequency over all patches by this many surveys' worth.
LEANING = 1.5


def as_of(scenario: SpatialScenario, year: int) -> SpatialScenario:
    """With only what was known at that survey."""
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
    """Up to two earlier surveys, each followed by as many as can be spared."""
    count = len(surveys.years)
    ahead = min(max(count // 3, 1), FURTHEST)
    places = [place for place in (count - 1 - ahead, count - 1 - 2 * ahead) if place >= 2]
    return [surveys.years[place] for place in places if surveys.occupied[:, : place + 1].any()]


def rule_of_thumb(surveys: Surveys) -> Floats:
    """Each patch keeps its own past frequency."""
    hits, tries = surveys.occupied.sum(axis=1), surveys.surveyed.sum(axis=1)
    return np.asarray((hits + LEANING * hits.sum() / tries.sum()) / (tries + LEANING))


def hindcast(
    whole: SpatialScenario, earlier: SpatialScenario, found: Estimates
) -> Work[dict[str, Any]]:
    """`earlier` is `whole` as it was at some survey, and `found` is the fit to it."""
    assert whole.data.surveys is not None and earlier.data.surveys is not None
    surveys, origin = (
        of_habitat(whole.data.surveys, whole.landscape),
        earlier.data.surveys.years[-1],
    )
    later = [at for at, year in enumerate(surveys.years) if year > origin][:FURTHEST]
    later = [at for at in later if surveys.surveyed[:, at].any()]
    if not later:
        return {}
    steps = np.array(surveys.years)[later] - origin
    estimated = {path: found.values[path] for path in found.intervals}
    uncertainty = uncertainty_section(changed(earlier.settings, estimated), estimated, found.draws)
    sections = {"uncertainty": uncertainty, "patch_draws": found.extras["patch_draws"]}
    fitted = cast(SpatialScenario, earlier.changed(estimated | sections))
    ensemble, draws = Ensemble(fitted, fitted.drivers), fitted.model.patch_draws
    stepper = yield from as_part(Stepper.of(ensemble), "Hindcasts", 0, 1)
    assert draws is not None
    surveyed, hits = surveys.surveyed[:, later].T, surveys.occupied[:, later].T

    def run(first: int, stop: threading.Event) -> tuple[Floats, Floats]:
        group = Group(ensemble, first)
        states = np.concatenate([s.states for s in stepper.follow(group, int(steps[-1]), stop)])
        chance = unpacked(states[np.minimum(steps, len(states) - 1)], RUNS).astype(np.float32)
        if (seen := draws.tables.get("found")) is not None and group.draws is not None:
            chance *= seen[group.draws % len(seen)].T
        recorded = (
            np.random.default_rng([fitted.run.seed, first]).random(chance.shape, np.float32)
            < chance
        )
        return chance.sum(axis=2), (recorded & surveyed[:, :, None]).sum(axis=1)

    parts = []
    for part in in_parallel(run, range(0, HINDCAST_RUNS, RUNS)):
        parts += [part] if part else []
        yield Progress("Hindcasts")
    # Half a run each way, since the runs cannot show a chance smaller than one in their number.
    ours = (sum(part[0] for part in parts) + 0.5) / (HINDCAST_RUNS + 1)
    rule = rule_of_thumb(of_habitat(earlier.data.surveys, earlier.landscape))
    losses = [
        -np.log(np.maximum(np.where(hits, p, 1 - p), 0.5 / HINDCAST_RUNS)) * surveyed
        for p in (ours, rule)
    ]
    by_patch = (losses[0] - losses[1]).sum(axis=0)[surveyed.any(axis=0)]
    return {
        "origin": origin,
        "years": origin + steps,
        **band(hits.sum(axis=1), np.concatenate([part[1] for part in parts], axis=1).T),
        "rule": (rule * surveyed).sum(axis=1),
        "surveyed": surveyed.sum(axis=1),
        "log_loss": losses[0].sum(axis=1) / surveyed.sum(axis=1),
        "rule_log_loss": losses[1].sum(axis=1) / surveyed.sum(axis=1),
        # Of the mean difference between the two, taking patches as independent.
        "error": by_patch.std() * np.sqrt(len(by_patch)) / surveyed.sum(),
    }
