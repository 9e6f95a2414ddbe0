"""Runs of the incidence function model."""

import threading
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

from ..compiled.patches import RUNS
from ..compiled.random import Keys
from ..limits.network import Network
from ..models.scenario import SpatialScenario
from ..work import Progress, Work, in_parallel, require_memory
from .results import NEVER, Simulation, note_censuses, room_for_runs
from .stepper import Group, Stepper, Stretch, patch_codes, unpacked

# Gives a group's years in order, from year 0.
Course: TypeAlias = Callable[[Group, int, threading.Event], Iterable[Stretch]]


def simulate_spatial(
    scenario: SpatialScenario, threads: int | None = None, network: Network | None = None
) -> Work[Simulation]:
    room_for_runs(scenario)
    network = network or Network.of(scenario.model, scenario.landscape)
    codes = patch_codes(len(network))
    stepper = yield from Stepper.of(network, codes, threads)

    def course(group: Group, first: int, stop: threading.Event) -> Iterable[Stretch]:
        state = group.starting_state(scenario.start, codes)
        yield census(state, group, 0)
        yield from stepper.advance(group, state, range(scenario.run.steps), stop)

    return (yield from run_groups(scenario, len(network), course, threads))


def census(state: Keys, group: Group, year: int) -> Stretch:
    """The state as it stands at the census of `year`."""
    counts = unpacked(state, group.runs).sum(axis=0, dtype=np.int32)
    return Stretch(range(year - 1, year), state[None], counts[None])


def run_groups(
    scenario: SpatialScenario,
    patches: int,
    course: Course,
    threads: int | None,
    together: int = RUNS,
) -> Work[Simulation]:
    run = scenario.run
    counts, first_empty = room_for_runs(scenario)
    require_memory("run.steps", (run.steps + 1) * patches / 8, "Use fewer years.")
    first_run = np.zeros((run.steps + 1, -(-patches // 8)), dtype=np.uint8)

    def run_group(first: int, stop: threading.Event) -> tuple[int, Keys]:
        runs = slice(first, min(first + together, run.replicates))
        for stretch in course(Group(run.seed, first, runs.stop - first), first, stop):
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
    for finished in in_parallel(run_group, range(0, run.replicates, together), threads):
        if finished:
            done, occupied = finished[0], occupied + np.bitwise_count(finished[1])
            result = Simulation(
                scenario, counts[:done], first_empty[:done], occupied / done, first_run
            )
        yield Progress("Runs", done, run.replicates, result if finished else None)
    assert result is not None
    return result
