"""From the posterior to estimates, draws for forecasts, and the priors in words."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...compiled.mcmc.model import INTERCEPTS, MISS, REACH
from ...models.landscape import UNIT_LABELS
from ...models.layout import read_fields
from ...models.patch_draws import patch_draws_section
from ...models.settings import Settings
from ..core.estimates import DRAWS, Estimates
from .design import Problem
from .sampling import Draw, Posterior

LEVELS = np.array([0.5, 0.025, 0.975])
# Intervals of the model's own parameters are found from so many of the sweeps.
FOR_INTERVALS = 1000


def detection_chance(problem: Problem, theta: Floats, surveys: Any = slice(None)) -> Floats:
    """That one visit finds the species where it is present, by calendar year and patch."""
    from scipy.special import expit

    features = problem.design.of_detection
    odds = np.einsum("k,k...->...", theta[features.slot], features.z[:, surveys])
    level = math.log((1 - theta[MISS]) / max(theta[MISS], 1e-30))
    return np.asarray(expit(level + odds)[..., problem.links.places])


def patch_draws(problem: Problem, draws: Sequence[Draw]) -> Settings:
    surveys, landscape = problem.surveys, problem.scenario.landscape
    present, last = np.array([draw.present for draw in draws]), surveys.visits[:, -1]
    if problem.single:
        share = surveys.occupied.sum() / surveys.surveyed.sum()
        guessed = np.random.default_rng(0).random(present.shape) < share
        present = np.where(last > 0, present, guessed)
    visits = np.where(last > 0, last, np.median(surveys.visits[surveys.surveyed]))
    found = np.array([1 - (1 - detection_chance(problem, d.theta, -1)) ** visits for d in draws])
    colonisation, extinction = np.array([draw.patches for draw in draws]).transpose(1, 0, 2)
    return patch_draws_section(
        landscape.ids,
        surveys.years[-1],
        present,
        colonisation=colonisation,
        extinction=extinction,
        **({"found": found} if problem.slots[MISS].name else {}),
    )


def estimates(posterior: Posterior) -> Estimates:
    """Medians on the sampler's scales, where they make sense together, and 95% intervals."""
    problem, thetas, scenario = posterior.problem, posterior.thetas, posterior.problem.scenario
    middle = problem.values(np.median(thetas, axis=0))
    found = Estimates(read_fields(scenario.settings, scenario.data) | middle, None, len(middle))
    many = [problem.values(theta) for theta in thetas[:: max(len(thetas) // FOR_INTERVALS, 1)]]
    for path in middle:
        low, high = np.quantile([values[path] for values in many], LEVELS[1:])
        found.intervals[path] = (float(low), float(high))
    draws = posterior.thinned(DRAWS)
    found.draws = [problem.values(draw.theta) for draw in draws]
    found.extras = {
        "patch_draws": patch_draws(problem, draws),
        "priors": priors_in_words(problem),
        "r_hat": {name: r_hat for name, (r_hat, _) in posterior.mixed.items()},
        "effective_draws": {name: size for name, (_, size) in posterior.mixed.items()},
        "detection": _detection(posterior),
    }
    return found


def _detection(posterior: Posterior) -> dict[str, Floats]:
    """At a typical patch: in a typical year, and in each year."""
    from scipy.special import expit, logit

    slots, thetas = posterior.problem.slots, posterior.thetas
    if not slots[MISS].name:
        return {}
    chances = {"detection": 1 - thetas[:, MISS]}
    for place, slot in enumerate(slots):
        if slot.name.startswith("detection_"):
            chances[slot.name] = expit(logit(chances["detection"]) + thetas[:, place])
    return {name: np.quantile(values, LEVELS) for name, values in chances.items()}


def priors_in_words(problem: Problem) -> dict[str, str]:
    """Each one's median and 95% range, in the terms in which it was set."""
    found, length = {}, UNIT_LABELS[problem.scenario.landscape.length_unit]
    for place, slot in enumerate(problem.slots):
        values, what, unit = slot.prior.quantiles(LEVELS), "", ""
        if place == REACH:
            values, unit = np.quantile(problem.reaches, LEVELS), f" {length}"
        elif place in (INTERCEPTS, INTERCEPTS + 1):
            values = -np.expm1(-np.exp(values))
            what = ("colonisation with all others occupied", "extinction")[slot.side]
            what = f"a typical patch's chance of {what}: "
        elif place == MISS:
            values = 1 - values[[0, 2, 1]]
        elif slot.logged:
            values = np.exp(values)
            if slot.path == problem.model.kernel.scale:
                what, unit = "dispersal distance: ", f" {length}"
        else:
            values = values / slot.unit
        middle, low, high = (_rounded(value, np.ptp(values)) for value in values)
        shrinks = f"; {slot.prior.share:.0%} of it next to {int(place == MISS)}"
        words = f"{what}{middle}{unit} ({low} to {high}){shrinks if slot.prior.share else ''}"
        if slot.name:
            found[slot.name] = words
    return found


def _rounded(value: float, spread: float) -> str:
    shown = float(f"{value:.2g}") if abs(value) > 1e-6 * spread else 0.0
    return f"{shown:g}".replace("-", "−")
