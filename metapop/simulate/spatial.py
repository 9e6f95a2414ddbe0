"""Runs of the incidence function model."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.patches import RUNS
from ..compiled.random import Keys
from ..limits.network import Network
from ..models.landscape import Landscape
from ..models.scenario import SpatialScenario
from ..models.spatial import SpatialModel
from ..work import Progress, Stopped, Work, finish, in_parallel, require_memory
from .results import NEVER, Simulation, note_censuses, room_for_runs
from .stepper import Group, Stepper, Stretch, patch_codes, unpacked


@dataclass(frozen=True, eq=False)
class Stage:
    """The landscape from one year's census onward."""

    year: int
    landscape: Landscape
    # Where its patches are among all that ever exist. That fixes their random numbers.
    rows: Integers
    # What multiplies each patch's extinction hazard.
    relief: Floats
    # The patches, among all, that are stocked in this year.
    released: Integers

    def network(self, model: SpatialModel) -> Network:
        network = Network.of(model, self.landscape)
        return replace(network, hazard=network.hazard * self.relief)


@dataclass(frozen=True, eq=False)
class Course:
    """What happens to a landscape over a forecast."""

    stages: list[Stage]
    # How many patches ever exist. The scenario's own come first.
    patches: int
    # By year: the logarithms of what multiplies connectivity, the hazard and every area.
    drift: Floats | None = None

    @classmethod
    def unchanged(cls, landscape: Landscape) -> "Course":
        size = len(landscape)
        return cls([Stage(0, landscape, np.arange(size), np.ones(size), np.arange(0))], size)

    def multipliers(self, model: SpatialModel) -> Floats | None:
        if self.drift is None:
            return None
        connectivity, hazard, area = self.drift
        logs = [connectivity + (model.b + model.c) * area, hazard - model.x * area]
        return np.asarray(np.exp(np.clip(logs, -20, 20)))


def simulate_spatial(
    scenario: SpatialScenario,
    threads: int | None = None,
    course: Course | None = None,
    network: Network | None = None,
) -> Work[Simulation]:
    """`network` stands in for the scenario's own landscape."""
    room_for_runs(scenario)
    course = course or Course.unchanged(network.links.landscape if network else scenario.landscape)
    codes = patch_codes(course.patches)
    start = np.pad(scenario.start, (0, course.patches - len(scenario.start)))
    ends = [*(stage.year for stage in course.stages[1:]), scenario.run.steps]
    shared = []
    for stage in () if scenario.uncertainty else course.stages:
        shared.append(
            (
                yield from Stepper.of(
                    network or stage.network(scenario.model), codes[stage.rows], threads
                )
            )
        )

    def follow(group: Group, first: int, stop: threading.Event) -> Iterator[Stretch]:
        def watch(_: Progress) -> None:
            if stop.is_set():
                raise Stopped

        model, state = scenario.drawn(first).model, group.starting_state(start, codes)
        for place, (stage, end) in enumerate(zip(course.stages, ends, strict=True)):
            state[stage.released] = group.live
            state = _among(state[stage.rows], stage.rows, course.patches)
            yield census(state, group, stage.year)
            stepper = (
                shared[place]
                if shared
                else finish(Stepper.of(stage.network(model), codes[stage.rows], 1), watch)
            )
            years = range(stage.year, end)
            for stretch in stepper.advance(
                group, state[stage.rows], years, stop, course.multipliers(model)
            ):
                states = _among(stretch.states, stage.rows, course.patches)
                yield replace(stretch, states=states)
                state = states[-1].copy()

    return (yield from _run_groups(scenario, course.patches, follow, threads))


def _among(states: Keys, rows: Integers, patches: int) -> Keys:
    if len(rows) == patches:
        return states
    spread = np.zeros((*states.shape[:-1], patches), dtype=np.uint64)
    spread[..., rows] = states
    return spread


def census(state: Keys, group: Group, year: int) -> Stretch:
    """The state as it stands at the census of `year`."""
    counts = unpacked(state, group.runs).sum(axis=0, dtype=np.int32)
    return Stretch(range(year - 1, year), state[None], counts[None])


def _run_groups(
    scenario: SpatialScenario,
    patches: int,
    follow: Callable[[Group, int, threading.Event], Iterator[Stretch]],
    threads: int | None,
) -> Work[Simulation]:
    run, together = scenario.run, scenario.runs_per_draw if scenario.uncertainty else RUNS
    counts, first_empty = room_for_runs(scenario)
    require_memory("run.steps", (run.steps + 1) * patches / 8, "Use fewer years.")
    first_run = np.zeros((run.steps + 1, -(-patches // 8)), dtype=np.uint8)

    def run_group(first: int, stop: threading.Event) -> tuple[int, Keys]:
        runs = slice(first, min(first + together, run.replicates))
        for stretch in follow(Group(run.seed, first, runs.stop - first), first, stop):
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
