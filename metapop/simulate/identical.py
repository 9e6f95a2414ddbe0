"""Runs of a model of identical patches."""

import math
import threading
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.jit import kernel
from ..compiled.random import STRIDE, Keys, binomial, poisson, run_keys, uniform
from ..models.identical import Extinction, Phase
from ..models.scenario import IdenticalScenario
from ..models.start import Start
from ..work import Progress, Work, in_parallel
from .results import NEVER, Simulation, allocate_counts, record_extinctions

# Events in one call to the kernel, which keeps Stop prompt.
EVENT_BUDGET = 500_000
FINISHED, PAUSED, OFF_TABLE = range(3)
# Up to this many patches, a phase's chances are worked out once for every count.
MOST_TABULATED = 4096


def simulate_identical(scenario: IdenticalScenario, threads: int | None = None) -> Work[Simulation]:
    counts, first_empty = allocate_counts(scenario)
    total = scenario.run.replicates
    chunk = max(min(-(-total // 2), 2**20 // scenario.run.steps, 4096), 1)
    if scenario.model.continuous:
        chunk = min(chunk, 256)
    if scenario.uncertainty:
        chunk = scenario.runs_per_draw
    follow = _simulate_events if scenario.model.continuous else _simulate_phases

    def run_chunk(first: int, stop: threading.Event) -> int:
        runs = slice(first, min(first + chunk, total))
        keys = run_keys(scenario.run.seed, first, runs.stop - first)
        by_year = np.full((scenario.run.steps + 1, len(keys)), scenario.start, dtype=np.int32)
        drawn = scenario.drawn(first)
        if not drawn.initial.fixed:
            by_year[0] = _random_start(drawn.initial, keys)
        follow(drawn, keys, by_year, first_empty[runs], stop)
        counts[runs] = by_year.T
        record_extinctions(counts[runs], first_empty[runs])
        return int(runs.stop)

    done = 0
    for finished in in_parallel(run_chunk, range(0, total, chunk), threads):
        done = finished or done
        partial = Simulation(scenario, counts[:done], first_empty[:done]) if finished else None
        yield Progress("Runs", done, total, partial)
    return Simulation(scenario, counts, first_empty)


def _random_start(start: Start, keys: Keys) -> Integers:
    """Draw each run's starting number of occupied patches."""
    # From before the place in each stream at which year 0 begins.
    earlier = keys + np.uint64(-(1 << 20) * int(STRIDE) % 2**64)
    occupied = np.zeros(len(keys), dtype=np.int64)
    _colonise(earlier, occupied, np.full(len(keys), start.chance), start.patches)
    return occupied


def _simulate_phases(
    scenario: IdenticalScenario, keys: Keys, by_year: Integers, _: Integers, stop: threading.Event
) -> None:
    """Fill in `by_year` for a discrete-time model, one phase after another."""
    model, ceiling = scenario.model, scenario.run.ceiling or NEVER
    occupied = by_year[0].astype(np.int64)
    tabled = model.steady and model.suitable is not None and model.suitable <= MOST_TABULATED
    tables, streams = dict[int, Floats](), keys.copy()
    for year in range(scenario.run.steps):
        if stop.is_set():
            return
        for place, phase in enumerate(model.phases(year)):
            # Each phase starts at its own place in the stream, so that plans share random numbers.
            np.add(streams, np.uint64((year * 1009 + place << 20) * int(STRIDE) % 2**64), out=keys)
            if isinstance(phase, Extinction):
                _die_out(keys, occupied, phase.chance, ceiling)
            elif model.suitable is None:
                _colonise_unlimited(
                    keys, occupied, model.size * phase.chance(occupied / model.size), ceiling
                )
            elif tabled:
                if place not in tables:
                    tables[place] = phase.chance(np.arange(model.suitable + 1) / model.size)
                _colonise(keys, occupied, tables[place][occupied], model.suitable)
            else:
                _colonise(keys, occupied, phase.chance(occupied / model.size), model.suitable)
        by_year[year + 1] = occupied


@kernel
def _die_out(keys: Keys, occupied: Integers, chance: float, ceiling: int) -> None:
    for run in range(len(keys)):
        if occupied[run] < ceiling:
            occupied[run] -= binomial(keys, run, occupied[run], chance)


@kernel
def _colonise(keys: Keys, occupied: Integers, chance: Floats, suitable: int) -> None:
    for run in range(len(keys)):
        occupied[run] += binomial(keys, run, suitable - occupied[run], chance[run])


@kernel
def _colonise_unlimited(keys: Keys, occupied: Integers, mean: Floats, ceiling: int) -> None:
    """Add Poisson numbers of colonisations, where there is no limit to the patches."""
    for run in range(len(keys)):
        if occupied[run] < ceiling:
            arrivals = poisson(keys, run, mean[run]) if mean[run] < 1e15 else ceiling
            occupied[run] = min(occupied[run] + arrivals, ceiling)


def _simulate_events(
    scenario: IdenticalScenario,
    keys: Keys,
    by_year: Integers,
    first_empty: Integers,
    stop: threading.Event,
) -> None:
    """Fill in `by_year` and `first_empty` for a continuous-time model."""
    model, ceiling = scenario.model, scenario.run.ceiling or NEVER
    occupied = by_year[0].astype(np.int64)
    clock = np.zeros(len(keys))

    @lru_cache(maxsize=1)
    def birth_rates(index: int, size: int) -> Floats:
        colonisation: Phase = model.years[index][1]
        return np.abs(model.size * colonisation.change(np.arange(size) / model.size))  # type: ignore[no-any-return]

    size = min(2 * scenario.start + 1024, (model.suitable or ceiling) + 1)
    for year in range(scenario.run.steps):
        death = -model.phases(year)[0].change_slope(0.0)
        outcome = PAUSED
        while outcome != FINISHED:
            if stop.is_set():
                return
            births = birth_rates(model.year_index(year), size)
            outcome = _gillespie(
                keys, occupied, clock, first_empty, year + 1, births, death, ceiling
            )
            if outcome == OFF_TABLE:
                size = min(2 * size, (model.suitable or ceiling) + 1)
        by_year[year + 1] = occupied


@kernel
def _gillespie(
    keys: Keys,
    occupied: Integers,
    clock: Floats,
    first_empty: Integers,
    until: int,
    births: Floats,
    death: float,
    ceiling: int,
) -> int:
    """Advance each run to the census `until`, by Gillespie's (1977) direct method.

    The wait that crosses the census is drawn afresh, since waits have no memory. The result is
    FINISHED, PAUSED, or OFF_TABLE if a run has outgrown `births`.
    """
    budget = EVENT_BUDGET
    for run in range(len(keys)):
        while clock[run] < until and occupied[run] < ceiling:
            if occupied[run] >= len(births):
                return OFF_TABLE
            budget -= 1
            if budget < 0:
                return PAUSED
            birth = births[occupied[run]]
            rate = birth + death * occupied[run]
            clock[run] += -math.log(1 - uniform(keys, run)) / rate if rate > 0 else math.inf
            if clock[run] >= until:
                clock[run] = until
            else:
                occupied[run] += 1 if uniform(keys, run) * rate < birth else -1
                if occupied[run] == 0:
                    first_empty[run] = min(first_empty[run], until)
    return FINISHED
