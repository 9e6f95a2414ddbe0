"""Scoring a forecast against surveys that it has not seen."""

import threading

import numpy as np

from ...arrays import Flags, Floats, Integers
from ...compiled.kernels.simulation import RUNS
from ...models.scenario import SpatialScenario
from ...models.surveys import Surveys
from ...simulate.batch import Batch, Ensemble, unpacked
from ...simulate.stepper import Stepper
from ...work import Progress, Work, as_part, in_parallel

# The rule of thumb leans towards the frequency over all patches by this many surveys' worth.
SHRINKAGE = 1.5


def rule_of_thumb(surveys: Surveys) -> Floats:
    """Each patch keeps its own past frequency."""
    hits, tries = surveys.occupied.sum(axis=1), surveys.surveyed.sum(axis=1)
    return np.asarray((hits + SHRINKAGE * hits.sum() / tries.sum()) / (tries + SHRINKAGE))


def simulate_surveys(
    scenario: SpatialScenario, steps: Integers, effort: Floats | Flags, runs: int, label: str
) -> Work[tuple[Floats, Integers]]:
    """What surveys so many `steps` after the start would record.

    `effort` is by survey and patch: 0 for no visit, 1 for as many as in the fit's last survey.
    Gives the chance of a find by survey and patch, and the number of finds by run and survey.
    """
    ensemble, draws = Ensemble(scenario, scenario.drivers), scenario.model.patch_draws
    stepper = yield from as_part(Stepper.of(ensemble), label, 0, 1)
    seen = draws.of("found", scenario.landscape) if draws else None
    if seen is not None:
        seen = np.where(np.isnan(seen), np.nanmean(seen, axis=1, keepdims=True), seen)
    power = np.where(effort > 0, effort, 1).astype(np.float32)[:, :, None]

    def run(first: int, stop: threading.Event) -> tuple[Floats, Integers]:
        batch = Batch(ensemble, first)
        states = np.concatenate([s.states for s in stepper.follow(batch, int(steps[-1]), stop)])
        chance = unpacked(states[np.minimum(steps, len(states) - 1)], RUNS).astype(np.float32)
        if seen is not None:
            each = seen.mean(axis=0)[None] if batch.draws is None else seen[batch.draws % len(seen)]
            chance *= 1 - (1 - each.T) ** power
        random = np.random.default_rng([scenario.run.seed, first])
        recorded = random.random(chance.shape, np.float32) < chance
        return chance.sum(axis=2), (recorded & (effort > 0)[:, :, None]).sum(axis=1)

    parts = []
    for part in in_parallel(run, range(0, runs, RUNS)):
        parts += [part] if part else []
        yield Progress(label)
    # Half a run each way, since the runs cannot show a chance smaller than one in their number.
    chances = (np.sum([part[0] for part in parts], axis=0) + 0.5) / (runs + 1)
    return chances, np.concatenate([part[1] for part in parts], axis=1).T


def log_losses(chances: Floats, hits: Flags, runs: int) -> Floats:
    losses: Floats = -np.log(np.maximum(np.where(hits, chances, 1 - chances), 0.5 / runs))
    return losses


def difference_error(differences: Floats, surveyed: Flags) -> float:
    """The standard error of the mean difference in loss, taking patches as independent."""
    by_patch = differences.sum(axis=0)[surveyed.any(axis=0)]
    return float(by_patch.std() * np.sqrt(len(by_patch)) / surveyed.sum())
