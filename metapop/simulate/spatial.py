"""Runs of the incidence function model."""

import threading

import numpy as np

from ..compiled.patches import RUNS
from ..compiled.random import Keys
from ..models.drivers import Drivers
from ..models.scenario import SpatialScenario
from ..work import Progress, Work, in_parallel, require_memory
from .group import Ensemble, Group
from .results import NEVER, Simulation, note_censuses, room_for_runs
from .stepper import Stepper


def simulate_spatial(
    scenario: SpatialScenario, threads: int | None = None, drivers: Drivers | None = None
) -> Work[Simulation]:
    """`drivers` stand in for the scenario's own, as under a plan. Its patches come first in them."""
    drivers = drivers or scenario.drivers
    run, patches = scenario.run, len(drivers.landscape)
    counts, first_empty = room_for_runs(scenario)
    require_memory("run.steps", (run.steps + 1) * patches / 8, "Use fewer years.")
    first_run = np.zeros((run.steps + 1, -(-patches // 8)), dtype=np.uint8)
    ensemble = Ensemble(scenario, drivers)
    stepper = yield from Stepper.of(ensemble, threads)

    def run_group(first: int, stop: threading.Event) -> tuple[int, Keys]:
        runs = slice(first, min(first + RUNS, run.replicates))
        for stretch in stepper.follow(Group(ensemble, first, runs.stop - first), run.steps, stop):
            censuses = slice(stretch.years.start + 1, stretch.years.stop + 1)
            counts[runs, censuses] = stretch.counts.T
            if stretch.emptied is not None:
                hit = np.where(stretch.emptied[0], censuses.start, NEVER)
                first_empty[runs] = np.minimum(first_empty[runs], hit)
            if first == 0:
                first_run[censuses] = np.packbits((stretch.states & 1).astype(bool), axis=1)
        note_censuses(counts[runs], first_empty[runs])
        return runs.stop, stretch.states[-1]

    done, occupied = 0, np.zeros(patches)
    result = None
    for finished in in_parallel(run_group, range(0, run.replicates, RUNS), threads):
        if finished:
            done, occupied = finished[0], occupied + np.bitwise_count(finished[1])
            result = Simulation(
                scenario, counts[:done], first_empty[:done], occupied / done, first_run
            )
        yield Progress("Runs", done, run.replicates, result if finished else None)
    assert result is not None
    return result
