"""Measuring how far runs stray from the deterministic model (Barbour, McVinish & Pollett 2015)."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Integers
from ..compiled.kernels.simulation import RUNS
from ..compiled.random import Keys, uniforms
from ..deterministic.network import Network
from ..deterministic.spatial import chances, occupancy_path
from ..models.landscape import Landscape
from ..models.scenario import SpatialScenario
from ..simulate.batch import Batch, Ensemble, pack_runs, unpacked
from ..simulate.stepper import Stage, Stepper
from ..work import Progress, Work

# Rectangles have their sides on a grid of this many strips each way, equal in their patches.
STRIPS = 8
# In continuous time the independent patches are fed from this many points of each year's path.
POINTS_A_YEAR = 16


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """Arrays are by year, and then by run."""

    # The share occupied in the deterministic model, in the runs, and in the coupled patches that
    # are fed by the deterministic model instead of by each other.
    deterministic: Floats
    occupancy: Floats
    independent: Floats
    # The largest |Σ (X − p)|/n over rectangles, in this year or any earlier one.
    largest: Floats
    largest_independent: Floats
    # The share of patches in which the run and its coupled patches differ.
    differing: Floats

    @property
    def measured(self) -> float:
        """What 95% of the runs stay within."""
        return float(np.quantile(self.largest[-1], 0.95))

    @property
    def verdict(self) -> str:
        scale = max(float(self.deterministic.max()), 1e-12)
        bias = float(np.abs(self.occupancy.mean(axis=1) - self.deterministic).max())
        strays = f"95% of runs stay within {self.measured:.1%} of all patches of it in every region"
        if bias > 0.1 * scale:
            return (
                f"No: the runs' average misses the deterministic model by up to {bias:.0%} of all "
                "patches, so go by the simulations."
            )
        if self.measured > 0.2 * scale:
            return f"Only on average: the runs centre on the deterministic model, and {strays}."
        return f"Yes: the runs follow the deterministic model, and {strays}."

    def to_dict(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict,
            "discrepancy": self.measured,
            "deterministic": self.deterministic,
            "simulated": self.occupancy.mean(axis=1),
            "independent": self.independent.mean(axis=1),
            "differing": self.differing.mean(axis=1),
        }


def grid_cells(landscape: Landscape) -> Integers:
    """Each patch's cell. Without a map all share one, and the only region is the whole."""
    if not landscape.mapped:
        return np.zeros(len(landscape), dtype=int)
    levels = np.linspace(0, 1, STRIPS + 1)[1:-1]
    column, row = (np.searchsorted(np.quantile(v, levels), v) for v in (landscape.x, landscape.y))
    return column * STRIPS + row


def largest_over_rectangles(cells: Integers, excess: Floats) -> Floats:
    """The greatest |sum| of each column of `excess` over a rectangle of cells."""
    sums = np.array([np.bincount(cells, run, STRIPS**2) for run in excess.T])
    corners = np.pad(sums.reshape(-1, STRIPS, STRIPS).cumsum(1).cumsum(2), ((0, 0), (1, 0), (1, 0)))
    largest: Floats = np.ptp(corners[:, :, None] - corners[:, None], axis=3).max(axis=(1, 2))
    return largest


def measure_discrepancy(scenario: SpatialScenario) -> Work[Discrepancy]:
    network, steps = Network.of(scenario.model, scenario.landscape), scenario.run.steps
    # The theory starts both models from one state.
    scenario = replace(scenario.certain(), start=(scenario.start >= 0.5).astype(float))
    stepper = yield from Stepper.of(Ensemble(scenario, scenario.drivers))
    cells, rows = grid_cells(scenario.landscape), []
    for year, (path, state, twin) in enumerate(_coupled(stepper, network, steps)):
        real, independent = unpacked(state, RUNS), unpacked(twin, RUNS)
        strays = [
            largest_over_rectangles(cells, (x - path[:, None]) / len(path))
            for x in (real, independent)
        ]
        shares = [x.mean(axis=0) for x in (real, independent, real != independent)]
        rows.append([np.full(RUNS, path.mean()), *shares, *strays])
        yield Progress("Coupled runs", year, steps)
    paths, occupancy, independent, differing, largest, largest_twin = np.swapaxes(rows, 0, 1)
    so_far = np.maximum.accumulate
    return Discrepancy(
        paths[:, 0], occupancy, independent, so_far(largest), so_far(largest_twin), differing
    )


def _coupled(stepper: Stepper, network: Network, steps: int) -> Iterator[tuple[Floats, Keys, Keys]]:
    """Each year's deterministic occupancy, the runs, and patches that share their luck."""
    ensemble, model, never = stepper.ensemble, network.model, threading.Event()
    batch, codes = Batch(ensemble, 0), ensemble.codes
    stage = Stage(stepper, batch)
    state = twin = batch.starting_state()
    fine_path = occupancy_path(network, ensemble.scenario.start, steps, POINTS_A_YEAR)
    yield (path := next(fine_path)), state, twin
    for year in range(steps):
        these = range(year, year + 1)
        if model.continuous:
            points = [path, *(next(fine_path) for _ in range(POINTS_A_YEAR))]
            fed = np.array([network.connectivity(point) for point in points])
            block, twin = stage.advance_events(state, year, never, (twin, fed))
            path, state = points[-1], block.states[-1]
        else:
            state = next(stage.advance(state, these, never)).states[-1]
            phases = list(model.timing) if model.phased else ["EC"] * model.substeps
            for phase, keys in zip(phases, batch.step_keys(these, len(phases))[0], strict=True):
                gain, loss = np.array(chances(network, path)) / model.substeps
                gain, loss = gain * ("C" in phase), loss * ("E" in phase)
                drawn, occupied = uniforms(keys, codes[:, None]), unpacked(twin, RUNS)
                twin = pack_runs(drawn < np.where(occupied, 1 - loss[:, None], gain[:, None]))
                path = path + gain * (1 - path) - loss * path
        yield path, state, twin
