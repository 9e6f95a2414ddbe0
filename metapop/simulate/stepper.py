"""Carrying batches of up to 64 runs across one landscape, year by year."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.kernels.simulation import RUNS, Rules, Sources, allocate_scratch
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
from .batch import Batch, Ensemble, unpacked
from .dispersal import DispersalBounds
from .sums import DriverSums

# Patch-steps in one call to the kernel, which keeps Stop prompt and its arrays small.
STEPS_AT_ONCE = 10_000


@dataclass(frozen=True)
class YearBlock:
    """The states and counts of a batch of runs at the end of each of some consecutive years."""

    years: range
    # By year and patch, in the landscape's own order.
    states: Keys
    # By year and run.
    counts: Integers
    # By year and run: whether it hit 0 at any time. Only continuous time has this.
    emptied: Integers | None = None
    # By run: the cost of the releases and culls that a rule called for at this census.
    spent: Floats | None = None


class Stepper:
    """The compiled formulas and neighbour lists that advance any batch of one forecast's runs."""

    def __init__(self, ensemble: Ensemble) -> None:
        self.ensemble, self.drivers, self.model = ensemble, ensemble.drivers, ensemble.drivers.model
        # By the year from which each holds.
        self.bounds: dict[int, DispersalBounds] = {}
        # The same, where the runs are alike and so every batch can use the first one's.
        self.shared: dict[int, tuple[DriverSums, Sources]] = {}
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
        """Build a stepper, finding neighbours for each year in which a plan changes them."""
        stepper, drivers, first = cls(ensemble), ensemble.drivers, Batch(ensemble, 0)
        if ensemble.draws:
            check_formulas(drivers.model, ensemble.draws)
        changes = {0}.union(*(term.z.changes for term in drivers.terms))
        source = bounds = None
        rerouting = route_years(drivers)
        for year in sorted(changes | rerouting):
            if year in rerouting:
                links, bounds = Links((yield from landscape_in(drivers, year))), None
            if drivers.model.continuous:
                # This refuses rates that a rescue effect cannot have.
                Network.under(drivers, year)
            sums = DriverSums(first, year)
            if source is None or bounds is None or not np.array_equal(source, sums.source):
                source, bounds = sums.source, DispersalBounds(ensemble, links, sums)
                yield from bounds.find_neighbours(threads)
            stepper.bounds[year] = bounds
            if ensemble.alike and not any(term.z.yearly for term in drivers.terms):
                stepper.shared[year] = sums, bounds.sources(first, sums)
        return stepper

    def follow(self, batch: Batch, steps: int, stop: threading.Event) -> Iterator[YearBlock]:
        """Simulate a batch from the start to the last year.

        A plan's changes restate the census of their year, so that year is given twice.
        """
        state, events = batch.starting_state(), self.drivers.interventions
        stops = sorted({*self.bounds, *events})
        for year, end in zip(stops, [*stops[1:], steps], strict=True):
            if year in self.bounds:
                stage = Stage(self, batch, year)
                state[~stage.sums.habitat] = 0
            if not year and year in events:
                yield _census(batch, state.copy(), year)
            spent = batch.intervene(state, year, stage.sums.habitat)
            yield replace(_census(batch, state, year), spent=spent)
            for block in stage.advance(state, range(year, end), stop):
                yield block
                state = block.states[-1]
            state = state.copy()


def _census(batch: Batch, state: Keys, year: int) -> YearBlock:
    counts = unpacked(state, batch.runs).sum(axis=0, dtype=np.int32)
    return YearBlock(range(year - 1, year), state[None], counts[None])


class Stage:
    """One batch's runs, from a year in which a plan changes something until the next such year."""

    def __init__(self, stepper: Stepper, batch: Batch, year: int = 0) -> None:
        self.stepper, self.batch = stepper, batch
        self.model, bounds = stepper.model, stepper.bounds[year]
        self.links = bounds.links
        rules = Rules(
            stepper.dispersal, stepper.chance, batch.parameters, bounds.reaches, bounds.beyond
        )
        if year in stepper.shared:
            self.sums, sources = stepper.shared[year]
        else:
            self.sums = DriverSums(batch, year)
            sources = bounds.sources(batch, self.sums)
        geometry = self.links.geometry
        self.landscape = geometry, bounds.neighbours, sources, rules
        self.scratch = allocate_scratch(geometry, rules)
        self.workspace = census_kernel.allocate_workspace(sources, rules, stepper.levels)
        self.per_run_limit = census_kernel.PER_RUN_LIMIT[sources.alike]
        self.mainland, self.rescue = (bool(np.any(batch.values[path])) for path in (M, R))

    def _in_blocks(self, state: Keys) -> Keys:
        """A state in the kernels' order of patches."""
        # With a spare patch, for the places of a ring that no neighbour fills.
        return np.append(self.links.in_block_order(state), np.uint64(0))

    def advance(self, state: Keys, years: range, stop: threading.Event) -> Iterator[YearBlock]:
        span = 1
        if not self.model.continuous:
            span = max(STEPS_AT_ONCE // (self.links.size * self.model.substeps), 1)
        for first in range(years.start, years.stop, span):
            if stop.is_set():
                return
            if self.model.continuous:
                block = self.advance_events(state, first, stop)[0]
            else:
                block = self._advance_censuses(state, range(first, min(first + span, years.stop)))
            state = block.states[-1]
            yield block

    def _advance_censuses(self, state: Keys, years: range) -> YearBlock:
        batch, order = self.batch, self.links.order
        phases = np.array(census_kernel.PHASES[self.model.timing] * self.model.substeps)
        keys, codes = batch.step_keys(years, len(phases)), self.stepper.ensemble.codes[order]
        steps = census_kernel.Steps(
            self.stepper.levels, phases, keys, codes, batch.live, self.mainland, self.per_run_limit
        )
        history = np.empty((len(years), len(order)), dtype=np.uint64)
        counts = np.empty((len(years), RUNS), dtype=np.int32)
        census_kernel.advance(
            *self.landscape, self.sums.rates(years, order), steps, self.scratch, self.workspace,
            self._in_blocks(state), history, counts,
        )  # fmt: skip
        return YearBlock(years, history, counts[:, : batch.runs])

    def advance_events(
        self,
        state: Keys,
        year: int,
        stop: threading.Event,
        independent: tuple[Keys, Floats] | None = None,
    ) -> tuple[YearBlock, Keys]:
        """Simulate one year of continuous time, and return it with the coupled patches' state.

        `independent` is the coupled state and its connectivity.
        """
        batch, order, places = self.batch, self.links.order, self.links.places
        years = range(year, year + 1)
        runs = event_kernel.YearState(
            state=self._in_blocks(state),
            keys=batch.step_keys(years, 1)[0, 0, : batch.runs].copy(),
            clock=np.zeros(batch.runs),
            counts=unpacked(state, batch.runs).sum(axis=0, dtype=np.int32),
            emptied=np.zeros(batch.runs, dtype=np.int32),
            mainland=self.mainland,
            rescue=self.rescue,
            alike=self.stepper.ensemble.alike,
        )
        twin_state, fed = independent or (state, np.zeros((0, len(state))))
        fed = np.ascontiguousarray(fed[:, order])
        twin = event_kernel.CoupledPatches(self._in_blocks(twin_state), fed)
        rates, patch_rates = self.sums.rates(years, order), np.zeros((4, len(order) + 1))
        while not stop.is_set():
            if event_kernel.advance(*self.landscape, rates, self.scratch, runs, twin, patch_rates):
                break
        block = YearBlock(years, runs.state[None, places], runs.counts[None], runs.emptied[None])
        return block, twin.state[places]
