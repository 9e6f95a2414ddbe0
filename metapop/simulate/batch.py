"""Batches of up to 64 consecutive runs, with their parameter draws and random streams."""

from dataclasses import dataclass
from functools import cached_property
from zlib import crc32

import numpy as np

from ..arrays import Flags, Floats, Integers, Numeric, Singles
from ..compiled.kernels.simulation import RUNS
from ..compiled.random import Keys, normal_pair, run_keys, substream, uniforms
from ..models.drivers import Drivers
from ..models.quantities import RegionalNormal
from ..models.scenario import SpatialScenario
from ..models.term_parameters import YEARS
from ..models.terms import HAZARD
from .regions import RegionalField, round_reaches

# The substreams of a run.
STARTING, WEATHER, CHANGING, PATCHES, REGIONS, PAST_YEARS = STREAMS = range(6)
BUILT_IN = {YEARS: WEATHER, "colonisation": PATCHES, "extinction": PATCHES}


class Ensemble:
    """What all the runs of one forecast share."""

    def __init__(self, scenario: SpatialScenario, drivers: Drivers) -> None:
        self.scenario, self.drivers = scenario, drivers
        # A patch's random numbers go by its row, so that plans share them.
        self.codes = np.arange(1, len(drivers.landscape) + 1, dtype=np.uint64)
        self.regions = RegionalField(drivers.landscape, self.codes, len(scenario.landscape))
        uncertainty = scenario.uncertainty if drivers.model.varied else None
        # Every draw of each varied parameter, by path.
        self.draws = uncertainty.varied(scenario.settings) if uncertainty else {}
        # Where no hazard changes by year, kernels are given the extinction chance E in its place.
        self.steady_hazard = not any(
            a.driver is HAZARD and a.term.z.yearly for a in drivers.addends
        )
        # Whether the runs differ by nothing but the random number of each event.
        self.alike = not self.draws and not any(term.z.random for term in drivers.terms)
        for term in drivers.terms:
            if isinstance(term.z, RegionalNormal):
                path, own = term.z.reach, drivers.model.values[term.z.reach]
                if path in self.draws:
                    self.draws[path] = round_reaches(self.draws[path], own)
                # Solve for the weights now, because threads must not enter LAPACK together.
                for reach in set(np.atleast_1d(self.draws.get(path, own)).tolist()):
                    self.regions.weights(reach)


@dataclass(eq=False)
class Batch:
    """Up to 64 runs that are simulated together, with their `RandomStreams`.

    A state has a word for each patch, and in it a bit for each run.
    """

    ensemble: Ensemble
    first: int
    runs: int = RUNS

    def __post_init__(self) -> None:
        scenario = self.ensemble.scenario
        self.keys = run_keys(scenario.run.seed, self.first, RUNS)
        self.live = np.uint64(2**self.runs - 1)
        self.draws: Integers | None = None
        self.values: dict[str, Numeric] = dict(self.ensemble.drivers.model.values)
        if scenario.uncertainty:
            self.draws = scenario.draws_of(np.arange(self.first, self.first + RUNS))
            self.values |= {path: row[self.draws] for path, row in self.ensemble.draws.items()}
        self._region_weights: dict[str, Singles] = {}
        self._streams = substream(self.keys, np.array(STREAMS)[:, None])
        self._year_normals: dict[str, tuple[range, tuple[Floats, Floats]]] = {}
        self._patch_normals: dict[str, tuple[Floats, Floats]] = {}

    @cached_property
    def parameters(self) -> Floats:
        """The values of the varied parameters, by run and then in the order of their paths."""
        rows = [self.values[path] for path in sorted(self.ensemble.draws)]
        return np.array(rows, dtype=float).reshape(-1, RUNS).T.copy()

    def starting_state(self) -> Keys:
        scenario, codes = self.ensemble.scenario, self.ensemble.codes
        chances: np.ndarray = scenario.start[:, None]
        if self.draws is not None and scenario.drawn_starts is not None:
            chances = scenario.drawn_starts[self.draws % len(scenario.drawn_starts)].T
        state = np.zeros(len(codes), np.uint64)
        state[: len(chances)] = np.where(chances.min(axis=1) >= 1, self.live, np.uint64(0))
        unsure = np.flatnonzero((chances.max(axis=1) > 0) & (chances.min(axis=1) < 1))
        if unsure.size:
            drawn = uniforms(self._streams[STARTING], codes[unsure, None])
            state[unsure] = pack_runs(drawn < chances[unsure]) & self.live
        return state

    def intervene(self, state: Keys, year: int, habitat: Flags) -> Floats:
        """Make a year's releases and culls in `state`, and give what rules cost each run."""
        scenario, spent = self.ensemble.scenario, np.zeros(self.runs)
        for place, event in enumerate(self.ensemble.drivers.interventions.get(year, ())):
            hit = self.live * habitat[event.rows]
            if (rule := event.rule) is not None:
                watched = state[scenario.groups[rule.group]] if rule.group else state
                due = rule.holds(unpacked(watched, RUNS).sum(axis=0))
                spent += event.cost * due[: self.runs]
                hit &= pack_runs(due)
            if event.chance < 1:
                keys = substream(substream(self._stream("interventions"), year), place)
                luck = uniforms(keys, self.ensemble.codes[event.rows, None])
                hit &= pack_runs(luck < event.chance)
            before = state[event.rows]
            state[event.rows] = before | hit if event.occupies else before & ~hit
        return spent

    def _stream(self, name: str) -> Keys:
        """The keys of a random term. One that is not built in is told apart by its name."""
        if name in BUILT_IN:
            return np.asarray(self._streams[BUILT_IN[name]])
        return substream(self.keys, len(STREAMS) + crc32(name.encode()))

    def year_normals(self, years: range, name: str) -> tuple[Floats, Floats]:
        if self._year_normals.get(name, (None,))[0] != years:
            self._year_normals[name] = years, normal_pair(_by_year(self._stream(name), years))
        return self._year_normals[name][1]

    def year_uniforms(self, years: range) -> Floats:
        return uniforms(_by_year(self._streams[PAST_YEARS], years), 1)

    def patch_normals(self, name: str) -> tuple[Floats, Floats]:
        if name not in self._patch_normals:
            keys = substream(self._stream(name), self.ensemble.codes[:, None])
            self._patch_normals[name] = normal_pair(keys)
        return self._patch_normals[name]

    def field(self, years: range, reach: str) -> Numeric:
        regions = self.ensemble.regions
        if reach not in self._region_weights:
            self._region_weights[reach] = regions.weights_by_run(np.atleast_1d(self.values[reach]))
        return regions.field(self._region_weights[reach], _by_year(self._streams[REGIONS], years))

    def step_keys(self, years: range, steps_a_year: int) -> Keys:
        """The stream keys for colonisation and extinction, by year, step within it, and run."""
        steps = np.arange(years.start * steps_a_year, years.stop * steps_a_year)
        return substream(self._streams[CHANGING], steps.reshape(len(years), -1, 1))


def _by_year(keys: Keys, years: range) -> Keys:
    return substream(keys, np.array(years)[:, None])


def pack_runs(flags: np.ndarray) -> Keys:
    """Pack each row of 64 flags into a word."""
    return np.packbits(flags, axis=-1, bitorder="little").view("<u8")[..., 0].astype(np.uint64)


def unpacked(state: Keys, runs: int) -> np.ndarray:
    """Unpack each word into a flag for each run, along a new last axis."""
    octets = np.ascontiguousarray(state, dtype="<u8")[..., None].view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=runs, bitorder="little")
