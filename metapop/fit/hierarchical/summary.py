"""From the posterior to estimates, draws for forecasts, and the priors in words."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...arrays import Floats
from ...caveat import Caveat
from ...models.landscape import UNIT_LABELS
from ...models.layout import read_fields
from ...models.patch_draws import pack_states, patch_draws_section
from ...models.settings import Settings
from ...models.term_parameters import PROCESSES
from ..core.estimates import DRAWS, Estimates
from ..settings.priors import ELICITED
from .design import ModelFrame
from .sampling import Draw, Posterior

LEVELS = np.array([0.5, 0.025, 0.975])
# Intervals of the model's own parameters are found from so many of the sweeps.
FOR_INTERVALS = 1000


def detection_chance(frame: ModelFrame, theta: Floats, surveys: Any = slice(None)) -> Floats:
    """The chance that one visit finds the species where it is, by calendar year and patch."""
    from scipy.special import expit

    features, miss = frame.design.observations.features, theta[frame.at.miss]
    odds = np.einsum("k,k...->...", theta[features.coefficient], features.z[:, surveys])
    level = math.log((1 - miss) / max(miss, 1e-30))
    return np.asarray(expit(level + odds)[..., frame.links.places])


def patch_draws(frame: ModelFrame, draws: Sequence[Draw]) -> Settings:
    surveys, landscape = frame.surveys, frame.scenario.landscape
    present, last = np.array([draw.present for draw in draws]), surveys.visits[:, -1]
    if frame.single:
        share = surveys.occupied.sum() / surveys.surveyed.sum()
        guessed = np.random.default_rng(0).random(present.shape) < share
        present = np.where(last > 0, present, guessed)
    visits = np.where(last > 0, last, np.median(surveys.visits[surveys.surveyed]))
    found = np.array([1 - (1 - detection_chance(frame, d.theta, -1)) ** visits for d in draws])
    effects = np.array([[*draw.patches, *draw.further] for draw in draws]).transpose(1, 0, 2)
    tables = dict(zip([*PROCESSES, *frame.terms.by_patch.names], effects, strict=True))
    tables |= {"found": found} if frame.entries[frame.at.miss].name else {}
    return patch_draws_section(landscape.ids, surveys.years[-1], present, **tables)


def estimates(posterior: Posterior) -> Estimates:
    """The posterior medians, taken on the sampler's scales, and 95% intervals."""
    frame, thetas, scenario = posterior.frame, posterior.thetas, posterior.frame.scenario
    middle = frame.values(np.median(thetas, axis=0))
    found = Estimates(read_fields(scenario.settings, scenario.data) | middle, None, len(middle))
    many = [frame.values(theta) for theta in thetas[:: max(len(thetas) // FOR_INTERVALS, 1)]]
    for path in middle:
        low, high = np.quantile([values[path] for values in many], LEVELS[1:])
        found.intervals[path] = (float(low), float(high))
    draws = posterior.thinned(DRAWS)
    found.draws = [frame.values(draw.theta) for draw in draws]
    found.patch_draws, found.priors = patch_draws(frame, draws), priors_in_words(frame)
    if not frame.single:
        packed = np.array([draw.states for draw in draws])
        found.states = pack_states(np.unpackbits(packed, 2, len(frame.surveys.years)) > 0)
    found.convergence, found.unconverged = posterior.convergence, posterior.unconverged
    found.detection = _detection(posterior)
    return found


def _detection(posterior: Posterior) -> dict[str, Floats]:
    """The chance of detection at a typical patch: in a typical year, and in each year."""
    from scipy.special import expit, logit

    entries, thetas, miss = posterior.frame.entries, posterior.thetas, posterior.frame.at.miss
    if not entries[miss].name:
        return {}
    chances = {"detection": 1 - thetas[:, miss]}
    for place, entry in enumerate(entries):
        if entry.name.startswith("detection_"):
            chances[entry.name] = expit(logit(chances["detection"]) + thetas[:, place])
    return {name: np.quantile(values, LEVELS) for name, values in chances.items()}


def priors_in_words(frame: ModelFrame) -> dict[str, str]:
    """Each prior's median and 95% range, in the terms in which it was set."""
    found, length = {}, UNIT_LABELS[frame.scenario.landscape.length_unit]
    for place, entry in enumerate(frame.entries):
        values, what, unit = entry.prior.quantiles(LEVELS), "", ""
        if place == frame.at.reach:
            values, unit = np.quantile(frame.reaches, LEVELS), f" {length}"
        elif (process := place - frame.at.intercepts) in (0, 1):
            values = -np.expm1(-np.exp(values))
            what = ("colonisation with all others occupied", "extinction")[process]
            what = f"a typical patch's chance of {what}: "
        elif place == frame.at.miss:
            values = 1 - values[[0, 2, 1]]
        elif entry.logged:
            values = np.exp(values)
            if entry.path == frame.model.kernel.scale:
                what, unit = "dispersal distance: ", f" {length}"
        else:
            values = values / entry.unit
        middle, low, high = (_rounded(value, np.ptp(values)) for value in values)
        shrinks = f"; {entry.prior.share:.0%} of it next to {int(place == frame.at.miss)}"
        words = f"{what}{middle}{unit} ({low} to {high}){shrinks if entry.prior.share else ''}"
        if entry.name:
            found[entry.name] = words
    return found


def prior_conflicts(posterior: Posterior, stated: Settings) -> Iterator[str]:
    """Warn of each estimate that the surveys have pushed out of the range that the user gave."""
    frame = posterior.frame
    places = {
        "dispersal": frame.by_path.get(frame.model.kernel.scale or ""),
        "colonisation": frame.at.intercepts,
        "extinction": frame.at.intercepts + 1,
        "detection": frame.at.miss,
    }
    for name, ends in stated.items():
        if not ends or (place := places[name]) is None or not frame.entries[place].name:
            continue
        # A rate is stated by the year, and sampled by the step.
        step = math.log(frame.scenario.data.clock.step) if name in PROCESSES else 0
        value = ELICITED[name].value(float(np.median(posterior.thetas[:, place])) - step)
        if not ends["low"] <= value <= ends["high"]:
            unit = f" {frame.scenario.landscape.length_unit}" if name == "dispersal" else ""
            yield Caveat(
                f"The {ELICITED[name].parameter.label.lower()} was stated to lie surely between "
                f"{ends['low']:g} and {ends['high']:g}{unit}, but the surveys pull it to "
                f"{value:.3g}{unit}. Either that range or the data is wrong.",
                "Check both, and their units.",
            )


def _rounded(value: float, spread: float) -> str:
    shown = float(f"{value:.2g}") if abs(value) > 1e-6 * spread else 0.0
    return f"{shown:g}".replace("-", "−")
