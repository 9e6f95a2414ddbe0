"""When each patch is likely to be reached."""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiled.kernels.simulation import RUNS
from ..models.scenario import SpatialScenario
from ..simulate.batch import Batch, Ensemble
from ..simulate.stepper import Stepper
from ..work import Progress, Work, in_parallel, require_memory


@dataclass(frozen=True, eq=False)
class Arrival:
    ids: tuple[str, ...]
    # By patch: the first step by which it has been occupied in half the runs, or NaN if there is
    # none, and the share of the runs in which it is occupied at some census.
    median: Floats
    chance: Floats

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))


def arrival_times(scenario: SpatialScenario) -> Work[Arrival]:
    """Follow the forecast's own runs, and note when each patch is first occupied."""
    run, size = scenario.run, len(scenario.landscape)
    require_memory("run.steps", 12 * (run.steps + 1) * size, "Use fewer years.")
    ensemble = Ensemble(scenario, scenario.drivers)
    stepper = yield from Stepper.of(ensemble)

    def follow(first: int, stop: threading.Event) -> tuple[np.ndarray]:
        reached, ever = np.zeros((run.steps + 1, size), np.uint8), np.zeros(size, np.uint64)
        batch = Batch(ensemble, first, min(RUNS, run.replicates - first))
        for block in stepper.follow(batch, run.steps, stop):
            for year, state in zip(block.years, block.states, strict=True):
                ever |= state
                reached[year + 1] = np.bitwise_count(ever)
        return (reached,)

    total, done = np.zeros((run.steps + 1, size)), 0
    for finished in in_parallel(follow, range(0, run.replicates, RUNS)):
        if finished:
            total, done = total + finished[0], done + RUNS
        yield Progress("Arrival", done, run.replicates)
    likely = total >= run.replicates / 2
    median = np.where(likely[-1], likely.argmax(axis=0), np.nan)
    return Arrival(scenario.landscape.ids, median, total[-1] / run.replicates)
