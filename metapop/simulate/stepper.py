"""Carrying a group of up to 64 runs across one landscape, year by year."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..compiled import patches as compiled
from ..compiled.patches import RUNS, Neighbours, Patches, Rules
from ..compiled.random import Keys, normal_pair, run_keys, substream, uniforms
from ..limits.network import FAINT, Network
from ..models.spatial import SpatialModel
from ..work import Work
from . import census_kernel, event_kernel
from .neighbours import list_neighbours

# The substreams of a run.
STARTING, WEATHER, CHANGING, PARAMETERS = range(4)
# Patch-steps in one call to the kernel, which keeps Stop prompt.
STEPS_AT_ONCE = 20_000


class Group:
    """Some consecutive runs. Their state has a word for each patch and a bit for each run."""

    def __init__(self, seed: int, first: int, runs: int) -> None:
        self.runs = runs
        self.keys = run_keys(seed, first, RUNS)
        self.live = np.uint64(2**runs - 1)

    def starting_state(self, occupancy: Floats, codes: Keys) -> Keys:
        state = np.where(occupancy >= 1, self.live, np.uint64(0))
        unsure = np.flatnonzero((occupancy > 0) & (occupancy < 1))
        drawn = uniforms(substream(self.keys, STARTING), codes[unsure, None])
        state[unsure] = packed(drawn < occupancy[unsure, None]) & self.live
        return state

    def weather(self, model: SpatialModel, years: range) -> tuple[Floats, Floats]:
        """What multiplies connectivity and the extinction hazard, by year and run."""
        if not model.year_effects:
            return np.ones((len(years), RUNS)), np.ones((len(years), RUNS))
        keys = substream(substream(self.keys, WEATHER), np.array(years)[:, None])
        boost, strain = np.exp(
            np.clip(model.year_effects.from_standard(*normal_pair(keys)), -20, 20)
        )
        return boost, strain

    def step_keys(self, years: range, steps_a_year: int) -> Keys:
        """By year, step within the year, and run."""
        steps = np.arange(years.start * steps_a_year, years.stop * steps_a_year)
        return substream(substream(self.keys, CHANGING), steps.reshape(len(years), -1, 1))


def packed(flags: np.ndarray) -> Keys:
    """A word for each row of 64 flags."""
    return np.packbits(flags, axis=-1, bitorder="little").view("<u8")[..., 0].astype(np.uint64)


def unpacked(state: Keys, runs: int) -> np.ndarray:
    """A flag for each run, along a new last axis."""
    octets = np.ascontiguousarray(state, dtype="<u8")[..., None].view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=runs, bitorder="little")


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
    def __init__(
        self, network: Network, patches: Patches, neighbours: Neighbours, scale: float
    ) -> None:
        self.network, self.patches, self.neighbours, self.scale = (
            network,
            patches,
            neighbours,
            scale,
        )
        self.order, self.geometry = network.links.order, network.links.geometry
        self.back = np.argsort(self.order)
        model = network.model
        linear = compiled.UNBOUNDED if model.continuous else compiled.LINEAR
        self.rules = Rules(
            colonisation=compiled.SHAPES.get(model.colonisation.form, linear),
            steepness=model.colonisation.values.get("z", 2.0),
            mainland=model.mainland,
            unfilled=1.0 if model.continuous else 1 - model.mainland,
            rescue=model.rescue,
            extinction=compiled.SHAPES.get(model.extinction.form, linear),
            substeps=float(model.substeps),
        )

    @classmethod
    def of(cls, network: Network, codes: Keys, threads: int | None = None) -> Work["Stepper"]:
        """`codes` gives each patch its own random numbers, so that plans can share them."""
        links, rule = network.links, network.model.colonisation
        scale = 1 / rule["y"] if rule.form in ("hanski", "hill") else rule["y"]
        beyond = 0.0 if np.isinf(links.reach) or links.rule.form == "disc" else FAINT
        patches = Patches(
            source=links.in_block_order(network.source),
            target=links.in_block_order(network.target * scale),
            hazard=links.in_block_order(network.hazard),
            codes=codes[links.order],
            reach=links.reach,
            beyond=float(beyond * network.source.sum()),
        )
        return cls(
            network, patches, (yield from list_neighbours(links.geometry, patches, threads)), scale
        )

    def in_blocks(self, state: Keys) -> Keys:
        padded = np.zeros(len(self.geometry.x), dtype=np.uint64)
        padded[: len(state)] = state[self.order]
        return padded

    def advance(
        self,
        group: Group,
        state: Keys,
        years: range,
        stop: threading.Event,
        drift: Floats | None = None,
    ) -> Iterator[Stretch]:
        """`drift` further multiplies connectivity (row 0) and the hazard (row 1) in each year."""
        model, size = self.network.model, len(self.network)
        phases = np.array(
            [] if model.continuous else census_kernel.PHASES[model.timing] * model.substeps
        )
        span = 1 if model.continuous else max(STEPS_AT_ONCE // (size * len(phases)), 1)
        for first in range(years.start, years.stop, span):
            if stop.is_set():
                return
            these = range(first, min(first + span, years.stop))
            boosts, strains = group.weather(model, these)
            if drift is not None:
                boosts, strains = boosts * drift[0, these, None], strains * drift[1, these, None]
            if model.continuous:
                stretch = self.by_events(group, state, first, boosts[0], strains[0], stop)[0]
            else:
                history = np.empty((len(these), size), dtype=np.uint64)
                counts = np.empty((len(these), RUNS), dtype=np.int32)
                keys = group.step_keys(these, len(phases))
                census_kernel.advance(
                    self.geometry, self.patches, self.neighbours, self.rules, self.in_blocks(state),
                    group.live, phases, keys, boosts, strains, history, counts,
                )  # fmt: skip
                stretch = Stretch(these, history[:, self.back], counts[:, : group.runs])
            state = stretch.states[-1]
            yield stretch

    def by_events(
        self,
        group: Group,
        state: Keys,
        year: int,
        boosts: Floats,
        strains: Floats,
        stop: threading.Event,
        independent: tuple[Keys, Floats] | None = None,
    ) -> tuple[Stretch, Keys]:
        """One year of continuous time. `independent` is a coupled state and its connectivity."""
        these = range(year, year + 1)
        runs = event_kernel.Year(
            state=self.in_blocks(state),
            keys=group.step_keys(these, 1)[0, 0, : group.runs].copy(),
            clock=np.zeros(group.runs),
            counts=unpacked(state, group.runs).sum(axis=0, dtype=np.int32),
            emptied=np.zeros(group.runs, dtype=np.int32),
            boosts=boosts,
            strains=strains,
        )
        twin_state, fed = independent or (state, np.zeros((0, len(state))))
        twin = event_kernel.Independent(
            self.in_blocks(twin_state), np.ascontiguousarray(self.scale * fed[:, self.order])
        )
        while not stop.is_set():
            if event_kernel.follow(
                self.geometry, self.patches, self.neighbours, self.rules, runs, twin
            ):
                break
        stretch = Stretch(these, runs.state[None, self.back], runs.counts[None], runs.emptied[None])
        return stretch, twin.state[self.back]


def patch_codes(size: int) -> Keys:
    return np.arange(1, size + 1, dtype=np.uint64)
