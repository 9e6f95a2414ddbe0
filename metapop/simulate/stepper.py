"""Carrying groups of up to 64 runs across one landscape, year by year."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.kernels.simulation import RUNS, Rules, Sources, scratch_for
from ..compiled.programs import program
from ..compiled.random import Keys
from ..deterministic.network import Network
from ..distances.links import Links
from ..models.build_spatial import check_formulas
from ..models.expression import symbol, where
from ..models.routes import landscape_in, route_years
from ..models.spatial_forms import M, R
from ..work import Work
from . import census_kernel, event_kernel
from .dispersal import Spreading
from .group import Ensemble, Group, unpacked
from .sums import Sums

# Patch-steps in one call to the kernel, which keeps Stop prompt and its arrays small.
STEPS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Stretch:
    """Some years of a group, each as it ends."""

    years: range
    # By year and patch, in the landscape's own order.
    states: Keys
    # By year and run.
    counts: Integers
    # By year and run: whether it hit 0 at any time. Only continuous time has this.
    emptied: Integers | None = None


class Stepper:
    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble, self.drivers, self.model = ensemble, ensemble.drivers, ensemble.drivers.model
        # By the year from which each holds.
        self.spreading: dict[int, Spreading] = {}
        # The same, where the runs are alike and so every group can use the first one's.
        self.shared: dict[int, tuple[Sums, Sources]] = {}
        turnover, varied, occupied = self.model.turnover, sorted(ensemble.draws), symbol("occupied")
        if ensemble.steady_hazard:
            turnover = replace(turnover, extinction=replace(turnover.extinction, text="h"))
        levels = []
        if self.model.continuous:
            chance = where(-occupied, turnover.C, turnover.loss)
        else:
            chance = turnover.step(occupied)
            for margin in (-census_kernel.MARGIN, census_kernel.MARGIN):
                if (level := turnover.level(occupied, symbol("u"), margin)) is not None:
                    levels.append(level)
        self.levels = program(levels, census_kernel.LEVEL_VARIABLES, varied, single=True)
        self.chance = program([chance], ["occupied", "S", "h"], varied)
        self.dispersal = program([self.model.kernel.expression], ["d"], varied)

    @classmethod
    def of(cls, ensemble: Ensemble, threads: int | None = None) -> Work["Stepper"]:
        stepper, drivers, first = cls(ensemble), ensemble.drivers, Group(ensemble, 0)
        if ensemble.draws:
            check_formulas(drivers.model, ensemble.draws)
        changes = {0, *drivers.releases}.union(*(term.z.changes for term in drivers.terms))
        source = spreading = None
        rerouting = route_years(drivers)
        for year in sorted(changes | rerouting):
            if year in rerouting:
                links, spreading = Links((yield from landscape_in(drivers, year))), None
            if drivers.model.continuous:
                # This refuses rates that a rescue effect cannot have.
                Network.under(drivers, year)
            sums = Sums(first, year)
            if source is None or spreading is None or not np.array_equal(source, sums.source):
                source, spreading = sums.source, Spreading(ensemble, links, sums)
                yield from spreading.find_neighbours(threads)
            stepper.spreading[year] = spreading
            if ensemble.alike and not any(term.z.yearly for term in drivers.terms):
                stepper.shared[year] = sums, spreading.sources(first, sums)
        return stepper

    def follow(self, group: Group, steps: int, stop: threading.Event) -> Iterator[Stretch]:
        """From the start to the last year. A plan's changes restate the census of their year."""
        state, begun = group.starting_state(), list(self.spreading)
        for year, end in zip(begun, [*begun[1:], steps], strict=True):
            stage = Stage(self, group, year)
            state[self.drivers.releases.get(year, [])] = group.live
            state[~stage.sums.habitat] = 0
            counts = unpacked(state, group.runs).sum(axis=0, dtype=np.int32)
            yield Stretch(range(year - 1, year), state[None], counts[None])
            for stretch in stage.advance(state, range(year, end), stop):
                yield stretch
                state = stretch.states[-1].copy()


class Stage:
    """One group's runs, from a year in which a plan changes something until the next such year."""

    def __init__(self, stepper: Stepper, group: Group, year: int = 0) -> None:
        self.stepper, self.group = stepper, group
        self.model, spreading = stepper.model, stepper.spreading[year]
        self.links = spreading.links
        rules = Rules(
            stepper.dispersal, stepper.chance, group.parameters, spreading.reaches, spreading.beyond
        )
        if year in stepper.shared:
            self.sums, sources = stepper.shared[year]
        else:
            self.sums = Sums(group, year)
            sources = spreading.sources(group, self.sums)
        geometry = self.links.geometry
        self.landscape = geometry, spreading.neighbours, sources, rules
        self.scratch = scratch_for(geometry, rules)
        self.room = census_kernel.room_for(sources, rules, stepper.levels)
        self.alone_up_to = census_kernel.ALONE_UP_TO[sources.alike]
        self.mainland, self.rescue = (bool(np.any(group.values[path])) for path in (M, R))

    def _in_blocks(self, state: Keys) -> Keys:
        # With a spare patch, for the places of a ring that no neighbour fills.
        return np.append(self.links.in_block_order(state), np.uint64(0))

    def advance(self, state: Keys, years: range, stop: threading.Event) -> Iterator[Stretch]:
        span = 1
        if not self.model.continuous:
            span = max(STEPS_AT_ONCE // (self.links.size * self.model.substeps), 1)
        for first in range(years.start, years.stop, span):
            if stop.is_set():
                return
            if self.model.continuous:
                stretch = self.by_events(state, first, stop)[0]
            else:
                stretch = self._by_censuses(state, range(first, min(first + span, years.stop)))
            state = stretch.states[-1]
            yield stretch

    def _by_censuses(self, state: Keys, years: range) -> Stretch:
        group, order = self.group, self.links.order
        phases = np.array(census_kernel.PHASES[self.model.timing] * self.model.substeps)
        keys, codes = group.step_keys(years, len(phases)), self.stepper.ensemble.codes[order]
        steps = census_kernel.Steps(
            self.stepper.levels, phases, keys, codes, group.live, self.mainland, self.alone_up_to
        )
        history = np.empty((len(years), len(order)), dtype=np.uint64)
        counts = np.empty((len(years), RUNS), dtype=np.int32)
        census_kernel.advance(
            *self.landscape, self.sums.rates(years, order), steps, self.scratch, self.room,
            self._in_blocks(state), history, counts,
        )  # fmt: skip
        return Stretch(years, history, counts[:, : group.runs])

    def by_events(
        self,
        state: Keys,
        year: int,
        stop: threading.Event,
        independent: tuple[Keys, Floats] | None = None,
    ) -> tuple[Stretch, Keys]:
        """One year of continuous time. `independent` is a coupled state and its connectivity."""
        group, order, places = self.group, self.links.order, self.links.places
        these = range(year, year + 1)
        runs = event_kernel.Year(
            state=self._in_blocks(state),
            keys=group.step_keys(these, 1)[0, 0, : group.runs].copy(),
            clock=np.zeros(group.runs),
            counts=unpacked(state, group.runs).sum(axis=0, dtype=np.int32),
            emptied=np.zeros(group.runs, dtype=np.int32),
            mainland=self.mainland,
            rescue=self.rescue,
            alike=self.stepper.ensemble.alike,
        )
        twin_state, fed = independent or (state, np.zeros((0, len(state))))
        twin = event_kernel.Independent(
            self._in_blocks(twin_state), np.ascontiguousarray(fed[:, order])
        )
        rates, known = self.sums.rates(these, order), np.zeros((4, len(order) + 1))
        while not stop.is_set():
            if event_kernel.follow(*self.landscape, rates, self.scratch, runs, twin, known):
                break
        stretch = Stretch(these, runs.state[None, places], runs.counts[None], runs.emptied[None])
        return stretch, twin.state[places]
