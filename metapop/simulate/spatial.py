"""Runs of the incidence function model."""

import threading

import numpy as np

from ..arrays import Integers
from ..compiled.kernels.simulation import RUNS
from ..compiled.random import Keys
from ..models.drivers import Drivers
from ..models.scenario import SpatialScenario
from ..work import Progress, Work, in_parallel, require_memory
from .batch import Batch, Ensemble, unpacked
from .results import NEVER, GroupRuns, Simulation, allocate_counts, record_extinctions
from .stepper import Stepper


def simulate_spatial(
    scenario: SpatialScenario, threads: int | None = None, drivers: Drivers | None = None
) -> Work[Simulation]:
    """Simulate a landscape's runs, 64 at a time.

    `drivers` replace the scenario's own, as under a plan. Its patches come first in them.
    """
    drivers = drivers or scenario.drivers
    run, patches = scenario.run, len(drivers.landscape)
    counts, first_empty = allocate_counts(scenario)
    require_memory("run.steps", (run.steps + 1) * patches / 8, "Use fewer years.")
    first_run = np.zeros((run.steps + 1, -(-patches // 8)), dtype=np.uint8)
    members = list(scenario.groups.values())
    group_counts = np.zeros((len(members), run.replicates), np.int32)
    spent = np.zeros(run.replicates)
    ensemble = Ensemble(scenario, drivers)
    stepper = yield from Stepper.of(ensemble, threads)

    def run_batch(first: int, stop: threading.Event) -> tuple[Batch, Keys, Integers]:
        runs = slice(first, min(first + RUNS, run.replicates))
        batch = Batch(ensemble, first, runs.stop - first)
        # By group and year: the patches occupied in all the runs, the runs with any, and the runs
        # with any both before and after that year's releases and culls.
        tallies = np.zeros((len(members), 3, run.steps + 1), np.int64)
        held = np.full((len(members), run.steps + 1), batch.live)
        for block in stepper.follow(batch, run.steps, stop):
            censuses = slice(block.years.start + 1, block.years.stop + 1)
            counts[runs, censuses] = block.counts.T
            for tally, always, rows in zip(tallies, held, members, strict=True):
                states = block.states[:, rows]
                always[censuses] &= (present := np.bitwise_or.reduce(states, axis=1))
                tally[0, censuses] = np.bitwise_count(states).sum(axis=1)
                tally[1:, censuses] = np.bitwise_count([present, always[censuses]])
            if block.spent is not None:
                spent[runs] += block.spent
            if block.emptied is not None:
                hit = np.where(block.emptied[0], censuses.start, NEVER)
                first_empty[runs] = np.minimum(first_empty[runs], hit)
            if first == 0:
                first_run[censuses] = np.packbits((block.states & 1).astype(bool), axis=1)
        record_extinctions(counts[runs], first_empty[runs])
        for last, rows in zip(group_counts, members, strict=True):
            last[runs] = unpacked(block.states[-1, rows], batch.runs).sum(axis=0)
        return batch, block.states[-1], tallies

    done, occupied, found = 0, np.zeros(patches), np.zeros(patches)
    draws = scenario.model.patch_draws
    seen = draws.of("found", drivers.landscape) if draws else None
    if seen is not None:
        seen = np.where(np.isnan(seen), np.nanmean(seen, axis=1, keepdims=True), seen)
    result, totals = None, np.zeros((len(members), 3, run.steps + 1))
    for finished in in_parallel(run_batch, range(0, run.replicates, RUNS), threads):
        if finished:
            batch, state, tallies = finished
            done, count = done + batch.runs, np.bitwise_count(state)
            occupied += count
            totals += tallies
            if seen is None or batch.draws is None:
                found += count * (1 if seen is None else seen.mean(axis=0))
            else:
                chances = seen[batch.draws[: batch.runs] % len(seen)].T
                found += (unpacked(state, batch.runs) * chances).sum(axis=1)
            by_patch = occupied / done, first_run, found / done
            groups = {
                name: GroupRuns(total[0] / done, 1 - total[1] / done, total[2] / done, last[:done])
                for name, total, last in zip(scenario.groups, totals, group_counts, strict=True)
            }
            cost = float(spent[:done].mean())
            result = Simulation(
                scenario, counts[:done], first_empty[:done], *by_patch, groups, cost
            )
        yield Progress("Runs", done, run.replicates, result if finished else None)
    assert result is not None
    return result
